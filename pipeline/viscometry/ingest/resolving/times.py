"""Which columns are timings, which only restate them, and how a stopwatch's three parts are meant."""

import datetime as dt
import re
from collections import defaultdict
from statistics import fmean, median

from viscometry.ingest.grid import Cell, cell_at, quoted, shown
from viscometry.ingest.lab_names import instrument_called
from viscometry.ingest.meaning.cells import three_parts
from viscometry.ingest.meaning.fields import (
    CLOCK_FORMS,
    CLOCKS,
    MEASURED,
    UNUSED,
    VISCOSITIES,
    Aside,
    Column,
    Standing,
    Statement,
)
from viscometry.ingest.meaning.statements import instruments_named
from viscometry.ingest.reading.means import is_mean, stem
from viscometry.ingest.reading.timings import with_pairs
from viscometry.ingest.remedies import Question, ignore_column, read_column_as, setting
from viscometry.ingest.resolving.table import Table
from viscometry.lab.problems import Answer, listed
from viscometry.lab.units import unit_like

_SHORTEST_GUESSED = 20  # s; smaller numbers that nothing names are more likely viscosities or densities
_ROMAN = {"IV": 4, "V": 5, "VI": 6}
_LIKE_A_REPEAT = 0.05
_CONFIRMED = 0.005  # how nearly the sheet's own viscosity must equal a constant times the time


def resolve_times(table: Table) -> None:
    """Leave the field t on the columns that are timings, and on no others."""
    if are_plainly_numbered(table):
        return
    _set_aside_counts(table)
    _resolve_grid(table)
    _resolve_capitals(table)
    table.columns = list(with_pairs(tuple(table.columns), table.block, table.sheet.numbers))
    _adopt_short_headings(table)
    _adopt_unnamed(table)
    _take_instruments_from_headings(table)
    groups = defaultdict(list)
    for i in table.places("t"):
        groups[frozenset(state.said for state in table.columns[i].states), table.columns[i].title].append(i)
    for group in groups.values():
        _choose_timings(table, group)
    _ask_about_high_numbers(table)


def are_plainly_numbered(table: Table) -> bool:
    """The usual case, kept quick: t1, t2 and so on in seconds, and no column that might be another."""
    times = [column for column in table.columns if column.field == "t"]
    is_plain = all(column.standing == Standing.STATED and column.unit in ("", "s") for column in times)
    is_numbered = [column.which for column in times] == [str(n + 1) for n in range(len(times))]
    may_go_on = any(column.heading in _ROMAN for column in table.columns)
    has_others = may_go_on or bool(table.places("", "value", "seconds", *CLOCKS))
    return bool(times) and is_plain and is_numbered and not has_others


def _set_aside_counts(table: Table) -> None:
    """Set aside a column such as "Drop" that has no unit and only counts 1, 2, 3."""
    for i in table.places("t"):
        column, numbers = table.columns[i], table.numbers(i)
        counts = all(number in (1, before + 1) for before, number in zip([0, *numbers], numbers, strict=False))
        if len(numbers) > 1 and counts and not (column.unit or column.mapped):
            table.set_aside(i, Aside.INDEX)


def _named_readings(table: Table) -> list[int]:
    return [
        i
        for i in table.places(*MEASURED, *CLOCKS)
        if table.columns[i].standing > Standing.GUESS and not table.columns[i].is_mean
    ]


def _resolve_grid(table: Table) -> None:
    """The cells of a grid that does not say what they are may be times."""
    places = table.places("value")
    if not places or table.sheet.densities_only:
        return
    if _named_readings(table):
        for i in places:
            states = table.columns[i].states
            if not table.cells(i):  # "T = 25 °C" at the end of a header is a statement that shares its line
                where = Statement(Column(""), "", Standing.INFERRED, table.columns[i].heading, table.block.left + i)
                where = where._replace(line=table.block.line, section=table.block.section)
                table.statements += [where._replace(column=s.column, value=s.value) for s in states if not s.line]
            table.leave_unused(i)
        return
    answers = [
        Answer(text, setting("values", cells))
        for text, cells in (
            ("Times in s", "t [s]"),
            ("Viscosities in mPa s", "viscosity [mPa s]"),
            ("Viscosities in mm2/s", "viscosity [mm2/s]"),
        )
    ]
    finding, question = "Nothing says what the numbers of the grid are", "What are they?"
    if any(0 < number < _SHORTEST_GUESSED for i in places for number in table.numbers(i)):
        raise Question("ambiguous-column", f"{finding}.", question, answers)
    table.questions.append(Question("guessed", f"{finding}, so they were taken as times in s.", question, answers))
    for i in places:
        table.change(i, field="t", standing=Standing.STATED)


