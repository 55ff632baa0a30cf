"""What a user should hear about a project, in words."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import pandas as pd

from fne_platform.pipeline import provenance
from fne_platform.pipeline.graph import Graph
from fne_platform.pipeline.inbox import stray_files
from fne_platform.pipeline.ingest import changed_files


def failures(graph: Graph) -> list[str]:
    """Refused files and failed assets. While there is any, `fne run` exits with 1."""
    refused = [
        f"Refused {record.reason}" for _, record in provenance.file_records(graph) if record.refusal
    ]
    return refused + [f"Failed {line}" for line in _assets_that_are(graph, "failed")]


def warnings(graph: Graph) -> list[str]:
    builds = graph.store.builds().assets
    checks = [
        f"{key}, check {verdict.check}: {verdict.message}"
        for key in graph.nodes
        if key in builds
        for verdict in builds[key].verdicts
        if not verdict.passed
    ]
    repeats = [
        f"{record.path}: {record.reason}"
        for _, record in provenance.file_records(graph)
        if record.reason and not record.refusal
    ]
    strays = [f"{path}: {provenance.STRAY_REASON}" for path in stray_files(graph.project)]
    return strays + repeats + checks


def missing(graph: Graph) -> list[str]:
    """The studies that are off, and what to add."""
    return _assets_that_are(graph, "off")


def _assets_that_are(graph: Graph, status: str) -> list[str]:
    builds = graph.store.builds().assets
    by_message = defaultdict(list)
    for key in graph.steps:
        if key in builds and builds[key].status == status:
            by_message[builds[key].message].append(key)
    return [f"{', '.join(keys)}: {message}" for message, keys in by_message.items()]


def file_lines(graph: Graph) -> Iterator[str]:
    for file in provenance.files(graph).itertuples():
        if file.status == "read":
            yield f"read       {file.path}: {file.rows_kept:,} of {file.rows_read:,} rows kept"
            details = [text for text in (file.reason, file.notes) if pd.notna(text)]
            yield from (f"           {line}" for text in details for line in text.splitlines())
        else:
            reason = file.reason.removeprefix(file.path).lstrip(":, ")
            yield f"{file.status:<10} {file.path}: {reason}"


def coverage_lines(graph: Graph) -> Iterator[str]:
    """For each source, its years, with the states that have the same years on one line."""
    stored = provenance.coverage(graph).dropna(subset="year").fillna({"state": ""})
    for source, partitions in stored.groupby("source"):
        states_by_years = defaultdict(list)
        for state, years in partitions.groupby("state")["year"]:
            states_by_years[_spans(years)].append(state)
        for years, states in states_by_years.items():
            yield f"{source:<18} {years}  {' '.join(states)}".rstrip()


def stale_lines(graph: Graph) -> Iterator[str]:
    stale = graph.stale()
    for key in stale:
        if key in graph.sources:
            yield f"{key}: {', '.join(changed_files(graph.store, graph.sources[key]))}"
    if downstream := [key for key in stale if key in graph.nodes]:
        yield ", ".join(downstream)


def _spans(years: Iterable[int]) -> str:
    spans: list[list[int]] = []
    for year in sorted(years):
        if spans and spans[-1][1] == year - 1:
            spans[-1][1] = year
        else:
            spans.append([year, year])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in spans)
