"""`fne fetch` against a server on the loopback interface. No test reaches a live service."""

import hashlib
import json
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

import pytest

from fne_platform.cli import main
from fne_platform.sources.fetch import client
from fne_platform.sources.fetch.catalog import Catalog
from fne_platform.sources.reader import is_ignored
from fne_platform_tests.sources.public_files import SOBRAL, agregados, read, rows, series

PERIODS = {
    "5938": [str(year) for year in range(2002, 2024)],
    "6579": [str(year) for year in range(2001, 2025) if year not in (2007, 2010, 2022, 2023)],
    "1737": [f"2020{month:02}" for month in range(1, 13)],
}
VARIABLES = {
    "37": ("Produto Interno Bruto a preços correntes", "gdp_brl"),
    "543": ("Impostos, líquidos de subsídios, sobre produtos a preços correntes", "taxes_brl"),
    "498": ("Valor adicionado bruto a preços correntes total", "value_added_brl"),
    "513": ("Valor adicionado bruto a preços correntes da agropecuária", "value_added_farming_brl"),
    "517": ("Valor adicionado bruto a preços correntes da indústria", "value_added_industry_brl"),
    "6575": (
        "Valor adicionado bruto a preços correntes dos serviços, exclusive administração, defesa, "
        "educação e saúde públicas e seguridade social",
        "value_added_services_brl",
    ),
    "525": (
        "Valor adicionado bruto a preços correntes da administração, defesa, educação e saúde "
        "públicas e seguridade social",
        "value_added_government_brl",
    ),
    "9324": ("População residente estimada", "population"),
    "93": ("População residente", "population"),
    "2266": ("IPCA - Número-índice (base: dezembro de 1993 = 100)", "price_index"),
}
REGION = {"id": 230006, "nome": "Sobral", "regiao-intermediaria": {"id": 2306}}
SHAPE = {"type": "Polygon", "coordinates": [[[-40, -4], [-39, -4], [-39, -3], [-40, -4]]]}


def answer(path):
    """What the services would reply; None above their cap of 50,000 values."""
    if found := re.search(r"/(\d+)/periodos/(.+)/variaveis/(\d+)\?localidades=(N\d)", path):
        table, selection, variable, level = found.groups()
        periods = PERIODS[table] if "-" in selection else selection.split("|")
        if level == "N6" and 5571 * len(periods) > 50_000:
            return None
        unit = "Mil Reais" if table == "5938" else "Pessoas"
        values = {SOBRAL if level == "N6" else 1: dict.fromkeys(periods, "1234")}
        return agregados(variable, VARIABLES[variable][0], unit, level, values)
    if found := re.search(r"/(\d+)/periodos$", path):
        return [{"id": period} for period in PERIODS[found[1]]]
    if "localidades" in path:
        return [{"id": SOBRAL, "nome": "Sobral", "microrregiao": None, "regiao-imediata": REGION}]
    if "malhas" in path:
        feature = {"properties": {"codarea": str(SOBRAL)}, "geometry": SHAPE}
        return {"type": "FeatureCollection", "features": [feature]}
    value = {"SERCODIGO": path.split("'")[1], "MULNOME": None, "NIVNOME": "Estados"}
    return {"value": [value | {"VALDATA": "2012-01-01", "VALVALOR": 0.5, "TERCODIGO": "23"}]}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        path = unquote(self.path)
        self.server.asked.append(path)
        content = answer(path)
        body = json.dumps(content).encode()
        reply = {"status": 500 if content is None else 200, "body": body}
        reply |= self.server.fault(path, body) or {}
        if reply.get("silent"):
            self.server.finished.wait()
            return
        self.send_response(reply["status"])
        self.send_header("Content-Length", str(reply.get("length", len(reply["body"]))))
        self.end_headers()
        self.wfile.write(reply["body"])

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(client, "FIRST_PAUSE_SECONDS", 0)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        running.url = f"http://127.0.0.1:{running.server_port}"
        running.asked, running.finished = [], threading.Event()
        running.fault = lambda path, body: None
        threading.Thread(target=running.serve_forever, args=(0.01,)).start()
        yield running
        running.finished.set()
        running.shutdown()


@pytest.fixture
def fetch(server, tmp_path):
    (tmp_path / "fne.toml").touch()
    addresses = ["--ibge-url", server.url, "--ipeadata-url", server.url]
    return lambda *words: main(["-C", str(tmp_path), "fetch", *words, *addresses])


def inbox(tmp_path):
    folder = tmp_path / "inbox"
    found = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in found}


