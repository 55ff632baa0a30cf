"""What can be fetched: the requests behind each file, and what makes a reply complete."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import chain
from typing import Any

from fne_platform.sources.fetch.client import BadReply, Client, Request

IBGE_URL = "https://servicodados.ibge.gov.br"
IPEADATA_URL = "http://www.ipeadata.gov.br"
DATASETS = ("gdp", "population", "ipca", "directory", "boundaries", "states")
STATE_SERIES = (
    "PNADCA_TXPNUF",  # poverty, national line
    "PNADCA_TXPIUF",  # poverty, international line
    "PNADCA_GINIUF",
    "SIS_RDPCMEDIO",  # income per head
    "PNADCA_NMAE25UF",  # years of schooling
)

VALUE_CAP = 50_000
_PLACES = {"N1": 1, "N6": 5_600}  # Brazil; its municipalities, with room for new ones
_GDP_VARIABLES = {
    "gdp": 37,
    "taxes": 543,
    "value_added": 498,
    "value_added_farming": 513,
    "value_added_industry": 517,
    "value_added_services": 6575,
    "value_added_government": 525,
}
# The yearly estimates skip the years of a census or a count, which have tables of their own.
_CENSUS_TABLES = {"2000": 202, "2007": 793, "2010": 202, "2022": 4714}


@dataclass(frozen=True)
class Download:
    """One file of the inbox.

    Attributes:
        path: Its path within the inbox. It never changes, so that a newer download replaces an
            older one and the two cannot overlap.
        plan: Lists its requests, which may take a question to the service.
        join: Makes the file's JSON from that of the replies.
    """

    path: str
    plan: Callable[[], list[Request]]
    join: Callable[[list[Any]], Any] = lambda replies: replies[0]


class Catalog:
    def __init__(self, client: Client, ibge_url: str, ipeadata_url: str) -> None:
        self._client = client
        self._ibge = f"{ibge_url.rstrip('/')}/api"
        self._ipeadata = f"{ipeadata_url.rstrip('/')}/api/odata4"
        self._periods = cache(self._ask_periods)

    def downloads(self, dataset: str, state_series: Sequence[str]) -> Iterator[Download]:
        match dataset:
            case "gdp":
                for name, variable in _GDP_VARIABLES.items():
                    plan = partial(self._whole_table, 5938, variable, "N6")
                    yield Download(f"municipal/ibge_{name}.json", plan, _concatenate)
            case "population":
                yield Download("municipal/ibge_population.json", self._population, _concatenate)
            case "ipca":
                plan = partial(self._whole_table, 1737, 2266, "N1")
                yield Download("prices/ibge_ipca.json", plan, _concatenate)
            case "directory":
                directory = Request(f"{self._ibge}/v1/localidades/municipios", _check_directory)
                yield Download("territory/ibge_directory.json", lambda: [directory])
            case "boundaries":
                mesh = Request(
                    f"{self._ibge}/v4/malhas/paises/BR?intrarregiao=municipio"
                    "&formato=application/vnd.geo%2Bjson&qualidade=minima",
                    _check_mesh,
                )
                yield Download("territory/ibge_boundaries.geojson", lambda: [mesh])
            case "states":
                for code in state_series:
                    plan = partial(self._state_series, code)
                    yield Download(f"states/ipeadata_{code.lower()}.json", plan, _with_metadata)

    def _ask_periods(self, table: int) -> list[str]:
        request = Request(f"{self._ibge}/v3/agregados/{table}/periodos", _check_periods)
        return sorted(period["id"] for period in self._client.get(request).content)

    def _whole_table(self, table: int, variable: int, level: str) -> list[Request]:
        return self._values(table, variable, level, self._periods(table))

    def _population(self) -> list[Request]:
        estimated = [year for year in self._periods(6579) if year not in _CENSUS_TABLES]
        requests = self._values(6579, 9324, "N6", estimated)
        for year, table in _CENSUS_TABLES.items():
            requests += self._values(table, 93, "N6", [year])
        return requests

    def _values(self, table: int, variable: int, level: str, periods: list[str]) -> list[Request]:
        step = VALUE_CAP // _PLACES[level]
        batches = [periods[start : start + step] for start in range(0, len(periods), step)]
        return [
            Request(
                f"{self._ibge}/v3/agregados/{table}/periodos/{_selection(batch)}"
                f"/variaveis/{variable}?localidades={level}[all]",
                partial(_check_values, variable, batch),
            )
            for batch in batches
        ]

    def _state_series(self, code: str) -> list[Request]:
        return [
            Request(f"{self._ipeadata}/Metadados('{code}')", partial(_check_series, code)),
            Request(
                f"{self._ipeadata}/ValoresSerie(SERCODIGO='{code}')",
                partial(_check_state_values, code),
            ),
        ]


def _selection(periods: list[str]) -> str:
    """Years one by one, since some are left out; hundreds of months as a range."""
    return "|".join(periods) if len(periods[0]) == 4 else f"{periods[0]}-{periods[-1]}"


def _concatenate(replies: list[Any]) -> list[Any]:
    return list(chain.from_iterable(replies))


def _with_metadata(replies: list[Any]) -> dict[str, Any]:
    metadata, values = replies
    return {"Metadados": metadata["value"][0], "value": values["value"]}


def _require(condition: object, problem: str) -> None:
    if not condition:
        raise BadReply(problem)


def _check_periods(periods: Any) -> None:
    _require(periods and all(period["id"].isdecimal() for period in periods), "listed no periods")


def _check_values(variable: int, periods: list[str], reply: Any) -> None:
    _require(reply, "sent no values")
    _require([part["id"] for part in reply] == [str(variable)], "sent another variable")
    places = [place for result in reply[0]["resultados"] for place in result["series"]]
    _require(places and all(place["localidade"]["id"] for place in places), "sent no values")
    sent = {period for place in places for period in place["serie"]}
    _require(sent == set(periods), "sent other periods than were asked for")


def _check_directory(reply: Any) -> None:
    _require(reply and all(row["id"] and row["nome"] for row in reply), "sent no municipalities")


def _check_mesh(reply: Any) -> None:
    features = reply["features"]
    _require(features and all(shape["properties"] for shape in features), "sent no boundaries")


def _check_series(code: str, reply: Any) -> None:
    if not reply["value"]:
        raise BadReply(f"has nothing for the series {code}", final=True)
    codes = {row["SERCODIGO"].upper() for row in reply["value"]}
    _require(codes == {code.upper()}, "sent another series")
    _require("@odata.nextLink" not in reply, "sent only the first page of the series")


def _check_state_values(code: str, reply: Any) -> None:
    _check_series(code, reply)
    if not any(row["NIVNOME"] == "Estados" for row in reply["value"]):
        raise BadReply(f"has no values by state for the series {code}", final=True)
