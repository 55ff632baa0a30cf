"""Simar and Wilson's (1998) smoothed bootstrap of DEA scores.

It works on the logarithm of the distance to the frontier. Distances of ten or a hundred are common
in credit data, and one bandwidth cannot serve both them and the units near the frontier otherwise.
"""

from dataclasses import replace

import numpy as np
from joblib import Parallel, delayed

from fne_platform.methods.frontier.programmes import Floats, Solutions
from fne_platform.methods.frontier.technology import Technology

COLUMNS = ("corrected_efficiency", "conf_low", "conf_high")
_IQR_OF_NORMAL = 1.349


def bootstrap_scores(
    technology: Technology, scores: Solutions, reps: int, seed: int
) -> dict[str, Floats]:
    """Bias-corrected scores and 95% intervals; NaN if every unit is on the frontier."""
    distance = -np.log(scores.value)
    if not (distance > 0).any():
        return dict.fromkeys(COLUMNS, np.full(distance.size, np.nan))
    seeds = np.random.SeedSequence(seed).spawn(reps)
    replicas = Parallel()(delayed(_replica)(technology, scores, seed) for seed in seeds)
    # How far each replica's frontier falls short of the frontier from which it was drawn.
    shortfall = np.maximum(distance + np.log(replicas), 0)
    ends = np.quantile(shortfall, [0.975, 0.025], axis=0, method="weibull")
    corrections = (shortfall.mean(axis=0), *ends)
    return {
        name: scores.value * np.exp(-correction)
        for name, correction in zip(COLUMNS, corrections, strict=True)
    }


def _replica(technology: Technology, scores: Solutions, seed: np.random.SeedSequence) -> Floats:
    """The real units' scores against a sample drawn anew behind the estimated frontier."""
    scored = ~np.isnan(scores.value)
    drawn = _smooth_draw(-np.log(scores.value[scored]), np.random.default_rng(seed))
    units = technology.units.copy()
    units[scored] = technology.moved(units[scored], scores.value[scored] * np.exp(drawn))
    themselves = np.arange(len(units))[:, None]
    return (
        replace(technology, units=units).scores(technology.units, themselves, scores.prices).value
    )


def _smooth_draw(distance: Floats, random: np.random.Generator) -> Floats:
    """Draws from a kernel density of the distances, reflected at zero and of equal variance.

    The zeros are left out. DEA itself creates them, and drawing them makes intervals too short.
    """
    inside = distance[distance > 0]
    spread = np.sqrt(np.mean(inside**2))
    # Silverman's rule, on the reflected distances.
    bandwidth = 0.9 * min(spread, 2 * np.median(inside) / _IQR_OF_NORMAL) * distance.size**-0.2
    noisy = random.choice(inside, distance.size) + random.normal(0, bandwidth, distance.size)
    return np.abs(noisy) / np.hypot(1, bandwidth / spread)
