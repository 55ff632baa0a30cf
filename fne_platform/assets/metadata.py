"""What an asset's page in the UI shows."""

import base64
import json

import dagster as dg
import pandas as pd

from fne_platform.schemas.table import Table
from fne_platform.warehouse.records import Verdict

COLUMN_SCHEMA = "dagster/column_schema"
ROW_COUNT = "dagster/row_count"
_ROWS_SHOWN = 30


def asset_key(key: str) -> dg.AssetKey:
    return dg.AssetKey.from_user_string(key)


def column_schema(table: Table) -> dg.TableSchema:
    return dg.TableSchema(
        [
            dg.TableColumn(
                name,
                table.sql_types[name],
                column.description,
                dg.TableColumnConstraints(nullable=column.nullable),
            )
            for name, column in table.columns.items()
        ]
    )


def table_metadata(table: Table) -> dict[str, object]:
    return {COLUMN_SCHEMA: column_schema(table), "dagster/table_name": table.name}


def rows_value(frame: pd.DataFrame) -> dg.MetadataValue:
    """A table rather than Markdown, so that users' text stays text."""
    shown = frame.head(_ROWS_SHOWN).dropna(axis="columns", how="all")
    records = json.loads(shown.to_json(orient="records", double_precision=5))
    columns = [dg.TableColumn(str(name)) for name in shown.columns]
    return dg.MetadataValue.table([dg.TableRecord(r) for r in records], dg.TableSchema(columns))


def image_value(png: bytes) -> dg.MetadataValue:
    return dg.MetadataValue.md(f"![plot](data:image/png;base64,{base64.b64encode(png).decode()})")


def check_result(key: str, verdict: Verdict, *, is_error: bool) -> dg.AssetCheckResult:
    return dg.AssetCheckResult(
        asset_key=asset_key(key),
        check_name=verdict.check,
        passed=verdict.passed,
        description=verdict.message,
        severity=dg.AssetCheckSeverity.ERROR if is_error else dg.AssetCheckSeverity.WARN,
    )
