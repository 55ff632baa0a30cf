"""The rows of one lending table."""

import re

import pandas as pd

from fne_platform.settings.files import Labels
from fne_platform.sources.cnae import cnae_class
from fne_platform.sources.contracts.labels import translate
from fne_platform.sources.identifiers import INVALID, UNIDENTIFIED, identify
from fne_platform.sources.layouts import Columns, reais, years
from fne_platform.sources.reader import Sheet, locate, normalize, parse_state
from fne_platform.sources.reader.places import AGGREGATE
from fne_platform.sources.reader.sheet import TEXT
from fne_platform.sources.source import InboxFile, Reading

_FUNDS = {
    "FNE": re.compile(r"(^|_)fne(?![a-z])|fundo_constitucional.*nordeste"),
    "FNO": re.compile(r"(^|_)fno(?![a-z])|fundo_constitucional.*norte"),
    "FCO": re.compile(r"(^|_)fco(?![a-z])|fundo_constitucional.*centro_oeste"),
}
_TOTAL = r"(?i:(sub-?)?total( .*)?|.* total)"
# A spreadsheet stores the 8,25% that it shows as 0.0825.
_LOWEST_RATE_PCT = 0.4
_HOLD_TOTALS = (
    "year", "date", "state", "municipality", "municipality_name", "cnpj", "purpose", "sector",
    "size", "programme",
)  # fmt: skip


def read_rows(file: InboxFile, sheet: Sheet, columns: Columns, reading: Reading) -> pd.DataFrame:
    def without(sheet: Sheet, unwanted: pd.Series, reason: str) -> Sheet:
        if count := int(unwanted.sum()):
            reading.dropped[reason] += count
        return sheet.where(~unwanted)

    reading.rows_read += len(sheet.index)
    sheet = without(sheet, _is_total(sheet, columns), "subtotal of other rows")
    fund = file.settings.fund
    sheet = without(sheet, ~_is_of_fund(file, sheet, columns), f"not lent by {fund}")
    if "firm" in columns:  # a panel of firms has a row also for the years without credit
        sheet = without(sheet, sheet.numbers(columns["amount_brl"]).isna(), "no contract")
    places = _places(sheet, columns)
    is_state_total = places.pop("reason").eq(AGGREGATE).fillna(False)
    if places["municipality"].notna().any():
        sheet = without(sheet, is_state_total, AGGREGATE)
    sheet = without(sheet, places["state"].isna()[sheet.index], "no state or municipality")

    rows = places.loc[sheet.index].assign(
        year=years(file, sheet, columns, reading.notes),
        amount_brl=reais(file, sheet, columns["amount_brl"], reading.notes),
        **_borrowers(file, sheet, columns, reading.notes),
        **_terms(sheet, columns, file.settings.labels, reading.notes),
    )
    if "n_contracts" not in rows and {"cnpj", "firm", "contract"} & {*columns}:
        rows["n_contracts"] = 1.0
    _refuse_repeats(sheet, columns)
    return rows.loc[without(sheet, _sums_its_state(rows), "subtotal of other rows").index]


def _sums_its_state(rows: pd.DataFrame) -> pd.Series:
    """A subtotal without a label has no municipality, and the amount of those that have one."""
    is_placed = rows["municipality"].notna()
    placed = rows["amount_brl"].where(is_placed).groupby([rows["year"], rows["state"]])
    is_equal = (rows["amount_brl"] / placed.transform("sum") - 1).abs() < 1e-6
    return rows["is_sum"] & ~is_placed & is_equal & (placed.transform("count") > 1)


def _is_total(sheet: Sheet, columns: Columns) -> pd.Series:
    """A column that says `Total` throughout is only not broken down."""
    is_total = pd.Series(False, index=sheet.index)
    for name in _HOLD_TOTALS:
        if name in columns:
            says_total = sheet.text(columns[name]).str.fullmatch(_TOTAL).astype(bool)
            is_total |= says_total & (not says_total.all())
    return is_total


def _funds_in(text: str) -> set[str]:
    return {fund for fund, words in _FUNDS.items() if words.search(normalize(text))}


