"""The one resource: the build database, behind the store's lock."""

from collections.abc import Iterator
from contextlib import contextmanager

import dagster as dg
from dagster_duckdb import DuckDBResource
from duckdb import DuckDBPyConnection

from fne_platform.assets.instance import mark_as_ours
from fne_platform.pipeline.graph import Graph
from fne_platform.warehouse.database import BUILD_CONFIG, prepare_database
from fne_platform.warehouse.records import Ledger


class Warehouse:
    """Held for a whole run, which is therefore the project's only writer."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._prepared_for: list[Ledger] = []
        self._duckdb = DuckDBResource(
            database=str(graph.store.database), connection_config=dict(BUILD_CONFIG)
        )

    @classmethod
    def resource(cls, graph: Graph) -> dg.ResourceDefinition:
        @dg.resource(description="The private DuckDB database, locked for one run at a time.")
        def warehouse(context: dg.InitResourceContext) -> Iterator["Warehouse"]:
            if context.instance and context.run_id:
                mark_as_ours(context.instance, context.run_id)
            with graph.store.locked():
                yield cls(graph)

        return warehouse

    def prepare(self) -> None:
        """Points the database at the Parquet files, if a source has been read since it last was."""
        store = self._graph.store
        ledgers = [store.ledger(source.name) for source in self._graph.sources.values()]
        if ledgers != self._prepared_for:
            prepare_database(store, self._graph.raw_views())
            self._prepared_for = ledgers

    @contextmanager
    def connect(self) -> Iterator[DuckDBPyConnection]:
        self.prepare()
        with self._duckdb.get_connection() as database:
            # The resource leaves its connection open when the body raises.
            try:
                yield database
            finally:
                database.close()


WarehouseParam = dg.ResourceParam[Warehouse]
