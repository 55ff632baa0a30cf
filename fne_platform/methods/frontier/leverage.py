"""Sousa and Stosic's leverage: how much the other units' scores depend on each unit."""

from dataclasses import replace

import numpy as np
from joblib import Parallel, delayed

from fne_platform.methods.frontier.programmes import Floats, Solutions
from fne_platform.methods.frontier.technology import NEGLIGIBLE, Technology


def exact_leverage(technology: Technology, scores: Solutions) -> Floats:
    """The root mean square change in the other scores when each unit is left out.

    A score can change only if the unit was among its peers, so only those are solved again.
    """
    count = len(technology.units)
    improvable = scores.value < 1
    dependants, slots = np.nonzero((scores.weights > 0) & improvable[:, None])
    peers = scores.peers[dependants, slots]
    squares = np.zeros(count)
    for peer in np.unique(peers):
        at = dependants[(peers == peer) & (dependants != peer)]
        without = replace(technology, units=np.delete(technology.units, peer, axis=0))
        themselves = (at - (at > peer))[:, None]
        again = without.scores(technology.units[at], themselves, scores.prices[at])
        change = again.value - scores.value[at]
        squares[peer] = np.square(np.where(change < NEGLIGIBLE * again.value, 0, change)).sum()
    return np.sqrt(squares / max(count - 1, 1))


def jackstrap_leverage(technology: Technology, size: int, rounds: int, seed: int) -> Floats:
    """Each unit's mean leverage within random subsets of at least `size` units.

    Every round deals all the units into subsets, so that each is drawn equally often.
    """
    seeds = np.random.SeedSequence(seed).spawn(rounds)
    return np.mean(Parallel()(delayed(_round)(technology, size, seed) for seed in seeds), axis=0)


def _round(technology: Technology, size: int, seed: np.random.SeedSequence) -> Floats:
    count = len(technology.units)
    shuffled = np.random.default_rng(seed).permutation(count)
    leverage = np.empty(count)
    for members in np.array_split(shuffled, max(count // size, 1)):
        subset = replace(technology, units=technology.units[members])
        leverage[members] = exact_leverage(subset, subset.scores())
    return leverage
