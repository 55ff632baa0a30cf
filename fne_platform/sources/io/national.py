"""National tables: IBGE's workbook of supply and use tables, and a square matrix made from it."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from fne_platform.errors import InputError
from fne_platform.schemas.economy import ABROAD, BRAZIL
from fne_platform.settings.files import FileOptions
from fne_platform.sources.io.grid import (
    FINAL_USE_LABELS,
    ROW_LABELS,
    Grid,
    meaning,
    text,
    tidy_cells,
)
from fne_platform.sources.io.matrix import Matrix, require_year
from fne_platform.sources.reader import Sheet, normalize

_SUPPLY, _USE, _DOMESTIC, _IMPORTED, _DOMESTIC_TAXES, _IMPORT_TAXES = range(1, 7)
_TITLE = re.compile(r"Tabela 0?(\d+) - ")
_ACTIVITY = re.compile(r"(\d{2,4}) (.+)")


class _ProductTable:
    """One of IBGE's tables: products down; activities, then final uses, across."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.rows = [i for i, row in enumerate(grid.rows) if text(row[0]).isdecimal()]
        self.products = [text(grid.rows[i][0]) for i in self.rows]
        self.top = min(self.rows, default=0)
        self.activities: dict[int, tuple[str, str]] = {}
        self.final_uses: dict[int, str] = {}
        for row in grid.rows[: self.top]:
            for column, cell in enumerate(row[2:], 2):
                if activity := _ACTIVITY.fullmatch(text(cell)):
                    self.activities[column] = (activity[1], activity[2])
                elif use := meaning(cell, FINAL_USE_LABELS):
                    self.final_uses[column] = use

    def by_activity(self) -> np.ndarray:
        return self.grid.numbers(self.rows, list(self.activities))

    def by_buyer(self) -> np.ndarray:
        return self.grid.numbers(self.rows, [*self.activities, *self.final_uses])


def read_supply_use(sheets: Sequence[Sheet], options: FileOptions) -> Iterator[Matrix]:
    """Products become activities by market shares, as in IBGE's own table 14."""
    tables = _product_tables(sheets, options)
    if not tables:
        return
    supply, domestic = tables[_SUPPLY], tables[_DOMESTIC]
    made = supply.by_activity()
    produced = made.sum(axis=1, keepdims=True)
    market_shares = (made / np.where(produced == 0, 1, produced)).T
    codes = {name: code for code, name in domestic.activities.values()}
    producers = [(BRAZIL, name) for name in codes]
    buyers = producers + [(BRAZIL, use) for use in domestic.final_uses.values()]
    scale = domestic.grid.scale(domestic.top)

    # A product that Brazil does not make has no activity, and stays in the row of totals.
    imported = tables[_IMPORTED].by_buyer()
    taxes = tables[_DOMESTIC_TAXES].by_buyer() + tables[_IMPORT_TAXES].by_buyer()
    output = made.sum(axis=0)
    blocks = [
        (market_shares @ domestic.by_buyer(), producers, buyers),
        (market_shares @ imported, [(ABROAD, name) for name in codes], buyers),
        (imported[produced[:, 0] == 0].sum(axis=0), [("", "imports")], buyers),
        (taxes.sum(axis=0), [("", "product_taxes")], buyers),
        (output - tables[_USE].by_activity().sum(axis=0), [("", "value_added")], producers),
        (output, [("", "output")], producers),
    ]
    # An activity's row is a mixture of the file's, so errors point at the first product it makes.
    rows = np.array(domestic.rows)[made.argmax(axis=0)]
    yield Matrix(
        f"IBGE national matrix, {len(codes)} activities",
        require_year(domestic.grid.year(domestic.top)),
        pd.concat(
            tidy_cells(values, sellers, columns, rows[: len(sellers)], scale)
            for values, sellers, columns in blocks
        ),
        codes,
        notes=["IBGE's workbook gives neither wages nor jobs"],
    )


def _product_tables(sheets: Sequence[Sheet], options: FileOptions) -> dict[int, _ProductTable]:
    tables = {}
    for sheet in sheets:
        grid = Grid(sheet, options)
        title = _TITLE.match(text(grid.rows[0][0]))
        if title and int(title[1]) <= _IMPORT_TAXES and (table := _ProductTable(grid)).activities:
            tables[int(title[1])] = table
    if not tables:
        return {}
    if missing := sorted(set(range(_SUPPLY, _IMPORT_TAXES + 1)) - tables.keys()):
        raise InputError(
            f"IBGE's table {missing[0]:02d} is missing", "Give the whole workbook, as published"
        )
    domestic = tables[_DOMESTIC]
    for number, table in tables.items():
        uses = list(table.final_uses.values())
        if (
            table.products != domestic.products
            or len(table.activities) != len(domestic.activities)
            or (number > _USE and uses != list(domestic.final_uses.values()))
        ):
            raise table.grid.sheet.error(
                "The table's rows or columns differ from those of table 03",
                "Give the workbook as published",
            )
    return tables


def read_square(sheets: Sequence[Sheet], options: FileOptions) -> Iterator[Matrix]:
    """Activities by activities, with code and name on the left and IBGE's labels elsewhere."""
    for sheet in sheets:
        grid = Grid(sheet, options)
        if grid.width < 3 or not any(meaning(r[1], ROW_LABELS) == "value_added" for r in grid.rows):
            continue
        sectors = {i: row for i, row in enumerate(grid.rows) if text(row[0]).isdecimal()}
        codes = {text(row[1]): text(row[0]) for row in sectors.values()}
        top = min(sectors, default=0)
        names = {normalize(name): name for name in codes}
        buyers = {
            column: (BRAZIL, buyer)
            for row in grid.rows[:top]
            for column, cell in enumerate(row[2:], 2)
            if (buyer := names.get(normalize(text(cell))) or meaning(cell, FINAL_USE_LABELS))
        }
        if not codes or not codes.keys() <= {buyer for _, buyer in buyers.values()}:
            continue
        sellers = {i: (BRAZIL, text(row[1])) for i, row in sectors.items()} | {
            i: ("", seller)
            for i, row in enumerate(grid.rows)
            if i > max(sectors) and (seller := meaning(row[1], ROW_LABELS))
        }
        values = grid.numbers(list(sellers), list(buyers))
        yield Matrix(
            f"national matrix, {len(codes)} activities",
            require_year(grid.year(top)),
            tidy_cells(
                values, [*sellers.values()], [*buyers.values()], list(sellers), grid.scale(top)
            ),
            codes,
        )
        return
