"""Simulated staggered panels with a known effect."""

import numpy as np
import pandas as pd

from fne_platform.methods import callaway_santanna, event_study, extended_twfe, twfe

COLUMNS = {"outcome": "y", "unit": "id", "time": "t", "cohort": "g"}
ESTIMATORS = [twfe, event_study, extended_twfe, callaway_santanna]


def simulate(
    n_units=200, cohorts=(0, 0, 2003, 2005), effect=lambda e, g: 1.0, noise=0.1, gaps=0.0, seed=0
):
    """2001 to 2007. `x`, `kind` and `region` are steady, `z` changes, and `tau` is the effect."""
    rng = np.random.default_rng(seed)
    units = pd.DataFrame(
        {
            "id": np.arange(n_units),
            "g": np.resize(cohorts, n_units),
            "level": rng.normal(size=n_units),
            "x": rng.normal(size=n_units),
            "kind": rng.choice(["a", "b", "c"], n_units),
            "region": rng.integers(15, size=n_units),
            "w": rng.uniform(0.5, 2, n_units),
        }
    )
    data = units.merge(pd.DataFrame({"t": range(2001, 2008)}), how="cross")
    data["d"] = ((data["g"] > 0) & (data["t"] >= data["g"])).astype(int)
    data["z"] = rng.normal(size=len(data))
    data["tau"] = data["d"] * effect(data["t"] - data["g"], data["g"])
    data["y"] = data["level"] + np.sin(data["t"]) + data["tau"] + rng.normal(0, noise, len(data))
    return data[rng.random(len(data)) >= gaps].reset_index(drop=True)


def rows(result, estimand):
    return result.table[result.table["estimand"] == estimand]


def att(result):
    (row,) = rows(result, "att").itertuples()
    return row


def figures(result):
    return result.table[["estimate", "std_error", "band_low"]].to_numpy()