def _resolve_capitals(table: Table) -> None:
    """In a header in capitals, a bare T beside the temperature is the time."""
    bare = [
        i for i in table.places("T") if table.columns[i].concepts == {"t", "capital T"} and not table.columns[i].unit
    ]
    if len(bare) < len(table.places("T")) and not table.places(*MEASURED, *CLOCKS):
        for i in bare:
            table.change(i, field="t")


def _take_instruments_from_headings(table: Table) -> None:
    """The times under "t UB-2 [s]" are those of that instrument."""
    for i in table.places("t"):
        column = table.columns[i]
        is_a_name = bool(instrument_called(table.lab, column.heading))
        if not is_a_name and (column.standing == Standing.STATED or not column.concepts & {"t", "time"}):
            continue
        if len(named := instruments_named(column.heading, table.lab)) == 1:
            standing = column.standing if is_a_name else Standing.INFERRED
            table.change(i, states=(*column.states, named[0]), standing=standing, which="")


def _are_alike(first: list[float], second: list[float], within: float) -> bool:
    """Tell whether two columns agree in most of the rows that have both."""
    gaps = [abs(a / b - 1) for a, b in zip(first, second, strict=True) if a > 0 and b > 0]
    return bool(gaps) and median(gaps) <= within


def may_be_times(table: Table) -> list[int]:
    """Return the columns that are not understood and hold numbers that could be times."""
    places = []
    for i in table.places(""):
        column, times = table.columns[i], [t for t in table.seconds(i) if t > 0]
        is_in_another_unit = column.unit and not unit_like(column.unit, "s")
        counts_rows = all(t % 1 == 0 for t in times) and not i and len(table.columns) > 1
        if times and table.is_numeric(i) and not (is_in_another_unit or counts_rows or column.concepts - {"repeat"}):
            places.append(i)
    return places


def _adopt_short_headings(table: Table) -> None:
    """Take for a timing a column such as "IV" that goes on from the timings and is like them, whatever it may mean."""
    for i in range(1, len(table.columns)):
        column, before = table.columns[i], table.columns[i - 1]
        is_short = 0 < len(column.heading) < 4 and column.heading.lower() not in ("max", "min", "sum")
        if column.field not in UNUSED or column.mapped or not is_short or before.field != "t" or before.is_mean:
            continue
        if _are_alike(table.seconds(i), table.seconds(i - 1), _CONFIRMED):
            counts_on = before.which.isdigit() and _ROMAN.get(column.heading) == int(before.which) + 1
            which, standing = (str(_ROMAN[column.heading]), before.standing) if counts_on else ("", Standing.GUESS)
            table.columns[i] = before._replace(heading=column.heading, which=which, standing=standing)


def _adopt_unnamed(table: Table) -> None:
    """Take for times the unnamed columns that follow a heading of times, or that the sheet's arithmetic confirms."""
    for i in may_be_times(table):
        before = table.columns[i - 1]
        if i and before.field == "t" and not table.columns[i].heading and not before.is_mean:
            if _are_alike(table.seconds(i), table.seconds(i - 1), _LIKE_A_REPEAT):
                table.columns[i] = before._replace(heading="", standing=Standing.INFERRED)
        elif any(_are_alike(table.seconds(i), table.seconds(j), _LIKE_A_REPEAT) for j in table.places("t")):
            table.change(i, field="t", standing=Standing.GUESS)
    if table.places("t", "stop") or not table.places(*VISCOSITIES):
        return
    candidates = [i for i in may_be_times(table) if min(t for t in table.seconds(i) if t > 0) >= _SHORTEST_GUESSED]
    for i in candidates:
        has_a_twin = any(_are_alike(table.seconds(i), table.seconds(j), 0.01) for j in candidates if j != i)
        is_a_viscosity = any(_are_alike(table.numbers(i), table.numbers(j), 0.2) for j in table.places(*VISCOSITIES))
        if not is_a_viscosity and (has_a_twin or _gives_the_viscosity(table, i)):
            table.change(i, field="t", standing=Standing.GUESS)
    if not table.places("t"):
        for i in candidates:
            _ask_if_times(table, i)


