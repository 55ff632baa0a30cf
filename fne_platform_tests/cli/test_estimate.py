import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from fne_platform.cli import main
from fne_platform.methods import callaway_santanna
from fne_platform.methods.catalog import METHODS

PANEL = ["--outcome", "y", "--unit", "id", "--time", "month", "--cohort", "first"]


@pytest.fixture
def panel():
    rng = np.random.default_rng(0)
    rows = pd.MultiIndex.from_product([range(60), range(1, 7)], names=["id", "t"]).to_frame(
        index=False
    )
    start = np.array([0, 3, 5])[rows["id"] % 3]
    return rows.assign(
        month=[f"2019-{t:02d}" for t in rows["t"]],
        first=[f"2019-{s:02d}" if s else None for s in start],
        region=np.where(rows["id"] % 2, "sertão", "litoral"),
        y=rng.normal(size=len(rows)) + 2.0 * ((start > 0) & (rows["t"] >= start)),
    )


@pytest.fixture
def file(panel, tmp_path):
    path = tmp_path / "painel.csv"
    panel.to_csv(path, index=False, sep=";", decimal=",", encoding="cp1252")
    return str(path)


def test_csv_is_the_table_that_the_function_returns(panel, file, capsys):
    flags = ["--covariates", "region", "--control", "never", "--csv"]
    assert main(["estimate", "cs", file, *PANEL, *flags]) == 0

    printed = pd.read_csv(io.StringIO(capsys.readouterr().out))
    expected = callaway_santanna(
        panel,
        outcome="y",
        unit="id",
        time="month",
        cohort="first",
        covariates=["region"],
        control="never",
    ).table
    assert list(printed.columns) == list(expected.columns)
    np.testing.assert_allclose(printed["estimate"], expected["estimate"], rtol=1e-12)


def test_the_grade_follows_the_table_and_stays_out_of_the_csv(file, capsys):
    def printed(*flags):
        assert main(["estimate", "twfe", file, *PANEL, *flags]) == 0
        return ["\nGrade: " in text for text in capsys.readouterr()]

    assert printed() == [True, False]
    assert printed("--csv") == [False, True]
    assert printed("--no-grade") == [False, False]


def test_a_mistyped_column_names_the_nearest(file, capsys):
    assert main(["estimate", "twfe", file, *PANEL, "--cluster", "regoin"]) == 1

    assert "region" in capsys.readouterr().err


def test_an_estimator_s_refusal_is_a_message(panel, tmp_path, capsys):
    path = tmp_path / "twice.csv"
    pd.concat([panel, panel.head(1).assign(y=9)]).to_csv(path, index=False)

    assert main(["estimate", "twfe", str(path), *PANEL]) == 1
    assert "twice.csv" in capsys.readouterr().err


@pytest.mark.parametrize("method", METHODS)
def test_every_method_explains_its_options(method, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["estimate", method, "--help"])

    assert "--unit" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["estimate", "twfe", "FILE", *PANEL], {"dagster", "dbt"}),
        (["--version"], {"pandas", "pydantic"}),
    ],
)
def test_commands_load_only_what_they_need(file, arguments, unwanted):
    words = [file if word == "FILE" else word for word in arguments]
    program = (
        "import atexit, sys; from fne_platform.cli import main; "
        "atexit.register(lambda: print(*sys.modules)); sys.exit(main(sys.argv[1:]))"
    )
    done = subprocess.run(
        [sys.executable, "-c", program, *words], capture_output=True, encoding="utf-8", check=True
    )

    assert unwanted.isdisjoint(done.stdout.split())
