"""How often a design comes out supported: when it is sound, and when it is not."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from fne_platform.methods.catalog import estimator
from fne_platform.methods.diagnostics.gathering import diagnose
from fne_platform.methods.diagnostics.rules import SUPPORTED, judge
from validation.harness import Row, repeat
from validation.worlds import COLUMNS, Factor, Staggered

HEADER = ("Estimator", "Design", "Bias, in standard errors", "Supported", "Target")
SOUND, FLAWED = (0.8, 1.0), (0.0, 0.1)

_BASE = Staggered()
_SINGLE = replace(_BASE, cohorts=(6,))
# Each flaw is of the size that biases its estimator by about three standard errors.
DESIGNS = (
    ("cs", "sound", replace(_BASE, growth=0.2), SOUND),
    ("cs", "sound, no effect, random exit", replace(_BASE, effect=0, closure=0.04), SOUND),
    ("cs", "diverging trends", replace(_BASE, trend=0.135), FLAWED),
    ("cs", "diverging trends, one cohort", replace(_SINGLE, trend=0.121), FLAWED),
    ("cs", "a dip before treatment", replace(_BASE, dip=0.335), FLAWED),
    ("cs", "a dip before treatment, one cohort", replace(_SINGLE, dip=0.363), FLAWED),
    ("cs", "selective exit", replace(_SINGLE, rescue=0.285, persistence=0), FLAWED),
    ("twfe", "sound", _BASE, SOUND),
    ("twfe", "diverging trends", replace(_BASE, trend=0.064), FLAWED),
    ("sdid", "sound", Factor(4), SOUND),
    ("sdid", "diverging trends", Factor(4, trend=0.07), FLAWED),
)


def grades(draws: int) -> Iterator[Row]:
    return (row(*design, draws) for design in DESIGNS)


def row(
    method: str, design: str, world: Staggered | Factor, target: tuple[float, float], draws: int
) -> Row:
    trials = repeat(f"{method} {design}", partial(_trial, method, world), draws)
    errors, std_errors, supported = np.array(trials).T
    bias = f"{errors.mean() / std_errors.mean():+.1f}"
    return Row((f"`{method}`", design, bias), supported.mean(), target)


def _trial(
    method: str, world: Staggered | Factor, rng: np.random.Generator
) -> tuple[float, float, bool]:
    data = world.draw(rng)
    options = COLUMNS | {"cs": {"reps": 0}, "sdid": {"reps": 50}}.get(method, {})
    ((_, evidence),) = diagnose(estimator(method)(data, **options), data, options, bounds=False)
    error = evidence.effect.estimate - data["gain"][data["treated"]].mean()
    return error, evidence.effect.std_error, judge(evidence).grade == SUPPORTED
