"""An ordinary file gives the result of a clean one; an ambiguous one gives a message."""

import datetime as dt

import pytest

from tests.helpers import HEAD, OIL, Lab
from tests.ingest.saving import xlsx

CLEAN = [(0.25, 298.15, 2, 200.2), (0.5, 298.15, 2, 216.4), (0.5, 308.15, 2, 180.1)]
FORMS = {
    "repeats down, conditions once": HEAD
    + "x1,T/K,t (s)\n0.25,298.15,200.1\n,,200.3\n0.5,,216.3\n,,216.5\n,308.15,180.0\n,,180.2",
    "title, blanks, notes": f"Viscosity runs, March\n\n{HEAD}\nx1,t/°C,t1,t2\n0.25,25,200.1,200.3\n\n"
    "0.5,25,216.3,216.5\n0.5,35,180.0,180.2\n\nBath checked, all fine, JD\n2 runs were repeated",
    "units row": HEAD
    + "x1,Temp,flow time 1,flow time 2\n-,[°C],[s],[s]\n0.25,25,200.1,200.3\n0.5,25,216.3,216.5\n0.5,35,180.0,180.2",
    "header in a comment": HEAD
    + "# x1 T/K t1 t2\n0.25 298.15 200.1 200.3\n0.5 298.15 216.3 216.5\n0.5 308.15 180.0 180.2",
    "aligned with blanks": HEAD
    + (
        "x1     T [K]    efflux time [s]\n0.25   298.15   200.1\n                200.3\n0.5             "
        "216.3\n                216.5\n       308.15   180.0\n                180.2"
    ),
    "single spaces": HEAD
    + "x1 T [K] t1 [s] t2 [s]\n0.25 298.15 200.1 200.3\n0.5 298.15 216.3 216.5\n0.5 308.15 180.0 180.2",
    "piped": HEAD
    + (
        "| x1 | T/K | τ1 | τ2 |\n|---|---|---|---|\n| 0.25 | 298.15 | 200.1 | 200.3 |\n| 0.5 | 298.15 | "
        "216.3 | 216.5 |\n| 0.5 | 308.15 | 180.0 | 180.2 |"
    ),
    "transposed": HEAD
    + "x1,0.25,0.5,0.5\nT [K],298.15,298.15,308.15\nt1 [s],200.1,216.3,180.0\nt2 [s],200.3,216.5,180.2\nmean,1,2,3",
    "index, mean and SD": HEAD + ",No.,x1,T [K],t1,t2,t mean [s],SD\n0,1,0.25,298.15,200.1,200.3,9,1\n"
    "1,2,0.5,298.15,216.3,216.5,9,1\n2,3,0.5,308.15,180.0,180.2,9,1\n,,mean,,198.8,199.0",
    "capitals and per cent": HEAD.upper()
    + "X1 [%],T [K],T1 [S],T2 [S]\n25,298.15,200.1,200.3\n50,298.15,216.3,216.5\n50,308.15,180.0,180.2",
    "units in cells": HEAD
    + (
        "x(ethanol),t,run 1,run 2\n25 %,25 °C,200.1 s,3:20.3\n0.5,298.15 K,3'36''30,3 min 36.5 s\n0.5,95 "
        "°F,3 min,0:03:00.2"
    ),
    "lost runs": HEAD
    + "x2,T [K],t1,t2,t3\n0.75,298.15,-,200.1,200.3\n0.5,298.15,216.3,n/a,216.5\n0.5,308.15,180.0,180.2,-1",
    "sep line and decimal commas": "sep=;\n"
    + HEAD
    + "x1;T [K];t1;t2\n0,25;298,15;200,1;200,3\n0,5;298,15;216,3;216,5\n0,5;308,15;180;180,2",
    "a field between blocks": HEAD
    + "# T: 25 °C\nx1,t1,t2\n0.25,200.1,200.3\n0.5,216.3,216.5\n# T: 35 °C\n0.5,180.0,180.2",
    "repeated headers": HEAD
    + "T = 25 °C\nx1,t1,t2\n0.25,200.1,200.3\n0.5,216.3,216.5\n\nT = 35 °C\nt2,t1,x1\n180.0,180.2,0.5",
    "fields in cells": (
        "Instrument:,UB,Components:,ethanol + water\nx1,T "
        "[K],t,t\n0.25,298.15,200.1,200.3\n0.5,298.15,216.3,216.5\n0.5,308.15,180.0,180.2"
    ),
    "labels like comments": HEAD
    + "sample,x1,T [K],t1,t2\n#1,0.25,298.15,200.1,200.3\n#2,0.5,298.15,216.3,216.5\n#2,0.5,308.15,180.0,180.2",
}


