"""Rows that would count as repeats, although a column that is not used tells them apart."""

from collections import defaultdict
from statistics import fmean

from viscometry.ingest.grid import Cell, cell_at, quoted
from viscometry.ingest.meaning.cells import is_ditto, looks_numeric
from viscometry.ingest.meaning.fields import MEASURED, UNUSED, Aside, Column
from viscometry.ingest.meaning.headings import direction_of, is_summary
from viscometry.ingest.remedies import Question, ignore_column, read_column_as
from viscometry.ingest.resolving.table import SEARCHED_ROWS, ResolvedTable
from viscometry.lab.languages import in_english
from viscometry.lab.problems import InputError
from viscometry.lab.units import parse_unit

AS_REPEATS = 0.02  # readings that differ by more are no repeats of each other
_AS_GOOD_REPEATS = 0.005
# The fields in which two rows must agree to be one point.
_IDENTIFYING = (
    *("T", "T_set", "p", "p_set", "x", "w", "m", "c", "angle", "date", "instrument", "constant", "lot"),
    *("sample", "variant", "components", "solute", "solvent", "marks_blank"),
)
_MAY_TELL_APART = (Aside.INDEX, Aside.DESCRIPTION, Aside.NOT_THE_RUN, "")

# The readings of the rows that would be one point, in one list for each value of the column that splits them.
_SplitPoint = list[list[float]]


def tell_rows_apart(table: ResolvedTable) -> None:
    """Keep rows apart, or ask about them, if a column that is not used shows that they are no repeats."""
    columns = table.columns
    places = [i for i in table.places(*UNUSED) if columns[i].why in _MAY_TELL_APART and not columns[i].mapped]
    places += [i for i in table.places("lot") if table.gives("components") and not table.gives("c")]
    for i in sorted(places, key=lambda i: _order_of_trial(table, i)):
        if len(set(table.cells(i))) > 1 and _tell_apart_by(table, i):
            return


def _order_of_trial(table: ResolvedTable, i: int) -> tuple[bool, bool, bool]:
    """Return a key to sort by. A label is the likeliest reason why rows differ, and an index the least likely."""
    column = table.columns[i]
    return column.why != Aside.DESCRIPTION, column.why == Aside.INDEX or not column.heading, table.is_numeric(i)


def _split_points(table: ResolvedTable, i: int) -> list[_SplitPoint]:
    """Return, for each set of rows that would be one point, the readings under each value of a column."""
    identifying = [j for j in table.places(*_IDENTIFYING) if j != i]
    readings = table.places("t") or table.places(*MEASURED)[:1]
    readings = [j for j in readings if table.columns[j].states == table.columns[readings[0]].states]
    points: dict[tuple[Cell, ...], dict[Cell, list[float]]] = defaultdict(lambda: defaultdict(list))
    in_force: dict[int, Cell] = {}  # an empty cell repeats the one above it
    for _, cells in table.rows[:SEARCHED_ROWS]:
        if any(type(cell) is str and is_summary(cell) for cell in cells if cell != "" and not looks_numeric(cell)):
            continue
        for j in (*identifying, i):
            if (cell := cell_at(cells, j)) != "" and not is_ditto(cell):
                in_force[j] = _without_drift(table, j, cell)
        for j in readings:
            try:
                reading = table.sheet.numbers.seconds(cell_at(cells, j), parse_unit("s"), "")
            except InputError:
                continue
            if reading > 0:
                points[tuple(in_force.get(k) for k in identifying)][in_force.get(i)].append(reading)
    return [list(by_value.values()) for by_value in points.values() if len(by_value) > 1]


def _without_drift(table: ResolvedTable, i: int, cell: Cell) -> Cell:
    """Return the cell, but a logged temperature or pressure rounded, so that 25.01 and 24.98 are one state."""
    if table.columns[i].topic in ("T", "p") and (number := table.sheet.numbers.plain(cell)) > 0:
        digits = 3 if number > 99 else 2
        return f"{number:.{digits}g}"
    return cell


def _widest_gap(points: list[_SplitPoint]) -> float:
    """Return the greatest relative difference between the means of two parts of one point."""
    return max((max(map(fmean, point)) / min(map(fmean, point)) - 1 for point in points), default=0)


def refuse_free_balls(table: ResolvedTable) -> None:
    """Refuse a table whose rows are alike but for a diameter, and have different times."""
    for i in table.places(*UNUSED):
        column = table.columns[i]
        is_a_diameter = "diam" in in_english(column.heading) and not column.mapped
        if is_a_diameter and _widest_gap(_split_points(table, i)) > AS_REPEATS:
            message = (
                f"{quoted(column.heading)} differs from row to row, but an instrument has one ball or bore. "
                "Balls that fall freely, each of its own size, are not supported."
            )
            raise InputError(message, "ambiguous-column", about=[column.heading])


def _tell_apart_by(table: ResolvedTable, i: int) -> bool:
    """Keep the rows apart, or ask, if a column tells them apart. Return whether that settles the matter."""
    column = table.columns[i]
    points = _split_points(table, i)
    if not points or not _may_be_different_samples(table, i, points):
        return False
    are_kept_apart = _widest_gap(points) > AS_REPEATS
    if are_kept_apart:
        table.change(i, field="variant", which=str(i), why="")
        if _is_a_label(column):
            return False
    _ask_why_rows_differ(table, i, are_kept_apart)
    return True


def _is_a_label(column: Column) -> bool:
    return column.why == Aside.DESCRIPTION or column.field == "lot"


def _may_be_different_samples(table: ResolvedTable, i: int, points: list[_SplitPoint]) -> bool:
    """Tell whether the rows that a column splits differ enough, for a column of its kind, to be no repeats."""
    column = table.columns[i]
    gap = _widest_gap(points)
    are_whole_runs = all(len(readings) > 1 for point in points for readings in point)
    if column.why == Aside.INDEX:
        counts_repeats = column.concepts & {"repeat", "time"}
        may_name_runs = are_whole_runs or not any(map(looks_numeric, table.cells(i)))
        return gap > AS_REPEATS and may_name_runs and not counts_repeats
    if column.why == Aside.NOT_THE_RUN:
        return gap > AS_REPEATS and "device" not in column.concepts
    if _is_a_label(column) or not table.is_numeric(i):
        return gap > _AS_GOOD_REPEATS or (are_whole_runs and column.field != "lot")
    return gap > AS_REPEATS


def _ask_why_rows_differ(table: ResolvedTable, i: int, are_kept_apart: bool) -> None:
    """Ask whether the rows that column `i` tells apart are different samples or repeats."""
    column = table.columns[i]
    name = quoted(column.heading) if column.heading else f"Column {i + 1}"
    fate = "so they were kept apart as different samples" if are_kept_apart else "but they were taken as repeats"
    answers = [read_column_as(column.heading, "variant", "Different samples"), ignore_column(column.heading, "Repeats")]
    if all(map(direction_of, table.texts(i))):
        answers.append(read_column_as(column.heading, "direction", "Forward and return"))
    if column.unit in ("°C", "K", "°F"):
        answers.append(read_column_as(column.heading, "T", "At different temperatures"))
    finding = f"{name} tells some rows apart that are otherwise alike, {fate}."
    question = f"What are the rows that differ under {name}?"
    table.questions.append(
        Question("guessed", finding, question, answers if column.heading else [], about=[column.heading])
    )
