"""The product as `pip install .` leaves it: outside the checkout, with dbt inside the package."""

import subprocess
import sys
import zipfile

import pytest

from fne_platform.project import PACKAGE
from fne_platform_tests.projects import fne, headline, tiny_project


@pytest.mark.pipeline
def test_a_project_runs_from_the_wheel(tmp_path, monkeypatch):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=PACKAGE.parent, check=True, capture_output=True)
    installed = tmp_path / "site-packages"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(installed)
        packed = set(wheel.namelist())
    sources = (path for path in PACKAGE.rglob("*.*") if path.suffix != ".pyc")
    assert {path.relative_to(PACKAGE.parent).as_posix() for path in sources} <= packed
    assert {"fne_platform/_dagster.yaml", "fne_platform/_workspace.yaml"} <= packed

    # `python -m` takes the package from the current folder before any other.
    monkeypatch.chdir(installed)
    project = tiny_project(tmp_path / "project")
    fne("-C", project.root, "run")

    assert headline(project)["estimate"] == pytest.approx(0.3, abs=0.05)
