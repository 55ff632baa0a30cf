"""A value for each place: a map where there are boundaries, and else a ranked chart."""

from functools import partial

import pandas as pd

from fne_platform.methods.plots import comparisons
from fne_platform.report.blocks import Chart, height_for
from fne_platform.report.evaluation import Evaluation

_RANKED = 15


def map_or_ranking(
    evaluation: Evaluation,
    name: str,
    title: str,
    units: str,
    source: str,
    *,
    by_municipality: pd.Series,
    by_name: pd.Series,
) -> Chart:
    words, shapes = evaluation.words, evaluation.shapes

    def write(value: float) -> str:
        return words.short(float(f"{value:.3g}"))

    values = by_municipality.reindex(shapes.index).astype(float)
    if values.notna().any():
        draw = partial(
            comparisons.choropleth,
            shapes=list(shapes),
            values=values.to_numpy(),
            write=write,
            absent=words("map.absent"),
        )
        return Chart(name, title, f"{units} {words('map.classes')}", source, draw, height=3.9)
    ranked = by_name.sort_values(ascending=False, kind="stable").head(_RANKED)
    return Chart(
        name,
        title,
        f"{units} {words('map.no_boundaries', n=len(ranked))}",
        source,
        partial(comparisons.bars, values=ranked, write=write),
        height=height_for(len(ranked)),
    )
