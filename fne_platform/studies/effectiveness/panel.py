"""The municipal panel of one preset, with its treatments dated."""

from dataclasses import dataclass

import pandas as pd

from fne_platform.settings.base import Preset
from fne_platform.settings.effectiveness import Effectiveness
from fne_platform.studies.effectiveness import intensity, variables
from fne_platform.studies.sample import Sample
from fne_platform.studies.step import MissingInput, StepContext

ANY = "any"

_ROWS = """
SELECT * FROM core.municipality_year
WHERE list_contains($states, state) AND year BETWEEN $first AND $last AND sudene IS NOT false
ORDER BY municipality, year
"""
_AMOUNTS = """
SELECT municipality, state, year, '{kind}:' || {kind} AS treatment,
    sum(amount_brl::DECIMAL(18, 4))::DOUBLE AS amount_brl
FROM core.lending
WHERE list_contains($states, state) AND year BETWEEN $first AND $last
    AND municipality IS NOT NULL AND {kind} IS NOT NULL
GROUP BY ALL ORDER BY ALL
"""


@dataclass(frozen=True)
class Family:
    """Treatments that split the same lending: all of it, or by sector, or by purpose.

    Attributes:
        sample: Has a column for each treatment, with the first intense year or 0, and one for
            each control. Money is in reais of the base year if `Municipalities.is_real`.
    """

    sample: Sample
    treatments: tuple[str, ...]
    controls: tuple[str, ...]


@dataclass(frozen=True)
class Municipalities:
    """The first of the families is that of all lending."""

    preset: Preset
    families: tuple[Family, ...]
    is_real: bool


def load_municipalities(context: StepContext, preset: Preset) -> Municipalities:
    options = context.settings.effectiveness
    earlier = options.published_earlier_years if preset == "published" else 0
    scope = {
        "states": list(context.settings.states),
        "first": options.first_year - earlier,
        "last": options.last_year,
    }
    sample = _usable(context.query(_ROWS, scope), preset, options)
    shares = {kind: _shares(context, scope, kind, sample.rows) for kind in ("sector", "purpose")}

    is_real = bool(sample.rows["gdp_real_brl"].notna().all())
    if is_real:
        sample = _deflated(sample)
    else:
        sample = sample.noting("The price index lacks some years, so money is in current reais.")
    overall = sample.rows[["fne_share"]].set_axis([ANY], axis=1)
    cohorts = _cohorts(sample.rows, overall, options.threshold_sd, pooled=False)
    sample = sample.assign(**cohorts)

    families = [_family(sample, overall, preset, options)]
    for kind, split in shares.items():
        known = sample.keep(split.notna().all(axis=1), f"the lending files give no {kind}")
        if split.empty or known.rows.empty:
            continue
        split = split.loc[known.rows.index]
        cohorts = _cohorts(known.rows, split, options.threshold_sd, pooled=preset == "published")
        families.append(_family(known.assign(**cohorts), split, preset, options))
    return Municipalities(preset, tuple(families), is_real)


def _usable(rows: pd.DataFrame, preset: Preset, options: Effectiveness) -> Sample:
    """The rows in which lending / GDP is known, as `fne_share`."""
    years = f"from {options.first_year} to {options.last_year}"
    if rows["fne_brl"].isna().all():
        raise MissingInput(
            f"No lending by municipality lies in the project's states {years}. Add contracts or "
            "their municipal sums to inbox/contracts, or set the years under [effectiveness]."
        )
    numbers = dict.fromkeys(["semiarid", "jobs", "net_jobs"], float)
    share = rows["fne_brl"] / variables.positive(rows["gdp_brl"])
    if share.isna().all():
        raise MissingInput(
            f"Municipal GDP is missing for the states and years that have lending {years}. Add "
            "it, and population, to inbox/municipal."
        )
    sample = Sample(rows.astype(numbers).assign(fne_share=share), "municipality")
    if rows["sudene"].isna().all():
        sample = sample.noting("No list of the fund's area is given, so whole states are used.")
    sample = sample.keep(rows["fne_brl"].notna(), "no lending file covers the state and year")
    sample = sample.keep(sample.rows["fne_share"].notna(), "GDP is missing or not positive")
    if preset == "published":
        extreme = intensity.is_extreme(sample.rows["fne_share"], options.published_trim_sd)
        sample = sample.keep(~extreme, "lending / GDP is extreme")
    return sample


def _shares(context: StepContext, scope: dict, kind: str, rows: pd.DataFrame) -> pd.DataFrame:
    """Lending / GDP, a column for each sector or purpose; empty where the files do not split it."""
    lent = context.query(_AMOUNTS.format(kind=kind), scope)
    place, coverage = ["municipality", "year"], ["state", "year"]
    amounts = lent.pivot(index=place, columns="treatment", values="amount_brl")
    amounts = amounts.reindex(pd.MultiIndex.from_frame(rows[place])).set_axis(rows.index)
    covered = pd.MultiIndex.from_frame(rows[coverage]).isin(
        pd.MultiIndex.from_frame(lent[coverage])
    )
    return amounts.fillna(0).div(rows["gdp_brl"].where(covered), axis=0)


def _deflated(sample: Sample) -> Sample:
    real = sample.rows.filter(like="_real_brl")
    return sample.assign(**real.rename(columns=lambda name: name.replace("_real_", "_")))


def _cohorts(
    rows: pd.DataFrame, shares: pd.DataFrame, deviations: float, pooled: bool
) -> dict[str, pd.Series]:
    def intense(share: pd.Series) -> pd.Series:
        if pooled:
            return intensity.is_extreme(share, deviations)
        return intensity.is_intense(share, rows["year"], deviations)

    return {name: intensity.first_year(rows, intense(share)) for name, share in shares.items()}


def _family(sample: Sample, shares: pd.DataFrame, preset: Preset, options: Effectiveness) -> Family:
    rows = sample.rows
    controls = variables.controls(rows, preset)
    if preset == "published":
        per_head = shares.mul(rows["gdp_brl"] / variables.positive(rows["population"]), axis=0)
        controls = controls.join(per_head.add_prefix("fne_per_head_brl:"))
    known = controls.notna().mean() >= options.min_control_coverage
    if not known.all():
        lacking = ", ".join(controls.columns[~known])
        sample = sample.noting(f"Controls left out for want of data: {lacking}.")
    controls = controls.loc[:, known]
    return Family(sample.assign(**controls), tuple(shares), tuple(controls))
