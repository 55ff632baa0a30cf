"""The account of what an estimate left out."""

from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd


class Loss(NamedTuple):
    """Rows left out for one reason, and the units that lost their last row with them."""

    reason: str
    rows: int
    units: int


def funnel_table(losses: Iterable[Loss]) -> pd.DataFrame:
    table = pd.DataFrame([loss for loss in losses if loss.rows], columns=list(Loss._fields))
    return table.astype({"rows": "int64", "units": "int64"})
