"""The rows behind each design of the two grids, cut as the studies cut them."""

from collections.abc import Callable, Iterator, Sequence, Set
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from fne_platform.methods.diagnostics.evidence import Probe
from fne_platform.methods.layout import Layout, lay_out
from fne_platform.methods.result import EstimationError
from fne_platform.settings import Settings
from fne_platform.settings.base import Preset
from fne_platform.studies.effectiveness.estimates import comparisons
from fne_platform.studies.effectiveness.panel import Family, load_municipalities
from fne_platform.studies.effectiveness.variables import OUTCOMES
from fne_platform.studies.efficacy.firms import SAMPLES, load_firms
from fne_platform.studies.efficacy.grid import bundles, layouts
from fne_platform.studies.efficacy.specifications import Estimation
from fne_platform.studies.step import StepContext

Cut = tuple[str, str]
"""A treatment and a sample."""

Probes = Iterator[tuple[Sequence[str], Cut, Probe]]
"""Outcomes that share their rows, with the cut and its probe."""


class Job(NamedTuple):
    """Some designs, whose rows are cut only when a worker asks for their probes."""

    n_rows: int
    probes: Callable[[], Probes]


def firm_jobs(context: StepContext, preset: Preset, wanted: Set[Cut]) -> Iterator[Job]:
    settings = context.settings
    firms = load_firms(context, preset)
    study = Estimation(
        "cs", preset, settings.efficacy, settings.seed, firms.first_year, firms.unlabelled
    )
    for outcomes, layout in layouts(firms):
        for sample in SAMPLES:
            member = firms.in_sample(sample)[layout.rows]
            treatments = sorted(treatment for treatment, name in wanted if name == sample)
            for bundle in bundles(treatments, study.method):
                cuts = [(treatment, sample) for treatment in bundle]
                probes = partial(_firm_probes, settings, study, layout, member, outcomes, cuts)
                yield Job(layout.n_rows, probes)


def _firm_probes(
    settings: Settings,
    study: Estimation,
    layout: Layout,
    member: np.ndarray,
    outcomes: Sequence[str],
    cuts: Sequence[Cut],
) -> Probes:
    try:
        subsample = study.subsample(layout, member)
    except EstimationError:
        return
    for treatment, sample in cuts:
        with suppress(EstimationError):
            cut = study.under(subsample, treatment)
            all_rows = subsample.rows_per_unit[subsample.units.get_indexer(cut.units)]
            yield outcomes, (treatment, sample), _probe(settings, cut, cut.rows_per_unit < all_rows)


def municipal_jobs(context: StepContext, preset: Preset, wanted: Set[Cut]) -> Iterator[Job]:
    for family in load_municipalities(context, preset).families:
        probes = partial(_municipal_probes, context.settings, preset, family, wanted)
        yield Job(len(family.sample.rows), probes)


def _municipal_probes(
    settings: Settings, preset: Preset, family: Family, wanted: Set[Cut]
) -> Probes:
    all_rows = family.sample.rows["municipality"].value_counts()
    for (treatment,), compared in comparisons("cs", preset, family):
        if (treatment, "all") not in wanted:
            continue
        kept_rows = compared.rows["municipality"].value_counts()
        lay_out_rows = partial(lay_out, unit="municipality", time="year", cohort=treatment)
        for outcome in OUTCOMES:
            name = outcome.name(preset)
            rows = compared.assign(**{name: outcome.values(compared.rows, preset)}).rows
            with suppress(EstimationError):
                layout = lay_out_rows(rows, outcome=name, covariates=family.controls)
                cut_short = (kept_rows[layout.units] < all_rows[layout.units]).to_numpy()
                yield [name], (treatment, "all"), _probe(settings, layout, cut_short)


def _probe(settings: Settings, layout: Layout, cut_short: np.ndarray) -> Probe:
    return Probe(layout, settings.diagnostics.reps, settings.seed, cut_short)