def test_everything_fetched_is_read_by_its_source_and_recorded(fetch, server, tmp_path):
    assert fetch() == 0
    files = inbox(tmp_path)
    record = json.loads(files.pop(".fetched.json"))
    assert is_ignored(".fetched.json")
    assert record.keys() == files.keys()
    readings = {}
    for name, body in files.items():
        assert record[name]["sha256"] == hashlib.sha256(body).hexdigest()
        assert all(r["url"].startswith(server.url) and r["date"] for r in record[name]["requests"])
        readings[name] = read(name.split("/")[0], tmp_path / "inbox" / name)

    municipal = [rows(reading) for name, reading in readings.items() if "municipal/" in name]
    indicators = [name for frame in municipal for name in frame["indicator"].unique()]
    assert sorted(indicators) == sorted({name for _, name in VARIABLES.values()} - {"price_index"})
    assert series(readings["municipal/ibge_gdp.json"], "gdp_brl").tolist() == [1_234_000] * 22
    years = series(readings["municipal/ibge_population.json"], "population")[SOBRAL].index
    assert years.tolist() == [*range(2000, 2023), 2024]
    assert len(rows(readings["prices/ibge_ipca.json"])) == 12
    assert rows(readings["territory/ibge_directory.json"])["value"].tolist() == [
        "230006",
        "2306",
        "Sobral",
        "Sobral",
    ]


def test_only_what_is_new_is_fetched_again(fetch, server, monkeypatch):
    fetch("ipca", "directory")
    server.asked.clear()
    fetch("ipca", "directory")
    assert server.asked == ["/api/v3/agregados/1737/periodos"]
    monkeypatch.setitem(PERIODS, "1737", [*PERIODS["1737"], "202101"])
    fetch("ipca")
    assert "202001-202101" in server.asked[-1]


FAULTS = {
    "HTML or XML page": lambda body: {"body": b"<!DOCTYPE html><title>Just a moment</title>"},
    "XML page": lambda body: {"body": b"<?xml version='1.0'?><feed/>"},
    "empty reply": lambda body: {"body": b""},
    "no values": lambda body: {"body": b"[]"},
    "cut short or is not JSON": lambda body: {"body": body[:-9]},
    "cut short": lambda body: {"body": body[:-9], "length": len(body)},
    "other periods": lambda body: {"body": body.replace(b'"202012"', b'"201912"')},
    "another shape": lambda body: {"body": b'{"message": "error"}'},
    "HTTP 400": lambda body: {"status": 400},
    "HTTP 503": lambda body: {"status": 503},
    "did not answer": lambda body: {"silent": True},
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_bad_reply_replaces_nothing(fetch, server, tmp_path, capsys, message):
    fetch("ipca")
    before = inbox(tmp_path)
    server.fault = lambda path, body: FAULTS[message](body) if "variaveis" in path else None
    assert fetch("ipca", "--refresh", "--timeout", "1", "--retries", "0") == 1
    assert message in capsys.readouterr().out
    assert inbox(tmp_path) == before


@pytest.mark.parametrize(("status", "outcome", "attempts"), [(429, 0, 3), (500, 0, 3), (404, 1, 1)])
def test_only_passing_faults_are_retried(fetch, server, status, outcome, attempts):
    server.fault = lambda path, body: {"status": status} if len(server.asked) < 3 else None
    assert (fetch("directory"), len(server.asked)) == (outcome, attempts)


def test_an_interrupted_download_resumes_and_the_others_go_on(fetch, server, tmp_path):
    server.fault = lambda path, body: {"status": 400} if "/4714/" in path else None
    assert fetch("population", "directory") == 1
    assert list(inbox(tmp_path)) == [".fetched.json", "territory/ibge_directory.json"]
    server.fault = lambda path, body: None
    server.asked.clear()
    assert fetch("population") == 0
    assert [path.split("/")[4] for path in server.asked] == ["6579", "4714"]
    assert not any((tmp_path / "store/fetch").iterdir())


def test_an_edited_file_is_never_replaced(fetch, tmp_path):
    fetch("directory")
    path = tmp_path / "inbox/territory/ibge_directory.json"
    path.write_bytes(b"mine")
    assert fetch("directory", "--refresh") == 1
    assert path.read_bytes() == b"mine"


@pytest.mark.parametrize("words", [["gpd"], ["--series", "../x"], ["--timeout", "0"]])
def test_a_mistake_in_the_command_asks_for_nothing(fetch, server, words):
    assert (fetch(*words), server.asked) == (1, [])


def test_recorded_replies_of_the_real_service(server, shared):
    def replay(name):
        body = (shared / f"data/api_replies/agregados_v3_1612_{name}.json").read_bytes()
        server.fault = lambda path, _: {"body": body}

    asker = client.Client(timeout=5, retries=0, on_retry=print)
    download = next(Catalog(asker, server.url, server.url).downloads("gdp", ()))
    replay("periodos")
    requests = download.plan()
    asked = [re.search(r"periodos/(.+)/var", request.url)[1].split("|") for request in requests]
    assert [year for years in asked for year in years] == [str(y) for y in range(1974, 2025)]
    assert max(map(len, asked)) == 8
    replay("values")
    with pytest.raises(client.FetchError, match="another variable"):
        asker.get(requests[0])
