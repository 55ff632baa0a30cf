"""All the nests of a model as flat arrays, with the demands that they imply at given prices."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse
from scipy.special import exprel

from fne_platform.methods.economy.equilibrium.language import Flow, Nest
from fne_platform.methods.economy.equilibrium.polynomial import Name, assemble

PURCHASE, SALE = -1, 1


class Nests:
    """A forest whose leaves are flows.

    With π the tax-inclusive price of a flow over its benchmark, and P the price index of a nest,
    the flow is its benchmark times the product of P^(σ − σ of the nest's parent) over the nests
    that hold it, times π^(−σ of the innermost). Its derivatives follow from that one formula.

    Attributes:
        flows: The leaves.
        owners: The sector or agent of each.
        side: `SALE` or `PURCHASE`, for each.
        benchmark_price: Of each, taxes included.
        elasticity: Of the innermost nest that holds each.
    """

    def __init__(self, trees: Iterable[tuple[Name, int, Nest]]) -> None:
        self.flows: list[Flow] = []
        self.owners: list[Name] = []
        sides: list[int] = []
        innermost: list[int] = []
        nests: list[tuple[float, int, int]] = []

        def visit(nest: Nest, owner: Name, side: int, parent: int, depth: int) -> None:
            here = len(nests)
            nests.append((nest.elasticity, parent, depth))
            for part in nest.parts:
                if isinstance(part, Nest):
                    visit(part, owner, side, here, depth + 1)
                else:
                    self.flows.append(part)
                    self.owners.append(owner)
                    sides.append(side)
                    innermost.append(here)

        for owner, side, root in trees:
            visit(root, owner, side, parent=-1, depth=0)

        sigma, self._parent, depth = (np.array(column) for column in zip(*nests, strict=True))
        self._power = 1.0 - sigma
        self._innermost = np.array(innermost)
        self._by_depth = [np.flatnonzero(depth == level) for level in range(depth.max(), -1, -1)]
        self.side = np.array(sides)
        self.elasticity = sigma[self._innermost]
        self._quantity = np.array([flow.quantity for flow in self.flows], float)
        rates = np.array([sum([tax.rate for tax in flow.taxes]) for flow in self.flows])
        self.benchmark_price = 1.0 - self.side * rates

        holds = self._ancestry()
        value = self._quantity * self.benchmark_price
        nest_value = value @ holds
        self._flow_share = value / nest_value[self._innermost]
        self._nest_share = nest_value / nest_value[self._parent]

        # A nest as elastic as its parent drops out of the formula, and its dense block with it.
        exponent = sigma - np.where(self._parent < 0, 0, sigma[self._parent])
        self._active = np.flatnonzero(exponent)
        self._exponent = exponent[self._active]
        self._holds = holds[:, self._active]
        self._held_by = self._holds.T.tocsr()

    def _ancestry(self) -> sparse.csr_array:
        """Flows by nests: 1 where the nest holds the flow, however deep."""
        blocks, flows, nests = [], np.arange(len(self.flows)), self._innermost
        while len(flows):
            blocks.append((flows, nests, np.ones(len(flows))))
            above = self._parent[nests]
            flows, nests = flows[above >= 0], above[above >= 0]
        return assemble((len(self.flows), len(self._parent)), *blocks)

    def quantities(self, prices: np.ndarray) -> np.ndarray:
        """Each flow for one unit of its owner's level, at these tax-inclusive prices."""
        log_prices = np.log(prices / self.benchmark_price)
        log_index = np.zeros(len(self._parent))
        sums = self._weighted_sums(self._innermost, self._flow_share, log_prices)
        for nests in self._by_depth:
            log_index[nests] = sums[nests]
            bent = nests[self._power[nests] != 0]
            log_index[bent] = np.log1p(self._power[bent] * sums[bent]) / self._power[bent]
            inner = nests[self._parent[nests] >= 0]
            sums += self._weighted_sums(
                self._parent[inner], self._nest_share[inner], log_index[inner]
            )
        from_nests = self._holds @ (self._exponent * log_index[self._active])
        return self._quantity * np.exp(from_nests - self.elasticity * log_prices)

    def _weighted_sums(
        self, nests: np.ndarray, weights: np.ndarray, log_prices: np.ndarray
    ) -> np.ndarray:
        """Sums of Box-Cox transformed prices, which stay exact as a nest nears Cobb-Douglas."""
        return np.bincount(
            nests, weights * log_prices * exprel(self._power[nests] * log_prices), len(self._parent)
        )

    def through_indices(
        self, effects: sparse.csr_array, values: np.ndarray, log_prices: sparse.csr_array
    ) -> sparse.csr_array:
        """The part of a Jacobian that passes through the price indices of the nests.

        Args:
            effects: Derivatives of the equations by the log of each flow.
            values: Each flow's current value.
            log_prices: Derivatives of each flow's log price by the variables.
        """
        weights = self._held_by.copy()
        per_value = self._exponent / (self._held_by @ values)
        weights.data = values[weights.indices] * np.repeat(per_value, np.diff(weights.indptr))
        return (effects @ self._holds) @ (weights @ log_prices)
