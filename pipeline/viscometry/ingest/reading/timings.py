"""The times of a row: each from one cell, from minutes and seconds in two, or from a start and a stop reading."""

import datetime as dt
import re
from functools import lru_cache
from typing import NamedTuple

from viscometry.ingest.grid import Cell, cell_at, quoted, shown
from viscometry.ingest.layout.parts import Block
from viscometry.ingest.meaning.cells import Numbers, is_lost
from viscometry.ingest.meaning.fields import CLOCK_FORMS, CLOCKS, HUNDREDTHS, Aside, Column, Columns, Standing
from viscometry.ingest.meaning.headings import interpret
from viscometry.ingest.remedies import Question, setting
from viscometry.lab.problems import Answer, InputError
from viscometry.lab.units import Unit, parse_unit, unit_like

LONGEST = 1e7  # s
_BETWEEN_TIMES = re.compile(r"(?:, +| ?[;/] ?|\n|(?<=\d) {2,})(?=\d)")


class Source(NamedTuple):
    """Where one timing of each row comes from."""

    at: int
    column: Column
    unit: Unit | None
    position: int  # among the times of the line, from 1
    partner: int | None = None  # the column of its seconds, or of its start


def _is_named(column: Column) -> bool:
    """Tell whether a word or a symbol, and not merely a unit, makes a column one of readings."""
    return bool(column.field and column.concepts) and column.standing > Standing.GUESS and not column.is_mean


def _seconds_per(column: Column) -> float:
    """Of its unit, or of a heading that is little but a unit, as "sec 1" is."""
    unit = unit_like(column.unit or column.heading.strip("0123456789#_. "), "s")
    return unit.scale if unit and column.field in ("", "t") else 0.0


@lru_cache(maxsize=1024)
def _minutes_before_seconds(columns: Columns) -> tuple[int, ...]:
    scales = list(map(_seconds_per, columns))
    return tuple(i for i in range(len(columns) - 1) if scales[i : i + 2] == [60, 1])


def with_pairs(columns: Columns, block: Block, numbers: Numbers) -> Columns:
    """With the columns that give one time between them marked as such."""
    pairs = _minutes_before_seconds(columns)
    if not pairs and not any(column.field in CLOCKS or column.field == "seconds" for column in columns):
        return columns
    paired = list(columns)
    paired_up = {j for i in pairs for j in (i, i + 1)}
    timed = any(c.field == "t" and _is_named(c) for i, c in enumerate(columns) if i not in paired_up)
    for i in pairs:
        minutes, seconds = columns[i : i + 2]
        bare = not _is_named(seconds)
        if (
            i + 2 < len(columns)
            and columns[i + 2].field == "t"
            and interpret(columns[i + 2].heading).unit == HUNDREDTHS
        ):
            message = (
                f"{quoted(columns[i + 2].heading)} holds hundredths, not a time. Remove its line from defaults.toml."
            )
            raise InputError(message, "ambiguous-column")
        if timed and not _is_named(minutes):
            continue  # a minimum and a standard deviation
        if bare or (minutes.which == seconds.which and _look_like_parts(block, i, numbers)):
            if i and _seconds_per(columns[i - 1]) == 3600:
                message = (
                    f"{quoted(columns[i - 1].heading)}: times in three columns are not read. Give minutes and seconds."
                )
                raise InputError(message, "ambiguous-column")
            paired[i] = minutes._replace(field="t", unit="min", standing=Standing.STATED, mapped=True)
            paired[i + 1] = Column(seconds.heading, "seconds")
    for i, column in enumerate(columns):
        if column.field == "seconds" and not (i and paired[i - 1].field == "seconds" and not paired[i - 1].unit):
            message = (
                f"{quoted(column.heading)} must follow a column of minutes and one of seconds. Add it to the times."
            )
            raise InputError(message, "ambiguous-column")
    return _with_clocks(paired)


