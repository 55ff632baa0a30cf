"""The sources by name, and reading a file through its source and its schemas."""

from importlib import import_module

import pandas as pd
from pandera.errors import SchemaError, SchemaErrorReason

from fne_platform.errors import InputError, UserError, suggest
from fne_platform.project import SOURCE_NAMES
from fne_platform.schemas.table import Table
from fne_platform.sources.source import InboxFile, Reading, Source

_PSEUDONYMS = {"establishment", "root"}


def source_named(name: str) -> Source:
    if name not in SOURCE_NAMES:
        raise UserError(f'"{name}" is not a source. {suggest(name, SOURCE_NAMES)}')
    return import_module(f"fne_platform.sources.{name}").SOURCE


def all_sources() -> list[Source]:
    return [source_named(name) for name in SOURCE_NAMES]


def read_validated(source: Source, file: InboxFile) -> Reading:
    """The file's rows, each table checked against its schema, or an `InputError`."""
    try:
        reading = source.read(file)
        reading.tables = {
            table: _validate(table, frame, reading) for table, frame in reading.tables.items()
        }
    except InputError as error:
        error.file = error.file or file.name
        raise
    return reading


def _validate(table: Table, frame: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    frame = table.conform(frame)
    file_rows = frame.index if frame.index.name == "row" else None
    frame.index = pd.RangeIndex(len(frame))
    try:
        return table.validate(frame)
    except SchemaError as error:
        problem, remedy, position, column = _describe(error, table, frame)
        raise InputError(
            problem,
            remedy,
            row=None if file_rows is None or position is None else int(file_rows[position]),
            column=reading.columns.get(column, column),
        ) from None


def _describe(
    error: SchemaError, table: Table, frame: pd.DataFrame
) -> tuple[str, str, int | None, str]:
    """Problem, remedy, position and column. Pandera's own text quotes cells, so it is not used."""
    if error.reason_code == SchemaErrorReason.DUPLICATES:
        position = int(frame.duplicated(list(table.key)).argmax())
        return (
            f"Duplicate key: {_place(frame, position, table)} stands twice",
            "Keep one row for each " + " and ".join(table.key),
            position,
            ", ".join(table.key),
        )

    column = str(error.column_name or "")
    if error.reason_code == SchemaErrorReason.SERIES_CONTAINS_NULLS:
        position = int(frame[column].isna().argmax())
        return "A required value is empty", "Fill it in or remove the row", position, column

    rule = getattr(error.check, "error", None) or "breaks a rule of the table"
    cases = error.failure_cases
    positions = cases["index"].dropna() if isinstance(cases, pd.DataFrame) else pd.Series()
    first = int(positions.iloc[0]) if len(positions) else None
    place = "" if first is None else _place(frame, first, table)
    problem = f"The value {rule}" if column else rule
    return f"{problem} ({place})" if place else problem, "Correct it in the file", first, column


def _place(frame: pd.DataFrame, position: int, table: Table) -> str:
    row = frame.iloc[position]
    return ", ".join(
        f"{name} {row[name]}"
        for name in table.key
        if name not in _PSEUDONYMS and pd.notna(row[name])
    )
