"""From the publishers' own files to the publishers' own results."""

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from fne_platform_tests.studies.returns.economy import (
    BAHIA_AND_REST,
    IBGE,
    NEREUS,
    TEXTBOOK,
    Study,
    accounts_workbooks,
    example,
    raw_tables,
)

AS_PUBLISHED = {"returns": {"aggregate": False}}


def analysed(toml, **files):
    return Study(toml, raw_tables(**files), "matrices", "multipliers")


@pytest.mark.parametrize("level", [12, 67])
def test_ibges_inverse(shared, level):
    study = analysed(AS_PUBLISHED, io=[shared / IBGE.format(level)])
    published = pd.read_csv(shared / f"data/io/ibge_mip_2015/n{level}_leontief_table15.csv")
    ours = study["leontief_inverse"]["value"].to_numpy().reshape(level, level)
    np.testing.assert_allclose(ours, published.iloc[:, 2:], atol=1e-13)
    # The average labour share of services would be far from that of real estate.
    assert study["multipliers"]["type_2"].isna().all()
    assert "labour_share" in study.findings["type_2_is_defined"].message


def test_vale_and_perobellis_multipliers_linkages_and_extractions(shared):
    study = analysed(AS_PUBLISHED, io=[shared / TEXTBOOK])
    published = pd.read_csv(shared / "data/io/vale_perobelli/results_2015.csv")
    multipliers, links = study["multipliers"].set_index("measure"), study["linkages"]
    output, jobs, income = (multipliers.loc[name] for name in ("output", "jobs", "income"))
    ours = {
        "MP.MP": output["type_1"],
        "MP.MPTT": output["type_2"],
        "MP.MPT": output["type_2"] + income["type_2"].to_numpy(),
        "IndHR.BL": links["backward"],
        "IndHR.FL": links["forward"],
        "IndHR.FLG": links["forward_ghosh"],
        "IPLN.PBLN": links["pure_backward"],
        "IPLN.PFLN": links["pure_forward"],
        "IPLN.PTL": links["pure_total"],
        "ExtHipo.BL": links["backward_extraction_brl"] / 1e6,
        "ExtHipo.FL": links["forward_extraction_brl"] / 1e6,
    }
    for name, rows in (("ME.ME", jobs), ("MR.MR", income)):
        ours[name], ours[f"{name}T"] = rows["type_1"], rows["type_2"]
        ours[f"{name}I"] = rows["type_1"] / rows["direct"]
        ours[f"{name}II"] = rows["type_2"] / rows["direct"]
    for column, values in ours.items():
        np.testing.assert_allclose(values, published[column], rtol=1e-10, err_msg=column)
    assert list(links["key_sector_ghosh"]) == list(published["IndHR.Setores.Chave"] != "-")


def test_nereuss_multipliers_and_linkages(shared):
    study = analysed(example("bahia-2015"), io=[shared / NEREUS])
    published = pd.read_csv(shared / "data/io/nereus_salvador_2015/multipliers_published.csv")
    ours = study["multipliers"].query("measure == 'output'")
    columns = ["type_1", "type_1_own", "type_1_spillover"]
    np.testing.assert_allclose(ours[columns], published.iloc[:, 1:], atol=1e-13)
    assert set(ours["basis"]) == {"published"}

    sheet = CalamineWorkbook.from_path(shared / NEREUS).get_sheet_by_name("Linkages_R1")
    indices = [row[30:32] for row in sheet.to_python(skip_empty_area=False)[3:25]]
    salvador = study["linkages"].query("region == 'R1'")
    np.testing.assert_allclose(salvador[["forward_in_region", "backward_in_region"]], indices)


def test_the_estimated_bahia_is_as_close_to_nereuss_as_the_manual_says(shared):
    in_2015 = {"first_year": 2015, "last_year": 2015}
    estimated = analysed(
        example("northeast-return", **in_2015),
        io=[shared / IBGE.format(67)],
        regional_accounts=accounts_workbooks(shared),
    )
    observed = analysed({"returns": {"regions": BAHIA_AND_REST}}, io=[shared / NEREUS])
    columns = ["type_1", "type_1_own", "type_1_spillover", "type_2"]
    ours, theirs = (
        study["multipliers"].query("region == 'BA'").set_index(["measure", "sector"])[columns]
        for study in (estimated, observed)
    )
    error_pct = 100 * (ours / theirs - 1).abs().groupby("measure").mean()
    assert error_pct.round(1).T.to_dict("list") == {
        "output": [1.6, 2.9, 9.4, 11.2],
        "income": [5.9, 7.1, 9.8, 13.8],
        "jobs": [28.2, 34.4, 10.3, 28.9],
    }
    assert set(estimated["multipliers"]["basis"]) == {"estimated"}


def test_a_published_table_is_carried_to_other_years_of_the_accounts(shared):
    toml = {"returns": {"regions": BAHIA_AND_REST, "first_year": 2014, "last_year": 2016}}
    study = analysed(toml, io=[shared / NEREUS], regional_accounts=accounts_workbooks(shared))
    bahia = study["io_matrices"].query("region == 'BA'")
    assert list(bahia["basis"]) == ["updated", "published", "updated"]
    np.testing.assert_allclose(bahia["value_added_brl"], bahia["accounts_value_added_brl"], 2e-4)
    assert all(finding.passed for finding in study.findings.values())


@pytest.mark.parametrize("arrivals", ["foreign", "outside"])
def test_recifes_displacement(shared, arrivals):
    margins, moves = paths = sorted((shared / "data/migration").glob("*.csv"))
    toml = {"returns": {"migration_arrivals": arrivals}}
    study = Study(toml, raw_tables(migration=paths), "migration")

    m, margins = pd.read_csv(moves, index_col=0), pd.read_csv(margins, index_col=0)
    outside = ["in_international", "in_rest_of_state", "in_other_states"]
    inflow = m.sum() + margins[outside[: 1 if arrivals == "foreign" else 3]].sum(axis=1)
    p = np.linalg.solve(np.eye(14) - m.div(inflow, axis=0).loc[m.index], np.ones(14))
    ours = study["displacement"].set_index("region").loc[m.index]
    np.testing.assert_allclose(ours["displacement_index"], p / p.mean())
    assert study.findings["arrivals_are_used"].passed == (arrivals == "outside")
