"""The evidence on each overall effect, study by study."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import pandas as pd

from fne_platform.methods.diagnostics.counterfactuals import examine_counterfactuals
from fne_platform.methods.diagnostics.evidence import SYNTHETIC_METHODS, Benchmark, Evidence
from fne_platform.methods.diagnostics.gathering import design_of, gather
from fne_platform.methods.result import OK
from fne_platform.settings.case_study import CaseStudy
from fne_platform.studies.cases.options import checked_options
from fne_platform.studies.cases.sample import draw_sample
from fne_platform.studies.diagnostics.probes import firm_probes, municipal_probes
from fne_platform.studies.diagnostics.stored import Design, Stored
from fne_platform.studies.rows import Specification
from fne_platform.studies.step import StepContext

GRIDS = {"efficacy": firm_probes, "effectiveness": municipal_probes}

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
    estimated: defaultdict[Design, list[Specification]] = defaultdict(list)
    for key, effect in stored.effects.items():
        if key.study in GRIDS and effect.status == OK:
            estimated[Design.of(key)].append(key)

    for study, preset in product(GRIDS, context.settings.presets):
        wanted = {(d.treatment, d.sample) for d in estimated if d[:2] == (study, preset)}
        if not wanted:
            continue
        for outcomes, cut, probe in GRIDS[study](context, preset, wanted):
            context.progress(f"{study}, {preset}: {', '.join(cut)}")
            for outcome in outcomes:
                design = Design(study, preset, outcome, *cut)
                benchmark = stored.benchmarks.get(design)
                for key in estimated.get(design, ()):
                    evidence = gather(stored.effects[key], benchmark, probe, outcome)
                    yield key, Examined(evidence, benchmark)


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
