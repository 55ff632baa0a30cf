import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fne_platform.methods.distribution import gini
from fne_platform_tests.methods.distribution.cases import reference


def test_equals_r_ineq(shared):
    data, expected = reference(shared, "gini_ilocos")
    assert gini(data["income"]) == pytest.approx(expected["results"]["gini"], rel=1e-10)
    by_province = data.groupby("province")["income"].agg(gini).to_dict()
    assert by_province == pytest.approx(expected["results"]["gini_by_province"], rel=1e-10)


@given(st.lists(st.integers(0, 10**12), min_size=1, max_size=30).filter(any))
def test_is_half_the_relative_mean_difference(values):
    differences = np.abs(np.subtract.outer(values, values))
    assert gini([*values, np.nan]) == pytest.approx(differences.mean() / np.mean(values) / 2)


@pytest.mark.parametrize("values", [[], [0, 0], [-1, 5], [1, np.inf], [np.nan]])
def test_is_undefined_without_a_positive_total_to_share(values):
    assert np.isnan(gini(values))
