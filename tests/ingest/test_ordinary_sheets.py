"""Sheets as people keep them, read with no defaults.toml. All are model-written, with invented numbers."""

import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.helpers import SHARED, needs_shared
from tests.ingest.reading import Read
from tests.ingest.saving import xlsx

TUBE = 'kind = "capillary"\n{}\n[[calibration]]\nk1 = "{} mm^2/s^2"'
BALL = 'kind = "falling-body"\nbody_density = "7.7 g/cm^3"\n[[calibration]]\nK_b = "{} mPa*cm^3/g"'
LAB = {
    "UB-1": TUBE.format("", 0.005),
    "UB-2": TUBE.format('aliases = ["Old Faithful"]', 0.01034),
    "Ubb-0B-1142": TUBE.format("", 0.004871),
    "Ostwald-W4": TUBE.format("", 0.0031),
    "schott-53103": TUBE.format("", 0.0029),
    "hoeppler-ball-1": BALL.format(0.00712),
    "HP-sinker-A": BALL.format(0.0413),
}
RUN = "Sample: oil\nT [°C],t1 [s],t2 [s]\n25,300.1,300.3"


def read_text(text, name="a.csv"):
    return Read(text, "", name, LAB)


def read_cells(text):
    """Read a workbook whose cells are given with | between them."""

    def cell(typed):
        return float(typed) if typed.replace(".", "", 1).isdigit() else typed or None

    return Read(xlsx({"Sheet1": [list(map(cell, line.split("|"))) for line in text.split("\n")]}), "", "a.xlsx", LAB)


@pytest.mark.parametrize(
    ("line", "instrument"),
    [
        ("Viscometer No.|UB-2", "UB-2"),
        ("Kapillare:|ub 2", "UB-2"),
        ("Apparatus|Old Faithful", "UB-2"),
        ("Timed in the 0B Ubbelohde, s/n 1142", "Ubb-0B-1142"),
        ("Viscometer S/N|1142", "Ubb-0B-1142"),
        ("Viscometer|W4", "Ostwald-W4"),
        ("Capillary|Ubbelohde 531 03", "schott-53103"),
        ("Viscosimètre à chute de bille (Höppler), bille n° 1", "hoeppler-ball-1"),
        ("Instrument|falling body, sinker A\nK (mPa cm3/g)|0.0413", "HP-sinker-A"),
        ("Constant|0.01034|mm²/s²", "UB-2"),
        ("Viscosimetro Ubbelohde con costante 0,004871 mm²/s²", "Ubb-0B-1142"),
    ],
)
def test_a_tube_is_known_by_its_name_an_alias_or_its_constant_under_any_label(line, instrument):
    read = read_cells(f"{line}\n{RUN.replace(',', '|')}")
    assert (read.instruments, read.points, read.codes) == ([instrument], {("oil", None, 25): [300.1, 300.3]}, [])


@pytest.mark.parametrize("name", ["UB-3", "Ubbelohde W1", "Ubbelohde 0B, s/n 2260", "Cannon-Fenske W4", "ball 2"])
def test_a_tube_that_is_only_like_one_of_the_labs_is_a_question(name):
    read = read_cells(f"Viscometer|{name}\n{RUN.replace(',', '|')}")
    assert not read.points and read.questions[0].question == "Which instrument was used?"


