"""Small weighted least-squares systems, one for each cell of a batch, solved together."""

import numpy as np

from fne_platform.methods.panel.regression import COLLINEAR

_PROFILES_AT_ONCE = 1024
# Keeps a system solvable when the weights of some direction have all but vanished.
_RIDGE = 1e-14


def grams(x: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """X' diag(w) X for each row w of `weights`, as one product with the pairs of regressors."""
    k = x.shape[1]
    left, right = np.triu_indices(k)
    upper = np.zeros((len(weights), len(left)))
    for first in range(0, len(x), _PROFILES_AT_ONCE):
        chunk = slice(first, first + _PROFILES_AT_ONCE)
        columns = np.ascontiguousarray(x[chunk].T)
        pairs = columns[left]
        pairs *= columns[right]
        upper += weights[:, chunk] @ pairs.T
    place = np.empty((k, k), dtype=np.intp)
    place[left, right] = place[right, left] = np.arange(len(left))
    return upper[:, place]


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
