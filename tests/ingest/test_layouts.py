"""The same four points in the layouts that chemists keep, and what must never pass in silence."""

import pytest

from tests.ingest.reading import DEFAULTS, Read
from tests.ingest.saving import xlsx
from viscometry.ingest.account import CellUse

EW, MW = "ethanol + water", "methanol + water"
FOUR = {
    (EW, 0.2, 25): [502.1, 502.3],
    (EW, 0.6, 25): [440.3, 440.5],
    (EW, 0.2, 35): [361.1, 361.3],
    (EW, 0.6, 35): [345.4, 345.6],
}
HEADER = "x1,t1 [s],t2 [s]\n"
COOL, WARM = "0.2,502.1,502.3\n0.6,440.3,440.5\n", "0.2,361.1,361.3\n0.6,345.4,345.6\n"
WIDE = "0.2,502.1,502.3,361.1,361.3\n0.6,440.3,440.5,345.4,345.6\n"
TALL = "25,502.1,502.3,440.3,440.5\n35,361.1,361.3,345.4,345.6\n"
BESIDE = "0.2,502.1,502.3,,0.2,361.1,361.3\n0.6,440.3,440.5,,0.6,345.4,345.6\n"
LONG = "0.2;25;502.1;502.3\n0.6;25;440.3;440.5\n0.2;35;361.1;361.3\n0.6;35;345.4;345.6\n".replace(".", ",")
AT_25 = DEFAULTS + 'T = "25 °C"\n'
LAYOUTS = {
    "temperatures over groups": f",25 °C,,35 °C,\nx1,t1,t2,t1,t2\n{WIDE}",
    "not over the first of each group": f",,T = 298.15 K,,T = 308.15 K\nx1,t1,t2,t1,t2\n{WIDE}",
    "bare numbers after a label": f"T [°C],25,,35,\nx1,t1,t2,t1,t2\n{WIDE}",
    "the label a row higher": f"x1,298.15 K,,308.15 K,\n,t1,t2,t1,t2\n{WIDE}",
    "numbered repeats": f"Flow times (s)\nx1,25 °C,,35 °C,\n,1,2,1,2\n{WIDE}",
    "units under states": f"x1,25 °C,,35 °C,\n,s,s,s,s\n{WIDE}",
    "three rows of header": f",25 °C,,35 °C,\nx1,t1,t2,t1,t2\n,[s],[s],[s],[s]\n{WIDE}",
    "states in the headings": f"x1,t1 at 25 °C [s],t2 at 25 °C [s],t1 (35 °C),t2 (35 °C)\n{WIDE}",
    "states with underscores": f"x1,t1_25C,t2_25C,t1_35C,t2_35C\n{WIDE}",
    "compositions across": f",x1 = 0.2,,x1 = 0.6,\nT [°C],t1,t2,t1,t2\n{TALL}",
    "compositions after a label": f"x1,0.2,,0.6,\nT [°C],t1,t2,t1,t2\n{TALL}",
    "a corner": f"Efflux time / s\nx1 \\ T [°C],25,25,35,35\n{WIDE}",
    "a label over bare numbers": f"Flow time [s]\n,T/°C\nx1,25,25,35,35\n{WIDE}",
    "labelled rows": f",25 °C,,35 °C,\n,t1,t2,t1,t2\n{WIDE.replace('0.2,', 'x1 = 0.2,').replace('0.6,', 'x1 = 0.6,')}",
    "side by side": f"T = 25 °C,,,,T = 35 °C\nx1,t1,t2,,x1,t1,t2\n{BESIDE}",
    "side by side, in two cells": f"T,25 °C,,,T [K],308.15\nx1,t1,t2,,x1,t1,t2\n{BESIDE}",
    "side by side, touching": f"25 °C,,,35 °C\nx1,t1,t2,x1,t1,t2\n{BESIDE.replace(',,', ',')}",
    "side by side, not level": "25 °C\nx1,t1,t2,,35 °C\n0.2,502.1,502.3,,x1,t1,t2\n0.6,440.3,440.5,,0.2,361.1,361.3\n"
    ",,,,0.6,345.4,345.6",
    "side by side over a wide table": "25 °C,,,,35 °C\nx1,t1,t2,,x1,t1,t2\n0.2,502.1,502.3,,0.2,361.1,361.3\n\n"
    "No,x1,T [°C],note,t1,t2\n1,0.6,25,,440.3,440.5\n2,0.6,35,,345.4,345.6",
    "transposed, side by side": "25 °C,,,,35 °C\nx1,0.2,0.6,,x1,0.2,0.6\nt1,502.1,440.3,,t1,361.1,345.4\n"
    "t2,502.3,440.5,,t2,361.3,345.6",
    "transposed, one below another": "T = 25 °C\nx1,0.2,0.6\nt1,502.1,440.3\nt2,502.3,440.5\n\nT = 35 °C\nx1,0.2,0.6\n"
    "t1,361.1,345.4\nt2,361.3,345.6",
    "subheadings": f"{HEADER}At 25 °C\n{COOL},35 °C\n{WARM}",
    "subheadings in two cells": f"{HEADER}T [K],298.15\n{COOL}Temperature,35,°C\n{WARM}",
    "titles": f"Table 1. Viscosity of ethanol + water at 298.15 K and 0.1 MPa\n{HEADER}{COOL}\n"
    f"Series 2 (35 °C)\n{HEADER}{WARM}",
    "titles with more to say": f"At 25 °C (±0.02) and atmospheric pressure\n{HEADER}{COOL}"
    f"T = 308.15 K ± 0.01 K\n{WARM}",
    "titles like headings": f"Viscosity at 25 °C\n{HEADER}{COOL}\nFlow times at 35 °C\noperator: AB\n{HEADER}{WARM}",
    "a title that is a heading": f"Viscosity [mPa s]\nx1,T [°C],t1,t2\n{LONG.replace(',', '.').replace(';', ',')}",
    "bare kelvins": f"{HEADER}298.15\n{COOL}308.15\n{WARM}",
    "states under the header, twice": "x1,t,t\n,25 °C,35 °C\n0.2,502.1,361.1\n,502.3,361.3\n,35 °C,25 °C\n"
    "0.6,345.4,440.3\n,345.6,440.5",
    "titles in German": f"Messung bei 25 °C\n{HEADER}{COOL}\nMessung bei 35 °C\n{HEADER}{WARM}",
    "titles in Russian": f"Измерения при 25 °С\n{HEADER}{COOL}\nИзмерения при 35 °С\n{HEADER}{WARM}",
    "titles, aligned": f"Runs at 298.15 K\n{HEADER}{COOL}\nRuns at 308.15 K\n{HEADER}{WARM}".replace(",", "   "),
    "a list in the margin": "x1,T [°C],t1,t2,,operator,AB\n0.2,25,502.1,502.3,,date,2026-03-02\n0.6,25,440.3,440.5\n"
    "0.2,35,361.1,361.3\n0.6,35,345.4,345.6",
    "remarks about other things": f"Calibrated with water at 20 °C\nRoom 22 °C\n"
    f"T = 25 °C\n{HEADER}{COOL}T = 35 °C\n{WARM}\n"
    "Rinsed with acetone. Bath stable to ±0.01 K; samples stored at 4 °C",
    "minutes and seconds": "x1,T [°C],t1 [min],t1 [s],t2 [min],t2 [s]\n0.2,25,8,22.1,8,22.3\n0.6,25,7,20.3,7,20.5\n"
    "0.2,35,6,1.1,6,1.3\n0.6,35,5,45.4,5,45.6",
    "start and stop": "x1,T [°C],start 1 [s],stop 1 [s],start 2 [s],stop 2 [s]\n0.2,25,0,502.1,10,512.3\n"
    "0.6,25,1,441.3,0:10.0,7:30.5\n0.2,35,0,361.1,0,361.3\n0.6,35,0,345.4,0,345.6",
    "ditto marks": 'T [°C],x1,t1,t2\n25,0.2,502.1,502.3\n",0.6,440.3,440.5\n35,〃,345.4,345.6\nditto,0.2,361.1,361.3',
    "derived columns": "x1;T [°C];t_1 / s;t_2 / s;1000/T [1/K];ln(η/mPa s);t/t0;Δη [mPa s]\n"
    + LONG.replace("\n", ";3;1;2;4\n"),
    "German": "Molenbruch;Temperatur in °C;Durchlaufzeit 1 [s];Durchlaufzeit 2 [s];Mittelwert [s]\n"
    + LONG.replace("\n", ";9\n"),
    "French": "Fraction molaire;Température (°C);Temps d’écoulement 1 (s);Temps d'écoulement 2 (s)\n" + LONG,
    "Spanish": "Fracción molar;Temperatura (ºC);Tiempo 1 (seg);Tiempo 2 (seg);Tiempo medio (s)\n"
    + LONG.replace("\n", ";9\n"),
    "Portuguese": "Fração molar;Temperatura (°C);Tempo de escoamento 1 (s);Tempo de escoamento 2 (s)\n" + LONG,
    "Italian": "Frazione molare;Temperatura (°C);Prova 1 (s);Prova 2 (s);Media (s)\n" + LONG.replace("\n", ";9\n"),
    "Russian": "Мольная доля;Температура, °С;Время истечения 1, с;Время истечения 2, с\n" + LONG,
    "Chinese": "摩尔分数;温度/℃;第1次/秒;第2次（s）;平均时间/s\n" + LONG.replace("\n", ";9\n"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_is_read_with_no_configuration(layout):
    read = Read(LAYOUTS[layout])
    assert (read.points, read.codes, read.cells(CellUse.REPORTED)) == (FOUR, [], [])


def test_merged_headings_cover_their_columns():
    rows = [["x1", "25 °C", None, "35 °C"], [None, "t [s]", None, "t [s]"]]
    rows += [list(map(float, line.split(","))) for line in WIDE.split()]
    read = Read(xlsx({"S": rows}, merged=["A1:A2", "B1:C1", "D1:E1", "B2:C2", "D2:E2"]), name="a.xlsx")
    assert (read.points, read.codes) == (FOUR, [])


def test_timings_of_tables_side_by_side_are_counted_along_the_line():
    readings = Read(LAYOUTS["side by side"]).runs.readings
    assert readings[readings.line == 3].set_index("position").t.to_dict() == {1: 502.1, 2: 502.3, 3: 361.1, 4: 361.3}


def test_pure_liquids_may_head_columns_or_rows():
    expected = {("water", 1, 25): [200], ("ethanol", 1, 25): [300]}
    for text in ("t [s]\nT [°C],Water,Ethanol\n25,200,300", "T [°C],t\nWater\n25,200\nEthanol\n25,300"):
        assert Read(text, 'instrument = "UB"').points == expected


@pytest.mark.parametrize(
    ("name", "liquid", "T"),
    [
        ("run_308.15K", EW, 35),
        ("35C", EW, 35),
        ("T=35°C", EW, 35),
        ("ethanol_water_308p15K", EW, 35),
        ("methanol + water 35 °C", MW, 35),
        ("298K", EW, 25),
        ("sample 35C", EW, 25),
        ("water_ethanol", EW, 25),
        ("2026-03-02 run 7c", EW, 25),
        ("aged at 80C", EW, 25),
    ],
)
def test_the_name_of_a_file_or_sheet_beats_the_folders_defaults(name, liquid, T):
    book = xlsx({name: [["x1", "t"], [0.2, 500]]})
    by_file, by_sheet = Read("x1,t\n0.2,500", AT_25, f"{name}.csv"), Read(book, AT_25, "a.xlsx")
    assert by_file.points == by_sheet.points == {(liquid, 0.2, T): [500]}
    # A sheet's name is part of its file. A file's name that differs from defaults.toml is asked about.
    assert (by_sheet.codes, by_file.codes) == ([], [] if (liquid, T) == (EW, 25) else ["contradicted"])


CONTRADICTIONS = {
    "an unknown label": f"Zone: 35 °C\n{HEADER}{COOL}",
    "an unknown title": f"Blend B, 35 °C\n{HEADER}{COOL}",
    "a title that names other things too": f"Measured at 35 °C in air\n{HEADER}{COOL}",
    "a title at room temperature": f"Measured at room temperature (21 °C)\n{HEADER}{COOL}",
    "a title with an uncertainty": f"Viscosity with uncertainty 1 % at 35 °C\n{HEADER}{COOL}",
    "a temperature without a unit": f"T 35\n{HEADER}{COOL}",
    "a title against a field": f"Measurements at 35 °C\nT: 25 °C\n{HEADER}{COOL}",
    "two fields": f"T: 35 °C\nT: 25 °C\n{HEADER}{COOL}",
    "a title against a column": "Runs at 35 °C\nx1,T [°C],t\n0.2,25,500",
    "a range of temperatures": f"Runs from 30 to 50 °C\n{HEADER}{COOL}",
    "a caption below": f"{HEADER}{COOL}\nAll measured at 35 °C",
    "captions below each table": f"{HEADER}{COOL}T = 25 °C\n\n{HEADER}{WARM}T = 35 °C",
    "a composition in prose": "x1: 0.2\nt\n500\nThe blend had x1 = 0.4 after all",
    "another system below": f"{HEADER}{COOL}methanol + water",
    "a system that is not known": f"Zorbex + water\n{HEADER}{COOL}",
    "the margin": "x1,t1,t2,,,\n0.2,502.1,502.3,,T,35 °C",
    "the end of the header": "x1,t1,t2,T = 35 °C\n0.2,502.1,502.3",
    "an unknown column": "x1,t,Zone [°C]\n0.2,500,35",
    "a cell of an unknown column": "x1,t,how\n0.2,500,at 35 °C\n0.6,400,",
    "a note that is only a state": "x1,t,note\n0.2,500,35 °C",
    "a subheading with readings": f"{HEADER}{COOL}35 °C,361.1,361.3\n0.6,345.4,345.6",
    "titles of other samples": f"Blend A\n{HEADER}{COOL}\nBlend B\n{HEADER}{WARM}",
    "groups of other samples": f",Blend A,,Blend B,\nx1,t1,t2,t1,t2\n{WIDE}",
    "a second round of repeats": f"x1,t1,t2,t1,t2\n{WIDE}",
    "a neighbour with another title": f"T = 25 °C,,,,warm\nx1,t1,t2,,x1,t1,t2\n{BESIDE}",
    "a state in the middle of a group": ",25 °C,,,35 °C,50 °C\nx1,t1,t2,t3,t1,t2,t3\n0.2,500,501,502,360,361,362",
    "two temperatures over one table": f"T [°C],25,35\n{HEADER}{COOL}",
}


@pytest.mark.parametrize("case", CONTRADICTIONS)
def test_what_is_unused_and_states_something_else_is_asked_about(case):
    read = Read(CONTRADICTIONS[case], AT_25)
    assert read.errors or (read.questions and any(read.unanswered))


@pytest.mark.parametrize("name", ["35C", "blend_35C", "methanol_water", "x0.6", "20MPa"])
def test_a_name_that_contradicts_the_file_is_only_a_question(name):
    read = Read(f"components: {EW}\nT: 25 °C\np: 1 bar\nx1,t\n0.2,500", name=f"{name}.csv")
    assert (read.points, read.codes, read.unanswered) == ({(EW, 0.2, 25): [500]}, ["contradicted"], [True])


@pytest.mark.parametrize(
    "remark", ["Weather: 12 °C", "Water at 20 °C: 1.002 mPa s", "Data: notebook 4", "Anna + Bob", "Ubbelohde 0C"]
)
def test_an_ordinary_remark_or_name_leaves_a_sound_run_alone(remark):
    run = "sample: oil\nT [°C],t\n25,500"
    named = Read(run, 'instrument = "UB"', "Toluene.csv")
    for read in (named, *(Read(text, 'instrument = "UB"') for text in (f"{remark}\n{run}", f"{run}\n\n{remark}"))):
        assert (read.points, read.codes) == ({("oil", None, 25): [500]}, [])


def test_a_sheet_without_a_table_that_contradicts_the_defaults_is_a_question():
    read = Read(xlsx({"Info": [["Temperature", "35 °C"]], "Run": [["x1", "t"], [0.2, 500]]}), AT_25, "a.xlsx")
    assert (read.points, read.codes) == ({(EW, 0.2, 25): [500]}, ["contradicted"])
    assert read.answered("35 °C").points == {(EW, 0.2, 35): [500]}


def test_a_condition_under_a_sheets_only_table_holds_if_nothing_else_gives_it():
    read = Read(f"{HEADER}{COOL}p = 20 MPa", AT_25)
    assert (read.runs.points["p"].tolist(), read.codes) == ([20e6, 20e6], [])


def test_a_contradiction_flags_only_its_own_table():
    read = Read(f"T = 25 °C\n{HEADER}{COOL}\nBlend B, 35 °C\n{HEADER}0.3,300,300")
    assert (read.unanswered, [problem.line for problem in read.questions]) == ([False, False, True], [6])
    assert list(read.answered("35 °C").points) == [(EW, 0.2, 25), (EW, 0.6, 25), (EW, 0.3, 35)]


@pytest.mark.parametrize("text", ["Zone: 35 °C\nx1,t\n0.2,500", "x1,Zone [°C],t\n0.2,35,500"])
def test_a_guess_that_is_applied_is_a_warning(text):
    assert (Read(text).points, Read(text).codes) == ({(EW, 0.2, 35): [500]}, ["guessed"])


@pytest.mark.parametrize(
    "text",
    [
        "Mesaĵo 1 (s),Mesaĵo 2 (s),Averaĝo (s)\n502.1,502.9,502.5",
        "no,t\n1,502.1\n2,502.9\nGemiddelde,502.5\nAfwijking,0.57",
        "no,t\n1,502.1\n2,502.9\n,502.5",
        "sample,t\na,502.1\na,502.9\nAveraĝo,502.5",
    ],
)
def test_a_mean_is_no_repeat_in_any_language(text):
    read = Read(text, AT_25 + "x1 = 0.2")
    assert read.points == {(EW, 0.2, 25): [502.1, 502.9]} and "passed-over-line" in read.codes


@pytest.mark.parametrize("text", ["t1,t2,t3\n502.1,502.9,502.5", "no,t\n1,502.1\n2,502.9\n3,502.5"])
def test_a_numbered_repeat_may_equal_the_mean(text):
    read = Read(text, AT_25 + "x1 = 0.2")
    assert (read.points, read.codes) == ({(EW, 0.2, 25): [502.1, 502.9, 502.5]}, [])


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"{heading},t\n0.1,200\n0.2,201"
            for heading in ("c [g/L]", "PEG (g/dL)", "NaCl [mol/L]", "m/(mol·kg−1)", "C (M)")
        ),
        "c = 0.1 g/dL\nt\n200\nc = 0.2 g/dL\n201",
        ",0.1 mol/L,0.2 mol/L\nno,t,t\n1,200,201",
    ],
)
def test_a_concentration_is_neither_a_density_nor_pooled(text):
    read = Read(text, 'instrument = "UB"\nsample = "solution"\nT = "25 °C"')
    (first, second), codes = read.runs.points.concentrations, read.codes
    assert (first[0][0], 2 * first[0][1], codes) == (*second[0], []) and read.runs.readings.rho.isna().all()


