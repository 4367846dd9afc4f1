"""Parting a header from what stands beside it. Each part keeps its place, with blank cells in that of the other."""

from itertools import pairwise

from viscometry.ingest.defaults import Options
from viscometry.ingest.grid import Cell, cell_at, filled, shown
from viscometry.ingest.layout.header import is_a_field_name, is_bare_number, starts_as_numbers
from viscometry.ingest.meaning.cells import looks_numeric
from viscometry.ingest.meaning.fields import CLOCKS, MEASURED, NUMERIC, UNUSED, Column
from viscometry.ingest.meaning.headings import column_for, interpret
from viscometry.ingest.meaning.prose.statements import content_of_line

_MOST_CELLS_OF_A_PAIR = 3  # a key, its value and its unit


def header_and_margin(cells: list[Cell], delimiter: str, options: Options) -> tuple[list[Cell], list[Cell]]:
    """Part a header from a `key: value` pair that stands beside it, beyond a blank cell or at its end."""
    has_no_side = "" not in cells and not looks_numeric(cells[-1])
    if has_no_side or len(filled(cells)) < 3:
        return cells, []
    margin: list[Cell] = [""] * len(cells)
    for side in _sides(cells):
        beside = cells[side]
        headings = [column_for(shown(cell), options.columns) for cell in beside]
        repeats_a_heading = len(beside) > 1 and beside[0] in cells[: side.start]
        if (repeats_a_heading and is_a_list(headings)) or _is_a_pair(beside, headings, delimiter, options):
            margin[side] = beside
    if not filled(margin):
        return cells, []
    return [cell if beside == "" else "" for cell, beside in zip(cells, margin, strict=True)], margin


def _sides(cells: list[Cell]) -> list[slice]:
    """Return where a margin may be: the outer stretches of filled cells, and a last word with its number."""
    gaps = [-1, *(i for i, cell in enumerate(cells) if cell == ""), len(cells)]
    stretches = [slice(gap + 1, end) for gap, end in pairwise(gaps) if end > gap + 1]
    sides = [stretches[0], stretches[-1]] if len(stretches) > 1 else []
    start = stretches[-1].start
    end = stretches[-1].stop
    ends_in_a_number = end - start > _MOST_CELLS_OF_A_PAIR and is_bare_number(cells[end - 1])
    if ends_in_a_number and not any(map(starts_as_numbers, cells[: end - 1])):
        sides.append(slice(end - 2, end))
    return sides


def _is_a_pair(cells: list[Cell], headings: list[Column], delimiter: str, options: Options) -> bool:
    """Tell whether some cells are a key and its value. `headings` is what they would mean in a header."""
    if len(cells) > _MOST_CELLS_OF_A_PAIR:
        return False
    if any(column.field in (*MEASURED, *CLOCKS) and column.concepts for column in headings):
        return False
    if headings[0].field in UNUSED and len(cells) > 1 and is_bare_number(cells[1]):
        return True
    statements = content_of_line(cells, delimiter, options).statements
    is_stated = any(statement.column.concepts or len(cells) == 1 for statement in statements)
    has_a_value = any(map(looks_numeric, cells[1:])) or not is_a_field_name(shown(cells[-1]))
    return is_stated and has_a_value and headings[0].field != "value"


def is_a_list(headings: list[Column]) -> bool:
    """Tell whether some headings are those of a list of constants, one for each tube or angle."""
    return headings[0].field in ("instrument", "angle") and all(column.field == "constant" for column in headings[1:])


def header_and_title_of_margin(cells: list[Cell], below: list[list[Cell]]) -> tuple[list[Cell], list[Cell]]:
    """Part a header from a word such as "Conditions" that stands beyond a blank cell, over a list of keys."""
    if "" not in cells:
        return cells, []
    *others, last = filled(cells)
    stands_apart = len(others) > 1 and others[-1] < last - 1
    if not stands_apart or interpret(shown(cells[last])).field in NUMERIC:
        return cells, []
    keys = [row[last] for row in below if cell_at(row, last + 1) != ""]
    if sum(bool(key) and not looks_numeric(key) for key in keys) < 2:
        return cells, []
    return cells[:last], [*[""] * last, cells[last]]
