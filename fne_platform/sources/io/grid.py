"""What the workbook layouts share: their labels, their unit, and blocks of numbers."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from fne_platform.settings.files import FileOptions
from fne_platform.sources.reader import Sheet, normalize, year_in

Row = list[str | float]
Label = tuple[str, str]

# How the normalised labels start. Non-profits go with government: wages do not drive them.
FINAL_USE_LABELS = {
    "households": "household|(consumo_das_)?familias",
    "government": "government|npish|(consumo_do_)?governo|(consumo_das_)?isflsf",
    "investment": "investi?ment|formacao_bruta",
    "inventories": "statistical_disc|variacao_de_estoque|inventor|discrepancia",
    "exports": "(forei[gn]+_)?export",
}
ROW_LABELS = {
    "imports": "importa",
    "product_taxes": "impostos(_liquidos_de_subsidios)?_sobre_produto",
    "value_added": "valor_adicionado",
    "wages": "remuneracoes$",
    "production_taxes": "(outros_)?(impostos.*_sobre_a_producao|subsidios_a_producao)",
    "output": "valor_da_producao",
    "jobs": "fator_trabalho(_ocupacoes)?$",
}
_UNITS = {1e6: "milhoes|million|1_000_000", 1e3: "mil_reais|milhares|1_000_r"}


def text(cell: str | float) -> str:
    return " ".join(cell.split()) if isinstance(cell, str) else f"{cell:g}"


def meaning(cell: str | float, labels: Mapping[str, str]) -> str | None:
    name = normalize(text(cell))
    return next((ours for ours, start in labels.items() if re.match(start, name)), None)


class Grid:
    """A sheet's cells by position, from 0."""

    def __init__(self, sheet: Sheet, options: FileOptions) -> None:
        rows = sheet.grid()
        self.sheet, self._options = sheet, options
        self.width = max(map(len, rows), default=0)
        self.rows: list[Row] = [row + [""] * (self.width - len(row)) for row in rows]

    def _captions(self, above: int) -> list[str]:
        return [c for row in self.rows[:above] for c in row if c and isinstance(c, str)]

    def year(self, above: int) -> int | None:
        """From the options, else the first title that has one, else the file's name."""
        titles = [text(row[0]) for row in self.rows[:above]]
        years = (year_in(title) for title in (*titles, self.sheet.file_name))
        return self._options.year or next(filter(None, years), None)

    def scale(self, above: int) -> float:
        captions = " ".join(map(normalize, self._captions(above)))
        stated = (scale for scale, words in _UNITS.items() if re.search(words, captions))
        if scale := self._options.scale or next(stated, None):
            return scale
        raise self.sheet.error(
            "The unit of money is not stated",
            "Set `scale` for this file in fne.toml: 1e6 for millions of reais",
        )

    def numbers(self, rows: Sequence[int], columns: Sequence[int]) -> np.ndarray:
        """Empty cells and dashes are zero."""
        block = np.zeros((len(rows), len(columns)))
        for i, row in enumerate(rows):
            for j, column in enumerate(columns):
                cell = self.rows[row][column]
                if isinstance(cell, float):
                    block[i, j] = cell
                elif cell not in ("", "-"):
                    raise self.sheet.error(
                        "The cell is not a number", "Correct it", row + 1, f"column {column + 1}"
                    )
        return block


def tidy_cells(
    values: np.ndarray,
    sellers: Sequence[Label],
    buyers: Sequence[Label],
    rows: Sequence[int],
    scale: float,
) -> pd.DataFrame:
    """A block whose rows and columns are labelled (region, name), as `Matrix.cells`."""
    left = pd.DataFrame(sellers, columns=["origin", "seller"]).assign(row=np.add(rows, 1))
    cells = left.merge(pd.DataFrame(buyers, columns=["destination", "buyer"]), how="cross")
    cells["value"] = values.ravel() * np.where(cells["seller"] == "jobs", 1, scale)
    # Under final uses, workbooks fill the row of output with totals.
    return cells[~(cells["buyer"].isin(FINAL_USE_LABELS) & (cells["seller"] == "output"))]
