import numpy as np
import pandas as pd
import pytest

from fne_platform.methods import EstimationError, adaptive_lasso, dynamic_ols, unit_root_tests
from fne_platform_tests.methods.synthetic.panels import reference


def test_the_adaptive_lasso_equals_glmnet(shared):
    data, expected = reference(shared, "adaptive_lasso")
    names, path = list(expected["penalty_weights"]), pd.DataFrame(expected["path"])
    result = adaptive_lasso(
        data.assign(y=np.log(data["y"])),
        outcome="y",
        covariates=names,
        ridge=0,
        penalties=path["lambda"].tolist(),
        folds="fold",
    )

    coefficients = pd.DataFrame(path["coefficients"].tolist())[names]
    np.testing.assert_allclose(result.details["coefficients"], coefficients, atol=1e-5)
    scores = result.details["path"].set_index("penalty")
    np.testing.assert_allclose(scores["cv_mse"], path["cv_mse"], rtol=1e-4)
    assert scores["best"].idxmax() == expected["lambda_min"]
    assert scores["largest_within_one_error"].idxmax() == expected["lambda_1se"]


def test_the_adaptive_lasso_finds_what_matters_at_any_scale():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(200, 6)), columns=list("abcdef"))
    data = data.assign(y=1e-9 * (data["a"] - data["d"] + 0.3 * rng.normal(size=200)), g=1.0)
    data["a"] *= 1e10
    table = adaptive_lasso(data, outcome="y", covariates=list("abcdefg"), max_covariates=2).table
    assert table.loc[table["selected"], "term"].tolist() == ["a", "d"]


def test_dynamic_ols_equals_r(shared):
    data, expected = reference(shared, "dols")
    options = {"leads": 2, "lags": 2, "newey_west_lags": 4}
    table = dynamic_ols(data, outcome="DAX", covariates=["SMI", "CAC"], time="t", **options).table

    assert set(table["n_obs"]) == {expected["n_obs"]}
    names = {"estimate": "coefficients", "std_error": "se_newey_west"}
    for ours, theirs in (names | {"long_run_std_error": "se_long_run"}).items():
        np.testing.assert_allclose(table[ours], list(expected[theirs].values()), rtol=1e-6)


def test_dynamic_ols_recovers_a_slope_through_seasons_and_a_gap():
    rng = np.random.default_rng(0)
    months = pd.period_range("2000-01", periods=150, freq="M")
    x = rng.normal(size=150).cumsum()
    y = 1.3 * x + 5 * (months.month == 12) + rng.normal(0, 0.05, 150)
    data = pd.DataFrame({"month": months.astype(str), "x": x, "y": y}).drop(index=70)
    options = {"outcome": "y", "covariates": "x", "time": "month", "month_dummies": True}

    slope = dynamic_ols(data, **options).table.iloc[1]
    assert slope["estimate"] == pytest.approx(1.3, abs=0.01)
    assert slope["n_obs"] == 150 - 11 - 12
    with pytest.raises(EstimationError, match="fewer leads and lags"):
        dynamic_ols(data[:30], **options)


def test_unit_root_tests_tell_noise_from_random_walks():
    noise = np.random.default_rng(0).normal(size=(5, 120))
    data = pd.DataFrame(
        {
            "id": np.repeat(range(5), 120),
            "t": np.tile(range(120), 5),
            "noise": noise.ravel(),
            "walk": noise.cumsum(axis=1).ravel(),
        }
    )[:-110]
    tables = {
        name: unit_root_tests(data, outcome=name, unit="id", time="t", lags=1).table
        for name in ("noise", "walk")
    }

    assert tables["noise"]["p_value"].max() < 0.01
    fisher = tables["walk"].set_index("test").loc["fisher_adf"]
    each = tables["walk"].query("test == 'adf'")["p_value"]
    assert fisher["statistic"] == pytest.approx(-2 * np.log(each).sum())
    assert fisher["p_value"] > 0.05
    assert fisher["n_obs"] == 4
