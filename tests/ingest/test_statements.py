"""What titles, names, marks and remarks state is applied, or is asked about. It never loses in silence."""

import io

import openpyxl
import pytest
import xlwt

from tests.ingest import saving
from tests.ingest.reading import Read
from viscometry.ingest.account import CellUse
from viscometry.ingest.formats.thermoml import xml_tree
from viscometry.workflow import snapshot

TUBE = 'instrument = "UB"\n'
OIL = TUBE + 'sample = "oil"\n'
AT_25 = OIL + 'T = "25 °C"\n'
MIXTURE = TUBE + 'components = "ethanol + heptane"\nT = "25 °C"\n'


def outcome(*arguments):
    read = Read(*arguments)
    return read.points, read.codes


def is_asked(read):
    return read.codes == ["contradicted"] and read.questions and all(read.unanswered)


def oil(T, *times):
    return {("oil", None, T): list(times)}


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
def test_a_full_width_colon_parts_a_key_from_its_value(name):
    rows = [["粘度计：UB-2"], ["样品：油"], ["密度：0.85 g/cm3"], ["时间/s"], [300]]
    read = Read(saving.xlsx({"S": rows}) if name == "a.xlsx" else saving.text(rows, ","), AT_25, name)
    assert read.points == {("油", None, 25): [300]}
    assert (read.runs.points["typed_instrument"][0], read.runs.readings["rho"][0]) == ("UB-2", pytest.approx(850))


@pytest.mark.parametrize("first", ["p: 50 MPa", "Measurements at 50 MPa"])
@pytest.mark.parametrize(
    "title",
    [
        *("Atmospheric pressure", "Measurements at 25 °C and ambient pressure", "1 atm", "p: atmospheric"),
        *(
            "Messung bei Normaldruck",
            "Pression atmosphérique",
            "Presión atmosférica",
            "при атмосферном давлении",
            "常压",
        ),
    ],
)
def test_atmospheric_pressure_ends_an_earlier_pressure(first, title):
    read = Read(f"{first}\nt [s]\n400\n\n{title}\nt [s]\n250", AT_25)
    assert (read.runs.points["p"].tolist(), read.codes) == ([50e6, 101325], [])


@pytest.mark.parametrize("title", ["Blend at atmospheric pressure", "At room temperature"])
def test_a_vague_ambient_state_may_not_contradict_the_one_before(title):
    read = Read(f"60 °C and 50 MPa\nt [s]\n400\n\n{title}\nt [s]\n400.1", OIL)
    assert is_asked(read)


@pytest.mark.parametrize(
    "title",
    [
        *("Run at 40 °C (room 22 °C)", "Measured at 40 °C (flash point 210 °C)", "T = 40 °C (room 22 °C)"),
        "Viscosity (uncertainty 1 %) at 40 °C",
    ],
)
def test_a_remark_in_brackets_leaves_the_runs_temperature_standing(title):
    assert outcome(f"{title}\nt [s]\n300", AT_25) == (oil(40, 300), [])


@pytest.mark.parametrize(
    "title",
    [
        *("Degassed sample at 40 °C", "Viscosity of dried oil at 40 °C", "Air bath 40 °C", "Polymer melt at 40 °C"),
        *("Room 22 °C bath 40 °C", "High purity oil at 40 °C", "Viscosity of PS dissolved in oil at 40 °C"),
        *("Calibrated tube at 40 °C", "Oil 40°"),
    ],
)
def test_a_word_that_does_not_govern_a_temperature_does_not_set_it_aside(title):
    read = Read(f"{title}\nt [s]\n300", AT_25)
    assert is_asked(read) and read.points == oil(25, 300)
    assert (read.answered("40").points, read.answered("40").codes) == (oil(40, 300), [])


def test_a_treatment_does_not_set_the_components_aside():
    assert is_asked(Read("Dried ethanol + octane\nx1,t\n0.2,300", MIXTURE))


