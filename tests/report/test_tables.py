"""What every printed table has in common."""

import lxml.html
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import Lab
from viscometry.report.tables.compounds import compounds_table
from viscometry.report.tables.table import PrintedColumn, PrintedTable, as_html, measured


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
