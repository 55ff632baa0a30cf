"""Firms that enter, grow, borrow and close, with both potential outcomes in every year.

Who borrows depends only on what the study controls for, and so do the trends, which makes trends
parallel given those controls. Arrays are firms × years.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from fne_platform.demo.prices import YEARS
from fne_platform.demo.truth import effect_sums

RARE_PROGRAMME = "PROINFRA"
EXIT_RATE = 0.025
NEVER = 9999

# Effects on ln jobs and ln mean wage, per unit of exposure.
JOBS_EFFECT = 0.06
WAGE_EFFECT = 0.012


@dataclass(frozen=True)
class Backdrop:
    """What all batches of firms share: municipalities, CNAE classes and yearly price levels."""

    places: pd.DataFrame
    activities: pd.DataFrame
    prices: np.ndarray


@dataclass(frozen=True)
class Payroll:
    """Whole jobs and whole centavos, so that the files hold these very numbers."""

    jobs: np.ndarray
    mean_wage_cents: np.ndarray

    @classmethod
    def from_logs(cls, ln_jobs: np.ndarray, ln_wage: np.ndarray) -> Self:
        jobs = np.exp(ln_jobs).round().clip(min=1)
        return cls(jobs.astype(np.int64), (100 * np.exp(ln_wage)).round().astype(np.int64))


@dataclass(frozen=True)
class Firms:
    """A batch of firms.

    Attributes:
        traits: One row for each firm, indexed by its number in the whole world.
        is_open: Whether the firm is in RAIS that year.
    """

    traits: pd.DataFrame
    is_open: np.ndarray
    observed: Payroll
    without_credit: Payroll


def draw_firms(
    numbers: range,
    backdrop: Backdrop,
    rng: np.random.Generator,
    rare_borrowers: int = 0,
) -> Firms:
    traits = _traits(numbers, backdrop, rng)
    traits = traits.assign(**_credit(traits, rare_borrowers, rng))
    ln_jobs, ln_wage = _paths_without_credit(traits, rng)
    ln_wage += np.log(backdrop.prices)
    exposure = _exposure(traits)
    return Firms(
        traits,
        is_open=(_column(traits, "first_year") <= YEARS) & (_column(traits, "last_year") >= YEARS),
        observed=Payroll.from_logs(
            ln_jobs + JOBS_EFFECT * exposure, ln_wage + WAGE_EFFECT * exposure
        ),
        without_credit=Payroll.from_logs(ln_jobs, ln_wage),
    )


def _column(traits: pd.DataFrame, name: str) -> np.ndarray:
    return traits[name].to_numpy()[:, None]


def _traits(numbers: range, backdrop: Backdrop, rng: np.random.Generator) -> pd.DataFrame:
    count = len(numbers)
    activity, place = (
        table.sample(count, replace=True, weights="share", random_state=rng).set_axis(numbers)
        for table in (backdrop.activities, backdrop.places)
    )
    loans = ["loan_markup", "loan_drift"]
    traits = activity.join(place[["municipality", "state", "wealth"]])
    traits[loans] += place[loans]

    first_year = np.where(rng.random(count) < 0.6, YEARS[0], rng.choice(YEARS[1:], count))
    jobs = np.exp(rng.normal(traits["ln_jobs"], 1.2)).round().clip(1, 1500)
    medium_from = np.where(traits["sector"] == "industry", 100, 50)
    large_from = np.where(traits["sector"] == "industry", 500, 100)
    return traits.assign(
        first_year=first_year,
        last_year=np.minimum(first_year + rng.geometric(EXIT_RATE, count) - 1, YEARS[-1]),
        ln_jobs=np.log(jobs),
        size=np.select(
            [jobs >= large_from, jobs >= medium_from], ["large", "medium"], "micro_small"
        ),
        grade=traits["grade"] + rng.integers(-1, 2, count),
        age=rng.integers(29, 42, count),
    )


def _credit(
    traits: pd.DataFrame, rare_borrowers: int, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """The year of each firm's first contract, and the kind and size of credit that it takes."""
    count = len(traits)
    appetite = (
        traits["appetite"]
        + 0.5 * (traits["size"] != "micro_small")
        + 0.3 * traits["state"].isin(["CE", "PI", "RN"])
    )
    # The wait is at least a year, so every borrower is seen before its credit.
    cohort = traits["first_year"].to_numpy() + rng.geometric(0.035 * np.exp(appetite))
    cohort[cohort > traits["last_year"]] = NEVER

    programme = traits["programme"].to_numpy(copy=True)
    industrial_borrowers = np.flatnonzero((cohort != NEVER) & (traits["sector"] == "industry"))
    programme[industrial_borrowers[:rare_borrowers]] = RARE_PROGRAMME
    return {
        "cohort": cohort,
        "programme": programme,
        "purpose": rng.choice(["working_capital", "investment"], count),
        # How far the log of its loans lies from what is usual for firms like it.
        "dose": rng.normal(0, 0.8, count),
    }


def _paths_without_credit(
    traits: pd.DataFrame, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Ln jobs and ln real mean wage: random walks that start when the firm is first seen."""
    age = (YEARS - _column(traits, "first_year")).clip(min=0)

    def walk(step: float) -> np.ndarray:
        return (rng.normal(0, step, age.shape) * (age > 0)).cumsum(axis=1)

    growth = _column(traits, "growth")
    ln_jobs = _column(traits, "ln_jobs") + growth * age + walk(0.06)
    level = 6.7 + 0.09 * _column(traits, "grade") + 0.3 * _column(traits, "wealth")
    trend = (0.015 + 0.3 * growth) * (YEARS - YEARS[-1])
    return ln_jobs, rng.normal(level, 0.15) + trend + walk(0.02)


def _exposure(traits: pd.DataFrame) -> np.ndarray:
    """What scales both effects: it grows with time, and differs by cohort, purpose and dose."""
    cohort = _column(traits, "cohort")
    years_treated = (YEARS - cohort + 1).clip(min=0)
    by_cohort = 1 + 0.03 * (2009 - cohort)
    by_purpose = np.where(_column(traits, "purpose") == "investment", 1.3, 0.7)
    by_dose = 1 + 0.5 * np.tanh(_column(traits, "dose"))
    return np.sqrt(years_treated) * by_cohort * by_purpose * by_dose


def true_gains(firms: Firms) -> pd.DataFrame:
    """The batch's share of the true effects, as sums that add up over batches."""
    traits = firms.traits
    jobs = np.log(firms.observed.jobs / firms.without_credit.jobs)
    wage = np.log(firms.observed.mean_wage_cents / firms.without_credit.mean_wage_cents)
    gains = {"ln_jobs": jobs, "ln_mean_wage": wage, "ln_wage_bill": jobs + wage}

    treated = firms.is_open & (_column(traits, "cohort") <= YEARS)
    treatments = {"any": treated} | {
        f"{kind}:{name}": treated & (_column(traits, kind) == name)
        for kind in ("purpose", "programme")
        for name in traits[kind].unique()
    }

    sectors, sizes = (
        {name: (traits[kind] == name).to_numpy() for name in traits[kind].unique()}
        for kind in ("sample", "size")
    )
    crossed = {f"{a}/{b}": sectors[a] & sizes[b] for a in sectors for b in sizes}
    samples = {"all": np.full(len(traits), True)} | sectors | sizes | crossed
    return effect_sums(gains, treatments, samples)
