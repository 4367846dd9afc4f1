"""The steps of the resolver, in order. Each uses what the earlier ones have settled."""

from collections.abc import Sequence

from viscometry.ingest.layout.parts import Block
from viscometry.ingest.meaning.fields import DENSITIES, MEASURED, READINGS
from viscometry.ingest.reading.sheet import Sheet
from viscometry.ingest.resolving import columns, elsewhere, instruments, liquids, missing, repeats, times
from viscometry.ingest.resolving.table import Table


def resolve(block: Block, sheet: Sheet, sheets: Sequence[Sheet]) -> Table:
    """Decide what each column of a block is, and which statements it has. Raises InputError if it cannot be read."""
    table = Table(
        sheet, sheets, block, list(block.columns), block.rows, [*sheet.named, *block.statements, *block.beside]
    )
    if any(column.field in READINGS for column in block.columns):
        elsewhere.look_up_columns(table)
    columns.recognise_weighings(table)
    columns.recognise_by_cells(table)
    times.resolve_times(table)
    if not has_readings(table):
        return table
    if not sheet.place.source:
        elsewhere.take_stray_statements(table)
        instruments.resolve_instrument(table)
        repeats.refuse_free_balls(table)
    columns.resolve_quantities(table)
    times.resolve_stopwatch_form(table)
    if not sheet.place.source:
        liquids.resolve_liquid(table)
        repeats.tell_rows_apart(table)
        missing.require_fields(table)
    return table


def has_readings(table: Table) -> bool:
    return bool(table.places(*(DENSITIES if table.sheet.densities_only else (*MEASURED, "stop"))))
