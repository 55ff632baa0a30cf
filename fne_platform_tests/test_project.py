import os

import pytest

from fne_platform.errors import UserError
from fne_platform.project import PACKAGE, Project


def test_the_flag_then_the_variable_then_the_current_folder_then_the_checkout(
    tmp_path, monkeypatch
):
    flag, variable, current = (Project.create(tmp_path / name) for name in "abc")
    monkeypatch.setenv("FNE_PROJECT", str(variable.root))
    monkeypatch.chdir(current.root)
    assert Project.find(flag.root) == flag
    assert Project.find() == variable

    monkeypatch.delenv("FNE_PROJECT")
    assert Project.find() == current

    monkeypatch.chdir(tmp_path)
    assert Project.find().root == PACKAGE.parent / "data"


def test_a_named_folder_that_is_no_project_is_not_replaced_by_another(tmp_path):
    with pytest.raises(UserError, match="fne init"):
        Project.find(tmp_path)


def test_creating_again_keeps_the_settings_and_the_key(tmp_path):
    project = Project.create(tmp_path)
    project.settings_file.write_text("seed = 7", encoding="utf-8")
    key = project.key()

    again = Project.create(tmp_path)

    assert (again.settings.seed, again.key()) == (7, key)


@pytest.mark.skipif(os.name == "nt", reason="Windows has no permission bits")
def test_only_the_owner_can_read_the_key(tmp_path):
    assert Project.create(tmp_path).key_file.stat().st_mode & 0o077 == 0


def test_an_emptied_key_is_refused(tmp_path):
    project = Project.create(tmp_path)
    project.key_file.write_bytes(b"")

    with pytest.raises(UserError, match="too short"):
        project.key()
