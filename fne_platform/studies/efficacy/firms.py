"""The firm panel as each preset sees it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow

from fne_platform.methods.layout import Loss
from fne_platform.schemas.fields import SIZES
from fne_platform.settings.base import Preset
from fne_platform.studies.step import MissingInput, StepContext

OUTCOMES = ("ln_jobs", "ln_wage_bill", "ln_mean_wage")
CONTROLS = ("state", "size", "sector", "schooling")
SECTOR_GROUPS = {
    "primary": ("farming",),
    "secondary": ("industry", "construction"),
    "tertiary": ("commerce", "services"),
}
SAMPLES = (
    "all",
    *SECTOR_GROUPS,
    *SIZES,
    *(f"{group}/{size}" for group in SECTOR_GROUPS for size in SIZES),
)

_CREDIT = "SELECT * FROM core.contracts WHERE firm IS NOT NULL AND amount_brl > 0"
_IN_SCOPE = """
    SELECT * FROM core.firm_year
    WHERE list_contains($states, state) AND year BETWEEN $first_year AND $last_year
"""
# Where no contract names a borrower, financed firms would pass for controls.
_COVERED = "state IN (SELECT state FROM core.contracts WHERE firm IS NOT NULL)"

# Firms are numbered in the order of their data, since that of their pseudonyms changes with the
# key, and with it every draw and the last digit of every sum.
_NUMBER_FIRMS = f"""
    CREATE OR REPLACE TEMP TABLE efficacy_firms AS
    WITH firms AS (
        SELECT
            firm,
            arg_min(state, year) AS state,
            arg_min(size, year) AS size,
            arg_min_null(sector, year) AS sector,
            arg_min_null(mean_schooling_grade, year) AS schooling,
            bit_xor(hash(year, municipality, jobs, wage_bill_brl, fne_brl)) AS history
        FROM ({_IN_SCOPE}) WHERE {_COVERED} GROUP BY firm
    ),
    credit AS (
        SELECT firm, sum(hash(year, purpose, programme, amount_brl)) AS contracts
        FROM ({_CREDIT}) GROUP BY firm
    )
    SELECT
        firms.*,
        row_number() OVER (ORDER BY state, size, sector, schooling, history, contracts) - 1 AS code
    FROM firms LEFT JOIN credit USING (firm)
"""
_PANEL = f"""
    WITH years AS (
        SELECT
            *,
            nullif(if($every_link, links, jobs), 0) AS workers,
            nullif(if($every_link, links_wage_bill_real_brl, wage_bill_real_brl), 0) AS wages
        FROM ({_IN_SCOPE}) WHERE {_COVERED}
    )
    SELECT
        code::INTEGER AS firm,
        year::SMALLINT AS year,
        ln(workers) AS ln_jobs,
        if(workers IS NULL, NULL, ln(wages)) AS ln_wage_bill,
        ln(wages / workers) AS ln_mean_wage,
        if($at_first, first.state, years.state) AS state,
        if($at_first, first.size, years.size) AS size,
        coalesce(if($at_first, first.sector, years.sector), 'unknown') AS sector,
        if($at_first, first.schooling, mean_schooling_grade) AS schooling
    FROM years JOIN efficacy_firms AS first USING (firm)
    ORDER BY code, year
"""
_FIRST_YEARS = f"""
    SELECT treatment, code, min(year) AS year
    FROM (
        SELECT code, year, unnest([
            'any', 'purpose:' || coalesce(purpose, ''), 'programme:' || coalesce(programme, '')
        ]) AS treatment
        FROM ({_CREDIT}) JOIN efficacy_firms USING (firm)
    )
    GROUP BY ALL ORDER BY ALL
"""
_COVERAGE = f"""
    SELECT
        count(*) AS n_rows,
        count(*) FILTER (NOT covered) AS uncovered_rows,
        count(DISTINCT firm) AS n_firms,
        count(*) FILTER (covered AND (links IS NULL OR (
            links_wage_bill_brl IS NULL AND wage_bill_brl IS NOT NULL
        ))) = 0 AS has_links
    FROM (SELECT *, {_COVERED} AS covered FROM ({_IN_SCOPE}))
