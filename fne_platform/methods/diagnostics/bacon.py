"""Goodman-Bacon's (2021) decomposition of the static two-way fixed-effects estimate."""

from itertools import permutations

import numpy as np
import pandas as pd

from fne_platform.methods.layout import Layout


def decompose(layout: Layout) -> pd.DataFrame:
    """One row for each comparison of two cohorts, with its `estimate` and `weight`.

    The weighted mean is the estimate without covariates or weights on the units seen in every
    period; on others the decomposition does not hold. Cohorts are given by the position of their
    first treated period. `already_treated` marks controls that are under treatment throughout.
    """
    periods = np.flatnonzero(np.bincount(layout.period))
    n_periods = len(periods)
    is_complete = layout.rows_per_unit == n_periods
    onset = np.searchsorted(periods, layout.onset[is_complete])
    cohorts, cohort, sizes = np.unique(onset, return_inverse=True, return_counts=True)
    outcome = layout.outcome[is_complete[layout.unit]].reshape(-1, n_periods)
    paths = np.column_stack([np.bincount(cohort, column) / sizes for column in outcome.T])

    rows = []
    for (i, own), (j, other) in permutations(enumerate(cohorts), 2):
        first, end = (other, n_periods) if other < own else (0, other)
        if first < own < end:
            gap = paths[i] - paths[j]
            estimate = gap[own:end].mean() - gap[first:own].mean()
            weight = float(sizes[i]) * sizes[j] * (own - first) * (end - own)
            rows.append((own, other, other < own, estimate, weight))
    table = pd.DataFrame(
        rows, columns=["cohort", "control", "already_treated", "estimate", "weight"]
    )
    return table.assign(weight=table["weight"] / table["weight"].sum())


def already_treated_share(layout: Layout) -> float:
    """The weight of comparisons with units already treated; NaN if there is no comparison."""
    table = decompose(layout)
    return float(table["weight"] @ table["already_treated"]) if len(table) else np.nan
