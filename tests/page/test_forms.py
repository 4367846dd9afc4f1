"""Entering a run and a certificate, and excluding readings."""

import datetime as dt
import tomllib

import pytest

from tests.helpers import OIL, PLAIN, write
from tests.page.bench_page import Form, Page
from viscometry.commands import lab_files
from viscometry.commands.check import check_files
from viscometry.ingest.exclusions import read_exclusions

TYPO = f"{OIL}T [K],t1,t2\n298.15,300.0,3000.2\n308.15,200.0,200.2\n"


def entry(page, **fields):
    usual = {"instrument": "UB", "sample": "oil", "T": "25", "date": "2026-03-02", "name": "run", "folder": "entered"}
    return Form(page, "/enter", usual | fields)


def certificate(page, **fields):
    return Form(page, "/certificate", {"kind": "capillary", "name": "UB-2", "k1": "0,01"} | fields)


def exclusion_form(page, **fields):
    usual = {"in_lab": "raw_data/a.csv", "scope": "timing", "line": "4", "timing": "2", "who": "Zoë", "why": "typo"}
    return Form(page, "/withdraw", usual | fields)


def test_the_verdict_follows_each_time_and_saving_writes_an_ordinary_run_file(tmp_path):
    page = Page(tmp_path)
    form = entry(page)
    assert "give a time" in form.shown and "Nothing was saved" in form.refused()
    assert "One timing" in form.set(time=["300,0", ""]).shown
    assert "The 2 timings differ by 0.66%" in form.set(time=["300,0", "302"]).shown
    assert "The 2 timings agree within the limit of 0.5 %" in form.set(time=["300,0", "5:00.2", ""]).shown
    form.save().save()
    assert page.results() == {"entered/run.csv": [("UB", 298.15, 1.5005)]}
    assert page.text("raw_data/entered/run.csv").splitlines() == [
        "date,instrument,sample,T [°C],t1 [s],t2 [s]",
        "2026-03-02,UB,oil,25,300.0,5:00.2",
    ]


def test_a_mixture_by_mass_with_its_density(tmp_path):
    page = Page(tmp_path)
    liquid = {"sample": "", "components": "1,2-propanediol + water", "x1": "0,5", "x1_unit": "mass fraction"}
    entry(page, **liquid, density="1.02", time=["400"]).save()
    [point] = lab_files.whole_lab(page.lab).collation.points.itertuples()
    assert (point.eta, min(point.x)) == pytest.approx((2.04e-3, 18.015 / (18.015 + 76.094)), rel=1e-4)


@pytest.mark.parametrize("typed", ["#2 diesel", 'a, "b"; c\td', "instrument: X", "x|y|z|w"])
def test_typed_text_is_never_a_comment_a_field_or_a_delimiter(tmp_path, typed):
    page = Page(tmp_path)
    entry(page, sample=typed, note=typed, operator="=1+1", time=["300", "300.2"]).save()
    [point] = lab_files.whole_lab(page.lab).collation.points.itertuples()
    assert (point.sample, point.note, point.operator, point.n) == (*[typed.replace("\t", " ")] * 2, "=1+1", 2)
    assert "'=1+1" in page.text("raw_data/entered/run.csv")


@pytest.mark.parametrize("time", ["=1+1", "1,234", "30..1", "-1"])
def test_a_run_is_not_saved_without_one_of_its_times(tmp_path, time):
    entry(Page(tmp_path), time=["300", time]).refused()
    assert not (tmp_path / "raw_data/entered").exists()


def test_a_typed_run_follows_the_folders_marks_and_tells_what_else_defaults_toml_does_to_it(tmp_path):
    page = Page(tmp_path, {"raw_data/defaults.toml": 'decimal = ","\ntime_factor = 2\n'})
    form = entry(page, T="25.5", time=["300.125"])
    assert "gives or changes this run's time" in form.shown
    form.save()
    assert page.results() == {"entered/run.csv": [("UB", 298.65, 3.00125)]}


def test_a_ball_may_run_both_ways(tmp_path):
    page = Page(tmp_path)
    ball = {"kind": "falling-body", "name": "H", "body_density": "2,2", "k1": "", "K_b": "0.01", "K_b_return": "0.02"}
    certificate(page, **ball).save()
    form = entry(page, instrument="H", density="1", both_ways="on", time=["100", "50"])
    assert "timings agree" in form.shown and "1.200" in form.shown  # 0.01 × (2.2 − 1) × 100