def _is_of_fund(file: InboxFile, sheet: Sheet, columns: Columns) -> pd.Series:
    fund = file.settings.fund
    if "fund" not in columns:
        named = _funds_in(sheet.sheet_name) or _funds_in(sheet.file_name)
        if fund in named and len(named) > 1 and "fund" not in file.options.columns:
            raise sheet.error(
                "The name of the file or sheet has several funds, and no column tells them apart",
                f'Map `fund` in fne.toml; if all the rows are of {fund}, set `columns.fund = ""`',
            )
        return pd.Series(not named or fund in named, index=sheet.index)
    cells = sheet.labels(columns["fund"])
    sheet.refuse(cells == "", columns["fund"], "The fund is empty", "Fill it in")
    funds = {label: _funds_in(label) for label in cells.unique()}
    if funds and not any(funds.values()):
        raise sheet.error(
            f"No row names {fund} or another constitutional fund",
            f'If all the rows are of {fund}, set `columns.fund = ""` for this file in fne.toml',
            column=columns["fund"],
        )
    return cells.isin([label for label, named in funds.items() if fund in named])


def _places(sheet: Sheet, columns: Columns) -> pd.DataFrame:
    code, name = columns.get("municipality"), columns.get("municipality_name")
    places = locate(sheet, code, name, columns.get("state"))
    if header := columns.get("state"):
        is_wrong = sheet.map(header, lambda cell: len(cell) > 1 and not parse_state(cell), bool)
        problem, remedy = "The cell is not a state", "Write its two letters, such as CE"
        sheet.refuse(is_wrong & places["state"].isna(), header, problem, remedy)
    return places


def _borrowers(
    file: InboxFile, sheet: Sheet, columns: Columns, notes: list[str]
) -> dict[str, object]:
    if "cnpj" not in columns and "firm" not in columns:
        notes.append(
            "No column was recognised as `cnpj`, so the rows count as municipal sums. "
            "Efficacy needs single contracts."
        )
        return {"is_sum": True, "borrower": UNIDENTIFIED}
    found = identify(sheet, columns, file.key).rename(columns={"kind": "borrower"})
    if count := int((found["borrower"] == INVALID).sum()):
        notes.append(f"{count:,} contracts have an invalid CNPJ. They are kept, with no firm.")
    return {"is_sum": False, **found}


def _terms(
    sheet: Sheet, columns: Columns, labels: Labels, notes: list[str]
) -> dict[str, pd.Series]:
    terms = {
        kind: translate(sheet, columns[kind], kind, labels, notes)
        for kind in Labels.model_fields
        if kind in columns
    }
    if "cnae" in columns:
        terms["cnae"] = sheet.map(columns["cnae"], cnae_class, TEXT)
        if count := int(terms["cnae"].isna().sum()):
            notes.append(f'{count:,} rows have no CNAE 2.0 code in "{columns["cnae"]}".')
    if "n_contracts" in columns:
        terms["n_contracts"] = sheet.numbers(columns["n_contracts"], dash=0.0)
    for name in ("interest_rate_pct", "grace_months"):
        if name in columns and sheet.is_numeric(columns[name]):
            terms[name] = sheet.numbers(columns[name])
        elif name in columns:
            notes.append(f'"{columns[name]}" is left out, since it holds text as well as numbers.')
    if "interest_rate_pct" in terms and 0 < terms["interest_rate_pct"].max() < _LOWEST_RATE_PCT:
        del terms["interest_rate_pct"]
        notes.append(
            f'"{columns["interest_rate_pct"]}" is left out, since it looks like fractions. '
            "Write 8.25 for 8.25%, in cells that are not formatted as percentages."
        )
    return terms


def _refuse_repeats(sheet: Sheet, columns: Columns) -> None:
    """Only a contract's number can tell a repeated row from a second, equal loan."""
    if header := columns.get("contract"):
        sheet.refuse(
            sheet.cells.duplicated() & (sheet.text(header) != ""),
            header,
            "Duplicate contract: an earlier row has the same number and the same values",
            'Remove it; if both are real, set `columns.contract = ""` for this file in fne.toml',
        )
