import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fne_platform.schemas import core, raw_firms
from fne_platform.schemas.effectiveness import LENDING_SUMMARY
from fne_platform.studies.step import MissingInput
from fne_platform_tests.studies.effectiveness.world import run

PLACE = {"year": 2010, "state": "CE", "municipality": 2304400, "n_contracts": 1}


def summary(loans, is_sum=False):
    """`loans` are rows of firm, programme and amount."""
    rows = pd.DataFrame(loans, columns=["firm", "programme", "amount_brl"]).assign(**PLACE)
    frames = {
        raw_firms.CONTRACTS: rows.drop(columns="firm").assign(is_sum=is_sum),
        core.CONTRACTS: rows.assign(is_sum=is_sum),
        core.LENDING: rows.drop(columns="firm"),
    }
    return run("lending", frames)[LENDING_SUMMARY]


def by_programme(table):
    rows = table[table["breakdown"] == "programme"].fillna({"category": ""})
    return rows[["category", "amount_brl", "status"]].to_numpy().tolist()


def test_public_sums_are_never_suppressed():
    assert by_programme(summary([(None, "MPE", 5)], is_sum=True)) == [["MPE", 5, "ok"]]


def test_a_small_cell_is_pooled_with_the_next_smallest_so_the_total_does_not_reveal_it():
    loans = [(firm, name, amount) for firm in "abc" for name, amount in (("MPE", 1), ("RURAL", 10))]
    table = summary([*loans, *[("z", "PROINFRA", 100)] * 3])
    assert by_programme(table) == [["RURAL", 30, "ok"], ["", 303, "pooled"]]


def test_a_state_and_year_with_too_few_borrowers_shows_nothing():
    table = summary([("a", "MPE", 1), ("a", "RURAL", 2), ("b", "MPE", 3), ("c", "MPE", 0)])
    assert table[["breakdown", "status"]].to_numpy().tolist() == [["total", "suppressed"]]
    assert table[["n_contracts", "amount_brl"]].isna().all(axis=None)


@settings(max_examples=10)
@given(st.lists(st.tuples(st.sampled_from("abcde"), st.sampled_from(["x", "y", "z", None]))))
def test_cells_add_up_and_each_has_three_borrowers(pairs):
    # Amounts are powers of two, so that a sum tells which loans it holds.
    loans = [(*pair, 2**k) for k, pair in enumerate([*zip("abc", "xxy", strict=True), *pairs[:20]])]
    amounts = [int(amount) for _, amount, _ in by_programme(summary(loans))]
    assert sum(amounts) == 2 ** len(loans) - 1
    for amount in amounts:
        assert len({firm for firm, _, lent in loans if amount & lent}) >= 3


def test_is_off_without_lending():
    with pytest.raises(MissingInput, match="inbox/contracts"):
        run("lending", {})
