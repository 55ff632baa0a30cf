"""What a release has promised: its names, and the projects that it stored."""

import zipfile
from pathlib import Path

import duckdb
import pytest

from fne_platform.errors import UserError
from fne_platform.project import Project
from fne_platform.warehouse.snapshot import open_snapshot, refuse_newer_snapshot
from fne_platform.warehouse.store import Store
from fne_platform_tests.projects import fne, headline, query
from scripts import surface


@pytest.fixture
def stored(tmp_path):
    """The tiny simulated project in format 1, with a refused file whose good version is stored."""
    with zipfile.ZipFile(Path(__file__).with_name("format_1.zip")) as archive:
        archive.extractall(tmp_path)
    return Project(tmp_path)


def test_every_promised_name_is_there_and_every_name_is_promised():
    current, promised = surface.current(), surface.promised()

    assert promised - current == set(), "programs rely on these"
    assert current - promised == set(), "promise these with `python -m scripts.surface`"


def test_format_1_opens_as_it_is(stored):
    assert len(query(stored, "FROM core.firm_year")) == 300
    assert headline(stored)["estimate"] == pytest.approx(0.3, abs=0.05)
    assert len(Store(stored).ledger("rais").files) == 5


@pytest.mark.pipeline
def test_a_run_on_format_1_loses_nothing(stored):
    panel = "SELECT firm, year, jobs, wage_bill_real_brl, fne_brl FROM core.firm_year ORDER BY ALL"
    before = query(stored, panel)

    assert "stays in use" in fne("-C", stored.root, "run", expect=1).stderr

    assert query(stored, panel).equals(before)


def test_a_snapshot_of_a_newer_format_is_neither_read_nor_replaced(stored):
    with duckdb.connect(stored.snapshot) as snapshot:
        snapshot.execute("UPDATE meta.snapshot SET format_version = 99")

    for use in (open_snapshot, refuse_newer_snapshot):
        with pytest.raises(UserError, match="format 99"):
            use(stored)
