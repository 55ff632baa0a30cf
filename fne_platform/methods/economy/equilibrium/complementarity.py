"""A sparse solver of mixed complementarity problems. It knows nothing of economics."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

TOLERANCE = 1e-11
MAX_ITERATIONS = 50
SHORTEST_STEP = 1e-4


class Problem(NamedTuple):
    """Find x in its bounds where F is zero, or positive at a lower bound, or negative at an upper.

    F and x should be scaled so that 1 is a large value of either.
    """

    function: Callable[[np.ndarray], np.ndarray]
    jacobian: Callable[[np.ndarray], sparse.csr_array]
    lower: np.ndarray
    upper: np.ndarray

    def violations(self, x: np.ndarray) -> np.ndarray:
        """How far each condition is from holding; all zero at a solution."""
        gaps = np.clip(self.function(x), x - self.upper, x - self.lower)
        return np.where(np.isnan(gaps), np.inf, np.abs(gaps))


def solve_complementarity(problem: Problem, start: np.ndarray) -> np.ndarray:
    """Semismooth Newton steps on the Fischer-Burmeister form, with a backtracking line search.

    Returns the last point reached, which the caller must judge by `Problem.violations`.
    """
    x = start
    # A trial step may leave the functions' domain; the line search then shortens it.
    with np.errstate(all="ignore"):
        phi, by_x, by_f = _reformulate(problem, x)
        for _ in range(MAX_ITERATIONS):
            if not np.abs(phi).max() > TOLERANCE:
                break
            matrix = sparse.diags_array(by_f) @ problem.jacobian(x) + sparse.diags_array(by_x)
            try:
                direction = splu(matrix.tocsc()).solve(-phi)
            except RuntimeError:  # singular
                break
            step = 1.0
            while step >= SHORTEST_STEP:
                trial = _reformulate(problem, x + step * direction)
                if trial[0] @ trial[0] <= (1 - 1e-4 * step) * (phi @ phi):
                    break
                step /= 2
            else:
                break
            x, (phi, by_x, by_f) = x + step * direction, trial
    return np.clip(x, problem.lower, problem.upper)


def _reformulate(problem: Problem, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A function that is zero exactly at solutions, and its derivatives by x and by F."""
    inner, by_slack, by_f = _smooth_minimum(problem.upper - x, -problem.function(x))
    phi, by_excess, by_inner = _smooth_minimum(x - problem.lower, -inner)
    return phi, by_excess + by_inner * by_slack, by_inner * by_f


def _smooth_minimum(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """a + b − √(a² + b²), which has the sign of min(a, b), and its two derivatives."""
    bounded = np.isfinite(a)
    a = np.where(bounded, a, 0)
    norm = np.hypot(a, b)
    divisor = np.where(norm > 0, norm, 1)
    return (
        np.where(bounded, a + b - norm, b),
        np.where(bounded, 1 - a / divisor, 0),
        np.where(bounded, 1 - b / divisor, 1),
    )
