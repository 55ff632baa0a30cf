"""An interregional table estimated from a national one and the regions' production accounts."""

import numpy as np

from fne_platform.methods.economy.balancing import ras
from fne_platform.methods.economy.table import (
    FINAL,
    FINAL_USES,
    HOUSEHOLDS,
    INVENTORIES,
    SECTORS,
    IOTable,
    ratio,
    shares,
)

# RAS cannot open a flow that starts at zero, so no buyer starts wholly self-sufficient.
MOST_LOCAL = 0.95
_PURCHASES = slice(None, INVENTORIES)
_STOCKS_AND_EXPORTS = slice(INVENTORIES, None)


def regionalize(
    national: IOTable,
    regions: tuple[str, ...],
    *,
    output: np.ndarray,
    inputs: np.ndarray,
    final_demand: np.ndarray,
    distance: np.ndarray,
    shipped: np.ndarray,
    delta: float,
    distance_decay: float,
) -> IOTable:
    """Splits a national table among regions, so that they add up to it again.

    Every region has the nation's input mix. Flegg's quotients say how much of each purchase is
    local, gravity says where the rest comes from, and RAS makes each region sell its output.

    Args:
        national: A table with one region.
        regions: Names of the regions.
        output: Gross output by [region, sector]; only each sector's regional shares are used.
        inputs: Intermediate consumption by [region, sector], likewise.
        final_demand: Indicators by [region, use] for households, government and investment.
        distance: Between regions, in any unit.
        shipped: For each sector, whether final buyers get its product from afar as firms do. The
            final demand for the others is as local as the simple location quotient allows.
        delta: Flegg's exponent; the higher, the less a small region buys from itself.
        distance_decay: Trade falls with this power of distance.
    """
    output_shares = shares(output, axis=0)
    output = output_shares * national.output
    buyer_shares = np.empty((len(regions), len(national.sectors) + len(FINAL_USES)))
    buyer_shares[:, SECTORS] = shares(inputs, axis=0)
    buyer_shares[:, HOUSEHOLDS:INVENTORIES] = shares(final_demand, axis=0)
    sold_on_site = output_shares[:, :, None] * national.domestic[0, :, 0, _STOCKS_AND_EXPORTS]
    buyer_shares[:, _STOCKS_AND_EXPORTS] = shares(output.sum(axis=1))[:, None]

    demand = (national.domestic[0] * buyer_shares)[..., _PURCHASES]
    local = _local_shares(output, shipped, delta)[..., _PURCHASES]
    is_own = np.eye(len(regions), dtype=bool)
    nearness = np.where(is_own, 0, np.where(is_own, 1, distance) ** -distance_decay)

    domestic = np.zeros((*output.shape, *buyer_shares.shape))
    own = np.arange(len(regions))
    domestic[own, :, own, _STOCKS_AND_EXPORTS] = sold_on_site
    for i, sector in enumerate(national.sectors):
        gravity = shares(output[:, i, None] * nearness, axis=0)
        origins = gravity[:, :, None] * (1 - local[i]) + is_own[:, :, None] * local[i]
        domestic[:, i, :, _PURCHASES] = ras(
            (origins * demand[i]).reshape(len(regions), -1),
            output_shares[:, i] * demand[i].sum(),
            demand[i].ravel(),
            row_names=[f"{region} {sector}" for region in regions],
        ).reshape(origins.shape)

    value_added = output - buyer_shares[:, SECTORS] * national.spending[0, SECTORS]
    income_shares = shares(np.maximum(value_added, 0), axis=0)
    return IOTable(
        regions,
        national.sectors,
        domestic,
        imports=national.imports * buyer_shares,
        product_taxes=national.product_taxes * buyer_shares,
        production_taxes=national.production_taxes * output_shares,
        wages=None if national.wages is None else national.wages * income_shares,
        jobs=None if national.jobs is None else national.jobs * output_shares,
    )


def _local_shares(output: np.ndarray, shipped: np.ndarray, delta: float) -> np.ndarray:
    """The share of each purchase made in the buyer's region, by [sector, region, buyer]."""
    n_regions, n_sectors = output.shape
    size = shares(output.sum(axis=1))
    simple = ratio(shares(output, axis=0), size[:, None]).T
    flegg = np.log2(1 + size) ** delta

    cross_industry = ratio(simple[:, :, None], simple.T)
    same = np.arange(n_sectors)
    cross_industry[same, :, same] = simple

    local = np.empty((n_sectors, n_regions, n_sectors + len(FINAL_USES)))
    local[..., SECTORS] = cross_industry * flegg[:, None]
    local[..., FINAL] = (simple * np.where(shipped[:, None], flegg, 1))[..., None]
    return np.minimum(local, MOST_LOCAL)