def _look_like_parts(block: Block, i: int, numbers: Numbers) -> bool:
    """Not one time in two units."""
    return not any(numbers.plain(cell) % 1 > 0 for cell in block.cells_of(i)) and not any(
        numbers.plain(cell) >= 60 for cell in block.cells_of(i + 1)
    )


def _with_clocks(columns: list[Column]) -> Columns:
    clocks = [i for i, column in enumerate(columns) if column.field in CLOCKS]
    timed = any(c.field in ("t", "eta", "nu") and _is_named(c) for c in columns)
    fields = [columns[i].field for i in clocks]
    half = len(clocks) // 2
    paired = fields in (["start", "stop"] * half, ["start"] * half + ["stop"] * half)
    for i in clocks:
        if timed or not paired:
            columns[i] = columns[i].set_aside(Aside.CLOCK) if timed else Column(columns[i].heading)
    return tuple(columns)


def sources_of(columns: Columns) -> list[Source]:
    sources: list[Source] = []
    starts = iter([i for i, column in enumerate(columns) if column.field == "start"])
    for i, column in enumerate(columns):
        if column.field in ("t", "stop"):
            seconds = i + 1 if i + 1 < len(columns) and columns[i + 1].field == "seconds" else None
            partner = next(starts) if column.field == "stop" else seconds
            sources.append(Source(i, column, parse_unit(column.unit or "s"), len(sources) + 1, partner))
    return sources


def times_in(cells: list[Cell], source: Source, columns: Columns, numbers: Numbers) -> list[float]:
    """Return a source's times in one row, in seconds: none if it is blank or lost, several if its cell lists them."""
    cell, other = cells[source.at], "" if source.partner is None else cell_at(cells, source.partner)
    if is_lost(cell) or is_lost(other) or cell == other == "":
        return []
    if type(cell) is str and source.partner is None and len(parts := _BETWEEN_TIMES.split(cell)) > 1:
        times = [_time(part, "", cells, source, columns, numbers) for part in parts]
        if max(times) > 1.2 * min(times):
            raise InputError(f"{quoted(cell)} is not a time.")
        return times
    return [_time(cell, other, cells, source, columns, numbers)]


def _time(cell: Cell, other: Cell, cells: list[Cell], source: Source, columns: Columns, numbers: Numbers) -> float:
    if source.partner is None:
        seconds, written = numbers.seconds(cell, source.unit, source.column.unit), quoted(cell)
    elif source.column.field == "stop":
        seconds = round(_clock(cell, source.column, numbers) - _clock(other, columns[source.partner], numbers), 6)
        written = f"{quoted(other)} to {quoted(cell)}"
    else:
        minutes, rest, written = numbers.plain(cell), numbers.plain(other), f"{quoted(cell)} min {quoted(other)} s"
        if source.partner + 1 < len(columns) and columns[source.partner + 1].unit == HUNDREDTHS:
            last = cell_at(cells, source.partner + 1)
            parts, written = numbers.plain(last), f"{written} {quoted(last)}"
            rest = rest + parts / 100 if rest % 1 == 0 and parts % 1 == 0 and 0 <= parts < 100 else -1
        seconds = round(60 * minutes + rest, 6) if minutes % 1 == 0 and minutes >= 0 and 0 <= rest < 60 else 0
    if not 0 < seconds < LONGEST:
        raise InputError(f"{written} is not a possible time.")
    return seconds


def _clock(cell: Cell, column: Column, numbers: Numbers) -> float:
    if isinstance(cell, dt.datetime):
        return (cell - dt.datetime(2000, 1, 1)).total_seconds()
    if not column.unit and (re.fullmatch(r"[1-9]\d?:\d\d", shown(cell)) or numbers.plain(cell) > 0):
        unit = "min:s" if ":" in shown(cell) else "s"
        finding = f"The start and stop readings, such as {quoted(cell)}, have no unit."
        raise Question(
            "missing-unit", finding, "In which unit are they?", [Answer(unit, setting("units", unit, of="t"))]
        )
    form = column.unit if ":" in column.unit else CLOCK_FORMS[0]
    return numbers.seconds(cell, parse_unit(column.unit or "s"), form)
