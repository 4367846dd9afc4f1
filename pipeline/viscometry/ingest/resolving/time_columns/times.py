"""Which columns hold times, whatever their headings say."""

from collections import defaultdict
from collections.abc import Sequence

from viscometry.ingest.grid import quoted
from viscometry.ingest.lab_names import instrument_called
from viscometry.ingest.meaning.fields import CLOCKS, LIKE_A_REPEAT, MEASURED, UNUSED, Aside, Column, Standing, Statement
from viscometry.ingest.meaning.prose.statements import instruments_named
from viscometry.ingest.reading.timings import with_pairs
from viscometry.ingest.remedies import Question, ignore_column, read_column_as, setting
from viscometry.ingest.resolving.table import ResolvedTable, positive_pairs, states_of
from viscometry.ingest.resolving.time_columns.like_times import (
    are_alike,
    gives_the_viscosity,
    may_be_times,
    times_agree,
)
from viscometry.ingest.resolving.time_columns.timings import choose_timings
from viscometry.lab.problems import Answer
from viscometry.lab.quantities import VISCOSITIES

_SHORTEST_GUESSED = 20  # s; smaller numbers that nothing names are more likely viscosities or densities
_ROMAN = {"IV": 4, "V": 5, "VI": 6}
_LONGEST_SHORT_HEADING = 3  # characters
_LOWEST_LIKELY_TEMPERATURE = 10  # as the number in a heading such as t25
# Relative differences between two columns:
_CONTINUED = 0.005  # within which a short heading goes on from the timings before it
_TWINS = 0.01  # within which two unknown columns are repeats of each other
_LIKE_A_VISCOSITY = 0.2  # within which an unknown column is one more viscosity


def resolve_times(table: ResolvedTable) -> None:
    """Leave the field t on the columns that are timings, and on no others."""
    if are_plainly_numbered(table.columns):
        return
    _set_aside_counts(table)
    _resolve_grid(table)
    _resolve_capitals(table)
    table.columns = list(with_pairs(tuple(table.columns), table.block, table.sheet.numbers))
    _adopt_short_headings(table)
    _adopt_unnamed(table)
    _find_times_beside_viscosities(table)
    _take_instruments_from_headings(table)
    groups = defaultdict(list)
    for i in table.places("t"):
        groups[states_of(table.columns[i]), table.columns[i].title].append(i)
    for group in groups.values():
        choose_timings(table, group)
    _ask_about_high_numbers(table)


def are_plainly_numbered(columns: Sequence[Column]) -> bool:
    """Tell whether the times are t1, t2 and so on in seconds, and no other may be one: the usual, quick case."""
    times = [column for column in columns if column.field == "t"]
    is_plain = all(column.standing == Standing.STATED and column.unit in ("", "s") for column in times)
    is_numbered = [column.which for column in times] == [str(i + 1) for i in range(len(times))]
    may_go_on = any(column.heading in _ROMAN for column in columns)
    has_others = may_go_on or any(column.field in ("", "value", "seconds", *CLOCKS) for column in columns)
    return bool(times) and is_plain and is_numbered and not has_others


def _set_aside_counts(table: ResolvedTable) -> None:
    """Set aside a column such as "Drop" that has no unit and only counts 1, 2, 3."""
    for i in table.places("t"):
        column = table.columns[i]
        numbers = table.numbers(i)
        only_counts = all(number in (1, before + 1) for before, number in zip([0, *numbers], numbers, strict=False))
        if len(numbers) > 1 and only_counts and not (column.unit or column.mapped):
            table.set_aside(i, Aside.INDEX)


def _has_named_readings(table: ResolvedTable) -> bool:
    """Tell whether a heading plainly names single times, clock readings or viscosities."""
    readings = [table.columns[i] for i in table.places(*MEASURED, *CLOCKS)]
    return any(column.standing > Standing.GUESS and not column.is_mean for column in readings)


def _resolve_grid(table: ResolvedTable) -> None:
    """Take the cells of a grid that does not say what they are for times, unless other columns hold the readings."""
    places = table.places("value")
    if not places or table.sheet.densities_only:
        return
    if _has_named_readings(table):
        for i in places:
            if not table.cells(i):
                _read_heading_as_statement(table, i)
            table.leave_unused(i)
        return
    answers = [
        Answer("Times in s", setting("values", "t [s]")),
        Answer("Viscosities in mPa s", setting("values", "viscosity [mPa s]")),
        Answer("Viscosities in mm2/s", setting("values", "viscosity [mm2/s]")),
    ]
    finding = "Nothing says what the numbers of the grid are"
    question = "What are they?"
    if any(0 < number < _SHORTEST_GUESSED for i in places for number in table.numbers(i)):
        raise Question("ambiguous-column", f"{finding}.", question, answers)
    table.questions.append(Question("guessed", f"{finding}, so they were taken as times in s.", question, answers))
    for i in places:
        table.change(i, field="t", standing=Standing.STATED)


def _read_heading_as_statement(table: ResolvedTable, i: int) -> None:
    """Take "T = 25 °C" over an empty column for a statement that only shares the header's line."""
    column = table.columns[i]
    block = table.block
    for state in column.states:
        if not state.line:
            statement = Statement(state.column, state.value, Standing.INFERRED, column.heading)
            table.statements.append(statement._replace(at=block.left + i, line=block.line, section=block.section))


def _resolve_capitals(table: ResolvedTable) -> None:
    """Take a bare T beside the temperature for the time, as it is in a header in capitals."""
    bare = [
        i for i in table.places("T") if table.columns[i].concepts == {"t", "capital T"} and not table.columns[i].unit
    ]
    if len(bare) < len(table.places("T")) and not table.places(*MEASURED, *CLOCKS):
        for i in bare:
            table.change(i, field="t")


