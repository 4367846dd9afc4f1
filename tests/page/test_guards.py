"""Who may ask, and what may be served."""

import json
import os
import socket
import subprocess
import sys
import time

import pytest

from tests.helpers import OIL, command, write
from tests.page.bench_page import PORT, Page
from viscometry.page.server import listen
from viscometry.workflow import snapshot
from viscometry.workflow.cache import code_digest
from viscometry.workflow.storage import sha256

RUN = f"{OIL}T [K],t\n298.15,300\n"


@pytest.fixture
def page(tmp_path):
    """With reports that say they were made from its files."""
    page = Page(tmp_path, {"raw_data/a.csv": RUN})
    inputs = {name: sha256((tmp_path / name).read_bytes()) for name in snapshot.scan(tmp_path)}
    outputs = {"index.html": "<body>front", "results.csv": "rows"}
    hashes = {name: sha256(text.encode()) for name, text in outputs.items()}
    manifest = {"inputs": inputs, "outputs": hashes | {"../lab.toml": ""}, "summary": {}, "code": code_digest()}
    write(
        tmp_path / "reports", outputs | {"notes.txt": "", "manifest.json": json.dumps(manifest | {"published": "2026"})}
    )
    return page


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": f"lab.example:{PORT}"},
        {"Host": "127.0.0.1:1"},
        {"Origin": "http://lab.example"},
        {"Origin": "null"},
        {"Origin": f"http://127.0.0.1:{PORT + 1}"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"},
    ],
)
def test_a_foreign_host_or_origin_is_refused(page, headers):
    for method, address in (("GET", "/"), ("GET", "/reports/results.csv"), ("POST", "/api/check"), ("POST", "/file")):
        response = page.client.open(address, method=method, headers={"X-Token": page.token, **headers})
        assert response.status_code == 403 and page.token not in response.text


def test_every_post_that_may_write_needs_the_token(page):
    posts = {rule.rule for rule in page.client.application.url_map.iter_rules() if "POST" in rule.methods}
    assert len(posts) > 4
    for address in posts - {"/api/check"}:
        for headers in ({}, {"X-Token": "é"}):
            assert page.client.post(address, headers=headers).status_code == 403


@pytest.mark.parametrize("name", ["../lab.toml", "%2e%2e/lab.toml", "..\\lab.toml", "notes.txt", "archive/", "C:/x"])
def test_only_reports_are_served(page, name):
    assert page.client.get(f"/reports/{name}").status_code == 404


@pytest.mark.parametrize("name", ["lab.toml", "raw_data/../lab.toml", "/etc/hostname"])
def test_only_run_files_are_opened_or_explained(page, name):
    assert page.client.get("/file", query_string={"name": name}).status_code == 404
    assert page.client.get("/explain", query_string={"point": f"{name}:1"}).status_code == 404


@pytest.mark.parametrize("name", ["raw_data/a.csv", "raw_data/b.csv", "raw_data/defaults.toml", "calibration/UB.toml"])
def test_a_report_says_when_it_is_older_than_the_files(page, name):
    assert "made from the files as they are now" in page.get("/reports/index.html").text_content()
    assert page.client.get("/reports/results.csv").text == "rows"
    write(page.lab, {name: RUN.replace("300", "400")})
    os.utime(page.lab / name, (0, 0))
    assert f"out of date: {name} changed" in page.get("/reports/index.html").text_content()
    assert page.client.get("/reports/results.csv").status_code == 409
    assert page.client.get("/reports/results.csv?old=1").text == "rows"


@pytest.mark.parametrize("name", ["results.csv", "manifest.json"])
def test_a_report_that_was_edited_or_is_of_another_version_is_not_handed_out_as_current(page, name):
    text = page.text(f"reports/{name}")
    write(page.lab / "reports", {name: text.replace("rows", "edited").replace(code_digest(), "older")})
    assert page.client.get("/reports/results.csv").status_code == 409


def test_a_rerun_that_fails_says_why_and_can_be_repeated(page):
    (page.lab / "raw_data/a.csv").unlink()
    (page.lab / "raw_data").rmdir()
    page.session.watcher.start()
    try:
        deadline = time.monotonic() + 120
        while not (status := page.client.get("/api/status").json)["can_retry"] and time.monotonic() < deadline:
            time.sleep(0.05)
    finally:
        page.session.watcher.stop()
    assert "out of date" in status["text"] and "Is the share mounted?" in status["text"]
    assert page.post("/api/run", {}).status_code == 202


def test_it_listens_on_this_computer_only_and_a_busy_port_gets_a_plain_message(page, capsys):
    with listen(0) as first:
        address, port = first.getsockname()
        assert (first.family, address) == (socket.AF_INET, "127.0.0.1")
        assert f"Port {port} is in use" in command(capsys, "serve", page.lab, "--port", port, code=2).err


def test_no_other_command_loads_the_web_libraries():
    script = "import sys, viscometry.cli, viscometry._api, viscometry.commands.run; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "pandas" in loaded and not {"flask", "waitress", "tomlkit"} & set(loaded)
