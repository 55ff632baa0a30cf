"""Simulated and reference panels for the synthetic estimators."""

import json

import numpy as np
import pandas as pd

COLUMNS = {"outcome": "y", "unit": "id", "time": "t", "cohort": "g"}


def factor_panel(starts=(13,), controls=30, periods=18, effect=2.0, noise=0.1, seed=0):
    """Two factors, on which the treated (the first units) load above the average control."""
    rng = np.random.default_rng(seed)
    units, time = len(starts) + controls, np.arange(1, periods + 1)
    loadings = rng.uniform(0, 2, (units, 2))
    loadings[: len(starts)] = rng.uniform(1.2, 1.5, (len(starts), 2))
    level = np.append(np.full(len(starts), 20.0), rng.normal(20, 1, controls))[:, None]
    start = np.append(starts, np.zeros(controls, dtype=int))[:, None]
    x = rng.normal(size=(units, periods))
    y = level + loadings @ [0.3 * time, np.sin(time)] + rng.normal(0, noise, x.shape)
    y += effect * ((start > 0) & (time >= start))
    return pd.DataFrame(
        {
            "id": np.repeat(np.arange(units), periods),
            "t": np.tile(time, units),
            "g": np.repeat(start, periods),
            "y": y.ravel(),
            "x": x.ravel(),
            "loading": np.repeat(loadings[:, 0], periods),
        }
    )


def reference(shared, name):
    folder = shared / "reference" / name
    expected = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    return pd.read_csv(folder / "data.csv"), expected["results"]


def att(result):
    (row,) = result.table[result.table["estimand"] == "att"].itertuples()
    return row


def rows(result, estimand):
    return result.table[result.table["estimand"] == estimand]


def with_stand_in(panel, unit, start):
    """The controls alone, with one of them treated."""
    controls = panel[panel["g"] == 0]
    return controls.assign(g=np.where(controls["id"] == unit, start, 0))
