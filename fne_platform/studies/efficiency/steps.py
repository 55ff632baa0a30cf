"""The chain of steps that each of the two models goes through."""

from dataclasses import dataclass
from functools import partial
from importlib import import_module

import pandas as pd

from fne_platform.schemas import core
from fne_platform.schemas import efficiency as tables
from fne_platform.schemas.table import Table
from fne_platform.settings import Settings
from fne_platform.studies.efficiency.checks import ENOUGH_UNITS, FEW_OUTLIERS, PERIODS_COVERED
from fne_platform.studies.efficiency.run import Run
from fne_platform.studies.step import Check, Finding, Step, StepContext, StepOutput

_STUDY = "efficiency"
_LEDGER = (
    core.FIRM_YEAR,
    core.CONTRACTS,
    core.LENDING,
    core.MUNICIPALITIES,
    core.MUNICIPALITY_YEAR,
)
_TRAITS = (*_LEDGER, core.MUNICIPAL_INDICATORS)


@dataclass(frozen=True)
class _Stage:
    """A step of either model.

    Attributes:
        function: Module and name of its `(Run) -> StepOutput`, imported only when it runs.
        options: The keys of `[efficiency]` that it is the first in the chain to use.
    """

    name: str
    description: str
    function: str
    writes: tuple[Table, ...]
    after: tuple[str, ...] = ()
    reads: tuple[Table, ...] = ()
    options: tuple[str, ...] = ()
    checks: tuple[Check, ...] = ()


_STAGES = (
    _Stage(
        "averages",
        "Credit, jobs and wage bill of each unit, averaged by period.",
        "averages.averages",
        (tables.EFFICIENCY_DATA, tables.EFFICIENCY_COVERAGE),
        reads=_LEDGER,
        options=("periods", "firms", "cnae_level"),
        checks=(PERIODS_COVERED,),
    ),
    _Stage(
        "outliers",
        "Units on which the others' scores depend too much.",
        "frontiers.outliers",
        (tables.EFFICIENCY_OUTLIERS,),
        after=("averages",),
        options=("leverage_cutoff", "leverage_multiple"),
        checks=(FEW_OUTLIERS,),
    ),
    _Stage(
        "scores",
        "DEA scores by period, with intervals, targets and peers.",
        "frontiers.scores",
        (tables.EFFICIENCY, tables.EFFICIENCY_PEERS),
        after=("averages", "outliers"),
        options=("returns", "orientation", "bootstrap_reps"),
        checks=(ENOUGH_UNITS,),
    ),
    _Stage(
        "malmquist",
        "Productivity change between adjacent periods, and its parts.",
        "frontiers.change",
        (tables.EFFICIENCY_CHANGE,),
        after=("averages", "scores"),
    ),
    _Stage(
        "discriminant",
        "What tells the units that gained efficiency from those that lost it.",
        "patterns.discriminant",
        (tables.EFFICIENCY_DISCRIMINANT, tables.EFFICIENCY_DISCRIMINANT_FIT),
        after=("averages", "scores", "malmquist"),
        reads=_TRAITS,
        options=("f_enter", "f_remove", "indicators"),
    ),
    _Stage(
        "convergence",
        "Whether the least efficient units catch up.",
        "patterns.convergence",
        (tables.EFFICIENCY_CONVERGENCE,),
        after=("averages", "scores"),
        reads=(core.MUNICIPALITIES, core.MUNICIPALITY_YEAR, core.MUNICIPAL_INDICATORS),
    ),
    _Stage(
        "frontier_tests",
        "Whether the frontier moved between periods, and which way.",
        "frontiers.equal_frontiers",
        (tables.EFFICIENCY_FRONTIER_TESTS,),
        after=("averages", "scores"),
    ),
    _Stage(
        "summaries",
        "Scores and their changes, by group of units.",
        "patterns.summaries",
        (tables.EFFICIENCY_SUMMARY,),
        after=("averages", "scores", "malmquist"),
        reads=_TRAITS,
        options=("indicators",),
    ),
)


def steps(settings: Settings) -> list[Step]:
    if not settings.efficiency.enabled:
        return []
    shared = settings.model_dump(
        mode="json", include={"fund", "states", "preset", "min_cell_firms", "seed"}
    )
    return [
        Step(
            study=_STUDY,
            name=f"{model}_{stage.name}",
            description=f"{model.capitalize()} model. {stage.description}",
            run=partial(_run, stage, model),
            writes=stage.writes,
            reads=stage.reads,
            after=tuple(f"{_STUDY}/{model}_{name}" for name in stage.after),
            depends_on=shared
            | settings.efficiency.model_dump(mode="json", include=set(stage.options)),
            checks=stage.checks,
        )
        for model in dict.fromkeys(settings.efficiency.models)
        for stage in _STAGES
    ]


def _run(stage: _Stage, model: str, context: StepContext) -> StepOutput:
    module, name = stage.function.split(".")
    work = getattr(import_module(f"{__package__}.{module}"), name)
    outputs = {preset: work(Run(context, model, preset)) for preset in context.settings.presets}

    rows = {}
    for table in stage.writes:
        parts = [
            table.conform(
                output.tables.get(table, pd.DataFrame()).assign(model=model, preset=preset)
            )
            for preset, output in outputs.items()
        ]
        rows[table] = pd.concat(parts, ignore_index=True)
    findings = {}
    for check in stage.checks:
        found = [output.findings[check] for output in outputs.values()]
        messages = dict.fromkeys(finding.message for finding in found)
        findings[check] = Finding(all(finding.passed for finding in found), " ".join(messages))
    return StepOutput(rows, findings)
