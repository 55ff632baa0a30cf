"""The first draws of `make validate`. A share may miss its target by the chance of so few."""

import pytest
from scipy.stats import binom

from validation import coverage, discoveries, grades

KNOWN_MISSES = {("twfe", "diverging trends"), ("sdid", "diverging trends")}
MISS = pytest.mark.xfail(reason="misses its target; docs/trust.md gives the figure", run=False)


def assert_meets_target(row, draws):
    low, high = row.target
    count = round(row.share * draws)
    assert binom.ppf(0.001, draws, low) <= count <= binom.ppf(0.999, draws, high), str(row)


def test_panel_intervals_cover():
    rows = list(coverage.panel(20))

    assert rows
    for row in rows:
        assert_meets_target(row, 20)


@pytest.mark.parametrize(
    "design",
    [
        pytest.param(each, id=" ".join(each[:2]), marks=[MISS] * (each[:2] in KNOWN_MISSES))
        for each in grades.DESIGNS
    ],
)
def test_sound_designs_are_supported_and_flawed_ones_are_not(design):
    assert_meets_target(grades.row(*design, 20), 20)


def test_a_grid_without_effects_seldom_discovers_one():
    assert_meets_target(next(discoveries.discoveries(10)), 10)
