import numpy as np
import pandas as pd
import pytest

from fne_platform.methods import EstimationError, synthetic_did
from fne_platform_tests.methods.synthetic.panels import (
    COLUMNS,
    att,
    factor_panel,
    reference,
    rows,
    with_stand_in,
)

QUOTA = {"outcome": "womparl", "unit": "country", "time": "year", "treated": "quota"}


def test_proposition_99_equals_r(shared):
    data, expected = reference(shared, "sdid_prop99")
    expected = expected["sdid"]
    result = synthetic_did(data, outcome="packs", unit="state", time="year", treated="treated")

    assert att(result).estimate == pytest.approx(
        expected["att_if_weights_solved_exactly"], abs=1e-6
    )
    placebo_error = expected["placebo_every_control_once"]["se_population_sd"]
    assert att(result).std_error == pytest.approx(placebo_error, rel=1e-3)
    weights = result.details["weights"].set_index("donor")["weight"]
    assert weights.sub(pd.Series(expected["unit_weights"]), fill_value=0).abs().max() < 0.02
    time_weights = result.details["paths"]["time_weight"].dropna()
    np.testing.assert_allclose(time_weights, list(expected["time_weights"].values()), atol=0.02)


def test_staggered_quotas_equal_r(shared):
    data, expected = reference(shared, "sdid_quota_staggered")
    result, expected = synthetic_did(data, **QUOTA, reps=0), expected["sdid"]

    exact = expected["overall_att_if_weights_solved_exactly"]
    assert att(result).estimate == pytest.approx(exact, abs=1e-6)
    by_cohort = [fit["att_if_weights_solved_exactly"] for fit in expected["by_cohort"].values()]
    np.testing.assert_allclose(rows(result, "att_cohort")["estimate"], by_cohort, atol=1e-5)


def test_covariates_equal_r(shared):
    data, expected = reference(shared, "sdid_quota_staggered")
    options = {**QUOTA, "covariates": "lngdp", "reps": 0}
    for adjustment, name in (
        ("projected", "untreated_rows"),
        ("projected-never", "never_treated_units"),
    ):
        result = synthetic_did(data, **options, adjustment=adjustment)
        case = expected["covariates_projected"][name]
        assert att(result).estimate == pytest.approx(case["overall_att"], abs=1e-3)
        (coefficient,) = result.details["coefficients"]["estimate"]
        assert coefficient == pytest.approx(case["covariate_coefficients"]["lngdp"], rel=1e-8)

    joint = att(synthetic_did(data, **options, adjustment="optimized")).estimate
    assert joint == pytest.approx(expected["covariates_joint_z_scored"]["overall_att"], abs=0.01)


def test_errors_agree_with_stata(shared):
    data, _ = reference(shared, "sdid_quota_staggered")
    first = data[data["quota"] == 1].groupby("country")["year"].min()
    data = data[~data["country"].isin(first.index[~first.isin([2002, 2003])])]
    # Stata's weights stop short of the optimum, and its placebo and bootstrap use 50 draws.
    for errors, published, rel in [
        ("jackknife", 6.0056, 1e-3),
        ("placebo", 2.3404, 0.25),
        ("bootstrap", 4.7291, 0.25),
    ]:
        result = synthetic_did(data, **QUOTA, errors=errors)
        assert att(result).std_error == pytest.approx(published, rel=rel)


def test_recovers_a_staggered_effect_with_a_covariate():
    panel = factor_panel(starts=(11, 11, 14), controls=60)
    panel["y"] += 3 * panel["x"]
    result = synthetic_did(panel, **COLUMNS, covariates=["x", "loading"], reps=0)

    assert att(result).estimate == pytest.approx(2, abs=0.2)
    assert any('"loading" is left out' in note for note in result.notes)
    events = rows(result, "att_event").query("event_time >= 0")
    mean = np.average(events["estimate"], weights=events["n_treated"])
    assert mean == pytest.approx(att(result).estimate)


def test_a_placebo_is_a_refit_with_that_unit_treated():
    panel = factor_panel(controls=8)
    placebos = synthetic_did(panel, **COLUMNS, covariates="x").details["placebos"]
    refits = [
        att(synthetic_did(with_stand_in(panel, unit, 13), **COLUMNS, covariates="x", reps=0))
        for unit in range(1, 9)
    ]
    np.testing.assert_allclose(placebos["effect"], [refit.estimate for refit in refits])


def test_a_horizon_lets_later_cohorts_be_controls():
    panel = factor_panel(starts=(6, 9, 10, 15), controls=3)
    result = synthetic_did(panel, **COLUMNS, horizon=4, reps=20)

    fits = result.details["fits"]
    assert fits["n_donors"].tolist() == [5, 4, 4, 3]
    assert fits["n_post"].tolist() == [4] * 4
    assert any("each cohort apart" in note for note in result.notes)


def test_units_that_cannot_be_used_are_counted():
    panel = factor_panel(starts=(2, 13))
    panel = panel[(panel["id"] != 5) | (panel["t"] != 4)]
    result = synthetic_did(panel, **COLUMNS, reps=0)

    funnel = result.details["funnel"]
    assert funnel["units"].tolist() == [1, 1]
    assert att(result).n_obs + funnel["rows"].sum() == len(panel)
    assert (att(result).n_treated, att(result).n_control) == (1, 29)


def test_data_without_noise_gives_the_exact_effect():
    panel = factor_panel()
    panel["y"] = panel["id"] + panel["t"] + 2 * ((panel["g"] > 0) & (panel["t"] >= 13))
    result = synthetic_did(panel, **COLUMNS)
    assert att(result).estimate == pytest.approx(2)
    assert "Poor" not in att(result).note


@pytest.mark.parametrize(
    ("panel", "options", "reason"),
    [
        (factor_panel(), {"errors": "jackknife"}, "two treated units"),
        (factor_panel(), {"errors": "bootstrap"}, "two treated units"),
        (factor_panel(), {"horizon": 0}, "`horizon` must be a whole number, 1 or more"),
        (factor_panel(starts=(2,)), {}, "fewer than 2 periods before"),
        (factor_panel(starts=(5, 9), controls=0), {}, "stays untreated"),
        (factor_panel(starts=(40,)), {}, "No unit is treated"),
    ],
)
def test_refusals_give_the_reason(panel, options, reason):
    with pytest.raises(EstimationError, match=reason):
        synthetic_did(panel, **COLUMNS, **options)


def test_a_horizon_beyond_the_data_keeps_the_controls_that_are_treated_after_it_ends():
    panel = factor_panel(starts=(13, 20, 20), controls=5)
    whole, far = (att(synthetic_did(panel, **COLUMNS, horizon=h, reps=0)) for h in (None, 10))
    assert (far.n_control, far.estimate) == (7, whole.estimate)
