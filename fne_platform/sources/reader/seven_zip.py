"""Lets py7zr write members to paths that we choose. Apart, because py7zr is slow to import."""

from collections.abc import Callable
from pathlib import Path

from py7zr.io import Py7zIO, WriterFactory


class _FileWriter(Py7zIO):
    """Opens the file for each write, so that a failed extraction leaves nothing open."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def write(self, s: bytes | bytearray) -> int:
        with self._path.open("ab") as stream:
            return stream.write(s)

    def read(self, size: int | None = None) -> bytes:
        return b""

    def seek(self, offset: int, whence: int = 0) -> int:
        return 0

    def flush(self) -> None:
        return None

    def size(self) -> int:
        return self._path.stat().st_size


class FileWriters(WriterFactory):
    """`paths` pairs each member's name with the file that holds it."""

    def __init__(self, new_path: Callable[[], Path]) -> None:
        self._new_path = new_path
        self.paths: list[tuple[str, Path]] = []

    def create(self, filename: str) -> Py7zIO:
        path = self._new_path()
        self.paths.append((filename, path))
        return _FileWriter(path)
