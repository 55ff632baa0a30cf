import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fne_platform.methods import EstimationError
from fne_platform.methods.economy import displacement_index


def flows(*rows):
    return pd.DataFrame(rows, columns=["origin", "destination", "persons"])


def test_a_chain_has_the_displacement_worked_by_hand():
    # Half of a's arrivals move on to b, and a quarter of b's to c.
    chain = flows(("abroad", "a", 100), ("a", "b", 50), ("abroad", "b", 30), ("b", "c", 20))
    table = displacement_index(chain).table
    assert table["displacement"].tolist() == pytest.approx([1 + 0.5 * 1.25, 1.25, 1])
    assert table["displacement_index"].mean() == pytest.approx(1)


def test_at_the_size_of_brazils_microregions_it_sums_the_rounds_of_moves():
    n = 558
    rng = np.random.default_rng(0)
    moves = rng.poisson(0.3, (n, n)) * rng.integers(1, 50, (n, 1)) * (1 - np.eye(n))
    arrivals = rng.integers(2_000, 9_000, n)
    names = [f"{i:05d}" for i in range(n)]
    wide = pd.DataFrame(np.vstack([moves, arrivals]), [*names, "abroad"], names)
    tidy = (
        wide.rename_axis(index="origin", columns="destination").stack().reset_index(name="persons")
    )

    table = displacement_index(tidy).table

    onward, expected = moves / (moves.sum(axis=0) + arrivals)[:, None], np.ones(n)
    for _ in range(200):
        expected = 1 + onward @ expected
    np.testing.assert_allclose(table["displacement"], expected)


@given(st.integers(0, 10_000))
def test_arrivals_times_displacement_are_all_inflows(seed):
    rng = np.random.default_rng(seed)
    rows = [(a, b, rng.integers(1, 99)) for a in ("abroad", *"wxyz") for b in "wxyz"]
    table = displacement_index(flows(*rows).sample(frac=1, random_state=seed)).table
    total = table["outside_persons"] @ table["displacement"]
    assert total == pytest.approx(sum(n for a, b, n in rows if a != b))


def test_a_region_that_no_one_reaches_is_a_row_with_its_reason():
    table = displacement_index(flows(("abroad", "a", 10), ("a", "b", 5), ("c", "a", 10))).table
    assert table["displacement"].tolist() == pytest.approx([1.25, 1, np.nan], nan_ok=True)
    assert "no one arrived" in table["note"][2]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("a", "b", 5), ("b", "a", 3)], "No one arrives from outside"),
        ([("a", "b", 5), ("b", "a", 3), ("abroad", "c", 1)], "only exchange people"),
        ([("a", "b", -5), ("abroad", "a", 1)], "0 or more"),
    ],
)
def test_tables_without_an_answer_are_refused(rows, message):
    with pytest.raises(EstimationError, match=message):
        displacement_index(flows(*rows))
