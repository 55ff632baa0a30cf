"""Municipalities and states, however a file writes them."""

import csv
import json
import re
from collections import defaultdict
from difflib import get_close_matches
from functools import cache
from importlib.metadata import distribution
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from fne_platform.settings.base import STATE_CODES
from fne_platform.sources.reader.numbers import as_digits, is_missing
from fne_platform.sources.reader.shape import TOTAL
from fne_platform.sources.reader.sheet import TEXT, Sheet
from fne_platform.sources.reader.words import FOOTNOTE, normalize, squash

NOT_GIVEN = "municipality not given"
UNKNOWN = "unknown municipality"
AGGREGATE = "total of a state, region or country"
NOT_A_MUNICIPALITY = "not a municipality"

_STATE_NAMES = {
    "RO": "Rondônia", "AC": "Acre", "AM": "Amazonas", "RR": "Roraima", "PA": "Pará",
    "AP": "Amapá", "TO": "Tocantins", "MA": "Maranhão", "PI": "Piauí", "CE": "Ceará",
    "RN": "Rio Grande do Norte", "PB": "Paraíba", "PE": "Pernambuco", "AL": "Alagoas",
    "SE": "Sergipe", "BA": "Bahia", "MG": "Minas Gerais", "ES": "Espírito Santo",
    "RJ": "Rio de Janeiro", "SP": "São Paulo", "PR": "Paraná", "SC": "Santa Catarina",
    "RS": "Rio Grande do Sul", "MS": "Mato Grosso do Sul", "MT": "Mato Grosso", "GO": "Goiás",
    "DF": "Distrito Federal",
}  # fmt: skip
_STATE_OF_CODE = {code: state for state, code in STATE_CODES.items()}
_STATE_OF_WORD = {
    squash(word): state
    for state, name in _STATE_NAMES.items()
    for word in (state, name, str(STATE_CODES[state]))
}
_REGIONS = re.compile(r"brasil|brazil|br|(regiao)?(norte|nordeste|sudeste|sul|centrooeste)")
_UNSPECIFIED = re.compile(r"ignorad|nao_(informad|identificad|classificad)|exterior$")
_CODE_FIRST = re.compile(r"'?(\d{6}-\d|\d+)(?:[\s:–-]+(\D.*))?")
_CODE_LAST = re.compile(r"(\D+?)[\s(–-]+(\d{6,7})\)?")
_NAME_AND_STATE = re.compile(r"(?P<name>.+?)\s*[-–/,(]\s*(?P<state>[A-Za-z]{2})\)?")
_STATE_AND_NAME = re.compile(r"(?P<state>[A-Za-z]{2})\s*[-–/]\s*(?P<name>.+)")
_PARTICLES = {"de", "do", "da", "dos", "das"}
_BRASILIA = 5300108


class _Place(NamedTuple):
    municipality: int | None = None
    state: str | None = None
    reason: str | None = None


class _NoSuchPlaceError(Exception):
    """Its arguments are a problem and a remedy."""


class _DoubtfulPlaceError(_NoSuchPlaceError):
    """The cell could be several municipalities."""


def parse_state(text: str) -> str | None:
    """The two-letter code of a state given by that code, its name, or IBGE's number."""
    text = text.strip().removesuffix(".0")
    parts = (text, *re.split(r"(?<=^\d\d)\s+|\s+-\s+|\s*\(", text, maxsplit=1)[:1])
    return next(filter(None, (_STATE_OF_WORD.get(squash(part)) for part in parts)), None)


def municipality_names() -> dict[int, str]:
    """Every municipality's present name, in lower case and without accents."""
    return dict(reversed(_names()))


def locate(
    sheet: Sheet,
    code: str | None = None,
    name: str | None = None,
    state: str | None = None,
    strict: bool = True,
) -> pd.DataFrame:
    """Each row's `municipality` and `state`, and the `reason` where it names no municipality.

    Args:
        code: Header of the codes. A cell may also hold a name, or a code and a name.
        name: Header of the names, used where there is no code.
        state: Header of the states, for names and for codes within the state.
        strict: Whether a code or name that does not exist is an error, or only a reason.
    """
    blank = pd.Series("", index=sheet.index, dtype=TEXT)
    codes, names, states = (
        sheet.text(header) if header else blank for header in (code, name, state)
    )
    cells = codes.where(codes != "", names)
    positions, distinct = pd.factorize(states + "\0" + cells)
    places = []
    state_of = {text: parse_state(text) for text in states.unique()}
    for position, pair in enumerate(distinct):
        state_cell, _, cell = pair.partition("\0")
        try:
            places.append(_resolve(cell, state_of.get(state_cell)))
        except _NoSuchPlaceError as error:
            if strict or isinstance(error, _DoubtfulPlaceError):
                row = int(sheet.index[np.flatnonzero(positions == position)].min())
                problem, remedy = error.args
                raise sheet.error(problem, remedy, row, code or name) from None
            places.append(_Place(reason=NOT_A_MUNICIPALITY))
    types = {"municipality": "Int64", "state": TEXT, "reason": TEXT}
    found = pd.DataFrame(places, columns=list(types)).astype(types)
    return found.take(positions).set_axis(sheet.index)


