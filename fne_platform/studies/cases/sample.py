"""From the stored panel to the rows and columns that a study's estimators get."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fne_platform.methods.layout import NEVER, Loss
from fne_platform.settings.case_study import CaseStudy
from fne_platform.studies.cases.mistakes import mistake, require_known
from fne_platform.studies.cases.options import columns_in_options
from fne_platform.studies.cases.panel import Panel, as_text, list_members, read_panel
from fne_platform.studies.cases.treatment import doses, treatment_starts
from fne_platform.studies.cases.variables import Variables, ingredients, with_rows_for_gaps
from fne_platform.studies.step import StepContext

_COHORT = "first treated period"


@dataclass(frozen=True)
class Sample:
    """A study's data.

    Attributes:
        roles: The estimators' keywords `unit`, `time`, and `cohort` or `treated`.
        history: The rows of the sample's units before treatment, however early.
        losses: The rows that `[study.sample]` left out.
        notes: For each variable, what making it changed.
        cointegration: The long-run coefficients behind variables that are `net_of` another.
    """

    rows: pd.DataFrame
    roles: dict[str, str]
    history: pd.DataFrame
    losses: list[Loss]
    notes: dict[str, list[str]]
    cointegration: pd.DataFrame


def draw_sample(context: StepContext, study: CaseStudy) -> Sample:
    named = _named_columns(study)
    wanted = {part for name in named for part in ingredients(study, name)}
    treatment = study.treatment
    wanted |= {*study.sample.where, treatment.cohort or "", treatment.treated or ""}
    panel = read_panel(context, study, wanted)
    if any(variable.interpolate for variable in study.variables.values()):
        panel = with_rows_for_gaps(panel)
    starts = treatment_starts(context, panel)
    if treatment.doses:
        panel = panel.with_columns({"dose": doses(panel, starts)})

    kept, losses = _apply_filters(context, panel)
    in_reach = panel.units.isin(panel.units[kept]) & (panel.ticks <= panel.ticks[kept].max())
    untreated = in_reach & (panel.ticks < starts)
    variables = Variables(context, panel, untreated, kept)
    numeric = {*study.outcome, *study.unit_roots}
    columns = {
        name: variables.numbers(name, key) if name in numeric else variables.column(name, key)
        for name, key in named.items()
    }

    roles = {"unit": panel.unit, "time": panel.time}
    if treatment.treated:
        roles["treated"] = treatment.treated
    elif treatment.cohort and not treatment.file:
        roles["cohort"] = treatment.cohort
    else:
        roles["cohort"] = _COHORT
        labels = {start: panel.clock.label(start) for start in np.unique(starts[starts != NEVER])}
        columns[_COHORT] = pd.Series(starts, index=panel.frame.index).map(labels)
    frame = panel.with_columns(dict(columns)).frame[list({*roles.values(), *named})]
    frame = frame.sort_index(axis="columns").reset_index(drop=True)
    cointegration = pd.DataFrame(variables.cointegration)
    return Sample(frame[kept], roles, frame[untreated], losses, variables.notes, cointegration)


def _named_columns(study: CaseStudy) -> dict[str, str]:
    """Each column that the study uses, and a key of `fne.toml` that names it."""
    return {
        **{name: f"variables.{name}" for name in study.variables},
        **columns_in_options(study),
        **{name: "covariate_sets" for names in study.covariate_sets for name in names},
        **dict.fromkeys(study.unit_roots, "unit_roots"),
        **dict.fromkeys(study.covariates, "covariates"),
        **dict.fromkeys(study.outcome, "outcome"),
    }


def _apply_filters(context: StepContext, panel: Panel) -> tuple[np.ndarray, list[Loss]]:
    kept = np.ones(len(panel.frame), dtype=bool)
    losses = []
    for key, passes in _filters(context, panel):
        left = kept & passes
        if not left.any():
            raise mistake(panel.study, key, "no row of the panel is left. Widen the sample.")
        units_lost = panel.units[kept].nunique() - panel.units[left].nunique()
        losses.append(Loss(f"outside {key}", int(kept.sum() - left.sum()), units_lost))
        kept = left
    return kept, losses


def _filters(context: StepContext, panel: Panel) -> Iterator[tuple[str, np.ndarray]]:
    study, sample, frame = panel.study, panel.study.sample, panel.frame
    if sample.states:
        require_known(study, "sample.states", ["state"], list(frame), "a column of the panel")
        yield "sample.states", frame["state"].isin(sample.states).to_numpy()
    for key, keeps in (("units", True), ("without_units", False)):
        if units := getattr(sample, key):
            panel.require_units(f"sample.{key}", units)
            yield f"sample.{key}", panel.units.isin(units) == keeps
    for key, keeps in (("in_list", True), ("without_list", False)):
        if name := getattr(sample, key):
            yield f"sample.{key}", panel.units.isin(list_members(context, name)) == keeps
    require_known(study, "sample.where", sample.where, list(frame), "a column of the panel")
    for name, values in sample.where.items():
        key, labels = f"sample.where.{name}", as_text(frame[name])
        require_known(study, key, values, set(labels.dropna()), "a value of that column")
        yield key, labels.isin(values).to_numpy(dtype=bool)
    if sample.first_period is not None:
        first = panel.tick_of("sample.first_period", sample.first_period)
        yield "sample.first_period", panel.ticks >= first
    if sample.last_period is not None:
        panel.tick_of("sample.last_period", sample.last_period)
        yield "sample.last_period", (frame[panel.time] <= sample.last_period).to_numpy()
