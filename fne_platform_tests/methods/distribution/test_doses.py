import re

import numpy as np
import pandas as pd
import pytest

from fne_platform.methods import EstimationError, dose_response, extended_twfe
from fne_platform_tests.methods.distribution.cases import dosed_panel, only, reference, rows

FIGURES = ["dose", "estimate", "std_error"]


def on_panel(panel, **options):
    roles = {"outcome": "y", "dose": "loan", "unit": "unit", "time": "year", "reps": 20}
    return dose_response(panel, **roles | options)


def on_firms(firms, **options):
    return dose_response(
        firms, **{"outcome": "y", "dose": "dose", "covariates": "x", "reps": 20} | options
    )


def cross_section(log_dose, n=1500, seed=0):
    """Each unit of dose adds 0.5; `x` raises the outcome and, through `log_dose`, the dose."""
    rng = np.random.default_rng(seed)
    x, noise = rng.normal(size=(2, n))
    dose = np.exp(log_dose(x, noise)) * (rng.random(n) < 0.7)
    return pd.DataFrame({"x": x, "dose": dose, "y": x + 0.5 * dose + rng.normal(0, 0.3, n)})


def lognormal(x, noise):
    return 0.1 * x + 0.5 * noise


@pytest.mark.parametrize("distribution", ["normal", "lognormal"])
def test_hirano_imbens_equals_causaldrf(shared, distribution):
    data, expected = reference(shared, "gps_hirano_imbens")
    curve = pd.DataFrame(expected["results"][distribution]["dose_response"])
    result = on_firms(
        data, covariates=["x1", "x2"], doses=curve["dose"], dose_distribution=distribution
    )
    ours = rows(result, "mean_outcome_dose")["estimate"]
    np.testing.assert_allclose(ours, curve["mean_outcome"], rtol=expected["tolerance"]["rel"])
    assert only(result, "att").status == "not_estimable"
    assert "Cerulli cannot be" in result.notes[0]


def test_cerulli_equals_the_formulas_of_ctreatreg(shared):
    data, expected = reference(shared, "dose_response_cerulli")
    tolerance, expected = expected["tolerance"]["rel"], expected["results"]
    curve = pd.DataFrame(expected["curve"])
    result = on_firms(
        data,
        treated="treated",
        covariates=["x1", "x2"],
        interactions="x1",
        model="cerulli",
        degree=3,
        doses=curve["dose"],
    )

    seen = curve[curve["dose"] <= data["dose"].max()]
    ours = rows(result, "att_dose")
    assert ours["status"].tolist() == ["ok"] * len(seen) + ["not_estimable"]
    np.testing.assert_allclose(ours["estimate"].dropna(), seen["ate"], rtol=tolerance)
    np.testing.assert_allclose(
        result.details["slopes"]["estimate"], seen["derivative"], rtol=tolerance
    )
    averages = [expected[name] for name in ("ate", "atet", "atent")]
    np.testing.assert_allclose(result.details["averages"]["estimate"], averages, rtol=tolerance)
    assert only(result, "att").estimate == pytest.approx(expected["atet"], rel=tolerance)

    theirs = pd.DataFrame(expected["coefficients"]).set_index("term")
    theirs = theirs.loc[["treated", "ws_x1", "Tw_1", "Tw_2", "Tw_3"], ["estimate", "se_hc1"]]
    per_unit_of_dose = (100 / data["dose"].max()) ** np.array([[0], [0], [1], [2], [3]])
    coefficients = result.details["coefficients"][["estimate", "std_error"]] * per_unit_of_dose
    np.testing.assert_allclose(coefficients, theirs, rtol=tolerance)


