"""Download public statistics from IBGE and IPEADATA into the inbox."""

import argparse
import re
from collections.abc import Sequence

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

from fne_platform.errors import UserError, suggest
from fne_platform.project import Project
from fne_platform.sources.fetch.catalog import (
    DATASETS,
    IBGE_URL,
    IPEADATA_URL,
    STATE_SERIES,
    Catalog,
    Download,
)
from fne_platform.sources.fetch.client import Client, FetchError
from fne_platform.sources.fetch.deliver import Courier


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("datasets", nargs="*", metavar="DATASET", help=f"of {', '.join(DATASETS)}; all by default")
    add("--series", nargs="+", metavar="CODE", help="IPEADATA's codes of the state series wanted")
    add("--refresh", action="store_true", help="download again what the inbox already has")
    add("--timeout", type=float, default=120, help="seconds to wait for a silent service (120)")
    add("--retries", type=int, default=4, help="times to repeat a failed request (4)")
    add("--ibge-url", default=IBGE_URL, metavar="URL", help="a mirror of IBGE's service")
    add("--ipeadata-url", default=IPEADATA_URL, metavar="URL", help="a mirror of IPEADATA")


def run(args: argparse.Namespace) -> int:
    _check(args)
    project = Project.find(args.directory)
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    client = Client(args.timeout, args.retries, on_retry=lambda why: console.print(f"  {why}"))
    catalog = Catalog(client, args.ibge_url, args.ipeadata_url)
    downloads = [
        download
        for dataset in dict.fromkeys(args.datasets or (["states"] if args.series else DATASETS))
        for download in catalog.downloads(dataset, args.series or STATE_SERIES)
    ]
    courier = Courier(client, project.inbox, parts=project.root / "store" / "fetch")
    failures = _deliver_all(courier, downloads, args.refresh, console)
    if failures:
        console.print(
            f"{failures} of {len(downloads)} files failed and replaced nothing. "
            "Run `fne fetch` again to resume, or download them from the publisher's site."
        )
    return 1 if failures else 0


def _check(args: argparse.Namespace) -> None:
    for dataset in args.datasets:
        if dataset not in DATASETS:
            raise UserError(f'There is no data set "{dataset}". {suggest(dataset, DATASETS)}')
    for code in args.series or ():
        if not re.fullmatch(r"\w+", code, re.ASCII):
            raise UserError(f'"{code}" is not a code of IPEADATA, such as {STATE_SERIES[0]}.')
    for url in (args.ibge_url, args.ipeadata_url):
        if not url.startswith(("http://", "https://")):
            raise UserError(f'The address "{url}" must begin with http:// or https://.')
    if not args.timeout > 0 or args.retries < 0:
        raise UserError("--timeout must be positive, and --retries zero or more.")


def _deliver_all(
    courier: Courier, downloads: Sequence[Download], refresh: bool, console: Console
) -> int:
    """How many downloads failed. One failure does not stop the others."""
    failures = 0
    columns = (TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn())
    shown = console.is_terminal
    with Progress(*columns, console=console, transient=True, disable=not shown) as progress:
        task = progress.add_task("")
        for number, download in enumerate(downloads, start=1):
            progress.reset(task, description=download.path)
            try:
                written = courier.deliver(
                    download,
                    refresh=refresh,
                    on_progress=lambda done, of: progress.update(task, completed=done, total=of),
                )
                outcome = "fetched" if written else "already there (--refresh fetches it again)"
            except (FetchError, OSError) as error:
                failures += 1
                outcome = f"FAILED: {error}"
            console.print(f"[{number}/{len(downloads)}] {download.path}: {outcome}")
    return failures
