"""Reference cases, and simulated panels with known effects."""

import json

import numpy as np
import pandas as pd


def reference(shared, name):
    folder = shared / "reference" / name
    expected = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    return pd.read_csv(folder / "data.csv"), expected


def rows(result, estimand):
    return result.table[result.table["estimand"] == estimand]


def only(result, estimand):
    (row,) = rows(result, estimand).itertuples()
    return row


def staggered(rng, units, periods):
    """Half of the units are treated from some period after the first."""
    unit, year = np.divmod(np.arange(units * periods), periods)
    start = np.where(rng.random(units) < 0.5, rng.integers(1, periods, units), 0)[unit]
    treated = (start > 0) & (year >= start)
    cohort = np.where(start > 0, 2000 + start, 0)
    return pd.DataFrame({"unit": unit, "year": 2000 + year, "cohort": cohort, "d": 1 * treated})


def location_scale_panel(units=150, periods=12, seed=0):
    """Treatment adds 1 to the mean and 0.5 to the s.d.: 1 + 0.5 z(τ) to quantile τ."""
    rng = np.random.default_rng(seed)
    panel = staggered(rng, units, periods)
    panel["x"] = rng.normal(size=len(panel))
    level = rng.normal(size=units)[panel["unit"]] + (panel["cohort"] > 0)
    noise = (1 + 0.5 * panel["d"]) * rng.normal(size=len(panel))
    panel["y"] = level + 0.1 * (panel["year"] - 2000) + 0.3 * panel["x"] + panel["d"] + noise
    return panel


def dosed_panel(units=600, periods=6, seed=0):
    """A loan of `size` adds 0.2 + 0.1 size from then on; larger units borrow more."""
    rng = np.random.default_rng(seed)
    panel = staggered(rng, units, periods)
    level = rng.normal(size=units)
    panel["size"] = np.exp(0.3 * level + rng.normal(0.5, 0.3, units))[panel["unit"]]
    panel["loan"] = panel["size"].where(panel["year"] == panel["cohort"], 0)
    effect = panel["d"] * (0.2 + 0.1 * panel["size"])
    noise = rng.normal(0, 0.05, len(panel))
    panel["y"] = level[panel["unit"]] + 0.1 * (panel["year"] - 2000) + effect + noise
    return panel
