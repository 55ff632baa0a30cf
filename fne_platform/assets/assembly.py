"""All of a project's assets as one `Definitions`."""

import warnings

import dagster as dg

from fne_platform.assets.panels import panel_assets, panel_checks
from fne_platform.assets.publishing import publishing_assets
from fne_platform.assets.resource import Warehouse
from fne_platform.assets.sources import inbox_specs, source_asset
from fne_platform.assets.studies import step_asset
from fne_platform.pipeline.graph import Graph

# Dagster is held to one minor version, so its beta features cannot change under the user.
warnings.filterwarnings("ignore", category=dg.BetaWarning)


def asset_definitions(graph: Graph) -> dg.Definitions:
    return dg.Definitions(
        assets=[
            *inbox_specs(graph),
            *(source_asset(graph, source) for source in graph.sources.values()),
            panel_assets(graph),
            *(step_asset(graph, step) for step in graph.steps.values()),
            *publishing_assets(graph),
        ],
        asset_checks=[panel_checks(graph)],
        # No asset hands a value to another: they meet in the warehouse.
        resources={"warehouse": Warehouse.resource(graph), "io_manager": dg.mem_io_manager},
        executor=dg.in_process_executor,
    )
