"""Periods, written as years, integers or months, on one scale of whole ticks."""

import re
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from fne_platform.methods.layout.columns import read_labels, refusal

NEVER = 2**30
"""The start of a unit that is never treated: later than any tick."""

_MONTH = re.compile(r"(\d{4})[-/mM](0?[1-9]|1[0-2])(?:[-/]\d\d(?:[ T]00:00:00)?)?")
_SIX_DIGIT_MONTH = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])")


@dataclass(frozen=True)
class Clock:
    """A tick is the longest step of which every gap between periods is a multiple.

    Attributes:
        ticks: When each period falls, from 0. It skips where the periods are uneven.
        origin: The first period, as a number or a count of months.
        step: The length of a tick, in the same unit.
        monthly: Whether the periods are months.
    """

    ticks: np.ndarray
    origin: int
    step: int = 1
    monthly: bool = False

    def label(self, tick: int) -> int | str:
        """The period as a user writes it."""
        value = self.origin + int(tick) * self.step
        return f"{value // 12}-{value % 12 + 1:02}" if self.monthly else value

    def first_tick_from(self, numbers: np.ndarray) -> np.ndarray:
        """The first tick at or after each year, number or count of months."""
        ticks = -((self.origin - numbers.astype(np.int64)) // self.step)
        return np.clip(ticks, -NEVER // 2, NEVER // 2).astype(np.int32)

    @property
    def labels(self) -> list[int | str]:
        return [self.label(tick) for tick in self.ticks]

    @property
    def is_even(self) -> bool:
        return int(self.ticks[-1] - self.ticks[0]) == len(self.ticks) - 1


def read_periods(column: pd.Series) -> tuple[Clock, np.ndarray]:
    """The clock, and each row's position among its periods; -1 where the period is missing."""
    codes, values = read_labels(column)
    if not len(values):
        raise refusal(column, "is empty", "Give the period of each row")
    monthly = all(map(_is_six_digit_month, values)) or all(_whole_number(v) is None for v in values)
    numbers = [_month(value) if monthly else _whole_number(value) for value in values]
    if None in numbers:
        raise refusal(
            column,
            "is not a period",
            "Write all periods as years, as whole numbers or as months such as 2019-06",
            codes == numbers.index(None),
        )
    distinct, position = np.unique(np.array(numbers, dtype=np.int64), return_inverse=True)
    if len(distinct) < len(numbers) and monthly:
        raise refusal(column, "has several dates in one month", "Number the periods 1, 2, 3…")
    step = max(int(np.gcd.reduce(np.diff(distinct))), 1)
    ticks = (distinct - distinct[0]) // step
    if ticks[-1] >= NEVER // 4:
        raise refusal(column, "has periods too far apart", "Number the periods 1, 2, 3…")
    clock = Clock(ticks, int(distinct[0]), step, monthly)
    is_sorted = (np.diff(position) > 0).all()
    return clock, codes if is_sorted else np.append(position, -1)[codes]


def read_starts(column: pd.Series, clock: Clock) -> np.ndarray:
    """For each row of a cohort column, the first tick at or after its value, or `NEVER`."""
    codes, values = read_labels(column)
    starts = []
    for code, value in enumerate(values):
        if _means_never(value):
            starts.append(NEVER)
            continue
        number = _month(value) if clock.monthly else _whole_number(value)
        if number is None:
            remedy = f"Write it like the periods ({clock.label(0)}), or as 0 or empty for never"
            raise refusal(column, "is not a first treated period", remedy, codes == code)
        starts.append(int(clock.first_tick_from(np.array(number))))
    return np.array([*starts, NEVER], dtype=np.int32)[codes]


def _means_never(value: Any) -> bool:
    return str(value).strip().lower() in ("", "inf") or _whole_number(value) == 0


def _whole_number(value: Any) -> int | None:
    try:
        number = float(value)
    except (TypeError, ValueError):
        return None
    return int(number) if number.is_integer() and abs(number) < 2**53 else None


def _is_six_digit_month(value: Any) -> bool:
    return _SIX_DIGIT_MONTH.fullmatch(str(_whole_number(value))) is not None


def _month(value: Any) -> int | None:
    """Months since the start of year 0."""
    if isinstance(value, date | pd.Period):
        year, month = value.year, value.month
    elif _is_six_digit_month(value):
        year, month = divmod(int(float(value)), 100)
    elif match := _MONTH.fullmatch(str(value).strip()):
        year, month = int(match[1]), int(match[2])
    else:
        return None
    return 12 * year + month - 1
