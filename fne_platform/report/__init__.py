"""Figures, the HTML report and the workbook, from the snapshot's tables alone."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from fne_platform.project import Project
from fne_platform.schemas.table import Table
from fne_platform.settings import Settings
from fne_platform.warehouse.files import write_text
from fne_platform.warehouse.snapshot import open_snapshot


@dataclass(frozen=True)
class Preview:
    headline: pd.DataFrame
    plots: dict[str, bytes] = field(default_factory=dict)


def preview(rows: Mapping[Table, pd.DataFrame], settings: Settings) -> Preview:
    """What the UI shows of one step's results."""
    return Preview(next(iter(rows.values())))


def write_report(project: Project, language: str | None = None) -> Path:
    with open_snapshot(project) as snapshot:
        headline = snapshot.execute(
            "FROM results.estimates WHERE estimand = 'att' AND treatment = 'any' AND sample = 'all'"
        ).df()
    path = project.reports / "report.html"
    write_text(path, headline.to_html())
    return path
