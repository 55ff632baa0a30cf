import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri

from fne_platform.methods import EstimationError, quantile_effects
from fne_platform_tests.methods.distribution.cases import (
    location_scale_panel,
    only,
    reference,
    rows,
)

FIGURES = ["estimate", "std_error"]
EQUATIONS = {"location": ("att", None), "scale": ("scale", None)} | {
    f"q{level}": ("att_quantile", level / 100) for level in (10, 25, 50, 75, 90)
}


def fit(panel, **options):
    roles = {"outcome": "y", "unit": "unit", "time": "year", "treated": "d", "covariates": "x"}
    return quantile_effects(panel, **roles | options)


def assert_same(first, second):
    pd.testing.assert_frame_equal(first.table[FIGURES], second.table[FIGURES], rtol=1e-7)


@pytest.mark.parametrize(
    ("case", "time"), [("country_effects", None), ("country_and_year_effects", "year")]
)
def test_equals_mmqreg(shared, case, time):
    data, expected = reference(shared, "mmqr_government_surplus")
    tolerance = expected["tolerance"]
    terms = [row["term"] for row in expected["results"][case]["location"]]
    result = quantile_effects(data, outcome="spl", unit="ctrycd", time=time, covariates=terms)

    for equation, (estimand, level) in EQUATIONS.items():
        ours = rows(result, estimand).set_index("term")
        ours = ours[ours["quantile"] == level] if level else ours
        margin = tolerance["quantile_coefficients_abs" if level else "location_scale_abs"]
        for row in expected["results"][case][equation]:
            assert ours.at[row["term"], "estimate"] == pytest.approx(row["estimate"], abs=margin)
        # A quantile's standard error rests on an estimate of a density, so it has its own margin.
        density_margin = tolerance["quantile_se_rel"] if level else 0
        for row in expected["published"][case].get(equation, ()):
            assert ours.at[row["term"], "std_error"] == pytest.approx(
                row["se_cluster_country"], abs=tolerance["published_abs"], rel=density_margin
            )


def test_recovers_the_effect_on_each_quantile():
    result = fit(location_scale_panel(units=1000, periods=80))
    effects = rows(result, "att_quantile")
    np.testing.assert_allclose(effects["estimate"], 1 + 0.5 * ndtri(effects["quantile"]), atol=0.06)
    assert only(result, "att").estimate == pytest.approx(1, abs=0.04)
    assert only(result, "nonpositive_scale_share").estimate == 0


def test_standard_errors_match_the_spread_between_samples():
    fits = pd.concat(fit(location_scale_panel(seed=seed)).table for seed in range(100))
    by_level = fits.groupby("quantile")
    ratios = by_level["std_error"].mean() / by_level["estimate"].std()
    assert ratios.between(0.8, 1.2).all()


