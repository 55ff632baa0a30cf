"""The one place where a long DataFrame is checked and coded for the panel estimators."""

from fne_platform.methods.layout.clock import NEVER, Clock
from fne_platform.methods.layout.columns import Covariate, column_names, design_matrix
from fne_platform.methods.layout.funnel import Loss, funnel_table
from fne_platform.methods.layout.panel import Layout, Treatment
from fne_platform.methods.layout.reading import lay_out

__all__ = [
    "NEVER",
    "Clock",
    "Covariate",
    "Layout",
    "Loss",
    "Treatment",
    "column_names",
    "design_matrix",
    "funnel_table",
    "lay_out",
]
