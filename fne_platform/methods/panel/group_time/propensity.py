"""Propensity scores for a batch of cells, by one Newton iteration over all of them."""

from dataclasses import dataclass

import numpy as np

from fne_platform.methods.panel.group_time.algebra import Regressors, independent_columns, solve

# Added to the log odds of a category without treated units, whose true value is minus infinity.
_EXCLUDED = -100.0
_LARGEST_INDEX = 50.0
_TOLERANCE = 1e-10
_MOST_STEPS = 80
_CERTAIN_ODDS = 999


@dataclass(frozen=True)
class Propensity:
    """For each cell, the odds of being treated.

    Attributes:
        coefficients: Of the log odds.
        odds: Cells × profiles.
        kept: Cells × regressors: those that are neither collinear nor empty among the controls
            that have weight.
        overlaps: Whether any weighting of the controls resembles the treated.
    """

    coefficients: np.ndarray
    odds: np.ndarray
    kept: np.ndarray
    overlaps: np.ndarray


def odds_of(index: np.ndarray) -> np.ndarray:
    """Overwrites log odds with odds, which stay finite for profiles far from a cell's own."""
    return np.exp(np.minimum(index, _LARGEST_INDEX, out=index), out=index)


def fit_propensity(
    regressors: Regressors,
    categories: np.ndarray,
    treated: np.ndarray,
    controls: np.ndarray,
    tilt: bool,
) -> Propensity:
    """By inverse probability tilting, which balances the means exactly, or by logit.

    Args:
        categories: See `Profiles.categories`.
        treated: Cells × profiles: the weight of the treated.
        controls: The same of the controls.
    """
    x = regressors.x
    target = treated @ x
    in_category = x @ categories.T
    treated_in = treated @ in_category
    # Newton's method would creep towards zero weight for the controls of such a category.
    empty = (treated_in == 0).astype(float)
    if empty.any():
        controls = controls * (empty @ in_category.T == 0)

    gram = regressors.grams(controls)
    kept = independent_columns(gram)
    solvable = kept[:, 0] & (target[:, 0] > 0)
    start = _marginal_fit(categories, treated_in, controls @ in_category, target, gram)
    coefficients = solve(gram, kept, (gram @ start[:, :, None])[:, :, 0])
    problem = _Problem(regressors, controls if tilt else controls + treated, target, tilt)
    converged = _newton(problem, coefficients, kept, np.flatnonzero(solvable))

    coefficients += _EXCLUDED * empty @ categories
    coefficients[~converged] = 0
    odds = odds_of(coefficients @ x.T)
    if not tilt:
        converged &= ~((odds > _CERTAIN_ODDS) & (treated > 0)).any(axis=1)
    return Propensity(coefficients, odds, kept, converged)


def _marginal_fit(
    categories: np.ndarray,
    treated_in: np.ndarray,
    controls_in: np.ndarray,
    target: np.ndarray,
    gram: np.ndarray,
) -> np.ndarray:
    """The log odds if the factors were independent, which is a few steps from the solution."""

    def log_ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
        defined = (above > 0) & (below > 0)
        return np.log(np.divide(above, below, out=np.ones_like(above), where=defined))

    n_treated, n_controls = target[:, :1], gram[:, 0, :1]
    start = log_ratio(treated_in * n_controls, controls_in * n_treated) @ categories
    start[:, :1] += log_ratio(n_treated, n_controls)
    return start


@dataclass(frozen=True)
class _Problem:
    """Minimises Σ weight · f(x'b) − target'b: f is exp for tilting, and log(1 + exp) for logit."""

    regressors: Regressors
    weights: np.ndarray
    target: np.ndarray
    tilt: bool

    def evaluate(
        self, cells: np.ndarray, coefficients: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Loss and gradient for each treated unit, and the Hessian's weights."""
        weights = self.weights if len(cells) == len(self.weights) else self.weights[cells]
        odds = odds_of(coefficients @ self.regressors.x.T)
        if self.tilt:
            curvature = np.multiply(odds, weights, out=odds)
            fitted = curvature @ self.regressors.x
            total = fitted[:, 0]
        else:
            both = odds + 1
            odds *= weights
            odds /= both
            fitted = odds @ self.regressors.x
            curvature = np.divide(odds, both, out=odds)
            total = np.vecdot(weights, np.log(both, out=both))
        target = self.target[cells]
        loss = (total - np.vecdot(target, coefficients)) / target[:, 0]
        return loss, (fitted - target) / target[:, :1], curvature

    def floor(self, cells: np.ndarray) -> np.ndarray:
        """A loss below this proves that the treated mean lies outside the controls' hull."""
        if not self.tilt:
            return np.full(len(cells), -np.inf)
        lightest = self.weights.min(where=self.weights > 0, initial=np.inf)
        return -np.log(self.target[cells, 0] / lightest)


def _newton(
    problem: _Problem, coefficients: np.ndarray, kept: np.ndarray, cells: np.ndarray
) -> np.ndarray:
    """Improves `coefficients` in place, halving steps that fail. Returns which cells converged."""
    converged = np.zeros(len(coefficients), dtype=bool)
    best = np.full(len(coefficients), np.inf)
    floor = np.zeros(len(coefficients))
    floor[cells] = problem.floor(cells)
    step = np.zeros_like(coefficients)
    for _ in range(_MOST_STEPS):
        if not len(cells):
            break
        trial = coefficients[cells] - step[cells]
        loss, gradient, curvature = problem.evaluate(cells, trial)
        better = loss <= best[cells] + 1e-12
        coefficients[cells[better]], best[cells[better]] = trial[better], loss[better]
        step[cells[~better]] /= 2

        done = better & (np.abs(gradient * kept[cells]).max(axis=1) < _TOLERANCE)
        converged[cells[done]] = True
        going = ~done & (loss > floor[cells])
        if (moving := going & better).any():
            these = cells[moving]
            hessian = problem.regressors.grams(curvature if moving.all() else curvature[moving])
            full = solve(hessian, kept[these], gradient[moving] * problem.target[these, :1])
            step[these] = full / np.maximum(np.abs(full).max(axis=1, keepdims=True) / 10, 1)
        cells = cells[going]
    return converged