@pytest.mark.parametrize(
    "remark",
    [
        *("b.p. 98 °C", "Dried overnight at 60 °C", "Air temperature 21 °C", "Boiling point of the oil: 300 °C"),
        *(
            "Calibrated with water at 20 °C",
            "22 °C (room)",
            "Tilt 70°",
            "Ambient RH 40 %",
            "Atmospheric pressure: 990 hPa",
        ),
        *("Measured at room temperature", "Solid at room temperature", "Oil B at atmospheric pressure"),
    ],
)
def test_a_remark_about_something_else_leaves_the_run_alone(remark):
    assert outcome(f"{remark}\nt [s]\n300", AT_25) == (oil(25, 300), [])
    assert outcome(f"{remark}\nt1,t2\n300,301", AT_25) == (oil(25, 300, 301), [])


@pytest.mark.parametrize("name", ["oil_104F", "oil 40 deg", "oil_40°", "oil_313.15", "oil_T40", "KV40", "40C/a"])
def test_a_temperature_in_a_name_never_loses_to_the_default_in_silence(name):
    assert is_asked(Read("t [s]\n300", AT_25, f"{name}.csv"))
    assert outcome("t [s]\n300", AT_25.replace("25", "40"), f"{name}.csv") == (oil(40, 300), [])


@pytest.mark.parametrize("name", ["sample 40F", "oil_12F", "2026.03.15", "run_250.15b", "2° run"])
def test_other_numbers_in_a_name_are_no_temperatures(name):
    assert outcome("t [s]\n300", AT_25, f"{name}.csv") == (oil(25, 300), [])


def _ranged(cells):
    return f'[[files]]\npattern = "*"\nrange = "{cells}"\n'


def test_a_title_over_a_range_holds_for_it():
    text = "35 °C,,45 °C\nx1,t [s],x1,t [s]\n0.2,300,0.3,250"
    right = {("ethanol + heptane", 0.2, 35): [300], ("ethanol + heptane", 0.3, 45): [250]}
    assert outcome(text, MIXTURE + _ranged("A2:B3") + _ranged("C2:D3")) == (right, [])


@pytest.mark.parametrize(
    ("text", "cells", "lost"),
    [
        ("T [°C],t1\n25,300\n35,250\n45,200", "A1:B2", ["B3", "B4"]),
        ("T [°C],t1,t2\n25,300,301", "A1:B2", ["C2"]),
        ("T [°C],25,35,45\nt1,300,250,200\nt2,301,251,201", "A1:C2", ["D2", "B3", "C3"]),
        ("T [°C],t1\n25,300\nmean,300\n\nT [°C],t1\n35,250", "A1:B2", []),
    ],
)
def test_readings_just_outside_a_range_are_reported(text, cells, lost):
    read = Read(text, OIL + _ranged(cells))
    assert (read.cells(CellUse.REPORTED), read.codes) == (lost, ["passed-over-line"] if lost else [])


@pytest.mark.parametrize("heading", ["T actual [°C]", "T_measured [°C]", "Isttemperatur [°C]", "T mean [°C]"])
def test_a_measured_temperature_is_used_beside_its_set_point(heading):
    assert outcome(f"T_set [°C],{heading},t measured [s]\n25,25.8,300", OIL)[0] == oil(25.8, 300)


def test_a_density_does_not_pass_to_another_liquid():
    read = Read("sample: A\ndensity: 0.85 g/cm3\nt [s]\n400\n\nsample: B\nt [s]\n300", AT_25)
    assert read.runs.readings["rho"].fillna(0).round().tolist() == [850, 0] and read.codes == ["passed-over-line"]


def test_one_density_over_several_compositions_serves_none():
    read = Read("density: 0.7 g/cm3\nx1,t\n0.2,300\n0.9,400", MIXTURE)
    assert read.runs.readings["rho"].isna().all() and read.codes == ["passed-over-line"]


def test_a_density_with_its_temperature_serves_only_there():
    read = Read("Density: 0.85 g/cm3 (15 °C)\nT [°C],t\n15,300\n25,200", OIL)
    assert read.runs.readings["rho"].fillna(0).round().tolist() == [850, 0] and read.codes == []


def test_words_after_a_unit_leave_a_stated_temperature_standing():
    assert outcome("T = 40 °C or so\nt [s]\n300", OIL) == (oil(40, 300), [])


