"""Outcomes × subsamples × treatments for one estimator, spread over workers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, product

import joblib
import numpy as np

from fne_platform.methods.layout import Layout, lay_out
from fne_platform.methods.result import Result, not_estimable
from fne_platform.settings import Settings
from fne_platform.settings.base import Preset
from fne_platform.studies.efficacy.firms import CONTROLS, OUTCOMES, SAMPLES, Firms
from fne_platform.studies.efficacy.specifications import Estimation
from fne_platform.studies.rows import Specification
from fne_platform.studies.workers import workers_for

Fit = tuple[Specification, Result]

# Treatments that share the cutting of a subsample; more would leave workers idle at the end.
_TREATMENTS_PER_TASK = 5


def estimate_grid(
    firms: Firms,
    method: str,
    preset: Preset,
    settings: Settings,
    progress: Callable[[str], None] = lambda message: None,
) -> list[Fit]:
    """Every specification with its result, in a fixed order."""
    samples = SAMPLES if settings.efficacy.subsamples else SAMPLES[:1]
    treatments = [name for name in firms.first_year if _kind(name) in settings.efficacy.treatments]
    estimation = Estimation(
        method, preset, settings.efficacy, settings.seed, firms.first_year, firms.unlabelled
    )
    tasks = list(product(samples, bundles(treatments, method)))
    specifications = list(product(OUTCOMES, treatments, samples))
    results: dict[tuple[str, str, str], Result] = {}
    workers = workers_for(len(firms.frame))

    for outcomes, layout in layouts(firms):
        members = {sample: firms.in_sample(sample)[layout.rows] for sample in samples}
        answers = joblib.Parallel(n_jobs=workers, return_as="generator", batch_size=1)(
            joblib.delayed(estimation.run)(layout, members[sample], sample, bundle)
            for sample, bundle in tasks
        )
        for (sample, _), answer in zip(tasks, answers, strict=True):
            for treatment, fits in answer.items():
                for outcome, fit in zip(outcomes, fits, strict=True):
                    results[outcome, treatment, sample] = fit
            progress(f"{method}, {preset}: {len(results)} of {len(specifications)} specifications")

    absent = Result(
        method,
        not_estimable("No firm has this outcome. Wages need pay in RAIS and a price index."),
    )
    return [
        (Specification("efficacy", method, preset, *key), results.get(key, absent))
        for key in specifications
    ]


def _kind(treatment: str) -> str:
    return treatment.partition(":")[0]


def bundles(treatments: Sequence[str], method: str) -> list[Sequence[str]]:
    if method == "twfe":
        return [list(names) for _, names in groupby(treatments, _kind)]
    firsts = range(0, len(treatments), _TREATMENTS_PER_TASK)
    return [treatments[first : first + _TREATMENTS_PER_TASK] for first in firsts]


def layouts(firms: Firms) -> Iterator[tuple[list[str], Layout]]:
    """Outcomes that are known in the same rows share a layout, and so most of every fit."""
    frame = firms.frame
    by_rows: dict[bytes, list[str]] = {}
    for outcome in OUTCOMES:
        known = np.isfinite(frame[outcome].to_numpy())
        if known.any():
            by_rows.setdefault(np.packbits(known).tobytes(), []).append(outcome)

    for outcomes in by_rows.values():
        controls = [name for name in CONTROLS if frame[name][frame[outcomes[0]].notna()].count()]
        layout = lay_out(
            frame,
            outcome=outcomes[0],
            numbers=outcomes[1:],
            unit="firm",
            time="year",
            covariates=controls,
            needs_treatment=False,
        )
        notes = [*firms.notes, *layout.notes]
        notes += [
            f"RAIS gives no {name} to control for." for name in CONTROLS if name not in controls
        ]
        yield outcomes, replace(layout, losses=(*firms.losses, *layout.losses), notes=tuple(notes))
