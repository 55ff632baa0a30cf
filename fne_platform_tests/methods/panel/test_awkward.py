"""Awkward panels give the right answer with a note, or a clear refusal."""

import os
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fne_platform.methods import (
    EstimationError,
    callaway_santanna,
    event_study,
    extended_twfe,
    twfe,
)
from fne_platform_tests.methods.panel.panels import (
    COLUMNS,
    ESTIMATORS,
    att,
    figures,
    rows,
    simulate,
)

each = pytest.mark.parametrize("estimator", ESTIMATORS)
each_robust = pytest.mark.parametrize("estimator", [extended_twfe, callaway_santanna])


def assert_same(result, other):
    np.testing.assert_allclose(figures(result), figures(other), rtol=1e-6, atol=1e-9)


@each_robust
def test_effects_that_differ_by_cohort_and_time_are_recovered(estimator):
    data = simulate(effect=lambda e, g: (1 + e) * (g - 2002), noise=0)
    result, treated = estimator(data, **COLUMNS), data.query("d == 1")
    assert att(result).estimate == pytest.approx(treated["tau"].mean())
    for estimand, by in {"att_cohort": "g", "att_period": "t"}.items():
        np.testing.assert_allclose(rows(result, estimand).estimate, treated.groupby(by).tau.mean())


@each
def test_gaps_entry_and_exit_leave_every_row_accounted_for(estimator):
    data = simulate(noise=0, gaps=0.3).query("t >= 2001 + id % 5 and t <= 2007 - id % 3")
    data = data.assign(y=data["y"].mask(data.index % 17 == 0))
    result = estimator(data, **COLUMNS, cluster="region")
    assert att(result).estimate == pytest.approx(1)
    funnel = result.details["funnel"]
    assert att(result).n_obs + funnel["rows"].sum() == len(data)
    n_units = att(result).n_treated + att(result).n_control
    assert n_units + funnel["units"].sum() == data["id"].nunique()
    assert '"y" is missing' in att(result).note
    assert "first sight" in att(result).note


@each_robust
@pytest.mark.parametrize("control", ["not-yet", "never"])
def test_without_never_treated_units_the_last_cohort_is_the_control(estimator, control):
    data = simulate(cohorts=(2003, 2004, 2006), effect=lambda e, g: 1 + e, noise=0)
    result = estimator(data, **COLUMNS, control=control)
    assert att(result).estimate == pytest.approx(data.query("d == 1 and t < 2006")["tau"].mean())
    assert "last cohort is the control" in att(result).note


def test_an_event_study_without_never_treated_units_needs_binned_ends():
    data = simulate(cohorts=(2003, 2004, 2006), noise=0)
    with pytest.raises(EstimationError, match="bin the ends"):
        event_study(data, **COLUMNS, leads=9, lags=9)
    result = event_study(data, **COLUMNS, leads=2, lags=2, ends="bin")
    assert att(result).estimate == pytest.approx(1)


@each
def test_units_treated_from_the_start_or_after_the_end(estimator):
    result = estimator(simulate(cohorts=(0, 1999, 2001, 2004, 2009), noise=0), **COLUMNS)
    assert att(result).estimate == pytest.approx(1)
    assert "treated at first sight" in att(result).note or "first period" in att(result).note


@each
@pytest.mark.parametrize("cohorts", [(0,), (0, 2020), (0, 2001), (2004,)])
def test_a_panel_without_any_comparison_is_refused(estimator, cohorts):
    with pytest.raises(EstimationError):
        estimator(simulate(cohorts=cohorts), **COLUMNS)


@each
def test_a_cohort_of_one_is_estimated_with_a_warning(estimator):
    result = estimator(simulate(50, cohorts=(2004, *[0] * 49), noise=0), **COLUMNS)
    assert att(result).estimate == pytest.approx(1)
    assert "Only 1 of 50 clusters" in att(result).note


@pytest.mark.parametrize("estimator", ESTIMATORS[1:])
def test_uneven_periods_keep_their_calendar_distance(estimator):
    data = simulate(cohorts=(0, 2003, 2004, 2006), effect=lambda e, g: 1 + e, noise=0)
    result = estimator(data.query("t != 2004"), **COLUMNS)
    events = rows(result, "att_event").query("event_time >= 0")
    np.testing.assert_allclose(events["estimate"], 1 + events["event_time"].to_numpy(int))
    assert "unevenly spaced" in att(result).note


