import gzip
import io
import tempfile
import zipfile

import pandas as pd
import py7zr
import pytest
import xlsxwriter

from fne_platform.errors import InputError
from fne_platform.sources.reader import limits, read_frame, unpack

TABLE = b"a,b\n1,2\n"


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def seven_zipped(data, password=None):
    content = io.BytesIO()
    with py7zr.SevenZipFile(content, "w", password=password) as archive:
        archive.writestr(data, "a.csv")
    return content.getvalue()


@pytest.fixture
def refusal(tmp_path, monkeypatch):
    """The message with which a file is refused, which must leave no copy behind."""
    (temporary := tmp_path / "temporary").mkdir()

    def message(content):
        monkeypatch.setattr(tempfile, "tempdir", str(temporary))
        (tmp_path / "file").write_bytes(content)
        with pytest.raises(InputError) as error:
            read_frame(tmp_path / "file")
        assert not list(temporary.iterdir())
        return str(error.value)

    return message


@pytest.mark.parametrize("pack", [gzip.compress, seven_zipped, lambda data: zipped({"a": data})])
def test_expansion_and_damage(refusal, monkeypatch, pack):
    monkeypatch.setattr(limits, "ALWAYS_ALLOWED_BYTES", 10_000)
    assert "expands" in refusal(pack(b"0" * 2_000_000))
    assert "damaged" in refusal(pack(TABLE * 50)[:-12])


def test_nesting_lines_columns_and_passwords(refusal):
    assert "nested" in refusal(gzip.compress(gzip.compress(zipped({"a": gzip.compress(TABLE)}))))
    assert "longer than" in refusal(b"a" * 2 * limits.MAX_LINE_BYTES)
    assert "longer than" in refusal(
        TABLE * 40_000 + b"1," + b"2" * 9_000_000 + b"\n" + TABLE * 40_000
    )
    assert "columns" in refusal((b"1," * limits.MAX_COLUMNS + b"1\n") * 3)
    assert "password" in refusal(seven_zipped(TABLE, "secret"))
    assert "web page" in refusal(b"<!DOCTYPE html>\n<title>Just a moment</title>")


def test_one_far_cell_in_a_workbook(refusal):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "a")
        sheet.write("XFD1048576", 1)
    assert "spans more than" in refusal(content.getvalue())


def test_repeated_cells_in_an_ods(refusal):
    content = io.BytesIO()
    pd.DataFrame({"a": [1]}).to_excel(content, engine="odf", index=False)
    with zipfile.ZipFile(content) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members["content.xml"] = (
        members["content.xml"]
        .replace(b"<table:table-row", b'<table:table-row table:number-rows-repeated="500000"')
        .replace(b"<table:table-cell", b'<table:table-cell table:number-columns-repeated="9000"')
    )
    assert "spans more than" in refusal(zipped(members))


def test_members_stay_in_the_scratch_folder(tmp_path):
    (scratch := tmp_path / "deep" / "scratch").mkdir(parents=True)
    path = tmp_path / "a.zip"
    path.write_bytes(zipped({"../up.csv": TABLE, f"{tmp_path}/root.csv": TABLE}))
    assert [member.path.parent for member in unpack(path, scratch)] == [scratch, scratch]
    assert not list(tmp_path.rglob("*.csv"))
