"""From files to the report on the demo's world: time and peak memory by stage.

python -m benchmarks.whole_run [FIRMS ...]
"""

import re
import subprocess
import sys
import tempfile
import threading
import time
from collections import defaultdict
from pathlib import Path

import pandas as pd

from benchmarks.harness import resident_gb, timed
from fne_platform.demo.files import write_brazilian_csv

SIZES = (100_000, 1_000_000)
HEADER = "Seconds | Peak GB | With shared pages counted in each process"
FNE = [sys.executable, "-m", "fne_platform"]
# With any credit and the two purposes, these make the official grid's 19 treatments.
PROGRAMMES = (
    *("AGRIN", "AQUIPESCA", "COMÉRCIO E SERVIÇOS", "INDUSTRIAL", "IRRIGAÇÃO", "MPE", "OUTROS"),
    *("PROATUR", "RURAL", "SECA", "VERDE", "PRODETEC", "PRODIN", "PROGER", "PROINFRA", "PROMICRO"),
)
STAGE_OF_LINE = {
    r"Reading ": "reading",
    r"Building the panels": "dbt and checks",
    r"Running efficacy/(quantile|dose_response)": "efficacy, beyond the mean",
    r"Running efficacy/": "efficacy, the grid",
    r"Running (effectiveness|efficiency|returns|diagnostics)/": r"\1",
    r"Running ": "case studies",
    r"Publishing": "snapshot",
    r"Writing the report": "report",
}


def write_project(project: Path, firms: int) -> None:
    """The demo's files, with each borrower moved to one of the `PROGRAMMES`."""
    write = [*FNE, "demo", str(project), "--firms", str(firms), "--no-run"]
    subprocess.run(write, check=True, stdout=subprocess.DEVNULL)
    path = project / "inbox/contracts/operacoes_de_credito.csv"
    contracts = pd.read_csv(path, sep=";", encoding="latin-1", dtype=str)
    borrowers, _ = pd.factorize(contracts["CpfCnpj"])
    programmes = pd.Categorical.from_codes(borrowers % len(PROGRAMMES), PROGRAMMES)
    write_brazilian_csv(path, contracts.assign(PROGRAMA=programmes))


def stage_of(line: str) -> str | None:
    for pattern, stage in STAGE_OF_LINE.items():
        if found := re.match(r"\S+ " + pattern, line):
            return found.expand(stage)
    return None


def measure_run(project: Path) -> dict[str, tuple[float, float, float]]:
    """The `HEADER` figures of each stage, which the run's progress lines delimit."""
    seconds: dict[str, float] = defaultdict(float)
    peaks: dict[str, float] = defaultdict(float)
    summed: dict[str, float] = defaultdict(float)
    stage = "starting"
    run = subprocess.Popen(
        [*FNE, "-C", str(project), "run"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        encoding="utf-8",
    )

    def follow() -> None:
        nonlocal stage
        for line in run.stderr or ():
            print(line, end="", file=sys.stderr)
            stage = stage_of(line) or stage

    threading.Thread(target=follow).start()
    sampled = time.perf_counter()
    while run.poll() is None:
        time.sleep(0.2)
        peaks[stage] = max(peaks[stage], resident_gb(shared_once=True))
        summed[stage] = max(summed[stage], resident_gb())
        now = time.perf_counter()
        seconds[stage] += now - sampled
        sampled = now
    if run.returncode:
        raise SystemExit("The run failed.")
    return {name: (seconds[name], peaks[name], summed[name]) for name in seconds}


def main() -> None:
    for firms in [int(size) for size in sys.argv[1:]] or SIZES:
        with tempfile.TemporaryDirectory() as folder:
            write_project(Path(folder), firms)
            stages = measure_run(Path(folder))
            again = [*FNE, "-C", folder, "run"]
            _, idle = timed(lambda: subprocess.run(again, check=True, capture_output=True))  # noqa: B023
        times, peaks, sums = zip(*stages.values(), strict=True)
        stages["all"] = sum(times), max(peaks), max(sums)
        print(f"\n| {firms:,} firms | {HEADER} |\n|---|---|---|---|")
        for name, (seconds, peak, summed) in stages.items():
            print(f"| {name} | {seconds:.0f} | {peak:.1f} | {summed:.1f} |")
        print(f"| a run with nothing to do | {idle:.1f} | | |", flush=True)


if __name__ == "__main__":
    main()
