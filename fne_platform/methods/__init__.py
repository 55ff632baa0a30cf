"""The estimators: a DataFrame in, a result whose `.table` is tidy out.

Each function is imported on first use, because the libraries behind them take seconds to load.
"""

from importlib import import_module
from typing import Any

_MODULE_OF = {
    "EstimationError": "result",
    "Result": "result",
    "twfe": "panel",
    "event_study": "panel",
    "extended_twfe": "panel",
    "callaway_santanna": "panel",
    "quantile_effects": "distribution",
    "dose_response": "distribution",
    "synthetic_control": "synthetic",
    "generalized_synthetic_control": "synthetic",
    "synthetic_did": "synthetic",
    "dea": "frontier",
    "malmquist": "frontier",
}

__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
