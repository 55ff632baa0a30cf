"""Marks along a continuous axis: effects with their bands, labelled lines and columns."""

import textwrap
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from fne_platform.methods.plots.canvas import BLUE, FAINT, GREY, PALETTE

_MOST_DOTS = 30
_LABEL_CHARACTERS = 14
_LINE_SHARE = 0.07
"""The height of a line of text, as a share of the axes."""


def as_time(periods: pd.Series) -> pd.Series:
    """Years and integers as they are, and a month such as `2019-07` as 2019.5."""
    parts = periods.astype(str).str.extract(r"^(-?[\d.]+)(?:-(\d+))?").astype(float)
    return parts[0] + (parts[1].fillna(1) - 1) / 12


def comparable_paths(paths: pd.DataFrame, fits: pd.DataFrame) -> pd.DataFrame:
    """The paths of the cases that count in the overall effect, at the event times that all have.

    A mean over a changing set of cases would jump where one enters or leaves.
    """
    pooled = fits.loc[fits["pooled"], ["unit", "cohort"]]
    rows = paths.merge(pooled)
    return rows[rows.groupby("event_time")["gap"].transform("size") == len(pooled)]


def effect_curve(ax: Axes, rows: pd.DataFrame, x: str, reference: float | None = 0) -> None:
    """`estimate` against `x`, with the pointwise interval and any uniform band."""
    rows = rows.sort_values(x)
    along = rows[x].astype(float)
    for end, opacity in (("band", 0.12), ("conf", 0.22)):
        low, high = rows[f"{end}_low"], rows[f"{end}_high"]
        if low.notna().any():
            ax.fill_between(along, low, high, color=BLUE, alpha=opacity, linewidth=0)
    marker = "o" if len(rows) <= _MOST_DOTS else ""
    ax.plot(along, rows["estimate"], color=BLUE, marker=marker, markersize=3.5, linewidth=1.6)
    if reference is not None:
        ax.axhline(reference, color=GREY, linewidth=0.8)
    _frame(ax)


def event_curve(ax: Axes, rows: pd.DataFrame) -> None:
    """Effects by event time. The curve breaks at the onset, so that it implies no anticipation."""
    is_before = rows["event_time"] < 0
    for part in (rows[is_before], rows[~is_before]):
        if len(part):
            effect_curve(ax, part, "event_time")
        if len(part) == 1:
            ax.vlines(part["event_time"].astype(float), part["conf_low"], part["conf_high"], BLUE)
    onset(ax, -0.5)
    whole_numbers(ax)


def onset(ax: Axes, at: float) -> None:
    ax.axvline(at, color=GREY, linewidth=0.8, linestyle=(0, (3, 3)))


def whole_numbers(ax: Axes) -> None:
    """For years and event times, which take neither decimals nor separators."""
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1, steps=[1, 2, 4, 5, 10]))
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))


def lines(ax: Axes, series: Mapping[str, pd.Series]) -> None:
    """Each series against its index of periods, named where it ends."""
    ends = []
    for number, (name, given) in enumerate(series.items()):
        values, colour = given.astype(float).sort_index(), PALETTE[number % len(PALETTE)]
        if values.isna().all():
            continue
        ax.plot(
            values.index.astype(float),
            values.to_numpy(),
            color=colour,
            linewidth=1.6,
            linestyle="--" if number % 2 else "-",
            marker="o" if len(values) <= _MOST_DOTS else "",
            markersize=2.5,
        )
        ends.append((values.dropna().iloc[-1], name, colour))
    _frame(ax)
    whole_numbers(ax)
    _name_ends(ax, sorted(ends))


def backdrop(ax: Axes, series: Iterable[pd.Series]) -> None:
    """Faint lines, such as placebos, behind those that matter."""
    paths = [np.column_stack([s.index, s]).astype(float) for s in series]
    ax.add_collection(LineCollection(paths, colors=FAINT, linewidths=0.7, zorder=1))
    ax.autoscale_view()


def columns(ax: Axes, values: pd.Series) -> None:
    """A column for each year of the index."""
    ax.bar(values.index.astype(float), values.to_numpy(), color=BLUE, width=0.75)
    _frame(ax)
    whole_numbers(ax)


def _frame(ax: Axes) -> None:
    ax.grid(axis="y")
    ax.locator_params(nbins=5)


def _name_ends(ax: Axes, ends: list[tuple[float, str, str]]) -> None:
    """Writes the names from the lowest up, each lifted clear of the one below."""
    bottom, top = ax.get_ylim()
    floor, placed = 0.0, []
    for value, name, colour in ends:
        text = textwrap.fill(name, _LABEL_CHARACTERS, max_lines=3, placeholder="…")
        half = _LINE_SHARE * (text.count("\n") + 1) / 2
        height = max((value - bottom) / (top - bottom), floor + half)
        floor = height + half
        placed.append((height, text, colour))
    for height, text, colour in placed:
        lowered = height / max(floor, 1)
        ax.text(1.01, lowered, text, color=colour, va="center", size=8.5, transform=ax.transAxes)
