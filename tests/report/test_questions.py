"""An open question comes with lines that answer it when they are pasted."""

import csv
import io
import textwrap
import tomllib
from dataclasses import replace

import pandas as pd
import pytest

import viscometry
from tests import helpers
from tests.helpers import NO_MODELS, OIL, PLAIN, command, write
from viscometry.ingest.defaults import read_defaults
from viscometry.lab.problems import Answer, Problem
from viscometry.report import questions
from viscometry.report.csv import csv_files, rows

DEFAULTS = "raw_data/defaults.toml"
TWO_LINES = 'units."ϑ" = "°C"\nignore."a, \\"b\\"" = true'
ANSWERS = (Answer("In °C", TWO_LINES, DEFAULTS), Answer("Another", 'T = "?"', DEFAULTS))
QUESTION = Problem("raw_data/a[1]*.csv", 3, "missing-unit", "All of it.", "Which unit?", ANSWERS, finding="No unit.")
RUN = f"{OIL}T [°C],t1 [s],t2 [s]\n20,900.1,900.23\n30,700.17,700.26\n40,560.12,560.29\n50,460.14,460.21\n"


@pytest.fixture
def lab(tmp_path):
    files = {"lab.toml": f"{NO_MODELS}[report]\nfigures = false\n", "calibration/UB.toml": PLAIN}
    copies = {"raw_data/oil.csv": RUN, "raw_data/oil (1).csv": RUN.replace("900.1", "900.4")}
    return write(tmp_path, files | copies)


def pasted(printed):
    """Return each answer that the terminal shows, as a person would copy it."""
    return [textwrap.dedent(part) for part in printed.split("\n\n") if part.startswith("    # ")]


def test_the_csv_file_has_a_row_for_each_answer_and_keeps_the_lines_of_a_setting():
    others = [replace(QUESTION, harmless=True), Problem("raw_data/b.csv", 0, "bad-row", "No question.")]
    first, second = csv.DictReader(io.StringIO(csv_files.questions(rows.questions([QUESTION, *others]))))
    about = {"file": QUESTION.file, "line": "3", "code": "missing-unit", "question": "Which unit?", "put_in": DEFAULTS}
    assert first == about | {"answer": "In °C", "setting": TWO_LINES}
    assert second == about | {"answer": "Another", "setting": 'T = "?"'}
    assert csv_files.questions(rows.questions(others)) == "file,line,code,question,answer,setting,put_in\n"


@pytest.mark.parametrize("encoding", ["utf-8", "cp437", "ascii"])
def test_the_printed_lines_mean_the_same_on_any_console_and_cover_only_their_file(encoding):
    printed = (
        "\n".join(questions.for_terminal(QUESTION, encoding)).encode(encoding, "backslashreplace").decode(encoding)
    )
    assert printed.startswith("error: raw_data/a[1]*.csv, line 3: No unit. Which unit?\n")
    first, second = pasted(printed)
    [block] = read_defaults(first.encode())[1]
    assert block.answers == tomllib.loads(TWO_LINES)
    assert [block.covers(name) for name in ("a[1]*.csv", "a1.csv", "old/a[1]*.csv")] == [True, False, False]
    assert second.startswith("# Another (type it in place of the ?)")


def test_a_question_about_a_file_outside_the_lab_is_answered_beside_that_file():
    outside = "raw_data/(not yet in the lab)"
    question = replace(
        QUESTION, file=f"{outside}/a.csv", answers=(Answer("Yes", "skip = true", f"{outside}/defaults.toml"),)
    )
    printed = "\n".join(questions.for_terminal(question, "utf-8"))
    assert "Add this to the end of the defaults.toml beside the file:" in printed and 'names = ["a.csv"]' in printed


def test_each_answer_that_check_prints_ends_the_question(lab, capsys):
    files = sorted((lab / "raw_data").iterdir())
    printed = command(capsys, "check", *files).err
    assert f"Add one of these to the end of {DEFAULTS}:" in printed
    assert printed.count("compared_with") == len(pasted(printed)) == 3
    assert 'the flag "unanswered" rests on an open question' in command(capsys, "explain", lab / "raw_data/oil.csv").out
    for lines in pasted(printed):
        write(lab, {DEFAULTS: lines})
        assert "unanswered" not in command(capsys, "check", *files).out


def test_a_run_publishes_its_questions(lab):
    assert "1 open question: see the report or reports/questions.csv" in helpers.viscometry("run", lab).stdout
    table = pd.read_csv(lab / "reports/questions.csv")
    assert table["answer"].tolist()[-1] == "Both are real runs" and set(table["put_in"]) == {DEFAULTS}
    assert '"questions.csv"' in (lab / "reports/manifest.json").read_text("utf-8")
    front_page = (lab / "reports/index.html").read_text("utf-8")
    assert "1 open question<" in front_page and front_page.count("compared_with") == 3


def test_a_reduction_has_the_table_and_can_still_be_made_without_it(lab):
    reduction = viscometry.reduce(lab / "raw_data/oil.csv")
    assert list(reduction.questions) == ["file", "line", "code", "question", "answer", "setting", "put_in"]
    assert viscometry.Reduction(reduction.results, reduction.problems, reduction.derived).questions.empty
