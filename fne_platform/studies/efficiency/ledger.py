"""Credit, jobs and wages of each unit and period, from the core tables.

A state's year counts if it has prices, and lending and wages that can be placed in units. Each
state is averaged over its own such years, so that a year without data never passes for a year
without credit.
"""

import pandas as pd

from fne_platform.schemas.fields import PURPOSES
from fne_platform.studies.efficiency.run import CELL, Run

_CNAE_DIGITS = {"division": 2, "group": 3, "class": 5}

_FIRMS = """
    SELECT firm, state, year, municipality, cnae, fne_brl > 0 AS financed,
        if($every_link, links, jobs) AS jobs,
        if($every_link, links_wage_bill_real_brl, wage_bill_real_brl) AS wages
    FROM core.firm_year
"""
_PUBLIC_TOTALS_ELSE_FIRMS = f"""
    WITH public AS (SELECT * FROM core.municipality_year WHERE jobs_source = 'public')
    SELECT * FROM ({_FIRMS}) ANTI JOIN public USING (municipality, year)
    UNION ALL BY NAME
    SELECT state, year, municipality, jobs, wage_bill_real_brl AS wages FROM public
"""
_SINGLE_CONTRACTS = "SELECT * FROM core.contracts WHERE NOT is_sum"
_ALL_CONTRACTS = "SELECT * FROM core.contracts"
_MUNICIPAL_LENDING = "SELECT *, NULL::VARCHAR AS firm, true AS is_sum FROM core.lending"

# Credit to financed firms goes where RAIS puts their jobs; other credit, where it was recorded.
_AT_THE_FIRM = """
    SELECT firm, e.state, year, e.municipality, e.cnae,
        purpose, amount_real_brl, is_sum, n_contracts
    FROM lent JOIN employers AS e USING (firm, year)
"""
_AS_RECORDED = """
    SELECT firm, lent.state, year, lent.municipality, coalesce(lent.cnae, e.cnae) AS cnae,
        purpose, amount_real_brl, is_sum, n_contracts
    FROM lent LEFT JOIN employers AS e USING (firm, year)
"""

_COMMON = """
WITH periods AS (
    SELECT unnest($labels) AS period, unnest($firsts) AS first_year, unnest($lasts) AS last_year
),
employers AS (SELECT * FROM ({employers}) WHERE wages IS NOT NULL OR jobs = 0),
lent AS (SELECT * FROM ({lent}) WHERE amount_real_brl IS NOT NULL),
covered AS (
    SELECT state, year, period, count(*) OVER (PARTITION BY state, period) AS n_years
    FROM (
        SELECT state, year FROM lent
        WHERE firm IS NOT NULL OR if($regional, municipality IS NOT NULL, cnae IS NOT NULL)
        INTERSECT
        SELECT state, year FROM employers WHERE wages > 0 AND ($regional OR cnae IS NOT NULL)
    )
    JOIN periods ON year BETWEEN first_year AND last_year
    WHERE list_contains($states, state)
),
entries AS (
    SELECT * EXCLUDE (jobs, wages), coalesce(financed, false) OR $all_firms AS employs,
        if(employs, jobs, 0) AS jobs, if(employs, wages, 0) AS wages
    FROM employers
    UNION ALL BY NAME
    SELECT *, amount_real_brl > 0 AS borrows FROM ({credit})
),
ledger AS (
    SELECT entries.*, period, n_years,
        if($regional, immediate_region::VARCHAR, left(cnae, $digits)) AS unit
    FROM entries
    JOIN covered USING (state, year)
    LEFT JOIN core.municipalities AS place USING (municipality)
    -- Firms outside the fund's area could not have borrowed.
    WHERE unit IS NOT NULL AND NOT ($sudene_only AND place.sudene IS false
        AND NOT coalesce(financed OR borrows, false))
)
"""


def _yearly(column: str, condition: str = "true") -> str:
    """A yearly mean. Decimals make the sum independent of the order of the rows."""
    total = f"sum(({column} / n_years)::DECIMAL(38, 12)) FILTER ({condition})"
    return f"coalesce({total}, 0)::DOUBLE"


