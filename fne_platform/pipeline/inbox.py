"""Listing the inbox. Nothing here or elsewhere in a run writes to it."""

import os
import time
from contextlib import suppress
from pathlib import Path

from fne_platform.project import SOURCE_NAMES, Project
from fne_platform.sources.reader import is_ignored
from fne_platform.warehouse.files import signature
from fne_platform.warehouse.fingerprint import fingerprint

_QUIET_SECONDS = 1.0
_PATIENCE_SECONDS = 60


def inbox_files(project: Project, source: str = "") -> list[str]:
    """Paths within the inbox of one source's files, or of all. Links to folders are followed."""
    found: list[str] = []
    visited: set[Path] = set()
    for folder, subfolders, names in os.walk(project.inbox / source, followlinks=True):
        visited.add(Path(folder).resolve())
        subfolders[:] = [
            name
            for name in sorted(subfolders)
            if not name.startswith((".", "__MACOSX"))
            and Path(folder, name).resolve() not in visited
        ]
        paths = (Path(folder, name).relative_to(project.inbox) for name in names)
        found += [path.as_posix() for path in paths if not _is_clutter(path)]
    return sorted(found)


def _is_clutter(path: Path) -> bool:
    return path.name.startswith(".") or is_ignored(path)


def stray_files(project: Project) -> list[str]:
    """Files that lie in no source's folder, so that nothing reads them."""
    sources = {os.path.normcase(name) for name in SOURCE_NAMES}
    return [
        path
        for path in inbox_files(project)
        if os.path.normcase(path.partition("/")[0]) not in sources
    ]


def inbox_signature(project: Project) -> str:
    """Changes when a file is added, removed or written to, `fne.toml` included."""
    signatures = {}
    for name in [project.settings_file.name, *(f"inbox/{path}" for path in inbox_files(project))]:
        with suppress(OSError):
            signatures[ascii(name)] = signature(project.root / name)
    return fingerprint(signatures)


def wait_until_settled(project: Project) -> None:
    """Gives a copy that is under way the time to finish."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    seen = None
    while seen != (seen := inbox_signature(project)) and time.monotonic() < deadline:
        time.sleep(_QUIET_SECONDS)
