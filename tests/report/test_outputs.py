import re
import shutil
import subprocess
from urllib.parse import unquote, urlparse
from urllib.request import url2pathname

import numpy as np
import openpyxl
import pandas as pd
import pytest
from lxml import etree
from playwright.sync_api import sync_playwright

from tests.helpers import NO_MODELS, PLAIN, SHARED, Lab, binary_run, needs_program, needs_shared, viscometry, write
from viscometry.lab.settings import Settings
from viscometry.report.history.store import History
from viscometry.report.notation import decimals_for, plain, rounded
from viscometry.report.pages import front
from viscometry.report.pages.rendering import Bundle
from viscometry.report.pages.system import system_report
from viscometry.report.tables.footnotes import footnote

HOSTILE = ["=cmd|'/c calc'!A1", "<script>alert(1)</script>", r"\input{x} $50% & #_^~", "../../up", "масло 油 $\\frac$"]


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    files = {"calibration/UB.toml": PLAIN, "lab.toml": f'[lab]\nname = "{HOSTILE[1]}"\n[fit]\nmodels = ["andrade"]'}
    rows = "\n".join(f'UB,"{text}",300,200,"{text}","{text}"' for text in HOSTILE)
    files["raw_data/=a&b.csv"] = f"instrument,sample,T [K],t,note,origin\n{rows}"
    files["raw_data/b.csv"] = (
        f"# instrument: UB\n# components: {' + '.join(HOSTILE[::2])}\nx1,x2,T [K],t\n0.2,0.3,300,200\n0.3,0.3,300,210"
    )
    lab = write(tmp_path_factory.mktemp("hostile"), files)
    viscometry("run", lab, "--strict")
    return lab


@pytest.fixture(scope="module")
def browser():
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet).new_page()


def faults_in(page, lab):
    faults = []
    listeners = {
        "console": lambda message: faults.append(message.text) if message.type == "error" else None,
        "pageerror": lambda error: faults.append(error),
        "requestfailed": lambda request: faults.append(request.url),
        "request": lambda request: (
            faults.append(request.url) if not request.url.startswith(("file:", "data:")) else None
        ),
        "dialog": lambda dialog: (faults.append(dialog.message), dialog.dismiss()),
    }
    for event, listener in listeners.items():
        page.on(event, listener)
    for path in (lab / "reports").rglob("*.html"):
        page.goto(path.as_uri())
        for link in page.eval_on_selector_all("a", "links => links.map(a => a.href)"):
            target = type(path)(url2pathname(unquote(urlparse(link).path)))
            faults += [link] * (not (target.is_file() and target.is_relative_to(lab / "reports")))
        faults += page.eval_on_selector_all("img", "images => images.filter(i => !i.naturalWidth).map(i => i.src)")
    for event, listener in listeners.items():
        page.remove_listener(event, listener)
    return faults


@needs_program("chromium")
def test_pages_open_with_no_errors_dead_links_or_network(browser, example, hostile):
    assert faults_in(browser, example) + faults_in(browser, hostile) == []
    browser.goto((example / "reports" / "index.html").as_uri())
    assert "The last run worked" in browser.inner_text("#status") and "back-calculated" in browser.inner_text("body")


@needs_program("chromium")
def test_a_thousand_systems_are_searchable_and_a_failed_run_is_the_first_thing_seen(browser, tmp_path):
    systems = [Bundle({"title": f"liquid{i:04d} + water", "points": 1, "kind": ""}) for i in range(1000)]
    status = (
        'var lastRun = {"time": "2026-01-02T03:04:05+00:00", "state": "failed", "message": "Is the share mounted?"};'
    )
    o = front.Overview("Lab", "2026-01-01T03:00", systems, [], [], History(), "", [], [])
    write(tmp_path, {"index.html": front.front_page(o, front.summary(o)), "status.js": status})
    browser.goto((tmp_path / "index.html").as_uri())
    assert "FAILED, on 2026-01-02 03:04. Is the share mounted?" in browser.inner_text("#status")
    browser.fill("#search", "water LIQUID077")
    assert browser.locator("#systems tbody tr:visible").count() == 10


def test_models_that_lack_constants_are_listed_on_their_systems_page_and_not_on_the_front_page(example):
    [page] = example.glob("reports/systems/benzene-tetradecane-*/index.html")
    pages = (page, example / "reports" / "problems.csv", example / "reports" / "index.html")
    for code in ("missing-constant", "too-few-points"):
        assert [code in each.read_text("utf-8") for each in pages] == [True, True, False]


@needs_program("pdflatex")
def test_the_latex_compiles_within_the_margins(example, hostile, tmp_path):
    chosen = [
        path
        for name in ("ethanol", "diisopropyl-ether-heptane", "heptane-octane-nonane")
        for path in example.glob(f"reports/systems/{name}*/tables.tex")
    ]
    for path in [*chosen, *hostile.glob("reports/systems/*/tables.tex")]:
        done = subprocess.run(
            ["pdflatex", "-halt-on-error", "-no-shell-escape", "-draftmode", path],
            cwd=tmp_path,
            capture_output=True,
            stdin=subprocess.DEVNULL,
        )
        assert done.returncode == 0, done.stdout[-800:]
        assert path not in chosen or b"Overfull \\hbox" not in done.stdout


