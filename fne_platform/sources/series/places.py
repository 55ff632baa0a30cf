"""Which place each row is about, for tables by municipality, by state, or of the country."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import pandas as pd

from fne_platform.sources.reader import Sheet, locate, normalize, parse_state
from fne_platform.sources.reader.places import NOT_A_MUNICIPALITY

PLACE_KEYS = ("municipality", "name", "state")
# IBGE and DATASUS give codes to Pinto Bandeira's annulled first creation, to the land that Ceará
# and Piauí dispute, and to the two great lagoons of Rio Grande do Sul.
_NO_MUNICIPALITY_TODAY = r"(?:431453|239990|430000)\d?\b"
_A_MUNICIPALITY = re.compile(r"^\d{6}|\([A-Z]{2}\)$")
_LARGER_THAN_A_STATE = re.compile(
    r"(\d_)?(regiao_)?(br|brasil|brazil|total|norte|nordeste|sudeste|sul|centro_oeste)|\d"
)


@dataclass(frozen=True)
class Level:
    """The places that a source is about.

    Attributes:
        key: The column that names one; empty for the country as a whole.
        place_columns: A sheet must have one of these keys to be about such places.
        locate: The `key` of each row, and the `reason` why a row is about no such place.
    """

    key: tuple[str, ...]
    place_columns: tuple[str, ...]
    locate: Callable[[Sheet, Mapping[str, str], pd.Series], pd.DataFrame]
    has_months: bool = True

    def is_located_by(self, keys: Mapping[str, str]) -> bool:
        return not self.key or any(key in keys for key in self.place_columns)


def locate_municipalities(
    sheet: Sheet, columns: Mapping[str, str], has_data: pd.Series
) -> pd.DataFrame:
    """A code that does not exist refuses the file, unless its row has nothing to lose."""
    code, name, state = (columns.get(key) for key in PLACE_KEYS)
    places = locate(sheet, code, name, state, strict=False)
    written = sheet.text(code or columns["name"])
    doubtful = places["reason"].eq(NOT_A_MUNICIPALITY).fillna(False) & has_data
    doubtful &= ~written.str.match(_NO_MUNICIPALITY_TODAY)
    if doubtful.any():
        locate(sheet.where(doubtful), code, name, state)
    return places


def _locate_states(sheet: Sheet, columns: Mapping[str, str], has_data: pd.Series) -> pd.DataFrame:
    header = next(columns[key] for key in reversed(PLACE_KEYS) if key in columns)
    states = sheet.map(header, _state_named, "string")
    reasons = sheet.map(header, _why_no_state, "string")
    if "municipality" in columns:
        reasons[sheet.text(columns["municipality"]).str.match(r"\d{6}")] = "a municipality"
    sheet.refuse(
        states.isna() & reasons.isna() & has_data,
        header,
        "This is not a state",
        "Write its two letters, its name or IBGE's two-digit code",
    )
    return pd.DataFrame({"state": states, "reason": reasons})


def _state_named(text: str) -> str | None:
    return None if _A_MUNICIPALITY.search(text) else parse_state(text)


def _why_no_state(text: str) -> str | None:
    if _state_named(text):
        return None
    if _LARGER_THAN_A_STATE.fullmatch(normalize(text)):
        return "total of a region or the country"
    if not text or re.search(r"ignorado|exterior", normalize(text)):
        return "state not given"
    return "a municipality" if _A_MUNICIPALITY.search(text) else None


def _locate_country(sheet: Sheet, columns: Mapping[str, str], has_data: pd.Series) -> pd.DataFrame:
    return pd.DataFrame({"reason": pd.Series(index=sheet.index, dtype="string")})


MUNICIPALITIES = Level(
    ("municipality",), ("municipality", "name"), locate_municipalities, has_months=False
)
STATES = Level(("state",), PLACE_KEYS, _locate_states)
COUNTRY = Level((), (), _locate_country)
