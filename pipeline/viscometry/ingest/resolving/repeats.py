"""Rows that would count as repeats, although a column that is not used tells them apart or marks some as invalid."""

from collections import defaultdict
from statistics import fmean

from viscometry.ingest.grid import Cell, cell_at, quoted, shown
from viscometry.ingest.meaning.cells import is_ditto, looks_numeric
from viscometry.ingest.meaning.fields import MEASURED, UNUSED, Aside
from viscometry.ingest.meaning.headings import direction_of, is_summary
from viscometry.ingest.meaning.words import is_unsound, listed_under
from viscometry.ingest.remedies import Question, ignore_column, read_column_as, read_text_as, setting
from viscometry.ingest.resolving.table import Table
from viscometry.lab.languages import in_english
from viscometry.lab.problems import Answer, InputError
from viscometry.lab.units import parse_unit

AS_REPEATS = 0.02  # readings that differ by more are no repeats of each other
_AS_GOOD_REPEATS = 0.005
_MOST_ROWS, _MOST_MARKS = 5000, 5
_IDENTIFYING: tuple[str, ...] = (
    "T",
    "T_set",
    "p",
    "p_set",
    "x",
    "w",
    "m",
    "c",
    "angle",
    "date",
    "instrument",
    "constant",
    "lot",
)
_IDENTIFYING += ("sample", "variant", "components", "solute", "solvent", "marks_blank")


def tell_rows_apart(table: Table) -> None:
    for i in table.places("status"):
        _resolve_status(table, i)
    for i in table.places(*UNUSED, "note"):
        if not table.columns[i].mapped:
            _ask_about_marks(table, i)
    telling = (Aside.INDEX, Aside.DESCRIPTION, Aside.NOT_THE_RUN, "")
    places = [i for i in table.places(*UNUSED) if table.columns[i].why in telling and not table.columns[i].mapped]
    places += [i for i in table.places("lot") if table.gives("components") and not table.gives("c")]
    # A label is the likeliest reason why rows differ, and an index the least likely.
    for i in sorted(
        places,
        key=lambda i: (
            table.columns[i].why != Aside.DESCRIPTION,
            table.columns[i].why == Aside.INDEX or not table.columns[i].heading,
            table.is_numeric(i),
        ),
    ):
        if len(set(table.cells(i))) > 1 and _judge(table, i):
            return


def _parts(table: Table, i: int) -> list[list[list[float]]]:
    """Return, for each set of rows that would be one point, the readings under each value of a column."""
    numbers, identifying = table.sheet.numbers, [j for j in table.places(*_IDENTIFYING) if j != i]
    readings = table.places("t") or table.places(*MEASURED)[:1]
    readings = [j for j in readings if table.columns[j].states == table.columns[readings[0]].states]
    groups: dict[tuple[Cell, ...], dict[Cell, list[float]]] = defaultdict(lambda: defaultdict(list))
    above: dict[int, Cell] = {}
    for _, cells in table.rows[:_MOST_ROWS]:
        if any(type(cell) is str and is_summary(cell) for cell in cells if cell != "" and not looks_numeric(cell)):
            continue
        for j in (*identifying, i):
            if (cell := cell_at(cells, j)) != "" and not is_ditto(cell):
                is_logged = table.columns[j].topic in ("T", "p") and numbers.plain(cell) > 0
                above[j] = f"{numbers.plain(cell):.{3 if numbers.plain(cell) > 99 else 2}g}" if is_logged else cell
        for j in readings:
            try:
                reading = numbers.seconds(cell_at(cells, j), parse_unit("s"), "")
            except InputError:
                continue
            if reading > 0:
                groups[tuple(above.get(j) for j in identifying)][above.get(i)].append(reading)
    return [list(by_value.values()) for by_value in groups.values() if len(by_value) > 1]


def _widest_gap(parts: list[list[list[float]]]) -> float:
    return max((max(map(fmean, part)) / min(map(fmean, part)) - 1 for part in parts), default=0)


def refuse_free_balls(table: Table) -> None:
    """Refuse a table whose rows are alike but for a diameter, and have different times."""
    for i in table.places(*UNUSED):
        column = table.columns[i]
        if "diam" in in_english(column.heading) and not column.mapped and _widest_gap(_parts(table, i)) > AS_REPEATS:
            message = (
                f"{quoted(column.heading)} differs from row to row, but an instrument has one ball or bore. "
                "Balls that fall freely, each of its own size, are not supported."
            )
            raise InputError(message, "ambiguous-column")