def test_cerulli_equals_statsmodels_with_weights_and_clusters():
    from statsmodels.formula.api import wls

    panel = dosed_panel()
    panel = panel.assign(w=1 + panel["unit"] % 3, region=panel["unit"] // 10)
    formula = "y ~ C(year) + d + d:I(size - 2) + d:I(size**2 - 4)"
    peer = wls(formula, panel, weights=panel["w"]).fit(
        cov_type="cluster", cov_kwds={"groups": panel["region"]}, use_t=True
    )
    ours = only(
        on_panel(panel, model="cerulli", doses=[2], weights="w", cluster="region"), "att_dose"
    )
    assert (ours.estimate, ours.std_error, ours.conf_low) == pytest.approx(
        (peer.params["d"], peer.bse["d"], peer.conf_int().at["d", 0])
    )


@pytest.mark.parametrize(
    ("log_dose", "n", "reason"),
    [
        (lognormal, 1500, "Hirano-Imbens was used: its normality and balance tests passed"),
        (lambda x, e: np.sign(e) + 0.1 * e, 1500, "Cerulli was used .* normality test"),
        (
            lambda x, e: 0.4 * x**2 / (1 + x**2) + 0.5 * x + 0.15 * e,
            1500,
            "Cerulli was used .* balance test",
        ),
        (lognormal, 30, "Cerulli was used .* at least 31 treated units"),
    ],
)
def test_the_tests_choose_the_model(log_dose, n, reason):
    assert re.match(reason, on_firms(cross_section(log_dose, n)).notes[0])


def test_says_when_the_two_models_disagree():
    """The quadratic in the score can be far from the truth although both tests pass."""
    firms = cross_section(lognormal)
    by_cerulli = on_firms(firms, doses=[0.7, 1.5], model="cerulli")
    np.testing.assert_allclose(rows(by_cerulli, "att_dose")["estimate"], [0.35, 0.75], atol=0.05)
    assert "another shape" in on_firms(firms, doses=[0.7, 1.5]).notes[-1]
    agreeing = on_panel(dosed_panel(), unit_effects=True, model="hirano-imbens")
    assert "another shape" not in " ".join(agreeing.notes)


@pytest.mark.parametrize("model", ["cerulli", "hirano-imbens"])
def test_trends_remove_the_bias_of_a_constant_covariate(model):
    panel = dosed_panel()
    coastal = (panel["cohort"] > 0) ^ (panel["unit"] % 5 == 0)
    panel = panel.assign(coastal=coastal.astype(str), y=panel["y"] + coastal * panel["year"] / 5)
    options = {"model": model, "covariates": "coastal", "unit_effects": True, "doses": [2]}
    assert only(on_panel(panel, **options), "att_dose").estimate > 0.6
    controlled = only(on_panel(panel, **options, trends=True), "att_dose")
    assert controlled.estimate == pytest.approx(0.4, abs=0.02)


def test_bootstrap_errors_match_the_spread_between_samples():
    curves = pd.concat(
        on_firms(
            cross_section(lognormal, 400, seed), model="hirano-imbens", doses=[0.7, 1.5]
        ).table.tail(2)
        for seed in range(80)
    )
    by_dose = curves.groupby("dose")
    assert (by_dose["std_error"].mean() / by_dose["estimate"].std()).between(0.8, 1.2).all()
    assert (curves["band_high"] >= curves["conf_high"] - 1e-12).all()


@pytest.mark.parametrize("model", ["cerulli", "hirano-imbens"])
def test_unit_effects_recover_the_curve_when_larger_units_borrow_more(model):
    panel = dosed_panel()
    curve = rows(on_panel(panel, model=model, unit_effects=True, doses=[1, 2, 3]), "att_dose")
    np.testing.assert_allclose(curve["estimate"], [0.3, 0.4, 0.5], atol=0.02)
    pooled = on_panel(panel, model=model, doses=[1, 3])
    assert np.ptp(pooled.table["estimate"].tail(2)) > 1
    assert "Without unit effects" in pooled.notes[-1]


def test_unit_effects_equal_the_extended_twfe_when_the_effect_grows():
    panel = dosed_panel()
    growth = panel["d"] * 0.2 * (panel["year"] - panel["cohort"])
    panel["y"] += growth
    ours = only(on_panel(panel, unit_effects=True), "att")
    truth = (0.2 + 0.1 * panel["size"] + growth)[panel["d"] == 1].mean()
    assert ours.estimate == pytest.approx(truth, abs=0.01)
    roles = {"outcome": "y", "unit": "unit", "time": "year", "cohort": "cohort"}
    assert ours.estimate == pytest.approx(only(extended_twfe(panel, **roles), "att").estimate)


def test_errors_under_unit_effects_count_the_noise_of_the_prediction():
    options = {"model": "cerulli", "unit_effects": True, "doses": [2]}
    fits = pd.concat(
        on_panel(dosed_panel(150, seed=s), **options).table.tail(1) for s in range(100)
    )
    assert fits["std_error"].mean() / fits["estimate"].std() == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("lonely", ["a", "z"])
def test_treated_rows_that_nothing_predicts_are_left_out_and_counted(lonely):
    panel = dosed_panel()
    # The units of one category are all treated from 2003, whether or not it is the base level.
    panel["kind"] = np.where(panel["cohort"] == 2003, lonely, "m")
    panel["y"] += (panel["kind"] == lonely) * (panel["year"] - 2000)
    result = on_panel(panel, covariates="kind", unit_effects=True, trends=True, doses=[2])
    assert only(result, "att_dose").estimate == pytest.approx(0.4, abs=0.02)
    assert result.details["funnel"]["rows"].sum() == panel["d"][panel["kind"] == lonely].sum()


def test_a_dose_is_carried_forward_even_from_a_row_without_an_outcome():
    panel = dosed_panel()
    panel["y"] = panel["y"].where(panel["loan"] == 0)
    stated = on_panel(panel, dose="size", cohort="cohort", model="cerulli")
    carried = on_panel(panel.replace({"loan": {0: np.nan}}), model="cerulli")
    pd.testing.assert_frame_equal(carried.table, stated.table)
    assert "keep the one before" in " ".join(carried.notes)


@pytest.mark.parametrize("model", ["cerulli", "hirano-imbens"])
def test_ignores_row_order_labels_and_the_unit_of_the_dose(model):
    panel = dosed_panel()
    changed = panel.assign(
        unit="u" + (panel["unit"] * 37 % 601).astype(str), loan=1e7 * panel["loan"]
    )
    first = on_panel(panel, model=model, unit_effects=True).table
    second = on_panel(changed.sample(frac=1, random_state=0), model=model, unit_effects=True).table
    np.testing.assert_allclose(second[FIGURES] / [1e7, 1, 1], first[FIGURES], rtol=1e-6)


def test_the_default_curve_stays_within_the_doses_seen():
    firms = cross_section(lambda x, noise: 10 + 2 * noise)
    doses, seen = on_firms(firms).table["dose"].dropna(), firms["dose"][firms["dose"] > 0]
    assert doses.between(seen.min(), seen.max()).all()
    assert doses.min() < seen.median() < seen.quantile(0.99) < doses.max()


def test_counts_treated_rows_without_a_dose_and_keeps_the_callers_frame():
    firms = cross_section(lognormal)
    firms["treated"] = 1 * (firms["dose"] > 0)
    firms["dose"] = firms["dose"].where(firms["dose"] > 0)
    firms.loc[firms.index[firms["treated"] == 1][:3], "dose"] = [0, 0, np.nan]
    before = firms.copy()
    assert on_firms(firms, treated="treated").details["funnel"]["rows"].tolist() == [1, 2]
    pd.testing.assert_frame_equal(firms, before)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda f: f.assign(dose=f["dose"] - 1), {}, "data row .* is negative"),
        (lambda f: f.assign(dose=0), {}, "No treated row"),
        (lambda f: f.assign(dose=np.sign(f["dose"])), {}, "Every dose is the same"),
        (lambda f: f.assign(dose=np.ceil(f["dose"]).clip(upper=2)), {}, "differ too little"),
        (lambda f: f.assign(x=np.sign(f["dose"])), {"model": "cerulli"}, "follows from"),
        (lambda f: f[f["dose"] > 0], {"model": "cerulli"}, "No row is untreated"),
        (lambda f: f.head(20), {"model": "hirano-imbens"}, "at least 31"),
        (lambda f: f, {"unit_effects": True}, "need a panel"),
        (lambda f: f, {"dose": "does"}, 'Did you mean "dose"'),
        (lambda f: f, {"model": "gps"}, "`model` cannot"),
        (lambda f: f, {"degree": 0}, "`degree` must"),
        (lambda f: f, {"doses": [500]}, "None of `doses`"),
    ],
)
def test_refuses_clearly(change, options, message):
    with pytest.raises(EstimationError, match=message):
        on_firms(change(cross_section(lognormal)), **options)
