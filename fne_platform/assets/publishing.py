"""The snapshot and the report."""

import dagster as dg

from fne_platform.assets.metadata import COLUMN_SCHEMA, asset_key, column_schema
from fne_platform.assets.resource import WarehouseParam
from fne_platform.pipeline.graph import REPORT, SNAPSHOT, Graph
from fne_platform.pipeline.publish import publish_report, publish_snapshot, published_tables
from fne_platform.schemas.estimates import ESTIMATES


def publishing_assets(graph: Graph) -> list[dg.AssetsDefinition]:
    tables = [dg.TableColumn(t.name, "table", t.description) for t in published_tables()]
    # The lineage is easier to read without the edges that a longer path already implies.
    upstream = set(graph.nodes[SNAPSHOT].upstream)
    upstream -= {
        name for key in graph.nodes.keys() & upstream for name in graph.nodes[key].upstream
    }

    @dg.asset(
        key=SNAPSHOT,
        description=graph.nodes[SNAPSHOT].description,
        deps=[asset_key(key) for key in sorted(upstream)],
        group_name="published",
        kinds={"duckdb"},
        code_version=graph.nodes[SNAPSHOT].recipe,
        metadata={COLUMN_SCHEMA: dg.TableSchema(tables)},
    )
    def snapshot(warehouse: WarehouseParam) -> dg.MaterializeResult:
        with warehouse.connect() as database:
            publish_snapshot(graph, database)
        return dg.MaterializeResult(
            metadata={"path": dg.MetadataValue.path(graph.project.snapshot)}
        )

    @dg.asset(
        key=REPORT,
        description=graph.nodes[REPORT].description,
        deps=[SNAPSHOT],
        group_name="published",
        metadata={COLUMN_SCHEMA: column_schema(ESTIMATES)},
    )
    def report(warehouse: WarehouseParam) -> dg.MaterializeResult:
        return dg.MaterializeResult(metadata={"path": dg.MetadataValue.path(publish_report(graph))})

    return [snapshot, report]
