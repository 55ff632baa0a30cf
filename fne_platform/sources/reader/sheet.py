"""A table found in a file, and the parsing of its columns."""

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from pathlib import PurePosixPath
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fne_platform.errors import InputError
from fne_platform.settings.files import FileOptions
from fne_platform.sources.reader.containers import Member
from fne_platform.sources.reader.grid import Block, Grid
from fne_platform.sources.reader.headers import find_header, match_headers, name_columns
from fne_platform.sources.reader.numbers import (
    STORED,
    Numbers,
    as_digits,
    is_missing,
    parse_numbers,
)
from fne_platform.sources.reader.periods import is_month_first, parse_period
from fne_platform.sources.reader.shape import Kind, Shape, kind_of
from fne_platform.sources.reader.typed import as_text

Mask: TypeAlias = np.ndarray | pd.Series

TEXT = pd.StringDtype("pyarrow")
_SAMPLE_CELLS = 50


class NotANumberError(InputError):
    """A column read as numbers holds something else."""


class Sheet:
    """One table. Its rows are read when first needed, or a batch at a time.

    Attributes:
        name: The archive member and workbook sheet that hold it; empty for a plain file.
        file_name: The name of the member, or of the file.
        titles: The lines above the header.
        headers: Distinct, and spelled as in the file.
        levels: The labels of each header, one for each header row.
        trusts_points: Whether `1.234` is a fraction when nothing in the file says otherwise.
    """

    def __init__(self, grid: Grid, shape: Shape, member: Member, options: FileOptions) -> None:
        self._grid = grid
        self._shape = shape
        self._options = options
        self._positions = name_columns(shape.levels)
        self._marks_shown: dict[str, set[str]] = {}  # shared by all the batches of a table
        self.sheet_name = grid.sheet_name
        self.file_name = PurePosixPath(member.name).name
        self.name = place_name(member, grid.sheet_name)
        self.separator = grid.separator
        self.titles = shape.titles
        self.has_sure_header = shape.has_sure_header
        self.headers = list(self._positions)
        self.levels = {header: shape.levels[at] for header, at in self._positions.items()}
        self.trusts_points = False

    def find(self, *aliases: str) -> str | None:
        """The header that the earliest alias names, whatever its case, accents and spacing."""
        return find_header(self.levels, aliases)

    def match(self, aliases: Mapping[str, Sequence[str]]) -> dict[str, str]:
        """The header for each of our names that has one, with the user's `columns` first."""
        return match_headers(self.levels, aliases, self._options.columns)

    @property
    def index(self) -> pd.Index:
        """The rows' numbers, as the user sees them."""
        return pd.Index(self._block.rows, name="row")

    @property
    def footer(self) -> list[str]:
        """The lines of totals and notes below the data."""
        return self._block.footer

    @cached_property
    def cells(self) -> pd.DataFrame:
        return pd.DataFrame({header: self.text(header) for header in self.headers})

    def grid(self) -> list[list[str | float]]:
        """Every row from the first, uninterpreted. What the file stores as a number is a float."""
        stores_numbers = self.separator is None

        def value(cell: str) -> str | float:
            is_whole = stores_numbers and cell.removeprefix("-").isdecimal()
            if cell.startswith(STORED) or (is_whole and str(int(cell)) == cell):
                return float(cell.lstrip(STORED))
            return cell.strip()

        return [[value(cell) for cell in row] for row in self._grid.rows()]

    def select(self, headers: Sequence[str]) -> "Sheet":
        """These columns alone; the others are never parsed."""
        return self._holding(self._read(headers), headers)

    def batches(self, headers: Sequence[str]) -> Iterator["Sheet"]:
        """These columns, some rows at a time. The next batch is read while one is in use."""
        blocks = self._blocks(headers)
        with ThreadPoolExecutor(1) as reader:
            pending = reader.submit(next, blocks, None)
            while (block := pending.result()) is not None:
                pending = reader.submit(next, blocks, None)
                yield self._holding(block, headers)

    def where(self, keep: Mask) -> "Sheet":
        return self._holding(self._block.where(np.asarray(keep, dtype=bool)), self.headers)

    def with_cells(self, rows: np.ndarray, cells: Mapping[str, pa.Array]) -> "Sheet":
        """Other rows under the same headers, such as the distinct ones of a large file."""
        columns = {self._positions[header]: column for header, column in cells.items()}
        return self._holding(Block(rows, columns), list(cells))

    def text(self, header: str) -> pd.Series:
        """The trimmed cells; empty ones are empty strings."""
        return pd.Series(pd.array(as_text(self._column(header)), dtype=TEXT), index=self.index)

    def labels(self, header: str) -> pd.Series:
        """The text, with Stata's and SPSS's value labels in place of their codes."""
        labels = self._grid.value_labels.get(self._positions[header], {})
        return self.map(header, lambda cell: labels.get(cell, cell), TEXT)

    def map(self, header: str, parse: Callable[[str], object], dtype: object) -> pd.Series:
        """Applies `parse` to the text of each cell, once for each distinct one."""
        coded = as_text(self._column(header)).dictionary_encode()
        parsed = pd.array([parse(cell) for cell in coded.dictionary.to_pylist()], dtype=dtype)
        return pd.Series(parsed.take(coded.indices.to_numpy()), index=self.index)

    def is_numeric(self, header: str) -> bool:
        """Whether every cell is a number, or a symbol for zero or for a missing one."""
        cells = self._column(header)
        return not pa.types.is_string(cells.type) or _numbers_only(cells) is not None

    def numbers(self, header: str, dash: float = np.nan) -> pd.Series:
        """The column as floats. A lone dash becomes `dash`; other symbols and blanks are NaN."""
        cells = self._column(header)
        if not pa.types.is_string(cells.type):
            return pd.Series(cells.to_numpy(), index=self.index, copy=True)
        self._refuse_text(header, parse_numbers(cells[:_SAMPLE_CELLS]))  # before the work
        numbers = parse_numbers(cells, dash)
        self._refuse_text(header, numbers)
        return pd.Series(self._settle(header, numbers), self.index, copy=True)

    def integers(self, header: str, dash: float = np.nan) -> pd.Series:
        values = self.numbers(header, dash)
        is_odd = (values % 1 > 0) | (values.abs() > 2**53)
        self.refuse(is_odd, header, "The cell is not a whole number", "Correct it")
        return values.astype("Int64")

    def codes(self, header: str, width: int) -> pd.Series:
        """Codes as `width` digits, without punctuation and with any lost zeros restored."""

        def parse(cell: str) -> str | None:
            if is_missing(cell):
                return None
            digits = as_digits(cell).translate(str.maketrans("", "", "./-' "))
            return digits.zfill(width) if digits.isdecimal() and len(digits) <= width else ""

        codes = self.map(header, parse, TEXT)
        problem = f"The cell is not a code of up to {width} digits"
        self.refuse(codes.eq("").fillna(False), header, problem, "Correct it")
        return codes

    def periods(self, header: str) -> pd.DataFrame:
        """The `year` and `month` of each cell. A year has no month, and a blank has neither."""
        coded = as_text(self._column(header)).dictionary_encode()
        texts, indices = coded.dictionary.to_pylist(), coded.indices.to_numpy()
        month_first = is_month_first(texts)
        periods = [
            (None, None) if is_missing(text) else parse_period(text, month_first=month_first)
            for text in texts
        ]
        self.refuse(
            np.array([period is None for period in periods], dtype=bool)[indices],
            header,
            "The cell is not a year, a month or a date",
            "Write it as 2019, 2019-06 or 30/06/2019",
        )
        distinct = pd.DataFrame(periods, columns=["year", "month"], dtype="Int64")
        return distinct.take(indices).set_axis(self.index)

    def error(
        self, problem: str, remedy: str, row: int | None = None, column: str | None = None
    ) -> InputError:
        return placed(InputError(problem, remedy, row=row, column=column), self.name)

    def refuse(self, wrong: Mask, header: str | None, problem: str, remedy: str) -> None:
        """Raises an error at the first row that is wrong, if any is."""
        rows = self._block.rows[np.asarray(wrong, dtype=bool)]
        if len(rows):
            raise self.error(problem, remedy, int(rows.min()), header)

    @cached_property
    def _block(self) -> Block:
        return self._read(self.headers)

    def _read(self, headers: Sequence[str]) -> Block:
        return Block.joined(list(self._blocks(headers)))

    def _blocks(self, headers: Sequence[str]) -> Iterator[Block]:
        positions = sorted({self._positions[header] for header in headers})
        try:
            yield from self._grid.blocks(self._shape, positions)
        except InputError as error:
            raise placed(error, self.name) from None

    def _holding(self, block: Block, headers: Sequence[str]) -> "Sheet":
        part = copy.copy(self)
        vars(part).pop("cells", None)
        part._block = block
        part.headers = list(dict.fromkeys(headers))
        return part

    def _column(self, header: str) -> pa.Array:
        return self._block.columns[self._positions[header]]

    def _refuse_text(self, header: str, numbers: Numbers) -> None:
        if numbers.unreadable.any():
            row = int(self._block.rows[numbers.unreadable.argmax()])
            error = NotANumberError(
                "The cell is not a number", "Correct it, or leave it empty", row=row, column=header
            )
            raise placed(error, self.name)

    def _settle(self, header: str, numbers: Numbers) -> np.ndarray:
        """The values of a column, once its decimal mark is known."""
        if decimal := self._options.decimal:
            self.refuse(
                numbers.contradicting(decimal),
                header,
                f'The number does not have the decimal mark "{decimal}" that is set for the file',
                "Correct the cell, or the setting `decimal`",
            )
            return numbers.given(decimal)
        self._marks_shown.setdefault(header, set()).update(numbers.marks_shown)
        if not numbers.ambiguous.any():
            return numbers.values
        return numbers.given(self._inferred_decimal(header, numbers))

    def _inferred_decimal(self, header: str, numbers: Numbers) -> str:
        marks = self._marks_shown[header] or self._marks_of_table()
        if self._grid.decimal or len(marks) == 1:
            return self._grid.decimal or min(marks)
        self.refuse(
            numbers.doubtful[","] if self.trusts_points else numbers.ambiguous,
            header,
            "The number is ambiguous: as in 1.234 or 1,234, its mark may separate thousands "
            "or decimals, and the rest of the file does not settle which",
            'Set `decimal = ","` or `decimal = "."` for this file in fne.toml',
        )
        return "."

    def _marks_of_table(self) -> set[str]:
        """The decimal marks that the table's columns of numbers show. `2019.06` is no number."""
        for header, position in self._positions.items():
            cells = self._block.columns.get(position)
            if header in self._marks_shown or cells is None or not pa.types.is_string(cells.type):
                continue
            sample = cells[:_SAMPLE_CELLS].to_pylist()
            is_period = all(kind_of(cell) is Kind.PERIOD for cell in sample)
            if not is_period and (numbers := _numbers_only(cells)):
                self._marks_shown[header] = numbers.marks_shown
        return set().union(*self._marks_shown.values())


def place_name(member: Member, sheet_name: str = "") -> str:
    parts = (member.name if member.is_packed else "", sheet_name and f'sheet "{sheet_name}"')
    return ", ".join(filter(None, parts))


def placed(error: InputError, place: str) -> InputError:
    """The error, saying which member or sheet it is about."""
    if place:
        error.problem = f"{error.problem.rstrip('.')} (in {place})"
    return error


def _numbers_only(cells: pa.Array) -> Numbers | None:
    """The distinct cells as numbers, if all are. A look at the first few rules out most text."""
    if parse_numbers(cells[:_SAMPLE_CELLS]).unreadable.any():
        return None
    numbers = parse_numbers(pc.unique(cells))
    return None if numbers.unreadable.any() else numbers
