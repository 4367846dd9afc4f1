"""Small things in a sheet that change its numbers. Each is read right, or is a question with the right answer."""

import pytest

from tests.ingest.reading import Read
from tests.ingest.saving import xlsx

TUBE = 'kind = "capillary"\n[[calibration]]\nk1 = "{} mm^2/s^2"'
BALL = 'kind = "rolling-ball"\n[[calibration]]\nangle = "30 deg"\n[[calibration]]\nangle = "70 deg"'
LAB = {"UB-1": TUBE.format(0.01), "UB-2": TUBE.format(0.03), "CF-J305": TUBE.format(0.1), "CF-J306": TUBE.format(0.2)}
LAB |= {"RB": BALL}
OIL = 'instrument = "UB-1"\nsample = "oil"\n'
AT_40 = OIL + 'T = "40 °C"\n'
MIXTURE = 'instrument = "UB-1"\ncomponents = "methanol + water"\nT = "40 °C"\n'


def read(text, defaults=AT_40, name="a.csv"):
    return Read(text, defaults, name, LAB)


@pytest.mark.parametrize(
    ("heading", "cell"), [("Checked by", "SD"), ("Approved by", "Max"), ("Description", "average")]
)
def test_a_side_cell_that_looks_like_a_statistic_costs_no_row(heading, cell):
    points = read(f"Sample,t,{heading}\nA,400,AB\nB,300,{cell}").points
    assert points == {("A", None, 40): [400], ("B", None, 40): [300]}


@pytest.mark.parametrize("remark", ["Runs of about 200 s, n=3", "Note: times in s, n = 3", "# times in s, n = 3"])
def test_a_count_after_seconds_is_no_serial_number(remark):
    remarked = read(f"{remark}\nT [°C];t [s]\n40;200.1", OIL)
    assert (remarked.points, remarked.codes) == ({("oil", None, 40): [200.1]}, [])


def test_a_header_across_two_empty_tables_is_no_fault_of_the_program():
    assert "internal-error" not in read("x1,t1,t2,,x1,t1,t2\n,,t2,255.3,189.9,162.2").codes


def test_a_column_of_units_serves_the_one_before_it():
    assert read("Sample,Time,Unit\nA,410,s\nB,6.5,min").points == {("A", None, 40): [410], ("B", None, 40): [390]}


def test_times_under_the_name_of_a_tube_are_that_tubes():
    answered = read("T [°C],UB-1,UB-2\n40,600,200", 'sample = "oil"').answered('Times in s under "UB-2"')
    assert (answered.instruments, answered.runs.readings["t"].tolist()) == (["UB-2"], [200])


@pytest.mark.parametrize(
    ("text", "name"),
    [
        *((f"{line}\nt\n200", "a.csv") for line in ("T: - 20 °C", "Temperature,- 20 °C", "Measurements at - 20 °C")),
        *((f"no,{heading}\n1,200", "a.csv") for heading in ("KV@-20 [cSt]", "t_-20C [s]", "t at - 20 °C [s]")),
        ("t\n200", "oil_minus20C.csv"),
    ],
)
def test_a_temperature_keeps_its_minus(text, name):
    assert read(text, OIL, name).points == {("oil", None, -20): [200]}


@pytest.mark.parametrize("name", ["UB-1b", "UB-1-2", "UB-1/2", "UB-1 #2", "UB-1 bis", "CF-J305 (S/N J306)"])
def test_a_name_that_goes_on_is_not_the_labs_tube(name):
    for text in (f"Viscometer: {name}\nt\n200", f"Viscometer,t\n{name},200"):
        unknown = read(text, 'sample = "oil"\nT = "40 °C"')
        assert not unknown.points and unknown.questions


