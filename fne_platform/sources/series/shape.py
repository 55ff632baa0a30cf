"""The part that each column of a sheet plays: key, category or value."""

import re
from dataclasses import dataclass, field, replace

from fne_platform.settings.files import FileOptions
from fne_platform.sources.reader import Sheet, normalize
from fne_platform.sources.series.captions import Caption, Period
from fne_platform.sources.series.naming import name_series
from fne_platform.sources.series.periods import month_named, period_in_header, year_within_header
from fne_platform.sources.series.vocabulary import (
    BREAKDOWNS,
    IDENTIFIERS,
    INDICATORS,
    KEYS,
    UNNAMED,
    Layout,
    find_columns,
    find_layout,
    matches,
    spellings,
)

TIME_KEYS = ("period", "year", "month")
_ANY_KEY = "|".join(pattern for patterns in KEYS.values() for pattern in patterns)
_LOOKS_LIKE_A_NUMBER = r"(?:R\$)?\s*[-+]?[\d.,]*\d%?"
# A header's top row often only names what the rows below it hold: "Ano", "Ano x Sexo".
_NAMES_DIMENSIONS = re.compile(r"(.*_x_)?(anos?|mes|year|periodo|variavel)(_x_.*)?")


@dataclass(frozen=True)
class ValueColumn:
    """A column of numbers.

    Attributes:
        labels: What its header says of the series, without the period.
        name: Our name for it, where a layout or `fne.toml` gives one.
        period: Its period, in a wide table.
        month: Its month, in a table with a column for each.
    """

    header: str
    labels: tuple[str, ...] = ()
    name: str | None = None
    period: Period | None = None
    month: int | None = None


@dataclass
class Shape:
    """A sheet's columns by their part.

    Attributes:
        keys: The header of each key, such as `municipality` or `year`.
        breakdowns: Headers of the categories that split a series, such as sex.
        unread: Headers of numbers that are neither read nor codes.
    """

    keys: dict[str, str]
    values: list[ValueColumn]
    layout: Layout | None
    breakdowns: list[str] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)

    @property
    def is_wide(self) -> bool:
        return any(column.period or column.month for column in self.values)

    @property
    def has_time_column(self) -> bool:
        return any(key in self.keys for key in TIME_KEYS)


def find_shape(sheet: Sheet, caption: Caption, options: FileOptions) -> Shape:
    undated = [header for header in sheet.headers if not period_in_header(sheet, header)]
    found = find_columns(sheet, KEYS, options.columns, undated)
    keys = {name: header for name, header in found.items() if name in KEYS}
    for key in ("indicator", "unit"):
        if key in keys and key not in options.columns and _holds_numbers(sheet, keys[key]):
            del keys[key]
    names = {header: name for name, header in found.items() if name not in KEYS}
    layout = find_layout(sheet)
    if layout:
        names = _layout_names(sheet, layout, taken=set(names.values())) | names

    others = [
        header
        for header in sheet.headers
        if header in names
        or header not in undated
        or (not (header in keys.values() or matches(sheet, header, IDENTIFIERS))
        and not matches(sheet, header, _ANY_KEY))
    ]
    numeric = [h for h in others if h in names or h not in undated or _holds_numbers(sheet, h)]
    shape = Shape(keys, [], layout)
    shape.values = _value_columns(sheet, shape, caption, numeric, names)
    shape.breakdowns = [h for h in others if h not in numeric and _splits(sheet, h, caption)]
    read = {column.header for column in shape.values}
    shape.unread = [header for header in numeric if header not in read]
    return shape


def _layout_names(sheet: Sheet, layout: Layout, taken: set[str]) -> dict[str, str]:
    return {
        header: layout.series[text]
        for header in sheet.headers
        for text in spellings(sheet, header)
        if text in layout.series and layout.series[text] not in taken
    }


def _holds_numbers(sheet: Sheet, header: str) -> bool:
    """True also for numbers with a stray word among them, which must be refused, not skipped."""
    if sheet.is_numeric(header) or name_series(header).name in INDICATORS:
        return True
    cells = sheet.text(header)
    written = cells[cells.str.contains(r"\w")]
    return bool(len(written)) and written.str.fullmatch(_LOOKS_LIKE_A_NUMBER).mean() >= 0.5


def _splits(sheet: Sheet, header: str, caption: Caption) -> bool:
    return (
        caption.publisher == "SIDRA"
        or matches(sheet, header, BREAKDOWNS)
        or bool(sheet.text(header).str.lower().eq("total").any())
    )


def _value_columns(
    sheet: Sheet, shape: Shape, caption: Caption, headers: list[str], names: dict[str, str]
) -> list[ValueColumn]:
    plain = [
        ValueColumn(header, _labels(sheet.levels[header]), names.get(header))
        for header in headers
        if header in names or name_series(header).name not in names.values()
    ]
    if lone := [column for column in plain if column.name == "value"]:
        return [ValueColumn(lone[0].header)]
    if shape.layout and shape.layout.totals_in:
        return [column for column in plain if column.name]
    if wide := _dated_columns(sheet, shape, plain):
        return wide
    if caption.publisher == "TabNet":
        # Its other columns are parts of the total, or repeat the title.
        totals = [column for column in plain if normalize(column.header) == "total"]
        if totals or len(plain) == 1:
            return [replace((totals or plain)[0], labels=())]
    return plain


def _dated_columns(sheet: Sheet, shape: Shape, columns: list[ValueColumn]) -> list[ValueColumn]:
    """The columns of a wide table, each with the period that its header gives."""
    if shape.has_time_column:
        months = [replace(c, labels=(), month=month_named(c.header)) for c in columns]
        months = [column for column in months if column.month]
        return months if len(months) > 1 else []
    for find in (lambda header: period_in_header(sheet, header), year_within_header):
        dated = [
            replace(column, period=found[0], labels=_labels(found[1]))
            for column in columns
            if (found := find(column.header))
        ]
        if dated:
            return dated
    return []


def _labels(levels: tuple[str, ...] | list[str]) -> tuple[str, ...]:
    return tuple(
        level
        for level in dict.fromkeys(levels)
        if (text := normalize(level))
        and not (_NAMES_DIMENSIONS.fullmatch(text) or re.fullmatch(UNNAMED, text))
    )