@pytest.mark.parametrize(("typed", "read_as"), [("ethanol 96%", "ethanol 96%"), ("ethanol (99.8 %)", "ethanol")])
def test_a_strength_stays_in_a_components_name_and_a_purity_does_not(typed, read_as):
    assert Read(f"components: {typed}\nt [s]\n300", MIXTURE).points == {(read_as, 1, 25): [300]}


@pytest.mark.parametrize("remark", ["x is the mole fraction of {}", "x1: Molenbruch von {}", "Mole fraction of {}"])
def test_a_remark_on_whose_fraction_it_is_must_fit_the_order(remark):
    wrong, right = (Read(f"{remark.format(name)}\nx1,t\n0.2,300", MIXTURE) for name in ("heptane", "ethanol"))
    assert is_asked(wrong)
    assert right.points == {("ethanol + heptane", 0.2, 25): [300]}


@pytest.mark.parametrize("title", ["Literature", "Literature values", "Table 2. Published data", "文献值"])
def test_a_table_of_literature_values_is_not_the_labs(title):
    text = f"T [°C],t\n25,300\n\n{title}\nT [°C],viscosity [cP]\n35,2.5\n\nThis work\nT [°C],viscosity [cP]\n45,2"
    assert outcome(text, OIL) == (oil(25, 300) | oil(45, 2), ["passed-over-line"])


@pytest.mark.parametrize("lines", ["Literature\norigin: Smith 1990", "Literature value: 2.4 mPa s"])
def test_an_origin_or_a_single_literature_value_leaves_the_table_standing(lines):
    assert outcome(f"{lines}\nT [°C],viscosity [cP]\n35,2.5", OIL) == (oil(35, 2.5), [])


@pytest.mark.parametrize("mark", ["»", "dto.", "id.", "s.o.", "↓", "-»-", "same as above"])
def test_a_ditto_mark_is_no_sample(mark):
    assert outcome(f"sample,T [°C],t\noil,40,400\n{mark},60,300", TUBE) == (oil(40, 400) | oil(60, 300), [])


def test_another_mark_in_place_of_a_sample_is_refused():
    assert outcome("sample,T [°C],t\noil,40,400\n*,60,300", TUBE) == (oil(40, 400), ["bad-row"])


@pytest.mark.parametrize("row", ["oil,25,300.5,mean", "oil mean,25,300.5", "oil (avg),25,300.5", ",x̄,300.5"])
def test_a_row_labelled_as_a_mean_is_no_repeat(row):
    text = f"sample,T [°C],t,remark\noil,25,300.1\noil,25,300.9\n{row}"
    assert outcome(text, TUBE) == (oil(25, 300.1, 300.9), [])


@pytest.mark.parametrize("label", ["oil max", "oil medio"])
def test_a_sample_may_have_such_a_word_in_its_name(label):
    assert outcome(f"sample,T [°C],t\noil,25,300\n{label},25,350", TUBE) == (
        oil(25, 300) | {(label, None, 25): [350]},
        [],
    )


def test_a_lone_time_may_be_called_a_mean():
    assert outcome("T [°C],t,remark\n25,300,mean\n35,250,mean", OIL) == (oil(25, 300) | oil(35, 250), [])


def _struck_xlsx(cell):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in (["T [°C]", "t1", "t2"], [25, 300, 309]):
        book.active.append(row)
    book.active[cell].font = openpyxl.styles.Font(strike=True)
    book.save(stream)
    return stream.getvalue()


def _struck_xls():
    book, stream = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Run")
    for i, cell in enumerate(["T [°C]", "t1", "t2", 25, 300]):
        sheet.write(*divmod(i, 3), cell)
    sheet.write(1, 2, 309, xlwt.easyxf("font: struck_out on"))
    book.save(stream)
    return stream.getvalue()


@pytest.mark.parametrize("name", ["a.xlsx", "a.xls"])
def test_a_struck_through_time_is_left_out_with_a_warning(name):
    read = Read(_struck_xlsx("C2") if name == "a.xlsx" else _struck_xls(), OIL, name)
    assert (read.points, read.codes, read.cells(CellUse.REPORTED)) == (oil(25, 300), ["passed-over-line"], ["C2"])