def essentials(lab):
    return [tuple(row) for row in lab.results[["x1", "T_K", "n", "t_s"]].round(9).itertuples(index=False)]


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_form_reads_like_the_clean_one(form):
    lab = Lab(FORMS[form])
    assert (essentials(lab), lab.codes) == (CLEAN, [])


@pytest.mark.parametrize("table", ["t1,t2,t3\n298.15,152.44,152..63,152.22", "t\n298.15,152..63\n,152.44\n,152.22"])
def test_a_typo_costs_one_timing_and_is_reported(table):
    lab = Lab(f"{OIL}T [K],{table}")
    assert (lab.point.n, lab.point.t_s, lab.problem("bad-timing").line) == (2, 152.33, 4)


@pytest.mark.parametrize(
    "row",
    [
        "0.5,0.4,298.15,200",
        "25,75,298.15,200",
        "-0.1,1.1,298.15,200",
        "0,5,0,5,298,15,200",
        "#DIV/0!,0.5,298.15,200",
        "0.5,0.5,29o,200",
    ],
)
def test_a_bad_row_costs_only_itself(row):
    lab = Lab(f"{HEAD}x1,x2,T [K],t\n0.1,0.9,298.15,200\n{row}\n0.2,0.8,298.15,210")
    assert lab.results.x1.tolist() == [0.1, 0.2]
    assert [(p.line, p.severity) for p in lab.problems if p.code in lab.codes] == [(5, "error")]


@pytest.mark.parametrize("bad", ["29o,200", "308,15,200"])
def test_blanks_never_inherit_across_a_bad_cell(bad):
    assert Lab(f"{OIL}# T: 20 °C\nT [K],t\n298.15,200\n{bad}\n,201").results.t_s.tolist() == [200]


def test_a_subheading_inside_the_table_is_not_passed_over_silently():
    assert Lab(f"{HEAD}# T: 25 °C\nx1,t\n0.1,200\nnow at thirty-five\n0.2,150").codes == ["passed-over-line"]


def test_repeats_without_a_heading_are_read_with_their_neighbours():
    point = Lab(f"{OIL}T [K],Flow times [s],,\n300,200,200.1,200.2").point
    assert (point.n, point.t_s) == (3, pytest.approx(200.1))


def test_a_remark_inside_the_table_does_not_end_a_pressure():
    assert Lab(f"{OIL}T [K],p [MPa],t\n300,20,200\n# note: refilled\n310,,190").results.p_MPa.tolist() == [20, 20]


@pytest.mark.parametrize(
    ("line", "p"),
    [
        ("# p: 10 barg", 1.101325),
        ("# gauge pressure: 10 bar", 1.101325),
        ("# presure: 10 bar", 1.0),
        ("# p: 10 ± 0.1 bar", 1.0),
        ("# T = 25 °C, p = 10 bar", 1.0),
    ],
)
def test_a_pressure_above_the_table_is_never_lost(line, p):
    assert Lab(f"{OIL}{line}\nT [K],t\n298.15,200").point.p_MPa == p


def test_masses_and_mass_fractions_become_mole_fractions():
    for columns in ("m1 [g],m2 [mg]\n4.606844,1801.528", "ethanol (wt%)\n71.887871"):
        heading, row = columns.split("\n")
        assert Lab(f"{HEAD}{heading},T [K],t\n{row},298.15,200").point.x1 == pytest.approx(0.5, abs=1e-5)


