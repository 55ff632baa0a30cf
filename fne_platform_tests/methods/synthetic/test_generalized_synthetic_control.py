import numpy as np
import pandas as pd
import pytest

from fne_platform.methods import EstimationError, generalized_synthetic_control
from fne_platform_tests.methods.synthetic.panels import COLUMNS, att, factor_panel, reference, rows

REFERENCES = {
    "gsynth_simdata": {
        "outcome": "Y",
        "unit": "id",
        "time": "time",
        "treated": "D",
        "covariates": ["X1", "X2"],
    },
    "gsynth_turnout": {
        "outcome": "turnout",
        "unit": "abb",
        "time": "year",
        "treated": "policy_edr",
        "covariates": ["policy_mail_in", "policy_motor"],
    },
}


@pytest.mark.parametrize("name", REFERENCES)
@pytest.mark.parametrize("factors", range(4))
def test_effects_equal_r(shared, name, factors):
    data, expected = reference(shared, name)
    expected = expected[f"r{factors}_converged"]
    result = generalized_synthetic_control(data, **REFERENCES[name], factors=factors, reps=0)

    assert att(result).estimate == pytest.approx(expected["att_average"], abs=1e-4)
    coefficients = result.details["coefficients"]["estimate"]
    np.testing.assert_allclose(coefficients, list(expected["beta"].values()), atol=1e-4)
    events, by_event = rows(result, "att_event"), pd.DataFrame(expected["att_by_relative_period"])
    np.testing.assert_allclose(events["estimate"], by_event["att"], atol=1e-4)
    assert (events["event_time"] + 1).tolist() == by_event["period_1_is_first_treated"].tolist()
    assert events["n_treated"].tolist() == by_event["n_treated"].tolist()


@pytest.mark.parametrize("name", REFERENCES)
def test_cross_validation_weights_and_errors_equal_r(shared, name):
    data, expected = reference(shared, name)
    result = generalized_synthetic_control(data, **REFERENCES[name], reps=500)

    scores = [row["MSPE"] for row in expected["cross_validated"]["cross_validation"]]
    np.testing.assert_allclose(result.details["cross_validation"]["mspe"], scores, rtol=0.01)
    fit = expected["r2_converged"]
    gaps = np.concatenate(list(fit["effect_by_treated_unit"].values()))
    np.testing.assert_allclose(result.details["paths"]["gap"], gaps, atol=1e-4)
    implied = result.details["weights"].pivot(index="unit", columns="donor")["implied_weight"]
    by_unit = list(fit["implied_weights"]["by_treated_unit"].values())
    np.testing.assert_allclose(implied, by_unit, atol=1e-4)

    runs = expected["parametric_bootstrap"]["runs"]
    error = np.mean([run["att_average_se"] for run in runs])
    assert att(result).std_error == pytest.approx(error, rel=0.15)
    errors = result.details["coefficients"]["std_error"]
    np.testing.assert_allclose(errors, list(runs[0]["beta_se"].values()), rtol=0.15)


def test_an_unbalanced_panel_without_noise_gives_the_exact_effect():
    panel = factor_panel(starts=(12, 14), noise=0).sample(frac=0.88, random_state=1)
    panel["y"] += 3 * panel["x"]
    panel["x"] *= 1e9
    result = generalized_synthetic_control(panel, **COLUMNS, covariates="x", factors=2, reps=0)
    assert att(result).estimate == pytest.approx(2, abs=1e-5)


def test_intervals_cover_the_truth_at_about_their_level():
    fits = [
        att(generalized_synthetic_control(factor_panel(seed=s), **COLUMNS, factors=2, reps=60))
        for s in range(40)
    ]
    assert np.mean([fit.conf_low < 2 < fit.conf_high for fit in fits]) >= 0.85
    spread = np.std([fit.estimate for fit in fits])
    assert np.mean([fit.std_error for fit in fits]) == pytest.approx(spread, rel=0.35)


def test_gaps_and_collinear_covariates_leave_the_bootstrap_working():
    panel = factor_panel(starts=(12, 14)).sample(frac=0.9, random_state=1)
    panel["twice"] = 2 * panel["x"]
    options = {"covariates": ["x", "twice", "loading"], "factors": 2, "reps": 30}
    result = generalized_synthetic_control(panel, **COLUMNS, **options)

    assert result.details["coefficients"]["regressor"].tolist() == ["x"]
    assert abs(att(result).estimate - 2) < 3 * att(result).std_error < 0.5


def test_the_weights_reproduce_the_counterfactual_up_to_a_level():
    panel = factor_panel()
    result = generalized_synthetic_control(panel, **COLUMNS, factors=2, reps=0)

    weights = result.details["weights"].set_index("donor")["weight"]
    mixed = weights @ panel.pivot(index="id", columns="t")["y"].loc[weights.index]
    assert weights.sum() == pytest.approx(1)
    assert np.ptp(result.details["paths"]["synthetic"].to_numpy() - mixed) < 1e-8


def test_a_unit_with_a_short_past_is_recorded_and_the_others_go_on():
    result = generalized_synthetic_control(factor_panel((4, 13)), **COLUMNS, horizon=2, reps=0)
    fits = result.details["fits"].set_index("unit")
    assert fits["fit"].to_dict() == {1: "good", 0: "failed"}
    assert rows(result, "att_unit_period")["period"].tolist() == [13, 14]


@pytest.mark.parametrize(
    ("panel", "options", "reason"),
    [
        (factor_panel(starts=(4,)), {}, "fewer than 5 periods before"),
        (factor_panel(starts=(6,)), {"factors": 4}, "to 3 or fewer"),
        (factor_panel(controls=1), {}, "two never-treated units"),
    ],
)
def test_refusals_give_the_reason(panel, options, reason):
    with pytest.raises(EstimationError, match=reason):
        generalized_synthetic_control(panel, **COLUMNS, **options)
