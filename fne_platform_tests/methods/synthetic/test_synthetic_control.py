import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

from fne_platform.methods import EstimationError, synthetic_control
from fne_platform_tests.methods.synthetic.panels import (
    COLUMNS,
    att,
    factor_panel,
    reference,
    rows,
    with_stand_in,
)


def california(shared):
    data, expected = reference(shared, "synth_california")
    data["g"] = np.where(data["state"] == "California", 1989, 0)
    predictors = [f"{name}@1980:1988" for name in ("lnincome", "retprice", "age15to24")]
    predictors += ["beer@1984:1988", "cigsale@1988", "cigsale@1980", "cigsale@1975"]
    return data, {"outcome": "cigsale", "unit": "state", "predictors": predictors}, expected


def basque(shared):
    data, expected = reference(shared, "synth_basque")
    name = data.loc[data["regionno"] == 17, "regionname"].iloc[0]
    means = pd.read_csv(shared / "reference/synth_basque/predictors.csv", index_col=0).T
    data = data[["regionname", "year", "gdpcap"]]
    data = data.join(means.rename(index={"TREATED": name}), on="regionname", how="inner")
    data["g"] = np.where(data["regionname"] == name, 1970, 0)
    options = {"outcome": "gdpcap", "unit": "regionname", "covariates": list(means)}
    return data, options | {"fit_from": 1960}, expected


def weights_of(result):
    return result.details["weights"].set_index("donor")["weight"]


@pytest.mark.parametrize("case", [california, basque])
def test_equals_r(shared, case):
    data, options, expected = case(shared)
    options |= {"time": "year", "cohort": "g", "reps": 0}

    (fit,) = synthetic_control(data, **options).details["fits"].itertuples()
    lowest, found = expected["lowest_possible_pre_period_mspe"], expected["V_optimised"]
    assert lowest <= fit.pre_rmspe**2 <= 1.05 * found["pre_period_mspe"]
    assert fit.fit == "good"

    equal, found = synthetic_control(data, **options, importance="equal"), expected["V_equal"]
    exact = pd.Series(found["W_solved_exactly_for_this_V"]["unit_weights_W"])
    assert weights_of(equal).sub(exact, fill_value=0).abs().max() < 1e-4
    treated = sorted(row["treated"] for row in found["predictor_balance"])
    np.testing.assert_allclose(sorted(equal.details["balance"]["treated"]), treated, rtol=1e-9)


def test_without_predictors_the_fit_is_the_best_possible(shared):
    data, _, expected = california(shared)
    result = synthetic_control(data, outcome="cigsale", unit="state", time="year", cohort="g")
    (error,) = result.details["fits"]["pre_rmspe"]
    assert error**2 == pytest.approx(expected["lowest_possible_pre_period_mspe"], rel=1e-6)


def test_recovers_the_weights_of_an_exact_mix():
    panel = factor_panel(controls=8, noise=0.5)
    wide = panel.pivot(index="id", columns="t")["y"]
    mix = 0.7 * wide.loc[2] + 0.3 * wide.loc[5] + 2 * (wide.columns >= 13)
    panel.loc[panel["id"] == 0, "y"] = mix.to_numpy()
    result = synthetic_control(panel, **COLUMNS)

    assert weights_of(result).to_dict() == pytest.approx({2: 0.7, 5: 0.3})
    assert att(result).estimate == pytest.approx(2)
    assert att(result).p_value == pytest.approx(1 / 9)
    assert result.details["fits"]["effective_donors"][0] == pytest.approx(1 / 0.58)


@pytest.mark.parametrize("covariates", [(), ("loading", "x")])
def test_a_placebo_is_a_refit_with_that_unit_treated(covariates):
    panel = factor_panel(controls=5)
    options = {**COLUMNS, "covariates": covariates}
    placebos = synthetic_control(panel, **options).details["placebos"].set_index("placebo")
    for unit in range(1, 6):
        refit = synthetic_control(with_stand_in(panel, unit, 13), **options, reps=0).details["fits"]
        for name in ("effect", "pre_rmspe", "auc_ratio"):
            assert placebos.loc[unit, name] == pytest.approx(refit[name][0], rel=1e-6)


