"""Doubt is a question. It is asked once, only if it matters, and with answers that work when they are pasted."""

import datetime as dt
import re
import tomllib
from typing import NamedTuple

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.ingest.reading import Read
from tests.ingest.saving import xlsx
from viscometry.ingest import remedies
from viscometry.ingest.read import read_files

OIL = 'instrument = "UB"\nsample = "oil"\n'
AT_25 = OIL + 'T = "25 °C"\n'
MIXTURE = 'instrument = "UB"\ncomponents = "ethanol + water"\nT = "25 °C"\n'
TUBE = 'kind = "capillary"\n[[calibration]]\nk1 = "{} mm^2/s^2"'
TUBES = {"UB": TUBE.format(0.005), "CF-100": TUBE.format(0.015)}


def oil_at_25(*times):
    return {("oil", None, 25): list(times)}


def mixture(fraction):
    return {("ethanol + water", fraction, 25): [200]}


class Case(NamedTuple):
    content: str | list  # text, or the rows of a workbook
    answer: str  # part of what its button says
    defaults: str = OIL
    right: dict = oil_at_25(200)
    typed: str = ""
    name: str = "a.csv"

    def read(self):
        if isinstance(self.content, list):
            return Read(xlsx({"S": self.content}), self.defaults, "a.xlsx", TUBES)
        return Read(self.content, self.defaults, self.name, TUBES)


CASES = [
    Case("T set [°C],Pt100 [°C],t\n24.5,25,200", "The temperature"),
    Case("T [°C],eta [cP]\n25,200\nLiterature\nT [°C],eta [cP]\n25,201", "Yes", right=oil_at_25(200, 201)),
    Case("x is the mole fraction of water\nx,t\n0.2,200", "water", MIXTURE, mixture(0.8)),
    Case("x(Sprit),t\n0.2,200", "ethanol", MIXTURE, mixture(0.2)),
    Case("T,t\n25,200", "°C"),
    Case("T [°C],density [kg/m3],stopwatch\n25,900,200", "Times in s"),
    Case("T [°C],Zorp,viscosity [cP]\n25,200,1.3", "Times in s"),
    Case("# T: 25\nt\n200", "°C"),
    Case("T [°C],p,t\n25,0.1,200", "MPa"),
    Case("T [$^\\circ$C]\tt [s]\n25\t200", "°C"),
    Case('"T [""deg`]",t [s]\n25,200', "°C"),
    Case("T [°C],t,t1\n25,9,200", "Leave it out"),
    Case("T [°C],t0,t1\n25,201,200", "One more timing", right=oil_at_25(201, 200)),
    Case("t,t1\n25,200", "The temperature in °C"),
    Case("T [°C],Temp [K],t\n25,300,200", "T [°C]"),
    Case("date,Time,T [°C],viscosity [cP]\n2026-03-02,14:05,25,200", "The time of day"),
    Case("date,Time,T [°C]\n2026-03-02,3:20,25", "The flow or fall time"),
    Case("T [°C],t\n25,3:20:00", "Minutes:seconds:hundredths"),
    Case("T [°C],t\n25,3:20:00", "Hours", right=oil_at_25(12000)),
    Case("T [°C],t\n25,00:41:27", "Minutes:seconds:hundredths", right=oil_at_25(41.27)),
    Case([["T [°C]", "t"], [25, dt.time(3, 20)]], "Minutes:seconds:hundredths"),
    Case([["T [°C]", "t"], [25, dt.time(3, 20, 50)]], "Minutes:seconds:hundredths", right=oil_at_25(200.5)),
    Case("T [°C]\tt\n25.0\t200,000", "Yes"),
    Case("T [°C],Zorp\n25,200", "Times in s"),
    Case("25,200,200.1\n30,190,190.1", "in °C", right=oil_at_25(200, 200.1) | {("oil", None, 30): [190, 190.1]}),
    Case("t\n200", "At this temperature", typed="25 °C"),
    Case("T [°C],t\n25,200", "UB", 'sample = "oil"\n'),
    Case("Viscometer: the old one\nT [°C],t\n25,200", "UB", 'sample = "oil"\n'),
    Case("T [°C],t,Tube\n25,200,old", "UB", 'sample = "oil"\n'),
    Case("T [°C],t\n25,200", "A sample with this label", 'instrument = "UB"\n', typed="oil"),
    Case("t,Zone [°C]\n200,25", "The temperature"),
    Case("t,Zone [°C]\n200,35", "298.15 K", AT_25),
    Case("Zone: 35 °C\nt\n200", "25 °C", AT_25),
    Case("t\n200", "25 °C", AT_25, name="blend 35C.csv"),
    Case("Zone: 35 bar\nt\n200", "No", AT_25),
    Case("t,Gewicht [g/cm3]\n200,0.9", "The density", AT_25 + 'density = "1 g/cm3"\n'),
    Case("t1,t2,Extra [s]\n200,203,202.9", "One more timing", AT_25, oil_at_25(200, 203, 202.9)),
    Case("A 1 (s),A 2 (s),B (s)\n200,202,201", "Leave it out", AT_25, oil_at_25(200, 202)),
    Case("no,25 °C\n1,200", "Times in s"),
    Case("no,25 °C\n1,2.5", "Viscosities in mPa s", right=oil_at_25(2.5)),
    Case("no,t25,t40\n1,200,100", "A temperature", right=oil_at_25(200) | {("oil", None, 40): [100]}),
    Case("start,stop\n10,210", "s", AT_25),
    Case("start,stop\n1:10,4:30", "min:s", AT_25),
    Case("Anna\nt\n200\nBerta\nt\n300", "They change nothing", AT_25, oil_at_25(200, 300)),
    Case("Hours,t\n0,200\n96,260", "Repeats", AT_25, oil_at_25(200, 260)),
    Case("t,Status\n200,OK\n260,Drift", "Leave them out", AT_25),
    Case([["w1 [%]", "t"], [0.25, 200]], "25 %", MIXTURE, mixture(0.25)),
    Case([["w(ethanol) [%]", "t"], [0.25, 200]], "0.25 %", MIXTURE, mixture(0.0025)),
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.content} {case.answer}")
def test_a_pasted_answer_gives_the_right_result(case):
    read = case.read()
    assert read.questions
    answered = read.answered(case.answer, case.typed)
    assert (answered.points, answered.codes) == (case.right, [])


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.content} {case.answer}")
def test_every_answer_that_is_offered_ends_its_question(case):
    read = case.read()
    for text in read.answers:
        answered = read.answered(text, case.typed or "oil")
        assert "bad-settings" not in answered.codes
        assert read.questions[0].message not in [problem.message for problem in answered.questions]


