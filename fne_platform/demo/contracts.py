"""The fund's lending: the confidential single contracts, and the open municipal sums."""

from pathlib import Path

import numpy as np
import pandas as pd

from fne_platform.demo.files import write_brazilian_csv
from fne_platform.demo.firms import Backdrop, Firms
from fne_platform.demo.identities import cnpjs, cpfs, mistyped
from fne_platform.demo.municipalities import LINES
from fne_platform.demo.prices import YEARS

REPEAT_RATE = 0.25
# Firm numbers from here on belong to no firm in RAIS.
FIRST_STRANGER = 50_000_000

PURPOSE_LABELS = {"working_capital": "Capital de Giro", "investment": "Investimento"}
SIZE_LABELS = {"micro_small": "Pequeno", "medium": "Médio", "large": "Grande"}
SECTOR_LABELS = {
    "farming": "Rural",
    "industry": "Industrial",
    "construction": "Industrial",
    "commerce": "Comércio e Serviços",
    "services": "Comércio e Serviços",
    "commerce_services": "Comércio e Serviços",
}


def draw_contracts(firms: Firms, prices: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """Each borrower's first contract and its later ones, and some that will find no firm."""
    cohort = firms.traits[["cohort"]].to_numpy()
    again = (cohort < YEARS) & (rng.random(firms.is_open.shape) < REPEAT_RATE)
    firm, year = np.nonzero(firms.is_open & ((cohort == YEARS) | again))
    loans = firms.traits.iloc[firm]
    markup = loans["loan_markup"] + loans["loan_drift"] * (YEARS[year] - YEARS.mean())
    ln_amount = rng.normal(10 + 0.6 * loans["ln_jobs"] + loans["dose"] + markup, 0.2)
    loans = loans.assign(
        borrower=cnpjs(loans.index.to_numpy()),
        year=YEARS[year],
        amount_brl=np.exp(ln_amount) * prices[year],
    )
    strangers, typos = (
        loans.sample(int(np.ceil(share * len(loans))), random_state=rng) for share in (0.04, 0.01)
    )
    strangers["borrower"] = cnpjs(FIRST_STRANGER + strangers.index.to_numpy())
    typos["borrower"] = mistyped(typos["borrower"].to_numpy())
    return _contract_rows(pd.concat([loans, strangers, typos], ignore_index=True), rng)


def draw_personal_contracts(backdrop: Backdrop, rng: np.random.Generator) -> pd.DataFrame:
    """Small loans to farmers who have no firm.

    Every state has some in every year: where single contracts are missing, the far larger
    municipal sums would stand in for them.
    """
    homes = backdrop.places.groupby("state").sample(3, random_state=rng)[["municipality", "state"]]
    years = pd.DataFrame({"year": YEARS, "prices": backdrop.prices})
    loans = homes.merge(years, how="cross").merge(LINES.query("sector == 'farming'"), how="cross")
    loans = loans.assign(
        borrower=cpfs(len(loans)),
        size="micro_small",
        amount_brl=loans["prices"] * rng.lognormal(8.5, 0.6, len(loans)),
    )
    return _contract_rows(loans, rng)


def _contract_rows(loans: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    days = pd.to_timedelta(rng.integers(365, size=len(loans)), unit="D")
    dates = pd.to_datetime(loans["year"], format="%Y") + days
    return pd.DataFrame(
        {
            "CpfCnpj": loans["borrower"],
            "Cliente": "CLIENTE FICTÍCIO",
            "DataContratacao": dates.dt.strftime("%d/%m/%Y"),
            "Fonte": "FNE",
            **_description(loans, rng),
            "ValorContratado": loans["amount_brl"],
        }
    )


def _description(loans: pd.DataFrame, rng: np.random.Generator) -> dict[str, pd.Series]:
    """The columns that both files have: where, what for and on what terms."""
    invests = loans["purpose"] == "investment"
    rate = 11 - 0.25 * (loans["year"] - YEARS[0]) - 2 * invests + rng.normal(0, 0.5, len(loans))
    return {
        "UF": loans["state"],
        "CD_MUN_IBGE": loans["municipality"],
        "PORTE": loans["size"].map(SIZE_LABELS),
        "SETOR": loans["sector"].map(SECTOR_LABELS),
        "PROGRAMA": loans["programme"],
        "FINALIDADE": loans["purpose"].map(PURPOSE_LABELS),
        "NUM_CNAE": loans["cnae"],
        "TaxaJurosAA": rate,
        "Prazo Carência": (1 + 3 * invests) * rng.integers(3, 10, len(loans)),
    }


def write_contracts(folder: Path, batches: list[pd.DataFrame]) -> None:
    write_brazilian_csv(folder / "operacoes_de_credito.csv", pd.concat(batches))


def write_municipal_sums(
    folder: Path, places: pd.DataFrame, lending_brl: np.ndarray, rng: np.random.Generator
) -> None:
    cells = pd.merge(LINES, places[["municipality", "state"]], how="cross")
    cells = cells.merge(pd.DataFrame({"year": YEARS}), how="cross")
    amounts = lending_brl.ravel()
    columns = {
        "ANO": cells["year"],
        **_description(cells, rng),
        "QTDE": 1 + rng.poisson(amounts / 40_000),
        "VALOR CONTRATADO": amounts,
    }
    write_brazilian_csv(folder / f"FNE - Contratacoes {YEARS[0]} a {YEARS[-1]}.csv", columns)
