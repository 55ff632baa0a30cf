"""The study on the demo's simulated files."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from fne_platform.demo import economy as demo
from fne_platform.errors import UserError
from fne_platform.schemas import core
from fne_platform.schemas.economy import (
    FUND_TOTALS,
    IO_FLOWS,
    IO_SECTORS,
    MIGRATION,
    REGIONAL_ACCOUNTS,
)
from fne_platform.settings.returns import Returns
from fne_platform.studies.step import MissingInput
from fne_platform_tests.studies.returns.economy import Study, raw_tables

FIXED = {"capital": "fixed"}
NO_SLACK = {"labour": "full-employment", "capital": "fixed"}
SPLIT = {"states": {"CE": 0.75, "PE": 0.25}, "sectors": {"farming": 1.0}}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    inbox = tmp_path_factory.mktemp("inbox")
    demo.write(inbox, seed=0)
    return raw_tables(**{folder.name: list(folder.iterdir()) for folder in inbox.iterdir()})


def lent(*rows):
    columns = ["state", "cnae", "sector", "amount_brl", "n_contracts"]
    return {core.LENDING: pd.DataFrame(rows, columns=columns).assign(year=2012)}


LENDING = lent(
    ("CE", "01113", "farming", 2e8, 50),
    ("CE", "10911", "farming", 1e8, 50),
    ("PE", None, "industry", 3e8, None),
    ("PE", None, None, 1e8, 9),
    ("SP", "01113", "farming", 9e8, 50),
)


def study(frames, *names, **returns):
    returns = {"first_year": 2012, "last_year": 2012} | returns
    return Study({"states": ["CE", "PE"], "returns": returns}, frames, "matrices", *names)


def test_each_year_has_the_accounts_and_jobs_follow_volume_not_prices(files):
    done = study(files, "migration", first_year=2010)
    assert all(finding.passed for finding in done.findings.values())
    matrices = done["io_matrices"]
    assert list(matrices.query("year == 2010")["region"]) == ["CE", "PE", "rest"]
    np.testing.assert_allclose(matrices["value_added_brl"], matrices["accounts_value_added_brl"])

    farms = "destination == 'CE' and seller == 'jobs' and buyer == 'farming'"
    jobs = done["io_flows"].query(farms).set_index("year")["value"]
    accounts = files[REGIONAL_ACCOUNTS].query("state == 'CE' and activity == 'farming'")
    accounts = accounts.set_index("year")
    volume = accounts["output_previous_prices_brl"] / accounts["output_brl"].shift()
    np.testing.assert_allclose((jobs / jobs.shift()).loc[2011:], volume.loc[2011:2012])


def test_lending_goes_by_cnae_then_by_the_lenders_sector_and_meets_its_multiplier(files):
    done = study(files | LENDING, "multipliers", "impact")
    impact = done["io_impact"].set_index(["measure", "region", "sector"]).sort_index()
    lending = impact.loc["lending", "type_1"]
    assert lending["CE"][["farming", "manufacturing"]].tolist() == [2e8, 1e8]
    output = done["io_composition"].query("region == 'PE'").set_index("sector")["output_brl"]
    mining = output["mining"] * (
        3e8 / output[["mining", "manufacturing"]].sum() + 1e8 / output.sum()
    )
    assert lending["PE", "mining"] == pytest.approx(mining)
    assert lending["all", "all"] == pytest.approx(done["io_lending"]["amount_brl"].sum())
    assert lending["all", "all"] == pytest.approx(7e8)

    multipliers = done["multipliers"].set_index(["measure", "region", "sector"]).sort_index()
    for measure, unit in (("output", 1), ("income", 1), ("jobs", 1e6)):
        for kind in ("type_1", "type_2"):
            expected = (multipliers.loc[measure, kind] * lending).sum() / unit
            assert impact.at[(measure, "all", "all"), kind] == pytest.approx(expected)


def test_the_headline_has_its_range_and_a_failed_solve_is_no_result(files):
    closures = {"default": {}, "short-run": FIXED, "no-slack": NO_SLACK}
    done = study(files | LENDING, "impact", "equilibrium", closures=closures, sensitivity=[2])

    solves = done["equilibrium_solves"].set_index("closure")
    failed, solved = solves.loc["no-slack"], solves.drop("no-slack")
    assert set(failed["status"]) == {"failed"}
    assert (failed["residual"] > 1e-6).all()
    assert failed["gdp_per_real_lent"].isna().all()
    assert list(done["equilibrium"].query("closure == 'no-slack'")["measure"]) == [
        "failed_residual"
    ]
    assert not done.findings["equilibria_are_found"].passed

    headline = done["returns"].set_index("region").loc["funded"]
    ratios = solved["gdp_per_real_lent"]
    assert headline[["gdp_per_real_lent", "low", "high", "n_solved", "n_failed"]].tolist() == [
        *(ratios.iloc[0], ratios.min(), ratios.max()),
        *(4, 2),
    ]
    gdp = done["io_impact"].query("measure == 'gdp' and region == 'funded' and sector == 'all'")
    assert headline["io_type_1"] == pytest.approx(gdp["type_1"].item() / 7e8)
    assert headline["basis"] == "estimated"
    assert "whole country" in headline["note"]


def test_cells_that_rest_on_too_few_firms_are_empty(files):
    lending = lent(("CE", "01113", None, 2e8, 50), ("CE", "07103", None, 1e7, 4))
    contracts = pd.DataFrame({"firm": list("aabb"), "cnae": "07103", "state": "CE", "year": 2012})
    frames = files | lending | {core.CONTRACTS: contracts.assign(is_sum=False)}
    done = study(frames, "impact", "equilibrium", closures={"default": FIXED}, sensitivity=[1])
    for table, column in (("io_impact", "type_1"), ("equilibrium", "value")):
        rows = done[table]
        hidden = rows[rows[column].isna()]
        assert set(hidden["sector"]) == {"mining"}
        assert set(hidden["region"]) == {"CE", "funded", "all"}


def test_the_funds_totals_stand_in_only_where_there_is_no_lending_by_state(files):
    totals = {FUND_TOTALS: pd.DataFrame({"year": [2012, 2013], "amount_brl": [4e8, 8e8]})}
    done = study(files | LENDING | totals, "impact", last_year=2013, split=SPLIT)
    ceara = done["io_impact"].query("measure == 'lending' and region == 'CE' and sector == 'all'")
    assert ceara[["type_1", "split_assumed"]].to_numpy().tolist() == [[3e8, False], [6e8, True]]
    with pytest.raises(MissingInput, match=r"\[returns.split\]"):
        study(files | totals, "impact")


def test_a_concordance_may_merge_broad_sectors_and_states(files):
    sectors = {"mining": "industry", "manufacturing": "industry"}
    done = study(files | LENDING, "impact", sectors=sectors, regions={"PE": "rest"})
    lending = done["io_impact"].query("measure == 'lending'").set_index(["region", "sector"])
    assert lending.at[("CE", "industry"), "type_1"] == pytest.approx(1e8)
    assert lending.at[("rest", "all"), "type_1"] == pytest.approx(4e8)
    assert done.findings["gdp_agrees"].passed


def test_a_year_without_all_its_accounts_is_named_and_its_lending_counted(files):
    accounts = files[REGIONAL_ACCOUNTS].query("not (year == 2012 and state == 'AC')")
    totals = {FUND_TOTALS: pd.DataFrame({"year": [2013], "amount_brl": [8e8]})}
    frames = files | LENDING | totals | {REGIONAL_ACCOUNTS: accounts}
    done = study(frames, "impact", last_year=2013, split=SPLIT)
    assert "2012. Add the regional accounts of AC" in done.findings["years_have_a_matrix"].message
    assert "R$ 700,000,000 was left out" in done.findings["lending_is_used"].message


def test_suppressed_lending_that_is_left_out_is_not_reported_as_zero(files):
    few = lent(("CE", "01113", "farming", 5e6, 1))[core.LENDING].assign(year=2013)
    accounts = files[REGIONAL_ACCOUNTS].query("year != 2013")
    frames = {core.LENDING: pd.concat([LENDING[core.LENDING], few]), REGIONAL_ACCOUNTS: accounts}
    done = study(files | frames, "impact", last_year=2013)
    assert done.findings["lending_is_used"].message.startswith("Lending to a few firms was left")


def test_a_national_matrix_without_accounts_takes_all_lending_as_one_region(files):
    national = {table: files[table] for table in (IO_FLOWS, IO_SECTORS)}
    lending = {core.LENDING: LENDING[core.LENDING].assign(year=demo.MATRIX_YEAR)}
    done = study(national | lending, "equilibrium", closures={"default": FIXED}, sensitivity=[2])
    returns = done["returns"].set_index("region")
    assert returns.loc["BR", ["basis", "n_solved"]].tolist() == ["published", 2]


def test_two_equal_matrices_must_be_told_apart(files):
    twice = {
        table: pd.concat([files[table], files[table].assign(matrix="copy.csv")])
        for table in (IO_FLOWS, IO_SECTORS)
    }
    with pytest.raises(UserError, match="both matrices of 2011"):
        study(files | twice)
    assert set(study(files | twice, matrix="io/copy.csv")["io_matrices"]["matrix"]) == {"copy.csv"}


def test_a_matrix_or_lending_in_the_wrong_unit_is_refused(files):
    in_millions = files[IO_FLOWS].assign(value=lambda flows: flows["value"] / 1e6)
    with pytest.raises(UserError, match="in the regional accounts"):
        study(files | {IO_FLOWS: in_millions})
    with pytest.raises(UserError, match="its whole output"):
        study(files | lent(("CE", "01113", None, 2e12, 50)), "impact")


@pytest.mark.parametrize(
    ("returns", "words"),
    [
        ({"sectors": {"minning": "x"}}, 'Did you mean "mining"'),
        ({"labour_share": {"farmin": 0.2}}, 'Did you mean "farming"'),
        ({"regions": {"CE": "all"}}, "reserved"),
        ({"matrix": "other.csv"}, "no matrix was read"),
    ],
)
def test_a_setting_that_matches_nothing_is_refused(files, returns, words):
    with pytest.raises(UserError, match=words):
        study(files, **returns)


@pytest.mark.parametrize("name", ["matrices", "multipliers", "impact", "equilibrium", "migration"])
def test_without_data_a_step_says_what_to_add(name):
    with pytest.raises(MissingInput, match="inbox/"):
        Study({}, {}, name)


def test_arrivals_for_a_misspelled_region_are_refused(files):
    flows = files[MIGRATION].copy()
    flows.loc[(flows["origin"] == "abroad") & (flows["destination"] == "CE"), "destination"] = "Ce"
    with pytest.raises(UserError, match='"Ce" has arrivals'):
        Study({}, {MIGRATION: flows}, "migration")


def test_elasticities_take_one_number_or_change_some_sectors():
    given = Returns(elasticities={"armington": {"trade": 1}, "exports": 4}).elasticities
    assert (given.armington["trade"], given.armington["farming"]) == (1, 3)
    assert set(given.exports.values()) == {4}


@pytest.mark.parametrize(
    "returns",
    [
        {"closure": "keynesian"},
        {"split": SPLIT | {"sectors": {"farming": 0.9}}},
        {"elasticities": {"armington": -1}},
        {"first_year": 2019},
    ],
)
def test_inconsistent_settings_are_refused(returns):
    with pytest.raises(ValidationError):
        Returns(**returns)
