"""True effects, from both potential outcomes of every treated row."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fne_platform.demo.part import TRUTH_COLUMNS


def effect_sums(
    gains: Mapping[str, np.ndarray],
    treatments: Mapping[str, np.ndarray],
    samples: Mapping[str, np.ndarray],
) -> pd.DataFrame:
    """The summed gain and the count of treated rows, for each outcome, treatment and sample.

    Args:
        gains: For each outcome, its value with credit less its value without: units × years.
        treatments: For each treatment, the rows that are treated and observed: units × years.
        samples: For each sample, the units that belong to it.
    """
    sums = []
    for treatment, treated in treatments.items():
        rows = treated.sum(axis=1)
        for outcome, gain in gains.items():
            total = gain.sum(axis=1, where=treated)
            sums += [
                (outcome, treatment, sample, total[members].sum(), rows[members].sum())
                for sample, members in samples.items()
            ]
    return pd.DataFrame(sums, columns=["outcome", "treatment", "sample", "gain", "rows"])


def average_effects(study: str, sums: pd.DataFrame) -> pd.DataFrame:
    """The average effect on the treated, wherever some row is treated."""
    totals = sums.groupby(["outcome", "treatment", "sample"], as_index=False).sum()
    totals = totals[totals["rows"] > 0]
    return totals.assign(study=study, effect=totals["gain"] / totals["rows"])[TRUTH_COLUMNS]
