"""`python -m validation [TOPIC ...]` prints the tables of docs/trust.md."""

import argparse

from joblib import cpu_count, parallel_config

from validation import coverage, discoveries, grades

TOPICS = {
    "panel": (coverage.HEADER, coverage.panel),
    "distribution": (coverage.HEADER, coverage.distribution),
    "synthetic": (coverage.HEADER, coverage.synthetic),
    "frontier": (coverage.HEADER, coverage.frontier),
    "grades": (grades.HEADER, grades.grades),
    "discoveries": (discoveries.HEADER, discoveries.discoveries),
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m validation", description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=", ".join(TOPICS))
    parser.add_argument("--draws", type=int, default=500, help="simulated data sets for each row")
    parser.add_argument("--workers", type=int, default=cpu_count(), help="changes no figure")
    args = parser.parse_args()
    if unknown := set(args.topics) - TOPICS.keys():
        parser.error(f"no topic {min(unknown)}; choose among {', '.join(TOPICS)}")

    shown = None
    with parallel_config(n_jobs=args.workers):
        for topic in args.topics or TOPICS:
            header, rows = TOPICS[topic]
            if header != shown:
                print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
                shown = header
            for row in rows(args.draws):
                print(row, flush=True)


if __name__ == "__main__":
    main()
