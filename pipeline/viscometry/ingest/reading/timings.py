"""The times of a row: each from one cell, from minutes and seconds in two, or from a start and a stop reading."""

import datetime as dt
import re
from functools import lru_cache
from math import nan
from typing import NamedTuple

from viscometry.ingest.grid import Cell, cell_at, is_empty, quoted, shown
from viscometry.ingest.layout.parts import Block
from viscometry.ingest.meaning.cells import Numbers, is_lost
from viscometry.ingest.meaning.fields import CLOCK_FORMS, CLOCKS, HUNDREDTHS, MEASURED, Aside, Column, Columns, Standing
from viscometry.ingest.meaning.headings import interpret
from viscometry.ingest.remedies import Question, setting
from viscometry.lab.problems import Answer, InputError
from viscometry.lab.units import Unit, parse_unit, unit_like

LONGEST = 1e7  # s
_MOST_SPREAD = 1.2  # the ratio of the numbers in one cell, if they are to be repeats
# What parts the times in "402.1, 402.9", "402.1; 402.9" or "402.1/402.9"; also a line break, or several spaces.
_BETWEEN_TIMES = re.compile(r"(?:, +| ?[;/] ?|\n|(?<=\d) {2,})(?=\d)")


class TimingSource(NamedTuple):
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
    """Return the seconds in a column's unit of time, or 0. A heading such as "sec 1" counts as a unit."""
    unit = unit_like(column.unit or column.heading.strip("0123456789#_. "), "s")
    return unit.scale if unit and column.field in ("", "t") else 0.0


@lru_cache(maxsize=1024)
def _minutes_before_seconds(columns: Columns) -> tuple[int, ...]:
    """Return the places of the columns in minutes that are followed by one in seconds."""
    scales = list(map(_seconds_per, columns))
    return tuple(i for i in range(len(columns) - 1) if scales[i : i + 2] == [60, 1])


def with_pairs(columns: Columns, block: Block, numbers: Numbers) -> Columns:
    """Return the columns, marking each pair that together gives one time: minutes and seconds, or start and stop."""
    pairs = _minutes_before_seconds(columns)
    if not pairs and not any(column.field in CLOCKS or column.field == "seconds" for column in columns):
        return columns
    marked = list(columns)
    unpaired = [column for i, column in enumerate(columns) if i not in pairs and i - 1 not in pairs]
    has_other_times = any(column.field == "t" and _is_named(column) for column in unpaired)
    for i in pairs:
        minutes, seconds = columns[i : i + 2]
        if i + 2 < len(columns):
            _refuse_hundredths_as_time(columns[i + 2])
        if has_other_times and not _is_named(minutes):
            continue  # a minimum and a standard deviation
        if not _is_named(seconds) or (minutes.which == seconds.which and _look_like_parts(block, i, numbers)):
            if i > 0 and _seconds_per(columns[i - 1]) == 3600:
                raise _ambiguous(columns[i - 1], ": times in three columns are not read. Give minutes and seconds.")
            marked[i] = minutes._replace(field="t", unit="min", standing=Standing.STATED, mapped=True)
            marked[i + 1] = Column(seconds.heading, "seconds")
    for i, column in enumerate(columns):
        follows_a_pair = i > 0 and marked[i - 1].field == "seconds" and not marked[i - 1].unit
        if column.field == "seconds" and not follows_a_pair:
            raise _ambiguous(column, " must follow a column of minutes and one of seconds. Add it to the times.")
    return _with_clocks(marked)


def _ambiguous(column: Column, complaint: str) -> InputError:
    """Return the error whose message is a column's heading and then the complaint."""
    return InputError(f"{quoted(column.heading)}{complaint}", "ambiguous-column", about=[column.heading])


def _refuse_hundredths_as_time(column: Column) -> None:
    if column.field == "t" and interpret(column.heading).unit == HUNDREDTHS:
        raise _ambiguous(column, " holds hundredths, not a time. Remove its line from defaults.toml.")


def _look_like_parts(block: Block, i: int, numbers: Numbers) -> bool:
    """Tell whether column `i` and the next hold whole minutes and the seconds left, and not one time in two units."""
    has_broken_minutes = any(numbers.plain(cell) % 1 > 0 for cell in block.cells_of(i))
    return not has_broken_minutes and not any(numbers.plain(cell) >= 60 for cell in block.cells_of(i + 1))