@pytest.mark.parametrize(
    ("text", "defaults", "answer", "right"),
    [
        ("no,KV-20 [cSt]\n1,5", OIL, "-20", {("oil", None, -20): [5]}),
        ("All flow times are in minutes\nt1,t2\n2.5,2.6", AT_40, "min", {("oil", None, 40): [150, 156]}),
        ("Time unit,min\nt1,t2\n2.5,2.6", AT_40, "min", {("oil", None, 40): [150, 156]}),
        ("x1 refers to water\nx1,t\n0.2,200", MIXTURE, "water", {("methanol + water", 0.8, 40): [200]}),
        ("1 = water; 2 = methanol\nx1,t\n0.2,200", MIXTURE, "water", {("methanol + water", 0.8, 40): [200]}),
        ("t,Result\n400,valid\n402,invalid", AT_40, "Leave them out", {("oil", None, 40): [400]}),
        ("t,Remarks\n400,\n402,ungültig", AT_40, "Leave them out", {("oil", None, 40): [400]}),
        ("t,Exclude\n400,\n402,x", AT_40, "Leave them out", {("oil", None, 40): [400]}),
        ("T: 40 °C\nt,note\n400,measured at 100 °C", OIL, "313.15 K", {("oil", None, 40): [400]}),
    ],
)
def test_a_remark_that_would_change_the_numbers_is_a_question(text, defaults, answer, right):
    unanswered = read(text, defaults)
    assert all(unanswered.unanswered)
    assert (unanswered.answered(answer).points, unanswered.answered(answer).codes) == (right, [])


def test_a_title_does_not_overrule_a_block_for_its_file():
    titled = read("Measurements at 100 °C\nt\n200", OIL + '[[files]]\nnames = ["a.csv"]\nT = "40 °C"\n')
    assert (titled.points, titled.codes) == ({("oil", None, 40): [200]}, ["contradicted"])


def test_a_bath_that_is_changed_has_its_new_temperature():
    points = read("T: 40 °C\nt [s]\n400\nBath changed from 40 °C to 100 °C\n200", OIL)
    assert points.questions or points.points == {("oil", None, 40): [400], ("oil", None, 100): [200]}


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("Measured at 70°\nt\n27", "a.csv"),
        ("Screen, 70 deg, 40 °C\nt\n27", "a.csv"),
        ("t\n27", "serum_70deg.csv"),
        ("α [°],t\n70,27", "a.csv"),
        ("Angle: 20° (from vertical)\nt\n27", "a.csv"),
    ],
)
def test_bare_degrees_are_the_angle_of_a_ball_that_has_angles(text, name):
    ball = AT_40.replace("UB-1", "RB")
    assert (read(text, ball, name).runs.points["angle"].tolist(), read(text, ball, name).codes) == ([70], [])
    beside_a_default = read(text, ball + 'angle = "30 deg"', name)
    assert beside_a_default.questions or beside_a_default.runs.points["angle"].tolist() == [70]


def test_a_fraction_is_what_it_is_said_to_be():
    assert read("x1 (mass fraction),t\n0.2,200", MIXTURE).runs.points["basis"].tolist() == ["w"]
    assert read("x1: 0.2 (water)\nt\n200", MIXTURE).points == {("methanol + water", 0.8, 40): [200]}
    assert not read("w1: 0.2 (v/v)\nt\n200", MIXTURE).points


@pytest.mark.parametrize(
    "text",
    [
        "Pressure: 2 bar (gauge)\nt\n200",
        "Measurements at 2 bar gauge\nt\n200",
        "Pressure,2,bar,gauge\nt1,t2\n200,200",
        "p [bar],t\n2,200\n\nAll pressures are gauge",
    ],
)
def test_a_gauge_pressure_is_not_taken_as_absolute(text):
    gauge = read(text)
    if gauge.questions:
        gauge = gauge.answered(gauge.answers[-1])
    assert (gauge.runs.points["p"].tolist(), gauge.codes) == ([301325], [])


def test_densities_that_a_remark_puts_at_another_temperature_are_asked_about():
    answered = read("t,Density [g/cm3]\n400,0.85\n\nDensities are at 15 °C").answered("15 °C")
    assert answered.runs.readings["rho"].isna().all() and answered.codes == []


