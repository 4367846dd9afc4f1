"""What makes two files alike: the headings over their tables, whether or not those are understood."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, groupby
from typing import NamedTuple

from viscometry.ingest.defaults import Options
from viscometry.ingest.formats import text, workbook
from viscometry.ingest.grid import Cell, Grid, Row, Spot, filled, shown
from viscometry.ingest.meaning.cells import looks_numeric
from viscometry.lab.encoding import decode
from viscometry.lab.layout import whole
from viscometry.lab.problems import InputError

_MOST_LINES = 300


class Headings(NamedTuple):
    """The headings of a file's tables, and where they start."""

    texts: tuple[str, ...] = ()
    at: str = ""  # the cell of the first


def plain_grids(content: bytes) -> list[Grid]:
    """Return the cells of a file as they are read with no options, or none if it cannot be read."""
    try:
        if content.startswith(workbook.SIGNATURES):
            return workbook.read(content, Options())
        # With a range, a long file is not refused for having no heading that is understood.
        return text.read(whole(content), Options(delimiter=_delimiter(content), range="A:XFD"))
    except InputError:
        return []


def _delimiter(content: bytes) -> str:
    """Return the delimiter that most rows of numbers have, or "". The reader goes by headings, which may be unknown."""
    lines = decode(whole(content)).text.splitlines()[:_MOST_LINES]
    numeric = [line for line in lines if re.search(r"(^|[\t;|])\s*\d", line)]
    return next((mark for mark in "\t;|" if sum(mark in line for line in numeric) > len(numeric) / 2), "")


def headings_of(grids: Sequence[Grid]) -> Headings:
    """Return the headings of the widest table of each sheet. Sheets that are alike count once.

    >>> headings_of(plain_grids(b"Lab;7\\nProbe;Bad;Dauer\\n;K;s\\nA;298;412\\n"))
    Headings(texts=('Probe', 'Bad', 'Dauer', 'K', 's'), at='A2')
    """
    by_sheet = [headings for headings in map(_of_sheet, grids) if headings.texts]
    if not by_sheet:
        return Headings()
    distinct = dict.fromkeys(headings.texts for headings in by_sheet)
    return Headings(tuple(chain.from_iterable(distinct)), by_sheet[0].at)


class _HeadedTable(NamedTuple):
    width: int
    n_rows: int
    headings: Headings


def _is_value(cell: Cell) -> bool:
    return cell != "" and looks_numeric(cell)


def _has_values(row: Row) -> bool:
    _, cells = row
    return any(map(_is_value, cells))


def _of_sheet(grid: Grid) -> Headings:
    """Return the headings of a sheet's widest table, and among equals of its longest."""
    tables = list(_tables([(line, cells) for line, cells in grid.rows[:_MOST_LINES] if filled(cells)]))
    return max(tables, key=lambda table: (table.width, table.n_rows)).headings if tables else Headings()


def _tables(rows: list[Row]) -> Iterator[_HeadedTable]:
    """Yield each stretch of rows with numbers that has words above it, or else down its side."""
    above: list[Row] = []
    for has_values, stretch in groupby(rows, _has_values):
        if not has_values:
            above = list(stretch)
            continue
        body = list(stretch)
        width = max(len(filled(cells)) for _, cells in body)
        if headings := _across_the_top(above, width) or _down_the_side(body):
            first_spot, _ = headings[0]
            yield _HeadedTable(width, len(body), Headings(tuple(shown(cell) for _, cell in headings), str(first_spot)))


def _across_the_top(above: list[Row], width: int) -> list[tuple[Spot, Cell]]:
    """Return the cells of the last two rows above a table, of those rows that fill over half its width."""
    headings = []
    for line, cells in above[-2:]:
        if len(filled(cells)) > width / 2 and not _states_a_field(cells):
            headings += [(Spot(line, i), cells[i]) for i in filled(cells)]
    return headings


def _down_the_side(body: list[Row]) -> list[tuple[Spot, Cell]]:
    """Return the first cell of each row, if there are several and all are words."""
    firsts = []
    for line, cells in body:
        first = filled(cells)[0]
        firsts.append((Spot(line, first), cells[first]))
    are_headings = len(firsts) > 1 and not any(_is_value(cell) for _, cell in firsts)
    return firsts if are_headings else []


def _states_a_field(cells: list[Cell]) -> bool:
    return any(str(cell).endswith(":") or ": " in str(cell) for cell in cells)
