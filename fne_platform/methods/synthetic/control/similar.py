"""Narrowing a donor pool: to the treated unit's cluster, and to donors without later shocks."""

import warnings
from collections.abc import Callable

import numpy as np

_MAD_TO_STD_DEV = 1.4826
_OUTLYING_DEVIATIONS = 3
_MOST_TRAJECTORY_CLUSTERS = 6
FEWEST_IN_A_CLUSTER = 10


def mixture_classifier(
    values: np.ndarray, most_clusters: int, seed: int
) -> Callable[[np.ndarray], np.ndarray]:
    """What gives the cluster of rows like these, in the Gaussian mixture of lowest BIC."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.mixture import GaussianMixture

    centre, scale = values.mean(axis=0), values.std(axis=0)
    scale[scale == 0] = 1
    scores = (values - centre) / scale
    most = max(1, min(most_clusters, len(np.unique(values, axis=0)) // FEWEST_IN_A_CLUSTER))
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        mixtures = [
            GaussianMixture(count, random_state=seed).fit(scores) for count in range(1, most + 1)
        ]
    best = min(mixtures, key=lambda mixture: mixture.bic(scores))
    return lambda rows: best.predict((rows - centre) / scale)


def later_outliers(ticks: np.ndarray, paths: np.ndarray, start: int, seed: int) -> np.ndarray:
    """Which donors end far from the others that began alike. It looks at later outcomes."""
    before = ticks < start
    labels = _trajectory_clusters(trajectory_measures(ticks[before], paths[:, before]), seed)
    outlying = np.zeros(len(paths), dtype=bool)
    for label in np.unique(labels):
        later = paths[labels == label][:, ~before]
        distance = np.linalg.norm(later - later.mean(axis=0), axis=1)
        excess = distance - np.median(distance)
        deviation = _MAD_TO_STD_DEV * np.median(np.abs(excess))
        outlying[labels == label] = excess > _OUTLYING_DEVIATIONS * deviation + 1e-9 * distance
    return outlying


def trajectory_measures(ticks: np.ndarray, paths: np.ndarray) -> np.ndarray:
    """The 24 measures of change of Leffondré et al. (2004), for each path; 0 where undefined."""
    mean, spread = paths.mean(axis=1), paths.std(axis=1, ddof=1)
    change = paths[:, -1] - paths[:, 0]
    time = ticks - ticks.mean()
    slope = paths @ time / (time @ time)
    steps, bends = np.diff(paths, axis=1), np.diff(paths, n=2, axis=1)
    step_spread = steps.std(axis=1, ddof=1)
    mean_step, largest_step = np.abs(steps).mean(axis=1), np.abs(steps).max(axis=1)
    mean_bend, largest_bend = np.abs(bends).mean(axis=1), np.abs(bends).max(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        measures = [
            *(np.ptp(paths, axis=1), mean, spread, spread / mean),
            *(change, change / np.ptp(ticks), change / paths[:, 0], change / mean),
            *(slope, (slope * time.std(ddof=1) / spread) ** 2),
            *(steps.max(axis=1), step_spread, (steps / np.diff(ticks)).std(axis=1, ddof=1)),
            *(mean_step, largest_step, largest_step / mean, largest_step / slope),
            *(step_spread / slope, bends.mean(axis=1), mean_bend, largest_bend),
            *(largest_bend / mean, largest_bend / mean_step, mean_bend / mean_step),
        ]
    return np.nan_to_num(np.column_stack(measures), nan=0, posinf=0, neginf=0)


def _trajectory_clusters(measures: np.ndarray, seed: int) -> np.ndarray:
    """K-means on one measure for each factor, with K by the Calinski-Harabasz index."""
    from sklearn.cluster import KMeans
    from sklearn.metrics import calinski_harabasz_score

    # Ratios to a slope near zero are unbounded, and would each take a cluster of their own.
    measures = measures.clip(*np.quantile(measures, [0.01, 0.99], axis=0))
    measures = measures[:, np.ptp(measures, axis=0) > 1e-9 * np.abs(measures).max(axis=0)]
    one_cluster = np.zeros(len(measures), dtype=int)
    if not measures.shape[1]:
        return one_cluster
    scores = (measures - measures.mean(axis=0)) / measures.std(axis=0)
    scores = scores[:, _leading_measures(scores)]
    most = min(_MOST_TRAJECTORY_CLUSTERS, len(np.unique(scores, axis=0)) // FEWEST_IN_A_CLUSTER)
    candidates = [
        KMeans(count, n_init=3, random_state=seed).fit_predict(scores)
        for count in range(2, most + 1)
    ]
    return max(
        candidates, key=lambda labels: calinski_harabasz_score(scores, labels), default=one_cluster
    )


def _leading_measures(scores: np.ndarray) -> np.ndarray:
    """The measure that loads most on each varimax factor with an eigenvalue above 1."""
    from statsmodels.multivariate.factor_rotation import rotate_factors

    values, vectors = np.linalg.eigh(scores.T @ scores / len(scores))
    kept = values >= min(1, values[-1])
    loadings, _ = rotate_factors(vectors[:, kept] * np.sqrt(values[kept]), "varimax")
    return np.unique(np.abs(loadings).round(9).argmax(axis=0))
