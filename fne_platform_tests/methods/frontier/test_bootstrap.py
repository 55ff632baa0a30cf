import numpy as np
import pandas as pd
import pytest

from fne_platform.methods import dea
from fne_platform_tests.methods.frontier.cases import ORIENTATIONS, PLAIN, known_frontier


def test_correction_removes_most_bias_and_intervals_cover_a_known_frontier():
    tables = []
    for seed in range(12):
        data = known_frontier(60, seed)
        table = dea(data, **PLAIN, reps=60, seed=seed, leverage="none").table
        tables.append(table.assign(truth=data["truth"]))
    table = pd.concat(tables)

    raw, corrected = (
        table[name] - table["truth"] for name in ("efficiency", "corrected_efficiency")
    )
    assert abs(corrected.mean()) < raw.mean() / 3
    assert table["truth"].between(table["conf_low"], table["conf_high"]).mean() > 0.85


@pytest.mark.parametrize("orientation", ORIENTATIONS)
def test_intervals_lie_below_the_score_whatever_the_row_order(orientation):
    data = known_frontier(25, seed=1)
    options = PLAIN | {"unit": "id", "reps": 20, "orientation": orientation}
    table = dea(data, **options).table

    assert (table["conf_low"] > 0).all()
    assert (table["conf_low"] < table["conf_high"]).all()
    assert (table["conf_high"] <= table["efficiency"]).all()
    again = dea(data[::-1], **options).table[::-1]
    np.testing.assert_array_equal(again["conf_low"], table["conf_low"])


def test_a_frontier_that_holds_every_unit_has_no_intervals():
    result = dea(pd.DataFrame({"x": [1, 2], "y": [1, 3]}), **PLAIN, reps=20)
    assert result.table["conf_low"].isna().all()
    assert "nothing to resample" in result.notes[-1]
