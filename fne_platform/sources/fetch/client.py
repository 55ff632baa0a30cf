"""One JSON request, retried until its reply is whole and is what was asked for."""

import hashlib
import json
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from http import HTTPStatus
from typing import Any

import requests

from fne_platform import __version__
from fne_platform.errors import UserError

MAX_REPLY_BYTES = 256 * 2**20
FIRST_PAUSE_SECONDS = 2.0
MAX_PAUSE_SECONDS = 60.0
_HEADERS = {"Accept": "application/json", "User-Agent": f"fne-platform/{__version__}"}
_WORTH_RETRYING = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)


class FetchError(UserError):
    """A download failed, and the inbox is as it was."""


class BadReply(Exception):
    """The service did not give what was asked for. The text completes "The service …"."""

    def __init__(self, problem: str, *, final: bool = False, wait: float = 0) -> None:
        super().__init__(problem)
        self.final = final
        self.wait = wait


@dataclass(frozen=True)
class Request:
    """An address, and a check that raises `BadReply` unless its JSON is complete."""

    url: str
    check: Callable[[Any], None]


@dataclass(frozen=True)
class Reply:
    url: str
    date: str
    sha256: str
    content: Any


@dataclass(frozen=True)
class Client:
    """Asks a service for JSON.

    Attributes:
        timeout: Seconds that the service may stay silent.
        on_retry: Told why a request is about to be repeated.
    """

    timeout: float
    retries: int
    on_retry: Callable[[str], None]

    def get(self, request: Request) -> Reply:
        attempts = 0
        while True:
            attempts += 1
            try:
                return _checked(request, self._download(request.url))
            except BadReply as fault:
                if fault.final or attempts > self.retries:
                    raise FetchError(f"the service {fault} ({request.url})") from None
                pause = max(FIRST_PAUSE_SECONDS * 2 ** (attempts - 1), fault.wait)
                self.on_retry(f"the service {fault}; trying again")
                time.sleep(min(pause, MAX_PAUSE_SECONDS))

    def _download(self, url: str) -> bytes:
        try:
            with requests.get(url, headers=_HEADERS, timeout=self.timeout, stream=True) as response:
                _check_status(response)
                body = bytearray()
                for block in response.iter_content(2**16):
                    body += block
                    if len(body) > MAX_REPLY_BYTES:
                        raise BadReply(f"sent over {MAX_REPLY_BYTES >> 20} MB", final=True)
                return bytes(body)
        except requests.Timeout:
            raise BadReply(f"did not answer within {self.timeout:g} s") from None
        except requests.exceptions.SSLError:
            raise BadReply("has a certificate that cannot be verified", final=True) from None
        except requests.exceptions.ChunkedEncodingError:
            raise BadReply("sent a reply that was cut short") from None
        except requests.RequestException:
            raise BadReply("could not be reached, or stopped answering") from None


def _check_status(response: requests.Response) -> None:
    status = response.status_code
    if status != HTTPStatus.OK:
        wait = response.headers.get("Retry-After", "")
        raise BadReply(
            f"answered HTTP {status}",
            final=status < HTTPStatus.INTERNAL_SERVER_ERROR and status not in _WORTH_RETRYING,
            wait=float(wait) if wait.isdecimal() else 0,
        )


def _checked(request: Request, body: bytes) -> Reply:
    start = body.removeprefix(b"\xef\xbb\xbf").lstrip()[:1]
    if not start:
        raise BadReply("sent an empty reply")
    if start == b"<":
        raise BadReply("sent an HTML or XML page instead of data, perhaps from a firewall")
    try:
        content = json.loads(body)
    except (ValueError, RecursionError):
        raise BadReply("sent a reply that was cut short or is not JSON") from None
    try:
        request.check(content)
    except (LookupError, TypeError, AttributeError, ValueError):
        raise BadReply("sent JSON of another shape than expected") from None
    date = datetime.now(UTC).isoformat(timespec="seconds")
    return Reply(request.url, date, hashlib.sha256(body).hexdigest(), content)
