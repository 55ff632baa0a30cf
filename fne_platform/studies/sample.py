"""A study's rows, with an account of those left out before an estimator saw them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fne_platform.methods.layout import Loss, funnel_table
from fne_platform.methods.result import Result


@dataclass(frozen=True)
class Sample:
    """Rows of a panel whose units are in the column `unit`."""

    rows: pd.DataFrame
    unit: str
    losses: tuple[Loss, ...] = ()
    notes: tuple[str, ...] = ()

    def keep(self, kept: pd.Series | np.ndarray, reason: str) -> "Sample":
        if kept.all():
            return self
        rows = self.rows[kept]
        lost = self.rows[self.unit].nunique() - rows[self.unit].nunique()
        loss = Loss(reason, len(self.rows) - len(rows), lost)
        sample = replace(self, rows=rows, losses=(*self.losses, loss))
        return sample.noting(f"Left out {loss.rows:,} rows where {reason}.")

    def assign(self, **columns: pd.Series | np.ndarray) -> "Sample":
        """The sample with further columns, sharing those that it has."""
        rows = self.rows.copy(deep=False)
        for name, values in columns.items():
            rows[name] = values
        return replace(self, rows=rows)

    def noting(self, note: str) -> "Sample":
        return replace(self, notes=(*self.notes, note))

    def account_in(self, result: Result) -> Result:
        """The result of a fit to these rows, with their losses and notes before its own."""
        result = replace(result, notes=(*self.notes, *result.notes))
        if not self.losses:
            return result
        own = result.details.get("funnel", pd.DataFrame()).itertuples(index=False)
        funnel = funnel_table([*self.losses, *map(Loss._make, own)])
        return replace(result, details={**result.details, "funnel": funnel})