@each
def test_months_give_what_years_give(estimator):
    data = simulate()
    months = {year: f"{2019 + (year - 1992) // 12}-{(year - 1992) % 12 + 1:02}" for year in data.t}
    result = estimator(data.assign(t=data["t"].map(months), g=data["g"].map(months)), **COLUMNS)
    assert_same(result, estimator(data, **COLUMNS))
    assert set(result.table["cohort"].dropna()) <= {"2019-12", "2020-02"}


@each
def test_collinear_constant_and_huge_covariates_change_nothing(estimator):
    data = simulate(gaps=0.1).eval("huge = 1e9 + 1e6 * z\ntwin = 3 * x - z\nconstant = 7.3")
    awkward = estimator(data, **COLUMNS, covariates=["x", "huge", "twin", "constant"])
    assert_same(awkward, estimator(data, **COLUMNS, covariates=["x", "z"]))


@each
def test_a_dummy_that_is_empty_in_some_cohorts_does_not_abort(estimator):
    data = simulate(noise=0, gaps=0.1).assign(rare=lambda frame: frame["id"].isin([0, 1, 4, 2]))
    assert att(estimator(data, **COLUMNS, covariates=["rare", "kind"])).estimate == pytest.approx(1)


@each
def test_a_treatment_that_switches_off_is_for_twfe_alone(estimator):
    data = simulate(noise=0)
    off = (data["t"] == 2007) & (data["id"] < 50)
    data = data.assign(y=data["y"] - off * data["tau"], d=data["d"].mask(off, 0))
    columns = COLUMNS | {"cohort": None, "treated": "d"}
    if estimator is twfe:
        assert att(twfe(data, **columns)).estimate == pytest.approx(1)
        assert "switches off" in att(twfe(data, **columns)).note
    else:
        with pytest.raises(EstimationError, match="switches off"):
            estimator(data, **columns)


@each
def test_one_cluster_is_refused(estimator):
    with pytest.raises(EstimationError, match="two clusters"):
        estimator(simulate().assign(region=1), **COLUMNS, cluster="region")


def test_a_mistyped_choice_lists_the_valid_ones():
    with pytest.raises(EstimationError, match="not-yet, never"):
        callaway_santanna(simulate(), **COLUMNS, control="notyet")


@each
def test_row_order_and_labels_change_nothing(estimator):
    data = simulate(gaps=0.2)
    options = COLUMNS | {"covariates": ["kind", "x"], "cluster": "region", "weights": "w"}
    other = data.sample(frac=1, random_state=0)
    other = other.assign(
        id="u" + (other["id"] * 7919 % 211).astype(str),
        region=-other["region"],
        kind=other["kind"].map({"a": "z", "b": "y", "c": "x"}),
    )
    assert_same(estimator(other, **options), estimator(data, **options))


def test_the_hash_seed_changes_nothing(pytestconfig):
    script = (
        "from fne_platform_tests.methods.panel.panels import *\n"
        "for fit in ESTIMATORS:\n"
        "    print(fit(simulate(gaps=0.2), **COLUMNS, covariates='kind').table.to_csv())"
    )
    first, second = (
        subprocess.check_output(
            [sys.executable, "-c", script],
            env=os.environ | {"PYTHONHASHSEED": seed},
            cwd=pytestconfig.rootpath,
        )
        for seed in "12"
    )
    assert first == second


@pytest.mark.filterwarnings("error::RuntimeWarning")
@given(
    n_units=st.integers(2, 25),
    cohorts=st.lists(st.sampled_from([0, 0, *range(2000, 2010)]), min_size=2, max_size=5),
    gaps=st.sampled_from([0, 0.3, 0.6]),
    covariates=st.lists(st.sampled_from(["x", "z", "kind"]), unique=True),
    seed=st.integers(0, 99),
)
def test_any_small_panel_gives_the_true_effect_or_a_refusal(
    n_units, cohorts, gaps, covariates, seed
):
    data = simulate(n_units, cohorts, noise=0, gaps=gaps, seed=seed)
    for estimator in ESTIMATORS:
        with suppress(EstimationError):
            result = estimator(data, **COLUMNS, covariates=covariates)
            assert att(result).estimate == pytest.approx(1, abs=1e-5)
