"""A small simulated economy, as the `core` tables that the efficacy study reads."""

import numpy as np
import pandas as pd

from fne_platform.schemas.core import CONTRACTS, FIRM_YEAR
from fne_platform.schemas.estimates import ESTIMATES
from fne_platform.settings import Settings
from fne_platform.studies.efficacy.steps import steps
from fne_platform_tests.steps import context_with, run_step

YEARS = np.arange(2004, 2012)
PROGRAMMES = {"MPE": "working_capital", "INDUSTRIAL": "investment"}


def simulate(n_firms=1200, effect=lambda exposure: 0.3, jobs=(8, 200), financed=0.4, seed=0):
    """Firm-years and contracts. Credit adds `effect(years since it)` to ln jobs, not to wages."""
    rng = np.random.default_rng(seed)
    firms = pd.DataFrame(
        {
            "firm": [f"f{number}" for number in range(n_firms)],
            "state": rng.choice(["CE", "PE"], n_firms),
            "sector": rng.choice(["commerce", "services", "construction"], n_firms),
            "mean_schooling_grade": rng.choice([4.0, 6.0], n_firms),
            "level": rng.uniform(*np.log(jobs), n_firms),
            "first_fne_year": np.where(
                rng.random(n_firms) < financed, rng.choice(YEARS[2:-2], n_firms), np.nan
            ),
            "programme": rng.choice(list(PROGRAMMES), n_firms),
        }
    )
    rows = firms.merge(pd.DataFrame({"year": YEARS}), how="cross")
    exposure = rows["year"] - rows["first_fne_year"]
    gain = np.where(exposure >= 0, effect(exposure), 0)
    rows["jobs"] = np.exp(rows["level"] + gain + rng.normal(0, 0.05, len(rows))).round()
    wage_bill = rows["jobs"] * 1000 * np.exp(rng.normal(0, 0.05, len(rows)))
    rows = rows.assign(
        municipality=2304400,
        size=np.select([rows["jobs"] < 50, rows["jobs"] < 100], ["micro_small", "medium"], "large"),
        wage_bill_brl=wage_bill,
        wage_bill_real_brl=wage_bill,
        links=rows["jobs"],
        links_wage_bill_brl=wage_bill,
        links_wage_bill_real_brl=wage_bill,
        fne_brl=1e5 * (exposure == 0),
        fne_real_brl=1e5 * (exposure == 0),
    )
    contracts = rows[exposure == 0][["year", "state", "firm", "programme"]]
    contracts = contracts.assign(
        purpose=contracts["programme"].map(PROGRAMMES), is_sum=False, link="matched", amount_brl=1e5
    )
    return rows.drop(columns=["level", "programme"]), contracts


def run(method, firm_year, contracts, *, preset="recommended", **efficacy):
    """The tables that one step writes."""
    settings = Settings.model_validate({"preset": preset, "efficacy": efficacy})
    (step,) = (step for step in steps(settings) if step.name == method)
    context = context_with(settings, {FIRM_YEAR: firm_year, CONTRACTS: contracts})
    return run_step(step, context).tables


def overall(tables):
    """The `att` rows by outcome, treatment and sample."""
    rows = tables[ESTIMATES].query("estimand == 'att'")
    return rows.set_index(["outcome", "treatment", "sample"]).sort_index()
