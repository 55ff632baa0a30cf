"""RAIS files: identified worker rows in both header families, and firm aggregates."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from fne_platform.demo.files import write_brazilian_csv
from fne_platform.demo.firms import Firms
from fne_platform.demo.identities import cnpjs, cpfs
from fne_platform.demo.prices import YEARS

# For each year written as worker rows: the file's name, and its header for each of our columns.
WORKER_FILES = {
    2009: (
        "NORDESTE2009ID.TXT",
        {
            "municipality": "MUNICIPIO",
            "active": "EMP EM 31/12",
            "grade": "GR INSTRUCAO",
            "pay": "REM MED (R$)",
            "born": "DT NASCIMENT",
            "cpf": "CPF",
            "cnpj": "IDENTIFICAD",
            "root": "RADIC CNPJ",
            "name": "NOME",
            "cnae": "CLAS CNAE 20",
        },
    ),
    2018: (
        "RAIS_VINC_ID_NORDESTE_2018.txt",
        {
            "municipality": "Município",
            "active": "Vínculo Ativo 31/12",
            "grade": "Escolaridade após 2005",
            "pay": "Vl Remun Média Nom",
            "age": "Idade",
            "cpf": "CPF",
            "cnpj": "CNPJ / CEI",
            "root": "CNPJ Raiz",
            "name": "Nome Trabalhador",
            "cnae": "CNAE 2.0 Classe",
            "subsector": "IBGE Subsetor",
        },
    ),
}
ENDED_LINKS_PER_JOB = 0.25


def write_rais(folder: Path, firms: Firms, *, with_workers: bool) -> None:
    """Writes one batch of firms: as aggregates, but for the years of the worker files if asked."""
    panel = _firm_years(firms)
    worker_files = WORKER_FILES if with_workers else {}
    for year, (name, headers) in worker_files.items():
        workers = _workers(panel[panel["year"] == year], year)
        write_brazilian_csv(folder / name, {headers[ours]: workers[ours] for ours in headers})
    name = f"firms_from_{firms.traits.index[0]:07d}.csv"
    _write_aggregates(folder / name, panel[~panel["year"].isin(worker_files)])


def _firm_years(firms: Firms) -> pd.DataFrame:
    firm, year = np.nonzero(firms.is_open)
    traits = firms.traits[["municipality", "subsector", "cnae", "age", "grade"]]
    traits = traits.assign(cnpj=cnpjs(traits.index.to_numpy()))
    jobs = firms.observed.jobs[firm, year]
    return (
        traits.iloc[firm]
        .reset_index(drop=True)
        .assign(
            year=YEARS[year],
            jobs=jobs,
            links=jobs + (ENDED_LINKS_PER_JOB * jobs).astype(int),
            mean_wage_cents=firms.observed.mean_wage_cents[firm, year],
        )
    )


def _write_aggregates(path: Path, panel: pd.DataFrame) -> None:
    columns = panel[["cnpj", "year", "municipality", "subsector", "cnae", "jobs", "links"]].assign(
        wage_bill_brl=panel["jobs"] * panel["mean_wage_cents"] / 100,
        links_wage_bill_brl=panel["links"] * panel["mean_wage_cents"] / 100,
        mean_age_years=panel["age"],
        mean_schooling_grade=panel["grade"],
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    # Arrow writes these millions of rows several times faster than pandas.
    pyarrow.csv.write_csv(pa.Table.from_pandas(columns, preserve_index=False), path)


def _workers(panel: pd.DataFrame, year: int) -> pd.DataFrame:
    """One row for each link, which sum back to the firm's totals to the centavo."""
    links = panel.loc[panel.index.repeat(panel["links"])]
    rank = links.groupby(level=0).cumcount().to_numpy()
    links = links.reset_index(drop=True)
    jobs = links["jobs"]
    active = rank < jobs
    # Steps above and below the firm's mean, which cancel among its active workers.
    step = (2 * rank - jobs + 1).where(active, 0)
    age = links["age"] + step.clip(-10, 10)
    wage = links["mean_wage_cents"]
    return links.assign(
        active=active.astype(int),
        pay=(wage + step * (wage // (3 * jobs))) / 100,
        grade=links["grade"] + np.sign(step),
        age=age,
        born="0107" + (year - age).astype(str),
        root=links["cnpj"].str[:8],
        cpf=cpfs(len(links)),
        name="PESSOA FICTÍCIA",
    )