"""


@dataclass(frozen=True)
class Firms:
    """The panel of a preset.

    Attributes:
        frame: One row for each firm and year, in that order: `firm` (a number from 0), `year`,
            the `OUTCOMES` and the `CONTROLS`.
        first_year: For each treatment and firm, the year of its first such contract, or 0.
        unlabelled: The same, by kind of treatment, for contracts without a purpose or programme.
        pseudonyms: For each firm, its name in the `core` tables.
    """

    frame: pd.DataFrame
    first_year: Mapping[str, np.ndarray]
    unlabelled: Mapping[str, np.ndarray]
    pseudonyms: np.ndarray
    losses: tuple[Loss, ...]
    notes: tuple[str, ...]

    def in_sample(self, sample: str) -> np.ndarray:
        """The rows of one of the `SAMPLES`."""
        member = np.ones(len(self.frame), dtype=bool)
        for part in sample.split("/"):
            if part in SECTOR_GROUPS:
                member &= self.frame["sector"].isin(SECTOR_GROUPS[part]).to_numpy()
            elif part != "all":
                member &= (self.frame["size"] == part).to_numpy()
        return member


def load_firms(context: StepContext, preset: Preset) -> Firms:
    settings = context.settings.efficacy
    scope = {
        "states": list(context.settings.states),
        "first_year": settings.first_year or context.settings.first_year,
        "last_year": settings.last_year or 9999,
    }
    coverage = context.query(_COVERAGE, scope).iloc[0]
    if not coverage["n_rows"]:
        raise MissingInput(
            "Efficacy follows firms, so it needs identified RAIS (with CNPJ) for the states and "
            "years in fne.toml: add it to inbox/rais. Public RAIS names no employer."
        )
    context.database.execute(_NUMBER_FIRMS, scope)
    try:
        pseudonyms = context.query("SELECT firm FROM efficacy_firms ORDER BY code")["firm"]
        first_years = _first_years(context, len(pseudonyms))
        every_link = preset == "published" and bool(coverage["has_links"])
        choices = {"at_first": preset == "recommended", "every_link": every_link}
        frame = _panel(context, scope | choices)
    finally:
        context.database.execute("DROP TABLE efficacy_firms")

    notes = _years_without_contracts(context, frame["year"])
    if preset == "recommended":
        frame["schooling"] = _bands(frame["schooling"].to_numpy(), settings.schooling_bands)
    elif not every_link:
        notes.append("Jobs are those of 31 December, since RAIS came without the year's links.")
    uncovered = int(coverage["uncovered_rows"]), int(coverage["n_firms"]) - len(pseudonyms)
    return Firms(
        frame,
        first_year={name: years for name, years in first_years.items() if _is_labelled(name)},
        unlabelled={
            name[:-1]: years for name, years in first_years.items() if not _is_labelled(name)
        },
        pseudonyms=pseudonyms.to_numpy(),
        losses=(Loss("no contract in the state names a borrower", *uncovered),),
        notes=tuple(notes),
    )


def _is_labelled(treatment: str) -> bool:
    return treatment not in ("purpose:", "programme:")


def _first_years(context: StepContext, n_firms: int) -> dict[str, np.ndarray]:
    found = context.query(_FIRST_YEARS)
    if found.empty:
        raise MissingInput(
            "Efficacy needs single contracts whose borrower's CNPJ is in RAIS, to know which "
            "firms got credit: add them to inbox/contracts. Municipal sums name no borrower."
        )
    first_years = {}
    for treatment, rows in found.groupby("treatment"):
        first_years[treatment] = np.zeros(n_firms, dtype=np.int16)
        first_years[treatment][rows["code"]] = rows["year"]
    return first_years


def _panel(context: StepContext, parameters: Mapping[str, Any]) -> pd.DataFrame:
    rows = context.database.sql(_PANEL, params=parameters).to_arrow_table()
    frame = rows.to_pandas(strings_to_categorical=True, split_blocks=True, self_destruct=True)
    pyarrow.default_memory_pool().release_unused()
    return frame


def _bands(grades: np.ndarray, cuts: tuple[float, ...]) -> pd.Categorical:
    names = ["lowest", *(f"from {cut:g}" for cut in cuts), "unknown"]
    codes = np.where(np.isnan(grades), len(names) - 1, np.searchsorted(cuts, grades, side="right"))
    return pd.Categorical.from_codes(codes, names)


def _years_without_contracts(context: StepContext, years: pd.Series) -> list[str]:
    """The first year does not matter: like those before it, it has no cohort to estimate."""
    covered = context.query(f"SELECT DISTINCT year FROM ({_CREDIT})")["year"]
    missing = np.setdiff1d(np.sort(years.unique())[1:], covered)
    if not len(missing):
        return []
    return [
        f"There are no contracts for {', '.join(map(str, missing))}, so no firm is taken to get "
        "its first credit then. If files are missing, add them or narrow the years of [efficacy]."
    ]