def test_among_many_donors_a_perfect_fit_is_flagged_and_does_not_hang_on_their_order():
    panel = factor_panel(starts=(6,), controls=1500, periods=8)
    alike = panel[(panel["id"] > 0) & panel["loading"].between(1.2, 1.5)].groupby("t").mean()
    panel.loc[panel["id"] == 0, "y"] = (alike["y"] + 2 * (alike.index >= 6)).to_numpy()
    options = {**COLUMNS, "covariates": "loading", "reps": 0}
    result = synthetic_control(panel, **options)
    mirrored = synthetic_control(panel.assign(id=-panel["id"]), **options)

    assert "Perfect fit" in att(result).note
    assert att(result).estimate == pytest.approx(2, abs=0.3)
    assert att(mirrored).estimate == pytest.approx(att(result).estimate)


def test_awkward_predictors_work():
    panel = factor_panel()
    panel["sparse"] = panel["x"].where(panel["t"].isin([2, 7]))
    plain = synthetic_control(panel, **COLUMNS, covariates=["loading", "sparse"], reps=0)
    panel = panel.assign(loading=1e12 * panel["loading"], twice=-2 * panel["sparse"], flat=1.0)
    panel["later"] = panel["x"].where(panel["t"] > 13)
    names = ["loading", "sparse", "twice", "flat", "later"]
    awkward = synthetic_control(panel, **COLUMNS, covariates=names, reps=0)

    assert att(awkward).estimate == pytest.approx(att(plain).estimate, abs=1e-4)
    assert '"later" has no value before treatment.' in awkward.notes


def test_a_poor_fit_stands_beside_the_effect():
    panel = factor_panel()
    panel.loc[panel["id"] == 0, "y"] += 30
    assert "Poor fit" in att(synthetic_control(panel, **COLUMNS, reps=0)).note


def test_the_variants_are_refits():
    panel = factor_panel()
    variants = synthetic_control(panel, **COLUMNS, reps=0).details["robustness"]
    first, last = variants.iloc[0], variants.iloc[-1]

    without = synthetic_control(panel[panel["id"] != first["variant"]], **COLUMNS, reps=0)
    assert first["effect"] == pytest.approx(att(without).estimate)
    earlier = panel[panel["t"] < 13].replace({"g": {13: last["variant"]}})
    assert last["effect"] == pytest.approx(att(synthetic_control(earlier, **COLUMNS)).estimate)


def test_many_units_and_outcomes_are_pooled_and_failures_recorded():
    panel = factor_panel(starts=(3, 10, 12, 13, 13), controls=40).assign(flat=1.0)
    panel.loc[panel["id"] == 4, "y"] += 30
    options = COLUMNS | {"outcome": ["y", "flat"], "horizon": 3, "max_pre_rmspe": 1}
    result = synthetic_control(panel, **options)

    overall = rows(result, "att").set_index("term")
    assert overall.loc["y", "estimate"] == pytest.approx(2, abs=0.2)
    assert overall.loc["y", "conf_low"] > 1
    assert "never varies" in overall.loc["flat", "note"]
    fits = result.details["fits"].set_index("unit")
    assert fits.index[fits["pooled"]].tolist() == [1, 2, 3]
    assert "fewer than 5 periods" in fits.loc[0, "note"]
    pooled = result.details["pooled"].query("event_time >= 0")
    assert pooled["positive_share"].tolist() == [1, 1, 1]
    medians = rows(result, "median_event").query("event_time >= 0")["estimate"]
    assert medians.tolist() == pooled["median"].tolist()
    assert overall.loc["y", "n_obs"] + result.details["funnel"]["rows"].sum() == len(panel)


def test_few_donors_cannot_give_a_small_p_value():
    overall = att(synthetic_control(factor_panel((12, 13), controls=2, effect=50), **COLUMNS))
    assert overall.p_value == pytest.approx(1 / 5)
    assert np.isnan(overall.conf_low)


