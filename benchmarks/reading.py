"""A simulated Latin-1 RAIS file of 1 GB becomes firm rows, against bare DuckDB doing the same sum.

Set FNE_BENCH_LARGE=1 to add the memory taken by 50 million rows; that needs 11 GB of disk.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from benchmarks.harness import Row, main, peak_gb, resident_gb, timed
from fne_platform.schemas.raw_firms import RAIS
from fne_platform.settings import Settings
from fne_platform.sources.catalog import read_validated, source_named
from fne_platform.sources.identifiers import check_digits
from fne_platform.sources.reader import municipality_names
from fne_platform.sources.source import InboxFile

WORKERS_PER_FIRM = 20
ROWS_AT_ONCE = 250_000
OTHER_COLUMNS = 34
TIME_LIMIT = 2
MEMORY_LIMIT_GB = 2
HEADER = (
    "CNPJ / CEI;Município;CNAE 2.0 Classe;IBGE Subsetor;Vínculo Ativo 31/12;Idade;"
    "Escolaridade após 2005;Vl Remun Média Nom;Nome Trabalhador;"
    + ";".join(f"Outra {number}" for number in range(OTHER_COLUMNS))
)
BARE_SUM = """
    SELECT "CNPJ / CEI", "Município", "CNAE 2.0 Classe", "IBGE Subsetor",
        count(*) AS links, sum(pay) AS links_wage_bill_brl,
        count(*) FILTER (active) AS jobs, sum(pay) FILTER (active) AS wage_bill_brl,
        avg("Idade"::INT) FILTER (active), avg("Escolaridade após 2005"::INT) FILTER (active)
    FROM (
        SELECT *, "Vínculo Ativo 31/12" = '1' AS active,
            replace("Vl Remun Média Nom", ',', '.')::DOUBLE AS pay
        FROM read_csv(?, delim = ';', encoding = 'latin-1', header = true, all_varchar = true)
    )
    GROUP BY ALL
"""


def write_workers(path: Path, count: int) -> None:
    """Workers in random order, which is the hardest for a sum by firm."""
    rng = np.random.default_rng(0)
    firms = count // WORKERS_PER_FIRM
    bases = pd.Series(10_000_000 + 29 * np.arange(firms)).astype(str) + "0001"
    places = rng.choice([code // 10 for code in municipality_names() if 21e5 < code < 30e5], firms)
    employers = (bases + check_digits(bases) + ";" + places.astype(str) + ";47113;16").tolist()
    rest = "JOÃO DA CONCEIÇÃO FICTÍCIO" + ";000" * OTHER_COLUMNS
    with path.open("w", encoding="latin-1", newline="\r\n") as file:
        file.write(HEADER + "\n")
        for start in range(0, count, ROWS_AT_ONCE):
            size = min(ROWS_AT_ONCE, count - start)
            draws = rng.integers([0, 0, 18, 1, 80_000], [firms, 4, 66, 12, 900_000], (size, 5))
            file.writelines(
                f"{employers[firm]};{int(stays > 0)};{age};{grade:02d};"
                f"{cents // 100},{cents % 100:02d};{rest}\n"
                for firm, stays, age, grade, cents in draws.tolist()
            )


def read_firms(path: Path) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as scratch:
        file = InboxFile(path, path.name, Settings(), b"benchmark", Path(scratch))
        return read_validated(source_named("rais"), file).tables[RAIS]


def memory_row(path: Path, task: str) -> Row:
    """In a fresh process, so that nothing read before counts."""
    code = "import pathlib, sys, benchmarks.reading as b; b.read_firms(pathlib.Path(sys.argv[1]))"
    before = resident_gb()
    _, peak = peak_gb(lambda: subprocess.run([sys.executable, "-c", code, path], check=True))
    verdict = "met" if peak - before < MEMORY_LIMIT_GB else "missed"
    used = f"{peak - before:.2f} GB"
    return Row(f"{task}, memory", used, "", used, f"under {MEMORY_LIMIT_GB} GB, {verdict}", "")


def rows(quick: bool) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "CE2015ID.txt"
        count = 50_000 if quick else 5_000_000
        write_workers(path, count)
        task = f"RAIS to firms, {count:,} rows, {path.stat().st_size / 1e9:.2f} GB"
        ours, seconds = timed(lambda: read_firms(path), repeats=2)
        bare, bare_seconds = timed(lambda: duckdb.execute(BARE_SUM, [str(path)]).df(), repeats=2)
        gap = max(
            np.abs(np.sort(ours[name].to_numpy(float)) - np.sort(bare[name].fillna(0))).max()
            for name in ("jobs", "links", "wage_bill_brl", "links_wage_bill_brl")
        )
        ratio = seconds / bare_seconds
        yield Row(
            task,
            f"{seconds:.3g} s",
            f"bare DuckDB {bare_seconds:.3g} s",
            f"{ratio:.2f}× its time",
            f"at most {TIME_LIMIT}×, {'met' if ratio <= TIME_LIMIT else 'missed'}",
            f"jobs and wage bills of {len(ours):,} firms within {gap:.0e}",
        )
        yield memory_row(path, task)
        if os.environ.get("FNE_BENCH_LARGE"):
            write_workers(path, 10 * count)
            yield memory_row(path, f"RAIS to firms, {10 * count:,} rows")


if __name__ == "__main__":
    main(rows)