def test_the_nearest_field_wins():
    files = {
        "raw_data/defaults.toml": 'T = "10 °C"\noperator = "A"\nsample = "oil"\ninstrument = "UB"',
        "raw_data/b/defaults.toml": 'operator = "B"',
    }
    results = Lab("# T: 20 °C\nT [°C],t\n,200\n30,190", files, "b/a.csv").results
    assert (results.T_K.tolist(), set(results.operator)) == ([293.15, 303.15], {"B"})


@pytest.mark.parametrize(
    "date",
    [
        "2026-03-13",
        "13.03.2026",
        "3/13/26",
        "13 March 2026",
        "Mar 13th, 2026",
        "2026/3/13 10:20",
        "20260313",
        "13-Mar-26",
        "46094",
    ],
)
def test_dates_in_their_usual_spellings(date):
    assert Lab(f"{OIL}# date: {date}\nT [K],t\n298.15,200").point.date == "2026-03-13"


def test_the_order_of_day_and_month_is_never_guessed():
    run = f"{OIL}date,T [K],t\n02/03/2026,298.15,200"
    assert Lab(run).point.date == "" and "date_order" in Lab(run).problem("bad-date").message
    assert Lab(run, {"raw_data/defaults.toml": 'date_order = "month-first"'}).point.date == "2026-02-03"
    assert Lab(run + "\n13/03/2026,298.15,200").results.date.tolist() == ["2026-03-02", "2026-03-13"]


def test_a_column_that_was_not_understood_is_listed_once():
    assert '"colour"' in Lab(f"{OIL}T [K],t,colour\n298.15,200,red\n300,190,red").problem("unknown-column").message


def workbook(*rows, **sheets):
    return Lab(xlsx({"Run": [["instrument", "UB"], ["components", "ethanol + water"], *rows], **sheets}), name="a.xlsx")


def test_excel_times_dates_and_numbers_stored_as_text():
    point = workbook(
        ["date", dt.date(2026, 3, 2)],
        ["x1", "T [K]", "t1", "t2"],
        ["0.5", 298.15, dt.time(0, 3, 36, 370000), dt.timedelta(seconds=216.39)],
    ).point
    assert (point.date, point.x1, point.t_s) == ("2026-03-02", 0.5, 216.38)


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("x1", [0.5, 298.15, dt.time(3, 36)]),
        ("w1 [%]", [0.25, 298.15, 200]),
        ("x1", ["=1/0", 298.15, 200]),
        ("x1", ["#DIV/0!", 298.15, 200]),
    ],
)
def test_excels_own_traps_are_refused(heading, row):
    lab = workbook([heading, "T [K]", "t"], [0.1, 298.15, 150], row)
    assert lab.results.t_s.tolist() in ([], [150]) and any(p.severity == "error" for p in lab.problems)


def test_every_sheet_is_read_and_named():
    second = [["sample", "instrument", "T [K]", "t"], ["oil", "UB", 300, 400]]
    lab = workbook(["x1", "T [K]", "t"], [0.5, 298.15, 200], Oil=second, Notes=[["Nothing here"]])
    assert (sorted(zip(lab.results.sheet, lab.results.line, strict=True)), lab.codes) == ([("Oil", 2), ("Run", 4)], [])


def test_values_reduced_elsewhere_need_no_instrument():
    point = Lab("sample,T [K],viscosity [cP],u_viscosity [%],density [g/cm3]\noil,300,8,1,0.8").point
    assert (point.eta_mPa_s, point.nu_mm2_s, point.u_eta_mPa_s) == (8, 10, 0.08)


def test_an_accent_is_one_letter_however_it_was_stored():
    assert Lab("instrument,sample,T [K],t\nUB,\u00d6l,300,200\nUB,O\u0308l,300,200.2").point.n == 2