@pytest.mark.parametrize("labels", ["Oil A,Oil B,Oil C", "Blend J,Blend K,Blend D", "S1,S2,S3"])
def test_each_column_of_a_transposed_table_keeps_its_sample(labels):
    across = read(f"Sample,{labels}\nT [°C],40,40,40\nt1 [s],455,456,457\nt2 [s],455,456,457", 'instrument = "UB-1"')
    assert across.points == {
        (label, None, 40): [t, t] for label, t in zip(labels.split(","), (455, 456, 457), strict=True)
    }


@pytest.mark.parametrize("cover", [[["Sample", "Customer"], ["Oil A", "Acme"]], [["Product: hydraulic oil"]]])
def test_a_cover_does_not_rename_the_samples_that_name_the_sheets(cover):
    table = [["T [°C]", "t"], [40, 400]]
    book = read(xlsx({"Index": cover, "Oil A": table, "Oil B": table}), 'instrument = "UB-1"', "a.xlsx")
    assert list(book.points) == [("Oil A", None, 40), ("Oil B", None, 40)]
    assert book.answered("That of its sheet").codes == []


SERIES = "c [g/dL],t [s]\n0.5,275"
POLYMER = 'instrument = "UB-1"\nsolute = "PS"\nsolvent = "toluene"\nT = "25 °C"\n'


@pytest.mark.parametrize("change", ["Solvent: chloroform", "Instrument: UB-2", "T: 35 °C"])
def test_a_blanks_time_does_not_pass_to_another_solvent_tube_or_temperature(change):
    series = read(f"t0: 220 s\n{SERIES}\n\n{change}\n{SERIES}", POLYMER)
    assert (series.runs.readings["t"].tolist().count(220), series.codes) == (1, ["passed-over-line"])


@pytest.mark.parametrize("line", ["Water flow time: 215 s", "t0 (THF): 215 s"])
def test_another_liquids_time_is_not_the_blank(line):
    series = read(f"{line}\n{SERIES}", POLYMER)
    assert (series.runs.readings["t"].tolist(), series.codes) == ([275], ["passed-over-line"])


@pytest.mark.parametrize(
    "text",
    [
        *(f"Angle: 70°\nt [s]\n27\n\n{line}\nt [s]\n46" for line in ("Angle changed to 30°", "Angle now 30 deg")),
        *(f"Angle: 70°\nt,Remark\n27,\n46,{remark}" for remark in ("at 30°", "tilted to 30 deg")),
    ],
)
def test_a_change_of_angle_is_applied_or_asked_about(text):
    tilted = read(text, AT_40.replace("UB-1", "RB"))
    assert "contradicted" in tilted.codes or tilted.runs.points["angle"].tolist() == [70, 30]


def test_a_variant_may_be_a_line():
    points = read("Variant: fresh\nt [s]\n455\n\nVariant: aged\nt [s]\n456").points
    assert points == {("oil fresh", None, 40): [455], ("oil aged", None, 40): [456]}


@pytest.mark.parametrize("name", ["a.csv", "ethanol.csv"])
@pytest.mark.parametrize("title", ["Viscosity of ethanol (70% v/v)", "Ethanol (50 wt% in water)", "Ethanol (96 %)"])
def test_a_strength_in_brackets_is_not_the_pure_liquid(title, name):
    read = Read(f"{title}\nT [°C],t\n25,301.1", 'instrument = "UB"', name)
    assert ("ethanol",) not in read.runs.points["components"].tolist() or read.codes


def test_a_purity_in_brackets_is_the_pure_liquid():
    read = Read("Viscosity of ethanol (Merck, 99.8 %)\nT [°C],t\n25,301.1", 'instrument = "UB"')
    assert (read.points, read.codes) == ({("ethanol", 1.0, 25): [301.1]}, [])
