"""The steps of the resolver, in order. Each uses what the earlier ones have settled."""

import re
from collections.abc import Hashable, Sequence
from functools import lru_cache

from viscometry.ingest.layout.parts import Block
from viscometry.ingest.meaning.fields import DENSITIES, MEASURED, READINGS, Column, Columns, Standing, Statement
from viscometry.ingest.meaning.headings import fits
from viscometry.ingest.reading.sheet import Sheet
from viscometry.ingest.resolving import by_cells, columns, elsewhere, instruments, missing, repeats, status
from viscometry.ingest.resolving.liquid import liquids
from viscometry.ingest.resolving.table import ResolvedTable
from viscometry.ingest.resolving.time_columns import stopwatch, times
from viscometry.lab.layout import RAW_DATA

_LEFT_AS_THEY_ARE: set[Hashable] = set()  # the tidy forms in which the steps changed nothing
_MOST_FORMS = 4096
# What a tidy file may state. With an amount, a solution or a weighing, the steps also look at its cells or its name.
_TIDY_FIELDS = frozenset(
    ("instrument", "constant", "angle", "components", "sample", "product", "T", "T_set", "p", "p_set", "rho")
) | {"date", "operator", "note", "origin", "direction", "u_viscosity"}


def resolve(block: Block, sheet: Sheet, sheets: Sequence[Sheet]) -> ResolvedTable:
    """Decide what each column of a block is, and which statements it has. Raises InputError if it cannot be read."""
    statements = [*sheet.named, *block.statements, *block.beside]
    table = ResolvedTable(sheet, sheets, block, list(block.columns), block.rows, statements)
    form = _tidy_form(table)
    if form in _LEFT_AS_THEY_ARE:
        stopwatch.resolve_stopwatch_form(table)
        return table
    before = (list(table.columns), list(table.statements))
    _take_the_steps(table)
    is_unchanged = before == (table.columns, table.statements) and not table.questions
    has_no_rivals = len({column.slot for column in table.columns}) == len(table.columns)
    if form and is_unchanged and has_no_rivals:
        if len(_LEFT_AS_THEY_ARE) >= _MOST_FORMS:
            _LEFT_AS_THEY_ARE.clear()
        _LEFT_AS_THEY_ARE.add(form)
    return table


def _take_the_steps(table: ResolvedTable) -> None:
    """Settle the times first, since they show whether the table has readings at all, and the liquid last."""
    is_published = bool(table.sheet.place.source)  # ThermoML states everything
    if table.places(*READINGS):
        elsewhere.look_up_columns(table)
    by_cells.recognise_weighings(table)
    by_cells.recognise_by_cells(table)
    times.resolve_times(table)
    if not has_readings(table):
        return
    if not is_published:
        elsewhere.take_stray_statements(table)
        instruments.resolve_instrument(table)
        repeats.refuse_free_balls(table)
    columns.resolve_quantities(table)
    stopwatch.resolve_stopwatch_form(table)
    if not is_published:
        liquids.resolve_liquid(table)
        status.ask_about_invalid_rows(table)
        repeats.tell_rows_apart(table)
        missing.require_fields(table)


def _tidy_form(table: ResolvedTable) -> Hashable:
    """Return all that the steps look at in a tidy file, whose cells cannot change their decisions. Else return None.

    A large lab has thousands of files of one form, and the steps are taken only for the first.
    """
    sheet = table.sheet
    block = table.block
    is_alone = len(table.sheets) == 1 and len(sheet.blocks) == 1 and len(sheet.statements) == len(block.statements)
    if not is_alone or sheet.remarks or not _are_tidy(block.columns) or not _has_only_numbers(block):
        return None
    statements = (*sheet.options.fields, *table.statements)
    if not _TIDY_FIELDS.issuperset([statement.column.field for statement in statements]):
        return None
    # What is not plainly given is looked for in other texts, and in the name of the file.
    given = {statement.column.field for statement in statements if statement.standing >= Standing.INFERRED}
    if "instrument" not in given or given.isdisjoint(("components", "sample")):
        return None
    deciding = [statement for statement in table.statements if not _is_a_plain_date_or_operator(statement)]
    is_a_run = sheet.place.file.startswith(f"{RAW_DATA}/") and not sheet.densities_only
    return block.columns, tuple(deciding), sheet.options, is_a_run


def _is_a_plain_date_or_operator(statement: Statement) -> bool:
    """Tell whether a statement decides nothing. Any text with "°C" in it may give a bare temperature its unit."""
    is_plain = statement.standing == Standing.STATED and statement.text.isascii()
    return is_plain and statement.column.field in ("date", "operator")


def _has_only_numbers(block: Block) -> bool:
    """Tell whether no cell has a word or a unit, which could tell what its column is."""
    if block.is_all_plain_numbers:
        return True
    texts = [cell for _, cells in block.rows for cell in cells if type(cell) is str]
    return not re.search(r"[^\d.,:-]", "".join(texts))


@lru_cache(maxsize=1024)
def _are_tidy(headings: Columns) -> bool:
    return times.are_plainly_numbered(headings) and all(map(_is_tidy, headings))


def _is_tidy(column: Column) -> bool:
    """Tell whether a heading such as "x1" or "T [K]" leaves nothing for its cells to decide."""
    if column.field in ("x", "w"):
        return column.which.isdigit() and not column.unit
    has_its_unit = column.field == "t" or (column.field in ("T", "p", "rho") and fits(column, column.unit or "?"))
    return has_its_unit and column.standing == Standing.STATED and not column.states


def has_readings(table: ResolvedTable) -> bool:
    """Tell whether the table has times or viscosities, or densities if its sheet is one of those."""
    return bool(table.places(*(DENSITIES if table.sheet.densities_only else (*MEASURED, "stop"))))
