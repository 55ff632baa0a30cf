"""Small weighted least-squares systems, one for each cell of a batch, solved together."""

import numpy as np
from scipy import sparse

from fne_platform.methods.panel.regression import COLLINEAR

# Keeps a system solvable when the weights of some direction have all but vanished.
_RIDGE = 1e-14


class Regressors:
    """Profiles × regressors, a constant first, prepared for many weighted cross-products.

    Products of dummies are sparse, and the same in neighbouring profiles that differ only in a
    continuous covariate, so their weights are summed first.
    """

    def __init__(self, x: np.ndarray, is_dummy: np.ndarray) -> None:
        self.x = x
        k = x.shape[1]
        is_discrete = np.append(True, is_dummy[1:])
        self._continuous = {j: x[:, j].copy() for j in np.flatnonzero(~is_discrete)}
        on = (x != 0) & is_discrete
        self._runs = np.flatnonzero(np.append(True, (on[1:] != on[:-1]).any(axis=1)))
        on = on[self._runs]
        columns = np.argsort(~on, axis=1, kind="stable")[:, : on.sum(axis=1).max()]
        ones = np.take_along_axis(on, columns, axis=1)
        left, right = np.triu_indices(columns.shape[1])
        run, pair = np.nonzero(ones[:, left] & ones[:, right])
        place = columns[run, left[pair]] * k + columns[run, right[pair]]
        self._pairs = sparse.csr_array((np.ones(len(run)), (place, run)), (k * k, len(on)))
        row, column = np.indices((k, k))
        self._upper = np.minimum(row, column) * k + np.maximum(row, column)

    def grams(self, weights: np.ndarray) -> np.ndarray:
        """X' diag(w) X for each row w of `weights`."""
        summed = weights
        if len(self._runs) < len(self.x):
            summed = np.add.reduceat(weights, self._runs, axis=1)
        gram = (self._pairs @ summed.T).T[:, self._upper]
        for j, values in self._continuous.items():
            gram[:, j] = gram[:, :, j] = (weights * values) @ self.x
        return gram


def independent_columns(gram: np.ndarray) -> np.ndarray:
    """Cells × regressors: whether a regressor adds anything to those before it."""
    n_cells, k, _ = gram.shape
    kept = np.zeros((n_cells, k), dtype=bool)
    factor = np.zeros_like(gram)
    for j in range(k):
        rest = gram[:, j:, j] - (factor[:, j:, :j] @ factor[:, j, :j, None])[:, :, 0]
        size = np.maximum(gram[:, j, j], COLLINEAR * gram[:, 0, 0])
        kept[:, j] = rest[:, 0] > COLLINEAR * size
        factor[:, j:, j] = rest / np.sqrt(np.where(kept[:, j], rest[:, 0], np.inf))[:, None]
    return kept


def solve(gram: np.ndarray, kept: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solutions for (… ×) cells × regressors of right sides, 0 for the regressors not kept."""
    system = gram * (kept[:, :, None] & kept[:, None, :])
    diagonal = np.arange(gram.shape[1])
    system[:, diagonal, diagonal] += np.where(kept, _RIDGE * gram[:, :1, 0] + 1e-300, 1)
    stacked = (right * kept).reshape(-1, *kept.shape).transpose(1, 2, 0)
    return np.linalg.solve(system, stacked).transpose(2, 0, 1).reshape(right.shape)