def test_location_equals_linearmodels_with_weights_and_clusters():
    from linearmodels import PanelOLS

    panel = location_scale_panel().sample(frac=0.8, random_state=0)
    panel = panel.assign(w=1 + panel["x"].abs(), region=panel["unit"] // 5)
    indexed = panel.set_index(["unit", "year"])
    peer = PanelOLS.from_formula(
        "y ~ d + x + EntityEffects + TimeEffects", indexed, weights=indexed["w"]
    ).fit(
        cov_type="clustered",
        clusters=indexed["region"],
        debiased=False,
        auto_df=False,
        count_effects=False,
    )
    ours = only(fit(panel, weights="w", cluster="region"), "att")
    assert (ours.estimate, ours.std_error) == pytest.approx(
        (peer.params["d"], peer.std_errors["d"])
    )


def test_a_weight_of_two_is_a_repeated_unit():
    panel = location_scale_panel()
    twice = panel["unit"] < 60
    repeated = pd.concat([panel, panel[twice].assign(unit=lambda frame: frame["unit"] + 1000)])
    np.testing.assert_allclose(
        rows(fit(panel.assign(w=1 + twice), weights="w"), "att_quantile")["estimate"],
        rows(fit(repeated), "att_quantile")["estimate"],
    )


def test_ignores_row_order_labels_and_the_form_of_the_treatment():
    panel = location_scale_panel(units=400, periods=4).sample(frac=0.7, random_state=0)
    renamed = panel.assign(unit="u" + (panel["unit"] * 37 % 401).astype(str)).iloc[::-1]
    assert_same(fit(panel), fit(renamed, treated=None, cohort="cohort"))


def test_awkward_covariates_change_nothing_and_are_named():
    panel = location_scale_panel()
    awkward = panel.assign(
        x=5e9 + 1e6 * panel["x"], twin=panel["x"], state=np.where(panel["unit"] % 2, "CE", "BA")
    )
    result = fit(awkward, covariates=["x", "twin", "state"])
    assert_same(result, fit(panel))
    assert 'collinear: "twin", "state"' in " ".join(result.notes)


@pytest.mark.parametrize("kind", [float, str])
def test_trends_remove_the_bias_of_a_constant_covariate(kind):
    panel = location_scale_panel(units=600)
    coastal = (panel["cohort"] > 0) ^ (panel["unit"] % 5 == 0)
    panel["coastal"] = coastal.astype(kind)
    drifting = panel.assign(y=panel["y"] + coastal * np.sqrt(panel["year"] - 2000))
    assert only(fit(drifting, covariates="coastal"), "att").estimate > 1.3
    controlled = fit(drifting, covariates="coastal", trends=True)
    assert only(controlled, "att").estimate == pytest.approx(1, abs=0.15)
    without_drift = fit(panel, covariates="coastal", trends=True)
    np.testing.assert_allclose(
        *(rows(r, "att_quantile")[FIGURES] for r in (controlled, without_drift))
    )


def test_counts_the_rows_it_leaves_out():
    panel = location_scale_panel()
    panel.loc[1:11, "y"] = np.nan
    result = fit(panel)
    assert result.details["funnel"][["rows", "units"]].to_numpy().tolist() == [[11, 0], [1, 1]]
    assert only(result, "att").n_obs == len(panel) - 12


def test_two_periods_give_the_mean_effect_but_no_quantiles():
    result = fit(location_scale_panel(units=2000, periods=2))
    assert only(result, "att").estimate == pytest.approx(1, abs=0.2)
    effects = rows(result, "att_quantile")
    assert effects["estimate"].isna().all()
    assert effects["note"].str.contains("two rows").all()


def test_reports_scales_that_are_not_positive():
    panel = location_scale_panel()
    panel["y"] *= np.exp(2 * panel["x"])
    result = fit(panel)
    assert only(result, "nonpositive_scale_share").estimate > 0.05
    assert "scale is not positive" in " ".join(result.notes)


def test_one_unidentified_treatment_leaves_the_other():
    panel = location_scale_panel().assign(never=0)
    overall = rows(fit(panel, treated=["d", "never"]), "att").set_index("term")
    assert overall["status"].to_dict() == {"d": "ok", "never": "not_estimable"}
    assert overall.at["d", "estimate"] == pytest.approx(only(fit(panel), "att").estimate)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda p: p, {"quantiles": [25]}, "between 0 and 1"),
        (lambda p: p, {"treated": None, "covariates": ()}, "no regressor"),
        (lambda p: p, {"treated": None, "cohort": "cohort", "time": None}, "needs `time`"),
        (lambda p: p.assign(d=1 * (p["year"] > 2005)), {}, "together with the periods"),
        (lambda p: p.assign(x=p["d"]), {}, "another regressor"),
        (lambda p: p.assign(d=0), {}, "never changes"),
        (lambda p: p.assign(y=p["unit"]), {}, "outcome never changes"),
        (lambda p: p.assign(one=1), {"cluster": "one"}, "two clusters"),
        (lambda p: p[p["year"] == 2003], {}, "alone in its unit"),
        (lambda p: pd.concat([p, p.head(1)]), {}, "duplicate"),
    ],
)
def test_refuses_clearly(change, options, message):
    with pytest.raises(EstimationError, match=message):
        fit(change(location_scale_panel()), **options)


def test_intracluster_statistic_agrees_with_an_exact_median_regression():
    from statsmodels.formula.api import quantreg

    panel = location_scale_panel(units=500, periods=6)
    signs = 0.5 - (quantreg("y ~ d + C(year)", panel).fit(q=0.5).resid < 0)
    products = signs.groupby(panel["unit"]).sum() ** 2 - 6 * 0.25
    exact = (products / np.sqrt(2 * 0.25**2 * 6 * 5)).mean() * np.sqrt(500)
    test = only(fit(panel), "intracluster_test")
    assert test.estimate == pytest.approx(exact, rel=0.02)
    assert test.p_value < 1e-6


@pytest.mark.parametrize(
    "draw", [lambda rng, n: rng.normal(size=n), lambda rng, n: rng.poisson(1, n)]
)
def test_intracluster_statistic_is_standard_normal_without_correlation(draw):
    panel = location_scale_panel(units=400, periods=4)
    statistics = [
        only(
            fit(panel.assign(y=draw(np.random.default_rng(seed), 1600))), "intracluster_test"
        ).estimate
        for seed in range(100, 250)
    ]
    assert abs(np.mean(statistics)) < 0.25
    assert 0.85 < np.std(statistics) < 1.15
