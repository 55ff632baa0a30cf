"""What every estimator returns, and the tidy shape of a table of effects."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

OK = "ok"
NOT_ESTIMABLE = "not_estimable"

# Units and periods keep the labels that the data gave them, so they have no fixed type.
EFFECT_COLUMNS = {
    "estimand": "object",
    "unit": "object",
    "cohort": "object",
    "period": "object",
    "event_time": "Int64",
    "quantile": "float64",
    "dose": "float64",
    "estimate": "float64",
    "std_error": "float64",
    "conf_low": "float64",
    "conf_high": "float64",
    "p_value": "float64",
    "n_obs": "Int64",
    "n_treated": "Int64",
    "n_control": "Int64",
    "status": "object",
    "note": "object",
    "term": "object",
    "band_low": "float64",
    "band_high": "float64",
}


class EstimationError(ValueError):
    """The data or the options do not allow the estimate; the message says why and what to do."""


@dataclass(frozen=True)
class Result:
    """An estimator's answer.

    Attributes:
        method: The estimator's name in `fne estimate`.
        table: The tidy table.
        details: Further tables by name, such as weights, balance or the rows left out.
        notes: What a reader must know to interpret the table.
    """

    method: str
    table: pd.DataFrame
    details: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def effects_table(rows: Iterable[Mapping[str, Any]] | Mapping[str, Any]) -> pd.DataFrame:
    """The tidy table of effects, from a list of rows or a mapping of equally long columns.

    Columns that are not given are empty, except that `status` is "ok".
    """
    if isinstance(rows, Mapping):
        given = dict(rows)
    else:
        rows = list(rows)
        given = {name: [row.get(name) for row in rows] for name in set().union(*rows)}
    if unknown := given.keys() - EFFECT_COLUMNS.keys():
        raise KeyError(f"not columns of a table of effects: {sorted(unknown)}")

    length = len(given.get("estimand", ()))
    absent = np.full(length, None)
    columns = {
        name: pd.array(given.get(name, absent), dtype=dtype)
        for name, dtype in EFFECT_COLUMNS.items()
    }
    columns["status"][pd.isna(columns["status"])] = OK
    columns["note"][pd.isna(columns["note"])] = ""
    return pd.DataFrame(columns, copy=False)


def not_estimable(reason: str, estimand: str = "att") -> pd.DataFrame:
    """The one row that stands for a specification that cannot be estimated."""
    return effects_table([{"estimand": estimand, "status": NOT_ESTIMABLE, "note": reason}])
