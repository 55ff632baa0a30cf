import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fne_platform.methods.diagnostics.sensitivity import breakdown_value, robust_interval
from fne_platform_tests.methods.diagnostics.paths import example_path

changes = st.lists(st.floats(-0.3, 0.3), min_size=1, max_size=4)


# As `python -m benchmarks.sensitivity` prints them. moderndid gives the outermost points of a grid
# that it accepts, so each true end lies less than a step beyond.
@pytest.mark.parametrize(
    ("magnitude", "low", "high", "step"),
    [(0.5, 0.333, 0.710, 0.0065), (1, 0.195, 0.855, 0.010), (2, -0.097, 1.161, 0.017)],
)
def test_intervals_agree_with_moderndid(magnitude, low, high, step):
    ours = robust_interval(example_path(), magnitude)

    rounding = 0.0005
    assert ours == pytest.approx((low - step / 2, high + step / 2), abs=step / 2 + rounding)


def test_under_parallel_trends_it_is_the_usual_interval():
    path = example_path()
    estimate, error = path.mean(path.weights)

    usual = estimate - 1.96 * error, estimate + 1.96 * error
    assert robust_interval(path, 0) == pytest.approx(usual, abs=0.02 * error)


@given(changes, changes, st.floats(0, 3))
def test_the_interval_holds_every_effect_that_the_bounds_allow(leads, lags, magnitude):
    path = example_path(leads, lags)
    estimate, _ = path.mean(path.weights)
    drift = magnitude * path.reach.sum() * np.abs(leads).max()

    low, high = robust_interval(path, magnitude)

    assert low < estimate - drift <= estimate + drift < high


def test_the_interval_reaches_zero_at_the_breakdown_value():
    path = example_path()

    assert robust_interval(path, breakdown_value(path))[0] == pytest.approx(0, abs=0.002)
    assert breakdown_value(example_path(lags=(0.01, 0.0))) == 0
