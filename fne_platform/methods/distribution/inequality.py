"""The Gini index."""

import numpy as np
from numpy.typing import ArrayLike


def gini(values: ArrayLike) -> float:
    """Twice the area between the Lorenz curve and the diagonal, without a small-sample factor.

    Missing values are ignored. The index is undefined, so NaN, if a value is negative or infinite
    or none is positive.
    """
    given = np.asarray(values, dtype=float)
    ordered = np.sort(given[~np.isnan(given)])
    if not len(ordered) or ordered[0] < 0 or not 0 < ordered[-1] < np.inf:
        return np.nan
    count = len(ordered)
    centred_ranks = 2 * np.arange(1, count + 1) - count - 1
    return max(float(centred_ranks @ ordered / (count * ordered.sum())), 0.0)
