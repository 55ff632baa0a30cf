"""Each year's lending, assigned to the regions and sectors of that year's matrix."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fne_platform.errors import UserError
from fne_platform.methods.economy.table import shares
from fne_platform.schemas.economy import ALL, FUNDED
from fne_platform.settings.returns import BROAD_SECTORS
from fne_platform.studies.returns.geography import NAME_THE_STATES, STATES, membership
from fne_platform.studies.returns.stored import YearMatrix, year_matrices
from fne_platform.studies.step import MissingInput, StepContext

_DIVISIONS = {
    "farming": range(1, 4),
    "mining": range(5, 10),
    "manufacturing": range(10, 34),
    "utilities": range(35, 40),
    "construction": range(41, 44),
    "trade": range(45, 48),
    "transport": range(49, 54),
    "services": range(55, 100),
}
SECTOR_OF_DIVISION = {n: sector for sector, divisions in _DIVISIONS.items() for n in divisions}
# What the lender's own sectors hold, for lending that has no CNAE.
_LENDER_SECTORS = {
    "farming": ("farming",),
    "industry": ("mining", "manufacturing"),
    "commerce_services": ("trade", "transport", "services"),
    "infrastructure": ("utilities", "transport"),
}
_SPLIT = "by the split in fne.toml"

# Single contracts tell how many firms stand behind a sum; municipal sums only how many contracts.
_LENDING = """
    WITH divisions AS (SELECT unnest($divisions) AS division, unnest($sectors) AS broad_sector),
    lending AS (
        SELECT year, state, broad_sector, if(broad_sector IS NULL, sector, NULL) AS lender_sector,
            sum(amount_brl::DECIMAL(38, 6))::DOUBLE AS amount_brl,
            sum(coalesce(n_contracts, 'infinity')) AS n_contracts
        FROM core.lending LEFT JOIN divisions ON division = try_cast(cnae[:2] AS INTEGER)
        WHERE state IN $states AND amount_brl > 0 GROUP BY ALL
    ),
    borrowers AS (
        SELECT year, state, broad_sector, if(broad_sector IS NULL, sector, NULL) AS lender_sector,
            count(DISTINCT firm) + count_if(firm IS NULL) AS n_borrowers
        FROM core.contracts LEFT JOIN divisions ON division = try_cast(cnae[:2] AS INTEGER)
        WHERE NOT is_sum GROUP BY ALL
    )
    SELECT l.* EXCLUDE (n_contracts), if(is_summed, n_contracts, least(n_contracts, n_borrowers))
        AS n_borrowers
    FROM lending AS l
    LEFT JOIN borrowers AS b
        ON (l.year, l.state, l.broad_sector, l.lender_sector)
            IS NOT DISTINCT FROM (b.year, b.state, b.broad_sector, b.lender_sector)
    LEFT JOIN (SELECT DISTINCT year, state, true AS is_summed FROM raw.contracts WHERE is_sum) AS s
        ON (l.year, l.state) = (s.year, s.state)
    ORDER BY ALL
"""


@dataclass(frozen=True, eq=False)
class Shock:
    """A year's lending.

    Attributes:
        amounts: Reais by [region, sector].
        thin: The regions and sectors, `all` among them, whose lending rests on too few firms.
        uses: Rows of `results.io_lending`.
    """

    matrix: YearMatrix
    amounts: np.ndarray
    split_assumed: bool
    thin: set[tuple[str, str]]
    uses: pd.DataFrame

    def is_thin(self, rows: pd.DataFrame) -> np.ndarray:
        cells = zip(rows["region"], rows["sector"], strict=True)
        return np.array([cell in self.thin for cell in cells], bool)


def lending_by_year(context: StepContext) -> dict[int, pd.DataFrame]:
    """By state and kind, with the fund's totals standing in for the years that have no rows."""
    settings = context.settings
    parameters = {
        "divisions": list(SECTOR_OF_DIVISION),
        "sectors": list(SECTOR_OF_DIVISION.values()),
        "states": list(settings.states),
    }
    rows = context.query(_LENDING, parameters).assign(assumed=False)
    lending = {int(year): of_year for year, of_year in rows.groupby("year")}
    totals = context.query("SELECT year, amount_brl FROM raw.fund_totals WHERE amount_brl > 0")
    if split := settings.returns.split:
        if others := sorted(split.states.keys() - set(settings.states)):
            raise UserError(
                f"returns.split has {others[0]}, which is not in `states`. Add it there."
            )
        for year, total in totals.itertuples(index=False):
            cells = [
                (state, sector, total * state_share * sector_share)
                for state, state_share in split.states.items()
                for sector, sector_share in split.sectors.items()
            ]
            assumed = pd.DataFrame(cells, columns=["state", "broad_sector", "amount_brl"])
            lending.setdefault(int(year), assumed.assign(n_borrowers=np.inf, assumed=True))
    if not lending:
        raise MissingInput(
            "Add the lending to inbox/contracts/."
            if totals.empty
            else "Say in [returns.split] how the fund's totals divide among states and sectors."
        )
    return dict(sorted(lending.items()))


