"""Which of the columns of times at one state are the repeats, and which are means, clocks or the same time again."""

import datetime as dt
import re
from statistics import fmean

from viscometry.ingest.grid import quoted, shown
from viscometry.ingest.meaning.fields import Aside, Column, Standing
from viscometry.ingest.reading.means import is_mean, stem
from viscometry.ingest.remedies import Question, ignore_column, read_column_as, setting
from viscometry.ingest.resolving.table import ResolvedTable
from viscometry.ingest.resolving.time_columns.like_times import gives_the_viscosity, may_be_times, times_agree
from viscometry.lab.problems import Answer, listed
from viscometry.lab.quantities import VISCOSITIES

# Relative differences between two columns:
_RESTATED = 0.002  # within which they are one timing in two units
_AGREEING = 0.02  # within which guessed timings confirm each other


def choose_timings(table: ResolvedTable, group: list[int]) -> None:
    """Of the columns of times at one state, keep the repeats and account for the rest."""
    columns = table.columns
    singles = [i for i in group if not columns[i].is_mean]
    if not singles:
        _use_a_mean(table, group)
        return
    named = [i for i in singles if columns[i].standing > Standing.GUESS]
    marked = [i for i in named if columns[i].which or columns[i].direction or columns[i].mapped]
    timings = marked or _without_clocks(table, named) or singles
    timings = _without_their_mean(table, _without_restated(table, timings))
    others = [i for i in group if i not in timings]
    for i in others:
        if columns[i].field == "t":
            _judge_other(table, i, timings)
    if not named:
        _ask_about_guesses(table, timings, has_a_mean=any(_is_the_mean(table, i, timings) for i in others))
    elif len(timings) == 1 and not marked:
        _refuse_time_of_day(table, timings[0])


def _without_clocks(table: ResolvedTable, places: list[int]) -> list[int]:
    """Return the columns of times, less those that look like times of day beside one that has a unit."""
    if not any(table.columns[i].unit for i in places):
        return places
    return [i for i in places if table.columns[i].unit or not _is_a_clock(table, i)]


def _is_a_clock(table: ResolvedTable, i: int) -> bool:
    """Tell whether every cell of a column could be a time of day, such as 14:05, 14:05:30 or 2:05 pm."""
    cells = table.cells(i)
    return bool(cells) and all(
        isinstance(cell, dt.time | dt.datetime) or re.fullmatch(r"\d\d?:\d\d(:\d\d)?( ?[ap]m)?", shown(cell).lower())
        for cell in cells
    )


def _is_the_mean(table: ResolvedTable, i: int, others: list[int]) -> bool:
    """Tell whether a column is the mean of others in most rows. An owner may have left an outlier out of a mean."""
    verdicts = []
    for value, *times in zip(table.seconds(i), *map(table.seconds, others), strict=True):
        times = [t for t in times if t > 0]
        if value > 0 and times:
            verdicts.append(is_mean(value, times) or abs(value - fmean(times)) < 1e-6)
    return sum(verdicts) > len(verdicts) / 2


def _use_a_mean(table: ResolvedTable, means: list[int]) -> None:
    """Use the first mean of a sheet that has no single timings, unless it may be the mean of viscosities."""
    first = table.columns[means[0]]
    is_of_times = first.unit or first.concepts & {"time", "t"}
    is_used = is_of_times or (table.places(*VISCOSITIES, "rho", "t") == means and not may_be_times(table))
    for i in means[1:]:
        table.set_aside(i, Aside.MEAN)
    if is_used:
        table.sheet.report(table.block.line, "assumed", f"{quoted(first.heading)} was taken as the time.")
    else:
        table.set_aside(means[0], Aside.MEAN)


def _without_restated(table: ResolvedTable, timings: list[int]) -> list[int]:
    """Return the timing columns, keeping one of any two that give the same timing, as in minutes and in seconds."""
    columns = table.columns
    kept: list[int] = []
    for i in timings:
        column = columns[i]
        rivals = [j for j in kept if _may_restate(column, columns[j])]
        twins = [j for j in rivals if columns[j].unit != column.unit and times_agree(table, i, j, _RESTATED)]
        if twins:
            twin = twins[0]
            is_in_minutes = "min" in columns[twin].unit and ":" not in columns[twin].unit
            coarser, finer = (twin, i) if is_in_minutes else (i, twin)
            table.set_aside(coarser, Aside.RESTATED)
            kept[kept.index(twin)] = finer
            continue
        if rivals and column.standing > Standing.GUESS:
            is_named_alike = not column.which or column.concepts == columns[rivals[0]].concepts
            if is_named_alike:
                raise _which_is_it(table, i, rivals[0], "ambiguous-column", both_ways=True)
        kept.append(i)
    return kept


