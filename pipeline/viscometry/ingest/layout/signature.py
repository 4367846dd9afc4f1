"""What makes two files alike: the headings over their tables, whether or not those are understood."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby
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
    texts: tuple[str, ...] = ()
    at: str = ""  # the cell of the first


def plain_grids(content: bytes) -> list[Grid]:
    """The cells of a file as they are read with no options; none if it cannot be read."""
    try:
        if content.startswith(workbook.SIGNATURES):
            return workbook.read(content, Options())
        # With a range, a long file is not refused for having no heading that is understood.
        return text.read(whole(content), Options(delimiter=_delimiter(content), range="A:XFD"))
    except InputError:
        return []


def _delimiter(content: bytes) -> str:
    """The reader tells it by the headings that it knows. Here none may be known; empty if the rows do not show it."""
    lines = [
        line for line in decode(whole(content)).text.splitlines()[:_MOST_LINES] if re.search(r"(^|[\t;|])\s*\d", line)
    ]
    return next((mark for mark in "\t;|" if 2 * sum(mark in line for line in lines) > len(lines)), "")


def headings_of(grids: Sequence[Grid]) -> Headings:
    """Those of the widest table of each sheet. Sheets that are alike count once.

    >>> headings_of(plain_grids(b"Lab;7\\nProbe;Bad;Dauer\\n;K;s\\nA;298;412\\n"))
    Headings(texts=('Probe', 'Bad', 'Dauer', 'K', 's'), at='A2')
    """
    found = [each for grid in grids if (each := _of_sheet(grid)).texts]
    texts = dict.fromkeys(each.texts for each in found)
    return Headings(sum(texts, ()), found[0].at) if found else Headings()


def _is_value(cell: Cell) -> bool:
    return cell != "" and looks_numeric(cell)


def _of_sheet(grid: Grid) -> Headings:
    rows = [row for row in grid.rows[:_MOST_LINES] if filled(row[1])]
    _, headings = max(_tables(rows), key=lambda table: table[0], default=(None, Headings()))
    return headings


def _tables(rows: list[Row]) -> Iterator[tuple[tuple[int, int], Headings]]:
    """Each stretch of rows with numbers, as its size and the words above it, or else those down its side."""
    above: list[Row] = []
    for has_values, stretch in groupby(rows, lambda row: any(map(_is_value, row[1]))):
        if not has_values:
            above = list(stretch)
            continue
        body = list(stretch)
        width = max(len(filled(cells)) for _, cells in body)
        top = [row for row in above[-2:] if 2 * len(filled(row[1])) > width and not _states_a_field(row[1])]
        spots = [(line, i, cells[i]) for line, cells in top for i in filled(cells)]
        side = [(line, i, cells[i]) for line, cells in body for i in filled(cells)[:1]]
        if not spots and len(side) > 1 and not any(_is_value(cell) for *_, cell in side):
            spots = side
        if spots:
            yield (width, len(body)), Headings(tuple(shown(cell) for *_, cell in spots), str(Spot(*spots[0][:2])))


def _states_a_field(cells: list[Cell]) -> bool:
    return any(str(cell).endswith(":") or ": " in str(cell) for cell in cells)
