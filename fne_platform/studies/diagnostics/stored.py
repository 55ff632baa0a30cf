"""The overall effects, and what the studies stored beside them."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fne_platform.methods.diagnostics.evidence import Benchmark, Effect
from fne_platform.methods.diagnostics.path import EventPath
from fne_platform.methods.evidence import Overlap
from fne_platform.methods.result import OK
from fne_platform.studies.rows import Specification
from fne_platform.studies.step import StepContext

_KEYS = ", ".join(Specification._fields)
_OVERALL = f"""
    SELECT * FROM results.estimates
    LEFT JOIN (SELECT * EXCLUDE (step) FROM results.fits) USING ({_KEYS})
    LEFT JOIN (
        SELECT {_KEYS}, sum(n_rows)::BIGINT AS n_rows_lost FROM results.funnel GROUP BY ALL
    ) USING ({_KEYS})
    WHERE estimand = 'att' ORDER BY {_KEYS}
"""
_EVENTS = f"""
    SELECT {_KEYS}, event_time, estimate, n_treated FROM results.estimates
    WHERE estimand = 'att_event' AND status = 'ok' AND method IN ('cs', 'event-study') ORDER BY ALL
"""
_COVARIANCES = f"""
    SELECT {_KEYS}, event_time, other_event_time, covariance FROM results.event_covariance
    WHERE method = 'cs' ORDER BY ALL
"""
_BALANCE = (
    f"SELECT {_KEYS}, covariate, before_sd, after_sd FROM results.covariate_balance ORDER BY ALL"
)


class Design(NamedTuple):
    """A specification without its method: what several estimators have in common."""

    study: str
    preset: str
    outcome: str
    treatment: str
    sample: str

    def by(self, method: str) -> Specification:
        return Specification(self.study, method, *self[1:])

    @classmethod
    def of(cls, specification: Specification) -> "Design":
        return cls(specification.study, *specification[2:])


@dataclass(frozen=True)
class Stored:
    """Keyed by specification, in its order.

    Attributes:
        rows: Each `att` row, with its row of `results.fits` and `n_rows_lost`.
        benchmarks: For the designs that Callaway-Sant'Anna could fit.
    """

    rows: dict[Specification, Any]
    effects: dict[Specification, Effect]
    benchmarks: dict[Design, Benchmark]


def load_effects(context: StepContext) -> Stored:
    rows = {
        Specification(*(getattr(row, name) for name in Specification._fields)): row
        for row in context.query(_OVERALL).itertuples(index=False)
    }
    events, covariances, balance = (
        _grouped(context, sql) for sql in (_EVENTS, _COVARIANCES, _BALANCE)
    )
    effects, benchmarks = {}, {}
    for key, row in rows.items():
        clusters = None if pd.isna(row.n_clusters) else (row.n_treated_clusters, row.n_clusters)
        window = {time: size for time, _, size in events[key]}
        effects[key] = Effect.of(key.method, row, clusters, window)
        if key.method == "cs" and row.status == OK:
            path = _path(events[key], covariances[key])
            benchmarks[Design.of(key)] = Benchmark(effects[key], path, _overlap(row, balance[key]))
    return Stored(rows, effects, benchmarks)


def _grouped(context: StepContext, sql: str) -> defaultdict[tuple, list[tuple]]:
    """The query's other columns, by the specification in its first."""
    groups, width = defaultdict(list), len(Specification._fields)
    for row in context.database.execute(sql).fetchall():
        groups[row[:width]].append(row[width:])
    return groups


def _path(events: list[tuple], covariances: list[tuple]) -> EventPath | None:
    if not covariances:
        return None
    times, effects, sizes = map(np.array, zip(*events, strict=True))
    first, second, values = zip(*covariances, strict=True)
    i, j = np.searchsorted(times, [first, second])
    covariance = np.zeros((len(times), len(times)))
    covariance[i, j] = covariance[j, i] = values
    return EventPath(times, effects, covariance, sizes)


def _overlap(row: Any, balance: list[tuple]) -> Overlap:
    known = [line for line in balance if None not in line]
    return Overlap(
        row.unmatched_share,
        row.max_propensity,
        row.effective_controls,
        {name: before for name, before, _ in known},
        {name: after for name, _, after in known},
    )