def shocks(context: StepContext, lending: dict[int, pd.DataFrame]) -> list[Shock]:
    """One for each year that has both a matrix and lending."""
    matrices = [matrix for matrix in year_matrices(context) if matrix.year in lending]
    if not matrices:
        raise MissingInput(
            "No year has both a matrix and lending. Add the regional accounts to "
            "inbox/regional_accounts/, and check the years under [returns]."
        )
    return [_shock(m, lending[m.year], context.settings.min_cell_firms) for m in matrices]


def _shock(matrix: YearMatrix, rows: pd.DataFrame, fewest_firms: int) -> Shock:
    table, members = matrix.table, membership(matrix.table.regions)
    if members is None:
        raise MissingInput(f"Lending is known by state. {NAME_THE_STATES}.")
    if matrix.unplaced:
        raise MissingInput(f'Give "{matrix.unplaced[0]}" its broad sector under [returns.sectors].')

    amounts, borrowers = np.zeros((2, *matrix.composition.shape[:2]))
    in_region = np.zeros(len(table.regions))
    uses: dict[tuple[str, bool], np.ndarray] = defaultdict(lambda: np.zeros(2))
    for row in rows.itertuples():
        assignment, sectors = _assignment(row)
        region = members[:, STATES.index(row.state)].nonzero()[0]
        weights = matrix.composition[region][..., np.isin(BROAD_SECTORS, sectors)].sum(axis=2)
        if used := bool(weights.any()):
            amounts[region] += row.amount_brl * shares(weights)
            borrowers[region] += np.where(weights > 0, row.n_borrowers, 0)
            in_region[region] += row.n_borrowers
        elif len(region):
            assignment = "the sector has no output in that state"
        else:
            assignment = "the state is in no region of the matrix"
        uses[assignment, used] += row.amount_brl, row.n_borrowers
    _require_plausible(matrix, amounts)

    counts = _counts(matrix, borrowers, in_region)
    return Shock(
        matrix,
        amounts,
        split_assumed=bool(rows["assumed"].any()),
        thin={cell for cell, count in counts if 0 < count < fewest_firms},
        uses=pd.DataFrame(
            [(*key, total if n >= fewest_firms else np.nan) for key, (total, n) in uses.items()],
            columns=["assignment", "used", "amount_brl"],
        ),
    )


def _assignment(row: pd.Series) -> tuple[str, tuple[str, ...]]:
    """By what the row is assigned, and the broad sectors that share it according to output."""
    if pd.notna(row.broad_sector):
        return _SPLIT if row.assumed else "by CNAE", (row.broad_sector,)
    if row.lender_sector in _LENDER_SECTORS:
        return "by the lender's sector", _LENDER_SECTORS[row.lender_sector]
    return "over all sectors, for want of one", BROAD_SECTORS


def _counts(
    matrix: YearMatrix, borrowers: np.ndarray, in_region: np.ndarray
) -> Iterator[tuple[tuple[str, str], float]]:
    table = matrix.table
    by_region = np.column_stack([borrowers, in_region])
    by_place = [*by_region, by_region.sum(axis=0), by_region.sum(axis=0)]
    for place, counts in zip((*table.regions, FUNDED, ALL), by_place, strict=True):
        for sector, count in zip((*table.sectors, ALL), counts, strict=True):
            yield (place, sector), count


def _require_plausible(matrix: YearMatrix, amounts: np.ndarray) -> None:
    output = matrix.table.output.sum(axis=1)
    if (too_much := amounts.sum(axis=1) > output).any():
        r = too_much.argmax()
        raise UserError(
            f"In {matrix.year}, {matrix.table.regions[r]} was lent R$ {amounts[r].sum():,.0f} but "
            f"its whole output is R$ {output[r]:,.0f}. Check the files' `scale` in fne.toml."
        )
