"""What the benchmarks share: a clock, a memory gauge and the table that they print."""

import argparse
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import astuple, dataclass
from typing import TypeVar

import psutil

T = TypeVar("T")


@dataclass(frozen=True)
class Row:
    """One line of the table. `agreement` says how close the two answers are."""

    task: str
    ours: str
    peer: str
    result: str
    target: str
    agreement: str


def timed(work: Callable[[], T], repeats: int = 1) -> tuple[T, float]:
    """The answer, and the wall-clock seconds of the fastest of `repeats` calls."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        answer = work()
        seconds.append(time.perf_counter() - start)
    return answer, min(seconds)


def resident_gb(*, shared_once: bool = False) -> float:
    """Resident memory of this process and its descendants.

    Args:
        shared_once: Count a page once however many of them share it. Slower, and Linux only.
    """
    total = 0
    for process in [psutil.Process(), *psutil.Process().children(recursive=True)]:
        with suppress(psutil.Error):
            memory = process.memory_full_info() if shared_once else process.memory_info()
            total += getattr(memory, "pss", memory.rss)
    return total / 1e9


def peak_gb(work: Callable[[], T]) -> tuple[T, float]:
    """The answer, and the highest `resident_gb` while it was computed, sampled every 20 ms."""
    samples = [resident_gb()]
    done = threading.Event()

    def sample() -> None:
        while not done.wait(0.02):
            samples.append(resident_gb())

    sampler = threading.Thread(target=sample)
    sampler.start()
    try:
        answer = work()
    finally:
        done.set()
        sampler.join()
    return answer, max(samples)


def speed_row(
    task: str, ours: float, peer: str, theirs: float, target: float, agreement: str
) -> Row:
    """A comparison whose target is to be `target` times as fast as the peer."""
    ratio = theirs / ours
    verdict = "met" if ratio >= target else "missed"
    return Row(
        task,
        f"{ours:.3g} s",
        f"{peer} {theirs:.3g} s",
        f"{ratio:.1f}×",
        f"{target:g}×, {verdict}",
        agreement,
    )


def main(rows: Callable[[bool], Iterable[Row]]) -> None:
    """Prints `rows(quick)` as a Markdown table, each row as soon as it is measured."""
    parser = argparse.ArgumentParser()
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that it runs")
    quick = parser.parse_args().quick
    print("| Task | Ours | Peer | Result | Target | Agreement |\n|---|---|---|---|---|---|")
    for row in rows(quick):
        print(f"| {' | '.join(astuple(row))} |", flush=True)
