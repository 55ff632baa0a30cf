import numpy as np
import pytest

from fne_platform.methods import dea
from fne_platform_tests.methods.frontier.cases import PLAIN, known_frontier


def test_leverage_equals_leaving_each_unit_out_in_turn():
    data = known_frontier(15, seed=4)
    data = data.iloc[[*range(15), (data["y"] / data["x"]).argmax()]].reset_index(drop=True)
    table = dea(data, **PLAIN).table
    for left_out in data.index:
        again = dea(data.drop(left_out), **PLAIN, leverage="none").table["efficiency"]
        change = again.to_numpy() - table["efficiency"].drop(left_out).to_numpy()
        assert table["leverage"][left_out] == pytest.approx(np.sqrt(np.mean(change**2)), abs=1e-9)


def test_jackstrap_finds_twin_outliers_that_hide_each_other():
    data = known_frontier(200, seed=5)
    data.loc[:1, ["x", "y"]] = 4, 8
    options = PLAIN | {"unit": "id", "leverage": "jackstrap", "subset_size": 40, "subset_rounds": 4}
    found = dea(data, **options).table["leverage"]

    assert dea(data, **PLAIN).table["leverage"][:2].max() == 0
    assert set(found.nlargest(2).index) == {0, 1}
    np.testing.assert_array_equal(dea(data[::-1], **options).table["leverage"][::-1], found)
