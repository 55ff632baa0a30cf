"""The headers, series and layouts that we know, from `vocabulary.toml`."""

import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files

from fne_platform.sources.reader import Sheet, normalize


@dataclass(frozen=True)
class Layout:
    """A file whose headers mean something only together; `vocabulary.toml` explains the keys."""

    name: str
    marks: Sequence[str] = ()
    series: Mapping[str, str] = field(default_factory=dict)
    totals_in: Sequence[str] = ()
    trust_period: bool = False


_WORDS = tomllib.loads(files(__package__).joinpath("vocabulary.toml").read_text("utf-8"))
KEYS: dict[str, list[str]] = _WORDS["keys"]
TERRITORY_COLUMNS: dict[str, list[str]] = _WORDS["territory"]
INDICATORS: dict[str, str] = _WORDS["indicators"]
SIDRA_TABLES: dict[str, str] = _WORDS["sidra_tables"]
LAYOUTS = [Layout(**layout) for layout in _WORDS["layouts"]]
UNNAMED: str = _WORDS["columns"]["unnamed"]
IDENTIFIERS: str = _WORDS["columns"]["identifiers"]
BREAKDOWNS: str = _WORDS["columns"]["breakdowns"]
NOISE = re.compile(rf"(?<![^_])({_WORDS['columns']['noise'].removeprefix('(?x)')})(?![^_])", re.X)


def spellings(sheet: Sheet, header: str) -> list[str]:
    """A header, normalised: its last row alone, then whole."""
    last = [level for level in sheet.levels[header] if level][-1:]
    return [normalize(text) for text in (*last, header)]


def matches(sheet: Sheet, header: str, pattern: str) -> bool:
    return any(re.fullmatch(pattern, text) for text in spellings(sheet, header))


def find_columns(
    sheet: Sheet,
    patterns: Mapping[str, Sequence[str]],
    mapped: Mapping[str, str],
    among: Iterable[str],
) -> dict[str, str]:
    """The header for each of our names: the one mapped in `fne.toml`, else the first to match."""
    found = sheet.match({name: [] for name in (*patterns, *mapped)})
    free = [header for header in among if header not in found.values()]
    for name in (name for name in patterns if name not in mapped):
        candidates = (h for pattern in patterns[name] for h in free if matches(sheet, h, pattern))
        if (header := next(candidates, None)) is not None:
            found[name] = header
            free.remove(header)
    return found


def find_layout(sheet: Sheet) -> Layout | None:
    present = {text for header in sheet.headers for text in spellings(sheet, header)}
    return next((layout for layout in LAYOUTS if present.issuperset(layout.marks)), None)