TIMES = [300.1, 300.3]
SHEETS = {
    "a tube for each temperature": (
        "Sample ID|40 °C|||100 °C\n|Tube|Time 1, s|Time 2, s|Tube|Time 1, s|Time 2, s\n"
        "TRK-1|UB-2|300.1|300.3|UB-1|210.1|210.2",
        {("TRK-1", None, 40): TIMES, ("TRK-1", None, 100): [210.1, 210.2]},
    ),
    "a form": (
        "Test report\nProduct|HLP 46\nViscometer|UB-1\nTest temperature|40|°C\nFlow time 1|300.1|s\n"
        "Flow time 2|300.3|s\nMean|300.2|s\nKinematic viscosity|1.501|mm²/s",
        {("HLP 46", None, 40): TIMES},
    ),
    "a form with two temperatures": (
        "Sample:|5W-30\n\n|KV40|KV100\nTest temperature, °C|40|100\nViscometer|UB-2|UB-1\nFlow time 1, s|300.1|210.1\n"
        "Flow time 2, s|300.3|210.2",
        {("5W-30", None, 40): TIMES, ("5W-30", None, 100): [210.1, 210.2]},
    ),
    "the quantity in the corner": (
        "Sample|resin\nViscometer|UB-1\n\nFlow time (min)|20 °C|30 °C\nrun 1|5|4\nrun 2|5.01|4.01",
        {("resin", None, 20): [300, 300.6], ("resin", None, 30): [240, 240.6]},
    ),
    "keys above the header that look like headings": (
        "Apparatus|high-pressure falling cylinder\nCalibration constant|0.0413|mPa cm³/g\nAngle|70°\nSample|Buffer F7\n"
        "\nNo.|Temperature [°C]|Runtime [s]\n1|20|300.1\n2|20|300.3",
        {("Buffer F7", None, 20): TIMES},
    ),
    "conditions in the margin": (
        "Toluene\nfirst, s|second, s||Conditions\n300.1|300.3||Viscometer|UB-1\n|||Thermostat, °C|25",
        {("toluene", 1, 25): TIMES},
    ),
    "results under the table": (
        "Viscosity of 1-propanol, UB-1\nT (°C)|t1 (s)|t2 (s)|ln η\n20|300.1|300.3|0.78\n\nSlope|2170\nEa "
        "(kJ/mol)|18.1\n"
        "water visc. (lit.)|0.8903|cP",
        {("1-propanol", 1, 20): TIMES},
    ),
    "the empty rows of a template": (
        "Sample|Tube|T (°C)|Time 1 (s)|Time 2 (s)|KV (cSt)\nA7|UB-1|40|300.1|300.3|1.501\n|||||#DIV/0!\n|||||0",
        {("A7", None, 40): TIMES},
    ),
    "an instrument's status": (
        "SampleName|Capillary|Temp [°C]|FlowTime [s]|Status\nA7|UB-1|40|300.1|OK\nA7|UB-1|40|12.5|Aborted\n"
        "A7|UB-1|40|300.3|OK",
        {("A7", None, 40): TIMES},
    ),
    "Roman numerals, of which IV is no intrinsic viscosity": (
        "Toluene, 25 °C, UB-1\nDensity|Flow time (s)\nkg/m3|I|II|III|IV\n862.2|300.1|300.3|300.2|300.4",
        {("toluene", 1, 25): [300.1, 300.3, 300.2, 300.4]},
    ),
    "a strength in a title": (
        "UB-1, 20 °C\nglycerol 10%\nt (s)\n300.1\n\nglycerol 20%\nt (s)\n400.1",
        {("glycerol 10%", None, 20): [300.1], ("glycerol 20%", None, 20): [400.1]},
    ),
    "a list of constants beside the table": (
        "Sample|Tube|T [°C]|t1|t2||Tube|K\nA|UB-2|40|300.1|300.3||UB-1|0.005\n||||||UB-2|0.01034",
        {("A", None, 40): TIMES},
    ),
    "a column that counts the drops": (
        "Decane in HP-sinker-A\nDrop|T / K|Fall time / s\n1|313.15|300.1\n2|313.15|300.3",
        {("decane", 1, 40): TIMES},
    ),
    "compounds that only a list knows": (
        "Viscosity of anisole (1) + 1-butanol (2) at 25 °C\nViscometer|UB-1\nx1|t1|t2\n0.2|300.1|300.3",
        {("anisole + 1-butanol", 0.2, 25): TIMES},
    ),
    "an inflected name": (
        "Pomiar lepkości: etanol + woda\nWiskozymetr: UB-1\nTemperatura: 25 °C\nx etanolu|czas 1 [s]|czas 2 [s]\n"
        "0.2|300.1|300.3",
        {("ethanol + water", 0.2, 25): TIMES},
    ),
    "a fraction under the initials of its compound": (
        "Propylene carbonate (PC) + dimethyl carbonate (DMC)\nUB-1, 25 °C\nVial|x PC|t1 (s)|t2 (s)\nA|0.2|300.1|300.3",
        {("propylene carbonate + dimethyl carbonate", 0.2, 25): TIMES},
    ),
    "a long name with brackets": (
        "Viscometer|UB-1\ncomponents|T [°C]|t1|t2\n"
        "1-hexyl-3-methylimidazolium bis[(trifluoromethyl)sulfonyl]imide {C12H19F6N3O4S2}|25|300.1|300.3",
        {("1-hexyl-3-methylimidazolium bis[(trifluoromethyl)sulfonyl]imide {C12H19F6N3O4S2}", 1, 25): TIMES},
    ),
}