def test_a_certificate_becomes_an_instrument(tmp_path):
    page = Page(tmp_path)
    form = certificate(page, u_k1="0.2", u_t="0.05", description='say "x"')
    assert "standard or expanded" in form.refused()
    assert "k1 = 0.01 " in form.set(coverage="2").shown
    form.save().save()
    assert tomllib.loads(page.text("calibration/UB-2.toml")) == {
        "kind": "capillary",
        "description": 'say "x"',
        "u_t": "0.05 s",
        "calibration": [{"k1": "0.01 mm^2/s^2", "u_k1": "0.2 % (k=2)"}],
    }
    assert page.check("a.csv", "instrument,sample,T [K],t\nUB-2,oil,300,250\n")["results"][0]["nu_mm2_s"] == 2.5


def test_a_tube_with_no_constant(tmp_path):
    page = Page(tmp_path)
    certificate(page, k1="", relative="on").save()
    run = "# instrument: UB-2\n# solute: dextran 7\n# solvent: water\nT [K],c [g/dL],t\n300,0,200\n300,0.1,210\n"
    assert page.check("a.csv", run)["results"][1]["eta_rel"] == pytest.approx(1.05, rel=1e-3)


def test_lists_and_tables_of_constants(tmp_path):
    page = Page(tmp_path)
    certificate(page, hagenbach="150 = 0,4; 200 = 0.2").save()
    rolling = {"kind": "rolling-ball", "name": "RB", "body_density": "8", "kappa": "0; 0.01", "X": "1 = 2"}
    certificate(page, **rolling).save()
    run = "instrument,sample,T [K],density [g/cm3],t\nUB-2,a,300,1,200\nRB,b,300,1,200\n"
    assert [row["eta_mPa_s"] for row in page.check("a.csv", run)["results"]] == pytest.approx([1.998, 7])


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"name": "ub"}, "exists already"),
        ({"name": "compounds"}, "kept for"),
        ({"name": "../x"}, "Windows forbids"),
        ({"k1": "0.01 kg"}, "should be a number with its unit"),
        ({"kind": "falling-body", "K_b": "0.01", "body_density": "7720"}, "Check the unit"),
        ({"k1": "-0.01"}, "above zero"),
        ({"k2": "1", "E": "1"}, "k2"),
        ({"valid_from": "2026-02-01", "valid_until": "2026-01-01"}, "end before"),
    ],
)
def test_a_faulty_certificate_is_not_saved(tmp_path, fields, message):
    assert message in certificate(Page(tmp_path), **fields).refused()
    assert [path.name for path in (tmp_path / "calibration").iterdir()] == ["UB.toml"]


def test_a_recalibration_keeps_the_old_entry_and_the_old_results(tmp_path):
    written = f"# geprüft\n{PLAIN}# the end\n".encode("cp1252")
    run = f"{OIL}date,T [K],t\n2026-01-05,300,200\n2026-03-05,310,200\n"
    page = Page(tmp_path, {"calibration/UB.toml": written, "raw_data/a.csv": run})
    form = certificate(page, name="UB", recalibration="1", k1="0.0051", valid_from="2026-02-01")
    assert "Drift: +2.000%" in form.shown
    form.save().save()
    assert (page.lab / "calibration/UB.toml").read_bytes().startswith(written)
    assert page.results() == {"a.csv": [("UB", 300, 1.0), ("UB", 310, 1.02)]}
    assert "tick the box" in form.set(k1="0.0052").refused()
    form.set(replace="on").save()
    assert page.results() == {"a.csv": [("UB", 300, 1.0), ("UB", 310, 1.04)]}


def test_a_certificate_for_another_angle_is_added_beside_the_first(tmp_path):
    written = (
        'kind = "rolling-ball"\nbody_density = "7.7 g/cm^3"\n[[calibration]]\nangle = "70 deg"\nkappa = [0, 0.01]\n'
    )
    page = Page(tmp_path, {"calibration/RB.toml": written})
    certificate(page, kind="rolling-ball", name="RB", recalibration="1", kappa="0; 0.005", angle="30").save().save()
    entries = tomllib.loads((page.lab / "calibration/RB.toml").read_text())["calibration"]
    assert entries == [{"angle": "70 deg", "kappa": [0, 0.01]}, {"angle": "30 deg", "kappa": [0, 0.005]}]