def test_pooling_gives_a_binomial_band_and_regressions_on_the_dose():
    panel = factor_panel(starts=(12,) * 6, effect=0, noise=0.01)
    treated = (panel["g"] > 0) & (panel["t"] >= 12)
    panel["dose"] = treated * (2 + panel["x"])
    panel["y"] += 3 * panel["dose"]
    result = synthetic_control(panel, **COLUMNS, dose="dose", reps=0)
    found = result.details["coefficients"]
    assert result.details["pooled"][["chance_low", "chance_high"]].iloc[0].tolist() == [
        pytest.approx(count / 6) for count in binom.interval(0.95, 6, 0.5)
    ]
    np.testing.assert_allclose(found["estimate"], 3 * panel["dose"][treated].mean(), rtol=0.02)


def test_the_routine_narrows_covariates_and_donors():
    panel = factor_panel(controls=120)
    far = panel["id"] > 60
    panel = panel.assign(
        y=panel["y"] + 50 * far,
        wealth=panel["loading"] + 25 * far,
        part=panel["y"] + 50 * far,
        sparse=(panel["y"] + 50 * far).where(panel["t"] < 4),
        parity=panel["id"] % 2,
    )
    panel.loc[(panel["id"] == 2) & (panel["t"] >= 13), "y"] += 20
    options = {**COLUMNS, "covariates": ["wealth", "x", "part", "sparse"], "parts": "part"}
    options |= {"select": True, "max_covariates": 1, "clusters": 2, "same": "parity"}
    kept = synthetic_control(panel, **options, drop_outliers=False)
    trimmed = synthetic_control(panel, **options, drop_outliers=True)

    assert kept.details["balance"]["predictor"].tolist() == ["y", "wealth"]
    assert set(kept.details["placebos"]["placebo"]) == set(range(2, 61, 2))
    assert 2 not in set(trimmed.details["placebos"]["placebo"])
    assert any("after treatment" in note for note in trimmed.notes)


def test_without_the_outlier_step_later_values_do_not_move_the_weights():
    panel = factor_panel(controls=60)
    options = {**COLUMNS, "covariates": ["loading", "x"], "select": True, "clusters": 2, "reps": 0}
    changed = panel.copy()
    changed.loc[changed["t"] >= 13, ["y", "x"]] *= -5
    weights = [weights_of(synthetic_control(data, **options)) for data in (panel, changed)]
    pd.testing.assert_series_equal(*weights)


@pytest.mark.parametrize(
    ("panel", "options", "reason"),
    [
        (factor_panel(starts=(4,)), {}, "fewer than 5 periods before"),
        (factor_panel(starts=(8, 9), controls=0), {}, "none can be a donor"),
        (factor_panel(), {"predictors": ["x@soon"]}, "is not a period"),
        (factor_panel(), {"covariates": ["loadings"]}, 'Did you mean "loading"'),
        (factor_panel().eval("y = y - 99"), {"effect": "percent"}, "not always positive"),
        (factor_panel(), {"pool_without": ["7"]}, "not a treated unit"),
    ],
)
def test_refusals_give_the_reason(panel, options, reason):
    with pytest.raises(EstimationError, match=reason):
        synthetic_control(panel, **COLUMNS, **options)


@pytest.mark.parametrize(
    "options", [{}, {"covariates": ["level", "x"]}, {"covariates": ["loading"], "select": True}]
)
def test_a_unit_that_enters_late_is_matched_over_its_own_periods(options):
    panel = factor_panel(controls=60).eval("level = y + x")
    late, cut = (
        synthetic_control(panel.query(kept), **COLUMNS, **options, reps=0)
        for kept in ("id > 0 or t >= 7", "t >= 7")
    )
    assert att(late).estimate == pytest.approx(att(cut).estimate)
    pd.testing.assert_frame_equal(late.details["balance"], cut.details["balance"])


def test_a_cap_that_leaves_no_placebo_is_the_stated_reason_for_no_errors():
    panel = factor_panel(controls=4)
    panel.loc[panel["id"] == 0, "y"] = panel.loc[panel["id"] == 1, "y"].to_numpy()
    result = synthetic_control(panel, **COLUMNS, max_pre_rmspe=1e-3)
    assert np.isnan(att(result).std_error)
    assert result.notes[1].startswith("No errors: every placebo")
