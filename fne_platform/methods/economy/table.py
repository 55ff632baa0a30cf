"""An interregional input-output table, its accounting identities and its aggregation."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

FINAL_USES = ("households", "government", "investment", "inventories", "exports")
# Positions among the buyers of a region, who are its sectors followed by its final uses.
HOUSEHOLDS, GOVERNMENT, INVESTMENT, INVENTORIES, EXPORTS = range(-len(FINAL_USES), 0)
SECTORS = slice(None, HOUSEHOLDS)
FINAL = slice(HOUSEHOLDS, None)


def ratio(numerator: np.ndarray | float, denominator: np.ndarray | float) -> np.ndarray:
    """The quotient, and zero where the denominator is: an absent sector has no coefficients."""
    absent = np.asarray(denominator) == 0
    return np.where(absent, 0.0, numerator / np.where(absent, 1.0, denominator))


def shares(values: np.ndarray, axis: int | None = None) -> np.ndarray:
    return ratio(values, values.sum(axis=axis, keepdims=True))


@dataclass(frozen=True, eq=False)
class IOTable:
    """One year's flows at basic prices, in reais. A national table has one region.

    Attributes:
        domestic: Sales, by [origin, selling sector, destination, buyer].
        imports: Foreign goods, by [sector, destination, buyer].
        product_taxes: Net taxes on purchases, by [destination, buyer].
        production_taxes: Other net taxes, part of value added, by [region, sector].
        wages: Compensation of employees, by [region, sector], where it is known.
        jobs: People employed, by [region, sector], where they are known.
    """

    regions: tuple[str, ...]
    sectors: tuple[str, ...]
    domestic: np.ndarray
    imports: np.ndarray
    product_taxes: np.ndarray
    production_taxes: np.ndarray
    wages: np.ndarray | None = None
    jobs: np.ndarray | None = None

    @property
    def output(self) -> np.ndarray:
        return self.domestic.sum(axis=(2, 3))

    @property
    def spending(self) -> np.ndarray:
        """What each buyer pays, taxes included. For a sector, its intermediate consumption."""
        return self.domestic.sum(axis=(0, 1)) + self.imports.sum(axis=0) + self.product_taxes

    @property
    def value_added(self) -> np.ndarray:
        return self.output - self.spending[:, SECTORS]

    @property
    def coefficients(self) -> np.ndarray:
        """The square matrix A: each purchase over the output of the sector that buys it."""
        per_unit = self.domestic[..., SECTORS] * ratio(1.0, self.output)
        return per_unit.reshape(self.production_taxes.size, -1)

    def labels(self) -> pd.DataFrame:
        """Region and sector of each row of A."""
        cells = pd.MultiIndex.from_product([self.regions, self.sectors], names=["region", "sector"])
        return cells.to_frame(index=False)

    def gdp_by_product(self) -> np.ndarray:
        return self.value_added.sum(axis=1) + self.product_taxes.sum(axis=1)

    def gdp_by_expenditure(self) -> np.ndarray:
        trade = self.domestic.sum(axis=(1, 3))
        net_sales_to_other_regions = trade.sum(axis=1) - trade.sum(axis=0)
        final = self.spending[:, FINAL].sum(axis=1)
        return final + net_sales_to_other_regions - self.imports.sum(axis=(0, 2))

    def aggregate(
        self, regions: Mapping[str, str] | None = None, sectors: Mapping[str, str] | None = None
    ) -> "IOTable":
        """Sums regions and sectors by concordances of old name to new. Others stay as they are.

        The new names come in the order in which the concordance first gives them.
        """
        new_regions, by_region = _concordance(self.regions, regions or {})
        new_sectors, by_sector = _concordance(self.sectors, sectors or {})
        by_buyer = np.zeros(np.add(by_sector.shape, len(FINAL_USES)))
        by_buyer[SECTORS, SECTORS] = by_sector
        by_buyer[FINAL, FINAL] = np.eye(len(FINAL_USES))

        def cells(values: np.ndarray) -> np.ndarray:
            return _sum_axes(values, by_region, by_sector)

        return IOTable(
            new_regions,
            new_sectors,
            domestic=_sum_axes(self.domestic, by_region, by_sector, by_region, by_buyer),
            imports=_sum_axes(self.imports, by_sector, by_region, by_buyer),
            product_taxes=_sum_axes(self.product_taxes, by_region, by_buyer),
            production_taxes=cells(self.production_taxes),
            wages=None if self.wages is None else cells(self.wages),
            jobs=None if self.jobs is None else cells(self.jobs),
        )


def _concordance(
    old: tuple[str, ...], renamed: Mapping[str, str]
) -> tuple[tuple[str, ...], np.ndarray]:
    """The new names, and the 0/1 matrix of old by new."""
    targets = [renamed.get(name, name) for name in old]
    new = tuple(name for name in dict.fromkeys([*renamed.values(), *targets]) if name in targets)
    return new, np.equal.outer(np.array(targets), np.array(new)).astype(float)


def _sum_axes(values: np.ndarray, *concordances: np.ndarray) -> np.ndarray:
    # Each product moves the summed axis to the end, so that the last restores their order.
    for concordance in concordances:
        values = np.tensordot(values, concordance, axes=(0, 0))
    return values
