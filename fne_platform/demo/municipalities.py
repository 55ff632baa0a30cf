"""Municipal economies, in which intense credit raises output and jobs and lowers deaths.

Lending is drawn first, as a share of GDP. The threshold rule then says who is treated, the
outcomes follow, and the amounts lent are those shares of the resulting GDP. So the study finds in
the files exactly the treatment that caused the effects. Arrays are municipalities × years.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fne_platform.demo.prices import YEARS
from fne_platform.demo.truth import average_effects, effect_sums

BOOM_STARTS = np.arange(2010, 2017)
BOOM_YEARS = 3

LINES = pd.DataFrame(
    [
        ("farming", "working_capital", "RURAL", "01113", "micro_small", 0.7),
        ("farming", "investment", "RURAL", "01512", "medium", 1.0),
        ("industry", "investment", "INDUSTRIAL", "10911", "large", 1.3),
        (
            "commerce_services",
            "working_capital",
            "COMÉRCIO E SERVIÇOS",
            "47121",
            "micro_small",
            0.8,
        ),
    ],
    columns=["sector", "purpose", "programme", "cnae", "size", "potency"],
)

# Typical value added per head, in reais of the last year, and the effect on its log per unit of
# exposure.
VALUE_ADDED = {
    "farming": (1500, 0.06),
    "industry": (1600, 0.09),
    "services": (4200, 0.04),
    "government": (3800, 0.0),
}
# Deaths per 1,000 people, and the share of them averted per unit of exposure.
DEATHS = {"infant": (0.30, 0.08), "maternal": (0.012, 0.0), "external": (0.75, 0.0)}
JOBS_EFFECT = 0.04
TAX_RATE = 0.09


@dataclass(frozen=True)
class Municipalities:
    """What the public statistics show, and the true effects behind them.

    Attributes:
        series: Each indicator, with money in current reais.
        lending_brl: Lines of credit × municipalities × years.
    """

    series: dict[str, np.ndarray]
    lending_brl: np.ndarray
    truth: pd.DataFrame


def draw_municipalities(
    places: pd.DataFrame, prices: np.ndarray, rng: np.random.Generator
) -> Municipalities:
    shares = _lending_shares(places, rng)
    treatments = {"any": _treated(shares.sum(axis=0))} | {
        f"{kind}:{name}": _treated(shares[lines.index].sum(axis=0))
        for kind in ("sector", "purpose")
        for name, lines in LINES.groupby(kind)
    }
    exposure = _exposure(treatments["any"], shares)
    without = _series_without_credit(places, prices, treatments["any"][:, -1], rng)
    observed = _with_credit(without, exposure, rng)
    without, observed = _with_accounts(without), _with_accounts(observed)

    untreated = _outcomes(without)
    gains = {name: values - untreated[name] for name, values in _outcomes(observed).items()}
    seen_before = {name: treated & ~treated[:, :1] for name, treated in treatments.items()}
    sums = effect_sums(gains, seen_before, {"all": np.full(len(places), True)})
    lending = (shares * observed["gdp"]).round(2)
    return Municipalities(observed, lending, average_effects("effectiveness", sums))


def _lending_shares(places: pd.DataFrame, rng: np.random.Generator) -> np.ndarray:
    """Lending over GDP: a little in every line, and a boom in one line of some municipalities."""
    count = len(places)
    starts = rng.choice(BOOM_STARTS, count)[:, None]
    chosen = rng.random(count) < np.where(places["semiarid_2005"], 0.30, 0.18)
    booming = chosen[:, None] & (starts <= YEARS) & (starts + BOOM_YEARS > YEARS)
    line = rng.integers(len(LINES), size=count)

    # The threshold is relative: without lasting outliers in every line, ordinary lending would
    # cross it by chance in the years that have no boom.
    hubs = rng.choice(count, 8 * len(LINES), replace=False)
    booming[hubs] = True
    line[hubs] = np.arange(len(hubs)) % len(LINES)

    shares = rng.uniform(0.002, 0.006, (len(LINES), count, len(YEARS)))
    shares[line, np.arange(count)] += booming * rng.uniform(0.10, 0.16, booming.shape)
    return shares


def _treated(share: np.ndarray) -> np.ndarray:
    """From the first year in which the share reaches that year's mean plus one s.d."""
    intense = share >= share.mean(axis=0) + share.std(axis=0, ddof=1)
    return np.logical_or.accumulate(intense, axis=1)