def test_a_subheading_may_give_the_share_of_a_named_component():
    read = Read("T [°C],t\n20 wt% ethanol\n25,500\n60 wt% ethanol\n25,600")
    assert (read.points, set(read.runs.points.basis)) == ({(EW, 0.2, 25): [500], (EW, 0.6, 25): [600]}, {"w"})


def test_a_title_with_the_components_in_another_order_is_a_warning():
    assert Read(f"Water + ethanol\n{HEADER}{COOL}", AT_25).codes == ["guessed"]
    assert next(iter(Read(f"Water (1) + ethanol (2)\n{HEADER}{COOL}", AT_25).points)) == ("water + ethanol", 0.2, 25)


def test_a_sum_under_the_table_is_no_repeat():
    read = Read("x1,t\n0.2,500\n0.6,400\n\n,900", AT_25)
    assert (read.points, read.codes) == ({(EW, 0.2, 25): [500], (EW, 0.6, 25): [400]}, ["bad-row"])


def test_a_table_of_something_else_is_not_read_as_more_rows():
    read = Read(f"{HEADER}{COOL}\nx1,Refractive index,Colour\n0.3,1.35,2\n0.4,1.36,3", AT_25)
    assert (list(read.points), read.codes) == ([(EW, 0.2, 25), (EW, 0.6, 25)], [])


@pytest.mark.parametrize("text", ["x1,t\n0.2,-", "x1,t\nmean,500", "x1,t\n#0.2,500", "x1,t\n0.2,\n", "x1,t"])
def test_a_run_file_that_gives_no_point_is_an_error(text):
    assert [problem.code for problem in Read(text, AT_25).errors] == ["no-table"]


def test_a_header_is_found_after_a_long_preamble():
    assert Read("log line\n" * 1500 + "x1,t\n0.2,500", AT_25).points == {(EW, 0.2, 25): [500]}
    assert "range" in Read("log line\n" * 2500 + "x1,t\n0.2,500", AT_25).errors[0].message


def test_the_account_gives_each_cell_its_fate():
    read = Read("Viscosity runs\nT: 25 °C\nNo,x1,t1,t2,mean,hue\n1,0.2,500,5o1,500,red\n2,0.6,400,-,400,,,7")
    assert read.cells(CellUse.USED) == ["A2", "A3", "B3", "C3", "D3", "E3", "F3", "B4", "C4", "B5", "C5"]
    assert read.cells(CellUse.SET_ASIDE) == ["A1", "A4", "E4", "A5", "D5", "E5"]
    assert read.cells(CellUse.REPORTED) == ["D4", "F4", "H5"]
