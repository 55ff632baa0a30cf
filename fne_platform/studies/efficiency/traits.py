"""What describes a unit beyond its score: its credit, its size and, for a region, its economy."""

import pandas as pd

from fne_platform.schemas.fields import PURPOSES
from fne_platform.studies.efficiency.ledger import unit_averages
from fne_platform.studies.efficiency.run import INPUT, VARIABLES, Run

_VALUE_ADDED = ("farming", "industry", "services", "government")

_SERIES = """
WITH series AS (
    SELECT municipality, year, indicator, value FROM core.municipal_indicators
    WHERE list_contains($indicators, indicator)
    UNION ALL
    SELECT municipality, year, 'gdp_real_brl', gdp_real_brl FROM core.municipality_year
    WHERE gdp_real_brl IS NOT NULL
)
SELECT immediate_region::VARCHAR AS unit, municipality, indicator, value
FROM series JOIN core.municipalities USING (municipality)
WHERE year <= $year AND immediate_region IS NOT NULL AND list_contains($states, state)
QUALIFY year = max(year) OVER (PARTITION BY indicator)
ORDER BY municipality, indicator
"""


def traits(run: Run) -> pd.DataFrame:
    """One row for each unit, over all the periods in which it is not suppressed."""
    cells = unit_averages(run).query("not is_small")
    years = {period: last - first + 1 for period, (first, last) in run.periods.items()}
    weight = cells["period"].map(years)
    totals = cells[[*VARIABLES, *PURPOSES]].mul(weight, axis=0).groupby(cells["unit"]).sum()
    found = totals[VARIABLES].div(weight.groupby(cells["unit"]).sum(), axis=0).add_prefix("mean_")
    by_purpose = totals[list(PURPOSES)]
    found = found.join(by_purpose.div(by_purpose.sum(axis=1), axis=0).add_suffix("_share"))
    if not run.is_regional:
        return found.assign(credit_share=totals[INPUT] / totals[INPUT].sum())
    economy = regional_economy(run, run.periods[cells["period"].max()][1])
    return found.join(economy.drop(columns=found.columns, errors="ignore"))


def regional_economy(run: Run, year: int) -> pd.DataFrame:
    """Each region's statistics, each from the latest year up to `year` that has it."""
    parts = [f"value_added_{sector}_brl" for sector in _VALUE_ADDED]
    summed = ["population", "gdp_real_brl", "area_km2", *parts]
    wanted = list(dict.fromkeys([*summed, *run.options.indicators]))
    parameters = {"indicators": wanted, "year": year, "states": list(run.context.settings.states)}
    places = (
        run.context.query(_SERIES, parameters)
        .pivot_table(index=["unit", "municipality"], columns="indicator", values="value")
        .reindex(columns=wanted)
    )
    sums = places[summed].groupby("unit").sum(min_count=1)
    found = sums[["population", "gdp_real_brl"]].copy()
    found["population_per_km2"] = sums["population"] / sums["area_km2"]
    for sector, part in zip(_VALUE_ADDED, parts, strict=True):
        found[f"value_added_{sector}_share"] = sums[part] / sums[parts].sum(axis=1, skipna=False)
    for name in run.options.indicators:
        if name not in found:
            people = places["population"].where(places[name].notna())
            weighted = (places[name] * people).groupby("unit").sum(min_count=1)
            found[name] = weighted / people.groupby("unit").sum()
    return found
