"""`fne ui` in a real browser."""

import re
import socket
import subprocess
import time
from contextlib import contextmanager

import psutil
import pytest
from playwright.sync_api import expect

from fne_platform.warehouse.store import Store
from fne_platform_tests.projects import (
    YEARS,
    command,
    fne,
    headline,
    put,
    query,
    rais_year,
    tiny_project,
)

pytestmark = pytest.mark.pipeline

PATIENCE_SECONDS = 400


def wait_for(condition, what):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, f"still waiting for {what}"
        time.sleep(1)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextmanager
def running_ui(project, port):
    server = psutil.Popen(
        command("-C", project.root, "ui", "--port", port), stderr=subprocess.PIPE, encoding="utf-8"
    )
    try:
        lines = []
        while not lines or "The UI is at" not in lines[-1]:
            lines.append(server.stderr.readline())
            assert lines[-1], "".join(lines)
        yield server
    finally:
        if server.poll() is None:
            server.terminate()
        server.communicate(timeout=60)


def listening_addresses(server):
    return {
        connection.laddr.ip
        for process in server.children(recursive=True)
        for connection in process.net_connections()
        if connection.status == psutil.CONN_LISTEN
    }


def test_from_the_lineage_to_an_estimate_that_follows_the_inbox(tmp_path, browser):
    project = tiny_project(tmp_path / "project")
    report = project.reports / "report.html"
    port = free_port()
    address = f"http://127.0.0.1:{port}"
    page = browser.new_page(viewport={"width": 2400, "height": 1400})
    page.set_default_timeout(90_000)
    expect.set_options(timeout=90_000)
    requested = []
    page.on("request", lambda request: requested.append(request.url))

    with running_ui(project, port) as killed:
        assert listening_addresses(killed) == {"127.0.0.1"}
        time.sleep(2)
        leftovers = killed.children(recursive=True)
        killed.kill()

    with running_ui(project, port) as server:
        assert not [p for p in leftovers if p.is_running() and p.status() != psutil.STATUS_ZOMBIE]
        wait_for(report.exists, "the sensor's first run")
        before = headline(project)

        page.goto(f"{address}/asset-groups")
        for name in ("inbox", "sources", "panels", "efficacy", "published"):
            expect(page.get_by_text(name, exact=True).first).to_be_attached()

        page.goto(f"{address}/assets/efficacy/cs")
        expect(page.get_by_text("SIMULATED").first).to_be_visible()
        expect(page.get_by_text("ln_jobs").first).to_be_visible()

        page.get_by_text("Show Markdown").first.click()
        expect(page.get_by_alt_text("plot")).to_be_visible()

        written = report.stat().st_mtime_ns
        page.goto(f"{address}/assets/report")
        page.get_by_role("button", name=re.compile("Materialize")).first.click()
        wait_for(lambda: report.stat().st_mtime_ns != written, "the run launched from the page")

        put(project, "rais/rais_2025.csv", rais_year(2025))
        wait_for(lambda: 2025 in query(project, "FROM core.firm_year")["year"].to_numpy(), "2025")
        after = headline(project)

        (project.inbox / "rais/rais_2025.csv").unlink()
        wait_for(lambda: len(Store(project).ledger("rais").files) == len(YEARS), "the sensor's run")
        assert "Another run is writing" in fne("-C", project.root, "run").stderr
        assert headline(project)["estimate"] == before["estimate"]
        family = server.children(recursive=True)

    assert after["n_obs"] > before["n_obs"]
    assert after["estimate"] != before["estimate"]
    assert after["estimate"] == pytest.approx(0.3, abs=0.05)
    assert all(url.startswith((address, "data:", "blob:")) for url in requested)
    assert not [p for p in family if p.is_running() and p.status() != psutil.STATUS_ZOMBIE]
