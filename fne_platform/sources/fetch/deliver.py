"""Puts downloads in the inbox whole or not at all, and records where they came from."""

import hashlib
import json
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fne_platform.sources.fetch.catalog import Download
from fne_platform.sources.fetch.client import Client, FetchError, Reply, Request

RECORD = ".fetched.json"
# An interrupted download is resumed only this long, lest it mix two releases of a series.
RESUME_SECONDS = 7 * 24 * 3600


@dataclass(frozen=True)
class Courier:
    """Delivers downloads to one inbox.

    Attributes:
        parts: Where the replies of an unfinished download wait, outside the inbox.
    """

    client: Client
    inbox: Path
    parts: Path

    def deliver(
        self, download: Download, *, refresh: bool, on_progress: Callable[[int, int], None]
    ) -> bool:
        """Whether the file was written; False if the inbox already had it."""
        target = self.inbox / download.path
        entry = self._record().get(download.path, {})
        if target.exists() and _sha256(target.read_bytes()) != entry.get("sha256"):
            raise FetchError(
                "the inbox has a file of this name that was edited or was not fetched. "
                "Rename or remove it"
            )
        requests = download.plan()
        fetched = [reply["url"] for reply in entry.get("requests", [])]
        if target.exists() and not refresh and fetched == [request.url for request in requests]:
            return False
        replies: list[Reply] = []
        for request in requests:
            on_progress(len(replies), len(requests))
            replies.append(self._resume(request) or self._fetch(request))
        self._store(download, replies)
        for request in requests:
            self._part(request).unlink(missing_ok=True)
        return True

    def _part(self, request: Request) -> Path:
        return self.parts / f"{_sha256(request.url.encode())}.json"

    def _resume(self, request: Request) -> Reply | None:
        part = self._part(request)
        if part.exists() and time.time() - part.stat().st_mtime < RESUME_SECONDS:
            return Reply(**json.loads(part.read_bytes()))
        return None

    def _fetch(self, request: Request) -> Reply:
        reply = self.client.get(request)
        _replace(self._part(request), _encode(vars(reply)))
        return reply

    def _store(self, download: Download, replies: list[Reply]) -> None:
        body = _encode(download.join([reply.content for reply in replies]))
        origins = [{"url": r.url, "date": r.date, "sha256": r.sha256} for r in replies]
        record = self._record() | {download.path: {"sha256": _sha256(body), "requests": origins}}
        _replace(self.inbox / download.path, body)
        _replace(self.inbox / RECORD, _encode(record, indent=2))

    def _record(self) -> dict[str, Any]:
        path = self.inbox / RECORD
        try:
            return dict(json.loads(path.read_bytes())) if path.exists() else {}
        except (ValueError, TypeError):
            raise FetchError(
                f"the record inbox/{RECORD} is damaged. Remove it and the fetched files"
            ) from None


def _sha256(body: bytes) -> str:
    return hashlib.sha256(body).hexdigest()


def _encode(content: Any, indent: int | None = None) -> bytes:
    return json.dumps(content, ensure_ascii=False, indent=indent).encode("utf-8")


def _replace(path: Path, body: bytes) -> None:
    """Writes under a name that the inbox ignores, so that no run sees half a file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.part")
    try:
        partial.write_bytes(body)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