def _ask_if_times(table: Table, i: int) -> None:
    """Ask about an unknown column beside typed viscosities, if it goes up and down with them as a time would."""
    heading, [j, *_] = table.columns[i].heading, table.places(*VISCOSITIES)
    pairs = [(t, typed) for t, typed in zip(table.seconds(i), table.numbers(j), strict=True) if t > 0 and typed > 0]
    if not pairs or not heading:
        return
    ratios, viscosities = [typed / t for t, typed in pairs], [typed for _, typed in pairs]
    spread_of_ratios, spread = max(ratios) / min(ratios) - 1, max(viscosities) / min(viscosities) - 1
    is_proportional = spread_of_ratios < spread / 3
    if is_proportional or (spread < _LIKE_A_REPEAT and table.gives("instrument")):
        answers = [read_column_as(heading, "t [s]", "Times in s"), ignore_column(heading)]
        finding = f"{quoted(heading)} may hold times. It was not used, so the viscosities are as they were typed."
        table.questions.append(Question("passed-over-line", finding, f"What is {quoted(heading)}?", answers))


def _gives_the_viscosity(table: Table, i: int) -> bool:
    """Tell whether the sheet's own kinematic viscosities are this column times one of the lab's constants."""
    constants = [constant for instrument in table.lab.instruments.values() for constant in instrument.constants]
    for j in table.places("nu"):
        unit = unit_like(table.columns[j].unit, "m^2/s")
        pairs = zip(table.numbers(j), table.seconds(i), strict=True)
        ratios = [nu * unit.scale / t for nu, t in pairs if nu > 0 and t > 0] if unit else []
        if len(ratios) > 1 and all(any(abs(ratio / k - 1) < _CONFIRMED for k in constants) for ratio in ratios):
            return True
    return False


def _is_the_mean(table: Table, i: int, others: list[int]) -> bool:
    """Tell whether a column is the mean of others in most rows. An owner may have left an outlier out of a mean."""
    verdicts = []
    for value, *times in zip(table.seconds(i), *map(table.seconds, others), strict=True):
        times = [t for t in times if t > 0]
        if value > 0 and times:
            verdicts.append(is_mean(value, times) or abs(value - fmean(times)) < 1e-6)
    return sum(verdicts) > len(verdicts) / 2


def _is_a_clock(table: Table, i: int) -> bool:
    cells = table.cells(i)
    return bool(cells) and all(
        isinstance(cell, dt.time | dt.datetime) or re.fullmatch(r"\d\d?:\d\d(:\d\d)?( ?[ap]m)?", shown(cell).lower())
        for cell in cells
    )


def _choose_timings(table: Table, group: list[int]) -> None:
    """Of the columns of times at one state, keep the repeats and account for the rest."""
    columns = table.columns
    named = [i for i in group if columns[i].standing > Standing.GUESS and not columns[i].is_mean]
    guessed = [i for i in group if i not in named and not columns[i].is_mean]
    marked = [i for i in named if columns[i].which or columns[i].direction or columns[i].mapped]
    with_a_unit = [i for i in named if columns[i].unit] if len(named) > 1 else []
    timings = marked or [i for i in named if i in with_a_unit or not (with_a_unit and _is_a_clock(table, i))] or guessed
    if not timings:
        _use_a_mean(table, group)
        return
    timings = _without_restated(table, timings)
    for i in group:
        if i not in timings and columns[i].field == "t":
            _judge_other(table, i, timings)
    if not named:
        _ask_about_guesses(
            table, timings, has_a_mean=any(_is_the_mean(table, i, timings) for i in group if i not in timings)
        )
    elif len(timings) == 1 and columns[timings[0]].concepts == {"time"} and not (columns[timings[0]].unit or marked):
        _refuse_time_of_day(table, timings[0])


def _use_a_mean(table: Table, means: list[int]) -> None:
    """A mean counts where the sheet has no single timings, unless it may be the mean of viscosities."""
    first = table.columns[means[0]]
    is_of_times = first.unit or first.concepts & {"time", "t"}
    is_used = is_of_times or (table.places(*VISCOSITIES, "rho", "t") == means and not may_be_times(table))
    for i in means[1:] if is_used else means:
        table.set_aside(i, Aside.MEAN)
    if is_used:
        table.sheet.report(table.block.line, "assumed", f"{quoted(first.heading)} was taken as the time.")


