"""The column `lot` of results.csv."""

import pytest

from tests.helpers import Lab
from viscometry.report.csv import csv_files
from viscometry.report.csv.columns import Results

HEAD = "# instrument: UB\n# sample: HLP 68\n"
TABLE = "T [°C],t\n40,1312\n"


@pytest.mark.parametrize(
    ("line", "sample", "lot"),
    [
        ("# lot: 4711\n", "HLP 68 lot 4711", "4711"),
        ("# Batch no.: 007-B\n", "HLP 68 batch 007-B", "007-B"),
        ("# lot: Lot 4\n", "HLP 68 Lot 4", "4"),
        ("", "HLP 68", ""),
    ],
)
def test_a_lot_stands_in_the_label_and_by_itself(line, sample, lot):
    point = Lab(line + HEAD + TABLE).point
    assert (point["sample"], point["lot"]) == (sample, lot)


def test_each_row_has_its_lot_in_the_file():
    results = Lab(f"{HEAD}lot,T [°C],t\n4711,40,1312\n4712,40,1320\n").results
    header, *rows = (line.split(",") for line in csv_files.whole(results, Results).splitlines())
    assert header[-1] == "lot" and [row[-1] for row in rows] == ["4711", "4712"]
