"""IBGE's Conta da Produção workbooks: one for each state, with a sheet for each activity.

A sheet stacks three blocks, each headed by its measure, the place and the activity.
"""

from collections.abc import Iterator, Sequence
from itertools import takewhile

import numpy as np
import pandas as pd

from fne_platform.settings.files import FileOptions
from fne_platform.sources.reader import Sheet, normalize, parse_state

_MEASURES = {
    "valor_bruto": "output_brl",
    "consumo_intermediario": "inputs_brl",
    "valor_adicionado": "value_added_brl",
}
_COLUMNS = {
    "last_year": "valor_do_ano_anterior",
    "previous_prices": "valor_a_precos_do_ano_anterior",
    "current": "valor_a_preco_corrente",
}
_MILLIONS = "1_000_000"


def read_ibge(
    sheets: Sequence[Sheet], options: FileOptions
) -> tuple[pd.DataFrame, list[str]] | None:
    """The rows and notes of the sheets that have this layout, if any has."""
    frames, restored = [], 0
    for sheet in sheets:
        blocks = dict(_blocks(sheet, options))
        if not blocks:
            continue
        if len(blocks) < len(_MEASURES):
            raise sheet.error(
                "Output, intermediate consumption or value added is missing",
                "Give the workbook as published",
            )
        output = blocks["output_brl"]
        frame = output[["row", "state", "activity", "is_total"]].copy()
        frame["output_previous_prices_brl"] = output["previous_prices"]
        for measure, block in blocks.items():
            # The next year's row repeats the value, which IBGE left blank in a few places.
            repeated = block["last_year"].rename(lambda year: year - 1)
            frame[measure] = block["current"].fillna(repeated)
            restored += int(block["current"].isna().sum())
            if (empty := frame[measure].isna()).any():
                row = int(block["row"].get(empty.idxmax(), block["row"].iloc[0]))
                raise sheet.error("The value at current prices is empty", "Fill it in", row)
        frames.append(frame.reset_index().set_index("row"))
    if not frames:
        return None
    note = f"{restored} empty values were taken from the next year's row"
    return pd.concat(frames), [note] if restored else []


def _blocks(sheet: Sheet, options: FileOptions) -> Iterator[tuple[str, pd.DataFrame]]:
    grid = [row or [""] for row in sheet.grid()]
    for i, header in enumerate(grid):
        if i < 3 or header[0] != "ANO":
            continue
        title, place, activity = (" ".join(str(row[0]).split()) for row in grid[i - 3 : i])
        measure = next((m for k, m in _MEASURES.items() if normalize(title).startswith(k)), None)
        labels = [normalize(str(cell)) for cell in header]
        columns = {
            name: position
            for name, start in _COLUMNS.items()
            for position, label in enumerate(labels)
            if label.startswith(start)
        }
        if measure is None or len(columns) < len(_COLUMNS):
            continue
        if not options.scale and _MILLIONS not in labels[columns["current"]]:
            raise sheet.error(
                "The unit is not millions of reais", "Set `scale` for the file", i + 1
            )

        rows = list(takewhile(lambda row: isinstance(row[0], float), grid[i + 1 :]))
        money = {
            name: np.array([_number(row, position) for row in rows]) * (options.scale or 1e6)
            for name, position in columns.items()
        }
        yield (
            measure,
            pd.DataFrame(
                {
                    **money,
                    "row": i + 2 + np.arange(len(rows)),
                    "state": parse_state(place),
                    "activity": activity,
                    "is_total": normalize(activity).startswith("total"),
                },
                index=pd.Index([int(row[0]) for row in rows], name="year"),
            ),
        )


def _number(row: list[str | float], position: int) -> float:
    cell = row[position] if position < len(row) else ""
    return cell if isinstance(cell, float) else np.nan