def _without_restated(table: Table, timings: list[int]) -> list[int]:
    """Drop a timing that stands twice, as in minutes and in seconds, and one with an odd heading that is their mean."""
    kept: list[int] = []
    for i in timings:
        column = table.columns[i]
        twins = [
            j for j in kept if table.columns[j].which == column.which and table.columns[j].heading != column.heading
        ]
        twins = [
            j for j in twins if table.columns[j].direction == column.direction and column.heading and not column.mapped
        ]
        twin = next(
            (
                j
                for j in twins
                if _are_alike(table.seconds(i), table.seconds(j), 0.002) and table.columns[j].unit != column.unit
            ),
            None,
        )
        if twin is not None:
            coarser, finer = (
                (i, twin) if "min" not in table.columns[twin].unit or ":" in table.columns[twin].unit else (twin, i)
            )
            table.set_aside(coarser, Aside.RESTATED)
            kept[kept.index(twin)] = finer
        elif (
            twins
            and (not column.which or column.concepts == table.columns[twins[0]].concepts)
            and column.standing > Standing.GUESS
        ):
            raise _which_is_it(table, i, twins[0], "ambiguous-column", both_ways=True)
        else:
            kept.append(i)
    stems = [stem(table.columns[i].heading) for i in kept]
    for i in kept[-1:] + kept[:1] if len(kept) > 2 else ():
        column, others = table.columns[i], [j for j in kept if j != i]
        is_odd = not column.heading or (stems.count(stem(column.heading)) == 1 and column.standing < Standing.STATED)
        if is_odd and not column.mapped and _is_the_mean(table, i, others):
            table.set_aside(i, Aside.MEAN)
            if len(table.cells(i)) < 3:  # in so few rows, a repeat may equal the mean by chance
                table.questions.append(_which_is_it(table, i, others[0], "passed-over-line"))
            return others
    return kept


def _judge_other(table: Table, i: int, timings: list[int]) -> None:
    """Account for a column of times that is not plainly one of the repeats."""
    column = table.columns[i]
    is_near = _are_alike(table.seconds(i), table.seconds(timings[0]), _LIKE_A_REPEAT)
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


def _which_is_it(table: Table, i: int, beside: int, code: str, both_ways: bool = False) -> Question:
    heading, other = table.columns[i].heading, table.columns[beside].heading
    answers = [ignore_column(heading), read_column_as(heading, "t", "One more timing")] if heading else []
    if both_ways:
        answers.append(ignore_column(other, f"The timing; leave out {quoted(other)}"))
    elif code == "ambiguous-column":
        answers.append(read_column_as(heading, "T [°C]", "The temperature in °C"))
    name = quoted(heading) if heading else f"Column {i + 1}, which has no heading,"
    finding = f"{name} beside {quoted(other)} may be one more repeat, a mean or something else, and was not used."
    return Question(code, finding, f"What is {name}?", answers)


def _ask_about_guesses(table: Table, timings: list[int], has_a_mean: bool) -> None:
    """Columns that no known word names are times without a question only if the sheet itself confirms it."""
    first = timings[0]
    agree = len(timings) > 1 and all(_are_alike(table.seconds(i), table.seconds(first), 0.02) for i in timings)
    is_confirmed = _gives_the_viscosity(table, first) or (agree and bool(table.columns[first].unit))
    if is_confirmed or (has_a_mean and table.columns[first].unit) or "corrected" in table.columns[first].concepts:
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
    table.questions.append(Question("guessed", finding, f"Are the flow or fall times under {names}?", answers))


def _refuse_time_of_day(table: Table, i: int) -> None:
    if _is_a_clock(table, i) and table.places("date", *VISCOSITIES) and not _gives_the_viscosity(table, i):
        heading = table.columns[i].heading
        answers = [ignore_column(heading, "The time of day"), read_column_as(heading, "t", "The flow or fall time")]
        raise Question(
            "ambiguous-column", f"{quoted(heading)} may be the time of day.", f"What is {quoted(heading)}?", answers
        )


