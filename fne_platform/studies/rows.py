"""From estimators' results to rows of the results tables, for every study of effects."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from fne_platform.methods.evidence import PanelResult
from fne_platform.methods.result import OK, EstimationError, Result, not_estimable
from fne_platform.schemas.estimates import ESTIMATES
from fne_platform.schemas.evidence import COVARIATE_BALANCE, EVENT_COVARIANCE, FITS, FUNNEL
from fne_platform.schemas.table import Table

_FIGURES = ["estimate", "std_error", "conf_low", "conf_high", "p_value", "band_low", "band_high"]


class Specification(NamedTuple):
    study: str
    method: str
    preset: str
    outcome: str
    treatment: str
    sample: str


def attempt(method: str, fit: Callable[[], Result]) -> Result:
    """The fit's result, or one whose only row says why there is none."""
    return attempt_several(method, lambda: [fit()], 1)[0]


def attempt_several(method: str, fit: Callable[[], Sequence[Result]], count: int) -> list[Result]:
    """The same for a fit that gives `count` results at once."""
    try:
        return list(fit())
    except EstimationError as error:
        reason = str(error)
    except (np.linalg.LinAlgError, ArithmeticError, ValueError, LookupError) as error:
        # One specification must not cost a user the hundreds beside it.
        logging.getLogger(__name__).exception("%s failed", method)
        reason = f"The computation failed ({type(error).__name__}); the log has the details."
    return [Result(method, not_estimable(reason))] * count


def for_term(result: Result, term: str) -> Result:
    """One treatment's part of a fit with several. A fit that failed whole stands for each."""
    if result.table["term"].isna().all():
        return result
    table = result.table[result.table["term"] == term]
    if not isinstance(result, PanelResult):
        return replace(result, table=table)
    position = result.table["term"][result.table["estimand"] == "att"].tolist().index(term)
    return replace(result, table=table, n_treated_clusters=(result.n_treated_clusters[position],))


def effect_tables(
    fits: Iterable[tuple[Specification, Result]], min_treated: int = 0
) -> dict[Table, pd.DataFrame]:
    """The rows of `EFFECT_TABLES`. Each result has at most one `att` row.

    Args:
        min_treated: Rows that rest on fewer treated units are suppressed.
    """
    fits = list(fits)
    evidence: dict[Table, list[tuple]] = {
        table: [] for table in (FITS, FUNNEL, EVENT_COVARIANCE, COVARIATE_BALANCE)
    }
    if not fits:
        return {table: table.conform(pd.DataFrame()) for table in (ESTIMATES, *evidence)}

    estimates = pd.concat([result.table for _, result in fits], ignore_index=True)
    lengths = [len(result.table) for _, result in fits]
    owner = np.repeat(np.arange(len(fits)), lengths)
    overall = (estimates["estimand"] == "att").to_numpy()
    few = (estimates["n_treated"] < min_treated).to_numpy(dtype=bool, na_value=False)
    hidden = few & (estimates["status"] == OK).to_numpy()
    hidden_fits = set(owner[hidden & overall])

    notes = estimates["note"].to_numpy(copy=True)
    for row in np.flatnonzero(overall):
        unsaid = [note for note in fits[owner[row]][1].notes if note not in notes[row]]
        notes[row] = " ".join([notes[row], *unsaid]).strip()
    estimates["note"] = notes
    estimates.loc[few, [*_FIGURES, "n_obs", "n_treated"]] = np.nan
    estimates.loc[hidden, "status"] = "suppressed"
    estimates.loc[hidden, "note"] = f"Rests on fewer than {min_treated} treated firms."
    estimates[list(Specification._fields)] = np.array([spec for spec, _ in fits], object)[owner]

    event_rows = ((estimates["estimand"] == "att_event") & (estimates["status"] == OK)).to_numpy()
    event_time = estimates["event_time"].to_numpy(dtype=float, na_value=np.nan)
    shown_times = np.split(np.where(event_rows, event_time, np.nan), np.cumsum(lengths)[:-1])
    for position, (spec, result) in enumerate(fits):
        if position not in hidden_fits:
            for table, values in _evidence(result, shown_times[position]):
                evidence[table].append((*spec, *values))

    frames = {ESTIMATES: estimates[overall | ~np.isin(owner, list(hidden_fits))]}
    frames |= {t: pd.DataFrame(rows, columns=list(t.columns)) for t, rows in evidence.items()}
    return {table: table.conform(frame.reset_index(drop=True)) for table, frame in frames.items()}


def _evidence(result: Result, shown_times: np.ndarray) -> Iterator[tuple[Table, tuple]]:
    if (funnel := result.details.get("funnel")) is not None:
        losses = zip(funnel["reason"], funnel["rows"], funnel["units"], strict=True)
        for position, loss in enumerate(losses, start=1):
            yield FUNNEL, (position, *loss)
    if not isinstance(result, PanelResult):
        return

    overlap = result.overlap
    (n_treated_clusters,) = result.n_treated_clusters
    summary = (np.nan,) * 3 if overlap is None else overlap[:3]
    yield FITS, (result.n_clusters, n_treated_clusters, result.leads_are_changes, *summary)
    if overlap is not None:
        for name, before in overlap.imbalance_before.items():
            yield COVARIATE_BALANCE, (name, before, overlap.imbalance_after[name])

    shown = np.flatnonzero(np.isin(result.event_times, shown_times))
    times = result.event_times
    if (times[shown] < 0).any():
        for i, j in zip(*(shown[side] for side in np.triu_indices(len(shown))), strict=True):
            yield EVENT_COVARIANCE, (times[i], times[j], result.event_covariance[i, j])
