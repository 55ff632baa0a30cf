"""The grid of one estimator: every preset, outcome and treatment."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from joblib import Parallel, delayed

from fne_platform.methods.catalog import estimator
from fne_platform.methods.distribution.quantiles import FINE_GRID
from fne_platform.methods.result import Result, not_estimable
from fne_platform.settings import Settings
from fne_platform.settings.base import Preset
from fne_platform.studies.effectiveness.panel import ANY, Family, load_municipalities
from fne_platform.studies.effectiveness.variables import OUTCOMES, Outcome
from fne_platform.studies.rows import Specification, attempt, effect_tables, for_term
from fne_platform.studies.sample import Sample
from fne_platform.studies.step import StepContext, StepOutput

# These put all the sectors, or all the purposes, in one regression.
JOINT_METHODS = ("twfe", "quantile")


def estimate(context: StepContext, method: str) -> StepOutput:
    settings = context.settings
    tasks = [
        delayed(_fit_family)(method, preset, family, _options(method, preset, settings))
        for preset in settings.presets
        for family in load_municipalities(context, preset).families
    ]
    fits = []
    for done, batch in enumerate(Parallel(return_as="generator")(tasks), start=1):
        fits += batch
        context.progress(f"{done} of {len(tasks)} groups of treatments")
    return StepOutput(effect_tables(fits))


def _options(method: str, preset: Preset, settings: Settings) -> dict[str, Any]:
    # The recommended controls are constant, so they matter only through their trends.
    trends = preset == "recommended"
    window = {"leads": settings.effectiveness.leads, "lags": settings.effectiveness.lags}
    options: dict[str, dict[str, Any]] = {
        "twfe": {"trends": trends},
        "event-study": {"trends": trends, **window},
        "etwfe": {"trends": trends, "interact": trends},
        "cs": {"seed": settings.seed},
        "quantile": {"trends": trends, "quantiles": FINE_GRID},
    }
    return options[method]


def _fit_family(
    method: str, preset: Preset, family: Family, options: dict[str, Any]
) -> list[tuple[Specification, Result]]:
    fits = []
    for treatments, sample in _comparisons(method, preset, family):
        for outcome in OUTCOMES:
            cohort = treatments if len(treatments) > 1 else treatments[0]
            roles = {"cohort": cohort, "covariates": family.controls}
            result = _fit(method, preset, outcome, sample, roles | options)
            for treatment in treatments:
                name = outcome.name(preset)
                spec = Specification("effectiveness", method, preset, name, treatment, "all")
                fits.append((spec, for_term(result, treatment)))
    return fits


def _comparisons(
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


def _fit(
    method: str, preset: Preset, outcome: Outcome, sample: Sample, arguments: dict[str, Any]
) -> Result:
    level, name = outcome.level(sample.rows), outcome.name(preset)
    if len(level) and level.isna().all():
        return Result(method, not_estimable(f"The data lacks this outcome. {outcome.remedy}"))
    values = outcome.values(sample.rows, preset)
    sample = sample.assign(**{name: values}).keep(
        values.notna() | level.isna(), "the outcome is zero or negative, and has no logarithm"
    )
    fit = partial(estimator(method), sample.rows, outcome=name, unit=sample.unit, time="year")
    return sample.account_in(attempt(method, partial(fit, **arguments)))