def _ask_about_high_numbers(table: Table) -> None:
    """t25 and t40 are hardly the 25th and the 40th repeat."""
    times = [table.columns[i] for i in table.places("t")]
    numbered = [column for column in times if column.which.isdigit() and not (column.states or column.mapped)]
    numbers = sorted({int(column.which) for column in numbered})
    if numbers and numbers[0] >= 10 and numbers[-1] - numbers[0] >= len(numbers):
        as_states = (setting("columns", f"t at {c.which} °C [{c.unit or 's'}]", of=c.heading) for c in numbered)
        as_repeats = (setting("columns", "t", of=column.heading) for column in numbered)
        answers = [Answer("A temperature in °C", "\n".join(as_states)), Answer("A repeat", "\n".join(as_repeats))]
        heading = quoted(numbered[0].heading)
        raise Question(
            "ambiguous-column",
            f"The number in {heading} may be a temperature.",
            f"What is the number in {heading}?",
            answers,
        )


def resolve_stopwatch_form(table: Table) -> None:
    """Decide from all the times of a table whether 00:41:27 is 41 minutes or 41.27 s, and rewrite such cells."""
    places = table.places("t", "t_blank")
    cells = {
        cell
        for _, row in table.rows
        for cell in row
        if type(cell) is not float and (type(cell) is not str or ":" in cell)
    }
    if not cells:
        return
    cells &= {cell_at(row, i) for _, row in table.rows for i in places}
    parts = {cell: three for cell in cells if (three := three_parts(cell))}
    whole = {cell: three for cell, three in parts.items() if three[2] % 1 == 0}
    units = " ".join(table.columns[i].unit for i in places)
    if not whole or re.search(r"\bh+:", units):
        return
    long = {cell: three for cell, three in whole.items() if three[0]}
    has_a_body = any(instrument.has_body for instrument in table.instruments())
    # Under 20 "minutes", the other reading is too short for a capillary.
    could_be_seconds = len(whole) == len(parts) and max(three[1] for three in whole.values()) >= (
        5 if has_a_body else 20
    )
    is_proved = any(three[2] >= 60 for three in whole.values())
    if is_proved or CLOCK_FORMS[1] in units:
        typed_as_text = {cell: three for cell, three in whole.items() if type(cell) is str}
        _rewrite_as_hundredths(table, places, whole if could_be_seconds or long == whole else long | typed_as_text)
    elif ":" in units:  # the heading says minutes and seconds, and Excel took 3:36 for hours and minutes
        _rewrite_as_hundredths(table, places, long)
    elif long or could_be_seconds:
        _ask_about_form(table, whole if could_be_seconds else long, has_a_body)


def _rewrite_as_hundredths(table: Table, places: list[int], cells: dict[Cell, tuple[int, int, float]]) -> None:
    seconds = {cell: f"{60 * a + b + c / 100:.2f} s" for cell, (a, b, c) in cells.items() if b < 60}
    table.rows = [
        (n, [seconds.get(cell, cell) if i in places else cell for i, cell in enumerate(row)]) for n, row in table.rows
    ]
    for i in places:
        table.change(i, unit="s" if CLOCK_FORMS[1] == table.columns[i].unit else table.columns[i].unit)


def _ask_about_form(table: Table, cells: dict[Cell, tuple[int, int, float]], has_a_body: bool) -> None:
    """Excel's own times, and those too short to be seconds in most instruments, are read as hours meanwhile."""
    meanings = zip(("Hours:minutes:seconds", "Minutes:seconds:hundredths"), CLOCK_FORMS, strict=True)
    answers = [Answer(text, setting("units", form, of="t")) for text, form in meanings]
    question, example = "How are the times written?", quoted(min(cells, key=str))
    is_short = has_a_body and max(60 * first + second for first, second, _ in cells.values()) < 20
    is_excels = all(type(cell) is not str for cell in cells) and any(c or not a for a, _, c in cells.values())
    if is_short or is_excels:
        finding = f"Times such as {example} were read as hours:minutes:seconds, not as minutes:seconds:hundredths."
        table.questions.append(Question("guessed", finding, question, answers))
    else:
        finding = (
            f"Times such as {example} could be hours:minutes:seconds or minutes:seconds:hundredths, and were not used."
        )
        table.unclear_times = dict.fromkeys(cells, Question("bad-row", finding, question, answers))
