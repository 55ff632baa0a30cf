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

SECTORS = pd.DataFrame.from_dict(
    {
        "farming": (0.14, 2.4, -0.006, 0.5, 3, "primary", "RURAL"),
        "industry": (0.24, 3.1, 0.010, 0.4, 5, "secondary", "INDUSTRIAL"),
        "construction": (0.06, 2.8, 0.004, -0.2, 4, "secondary", "INDUSTRIAL"),
        "commerce": (0.32, 2.2, 0.002, 0.0, 6, "tertiary", "COMÉRCIO E SERVIÇOS"),
        "services": (0.24, 2.4, -0.004, -0.4, 7, "tertiary", "COMÉRCIO E SERVIÇOS"),
    },
    orient="index",
    columns=["share", "ln_jobs", "growth", "appetite", "grade", "sample", "programme"],
)
# The CNAE classes of each sector, with their IBGE subsectors.
ACTIVITIES = {
    "farming": dict.fromkeys(("01113", "01130", "01211", "01334", "01512", "01555", "03213"), 25),
    "industry": {
        "08100": 1, "10112": 13, "10520": 13, "10911": 13, "13219": 11, "14126": 11, "15319": 12,
        "18113": 8, "20631": 10, "22226": 10, "23427": 2, "25110": 3, "31012": 7, "35115": 14,
    },
    "construction": dict.fromkeys(("41204", "42111", "43215"), 15),
    "commerce": {
        "45307": 16, "46354": 17, "46397": 17, "46796": 17, "47113": 16, "47121": 16, "47318": 16,
        "47440": 16, "47717": 16, "47814": 16,
    },
    "services": {
        "49302": 20, "55108": 21, "56112": 21, "62015": 19, "69206": 19, "85139": 23, "86305": 22,
        "96025": 21,
    },
}  # fmt: skip

RARE_PROGRAMME = "PROINFRA"
EXIT_RATE = 0.025
NEVER = 9999

# Effects on ln jobs and ln mean wage, per unit of exposure.
JOBS_EFFECT = 0.06
WAGE_EFFECT = 0.012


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
    places: pd.DataFrame,
    prices: np.ndarray,
    rng: np.random.Generator,
    rare_borrowers: int = 0,
) -> Firms:
    traits = _traits(numbers, places, rng)
    traits = traits.assign(**_credit(traits, rare_borrowers, rng))
    ln_jobs, ln_wage = _paths_without_credit(traits, rng)
    ln_wage += np.log(prices)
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


def _traits(numbers: range, places: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    count = len(numbers)
    activities = pd.DataFrame(
        [(sector, *pair) for sector, classes in ACTIVITIES.items() for pair in classes.items()],
        columns=["sector", "cnae", "subsector"],
    ).join(SECTORS, on="sector")
    weights = activities["share"] / activities.groupby("sector")["share"].transform("size")
    activity = activities.sample(count, replace=True, weights=weights, random_state=rng)
    weights = np.exp(0.7 * places["ln_population"])
    place = places.sample(count, replace=True, weights=weights, random_state=rng)
    traits = activity.assign(
        **{name: place[name].to_numpy() for name in ("municipality", "state", "wealth")}
    ).set_axis(numbers)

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
        # How far the log of its loans lies from what is usual for its size.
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
