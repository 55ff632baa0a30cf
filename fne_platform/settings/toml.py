"""Reading `fne.toml`, and saying in the user's terms what is wrong with it."""

import codecs
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from fne_platform.errors import UserError, suggest
from fne_platform.settings import Settings

_EXPECTED_SHAPES = {
    "tuple_type": "should be a list in square brackets",
    "list_type": "should be a list in square brackets",
    "model_type": "should be a table of keys",
    "dict_type": "should be a table of keys",
}


def load_settings(path: Path) -> Settings:
    try:
        document = tomllib.loads(_decode(path))
    except tomllib.TOMLDecodeError as error:
        raise UserError(
            f"{path.name} is not valid TOML: {error}. Text needs quotes, and paths need / "
            "instead of \\."
        ) from None
    try:
        return Settings.model_validate(document)
    except ValidationError as error:
        # A mistyped key also makes the right one missing, so the likely cause comes first.
        found = sorted(error.errors(), key=lambda item: item["type"] != "extra_forbidden")
        lines = dict.fromkeys(f"{path.name}: {_explain(item, document)}" for item in found)
        raise UserError("\n".join(lines)) from None


def _decode(path: Path) -> str:
    """TOML is UTF-8, but Notepad adds a mark and PowerShell writes UTF-16."""
    content = path.read_bytes()
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise UserError(f"{path.name}, line {line}: not UTF-8. Save the file as UTF-8.") from None


def _explain(error: ErrorDetails, document: dict[str, Any]) -> str:
    location, kind = error["loc"], error["type"]
    if kind == "extra_forbidden":
        return f'unknown key "{_dotted(location, document)}". {_nearest_key(location)}'
    if kind == "missing":
        parent = _dotted(location[:-1], document)
        return f'"{parent}" lacks {location[-1]!r}. Add it.'

    message = _EXPECTED_SHAPES.get(kind, error["msg"])
    message = message.removeprefix("Value error, ").removeprefix("Input ").rstrip(".")
    if kind != "value_error" and not isinstance(error["input"], dict):
        message += f", not {error['input']!r}"
    key = _dotted(location, document)
    ending = "" if message.endswith("?") else "."
    return f'"{key}": {message}{ending}' if key else f"{message}{ending}"


def _dotted(location: Sequence[int | str], document: Any) -> str:
    """The key as the user wrote it, without the steps that pydantic adds for unions."""
    key = ""
    for step in location:
        if isinstance(document, list) and isinstance(step, int) and step < len(document):
            key, document = f"{key}[{step + 1}]", document[step]
        elif isinstance(document, dict) and step in document:
            key, document = f"{key}.{step}", document[step]
    return key.lstrip(".")


def sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if arguments := get_args(annotation):
        for argument in arguments:
            yield from sections_in(argument)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation


def _nearest_key(location: Sequence[int | str]) -> str:
    section: type[BaseModel] = Settings
    for step in location[:-1]:
        if field := section.model_fields.get(str(step)):
            section = next(sections_in(field.annotation), section)
    key = str(location[-1])
    if key in Settings.model_fields:
        return "It belongs at the top of the file, above the first [table]."
    return suggest(key, (field.alias or name for name, field in section.model_fields.items()))
