"""Turns a chart into an image: bare for the page, or with its captions to stand alone."""

import textwrap
import warnings
from io import BytesIO
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import (
    FuncFormatter,
    LogLocator,
    NullLocator,
    ScalarFormatter,
    StrMethodFormatter,
)
from matplotlib.transforms import Bbox

from fne_platform.methods.plots.canvas import GREY, INK, RED, style
from fne_platform.report.blocks import Chart
from fne_platform.report.evaluation import Evaluation
from fne_platform.report.words import Words

WIDTH = 4.4
"""In inches: narrow enough for its text to be read on a phone, and for two to share an A4 page."""

_ALONE_WIDTH = 6.0
_POINTS = 72
_LEADING = 1.35
_LETTER_WIDTH = 0.6
_MARGIN = 0.08
_NO_METADATA: dict[str, dict[str, None]] = {
    "svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
    "png": {"Software": None},
}

_Caption = tuple[str, float, str]
"""Its text, size and colour."""


def image(
    chart: Chart,
    evaluation: Evaluation,
    kind: Literal["svg", "png"],
    *,
    alone: bool = False,
    dpi: int = 200,
) -> bytes:
    words = evaluation.words
    cautions = [*([words("page.simulated")] if evaluation.simulated else []), *chart.warnings]
    above, below = [], [(" · ".join(cautions), 7.5, RED)]
    if alone:
        grade = f" [{words.name('grade', chart.grade)}]" if chart.grade else ""
        above = [(chart.title + grade, 11.0, INK)]
        below = [(f"{chart.units} {chart.source}", 7.5, GREY), *below]

    with style(), warnings.catch_warnings():
        # A letter that the font lacks, or a name too long to fit, is no reason to alarm anyone.
        warnings.simplefilter("ignore", UserWarning)
        figure = _figure(chart, words, _ALONE_WIDTH if alone else WIDTH, above, below)
        output = BytesIO()
        figure.savefig(output, format=kind, dpi=dpi, metadata=_NO_METADATA[kind])
    return output.getvalue()


def _figure(
    chart: Chart, words: Words, width: float, above: list[_Caption], below: list[_Caption]
) -> Figure:
    above, below = _wrapped(above, width), _wrapped(below, width)
    top, bottom = sum(map(_height, above)), sum(map(_height, below))
    height = top + chart.height + bottom
    figure = Figure(figsize=(width, height), dpi=_POINTS)
    FigureCanvasAgg(figure)
    for captions, level in ((above, height - _MARGIN), (below, bottom)):
        for caption in captions:
            text, size, colour = caption
            figure.text(_MARGIN / width, level / height, text, size=size, color=colour, va="top")
            level -= _height(caption)

    ax = figure.add_subplot()
    chart.draw(ax)
    ax.set(xlabel=chart.x_label, ylabel=chart.y_label)
    _localise(ax, words)
    for legend in figure.legends:
        legend.set_bbox_to_anchor((1, bottom / height))
    _fit(ax, Bbox([[0, bottom], [width, height - top]]).padded(-_MARGIN))
    return figure


def _fit(ax: Axes, room: Bbox) -> None:
    """Makes the axes and their labels fill the room, given in inches.

    Matplotlib's layout engines measure every label several times, which doubles a figure's cost.
    """
    to_inches = ax.figure.dpi_scale_trans.inverted()
    outer = (ax.get_tightbbox(for_layout_only=True) if ax.axison else None) or ax.bbox
    labels = np.subtract(
        outer.transformed(to_inches).extents, ax.bbox.transformed(to_inches).extents
    )
    inner = Bbox.from_extents(*(room.extents - labels))
    ax.set_position(inner.transformed(ax.figure.dpi_scale_trans - ax.figure.transFigure))


def _wrapped(captions: list[_Caption], width: float) -> list[_Caption]:
    return [
        (textwrap.fill(text, int(width * _POINTS / (size * _LETTER_WIDTH))), size, colour)
        for text, size, colour in captions
        if text
    ]


def _height(caption: _Caption) -> float:
    text, size, _ = caption
    return (text.count("\n") + 1) * size * _LEADING / _POINTS + _MARGIN / 2


def _localise(ax: Axes, words: Words) -> None:
    for axis in (ax.xaxis, ax.yaxis):
        formatter = axis.get_major_formatter()
        if axis.get_scale() == "log":
            low, high = axis.get_view_interval()
            steps = (1,) if high > 100 * low else (1, 2, 5) if high > 5 * low else range(1, 10)
            axis.set_major_locator(LogLocator(subs=steps, numticks=6))
            axis.set_minor_locator(NullLocator())
        if axis.get_scale() == "log" or isinstance(formatter, ScalarFormatter):
            axis.set_major_formatter(FuncFormatter(lambda value, _: words.short(value)))
        elif isinstance(formatter, StrMethodFormatter):
            axis.set_major_formatter(FuncFormatter(lambda x, _: f"{x + 0:g}".replace("-", "−")))
