import numpy as np
import pandas as pd
import pytest

from fne_platform.methods import EstimationError, malmquist
from fne_platform_tests.methods.frontier.cases import (
    MALMQUIST_NAMES,
    ORIENTATIONS,
    PLAIN,
    known_frontier,
    reference,
)

PANEL = PLAIN | {"unit": "id", "time": "t"}


@pytest.mark.parametrize("orientation", ORIENTATIONS)
def test_equals_r_benchmarking(shared, orientation):
    data, results = reference(shared, "dea_malmquist_us_states")
    result = malmquist(
        data,
        inputs=["pcap", "pc", "emp"],
        outputs="gsp",
        unit="state",
        time="year",
        orientation=orientation,
    )
    expected = pd.DataFrame(results[orientation]["by_unit"]).sort_values(["to", "unit"])
    table = result.table.sort_values(["period", "unit"])
    np.testing.assert_allclose(
        table[list(MALMQUIST_NAMES)], expected[list(MALMQUIST_NAMES.values())], rtol=1e-6
    )
    means = pd.DataFrame(results[orientation]["geometric_means_by_period"])[
        list(MALMQUIST_NAMES.values())
    ]
    np.testing.assert_allclose(result.details["by_period"][list(MALMQUIST_NAMES)], means, rtol=1e-6)


def test_a_shift_of_the_frontier_is_all_technical_change():
    data = pd.concat(
        [known_frontier(30, 0).assign(t="t2"), known_frontier(30, 0, 1.2).assign(t="t10")]
    )
    table = malmquist(data, **PANEL).table
    assert set(table["period"]) == {"t10"}
    np.testing.assert_allclose(table[["technical_change", "total_change"]], 1.2)
    assert (table[["efficiency_change", "pure_change", "scale_change"]] == 1).all(axis=None)


def test_units_that_enter_and_leave_shape_their_frontier_and_are_named():
    data = pd.DataFrame(
        [
            ("stays", 1, 1, 1),
            ("old", 1, 1, 2),
            ("broke", 1, 1, 1),
            ("stays", 2, 1, 1),
            ("new", 2, 1, 4),
            ("broke", 2, 0, 1),
        ],
        columns=["id", "t", "x", "y"],
    )
    result = malmquist(data, **PANEL)
    table = result.table.set_index("unit")

    np.testing.assert_allclose(
        table.loc["stays", list(MALMQUIST_NAMES)].astype(float), [0.5, 2, 0.5, 1, 1]
    )
    assert table.loc["broke", "note"] == "every input is zero in period 2"
    assert table.loc["broke", list(MALMQUIST_NAMES)].isna().all()
    assert result.details["unpaired"].to_numpy().tolist() == [
        ["new", 2, "enters"],
        ["old", 2, "leaves"],
    ]


@pytest.mark.parametrize("orientation", ORIENTATIONS)
def test_an_infeasible_programme_gives_no_score(orientation):
    # Nobody made any z in the first period, so its frontier cannot measure a unit that does.
    data = pd.DataFrame({"id": list("abab"), "t": [1, 1, 2, 2], "x": 1, "y": 1, "z": [0, 0, 0, 1]})
    table = malmquist(data, **PANEL | {"outputs": ["y", "z"]}, orientation=orientation).table
    assert list(table["status"]) == ["ok", "infeasible"]
    assert table.loc[1, ["technical_change", "total_change"]].isna().all()


def test_a_period_without_usable_rows_breaks_only_its_own_pairs():
    data = pd.DataFrame({"id": "a", "t": [1, 2, 3], "x": [0, 1, 1], "y": [1, 1, 3]})
    np.testing.assert_allclose(malmquist(data, **PANEL).table["total_change"], [np.nan, 3])


def test_one_period_is_refused():
    with pytest.raises(EstimationError, match="two or more"):
        malmquist(known_frontier(5, 0).assign(t=1), **PANEL)
