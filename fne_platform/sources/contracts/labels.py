"""Lenders' words for purposes, sizes, sectors and programmes, as ours."""

import re
from collections.abc import Mapping

import pandas as pd

from fne_platform.settings.files import Labels
from fne_platform.sources.layouts import data_file, quoted
from fne_platform.sources.reader import Sheet, normalize
from fne_platform.sources.reader.numbers import is_missing
from fne_platform.sources.reader.sheet import TEXT
from fne_platform.sources.reader.words import may_identify

_PREFIX = re.compile(r"^(\d{1,2}_)?((fne|fno|fco)_)?(?=[a-z])")
_NOT_GIVEN = re.compile(r"nao_(informad|se_aplica|classificad)")
_MOST_SHOWN = 20


def translate(sheet: Sheet, header: str, kind: str, extra: Labels, notes: list[str]) -> pd.Series:
    """Our value for each label. An unknown one is noted and left empty, but for a programme."""
    known = _table(kind, getattr(extra, kind))
    cells = sheet.labels(header)
    labels = [label for label in cells.unique() if not _is_blank(label)]
    sheet.refuse(
        cells.isin([label for label in labels if may_identify(label)]),
        header,
        f"The cell looks like a CPF or CNPJ, not a {kind}",
        "Check that the row is not shifted, and that the right column is mapped",
    )
    values = {label: _look_up(label, known) for label in labels}
    unknown = sorted(label for label, value in values.items() if value is None)
    if kind == "programme":
        values |= {label: _words(label).replace("_", " ").upper() or None for label in unknown}
    elif unknown:
        notes.append(_note(kind, unknown, int(cells.isin(unknown).sum())))
    return cells.map(values).astype(TEXT)


def _is_blank(label: str) -> bool:
    return is_missing(label) or _NOT_GIVEN.match(normalize(label)) is not None


def _words(label: str) -> str:
    return _PREFIX.sub("", normalize(label))


def _table(kind: str, extra: Mapping[str, str]) -> dict[str, str]:
    shipped = data_file(__package__, "labels.toml")[kind]
    known = {
        _words(label): value for value, others in shipped.items() for label in (value, *others)
    }
    return known | {
        _words(label): value.upper() if kind == "programme" else value
        for label, value in extra.items()
    }


def _look_up(label: str, known: Mapping[str, str]) -> str | None:
    words = _words(label).split("_")
    starts = ("_".join(words[:count]) for count in range(len(words), 0, -1))
    return next((known[start] for start in starts if start in known), None)


def _note(kind: str, unknown: list[str], rows: int) -> str:
    start = f"{rows:,} rows are kept with no {kind}, since their label is unknown."
    if len(unknown) > _MOST_SHOWN:  # so many are not labels, and may be names
        return f"{start} There are {len(unknown):,} such labels: check the column's mapping."
    choices = " or ".join(data_file(__package__, "labels.toml")[kind])
    lines = "".join(f'\n{quoted(label)} = "?"' for label in unknown)
    return f"{start} Paste this into fne.toml, with {choices} for each:\n[labels.{kind}]{lines}"