@pytest.mark.parametrize(
    ("scope", "told", "left"),
    [
        ("timing", "Line 4: timing 2 (3000.2 s) will be", [1.5, 1.0005]),
        ("line", "Line 4: the line (300, 3000.2 s) will be", [1.0005]),
        ("file", "The whole file will be", []),
    ],
)
def test_withdrawing(tmp_path, scope, told, left):
    page = Page(tmp_path, {"raw_data/a.csv": TYPO})
    form = exclusion_form(page, scope=scope)
    assert told in form.shown
    form.save().save()
    assert [nu for *_, nu in page.results().get("a.csv", [])] == left
    [exclusion], problems = read_exclusions((page.lab / "raw_data/exclusions.csv").read_bytes())
    assert (exclusion.signature, problems) == (f"by Zoë on {dt.date.today()}: typo", [])
    assert page.text("raw_data/a.csv") == TYPO


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_an_exclusion_follows_the_columns_delimiter_and_encoding_of_the_list(tmp_path, encoding):
    written = "Zurückgezogen\r\nReason;File;Row;Repeat;By;Date\r\nBläschen;b.csv;3;;Jörg;1.2.2026".encode(encoding)
    page = Page(tmp_path, {"raw_data/a.csv": TYPO, "raw_data/exclusions.csv": written})
    exclusion_form(page, why='=SUM(A1); "x"\nb.csv').save()
    content = (page.lab / "raw_data/exclusions.csv").read_bytes()
    assert content.startswith(written)
    assert content.decode(encoding).endswith(f'"\'=SUM(A1); ""x"" b.csv";raw_data/a.csv;4;2;Zoë;{dt.date.today()}\r\n')


def test_a_column_that_the_list_lacks_is_added_unless_that_would_change_its_rows(tmp_path):
    page = Page(
        tmp_path, {"raw_data/a.csv": TYPO, "raw_data/exclusions.csv": "file,line,who,when,why\nb.csv,3,A,now,x, 2\n"}
    )
    assert "would not be read as it is meant" in exclusion_form(page).refused()
    write(page.lab, {"raw_data/exclusions.csv": "file,line,who,when,why\nb.csv,3,A,now,x\n"})
    exclusion_form(page).save()
    assert page.results()["a.csv"][0][2] == 1.5


def test_nothing_is_withdrawn_unsigned_or_unseen(tmp_path):
    page = Page(tmp_path, {"raw_data/a.csv": TYPO})
    assert "who withdraws it" in exclusion_form(page, who=" ").refused()
    assert "no such reading" in exclusion_form(page, timing="3").refused()
    assert "no run file" in exclusion_form(page, in_lab="raw_data/../lab.toml").refused()
    form = exclusion_form(page)
    write(page.lab, {"raw_data/a.csv": TYPO.replace("298.15", "288.15,400,400.1\n298.15")})
    assert "timing 2 (400.1 s)" in form.refused()
    assert not (page.lab / "raw_data/exclusions.csv").exists()


@pytest.mark.parametrize(("unit", "column"), [("g/dL", "c_g_dL"), ("mol/L", "c_mol_L"), ("mol/kg", "molality_mol_kg")])
def test_a_typed_run_may_be_a_solution(tmp_path, unit, column):
    page = Page(tmp_path)
    entry(page, sample="", solute="urea", solvent="water", c="0,5", c_unit=unit, time=["200"]).save()
    [row] = check_files(
        page.lab, lab_files.given_files(page.lab, [page.lab / "raw_data/entered/run.csv"])
    ).results.itertuples()
    assert (getattr(row, column), row.nu_mm2_s) == (0.5, 1.0)


def test_the_results_show_a_points_flags_and_line_once_and_keep_the_other_columns(tmp_path):
    screen = Page(tmp_path, {"raw_data/a.csv": TYPO}).open("raw_data/a.csv").html
    headings = [cell.text_content().strip() for cell in screen.xpath("//table[@class='results']/thead//th")]
    assert headings[:2] == ["Line", "Verdict"] and headings[-1] == "Instrument"
    assert not {"Flags", "File and line"} & set(headings)
    assert screen.xpath("string(//td[contains(@class, 'verdict')])").startswith("⚠")
