"""Whether the treated moved with their controls before treatment, and how well that is known."""

from typing import NamedTuple

import numpy as np
from scipy import special

from fne_platform.methods.diagnostics.path import EventPath
from fne_platform.methods.panel.inference import joint_test
from fne_platform.methods.panel.sample import FEW_CLUSTERS

MOST_LEADS = 12
POWER = 0.8
_CLUSTERS_PER_LEAD = 5


class Pretrends(NamedTuple):
    """The tests before treatment.

    Attributes:
        p_value: Of the Wald test that all the effects before treatment are zero.
        trend: The linear trend, for each period.
        dip_p_value: Of the test for a change in the last period alone.
        horizon: What a trend of 1 adds to the mean effect.
        continued_drift: What the largest change before treatment adds to it, if it goes on.
        effect: The mean effect, and `effect_error` its standard error.
    """

    n_leads: int
    p_value: float
    trend: float
    trend_error: float
    trend_p_value: float
    dip_p_value: float
    horizon: float
    continued_drift: float
    effect: float
    effect_error: float

    def detectable_trend(self, level: float) -> float:
        """The smallest linear trend that its test, at this level, finds with `POWER`."""
        return float(special.ndtri(1 - level / 2) + special.ndtri(POWER)) * self.trend_error


def with_reliable_leads(path: EventPath, n_clusters: int) -> EventPath:
    """The path without the distant leads that would make a Wald test reject by itself.

    Those are the leads that rest on few units, and any beyond what the clusters can carry.
    """
    nearest_first = np.flatnonzero(path.before)[::-1]
    sizes = path.n_treated[nearest_first]
    is_solid = sizes >= min(FEW_CLUSTERS, sizes.max(initial=0))
    count = np.clip(n_clusters // _CLUSTERS_PER_LEAD, 2, MOST_LEADS)
    kept = ~path.before
    kept[nearest_first[is_solid][:count]] = True
    return path.take(kept)


def examine_pretrends(path: EventPath, n_clusters: int) -> Pretrends | None:
    """None if no effect before treatment can be tested.

    The joint test spreads its power over every shape. Two further tests aim at the shapes that
    selection into credit is known to take: a trend, and a dip just before treatment.
    """
    leads = path.take(path.before)
    joint = joint_test(path.effects, path.covariance, path.before)
    if "p_value" not in joint:
        return None
    count = len(leads.times)
    degrees = max(n_clusters - count, 1)
    # The weights of a test come from the same few clusters as its variance.
    inflation = max(n_clusters - 1, 1) / degrees
    trend, trend_error = _fit_shape(leads, np.ones(count), inflation)
    dip, dip_error = _fit_shape(leads, np.eye(count)[-1], inflation)
    trend_p_value, dip_p_value = 2 * special.stdtr(
        degrees, -np.abs([trend / trend_error, dip / dip_error])
    )
    horizon = float(path.reach.sum())
    return Pretrends(
        count,
        float(joint["p_value"]),
        trend,
        trend_error,
        trend_p_value,
        dip_p_value,
        horizon,
        horizon * float(np.abs(leads.effects).max()),
        *path.mean(path.weights),
    )


def _fit_shape(leads: EventPath, shape: np.ndarray, inflation: float) -> tuple[float, float]:
    """The multiple of a shape that fits best by generalized least squares, and its error."""
    weights = np.linalg.solve(leads.covariance, shape)
    precision = weights @ shape
    return float(weights @ leads.effects / precision), inflation / float(np.sqrt(precision))