def _may_restate(column: Column, earlier: Column) -> bool:
    """Tell whether a column claims the same repeat as an earlier one, under another heading."""
    is_the_same_repeat = (column.which, column.direction) == (earlier.which, earlier.direction)
    return is_the_same_repeat and column.heading not in ("", earlier.heading) and not column.mapped


def _without_their_mean(table: ResolvedTable, timings: list[int]) -> list[int]:
    """Return the timings, less a last or first one that has an odd heading and is the mean of the others."""
    if len(timings) <= 2:
        return timings
    stems = [stem(table.columns[i].heading) for i in timings]
    for i in (timings[-1], timings[0]):
        column = table.columns[i]
        others = [j for j in timings if j != i]
        is_odd = not column.heading or (stems.count(stem(column.heading)) == 1 and column.standing < Standing.STATED)
        if is_odd and not column.mapped and _is_the_mean(table, i, others):
            table.set_aside(i, Aside.MEAN)
            if len(table.cells(i)) < 3:  # in so few rows, a repeat may equal the mean by chance
                table.questions.append(_which_is_it(table, i, others[0], "passed-over-line"))
            return others
    return timings


def _judge_other(table: ResolvedTable, i: int, timings: list[int]) -> None:
    """Account for a column of times that is not plainly one of the repeats."""
    column = table.columns[i]
    is_near = times_agree(table, i, timings[0])
    if column.is_mean or _is_the_mean(table, i, timings) or not table.cells(i):
        table.set_aside(i, Aside.MEAN)
    elif "corrected" in column.concepts or (column.unit == "min" and not is_near):
        table.set_aside(i, Aside.DERIVED)
    elif _is_a_clock(table, i) and not is_near:
        table.set_aside(i, Aside.CLOCK)
    elif column.standing == Standing.STATED and "t" in column.concepts and not (is_near or column.unit):
        raise _which_is_it(table, i, timings[0], "ambiguous-column")
    else:
        if is_near:
            table.questions.append(_which_is_it(table, i, timings[0], "passed-over-line"))
        table.leave_unused(i)


def _which_is_it(table: ResolvedTable, i: int, beside: int, code: str, both_ways: bool = False) -> Question:
    """Return the question of what a column beside a timing is. With `both_ways`, either may be left out."""
    heading = table.columns[i].heading
    other = table.columns[beside].heading
    answers = [ignore_column(heading), read_column_as(heading, "t", "One more timing")] if heading else []
    if both_ways:
        answers.append(ignore_column(other, f"The timing; leave out {quoted(other)}"))
    elif code == "ambiguous-column":
        answers.append(read_column_as(heading, "T [°C]", "The temperature in °C"))
    name = quoted(heading) if heading else f"Column {i + 1}, which has no heading,"
    finding = f"{name} beside {quoted(other)} may be one more repeat, a mean or something else, and was not used."
    return Question(code, finding, f"What is {name}?", answers, about=[heading, other])


def _ask_about_guesses(table: ResolvedTable, timings: list[int], has_a_mean: bool) -> None:
    """Ask whether columns that no known word names are times, unless the sheet itself confirms it."""
    first = timings[0]
    agree = len(timings) > 1 and all(times_agree(table, i, first, _AGREEING) for i in timings)
    are_repeats_with_a_unit = table.columns[first].unit and (agree or has_a_mean)
    if gives_the_viscosity(table, first) or are_repeats_with_a_unit or "corrected" in table.columns[first].concepts:
        for i in timings:
            table.change(i, standing=Standing.INFERRED)
        return
    headings = [table.columns[i].heading for i in timings]
    answers = [
        Answer(text, "\n".join(setting("columns", target, of=heading) for heading in headings))
        for text, target in (("Yes", "t"), ("No", "ignore"))
    ]
    names = listed(map(quoted, headings))
    finding = f"No word that is known says so, but the times were taken from {names}."
    table.questions.append(
        Question("guessed", finding, f"Are the flow or fall times under {names}?", answers, about=headings)
    )


def _refuse_time_of_day(table: ResolvedTable, i: int) -> None:
    """Raise a question if a bare "Time" beside dates or viscosities may be the time of day."""
    column = table.columns[i]
    if column.concepts != {"time"} or column.unit:
        return
    if _is_a_clock(table, i) and table.places("date", *VISCOSITIES) and not gives_the_viscosity(table, i):
        heading = column.heading
        answers = [ignore_column(heading, "The time of day"), read_column_as(heading, "t", "The flow or fall time")]
        finding = f"{quoted(heading)} may be the time of day."
        raise Question("ambiguous-column", finding, f"What is {quoted(heading)}?", answers, about=[heading])
