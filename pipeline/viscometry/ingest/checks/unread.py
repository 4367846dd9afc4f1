"""Numbers that were not read as readings and may be some, and what to ask about them."""

import re
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from viscometry.ingest.grid import Cell, column_letters, filled, quoted, shown
from viscometry.ingest.layout.parts import Block
from viscometry.ingest.meaning.fields import DENSITIES, Aside, Column
from viscometry.ingest.reading.sheet import Sheet
from viscometry.ingest.remedies import SKIP, Question, read_column_as, setting
from viscometry.lab.languages import in_english
from viscometry.lab.problems import Answer, listed
from viscometry.lab.units import unit_like

# What is measured along with a density, and is surely no flow time: "nD", "u [m/s]", "surface tension", "pH".
_COMPANIONS = re.compile(r"^n ?_?\(?d\b|sound|^[uc] ?[\[(/] ?\(?m ?(?:/ ?s|s)|conductiv|tension|\bph\b|brix|volume")
_MOST_CHOICES = 4
_ROWS_LOOKED_AT = 200
_SHORTEST_TIME = 10  # s; smaller numbers in an unknown table are not asked about
_ALIKE = 0.1  # columns that differ by less may be repeats


def has_densities(block: Block) -> bool:
    """Tell whether a table has a column of densities."""
    return any(column.field in DENSITIES for column in block.columns)


def _may_be_a_reading(column: Column) -> bool:
    if column.field == "ignore" and not column.mapped:
        is_of_a_viscosity = re.search(r"visc|[ην]|\beta|\bnu\b|fluidity|\bt\b|time", in_english(column.heading))
        return column.why == Aside.MEAN or (column.why == Aside.DERIVED and bool(is_of_a_viscosity))
    has_another_unit = column.unit and not unit_like(column.unit, "s")
    return not (column.field or has_another_unit or _COMPANIONS.search(in_english(column.heading)))


def possible_readings(block: Block) -> list[int]:
    """Return the columns of numbers that may be times or viscosities, in a table where none is known as such."""
    return [
        i
        for i, column in enumerate(block.columns)
        if (i or column.heading)
        and _may_be_a_reading(column)
        and any(shown(cell)[:1].isdigit() for cell in block.cells_of(i))
    ]


def _typical(sheet: Sheet, cells: Sequence[object]) -> float:
    """Return the median of the positive numbers among the cells, or 0."""
    numbers = [number for number in map(sheet.numbers.plain, cells[:_ROWS_LOOKED_AT]) if number > 0]
    return median(numbers) if numbers else 0.0


def _answers_for(sheet: Sheet, block: Block) -> list[Answer]:
    """Return the answers that read a table's unknown columns as times or as viscosities.

    Neighbouring columns with similar numbers go into one answer, as repeated timings.
    """
    groups: list[list[int]] = []
    typical = {
        i: _typical(sheet, block.cells_of(i))
        for i in possible_readings(block)
        if block.columns[i].heading and not block.columns[i].why
    }
    for i, number in typical.items():
        if groups and abs(number - typical[groups[-1][0]]) <= _ALIKE * number:
            groups[-1].append(i)
        else:
            groups.append([i])
    answers = []
    for group in groups[::-1][:_MOST_CHOICES]:
        headings = [block.columns[i].heading for i in group]
        lines = "\n".join(setting("columns", "t [s]", of=heading) for heading in headings)
        answers.append(Answer(f"Times in s under {listed(map(quoted, headings))}", lines))
    lone_columns = [group[0] for group in groups if len(group) == 1]
    if lone_columns:
        heading = block.columns[lone_columns[-1]].heading
        answers += [
            read_column_as(heading, f"viscosity [{unit}]", f"Viscosities in {unit} under {quoted(heading)}")
            for unit in ("mPa s", "mm2/s")
        ]
    return answers


def _ignoring(block: Block, text: str) -> Answer:
    """Return the answer that leaves out all of a table's possible readings."""
    lines = [setting("columns", "ignore", of=block.columns[i].heading) for i in possible_readings(block)]
    return Answer(text, "\n".join(lines))