def _exposure(treated: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """What scales every effect: it grows with time, and differs by cohort and line of credit."""
    start = treated.argmax(axis=1)
    main_line = shares[:, np.arange(len(start)), start].argmax(axis=0)
    potency = LINES["potency"].to_numpy()[main_line] * (1 + 0.04 * (2013 - YEARS[start]))
    # The hubs have always had their credit, so it changes nothing within these years.
    potency[start == 0] = 0
    return potency[:, None] * np.sqrt(treated.cumsum(axis=1))


def _series_without_credit(
    places: pd.DataFrame, prices: np.ndarray, ever_treated: np.ndarray, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    shape = (len(places), len(YEARS))
    time = YEARS - YEARS[-1]
    wealth = places[["wealth"]].to_numpy()
    semiarid = places[["semiarid_2005"]].to_numpy()
    # The semi-arid region gets more credit and grows faster anyway: the confounder to control for.
    growth = (0.02 + 0.006 * semiarid) * time

    def path(spread: float, step: float) -> np.ndarray:
        return rng.normal(0, spread, (len(places), 1)) + rng.normal(0, step, shape).cumsum(axis=1)

    population = np.exp(places[["ln_population"]].to_numpy() + 0.008 * time + path(0, 0.004))
    population = population.round()
    economy = population * np.exp(wealth + growth + path(0, 0.015))
    # Distortion was already falling faster where credit arrives: a trap for the diagnostics.
    distortion = 32 - 10 * wealth - (0.9 + 0.5 * ever_treated[:, None]) * time + path(3, 0.6)
    return {
        "population": population,
        **{
            sector: per_head * prices * economy * np.exp(path(0.3, 0.025))
            for sector, (per_head, _) in VALUE_ADDED.items()
        },
        **{cause: rng.poisson(rate * population / 1000) for cause, (rate, _) in DEATHS.items()},
        "jobs": 0.11 * economy * np.exp(path(0.2, 0.015)),
        "mean_wage": 1600 * prices * np.exp(0.3 * wealth + 0.015 * time + path(0.05, 0.01)),
        "distortion": distortion.clip(0, 100).round(1),
    }


def _with_credit(
    series: dict[str, np.ndarray], exposure: np.ndarray, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    return series | {
        **{
            sector: series[sector] * np.exp(effect * exposure)
            for sector, (_, effect) in VALUE_ADDED.items()
        },
        **{
            cause: series[cause] - rng.binomial(series[cause], averted * exposure)
            for cause, (_, averted) in DEATHS.items()
        },
        "jobs": series["jobs"] * np.exp(JOBS_EFFECT * exposure),
    }


def _with_accounts(series: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Rounds as the statistics are published, to whole jobs and thousands, and adds the totals."""
    sectors = {sector: series[sector].round(-3) for sector in VALUE_ADDED}
    value_added = np.sum(list(sectors.values()), axis=0)
    taxes = (TAX_RATE * value_added).round(-3)
    totals = {"value_added": value_added, "taxes": taxes, "gdp": value_added + taxes}
    return series | sectors | totals | {"jobs": series["jobs"].round()}


def _outcomes(series: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The study's outcomes, in current reais: prices cancel between the potential outcomes."""
    people = series["population"]
    return {
        "ln_gdp_per_head": np.log(series["gdp"] / people),
        **{
            f"ln_value_added_{sector}_per_head": np.log(series[sector] / people)
            for sector in VALUE_ADDED
        },
        "net_jobs_per_head": np.diff(series["jobs"], prepend=np.nan) / people,
        **{f"{cause}_deaths_per_1000": 1000 * series[cause] / people for cause in DEATHS},
        "distortion_pct": series["distortion"],
    }
