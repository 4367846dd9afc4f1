"""How a time in three parts is meant: as hours:minutes:seconds, or as a stopwatch's minutes:seconds:hundredths."""

import re
from typing import NamedTuple

from viscometry.ingest.grid import Cell, cell_at, quoted
from viscometry.ingest.meaning.cells import three_parts
from viscometry.ingest.meaning.fields import (
    CLOCK_FORMS,
)
from viscometry.ingest.remedies import Question, setting
from viscometry.ingest.resolving.table import ResolvedTable
from viscometry.lab.problems import Answer

_WITH_HUNDREDTHS = CLOCK_FORMS[1]
_SHORTEST_FLOW = 20  # s, that is likely in a capillary
_SHORTEST_FALL = 5  # s, that is likely for a falling body


class _Parts(NamedTuple):
    """The three numbers of a time such as 00:41:27."""

    first: int  # hours or minutes
    middle: int  # minutes or seconds
    last: float  # seconds or hundredths


def resolve_stopwatch_form(table: ResolvedTable) -> None:
    """Decide from all the times of a table whether 00:41:27 is 41 minutes or 41.27 s, and rewrite such cells."""
    if table.rows is table.block.rows and table.block.is_all_plain_numbers:
        return
    places = table.places("t", "t_blank")
    in_three_parts = _times_in_three_parts(table, places)
    # A decimal in the last part, as in 00:41:27.5, shows that it is the seconds.
    unclear = {cell: parts for cell, parts in in_three_parts.items() if parts.last % 1 == 0}
    if not unclear:
        return
    units = " ".join(table.columns[i].unit for i in places)
    if re.search(r"\bh+:", units):  # h:mm:ss
        return
    over_an_hour = {cell: parts for cell, parts in unclear.items() if parts.first}
    has_a_body = any(instrument.has_body for instrument in table.instruments())
    shortest = _SHORTEST_FALL if has_a_body else _SHORTEST_FLOW
    is_long_enough = max(parts.middle for parts in unclear.values()) >= shortest
    could_be_seconds = len(unclear) == len(in_three_parts) and is_long_enough
    ambiguous = unclear if could_be_seconds else over_an_hour
    has_hundredths = any(parts.last >= 60 for parts in unclear.values())
    if has_hundredths or _WITH_HUNDREDTHS in units:
        typed_as_text = {cell: parts for cell, parts in unclear.items() if type(cell) is str}
        _rewrite_as_hundredths(table, places, ambiguous | typed_as_text)
    elif ":" in units:  # the heading says minutes and seconds, and Excel took 3:36 for hours and minutes
        _rewrite_as_hundredths(table, places, over_an_hour)
    elif ambiguous:
        _ask_about_form(table, ambiguous, has_a_body)


def _times_in_three_parts(table: ResolvedTable, places: list[int]) -> dict[Cell, _Parts]:
    """Return the cells of these columns that have three parts, each with its parts."""
    cells = {cell_at(row, i) for _, row in table.rows for i in places}
    candidates = [cell for cell in cells if type(cell) is not float and (type(cell) is not str or ":" in cell)]
    return {cell: _Parts(*parts) for cell in candidates if (parts := three_parts(cell))}


def _rewrite_as_hundredths(table: ResolvedTable, places: list[int], cells: dict[Cell, _Parts]) -> None:
    """Put the seconds in the place of these cells, taking them for minutes:seconds:hundredths."""
    rewritten = {
        cell: f"{60 * minutes + seconds + hundredths / 100:.2f} s"
        for cell, (minutes, seconds, hundredths) in cells.items()
        if seconds < 60
    }
    table.rows = [
        (line, [rewritten.get(cell, cell) if i in places else cell for i, cell in enumerate(row)])
        for line, row in table.rows
    ]
    for i in places:
        if table.columns[i].unit == _WITH_HUNDREDTHS:
            table.change(i, unit="s")


def _ask_about_form(table: ResolvedTable, cells: dict[Cell, _Parts], has_a_body: bool) -> None:
    """Ask whether times in three parts are hours:minutes:seconds or minutes:seconds:hundredths.

    Until that is answered they are not used, with two exceptions that are read as hours:minutes:seconds: cells that
    Excel stores as times, and a falling or rolling body's times that would otherwise be too short.
    """
    meanings = zip(("Hours:minutes:seconds", "Minutes:seconds:hundredths"), CLOCK_FORMS, strict=True)
    answers = [Answer(text, setting("units", form, of="t")) for text, form in meanings]
    question = "How are the times written?"
    example = quoted(min(cells, key=str))
    is_short = has_a_body and max(60 * parts.first + parts.middle for parts in cells.values()) < _SHORTEST_FLOW
    # Excel turns a typed 3:36 into 3:36:00, so such cells alone do not show that hours are meant.
    may_have_had_two_parts = all(parts.first and not parts.last for parts in cells.values())
    is_excels = all(type(cell) is not str for cell in cells) and not may_have_had_two_parts
    if is_short or is_excels:
        finding = f"Times such as {example} were read as hours:minutes:seconds, not as minutes:seconds:hundredths."
        table.questions.append(Question("guessed", finding, question, answers, about=[min(cells, key=str)]))
    else:
        finding = (
            f"Times such as {example} could be hours:minutes:seconds or minutes:seconds:hundredths, and were not used."
        )
        table.unclear_times = dict.fromkeys(
            cells, Question("bad-row", finding, question, answers, about=[min(cells, key=str)])
        )
