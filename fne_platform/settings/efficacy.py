"""The `[efficacy]` table of `fne.toml`."""

from itertools import pairwise
from typing import Literal, Self

from pydantic import Field, model_validator

from fne_platform.settings.base import Section, Year


class Efficacy(Section):
    """Settings of the efficacy study."""

    enabled: bool = True
    """Whether it runs when its data is there."""
    first_year: Year | None = None
    """First year of the firm panel; by default the first in RAIS."""
    last_year: Year | None = None
    """Its last year; by default the last in RAIS."""
    treatments: tuple[Literal["any", "purpose", "programme"], ...] = Field(
        default=("any", "purpose", "programme"), min_length=1
    )
    """Kinds of treatment: any credit, each purpose, each programme."""
    subsamples: bool = True
    """Whether to estimate by sector and size too, and not only for all firms."""
    detail_subsamples: bool = False
    """Whether subsamples too get effects by cohort and year, every lag and uniform bands."""
    leads: int = Field(default=3, ge=1)
    """Years before the first credit for which effects are estimated."""
    lags: int = Field(default=5, ge=0)
    """Years after it in the event study's window."""
    bin_ends: bool = False
    """Whether the event study bins rows outside its window with the ends, or drops them."""
    control: Literal["not-yet", "never"] = "not-yet"
    """Controls of Callaway-Sant'Anna and the extended TWFE: not yet financed, or never."""
    estimator: Literal["drimp", "dr", "ipw", "reg"] = "drimp"
    """How Callaway-Sant'Anna adjusts for the controls."""
    band_reps: int = Field(default=1000, ge=0)
    """Bootstrap draws behind its uniform bands."""
    schooling_bands: tuple[float, ...] = (5, 7)
    """Mean schooling grades at which a new band starts, under the recommended preset."""
    quantile_windows: tuple[tuple[Year, Year], ...] = ((2000, 2018), (2000, 2010), (2010, 2018))
    """Pairs of years for which quantile effects are estimated, besides the whole period."""
    dose_reps: int = Field(default=100, ge=20)
    """Bootstrap draws behind the bands of a Hirano-Imbens dose-response curve."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.first_year and self.last_year and self.first_year >= self.last_year:
            raise ValueError("first_year must come before last_year")
        if any(low >= high for low, high in pairwise(self.schooling_bands)):
            raise ValueError("schooling_bands must rise, such as [5, 7]")
        return self
