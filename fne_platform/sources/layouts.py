"""What the sources with fixed columns share: header maps, and what a file says beyond its cells."""

import json
import re
import tomllib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from functools import cache
from importlib.resources import files
from pathlib import PurePosixPath

import pandas as pd

from fne_platform.errors import InputError
from fne_platform.sources.reader import Sheet, normalize, parse_state, read_sheets, year_in
from fne_platform.sources.reader.headers import MissingColumnError
from fne_platform.sources.reader.shape import TOTAL
from fne_platform.sources.reader.words import may_identify
from fne_platform.sources.series.naming import bare_multiple, money_scale
from fne_platform.sources.source import InboxFile

Columns = dict[str, str]

_FOREIGN_MONEY = re.compile(r"US\$|€|\b(USD|EUR|d[oó]lar(es)?|euros?)\b", re.IGNORECASE)
_SHORT_YEAR = re.compile(r"([a-z_]+?)_?(\d\d)(?:id)?")
_REGIONS = {"nordeste", "norte", "sudeste", "sul", "centrooeste", "centro_oeste"}
_YEAR_FOLDER = re.compile(r"(rais)?[ _-]?\d{4}( parcial)?", re.IGNORECASE)


@cache
def data_file(package: str, name: str) -> dict:
    return tomllib.loads(files(package).joinpath(name).read_text(encoding="utf-8"))


def recognised_sheets(
    file: InboxFile,
    match: Callable[[Sheet], Columns],
    lacking: Callable[[Columns], list[str]],
    notes: list[str],
) -> Iterator[tuple[Sheet, Columns]]:
    """The tables that have the columns needed. Sheets of notes and summaries are passed over."""
    refusals: list[tuple[int, InputError]] = []
    is_any_read = False
    for sheet in read_sheets(file.path, file.options, file.scratch):
        try:
            columns = match(sheet)
        except MissingColumnError as error:
            refusals.append((len(sheet.headers), error))
        else:
            if not (missing := lacking(columns)):
                is_any_read = True
                yield sheet, columns
                continue
            refusal = _unknown_layout(file, sheet, columns, missing)
            if len(columns) > len(missing) and not sheet.sheet_name:
                raise refusal  # a data file with a column amiss, not a companion of one
            refusals.append((len(columns), refusal))
        notes.append(f"Not read, since it lacks the columns needed: {sheet.name}.")
    if not is_any_read:
        raise max(refusals, key=lambda refusal: refusal[0])[1]


def mapping_to_paste(name: str, columns: Mapping[str, str]) -> str:
    """The table of fne.toml that gives these headers to our names, for the file of this name."""
    lines = [f"{ours} = {quoted(header)}" for ours, header in columns.items()]
    return "\n".join([f"[files.{quoted(name)}.columns]", *lines])


def quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def years(file: InboxFile, sheet: Sheet, columns: Columns, notes: list[str]) -> pd.Series:
    """Each row's year, from a column or else from the setting, the file's name or its title."""
    if header := columns.get("year") or columns.get("date"):
        found = sheet.periods(header)["year"]
        sheet.refuse(found.isna(), header, "The year is empty", "Fill it in, or remove the row")
        return found.astype("int64")
    year = file.options.year or _year_of_file(file, sheet)
    if not file.options.year:
        notes.append(f"The year {year} comes from the name, folder or title of the file.")
    return pd.Series(year, index=sheet.index, dtype="int64")


def reais(file: InboxFile, sheet: Sheet, header: str, notes: list[str]) -> pd.Series:
    """A column of money in reais, whatever unit its header, a title or `scale` states."""
    scale = file.options.scale or _stated_scale(file, sheet, header)
    values = sheet.numbers(header, dash=0.0)
    if scale == 1:
        return values
    notes.append(f'"{header}" was multiplied by {scale:,.10g} to give reais.')
    return (values * scale).round(6)


def _stated_scale(file: InboxFile, sheet: Sheet, header: str) -> float:
    """A note below the table may be about anything, so it only casts doubt."""

    def multiples(lines: Iterable[str]) -> set[float]:
        return {money_scale(line) or bare_multiple(line) or 1 for line in lines} - {1}

    if _FOREIGN_MONEY.search(header):
        remedy = "Map a column in reais under `columns` in fne.toml, or convert this one"
        raise sheet.error("The money is not in reais", remedy, column=header)
    own = money_scale(header) or bare_multiple(header, is_header=True)
    if own and own != 1:
        return own
    above = multiples(sheet.titles)
    if not own and len(above) == 1:
        return above.pop()
    if above or multiples(line for line in sheet.footer if not TOTAL.match(line)):
        raise sheet.error(
            "The unit is in doubt: a title or a note speaks of thousands or millions",
            f"Under [files.{quoted(file.name)}] in fne.toml, set `scale = 1` for reais, "
            "`scale = 1000` for thousands, and so on",
            column=header,
        )
    return 1


def _year_of_file(file: InboxFile, sheet: Sheet) -> int:
    path = PurePosixPath(file.name)
    folders = [*path.parent.parts, *filter(_YEAR_FOLDER.fullmatch, file.path.parent.parts[-1:])]
    names = [sheet.sheet_name, sheet.file_name, sheet.name, path.name, *reversed(folders)]
    named = next(filter(None, map(year_in, names)), None) or _short_year(sheet.file_name)
    titled = set(filter(None, map(year_in, sheet.titles)))
    if named and (named in titled or not titled):
        return named
    if not named and len(titled) == 1:
        return titled.pop()
    raise sheet.error(
        "No column gives the year, and the file's name, folder and title give "
        + ("different ones" if titled else "none"),
        f"Set `year` under [files.{quoted(file.name)}] in fne.toml, or map its column",
    )


def _short_year(file_name: str) -> int | None:
    """Of identified RAIS files such as `nordeste06.TXT`."""
    found = _SHORT_YEAR.fullmatch(normalize(file_name.partition(".")[0]))
    if found and (found[1] in _REGIONS or parse_state(found[1])) and found[2] <= "10":
        return 2000 + int(found[2])
    return None


def _unknown_layout(
    file: InboxFile, sheet: Sheet, columns: Columns, missing: Sequence[str]
) -> InputError:
    spare = [
        header
        for header in sheet.headers
        if header not in columns.values() and not may_identify(header)
    ]
    if not columns and not sheet.has_sure_header:
        spare = []  # the first row may be people's names
    guesses = {name: (get_close_matches(name, spare, n=1) or ["?"])[0] for name in missing}
    return sheet.error(
        f"No column was recognised as {', '.join(missing)}",
        "Paste this into fne.toml, with the right header after each name, or "
        '"" where the file has no such column (docs/sources.md lists the other names):'
        "\n\n"
        f"{mapping_to_paste(file.name, columns | guesses)}\n"
        f"# Headers not in use: {', '.join(map(quoted, spare)) or 'none that can be shown'}",
    )
