"""Data and oracles that the frontier tests share."""

import json

import numpy as np
import pandas as pd
from scipy.optimize import linprog

RETURNS = ("vrs", "crs", "nirs", "ndrs")
ORIENTATIONS = ("output", "input")
CHARNES = {"inputs": ["x1", "x2", "x3", "x4", "x5"], "outputs": ["y1", "y2", "y3"]}
PLAIN = {"inputs": "x", "outputs": "y"}
MALMQUIST_NAMES = {
    "efficiency_change": "effch",
    "technical_change": "techch",
    "pure_change": "pech",
    "scale_change": "sech",
    "total_change": "tfpch",
}


def reference(shared, case):
    folder = shared / "reference" / case
    expected = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    return pd.read_csv(folder / "data.csv"), expected["results"]


def known_frontier(count, seed, level=1.0):
    """Units behind the frontier y = level * sqrt(x), with their true efficiency."""
    random = np.random.default_rng(seed)
    x = random.uniform(1, 10, count)
    truth = np.exp(-np.abs(random.normal(0, 0.4, count)))
    return pd.DataFrame(
        {"id": range(count), "x": x, "y": level * np.sqrt(x) * truth, "truth": truth}
    )


def textbook_score(x, y, k, returns, orientation):
    """One unit's score, from the whole envelopment programme."""
    ones, by_output = np.r_[0, np.ones(len(x))], orientation == "output"
    rows = [
        np.c_[0 * x[k] if by_output else -x[k], x.T],
        np.c_[y[k] if by_output else 0 * y[k], -y.T],
    ]
    limits = [x[k] * by_output, -y[k] * (not by_output)]
    for sign in {"vrs": (1, -1), "crs": (), "nirs": (1,), "ndrs": (-1,)}[returns]:
        rows.append(sign * ones[None])
        limits.append([sign])
    cost = (1 - ones) * (-1 if by_output else 1)
    found = linprog(cost, np.vstack(rows), np.concatenate(limits))
    if not found.success or found.x[0] < 1e-12:
        return np.nan
    return 1 / found.x[0] if by_output else found.x[0]
