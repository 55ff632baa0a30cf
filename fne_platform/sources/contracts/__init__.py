"""The fund's lending, as single contracts or as municipal sums."""

import re

import pandas as pd

from fne_platform.errors import InputError
from fne_platform.schemas.raw_firms import CONTRACTS
from fne_platform.sources.contracts.rows import read_rows
from fne_platform.sources.layouts import Columns, data_file, recognised_sheets
from fne_platform.sources.reader import Sheet, normalize
from fne_platform.sources.source import InboxFile, Reading, Source

_AMOUNT = re.compile(r"(^|_)(valor|amount)")
_OTHER_AMOUNT = re.compile(r"saldo|desembols|liberad|medio|atualizad|real$|ipca|atraso")


def read(file: InboxFile) -> Reading:
    reading = Reading("", {}, 0)
    frames = []
    for sheet, columns in recognised_sheets(file, _match, _lacking, reading.notes):
        selected = sheet.select(list(columns.values()))
        frames.append(CONTRACTS.conform(read_rows(file, selected, columns, reading)))
        reading.columns |= columns
    if not reading.rows_read:
        raise InputError("The file has a header but no rows", "Replace it, or remove it")
    _refuse_overlap(file, frames)
    rows = reading.tables[CONTRACTS] = pd.concat(frames)
    reading.layout = (
        "sums of contracts, with no borrower" if rows["is_sum"].all() else "single contracts"
    )
    reading.notes = list(dict.fromkeys(reading.notes))
    return reading


def _match(sheet: Sheet) -> Columns:
    aliases = {
        name: [name, *others] for name, others in data_file(__name__, "headers.toml").items()
    }
    amounts = [header for header in sheet.headers if _AMOUNT.search(normalize(header))]
    if len(amounts) == 1 and not _OTHER_AMOUNT.search(normalize(amounts[0])):
        aliases["amount_brl"] += amounts
    return sheet.match(aliases)


def _lacking(columns: Columns) -> list[str]:
    has_place = {"municipality", "municipality_name", "state"} & {*columns}
    needed = ["amount_brl"] if has_place else ["municipality", "amount_brl"]
    missing = [name for name in needed if name not in columns]
    if missing:  # whoever must write a mapping should see what else it can name
        missing += [] if {"year", "date"} & {*columns} else ["year"]
        missing += [] if {"cnpj", "firm"} & {*columns} else ["cnpj"]
    return missing


def _refuse_overlap(file: InboxFile, frames: list[pd.DataFrame]) -> None:
    """One sheet often repeats or sums another."""
    covered = pd.concat([frame[list(CONTRACTS.overlap_on)].drop_duplicates() for frame in frames])
    repeated = covered[covered.duplicated()]
    if len(repeated) and file.options.on_overlap != "add":
        year, state, _ = repeated.iloc[0]
        raise InputError(
            f"Two sheets or members of the file overlap: both hold lending in {state} in {year}",
            'Name one with `sheet` in fne.toml, or set `on_overlap = "add"` if they are parts',
        )


SOURCE = Source(
    "contracts",
    "The fund's lending. No CPF, name or plain CNPJ is stored.",
    (CONTRACTS,),
    read,
    depends_on=lambda settings: [settings.fund, settings.labels.model_dump()],
    partition_by=("year", "state"),
)
