"""DEA against a loop of `scipy.optimize.linprog`, on simulated units."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from benchmarks.harness import Row, main, peak_gb, speed_row, timed
from fne_platform.methods import dea

PEER = "linprog loop"
LEVERAGES_CHECKED = 3


def simulate(
    count: int, n_inputs: int, n_outputs: int
) -> tuple[pd.DataFrame, dict[str, list[str]]]:
    """Units of very different sizes, with money in reais, behind a concave frontier."""
    random = np.random.default_rng(0)
    x = random.lognormal(17, 1.2, (count, 1)) * random.lognormal(0, 0.5, (count, n_inputs))
    best = np.exp(0.8 * np.log(x).mean(axis=1, keepdims=True))
    efficiency = np.exp(-np.abs(random.normal(0, 0.5, (count, 1))))
    y = best * efficiency * random.lognormal(0, 0.3, (count, n_outputs))
    inputs, outputs = [f"x{i}" for i in range(n_inputs)], [f"y{i}" for i in range(n_outputs)]
    data = pd.DataFrame(np.hstack([x, y]), columns=inputs + outputs)
    return data, {"inputs": inputs, "outputs": outputs}


def linprog_scores(data: pd.DataFrame, inputs: list[str], outputs: list[str]) -> np.ndarray:
    """Output-oriented scores under variable returns, one whole programme for each unit."""
    x, y = ((data[names] / data[names].mean()).to_numpy() for names in (inputs, outputs))
    cost = np.r_[-1.0, np.zeros(len(data))]
    rows = np.column_stack([np.zeros(len(inputs + outputs)), np.vstack([x.T, -y.T])])
    scores = np.empty(len(data))
    for k in range(len(data)):
        rows[len(inputs) :, 0] = y[k]
        limit = np.r_[x[k], np.zeros(len(outputs))]
        scores[k] = -1 / linprog(cost, rows, limit, [cost + 1], [1]).fun
    return scores


def leverage_gap(data: pd.DataFrame, names: dict[str, list[str]], table: pd.DataFrame) -> float:
    """The error in the largest leverages, against scoring everyone again without the unit."""
    gaps = []
    for unit, leverage in table["leverage"].nlargest(LEVERAGES_CHECKED).items():
        again = dea(data.drop(unit), **names, leverage="none").table["efficiency"].to_numpy()
        change = again - table["efficiency"].drop(unit).to_numpy()
        gaps.append(abs(np.sqrt(np.mean(change**2)) - leverage))
    return max(gaps)


def rows(quick: bool) -> Iterator[Row]:
    count, many = (100, 300) if quick else (2_000, 20_000)

    # Memory comes first, before the other tasks have grown the process.
    data, names = simulate(many, 1, 2)
    (result, seconds), peak = peak_gb(lambda: timed(partial(dea, data, **names)))
    yield Row(
        f"DEA with exact leverage, {many:,} units, 1 input × 2 outputs",
        f"{seconds:.3g} s",
        "",
        f"{peak:.2f} GB",
        f"under 1 GB, {'met' if peak < 1 else 'missed'}",
        f"{result.table['efficiency'].count():,} scored",
    )

    for n_inputs, n_outputs in ((1, 2), (3, 2)):
        data, names = simulate(count, n_inputs, n_outputs)
        shape = f"{count:,} units, {n_inputs} in × {n_outputs} out"
        expected, theirs = timed(partial(linprog_scores, data, **names))

        result, ours = timed(partial(dea, data, **names, leverage="none"), repeats=3)
        gap = np.abs(result.table["efficiency"].to_numpy() - expected).max()
        task = f"DEA with slacks and scale efficiency, {shape}"
        yield speed_row(task, ours, PEER, theirs, 25, f"scores within {gap:.0e}")

        result, ours = timed(partial(dea, data, **names))
        agreement = f"within {leverage_gap(data, names, result.table):.0e} of leaving units out"
        yield speed_row(f"The same with exact leverage, {shape}", ours, PEER, theirs, 1, agreement)


if __name__ == "__main__":
    main(rows)
