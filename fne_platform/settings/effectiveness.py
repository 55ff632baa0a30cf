"""The `[effectiveness]` table of `fne.toml`."""

from typing import Self

from pydantic import Field, model_validator

from fne_platform.settings.base import Section, Year


class Effectiveness(Section):
    """Settings of the effectiveness study."""

    enabled: bool = True
    """Whether it runs when its data is there."""
    first_year: Year = 2006
    """First year of the municipal panel."""
    last_year: Year = 2018
    """Its last year."""
    threshold_sd: float = Field(default=1, ge=0, allow_inf_nan=False)
    """Credit is intense from this many standard deviations above the mean of lending / GDP."""
    min_control_coverage: float = Field(default=0.9, gt=0, le=1)
    """A control known for a smaller share of the rows is left out, with a note."""
    leads: int = Field(default=3, ge=1)
    """Years before treatment in the event study."""
    lags: int = Field(default=5, ge=0)
    """Years after the first treated one in the event study."""
    published_earlier_years: int = Field(default=4, ge=0)
    """Years before `first_year` that the published preset uses too."""
    published_trim_sd: float = Field(default=2, gt=0, allow_inf_nan=False)
    """The published preset deletes rows this many standard deviations above the pooled mean."""

    @model_validator(mode="after")
    def _years_ascend(self) -> Self:
        if self.last_year <= self.first_year:
            raise ValueError(
                f"last_year ({self.last_year}) must come after first_year ({self.first_year})"
            )
        return self
