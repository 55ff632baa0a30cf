"""Seeded draws, and the rows of the table."""

import zlib
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np
from joblib import Parallel, delayed

T = TypeVar("T")


class Row(NamedTuple):
    """A measured share, and the range that it should lie in; None where nothing is promised."""

    cells: tuple[str, ...]
    share: float
    target: tuple[float, float] | None

    def __str__(self) -> str:
        verdict = "none"
        if self.target:
            low, high = self.target
            verdict = (
                f"{100 * low:g}-{high:.0%}, {'met' if low <= self.share <= high else 'missed'}"
            )
        return f"| {' | '.join(self.cells)} | {self.share:.1%} | {verdict} |"


def repeat(name: str, draw: Callable[[np.random.Generator], T], draws: int) -> list[T]:
    """The answers of independent draws. A study's seeds depend on its name alone."""
    seeds = np.random.SeedSequence(zlib.crc32(name.encode())).spawn(draws)
    return Parallel()(delayed(draw)(np.random.default_rng(seed)) for seed in seeds)