def _judge(table: Table, i: int) -> bool:
    """Keep the rows apart, or ask, if a column tells them apart. Return whether that settles the matter."""
    column, parts = table.columns[i], _parts(table, i)
    if not parts:
        return False
    gap = _widest_gap(parts)
    are_whole_runs = all(len(readings) > 1 for part in parts for readings in part)
    is_a_label = column.why == Aside.DESCRIPTION or column.field == "lot"
    if column.why == Aside.INDEX:
        differs = (
            gap > AS_REPEATS
            and (are_whole_runs or not any(map(looks_numeric, table.cells(i))))
            and not column.concepts & {"repeat", "time"}
        )
    elif column.why == Aside.NOT_THE_RUN:
        differs = gap > AS_REPEATS and "device" not in column.concepts
    else:
        is_text = is_a_label or not table.is_numeric(i)
        differs = gap > (_AS_GOOD_REPEATS if is_text else AS_REPEATS) or (
            is_text and are_whole_runs and column.field != "lot"
        )
    if not differs:
        return False
    if gap > AS_REPEATS:
        table.change(i, field="variant", which=str(i), why="")
        if is_a_label:
            return False
    name = quoted(column.heading) if column.heading else f"Column {i + 1}"
    fate = "so they were kept apart as different samples" if gap > AS_REPEATS else "but they were taken as repeats"
    answers = [read_column_as(column.heading, "variant", "Different samples"), ignore_column(column.heading, "Repeats")]
    if all(direction_of(shown(cell)) for cell in table.cells(i)):
        answers.append(read_column_as(column.heading, "direction", "Forward and return"))
    if column.unit in ("°C", "K", "°F"):
        answers.append(read_column_as(column.heading, "T", "At different temperatures"))
    finding = f"{name} tells some rows apart that are otherwise alike, {fate}."
    table.questions.append(
        Question("guessed", finding, f"What are the rows that differ under {name}?", answers if column.heading else [])
    )
    return True


def _ask_about_marks(table: Table, i: int) -> None:
    """Ask about rows marked as invalid in a column that is not plainly their status. A product too may be rejected."""
    column, ignored = table.columns[i], table.sheet.options.ignore
    marks = {cell for cell in table.cells(i) if type(cell) is str and not looks_numeric(cell) and cell not in ignored}
    if in_english(column.heading).strip("?") in listed_under("status", "leaving_out"):
        marks = {shown(cell) for _, row in table.rows[:_MOST_ROWS] if (cell := cell_at(row, i)) not in ("", "-", 0)}
        marks = {mark for mark in marks if in_english(mark) not in listed_under("status", "no")}
    else:
        marks = {mark for mark in marks if in_english(mark) in listed_under("status", "unsound")}
    if marks and column.heading:
        lines = [setting("columns", "status", of=column.heading)]
        lines += [setting("read_as", "invalid", of=mark) for mark in sorted(marks)[:_MOST_MARKS]]
        answers = [ignore_column(column.heading, "They count"), Answer("Leave them out", "\n".join(lines))]
        finding = f"Rows with {quoted(min(marks))} under {quoted(column.heading)} were read like the others."
        question = f"Do the rows marked {quoted(min(marks))} count?"
        table.questions.append(Question("guessed", finding, question, answers))


def _resolve_status(table: Table, i: int) -> None:
    """A status that is neither plainly sound nor plainly invalid, among sound ones, is a question."""
    heading, replaced = table.columns[i].heading, dict(table.sheet.options.read_as)
    words = {shown(cell) for cell in table.cells(i)}
    meanings = {word: replaced.get(word, word) for word in words}
    sound = {word for word, meaning in meanings.items() if in_english(meaning) in listed_under("status", "sound")}
    for word in sorted(words - sound)[:3] if sound else ():
        if not is_unsound(meanings[word], heading):
            answers = [read_text_as(word, "valid", "They count"), read_text_as(word, "invalid", "Leave them out")]
            finding = f"Rows with {quoted(word)} under {quoted(heading)} were read like the others."
            table.questions.append(Question("guessed", finding, f"Do the rows marked {quoted(word)} count?", answers))
