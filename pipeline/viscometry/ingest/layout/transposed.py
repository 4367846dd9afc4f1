"""Tables that run across, with their headings down the side."""

from itertools import zip_longest

from viscometry.ingest.defaults import Options
from viscometry.ingest.grid import Cell, Row, filled, shown
from viscometry.ingest.layout.header import is_bare_number, with_row
from viscometry.ingest.layout.lines import COMMENT
from viscometry.ingest.layout.parts import Block, Layout, Panel
from viscometry.ingest.layout.standing import Standing
from viscometry.ingest.meaning.cells import looks_numeric
from viscometry.ingest.meaning.fields import CLOCKS, MEASURED, NUMERIC, STATE_TOPICS, Column, Weight
from viscometry.ingest.meaning.headings import column_for, interpret
from viscometry.ingest.meaning.statements import Remark, said_in

_TIMED = (*MEASURED, *CLOCKS)


def side_heading(cells: list[Cell], options: Options) -> Column | None:
    """The heading of a row of a transposed table. With one value, a condition is a `key: value` line instead."""
    label, values = cells[0] if cells else 0, [cell for cell in cells[1:] if cell != ""]
    if type(label) is not str or label.startswith(COMMENT) or not values:
        return None
    column = column_for(label, options.columns)
    if column.field in _TIMED:
        return column if any(map(looks_numeric, values)) else None
    if len(values) < 2 or label.endswith((":", "=")) or column.field == "value":
        return None
    if not label:
        topics = {tuple(state.column.slot for state in interpret(shown(cell)).states) for cell in values}
        if topics in ({("T",)}, {("p",)}, {("x:1",)}, {("components",)}):
            return interpret(shown(values[0])).states[0].column._replace(heading="", unit="")
    if column.field in NUMERIC and all(map(is_bare_number, values[:2])):
        return column
    if column.field:
        stated = said_in(cells, "", options).statements
        return column if len({each.column.slot for each in stated if each.weight == Weight.FIELD}) < 2 else None
    return column if all(map(looks_numeric, values)) and not looks_numeric(label or "a") else None


def find_transposed(panel: Panel, delimiter: str, options: Options) -> Layout:
    rows = [(line, cells) for line, cells in panel.rows if filled(cells)]
    labelled = (filled(cells)[0] for _, cells in rows if _starts_with_reading(cells, options))
    indent = min(labelled, default=min((filled(cells)[0] for _, cells in rows), default=0))
    headings = _given(rows, options) if options.header else _found(rows, indent, options)
    layout, standing, titles = Layout(), Standing.of(panel.stated), list(panel.titles)
    if not any(column.field in _TIMED for column in headings.values()):
        return layout
    table: list[Row] = []
    shared: list[Row] = []  # the conditions above the first subheading, which hold under the later ones too
    last = max(headings)

    def close() -> None:
        own = {headings[line].topic for line, _ in table}
        table[:0] = [row for row in shared if headings[row[0]].topic not in own]
        layout.blocks.append(
            _block(table, headings, standing, titles, len(layout.blocks), panel.left + indent, options)
        )
        table.clear()
        titles.clear()

    for line, cells in rows:
        has_readings = any(headings[n].field in _TIMED for n, _ in table[-50:])
        if (column := headings.get(line)) is not None:
            again = (column.field != "t" or column.which) and column.heading and not options.header
            if has_readings and again and any(headings[n] == column for n, _ in table[:50]):
                close()
            table.append((line, cells[indent:]))
            continue
        said = said_in(cells, delimiter, options)
        unread = [each for each in said.remarks if not each.understood and not str(cells[0]).startswith(COMMENT)]
        parts = unread or any(each.column.topic in (*STATE_TOPICS, "sample") for each in said.statements)
        if has_readings and parts and line < last:
            close()
        elif parts and table and not has_readings:
            shared[:] = table
        # A lone table may have its conditions under it, as a form does.
        section = len(layout.blocks)
        for each in said.statements:
            layout.statements.append(each := each._replace(line=line, at=panel.left + each.at, section=section))
            if line < last or (not section and each.weight == Weight.FIELD):
                standing.add(each)
        layout.remarks += [each._replace(line=line, at=panel.left + each.at) for each in said.remarks]
        titles += [each._replace(line=line) for each in unread if line < last][: 50 - len(titles)]
    close()
    layout.standing = standing.in_force()
    return layout


def _starts_with_reading(cells: list[Cell], options: Options) -> bool:
    column = side_heading(cells[filled(cells)[0] :], options)
    return bool(column and column.field in _TIMED)


def _found(rows: list[Row], indent: int, options: Options) -> dict[int, Column]:
    found = ((line, side_heading(cells[indent:], options)) for line, cells in rows)
    return {line: column for line, column in found if column is not None}


def _given(rows: list[Row], options: Options) -> dict[int, Column]:
    """The last heading goes on for all further lines, which are more repeats."""
    numeric = (line for line, cells in rows if sum(map(looks_numeric, _bare(cells))) > len(filled(cells)) / 2)
    headings = [interpret(heading)._replace(mapped=True) for heading in options.header]
    return {line: headings[min(i, len(headings) - 1)] for i, line in enumerate(numeric)}


def _bare(cells: list[Cell]) -> list[Cell]:
    return [cell.lstrip("#") if type(cell) is str else cell for cell in cells]


def _block(
    table: list[Row],
    headings: dict[int, Column],
    standing: Standing,
    titles: list[Remark],
    section: int,
    left: int,
    options: Options,
) -> Block:
    lines = tuple(line for line, _ in table)
    columns = tuple(headings[line] for line in lines)
    values = (_bare(cells) if options.header else cells[1:] for _, cells in table)
    records = [list(cells) for cells in zip_longest(*values, fillvalue="")]
    first = left if options.header else left + 1
    if joined := with_row(columns, records[0], options):
        columns, records, first = joined, records[1:], first + 1
    rows = list(enumerate(records, 1))
    return Block(lines[0], columns, standing.in_force(), section, left, tuple(titles), rows, [], lines, first)
