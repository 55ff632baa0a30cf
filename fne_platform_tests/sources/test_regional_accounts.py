import numpy as np
import pandas as pd
import pytest

from fne_platform.schemas.economy import FUND_TOTALS, REGIONAL_ACCOUNTS
from fne_platform_tests.sources.public_files import read, refusal, rows, write
from fne_platform_tests.studies.returns.economy import TOTALS, accounts_workbooks, raw_tables

TIDY = """\
year,state,activity,output_brl,inputs_brl,value_added_brl
2015,Ceará,Agropecuária,100,40,60
2015,CE,services,300,90,210
"""


def test_the_workbooks_equal_their_tidy_copy(shared):
    ours = raw_tables(regional_accounts=accounts_workbooks(shared))[REGIONAL_ACCOUNTS]
    folder = shared / "data/io/contas_regionais"
    copy = pd.read_csv(folder / "production_account_2002_2023.csv").merge(
        pd.read_csv(folder / "activities.csv")
    )
    both = ours.merge(
        copy, left_on=["year", "state", "activity"], right_on=["year", "uf", "activity"]
    )
    assert len(both) == len(ours) == 27 * 22 * 12
    np.testing.assert_allclose(both["output_brl"], both["output"] * 1e6)
    np.testing.assert_allclose(both["inputs_brl"], both["intermediate"] * 1e6)


def test_a_macro_regions_workbook_is_counted_and_not_kept(shared):
    reading = read("regional_accounts", shared / "data/io/contas_regionais/xls/Tabela9.xls")
    assert reading.rows_read == 22 * 13
    assert reading.rows_kept == 0


def test_the_funds_totals_are_read_in_current_reais(shared):
    totals = read("regional_accounts", shared / TOTALS).tables[FUND_TOTALS].set_index("year")
    assert list(totals.index) == list(range(2000, 2026))
    assert totals.at[2018, "amount_brl"] == pytest.approx(32.65e9, rel=1e-3)


def test_tidy_accounts_may_give_value_added_in_place_of_inputs(tmp_path):
    path = write(tmp_path, "accounts.csv", TIDY.replace("inputs_brl", "other"))
    accounts = rows(read("regional_accounts", path, scale=1000))
    assert accounts[["state", "broad_sector", "inputs_brl"]].to_numpy().tolist() == [
        ["CE", "farming", 40_000],
        ["CE", "services", 90_000],
    ]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("90,210", "90,250", "differ by R$ 40"),
        ("CE,", "XX,", "not a state"),
        ("services", "Indústria", "does not tell its broad sector"),
        ("services", "Agropecuária", "stands twice"),
        ("300,90", ",90", "empty"),
    ],
)
def test_wrong_accounts_are_refused_at_their_row(tmp_path, old, new, words):
    error = refusal("regional_accounts", write(tmp_path, "accounts.csv", TIDY.replace(old, new)))
    assert words in str(error)
    assert error.row == 3


def test_lending_by_state_is_not_taken_for_the_funds_totals(tmp_path):
    path = write(tmp_path, "lending.csv", "year,state,amount_brl\n2015,CE,10\n")
    assert "recognised" in str(refusal("regional_accounts", path))


def test_the_first_of_two_tables_is_not_chosen(tmp_path):
    sheets = {str(year): [["year", "amount_brl"], [year, 10]] for year in (2015, 2016)}
    path = write(tmp_path, "totals.xlsx", sheets)
    assert "several tables" in refusal("regional_accounts", path).problem


def test_a_title_in_thousands_is_not_ignored(tmp_path):
    path = write(tmp_path, "accounts.csv", f"Em R$ mil\n{TIDY}")
    assert "unit is in doubt" in refusal("regional_accounts", path).problem
