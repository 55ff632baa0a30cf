"""Rambachan and Roth's (2023) intervals under relative magnitudes.

After treatment, the gap in trends may change in each period by at most M times its largest change
before. The interval is the union, over which change was the largest and its sign, of the effects
that the conditional least-favourable hybrid test of Andrews, Roth and Pakes (2023) accepts.

That test is a linear programme for each candidate effect, but here its dual vertices are known,
so none is solved. With `b` the signed largest change and `h` the sum of the path's `reach`, they
say that the estimate exceeds the candidate by at most M·h·b, that it falls short of it by at most
as much, and that `b` is not negative.
"""

import numpy as np
from scipy import special

from fne_platform.methods.diagnostics.path import EventPath

MOST_MAGNITUDE = 64.0

_LEVEL = 0.05
_FIRST_STAGE = _LEVEL / 10
_SECOND_STAGE = (_LEVEL - _FIRST_STAGE) / (1 - _FIRST_STAGE)
_ANGLES = np.linspace(0, 2 * np.pi, 180, endpoint=False)
_CANDIDATES = 401
_HALVINGS = 16


def robust_interval(path: EventPath, magnitude: float) -> tuple[float, float]:
    """The 95% interval for the mean effect after treatment. The path needs a lead."""
    test = _HybridTest(path, magnitude)
    estimate, error = path.mean(path.weights)
    largest = (np.abs(path.effects) + 4 * np.sqrt(np.diag(path.covariance)))[path.before].max()
    radius = magnitude * path.reach.sum() * largest + 4 * error
    coarse, step = np.linspace(estimate - radius, estimate + radius, _CANDIDATES, retstep=True)
    inside = coarse[test.accepts(coarse)]
    fine = np.linspace(inside[[0, -1]], inside[[0, -1]] + [-step, step], 51).ravel()
    inside = fine[test.accepts(fine)]
    return float(inside.min()), float(inside.max())


def breakdown_value(path: EventPath) -> float:
    """The smallest magnitude at which zero is accepted, up to `MOST_MAGNITUDE`."""

    def holds_zero(magnitude: float) -> bool:
        return bool(_HybridTest(path, magnitude).accepts(np.zeros(1))[0])

    if holds_zero(0):
        return 0.0
    low, high = 0.0, MOST_MAGNITUDE
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if holds_zero(middle) else (middle, high)
    return high


class _HybridTest:
    """Arrays run over the cases of the union (a lead and a sign), then over the three vertices."""

    def __init__(self, path: EventPath, magnitude: float) -> None:
        identity = np.eye(len(path.times))
        changes = np.diff(identity[~path.before], axis=0, prepend=0)
        bounds = magnitude * np.vstack([identity[path.before], -identity[path.before]])[:, None]

        def errors(moments: np.ndarray) -> np.ndarray:
            variances = np.sum(moments @ path.covariance * moments, axis=-1)
            return np.sqrt(np.maximum(variances, np.finfo(float).tiny))

        upward, downward = errors(changes - bounds), errors(-changes - bounds)
        drift = path.reach.sum() * bounds[:, 0]
        vertices = np.stack([path.weights - drift, -path.weights - drift, -2 * bounds[:, 0]], 1)
        scales = np.column_stack(
            [upward @ path.reach, downward @ path.reach, (upward + downward).min(axis=1)]
        )
        vertices /= scales[..., None]
        self.at_zero = vertices @ path.effects
        self.slopes = np.array([-1, 1, 0]) / scales
        self.covariance = vertices @ path.covariance @ vertices.transpose(0, 2, 1)
        self.ceiling = _least_favourable(self.covariance)

    def accepts(self, candidates: np.ndarray) -> np.ndarray:
        values = self.at_zero + candidates[:, None, None] * self.slopes
        cases, best, statistic = np.arange(len(self.ceiling)), values.argmax(2), values.max(2)
        variance = self.covariance[cases, best, best]
        with np.errstate(divide="ignore", invalid="ignore"):
            # The range of the statistic over which its vertex stays the largest.
            pull = self.covariance[cases, best] / variance[..., None]
            crossing = (values - pull * statistic[..., None]) / (1 - pull)
            low = np.where(pull < 1 - 1e-9, crossing, -np.inf).max(axis=2)
            high = np.minimum(np.where(pull > 1 + 1e-9, crossing, np.inf).min(axis=2), self.ceiling)
            tails = special.ndtr(-np.array([low, statistic, high]) / np.sqrt(variance))
            is_likely = tails[1] - tails[2] >= _SECOND_STAGE * (tails[0] - tails[2])
        return ((statistic <= 0) | ((statistic <= self.ceiling) & is_likely)).any(axis=1)


def _least_favourable(covariance: np.ndarray) -> np.ndarray:
    """The first stage's critical value: a quantile of the largest of three normal variables.

    They span a plane, so its tail is an integral over directions, and needs no simulation.
    """
    values, vectors = np.linalg.eigh(covariance)
    loadings = vectors[..., 1:] * np.sqrt(np.maximum(values[:, None, 1:], 0))
    heights = (loadings @ np.array([np.cos(_ANGLES), np.sin(_ANGLES)])).max(axis=1)
    rates = 0.5 / np.maximum(heights, 1e-9) ** 2
    # The logarithm of the tail is convex in the squared value, so Newton's steps rise to the root.
    squared = 1 / rates.min(axis=1, keepdims=True)
    for _ in range(6):
        terms = np.exp(-rates * squared)
        tail = terms.mean(axis=1, keepdims=True)
        squared += np.log(tail / _FIRST_STAGE) * tail / (rates * terms).mean(axis=1, keepdims=True)
    return np.sqrt(squared[:, 0])
