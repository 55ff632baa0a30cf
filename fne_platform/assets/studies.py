"""Each step of each study, as an asset whose page shows its headline table and plots."""

import dagster as dg

from fne_platform.assets.metadata import (
    ROW_COUNT,
    asset_key,
    check_result,
    image_value,
    rows_value,
    table_metadata,
)
from fne_platform.assets.partitions import year_partitions
from fne_platform.assets.resource import WarehouseParam
from fne_platform.pipeline.graph import Graph
from fne_platform.pipeline.ingest import SCHEMA_CHECK
from fne_platform.pipeline.run_step import run_step
from fne_platform.report import preview
from fne_platform.studies.step import Check, Step
from fne_platform.warehouse.records import Build, Verdict

_SCHEMA = Check(SCHEMA_CHECK, "The step is well declared, and its rows fit their pandera schemas.")


def step_asset(graph: Graph, step: Step) -> dg.AssetsDefinition:
    node = graph.nodes[step.key]
    settings = graph.project.settings
    years = year_partitions(settings)
    # A year's matrix is carried from another year's.
    mapping = dg.AllPartitionMapping() if step.by_year else None

    @dg.asset(
        key=asset_key(step.key),
        description=step.description,
        deps=[dg.AssetDep(asset_key(key), partition_mapping=mapping) for key in node.upstream],
        group_name=step.study,
        kinds={"duckdb", "python"},
        code_version=node.recipe,
        partitions_def=years if step.by_year else None,
        backfill_policy=dg.BackfillPolicy.single_run() if step.by_year else None,
        metadata=table_metadata(step.writes[0]),
        check_specs=[
            dg.AssetCheckSpec(check.name, asset=asset_key(step.key), description=check.description)
            for check in (_SCHEMA, *step.checks)
        ],
    )
    def estimate(
        context: dg.AssetExecutionContext, warehouse: WarehouseParam
    ) -> dg.MaterializeResult:
        with warehouse.connect() as database:
            build, rows = run_step(graph, database, step)
        metadata: dict[str, dg.MetadataValue] = {
            "status": dg.MetadataValue.text(f"{build.status} {build.message}".strip()),
            ROW_COUNT: dg.MetadataValue.int(len(rows.get(step.writes[0], ()))),
        }
        if settings.simulated:
            metadata["data"] = dg.MetadataValue.text(
                "SIMULATED: these numbers describe no real place"
            )
        if rows:
            shown = preview(
                {table: rows[table] for table in step.writes if table in rows}, settings
            )
            metadata["headline"] = rows_value(shown.headline)
            metadata |= {name: image_value(png) for name, png in shown.plots.items()}
        return dg.MaterializeResult(metadata=metadata, check_results=_checks(step, build))

    return estimate


def _checks(step: Step, build: Build) -> list[dg.AssetCheckResult]:
    ran = Verdict(check=SCHEMA_CHECK, passed=build.status != "failed", message=build.message)
    answered = {verdict.check: verdict for verdict in build.verdicts}
    verdicts = [
        answered.get(
            check.name, Verdict(check=check.name, passed=True, message="Nothing to check.")
        )
        for check in step.checks
    ]
    return [
        check_result(step.key, verdict, is_error=verdict is ran) for verdict in (ran, *verdicts)
    ]
