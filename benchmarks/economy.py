"""General equilibrium against cgelab and multipliers against pymrio, on simulated tables."""

from collections.abc import Iterator
from itertools import product

import cgelab
import numpy as np
import pandas as pd
import pymrio

from benchmarks.harness import Row, main, speed_row, timed
from fne_platform.methods.economy import IOTable, Leontief, Simulation, general_equilibrium
from fne_platform.methods.economy.regional.benchmark import calibrate
from fne_platform.methods.economy.table import (
    FINAL,
    FINAL_USES,
    GOVERNMENT,
    HOUSEHOLDS,
    INVESTMENT,
    SECTORS,
)
from fne_platform_tests.methods.economy.tables import elasticities, lending, random_table


def simulate(table: IOTable) -> Simulation:
    """From the table to the report, under the default closure."""
    simulation = general_equilibrium(table, lending(table), elasticities(table))
    assert len(simulation.table)
    return simulation


def social_accounts(table: IOTable) -> pd.DataFrame:
    """The table as cgelab takes it: one government, one saving account, and taxes as capital."""
    data = calibrate(table)
    n_regions, n_sectors = data.output.shape
    bought = np.maximum(table.domestic, 0) / 1e9
    own = np.arange(n_regions)
    bought[own, :, own] = data.local.transpose(0, 2, 1) / 1e9
    exports, imports = data.exports / 1e9, data.imports / 1e9
    output = bought.sum(axis=(2, 3), where=data.purchases > 0) + exports - imports
    value_added = output - bought[..., SECTORS].sum(axis=(0, 1))

    cells = []
    for r, i in product(range(n_regions), range(n_sectors)):
        good, activity = f"r{r}:c{i}", f"r{r}:a{i}"
        cells += [(activity, good, output[r, i]), ("row", good, imports[r, i])]
        cells += [(f"r{r}:f_{f}", activity, value_added[r, i] / 2) for f in ("lab", "cap")]
        cells += [(good, "row", exports[r, i]), (good, "gov", bought[r, i, :, GOVERNMENT].sum())]
        cells += [(good, "s_i", bought[r, i, :, INVESTMENT].sum())]
        for s in range(n_regions):
            cells += [(good, f"r{s}:a{j}", bought[r, i, s, j]) for j in range(n_sectors)]
            cells += [(good, f"r{s}:hh", bought[r, i, s, HOUSEHOLDS])]
    for r in range(n_regions):
        income, home = value_added[r].sum(), f"r{r}:hh"
        tax = bought[:, :, r, GOVERNMENT].sum()
        cells += [(home, f"r{r}:f_{f}", income / 2) for f in ("lab", "cap")]
        cells += [
            ("gov", home, tax),
            ("s_i", home, income - tax - bought[:, :, r, HOUSEHOLDS].sum()),
        ]
    cells.append(("s_i", "row", (imports - exports).sum()))
    return pd.DataFrame(cells, columns=["row", "col", "value"])


def cgelab_shock(accounts: pd.DataFrame, n_regions: int, n_sectors: int) -> cgelab.PeriodResult:
    """It has no floor on output, so its shock is 1% more productivity in the funded regions."""
    regions = [f"r{r}" for r in range(n_regions)]
    spec = cgelab.ModelSpec(
        regions=regions,
        activities=[f"{r}:a{i}" for r in regions for i in range(n_sectors)],
        commodities=[f"{r}:c{i}" for r in regions for i in range(n_sectors)],
        households=[f"{r}:hh" for r in regions],
        factors=[f"{r}:f_{f}" for r in regions for f in ("lab", "cap")],
        numeraire_factor="r0:f_lab",
        sigma_va=0.8,
        sigma_interregional=4.0,
        export_rule="cet",
        margins=False,
    )
    economy = cgelab.calibrate(cgelab.SAM.from_long(accounts), spec)
    productivity = np.repeat([1.01] * (n_regions - 1) + [1], n_sectors)
    return cgelab.solve_period(economy, scenario=cgelab.Scenario(productivity=productivity))


def equilibrium_row(n_regions: int, n_sectors: int) -> Row:
    table = random_table(n_regions, n_sectors)
    accounts = social_accounts(table)
    ours, seconds = timed(lambda: simulate(table), repeats=3)
    theirs, peer_seconds = timed(lambda: cgelab_shock(accounts, n_regions, n_sectors))
    residuals = f"different models; residuals {ours.solution.residual:.0e}, {theirs.residual:.0e}"
    task = f"General equilibrium, {n_regions} × {n_sectors}, one shock"
    return speed_row(task, seconds, "cgelab", peer_seconds, 20, residuals)


def scaling_row(n_regions: int, n_sectors: int) -> Row:
    table = random_table(n_regions, n_sectors)
    ours, seconds = timed(lambda: simulate(table))
    task = f"General equilibrium, {n_regions} × {n_sectors}, one shock"
    unknowns, residual = len(ours.solution.values), ours.solution.residual
    return Row(
        task, f"{seconds:.3g} s", "", f"{unknowns:,} unknowns", "", f"residual {residual:.0e}"
    )


def multipliers_row(n_regions: int, n_sectors: int) -> Row:
    table = random_table(n_regions, n_sectors)
    cells = pd.MultiIndex.from_frame(table.labels())
    uses = pd.MultiIndex.from_product([table.regions, FINAL_USES], names=["region", "category"])
    z = pd.DataFrame(table.domestic[..., SECTORS].reshape(len(cells), -1), cells, cells)
    y = pd.DataFrame(table.domestic[..., FINAL].reshape(len(cells), -1), cells, uses)
    f = pd.DataFrame([table.wages.ravel(), table.jobs.ravel() * 1e6], ["income", "jobs"], cells)

    def pymrio_type_1() -> np.ndarray:
        output = pymrio.calc_x(z, y)
        inverse = pymrio.calc_L(pymrio.calc_A(z, output))
        return np.append(inverse.sum(), pymrio.calc_M(pymrio.calc_S(f, output), inverse))

    ours, seconds = timed(lambda: Leontief(table).multipliers(), repeats=3)
    theirs, peer_seconds = timed(pymrio_type_1, repeats=3)
    gap = np.abs(ours["type_1"] / theirs - 1).max()
    task = f"Inverse and multipliers, {n_regions} × {n_sectors} (the peer: type I only)"
    return speed_row(task, seconds, "pymrio", peer_seconds, 1, f"within {gap:.0e}")


def rows(quick: bool) -> Iterator[Row]:
    yield equilibrium_row(*((3, 2) if quick else (12, 8)))
    for size in [(4, 3)] if quick else [(27, 8), (27, 12), (27, 20)]:
        yield scaling_row(*size)
    yield multipliers_row(*((4, 5) if quick else (27, 68)))


if __name__ == "__main__":
    main(rows)
