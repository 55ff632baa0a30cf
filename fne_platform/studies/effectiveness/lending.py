"""Where the money went, in cells that give away no borrower."""

import pandas as pd

from fne_platform.schemas.effectiveness import LENDING_BREAKDOWNS, LENDING_SUMMARY
from fne_platform.studies.step import MissingInput, StepContext, StepOutput

NO_LENDING = (
    "There is no lending in the project's states and years. Add contracts, or their municipal "
    "sums, to inbox/contracts."
)

_FIGURES = ["n_contracts", "amount_brl", "amount_real_brl"]

# `{cell}` is a column's name from the schema, never a user's text.
_BREAKDOWN = """
WITH summed AS (
    SELECT DISTINCT year, state FROM raw.contracts WHERE is_sum
),
loans AS (
    SELECT * FROM (
        SELECT year, state, {cell} AS cell, {sums}, NULL AS firm, true AS is_public
        FROM core.lending SEMI JOIN summed USING (year, state) GROUP BY ALL
        UNION ALL
        SELECT year, state, {cell}, n_contracts, amount_brl, amount_real_brl, firm, false
        FROM core.contracts ANTI JOIN summed USING (year, state)
    )
    WHERE list_contains($states, state) AND year >= $first_year AND amount_brl > 0
),
cells AS (
    SELECT year, state, cell, sum(amount_brl::DECIMAL(18, 4)) AS amount, {too_few} AS is_small
    FROM loans GROUP BY ALL
),
labelled AS (
    SELECT loans.*, is_small, amount
    FROM loans JOIN cells ON loans.year = cells.year AND loans.state = cells.state
        AND loans.cell IS NOT DISTINCT FROM cells.cell
),
-- A pool that is itself too small would follow from the total, so the next smallest cell joins it.
thin_pools AS (
    SELECT year, state FROM labelled WHERE is_small GROUP BY ALL HAVING {too_few}
),
pooled AS (
    SELECT labelled.*, is_small OR (
        thin_pools.year IS NOT NULL
        AND dense_rank() OVER (PARTITION BY year, state ORDER BY is_small, amount, cell) = 1
    ) AS is_pooled
    FROM labelled LEFT JOIN thin_pools USING (year, state)
)
SELECT year, state, if(is_pooled, NULL, cell) AS cell,
    {sums},
    CASE WHEN {too_few} THEN 'suppressed' WHEN is_pooled THEN 'pooled' ELSE 'ok' END AS status
FROM pooled GROUP BY 1, 2, 3, is_pooled ORDER BY 1, 2, is_pooled, 3
"""
# Decimals add exactly, so the order of the rows cannot change the last digit.
_SUMS = ", ".join(f"sum({name}::DECIMAL(18, 4))::DOUBLE AS {name}" for name in _FIGURES)
# Individuals are stored without an identifier, so each of their contracts counts as a borrower.
_TOO_FEW = "(NOT bool_or(is_public) AND count(DISTINCT firm) + count_if(firm IS NULL) < $fewest)"


def summarise_lending(context: StepContext) -> StepOutput:
    totals = _breakdown(context, "total", "state").drop(columns="cell")
    if totals.empty:
        raise MissingInput(NO_LENDING)
    hidden = totals["status"] == "suppressed"
    totals.loc[hidden, _FIGURES] = None
    parts = [totals]
    for name in LENDING_BREAKDOWNS:
        rows = _breakdown(context, name, name).query("status != 'suppressed'")
        parts.append(rows.rename(columns={"cell": name if name == "municipality" else "category"}))
    table = pd.concat(map(LENDING_SUMMARY.conform, parts), ignore_index=True)
    return StepOutput({LENDING_SUMMARY: table})


def _breakdown(context: StepContext, name: str, column: str) -> pd.DataFrame:
    settings = context.settings
    parameters = {
        "states": list(settings.states),
        "first_year": settings.first_year,
        "fewest": settings.min_cell_firms,
    }
    rows = context.query(_BREAKDOWN.format(cell=column, sums=_SUMS, too_few=_TOO_FEW), parameters)
    return rows.assign(breakdown=name)
