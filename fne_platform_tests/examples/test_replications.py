"""The examples' READMEs quote these figures, beside the published ones."""

import pytest

from fne_platform_tests.studies.cases.inboxes import example, overall, read_files, run_studies


def with_options(name, method, **options):
    document = example(name)
    document["study"][0]["options"][method] |= options
    return document


def test_poverty_funds(shared):
    frames = read_files(states=[shared / "data/states/poverty/poverty_gini_1976_2014.csv"])
    context, _ = run_studies(with_options("poverty-funds", "gsynth", reps=0), frames)

    row = overall(context, "study").loc["poverty-funds"]
    assert (row["n_treated"], row["n_control"], row["n_obs"]) == (9, 10, 19 * 34)
    assert row["estimate"] == pytest.approx(-9.18, abs=0.005)
    (without_gini,) = context.query("FROM results.case_robustness")["effect"]
    assert without_gini == pytest.approx(-6.53, abs=0.005)


def test_profisco(shared):
    states = shared / "data/states"
    frames = read_files(
        states=[states / "icms/icms_br.xls", states / "pmc/pmc_retail_monthly.csv"],
        prices=[shared / "data/municipal/ipca_indice_mensal.csv"],
    )
    document = with_options("profisco", "sdid", reps=0)
    document["study"][0]["unit_roots"] = ["spread"]
    context, _ = run_studies(document, frames)

    estimates = overall(context)["estimate"].to_dict()
    assert estimates == pytest.approx({"ln_icms": 0.022, "spread": -0.052}, abs=0.0005)
    fits = context.query("FROM results.case_fits WHERE outcome = 'ln_icms' ORDER BY cohort")
    controls_in_the_thesis = [16, 15, 15, 15, 13, 13, 13, 12, 10, 6, 5, 5, 5, 5, 5, 4]
    assert fits["n_donors"].tolist() == controls_in_the_thesis
    slopes = context.query("FROM results.case_cointegration").set_index("unit")["estimate"]
    assert slopes.count() == 27
    assert slopes["CE"] == pytest.approx(0.90, abs=0.005)
    assert context.query("FROM results.case_unit_roots")["p_value"].count() == 3 * 27 + 2


def test_wind_farms(shared):
    names = "br_ibge_pib_municipio.csv.gz", "ibge_populacao_2000_2024.csv.gz"
    frames = read_files(municipal=[shared / "data/municipal" / name for name in names])
    document = with_options("wind-farms", "synth", reps=0) | {"preset": "published"}
    context, _ = run_studies(document, frames)

    fits = context.query("FROM results.case_fits")
    pooled = context.query("FROM results.case_pooled WHERE event_time >= 0 ORDER BY event_time")
    assert pooled["median"].tolist() == pytest.approx([0.90, 3.44, 6.31, 10.38], abs=0.005)
    assert (len(fits), fits["pooled"].sum()) == (37, 35)
    assert "failed" not in set(fits["fit"])
    tramandai = context.query("FROM results.case_paths WHERE unit = '4321600'").set_index("period")
    in_the_paper = {"2002": 5663.76, "2010": 11673.15}
    assert tramandai["observed"][list(in_the_paper)].to_dict() == pytest.approx(in_the_paper)
