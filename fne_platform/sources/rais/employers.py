"""Who and where each employer is, and what it does."""

from collections import Counter
from collections.abc import Callable

import pandas as pd

from fne_platform.sources import cnae
from fne_platform.sources.identifiers import INDIVIDUAL, INVALID, UNIDENTIFIED, identify
from fne_platform.sources.layouts import Columns
from fne_platform.sources.reader import Sheet, locate
from fne_platform.sources.reader.sheet import TEXT

_PLACE = ("municipality", "state")
_IDENTITY = ("cnpj", "firm", "cnpj_root", "id_type")
_ACTIVITY = ("subsector", "cnae_subclass", "cnae", "cnae_95")
_REASONS = {
    INDIVIDUAL: "employer has no CNPJ (CPF, CEI, CNO or CAEPF)",
    INVALID: "invalid CNPJ",
    UNIDENTIFIED: "employer not given",
}


def is_identified(columns: Columns) -> bool:
    return "cnpj" in columns or "firm" in columns


def employer_headers(columns: Columns) -> list[str]:
    """The columns that `employers` reads."""
    names = _PLACE + _IDENTITY + _ACTIVITY if is_identified(columns) else _PLACE
    return list(dict.fromkeys(columns[name] for name in names if name in columns))


def employers(
    sheet: Sheet,
    columns: Columns,
    key: bytes,
    weights: pd.Series,
    dropped: Counter[str],
    *,
    needs_place: bool = True,
) -> pd.DataFrame:
    """The rows that have a municipality and, in an identified file, a CNPJ.

    The others are added to `dropped`, each as the `weights` rows of the file that it stands for.
    Without `needs_place` a CNPJ is enough, since its other rows may say where it is.
    """
    found = locate(sheet, columns["municipality"], state=columns.get("state"))
    reason = found.pop("reason")
    if is_identified(columns):
        identity = identify(sheet, columns, key)
        kind = identity.pop("kind")
        no_cnpj = kind.where(kind.isin(_REASONS)).replace(_REASONS)
        reason = no_cnpj.fillna(reason) if needs_place else no_cnpj
        found = pd.concat([identity, found, _activity(sheet, columns)], axis=1)
    dropped.update({why: int(rows) for why, rows in weights.groupby(reason).sum().items()})
    return found[reason.isna()]


def _activity(sheet: Sheet, columns: Columns) -> pd.DataFrame:
    def first_known(dtype: object, **parsers: Callable[[str], object]) -> pd.Series:
        known = pd.Series(index=sheet.index, dtype=dtype)
        for name, parse in parsers.items():
            if name in columns and known.hasnans:
                known = known.fillna(sheet.map(columns[name], parse, dtype))
        return known

    return pd.DataFrame(
        {
            "subsector": first_known("Int64", subsector=cnae.subsector),
            "cnae": first_known(TEXT, cnae_subclass=cnae.cnae_class, cnae=cnae.cnae_class),
            "sector": first_known(
                TEXT,
                subsector=cnae.sector_of_subsector,
                cnae_subclass=cnae.sector_of_cnae,
                cnae=cnae.sector_of_cnae,
                cnae_95=cnae.sector_of_cnae_95,
            ),
        }
    )
