"""Rows that were read, although a column may mark them as invalid."""

from viscometry.ingest.grid import cell_at, quoted, shown
from viscometry.ingest.meaning.cells import looks_numeric
from viscometry.ingest.meaning.fields import UNUSED
from viscometry.ingest.meaning.words import is_unsound, listed_under
from viscometry.ingest.remedies import Question, ignore_column, read_text_as, setting
from viscometry.ingest.resolving.table import SEARCHED_ROWS, ResolvedTable
from viscometry.lab.languages import in_english
from viscometry.lab.problems import Answer

_MOST_STATUSES = 3  # that are asked about
_MOST_MARKS = 5  # that one answer lists


def ask_about_invalid_rows(table: ResolvedTable) -> None:
    """Ask about the rows that a status, a note or a column that is not used may mark as invalid."""
    for i in table.places("status"):
        _ask_about_status(table, i)
    for i in table.places(*UNUSED, "note"):
        if not table.columns[i].mapped:
            _ask_about_marks(table, i)


def _ask_about_status(table: ResolvedTable, i: int) -> None:
    """Ask about a status that is neither plainly sound nor plainly invalid, among sound ones."""
    heading = table.columns[i].heading
    replaced = dict(table.sheet.options.read_as)
    words = table.texts(i)
    meanings = {word: replaced.get(word, word) for word in words}
    sound = {word for word, meaning in meanings.items() if in_english(meaning) in listed_under("status", "sound")}
    if not sound:
        return
    for word in sorted(words - sound)[:_MOST_STATUSES]:
        if not is_unsound(meanings[word], heading):
            answers = [read_text_as(word, "valid", "They count"), read_text_as(word, "invalid", "Leave them out")]
            finding = f"Rows with {quoted(word)} under {quoted(heading)} were read like the others."
            table.questions.append(
                Question(
                    "guessed", finding, f"Do the rows marked {quoted(word)} count?", answers, about=[word, heading]
                )
            )


def _ask_about_marks(table: ResolvedTable, i: int) -> None:
    """Ask about rows marked as invalid in a column that is not plainly their status.

    A word such as "rejected" may judge the product and not the run.
    """
    column = table.columns[i]
    marks = _marks_of_invalid_rows(table, i)
    if marks and column.heading:
        lines = [setting("columns", "status", of=column.heading)]
        lines += [setting("read_as", "invalid", of=mark) for mark in sorted(marks)[:_MOST_MARKS]]
        answers = [ignore_column(column.heading, "They count"), Answer("Leave them out", "\n".join(lines))]
        finding = f"Rows with {quoted(min(marks))} under {quoted(column.heading)} were read like the others."
        question = f"Do the rows marked {quoted(min(marks))} count?"
        table.questions.append(Question("guessed", finding, question, answers, about=[min(marks), column.heading]))


def _marks_of_invalid_rows(table: ResolvedTable, i: int) -> set[str]:
    """Return the texts in a column that mark a row as invalid.

    Under a heading such as "Exclude?", that is every text but a "no".
    """
    if in_english(table.columns[i].heading).strip("?") in listed_under("status", "leaving_out"):
        marks = {shown(cell) for _, row in table.rows[:SEARCHED_ROWS] if (cell := cell_at(row, i)) not in ("", "-", 0)}
        return {mark for mark in marks if in_english(mark) not in listed_under("status", "no")}
    ignored = table.sheet.options.ignore
    marks = {cell for cell in table.cells(i) if type(cell) is str and not looks_numeric(cell) and cell not in ignored}
    return {mark for mark in marks if in_english(mark) in listed_under("status", "unsound")}
