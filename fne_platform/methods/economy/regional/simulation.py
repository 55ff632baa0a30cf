"""One shock to the regional model: calibrated, solved, checked and reported."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from fne_platform.methods.economy.equilibrium import Model, Name, Solution, solve
from fne_platform.methods.economy.equilibrium.solution import ACCEPTED_RESIDUAL
from fne_platform.methods.economy.regional.assumptions import Closure, Elasticities
from fne_platform.methods.economy.regional.benchmark import Benchmark, calibrate
from fne_platform.methods.economy.regional.model import EXCHANGE, declare
from fne_platform.methods.economy.regional.report import Report
from fne_platform.methods.economy.table import IOTable, ratio
from fne_platform.methods.result import EstimationError


@dataclass(frozen=True, eq=False)
class Simulation:
    """The outcome of a solve. It has a `table` only if there is no `failure`."""

    data: Benchmark
    lending: np.ndarray
    solution: Solution

    @property
    def benchmark_residual(self) -> float:
        """How far the table is from an equilibrium of the model without its shock."""
        violations = self.solution.benchmark_violations
        return max(gap for (kind, *_), gap in violations.items() if kind != "wedge")

    @property
    def failure(self) -> str | None:
        if not self.benchmark_residual < ACCEPTED_RESIDUAL:
            return "the model does not reproduce its benchmark"
        if not self.solution.residual < ACCEPTED_RESIDUAL:
            return "no equilibrium was found: the closure may not allow outputs to move this far"
        if not self.solution.solved:
            return "Walras' law does not hold"
        return None

    @cached_property
    def table(self) -> pd.DataFrame:
        """`region, sector, measure, value`."""
        if self.failure:
            raise EstimationError(
                f"There is no result: {self.failure} (residual {self.solution.residual:.1e})."
            )
        return Report(self.data, self.solution, self.lending).table()


def general_equilibrium(
    table: IOTable,
    lending: np.ndarray,
    elasticities: Elasticities,
    closure: Closure | None = None,
    *,
    start: Simulation | None = None,
) -> Simulation:
    """The economy in which each sector's output has grown by at least what it was lent.

    Args:
        table: The benchmark, with wages.
        lending: Reais by [region, sector]; all negative to remove the fund instead.
        elasticities: Of substitution and transformation.
        closure: By default unemployment, with capital in its steady state.
        start: A similar simulation, from whose equilibrium to start.
    """
    lending = np.asarray(lending, float)
    if lending.shape != table.output.shape or not ((lending >= 0).all() or (lending <= 0).all()):
        raise EstimationError("Lending needs a number for each region and sector, all of one sign.")
    if lending[table.output <= 0].any():
        raise EstimationError("There is lending to a sector that has no output. Reassign it.")
    for name, values in vars(elasticities).items():
        if np.shape(values) != (len(table.sectors),) or not np.greater_equal(values, 0).all():
            raise EstimationError(f"The elasticity `{name}` needs 0 or more for each sector.")
    data = calibrate(table)
    model = declare(data, elasticities, closure or Closure(), ratio(lending, data.output))
    guess = start.solution.values if start and not start.failure else None
    is_open = data.exports.any() or data.imports.any()
    numeraire = EXCHANGE if is_open else ("consumption", 0)
    solution = solve(model, numeraire, start=guess)
    if not solution.solved and (boom := _full_employment(model)):
        second = solve(model, numeraire, start=boom)
        solution = second if second.solved else solution
    return Simulation(data, lending, solution)


def _full_employment(model: Model) -> dict[Name, float]:
    """The benchmark scaled up until no factor is unused; nothing if none is.

    Where both factors are in elastic supply, only the fixed trade balance sets the economy's size.
    With a balance near zero, there may then be no equilibrium short of this point.
    """
    unused = {name: a.start for name, a in model.auxiliaries.items() if name[0] == "unused"}
    if not unused:
        return {}
    stocks = [name for name in model.auxiliaries if name[0] == "capital_stock"]
    levels = dict.fromkeys([*model.sectors, *model.agents, *stocks], 1 / (1 - min(unused.values())))
    return levels | dict.fromkeys(unused, 0.0)
