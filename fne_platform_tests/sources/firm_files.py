"""Made-up RAIS and lending files, and reading them as the pipeline does."""

import tempfile
from pathlib import Path

import pandas as pd

from fne_platform.settings import Settings
from fne_platform.sources.catalog import read_validated, source_named
from fne_platform.sources.identifiers import check_digits
from fne_platform.sources.source import InboxFile

CPF = "52998224725"
NAME = "MARIA INVENTADA DA CONCEIÇÃO"


def cnpj(base):
    return base + check_digits(pd.Series([base])).iloc[0]


SHOP, FARM, LETTERS = cnpj("112223330001"), cnpj("004567890001"), "12ABC34501DE35"


def write(path, lines, encoding="utf-8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes("".join(f"{line}\r\n" for line in lines).encode(encoding))
    return path


def read(source, path, key=b"key", options=None, **settings):
    settings = Settings.model_validate(settings | {"files": {"*": options or {}}})
    with tempfile.TemporaryDirectory() as scratch:
        file = InboxFile(path, f"{source}/{path.name}", settings, key, Path(scratch))
        return read_validated(source_named(source), file)


def rows_of(reading):
    (frame,) = reading.tables.values()
    return frame


def values(column):
    return [None if pd.isna(value) else value for value in column]