def test_a_workbook_holds_real_numbers_shown_to_their_uncertainty(example):
    [path] = example.glob("reports/systems/heptane-octane-nonane*/tables.xlsx")
    sheet = openpyxl.load_workbook(path)["Viscosity"]
    column = [cell.value for cell in sheet[3]].index("η/(mPa·s)")
    results = pd.read_csv(example / "reports" / "results.csv").query("system == 'heptane + octane + nonane'")
    assert [row[column].value for row in sheet[4:8]] == pytest.approx(results.eta_mPa_s.tolist(), rel=1e-13)
    assert sheet[4][column].number_format == "0.0000" and "heptane (1) + octane (2) + nonane (3)" in sheet["A1"].value
    assert "0.101325 MPa" in sheet["A1"].value and re.search(
        r"u\(T\) = 0.05 K.*0.95.*back-calculated", sheet["A10"].value
    )


def test_every_workbook_reads_back(example):
    paths = list(example.glob("reports/systems/*/tables.xlsx"))
    assert len(paths) == 17 and all(
        {"Compounds", "Viscosity"} <= pd.read_excel(p, None, engine="calamine").keys() for p in paths
    )


def test_what_staff_typed_stays_text(hostile):
    for path in hostile.rglob("reports/**/*.xlsx"):
        assert not [
            cell for sheet in openpyxl.load_workbook(path) for row in sheet for cell in row if cell.data_type == "f"
        ]
    for path in hostile.glob("reports/*.csv"):
        assert not pd.read_csv(path, dtype=str).stack().str.match("=|@").any()
    for path in [*hostile.glob("reports/**/*.svg"), *hostile.glob("reports/**/*.xml")]:
        assert not etree.parse(path).xpath("//*[local-name() = 'script']")
    assert not any("<script>alert" in path.read_text("utf-8") for path in hostile.glob("reports/**/*.html"))
    assert len(list(hostile.glob("reports/systems/*/index.html"))) == 6


@needs_shared
def test_exports_are_valid_thermoml(example, hostile):
    schema = etree.XMLSchema(etree.parse(SHARED / "field" / "thermoml" / "ThermoML.xsd"))
    for path in [*example.glob("reports/systems/*/thermoml.xml"), *hostile.glob("reports/systems/*/thermoml.xml")]:
        assert schema.validate(etree.parse(path)), schema.error_log


def test_exports_read_back_to_the_same_values(example):
    files = {
        f"raw_data/{path.parent.name}.xml": path.read_bytes() for path in example.glob("reports/systems/*/thermoml.xml")
    }
    order = ["system", "T_K", "p_MPa", "x1", "x2", "c_g_dL"]
    # The blank in a tube with no constant has no viscosity to export.
    results = pd.read_csv(example / "reports" / "results.csv").dropna(subset="nu_mm2_s")
    back, published = (table.sort_values(order) for table in (Lab(files=files).results, results))
    columns = [*order[1:], "nu_mm2_s", "eta_mPa_s", "rho_kg_m3"]
    np.testing.assert_allclose(back[columns], published[columns], rtol=1e-11)
    capillary = published.instrument.str.startswith("UB").to_numpy()
    np.testing.assert_allclose(back.u_nu_mm2_s[capillary], published.u_nu_mm2_s[capillary], rtol=1e-11)


@pytest.mark.parametrize(
    ("value", "U", "shown"),
    [(0.51234, 0.00234, "0.5123"), (0.51234, 0.00999, "0.512"), (12345.6, 234, "12350"), (-0.00001, 0.02, "0.000")],
)
def test_digits_are_rounded_to_the_uncertainty(value, U, shown):
    assert rounded(np.array([value]), decimals_for(np.array([value]), np.array([U]))) == [shown]


def test_thirty_isotherms_go_on_a_colour_scale_and_figures_are_reproducible():
    files = {f"raw_data/{i}.csv": binary_run(280 + 2 * i, scale=np.exp(-i / 30)) for i in range(30)}
    [analysis] = Lab(files=files).analyses.values()
    first, again = (system_report(analysis, Settings(), [], 2)[1] for _ in range(2))
    [svg] = [content for name, content in first.items() if name.endswith("composition.svg")]
    assert first == again and b"T = 280 K" not in svg and b">T/K<" in svg and "η/(mPa·s)".encode() in svg


def test_the_footnote_of_typed_viscosities_gives_the_labs_uncertainties_of_the_state():
    stated = '[uncertainty]\nu_T = "0.02 K"\nu_p = "1 kPa"\nu_x = 0.0003'
    run = "# components: ethanol + water\nx1,T [K],viscosity [cP],u_viscosity [%]\n0.5,300,2,1"
    lab = Lab(run, {"lab.toml": NO_MODELS + stated})
    [analysis] = lab.analyses.values()
    assert "u(T) = 0.02 K, u(p) = 0.001 MPa, u(x) = 0.0003." in plain(footnote(analysis.system, analysis.points))
    assert lab.point.u_eta_mPa_s == pytest.approx(0.02)  # the stated uncertainty is still the whole of it
