import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from fne_platform.methods import EstimationError, dea
from fne_platform_tests.methods.frontier.cases import (
    CHARNES,
    ORIENTATIONS,
    PLAIN,
    RETURNS,
    known_frontier,
    reference,
    textbook_score,
)

TWO_BY_TWO = {"inputs": ["a", "b"], "outputs": ["c", "d"]}


@pytest.mark.parametrize("orientation", ORIENTATIONS)
@pytest.mark.parametrize(
    ("returns", "in_r"), [("vrs", "vrs"), ("crs", "crs"), ("nirs", "drs"), ("ndrs", "irs")]
)
def test_scores_slacks_and_leverage_equal_r_benchmarking(shared, returns, in_r, orientation):
    data, results = reference(shared, "dea_charnes1981")
    expected = results[f"{in_r}_{orientation}"]
    table = dea(data, **CHARNES, returns=returns, orientation=orientation).table

    farrell = table["efficiency"] ** (1 if orientation == "input" else -1)
    np.testing.assert_allclose(farrell, expected["efficiency"], rtol=1e-6)
    assert (table["efficiency"] == 1).sum() == expected["n_efficient"]
    slack = table.filter(like="slack_").sum(axis=1)
    np.testing.assert_allclose(slack, expected["max_slack_sum"], atol=1e-4)
    if "leave_one_out_leverage" in expected:
        np.testing.assert_allclose(table["leverage"], expected["leave_one_out_leverage"], atol=1e-6)


def test_scores_approach_a_known_frontier_from_above():
    data = known_frontier(1000, seed=1)
    error = dea(data, **PLAIN).table["efficiency"] - data["truth"]
    assert error.min() > -1e-9
    assert error.mean() < 0.01


@given(
    values=arrays(float, st.tuples(st.integers(1, 7), st.just(4)), elements=st.integers(0, 4)),
    returns=st.sampled_from(RETURNS),
    orientation=st.sampled_from(ORIENTATIONS),
    slacks=st.sampled_from(["two-stage", "multi-stage", "one-stage"]),
)
def test_ties_duplicates_and_zeros_score_as_in_the_whole_programme(
    values, returns, orientation, slacks
):
    values[~values[:, :2].any(axis=1), 0] = 1
    x, y = values[:, :2], values[:, 2:]
    data = pd.DataFrame(values, columns=list("abcd"))
    result = dea(data, **TWO_BY_TWO, returns=returns, orientation=orientation, slacks=slacks)

    expected = [textbook_score(x, y, k, returns, orientation) for k in range(len(x))]
    np.testing.assert_allclose(result.table["efficiency"], expected, rtol=1e-7)
    peers = result.details["peers"]
    rebuilt = np.zeros(values.shape)
    np.add.at(rebuilt, peers["unit"] - 1, peers[["weight"]].to_numpy() * values[peers["peer"] - 1])
    rebuilt[np.isnan(expected)] = np.nan
    np.testing.assert_allclose(result.table.filter(like="target_"), rebuilt, atol=1e-7)


@pytest.mark.parametrize("orientation", ORIENTATIONS)
@pytest.mark.parametrize("returns", RETURNS)
def test_scores_ignore_units_of_measurement_row_order_and_duplicates(returns, orientation):
    random = np.random.default_rng(2)
    sizes = 10 ** random.uniform(3, 10, (60, 1))
    data = pd.DataFrame(sizes * random.lognormal(0, 0.5, (60, 4)), columns=list("abcd"))
    options = TWO_BY_TWO | {"returns": returns, "orientation": orientation, "leverage": "none"}
    changed = pd.concat([data * [1e-9, 1, 1e6, 7], data[:9] * [1e-9, 1, 1e6, 7]])[::-1]

    scores = dea(data, **options).table["efficiency"]
    again = dea(changed, **options).table["efficiency"].to_numpy()[::-1]
    assert scores.notna().all()
    np.testing.assert_allclose(again[:60], scores, rtol=1e-8)


@pytest.mark.parametrize("orientation", ORIENTATIONS)
def test_values_from_thousands_to_ten_billions_keep_their_precision(orientation):
    data = pd.DataFrame(10 ** np.random.default_rng(3).uniform(3, 10, (200, 2)), columns=["x", "y"])
    productivity = data["y"] / data["x"]
    table = dea(data, **PLAIN, returns="crs", orientation=orientation).table
    np.testing.assert_allclose(table["efficiency"], productivity / productivity.max(), rtol=1e-9)


def test_kind_of_returns_agrees_with_the_non_increasing_frontier(shared):
    data, _ = reference(shared, "dea_charnes1981")
    table = dea(data, **CHARNES, returns="nirs", leverage="none").table
    beyond = np.isclose(table["efficiency"], table["vrs_efficiency"], rtol=1e-9)
    kinds = np.where(beyond, "decreasing", "increasing")
    expected = np.where(table["scale_efficiency"] == 1, "constant", kinds)
    assert list(table["returns_to_scale"]) == list(expected)
    assert len(set(expected)) == 3


def test_unusable_rows_are_named_and_do_not_shape_the_frontier():
    data = pd.DataFrame(
        [
            ("best", 1, 2),
            ("half", 2, 2),
            ("no credit", 0, 9),
            ("negative", -1, 9),
            ("empty", 1, None),
            ("idle", 1, 0),
        ],
        columns=["id", "x", "y"],
    )
    result = dea(data, **PLAIN, unit="id", returns="crs")

    assert list(result.table["status"]) == [
        *("ok", "ok", "no_input", "negative_value", "missing_value", "no_output")
    ]
    np.testing.assert_allclose(result.table["efficiency"], [1, 0.5, *[np.nan] * 4])
    assert result.table["peers"][1] == "best (2)"
    assert all(f'"{name}"' in " ".join(result.notes) for name in data["id"][2:])


def test_each_period_has_its_own_frontier():
    data = pd.DataFrame({"id": list("abab"), "t": [1, 1, 2, 2], "x": 1, "y": [1, 2, 40, 10]})
    table = dea(data, **PLAIN, unit="id", time="t").table
    np.testing.assert_allclose(table["efficiency"], [0.5, 1, 1, 0.25])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inputs": "xx"}, 'no column "xx". Did you mean "x"'),
        ({"inputs": "name"}, '"name" in data row 1 is not a number'),
        ({"inputs": "y"}, "stands twice"),
        ({"inputs": []}, "at least one input"),
        ({"inputs": "nothing"}, "No unit can be scored"),
        ({"unit": "name"}, '"a" stands again in row 2'),
        ({"returns": "drs"}, "vrs, crs, nirs, ndrs"),
        ({"reps": 3}, "20 draws"),
    ],
)
def test_mistakes_are_refused_with_their_place(options, message):
    data = pd.DataFrame({"name": ["a", "a"], "x": [1, 2], "y": [1, 2], "nothing": 0})
    with pytest.raises(EstimationError, match=message):
        dea(data, **PLAIN | options)
