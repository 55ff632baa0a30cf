"""The designs are sound: the headline estimator finds the true effects, whatever the seed."""

import numpy as np
import pandas as pd
import pytest

from fne_platform.demo.activities import draw_activities
from fne_platform.demo.firms import NEVER, RARE_PROGRAMME, Backdrop, draw_firms, true_gains
from fne_platform.demo.municipalities import draw_municipalities
from fne_platform.demo.prices import YEARS
from fne_platform.demo.territory import draw_territory
from fne_platform.demo.truth import average_effects, effect_sums
from fne_platform.methods import callaway_santanna

PRICES = np.linspace(0.3, 1, len(YEARS))
SEEDS = range(3)


def firms_of(seed, count=5_000):
    rng = np.random.default_rng(seed)
    backdrop = Backdrop(draw_territory(rng), draw_activities(rng), PRICES)
    return draw_firms(range(count), backdrop, rng, rare_borrowers=2)


def municipalities_of(seed):
    """The panel, with the threshold rule applied afresh to the amounts lent, and the truth."""
    rng = np.random.default_rng(seed)
    places = draw_territory(rng)
    drawn = draw_municipalities(places, PRICES, rng)
    panel = places.merge(pd.DataFrame({"year": YEARS}), how="cross").assign(
        share=(drawn.lending_brl.sum(axis=0) / drawn.series["gdp"]).ravel(),
        ln_gdp_per_head=np.log(drawn.series["gdp"] / drawn.series["population"]).ravel(),
        distortion_pct=drawn.series["distortion"].ravel(),
    )
    panel = panel[panel["year"] >= 2006]
    yearly = panel.groupby("year")["share"]
    intense = panel["share"] >= yearly.transform("mean") + yearly.transform("std")
    cohort = panel["year"].where(intense).groupby(panel["municipality"]).transform("min")
    return panel.assign(cohort=cohort.fillna(0).astype(int)), drawn.truth


def headline(truth, outcome):
    rows = truth[(truth["treatment"] == "any") & (truth["sample"] == "all")]
    return rows.set_index("outcome").loc[outcome, "effect"]


def estimated(panel, outcome, unit, covariates):
    result = callaway_santanna(
        panel, outcome=outcome, unit=unit, time="year", cohort="cohort", covariates=covariates
    )
    return result.table.drop_duplicates("estimand").set_index("estimand")


def test_batches_are_weighted_by_their_treated_rows():
    def batch(gain, treated):
        samples = {"all": np.array([True]), "empty": np.array([False])}
        return effect_sums({"y": np.array([gain])}, {"any": np.array([treated])}, samples)

    sums = pd.concat([batch([1, 2, 3], [True] * 3), batch([np.nan, 50, 10], [False, False, True])])
    assert average_effects("s", sums).to_numpy().tolist() == [["s", "y", "any", "all", 4.0]]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_effect_on_firms_is_recovered(seed):
    firms = firms_of(seed)
    firm, year = np.nonzero(firms.is_open)
    wage_bill = firms.observed.jobs * firms.observed.mean_wage_cents
    panel = firms.traits.replace({"cohort": {NEVER: 0}}).iloc[firm].reset_index(names="firm")
    panel = panel.assign(year=YEARS[year], ln_wage_bill=np.log(wage_bill[firm, year]))

    att = estimated(panel, "ln_wage_bill", "firm", ["state", "sector", "size"]).loc["att"]
    truth = headline(average_effects("efficacy", true_gains(firms)), "ln_wage_bill")
    assert abs(att["estimate"] - truth) < 3 * att["std_error"] < truth / 4


@pytest.mark.parametrize("seed", SEEDS)
def test_the_effect_on_municipalities_is_recovered(seed):
    panel, truth = municipalities_of(seed)
    att = estimated(panel, "ln_gdp_per_head", "municipality", ["semiarid_2005"]).loc["att"]
    truth = headline(truth, "ln_gdp_per_head")
    assert abs(att["estimate"] - truth) < 3 * att["std_error"] < truth / 4


def test_distortion_shows_a_false_effect_and_fails_the_pretrend_test():
    panel, truth = municipalities_of(0)
    table = estimated(panel, "distortion_pct", "municipality", ["semiarid_2005"])
    assert headline(truth, "distortion_pct") == 0
    assert (table.loc[["att", "pretrend_event_test"], "p_value"] < 0.001).all()


def test_credit_changes_nothing_before_it_arrives():
    firms = firms_of(0, 500)
    before = firms.traits[["cohort"]].to_numpy() > YEARS
    assert (firms.observed.jobs == firms.without_credit.jobs)[before].all()
    assert (firms.traits["cohort"] > firms.traits["first_year"]).all()


def test_the_rare_programme_has_two_borrowers():
    rare = firms_of(0, 500).traits.query(f"programme == {RARE_PROGRAMME!r}")
    assert (rare["cohort"] != NEVER).tolist() == [True, True]
