"""The rule as a property: a sheet with stray cells gives the right points or a question, and never other points."""

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.ingest import saving
from tests.ingest.reading import DEFAULTS, Read
from tests.ingest.saving import xlsx
from viscometry.ingest.account import CellRole, CellUse

TEMPERATURES, FRACTIONS = (20, 25, 35, 50), (0.2, 0.45, 0.8)
SPELLINGS = (
    lambda T: f"T = {T} °C",
    lambda T: f"{T + 273.15:.2f} K",
    lambda T: f"Temperature: {T}°C",
    lambda T: f"Measurements at {T} °C",
    lambda T: f"Run at {T} °C (room 22 °C)",
    lambda T: f"温度：{T} ℃",
)
HARMLESS = (
    "Viscosity runs",
    "checked",
    "Flash point: 210 °C",
    "Room 22 °C",
    "u(T) = 0.01 K",
    "Calibrated at 40 °C",
    "b.p. 98 °C",
)
MISLEADING = (
    "Zone: 61 °C",
    "Blend at 344.15 K",
    "w1 = 0.93",
    "Zorbex + toluene",
    "see 12 MPa",
    "Air bath 61 °C",
    "Dried oil at 61 °C",
    "Oil 61°",
    7.5,
    "ok",
    "?",
)


def _times(T, x, n):
    return [round(900 - 9 * T + 100 * x + 0.13 * i * i, 2) for i in range(n)]


def _table(T, fractions, n):
    return [["x1", *(f"t{i + 1} [s]" for i in range(n))], *([x, *_times(T, x, n)] for x in fractions)]


def long_table(temperatures, fractions, n, say):
    rows = [[T, *row] for T in temperatures for row in _table(T, fractions, n)[1:]]
    return [["T [°C]", *_table(0, [], n)[0]], *rows]


def titled_tables(temperatures, fractions, n, say):
    return [row for T in temperatures for row in ([say(T)], *_table(T, fractions, n), [])]


def subheadings(temperatures, fractions, n, say):
    return _table(0, [], n) + [row for T in temperatures for row in ([say(T)], *_table(T, fractions, n)[1:])]


def side_by_side(temperatures, fractions, n, say):
    tables = [[[say(T), *[""] * n], *_table(T, fractions, n)] for T in temperatures]
    return [[cell for row in rows for cell in (*row, "")] for rows in zip(*tables, strict=True)]


def grid(temperatures, fractions, n, say):
    tables = [[["", say(T), *[""] * (n - 1)], *_table(T, fractions, n)] for T in temperatures]
    return [[rows[0][0], *(cell for row in rows for cell in row[1:])] for rows in zip(*tables, strict=True)]


def reverse_grid(temperatures, fractions, n, say):
    return [
        ["", *(cell for x in fractions for cell in (f"x1 = {x}", *[""] * (n - 1)))],
        ["T [°C]", *_table(0, [], n)[0][1:] * len(fractions)],
        *([T, *(t for x in fractions for t in _times(T, x, n))] for T in temperatures),
    ]


def transposed(temperatures, fractions, n, say):
    return [list(row) for row in zip(*long_table(temperatures, fractions, n, say), strict=True)]


@st.composite
def sheets(draw):
    temperatures = draw(st.lists(st.sampled_from(TEMPERATURES), min_size=1, max_size=3, unique=True))
    fractions = draw(st.lists(st.sampled_from(FRACTIONS), min_size=2, max_size=3, unique=True))
    n = draw(st.integers(1, 3))
    layout = draw(
        st.sampled_from([long_table, titled_tables, subheadings, side_by_side, grid, reverse_grid, transposed])
    )
    top, left = draw(st.integers(0, 2)), draw(st.integers(0, 2))
    rows = [[]] * top + [
        [""] * left + row for row in layout(temperatures, fractions, n, draw(st.sampled_from(SPELLINGS)))
    ]
    width = max(map(len, rows)) + 3
    rows = [row + [""] * (width - len(row)) for row in [*rows, [], []]]
    blanks = [(i, j) for i, row in enumerate(rows) for j, cell in enumerate(row) if cell == ""]
    strays = draw(st.lists(st.tuples(st.sampled_from(blanks), st.sampled_from(HARMLESS + MISLEADING)), max_size=3))
    for (i, j), stray in strays:
        rows[i][j] = stray
    truth = {("ethanol + water", x, T): _times(T, x, n) for T in temperatures for x in fractions}
    return rows, truth, bool(strays)


@settings(max_examples=100)
@given(sheets(), st.sampled_from([",", ";", "\t", "xlsx"]), st.sampled_from(["", 'T = "10 °C"']))
def test_a_sheet_gives_the_right_points_or_a_question_and_never_other_points(sheet, form, default):
    rows, truth, has_strays = sheet
    if form == "xlsx":
        read = Read(
            saving.xlsx({"Sheet1": [[cell or None for cell in row] for row in rows]}), DEFAULTS + default, "a.xlsx"
        )
    else:
        read = Read(saving.text(rows, form, "," if form == ";" else "."), DEFAULTS + default)
    assert "internal-error" not in read.codes
    assert any(read.unanswered) or all(truth.get(point) == times for point, times in read.points.items())
    assert read.points == truth or (has_strays and (read.errors or read.questions))
    assert has_strays or not read.problems
    assert set(read.runs.points["p"]) <= {101325} or "guessed" in read.codes
    fates = [spot for use in CellUse for spot in read.cells(use)]
    assert len(set(fates)) == len(fates) == sum(cell != "" for row in rows for cell in row)
    assert read.problems or not read.cells(CellUse.REPORTED)


def test_a_mark_tells_the_role_of_its_cell():
    read = Read("x1,T [K],t1 [s],viscosity [mPa s]\n0.2,298.15,502.1,2.4\n")
    roles = [cell.mark.role for cell in read.runs.accounts[0].cells()]
    assert roles == [CellRole.HEADING] * 4 + [CellRole.OTHER, CellRole.OTHER, CellRole.TIME, CellRole.VISCOSITY]


def test_a_time_that_cannot_be_read_has_its_sheet_column_and_number_in_fields():
    rows = [["x1", "T [K]", "t1", "t2"], [0.2, 298.15, 502.1, "5o2.3"]]
    [problem] = Read(xlsx({"A": rows, "B": [row[:3] for row in rows]}), name="a.xlsx").problems
    assert (problem.sheet, problem.line, problem.column, problem.timing) == ("A", 2, 3, 2)
    assert problem.cell_texts == ("5o2.3",)
