"""Data envelopment analysis, and the analyses that follow from its scores."""

from fne_platform.methods.frontier.comparison import frontier_tests
from fne_platform.methods.frontier.convergence import convergence_tests
from fne_platform.methods.frontier.cost import cost_efficiency
from fne_platform.methods.frontier.discriminant import discriminant_analysis
from fne_platform.methods.frontier.envelopment import dea
from fne_platform.methods.frontier.productivity import malmquist

__all__ = [
    "convergence_tests",
    "cost_efficiency",
    "dea",
    "discriminant_analysis",
    "frontier_tests",
    "malmquist",
]
