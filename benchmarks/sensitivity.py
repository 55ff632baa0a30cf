"""Rambachan-Roth intervals under relative magnitudes, against moderndid."""

from collections.abc import Iterator

import numpy as np
from moderndid.didhonest import compute_conditional_cs_rm

from benchmarks.harness import Row, main, timed
from fne_platform.methods.diagnostics.path import EventPath
from fne_platform.methods.diagnostics.sensitivity import robust_interval
from fne_platform_tests.methods.diagnostics.paths import example_path


def peer_interval(path: EventPath, magnitude: float, points: int) -> tuple[float, float, float]:
    """Its ends, and the step of the grid on which they were sought."""
    n_pre = int(path.before.sum())
    # moderndid takes each lead as a level, measured from the last period before treatment.
    to_levels = np.eye(len(path.times))
    to_levels[:n_pre, :n_pre] = -np.triu(np.ones((n_pre, n_pre)))
    estimate, _ = path.mean(path.weights)
    radius = 0.3 + 0.7 * magnitude
    found = compute_conditional_cs_rm(
        to_levels @ path.effects,
        to_levels @ path.covariance @ to_levels.T,
        n_pre,
        len(path.times) - n_pre,
        l_vec=path.weights[n_pre:],
        m_bar=magnitude,
        grid_points=points,
        grid_lb=estimate - radius,
        grid_ub=estimate + radius,
        seed=0,
    )
    accepted = np.asarray(found["grid"])[np.asarray(found["accept"]) > 0]
    return accepted.min(), accepted.max(), 2 * radius / (points - 1)


def rows(quick: bool) -> Iterator[Row]:
    path = example_path()
    peer_interval(path, 1.0, points=3)  # Its first call compiles.
    for magnitude in (1.0,) if quick else (0.5, 1.0, 2.0):
        (low, high), ours = timed(lambda m=magnitude: robust_interval(path, m), repeats=3)
        peer, theirs = timed(lambda m=magnitude: peer_interval(path, m, 21 if quick else 201))
        agreement = (
            f"[{low:.3f}, {high:.3f}] against [{peer[0]:.3f}, {peer[1]:.3f}], "
            f"whose grid has steps of {peer[2]:.3f}"
        )
        task = f"Rambachan-Roth, M = {magnitude:g}"
        ratio = f"{theirs / ours:,.0f}×"
        yield Row(task, f"{ours:.3g} s", f"moderndid {theirs:.3g} s", ratio, "none", agreement)


if __name__ == "__main__":
    main(rows)
