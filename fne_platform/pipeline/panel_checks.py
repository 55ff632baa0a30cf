"""Checks on the core tables: their schemas, and warnings that know the field."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import pandas as pd
from duckdb import DuckDBPyConnection
from pandera.errors import SchemaError

from fne_platform.pipeline.ingest import SCHEMA_CHECK
from fne_platform.schemas import all_tables, core
from fne_platform.schemas.table import Table
from fne_platform.warehouse.records import Verdict

_BATCH_ROWS = 500_000
_LOW_SHARE_OF_USUAL_JOBS = 0.6
_FEWEST_JOBS_TO_JUDGE = 100


@dataclass(frozen=True)
class PanelCheck:
    """`find` returns whether it passed and what it found."""

    table: Table
    name: str
    description: str
    find: Callable[[DuckDBPyConnection], tuple[bool, str]]

    @property
    def asset(self) -> str:
        return self.table.name.replace(".", "/")


def check_panel(database: DuckDBPyConnection, asset: str) -> list[Verdict]:
    """Warnings are returned. A table that breaks its schema raises, so nothing is built on it."""
    verdicts = []
    for check in PANEL_CHECKS:
        if check.asset == asset:
            passed, message = check.find(database)
            if check.name == SCHEMA_CHECK and not passed:
                raise RuntimeError(f"{check.table.name}: {message}")
            verdicts.append(Verdict(check=check.name, passed=passed, message=message))
    return verdicts


def _fits_schema(table: Table) -> PanelCheck:
    def find(database: DuckDBPyConnection) -> tuple[bool, str]:
        # No batch could show that the key is unique; a dbt test does.
        unkeyed = replace(table, key=())
        rows = database.sql(f"FROM {table.name}").to_arrow_reader(_BATCH_ROWS)
        if differing := set(rows.schema.names) ^ set(table.columns):
            return False, f"The model and its schema differ in columns {sorted(differing)}."
        count = 0
        for batch in rows:
            try:
                count += len(unkeyed.validate(batch.to_pandas(types_mapper=pd.ArrowDtype)))
            except SchemaError as error:
                return False, f"Column {error.column_name} breaks the rule {error.check}."
        return True, f"{count:,} rows fit the schema."

    return PanelCheck(table, SCHEMA_CHECK, "Every row fits the pandera schema.", find)


def _some(items: Sequence[str]) -> str:
    return ", ".join(items[:8]) + (f" and {len(items) - 8} more" if len(items) > 8 else "")


def _usual_jobs(database: DuckDBPyConnection) -> tuple[bool, str]:
    low = database.execute(
        """
        WITH totals AS (
            SELECT state, year, sum(jobs) AS jobs FROM core.municipality_year
            WHERE jobs IS NOT NULL GROUP BY ALL
        ), compared AS (
            SELECT *, median(jobs) OVER (
                PARTITION BY state ORDER BY year
                ROWS BETWEEN 2 PRECEDING AND 2 FOLLOWING EXCLUDE CURRENT ROW
            ) AS usual
            FROM totals
        )
        SELECT state, year, jobs / usual FROM compared
        WHERE usual >= ? AND jobs < ? * usual ORDER BY ALL
        """,
        [_FEWEST_JOBS_TO_JUDGE, _LOW_SHARE_OF_USUAL_JOBS],
    ).fetchall()
    if not low:
        return True, "No state has a year with far fewer jobs than the years around it."
    places = _some([f"{state} {year} ({share:.0%})" for state, year, share in low])
    return False, (
        f"RAIS has far fewer jobs than usual in {places}. A file may be partial or cut short, "
        "and its missing firms would look like closures. Replace it with the full release."
    )


def _deflator_covers(database: DuckDBPyConnection) -> tuple[bool, str]:
    years = database.execute("""
        SELECT year FROM core.municipality_year
        WHERE coalesce(gdp_brl, value_added_brl, wage_bill_brl) IS NOT NULL
        UNION SELECT year FROM core.lending
        EXCEPT SELECT year FROM core.deflator WHERE to_real IS NOT NULL
        ORDER BY year
    """).fetchall()
    if not years:
        return True, "Every year with money has a deflator."
    return False, (
        f"The deflator has a hole: real values are empty in {_some([str(y) for (y,) in years])}. "
        "inbox/prices needs IPCA for all twelve months of those years and of base_year."
    )


def _one_kind_of_lending(database: DuckDBPyConnection) -> tuple[bool, str]:
    cells, single, summed = database.execute("""
        SELECT count(*), sum(single), sum(summed) FROM (
            SELECT sum(amount_brl) FILTER (NOT is_sum) AS single,
                   sum(amount_brl) FILTER (is_sum) AS summed
            FROM raw.contracts GROUP BY year, state
        ) WHERE single IS NOT NULL AND summed IS NOT NULL
    """).fetchall()[0]
    if not cells:
        return True, "No state and year has both single contracts and municipal sums."
    return False, (
        f"Single contracts (R$ {single:,.0f}) and municipal sums (R$ {summed:,.0f}) overlap in "
        f"{cells} state-year(s). They are not added: firms and core.contracts use the contracts, "
        "municipalities and core.lending the sums."
    )


def _contracts_find_firms(database: DuckDBPyConnection) -> tuple[bool, str]:
    links = database.execute("""
        SELECT link, coalesce(sum(n_contracts), 0), sum(amount_brl) FROM core.contract_links
        GROUP BY link ORDER BY link <> 'matched', link
    """).fetchall()
    amounts = {link: amount for link, _, amount in links}
    has_rais = database.execute("SELECT count(*) > 0 FROM raw.rais").fetchall()[0][0]
    unfound = sum(amounts.get(link, 0) for link in ("cnpj_absent_from_rais", "invalid_cnpj"))
    found = [f"{link}: {n:,.0f} contracts, R$ {amount:,.0f}" for link, n, amount in links]
    passed = not has_rais or unfound <= amounts.get("matched", 0)
    return passed, "; ".join(found) + "." if found else "There is no lending."


PANEL_CHECKS = (
    *(_fits_schema(table) for name, table in all_tables().items() if name.startswith("core.")),
    PanelCheck(
        core.MUNICIPALITY_YEAR,
        "usual_jobs",
        "No state has under 60% of the jobs of the years around.",
        _usual_jobs,
    ),
    PanelCheck(
        core.MUNICIPALITY_YEAR,
        "deflator_covers_years",
        "Every year with money has a deflator.",
        _deflator_covers,
    ),
    PanelCheck(
        core.LENDING,
        "one_kind_of_lending",
        "Single contracts and municipal sums do not cover the same state and year.",
        _one_kind_of_lending,
    ),
    PanelCheck(
        core.CONTRACT_LINKS,
        "contracts_find_firms",
        "More money matches a firm than has an invalid CNPJ or one that RAIS lacks.",
        _contracts_find_firms,
    ),
)
