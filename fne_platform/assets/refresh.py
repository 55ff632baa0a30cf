"""Bringing everything stale up to date: what `fne run`, the job and the sensor all do."""

import logging
from collections.abc import Collection, Sequence

import dagster as dg

from fne_platform.assets.assembly import asset_definitions
from fne_platform.assets.instance import fail_orphans, quick_event_log
from fne_platform.assets.metadata import asset_key
from fne_platform.assets.partitions import every_year
from fne_platform.errors import UserError
from fne_platform.pipeline.graph import REPORT, SNAPSHOT, Graph
from fne_platform.pipeline.inbox import wait_until_settled
from fne_platform.warehouse.database import prepare_database

_NO_CONSOLE_LOG = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}

log = logging.getLogger(__name__)


def refresh(
    graph: Graph, instance: dg.DagsterInstance, only: Collection[str] | None = None
) -> None:
    """Materializes the stale assets, or those of them in `only`. Raises if one fails.

    Sources go in a run of their own, since what they read decides what else is stale.
    """
    job = asset_definitions(graph).resolve_implicit_global_asset_job_def()

    def chosen(keys: Sequence[str]) -> list[str]:
        return [key for key in keys if only is None or key in only]

    with graph.store.locked(), quick_event_log():
        fail_orphans(instance)
        if unread := chosen([key for key in graph.stale() if key in graph.sources]):
            wait_until_settled(graph.project)
            _materialize(job, instance, unread, {})

        prepare_database(graph.store, graph.raw_views())
        outdated = graph.outdated()
        selected = chosen(outdated)
        leaves_only_publishing = set(outdated) - set(selected) <= {SNAPSHOT, REPORT}
        if selected := outdated if leaves_only_publishing else selected:
            by_year = any(step.by_year for key, step in graph.steps.items() if key in selected)
            _materialize(
                job, instance, selected, every_year(graph.project.settings) if by_year else {}
            )


def _materialize(
    job: dg.JobDefinition, instance: dg.DagsterInstance, keys: Sequence[str], tags: dict[str, str]
) -> None:
    result = job.execute_in_process(
        run_config=_NO_CONSOLE_LOG,
        instance=instance,
        asset_selection=[asset_key(key) for key in keys],
        tags=tags,
        raise_on_error=False,
    )
    if not result.success:
        causes = [_cause(event) for event in result.all_events if event.is_step_failure]
        raise UserError("\n".join(causes) or "The run was interrupted.")


def _cause(failure: dg.DagsterEvent) -> str:
    error = failure.step_failure_data.error
    while error and error.cause and (error.cls_name or "").startswith("Dagster"):
        error = error.cause
    asset = str(failure.step_key).replace("__", "/")
    if error and error.cls_name == UserError.__name__:
        return f"Failed {asset}: {error.message.partition(': ')[2].strip()}"
    return (
        f"Failed {asset}: {error.message.strip() if error else 'no cause was recorded'}\n"
        "The run's page in `fne ui` has the details."
    )
