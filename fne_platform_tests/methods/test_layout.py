import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fne_platform.methods import EstimationError
from fne_platform.methods.layout import NEVER, lay_out

COLUMNS = {"outcome": "y", "unit": "id", "time": "t", "cohort": "g"}


def panel(**changes):
    columns = {
        "id": list("bbbaaa"),
        "t": [2001, 2002, 2003] * 2,
        "g": [2002] * 3 + [0] * 3,
        "y": np.arange(6.0),
    }
    return pd.DataFrame(columns | changes)


def test_rows_are_sorted_and_remember_where_they_came_from():
    layout = lay_out(panel(), **COLUMNS)
    assert layout.units.tolist() == ["a", "b"]
    assert layout.rows.tolist() == layout.outcome.tolist() == [3, 4, 5, 0, 1, 2]
    assert layout.start.tolist() == [NEVER, 1]
    assert layout.treated().tolist() == [False] * 4 + [True] * 2


@pytest.mark.parametrize("never", [0, None, "", "0", np.inf])
def test_ways_to_say_never(never):
    assert lay_out(panel(g=[2002] * 3 + [never] * 3), **COLUMNS).onset.tolist() == [3, 1]


@pytest.mark.parametrize(
    "months",
    [
        ["2019-11", "2019-12", "2020-01"],
        ["2019-11-30", "2019-12-31", "2020-01-31"],
        [201911, 201912, 202001],
        list(pd.date_range("2019-11", periods=3, freq="MS")),
        list(pd.period_range("2019-11", periods=3, freq="M")),
    ],
)
def test_ways_to_write_months(months):
    layout = lay_out(panel(t=months * 2, g=[months[2]] * 3 + [None] * 3), **COLUMNS)
    assert layout.clock.labels == ["2019-11", "2019-12", "2020-01"]
    assert layout.start.tolist() == [NEVER, 2]


@given(st.lists(st.integers(1, 3000), min_size=2, max_size=8, unique=True), st.integers(1, 3000))
def test_any_periods_keep_their_labels_and_who_is_treated(periods, cohort):
    layout = lay_out(pd.DataFrame({"id": 1, "t": periods, "g": cohort, "y": 0}), **COLUMNS)
    assert layout.clock.labels == sorted(periods)
    assert layout.treated().tolist() == [period >= cohort for period in sorted(periods)]


def test_every_lost_row_is_counted_once_under_its_first_reason():
    data = panel(y=[np.nan, -np.inf, 1, 1, 1, 1], kind=[None, "u", None, "v", "u", "u"], w=1)
    data.loc[5, "w"] = 0
    layout = lay_out(data, **COLUMNS, covariates="kind", weights="w")
    assert layout.funnel.to_numpy().tolist() == [
        ['"y" is missing', 1, 0],
        ['"y" is infinite', 1, 0],
        ['"kind" is missing or infinite', 1, 1],
        ['"w" is zero', 1, 0],
    ]
    assert layout.design()[1] == ["kind=v"]


def test_a_row_without_an_outcome_still_dates_the_treatment():
    data = panel(d=[0, 1, 1, 0, 0, 0], y=[1, None, 1, 1, 1, 1])
    assert lay_out(data, **COLUMNS | {"cohort": None, "treated": "d"}).start[1] == 1


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"wages": 1}, {"outcome": "wage"}, 'no column "wage". Did you mean "wages"'),
        ({"t": [2001, 2002, 2001] * 2}, {}, "rows 4 and 6 have the same"),
        ({"t": [2001, 2002, "soon"] * 2}, {}, '"t" in data row 3 is not a period'),
        ({"t": [1, 1.5, 2] * 2}, {}, "row 2 is not a period"),
        ({"g": [0, 2002, 2002, 0, 0, 0]}, {}, '"g" in data row 2 changes within a unit'),
        ({"g": "2002-06"}, {}, "is not a first treated period"),
        ({"y": [1, 2, 3, "4,5", 5, 6]}, {}, '"y" in data row 4 is not a number'),
        ({"c": [1, 1, 2, 3, 3, 3]}, {"cluster": "c"}, "must hold whole units"),
        ({"w": [1, -1, 1, 1, 1, 1]}, {"weights": "w"}, "row 2 is negative"),
        ({"d": 2}, {"cohort": None, "treated": "d"}, "neither 0 nor 1"),
        ({"d": [1, None, 0, 0, 0, 0]}, {"cohort": None, "treated": "d"}, "row 3 switches off"),
        ({"d": 1}, {"treated": "d"}, "not both"),
        ({}, {"cohort": None}, "Say who is treated"),
        ({"y": np.nan}, {}, "No row is left"),
    ],
)
def test_refusals_name_the_place(changes, options, message):
    with pytest.raises(EstimationError, match=message):
        lay_out(panel(**changes), **COLUMNS | options)
