"""Text files in the dialects that users bring, with the same bytes on every system."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd


def write_text(path: Path, text: str, encoding: str = "utf-8") -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding=encoding, newline="")


def write_csv(path: Path, columns: Mapping[str, object]) -> None:
    """UTF-8, commas and decimal points."""
    path.parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(columns).to_csv(path, index=False, encoding="utf-8", lineterminator="\n")


def write_brazilian_csv(path: Path, columns: Mapping[str, object]) -> None:
    """Latin-1, semicolons and two places after a decimal comma, as government systems export."""
    path.parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(columns).to_csv(
        path,
        index=False,
        encoding="latin-1",
        sep=";",
        decimal=",",
        float_format="%.2f",
        lineterminator="\r\n",
    )
