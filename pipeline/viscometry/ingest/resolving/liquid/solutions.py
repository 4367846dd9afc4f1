"""Whether a table is one of solutions, and which of its concentrations can be used."""

from viscometry.ingest.grid import quoted
from viscometry.ingest.meaning.cells import looks_numeric, unit_in
from viscometry.ingest.meaning.concentrations import STOCK, UNITS_WANTED, names_a_blank, scale_of
from viscometry.ingest.meaning.fields import FRACTIONS_AND_MASSES, Column, Standing
from viscometry.ingest.meaning.quantities import which_unit
from viscometry.ingest.remedies import Question, ignore_column, setting, typed
from viscometry.ingest.resolving.liquid.blank_times import leave_blank_times, resolve_blank_times
from viscometry.ingest.resolving.liquid.solutes import (
    component_counts,
    is_a_pair,
    name_solute,
    name_solvent,
    resolve_solute_labels,
)
from viscometry.ingest.resolving.liquid.titles import titles_over
from viscometry.ingest.resolving.table import SEARCHED_TEXTS, ResolvedTable
from viscometry.lab.problems import Answer

_REMARKS_FOR_A_BLANK = 200  # that are searched for the word over a blank's own table


def is_a_solution(table: ResolvedTable) -> bool:
    """Tell whether the table has a concentration or a blank's time, or is a blank's own table."""
    if table.gives("c", "t_blank"):
        return True
    titles = table.block.titles
    return bool(titles and names_a_blank(titles[-1].text)) or _is_headed_as_blank(table)


def _is_headed_as_blank(table: ResolvedTable) -> bool:
    """Tell whether one of the two lines above the header names a blank."""
    header = table.block.line
    above = [text for text in table.sheet.remarks[:_REMARKS_FOR_A_BLANK] if header - 2 <= text.line < header]
    return any(names_a_blank(text.text) for text in above)


def resolve_solution(table: ResolvedTable) -> bool:
    """Settle the columns and statements of a solution. Return False if the table proves to be none."""
    if not table.gives("c") and _is_headed_as_blank(table):
        table.infer("c", 0.0, "blank", table.block.line - 1, table.block.left)
        table.statements[-1] = table.statements[-1]._replace(column=Column("blank", "c", "g/dL", mapped=True))
    unusable = [*_leave_unusable_columns(table), *_drop_unusable_statements(table)]
    if table.gives("c") and not _is_whole(table):
        name_solvent(table)
        name_solute(table)
    is_named = not _is_whole(table) and (table.gives("solute", "solvent") or is_a_pair(table))
    needs_its_unit = unusable and not table.gives("c", *FRACTIONS_AND_MASSES)
    if needs_its_unit and (is_named or _has_a_solvent_in_a_title(table)):
        column = unusable[0]
        why = f"{quoted(column.unit)} does not tell which kind" if column.unit else "it has no unit"
        raise which_unit(column, f"{quoted(column.heading)} is a concentration, but {why}. Write it in {UNITS_WANTED}.")
    if table.gives("c") and not is_named and table.gives("components"):
        _leave_beside_components(table)
    if not table.gives("c"):
        leave_blank_times(table)
        return False
    resolve_solute_labels(table)
    resolve_blank_times(table)
    return True


def _has_a_solvent_in_a_title(table: ResolvedTable) -> bool:
    return not table.gives("components") and any(titled.title.solvent for titled in titles_over(table))


def _leave_unusable_columns(table: ResolvedTable) -> list[Column]:
    """Leave out each column of concentrations whose unit tells no measure, as a bare % does not.

    Return the columns left out that hold numbers and are not the stock solution's.
    """
    unusable = []
    for i in table.places("c"):
        column = table.columns[i]
        cells = table.cells(i)
        if not (scale_of(column.unit) or any(scale_of(unit_in(cell)) for cell in cells)):
            table.leave_unused(i)
            if any(map(looks_numeric, cells)) and column.which != STOCK:
                unusable.append(column)
    return unusable


def _drop_unusable_statements(table: ResolvedTable) -> list[Column]:
    """Drop each stated concentration whose unit tells no measure, or that is mere prose with no solute or solvent.

    Return the keys of the dropped statements that were plainly stated and are not the stock solution's.
    """
    unusable = []
    for statement in table.stated("c", at_least=Standing.GUESS):
        has_a_measure = scale_of(statement.column.unit) or scale_of(unit_in(statement.value))
        is_in_prose = not statement.column.concepts and statement.standing < Standing.TITLE and statement.value != 0
        # Beside a column of concentrations, one in prose is only checked.
        has_a_use = not is_in_prose or table.places("c") or table.gives("solute", "solvent")
        if (has_a_measure and has_a_use) or statement not in table.statements:
            continue
        table.drop([statement])
        if statement.standing == Standing.STATED and statement.column.which != STOCK:
            unusable.append(statement.column)
        in_the_sheet = {
            other.value_text for other in table.sheet.statements[:SEARCHED_TEXTS] if other.column.field == "c"
        }
        if len(in_the_sheet) > 1 and statement.standing >= Standing.TITLE:
            table.infer_from(statement, "variant", statement.text)  # it still tells the tables apart
    return unusable


def _is_whole(table: ResolvedTable) -> bool:
    """Tell whether the components and their fractions are all given, so that a concentration adds nothing."""
    amounts = {table.columns[i].which for i in table.places(*FRACTIONS_AND_MASSES)}
    amounts.update(statement.column.which for statement in table.stated(*FRACTIONS_AND_MASSES))
    count = max(component_counts(table), default=2 if is_a_pair(table) else 0)
    return count > 1 and len(amounts) >= count - 1 and not table.gives("solute")


def _leave_beside_components(table: ResolvedTable) -> None:
    """Leave out the concentrations. Nothing says what is dissolved in what, so the components stand as stated."""
    for i in table.places("c"):
        if not _is_whole(table):
            _ask_what_is_dissolved(table, i)
        table.leave_unused(i)
    table.drop(table.stated("c"))


def _ask_what_is_dissolved(table: ResolvedTable, i: int) -> None:
    """Ask about a column of concentrations when nothing says what is dissolved in what.

    The question is raised as an error if the heading says "concentration" and the values vary.
    """
    column = table.columns[i]
    answers = [
        ignore_column(column.heading, "It is no solution"),
        Answer("The solute, in water", setting("solvent", "water")),
        typed("solvent", "The solute, in another solvent"),
        typed("solute", "The solvent of another solute"),
    ]
    finding = f"{quoted(column.heading)} is a concentration, but nothing says of what in what, so it was not used."
    question = "What is the liquid that is named?"
    if len(set(table.cells(i))) > 1 and "concentration" in column.concepts:
        raise Question("bad-composition", finding, question, answers, about=[column.heading])
    table.questions.append(Question("contradicted", finding, question, answers, about=[column.heading]))
