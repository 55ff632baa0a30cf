"""The table of effects: averages, cells, uniform bands and tests of the pre-trends."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from fne_platform.methods.panel.aggregation import Averages, with_plain_means
from fne_platform.methods.panel.group_time.comparison import Comparisons
from fne_platform.methods.panel.group_time.plan import Plan
from fne_platform.methods.panel.inference import (
    Row,
    band_factor,
    joint_test,
    standard_errors,
    tabulate,
)

_BANDED = ("att_event", "att_cohort", "att_period", "att_cohort_period")
_UNITS_PER_LEAD = 5


class Summary:
    """What the tables of all outcomes share. Covariances are those of `joint_covariance`."""

    def __init__(
        self,
        plan: Plan,
        fit: Comparisons,
        averages: Averages,
        sample: Row,
        cell_labels: Sequence[Row],
        note: str,
    ) -> None:
        estimated = fit.overlaps[:, 0]
        rows, means = with_plain_means(averages)
        self.weights = np.zeros((len(rows), plan.n_cells))
        self.weights[:, estimated] = means @ averages.weights
        # An average errs by its cells' errors, and by that of its own estimated weights.
        self.loadings = np.hstack([self.weights, means])
        self.listed = np.lexsort([plan.tick, plan.start])[: len(cell_labels)]
        self.rows = [row | sample for row in rows] + [cell_labels[cell] for cell in self.listed]
        self.rows[0]["note"] = note
        self.events = averages.places("att_event")
        self.leads = self.events[averages.event_times < 0]
        self.cells_before = np.flatnonzero(estimated & (plan.tick < plan.start))
        self.caveat = _caveat(plan.start[self.cells_before], fit.n_treated[self.cells_before, 0])

    def table(self, effects: np.ndarray, joint: np.ndarray, reps: int, seed: int) -> pd.DataFrame:
        means, of_means = self.weights @ np.nan_to_num(effects), self._of_means(joint)
        covariance = block_diag(of_means, joint[np.ix_(self.listed, self.listed)])
        return tabulate(
            self.rows,
            np.append(means, effects[self.listed]),
            standard_errors(covariance),
            band_factors=self._band_factors(covariance, reps, seed) if reps else None,
            further=[
                joint_test(effects, joint, self.cells_before, caveat=self.caveat),
                joint_test(means, of_means, self.leads, estimand="pretrend_event_test"),
            ],
        )

    def event_covariance(self, joint: np.ndarray) -> np.ndarray:
        return self._of_means(joint)[np.ix_(self.events, self.events)]

    def _of_means(self, joint: np.ndarray) -> np.ndarray:
        return self.loadings @ joint @ self.loadings.T

    def _band_factors(self, covariance: np.ndarray, reps: int, seed: int) -> np.ndarray:
        factors = np.full(len(self.rows), np.nan)
        streams = np.random.default_rng(seed).spawn(len(_BANDED))
        for estimand, stream in zip(_BANDED, streams, strict=True):
            family = np.array([row["estimand"] == estimand for row in self.rows])
            factors[family] = band_factor(covariance[np.ix_(family, family)], reps, stream)
        return factors


def _caveat(start: np.ndarray, n_treated: np.ndarray) -> str:
    """The test over cells estimates each cohort's covariance matrix from that cohort's units."""
    if (n_treated < _UNITS_PER_LEAD * np.bincount(start)[start]).any():
        return "With cohorts this small it rejects too often; see pretrend_event_test."
    return ""