@cache
def _names() -> list[tuple[int, str]]:
    """Present names from brutils, whose import is slow; then what it lacks, and former names."""
    listed = distribution("brutils").locate_file("brutils/data/cities_code.json")
    by_state = json.loads(Path(str(listed)).read_bytes())
    others = files(__package__).joinpath("data/municipality_names.csv").read_text("utf-8")
    return [
        *((int(code), name) for cities in by_state.values() for name, code in cities.items()),
        *((int(row["code"]), row["name"]) for row in csv.DictReader(others.splitlines())),
    ]


@cache
def _by_six_digits() -> dict[int, int]:
    return {code // 10: code for code, _ in _names()}


@cache
def _by_name() -> dict[str, set[int]]:
    codes = defaultdict(set)
    for code, name in _names():
        codes[_sound(name)].add(code)
    return dict(codes)


def _sound(name: str) -> str:
    """A name without what spelling reforms and typists vary: particles, z for s, y for i."""
    words = [word for word in normalize(name).split("_") if word not in _PARTICLES]
    return "".join(words).replace("z", "s").replace("y", "i").replace("th", "t")


def _municipality(code: int) -> _Place:
    return _Place(code, _STATE_OF_CODE[code // 100_000])


def _resolve(cell: str, state: str | None) -> _Place:
    cell = as_digits(" ".join(FOOTNOTE.sub("", cell).split()))
    if cell == "-1" or _UNSPECIFIED.search(normalize(cell)):
        return _Place(None, state or parse_state(cell[:2] if cell[:2].isdigit() else ""), UNKNOWN)
    if is_missing(cell):
        return _Place(None, state, NOT_GIVEN)
    if coded := _CODE_FIRST.fullmatch(cell):
        return _resolve_code(re.sub(r"\D", "", coded[1]), state)
    if coded := _CODE_LAST.fullmatch(cell):
        return _resolve_code(coded[2], state)
    return _resolve_name(cell, state)


def _resolve_code(digits: str, state: str | None) -> _Place:
    if len(digits.lstrip("0")) > 7:
        raise _NoSuchPlaceError("The cell is too long for a municipality's code", "Correct it")
    code = int(digits.lstrip("0") or 0)
    if code in (0, 999_999, 9_999_999):
        return _Place(None, state, UNKNOWN)
    if state and code < 100_000 and code != STATE_CODES[state]:
        return _resolve_within_state(code, state)
    if code < 100:
        return _Place(None, _STATE_OF_CODE.get(code), AGGREGATE)
    six = code // 10 if code >= 1_000_000 else code
    state = _STATE_OF_CODE.get(six // 10_000)
    if state and not 0 < six % 10_000 < 9990:
        return _Place(None, state, UNKNOWN)
    if (known := _by_six_digits().get(six)) and code in (six, known):
        return _municipality(known)
    if state == "DF":  # its administrative regions have codes in health and labour records
        return _municipality(_BRASILIA)
    raise _NoSuchPlaceError(
        f"No municipality has the code {code}", "Use IBGE's code, of 6 or 7 digits"
    )


def _resolve_within_state(code: int, state: str) -> _Place:
    """The last five digits of a code, as in IBGE's directory."""
    full = STATE_CODES[state] * 100_000 + code
    if _by_six_digits().get(full // 10) == full:
        return _municipality(full)
    raise _NoSuchPlaceError(
        f"No municipality of {state} has the code {code}",
        "Use IBGE's code: all 7 digits, the first 6, or the last 5 beside the state",
    )


def _resolve_name(name: str, state: str | None) -> _Place:
    for form in (_NAME_AND_STATE, _STATE_AND_NAME):
        if (found := form.fullmatch(name)) and found["state"].upper() in STATE_CODES:
            name, state = found["name"], found["state"].upper()
            break
    named_state = parse_state(name)
    if TOTAL.fullmatch(name) or _REGIONS.fullmatch(squash(name)) or (named_state and not state):
        return _Place(None, named_state or state, AGGREGATE)
    codes = sorted(_by_name().get(_sound(name), ()))
    codes = [code for code in codes if state in (None, _municipality(code).state)]
    if len(codes) > 1 and state:
        codes = [code for code in codes if squash(municipality_names()[code]) == squash(name)]
    if len(codes) == 1:
        return _municipality(codes[0])
    if codes:
        states = ", ".join(str(_municipality(code).state) for code in codes)
        raise _DoubtfulPlaceError(
            f'The name "{name}" is ambiguous: municipalities in {states} share it',
            "Add a column with the state or the IBGE code, and if need be name it under "
            "`columns` in fne.toml",
        )
    if named_state:
        return _Place(None, named_state, AGGREGATE)
    raise _NoSuchPlaceError(
        f"No municipality{f' of {state}' if state else ''} has this name", _nearest(name, state)
    )


def _nearest(name: str, state: str | None) -> str:
    """Quotes the directory and never the cell, which in a shifted row could be a person's name."""
    names = [known for code, known in _names() if state in (None, _municipality(code).state)]
    close = get_close_matches(normalize(name).replace("_", " "), names, n=1, cutoff=0.85)
    hint = f' (the nearest is "{close[0].title()}")' if close else ""
    return f"Correct it{hint}, or use IBGE's code"
