import numpy as np
import pandas as pd
import pytest
from scipy.stats import mannwhitneyu

from fne_platform.methods import dea
from fne_platform.methods.frontier import frontier_tests
from fne_platform_tests.methods.frontier.cases import CHARNES, PLAIN, known_frontier, reference


def compare(*samples, **options):
    data = pd.concat([sample.assign(t=t) for t, sample in enumerate(samples)])
    return frontier_tests(data, **PLAIN, group="t", unit="id", **options).table


def test_a_higher_frontier_is_found_and_measured():
    row = compare(known_frontier(40, 0), known_frontier(40, 0, level=1.5), reps=39).iloc[0]
    assert (row["mean_first"], row["mean_second"]) == pytest.approx((1 / 1.5, 1))
    assert (row.filter(like="p_value") < 0.05).sum() == 4


def test_identical_samples_show_no_difference_and_tiny_ones_no_test():
    sample = known_frontier(20, 0)
    table = compare(sample, sample, sample[:2], reps=5)
    assert list(table.filter(like="p_value").iloc[0]) == [1, 1, 1, 1]
    assert list(table["status"]) == ["ok", "not_estimable", "not_estimable"]


def test_permutation_p_values_are_not_small_under_one_frontier():
    tables = [compare(known_frontier(20, s), known_frontier(20, 50 + s), reps=9) for s in range(12)]
    assert pd.concat(tables)["permutation_p_value"].mean() == pytest.approx(0.55, abs=0.2)


def test_equals_the_procedure_done_by_hand_on_unpaired_groups(shared):
    data, _ = reference(shared, "dea_charnes1981")
    own = dea(data, **CHARNES, time="pft", leverage="none").table
    targets = own.filter(like="target_").rename(columns=lambda name: name.removeprefix("target_"))
    pooled = dea(targets, **CHARNES, leverage="none").table["efficiency"]
    expected = mannwhitneyu(pooled[data["pft"] == 0], pooled[data["pft"] == 1])

    row = frontier_tests(data, **CHARNES, group="pft", reps=0).table.iloc[0]
    np.testing.assert_allclose([row["mann_whitney_u"], row["mann_whitney_p_value"]], expected)
