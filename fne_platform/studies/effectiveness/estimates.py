"""The grid of one estimator: every preset, outcome and treatment."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from fne_platform.methods.distribution.quantiles import FINE_GRID, quantile_effects
from fne_platform.methods.layout import Layout, lay_out
from fne_platform.methods.panel.callaway import Options, fit_callaway_santanna
from fne_platform.methods.panel.dynamic import fit_event_study
from fne_platform.methods.panel.extended import Model, fit_extended_twfe
from fne_platform.methods.panel.static import fit_twfe
from fne_platform.methods.result import Result, not_estimable
from fne_platform.settings import Settings
from fne_platform.settings.base import Preset
from fne_platform.studies.effectiveness.panel import ANY, Family, load_municipalities
from fne_platform.studies.effectiveness.variables import OUTCOMES, Outcome
from fne_platform.studies.rows import (
    Specification,
    attempt,
    attempt_several,
    effect_tables,
    for_term,
)
from fne_platform.studies.sample import Sample
from fne_platform.studies.step import StepContext, StepOutput

# These put all the sectors, or all the purposes, in one regression.
JOINT_METHODS = ("twfe", "quantile")
BAND_REPS = 1000


def estimate(context: StepContext, method: str) -> StepOutput:
    settings = context.settings
    tasks = [
        delayed(_fit_family)(method, preset, family, settings)
        for preset in settings.presets
        for family in load_municipalities(context, preset).families
    ]
    fits = []
    for done, batch in enumerate(Parallel(return_as="generator")(tasks), start=1):
        fits += batch
        context.progress(f"{done} of {len(tasks)} groups of treatments")
    return StepOutput(effect_tables(fits))


def _fit_family(
    method: str, preset: Preset, family: Family, settings: Settings
) -> list[tuple[Specification, Result]]:
    fits = []
    for treatments, compared in comparisons(method, preset, family):
        results = {
            outcome.name(preset): Result(
                method, not_estimable(f"The data lacks this outcome. {outcome.remedy}")
            )
            for outcome in OUTCOMES
            if outcome.level(family.sample.rows).isna().all()
        }
        present = [outcome for outcome in OUTCOMES if outcome.name(preset) not in results]
        for names, sample in _by_known_rows(compared, present, preset):
            roles = {"cohort": treatments, "covariates": family.controls}
            found = _fit(method, preset, settings, sample.rows, names, roles)
            results |= dict(zip(names, map(sample.account_in, found), strict=True))
        for outcome, treatment in product(OUTCOMES, treatments):
            name = outcome.name(preset)
            spec = Specification("effectiveness", method, preset, name, treatment, "all")
            fits.append((spec, for_term(results[name], treatment)))
    return fits


def comparisons(
    method: str, preset: Preset, family: Family
) -> Iterator[tuple[tuple[str, ...], Sample]]:
    """The treatments of each fit, and its rows."""
    if method in JOINT_METHODS:
        yield family.treatments, family.sample
        return
    for treatment in family.treatments:
        clean = preset == "recommended" and treatment != ANY
        yield (
            (treatment,),
            _without_other_credit(family.sample, treatment) if clean else family.sample,
        )


def _without_other_credit(sample: Sample, treatment: str) -> Sample:
    """A municipality whose credit first grows intense by another route is a control until then."""
    rows = sample.rows
    otherwise = (rows[ANY] > 0) & ~rows[treatment].between(1, rows[ANY])
    sample = sample.assign(**{treatment: rows[treatment].mask(otherwise, 0)})
    return sample.keep(
        ~otherwise | (rows["year"] < rows[ANY]), "other credit had already become intense"
    )


def _by_known_rows(
    sample: Sample, outcomes: Sequence[Outcome], preset: Preset
) -> Iterator[tuple[list[str], Sample]]:
    """Outcomes that are known in the same rows, with those rows: they share most of a fit."""
    groups: dict[bytes, list[Outcome]] = {}
    values = {outcome.name(preset): outcome.values(sample.rows, preset) for outcome in outcomes}
    given = {outcome: outcome.level(sample.rows).notna() for outcome in outcomes}
    for outcome in outcomes:
        pattern = np.append(given[outcome], values[outcome.name(preset)].notna())
        groups.setdefault(pattern.tobytes(), []).append(outcome)
    sample = sample.assign(**values)
    for group in groups.values():
        names = [outcome.name(preset) for outcome in group]
        known = sample.keep(given[group[0]], "the outcome is missing")
        defined = known.rows[names[0]].notna()
        yield names, known.keep(defined, "the outcome is zero or negative, and has no logarithm")


def _fit(
    method: str,
    preset: Preset,
    settings: Settings,
    rows: pd.DataFrame,
    outcomes: Sequence[str],
    roles: dict[str, Any],
) -> list[Result]:
    """One result for each outcome."""
    roles = roles | {"unit": "municipality", "time": "year"}
    # The recommended controls are constant, so they matter only through their trends.
    trends, options = preset == "recommended", settings.effectiveness
    if method == "quantile":
        fit = partial(quantile_effects, rows, **roles, quantiles=FINE_GRID, trends=trends)
        return [attempt(method, partial(fit, outcome=name)) for name in outcomes]

    fit_layout: dict[str, Callable[[Layout], Sequence[Result]]] = {
        "twfe": partial(fit_twfe, trends=trends),
        "event-study": partial(
            fit_event_study, trends=trends, leads=options.leads, lags=options.lags, ends="drop"
        ),
        "etwfe": partial(fit_extended_twfe, model=Model(trends=trends, interact=trends)),
        "cs": partial(fit_callaway_santanna, options=Options(reps=BAND_REPS, seed=settings.seed)),
    }
    roles |= {"outcome": outcomes[0], "numbers": outcomes[1:], "several_treatments": True}
    return attempt_several(
        method, lambda: fit_layout[method](lay_out(rows, **roles)), len(outcomes)
    )
