"""Reading a public file as the pipeline does, and writing small ones."""

import json
import tempfile
from functools import cache
from pathlib import Path

import pytest
import xlsxwriter

from fne_platform.errors import InputError
from fne_platform.settings import Settings
from fne_platform.sources.catalog import read_validated, source_named
from fne_platform.sources.source import InboxFile

FORTALEZA, SOBRAL, TRAMANDAI = 2304400, 2312908, 4321600


def read(source, path, **options):
    settings = Settings.model_validate({"files": {"*": options}})
    with tempfile.TemporaryDirectory() as scratch:
        file = InboxFile(path, f"{source}/{path.name}", settings, b"k" * 32, Path(scratch))
        return read_validated(source_named(source), file)


read_once = cache(read)


def refusal(source, path, **options):
    with pytest.raises(InputError) as caught:
        read(source, path, **options)
    return caught.value


def rows(reading):
    return next(iter(reading.tables.values()))


def values(reading, *keys):
    """The values as a dictionary, by these columns."""
    frame = rows(reading)
    return frame.set_index(list(keys))["value"].to_dict()


def series(reading, indicator, keys=("municipality", "year")):
    frame = rows(reading)
    return frame[frame["indicator"] == indicator].set_index(list(keys))["value"].sort_index()


def write(folder, name, content):
    """Text as it is, JSON for a .json name, and for .xlsx a sheet for each list of rows."""
    path = folder / name
    if path.suffix == ".xlsx":
        with xlsxwriter.Workbook(path) as book:
            for title, lines in content.items():
                sheet = book.add_worksheet(title)
                for number, line in enumerate(lines):
                    sheet.write_row(number, 0, line)
    else:
        path.write_text(content if isinstance(content, str) else json.dumps(content), "utf-8")
    return path


def agregados(variable, name, unit, level, series_by_place):
    """A reply of IBGE's Agregados service."""
    places = [
        {"localidade": {"id": str(code), "nivel": {"id": level}}, "serie": serie}
        for code, serie in series_by_place.items()
    ]
    results = [{"classificacoes": [], "series": places}]
    return [{"id": str(variable), "variavel": name, "unidade": unit, "resultados": results}]
