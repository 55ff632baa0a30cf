"""Files that count jobs already: by firm, by establishment or by municipality."""

import pandas as pd

from fne_platform.sources.layouts import Columns, reais, years
from fne_platform.sources.rais.employers import employers, is_identified
from fne_platform.sources.reader import Sheet
from fne_platform.sources.source import InboxFile, Reading

_MEANS = ("mean_age_years", "mean_schooling_grade")
_PARTS_OF_A_MUNICIPALITY = {"stock", "subsector", "cnae", "cnae_subclass", "cnae_95"}


def read_aggregates(
    file: InboxFile, sheet: Sheet, columns: Columns, reading: Reading
) -> pd.DataFrame:
    """One row for each establishment, or municipality, and year."""
    is_summed = not is_identified(columns) and not _PARTS_OF_A_MUNICIPALITY.isdisjoint(columns)
    parts = []
    for batch in sheet.batches(list(columns.values())):
        reading.rows_read += len(batch.index)
        ones = pd.Series(1, index=batch.index)
        found = employers(batch, columns, file.key, ones, reading.dropped)
        kept = batch.where(batch.index.isin(found.index))
        year = years(file, kept, columns, reading.notes)
        rows = found.assign(year=year, **_measures(file, kept, columns, reading.notes))
        parts.append(_by_municipality(rows) if is_summed else rows)
    frame = pd.concat(parts)
    if is_summed:
        return _by_municipality(frame)
    name = next(name for name in ("cnpj", "firm", "municipality") if name in columns)
    _refuse_duplicates(sheet, frame, columns[name])
    return frame


def _measures(
    file: InboxFile, sheet: Sheet, columns: Columns, notes: list[str]
) -> dict[str, pd.Series]:
    found = {
        name: reais(file, sheet, columns[name], notes)
        for name in ("wage_bill_brl", "links_wage_bill_brl", "mean_wage_brl")
        if name in columns
    }
    found |= {
        "jobs" if name == "stock" else name: sheet.integers(columns[name], dash=0.0)
        for name in ("stock", "jobs", "links")
        if name in columns
    }
    for name, values in found.items():
        header = columns.get(name) or columns["stock"]
        sheet.refuse(values.lt(0).fillna(False), header, "The value is negative", "Correct it")

    mean_wage = found.pop("mean_wage_brl", None)
    if "jobs" not in found:
        notes.append("Jobs are the wage bill divided by the mean wage.")
        found["jobs"] = (found["wage_bill_brl"] / mean_wage).round()
    elif "wage_bill_brl" not in found and mean_wage is not None:
        notes.append("The wage bill is the mean wage times the jobs.")
        found["wage_bill_brl"] = (mean_wage * found["jobs"].astype(float)).round(2)
    sheet.refuse(
        ~found["jobs"].astype(float).lt(float("inf")),
        columns.get("jobs") or columns.get("stock") or columns["mean_wage_brl"],
        "The row gives no number of jobs",
        "Fill it in, or remove the row",
    )
    if is_identified(columns):
        found |= {name: sheet.numbers(columns[name]) for name in _MEANS if name in columns}
    return found


def _by_municipality(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.groupby(["municipality", "state", "year"], as_index=False).sum(min_count=1).round(4)


def _refuse_duplicates(sheet: Sheet, frame: pd.DataFrame, header: str) -> None:
    unit = "establishment" if "establishment" in frame else "municipality"
    keys = frame[[unit, "year"]]
    if (repeats := keys.duplicated()).any():
        row = repeats.idxmax()
        first = keys.eq(keys.loc[row]).all(axis=1).idxmax()
        raise sheet.error(
            f"Duplicate key: this {unit} already has a row for {keys.at[row, 'year']}, row {first}",
            f"Keep one row for each {unit} and year"
            + (
                ", or map the column `cnpj` if the rows are firms" if unit == "municipality" else ""
            ),
            row=int(row),
            column=header,
        )
