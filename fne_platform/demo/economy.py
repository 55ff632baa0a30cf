"""A simulated national matrix, regional accounts and migration, in the tidy layouts."""

from pathlib import Path

import numpy as np
import pandas as pd

from fne_platform.demo.files import write_csv
from fne_platform.demo.part import DemoPart
from fne_platform.settings import SUDENE_STATES
from fne_platform.settings.base import STATE_CODES
from fne_platform.settings.returns import BROAD_SECTORS

YEARS = range(2002, 2019)
MATRIX_YEAR = 2011
STATES = list(STATE_CODES)

# For each of BROAD_SECTORS.
OUTPUT_SHARE = np.array([0.11, 0.03, 0.24, 0.03, 0.06, 0.12, 0.05, 0.36])
INPUT_SHARE = np.array([0.45, 0.50, 0.72, 0.60, 0.52, 0.38, 0.55, 0.30])
LABOUR_SHARE = np.array([0.25, 0.30, 0.60, 0.30, 0.45, 0.50, 0.55, 0.60])
JOBS_PER_MILLION = np.array([40, 2, 6, 3, 20, 24, 13, 15])
IMPORT_SHARE = np.array([0.03, 0.15, 0.22, 0.02, 0.0, 0.01, 0.04, 0.04])
FINAL_USES = {
    "households": [0.45, 0.05, 0.52, 1.0, 0.02, 0.85, 0.80, 0.52],
    "government": [0.0, 0.0, 0.01, 0.0, 0.0, 0.01, 0.0, 0.41],
    "investment": [0.10, 0.15, 0.20, 0.0, 0.98, 0.10, 0.05, 0.04],
    "inventories": [-0.03, 0.05, -0.01, 0.0, 0.0, 0.0, 0.0, 0.0],
    "exports": [0.48, 0.75, 0.28, 0.0, 0.0, 0.04, 0.15, 0.03],
}
PRODUCT_TAX = 0.09

SETTINGS = """\
[returns]
# Fewer years and elasticities than the defaults, to keep the demo quick.
first_year = 2015
sensitivity = [0.5]
"""


def write(inbox: Path, seed: int) -> DemoPart:
    rng = np.random.default_rng([seed, MATRIX_YEAR])
    accounts = draw_accounts(rng)
    write_csv(inbox / "regional_accounts" / "simulated_accounts.csv", accounts)
    write_csv(inbox / "io" / "simulated_national_matrix.csv", draw_matrix(accounts, rng))
    write_csv(inbox / "migration" / "simulated_migration.csv", draw_migration(rng))
    return DemoPart(toml=SETTINGS)


def draw_accounts(rng: np.random.Generator) -> pd.DataFrame:
    """States of the size that the simulated municipalities add up to, growing each in its way."""
    shape = (len(YEARS), len(STATES), len(BROAD_SECTORS))
    size = np.where(np.isin(STATES, SUDENE_STATES), 50e9, 150e9)[:, None]
    last = size * OUTPUT_SHARE * rng.lognormal(0, 0.2, shape[1:])
    volume, price = 1 + rng.normal(0.025, 0.02, shape), 1 + rng.normal(0.06, 0.015, shape)
    level = np.cumprod(volume * price, axis=0)
    output = last * level / level[-1]
    cells = pd.MultiIndex.from_product(
        [YEARS, STATES, BROAD_SECTORS], names=["year", "state", "activity"]
    )
    money = {
        "output_brl": output,
        "inputs_brl": output * INPUT_SHARE * rng.normal(1, 0.03, shape),
        "output_previous_prices_brl": output / price,
    }
    columns = {name: values.ravel().round().astype(np.int64) for name, values in money.items()}
    return pd.DataFrame(columns, index=cells).reset_index()


def draw_matrix(accounts: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """A national table whose output and inputs are those of the accounts."""
    totals = accounts[accounts["year"] == MATRIX_YEAR].groupby("activity", sort=False)
    output, inputs = (totals[name].sum().to_numpy(float) for name in ("output_brl", "inputs_brl"))
    mix = output[:, None] * rng.uniform(0.7, 1.3, (8, 8)) * (1 + np.eye(8))
    purchases = mix / mix.sum(axis=0) * inputs / (1 + PRODUCT_TAX)
    sold = purchases * (1 - IMPORT_SHARE[:, None])
    final = (output - sold.sum(axis=1))[:, None] * np.array(list(FINAL_USES.values())).T

    buyers = [*BROAD_SECTORS, *FINAL_USES]
    domestic = pd.DataFrame(np.hstack([sold, final]), BROAD_SECTORS, buyers)
    at_home = domestic.drop(columns=["inventories", "exports"])
    imported = at_home.mul(IMPORT_SHARE / (1 - IMPORT_SHARE), axis=0)
    value_added = output - inputs
    below = {
        "product_taxes": PRODUCT_TAX * (at_home + imported).sum(),
        "wages": pd.Series(LABOUR_SHARE * value_added, BROAD_SECTORS),
        "surplus": pd.Series((1 - LABOUR_SHARE) * value_added, BROAD_SECTORS),
        "jobs": pd.Series(JOBS_PER_MILLION * output / 1e6, BROAD_SECTORS),
    }
    blocks = {"BR": domestic, "abroad": imported, "": pd.DataFrame(below).T}
    cells = pd.concat(blocks, names=["origin", "seller"]).rename_axis(columns="buyer").stack()
    flows = cells.round().astype(np.int64).reset_index(name="value")
    flows.insert(2, "destination", "BR")
    flows.insert(0, "year", MATRIX_YEAR)
    return flows


def draw_migration(rng: np.random.Generator) -> pd.DataFrame:
    """Origins down and destinations across. More people leave the fund's area than reach it."""
    pull = np.where(np.isin(STATES, SUDENE_STATES), 0.7, 1.3) * rng.lognormal(0, 0.2, len(STATES))
    moves = rng.poisson(2_000 * np.outer(1 / pull, pull)) * (1 - np.eye(len(STATES), dtype=int))
    table = pd.DataFrame(moves, pd.Index(STATES, name="origin"), STATES)
    table.loc["abroad"] = rng.poisson(9_000 * pull)
    return table.reset_index()
