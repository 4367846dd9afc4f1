import io
import zipfile

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.helpers import OIL, ROOT, Lab
from tests.ingest import saving
from viscometry.ingest.read import read_files

_time = st.integers(10_000, 99_999).map(lambda n: n / 100)
_row = st.tuples(
    st.integers(0, 100).map(lambda n: n / 100),
    st.integers(50, 600).map(lambda n: n / 10),
    st.lists(_time, min_size=1, max_size=3),
)
_text_form = st.fixed_dictionaries(
    {
        "delimiter": st.sampled_from(",;\t| "),
        "decimal": st.sampled_from(".,"),
        "quoted": st.booleans(),
        "line_end": st.sampled_from(["\n", "\r\n", "\r"]),
        "encoding": st.sampled_from(
            ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp850", "mac_roman"]
        ),
    }
)
HEADER = ["x1", "T [°C]", "t1 [s]", "t2 [s]", "t3 [s]"]
ROWS = [
    ["# instrument: UB"],
    ["# components: ethanol + water"],
    HEADER,
    [0.5, 25.0, 200.1, 200.2, 200.3],
    [0.6, 25.0, 210.1, 210.2],
]
SAMPLES = {
    "a.csv": saving.text(ROWS),
    "a.xlsx": saving.xlsx({"Run": ROWS}),
    "a.xls": saving.xls(ROWS),
    "a.ods": saving.ods(ROWS),
}
SAMPLES["a.xml"] = (ROOT / "tests" / "ingest" / "thermoml.xml").read_bytes()


def read(name, content):
    return read_files([f"raw_data/{name}"], {f"raw_data/{name}": content})


@settings(max_examples=200)
@given(
    st.lists(_row, min_size=2, max_size=5, unique_by=lambda row: row[:2]),
    st.one_of(_text_form, _text_form, st.sampled_from(["xlsx", "xls", "ods"])),
    st.booleans(),
    st.booleans(),
)
def test_resaving_a_file_leaves_its_points_unchanged(points, form, transposed, titled):
    table = [HEADER, *([x, T, *times, *[""] * (3 - len(times))] for x, T, times in points)]
    rows = [
        *[["Viscosity runs"], []] * titled,
        *ROWS[:2],
        *(map(list, zip(*table, strict=True)) if transposed else table),
    ]
    if isinstance(form, dict):
        if transposed and form["delimiter"] == " ":  # aligned columns without a header row cannot show gaps
            rows = [[cell if cell != "" else "-" for cell in row] for row in rows]
        runs = read("Ran {1} é.TXT", saving.text(rows, **form))
    else:
        runs = read(f"a.{form}", saving.xlsx({"Run": rows}) if form == "xlsx" else getattr(saving, form)(rows))
    times = runs.readings.groupby("point")["t"].agg(list)
    assert [finding.problem for finding in runs.findings] == []
    assert (
        list(zip((x[0] for x in runs.points["fractions"]), (runs.points["T"] - 273.15).round(9), times, strict=True))
        == points
    )


@settings(max_examples=250)
@given(st.sampled_from(sorted(SAMPLES)), st.integers(0, 10**6))
@example("a.csv", 0)
def test_damaged_bytes_never_raise_past_the_reader(name, seed):
    rng, content = np.random.default_rng(seed), bytearray(SAMPLES[name])
    for at in rng.integers(0, len(content), rng.integers(0, 6)):
        content[at] = rng.choice([rng.integers(256), *b'",;#.:-\n 0'])
    runs = read(name, bytes(content[: rng.integers(len(content))] if seed % 3 == 0 else content))
    assert len(runs.points["T"]) or runs.findings
    assert "internal-error" not in {finding.problem.code for finding in runs.findings}


@settings(max_examples=300)
@given(
    st.lists(
        st.lists(
            st.sampled_from(
                [
                    *HEADER,
                    "",
                    "1",
                    "0.5",
                    "25 °C",
                    "t",
                    "T",
                    "#",
                    "mean",
                    "T:",
                    "sample",
                    "a",
                    "s",
                    "3:20",
                    "1e999",
                    "-",
                    "%",
                    "date",
                    "p",
                    "components",
                    "²",
                ]
            ),
            max_size=5,
        ),
        max_size=6,
    ),
    st.sampled_from(",; "),
)
def test_any_jumble_of_cells_gives_points_or_a_message(rows, delimiter):
    runs = read("a.csv", OIL.encode() + saving.text(rows, delimiter))
    assert "internal-error" not in {finding.problem.code for finding in runs.findings}
    assert len(runs.points["T"]) or runs.findings


@pytest.mark.parametrize("name", ["a.xlsx", "a.ods", "a.xls", "a.xml"])
def test_a_truncated_file_is_one_problem(name):
    assert [finding.problem.code for finding in read(name, SAMPLES[name][:900]).findings] == ["unreadable-file"]


def _with_member(name, text):
    stream = io.BytesIO(SAMPLES["a.xlsx"])
    with (
        zipfile.ZipFile(stream, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open(name, "w") as member,
    ):
        for part in text:
            member.write(part)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("name", "make", "words"),
    [
        ("a.csv", lambda: b"T [K],t\n" + b"300,1\n" * 1_000_001, "limit is 1,000,000"),
        ("a.xlsx", lambda: _with_member("xl/big.xml", [b" " * 10**6] * 501), "limit is 500 MB"),
        ("a.xlsx", lambda: _with_member("xl/worksheets/sheet9.xml", [b'<c r="XFD99999"><v>1</v></c>']), "cells"),
        ("a.csv", lambda: b"a" + b" " * 60_000 + b"b", "50,000 characters"),
        ("a.txt", lambda: b"a long file of prose, without a table\n" * 500_000, "No table"),
        ("a.ods", lambda: saving.ods([[1]], repeated=16_000), "limit is 20,000,000"),
        ("a.xml", lambda: b'<!DOCTYPE a [<!ENTITY b "c">]><DataReport>&b;</DataReport>', "entities"),
        (
            "a.csv",
            lambda: f"# components: {' + '.join('abcdefghijklmnopqrstu')}\nT [K],viscosity [cP]\n300,1".encode(),
            "limit is 20",
        ),
    ],
)
def test_past_a_limit_comes_a_clear_refusal(name, make, words):
    [finding] = read(name, make()).findings
    assert finding.problem.severity == "error" and words in finding.problem.message


def test_other_files_get_a_note():
    lab = Lab(b"%PDF", {"raw_data/README.md": "Put runs here.", "raw_data/b.xml": "<svg/>"}, "scan.pdf")
    assert [problem.code for problem in lab.problems] == ["unknown-file"] * 3
