"""What the lines above a table say: its series, its period, and the filters behind it."""

import re
from dataclasses import dataclass, field
from itertools import dropwhile

from fne_platform.sources.reader import Sheet, normalize, parse_period, parse_state
from fne_platform.sources.series.naming import known_indicator

Period = tuple[int, int | None]
_SIDRA_LINE = re.compile(r"(tabela_\d{2,}|variavel)_")
_PLACE_FILTER = re.compile(r"munic|regiao|capital|semiarido|amazonia|fronteira|ride|divisao_adm")


@dataclass
class Caption:
    """The titles of a sheet, understood.

    Attributes:
        publisher: `SIDRA` or `TabNet`, whose titles have a grammar; else empty.
        series: The name of the one series in the table.
        filters: Categories to which it is restricted, such as "Urbana".
        period: The one period of the table.
        years: Every year that a TabNet query asked for.
        state: The state that a TabNet query was about.
        whole_states: False if the query chose only some municipalities of a state.
    """

    publisher: str = ""
    series: str | None = None
    filters: list[str] = field(default_factory=list)
    period: Period | None = None
    years: list[int] = field(default_factory=list)
    state: str | None = None
    whole_states: bool = True


def read_caption(sheet: Sheet) -> Caption:
    titles = [title.strip() for title in sheet.titles if title.strip()]
    if any(_SIDRA_LINE.match(normalize(title)) for title in titles):
        return _sidra(titles)
    ends = [at for at, title in enumerate(titles) if re.match(r"per[ií]odo\s*:", title, re.I)]
    if ends and (plain := [at for at in range(ends[0]) if ":" not in titles[at]]):
        return _tabnet(titles[plain[-2:][0] : ends[0] + 1])
    return Caption()


def _sidra(titles: list[str]) -> Caption:
    """Below "Tabela 202 - …", a line such as "Sexo - Homens" fixes a dimension."""
    caption = Caption("SIDRA")
    for title in dropwhile(lambda title: not _SIDRA_LINE.match(normalize(title)), titles):
        dimension, _, category = title.partition(" - ")
        if normalize(dimension) == "variavel":
            caption.series = category
        elif normalize(dimension) in ("ano", "mes"):
            caption.period = parse_period(category)
        elif category and not re.fullmatch(r"tabela_\d+", normalize(dimension)):
            caption.filters.append(category)
    return caption


def _tabnet(titles: list[str]) -> Caption:
    """A subject and its region, a measure by rows and columns, then "filter: choice" lines."""
    subject, *scopes = titles[0].split(" - ")
    caption = Caption("TabNet", subject, state=parse_state(scopes[-1]) if scopes else None)
    for title in titles[1:]:
        name, colon, choice = title.partition(":")
        kind = normalize(name)
        if not colon:
            caption.series = _tabnet_series(subject, re.split(r" por | segundo ", title)[0])
        elif kind == "periodo":
            caption.years, caption.period = _tabnet_period(choice.strip())
        elif kind == "regiao" or kind.startswith(("uf", "unidade_da_federacao", "unid_feder")):
            continue
        elif _PLACE_FILTER.search(kind):
            caption.whole_states = False
        else:
            caption.filters.append(choice)
    return caption


def _tabnet_series(subject: str, measure: str) -> str:
    if known_indicator(measure):
        return measure
    if re.match(r"(obitos|nascim)_p_resid", normalize(measure)):
        return subject
    return f"{subject} {measure}"


def _tabnet_period(text: str) -> tuple[list[int], Period | None]:
    """The years of "2012", "2000-2005, 2008" or "Jan/2012-Dez/2012", and the period if one."""
    years: list[int] = []
    for span in text.split(","):
        if ends := [int(year) for year in re.findall(r"\d{4}", span)]:
            years += range(ends[0], ends[-1] + 1)
    months = re.findall(r"[a-z]{3}", text.lower())
    if len(years) == 1 and months in ([], ["jan", "dez"]):
        return years, (years[0], None)
    return years, parse_period(text) if len(months) == 1 else None
