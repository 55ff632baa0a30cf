"""A `[[study]]` table of `fne.toml`."""

import re
from datetime import date
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PlainValidator, field_validator, model_validator

from fne_platform.settings.base import Section, State

MUNICIPAL_PANEL = "municipalities"
STATE_PANEL = "states"
LOG_PREFIX = "ln_"
# The built-in studies, and the first parts of the other assets' keys.
RESERVED_NAMES = frozenset(
    {"efficacy", "effectiveness", "efficiency", "returns", "diagnostics", "cases"}
    | {"inbox", "raw", "staging", "core", "results", "meta", "snapshot", "report"}
)


def _period(value: Any) -> int | str:
    if isinstance(value, date):
        return f"{value:%Y-%m}"
    if re.fullmatch(r"-?\d+", str(value)):
        return int(value)
    if re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", str(value)):
        return str(value)
    raise ValueError(f'"{value}" is not a period. Write a year as 2018 and a month as "2018-06"')


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _as_text(value: Any) -> Any:
    return str(value).lower() if isinstance(value, int) else value


Period = Annotated[Any, PlainValidator(_period)]
Names = Annotated[tuple[str, ...], BeforeValidator(_listed)]
Label = Annotated[str, BeforeValidator(_as_text)]
Labels = Annotated[tuple[Label, ...], BeforeValidator(_listed)]


class CaseSample(Section):
    """The rows of the panel that the study uses; by default, all."""

    first_period: Period | None = None
    """The first period: a year, or a month such as `"2007-01"`."""
    last_period: Period | None = None
    """The last period."""
    states: tuple[State, ...] = ()
    """Keep only these states, or the municipalities in them."""
    units: Labels = ()
    """Keep only these units."""
    without_units: Labels = ()
    """Leave these units out, such as those that another programme reached."""
    in_list: str | None = None
    """Keep only the members of a territory list, such as `sudene`."""
    without_list: str | None = None
    """Leave out the members of a territory list, such as `semiarid_2005`."""
    where: dict[str, Labels] = {}
    """Column = the values to keep."""


class CaseTreatment(Section):
    """Who is treated from when. Give one of `dates`, `file`, `list`, `cohort` and `treated`."""

    name: str = "any"
    """What the results call the treatment."""
    dates: dict[str, Period] = {}
    """Unit = its first treated period."""
    file: str | None = None
    """A file in `inbox/panels` with a row for each treated unit."""
    unit: str | None = None
    """That file's column of units, if the panel calls it something else."""
    list: str | None = None
    """A territory list, such as `semiarid_2017`, whose members are treated from `start`."""
    start: Period | None = None
    """The first treated period of the members of `list`."""
    cohort: str | None = None
    """The column of first treated periods: of `file` (by default `start`), or else of the panel."""
    treated: str | None = None
    """The panel's column that is 1 in treated rows and 0 in the others."""
    doses: dict[
        str, Annotated[tuple[float, ...], BeforeValidator(_listed), Field(min_length=1)]
    ] = {}
    """Unit = its dose, or its doses from the first treated period on, the last of which stays.
    They make the column `dose`."""

    @model_validator(mode="after")
    def _is_given_one_way(self) -> Self:
        ways = [self.dates, self.file, self.list, self.treated, self.cohort and not self.file]
        if sum(map(bool, ways)) != 1:
            raise ValueError("give exactly one of dates, file, list, cohort and treated")
        if (self.list is None) != (self.start is None):
            raise ValueError("list and start go together: the members are treated from start")
        if self.unit and not self.file:
            raise ValueError("unit names a column of file. Give the file, or remove unit")
        return self


class CaseVariable(Section):
    """A column made from others, by these keys in this order."""

    of: str
    """The column or variable to start from."""
    since: dict[str, Period] = {}
    """Unit = the first period whose value can be trusted; earlier ones become missing."""
    per: str | None = None
    """The column to divide by, such as `population`."""
    deflate: bool = False
    """Turns current reais into reais of the base year, by `inbox/prices`."""
    log: bool = False
    """Takes the natural logarithm; zeros and negatives become missing."""
    interpolate: int = Field(default=0, ge=0)
    """Fills gaps of up to this many periods by a straight line."""
    lag: int = Field(default=0, ge=0)
    """Takes the value of this many periods before."""
    net_of: str | None = None
    """Subtracts δ times this column, with each unit's δ from dynamic OLS before treatment."""
    dols_lags: int = Field(default=5, ge=0)
    """Leads and lags of that regression."""
    newey_west_lags: int = Field(default=6, ge=0)
    """Lags of its standard errors."""


class CaseStudy(Section):
    """A case study. Repeat the table for each one."""

    name: str
    """Letters, digits, `-` and `_`; it stands in `results.estimates.study`."""
    title: str | None = None
    """The question that it answers."""
    panel: str = MUNICIPAL_PANEL
    """`municipalities`, `states`, or the name of a file in `inbox/panels`."""
    unit: str | None = None
    """That file's column of units."""
    time: str | None = None
    """That file's column of periods."""
    outcome: Names = Field(min_length=1)
    """A column or variable, or a list of them. `ln_` before a name takes its logarithm."""
    covariates: Names = ()
    """Columns or variables to adjust for or to match on."""
    covariate_sets: tuple[Names, ...] = ()
    """Other lists of covariates, with each of which every method is fitted again."""
    methods: Names = Field(min_length=1)
    """Estimators, by their names in `fne estimate`."""
    options: dict[str, dict[str, Any]] = {}
    """Method = a table of its options, named as in `fne estimate`."""
    unit_roots: Names = ()
    """Columns or variables to test for unit roots before treatment."""
    sample: CaseSample = CaseSample()
    treatment: CaseTreatment
    variables: dict[str, CaseVariable] = {}

    @field_validator("name")
    @classmethod
    def _name_can_key_assets(cls, name: str) -> str:
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]*", name):
            raise ValueError(f'"{name}" may hold only unaccented letters, digits, "-" and "_"')
        if name.lower() in RESERVED_NAMES:
            raise ValueError(f'"{name}" is taken by a part of the platform. Choose another name')
        return name

    @field_validator("panel")
    @classmethod
    def _table_names_mean_their_panel(cls, panel: str) -> str:
        tables = {"core.municipality_year": MUNICIPAL_PANEL, "raw.states": STATE_PANEL}
        return tables.get(panel, panel)

    @field_validator("outcome", "methods", "covariates", "unit_roots")
    @classmethod
    def _each_once(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(names))

    @model_validator(mode="after")
    def _only_a_file_names_its_columns(self) -> Self:
        built_in = self.panel in (MUNICIPAL_PANEL, STATE_PANEL)
        if built_in and (self.unit or self.time):
            raise ValueError(f'the panel "{self.panel}" needs no unit or time. Remove them')
        if not built_in and not (self.unit and self.time):
            raise ValueError(
                f'the panel "{self.panel}" is neither "{MUNICIPAL_PANEL}" nor "{STATE_PANEL}", so '
                "it is a file in inbox/panels. Give its columns as unit and time"
            )
        return self

    @property
    def key(self) -> str:
        """The name as it stands in asset keys."""
        return self.name.replace("-", "_")
