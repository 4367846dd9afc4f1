"""Which times of a table are those of the pure solvent."""

from viscometry.ingest.grid import quoted
from viscometry.ingest.meaning.fields import Aside, Standing
from viscometry.ingest.remedies import Question, ignore_column, read_column_as
from viscometry.ingest.resolving.table import ResolvedTable, positive_pairs

_AS_A_REPEAT = 0.005  # the relative difference from the first timing within which t0 may be one more


def resolve_blank_times(table: ResolvedTable) -> None:
    """Take "t water" beside the solutions' times for the blank's. A blank's single times count before their mean."""
    for i in _times_of_a_compound(table):
        table.change(i, field="t_blank", states=())
    places = table.places("t_blank")
    for i in places:
        if table.columns[i].is_mean and not all(table.columns[j].is_mean for j in places):
            table.set_aside(i, Aside.MEAN)
        elif _follows_the_timings(table, i):
            raise _repeat_or_blank(table, i)
    stated = table.stated("t_blank", at_least=Standing.GUESS)
    single = [statement for statement in stated if not statement.column.is_mean] or stated
    table.drop(stated)
    for number, statement in enumerate(single):
        table.statements.append(
            statement._replace(column=statement.column._replace(which=str(number)), standing=Standing.STATED)
        )


def leave_blank_times(table: ResolvedTable) -> None:
    """Leave out the blank's times in a table that has no concentration.

    A column t0 that goes up and down with the timings may be the first repeat, and raises a question. A column such as
    "t water" is set aside.
    """
    for i in table.places("t_blank"):
        if _follows_the_timings(table, i):
            raise _repeat_or_blank(table, i)
        table.leave_unused(i)
    for i in _times_of_a_compound(table):
        table.set_aside(i, Aside.OTHER_STATE)
    table.drop(table.stated("t_blank", at_least=Standing.HINT))


def _times_of_a_compound(table: ResolvedTable) -> list[int]:
    """Return the columns such as "t water", if they stand beside times that have no state of their own."""
    places = table.places("t")
    if all(table.columns[i].states for i in places):
        return []
    return [i for i in places if [state.column.field for state in table.columns[i].states] == ["components"]]


def _follows_the_timings(table: ResolvedTable, i: int) -> bool:
    """Tell whether t0 goes up and down with t1, as a repeat that is numbered from 0 would."""
    if table.columns[i].mapped or table.columns[i].concepts & {"solvent", "blank"}:
        return False
    first_reading = table.places("t", "stop", "eta", "nu")[0]
    pairs = positive_pairs(table.seconds(i), table.seconds(first_reading))
    return bool(pairs) and all(abs(t0 / t1 - 1) < _AS_A_REPEAT for t0, t1 in pairs)


def _repeat_or_blank(table: ResolvedTable, i: int) -> Question:
    """Return the question of whether a column such as t0 is a repeat or the blank's time."""
    heading = table.columns[i].heading
    answers = [ignore_column(heading), read_column_as(heading, "t", "One more timing")]
    if table.gives("c"):
        answers.append(read_column_as(heading, "solvent time", "The time of the blank"))
    finding = f"{quoted(heading)} may be one more repeat, or the time of a solvent."
    return Question("ambiguous-column", finding, f"What is {quoted(heading)}?", answers, about=[heading])
