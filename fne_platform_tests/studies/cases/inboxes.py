"""Case studies on files, through the real readers but without Dagster or dbt."""

import tomllib
from collections import defaultdict

import pandas as pd

from fne_platform.project import shipped
from fne_platform.schemas.core import DEFLATOR, MUNICIPAL_INDICATORS, MUNICIPALITY_YEAR
from fne_platform.schemas.raw_public import MUNICIPAL, PRICES
from fne_platform.settings import Settings
from fne_platform.studies.cases.steps import steps
from fne_platform_tests.sources.public_files import read_once
from fne_platform_tests.steps import context_with, run_step


def example(name):
    return tomllib.loads((shipped("examples") / name / "fne.toml").read_text(encoding="utf-8"))


def read_files(**paths_by_source):
    """The raw tables, and stand-ins for those that dbt would build from them."""
    parts = defaultdict(list)
    for source, paths in paths_by_source.items():
        for path in paths:
            for table, rows in read_once(source, path).tables.items():
                parts[table].append(rows)
    frames = {table: pd.concat(rows, ignore_index=True) for table, rows in parts.items()}
    if PRICES in frames:
        years = frames[PRICES].groupby("year")["price_index"]
        frames[DEFLATOR] = years.mean()[years.size() == 12].reset_index()
    if MUNICIPAL in frames:
        frames[MUNICIPAL_INDICATORS] = values = frames.pop(MUNICIPAL)
        keys = ["municipality", "state", "year"]
        wide = values.pivot(index=keys, columns="indicator", values="value").reset_index()
        frames[MUNICIPALITY_YEAR] = wide.filter(MUNICIPALITY_YEAR.columns)
    return frames


def run_studies(document, frames):
    """The context after every step has run, and the findings by step and check."""
    context = context_with(Settings.model_validate(document), frames)
    findings = {}
    for step in steps(context.settings):
        output = run_step(step, context)
        assert set(output.findings) == set(step.checks)
        findings[step.key] = {check.name: found for check, found in output.findings.items()}
    return context, findings


def overall(context, by="outcome"):
    return context.query("FROM results.estimates WHERE estimand = 'att'").set_index(by)
