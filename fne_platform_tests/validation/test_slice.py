"""The first draws of `make validate`. A share may miss its target by the chance of so few."""

import pytest
from scipy.stats import binom

from validation import coverage, discoveries, grades


def assert_meets_target(row, draws):
    low, high = row.target
    count = round(row.share * draws)
    assert binom.ppf(0.001, draws, low) <= count <= binom.ppf(0.999, draws, high), str(row)


@pytest.mark.parametrize(
    ("study", "draws"), [(coverage.panel, 20), (grades.grades, 20), (discoveries.discoveries, 10)]
)
def test_a_slice_of_the_validation(study, draws):
    rows = [row for row in study(draws) if row.target]

    assert rows
    for row in rows:
        assert_meets_target(row, draws)
