"""What each biased choice of the published routines does to a known effect."""

import numpy as np
import pytest

from fne_platform_tests.studies.efficacy.world import overall, run, simulate

HEADLINE = {"treatments": ["any"], "subsamples": False}


def effect(method, world, preset, treatment="any", sample="all", **efficacy):
    estimates = overall(run(method, *world, preset=preset, **HEADLINE | efficacy))
    return estimates.loc[("ln_jobs", treatment, sample), "estimate"]


def test_each_years_size_as_control_and_filter_hides_growth():
    """Credit moves the firms that it helps most out of their size band."""
    world = simulate(effect=lambda exposure: 0.6, jobs=(25, 48))
    assert effect("twfe", world, "recommended") == pytest.approx(0.6, abs=0.01)
    assert effect("twfe", world, "published") < 0.55

    world = simulate(effect=lambda exposure: 0.2 + 0.2 * exposure, jobs=(25, 45))
    truth = (0.2 + 0.2 * world[0].eval("year - first_fne_year").loc[lambda e: e >= 0]).mean()
    small = {"sample": "micro_small", "subsamples": True}
    assert effect("etwfe", world, "recommended", **small) == pytest.approx(truth, abs=0.01)
    assert effect("etwfe", world, "published", **small) < 0.7 * truth


@pytest.mark.parametrize("method", ["event_study", "etwfe", "cs"])
def test_firms_of_other_programmes_among_the_controls_shrink_the_effect(method):
    world = simulate(jobs=(8, 25), financed=0.7)
    programme = {"treatment": "programme:MPE", "treatments": ["programme"]}
    assert effect(method, world, "recommended", **programme) == pytest.approx(0.3, abs=0.015)
    assert effect(method, world, "published", **programme) < 0.25


def test_static_twfe_is_not_wooldridge_when_effects_grow():
    world = simulate(effect=lambda exposure: 0.1 * (1 + exposure), jobs=(8, 20), financed=0.8)
    exposure = world[0].eval("year - first_fne_year")
    truth = np.mean(0.1 * (1 + exposure[exposure >= 0]))
    assert effect("etwfe", world, "published") == pytest.approx(truth, abs=0.01)
    assert effect("twfe", world, "published") < 0.8 * truth


def test_only_the_published_preset_counts_links_that_ended():
    firm_year, contracts = simulate(effect=lambda exposure: 0, jobs=(8, 25))
    churn = 1 + (firm_year["year"] >= firm_year["first_fne_year"])
    world = firm_year.assign(links=firm_year["jobs"] * churn), contracts
    assert effect("cs", world, "recommended") == pytest.approx(0, abs=0.015)
    assert effect("cs", world, "published") == pytest.approx(np.log(2), abs=0.015)
