import numpy as np
import pandas as pd
import pytest

from fne_platform.methods.distribution import gini
from fne_platform.schemas.effectiveness import MUNICIPAL_COHORTS, MUNICIPAL_DESCRIPTIVES
from fne_platform.studies.effectiveness.intensity import is_extreme, is_intense
from fne_platform_tests.studies.effectiveness.world import region, run, tables


def test_describes_each_group_and_year_in_reais_of_the_base_year():
    rows = region().assign(to_real=2.0, semiarid=lambda frame: frame["place"] < 100)
    table = run("descriptives", tables(rows))[MUNICIPAL_DESCRIPTIVES]
    table = table.set_index(["variable", "breakdown", "category", "year"]).sort_index()
    gdp = 2 * np.exp(rows["ln_gdp"] + rows["effect"])
    groups = {
        ("all", "all"): rows["place"] >= 0,
        ("state", "CE"): rows["place"] >= 0,
        ("treatment", "treated"): rows["d"],
        ("semiarid", "outside"): ~rows["semiarid"],
    }
    for group, members in groups.items():
        values = gdp[members & (rows["year"] == 2009)]
        expected = [*values.agg(["count", "mean", "std", "min", "max"]), gini(values)]
        ours = table.loc[("gdp_per_head_real_brl", *group, 2009)].drop("preset")
        assert ours.tolist() == pytest.approx(expected)


def test_treatment_lasts_from_the_first_intense_year():
    rows = region()
    rows.loc[(rows["start"] == 2009) & (rows["year"] > 2009), "share"] = 0.01
    cohorts = run("descriptives", tables(rows))[MUNICIPAL_COHORTS].query("treatment == 'any'")
    starts = rows.groupby("place")["start"].first()
    assert cohorts["first_intense_year"].fillna(9999).tolist() == starts.tolist()


def test_published_threshold_over_all_years_mistakes_a_general_rise_for_treatment():
    rows = region()
    rows["share"] += 0.3 * (rows["year"] == 2012)
    cohorts = run("descriptives", tables(rows), "both", published_trim_sd=100)[MUNICIPAL_COHORTS]
    treated = cohorts.query("treatment == 'sector:farming'").groupby("preset")["first_intense_year"]
    assert treated.count().to_dict() == {"published": 300, "recommended": 60}


def test_the_yearly_threshold_is_inclusive_and_the_pooled_one_strict():
    share = pd.Series([0.0, 1, 2])
    assert is_intense(share, pd.Series([2006] * 3), 1).tolist() == [False, False, True]
    assert not is_extreme(share, 1).any()


def test_a_year_without_lending_treats_nobody():
    assert not is_intense(pd.Series([0.0] * 3), pd.Series([2006] * 3), 1).any()
