"""The `meta` tables, from the store's records."""

import json
import platform
from datetime import UTC, datetime
from importlib.metadata import version

import pandas as pd

from fne_platform import __version__
from fne_platform.pipeline.graph import REPORT, SNAPSHOT, Graph
from fne_platform.pipeline.inbox import stray_files
from fne_platform.project import SOURCE_NAMES
from fne_platform.schemas import meta
from fne_platform.schemas.table import Table
from fne_platform.warehouse.records import FileRecord
from fne_platform.warehouse.store import FORMAT_VERSION

STRAY_REASON = f"It is in no source's folder. Move it to one of: {', '.join(SOURCE_NAMES)}."

_LIBRARIES = ("dagster", "dbt-core", "duckdb", "highspy", "numpy", "pandas", "scipy", "statsmodels")


def file_records(graph: Graph) -> list[tuple[str, FileRecord]]:
    """Each file's source and record."""
    return [
        (source.name, record)
        for source in graph.sources.values()
        for record in graph.store.ledger(source.name).files
    ]


def files(graph: Graph) -> pd.DataFrame:
    rows = [_file_row(source, record) for source, record in file_records(graph)]
    rows += [
        {"path": path, "sha256": "", "source": "", "status": "ignored", "reason": STRAY_REASON}
        for path in stray_files(graph.project)
    ]
    return meta.FILES.conform(pd.DataFrame(rows))


def _file_row(source: str, record: FileRecord) -> dict[str, object]:
    row: dict[str, object] = {
        "path": record.path,
        "sha256": record.sha256,
        "source": source,
        "status": record.status,
        "reason": record.reason or None,
        "rows_kept": 0,
        "sha256_in_use": record.in_use and record.in_use.sha256,
    }
    if read := record.latest:
        row |= {"rows_read": read.rows_read, "layout": read.layout, "notes": "\n".join(read.notes)}
        if record.status == "read":
            losses = [f"{count:,} dropped: {why}" for why, count in read.dropped.items()]
            row["rows_kept"] = read.rows_read - sum(read.dropped.values())
            row["reason"] = "; ".join(filter(None, [*losses, record.reason])) or None
    return row


def coverage(graph: Graph) -> pd.DataFrame:
    rows = [
        (source, part.year, part.state, part.rows)
        for source, record in file_records(graph)
        if record.in_use
        for part in record.in_use.parts
    ]
    stored = meta.COVERAGE.conform(pd.DataFrame(rows, columns=list(meta.COVERAGE.columns)))
    return stored.groupby(["source", "year", "state"], dropna=False, as_index=False).sum()


def meta_tables(graph: Graph) -> dict[Table, pd.DataFrame]:
    builds = graph.store.builds().assets
    nodes = {key: graph.nodes[key] for key in sorted(graph.nodes.keys() - {SNAPSHOT, REPORT})}
    settings = graph.project.settings
    versions = {"fne-platform": __version__, "python": platform.python_version()}
    versions |= {name: version(name) for name in _LIBRARIES}
    rows: dict[Table, list[tuple[object, ...]]] = {
        meta.DROPPED_ROWS: [
            (record.path, reason, count)
            for _, record in file_records(graph)
            if record.in_use
            for reason, count in record.in_use.dropped.items()
        ],
        meta.ASSETS: [
            (key, node.description, builds[key].status, builds[key].message or None)
            for key, node in nodes.items()
        ],
        meta.LINEAGE: [(key, name) for key, node in nodes.items() for name in node.upstream],
        meta.CHECKS: [
            (key, verdict.check, verdict.passed, verdict.message)
            for key in nodes
            for verdict in builds[key].verdicts
        ],
        meta.SNAPSHOT: [
            (
                FORMAT_VERSION,
                datetime.now(UTC).isoformat(timespec="seconds"),
                settings.simulated,
                settings.model_dump_json(exclude={"compute"}),
                json.dumps(versions),
            )
        ],
    }
    return {meta.FILES: files(graph), meta.COVERAGE: coverage(graph)} | {
        table: pd.DataFrame(values, columns=list(table.columns)) for table, values in rows.items()
    }
