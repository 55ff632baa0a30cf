"""The generalized propensity score, and the tests of its normality and balance."""

from dataclasses import dataclass

import numpy as np
from scipy.special import kolmogorov, ndtr

from fne_platform.methods.result import EstimationError

DOSE_GROUPS = 3
SCORE_BLOCKS = 5
# Two units for each dose group in each block, beyond the dose model's coefficients.
FEWEST_UNITS = 2 * DOSE_GROUPS * SCORE_BLOCKS


@dataclass(frozen=True)
class DoseModel:
    """A normal model of the dose, or of its logarithm: each row's mean, and their one s.d."""

    means: np.ndarray
    sigma: float

    def score(self, modelled_dose: np.ndarray | float) -> np.ndarray:
        standardised = (modelled_dose - self.means) / self.sigma
        return np.exp(-0.5 * standardised**2) / (self.sigma * np.sqrt(2 * np.pi))


def least_squares(regressors: np.ndarray, outcome: np.ndarray, weights: np.ndarray) -> np.ndarray:
    weighted = regressors.T * weights
    gram = weighted @ regressors
    scale = gram.diagonal() ** -0.5
    return scale * np.linalg.solve(gram * np.outer(scale, scale), scale * (weighted @ outcome))


def fit_dose_model(design: np.ndarray, modelled: np.ndarray, weights: np.ndarray) -> DoseModel:
    means = design @ least_squares(design, modelled, weights)
    sigma = np.sqrt(weights @ (modelled - means) ** 2 / (len(means) - design.shape[1]))
    if sigma <= 1e-9 * np.abs(modelled).max():
        raise EstimationError("The dose is the same for all, or follows from the covariates.")
    return DoseModel(means, sigma)


def normality_test(standardised: np.ndarray) -> tuple[float, float]:
    """The Kolmogorov-Smirnov distance from a standard normal, and its asymptotic p-value."""
    count = len(standardised)
    gaps = np.arange(1, count + 1) / count - ndtr(np.sort(standardised))
    distance = max(gaps.max(), 1 / count - gaps.min())
    return distance, kolmogorov(np.sqrt(count) * distance)


def balance_statistics(
    covariates: np.ndarray, modelled: np.ndarray, model: DoseModel
) -> np.ndarray:
    """t statistics, dose groups × covariates, of each group against the rest at a like score."""
    cuts = np.quantile(modelled, np.arange(1, DOSE_GROUPS) / DOSE_GROUPS)
    group = np.searchsorted(cuts, modelled)
    statistics = np.zeros((DOSE_GROUPS, covariates.shape[1]))
    for number in np.unique(group):
        inside = group == number
        # Units with the same covariates must share a block, whatever the rounding.
        score = (model.score(np.median(modelled[inside])) * model.sigma).round(9)
        edges = np.quantile(score[inside], np.arange(1, SCORE_BLOCKS) / SCORE_BLOCKS)
        statistics[number] = _blocked_t(covariates, inside, np.searchsorted(edges, score))
    return statistics


def _blocked_t(covariates: np.ndarray, inside: np.ndarray, block: np.ndarray) -> np.ndarray:
    """Differences of means within blocks, weighted by the blocks' sizes, over their errors."""
    difference, variance = np.zeros((2, covariates.shape[1]))
    for number in np.unique(block):
        values, ours = covariates[block == number], inside[block == number]
        if ours.any() and not ours.all():
            difference += len(values) * (values[ours].mean(axis=0) - values[~ours].mean(axis=0))
            inverse_sizes = 1 / ours.sum() + 1 / (~ours).sum()
            variance += len(values) ** 2 * inverse_sizes * values.var(axis=0, ddof=1)
    varies = variance > 1e-12 * len(covariates) * covariates.var(axis=0)
    return np.divide(difference, np.sqrt(variance), out=np.zeros_like(variance), where=varies)
