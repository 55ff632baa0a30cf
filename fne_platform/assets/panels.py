"""dbt's models, and the checks on them."""

import io
import logging
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import redirect_stdout
from typing import Any

import dagster as dg
from dagster_dbt import (
    DagsterDbtTranslator,
    DagsterDbtTranslatorSettings,
    DbtCliResource,
    dbt_assets,
)

from fne_platform.assets.metadata import asset_key, check_result
from fne_platform.assets.resource import WarehouseParam
from fne_platform.pipeline import dbt
from fne_platform.pipeline.graph import Graph
from fne_platform.pipeline.panel_checks import PANEL_CHECKS, check_panel

log = logging.getLogger(__name__)


class _Translator(DagsterDbtTranslator):
    def __init__(self, graph: Graph) -> None:
        super().__init__(DagsterDbtTranslatorSettings(enable_duplicate_source_asset_keys=True))
        self._graph = graph

    def get_asset_key(self, dbt_resource_props: Mapping[str, Any]) -> dg.AssetKey:
        return asset_key(self._graph.dbt_key(dbt_resource_props))

    def get_group_name(self, dbt_resource_props: Mapping[str, Any]) -> str:
        return "panels"


def panel_assets(graph: Graph) -> dg.AssetsDefinition:
    @dbt_assets(manifest=graph.manifest, dagster_dbt_translator=_Translator(graph), name="dbt")
    def build(context: dg.AssetExecutionContext, warehouse: WarehouseParam) -> Iterator[Any]:
        warehouse.prepare()
        selected = {key.to_user_string() for key in context.selected_asset_keys}
        graph.store.invalidate(*selected)
        yield from _run_dbt(graph, context)
        with warehouse.connect() as database:
            for key in filter(selected.__contains__, graph.nodes):
                graph.record(key, verdicts=check_panel(database, key))

    return build


def panel_checks(graph: Graph) -> dg.AssetsDefinition:
    """Shows what the checks found when each table was built."""
    specs = [
        dg.AssetCheckSpec(check.name, asset=asset_key(check.asset), description=check.description)
        for check in PANEL_CHECKS
    ]

    @dg.multi_asset_check(specs=specs, can_subset=True, name="panel_checks")
    def report(context: dg.AssetCheckExecutionContext) -> Iterator[dg.AssetCheckResult]:
        builds = graph.store.builds().assets
        for key in filter(builds.__contains__, graph.models):
            for verdict in builds[key].verdicts:
                if (
                    dg.AssetCheckKey(asset_key(key), verdict.check)
                    in context.selected_asset_check_keys
                ):
                    yield check_result(key, verdict, is_error=False)

    return report


def _run_dbt(graph: Graph, context: dg.AssetExecutionContext) -> Iterator[Any]:
    folder = dbt.project_folder(graph.store)
    os.environ.update(dbt.environment(graph.store))
    cli = DbtCliResource(project_dir=folder, profiles_dir=folder, dbt_executable=dbt.executable())
    target = folder / "last_run"
    shutil.rmtree(target, ignore_errors=True)
    log.info("Building the panels with dbt")
    # dagster-dbt echoes every line of dbt's log, which stays in `target` for whoever needs it.
    with redirect_stdout(io.StringIO()):
        yield from cli.cli(["build"], context=context, target_path=target).stream()
