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
# Each flaw is of the size that biases Callaway-Sant'Anna by three standard errors.
FLAWS = {
    "diverging trends": replace(_BASE, trend=0.135),
    "a dip before treatment": replace(_BASE, dip=0.335),
    "selective exit": replace(_BASE, rescue=0.285, cohorts=(6,), persistence=0),
}


def grades(draws: int) -> Iterator[Row]:
    yield row("cs", "sound", replace(_BASE, growth=0.2), SOUND, draws)
    yield row(
        "cs", "sound, no effect, random exit", replace(_BASE, effect=0, closure=0.04), SOUND, draws
    )
    yield row("twfe", "sound", _BASE, SOUND, draws)
    for name, world in FLAWS.items():
        yield row("cs", name, world, FLAWED, draws)
    yield row("twfe", "diverging trends", replace(_BASE, trend=0.064), FLAWED, draws)
    yield row("sdid", "sound", Factor(4), SOUND, draws)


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
