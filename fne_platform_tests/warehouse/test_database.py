import duckdb
import pytest

from fne_platform.pipeline.graph import Graph
from fne_platform.warehouse.database import prepare_database
from fne_platform.warehouse.records import Build
from fne_platform_tests.projects import empty_project


def replace_with_an_empty_one(path):
    path.unlink()
    duckdb.connect(path).close()


@pytest.mark.parametrize(
    "accident",
    [lambda path: path.unlink(), lambda path: path.write_bytes(b""), replace_with_an_empty_one],
    ids=["deleted", "truncated", "emptied"],
)
def test_what_a_lost_database_held_counts_as_not_built(tmp_path, accident):
    graph = Graph(empty_project(tmp_path))
    with graph.store.locked():
        prepare_database(graph.store, graph.raw_views())
        graph.store.record("core/firm_year", Build(fingerprint="made"))
        prepare_database(graph.store, graph.raw_views())
        assert "core/firm_year" in graph.store.builds().assets

        accident(graph.store.database)
        prepare_database(graph.store, graph.raw_views())

    assert graph.store.builds().assets == {}