def _take_instruments_from_headings(table: ResolvedTable) -> None:
    """Give the times under a heading such as "t UB-2 [s]" to that instrument."""
    for i in table.places("t"):
        column = table.columns[i]
        is_a_name = bool(instrument_called(table.lab, column.heading))
        if not is_a_name and (column.standing == Standing.STATED or not column.concepts & {"t", "time"}):
            continue
        if len(named := instruments_named(column.heading, table.lab)) == 1:
            standing = column.standing if is_a_name else Standing.INFERRED
            table.change(i, states=(*column.states, named[0]), standing=standing, which="")


def _follows_a_timing(table: ResolvedTable, i: int) -> bool:
    return i > 0 and table.columns[i - 1].field == "t" and not table.columns[i - 1].is_mean


def _adopt_short_headings(table: ResolvedTable) -> None:
    """Take a column with a short heading such as "IV" for a timing, if it follows a timing and has similar values."""
    for i in table.places(*UNUSED):
        heading = table.columns[i].heading
        is_short = 0 < len(heading) <= _LONGEST_SHORT_HEADING and heading.lower() not in ("max", "min", "sum")
        if table.columns[i].mapped or not is_short:
            continue
        if _follows_a_timing(table, i) and times_agree(table, i, i - 1, _CONTINUED):
            before = table.columns[i - 1]
            if before.which.isdigit() and _ROMAN.get(heading) == int(before.which) + 1:
                table.columns[i] = before._replace(heading=heading, which=str(_ROMAN[heading]))
            else:
                table.columns[i] = before._replace(heading=heading, which="", standing=Standing.GUESS)


def _adopt_unnamed(table: ResolvedTable) -> None:
    """Take for times the unknown columns that are like the timings."""
    for i in may_be_times(table):
        if _follows_a_timing(table, i) and not table.columns[i].heading:
            if times_agree(table, i, i - 1):
                table.columns[i] = table.columns[i - 1]._replace(heading="", standing=Standing.INFERRED)
        elif any(times_agree(table, i, j) for j in table.places("t")):
            table.change(i, field="t", standing=Standing.GUESS)


def _find_times_beside_viscosities(table: ResolvedTable) -> None:
    """In a table with viscosities and no times, find unknown columns that hold times.

    A column counts if another unknown one agrees with it, or if it times one of the lab's constants gives the
    viscosity. If none counts, the candidates may be asked about.
    """
    viscosities = table.places(*VISCOSITIES)
    if table.places("t", "stop") or not viscosities:
        return
    candidates = [i for i in may_be_times(table) if min(t for t in table.seconds(i) if t > 0) >= _SHORTEST_GUESSED]
    for i in candidates:
        has_a_twin = any(times_agree(table, i, j, _TWINS) for j in candidates if j != i)
        is_a_viscosity = any(are_alike(table.numbers(i), table.numbers(j), _LIKE_A_VISCOSITY) for j in viscosities)
        if not is_a_viscosity and (has_a_twin or gives_the_viscosity(table, i)):
            table.change(i, field="t", standing=Standing.GUESS)
    if not table.places("t"):
        for i in candidates:
            _ask_if_times(table, i)


def _ask_if_times(table: ResolvedTable, i: int) -> None:
    """Ask about an unknown column beside typed viscosities, if it goes up and down with them as a time would."""
    heading = table.columns[i].heading
    pairs = positive_pairs(table.seconds(i), table.numbers(table.places(*VISCOSITIES)[0]))
    if not pairs or not heading:
        return
    ratios = [typed / t for t, typed in pairs]
    viscosities = [typed for _, typed in pairs]
    spread_of_ratios = max(ratios) / min(ratios) - 1
    spread = max(viscosities) / min(viscosities) - 1
    is_proportional = spread_of_ratios < spread / 3  # the times account for most of the spread
    if is_proportional or (spread < LIKE_A_REPEAT and table.gives("instrument")):
        answers = [read_column_as(heading, "t [s]", "Times in s"), ignore_column(heading)]
        finding = f"{quoted(heading)} may hold times. It was not used, so the viscosities are as they were typed."
        table.questions.append(
            Question("passed-over-line", finding, f"What is {quoted(heading)}?", answers, about=[heading])
        )


def _ask_about_high_numbers(table: ResolvedTable) -> None:
    """Raise a question about headings such as t25 and t40, which are hardly the 25th and the 40th repeat."""
    times = [table.columns[i] for i in table.places("t")]
    numbered = [column for column in times if column.which.isdigit() and not (column.states or column.mapped)]
    numbers = sorted({int(column.which) for column in numbered})
    if not numbers or numbers[0] < _LOWEST_LIKELY_TEMPERATURE:
        return
    are_consecutive = numbers[-1] - numbers[0] < len(numbers)
    if are_consecutive:
        return
    as_states = []
    as_repeats = []
    for column in numbered:
        as_states.append(setting("columns", f"t at {column.which} °C [{column.unit or 's'}]", of=column.heading))
        as_repeats.append(setting("columns", "t", of=column.heading))
    answers = [Answer("A temperature in °C", "\n".join(as_states)), Answer("A repeat", "\n".join(as_repeats))]
    heading = quoted(numbered[0].heading)
    finding = f"The number in {heading} may be a temperature."
    raise Question(
        "ambiguous-column", finding, f"What is the number in {heading}?", answers, about=[numbered[0].heading]
    )