@pytest.mark.parametrize("kind", SHEETS)
def test_an_ordinary_sheet_is_read_with_no_question(kind):
    text, right = SHEETS[kind]
    read = read_cells(text)
    assert (read.points, read.codes) == (right, [])


@pytest.mark.parametrize(
    "text",
    [
        "Liquid: toluene\nViscometer: UB-1\n\nT = 25.0 °C\ntimes (s): 300.1, 300.3",
        "Liquid: toluene\nViscometer: UB-1\n\nT = 25.0 °C\ntimes, s: 300.1  300.3",
        "Notebook 3, p. 47     14 Jan 2025     S.B.\nO.T., 4 Nov 2024\nToluene in viscometer UB-1, bath at 25.0 C\n\n"
        "Liquid     d, g/cc    t1, sec   t2, sec\nToluene    0.8622     300.1     300.3",
        "Liquid: toluene\nViscometer: UB-1\nT (C)    Flow times (s)\n25       300.1, 300.3",
        "Liquid: toluene\nViscometer: UB-1\nT (C)    Flow times (s)\n25       300.1    300.3",
        "Toluene\nTimes by stopwatch, in seconds.\nUB-1 at 25 °C\n    density 0.8622 g/ml\n    times   300.1, 300.3",
        "Notebook XIV, p. 112.  (A.F.H.)\nLiquid: toluene\nViscometer: UB-1\nT = 25 C\n  times (s): 300.1, 300.3",
        "Viscometer: UB-1\nLiquid     Temp    Time 1    Time 2\n           (C)     (s)       (s)\n"
        "toluene    25      300.1     300.3",
    ],
)
def test_a_page_of_a_notebook_is_read(text):
    read = read_text(text, "a.txt")
    assert ({liquid.lower(): times for (liquid, _, _), times in read.points.items()}, read.codes) == (
        {"toluene": TIMES},
        [],
    )
    assert read.runs.points["T"].tolist() == [298.15]


SERIES = "c (g/dL)|t (s)\n0|200\n0.5|260"
SOLUTIONS = {
    "A in B": (f"PMMA in acetone, 25 °C, UB-1\n{SERIES}", "PMMA + acetone"),
    "a grade that is no temperature": (f"PEO 300k in water\nT = 25 °C\nViscometer: UB-1\n{SERIES}", "PEO 300k + water"),
    "steps of dilution": (
        "Molecular weight of polyvinyl alcohol\nSolvent|water\nUB-1, 25 °C\nSolution|c (g/dL)|t (s)\nDI water|0|200\n"
        "1/4 stock|0.5|260\n1/2 stock|1|330\nstock|2|500",
        "polyvinyl alcohol + water",
    ),
    "aqueous A": (f"Aqueous sucrose at 25 °C, UB-1\n{SERIES}", "sucrose + water"),
    "in German": (f"Saccharose in Wasser, 25 °C, UB-1\n{SERIES}", "sucrose + water"),
    "the blank above": (
        "PEO in water, 25 °C, UB-1\nSolvent flow time t0 (s)|200\nc (g/dL)|t (s)\n0.5|260",
        "PEO + water",
    ),
    "the blank beside": ("PEO in water, 25 °C, UB-1\nc (g/dL)|t (s)|t0 (s)\n0.5|260|200", "PEO + water"),
    "the blank in a form": (
        "Polymer|PA6\nSolvent|formic acid\nConcentration|0.5|g/dL\nTemperature|25|°C\nViscometer|UB-1\n\n"
        "Efflux time (s)|Solvent|Solution\nRun 1|200|260",
        "PA6 + formic acid",
    ),
}


