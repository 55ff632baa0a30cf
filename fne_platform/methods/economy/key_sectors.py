"""How strongly each sector is tied to its suppliers (backward) and its customers (forward)."""

import numpy as np
import pandas as pd

from fne_platform.methods.economy.leontief import Leontief
from fne_platform.methods.economy.table import FINAL, ratio


def linkages(model: Leontief) -> pd.DataFrame:
    """Rasmussen's indices and key sectors, with their usual companions. Indices average 1."""
    table = model.table
    active = table.output.ravel() > 0
    labels = table.labels()[active].reset_index(drop=True)
    inverse = model.inverse[np.ix_(active, active)]
    output = table.output.ravel()[active]
    backward, forward, own = inverse.sum(axis=0), inverse.sum(axis=1), inverse.diagonal()
    # The Ghosh inverse is this one scaled by output on both sides.
    supply = inverse @ output / output

    region = pd.factorize(labels["region"])[0]
    within = inverse * np.equal.outer(region, region)
    regional_mean = (np.bincount(region, within.sum(axis=0)) / np.bincount(region))[region]

    final = table.domestic[..., FINAL].sum(axis=(2, 3)).ravel()[active]
    feedback = own * (1 - table.coefficients.diagonal()[active])
    pure_backward = (backward - own) * final / feedback
    pure_forward = (output - own * final) / feedback

    indices = labels.assign(
        backward=_index(backward),
        forward=_index(forward),
        forward_ghosh=_index(supply),
        backward_in_region=within.sum(axis=0) / regional_mean,
        forward_in_region=within.sum(axis=1) / regional_mean,
        pure_backward=_index(pure_backward),
        pure_forward=_index(pure_forward),
        pure_total=_index(pure_backward + pure_forward),
        backward_extraction_brl=output * (backward - 1) / own,
        forward_extraction_brl=output * (supply - 1) / own,
    )
    return indices.assign(
        key_sector=(indices["backward"] > 1) & (indices["forward"] > 1),
        key_sector_ghosh=(indices["backward"] > 1) & (indices["forward_ghosh"] > 1),
        key_in_region=(indices["backward_in_region"] > 1) & (indices["forward_in_region"] > 1),
    )


def _index(values: np.ndarray) -> np.ndarray:
    return ratio(values, values.mean())
