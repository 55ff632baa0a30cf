"""The synthetic estimators against diff-diff and statspai, and the wind-farm study."""

import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Row, main, peak_gb, speed_row, timed
from fne_platform.methods import generalized_synthetic_control, synthetic_control, synthetic_did
from fne_platform.project import Project

CHECKOUT = Path(__file__).resolve().parents[1]
SHARED = CHECKOUT.parent / "shared"
WIND_FARM_FILES = ("br_ibge_pib_municipio.csv.gz", "ibge_populacao_2000_2024.csv.gz")
WIND_FARM_GB = 2


def proposition_99(reps: int) -> Row:
    from diff_diff import SyntheticDiD

    data = pd.read_csv(SHARED / "reference/sdid_prop99/data.csv")
    data["california"] = data.groupby("state")["treated"].transform("max")
    later = sorted(data.loc[data["treated"] == 1, "year"])
    columns = {"outcome": "packs", "unit": "state", "time": "year"}
    ours, our_time = timed(lambda: synthetic_did(data, **columns, treated="treated", reps=reps), 3)
    peer = SyntheticDiD(variance_method="placebo", n_bootstrap=reps, seed=0)
    theirs, their_time = timed(
        lambda: peer.fit(data, **columns, treatment="california", post_periods=later), 3
    )
    att = ours.table.iloc[0]
    return speed_row(
        f"Synthetic DiD, Proposition 99, {reps} placebos (ours fits each of the 38 once)",
        our_time,
        "diff-diff",
        their_time,
        5,
        f"{att.estimate:.3f} ({att.std_error:.2f}) against {theirs.att:.3f} ({theirs.se:.2f})",
    )


def factor_model(reps: int, covariates: list[str]) -> Row:
    from statspai import gsynth

    data = pd.read_csv(SHARED / "reference/gsynth_simdata/data.csv")
    columns = {"outcome": "Y", "unit": "id", "time": "time"}
    ours, our_time = timed(
        lambda: generalized_synthetic_control(
            data, **columns, treated="D", covariates=covariates, reps=reps
        ),
        3,
    )
    theirs, their_time = timed(
        lambda: gsynth(
            data, **columns, treat="D", covariates=covariates or None, n_boot=reps, seed=0
        ),
        2,
    )
    att = ours.table.iloc[0]
    return speed_row(
        f"Generalized synthetic control, 50 × 30, {len(covariates)} covariates, {reps} draws",
        our_time,
        "statspai",
        their_time,
        3,
        f"{att.estimate:.5f} ({att.std_error:.2f}) against {theirs.estimate:.5f} ({theirs.se:.2f})",
    )


def donor_panel(donors: int, periods: int = 25, start: int = 18) -> pd.DataFrame:
    """Four characteristics drive the outcome. The treated unit, the first, is an ordinary one."""
    rng = np.random.default_rng(0)
    traits = rng.normal(size=(donors + 1, 4))
    outcome = 20 + traits @ rng.normal(size=(4, periods)).cumsum(axis=1)
    outcome += rng.normal(0, 0.5, outcome.shape)
    unit, period = np.indices(outcome.shape).reshape(2, -1)
    treated = ((unit == 0) & (period >= start)).astype(int)
    columns = {f"x{k}": traits[unit, k] for k in range(traits.shape[1])}
    y = outcome.ravel() + 2 * treated
    return pd.DataFrame({"unit": unit, "period": period, "treated": treated, "y": y, **columns})


def many_donors(donors: int) -> Row:
    from diff_diff import SyntheticControl

    data = donor_panel(donors)
    columns, traits = (
        {"outcome": "y", "unit": "unit", "time": "period"},
        list(data.filter(like="x")),
    )
    ours, our_time = timed(
        lambda: synthetic_control(data, **columns, treated="treated", covariates=traits, reps=0), 3
    )
    theirs, their_time = timed(
        lambda: SyntheticControl(seed=0).fit(
            data, **columns, treatment="treated", predictors=traits
        )
    )
    (error,) = ours.details["fits"]["pre_rmspe"]
    return speed_row(
        f"Synthetic control, {donors} donors",
        our_time,
        "diff-diff",
        their_time,
        50,
        f"RMSPE before treatment {error:.3g} against {theirs.pre_rmspe:.3g}",
    )


def wind_farms(quick: bool) -> Row:
    """`fne run` on the example, on two workers, with one preset and every donor as a placebo."""
    settings = (CHECKOUT / "examples/wind-farms/fne.toml").read_text(encoding="utf-8")
    changes = {'"both"': '"recommended"', "reps = 100": f"reps = {2 if quick else 6000}"}
    if quick:
        changes["clusters = 9"] = "clusters = 1"
    for shipped, changed in changes.items():
        settings = settings.replace(shipped, changed)
    with tempfile.TemporaryDirectory() as folder:
        project = Project.create(Path(folder))
        project.settings_file.write_text(f"{settings}\n[compute]\nworkers = 2\n", encoding="utf-8")
        for name in WIND_FARM_FILES:
            shutil.copy(SHARED / "data/municipal" / name, project.inbox / "municipal")

        def fne(*arguments: str) -> str:
            command = [sys.executable, "-m", "fne_platform", "-C", folder, *arguments]
            return subprocess.run(command, check=True, capture_output=True, encoding="utf-8").stdout

        (_, peak), seconds = timed(lambda: peak_gb(lambda: fne("run")))
        placebos = int(fne("sql", "SELECT count(*) FROM results.case_placebos").split()[-1])
    return Row(
        f"The wind-farm study by `fne run`, one preset, all {placebos:,} placebos",
        f"{seconds:.0f} s",
        "",
        f"{peak:.2f} GB",
        f"{WIND_FARM_GB} GB, {'met' if peak < WIND_FARM_GB else 'missed'}",
        "",
    )


def rows(quick: bool) -> Iterator[Row]:
    warnings.simplefilter("ignore")
    reps = 5 if quick else 200
    yield proposition_99(reps)
    yield factor_model(reps, [])
    yield factor_model(reps, ["X1", "X2"])
    yield many_donors(10 if quick else 500)
    yield wind_farms(quick)


if __name__ == "__main__":
    main(rows)