def _with_clocks(columns: list[Column]) -> Columns:
    """Return the columns, keeping start and stop readings only if they pair up and no time or viscosity is named."""
    clocks = [i for i, column in enumerate(columns) if column.field in CLOCKS]
    has_readings = any(column.field in MEASURED and _is_named(column) for column in columns)
    fields = [columns[i].field for i in clocks]
    half = len(clocks) // 2
    are_paired = fields in (["start", "stop"] * half, ["start"] * half + ["stop"] * half)
    for i in clocks:
        if has_readings:
            columns[i] = columns[i].set_aside(Aside.CLOCK)
        elif not are_paired:
            columns[i] = Column(columns[i].heading)
    return tuple(columns)


def sources_of(columns: Columns) -> list[TimingSource]:
    """Return where each timing of a row comes from, from left to right."""
    sources: list[TimingSource] = []
    starts = iter([i for i, column in enumerate(columns) if column.field == "start"])
    for i, column in enumerate(columns):
        if column.field in ("t", "stop"):
            seconds = i + 1 if i + 1 < len(columns) and columns[i + 1].field == "seconds" else None
            partner = next(starts) if column.field == "stop" else seconds
            sources.append(TimingSource(i, column, parse_unit(column.unit or "s"), len(sources) + 1, partner))
    return sources


def are_possible_times(seconds: list[float]) -> bool:
    return min(seconds) > 0 and max(seconds) < LONGEST


def times_in(cells: list[Cell], source: TimingSource, columns: Columns, numbers: Numbers) -> list[float]:
    """Return a source's times in one row, in seconds: none if it is blank or lost, several if its cell lists them."""
    cell = cells[source.at]
    other = "" if source.partner is None else cell_at(cells, source.partner)
    if is_lost(cell) or is_lost(other) or is_empty([cell, other]):
        return []
    may_list_times = type(cell) is str and source.partner is None
    parts = _BETWEEN_TIMES.split(cell) if may_list_times else [cell]
    if len(parts) > 1:
        times = [_time(part, "", cells, source, columns, numbers) for part in parts]
        if max(times) > _MOST_SPREAD * min(times):
            raise InputError(f"{quoted(cell)} is not a time.", about=[cell])
        return times
    return [_time(cell, other, cells, source, columns, numbers)]


def _time(
    cell: Cell, other: Cell, cells: list[Cell], source: TimingSource, columns: Columns, numbers: Numbers
) -> float:
    """Return one time in seconds. `other` is the cell of the source's partner."""
    if source.partner is None:
        seconds = numbers.seconds(cell, source.unit, source.column.unit)
        written = quoted(cell)
    elif source.column.field == "stop":
        seconds = round(_clock(cell, source.column, numbers) - _clock(other, columns[source.partner], numbers), 6)
        written = f"{quoted(other)} to {quoted(cell)}"
    else:
        hundredths = None
        written = f"{quoted(cell)} min {quoted(other)} s"
        if source.partner + 1 < len(columns) and columns[source.partner + 1].unit == HUNDREDTHS:
            last = cell_at(cells, source.partner + 1)
            hundredths, written = numbers.plain(last), f"{written} {quoted(last)}"
        seconds = _from_parts(numbers.plain(cell), numbers.plain(other), hundredths)
    if not 0 < seconds < LONGEST:
        raise InputError(f"{written} is not a possible time.", about=[cell, other])
    return seconds


def _from_parts(minutes: float, seconds: float, hundredths: float | None) -> float:
    """Return the seconds that a stopwatch's parts add up to, or NaN if no stopwatch could show them."""
    if hundredths is not None:
        if not (seconds % 1 == 0 and hundredths % 1 == 0 and 0 <= hundredths < 100):
            return nan
        seconds += hundredths / 100
    if not (minutes % 1 == 0 and minutes >= 0 and 0 <= seconds < 60):
        return nan
    return round(60 * minutes + seconds, 6)


def _clock(cell: Cell, column: Column, numbers: Numbers) -> float:
    """Return a start or stop reading in seconds, from any fixed origin."""
    if isinstance(cell, dt.datetime):
        return (cell - dt.datetime(2000, 1, 1)).total_seconds()
    if not column.unit and (re.fullmatch(r"[1-9]\d?:\d\d", shown(cell)) or numbers.plain(cell) > 0):
        unit = "min:s" if ":" in shown(cell) else "s"
        finding = f"The start and stop readings, such as {quoted(cell)}, have no unit."
        answers = [Answer(unit, setting("units", unit, of="t"))]
        raise Question("missing-unit", finding, "In which unit are they?", answers, about=[cell])
    form = column.unit if ":" in column.unit else CLOCK_FORMS[0]
    return numbers.seconds(cell, parse_unit(column.unit or "s"), form)
