"""Puts the parts of the simulated world together."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from fne_platform.demo import cases, economy
from fne_platform.demo.activities import draw_activities
from fne_platform.demo.contracts import (
    draw_contracts,
    draw_personal_contracts,
    write_contracts,
    write_municipal_sums,
)
from fne_platform.demo.files import write_csv, write_text
from fne_platform.demo.firms import Backdrop, draw_firms, true_gains
from fne_platform.demo.municipalities import draw_municipalities
from fne_platform.demo.part import DemoPart
from fne_platform.demo.prices import YEARS, draw_prices, price_levels, write_prices
from fne_platform.demo.rais import write_rais
from fne_platform.demo.statistics import write_statistics
from fne_platform.demo.territory import draw_territory, write_territory
from fne_platform.demo.truth import average_effects
from fne_platform.errors import UserError

# The parts that need nothing of the firms and municipalities.
PARTS = (economy.write, cases.write)

FEWEST_FIRMS = 100
# Only the first batch of firms has worker rows, which take some thirty times the space.
FIRST_BATCH = 5_000
LATER_BATCHES = 50_000
RARE_BORROWERS = 2

SETTINGS = f"""\
# Every file in inbox/ is simulated, and truth.csv holds the true effects.
title = "FNE demo"
simulated = true
first_year = {YEARS[0]}
base_year = {YEARS[-1]}

[efficiency]
bootstrap_reps = 50  # fewer than the default, to keep the demo quick
"""


def write_world(root: Path, firms: int, seed: int) -> None:
    if firms < FEWEST_FIRMS:
        raise UserError(f"The demo needs at least {FEWEST_FIRMS} firms, not {firms}.")
    if seed < 0:
        raise UserError(f"The seed must be 0 or more, not {seed}.")
    inbox = root / "inbox"
    rng = np.random.default_rng(seed)

    index = draw_prices(rng)
    write_prices(inbox / "prices", index)
    prices = price_levels(index)
    places = draw_territory(rng)
    write_territory(inbox / "territory", places, rng)
    parts = [
        _write_municipalities(inbox, places, prices, rng),
        _write_firms(inbox, firms, Backdrop(places, draw_activities(rng), prices), rng),
        *(write(inbox, seed) for write in PARTS),
    ]

    write_text(
        root / "fne.toml", "\n".join([SETTINGS, *(part.toml for part in parts if part.toml)])
    )
    write_csv(root / "truth.csv", pd.concat(part.truth for part in parts if len(part.truth)))


def _write_municipalities(
    inbox: Path, places: pd.DataFrame, prices: np.ndarray, rng: np.random.Generator
) -> DemoPart:
    municipalities = draw_municipalities(places, prices, rng)
    write_statistics(inbox, places, municipalities.series)
    write_municipal_sums(inbox / "contracts", places, municipalities.lending_brl, rng)
    return DemoPart(truth=municipalities.truth)


def _write_firms(inbox: Path, count: int, backdrop: Backdrop, rng: np.random.Generator) -> DemoPart:
    """Draws and writes the firms in batches, so that the panel is never whole in memory."""
    contracts = [draw_personal_contracts(backdrop, rng)]
    gains = []
    for start, stop in pairwise([0, *range(FIRST_BATCH, count, LATER_BATCHES), count]):
        is_first = start == 0
        firms = draw_firms(range(start, stop), backdrop, rng, RARE_BORROWERS if is_first else 0)
        write_rais(inbox / "rais", firms, with_workers=is_first)
        contracts.append(draw_contracts(firms, backdrop.prices, rng))
        gains.append(true_gains(firms))
    write_contracts(inbox / "contracts", contracts)
    return DemoPart(truth=average_effects("efficacy", pd.concat(gains)))
