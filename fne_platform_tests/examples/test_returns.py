"""The two examples of the returns study, on real data."""

import shutil

import numpy as np
import pandas as pd
import pytest

from fne_platform.project import shipped
from fne_platform_tests.projects import fne
from fne_platform_tests.studies.returns.economy import (
    IBGE,
    NEREUS,
    TOTALS,
    Study,
    accounts_workbooks,
    example,
    raw_tables,
)


@pytest.mark.pipeline
def test_bahia_2015_publishes_nereuss_multipliers(shared, tmp_path):
    fne("init", tmp_path)
    shutil.copy(shipped("examples") / "bahia-2015/fne.toml", tmp_path)
    shutil.copy(shared / NEREUS, tmp_path / "inbox/io")

    fne("-C", tmp_path, "run")

    ours = fne("-C", tmp_path, "sql", "FROM results.multipliers WHERE measure = 'output'").table
    published = pd.read_csv(shared / "data/io/nereus_salvador_2015/multipliers_published.csv")
    np.testing.assert_allclose(ours["type_1"], published["output_multiplier"], atol=1e-12)


def test_northeast_return_gives_its_readmes_figures(shared):
    files = raw_tables(
        io=[shared / IBGE.format(67)],
        regional_accounts=[*accounts_workbooks(shared), shared / TOTALS],
    )
    toml = example("northeast-return", first_year=2018)
    study = Study(toml, files, "matrices", "impact", "equilibrium")

    assert study.findings["equilibria_are_found"].passed
    assert study.findings["lending_is_used"].passed
    assert len(study["io_composition"]) == 12 * 8
    headline = study["returns"].set_index("region").loc["funded"]
    assert headline["lending_brl"] == pytest.approx(32.6533e9)
    assert (headline["basis"], headline["split_assumed"]) == ("estimated", True)
    figures = headline[["gdp_per_real_lent", "low", "high", "io_type_1", "io_type_2"]]
    assert figures.astype(float).round(2).tolist() == [5.14, 0.27, 5.19, 0.76, 1.19]