_BY_PURPOSE = ", ".join(
    _yearly("amount_real_brl", f"purpose = '{purpose}'") + f" AS {purpose}" for purpose in PURPOSES
)
_AVERAGES = f"""
SELECT period, unit,
    {_yearly("amount_real_brl")} AS fne_real_brl,
    {_yearly("jobs")} AS jobs,
    {_yearly("wages")} AS wage_bill_real_brl,
    {_BY_PURPOSE},
    -- The fewer of its employers and its borrowers. Public totals set no limit.
    least(
        nullif(count(DISTINCT firm) FILTER (employs AND jobs > 0), 0),
        if(bool_or(is_sum), NULL, nullif(
            count(DISTINCT firm) FILTER (borrows)
            + coalesce(sum(coalesce(n_contracts, 1)) FILTER (borrows AND firm IS NULL), 0), 0))
    )::BIGINT AS n_firms
FROM ledger
GROUP BY ALL
ORDER BY period, unit
"""
_COVERAGE = f"""
SELECT period, state, n_years_covered, mean_year,
    -- Rounded, or a suppressed cell would follow by subtraction.
    round(used / nullif(total, 0), 2) AS credit_used_share
FROM (SELECT period, state, count(*) AS n_years_covered, avg(year) AS mean_year
    FROM covered GROUP BY ALL)
LEFT JOIN (SELECT period, state, {_yearly("amount_real_brl")} AS total
    FROM lent JOIN covered USING (state, year) GROUP BY ALL) USING (period, state)
LEFT JOIN (SELECT period, state, {_yearly("amount_real_brl")} AS used
    FROM ledger GROUP BY ALL) USING (period, state)
ORDER BY period, state
"""


def unit_averages(run: Run) -> pd.DataFrame:
    """Yearly credit, also by purpose, jobs and wage bill; all empty where `is_small`."""
    cells = _query(run, _AVERAGES).astype({"n_firms": float}).set_index(CELL)
    is_small = cells["n_firms"] < run.context.settings.min_cell_firms
    return cells.mask(is_small).assign(is_small=is_small).reset_index()


def covered_years(run: Run) -> pd.DataFrame:
    """One row for each state and period that has any year of data."""
    return _query(run, _COVERAGE)


def counts_every_link(run: Run) -> bool:
    """The published routines count every link of the year, which only some files tell."""
    if run.preset != "published" or (run.is_regional and run.options.firms == "all"):
        return False
    lacking = run.context.query(
        "SELECT 1 FROM core.firm_year WHERE list_contains(?, state) AND (links IS NULL "
        "OR (links_wage_bill_real_brl IS NULL AND wage_bill_real_brl IS NOT NULL)) LIMIT 1",
        [list(run.context.settings.states)],
    )
    return lacking.empty


def _query(run: Run, select: str) -> pd.DataFrame:
    settings, all_firms = run.context.settings, run.options.firms == "all"
    if not all_firms:
        employers, lent, credit = _FIRMS, _SINGLE_CONTRACTS, _AT_THE_FIRM
    elif run.is_regional:
        employers, lent, credit = _PUBLIC_TOTALS_ELSE_FIRMS, _MUNICIPAL_LENDING, _AS_RECORDED
    else:
        employers, lent, credit = _FIRMS, _ALL_CONTRACTS, _AS_RECORDED
    parameters = {
        "labels": list(run.periods),
        "firsts": [first for first, _ in run.periods.values()],
        "lasts": [last for _, last in run.periods.values()],
        "states": list(settings.states),
        "regional": run.is_regional,
        "digits": _CNAE_DIGITS[run.options.cnae_level],
        "all_firms": all_firms,
        "every_link": counts_every_link(run),
        "sudene_only": settings.fund == "FNE",
    }
    common = _COMMON.format(employers=employers, lent=lent, credit=credit)
    return run.context.query(common + select, parameters)
