"""The rows behind each design of the two grids, cut as the studies cut them."""

from collections.abc import Iterator, Sequence, Set
from contextlib import suppress
from functools import partial

from fne_platform.methods.diagnostics.evidence import Probe
from fne_platform.methods.layout import lay_out
from fne_platform.methods.result import EstimationError
from fne_platform.settings.base import Preset
from fne_platform.studies.effectiveness.estimates import comparisons
from fne_platform.studies.effectiveness.panel import load_municipalities
from fne_platform.studies.effectiveness.variables import OUTCOMES
from fne_platform.studies.efficacy.firms import SAMPLES, load_firms
from fne_platform.studies.efficacy.grid import layouts
from fne_platform.studies.efficacy.specifications import Estimation
from fne_platform.studies.step import StepContext

Cut = tuple[str, str]
"""A treatment and a sample."""

Probes = Iterator[tuple[Sequence[str], Cut, Probe]]
"""Outcomes that share their rows, with the cut and its probe."""


def firm_probes(context: StepContext, preset: Preset, wanted: Set[Cut]) -> Probes:
    settings = context.settings
    probe = partial(Probe, reps=settings.diagnostics.reps, seed=settings.seed)
    firms = load_firms(context, preset)
    study = Estimation(
        "cs", preset, settings.efficacy, settings.seed, firms.first_year, firms.unlabelled
    )
    for outcomes, layout in layouts(firms):
        for sample in SAMPLES:
            treatments = sorted(treatment for treatment, name in wanted if name == sample)
            if not treatments:
                continue
            try:
                subsample = study.subsample(layout, firms.in_sample(sample)[layout.rows])
            except EstimationError:
                continue
            for treatment in treatments:
                with suppress(EstimationError):
                    cut = study.under(subsample, treatment)
                    all_rows = subsample.rows_per_unit[subsample.units.get_indexer(cut.units)]
                    cut_short = cut.rows_per_unit < all_rows
                    yield outcomes, (treatment, sample), probe(cut, cut_short=cut_short)


def municipal_probes(context: StepContext, preset: Preset, wanted: Set[Cut]) -> Probes:
    probe = partial(Probe, reps=context.settings.diagnostics.reps, seed=context.settings.seed)
    for family in load_municipalities(context, preset).families:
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
                    yield [name], (treatment, "all"), probe(layout, cut_short=cut_short)
