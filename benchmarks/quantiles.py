"""Quantiles via moments against statspai's `mmqreg`, which fits one quantile a call."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
import statspai

from benchmarks.harness import Row, main, speed_row, timed
from benchmarks.panel import COLUMNS, agreement, figures, simulate
from fne_platform.methods import quantile_effects

QUANTILES = (0.1, 0.25, 0.5, 0.75, 0.9)


def by_statspai(panel: pd.DataFrame) -> np.ndarray:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About singletons and scales, which we report too.
        fits = [
            statspai.mmqreg(
                panel, "y", ["d", "z"], absorb=["id", "year"], quantile=level, vce="cluster id"
            )
            for level in QUANTILES
        ]
    return np.array([(fit.params["d"], fit.std_errors["d"]) for fit in fits])


def rows(quick: bool) -> Iterator[Row]:
    n_firms = 2_000 if quick else 100_000
    panel = simulate(n_firms)
    result, ours = timed(
        lambda: quantile_effects(panel, **COLUMNS, covariates=["z"], quantiles=QUANTILES), repeats=2
    )
    answer, theirs = timed(lambda: by_statspai(panel), repeats=2)
    yield speed_row(
        f"Quantiles via moments, 5 quantiles, {n_firms:,} firms",
        ours,
        "statspai",
        theirs,
        target=5,
        agreement=agreement(figures(result, "att_quantile"), answer, tolerance=1e-5),
    )


if __name__ == "__main__":
    main(rows)
