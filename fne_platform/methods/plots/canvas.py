"""The look that every figure shares."""

from contextlib import AbstractContextManager
from io import BytesIO
from typing import Any

import matplotlib
from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart, darkened to serve as text.
BLUE, RED, GREEN, PURPLE, OCHRE, SKY = (
    "#0067a5",
    "#c65100",
    "#007f5c",
    "#a9548a",
    "#9c6f00",
    "#3b8fc2",
)
INK, GREY, FAINT = "#22272b", "#666d73", "#d5d9dc"
PALETTE = (BLUE, RED, GREEN, PURPLE, OCHRE, INK, SKY, GREY)

_STYLE: Any = {
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    # A dollar sign in a name is a dollar sign.
    "text.parse_math": False,
    "text.color": INK,
    "axes.labelcolor": GREY,
    "axes.edgecolor": FAINT,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.axisbelow": True,
    "grid.color": "#e8eaec",
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "svg.fonttype": "none",
    "svg.hashsalt": "fne",
}


def style() -> AbstractContextManager[None]:
    """Draw and save within this; the caller's own matplotlib settings come back afterwards."""
    return matplotlib.rc_context(_STYLE)


class Canvas(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        image = BytesIO()
        self.savefig(image, format="png", dpi=120)
        return image.getvalue()
