import numpy as np
import pandas as pd
import pytest
from scipy.stats import linregress

from fne_platform.methods.frontier import convergence_tests
from fne_platform.methods.result import EstimationError


def run(first, last, club=0.0, **options):
    sides = [
        pd.DataFrame({"id": range(len(first)), "year": year, "value": np.exp(logs), "club": club})
        for year, logs in ((2004, first), (2011, last))
    ]
    result = convergence_tests(pd.concat(sides), outcome="value", unit="id", time="year", **options)
    return result.table.set_index("test")


def test_recovers_the_speed_of_convergence():
    random = np.random.default_rng(0)
    first = random.normal(-1, 0.5, 500)
    last = first * np.exp(-0.05 * 7) + random.normal(0, 0.01, 500)
    table = run(first, last, covariates="club")

    assert list(table.index) == ["absolute_beta", "sigma"]
    assert table["converges"].all()
    beta = table.loc["absolute_beta"]
    assert beta["speed"] == pytest.approx(0.05, abs=0.001)
    assert beta["estimate"] == pytest.approx(linregress(first, (last - first) / 7).slope)


def test_clubs_that_drift_apart_converge_only_conditionally():
    random = np.random.default_rng(1)
    club, own = np.arange(400) % 2, random.normal(0, 0.2, 400)
    last = 1.3 * club + own / 2 + random.normal(0, 0.01, 400)
    table = run(club + own, last, club=club * 1e10, covariates="club")

    assert table["converges"].to_dict() == {
        "absolute_beta": False,
        "conditional_beta": True,
        "sigma": False,
    }
    assert table.loc["conditional_beta", "half_life"] == pytest.approx(7, rel=0.02)


def test_equal_starting_values_and_gaps_are_reported():
    table = run(np.zeros(9), np.r_[np.nan, np.linspace(-1, 0, 8)])
    assert table.loc["absolute_beta", "status"] == "not_estimable"
    assert table.loc["sigma", "n_units"] == 8
    assert table.loc["sigma", "note"].endswith("both periods: 1")


def test_dates_are_not_taken_for_nanoseconds():
    data = pd.DataFrame({"id": 1, "day": pd.to_datetime(["2005", "2010"]), "score": 0.5})
    with pytest.raises(EstimationError, match='"day" in data row 1 is not a number'):
        convergence_tests(data, outcome="score", unit="id", time="day")
