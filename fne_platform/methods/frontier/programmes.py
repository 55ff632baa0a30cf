"""Many linear programmes that share one matrix, solved on HiGHS.

Every question that DEA asks of a unit k has the form

    maximise t   subject to   matrix @ weights + t * direction[k] <= limit[k],   weights >= 0,

with a few rows and one column for each unit. Three things make thousands of them fast and exact:

- Column generation: HiGHS sees a few dozen columns, and the others are only priced.
- Bunching: the prices that solve one programme describe a facet of the frontier, and so bound
  every other. A programme that reaches its bound with the same peers needs no solver.
- Each programme is scaled by its own values, so a unit a millionth of the size of the largest is
  solved to the same relative precision.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

TOLERANCE = 1e-9
_COLUMNS_PER_ROW = 5  # how many columns enter at a time
_SCALE_RANGE = 30.0  # a programme is rescaled if t is further than this factor from its guess
_SCALE_STEP = 1e4  # the most by which the guess moves in one round
_SMALLEST_GUESS = 1e-18  # a t that stays below this is zero
_MAX_ROUNDS = 200
_COMMON_OPTIONS = {"output_flag": False, "small_matrix_value": 1e-12, "large_matrix_value": 1e30}
# HiGHS's own scaling and presolve cost more than the solve, so they serve only when it fails.
_QUICK_OPTIONS = {
    "presolve": "off",
    "solver": "simplex",
    "simplex_scale_strategy": 0,
    "primal_feasibility_tolerance": TOLERANCE / 10,
    "dual_feasibility_tolerance": TOLERANCE / 10,
}
_CAREFUL_OPTIONS = {"primal_feasibility_tolerance": 1e-8, "dual_feasibility_tolerance": 1e-8}


@dataclass(frozen=True)
class Solutions:
    """One row for each programme.

    Attributes:
        value: The optimal t; NaN where the programme has no optimum.
        peers: Columns in the solution, padded with column 0 at weight 0.
        weights: Their weights.
        prices: The dual value of each row of the matrix.
    """

    value: Floats
    peers: Indices
    weights: Floats
    prices: Floats


@dataclass(frozen=True)
class _Vertex:
    """The optimum of one programme. `is_facet` says that no column at all beats its prices."""

    value: float
    peers: Indices
    weights: Floats
    prices: Floats
    scale: Floats
    is_facet: bool


def maximise(
    matrix: Floats,
    limit: Floats,
    direction: Floats,
    start: Indices | None = None,
    prices: Floats | None = None,
) -> Solutions:
    """Solves the programme of each row of `limit` and `direction` (which is not negative).

    `start` (columns that make each programme feasible) and `prices` (those of a similar
    programme) only save time.
    """
    count, rows = limit.shape
    found = Solutions(
        np.full(count, np.nan),
        np.zeros((count, rows), dtype=np.intp),
        np.zeros((count, rows)),
        np.ones((count, rows)) / _row_sizes(matrix) if prices is None else prices.copy(),
    )
    solver = _Solver(matrix)
    bound = np.full(count, np.inf)
    pending = np.arange(count)
    while pending.size:
        k, pending = pending[0], pending[1:]
        first = pending[:0] if start is None else start[k]
        vertex = solver.solve(limit[k], direction[k], first, found.prices[k])
        if vertex is None:
            continue
        _record(found, k, vertex, vertex.value, vertex.weights)
        if not (vertex.is_facet and pending.size):
            continue

        reach = _reach(vertex.prices, limit[pending], direction[pending])
        tighter = np.flatnonzero(reach <= bound[pending] + TOLERANCE * np.abs(reach))
        if tighter.size:
            near, reach = pending[tighter], reach[tighter]
            bound[near], found.prices[near] = reach, vertex.prices
            weights, attained = _attain(matrix, vertex, limit[near], direction[near], reach)
            _record(found, near[attained], vertex, reach[attained], weights[attained])
            pending = np.delete(pending, tighter[attained])
    return found


def _row_sizes(matrix: Floats) -> Floats:
    sizes = np.abs(matrix).mean(axis=1)
    return np.where(sizes > 0, sizes, 1.0)


def _record(
    found: Solutions, at: Indices, vertex: _Vertex, value: float | Floats, weights: Floats
) -> None:
    width = vertex.peers.size
    found.value[at], found.prices[at] = value, vertex.prices
    found.peers[at, :width], found.weights[at, :width] = vertex.peers, weights


def _reach(prices: Floats, limit: Floats, direction: Floats) -> Floats:
    """The t at which each programme meets the facet; NaN if it runs parallel to it."""
    speed = direction @ prices
    return (limit @ prices) / np.where(speed > 0, speed, np.nan)


def _attain(
    matrix: Floats, vertex: _Vertex, limit: Floats, direction: Floats, reach: Floats
) -> tuple[Floats, NDArray[np.bool_]]:
    """Weights on the vertex's peers, and whether they are feasible at `reach`, hence optimal."""
    step = reach[:, None] * direction
    room = limit - step
    columns = matrix[:, vertex.peers]
    binding = vertex.prices > 0
    scale = vertex.scale[binding, None]
    # Solving for multiples of the vertex's own weights keeps the system well conditioned.
    system = columns[binding] * vertex.weights / scale
    multiples = np.linalg.lstsq(system, room.T[binding] / scale)[0]
    weights = np.maximum(multiples.T, 0) * vertex.weights
    margin = TOLERANCE / 100 * (np.abs(limit) + np.abs(step))
    return weights, (weights @ columns.T <= room + margin).all(axis=1)


