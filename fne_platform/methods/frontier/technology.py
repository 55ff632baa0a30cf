"""The frontier that a set of units spans, and the ways of moving a unit onto it."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from fne_platform.methods.frontier.programmes import TOLERANCE, Floats, Indices, Solutions, maximise

Returns = Literal["vrs", "crs", "nirs", "ndrs"]
Orientation = Literal["output", "input"]
Slacks = Literal["two-stage", "multi-stage", "one-stage"]

# A sign s stands for the row: s * sum(weights) <= s.
_WEIGHT_ROWS = {"crs": (), "nirs": (1.0,), "ndrs": (-1.0,), "vrs": (1.0, -1.0)}
# Relative differences below this are rounding.
NEGLIGIBLE = 10 * TOLERANCE
# A share this large cannot be.
_CLEAR_SHARE = 1e-3


@dataclass(frozen=True)
class Technology:
    """What can be produced, judging by some units.

    Attributes:
        units: One row for each unit: its inputs, then its outputs. Points have the same layout.
    """

    units: Floats
    n_inputs: int
    returns: Returns
    orientation: Orientation

    @property
    def is_input(self) -> NDArray[np.bool_]:
        return np.arange(self.units.shape[1]) < self.n_inputs

    @property
    def is_radial(self) -> NDArray[np.bool_]:
        """Which variables the orientation moves."""
        return self.is_input == (self.orientation == "input")

    def scores(
        self,
        points: Floats | None = None,
        start: Indices | None = None,
        prices: Floats | None = None,
    ) -> Solutions:
        """Radial efficiency of the points, or of the units themselves, in `value`.

        It is 1 on the frontier, above 1 beyond it, and NaN where no positive score exists.
        """
        if points is None:
            points, start = self.units, np.arange(len(self.units))[:, None]
        found = self._stretch(points, self.is_radial, start, prices)
        factor = np.where(found.value > 0, found.value, np.nan)
        efficiency = factor if self.orientation == "input" else 1 / factor
        return replace(found, value=np.where(np.abs(efficiency - 1) < NEGLIGIBLE, 1.0, efficiency))

    def moved(self, points: Floats, efficiency: Floats) -> Floats:
        """The points after the radial move that takes a point of this efficiency to 1."""
        factor = efficiency if self.orientation == "input" else 1 / efficiency
        return np.where(self.is_radial, points * factor[:, None], points)

    def combination(self, found: Solutions) -> Floats:
        """The point that each solution's peers add up to."""
        return np.einsum("kp,kpv->kv", found.weights, self.units[found.peers])

    def slack(self, points: Floats, targets: Floats) -> Floats:
        """Inputs saved and outputs gained between the points and their targets."""
        gap = np.where(self.is_input, points - targets, targets - points)
        return np.where(gap > NEGLIGIBLE * points, gap, 0.0)

    def project(self, scores: Solutions, slacks: Slacks) -> Solutions:
        """The peers that make up each unit's target. A unit without a score has none."""
        scored = ~np.isnan(scores.value)
        # The second stage has one more row, and so room for one more peer.
        wider = ((0, 0), (0, 1))
        weights = np.pad(scores.weights * scored[:, None], wider)
        found = Solutions(scores.value.copy(), np.pad(scores.peers, wider), weights, scores.prices)
        if slacks == "one-stage":
            return found

        # Rounding may leave the radial point a hair beyond what its own peers reach.
        radial, reached = self.moved(self.units, scores.value), self.combination(scores)
        points = np.where(self.is_input, np.fmax(radial, reached), np.fmin(radial, reached))
        # A variable that has a price can have no slack.
        worth = scores.prices[:, : points.shape[1]] * points
        at = scored & (worth.min(axis=1) <= _CLEAR_SHARE * worth.sum(axis=1))
        stage = self._largest_slacks if slacks == "two-stage" else self._nearest_slacks
        second = stage(points[at], scores.peers[at])
        found.peers[at], found.weights[at] = second.peers, second.weights
        found.value[at] = second.value
        return found

    def _largest_slacks(self, points: Floats, start: Indices) -> Solutions:
        """The peers that leave each point the largest plain sum of slacks."""
        matrix, limit = self._rows(self.units).T, self._rows(points)
        variables = points.shape[1]
        size = points.sum(axis=1)
        # A further row makes t = 1 + (sum of slacks) / size.
        matrix = np.vstack([matrix, matrix[:variables].sum(axis=0)])
        limit = np.column_stack([limit, limit[:, :variables].sum(axis=1) + size])
        direction = np.zeros_like(limit)
        direction[:, -1] = size
        return maximise(matrix, limit, direction, start)

    def _nearest_slacks(self, points: Floats, start: Indices) -> Solutions:
        """Coelli's multi-stage peers, which do not depend on the units of measurement.

        Inputs that have slack shrink in proportion until none has; then outputs grow likewise.
        """
        points, start = points.copy(), start.copy()
        for side in (self.is_input, ~self.is_input):
            for _ in range(side.sum()):
                loose = self._loose(points, side, start)
                at = np.flatnonzero(loose.any(axis=1))
                if not at.size:
                    break
                found = self._stretch(points[at], loose[at], start[at])
                points[at] *= np.where(loose[at], np.nan_to_num(found.value, nan=1)[:, None], 1.0)
                start[at] = found.peers
        # No proportion can raise an output of zero, so a last stage takes what is left.
        return self._largest_slacks(points, start)

    def _loose(self, points: Floats, side: NDArray[np.bool_], start: Indices) -> NDArray[np.bool_]:
        """Which variables of one side could improve on their own."""
        loose = np.zeros(points.shape, dtype=bool)
        for variable in np.flatnonzero(side):
            at = np.flatnonzero(points[:, variable] > 0)
            alone = np.arange(side.size) == variable
            factor = self._stretch(points[at], alone, start[at]).value
            loose[at, variable] = np.abs(factor - 1) > 100 * NEGLIGIBLE
        return loose

    def _stretch(
        self,
        points: Floats,
        moving: NDArray[np.bool_],
        start: Indices | None,
        prices: Floats | None = None,
    ) -> Solutions:
        """The factor by which the `moving` inputs can shrink, or the `moving` outputs grow."""
        limit = self._rows(points)
        direction = np.zeros_like(limit)
        variables = np.s_[:, : points.shape[1]]
        direction[variables] = points * moving
        limit[variables] *= ~moving
        found = maximise(self._rows(self.units).T, limit, direction, start, prices)
        return replace(found, value=np.abs(found.value))

    def _rows(self, points: Floats) -> Floats:
        """The points as terms of constraints that all read "at most"."""
        signs = np.tile(_WEIGHT_ROWS[self.returns], (len(points), 1))
        return np.asfortranarray(np.hstack([np.where(self.is_input, points, -points), signs]))
