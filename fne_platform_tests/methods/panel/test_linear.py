"""The linear models against linearmodels and statsmodels, where R's cases do not reach."""

import numpy as np
import pandas as pd
import pytest
from linearmodels import PanelOLS

from fne_platform.methods import event_study, extended_twfe, twfe
from fne_platform_tests.methods.panel.panels import COLUMNS, att, figures, rows, simulate


@pytest.fixture(scope="module")
def data():
    data = simulate(effect=lambda e, g: 1 + 0.2 * e, noise=0.5, gaps=0.2)
    data = data[data.groupby("id")["t"].transform("size") > 1]
    return data.assign(w=data["w"] * (1 + data["z"] ** 2)).reset_index(drop=True)


def peer(data, regressors, cluster="id", weights=None):
    """Estimates and errors, with reghdfe's small-sample factor."""
    index = pd.MultiIndex.from_frame(data[["id", "t"]])
    model = PanelOLS(
        data["y"].set_axis(index),
        regressors.astype(float).set_axis(index),
        weights=None if weights is None else data[weights].set_axis(index),
        entity_effects=True,
        time_effects=True,
    )
    clusters = data[cluster].set_axis(index)
    fit = model.fit(
        cov_type="clustered", clusters=clusters, debiased=False, auto_df=False, count_effects=False
    )
    groups, n, k = clusters.nunique(), len(data), regressors.shape[1] + data["t"].nunique()
    factor = groups / (groups - 1) * (n - 1) / (n - k)
    return np.column_stack([fit.params, fit.std_errors * np.sqrt(factor)])


def by_period(data, *columns):
    periods = pd.get_dummies(data["t"], drop_first=True)
    values = pd.get_dummies(data[list(columns)], drop_first=True).astype(float)
    return pd.concat([periods.mul(values[c], axis=0).add_prefix(c) for c in values], axis=1)


def assert_equal(found, expected):
    np.testing.assert_allclose(found[["estimate", "std_error"]], expected[: len(found)], rtol=1e-6)


SAMPLING = pytest.mark.parametrize(
    "sampling", [{}, {"weights": "w"}, {"weights": "w", "cluster": "region"}]
)


@SAMPLING
def test_several_treatments_and_a_changing_covariate(data, sampling):
    data = data.assign(other=((data["z"] > 1) & (data["id"] % 2 == 0)).astype(int))
    columns = COLUMNS | {"cohort": None, "treated": ["d", "other"]}
    result = twfe(data, **columns, covariates=["z"], **sampling)
    assert result.table["term"].tolist() == ["d", "other"]
    assert_equal(result.table, peer(data, data[["d", "other", "z"]], **sampling))


@SAMPLING
def test_event_study_with_trends(data, sampling):
    event = (data["t"] - data["g"]).clip(-2, 2).where(data["g"] > 0, -1)
    changing = pd.get_dummies(data["t"]).mul(data["z"], axis=0).add_prefix("z")
    dummies = pd.get_dummies(event, prefix="e").drop(columns="e_-1")
    regressors = pd.concat([dummies, by_period(data, "x", "kind"), changing], axis=1)
    window = {"leads": 2, "lags": 2, "ends": "bin"}
    result = event_study(
        data, **COLUMNS, **window, covariates=["x", "kind", "z"], trends=True, **sampling
    )
    assert_equal(rows(result, "att_event"), peer(data, regressors, **sampling))


@SAMPLING
def test_extended_twfe_with_interactions(data, sampling):
    w = data["w"] if sampling else pd.Series(1.0, data.index)
    mean = (data["x"] * w).groupby(data["g"]).sum() / w.groupby(data["g"]).sum()
    cells = pd.get_dummies(data["d"] * (data["g"] * 10_000 + data["t"]), drop_first=True)
    slopes = cells.mul(data["x"] - data["g"].map(mean), axis=0).add_prefix("slope")
    regressors = pd.concat([cells.add_prefix("cell"), slopes, by_period(data, "x")], axis=1)
    expected = peer(data, regressors, **sampling)
    result = extended_twfe(data, **COLUMNS, covariates="x", **sampling)

    assert_equal(rows(result, "att_cohort_period"), expected)
    count = 2 * cells.shape[1]
    fitted = regressors.to_numpy(float)[:, :count] @ expected[:count, 0]
    assert att(result).estimate == pytest.approx(np.average(fitted, weights=w * data["d"]))


def test_overall_effect_of_the_event_study_weighs_lags_by_their_rows():
    data = simulate(effect=lambda e, g: 1 + e, noise=0, gaps=0.1)
    assert att(event_study(data, **COLUMNS)).estimate == pytest.approx(
        data.query("d == 1").tau.mean()
    )


def test_an_absorbed_regressor_does_not_reappear(data):
    data = data.assign(absorbed=1e7 * data["x"] + 0.1 * data["t"])
    result = twfe(data, **COLUMNS, covariates=["absorbed", "kind"])
    np.testing.assert_allclose(figures(result), figures(twfe(data, **COLUMNS)))
    assert result.details["covariates"]["estimate"].isna().all()
    assert "absorbed, kind=b, kind=c" in att(result).note


def test_a_treatment_that_repeats_another_has_no_estimate_and_spares_the_rest(data):
    data = data.assign(twin=data["d"], other=(data["z"] > 0).astype(int), none=0)
    columns = COLUMNS | {"cohort": None, "treated": ["d", "twin", "other", "none"]}
    table = twfe(data, **columns).table
    assert table["status"].eq("ok").tolist() == [False, False, True, False]
    assert "No unit" in table["note"].iloc[-1]


def test_unconditional_errors_hold_when_cohorts_have_two_units():
    cohorts = (*[0] * 50, *[2002, 2003, 2004, 2005, 2006, 2007] * 2)
    samples = [simulate(len(cohorts), cohorts, noise=1, seed=seed) for seed in range(60)]
    plain = pd.DataFrame([att(extended_twfe(data, **COLUMNS)) for data in samples])
    wide = pd.DataFrame([att(extended_twfe(d, **COLUMNS, unconditional=True)) for d in samples])
    spread = plain["estimate"].std()
    assert plain["std_error"].mean() < 0.85 * spread
    assert wide["std_error"].mean() == pytest.approx(spread, rel=0.15)