def _highs(options: Mapping[str, Any]) -> highspy.Highs:
    highs = highspy.Highs()
    for option, value in {**_COMMON_OPTIONS, **options}.items():
        highs.setOptionValue(option, value)
    return highs


def _optimum(highs: highspy.Highs, model: tuple[Any, ...]) -> highspy.HighsSolution | None:
    highs.passModel(*model)
    highs.run()
    is_optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getSolution() if is_optimal else None


class _Solver:
    """Solves one programme at a time by column generation."""

    def __init__(self, matrix: Floats) -> None:
        self._matrix = matrix
        self._magnitude = np.abs(matrix)
        self._batch = _COLUMNS_PER_ROW * len(matrix)
        self._quick = _highs(_QUICK_OPTIONS)

    @cached_property
    def _careful(self) -> highspy.Highs:
        return _highs(_CAREFUL_OPTIONS)

    def solve(
        self, limit: Floats, direction: Floats, start: Indices, prices: Floats
    ) -> _Vertex | None:
        if not direction.any():
            return None
        # A row without room bars every column that uses it, and then constrains nothing.
        empty = (limit == 0) & (direction == 0)
        outside = ~(self._matrix[empty] > 0).any(axis=0)
        chosen = np.zeros_like(outside)
        chosen[start] = True
        chosen[self._best(self._gains(prices), outside)] = True
        chosen &= outside
        outside &= ~chosen

        size = 1.0
        for _ in range(_MAX_ROUNDS):
            columns = np.flatnonzero(chosen)
            scale = np.where(empty, np.inf, np.abs(limit) + size * direction)
            answer = self._run(self._matrix[:, columns], limit, size * direction, scale)
            if answer is None:
                if not outside.any():
                    return None
                chosen |= outside
                outside[:] = False
                continue

            ratio, weights, prices = answer
            value = ratio * size
            gains = self._gains(prices)
            improving = gains > TOLERANCE
            guess, size = size, max(abs(value), size / _SCALE_STEP, _SMALLEST_GUESS)
            if (improving & outside).any():
                entering = self._best(gains, outside)
                chosen[entering], outside[entering] = True, False
            elif 1 / _SCALE_RANGE < size / guess < _SCALE_RANGE:
                used = weights > 0
                is_facet = not improving.any()
                return _Vertex(value, columns[used], weights[used], prices, scale, is_facet)
        return None

    def _gains(self, prices: Floats) -> Floats:
        """How far each column lies beyond the facet, relative to its own size."""
        return -(prices @ self._matrix) / (prices @ self._magnitude + np.finfo(float).tiny)

    def _best(self, gains: Floats, allowed: NDArray[np.bool_]) -> Indices:
        candidates = np.flatnonzero(allowed)
        if candidates.size <= self._batch:
            return candidates
        return candidates[np.argpartition(gains[candidates], -self._batch)[-self._batch :]]

    def _run(
        self, columns: Floats, limit: Floats, direction: Floats, scale: Floats
    ) -> tuple[float, Floats, Floats] | None:
        """The optimal t, weights and prices with these columns alone, if there is an optimum."""
        block = np.column_stack([direction, columns]) / scale[:, None]
        # With its largest use of a resource at 1, no weight can exceed 1, which bounds the harm
        # that the solver's absolute tolerances can do.
        norms = np.maximum(block.max(axis=0), np.finfo(float).eps)
        block /= norms
        rows, width = block.shape
        cost, lower = np.zeros((2, width))
        upper = np.full(width, np.inf)
        cost[0], lower[0], upper[0] = -1.0, -np.inf, _SCALE_STEP
        cells = np.arange(block.size, dtype=np.int32)
        model = (
            width, rows, block.size, highspy.MatrixFormat.kColwise, highspy.ObjSense.kMinimize, 0.0,
            cost, lower, upper, np.full(rows, -np.inf), limit / scale,
            cells[::rows].copy(), cells % rows, block.ravel("F"), np.zeros(width, dtype=np.int32),
        )  # fmt: skip
        solution = _optimum(self._quick, model) or _optimum(self._careful, model)
        if solution is None:
            return None
        values = np.array(solution.col_value) / norms
        return values[0], values[1:], np.maximum(-np.array(solution.row_dual), 0) / scale
