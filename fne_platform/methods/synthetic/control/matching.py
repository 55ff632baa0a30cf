"""Abadie's weights: W matches the predictors, weighted by the V that best fits the outcome.

Arrays of gaps are rows × donors: each donor's value less the treated unit's.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from fne_platform.methods.synthetic.simplex import closest_mix

_EXACT = 1e-7
# How much more an aim weighs than the next, where it is to come strictly first.
_PRIORITY = 1e3
_LEAST_LOG_IMPORTANCE = np.log(1e-7)
_SEARCHES = 4


@dataclass(frozen=True)
class Match:
    """The donors' weights W, and the predictors' V where it has a say."""

    weights: np.ndarray
    importance: np.ndarray | None = None


def match(
    path: np.ndarray,
    predictors: np.ndarray,
    donor_paths: np.ndarray,
    donor_predictors: np.ndarray,
    optimize: bool = True,
) -> Match:
    """From a unit's outcomes before treatment and predictors, and the same with a donor a column.

    Without predictors, the outcomes are matched directly, which no V could better.
    """
    outcome_gaps = _in_units_of_the_nearest(donor_paths - path[:, None])
    values = np.column_stack([predictors, donor_predictors])
    varies = np.ptp(values, axis=1) > 1e-12 * np.abs(values).max(axis=1)
    gaps = (donor_predictors - predictors[:, None])[varies]
    gaps /= values[varies].std(axis=1, ddof=1, keepdims=True)
    if not varies.any():
        return Match(_best_exact_match(gaps, outcome_gaps))

    weights = closest_mix(gaps)
    if np.linalg.norm(gaps @ weights) <= _EXACT:
        return Match(_best_exact_match(_in_units_of_the_nearest(gaps), outcome_gaps))
    importance = np.zeros(len(predictors))
    importance[varies] = 1
    if optimize and len(gaps) > 1:
        search = _Search(gaps, outcome_gaps, weights)
        search.run()
        weights, importance[varies] = search.weights, search.importance
    return Match(weights, importance / importance.sum())


def _in_units_of_the_nearest(gaps: np.ndarray) -> np.ndarray:
    """Rescaled so that the donors likely to get weight lie at a distance of about 1."""
    squares = np.einsum("ij,ij->j", gaps, gaps)
    rank = min(len(gaps), len(squares) - 1)
    return gaps / np.sqrt(np.partition(squares, rank)[rank] or squares.max() or 1)


def _best_exact_match(gaps: np.ndarray, outcome_gaps: np.ndarray) -> np.ndarray:
    """Inside the donors' hull many W match the predictors, whatever V is.

    The fit of the outcome breaks the tie. If that is perfect too, the nearest donors do, as in
    Abadie and L'Hour (2021), so that the answer does not hang on the order of the donors.
    """
    aims = np.vstack([_PRIORITY * gaps, outcome_gaps])
    weights = closest_mix(aims)
    if np.linalg.norm(aims @ weights) <= _EXACT:
        distances = np.einsum("ij,ij->j", gaps, gaps)
        distances += np.einsum("ij,ij->j", outcome_gaps, outcome_gaps)
        nearest = closest_mix(np.vstack([aims, distances / _PRIORITY]))
        support = np.flatnonzero(nearest)
        exact = closest_mix(aims[:, support])
        if np.linalg.norm(aims[:, support] @ exact) <= _EXACT:
            nearest[support] = exact
        return nearest
    return weights


class _Search:
    """The outer problem: not convex, so several descents start from the best of many trials."""

    def __init__(self, gaps: np.ndarray, outcome_gaps: np.ndarray, weights: np.ndarray) -> None:
        self.gaps, self.outcome_gaps = gaps, outcome_gaps
        self.weights, self.importance = weights, np.ones(len(gaps))
        self.loss = np.inf
        self.tried = weights > 0

    def run(self) -> None:
        from scipy.optimize import minimize

        lowest = self._log_loss(self.outcome_gaps @ closest_mix(self.outcome_gaps))
        trials = _trial_points(len(self.gaps))
        losses = [self._solve(point)[0] for point in trials]
        bounds = [(_LEAST_LOG_IMPORTANCE, 0)] * len(self.gaps)
        for index in dict.fromkeys([*np.argsort(losses, kind="stable")[: _SEARCHES - 1], 0]):
            if self.loss > lowest + 1e-6:
                options = {"maxfun": 80, "ftol": 1e-5, "maxls": 10}
                start = trials[index]
                minimize(self._slope, start, jac=True, bounds=bounds, options=options)

    @staticmethod
    def _log_loss(misses: np.ndarray) -> float:
        return float(np.log(misses @ misses + _EXACT**2))

    def _solve(self, log_importance: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The loss, and the donors with weight and their weights. Keeps the best so far."""
        importance = np.exp(log_importance)
        weights = closest_mix(self.gaps * np.sqrt(importance)[:, None], np.flatnonzero(self.tried))
        support = np.flatnonzero(weights)
        self.tried[support] = True
        loss = self._log_loss(self.outcome_gaps[:, support] @ weights[support])
        if loss < self.loss:
            self.loss, self.weights, self.importance = loss, weights, importance
        return loss, support, weights[support]

    def _slope(self, log_importance: np.ndarray) -> tuple[float, np.ndarray]:
        """The gradient follows from the inner problem's first-order conditions on its support."""
        loss, support, weights = self._solve(log_importance)
        gaps, outcome_gaps = self.gaps[:, support], self.outcome_gaps[:, support]
        importance = np.exp(log_importance)
        conditions = np.ones((len(support) + 1, len(support) + 1))
        conditions[:-1, :-1], conditions[-1, -1] = (gaps.T * importance) @ gaps, 0
        pull = np.append(2 * (outcome_gaps @ weights) @ outcome_gaps / np.exp(loss), 0)
        adjoint = np.linalg.lstsq(conditions, pull, rcond=None)[0][:-1]
        return loss, -importance * (gaps @ adjoint) * (gaps @ weights)


@cache
def _trial_points(size: int) -> np.ndarray:
    """Equal importance, then points that are the same for every fit, whatever its seed."""
    rng = np.random.default_rng(0)
    count = 20 + 6 * size
    points = rng.uniform(0.2, 1, (count, 1)) * rng.uniform(_LEAST_LOG_IMPORTANCE, 0, (count, size))
    return np.vstack([np.zeros(size), points - points.max(axis=1, keepdims=True)])
