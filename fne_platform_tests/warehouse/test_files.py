from pathlib import Path

import pytest

from fne_platform.errors import UserError
from fne_platform.warehouse import files


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path):
    target = tmp_path / "report.html"
    files.write_text(target, "old")

    with pytest.raises(KeyboardInterrupt), files.replacing(target) as draft:
        draft.write_text("half", encoding="utf-8")
        raise KeyboardInterrupt

    assert [path.read_text(encoding="utf-8") for path in tmp_path.iterdir()] == ["old"]


def test_a_file_that_windows_holds_open_is_named_and_kept(tmp_path, monkeypatch):
    target = tmp_path / "tables.xlsx"
    files.write_text(target, "old")

    def in_use(*_):
        raise PermissionError

    monkeypatch.setattr(Path, "replace", in_use)
    monkeypatch.setattr(files, "_RENAME_PATIENCE_SECONDS", 0)
    with pytest.raises(UserError, match=r"tables\.xlsx.*has it open"):
        files.write_text(target, "new")

    assert target.read_text(encoding="utf-8") == "old"


def test_checksums_follow_the_content_and_survive_a_damaged_cache(tmp_path):
    cache = tmp_path / "cache.json"
    cache.write_text("{", encoding="utf-8")
    (tmp_path / "a").write_bytes(b"one")
    checksums = files.Checksums(tmp_path, cache)
    first = checksums.of("a")
    checksums.save()

    assert files.Checksums(tmp_path, cache).of("a") == first
    (tmp_path / "a").write_bytes(b"three")
    assert files.Checksums(tmp_path, cache).of("a") != first


def test_clearing_leftovers_spares_a_user_s_own_drafts(tmp_path):
    (tmp_path / "paper.draft.docx").touch()
    (tmp_path / "warehouse.duckdb.123.fne-draft.wal").touch()

    files.remove_drafts(tmp_path)

    assert [path.name for path in tmp_path.iterdir()] == ["paper.draft.docx"]
