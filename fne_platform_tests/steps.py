"""Runs study steps on frames in memory, without Dagster or dbt."""

import duckdb

from fne_platform.schemas import all_tables
from fne_platform.studies.step import StepContext
from fne_platform.warehouse.tables import create_tables, insert_rows, replace_results


def context_with(settings, frames):
    """A context whose database holds `frames`, a mapping of Table to DataFrame."""
    database = duckdb.connect()
    create_tables(database, all_tables().values())
    for table, frame in frames.items():
        insert_rows(database, table, table.conform(frame))
    return StepContext(settings, database)


def run_step(step, context):
    """Runs the step and stores its validated rows, so that later steps can query them."""
    output = step.run(context)
    rows = {table: table.validate(frame) for table, frame in output.tables.items()}
    assert set(rows) <= set(step.writes)
    replace_results(context.database, step.key, rows)
    return output
