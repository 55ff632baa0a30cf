"""What the regional model must be told, because no table shows it."""

from dataclasses import dataclass
from typing import Literal, get_args, get_type_hints

import numpy as np

from fne_platform.methods.result import EstimationError


@dataclass(frozen=True, eq=False)
class Elasticities:
    """One value for each sector.

    Attributes:
        armington: Between output and foreign imports, and between a region's own good and the
            interstate composite.
        origins: Between the regions in that composite.
        value_added: Between labour and capital.
        exports: Of transformation, between the home market and exports.
    """

    armington: np.ndarray
    origins: np.ndarray
    value_added: np.ndarray
    exports: np.ndarray

    def times(self, factor: float) -> "Elasticities":
        return Elasticities(**{name: values * factor for name, values in vars(self).items()})


@dataclass(frozen=True)
class Closure:
    """How the factor markets clear.

    Attributes:
        labour: With `unemployment`, the real wage cannot fall below its benchmark.
        capital: In the `steady-state`, capital and investment scale together until the rental
            price equals the price of investment. `idle` capital has a floor on its real return.
        mobility: Whether factors move between regions until `nominal` or `real` returns are equal.
            If they do, the floors and the steady state hold for the country as a whole.
        unemployment_rate: In the benchmark.
        idle_rate: Share of capital idle in the benchmark.
    """

    labour: Literal["unemployment", "full-employment"] = "unemployment"
    capital: Literal["steady-state", "idle", "fixed"] = "steady-state"
    mobility: Literal["none", "nominal", "real"] = "none"
    unemployment_rate: float = 0.1
    idle_rate: float = 0.1

    def __post_init__(self) -> None:
        for name, kind in get_type_hints(Closure).items():
            value, choices = getattr(self, name), get_args(kind)
            if not (value in choices if choices else 0 <= value < 1):
                valid = f"one of {', '.join(choices)}" if choices else "a share below 1"
                raise EstimationError(f'`{name}` is "{value}", and must be {valid}.')
