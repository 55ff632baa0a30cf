"""The Parente-Santos Silva (2016) test for correlation within clusters, at the median."""

from collections.abc import Sequence

import numpy as np

from fne_platform.methods.distribution.regression import Regression
from fne_platform.methods.distribution.sample import cluster_sums
from fne_platform.methods.layout import Covariate, Layout

MOST_STEPS = 30
# The search ends once the signs' explained sum of squares, per regressor, falls below this. At the
# true coefficients it would be about 1.
SIGNS_EXPLAINED = 0.25


def intracluster_statistic(layout: Layout, regressors: Sequence[Covariate]) -> float:
    """A standard normal statistic if the errors of a cluster are uncorrelated; NaN if undefined.

    The median regression is pooled and unweighted: removing unit effects would by itself
    correlate the residuals of a unit.
    """
    scores = _median_scores(Regression(regressors, np.ones(layout.n_rows)), layout.outcome)
    variance = scores @ scores / len(scores)
    if variance < 1e-12:
        return np.nan
    sizes = cluster_sums(layout, np.ones(layout.n_rows))
    cross_products = cluster_sums(layout, scores) ** 2 - cluster_sums(layout, scores**2)
    standardised = cross_products / (variance * np.sqrt(2 * sizes * (sizes - 1)))
    return float(standardised.sum() / np.sqrt(len(standardised)))


def _median_scores(regression: Regression, outcome: np.ndarray) -> np.ndarray:
    """The signs of a median regression's residuals, less the part that its regressors explain.

    That part vanishes at the exact solution for a continuous outcome. Removing it spares an exact
    linear programme, and keeps the test valid where the outcome has ties, as counts of jobs do.
    """
    residuals = regression.fit(outcome)[1]
    residuals -= np.median(residuals)
    loss = np.abs(residuals).mean()
    step, rounding = loss, 1e-9 * loss
    for _ in range(MOST_STEPS):
        signs = np.where(residuals < -rounding, -1.0, 1.0)
        scores = regression.fit(signs)[1]
        direction = signs - scores
        if direction @ direction < SIGNS_EXPLAINED * (regression.rank + 1):
            break
        while np.abs(residuals - step * direction).mean() >= loss:
            step /= 2
            if step <= 1e6 * rounding:
                return scores
        residuals -= step * direction
        loss = np.abs(residuals).mean()
    return scores
