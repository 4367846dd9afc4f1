"""A file's cells as the page draws them: what became of each, and the problems at their lines."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from viscometry.ingest.account import Account, CellMark, CellUse
from viscometry.ingest.exclusions import file_key
from viscometry.ingest.grid import Cell, Row, Spot, filled, quoted, shown
from viscometry.ingest.meaning.fields import WORDS
from viscometry.ingest.tables import Runs
from viscometry.lab.problems import Problem
from viscometry.lab.schema import arrays
from viscometry.page.preview import Preview

_MOST_LINES, _MOST_COLUMNS, _MOST_SHEETS, _LONGEST_TEXT = 200, 40, 30, 70
_TIMING = re.compile(r'(?:Sheet ".*?": )?Timing (\d+)')
_A_TIME = re.compile(rf"({WORDS['t']}|{WORDS['stop']})\b")
_UNREAD = CellMark(CellUse.REPORTED, "not read")


@dataclass(frozen=True)
class CellView:
    text: str
    kind: str = ""  # reading, used, heading, aside, reported or withdrawn
    meaning: str = ""
    captioned: bool = False  # its meaning is not that of the cell above, so it is written out
    timing: int = 0  # its number among the times of its line
    has_problem: bool = False


@dataclass(frozen=True)
class LineView:
    number: int
    cells: list[CellView]
    problems: list[Problem]


@dataclass(frozen=True)
class SheetView:
    name: str
    letters: list[str]
    lines: list[LineView]
    is_cut: bool


def sheets(shown_as: Preview) -> list[SheetView]:
    """A file in which nothing was understood is shown as its plain cells, if it has any."""
    file, accounts = shown_as.file, shown_as.runs.accounts
    if not any(each.mark.use == CellUse.USED for account in accounts for each in account.cells()):
        accounts = [
            Account(file.name, grid.sheet * (len(file.grids) > 1), grid.rows) for grid in file.grids
        ] or accounts
    return [_sheet(account, shown_as) for account in accounts[:_MOST_SHEETS] if account.rows]


def _sheet(account: Account, shown_as: Preview) -> SheetView:
    problems = defaultdict(list)
    for problem in shown_as.problems:
        named = re.match(r'Sheet "(.*?)": ', problem.message)
        if problem.file == account.file and problem.line and (not named or named[1] == account.sheet):
            problems[problem.line].append(problem)
    every = [row for row in account.rows if filled(row[1])]
    rows = [row for i, row in enumerate(every) if i < _MOST_LINES or row[0] in problems]
    width = max((filled(cells)[-1] + 1 for _, cells in rows), default=0)
    lines = list(_lines(account, rows, min(width, _MOST_COLUMNS), problems, shown_as))
    letters = [str(Spot(0, i))[:-1] for i in range(min(width, _MOST_COLUMNS))]
    return SheetView(account.sheet, letters, lines, is_cut=len(rows) < len(every) or width > _MOST_COLUMNS)


def _lines(
    account: Account,
    rows: list[Row],
    width: int,
    problems: dict[int, list[Problem]],
    shown_as: Preview,
) -> Iterator[LineView]:
    exclusions = [each for each in shown_as.checked.run.setup.exclusions if each.file == file_key(account.file)]
    above: dict[int, str] = {}
    for line, cells in rows:
        marks = {i: account.mark_at(Spot(line, i)) or _UNREAD for i in filled(cells)}
        times, timings = _times(account, cells, marks), timings_in(shown_as.runs, account, line, cells)
        views = [CellView("")] * width
        for i, mark in ((i, mark) for i, mark in marks.items() if i < width):
            timing, is_heading = timings.get(i, 0), mark.meaning == "a heading"
            gone = not is_heading and any(each.covers(account.sheet, line, timing) for each in exclusions)
            beside = marks.get(i - 1) == mark and i not in times
            views[i] = CellView(
                text=_shortened(shown(cells[i])),
                kind="withdrawn" if gone else "heading" if is_heading else _kind(mark, i in times),
                meaning=mark.meaning,
                captioned=not (is_heading or beside) and above.get(i) != mark.meaning,
                timing=timing,
                has_problem=any(_is_about(each, cells[i], timing) for each in problems.get(line, ())),
            )
            above[i] = mark.meaning
        yield LineView(line, views, problems.get(line, []))


def _times(account: Account, cells: list[Cell], marks: dict[int, CellMark]) -> list[int]:
    """The heading of a transposed line has the mark of its times, but is none."""
    marked = (i for i, mark in marks.items() if mark.use == CellUse.USED and _A_TIME.match(mark.meaning))
    return [i for i in marked if re.match(r"\W*\d", text := shown(cells[i])) and text not in account.headings]


def timings_in(runs: Runs, account: Account, line: int, cells: list[Cell]) -> dict[int, int]:
    """The number of each time of a line, by its column. Those that cannot be told are left out."""
    marks = {i: account.mark_at(Spot(line, i)) or _UNREAD for i in filled(cells)}
    point, lines, position = arrays(runs.readings, "point", "line", "position")
    here = (lines == line) & (position > 0)
    positions = sorted(position[here][runs.points["sheet"].to_numpy()[point[here]] == account.sheet].tolist())
    times = _times(account, cells, marks)
    timings = dict(zip(times, positions, strict=True)) if len(times) == len(positions) else {}
    for finding in runs.findings:  # a time that cannot be read has a number too
        if finding.position and (finding.sheet, finding.problem.line) == (account.sheet, line):
            faulty = [i for i in marks if i not in times and quoted(cells[i]) in finding.problem.message]
            timings |= {faulty[0]: finding.position} if len(faulty) == 1 else {}
    return timings


def _kind(mark: CellMark, is_time: bool) -> str:
    if mark.use == CellUse.USED:
        return "reading" if is_time or mark.meaning.startswith((WORDS["eta"], WORDS["nu"])) else "used"
    return "aside" if mark.use == CellUse.SET_ASIDE else "reported"


def _is_about(problem: Problem, cell: Cell, timing: int) -> bool:
    if problem.severity == "note":
        return False
    numbered = _TIMING.match(problem.message)
    return int(numbered[1]) == timing if numbered else quoted(cell) in problem.message


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}…"
