"""General equilibrium as a complementarity problem: a language for models, and their solver."""

from fne_platform.methods.economy.equilibrium.language import (
    Flow,
    Model,
    Nest,
    Tax,
    ces,
    cet,
    cobb_douglas,
    fixed_proportions,
)
from fne_platform.methods.economy.equilibrium.polynomial import Expression, Name, variable
from fne_platform.methods.economy.equilibrium.solution import Solution, solve

__all__ = [
    "Expression",
    "Flow",
    "Model",
    "Name",
    "Nest",
    "Solution",
    "Tax",
    "ces",
    "cet",
    "cobb_douglas",
    "fixed_proportions",
    "solve",
    "variable",
]
