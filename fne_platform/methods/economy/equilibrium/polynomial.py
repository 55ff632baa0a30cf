"""Sums of products of a model's variables: its side conditions, rationing and tax rules."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

# Anything hashable; a model of any size does well with tuples of a kind and its indices.
Name = Any


@dataclass(frozen=True)
class Polynomial:
    """Each term is a coefficient and the variables that it multiplies."""

    terms: tuple[tuple[float, tuple[Name, ...]], ...]

    # Makes NumPy's numbers defer to the reflected operators below.
    __array_ufunc__ = None

    def __add__(self, other: "Expression") -> "Polynomial":
        return Polynomial(self.terms + polynomial(other).terms)

    def __mul__(self, other: "Expression") -> "Polynomial":
        others = polynomial(other).terms
        return Polynomial(tuple((a * b, x + y) for a, x in self.terms for b, y in others))

    def __neg__(self) -> "Polynomial":
        return self * -1

    def __sub__(self, other: "Expression") -> "Polynomial":
        return self + -other

    def __rsub__(self, other: "Expression") -> "Polynomial":
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__


Expression = Polynomial | float


def polynomial(value: Expression) -> Polynomial:
    return value if isinstance(value, Polynomial) else Polynomial(((value, ()),))


def variable(name: Name) -> Polynomial:
    """The price of a market, the level of a sector or agent, or an auxiliary variable."""
    return Polynomial(((1.0, (name,)),))


class PolynomialVector:
    """Many polynomials, evaluated and differentiated together."""

    def __init__(
        self, entries: Iterable[tuple[int, Expression]], length: int, position: Mapping[Name, int]
    ) -> None:
        """Each entry is added to the row that it names; `position` orders the variables."""
        by_degree = defaultdict(list)
        for row, expression in entries:
            for coefficient, names in polynomial(expression).terms:
                by_degree[len(names)].append((row, coefficient, [position[n] for n in names]))
        self._shape = (length, len(position))
        self._groups = [
            (np.array(rows), np.array(coefficients, float), np.array(factors, int))
            for rows, coefficients, factors in (zip(*t, strict=True) for t in by_degree.values())
        ]

    def __call__(self, values: np.ndarray) -> np.ndarray:
        total = np.zeros(self._shape[0])
        for rows, coefficients, factors in self._groups:
            total += np.bincount(rows, coefficients * values[factors].prod(axis=1), len(total))
        return total

    def jacobian(self, values: np.ndarray) -> sparse.csr_array:
        return assemble(
            self._shape,
            *(
                (rows, factors[:, k], coefficients * np.delete(values[factors], k, 1).prod(axis=1))
                for rows, coefficients, factors in self._groups
                for k in range(factors.shape[1])
            ),
        )


def assemble(
    shape: tuple[int, int], *blocks: tuple[np.ndarray, np.ndarray, np.ndarray]
) -> sparse.csr_array:
    """The sparse matrix that sums blocks of (rows, columns, values)."""
    if not blocks:
        return sparse.csr_array(shape)
    rows, columns, values = map(np.concatenate, zip(*blocks, strict=True))
    return sparse.csr_array((values, (rows, columns)), shape=shape)
