"""Effects beyond the mean: across the outcome's quantiles, across doses, and inequality."""

from fne_platform.methods.distribution.doses import dose_response
from fne_platform.methods.distribution.inequality import gini
from fne_platform.methods.distribution.quantiles import quantile_effects

__all__ = ["dose_response", "gini", "quantile_effects"]
