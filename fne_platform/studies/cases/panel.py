"""A study's panel as it is stored: municipalities, states, or a file of the user's."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from fne_platform.errors import UserError, suggest
from fne_platform.methods.layout.clock import Clock, read_periods, read_starts
from fne_platform.methods.result import EstimationError
from fne_platform.settings.case_study import LOG_PREFIX, MUNICIPAL_PANEL, STATE_PANEL, CaseStudy
from fne_platform.studies.cases.mistakes import mistake, require_known
from fne_platform.studies.step import MissingInput, StepContext


@dataclass(frozen=True)
class Panel:
    """Rows indexed by the unit as text and the period's tick, and the columns that hold both.

    Attributes:
        elsewhere: Series that are stored but were not read, to suggest for a mistyped name.
    """

    study: CaseStudy
    frame: pd.DataFrame
    unit: str
    time: str
    clock: Clock
    elsewhere: tuple[str, ...] = ()

    @cached_property
    def units(self) -> pd.Index:
        return self.frame.index.get_level_values(0)

    @property
    def ticks(self) -> np.ndarray:
        return self.frame.index.get_level_values(1).to_numpy()

    def with_columns(self, columns: dict[str, object]) -> "Panel":
        return replace(self, frame=self.frame.assign(**columns))

    def require_units(self, key: str, units: Collection[str]) -> None:
        require_known(self.study, key, units, set(self.units), "a unit of the panel")

    def tick_of(self, key: str, period: int | str) -> int:
        """The first tick at or after a period of `fne.toml`."""
        if isinstance(period, str) != self.clock.monthly:
            problem = f"{period} is not written like the panel's periods, such as"
            raise mistake(self.study, key, f"{problem} {self.clock.label(0)}.")
        if period == 0:  # Which a column of cohorts takes for never.
            return -(self.clock.origin // self.clock.step)
        return int(read_starts(pd.Series([period]), self.clock)[0])


def read_panel(context: StepContext, study: CaseStudy, wanted: Collection[str]) -> Panel:
    """The panel, with at least those of the `wanted` series that are stored."""
    if study.panel == MUNICIPAL_PANEL:
        frame, others = _municipalities(context, wanted)
        return _indexed(study, frame, "municipality", "year", others)
    if study.panel == STATE_PANEL:
        return _indexed(study, _states(context, study, wanted), "state", "period")
    frame = read_file(context, study.panel)
    unit, time = str(study.unit), str(study.time)
    require_known(study, "unit", [unit], list(frame), f"a column of {study.panel}")
    require_known(study, "time", [time], list(frame), f"a column of {study.panel}")
    return _indexed(study, frame, unit, time)


def read_file(context: StepContext, name: str) -> pd.DataFrame:
    """A file of `inbox/panels`, indexed by its row numbers."""
    stored = list(context.query("SELECT DISTINCT panel FROM raw.panels ORDER BY 1")["panel"])
    file_name = PurePosixPath(name.replace("\\", "/")).name
    matches = [panel for panel in stored if f"{file_name}.".startswith(f"{panel}.")]
    if not matches:
        raise MissingInput(f'Add "{name}" to inbox/panels. {suggest(file_name, stored)}'.strip())
    cells = context.query(
        "SELECT line, field, number, label FROM raw.panels WHERE panel = ? ORDER BY field, line",
        [max(matches, key=len)],
    ).set_index("line")
    return pd.DataFrame(
        {
            field: column["label"] if column["label"].notna().any() else column["number"]
            for field, column in cells.groupby("field")
        }
    )


def as_text(column: pd.Series) -> pd.Series:
    """Labels as a user writes them: a code stored as a real number has no decimal point."""
    if column.dtype.kind == "f" and (column.dropna() % 1 == 0).all():
        column = column.astype("Int64")
    text = column.astype("string")
    return text.str.lower() if column.dtype.kind == "b" else text


def list_members(context: StepContext, name: str) -> set[str]:
    lists = context.query(
        "SELECT attribute, list(municipality) FILTER (value = '1') AS members FROM raw.territory "
        "GROUP BY attribute HAVING bool_and(value IN ('0', '1')) AND bool_or(value = '1')"
    ).set_index("attribute")["members"]
    if name not in lists.index:
        hint = suggest(name, sorted(lists.index))
        raise MissingInput(f'Add the list "{name}" to inbox/territory. {hint}'.strip())
    return {str(code) for code in lists[name]}


def _municipalities(
    context: StepContext, wanted: Collection[str]
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    frame = context.query("SELECT * FROM core.municipality_year")
    if frame.empty:
        raise MissingInput("Add municipal indicators to inbox/municipal.")
    stored = context.query("SELECT DISTINCT indicator FROM core.municipal_indicators ORDER BY 1")
    others = tuple(name for name in stored["indicator"] if name not in frame)
    for name in filter(wanted.__contains__, others):
        values = context.query(
            "SELECT municipality, year, value FROM core.municipal_indicators WHERE indicator = ?",
            [name],
        )
        series = values.set_index(["municipality", "year"])["value"].rename(name)
        frame = frame.join(series, on=["municipality", "year"])
    return frame, others


def _states(context: StepContext, study: CaseStudy, wanted: Collection[str]) -> pd.DataFrame:
    """Monthly if the outcome is, and then a yearly series stands in each month of its year."""
    values = context.query("SELECT state, year, month, indicator, value FROM raw.states")
    if values.empty:
        raise MissingInput("Add series by state to inbox/states.")
    by_month = values["month"].notna()
    yearly = values[~by_month].pivot(index=["state", "year"], columns="indicator", values="value")
    monthly = values[by_month].pivot(
        index=["state", "year", "month"], columns="indicator", values="value"
    )
    roots = {_root(study, outcome, {*yearly, *monthly}) for outcome in study.outcome}
    if monthly.empty or roots & (set(yearly) - set(monthly)):
        if mixed := sorted(set(monthly).intersection(wanted) - set(yearly)):
            problem = f'"{mixed[0]}" is monthly and an outcome is yearly. Give it by year.'
            raise mistake(study, "panel", problem)
        return yearly.reset_index().assign(period=lambda rows: rows["year"])
    frame = monthly.reset_index().join(
        yearly[yearly.columns.difference(monthly.columns)], on=["state", "year"]
    )
    months = frame["month"].astype(int).astype(str).str.zfill(2)
    return frame.assign(period=frame["year"].astype(str) + "-" + months)


def _root(study: CaseStudy, name: str, stored: Collection[str]) -> str:
    """The stored series that a name is made from."""
    if name in study.variables:
        return _root(study, study.variables[name].of, stored)
    if name in stored or not name.startswith(LOG_PREFIX):
        return name
    return _root(study, name.removeprefix(LOG_PREFIX), stored)


def _indexed(
    study: CaseStudy, frame: pd.DataFrame, unit: str, time: str, elsewhere: tuple[str, ...] = ()
) -> Panel:
    def refusal(rows: np.ndarray, problem: str) -> UserError:
        return UserError(f"panels/{study.panel}, row {frame.index[rows][0]}: {problem}")

    for column in (unit, time):
        if (empty := frame[column].isna().to_numpy()).any():
            raise refusal(empty, f'"{column}" is empty. Fill it, or remove the row.')
    try:
        clock, position = read_periods(frame[time])
    except EstimationError as error:
        raise UserError(f"panels/{study.panel}: {error}") from None
    units = as_text(frame[unit]).astype(object)
    index = pd.MultiIndex.from_arrays([units.to_numpy(), clock.ticks[position]])
    if index.has_duplicates:
        raise refusal(index.duplicated(), f'its "{unit}" and "{time}" stand twice. Keep one row.')
    frame = frame.assign(**{unit: units, time: np.array(clock.labels)[position]})
    return Panel(study, frame.set_axis(index).sort_index(), unit, time, clock, elsewhere)
