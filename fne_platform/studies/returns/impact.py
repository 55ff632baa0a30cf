"""The input-output impact of each year's lending, taken as added final demand."""

import pandas as pd

from fne_platform.methods.economy import Leontief
from fne_platform.schemas.economy import ALL, FUNDED, IMPACT, LENDING_USE
from fne_platform.studies.returns import checks
from fne_platform.studies.returns.lending import Shock, lending_by_year, shocks
from fne_platform.studies.step import Finding, StepContext, StepOutput

_EFFECTS = ["type_1", "type_2"]


def run(context: StepContext) -> StepOutput:
    settings, lending = context.settings.returns, lending_by_year(context)
    found = shocks(context, lending)
    impact = pd.concat([_published(shock) for shock in found], ignore_index=True)

    uses = [shock.uses.assign(year=shock.matrix.year) for shock in found]
    evaluated = range(settings.first_year, settings.last_year + 1)
    without_matrix = sorted((lending.keys() & evaluated) - {shock.matrix.year for shock in found})
    for year in without_matrix:
        rows = lending[year]
        is_thin = rows["n_borrowers"].sum() < context.settings.min_cell_firms
        amount = float("nan") if is_thin else rows["amount_brl"].sum()
        use = {"year": year, "assignment": "the year has no matrix", "used": False}
        uses.append(pd.DataFrame([use | {"amount_brl": amount}]))
    use_table = pd.concat(uses, ignore_index=True)
    return StepOutput(
        {IMPACT: impact, LENDING_USE: use_table}, {checks.LENDING: _all_used(use_table)}
    )


def impact_with_totals(shock: Shock) -> pd.DataFrame:
    table, amounts = shock.matrix.table, shock.amounts.ravel()
    lent = table.labels().assign(measure="lending", type_1=amounts, type_2=amounts)
    cells = pd.concat([lent, Leontief(table).impact(shock.amounts)])
    funded = cells[cells["region"].isin(lent["region"][amounts > 0])]
    places = pd.concat([cells, funded.assign(region=FUNDED), cells.assign(region=ALL)])
    rows = pd.concat([places, places.assign(sector=ALL)])
    totals = rows.groupby(["measure", "region", "sector"], sort=False)[_EFFECTS].sum(min_count=1)
    return totals.reset_index()


def _published(shock: Shock) -> pd.DataFrame:
    rows = impact_with_totals(shock)
    rows.loc[shock.is_thin(rows), _EFFECTS] = float("nan")
    return rows.assign(
        mean=(rows["type_1"] + rows["type_2"]) / 2,
        year=shock.matrix.year,
        basis=shock.matrix.basis,
        split_assumed=shock.split_assumed,
    )


def _all_used(uses: pd.DataFrame) -> Finding:
    left_out = uses[~uses["used"]]
    if left_out.empty:
        return Finding(True, "All lending was assigned to a region and sector.")
    reasons = "; ".join(left_out["assignment"].unique())
    amounts = left_out["amount_brl"]
    if amounts.isna().all():
        return Finding(False, f"Lending to a few firms was left out: {reasons}.")
    over = "over " if amounts.isna().any() else ""
    return Finding(False, f"Lending of {over}R$ {amounts.sum():,.0f} was left out: {reasons}.")
