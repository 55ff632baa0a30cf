"""Kills a run, its dbt or `fne ui` at random moments, and checks the snapshot after each.

python -m benchmarks.kills [KILLS] [SEED]

The inbox swings between two states, with and without one RAIS year. After a kill the snapshot
must equal the fresh build of one of them, and a last run must reach the right one.
"""

import random
import socket
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil

from benchmarks.harness import timed
from fne_platform.project import Project
from fne_platform_tests.projects import (
    assert_same_tables,
    command,
    dbt_of,
    fne,
    published,
    put,
    rais_year,
    tiny_project,
)

Tables = dict[str, pd.DataFrame]


def set_inbox(project: Project, with_extra_year: bool) -> None:
    path = put(project, "rais/rais_2025.csv", rais_year(2025))
    if not with_extra_year:
        path.unlink()


def state_of(project: Project, fresh: dict[bool, Tables]) -> bool:
    tables = published(project)
    for state, expected in fresh.items():
        with suppress(AssertionError):
            assert_same_tables(tables, expected)
            return state
    raise SystemExit("The snapshot is neither the old one nor the new one.")


def kill_once(project: Project, victim: str, delay: float) -> bool:
    """Whether there was still something to kill."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    words = ("ui", "--port", port) if victim == "ui" else ("run",)
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = psutil.Popen(command("-C", project.root, *words), **quiet)
    targets = [dbt_of(process)] if victim == "dbt" else []
    time.sleep(delay)
    if process.poll() is not None:
        return False
    if victim != "dbt":
        # A killed run leaves its dbt behind; the UI's whole family goes, as in a power cut.
        targets = [process, *(process.children(recursive=True) if victim == "ui" else ())]
    alive = [target for target in targets if target.is_running()]
    for target in alive:
        with suppress(psutil.Error):
            target.kill()
    process.wait()
    return bool(alive)


def main(kills: int = 50, seed: int = 0) -> None:
    rng = random.Random(seed)
    with tempfile.TemporaryDirectory() as folder:
        fresh = {}
        for state in (False, True):
            project = tiny_project(Path(folder) / str(state))
            set_inbox(project, state)
            _, seconds = timed(lambda: fne("-C", project.root, "run"))  # noqa: B023
            fresh[state] = published(project)

        longest_delay = {"run": 0.7 * seconds, "dbt": 0.2 * seconds, "ui": 1.5 * seconds}
        done: Counter[str] = Counter()
        while done.total() < kills:
            wanted = not state_of(project, fresh)
            set_inbox(project, wanted)
            victim = rng.choices(list(longest_delay), weights=(7, 2, 1))[0]
            done[victim] += kill_once(project, victim, rng.uniform(0, longest_delay[victim]))
            state_of(project, fresh)
            print(f"{done.total()} kills: {dict(done)}", file=sys.stderr)
        fne("-C", project.root, "run")
        assert_same_tables(published(project), fresh[wanted])
    print(f"{dict(done)}: the snapshot was whole after each kill, and the last run finished.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
