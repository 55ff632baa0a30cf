"""The evidence on each overall effect, study by study."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import pandas as pd
from joblib import Parallel, delayed

from fne_platform.methods.diagnostics.counterfactuals import examine_counterfactuals
from fne_platform.methods.diagnostics.evidence import SYNTHETIC_METHODS, Benchmark, Effect, Evidence
from fne_platform.methods.diagnostics.gathering import design_of, gather
from fne_platform.methods.result import OK
from fne_platform.settings.case_study import CaseStudy
from fne_platform.studies.cases.options import checked_options
from fne_platform.studies.cases.sample import draw_sample
from fne_platform.studies.diagnostics.probes import Job, firm_jobs, municipal_jobs
from fne_platform.studies.diagnostics.stored import Design, Stored
from fne_platform.studies.rows import Specification
from fne_platform.studies.step import StepContext
from fne_platform.studies.workers import workers_for

GRIDS = {"efficacy": firm_jobs, "effectiveness": municipal_jobs}

_OF_SPECIFICATION = " AND ".join(f"{name} = ?" for name in Specification._fields)


class Examined(NamedTuple):
    evidence: Evidence
    benchmark: Benchmark | None


def examine(context: StepContext, stored: Stored) -> dict[Specification, Examined]:
    """Every stored effect, in its order. One whose rows cannot be rebuilt has no probe."""
    found = {}
    for key, effect in stored.effects.items():
        benchmark = stored.benchmarks.get(Design.of(key)) if effect.status == OK else None
        found[key] = Examined(gather(effect, benchmark, None), benchmark)
    found.update(_in_grids(context, stored))
    for study in context.settings.study:
        found.update(_in_case_study(context, stored, study))

    for key, (evidence, benchmark) in found.items():
        rival = stored.effects.get(key._replace(method="etwfe"))
        if key.method == "cs" and benchmark and rival and rival.status == OK:
            evidence = replace(evidence, rival=(rival.estimate, rival.std_error))
            found[key] = Examined(evidence, benchmark)
    return found


def _in_grids(context: StepContext, stored: Stored) -> Iterator[tuple[Specification, Examined]]:
    for study, preset in product(GRIDS, context.settings.presets):
        effects: defaultdict[Design, dict[Specification, Effect]] = defaultdict(dict)
        for key, effect in stored.effects.items():
            if (key.study, key.preset) == (study, preset) and effect.status == OK:
                effects[Design.of(key)][key] = effect
        if not effects:
            continue
        jobs = list(GRIDS[study](context, preset, {(d.treatment, d.sample) for d in effects}))
        workers = workers_for(max((job.n_rows for job in jobs), default=1))
        answers = Parallel(workers, return_as="generator", batch_size=1)(
            delayed(_gather_job)(job, (study, preset), effects, stored.benchmarks) for job in jobs
        )
        for done, answer in enumerate(answers, start=1):
            context.progress(f"{study}, {preset}: {done} of {len(jobs)} groups of designs")
            for key, evidence in answer.items():
                yield key, Examined(evidence, stored.benchmarks.get(Design.of(key)))


def _gather_job(
    job: Job,
    grid: tuple[str, str],
    effects: Mapping[Design, Mapping[Specification, Effect]],
    benchmarks: Mapping[Design, Benchmark],
) -> dict[Specification, Evidence]:
    found = {}
    for outcomes, cut, probe in job.probes():
        for outcome in outcomes:
            design = Design(*grid, outcome, *cut)
            for key, effect in effects.get(design, {}).items():
                found[key] = gather(effect, benchmarks.get(design), probe, outcome)
    return found


def _in_case_study(
    context: StepContext, stored: Stored, study: CaseStudy
) -> Iterator[tuple[Specification, Examined]]:
    """Each method may have its own covariates and clusters, so each gets its own benchmark."""
    effects = stored.effects
    keys = [key for key in effects if key.study == study.name and effects[key].status == OK]
    if not keys:
        return
    settings, sample = context.settings, draw_sample(context, study)
    for key in keys:
        context.progress(f"{study.name}: {key.method}, {key.outcome}")
        effect = effects[key]
        options = {"covariates": study.covariates, "seed": settings.seed, "outcome": key.outcome}
        options |= sample.roles | checked_options(study, key.method)
        if key.method in SYNTHETIC_METHODS:
            overall, details = (effect.estimate, effect.std_error), _details(context, key)
            cases = examine_counterfactuals(key.method, overall, details, sample.rows, options)
            yield key, Examined(Evidence(effect, counterfactuals=cases), None)
        else:
            benchmark, probe = design_of(sample.rows, options, settings.diagnostics.reps)
            yield key, Examined(gather(effect, benchmark, probe), benchmark)


def _details(context: StepContext, key: Specification) -> dict[str, pd.DataFrame]:
    return {
        name: context.query(
            f"SELECT * FROM results.case_{name} WHERE {_OF_SPECIFICATION} ORDER BY ALL", list(key)
        )
        for name in ("fits", "paths", "weights", "robustness")
    }
