"""Running a study's estimator on its sample, and turning the results into rows."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import pandas as pd

from fne_platform.methods.catalog import estimator
from fne_platform.methods.layout import Loss, funnel_table
from fne_platform.methods.result import OK, Result
from fne_platform.schemas.cases import COINTEGRATION, UNIT_ROOTS
from fne_platform.schemas.table import Table
from fne_platform.settings.case_study import CaseStudy
from fne_platform.studies.cases.checks import findings
from fne_platform.studies.cases.options import accepted_options, checked_options
from fne_platform.studies.cases.sample import Sample, draw_sample
from fne_platform.studies.cases.variables import ingredients
from fne_platform.studies.rows import Specification, attempt, effect_tables
from fne_platform.studies.step import StepContext, StepOutput

# The one choice in which the presets differ for a case study.
_PRESET_OPTIONS = {("synth", "published"): {"drop_outliers": True}}


def estimate(
    context: StepContext, study: CaseStudy, method: str, details: Sequence[Table]
) -> StepOutput:
    options = {"covariates": study.covariates} | checked_options(study, method)
    if "seed" in accepted_options(method):
        options.setdefault("seed", context.settings.seed)
    sample = draw_sample(context, study)

    fits = []
    with _progress_to(context.progress):
        for outcome in study.outcome:
            results: dict[str, Result] = {}
            for preset in context.settings.presets:
                chosen = _PRESET_OPTIONS.get((method, preset), {}) | options
                if repr(chosen) not in results:
                    results[repr(chosen)] = _fit_every_set(study, method, sample, outcome, chosen)
                key = study.name, method, preset, outcome, study.treatment.name, "all"
                fits.append((Specification(*key), results[repr(chosen)]))
    tables = effect_tables(fits) | {table: _detail_rows(table, fits) for table in details}
    return StepOutput(tables, findings(method, tables))


def examine_series(context: StepContext, study: CaseStudy) -> StepOutput:
    from fne_platform.methods.synthetic.series import unit_root_tests

    sample = draw_sample(context, study)
    unit, time = sample.roles["unit"], sample.roles["time"]
    tests = [
        unit_root_tests(sample.history, outcome=name, unit=unit, time=time).table.assign(
            study=study.name, variable=name
        )
        for name in study.unit_roots
    ]
    slopes = sample.cointegration.assign(study=study.name)
    return StepOutput(
        {UNIT_ROOTS: _stacked(UNIT_ROOTS, tests), COINTEGRATION: _stacked(COINTEGRATION, [slopes])}
    )


def _fit_every_set(
    study: CaseStudy, method: str, sample: Sample, outcome: str, options: dict[str, Any]
) -> Result:
    """The result with the study's covariates, and the other sets among its robustness rows."""
    if "parts" in accepted_options(method):
        options = {"parts": list(ingredients(study, outcome))[1:]} | options

    def fit(**changes: Any) -> Result:
        keywords = {"outcome": outcome, **sample.roles, **options, **changes}
        return attempt(method, lambda: estimator(method)(sample.rows, **keywords))

    result = fit()
    details = dict(result.details)
    own_losses = details.get("funnel", funnel_table([])).itertuples(index=False)
    details["funnel"] = funnel_table([*sample.losses, *(Loss(*loss) for loss in own_losses)])
    if study.covariate_sets:
        grid = [_grid_row(names, fit(covariates=names)) for names in study.covariate_sets]
        own_rows = details.get("robustness", pd.DataFrame()).to_dict("records")
        details["robustness"] = pd.DataFrame([*own_rows, *grid], dtype=object)

    used = dict.fromkeys(
        part for name in (outcome, *study.covariates) for part in ingredients(study, name)
    )
    notes = [note for name in used for note in sample.notes.get(name, [])]
    return replace(result, details=details, notes=(*result.notes, *notes))


def _grid_row(covariates: Sequence[str], result: Result) -> dict[str, Any]:
    overall = result.table[result.table["estimand"] == "att"].iloc[0]
    return {
        "change": "covariates",
        "variant": ", ".join(covariates) or "none",
        "effect": overall["estimate"],
        "std_error": overall["std_error"],
        "note": None if overall["status"] == OK else overall["note"],
    }


def _detail_rows(table: Table, fits: Sequence[tuple[Specification, Result]]) -> pd.DataFrame:
    """`results.case_paths` holds each result's `details["paths"]`, and so on."""
    name = table.name.removeprefix("results.case_")
    frames = [
        result.details[name].assign(**spec._asdict())
        for spec, result in fits
        if name in result.details
    ]
    return _stacked(table, frames)


def _stacked(table: Table, frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    filled = [table.conform(frame) for frame in frames if len(frame)]
    return pd.concat(filled, ignore_index=True) if filled else table.conform(pd.DataFrame())


class _Relay(logging.Handler):
    def __init__(self, report: Callable[[str], None]) -> None:
        super().__init__()
        self.report = report

    def emit(self, record: logging.LogRecord) -> None:
        self.report(record.getMessage())


@contextmanager
def _progress_to(report: Callable[[str], None]) -> Iterator[None]:
    """The synthetic estimators know nothing of steps, and log how far they have got."""
    log, relay = logging.getLogger("fne_platform.methods.synthetic"), _Relay(report)
    level, propagates = log.level, log.propagate
    log.addHandler(relay)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        yield
    finally:
        log.removeHandler(relay)
        log.setLevel(level)
        log.propagate = propagates
