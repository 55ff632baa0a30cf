"""Which units and periods each cohort × period effect compares."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from fne_platform.methods.layout import Layout
from fne_platform.methods.panel.aggregation import in_window
from fne_platform.methods.panel.sample import Control

BasePeriod = Literal["varying", "universal"]


@dataclass(frozen=True)
class Side:
    """The observations that each cell draws from one period, `at`, with that period's covariates.

    A panel has one side, whose value is the change from `at` to `other` in the units seen in
    both. Repeated cross-sections have two, whose value is the outcome, and `other` is `at`.
    Values are multiplied by `sign`, so that a cell's effect is the sum of its sides'.
    """

    at: np.ndarray
    other: np.ndarray
    sign: np.ndarray
    differenced: bool


@dataclass(frozen=True)
class Plan:
    """Cells, sorted by their earlier period, and the role of each group of units in them.

    Attributes:
        start: For each cell, the tick at which its cohort is first treated.
        tick: For each cell, the tick of its period.
        group: For each unit, its cohort's number; the last is for the never treated.
        is_treated: Groups × cells.
        is_control: Groups × cells.
    """

    start: np.ndarray
    tick: np.ndarray
    sides: tuple[Side, ...]
    group: np.ndarray
    is_treated: np.ndarray
    is_control: np.ndarray

    @property
    def n_cells(self) -> int:
        return len(self.start)

    @property
    def never(self) -> int:
        return len(self.is_control) - 1

    @property
    def is_panel(self) -> bool:
        return self.sides[0].differenced


def plan_cells(
    layout: Layout,
    *,
    control: Control,
    base_period: BasePeriod,
    anticipation: int,
    leads: int | None,
    is_panel: bool,
) -> Plan:
    ticks = layout.clock.ticks
    periods = np.flatnonzero(np.bincount(layout.period))
    last = ticks[periods[-1]]
    never = layout.start > last + anticipation
    starts = np.unique(layout.start[~never])

    found = []
    for start in starts[starts <= last]:
        untouched = periods[ticks[periods] < start - anticipation]
        if not len(untouched):
            continue
        for previous, period in zip([None, *periods], periods, strict=False):
            is_fixed = base_period == "universal" or ticks[period] >= start
            base = untouched[-1] if is_fixed else previous
            if base is not None and base != period:
                found.append((min(base, period), max(base, period), start, period))
    table = np.array(sorted(found), dtype=np.intp).reshape(-1, 4)
    earlier, later, start, period = table[
        in_window(ticks[table[:, 3]] - table[:, 2], leads, None)
    ].T

    sign = np.where(period == later, 1.0, -1.0)
    sides: tuple[Side, ...] = (Side(earlier, later, sign, differenced=True),)
    if not is_panel:
        sides = (Side(earlier, earlier, -sign, False), Side(later, later, sign, False))
    is_treated = starts[:, None] == start
    waiting = (starts[:, None] > ticks[later] + anticipation) & (control == "not-yet")
    everywhere = np.ones(len(start), dtype=bool)
    return Plan(
        start=start,
        tick=ticks[period],
        sides=sides,
        group=np.searchsorted(starts, layout.start),
        is_treated=np.vstack([is_treated, ~everywhere]),
        is_control=np.vstack([waiting & ~is_treated, everywhere]),
    )
