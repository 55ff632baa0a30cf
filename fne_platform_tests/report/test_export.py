from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pytest

from fne_platform.cli import main
from fne_platform.report import write_report
from fne_platform.report.export import workbook
from fne_platform_tests.report.snapshots import (
    HOSTILE,
    SPECIFICATION,
    effect,
    hostile_tables,
    publish,
)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    covariances = [SPECIFICATION | {"covariance": 1.0}] * 2_001
    tables = hostile_tables() | {"results.event_covariance": covariances}
    return publish(tmp_path_factory.mktemp("project"), tables, 'language = "en"\nsimulated = true')


@pytest.fixture
def exported(project, tmp_path):
    def run(*arguments):
        assert main(["-C", str(project.root), "export", "--to", str(tmp_path), *arguments]) == 0
        return tmp_path

    return run


def test_the_workbook_holds_text_as_text_and_says_what_it_leaves_out(project):
    write_report(project)
    book = openpyxl.load_workbook(project.reports / "tables.xlsx")
    assert book.sheetnames == ["About", "Columns", "Codes", "estimates", "grades", "lending"]
    header, *rows = book["lending"].rows
    column = {cell.value: cell.col_idx - 1 for cell in header}
    names = [row[column["category"]] for row in rows[: len(HOSTILE)]]
    assert [(cell.value, cell.data_type) for cell in names] == [(name, "s") for name in HOSTILE]
    assert rows[0][column["amount_brl"]].value == 1e6
    about = {row[0]: row for row in book["About"].values}
    assert "Left out for its size" in about["event_covariance"][3]
    assert any("Simulated data" in str(text) for text in about)


def test_an_exported_workbook_is_whole_and_runs_on_past_a_full_sheet(exported, monkeypatch):
    monkeypatch.setattr(workbook, "ROWS_PER_SHEET", 1_500)
    sheets = pd.read_excel(exported("--table", "event_covariance") / "tables.xlsx", None)
    assert [len(sheets[name]) for name in ("event_covariance", "event_covariance 2")] == [1500, 501]


@pytest.mark.parametrize(
    ("kind", "suffix", "read"),
    [
        ("csv", "csv", pd.read_csv),
        ("csv-br", "br.csv", lambda path: pd.read_csv(path, sep=";", decimal=",")),
        ("parquet", "parquet", pd.read_parquet),
        ("dta", "dta", pd.read_stata),
    ],
)
def test_tables_come_back_as_they_were(exported, kind, suffix, read):
    folder = exported("--format", kind)
    given = pd.DataFrame(hostile_tables()["results.estimates"])
    estimates = read(folder / f"estimates.{suffix}")
    assert list(estimates["conf_low"]) == pytest.approx(list(given["conf_low"]), rel=1e-12)
    assert estimates["event_time"].min() == -2
    assert estimates["simulated"].all()
    names = list(read(folder / f"lending.{suffix}")["category"][: len(HOSTILE)])
    assert names == [f"'{n}" if "csv" in kind and n == "=1+1" else n for n in HOSTILE]


def test_brazilian_excel_is_told_the_encoding(exported):
    assert (exported("--format", "csv-br") / "grades.br.csv").read_bytes()[:3] == b"\xef\xbb\xbf"


def test_latex_has_errors_in_parentheses_and_escaped_names(exported):
    text = (exported("--format", "latex") / "efficacy.tex").read_text(encoding="utf-8")
    for part in (r"Effect & 0.100 \\", r" & (0.010) \\", "Supported", "12,345", "Simulated data"):
        assert part in text
    assert r"50\% \& \_x\_" in text and r"\textless{}script\textgreater{}" in text
    assert text.count("{") == text.count("}")


def test_figures_stand_alone(exported):
    folder = exported("--format", "svg", "png")
    svg = ElementTree.parse(folder / "efficacy-ln_jobs-cs-event-time.svg").getroot()
    text = " ".join(" ".join(svg.itertext()).split())
    for part in (
        "jobs by 10.5% in financed firms [Supported]",
        "Source: RAIS",
        "Simulated data",
    ):
        assert part in text
    assert {path.stem for path in folder.glob("*.png")} == {p.stem for p in folder.glob("*.svg")}


def test_mistakes_are_explained(project, capsys):
    command = ["-C", str(project.root), "export"]
    assert main([*command, "--table", "estimate"]) == 1
    assert 'Did you mean "estimates"?' in capsys.readouterr().err
    assert main([*command, "--to", str(project.inbox / "panels")]) == 1
    assert not project.inbox.exists()


def test_awkward_cells_do_not_break_the_workbook(tmp_path):
    notes = ["a\x07b", "_x0041_", " padded ", "line\nbreak", "]]>"]
    rows = [effect(note=note) for note in notes] + [effect(float("inf"), note="")]
    write_report(project := publish(tmp_path, {"results.estimates": rows}))
    read = pd.read_excel(project.reports / "tables.xlsx", "estimates", engine="calamine")
    assert list(read["note"].fillna("")) == ["a b", *notes[1:], ""]
    assert list(read["estimate"].astype(float)) == [0.1] * len(notes) + [float("inf")]
