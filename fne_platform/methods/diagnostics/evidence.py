"""All that is known about one overall effect, from which the rules grade it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fne_platform.methods.diagnostics.bacon import already_treated_share
from fne_platform.methods.diagnostics.counterfactuals import Counterfactuals
from fne_platform.methods.diagnostics.path import EventPath
from fne_platform.methods.diagnostics.pretrends import (
    Pretrends,
    examine_pretrends,
    with_reliable_leads,
)
from fne_platform.methods.diagnostics.resampling import Resampled, resample
from fne_platform.methods.diagnostics.sensitivity import breakdown_value
from fne_platform.methods.diagnostics.survival import Survival, examine_survival
from fne_platform.methods.evidence import Overlap, PanelResult
from fne_platform.methods.layout import Layout
from fne_platform.methods.result import OK, Result

SYNTHETIC_METHODS = ("synth", "gsynth", "sdid")


@dataclass(frozen=True)
class Effect:
    """An `att` row. A figure that is not known is NaN.

    Attributes:
        window: For an event study, the treated units at each event time that the effect covers.
    """

    method: str
    status: str
    note: str
    estimate: float
    std_error: float
    p_value: float
    has_interval: bool
    n_treated_clusters: float
    n_clusters: float
    window: Mapping[int, int]

    @classmethod
    def of(
        cls, method: str, row: Any, clusters: tuple[int, int] | None, events: Mapping[int, int]
    ) -> "Effect":
        """From the row.

        Args:
            clusters: Those with a treated unit, and all; without them, units stand in.
            events: The treated units at each event time that has an estimate.
        """
        n_treated, n_control = _number(row.n_treated), _number(row.n_control)
        treated_clusters, all_clusters = clusters or (n_treated, n_treated + n_control)
        return cls(
            method,
            row.status,
            "" if pd.isna(row.note) else row.note,
            _number(row.estimate),
            _number(row.std_error),
            _number(row.p_value),
            pd.notna(row.conf_low),
            treated_clusters,
            all_clusters,
            {time: size for time, size in events.items() if time >= 0 and method == "event-study"},
        )


def _number(value: Any) -> float:
    return np.nan if pd.isna(value) else float(value)


@dataclass(frozen=True)
class Benchmark:
    """Callaway-Sant'Anna's fit of a design, by which every estimator of that design is judged."""

    effect: Effect
    events: EventPath | None
    overlap: Overlap

    @classmethod
    def of(cls, result: PanelResult, anticipation: int = 0) -> "Benchmark":
        """Periods of anticipation may hold an effect, so they are not tested."""
        rows = _event_rows(result.table)
        effects, sizes = (rows[name].to_numpy(float) for name in ("estimate", "n_treated"))
        times = result.event_times
        path = EventPath(times, effects, result.event_covariance, sizes)
        assert result.overlap is not None
        kept = (times >= 0) | (times < -anticipation)
        return cls(effects_in(result)[None], path.take(kept), result.overlap)

    @property
    def n_clusters(self) -> int:
        """Those on the thinner side of the comparison, which limits what can be tested."""
        return round(np.fmin(self.effect.n_treated_clusters, self.overlap.effective_controls))

    @cached_property
    def path(self) -> EventPath | None:
        """The effects that are fit to be tested, if there are some on both sides of treatment."""
        if self.events is None or self.events.before.all() or not self.events.before.any():
            return None
        return with_reliable_leads(self.events, self.n_clusters)

    @cached_property
    def pretrends(self) -> Pretrends | None:
        if self.path is None:
            return None
        return examine_pretrends(self.path, self.n_clusters)

    @cached_property
    def breakdown(self) -> float:
        if self.path is None or self.pretrends is None:
            return np.nan
        return breakdown_value(self.path)

    def rival_of(self, effect: Effect) -> tuple[float, float]:
        """This fit's estimate of what the effect covers, and its standard error."""
        if effect.window and self.events is not None:
            sizes = np.array([effect.window.get(time, 0) for time in self.events.times])
            if sizes.any():
                return self.events.mean(sizes / sizes.sum())
        return self.effect.estimate, self.effect.std_error


def _event_rows(table: pd.DataFrame) -> pd.DataFrame:
    return table[(table["estimand"] == "att_event") & (table["status"] == OK)]


def effects_in(result: Result) -> dict[str | None, Effect]:
    """The result's overall effects, by term."""
    overall = result.table[result.table["estimand"] == "att"]
    events = _event_rows(result.table)
    sizes = dict(zip(events["event_time"], events["n_treated"], strict=True))
    effects = {}
    for position, row in enumerate(overall.itertuples()):
        clusters = None
        if isinstance(result, PanelResult):
            clusters = result.n_treated_clusters[position], result.n_clusters
        term = None if pd.isna(row.term) else row.term
        effects[term] = Effect.of(result.method, row, clusters, sizes)
    return effects


class Probe:
    """The diagnostics that need a design's rows. Each is computed when first asked for.

    Args:
        cut_short: As in `examine_survival`.
    """

    def __init__(
        self, layout: Layout, reps: int = 999, seed: int = 0, cut_short: np.ndarray | None = None
    ) -> None:
        self.layout, self.reps, self.seed, self.cut_short = layout, reps, seed, cut_short
        self._resampled: dict[str | None, Resampled | None] = {}

    @cached_property
    def survival(self) -> Survival | None:
        return examine_survival(self.layout, self.cut_short)

    @cached_property
    def already_treated_share(self) -> float:
        return already_treated_share(self.layout)

    def resampled(self, outcome: str | None = None) -> Resampled | None:
        """For one of the layout's `numbers`; for any other name, its own outcome."""
        if outcome not in self._resampled:
            values = self.layout.numbers.get(outcome or "", self.layout.outcome)
            layout = replace(self.layout, outcome=values)
            self._resampled[outcome] = resample(layout, self.reps, self.seed)
        return self._resampled[outcome]


@dataclass(frozen=True)
class Evidence:
    """What was found. Whatever does not apply, or could not be computed, is None or NaN.

    Attributes:
        rival: Another estimator's estimate of the same effect, and its standard error.
        breakdown: Rambachan and Roth's breakdown value.
    """

    effect: Effect
    pretrends: Pretrends | None = None
    overlap: Overlap | None = None
    rival: tuple[float, float] = (np.nan, np.nan)
    breakdown: float = np.nan
    already_treated_share: float = np.nan
    survival: Survival | None = None
    resampled: Resampled | None = None
    counterfactuals: Counterfactuals | None = None

    @property
    def rival_gap_se(self) -> float:
        """Estimates from the same rows move together, so the larger error bounds the gap's."""
        estimate, error = self.rival
        scale = np.maximum(error, self.effect.std_error)
        return (self.effect.estimate - estimate) / scale if scale > 0 else np.nan

    @property
    def imbalance_sd(self) -> float:
        gaps = self.overlap.imbalance_after.values() if self.overlap else ()
        return max(map(abs, gaps), default=np.nan)
