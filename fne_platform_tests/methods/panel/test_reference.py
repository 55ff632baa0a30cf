"""Agreement with R's did, DRDID, fixest and etwfe."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest

from fne_platform.methods import callaway_santanna, event_study, extended_twfe, twfe

COLUMNS = {"outcome": "lemp", "unit": "countyreal", "time": "year", "cohort": "first_treat"}
LABELS = {"group": "cohort", "time": "period", "event_time": "event_time"}
LINEAR_CASES = ["twfe_mpdta", "twfe_mpdta_unbalanced"]
CONTROLS = ["never", "notyet"]
MODELS = ["nocov", "cov_dr", "cov_ipw", "cov_reg", "cov_drimp"]
BALANCED_RUNS = [
    *(f"{control}_{model}" for control in CONTROLS for model in MODELS),
    *(f"{c}_{m}_universal_base" for c in CONTROLS for m in ("nocov", "cov_dr", "cov_drimp")),
    *(f"{control}_cov_dr_anticipation1" for control in CONTROLS),
]
UNBALANCED_RUNS = [
    *(f"{control}_{model}_keep_all_rows" for control in CONTROLS for model in MODELS),
    *(f"{c}_{m}_complete_units_only" for c in CONTROLS for m in ("nocov", "cov_dr")),
]


@cache
def load(folder):
    expected = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    return pd.read_csv(folder / "data.csv"), expected


def rows(result, estimand):
    return result.table[result.table["estimand"] == estimand]


def assert_equal(result, estimand, expected, tolerance, value="att"):
    """The rows of an estimand are the expected ones, in order. R lists its base periods too."""
    expected = pd.DataFrame(expected).dropna(subset="se")
    found = rows(result, estimand)
    assert len(found) == len(expected)
    for theirs, ours in LABELS.items():
        if theirs in expected:
            assert found[ours].tolist() == expected[theirs].tolist()
    np.testing.assert_allclose(found["estimate"], expected[value], rtol=0, atol=tolerance[0])
    np.testing.assert_allclose(found["std_error"], expected["se"], rtol=tolerance[1])


def options_of(run):
    words = run.split("_")
    return {
        "control": "never" if words[0] == "never" else "not-yet",
        "covariates": ["lpop"] if words[1] == "cov" else [],
        "estimator": words[2] if words[1] == "cov" else "drimp",
        "base_period": "universal" if "universal" in words else "varying",
        "anticipation": int("anticipation1" in words),
        "unbalanced": "cross-section"
        if "keep" in words
        else "drop"
        if "only" in words
        else "pairs",
    }


def did_tolerance(expected, run):
    prefix = "drimp_" if "drimp" in run else ""
    return expected["tolerance"][f"{prefix}att_abs"], expected["tolerance"][f"{prefix}se_rel"]


def overall(aggregate):
    return [{"att": aggregate["overall_att"], "se": aggregate["overall_se"]}]


@pytest.mark.parametrize(
    ("case", "run"),
    [("did_mpdta", run) for run in BALANCED_RUNS]
    + [("did_mpdta_unbalanced", run) for run in UNBALANCED_RUNS],
)
def test_callaway_santanna_equals_r(shared, case, run):
    data, reference = load(shared / "reference" / case)
    expected, tolerance = reference["results"][run], did_tolerance(reference, run)
    result = callaway_santanna(data, **COLUMNS, **options_of(run))

    assert_equal(result, "att_cohort_period", expected["att_gt"], tolerance)
    assert_equal(result, "att", overall(expected["aggregate"]["simple"]), tolerance)
    for theirs, ours in {"group": "cohort", "calendar": "period", "dynamic": "event"}.items():
        assert_equal(result, f"att_{ours}", expected["aggregate"][theirs]["by"], tolerance)
        assert_equal(result, f"att_{ours}_mean", overall(expected["aggregate"][theirs]), tolerance)
    test, wald = rows(result, "pretrend_test").iloc[0], expected["pretrend_wald"]
    assert test["estimate"] == pytest.approx(wald["chi2"], rel=1e-3)
    assert test["p_value"] == pytest.approx(wald["p_value_rounded_to_5_decimals"], abs=2e-5)

    windows = {
        "dynamic_window_minus3_to_5": {"leads": 3, "lags": 5},
        "dynamic_balanced_through_event_time_1": {"balance": 1},
    }
    for name, window in windows.items():
        result = callaway_santanna(data, **COLUMNS, **options_of(run), **window, reps=0)
        assert_equal(result, "att_event", expected["aggregate"][name]["by"], tolerance)
        assert_equal(result, "att_event_mean", overall(expected["aggregate"][name]), tolerance)


@pytest.mark.parametrize("control", CONTROLS)
@pytest.mark.parametrize("model", ["nocov", "cov_dr", "cov_drimp"])
def test_pairs_equal_drdid_on_the_units_seen_twice(shared, control, model):
    data, reference = load(shared / "reference/did_mpdta_unbalanced")
    run = f"{control}_{model}"
    expected = pd.DataFrame(reference["pair_balanced_cells"][run])
    result = callaway_santanna(data, **COLUMNS, **options_of(run))

    assert_equal(result, "att_cohort_period", expected, did_tolerance(reference, run))
    for count in ("n_treated", "n_control"):
        assert rows(result, "att_cohort_period")[count].tolist() == expected[count].tolist()
    after = expected[expected["time"] >= expected["group"]]
    mean = np.average(after["att"], weights=after["n_treated"])
    assert rows(result, "att")["estimate"].item() == pytest.approx(mean, abs=1e-6)


@pytest.mark.parametrize("case", LINEAR_CASES)
@pytest.mark.parametrize(
    ("run", "options"),
    [
        ("twfe", {}),
        ("twfe_cluster_state_countyreal_div_1000", {"cluster": "state"}),
        ("twfe_with_covariates", {"covariates": ["lpop_times_trend", "lpop"]}),
    ],
)
def test_twfe_equals_fixest(shared, case, run, options):
    data, reference = load(shared / "reference" / case)
    data = data.eval("state = countyreal // 1000\nlpop_times_trend = lpop * (year - 2003)")
    expected = reference["results"][run]
    result = twfe(data, **COLUMNS, **options)

    effect, *slopes = expected["coefficients"]
    assert_equal(result, "att", [effect], (1e-7, 1e-6), "estimate")
    assert result.table["p_value"].item() == pytest.approx(effect["p_value"], rel=1e-6)
    assert result.table["n_obs"].item() == expected["n_obs"]
    assert result.n_clusters == expected["n_clusters"]
    for slope in slopes:
        found = result.details["covariates"].set_index("covariate")
        assert found.loc[slope["term"]].tolist() == pytest.approx([slope["estimate"], slope["se"]])
        assert found.index[found["estimate"].isna()].tolist() == expected["dropped_as_collinear"]


@pytest.mark.parametrize("case", LINEAR_CASES)
@pytest.mark.parametrize(
    ("run", "ends"), [("binned", "bin"), ("trimmed", "drop"), ("unbinned", "keep")]
)
def test_event_study_equals_fixest(shared, case, run, ends):
    data, reference = load(shared / "reference" / case)
    expected = reference["results"][f"event_study_{run}"]
    result = event_study(data, **COLUMNS, ends=ends)

    terms = [
        row | {"event_time": int(row["term"].replace("lead", "-").replace("lag", ""))}
        for row in expected["coefficients"]
    ]
    assert_equal(result, "att_event", terms, (1e-7, 1e-6), "estimate")
    assert rows(result, "att")["n_obs"].item() == expected["n_obs"]
    test, theirs = rows(result, "pretrend_test").iloc[0], expected["joint_test_of_leads"]
    assert [test["estimate"], test["p_value"]] == pytest.approx([theirs["F"], theirs["p_value"]])


@pytest.mark.parametrize("case", LINEAR_CASES)
@pytest.mark.parametrize(
    "run", ["nocov", "nocov_unit_effects", "cov", "cov_unit_effects", "nocov_never"]
)
def test_extended_twfe_equals_etwfe(shared, case, run):
    data, reference = load(shared / "reference" / case)
    expected = reference["results"][f"etwfe_{run}"]
    result = extended_twfe(
        data,
        **COLUMNS,
        covariates=expected["covariates"],
        effects="unit" if "unit" in run else "cohort",
        control="never" if "never" in run else "not-yet",
    )

    tolerance = (1e-7, 1e-6)
    assert_equal(result, "att_cohort_period", expected["cells"], tolerance, "coefficient")
    assert_equal(result, "att", [expected["simple"]], tolerance)
    for theirs, ours in {"group": "cohort", "calendar": "period", "event": "event"}.items():
        assert_equal(result, f"att_{ours}", expected[theirs], tolerance)
    assert rows(result, "att")["n_obs"].item() == expected["n_obs"]


def test_semiarid_region_of_2017_equals_r(shared):
    folder = shared / "data/municipal"
    expected = json.loads(
        (shared / "reference/semiarid_2017/expected.json").read_text(encoding="utf-8")
    )["results"]
    gdp = pd.read_csv(folder / "br_ibge_pib_municipio.csv.gz")
    people = pd.read_csv(folder / "ibge_populacao_2000_2024.csv.gz")
    old, new = (
        pd.read_csv(folder / name)["GEOCODIGO"]
        for name in ("semiarido_2005_1135.csv", "semiarido_2017_1262.csv")
    )
    data = gdp.merge(people, left_on=["id_municipio", "ano"], right_on=["code_muni", "year"])
    data = data[data["code_muni"].between(2e6, 3e6) & ~data["code_muni"].isin(old)]
    data = data[data["year"].between(2010, 2021)]
    data = data.assign(y=np.log(data["pib"] / data["pop"]), g=2018 * data["code_muni"].isin(new))
    columns = {"outcome": "y", "unit": "code_muni", "time": "year", "cohort": "g"}

    result = callaway_santanna(data, **columns)
    assert_equal(twfe(data, **columns), "att", [expected["twfe"]], (1e-6, 1e-4))
    assert_equal(result, "att", [expected["callaway_santanna_simple"]], (1e-6, 1e-4))
    counts = rows(result, "att")[["n_obs", "n_treated", "n_control"]].iloc[0].tolist()
    assert counts == [expected["n_obs"], expected["n_treated"], expected["n_units"] - 121]
    p_value = rows(result, "pretrend_test")["p_value"].item()
    assert round(p_value, 5) == expected["pretrend_wald_p_rounded_to_5_decimals"]
