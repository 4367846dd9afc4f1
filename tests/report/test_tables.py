"""What every printed table has in common."""

import io

import docx
import lxml.html
import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import Lab
from viscometry.lab.settings import Settings
from viscometry.models import FORMULAS, TITLES
from viscometry.report.formats import latex, word, xlsx
from viscometry.report.manuscript.study import Study, StudySystem
from viscometry.report.manuscript.tables import manuscript_tables
from viscometry.report.notation import formula
from viscometry.report.pages.system import system_report
from viscometry.report.tables.compounds import compounds_table
from viscometry.report.tables.table import PrintedColumn, PrintedTable, as_html, measured, words


def test_a_column_has_the_decimals_of_the_most_precise_value_in_its_block():
    column = measured("y", np.array([-0.00511, -0.00438, 12.34, np.nan, 7.0]), np.array([1.1e-4, 9e-5, 1.2, 1e-9, 2]))
    [printed] = PrintedTable("", "", [column], {0: "cold", 2: "warm"}).columns
    assert printed.texts == ["-0.005110", "-0.004380", "12.3", "", "7.0"]


@given(st.lists(st.tuples(st.integers(-2, 8), st.booleans()), min_size=1, max_size=12))
def test_no_value_loses_a_digit_to_its_neighbours(rows):
    wanted, blocks = np.array([decimals for decimals, _ in rows]), {i: "" for i, row in enumerate(rows) if row[1]}
    [printed] = PrintedTable("", "", [PrintedColumn("y", np.ones(len(rows)), wanted)], blocks).columns
    cuts = sorted(set(blocks) - {0})
    for found, asked in zip(np.split(printed.decimals, cuts), np.split(wanted, cuts), strict=True):
        assert set(found) == {asked.max()}


def test_a_table_that_scrolls_says_how_many_rows_it_has():
    short, long = (
        lxml.html.fromstring(as_html(PrintedTable("", "", [PrintedColumn("y", np.ones(n), 1)]))) for n in (25, 26)
    )
    assert short.get("class") == "scroll"
    assert "26 rows" in long.find("label").text_content()


def test_the_sample_table_says_how_a_liquid_was_purified_and_analysed():
    bottle = '[ethanol]\npurification = "distilled"\nanalysis = "GC"\nwater_content = "120 ppm"\n'
    run = "# components: ethanol + water\nx1,T [K],viscosity [mPa s]\n0.5,298.15,1.9\n"
    [analysis] = Lab(run, {"calibration/compounds.toml": bottle}).analyses.values()
    columns = {column.heading: column.texts for column in compounds_table(analysis.system).columns[3:]}
    assert columns == {"Purification": ["distilled", ""], "Analysis": ["GC", ""], "Water content": ["120 ppm", ""]}


def sheet_names(content):
    return openpyxl.load_workbook(io.BytesIO(content)).sheetnames


@pytest.mark.parametrize("columns", [[], [PrintedColumn("y", np.empty(0), 2), words("Sample", [])]])
def test_no_format_prints_a_table_without_columns_or_rows(columns):
    empty = PrintedTable("Empty", "Nothing.", columns, sentences=["A note."])
    full = PrintedTable("Full", "Something.", [PrintedColumn("y", np.ones(1), 2)])
    assert as_html(empty) == ""
    assert latex.document([empty, full]) == latex.document([full])
    assert sheet_names(xlsx.workbook([empty, full])) == ["Full"]
    document = docx.Document(io.BytesIO(word.tables_document([empty, full], "")))
    captions = ["".join(paragraph._p.xpath(".//w:t/text()")) for paragraph in document.paragraphs]
    assert len(document.tables) == 1 and captions[0] == "Table 1. Something."


def test_one_time_that_gives_no_viscosity_is_reported_without_a_table_of_viscosities():
    run = "# instrument: OW\n# sample: syrup\nT [°C],t1 [s],t2 [s],t3 [s]\n25,400.07,399.77,399.67\n"
    [analysis] = Lab(run, {"calibration/OW.toml": 'kind = "capillary"\nrelative = true\n'}).analyses.values()
    bundle, by_path = system_report(analysis, Settings(), [], 2)
    files = {path.rpartition("/")[2]: content for path, content in by_path.items()}
    assert "internal-error" not in {problem.code for problem in bundle.problems}
    assert sheet_names(files["tables.xlsx"]) == ["Compounds"]
    assert files["tables.tex"].count(rb"\begin{longtable}") == 1
    assert b"PureOrMixtureData" not in files["thermoml.xml"]
    assert b"399.84" in files["index.html"]
    study = Study([StudySystem(analysis, Settings().tolerance)])
    assert [table.name for table in manuscript_tables(study)] == ["Compounds"]


def test_latex_has_every_letter_of_the_models_names_and_equations():
    assert r"f(\~{V})" in latex.escaped(formula(FORMULAS["bloomfield-dewan"]))
    texts = [*TITLES.values(), *map(formula, FORMULAS.values())]
    assert [text for text in texts if "U+" in latex.escaped(text)] == []
