"""Simulated panels whose true effect is known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

COLUMNS = {"outcome": "y", "unit": "unit", "time": "period", "cohort": "cohort"}


@dataclass(frozen=True)
class Staggered:
    """Units with levels of their own and AR(1) errors of variance 1, treated in cohorts.

    Attributes:
        growth: What the effect gains with each period of treatment.
        missing: Share of rows lost at random.
        confounding: How much a covariate `x` raises both growth and the odds of treatment.
        trend: Growth of the treated beyond the controls', with or without treatment.
        dip: Passing fall of the treated in their last period before treatment.
        closure: Chance that a unit leaves for good in a period.
        rescue: Untreated units also leave when their error is among this lowest share.
    """

    n_units: int = 300
    n_periods: int = 10
    cohorts: tuple[int, ...] = (6, 7, 8)
    treated_share: float = 0.4
    persistence: float = 0.5
    effect: float = 0.5
    growth: float = 0.0
    missing: float = 0.0
    confounding: float = 0.0
    trend: float = 0.0
    dip: float = 0.0
    closure: float = 0.0
    rescue: float = 0.0

    def draw(self, rng: np.random.Generator) -> pd.DataFrame:
        """The panel, with each row's true effect in `gain`."""
        shape = self.n_units, self.n_periods
        period = np.arange(1, self.n_periods + 1)
        x = rng.normal(size=(self.n_units, 1))
        odds = self.treated_share / (1 - self.treated_share) * np.exp(self.confounding * x)
        ever = rng.random(x.shape) < odds / (1 + odds)
        cohort = ever * rng.choice(self.cohorts, x.shape)
        treated = ever & (period >= cohort)
        gain = treated * (self.effect + self.growth * (period - cohort))
        errors = autoregressive(rng, shape, self.persistence)
        y = rng.normal(size=x.shape) + ever + rng.normal(size=self.n_periods) + gain + errors
        y += (0.2 * self.confounding * x + self.trend * ever) * period
        y -= self.dip * (period == cohort - 1)

        leaves = rng.random(shape) < self.closure
        if self.rescue:
            at_risk = ~ever & (period >= min(self.cohorts))
            leaves |= at_risk & (errors < np.quantile(errors, self.rescue))
        seen = ~np.logical_or.accumulate(leaves, axis=1) & (rng.random(shape) >= self.missing)
        return long(seen, y=y, cohort=cohort, x=x, gain=gain, treated=treated)


def autoregressive(rng: np.random.Generator, shape: tuple[int, int], rho: float) -> np.ndarray:
    errors = rng.normal(size=shape)
    for period in range(1, shape[1]):
        errors[:, period] = rho * errors[:, period - 1] + np.sqrt(1 - rho**2) * errors[:, period]
    return errors


def long(seen: np.ndarray, **columns: np.ndarray) -> pd.DataFrame:
    """The cells of a units × periods mask as rows."""
    unit, period = np.nonzero(seen)
    values = {name: np.broadcast_to(wide, seen.shape)[seen] for name, wide in columns.items()}
    return pd.DataFrame({"unit": unit, "period": period + 1, **values})


@dataclass(frozen=True)
class Factor:
    """A few units, treated at random in the last 4 of 16 periods, under one common factor.

    Attributes:
        gaps: Share of the untreated units that lack one period.
        trend: Growth of the treated beyond the controls', with or without treatment.
    """

    n_treated: int
    n_units: int = 40
    gaps: float = 0.0
    trend: float = 0.0

    def draw(self, rng: np.random.Generator) -> pd.DataFrame:
        shape = self.n_units, 16
        period = np.arange(1, 17)
        ever = np.arange(self.n_units)[:, None] < self.n_treated
        treated = ever & (period >= 13)
        level, loading = rng.normal(size=(2, self.n_units, 1))
        y = level + loading * rng.normal(size=16) + 0.5 * rng.normal(size=shape) + treated
        y += self.trend * ever * period
        lacks = ~ever & (rng.random(ever.shape) < self.gaps)
        seen = ~(lacks & (period == rng.choice(period, ever.shape)))
        return long(seen, y=y, cohort=13 * ever, gain=1.0 * treated, treated=treated)