@pytest.mark.parametrize(
    ("content", "defaults", "name"),
    [
        ("T [°C],t\n25,200\n25,200", OIL + '[[files]]\npattern = "*"\nrange = "A1:B2"\n', "a.csv"),
        ("T [°C],t\n25,200\n25,200", OIL, "a.log"),
        ("T [°C],t,note\n25,200,Müller\n25,200".encode("cp1252"), OIL, "a.csv"),
    ],
)
def test_the_line_in_a_plain_message_can_be_pasted_too(content, defaults, name):
    [line] = [
        line for problem in Read(content, defaults, name).problems for line in re.findall("`(.+?)`", problem.message)
    ]
    mended = Read(content, re.sub("range = .*", "", defaults) + line, name)
    assert (mended.points, mended.codes) == (oil_at_25(200, 200), [])


def test_a_question_is_asked_once_for_all_the_rows_and_sheets_of_a_file():
    rows = [["T [°C]", "Tube", "t"], *([20 + i, "old", 300 - i] for i in range(24))]
    read = Read(xlsx({"March": rows, "April": rows}), 'sample = "oil"\n', "a.xlsx", TUBES)
    assert [problem.question for problem in read.problems] == ['Which instrument is "old"?']


def test_a_doubt_that_changes_no_number_is_only_a_note():
    read = Read("date,t\n02/03/2026,200", AT_25, instruments=TUBES)
    assert (read.points, read.codes, read.unanswered) == (oil_at_25(200), [], [False])


def test_the_same_doubt_is_a_question_where_the_date_picks_the_calibration():
    dated = {"UB": TUBES["UB"] + "\nvalid_from = 2026-02-15"}
    assert Read("date,t\n02/03/2026,200", AT_25, instruments=dated).answers == ["The day", "The month"]


def test_a_bad_block_costs_only_the_files_that_it_matches():
    files = {f"raw_data/{name}.csv": b"t\n200" for name in "ab"}
    defaults = AT_25 + '[[files]]\npattern = "a.csv"\ncolumns.t = "no such field"\n'
    runs = read_files(list(files), files | {"raw_data/defaults.toml": defaults.encode()})
    assert runs.points["file"].tolist() == ["raw_data/b.csv"]
    assert [finding.problem.file for finding in runs.findings] == ["raw_data/a.csv"]


def test_an_answer_keeps_what_the_file_takes_from_others_with_its_headings():
    lending = 'instrument = "UB"\n[[files]]\nnames = ["z.csv"]\nheadings = ["T", "t"]\nunits.T = "°F"\n'
    answered = Read("T,t\n77,200", lending).answered("A sample with this label", "oil")
    assert (answered.points, answered.codes) == (oil_at_25(200), [])


@settings(max_examples=100)
@given(st.text(st.characters(exclude_categories=["Cs"])))
def test_any_heading_makes_valid_toml(heading):
    line = remedies.setting("columns", "t", of=heading)
    assert "`" not in line and tomllib.loads(line) == {"columns": {remedies.spelling(heading): "t"}}
