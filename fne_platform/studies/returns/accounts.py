"""The regional accounts as arrays, and their spread over the regions and sectors of a matrix."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fne_platform.methods.economy.table import ratio
from fne_platform.settings.returns import BROAD_SECTORS
from fne_platform.studies.returns.geography import STATES
from fne_platform.studies.step import StepContext


@dataclass(frozen=True, eq=False)
class YearAccounts:
    """Reais by [state, broad sector]; NaN for a state without accounts."""

    output: np.ndarray
    inputs: np.ndarray
    output_previous_prices: np.ndarray
    government_output: np.ndarray

    def missing_states(self, members: np.ndarray | None = None) -> list[str]:
        """Among the members of some regions, or else among all states."""
        lacking = np.isnan(self.output[:, 0]) & (members is None or members.any(axis=0))
        return [state for state, lacks in zip(STATES, lacking, strict=True) if lacks]


def load_accounts(context: StepContext) -> dict[int, YearAccounts]:
    rows = context.query(
        """
        SELECT year, state, broad_sector,
            sum(output_brl ORDER BY activity) AS output,
            sum(inputs_brl ORDER BY activity) AS inputs,
            sum(coalesce(output_previous_prices_brl, 'NaN') ORDER BY activity)
                AS output_previous_prices,
            sum(output_brl * is_government::INTEGER ORDER BY activity) AS government_output
        FROM raw.regional_accounts GROUP BY ALL ORDER BY ALL
        """
    )
    return {int(year): _arrays(of_year) for year, of_year in rows.groupby("year")}


def _arrays(rows: pd.DataFrame) -> YearAccounts:
    measures = rows.columns[3:]
    cells = np.full((len(measures), len(STATES), len(BROAD_SECTORS)), np.nan)
    state = pd.Index(STATES).get_indexer(rows["state"])
    sector = pd.Index(BROAD_SECTORS).get_indexer(rows["broad_sector"])
    cells[:, state] = 0
    cells[:, state, sector] = rows[measures].to_numpy().T
    return YearAccounts(**dict(zip(measures, cells, strict=True)))


def by_region(by_state: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Sums states into regions. Those in no region do not matter, even if they are NaN."""
    return np.array([by_state[is_member].sum(axis=0) for is_member in members.astype(bool)])


def broad_positions(broad_sectors: Sequence[str | None]) -> np.ndarray:
    return pd.Index(BROAD_SECTORS).get_indexer(broad_sectors)


def spread(totals: np.ndarray, weights: np.ndarray, broad: np.ndarray) -> np.ndarray:
    """Divides totals by [region, broad sector] among its sectors, in proportion to `weights`."""
    siblings = np.equal.outer(broad, broad)
    return totals[:, broad] * ratio(weights, weights @ siblings)


def volume_growth(
    accounts: dict[int, YearAccounts], members: np.ndarray, start: int, end: int
) -> np.ndarray | None:
    """Real output of `end` over that of `start`, by [region, broad sector], if it is known."""
    first, last = sorted((start, end))
    if not accounts.keys() >= set(range(first, last + 1)):
        return None
    growth = np.ones((len(members), len(BROAD_SECTORS)))
    for year in range(first, last):
        volume = by_region(accounts[year + 1].output_previous_prices, members)
        growth *= ratio(volume, by_region(accounts[year].output, members))
    if np.isnan(growth).any():
        return None
    return growth if end > start else ratio(1.0, growth)
