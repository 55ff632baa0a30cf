"""An invented event study, which the tests and the benchmark against moderndid share."""

import numpy as np

from fne_platform.methods.diagnostics.path import EventPath


def example_path(leads=(0.03, -0.08, 0.05), lags=(0.40, 0.55, 0.62)):
    """Its errors are those of differences of AR(1) means, each with a standard error of 0.05."""
    n_pre, periods = len(leads), np.arange(len(leads) + len(lags) + 1)
    differences = np.eye(len(periods))[1:]
    differences[periods[:-1], np.minimum(periods[:-1], n_pre)] = -1
    levels = 0.05**2 * 0.5 ** np.abs(periods - periods[:, None])
    return EventPath(
        times=periods[:-1] - n_pre,
        effects=np.array([*leads, *lags]),
        covariance=differences @ levels @ differences.T,
        n_treated=100.0 - 10 * np.maximum(periods[:-1] - n_pre, 0),
    )
