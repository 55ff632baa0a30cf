"""The specifications of the quantile and dose-response estimators on the firm panel."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import joblib
import numpy as np
import pandas as pd

from fne_platform.methods.catalog import estimator
from fne_platform.methods.distribution.dosing import significant
from fne_platform.methods.distribution.quantiles import FINE_GRID
from fne_platform.methods.result import Result, not_estimable
from fne_platform.schemas.fields import SIZES
from fne_platform.settings import Settings
from fne_platform.settings.base import Preset
from fne_platform.studies.efficacy.firms import CONTROLS, OUTCOMES, Firms, load_firms
from fne_platform.studies.rows import Specification, attempt, effect_tables
from fne_platform.studies.sample import Sample
from fne_platform.studies.step import StepContext, StepOutput
from fne_platform.studies.workers import workers_for

# What a row takes in these fits, against those of the mean estimators.
_MEMORY_WEIGHT = 1.6

_NO_CURVE = (
    "Too few firms have a known dose for a curve that reveals none of them. Doses need a price "
    "index for the years of the contracts."
)
_LOANS = """
SELECT firm, year, sum(amount_real_brl::DECIMAL(18, 4))::DOUBLE AS dose
FROM core.contracts
WHERE firm IS NOT NULL AND amount_brl > 0 AND $treatment IN ('any', 'purpose:' || purpose)
GROUP BY ALL ORDER BY year, firm
"""


@dataclass(frozen=True)
class _Task:
    """One fit for each outcome, unless there is an `obstacle`."""

    treatment: str
    sample_name: str
    sample: Sample
    options: dict[str, Any]
    obstacle: str = ""


def estimate(method: str, context: StepContext) -> StepOutput:
    fits = []
    for preset in context.settings.presets:
        fits += _fits(method, context, preset)
    return StepOutput(effect_tables(fits, min_treated=context.settings.min_cell_firms))


def _fits(method: str, context: StepContext, preset: Preset) -> list[tuple[Specification, Result]]:
    firms = load_firms(context, preset)
    tasks = (
        _quantile_tasks(firms, preset, context.settings)
        if method == "quantile"
        else _dose_tasks(firms, preset, context.settings, _loans(context, firms))
    )
    workers = workers_for(len(firms.frame), _MEMORY_WEIGHT)
    parallel = joblib.Parallel(workers, return_as="generator", pre_dispatch="n_jobs", batch_size=1)
    fits = []
    for batch in parallel(joblib.delayed(_run)(method, preset, task) for task in tasks):
        fits += batch
        context.progress(f"{method}, {preset}: {len(fits)} specifications done")
    return fits


def _run(method: str, preset: Preset, task: _Task) -> list[tuple[Specification, Result]]:
    rows = task.sample.rows
    fit = partial(
        estimator(method),
        rows,
        unit="firm",
        time="year",
        cohort="cohort",
        covariates=[name for name in CONTROLS if rows[name].count()],
        # Controls fixed at their first value matter only through trends of their own.
        trends=preset == "recommended",
        **task.options,
    )
    fits = []
    for outcome in OUTCOMES:
        if task.obstacle:
            result = Result(method, not_estimable(task.obstacle))
        else:
            result = task.sample.account_in(attempt(method, partial(fit, outcome=outcome)))
        spec = Specification("efficacy", method, preset, outcome, task.treatment, task.sample_name)
        fits.append((spec, result))
    return fits


def _under(firms: Firms, preset: Preset, treatment: str) -> Sample:
    """The panel with a `cohort` column, under the sample rules of the other estimators."""
    frame = firms.frame[["firm", "year", *OUTCOMES, *CONTROLS]]
    sample = Sample(frame, "firm", firms.losses, firms.notes)
    own, first = (firms.first_year[name][frame["firm"]] for name in (treatment, "any"))
    if preset == "published":
        return sample.assign(cohort=own)
    sample = sample.assign(
        cohort=np.where(own == first, own, 0), financed=(first > 0) & (frame["year"] >= first)
    )
    early = sample.rows.groupby("firm")["financed"].transform("first")
    sample = sample.keep(~early, "the firm is financed at first sight")
    untouched = ~sample.rows["financed"] | (sample.rows["cohort"] > 0)
    return sample.keep(untouched, "the firm's first credit was of another kind")


def _quantile_tasks(firms: Firms, preset: Preset, settings: Settings) -> Iterator[_Task]:
    """The whole period; each pair of years alone, as published; and the span between them."""
    sample, options = _under(firms, preset, "any"), {"quantiles": FINE_GRID}
    yield _Task("any", "all", sample, options)
    year = sample.rows["year"]
    for first, last in sorted({tuple(sorted(pair)) for pair in settings.efficacy.quantile_windows}):
        seen = first < last and (year == first).any() and (year == last).any()
        obstacle = "" if seen else f"The panel lacks {first} or {last}. Set `quantile_windows`."
        windows = {f"years:{first},{last}": year.isin([first, last])}
        if seen and not (span := year.between(first, last)).all():
            windows[f"years:{first}-{last}"] = span
        for name, inside in windows.items():
            window = sample.keep(inside, "the year is outside the window")
            yield _Task("any", name, window, options, obstacle)


def _loans(context: StepContext, firms: Firms) -> dict[str, pd.DataFrame]:
    """For any credit and each purpose, the amount lent to each firm in each year."""
    kinds, codes = context.settings.efficacy.treatments, pd.Index(firms.pseudonyms)
    loans = {}
    for treatment in firms.first_year:
        kind = treatment.partition(":")[0]
        if kind in kinds and kind != "programme":
            lent = context.query(_LOANS, {"treatment": treatment})
            loans[treatment] = lent.assign(firm=codes.get_indexer(lent["firm"]))
    return loans


def _dose_tasks(
    firms: Firms, preset: Preset, settings: Settings, loans: Mapping[str, pd.DataFrame]
) -> Iterator[_Task]:
    options = {
        "dose": "dose",
        "unit_effects": preset == "recommended",
        "reps": settings.efficacy.dose_reps,
        "seed": settings.seed,
    }
    for treatment, lent in loans.items():
        whole = _under(firms, preset, treatment)
        whole = whole.assign(dose=_latest_dose(whole.rows, lent))
        for size in ("all", *SIZES) if settings.efficacy.subsamples else ("all",):
            member = (whole.rows["size"] == size) | (size == "all")
            sample = whole.keep(member, "the firm is outside the subsample")
            doses = _publishable_doses(sample.rows, settings.min_cell_firms)
            obstacle = "" if doses else _NO_CURVE
            yield _Task(treatment, size, sample, options | {"doses": doses}, obstacle)


def _latest_dose(rows: pd.DataFrame, lent: pd.DataFrame) -> np.ndarray:
    """What each row's firm borrowed when it last did, even in a year when RAIS missed it."""
    keys = {"firm": "int64", "year": "int64"}
    treated = np.flatnonzero(rows["cohort"].between(1, rows["year"]))
    wanted = rows[list(keys)].iloc[treated].astype(keys).assign(row=treated).sort_values("year")
    found = pd.merge_asof(wanted, lent.astype(keys), on="year", by="firm")
    doses = np.zeros(len(rows))
    doses[found["row"]] = found["dose"]
    return doses


def _publishable_doses(rows: pd.DataFrame, fewest: int) -> list[float]:
    """Rounded quantiles of the dose, with enough firms on each side that none stands out."""
    dosed = rows[rows["dose"] > 0]
    by_firm = dosed.groupby("firm")["dose"]
    if by_firm.ngroups < fewest:
        return []
    low, high = np.sort(by_firm.min())[fewest - 1], np.sort(by_firm.max())[-fewest]
    doses = np.unique(significant(np.quantile(dosed["dose"], FINE_GRID), 2))
    return doses[(doses >= low) & (doses <= high)].tolist()
