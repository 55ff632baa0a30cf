"""Means, spreads and Gini indices across municipalities, and who is treated when."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fne_platform.methods.distribution import gini
from fne_platform.schemas.effectiveness import MUNICIPAL_COHORTS, MUNICIPAL_DESCRIPTIVES
from fne_platform.studies.effectiveness.panel import ANY, Municipalities, load_municipalities
from fne_platform.studies.effectiveness.variables import OUTCOMES, Outcome
from fne_platform.studies.step import StepContext, StepOutput

CREDIT = (Outcome("fne", "fne_brl", None), Outcome("fne_per_head", "fne_brl", 1))


def describe_municipalities(context: StepContext) -> StepOutput:
    panels = [load_municipalities(context, preset) for preset in context.settings.presets]
    statistics = [row for panel in panels for row in _statistics(panel)]
    cohorts = [rows for panel in panels for rows in _cohorts(panel)]
    columns = list(MUNICIPAL_DESCRIPTIVES.columns)
    return StepOutput(
        {
            MUNICIPAL_DESCRIPTIVES: pd.DataFrame(statistics, columns=columns),
            MUNICIPAL_COHORTS: pd.concat(cohorts, ignore_index=True),
        }
    )


def _statistics(panel: Municipalities) -> Iterator[tuple]:
    rows = panel.families[0].sample.rows
    groups = list(_groups(rows))
    money = "_real_brl" if panel.is_real else "_brl"
    for variable in (*CREDIT, *OUTCOMES):
        name = variable.stem + (money if variable.column.endswith("_brl") else "")
        levels = variable.level(rows).to_numpy(dtype=float)
        for group, members in groups:
            values = levels[members]
            if len(values := values[~np.isnan(values)]):
                spread = values.std(ddof=1) if len(values) > 1 else np.nan
                figures = len(values), values.mean(), spread, values.min(), values.max()
                yield panel.preset, name, *group, *figures, gini(values)


def _groups(rows: pd.DataFrame) -> Iterator[tuple[tuple[str, str, int | None], np.ndarray]]:
    """Each breakdown, category and year, with the positions of its rows."""
    treated = rows[ANY].between(1, rows["year"])
    breakdowns = {
        "all": pd.Series("all", rows.index),
        "state": rows["state"],
        "treatment": treated.map({True: "treated", False: "control"}),
        "semiarid": rows["semiarid"].map({1: "inside", 0: "outside"}),
    }
    years = rows["year"].to_numpy()
    for breakdown, categories in breakdowns.items():
        for category, members in rows.groupby(categories).indices.items():
            yield (breakdown, category, None), members
            for year in np.unique(years[members]):
                yield (breakdown, category, year), members[years[members] == year]


def _cohorts(panel: Municipalities) -> Iterator[pd.DataFrame]:
    for family in panel.families:
        places = family.sample.rows.drop_duplicates("municipality")
        for treatment in family.treatments:
            year = places[treatment].astype("Int64").replace(0, pd.NA)
            yield places[["municipality", "state"]].assign(
                preset=panel.preset, treatment=treatment, first_intense_year=year
            )
