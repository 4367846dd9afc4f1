"""From an empty lab to a journal table in real Chromium, with no terminal and no editor."""

import csv
import shutil
import zipfile

import openpyxl
from playwright.sync_api import expect, sync_playwright

from scripts.benchmark_page import served
from tests.helpers import needs_program, viscometry
from viscometry.commands import init
from viscometry.workflow import locks

A_RUN = 180_000  # ms, on a slow machine
TIMES = {25: (400.1, 400.3, 400.2), 40: (250.2, 2501.0, 250.0), 60: (150.0, 150.2, 150.1)}


def sheet(path):
    book = openpyxl.Workbook()
    for row in (["Log of the bench"], [], ["Bad", "t1", "t2", "t3"], *([T, *times] for T, times in TIMES.items())):
        book.active.append(row)
    book.save(path)
    return path


def enter_the_certificate(page):
    """From the keyboard alone."""
    page.get_by_role("link", name="Enter its certificate").press("Enter")
    page.get_by_label("Name, as run files give it").focus()
    for text in ("UB-1", "", "0.05", "0.02", "", "0,01", "0.2"):
        page.keyboard.type(text)
        page.keyboard.press("Tab")
    page.get_by_label("These uncertainties are").press("e")
    expect(page.locator("#certificate-answer")).to_contain_text(
        "k1 = 0.01 mm²·s⁻², with a standard uncertainty of 1e-05"
    )
    page.get_by_role("button", name="Save the certificate").press("Enter")


def settle_and_save(page, path):
    page.get_by_role("link", name="drop a file", exact=True).click()
    page.get_by_label("Drop a run file").set_input_files(path)
    expect(page.locator("#summary")).to_contain_text("No points")
    page.get_by_label("Meaning of Bad").select_option("temperature")
    page.get_by_label("Unit of Bad").select_option("°C")
    page.get_by_label("Instrument", exact=True).select_option("UB-1")
    page.get_by_label("Or the sample").fill("Oil A")
    expect(page.locator(".results .verdict")).to_have_text(["✓ repeats agree", "⚠ outlier", "⚠ short-time"])
    page.get_by_role("button", name="Save in the lab").click()
    expect(page.locator("#done")).to_contain_text("The file is saved")


def withdraw_the_typo(page):
    page.locator("td.problem", has_text="2501").click()
    expect(page.locator("#withdrawal-answer")).to_contain_text("Line 5: timing 2 (2501 s) will be withdrawn")
    page.get_by_label("Who", exact=True).fill("Zoë")
    page.get_by_label("Why").fill("typo")
    page.get_by_role("button", name="Withdraw").click()
    expect(page.locator("td.withdrawn")).to_have_text("2501")


def paste_the_same_run(page):
    page.get_by_role("link", name="Drop a file").click()
    rows = [("Bad", "t1", "t2", "t3"), *((T, *times) for T, times in TIMES.items())]
    page.get_by_label("Or paste cells").fill("\n".join("\t".join(map(str, row)) for row in rows))
    expect(page.locator("#summary")).to_contain_text("3 points")
    expect(page.locator(".problems")).to_contain_text("raw_data/bench.xlsx")


def export_the_oil(page):
    page.get_by_role("link", name="Export", exact=True).click()
    page.get_by_label("Oil A").check()
    with page.expect_download(timeout=A_RUN) as download:
        page.get_by_role("button", name="Make the zip file").click()
    with zipfile.ZipFile(download.value.path()) as archive:
        assert {"tables.docx", "figures/nu-temperature.pdf"} <= set(archive.namelist())
    expect(page.locator("#export-notice")).to_contain_text("1 exclusion")


@needs_program("chromium")
def test_from_an_empty_lab_to_a_journal_table(tmp_path):
    init.create(lab := tmp_path / "the lab", example=False)
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    with served(lab) as address, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        page, faults = browser.new_page(viewport={"width": 1366, "height": 768}), []
        expect.set_options(timeout=30_000)
        page.on("pageerror", lambda error: faults.append(error))
        page.on(
            "request",
            lambda request: request.url.removeprefix("blob:").startswith(address) or faults.append(request.url),
        )
        page.goto(address)
        enter_the_certificate(page)

        locks.take_lab(lab)  # as the nightly run does
        try:
            settle_and_save(page, sheet(tmp_path / "bench.xlsx"))
            withdraw_the_typo(page)
            page.get_by_role("link", name="Reports", exact=True).click()
            expect(page.locator("#freshness")).to_contain_text("no reports yet. Another run")
        finally:
            locks.release_lab()
        page.get_by_role("link", name="Oil A", exact=True).click(timeout=A_RUN)
        with page.expect_download() as download:
            page.get_by_role("link", name="Journal tables, Excel").click()
        download.value.save_as(tmp_path / "tables.xlsx")

        page.locator("figure svg").first.locator("a").nth(1).click()
        expect(page.locator("pre").first).to_contain_text("mean of 2: t = 250.1 s")
        expect(page.locator("pre").first).to_contain_text("withdrawn by Zoë")
        page.go_back()
        page.get_by_role("cell", name="400.20").click()
        expect(page.locator("pre").first).to_contain_text("mean of 3: t = 400.2 s")
        paste_the_same_run(page)
        export_the_oil(page)
        assert faults == []

    assert (lab / "raw_data/bench.xlsx").read_bytes() == (tmp_path / "bench.xlsx").read_bytes()
    rows = csv.DictReader((lab / "reports/results.csv").read_text("utf-8").splitlines())
    assert [float(row["nu_mm2_s"]) for row in rows] == [4.002, 2.501, 1.501]
    shutil.copytree(lab, clean := tmp_path / "clean", ignore=shutil.ignore_patterns("reports", ".*"))
    viscometry("run", clean)
    [system] = (clean / "reports/systems").iterdir()
    assert (tmp_path / "tables.xlsx").read_bytes() == (system / "tables.xlsx").read_bytes()
    for table in (*(clean / "reports").glob("[dfpr]*.csv"), system / "tables.tex"):
        assert table.read_bytes() == (lab / table.relative_to(clean)).read_bytes()
