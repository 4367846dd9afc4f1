"""The first three indices are the examples of ASTM D2270; all other oils are invented."""

import re
import shutil

import GTC
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.helpers import NO_MODELS, PLAIN, Lab, binary_run, command, needs_program, write
from viscometry.lab.settings import read_settings
from viscometry.models.oil_grades import iso_band, sae_bands
from viscometry.models.viscosity_index import viscosity_index
from viscometry.report.pages.system import system_report
from viscometry.report.tables.derived import derived_table

HEAD = "sample,T [°C],nu [cSt],u_viscosity [%]\n"
DATED = "sample,date,T [°C],nu [cSt]\n"
TIMED = "# instrument: UB\n# sample: HLP 46\n# product type: formulated oil\nT [°C],t1,t2\n"
LIMITS = """
[[oils.specifications]]
sample = "HLP 46*"
T = "40 °C"
min = "41.4 cSt"
max = "50.6 cSt"
[[oils.specifications]]
sample = "HLP*"
min_index = 100
"""


def pair(U, Y):
    """Return a run file with these viscosities at 40 and 100 °C."""
    return HEAD + f"HLP 46,40,{U},0.2\nHLP 46,100,{Y},0.2\n"


def index(lab):
    return lab.value("viscosity_index", "astm-d2270")


def indices(lab):
    return lab.derived[lab.derived.quantity == "viscosity_index"]


def printed(lab):
    """Return the texts of each column of the table of indices."""
    [analysis] = lab.analyses.values()
    table = derived_table(analysis.system, analysis.points, analysis.derived[0])
    return {column.heading: column.texts for column in table.columns}


def pages(run, toml="", files=()):
    """Return the system's page, and its sheets."""
    [analysis] = Lab(run, {"lab.toml": NO_MODELS + toml, **dict(files)}).analyses.values()
    bundle, contents = system_report(analysis, read_settings(f"[report]\nfigures = false\n{toml}".encode())[0], [], 2)
    assert "internal-error" not in {problem.code for problem in bundle.problems}
    texts = {name.rpartition("/")[2]: content.decode() for name, content in contents.items() if name.endswith(".html")}
    return texts.pop("index.html"), texts


@pytest.mark.parametrize(
    ("U", "Y", "full", "whole"),
    [
        (73.30, 8.86, 92.43, "92"),
        (22.83, 5.05, 156.42, "156"),  # the standard rounds H first, and has 156.37
        (53.47, 7.80, 111.31, "111"),
        (1000, 80, 157.65, "158"),
        (6.394, 2.0, 100, "100"),
        (59.60, 8.00, 100, "100"),
        (62.63, 8.00, 92.5, "92"),  # L = 100.0 and H = 59.60
        (62.226, 8.00, 93.5, "94"),
    ],
)
def test_the_index_is_kept_in_full_and_printed_whole(U, Y, full, whole):
    lab = Lab(pair(U, Y))
    assert index(lab).value == pytest.approx(full, abs=0.005) and printed(lab)["VI"] == [whole] and not lab.codes


def by_hand(U, Y):
    """Return the index, between the table's rows for 8.8 and 8.9 mm²/s."""
    L, H = 118.5 + 24 * (Y - 8.8), 68.79 + 11.5 * (Y - 8.8)
    return 100 * (L - U) / (L - H)


def test_independent_errors_add_and_one_constant_mostly_cancels():
    a, b = (GTC.ureal(1, 0.002) for _ in range(2))
    assert index(Lab(pair(73.30, 8.86))).u == pytest.approx(by_hand(73.30 * a, 8.86 * b).u, rel=0.01)
    run = "sample,instrument,T [°C],t1,t2\nA,UB,40,14660,14660\nA,{},100,1772,1772"
    tube = PLAIN + 'u_calibration = "0.2 %"'
    files = {"calibration/UB.toml": tube, "calibration/UC.toml": tube}
    assert index(Lab(run.format("UB"), files)).u == pytest.approx(by_hand(73.30 * a, 8.86 * a).u, rel=0.02)
    assert index(Lab(run.format("UC"), files)).u == pytest.approx(by_hand(73.30 * a, 8.86 * b).u, rel=0.01)


def test_other_temperatures_give_only_a_named_estimate_that_no_specification_judges():
    run = HEAD + "HLP 46,20,240.98,0.2\nHLP 46,60,30.083,0.2"
    lab = Lab(run, {"lab.toml": NO_MODELS + LIMITS})
    [row] = indices(lab).itertuples()
    assert (row.method, row.status, row.value) == (
        "astm-d2270 (walther estimate)",
        "estimate",
        pytest.approx(92.43, abs=0.01),
    )
    assert row.u > 3 * index(Lab(pair(73.30, 8.86))).u and not lab.codes
    assert "an estimate is not judged" in "".join(pages(run, LIMITS)[1].values())


@pytest.mark.parametrize(
    ("run", "code", "text"),
    [
        (HEAD + "A,40,46,0.2", "too-few-points", "at 100 °C."),
        (HEAD + "A,100,7,0.2", "too-few-points", "at 40 °C."),
        (pair(5, 1.9), "too-few-points", "not defined below 2"),
        (pair(6.8, 46), "not-derived", "does not fall"),
        (pair(46, 6.8) + "HLP 46,40,48,0.2\nHLP 46,100,7,0.2", "not-derived", "Give each lot its own label"),
    ],
)
def test_a_missing_index_is_explained(run, code, text):
    lab = Lab(run)
    assert indices(lab).empty and text in lab.problem(code).message


