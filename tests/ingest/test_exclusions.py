"""exclusions.csv as people keep it."""

import pytest

from viscometry.ingest.exclusions import read_exclusions

HEADER, ROW = "file,line,timing,who,when,why", "a.csv,5,,AB,2026-03-04,bubble"


def withdrawn(text):
    exclusions, problems = read_exclusions(text.encode())
    return [(each.file, each.lines, each.why) for each in exclusions], [problem.code for problem in problems]


@pytest.mark.parametrize(
    "text",
    [
        f"Withdrawn files, 2026\n\n{HEADER}\n{ROW}",
        f"Runs withdrawn from each file;;;;;\n{HEADER}\n{ROW}".replace(",", ";"),
        f"# {HEADER}\n{ROW}",
        f"{HEADER}\n# checked in March\n{ROW}\n# b.csv,5,,AB,2026-03-04,lifted",
    ],
)
def test_titles_and_comments_are_passed_over(text):
    assert withdrawn(text) == ([("raw_data/a.csv", (5, 5), "bubble")], [])


def test_an_extra_column_gets_a_note():
    assert withdrawn(f"No,{HEADER},remarks\n1,{ROW},seen") == (
        [("raw_data/a.csv", (5, 5), "bubble")],
        ["unknown-column"],
    )


def test_a_name_may_start_with_a_hash():
    assert withdrawn(f"{HEADER}\n#12 {ROW}") == ([("raw_data/#12 a.csv", (5, 5), "bubble")], [])


@pytest.mark.parametrize("header", [HEADER.replace("line", "Zeile"), HEADER.replace("timing", "timming"), ROW])
def test_a_misspelt_or_missing_heading_never_widens_what_is_withdrawn(header):
    assert withdrawn(f"{header}\n{ROW}") == ([], ["bad-exclusion"])
