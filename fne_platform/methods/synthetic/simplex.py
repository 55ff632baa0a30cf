"""Least squares over weights that are not negative and sum to 1.

Because the weights sum to 1, matching a target is the same as bringing a weighted mean of
`gaps`, each candidate less the target, close to zero. Candidates are columns.
"""

import numpy as np

_NEWTON_STEPS = 200


def closest_mix(gaps: np.ndarray, likely: np.ndarray | None = None) -> np.ndarray:
    """The weights that minimise ‖gaps @ weights‖, exactly.

    At most one more candidate than there are rows gets weight, so among many the problem is solved
    on a few, and those that would improve it join until none does. `likely` ones go first.
    """
    n_rows, n_candidates = gaps.shape
    batch = 2 * n_rows + 10
    if n_candidates <= 3 * batch:
        return _solve(gaps)

    lengths = np.sqrt(np.einsum("ij,ij->j", gaps, gaps))
    working = np.argpartition(lengths, batch)[:batch] if likely is None else likely
    floor = 1e-13 * lengths.min()
    while True:
        mix = _solve(gaps[:, working])
        miss = gaps[:, working] @ mix
        distance = np.sqrt(miss @ miss)
        if distance <= floor:
            break
        gain = (distance - miss @ gaps / distance) / np.maximum(lengths, distance)
        gain[working] = 0
        entering = np.flatnonzero(gain > 1e-12)
        if not len(entering):
            break
        if len(entering) > batch:
            entering = entering[np.argpartition(-gain[entering], batch)[:batch]]
        working = np.concatenate([working, entering])
    weights = np.zeros(n_candidates)
    weights[working] = mix
    return weights


def _solve(gaps: np.ndarray) -> np.ndarray:
    """Over u ≥ 0, ‖gaps @ u‖² + (Σu − 1)² is least at a multiple of the weights sought."""
    from scipy.optimize import nnls

    squares = np.einsum("ij,ij->j", gaps, gaps)
    nearest = squares.min()
    if nearest == 0:
        return (squares == 0) / np.count_nonzero(squares == 0)
    system = np.ones((len(gaps) + 1, gaps.shape[1]))
    np.divide(gaps, np.sqrt(nearest), out=system[:-1])
    target = np.zeros(len(system))
    target[-1] = 1
    multiple, _ = nnls(system, target, maxiter=50 * sum(system.shape))
    return multiple / multiple.sum()


def spread_mix(gaps: np.ndarray, ridge: float) -> np.ndarray:
    """The weights that minimise ‖gaps @ weights‖² + ridge ‖weights‖², for a sizeable ridge.

    Most candidates may get weight, so this takes Newton steps on the dual, whose unknown is the
    residual. The dual is piecewise quadratic: a full step that keeps the support is the solution.
    """
    scaled = gaps / np.sqrt(ridge)

    def evaluate(residual: np.ndarray) -> tuple[np.ndarray, float]:
        scores = residual @ scaled
        weights = _onto_simplex(-scores)
        return weights, (residual @ residual - weights @ weights) / 2 - scores @ weights

    residual = np.zeros(len(scaled))
    weights, value = evaluate(residual)
    for _ in range(_NEWTON_STEPS):
        support = weights > 0
        active = scaled[:, support]
        active = active - active.mean(axis=1, keepdims=True)
        slope = residual - scaled @ weights
        step = np.linalg.solve(np.eye(len(scaled)) + active @ active.T, -slope)
        for halvings in range(40):
            size = 0.5**halvings
            weights, reached = evaluate(residual + size * step)
            if not halvings and np.array_equal(weights > 0, support):
                return weights
            if reached <= value + 1e-4 * size * (slope @ step):
                break
        else:
            break
        residual, value = residual + size * step, reached
    return weights


def _onto_simplex(point: np.ndarray) -> np.ndarray:
    ranked = np.sort(point)[::-1]
    shift = ((ranked.cumsum() - 1) / np.arange(1, len(point) + 1)).max()
    return np.maximum(point - shift, 0)
