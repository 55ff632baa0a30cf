"""When a value was measured: from a column, a header, the titles or the file's name."""

import re
from collections.abc import Iterator, Mapping

import pandas as pd

from fne_platform.settings.files import FileOptions
from fne_platform.sources.reader import Sheet, normalize, parse_period, year_in
from fne_platform.sources.series.captions import Caption, Period

_YEAR_IN_HEADER = re.compile(r"(?<![\d,.])(?:19|20)\d\d(?![\d,.])")
_NOT_THE_YEAR = re.compile(
    r"(precos|base|referencia|tabela|sidra|\br|_r|reais)_?(de_|do_ano_)?\d{4}|\d{4}_100"
)
_DATE_OF_EXPORT = re.compile(
    r"gerad|emitid|atualizad|extraid|acess|generated|exported|printed"
    r"|^(?!.*referencia).*(\d\d_\d\d_\d{4}|\d{4}_\d\d_\d\d)"
)


def month_named(text: str) -> int | None:
    period = parse_period(f"{text} 2000") if normalize(text).isalpha() else None
    return period[1] if period else None


def period_in_header(sheet: Sheet, header: str) -> Period | None:
    """The period that one row of a header consists of."""
    return next(filter(None, map(parse_period, reversed(sheet.levels[header]))), None)


def year_within_header(header: str) -> tuple[int, str] | None:
    """The year in a header such as "pib_2010", and the rest of it."""
    years = _YEAR_IN_HEADER.findall(header)
    if len(years) != 1 or _NOT_THE_YEAR.search(normalize(header)):
        return None
    rest = _YEAR_IN_HEADER.sub("", header).strip()
    # R and Stata put a letter before a header that is a number.
    return int(years[0]), "" if normalize(rest) in ("x", "v") else rest


def periods_in_rows(
    sheet: Sheet, columns: Mapping[str, str], notes: list[str], *, trust_period: bool
) -> pd.DataFrame:
    """The year and month of each row, from a whole period, from its parts, or from both."""
    read = {name: sheet.periods(columns[name]) for name in ("period", "year") if name in columns}
    if "month" in columns:
        if "year" in read:
            read["year"] = read["year"].assign(month=_months(sheet, columns["month"]))
        elif not read:
            read["period"] = sheet.periods(columns["month"])
    if len(read) == 1:
        return next(iter(read.values()))
    whole, parts = read["period"], read["year"]
    differ = whole.ne(parts).fillna(False).any(axis=1)
    if not trust_period:
        sheet.refuse(
            differ,
            columns["period"],
            "This period disagrees with the year or month beside it",
            'Correct it, or set one aside in fne.toml: columns = { period = "" } or { year = "" }',
        )
    if differ.any():
        notes.append(
            f'The period is that of "{columns["period"]}". The year or month beside it says '
            f"otherwise in {differ.sum():,} rows, from row {differ.idxmax()}."
        )
    return whole.fillna(parts)


def _months(sheet: Sheet, header: str) -> pd.Series:
    months = sheet.map(header, _month_of, "Int64")
    sheet.refuse(
        months.isna() & sheet.text(header).ne(""),
        header,
        "This is not a month",
        "Write its number, from 1 to 12, or its name",
    )
    return months


def _month_of(text: str) -> int | None:
    if re.fullmatch(r"(0?[1-9]|1[0-2])([.,]0+)?", text):
        return int(re.split(r"[.,]", text)[0])
    return month_named(text) or (parse_period(text) or (None, None))[1]


def years_around(path: str, sheet: Sheet) -> Iterator[tuple[int, str, str]]:
    """Each year that stands alone in a name or in the titles, with that place and its text."""
    titles = [title for title in sheet.titles if not _DATE_OF_EXPORT.search(normalize(title))]
    places = {
        "the sheet's name": sheet.sheet_name,
        "the title": " ".join(titles),
        "the file's name": sheet.file_name,
        "the name of its archive or folder": path,
    }
    for place, text in places.items():
        if year := year_in(_NOT_THE_YEAR.sub("", normalize(text))):
            yield year, place, text


def period_of_table(
    path: str, sheet: Sheet, caption: Caption, options: FileOptions, notes: list[str]
) -> Period:
    """The period of a table that has none in its rows or headers."""
    if options.year:
        return options.year, None
    if caption.period:
        notes.append(f"The year, {caption.period[0]}, is from the title.")
        return caption.period
    if caption.years:
        raise sheet.error(
            "The table adds up several years, or part of one, so its values belong to no one year",
            "In TabNet, put the year in the columns, or ask for one whole year",
        )
    for year, place, _ in years_around(path, sheet):
        notes.append(f"The year, {year}, is from {place}.")
        return year, None
    raise sheet.error(
        "No column, title or file name gives the year",
        'Under this file in fne.toml, set `year`, or name its column: columns = { year = "…" }',
    )


def settle_months(sheet: Sheet, rows: pd.DataFrame, keys: Mapping[str, str]) -> None:
    """Takes dates that all fall in January as years, and refuses quarters posing as months."""
    months = set(rows["month"].dropna())
    header = keys.get("period") or keys.get("month")
    if months == {1} and header and rows.filter(["state", "year"]).duplicated().any():
        sheet.refuse(
            sheet.text(header).str.match(r"(0?[2-9]|1[0-2])/0?1/"),
            header,
            "The dates are all in January, unless they have the month first",
            "Write them as 2019-06 or 01/06/2019",
        )
    if "month" in keys:
        return
    if months == {1}:
        rows["month"] = pd.Series(index=rows.index, dtype="Int64")
    elif months == {1, 2, 3, 4} and rows["year"].nunique() > 1:
        raise sheet.error(
            "The periods run from 1 to 4 in every year, so they are quarters",
            'Give a yearly or monthly series; if these are months, head their column "month"',
            column=keys.get("period"),
        )
