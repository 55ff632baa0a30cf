"""CNAE activity codes, and the sectors that they and IBGE's subsectors belong to."""

import re

from fne_platform.sources.reader.numbers import as_digits

# A code's first digits, up to and including each bound, belong to that sector.
_Ranges = tuple[tuple[int, str], ...]
_SUBSECTORS = (
    (14, "industry"), (15, "construction"), (17, "commerce"), (24, "services"), (25, "farming"),
)  # fmt: skip
_DIVISIONS = (
    (3, "farming"), (39, "industry"), (43, "construction"), (47, "commerce"), (99, "services"),
)  # fmt: skip
_DIVISIONS_95 = (
    (5, "farming"), (41, "industry"), (45, "construction"), (52, "commerce"), (99, "services"),
)  # fmt: skip

_CODE = re.compile(r"'?(\d[\d./-]*)(?:\s+\D.*)?")
_UNUSED_DIVISIONS = {"04", "34", "40", "44", "48", "54", "57", "67", "76", "83", "89", "98"}
# Below division 10 the group is checked too, since a code of four digits may be a class that lost
# its zero or one written without its check digit.
_CLASS = re.compile(r"(01[1-7]|02[1-3]|03[12]|0[56]0|07[12]|0[89][19])\d\d|(?!99)[1-9]\d{4}|99008")
_GROUP_95 = re.compile(r"01[1-6]|021|051|(?!999)[1-9]")


def cnae_class(cell: str) -> str | None:
    """The 5-digit CNAE 2.0 class of a class or subclass, with or without its leading zero."""
    code = _class_digits(cell)
    return code if _CLASS.fullmatch(code) and code[:2] not in _UNUSED_DIVISIONS else None


def subsector(cell: str) -> int | None:
    number = int(_digits(cell)[:3] or 0)
    return number if 1 <= number <= _SUBSECTORS[-1][0] else None


def sector_of_subsector(cell: str) -> str | None:
    return _sector(subsector(cell), _SUBSECTORS)


def sector_of_cnae(cell: str) -> str | None:
    return _sector(int((cnae_class(cell) or "0")[:2]), _DIVISIONS)


def sector_of_cnae_95(cell: str) -> str | None:
    code = _class_digits(cell)
    # 5212, a shop's class without its check digit, must not pass for fishing's 05.
    is_unknown = not _GROUP_95.match(code)
    return None if is_unknown else _sector(int(code[:2]), _DIVISIONS_95)


def _digits(cell: str) -> str:
    found = None if re.fullmatch("0*-1", cell) else _CODE.fullmatch(as_digits(cell))
    return re.sub("[^0-9]", "", found[1]).lstrip("0") if found else ""


def _class_digits(cell: str) -> str:
    digits = _digits(cell)
    if len(digits) > 7:
        return "00000"
    return digits.zfill(7)[:5] if len(digits) > 5 else digits.zfill(5)


def _sector(number: int | None, ranges: _Ranges) -> str | None:
    return next((sector for last, sector in ranges if number and number <= last), None)