@pytest.mark.parametrize("kind", SOLUTIONS)
def test_a_solution_and_its_blank_are_found(kind):
    text, liquid = SOLUTIONS[kind]
    read = read_cells(text)
    by_time = dict(zip(read.runs.readings["t"], read.runs.readings["point"], strict=True))
    blank, solution = (read.runs.points.iloc[by_time[t]] for t in (200, 260))
    assert (" + ".join(solution["components"]), read.codes) == (liquid, [])
    assert (blank["concentrations"][0][1], solution["concentrations"][0][1]) == (0, 5)


def test_each_series_of_one_table_keeps_its_own_label():
    series = "PS-{0}k|0.8|{1}\nPS-{0}k|0.4|{2}\n|||[η]|0.26\n"
    text = "Polystyrene in THF, 25 °C, UB-1\nSample|c / g dL-1|t / s|ηsp|ηsp/c\nTHF|0|200\n"
    read = read_cells(text + series.format(50, 260, 230) + series.format(200, 340, 270))
    assert read.runs.points["sample"].tolist()[1:] == ["PS-50k", "PS-50k", "PS-200k", "PS-200k"]


def test_a_files_name_does_not_round_the_temperature_of_its_title():
    read = read_text("Toluene at 303.15 K\ninstrument: UB-1\nt [s]\n300", "toluene_303K.csv")
    assert (read.runs.points["T"].tolist(), read.codes) == ([303.15], [])


def test_a_files_name_does_not_overrule_a_label():
    read = read_text("Product: blend 7\ninstrument: UB-1\nT [°C],t [s]\n25,300", "toluene.csv")
    assert list(read.points) == [("blend 7", None, 25)]


@pytest.mark.parametrize("heading", ["Zorp", "Stopwatch", "Viscometer No."])
def test_times_are_not_dropped_in_favour_of_a_typed_viscosity(heading):
    rows = "25,263.2,1.316\n40,180.4,0.902" if "No" not in heading else "25,UB-1,263.2,9\n40,UB-1,180.4,9"
    times = "t [s]," if "No" in heading else ""
    read = read_text(f"Sample: oil\nT [°C],{heading},{times}viscosity [mm2/s]\n{rows}")
    assert read.questions or read.runs.readings["t"].tolist() == [263.2, 180.4]


def test_the_format_of_a_time_is_judged_from_its_whole_column():
    read = read_text("Sample,Tube,T [°C],t\nA,UB-1,25,00:41:27\nB,UB-1,25,00:52:84")
    assert (read.runs.readings["t"].tolist(), read.codes) == ([41.27, 52.84], [])


REMARKS = (
    "Oven 80 °C",
    "Stored at 4 °C",
    "Flash point 210 °C",
    "Rinsed with toluene",
    "Compare with UB-2",
    "7 % water",
)
EXTRA_COLUMNS = ("Fe [ppm]", "Water [wt%]", "Flash point [°C]", "TAN [mg KOH/g]", "Hours", "Mass of can [g]")


@settings(max_examples=60)
@given(
    st.lists(st.sampled_from(REMARKS), max_size=2),
    st.sampled_from(REMARKS),
    st.sampled_from(EXTRA_COLUMNS),
    st.sampled_from(["a", "oil 80C", "toluene", "UB-2/a"]),
)
def test_no_remark_name_or_extra_column_changes_what_is_stated(above, below, heading, name):
    table = f"instrument: UB-1\nsample: oil\nT [°C],t [s],{heading}\n40,300,12\n100,200,12"
    read = read_text("\n".join([*above, table, "", below]), f"{name}.csv")
    assert read.points == {("oil", None, 40): [300], ("oil", None, 100): [200]}
    assert (read.instruments, read.errors) == (["UB-1", "UB-1"], [])


@needs_shared
@pytest.mark.parametrize(("name", "right"), [("a", 55), ("b", 62)])
def test_no_shared_sheet_is_wrong_in_silence(name, right):
    command = [sys.executable, "-X", "utf8", SHARED / "tools" / "score_sheets.py", SHARED / "sheets" / name]
    totals = subprocess.run(command, capture_output=True, check=True, encoding="utf-8").stdout.splitlines()[-1]
    assert totals.endswith(" 0 stuck, 0 silent") and int(totals.split()[0]) >= right
