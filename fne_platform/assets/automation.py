"""The one-click job, and the sensor that asks for it."""

import json
import os
from pathlib import Path

import dagster as dg

from fne_platform.assets.instance import fail_orphans, mark_as_ours
from fne_platform.assets.refresh import refresh
from fne_platform.errors import UserError
from fne_platform.pipeline.graph import Graph
from fne_platform.pipeline.inbox import inbox_signature
from fne_platform.pipeline.status import failures
from fne_platform.project import Project

_SENSOR_SECONDS = 5
_WAITING = [dg.DagsterRunStatus.QUEUED, dg.DagsterRunStatus.NOT_STARTED]


def automation(root: Path) -> dg.Definitions:
    """Both load `fne.toml` anew each time, so they never act on settings that have changed."""

    @dg.op
    def refresh_stale_assets(context: dg.OpExecutionContext) -> None:
        mark_as_ours(context.instance, context.run_id)
        try:
            graph = Graph(Project(root))
            refresh(graph, context.instance)
        except UserError as error:
            raise dg.Failure(str(error)) from None
        if problems := failures(graph):
            raise dg.Failure("\n".join(problems))

    @dg.job(
        name="refresh",
        description="Brings everything stale up to date, as `fne run` does.",
        executor_def=dg.in_process_executor,
    )
    def job() -> None:
        refresh_stale_assets()

    @dg.sensor(
        name="inbox",
        description="Requests one refresh once new, changed or removed files have settled.",
        job=job,
        minimum_interval_seconds=_SENSOR_SECONDS,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        fail_orphans(context.instance)
        seen, handled = json.loads(context.cursor or "[null, null]")
        # A new server looks again, since the last one may have been killed with its run.
        now = f"{os.getpid()} {inbox_signature(Project(root))}"
        context.update_cursor(json.dumps([now, now if now == seen else handled]))
        if now != seen:
            return dg.SkipReason("Waiting for the files to stop changing.")
        if now == handled:
            return dg.SkipReason("No file has changed.")
        if context.instance.get_runs_count(dg.RunsFilter(job_name=job.name, statuses=_WAITING)):
            return dg.SkipReason("A refresh is already waiting to start.")
        try:
            stale = Graph(Project(root)).stale()
        except UserError as error:
            return dg.SkipReason(str(error))
        return dg.RunRequest() if stale else dg.SkipReason("Everything is up to date.")

    return dg.Definitions(jobs=[job], sensors=[sensor])