def test_each_date_or_file_with_both_temperatures_gets_its_own_index():
    lots = {"2026-01-05": (73.30, 8.86), "2026-02-05": (53.47, 7.80)}
    lab = Lab(DATED + "".join(f"A,{day},40,{U}\nA,{day},100,{Y}\n" for day, (U, Y) in lots.items()))
    assert printed(lab)["VI"] == ["92", "111"] and printed(lab)["Runs of"] == list(lots)
    assert indices(lab).u.isna().all() and "2026-02-05" in indices(lab).note.iloc[1]
    lab = Lab(pair(73.30, 8.86), {"raw_data/b.csv": pair(53.47, 7.80)})
    assert printed(lab)["VI"] == ["92", "111"] and printed(lab)["Runs of"] == ["a.csv", "b.csv"]


def test_one_temperature_a_day_makes_one_index_unless_the_pairs_are_unclear():
    run = DATED + "A,2026-01-05,40.03,73.30\nA,2026-01-06,99.98,8.86\n"
    assert "2026-01-05, 2026-01-06" in index(Lab(run)).note and not index(Lab(run)).status
    assert index(Lab(run.replace("01-06", "03-06"))).status == "measured 60 days apart"
    lab = Lab(run + "A,2026-02-05,40,70")
    assert indices(lab).empty and "not-derived" in lab.codes


@pytest.mark.parametrize(
    ("U", "Y", "rule", "warned"),
    [
        (50.604, 7.5, "simple", ""),
        (50.606, 7.5, "simple", "50.61 mm^2/s, outside"),
        (50.5, 7.5, "guarded", "not shown to be within"),
        (50.3, 7.5, "guarded", ""),
        (46, 6.5, "simple", "the viscosity index is 88, outside"),  # L = 67.12 and H = 43.18
    ],
)
def test_the_reported_value_is_judged_by_the_decision_rule(U, Y, rule, warned):
    lab = Lab(pair(U, Y), {"lab.toml": NO_MODELS + f'[oils]\ndecision_rule = "{rule}"\n' + LIMITS})
    assert lab.codes == (["outside-specification"] if warned else [])
    assert not warned or warned in lab.problem("outside-specification").message


@pytest.mark.parametrize(
    "wrong", ['T = "40 °C"', 'T = "40 °C"\nmin = 41', "min_index = 120\nmax_index = 90", 'T = "40 °C"\nmin_index = 90']
)
def test_one_wrong_specification_costs_only_itself(wrong):
    lab_settings, [problem] = read_settings(f'{LIMITS}[[oils.specifications]]\nsample = "X"\n{wrong}'.encode())
    assert len(lab_settings.specifications) == 2 and "specifications, entry 3" in problem.message


def test_the_bands_have_gaps_and_edges():
    assert [re.findall(r"ISO VG (\d+)", iso_band(nu)) for nu in (1.98, 41.39, 41.4, 4.6)] == [["2"], [], ["46"], ["5"]]
    assert "SAE 30 " in sae_bands(9.3) and "SAE 20 " in sae_bands(9.299) and not sae_bands(3)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.floats(2, 200), st.floats(1.5, 30))
def test_the_index_falls_as_the_viscosity_at_40_degrees_rises(Y, ratio):
    assert viscosity_index(Y * ratio * 1e-6, Y * 1e-6) > viscosity_index(Y * ratio * 1.01e-6, Y * 1e-6)


def test_the_sheet_is_linked_and_says_what_it_is():
    page, sheets = pages(TIMED + "40,9190,9210\n100,1355,1365", LIMITS)
    [(name, sheet)] = sheets.items()
    wanted = (
        "<b>46.00</b>",
        "<b>6.800</b>",
        "within the limits of ISO VG 46",
        "simple acceptance",
        "not an accredited",
    )
    assert f'href="{name}"' in page and [text for text in wanted if text not in sheet] == []
    assert "not met: 0.735 %, limit 0.360 %" in sheet and "<b>undecided</b>; its timings fail" in sheet


def test_a_lab_of_solvent_mixtures_sees_none_of_it():
    page, sheets = pages(binary_run(), LIMITS, {"raw_data/b.csv": binary_run(308.15, scale=0.8)})
    assert not sheets and not re.search("(?i)result sheet|viscosity index|walther|determinab", page)
    assert "Activation of flow" in page


def test_explain_traces_the_index_and_the_limit(tmp_path, capsys):
    write(tmp_path, {"calibration/UB.toml": PLAIN, "raw_data/a.csv": TIMED + "40,14650,14670\n100,1771,1773"})
    text = command(capsys, "explain", f"{tmp_path / 'raw_data/a.csv'}:5").out
    assert "L = 119.94 and H = 69.48" in text and "reported as 92" in text and "allows 0.370%" in text


def full_sheet(temperatures, specifications):
    head = f"# instrument: UB\n# sample: HLP 46 {'lot ' * 30}\n# product type: base oil\n# note: {'cloudy ' * 60}\n"
    head += "# operator: A. Lovelace\n# date: 2026-01-05\n# origin: invented\nT [°C],density [g/cm3],t1,t2\n"
    times = {T: 9200 * np.exp(3600 * (1 / (T + 273.15) - 1 / 313.15)) for T in temperatures}
    run = head + "".join(f"{T},0.87,{t:.1f},{t * 1.004:.1f}\n" for T, t in times.items())
    [sheet] = pages(run, '[oils]\ndecision_rule = "guarded"\n' + specifications * LIMITS)[1].values()
    return sheet


@needs_program("chromium")
def test_a_full_sheet_prints_on_one_page():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        # The most that is set in the larger type, and more than a page can hold.
        for sheet in (full_sheet([40, 70, 100], 1), full_sheet(range(5, 150, 5), 3)):
            page.set_content(sheet)
            assert [len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=size))) for size in ("A4", "Letter")] == [1, 1]
