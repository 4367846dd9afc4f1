"""A file's cells as the page draws them: what became of each, and the problems at their lines."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from viscometry.ingest.account import Account, CellMark, CellRole, CellUse
from viscometry.ingest.exclusions import file_key
from viscometry.ingest.grid import Cell, Row, Spot, column_letters, filled, shown
from viscometry.ingest.tables import Runs
from viscometry.lab.problems import Problem
from viscometry.lab.schema import arrays
from viscometry.page.preview import Preview

_MOST_LINES = 200
_MOST_COLUMNS = 40
_MOST_SHEETS = 30
_LONGEST_TEXT = 70  # characters
_UNREAD = CellMark(CellUse.REPORTED, "not read")


@dataclass(frozen=True)
class CellView:
    """One cell as the page draws it."""

    text: str
    kind: str = ""  # reading, used, heading, aside, reported or withdrawn
    meaning: str = ""
    captioned: bool = False  # its meaning is not that of the cell above, so it is written out
    timing: int = 0  # its number among the times of its line
    is_a_time: bool = False  # even if its number is not known
    has_problem: bool = False


@dataclass(frozen=True)
class LineView:
    """One line of a sheet, with the problems at it."""

    number: int
    cells: list[CellView]
    problems: list[Problem]


@dataclass(frozen=True)
class SheetView:
    """One sheet, or as much of it as the page shows."""

    name: str
    letters: list[str]
    lines: list[LineView]
    is_cut: bool


def sheets(preview: Preview) -> list[SheetView]:
    """Return a view of each sheet of a file. One in which nothing was understood is shown as its plain cells."""
    file = preview.file
    accounts = preview.runs.accounts
    has_a_used_cell = any(cell.mark.use == CellUse.USED for account in accounts for cell in account.cells())
    if not has_a_used_cell and file.grids:
        has_several = len(file.grids) > 1
        accounts = [Account(file.name, grid.sheet if has_several else "", grid.rows) for grid in file.grids]
    return [_sheet_view(account, preview) for account in accounts[:_MOST_SHEETS] if account.rows]


def _sheet_view(account: Account, preview: Preview) -> SheetView:
    """Return the start of a sheet, and its later lines that have problems."""
    problems_by_line = defaultdict(list)
    for problem in preview.problems:
        if problem.line and _is_on_sheet(problem, account):
            problems_by_line[problem.line].append(problem)
    filled_rows = [(line, cells) for line, cells in account.rows if filled(cells)]
    later_rows = [(line, cells) for line, cells in filled_rows[_MOST_LINES:] if line in problems_by_line]
    rows = filled_rows[:_MOST_LINES] + later_rows
    full_width = max((filled(cells)[-1] + 1 for _, cells in rows), default=0)
    width = min(full_width, _MOST_COLUMNS)
    lines = list(_line_views(account, rows, width, problems_by_line, preview))
    letters = [column_letters(i) for i in range(width)]
    return SheetView(account.sheet, letters, lines, is_cut=len(rows) < len(filled_rows) or width < full_width)


def _is_on_sheet(problem: Problem, account: Account) -> bool:
    """Tell whether a problem is of an account's sheet. An exclusion may name a sheet in any case, or the only one."""
    if problem.file != account.file:
        return False
    return not problem.sheet or not account.sheet or problem.sheet.casefold() == account.sheet.casefold()


def _line_views(
    account: Account, rows: list[Row], width: int, problems_by_line: dict[int, list[Problem]], preview: Preview
) -> Iterator[LineView]:
    """Yield the first `width` cells of each row, with what became of each."""
    key = file_key(account.file)
    exclusions = [exclusion for exclusion in preview.checked.run.setup.exclusions if exclusion.file == key]
    meaning_above: dict[int, str] = {}  # by column
    for line, cells in rows:
        marks = _marks_of(account, line, cells)
        times = _columns_of_times(account, cells, marks)
        timings = timings_in(preview.runs, account, line, cells)
        problems = problems_by_line.get(line, [])
        views = [CellView("")] * width
        for i, mark in marks.items():
            if i >= width:
                break
            timing = timings.get(i, 0)
            is_excluded = any(exclusion.covers(account.sheet, line, timing) for exclusion in exclusions)
            is_like_its_neighbour = marks.get(i - 1) == mark and i not in times
            is_like_the_one_above = meaning_above.get(i) == mark.meaning
            views[i] = CellView(
                text=_shortened(shown(cells[i])),
                kind=_kind(mark, is_a_time=i in times, is_excluded=is_excluded),
                meaning=mark.meaning,
                captioned=not (mark.role == CellRole.HEADING or is_like_its_neighbour or is_like_the_one_above),
                timing=timing,
                is_a_time=i in times,
                has_problem=any(_is_about(problem, i, cells[i], timing) for problem in problems),
            )
            meaning_above[i] = mark.meaning
        yield LineView(line, views, problems)


def _marks_of(account: Account, line: int, cells: list[Cell]) -> dict[int, CellMark]:
    """Return the mark of each filled cell of a line, by its column."""
    return {i: account.mark_at(Spot(line, i)) or _UNREAD for i in filled(cells)}


def _columns_of_times(account: Account, cells: list[Cell], marks: dict[int, CellMark]) -> list[int]:
    """Return where a line has times. The heading of a transposed line has the mark of its times, but is none."""
    texts = {i: shown(cells[i]) for i, mark in marks.items() if mark.use == CellUse.USED and mark.role == CellRole.TIME}
    return [i for i, text in texts.items() if re.match(r"\W*\d", text) and text not in account.headings]


def timings_in(runs: Runs, account: Account, line: int, cells: list[Cell]) -> dict[int, int]:
    """Return the number of each time of a line, by its column. Those that cannot be told are left out."""
    point, lines, position = arrays(runs.readings, "point", "line", "position")
    on_line = (lines == line) & (position > 0)
    on_sheet = runs.points["sheet"].to_numpy()[point[on_line]] == account.sheet
    positions = sorted(position[on_line][on_sheet].tolist())
    times = _columns_of_times(account, cells, _marks_of(account, line, cells))
    timings = dict(zip(times, positions, strict=True)) if len(times) == len(positions) else {}
    for finding in runs.findings:  # a time that cannot be read has a number too
        problem = finding.problem
        if problem.column is not None and (problem.sheet, problem.line) == (account.sheet, line):
            timings[problem.column] = problem.timing
    return timings


def _kind(mark: CellMark, is_a_time: bool, is_excluded: bool) -> str:
    """Return the class by which the page colours a cell."""
    if mark.role == CellRole.HEADING:
        return "heading"
    if is_excluded:
        return "withdrawn"
    if mark.use == CellUse.USED:
        return "reading" if is_a_time or mark.role == CellRole.VISCOSITY else "used"
    return "aside" if mark.use == CellUse.SET_ASIDE else "reported"


def _is_about(problem: Problem, column: int, cell: Cell, timing: int) -> bool:
    """Tell whether an error or a warning of a line is about one of its cells. `timing` is 0 unless that is a time."""
    if problem.severity == "note":
        return False
    if problem.column == column or shown(cell) in problem.cell_texts:
        return True
    return timing > 0 and problem.timing == timing and not problem.cell_texts


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}…"