def test_another_struck_through_cell_is_read_with_a_warning():
    assert outcome(_struck_xlsx("A2"), OIL, "a.xlsx") == (oil(25, 300, 309), ["guessed"])


@pytest.mark.parametrize(("heading", "more"), [("95% CI", []), ("2σ", []), ("2nd bulb", []), ("3rd", [300.9])])
def test_a_heading_may_start_with_a_digit(heading, more):
    text = f"T [°C],t1 [s],t2 [s],{heading}\n25,300,300.2,{more[0] if more else 0.3}"
    assert outcome(text, OIL) == (oil(25, 300, 300.2, *more), [])


def test_a_hundredfold_fraction_is_in_per_cent():
    assert outcome("100 w1,t [s]\n20,300", MIXTURE) == ({("ethanol + heptane", 0.2, 25): [300]}, [])


def test_hundredths_follow_minutes_and_seconds():
    assert outcome("T [°C],min,sec,1/100\n25,3,20,45", OIL) == (oil(25, 200.45), [])
    mapped = OIL + 'columns."1/100" = "t [s]"'
    assert outcome("T [°C],min,sec,1/100\n25,3,20,45", mapped) == ({}, ["ambiguous-column"])
    assert outcome("T [°C],t [s],1/100\n25,200,45", OIL) == ({}, ["ambiguous-column"])


@pytest.mark.parametrize("defaults", [AT_25, AT_25 + 'columns."Überdruck [bar]" = "p"'])
def test_a_gauge_pressure_in_another_language_gets_the_atmosphere_added(defaults):
    assert Read("Überdruck [bar],t [s]\n5,400", defaults).runs.points["p"].tolist() == [601325]


def test_a_transposed_table_may_have_subheadings():
    text = "x1,0.2,0.4\nT = 25 °C\nt1 [s],300,340\nT = 35 °C\nt1 [s],250,280"
    right = {(0.2, 25): [300], (0.4, 25): [340], (0.2, 35): [250], (0.4, 35): [280]}
    assert outcome(text, MIXTURE) == ({("ethanol + heptane", *state): t for state, t in right.items()}, [])


@pytest.mark.parametrize(("top", "words"), [("T [°C],Oil A,,Oil B\n,", '"Oil B" was not'), ("T [°C],", "come again")])
def test_groups_of_times_that_are_pooled_get_one_plain_warning(top, words):
    [problem] = Read(f"{top}t1,t2,t1,t2\n25,900,900.2,905,905.2", OIL).problems
    assert problem.severity == "warning" and words in problem.message


def test_a_saved_spreadsheet_without_a_header_is_still_cut_at_its_commas():
    read = Read(",,T [°C],20,,\nRoom 22 °C,,t1 [s],740.0,,", OIL)
    assert read.runs.accounts[0].rows[1][1][:4] == ["Room 22 °C", "", "t1 [s]", "740.0"]


def test_a_jotting_under_a_remark_is_no_repeat():
    assert outcome("T [°C],t1,t2\n25,740,741\nViscosity runs\n,7.5", OIL) == (oil(25, 740, 741), ["bad-row"])


def test_a_field_at_the_end_of_a_transposed_row_does_not_hide_the_row():
    read = Read(saving.xlsx({"S": [["x1", 0.2, 0.8, "w1 = 0.93"], ["t1 [s]", 740, 800]]}), MIXTURE, "a.xlsx")
    right = {("ethanol + heptane", 0.2, 25): [740], ("ethanol + heptane", 0.8, 25): [800]}
    assert read.points == right


def test_xml_is_read_in_the_code_page_that_it_declares():
    content = '<?xml version="1.0" encoding="GBK"?><a>粘度</a>'.encode("gbk")
    assert xml_tree.parse(content, ()).text == "粘度"


def test_the_labs_settings_are_found_in_any_letter_case(tmp_path):
    (tmp_path / "lab.TOML").write_text('name = "Lab"')
    assert snapshot.setup_files(snapshot.scan(tmp_path)) == {"lab.toml": b'name = "Lab"'}
