"""Which column counts, where several give the same quantity."""

import re

from viscometry.ingest.grid import quoted, shown
from viscometry.ingest.meaning.fields import Aside, Standing
from viscometry.ingest.meaning.quantities import in_si
from viscometry.ingest.remedies import Question, setting
from viscometry.ingest.resolving.table import ResolvedTable
from viscometry.lab.problems import Answer, InputError
from viscometry.lab.quantities import VISCOSITIES

# The relative differences that rounding explains.
_ROUNDING = 0.005
_ROUNDING_TO_TWO_DIGITS = 0.05
_ROUNDING_OF_T = 0.0007  # 0.2 K at room temperature


def choose_one(table: ResolvedTable, places: list[int]) -> None:
    """Keep one of several columns that give the same quantity. Raises a question if the best of them differ."""
    top_rank = max(_rank(table, i) for i in places)
    best = [i for i in places if _rank(table, i) == top_rank]
    best = [i for i in best if table.columns[i].is_mean] or best
    first = table.columns[best[0]]
    may_differ = first.field in ("date", "operator", "status", "lot") or first.standing == Standing.GUESS
    if not may_differ and not all(_agree(table, best[0], i) for i in best[1:]):
        raise _which_column([table.columns[i].heading for i in best], first.word)
    chosen = best[0] if may_differ or first.topic == "T" else max(best, key=lambda i: _digits(table, i))
    for i in places:
        if i == chosen:
            continue
        if table.columns[i].is_mean or (i in best and not may_differ):
            table.set_aside(i, Aside.RESTATED)
        else:
            table.leave_unused(i)


def _rank(table: ResolvedTable, i: int) -> tuple[bool, bool, Standing]:
    """Return a column's claim: that it is filled counts first, then defaults.toml, then how plain its heading is."""
    column = table.columns[i]
    standing = Standing.STATED if column.is_mean and column.field in VISCOSITIES else column.standing
    return bool(table.cells(i)), column.mapped, standing


def _agree(table: ResolvedTable, i: int, j: int) -> bool:
    """Tell whether two columns give one quantity, to within the rounding of the coarser."""
    if table.cells(i) == table.cells(j):
        return True
    first, second = _values(table, i), _values(table, j)
    if not first or len(first) != len(second) or table.columns[i].unit == table.columns[j].unit:
        return False
    if table.columns[i].topic == "T":
        allowed = _ROUNDING_OF_T
    elif min(_digits(table, i), _digits(table, j)) <= 2 * len(first):
        allowed = _ROUNDING_TO_TWO_DIGITS
    else:
        allowed = _ROUNDING
    return all(abs(value - other) <= allowed * abs(other) for value, other in zip(first, second, strict=True))


def _values(table: ResolvedTable, i: int) -> list[float]:
    """Return the values of a column in SI units, or none at all if one cannot be read."""
    try:
        return [in_si(table.columns[i], cell, table.sheet.numbers.marks) for cell in table.cells(i)]
    except (InputError, KeyError):
        return []


def _digits(table: ResolvedTable, i: int) -> int:
    """Return how many significant digits the cells of a column have in all."""
    return sum(len(re.sub(r"[eE].*|\D", "", shown(cell)).strip("0")) for cell in table.cells(i))


def _which_column(headings: list[str], quantity: str) -> Question:
    """Return the question of which of several columns that differ gives a quantity."""
    answers = [_keep_only(heading, headings) for heading in headings]
    finding = (
        f"{quoted(headings[0])} and {quoted(headings[1])} both give the {quantity}, and differ. "
        "If they are of two tables, give each its range in defaults.toml."
    )
    return Question(
        "ambiguous-column", finding, f"Which column gives the {quantity}?", answers, about=[headings[0], headings[1]]
    )


def _keep_only(heading: str, headings: list[str]) -> Answer:
    """Return the answer that ignores all of these headings but one."""
    lines = (setting("columns", "ignore", of=other) for other in headings if other != heading)
    return Answer(quoted(heading), "\n".join(lines))
