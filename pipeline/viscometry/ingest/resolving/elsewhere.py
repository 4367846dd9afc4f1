"""What a table lacks and the file gives in another place: in a list of tubes or mixtures, below it, or on a cover."""

from viscometry.ingest.account import Mark, Use
from viscometry.ingest.grid import cell_at, shown
from viscometry.ingest.layout.parts import Block
from viscometry.ingest.meaning.fields import AMOUNTS, DENSITIES, READINGS, Aside, Standing, Statement
from viscometry.ingest.reading.sheet import Sheet
from viscometry.ingest.resolving.table import Table

_LIQUID = ("components", "sample", "solute")
# What may stand elsewhere, and the fields of which the table must then have none.
_WANTED_WITHOUT = {
    "T": ("T", "T_set"),
    "T_set": ("T", "T_set"),
    "p": ("p", "p_set"),
    "instrument": ("instrument",),
    "constant": ("constant", "instrument"),
    "angle": ("angle",),
    "components": _LIQUID,
    "sample": _LIQUID,
    "solute": ("components", "solute"),
    "solvent": ("solvent", "components"),
    "t_blank": ("t_blank",),
    "rho": DENSITIES,
}


def _has_readings(block: Block) -> bool:
    return any(column.field in (*READINGS, *DENSITIES) for column in block.columns)


def look_up_columns(table: Table) -> None:
    """Add the columns of a list, such as one of tubes, that has a row for each cell of one of the table's columns."""
    if table.block.column_lines:
        return
    for sheet in table.sheets:
        for listing in sheet.blocks:
            if not _has_readings(listing) and not listing.column_lines:
                _look_up(table, listing, sheet)


def _look_up(table: Table, listing: Block, sheet: Sheet) -> None:
    key = listing.columns[0]
    places = [i for i, column in enumerate(table.columns) if column.heading == key.heading != ""]
    if len(places) != 1 or not (key.field in ("", "sample", "instrument") or key.why == Aside.INDEX):
        return
    [place] = places
    rows = {shown(cells[0]): cells for _, cells in listing.rows}
    if len(rows) < len(listing.rows) or not all(shown(cell) in rows for cell in table.cells(place)):
        return
    wanted = [
        i
        for i, column in enumerate(listing.columns)
        if i and column.field in (*AMOUNTS, "c", "instrument", "constant", "solute", "solvent")
        if column.field == "instrument" or not table.gives(*(AMOUNTS if column.field in AMOUNTS else (column.field,)))
    ]
    width = len(table.columns)
    if not wanted or any(len(cells) > width for _, cells in table.rows):
        return
    table.columns += [listing.columns[i] for i in wanted]
    table.rows = [
        (
            line,
            [
                *(cell_at(cells, i) for i in range(width)),
                *(cell_at(rows.get(shown(cell_at(cells, place)), []), i) for i in wanted),
            ],
        )
        for line, cells in table.rows
    ]
    sheet.mark_block(listing, (Mark(Use.USED, "looked up by another table"),) * len(listing.columns))
    sheet.looked_up.append(listing)


def take_stray_statements(table: Table) -> None:
    """Give the table what it lacks from below it, if it is its sheet's only one, or from a sheet without readings."""
    sheet, last_line = table.sheet, table.block.lines.stop - 1
    strays: list[Statement] = []
    if sheet.statements and sheet.statements[-1].line > last_line and sum(map(_has_readings, sheet.blocks)) == 1:
        strays += [said for said in sheet.statements if said.line > last_line and said not in table.statements]
    for cover in table.sheets:
        if not any(map(_has_readings, cover.blocks)) and not cover.options.range:
            on_cover = (said for said in cover.statements if said.standing >= Standing.TITLE or said.column.concepts)
            strays += [said._replace(line=0) for said in on_cover if said.column.field != "rho"]
    lacking = [field for field, rivals in _WANTED_WITHOUT.items() if strays and not table.gives(*rivals)]
    for field in lacking:
        candidates = [said for said in strays if said.column.field == field and said.standing > Standing.HINT]
        if field not in ("T", "instrument"):
            candidates = [said for said in candidates if said.column.concepts and said.standing > Standing.GUESS]
        if len({said.said for said in candidates}) > 1 and field not in ("t_blank", "instrument"):
            continue
        for said in candidates:
            is_plain = said.standing >= Standing.TITLE or bool(said.column.concepts)
            standing = Standing.INFERRED if is_plain and said.standing > Standing.GUESS else Standing.GUESS
            table.statements.append(said._replace(standing=standing, section=table.block.section))
