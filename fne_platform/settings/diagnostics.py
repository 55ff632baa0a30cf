"""The `[diagnostics]` table of `fne.toml`."""

from typing import Literal

from pydantic import Field, NonNegativeFloat

from fne_platform.settings.base import Section


class Diagnostics(Section):
    """Settings of the diagnostics. The rules of the grade are not among them."""

    enabled: bool = True
    """Whether overall effects are diagnosed and graded."""
    sensitivity: Literal["headline", "all"] = "headline"
    """Which get Rambachan-Roth bounds: case studies and any credit in the whole sample, or all."""
    magnitudes: tuple[NonNegativeFloat, ...] = (0, 0.5, 1, 1.5, 2)
    """Relative magnitudes at which those bounds are given."""
    reps: int = Field(default=999, ge=99)
    """Permutations or wild-bootstrap draws behind a p-value with few clusters."""
