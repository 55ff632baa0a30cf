"""The words in which an equilibrium model is declared. They follow MPSGE's.

Quantities are those of a benchmark in which every price, and the level of every sector and agent,
is 1. A flow whose quantity is zero is left out, and so is whatever that leaves empty.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from fne_platform.methods.economy.equilibrium.polynomial import (
    Expression,
    Name,
    Polynomial,
    variable,
)


class Tax(NamedTuple):
    """An ad valorem tax, added to the price of a purchase or taken from that of a sale.

    Attributes:
        agent: Who collects it, or pays it if it is negative.
        rate: Its rate in the benchmark.
        change: What a scenario adds to that rate.
    """

    agent: Name
    rate: float = 0.0
    change: Expression = 0.0


class Flow(NamedTuple):
    """A quantity bought or sold in a market."""

    market: Name
    quantity: float
    taxes: tuple[Tax, ...] = ()


class Nest(NamedTuple):
    """Flows or further nests, with a constant elasticity of substitution between them."""

    elasticity: float
    parts: tuple["Flow | Nest", ...]


def ces(elasticity: float, *parts: Flow | Nest) -> Nest:
    kept = (part for part in parts if (part.parts if isinstance(part, Nest) else part.quantity))
    return Nest(elasticity, tuple(kept))


def cet(elasticity: float, *parts: Flow | Nest) -> Nest:
    """Outputs with a constant elasticity of transformation."""
    return ces(-elasticity, *parts)


def fixed_proportions(*parts: Flow | Nest) -> Nest:
    return ces(0, *parts)


def cobb_douglas(*parts: Flow | Nest) -> Nest:
    return ces(1, *parts)


class Sector(NamedTuple):
    outputs: Nest
    inputs: Nest


class Auxiliary(NamedTuple):
    condition: Expression
    start: float
    lower: float
    upper: float


@dataclass
class Model:
    """An economy in which no sector makes a profit, markets clear and agents spend their income."""

    markets: list[Name] = field(default_factory=list)
    sectors: dict[Name, Sector] = field(default_factory=dict)
    agents: dict[Name, Nest] = field(default_factory=dict)
    endowments: list[tuple[Name, Name, Expression]] = field(default_factory=list)
    auxiliaries: dict[Name, Auxiliary] = field(default_factory=dict)

    def add_markets(self, names: Iterable[Name]) -> None:
        """Each has a positive price at which supply equals demand."""
        self.markets.extend(names)

    def add_sector(self, name: Name, *, outputs: Flow | Nest, inputs: Flow | Nest) -> None:
        """An activity with constant returns. It shuts down if it cannot cover its costs."""
        sector = Sector(fixed_proportions(outputs), fixed_proportions(inputs))
        if sector.outputs.parts:
            self.sectors[name] = sector

    def add_agent(self, name: Name, *, demand: Flow | Nest) -> None:
        """One who spends endowments and taxes on `demand`. Its level is its utility."""
        self.agents[name] = fixed_proportions(demand)

    def endow(self, agent: Name, market: Name, quantity: Expression) -> None:
        """Gives an agent something to sell or, if negative, something that it must buy."""
        if quantity:
            self.endowments.append((agent, market, quantity))

    def add_auxiliary(
        self,
        name: Name,
        *,
        condition: Expression,
        start: float = 0.0,
        lower: float = -inf,
        upper: float = inf,
    ) -> Polynomial:
        """A variable that moves until `condition` is zero.

        At its lower bound the condition may be positive, and at its upper bound negative.
        """
        self.auxiliaries[name] = Auxiliary(condition, start, lower, upper)
        return variable(name)
