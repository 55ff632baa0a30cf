import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fne_platform.methods.synthetic.simplex import closest_mix, spread_mix


@st.composite
def problems(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10_000)))
    shape = draw(st.integers(1, 12)), draw(st.sampled_from([1, 2, 7, 40, 400]))
    gaps = rng.normal(size=shape) + draw(st.sampled_from([0, 1, 5])) * rng.normal(
        size=(shape[0], 1)
    )
    if draw(st.booleans()):
        gaps = np.vstack([gaps, 2 * gaps[:1]])
        gaps = np.hstack([gaps, gaps[:, :1]])
    return gaps * draw(st.sampled_from([1e-9, 1, 1e12]))


def assert_optimal(weights, slope, scale):
    """On the simplex, no candidate's slope is below that of the mix."""
    assert weights.min() >= 0
    assert abs(weights.sum() - 1) < 1e-9
    assert slope.min() >= weights @ slope - 1e-8 * scale


@given(problems())
def test_the_closest_mix_is_optimal_at_any_scale_and_with_collinear_rows(gaps):
    weights = closest_mix(gaps)
    assert_optimal(weights, (gaps @ weights) @ gaps, np.abs(gaps).max() ** 2)


@given(problems(), st.sampled_from([1e-5, 1e-2, 1, 100]))
def test_the_spread_mix_is_optimal(gaps, share):
    scale = np.abs(gaps).max() ** 2
    weights = spread_mix(gaps, share * scale)
    assert_optimal(weights, (gaps @ weights) @ gaps + share * scale * weights, scale)
