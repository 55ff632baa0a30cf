"""Averages of cohort × period effects: overall, by event time, by cohort and by period."""

from dataclasses import dataclass

import numpy as np

from fne_platform.methods.layout import Clock
from fne_platform.methods.panel.inference import Row


@dataclass(frozen=True)
class Cells:
    """Cohort × period cells that have an estimate.

    Attributes:
        start: The tick at which the cell's cohort is first treated.
        tick: The tick of its period.
        size: Its weight in averages.
        n_treated: Its treated units.
        n_in_cohort: Distinct units of its cohort in any of the cells after treatment.
    """

    start: np.ndarray
    tick: np.ndarray
    size: np.ndarray
    n_treated: np.ndarray
    n_in_cohort: np.ndarray

    @property
    def event_time(self) -> np.ndarray:
        return self.tick - self.start


@dataclass(frozen=True)
class Averages:
    """Row r is Σ share[r] · size · effect, where `share` is scaled so that the weights sum to 1."""

    rows: list[Row]
    share: np.ndarray
    size: np.ndarray

    @property
    def weights(self) -> np.ndarray:
        return self.share * self.size

    def places(self, estimand: str) -> np.ndarray:
        return np.flatnonzero([row["estimand"] == estimand for row in self.rows])

    @property
    def event_times(self) -> np.ndarray:
        return np.array([self.rows[place]["event_time"] for place in self.places("att_event")], int)

    def sensitivity(self, effects: np.ndarray) -> np.ndarray:
        """Outcomes × rows × cells: how an average moves with the size of a cell."""
        return self.share * (effects[:, None, :] - (effects @ self.weights.T)[:, :, None])


def average_cells(cells: Cells, clock: Clock, in_event_time: np.ndarray, brief: bool) -> Averages:
    """The overall effect first.

    Args:
        in_event_time: The cells that enter the averages by event time.
        brief: Give no averages by cohort or period.
    """
    after = cells.event_time >= 0
    by_cohort = {start: after & (cells.start == start) for start in np.unique(cells.start[after])}
    cohort_units = {start: cells.n_in_cohort[mask][0] for start, mask in by_cohort.items()}
    rows: list[Row] = [{"estimand": "att", "n_treated": sum(cohort_units.values())}]
    members = [after]

    def add(estimand: str, member: np.ndarray, n_treated: int, **labels: object) -> None:
        rows.append({"estimand": estimand, "n_treated": n_treated, **labels})
        members.append(member)

    for time in np.unique(cells.event_time[in_event_time]):
        mask = in_event_time & (cells.event_time == time)
        add("att_event", mask, cells.n_treated[mask].sum(), event_time=time)
    if not brief:
        for start, mask in by_cohort.items():
            add("att_cohort", mask, cohort_units[start], cohort=clock.label(start))
        for tick in np.unique(cells.tick[after]):
            mask = after & (cells.tick == tick)
            add("att_period", mask, cells.n_treated[mask].sum(), period=clock.label(tick))
        # Each cohort weighs as its mean cell does, however long it has been treated.
        evenly = np.sum([mask / mask.sum() for mask in by_cohort.values()], axis=0)
        add("att_cohort_mean", evenly, rows[0]["n_treated"])

    share = np.array(members, dtype=float)
    return Averages(rows, share / (share @ cells.size)[:, None], cells.size)


def with_plain_means(averages: Averages) -> tuple[list[Row], np.ndarray]:
    """The rows, then the plain means over event times from 0 and over periods, as combinations."""
    identity = np.eye(len(averages.rows))
    events = averages.places("att_event")[averages.event_times >= 0]
    rows, combinations = list(averages.rows), [identity]
    for name, places in (("event", events), ("period", averages.places("att_period"))):
        if len(places):
            n_treated = max(averages.rows[place]["n_treated"] for place in places)
            rows.append({"estimand": f"att_{name}_mean", "n_treated": n_treated})
            combinations.append(identity[places].mean(axis=0))
    return rows, np.vstack(combinations)


def cell_label(clock: Clock, start: int, tick: int) -> Row:
    return {
        "estimand": "att_cohort_period",
        "cohort": clock.label(start),
        "period": clock.label(tick),
        "event_time": tick - start,
    }


def in_window(event_time: np.ndarray, leads: int | None, lags: int | None) -> np.ndarray:
    first = -np.inf if leads is None else -leads
    last = np.inf if lags is None else lags
    return (event_time >= first) & (event_time <= last)
