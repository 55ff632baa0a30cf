"""The report's chapters, in reading order."""

from fne_platform.report.blocks import Chapter
from fne_platform.report.chapters import (
    cases,
    effects,
    efficiency,
    grid,
    lending,
    provenance,
    returns,
)
from fne_platform.report.evaluation import Published


def chapters(published: Published) -> list[Chapter]:
    return [
        lending.chapter(published),
        effects.chapter(published, "efficacy"),
        effects.chapter(published, "effectiveness"),
        efficiency.chapter(published),
        returns.chapter(published),
        *(cases.chapter(published, study) for study in published.settings["study"]),
        *grid.chapter(published),
        provenance.chapter(published),
    ]
