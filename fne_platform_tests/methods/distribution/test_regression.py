import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fne_platform.methods.distribution.regression import Regression
from fne_platform.methods.layout import Covariate


@given(st.integers(0, 1000), st.integers(6, 60), st.integers(0, 3))
def test_equals_least_squares_on_explicit_dummies(seed, n_rows, n_categories):
    rng = np.random.default_rng(seed)
    group = np.unique(np.sort(rng.integers(0, 4, n_rows)), return_inverse=True)[1]
    weights, outcome, x = rng.uniform(0.5, 2, (3, n_rows))
    codes = rng.integers(0, 5, (n_categories, n_rows))
    regressors = [Covariate(f"c{k}", each, tuple("abcde")) for k, each in enumerate(codes)]
    regressors += [Covariate("x", 1e9 * x), Covariate("twin", 3 * x + group)]

    regression = Regression(regressors, weights, np.unique(group, return_index=True)[1])

    dummies = np.column_stack([x, *(np.eye(5)[each] for each in (group, *codes))])
    root = np.sqrt(weights)
    solution, _, rank, _ = np.linalg.lstsq(dummies * root[:, None], outcome * root)
    np.testing.assert_allclose(regression.fit(outcome)[1], outcome - dummies @ solution, atol=1e-8)
    assert regression.rank == rank - group.max() - 1
    assert not regression.identifies("twin")
