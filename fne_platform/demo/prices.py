"""The years of the simulated world, and its consumer price index."""

from pathlib import Path

import numpy as np
import pandas as pd

from fne_platform.demo.files import write_csv

YEARS = np.arange(2000, 2019)


def draw_prices(rng: np.random.Generator) -> pd.Series:
    """A monthly index that rises by about 6% a year."""
    months = pd.date_range(f"{YEARS[0]}-01-01", periods=12 * len(YEARS), freq="MS")
    inflation = rng.normal(0.005, 0.003, len(months))
    return pd.Series(1600 * np.exp(inflation.cumsum()), index=months).round(2)


def price_levels(index: pd.Series) -> np.ndarray:
    """What turns reais of the last year into current reais, for each year."""
    yearly = index.to_numpy().reshape(len(YEARS), 12).mean(axis=1)
    return yearly / yearly[-1]


def write_prices(folder: Path, index: pd.Series) -> None:
    write_csv(folder / "ipca.csv", {"Mês": index.index, "indice_ipca": index.to_numpy()})
