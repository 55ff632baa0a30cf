"""Interactive fixed effects (Bai 2009), for many panels at once.

The first axis of every array runs over the panels: one for the estimate, many for a bootstrap.
Outcomes are then units × periods, and covariates regressors × units × periods.
"""

from dataclasses import dataclass

import numpy as np

_MOST_ITERATIONS = 2000


@dataclass(frozen=True)
class FactorFit:
    """The controls' model.

    Attributes:
        factors: Periods × factors, orthonormal.
        outcome: The outcome, with its gaps filled by the model.
        residuals: Zero in those gaps.
    """

    coefficients: np.ndarray
    period_effects: np.ndarray
    factors: np.ndarray
    outcome: np.ndarray
    residuals: np.ndarray
    converged: bool

    @property
    def basis(self) -> np.ndarray:
        """The factors after a constant, whose loading is the unit's own effect."""
        panels, periods, _ = self.factors.shape
        return np.concatenate([np.full((panels, periods, 1), periods**-0.5), self.factors], axis=2)

    def net(self, outcome: np.ndarray, covariates: np.ndarray) -> np.ndarray:
        """What the covariates and period effects leave of other units' outcomes."""
        return _less_covariates(outcome, covariates, self.coefficients) - self.period_effects

    def inverse_grams(self, known: np.ndarray) -> np.ndarray:
        """For each row of a mask of periods, the inverse of the basis's moments over them."""
        basis = self.basis
        panels, periods, size = basis.shape
        products = (basis[..., :, None] * basis[..., None, :]).reshape(panels, periods, -1)
        grams = (known @ products).reshape(panels, len(known), size, size)
        # A factor that is flat before treatment then gets no loading, instead of any.
        return np.linalg.inv(grams + 1e-12 * np.eye(size))

    def loadings(self, net: np.ndarray, known: np.ndarray) -> np.ndarray:
        """Of other units on the basis, from their `known` periods."""
        moments = np.where(known, net, 0) @ self.basis
        return (self.inverse_grams(known) @ moments[..., None])[..., 0]

    def gaps(self, net: np.ndarray, known: np.ndarray) -> np.ndarray:
        return net - self.loadings(net, known) @ self.basis.swapaxes(1, 2)


def fit_factors(
    outcome: np.ndarray,
    covariates: np.ndarray,
    seen: np.ndarray,
    n_factors: int,
    coefficients: np.ndarray,
    tolerance: float,
) -> FactorFit:
    """Alternates between principal components and least squares; each step lowers the loss.

    Args:
        outcome: With first guesses where it is not `seen`, which each step replaces by its fit.
        covariates: Of similar scale, with any values in the gaps.
        coefficients: Where to start.
        tolerance: It stops when a step moves the fits by this share of their residuals.
    """
    centred = _centred(covariates)
    panels, regressors, units, periods = centred.shape
    flat = centred.reshape(panels, regressors, units * periods)
    moments = flat @ flat.swapaxes(1, 2)
    has_gaps = not seen.all()
    remainder = _less_covariates(_centred(outcome), centred, coefficients)
    rounding = 1e-22 * _squares(remainder)
    converged = False
    for _ in range(_MOST_ITERATIONS):
        factors = _leading_factors(remainder, n_factors)
        moved = 0.0
        residuals = _without(remainder, factors)
        if regressors:
            loaded = (centred @ factors[:, None]).reshape(panels, regressors, units * n_factors)
            score = flat @ residuals.reshape(panels, -1, 1)
            curvature = moments - loaded @ loaded.swapaxes(1, 2)
            step = np.linalg.pinv(curvature, rcond=1e-11, hermitian=True) @ score
            moved += float(np.vdot(step, score))
            coefficients = coefficients + step[..., 0]
            remainder = _less_covariates(remainder, centred, step[..., 0])
            residuals = _without(remainder, factors)
        if has_gaps:
            misses = np.where(seen, 0, residuals)
            moved += _squares(misses)
            outcome, residuals = outcome - misses, residuals - misses
            remainder = remainder - _centred(misses)
        if converged := moved <= tolerance**2 * _squares(residuals) + rounding:
            break
    period_effects = _less_covariates(
        outcome.mean(axis=1, keepdims=True), covariates.mean(axis=2, keepdims=True), coefficients
    )
    return FactorFit(coefficients, period_effects, factors, outcome, residuals, converged)


def _less_covariates(
    outcome: np.ndarray, covariates: np.ndarray, coefficients: np.ndarray
) -> np.ndarray:
    if not coefficients.shape[1]:
        return outcome
    return outcome - np.einsum("...k,...knt->...nt", coefficients, covariates)


def _centred(values: np.ndarray) -> np.ndarray:
    values = values - values.mean(axis=-2, keepdims=True)
    values -= values.mean(axis=-1, keepdims=True)
    return values


def _squares(values: np.ndarray) -> float:
    return float(np.vdot(values, values))


def _without(values: np.ndarray, factors: np.ndarray) -> np.ndarray:
    return values - (values @ factors) @ factors.swapaxes(1, 2)


def _leading_factors(values: np.ndarray, count: int) -> np.ndarray:
    """The first right singular vectors, from the smaller of the two Gram matrices."""
    from scipy.linalg.lapack import dsyevr

    panels, units, periods = values.shape
    if not count:
        return np.zeros((panels, periods, 0))
    transposed = values.swapaxes(1, 2)
    if units < periods:
        return np.linalg.qr(transposed @ _leading_factors(transposed, count))[0]
    first = periods - count + 1
    vectors = [dsyevr(gram, range="I", il=first, iu=periods)[1] for gram in transposed @ values]
    return np.array(vectors)[:, :, ::-1]
