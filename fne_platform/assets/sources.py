"""The inbox's folders, and the raw tables read from them."""

from collections import defaultdict
from collections.abc import Iterator

import dagster as dg

from fne_platform.assets.metadata import (
    COLUMN_SCHEMA,
    ROW_COUNT,
    asset_key,
    check_result,
    column_schema,
    rows_value,
    table_metadata,
)
from fne_platform.assets.partitions import partition_key, partitions_of
from fne_platform.assets.resource import WarehouseParam
from fne_platform.pipeline import provenance
from fne_platform.pipeline.graph import SETTINGS, Graph, source_key
from fne_platform.pipeline.ingest import SCHEMA_CHECK, ingest
from fne_platform.pipeline.overlaps import OVERLAP_CHECK
from fne_platform.pipeline.plausibility import RULES
from fne_platform.schemas import meta
from fne_platform.settings import Settings
from fne_platform.sources.source import Source
from fne_platform.warehouse.records import Ledger, Verdict


def inbox_specs(graph: Graph) -> list[dg.AssetSpec]:
    folders = [
        dg.AssetSpec(
            ["inbox", source.name],
            description=f"Your files in `inbox/{source.name}`, which are never changed.",
            group_name="inbox",
            metadata={COLUMN_SCHEMA: column_schema(meta.FILES)},
        )
        for source in graph.sources.values()
    ]
    keys = [
        dg.TableColumn(name, "setting", Settings.model_fields[name].description)
        for name in ("firm", "base_year", "size_bands")
    ]
    settings = dg.AssetSpec(
        asset_key(SETTINGS),
        description="The keys of `fne.toml` that the panels depend on.",
        group_name="inbox",
        metadata={COLUMN_SCHEMA: dg.TableSchema(keys)},
    )
    return [*folders, settings]


def source_asset(graph: Graph, source: Source) -> dg.AssetsDefinition:
    key = source_key(source)
    partitions = partitions_of(source, graph.project.settings)
    checks = {
        SCHEMA_CHECK: "Every file can be read, and fits the pandera schema with no duplicate key.",
        OVERLAP_CHECK: "No two files cover the same thing, unless fne.toml settles it.",
    } | {rule.name: rule.description for rule in RULES.get(source.name, ())}

    @dg.asset(
        key=asset_key(key),
        description=source.description,
        deps=[dg.AssetKey(["inbox", source.name])],
        group_name="sources",
        kinds={"parquet"},
        metadata=table_metadata(source.tables[0]),
        partitions_def=partitions,
        backfill_policy=dg.BackfillPolicy.single_run() if partitions else None,
        check_specs=[
            dg.AssetCheckSpec(name, asset=asset_key(key), description=description)
            for name, description in checks.items()
        ],
    )
    def read(context: dg.AssetExecutionContext, warehouse: WarehouseParam) -> dg.MaterializeResult:
        before = graph.store.ledger(source.name)
        ledger = ingest(graph.store, source)
        if not (context.has_partition_key or context.has_partition_key_range):
            for event in _changed_partitions(graph, source, before, ledger):
                context.log_event(event)
        files = provenance.files(graph)
        files = files.loc[files["source"] == source.name].sort_values("status", ascending=False)
        return dg.MaterializeResult(
            metadata={"files": rows_value(files[["path", "status", "rows_kept", "reason"]])},
            check_results=[
                check_result(key, _verdict(name, ledger), is_error=True) for name in checks
            ],
        )

    return read


def _verdict(check: str, ledger: Ledger) -> Verdict:
    refused = [file.reason for file in ledger.files if file.refusal and file.refusal.check == check]
    message = "\n\n".join(refused) or "No file was refused for this."
    return Verdict(check=check, passed=not refused, message=message)


def _changed_partitions(
    graph: Graph, source: Source, before: Ledger, after: Ledger
) -> Iterator[dg.AssetMaterialization]:
    """An event costs 30 ms, so a refresh reports only the partitions that it rewrote."""
    old, new = _by_partition(graph, source, before), _by_partition(graph, source, after)
    for partition in sorted(old.keys() | new.keys()):
        if old[partition] != new[partition]:
            yield dg.AssetMaterialization(
                asset_key(source_key(source)),
                partition=partition,
                metadata={
                    ROW_COUNT: sum(rows for *_, rows in new[partition]),
                    "read_from": ", ".join(sorted({path for path, *_ in new[partition]})),
                },
            )


def _by_partition(
    graph: Graph, source: Source, ledger: Ledger
) -> dict[str, set[tuple[str, str, int]]]:
    found = defaultdict(set)
    for file in ledger.files:
        for part in file.in_use.parts if file.in_use else ():
            if partition := partition_key(part, source, graph.project.settings):
                found[partition].add((file.path, part.path, part.rows))
    return found