def ask_about_other_tables(sheet: Sheet) -> None:
    """Beside readings, ask about a table with numbers that may be more of them."""
    for block in sheet.other_tables:
        is_looked_up = any(listing.line == block.line for listing in sheet.looked_up)
        if is_looked_up or has_densities(block) or len(block.rows) < 2:
            continue
        unknown = [i for i in possible_readings(block) if not block.columns[i].why]
        large = [i for i in unknown if _typical(sheet, block.cells_of(i)) >= _SHORTEST_TIME]
        if large:
            headings = [block.columns[i].heading for i in large]
            finding = f"The table with {listed(map(quoted, headings))} was not understood, and was not used."
            answers = [_ignoring(block, "No readings"), *_answers_for(sheet, block)]
            sheet.ask(
                Question("passed-over-line", finding, "What does it hold?", answers, about=headings),
                block.line,
                (),
            )
    if len(sheet.orphans) > 1 and sheet.has_table:
        lines = listed(sheet.orphans)
        message = (
            f"The numbers on lines {lines} stand under no header that is understood, and were not used. "
            "If they are readings, head them; if not, give the table's range in defaults.toml."
        )
        sheet.report(sheet.orphans[0], "passed-over-line", message)


def why_no_point(sheets: Sequence[Sheet]) -> Question:
    """Return the question for a file that gives no point, and has no other error."""
    question = "Where are its readings?"
    if any(sheet.has_table or sheet.has_empty_table for sheet in sheets):
        return Question("no-table", "Its table has no readings.", "Is it a run?", [SKIP])
    for sheet in sheets:
        for block in filter(possible_readings, sheet.other_tables):
            headings = [block.columns[i].heading for i in possible_readings(block)]
            finding = f"None of the headings {listed(map(quoted, headings))} is known as a time or a viscosity."
            alone = [_ignoring(block, "It is a file of densities alone")] if has_densities(block) else []
            return Question(
                "no-table",
                finding,
                question,
                [*_answers_for(sheet, block), *alone, SKIP],
                about=headings,
            )
    if any(map(_holds_split_times, sheets)):
        finding = (
            "Its numbers have no heading and rise steadily, like the times at which a ball passes a row of marks. "
            "Such times are not supported: give the time over one fixed distance."
        )
        return Question("no-table", finding, "Is it a run?", [SKIP])
    finding = (
        "No table was found. "
        'It needs a heading such as "t [s]", "flow time" or "viscosity [mPa s]" with numbers under it.'
    )
    return Question("no-table", finding, question, [*_without_headings(sheets[0]), SKIP])


def _rows_without_header(sheet: Sheet) -> list[list[Cell]]:
    orphans = set(sheet.orphans)
    return [cells for line, cells in sheet.grid.rows if line in orphans][:_ROWS_LOOKED_AT]


def _holds_split_times(sheet: Sheet) -> bool:
    """Tell whether a sheet is one column of bare numbers that each exceed the last, and end far above the first."""
    rows = [[cells[i] for i in filled(cells)] for cells in _rows_without_header(sheet)]
    numbers = [sheet.numbers.plain(cells[0]) for cells in rows if len(cells) == 1]
    rises = all(before < after for before, after in pairwise(numbers))
    is_one_long_column = len(numbers) == len(rows) and len(rows) > 3
    return is_one_long_column and rises and numbers[-1] > 2 * numbers[0]


def _are_alike(numbers: list[float]) -> bool:
    return bool(numbers) and max(numbers) - min(numbers) <= _ALIKE * max(numbers)


def _without_headings(sheet: Sheet) -> list[Answer]:
    """Return the ways to read a block of bare numbers."""
    rows = _rows_without_header(sheet)
    widths = {(len(filled(cells)), len(cells)) for cells in rows}
    if len(widths) != 1:
        return []
    typical = [_typical(sheet, column) for column in zip(*rows, strict=True)]
    answers = []
    if _are_alike(typical):
        answers.append(Answer("Every number is a time in s", setting("header", ["t"] * len(typical))))
    elif _are_alike(typical[1:]):
        for unit in ("°C", "K"):
            header = [f"T [{unit}]", *["t"] * (len(typical) - 1)]
            answers.append(Answer(f"The temperature in {unit}, and then times in s", setting("header", header)))
    if len(typical) > len(rows):
        lines = f"{setting('transposed', True)}\n{setting('header', ['T [°C]', 't'])}"
        answers.append(Answer("Temperatures in °C across the top, and times in s below them", lines))
    if 1 < len(typical) <= _MOST_CHOICES and not _are_alike(typical):
        for i in range(len(typical)):
            letter = column_letters(i)
            lines = f"{setting('range', f'{letter}:{letter}')}\n{setting('header', ['t'])}"
            answers.append(Answer(f"Only column {letter}, as times in s", lines))
    return answers
