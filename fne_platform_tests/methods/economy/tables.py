"""Random balanced tables."""

import numpy as np

from fne_platform.methods.economy import Elasticities, IOTable
from fne_platform.methods.economy.table import INVENTORIES, SECTORS


def random_table(n_regions=3, n_sectors=3, seed=0, import_share=0.08):
    """Buyers favour their own region, some stocks fall, and foreign trade is in deficit."""
    rng = np.random.default_rng(seed)
    buyers = np.concatenate([np.full(n_sectors, 0.9 / n_sectors), [0.55, 0.2, 0.15, 0.02, 0.12]])
    home = 0.65 * np.eye(n_regions) + 0.35 / n_regions
    shape = (n_regions, n_sectors, n_regions, len(buyers))
    domestic = 1e9 * home[:, None, :, None] * buyers * rng.uniform(0.7, 1.3, shape)
    domestic[..., INVENTORIES] *= rng.choice([-1, 1], shape[:3])
    imports = np.abs(domestic).sum(axis=0) * import_share * rng.uniform(0.3, 1.7, shape[1:])
    imports[..., INVENTORIES:] = 0
    taxes = 0.08 * (domestic.sum(axis=(0, 1)) + imports.sum(axis=0))
    taxes[:, INVENTORIES] = 0
    spending = domestic.sum(axis=(0, 1)) + imports.sum(axis=0) + taxes
    value_added = domestic.sum(axis=(2, 3)) - spending[:, SECTORS]
    return IOTable(
        tuple(f"region {r:02d}" for r in range(n_regions)),
        tuple(f"sector {s:02d}" for s in range(n_sectors)),
        domestic,
        imports,
        taxes,
        production_taxes=0.02 * value_added,
        wages=value_added * rng.uniform(0.4, 0.7, value_added.shape),
        jobs=value_added * rng.uniform(1e-5, 4e-5, value_added.shape),
    )


def elasticities(table, armington=2.0, origins=4.0, value_added=0.8, exports=2.0):
    values = (armington, origins, value_added, exports)
    return Elasticities(*(np.full(len(table.sectors), value) for value in values))


def lending(table, share=0.01):
    """An uneven share of output, in every region but the last."""
    amounts = table.output * share * np.linspace(0, 2, len(table.sectors))
    amounts[-1] = 0
    return amounts
