"""Tables that run across, with their headings down the side. A form is such a table with one column of values."""

from dataclasses import replace
from itertools import zip_longest

from viscometry.ingest.defaults import Options
from viscometry.ingest.grid import Cell, Row, filled, shown
from viscometry.ingest.layout.header import is_a_field_name, is_bare_number, with_row
from viscometry.ingest.layout.in_force import StatementsInForce
from viscometry.ingest.layout.lines import COMMENT
from viscometry.ingest.layout.parts import Block, Layout, Panel
from viscometry.ingest.meaning.cells import is_lost, is_unit, looks_numeric
from viscometry.ingest.meaning.concentrations import scale_of
from viscometry.ingest.meaning.fields import CLOCKS, MEASURED, NUMERIC, STATE_TOPICS, Aside, Column, Standing
from viscometry.ingest.meaning.headings import column_for, interpret
from viscometry.ingest.meaning.statements import PAIR, said_in

_TIMED = (*MEASURED, *CLOCKS)
_MOST_TITLES = 50


def side_heading(cells: list[Cell], options: Options) -> Column | None:
    """Return the heading of a row of a transposed table. With one value, a condition is a `key: value` line instead."""
    label, values = cells[0] if cells else 0, [cell for cell in cells[1:] if cell != ""]
    if type(label) is not str or label.startswith(COMMENT) or not values:
        return None
    column = column_for(label.rstrip(":= "), options.columns)
    if column.field == "t" and len(values) > 1:  # "Flow time (s)" may stand in the corner of a grid
        if state := _state_across(label, values):
            return state
        if not column.which and not any(_is_a_value(cell) or _is_a_unit(cell) or _is_a_repeat(cell) for cell in values):
            return Column(label, "sample", standing=Standing.INFERRED)
    if column.field in _TIMED:
        is_of_a_blank = len(values) == 1 and column.states and column.states[0].column.field == "components"
        return column if any(map(looks_numeric, values)) and not is_of_a_blank else None
    if len(values) < 2 or column.field == "value":
        return None
    if (not column.field or column.why == Aside.INDEX) and (state := _state_across(label, values)):
        return state
    if column.field in NUMERIC and all(map(looks_numeric, values[:2])) and len(values) == sum(map(_is_a_value, values)):
        return column
    if column.field in NUMERIC and all(map(is_bare_number, values[:2])):
        return column
    if column.field:
        has_another_key = any(
            type(cell) is str and (is_a_field_name(cell) or PAIR.fullmatch(cell)) for cell in values[1:]
        )
        is_named_and_valued = label.endswith((":", "=")) and len(set(map(looks_numeric, values))) > 1
        return None if has_another_key or is_named_and_valued or column.field in NUMERIC else column
    return column if all(map(looks_numeric, values)) and not looks_numeric(label or "a") else None


def _state_across(label: str, values: list[Cell]) -> Column | None:
    """Return the heading of a row whose cells each name a state, such as 25 °C or KV40."""
    slots = {tuple(state.column.slot for state in interpret(shown(cell)).states) for cell in values}
    if slots not in ({("T",)}, {("p",)}, {("x:1",)}, {("components",)}):
        return None
    return interpret(shown(values[0])).states[0].column._replace(heading=label, unit="")


def _is_a_repeat(cell: Cell) -> bool:
    return interpret(shown(cell)).field in _TIMED


def _is_a_value(cell: Cell) -> bool:
    return looks_numeric(cell) or is_lost(cell)


def _is_a_unit(cell: Cell) -> bool:
    return (
        type(cell) is str
        and len(cell) > 0
        and not looks_numeric(cell)
        and bool(is_unit(cell.strip("[]()")) or scale_of(cell))
    )


def _line_of_the_table(cells: list[Cell], options: Options) -> tuple[list[Cell], list[Cell]]:
    """Return a line as a heading and its values, and what stands beyond them.

    A unit in a cell of its own joins the heading, and a time that shares its key's cell gets one of its own.
    """
    cells = list(cells)
    if not cells or type(cells[0]) is not str:
        return cells, []
    pair = PAIR.fullmatch(cells[0])
    if pair and interpret(pair[1]).field == "t":
        times = [pair[2], *(cells[i] for i in filled(cells)[1:])]
        if all(time != "" and looks_numeric(time) for time in times):
            return [pair[1], *times], []
    places = filled(cells[1:])
    units = [i + 1 for i in places if _is_a_unit(cells[i + 1]) and cells[i + 1] != "-"]
    key = column_for(cells[0].rstrip(":= "), options.columns)
    has_one_unit = len({cells[i] for i in units}) == 1 and len(units) < len(places)
    if has_one_unit and key.field in ("", "ignore", *NUMERIC) and not key.mapped:
        cells[0] = f"{cells[0].rstrip(':= ')} [{cells[units[0]].strip('[]()')}]"
        cells = ["" if i in units else cell for i, cell in enumerate(cells)]
    if column_for(cells[0].rstrip(":= "), options.columns).field not in NUMERIC:
        return cells, []
    if not any(_is_a_value(cells[i]) for i in filled(cells)[1:]):
        return cells, []
    keys = [
        i
        for i in filled(cells)[2:]
        if not _is_a_value(cells[i]) and (cells[i - 1] == "" or filled(cells[i + 1 :]) or i > 1)
    ]
    keys = [
        i
        for i in keys
        if not any(map(looks_numeric, cells[i + 1 : i + 2])) or interpret(shown(cells[i]).rstrip(":")).field
    ]
    return (cells[: keys[0]], [""] * keys[0] + cells[keys[0] :]) if keys else (cells, [])


def find_transposed(panel: Panel, delimiter: str, options: Options) -> Layout:
    """Return the layout of a panel whose tables run across. It has no blocks if no row is one of readings."""
    written = [(line, cells) for line, cells in panel.rows if filled(cells)]
    starts = [filled(cells)[0] for _, cells in written]
    timed = (start for start, (_, cells) in zip(starts, written, strict=True) if _is_timed(cells[start:], options))
    indent = min(timed, default=min(starts, default=0))
    rows, beyond = {}, {}
    for line, cells in written:
        rows[line], beyond[line] = (
            (cells[indent:], []) if options.header else _line_of_the_table(cells[indent:], options)
        )
    headings = _given(written, options) if options.header else _headings(rows, options)
    layout = Layout()
    if not any(column.field in _TIMED for column in headings.values()):
        return layout
    in_force, titles = StatementsInForce.of(panel.stated), list(panel.titles)
    table: list[Row] = []
    shared: list[Row] = []  # the conditions above the first subheading, which hold under the later ones too
    last = max(line for line, column in headings.items() if column.field in _TIMED)

    def close() -> None:
        topics = {headings[line].topic for line, _ in table}
        table[:0] = [row for row in shared if headings[row[0]].topic not in topics]
        block = _block(table, headings, panel.left + indent, options)
        layout.blocks.append(
            replace(block, statements=in_force.all(), section=len(layout.blocks), titles=tuple(titles))
        )
        table.clear()
        titles.clear()

    for line, cells in written:
        has_readings = any(headings[number].field in _TIMED for number, _ in table[-_MOST_TITLES:])
        if (column := headings.get(line)) is not None:
            may_come_once = (column.field != "t" or column.which) and column.heading and not options.header
            if has_readings and may_come_once and any(headings[number] == column for number, _ in table[:_MOST_TITLES]):
                close()
            table.append((line, rows[line]))
            cells = [""] * indent + beyond[line]
        said = said_in(cells, delimiter, options)
        is_a_comment = column is not None or str(cells[0]).startswith(COMMENT)
        unread = (
            [] if is_a_comment else [remark._replace(line=line) for remark in said.remarks if not remark.understood]
        )
        begins_a_part = unread or any(s.column.topic in (*STATE_TOPICS, "sample") for s in said.statements)
        begins_a_part = begins_a_part and column is None and _times_start_again(line, headings, table)
        if has_readings and begins_a_part:
            close()
        elif begins_a_part and table:
            shared[:] = table
        section = len(layout.blocks)
        for statement in said.statements:
            statement = statement._replace(line=line, at=panel.left + statement.at, section=section)
            layout.statements.append(statement)
            # A lone table may have its conditions under it, as a form does.
            if line <= last or (not section and statement.standing == Standing.STATED):
                in_force.add(statement)
        layout.remarks += [remark._replace(line=line, at=panel.left + remark.at) for remark in said.remarks]
        if line < last:
            titles += unread[: _MOST_TITLES - len(titles)]
    close()
    layout.in_force = in_force.all()
    return layout


def _times_start_again(line: int, headings: dict[int, Column], table: list[Row]) -> bool:
    """Tell whether more readings follow a line, other than the results of the times above it."""
    is_timed = any(headings[number].field == "t" for number, _ in table[-_MOST_TITLES:])
    following = (column for number, column in headings.items() if number > line and not column.is_mean)
    return any(column.field in (("t", *CLOCKS) if is_timed else _TIMED) for column in following)


def _is_timed(cells: list[Cell], options: Options) -> bool:
    column = side_heading(_line_of_the_table(cells, options)[0], options)
    return bool(column and column.field in _TIMED)


def _headings(rows: dict[int, list[Cell]], options: Options) -> dict[int, Column]:
    """Return the heading of each line that is a row of the table."""
    headings = {line: column for line, cells in rows.items() if (column := side_heading(cells, options)) is not None}
    _settle_rows_of_states(headings)
    timed = [line for line, column in headings.items() if column.field in _TIMED]
    places = {i for line in timed for i in filled(rows[line])[1:]}
    for line, cells in rows.items():
        values = set(filled(cells)) - {0}
        if line in headings and headings[line].field not in NUMERIC and not values <= places:
            del headings[line]  # a key with a value in several cells
        elif line not in headings and timed and line < timed[0] and len(places) > 1 and values == places:
            label = shown(cells[0])
            are_units = any(_is_a_unit(cells[i]) and len(cells[i]) > 1 for i in values)
            if not (interpret(label).field or are_units or PAIR.fullmatch(label) or label.startswith(COMMENT)):
                headings[line] = Column(label)  # it may name the samples
    return dict(sorted(headings.items()))


def _settle_rows_of_states(headings: dict[int, Column]) -> None:
    """Let a row of states give way to one with a heading of its own, and pass the unit in a grid's corner on."""
    named = {column.field for column in headings.values() if interpret(column.heading).field == column.field}
    for line, column in list(headings.items()):
        label = interpret(column.heading)
        if column.field not in (*STATE_TOPICS, "x", "sample") or label.field == column.field:
            continue
        if column.field in ("T", "p") and column.field in named and column.concepts == frozenset():
            headings[line] = Column(column.heading, "ignore", why=Aside.RESTATED)
        for other, heading in headings.items():
            if label.field == "t" == heading.field and other > line and not heading.unit:
                headings[other] = heading._replace(unit=label.unit)


def _given(rows: list[Row], options: Options) -> dict[int, Column]:
    """The last heading goes on for all further lines, which are more repeats."""
    numeric = (line for line, cells in rows if sum(map(looks_numeric, _bare(cells))) > len(filled(cells)) / 2)
    headings = [interpret(heading)._replace(mapped=True, standing=Standing.STATED) for heading in options.header]
    return {line: headings[min(i, len(headings) - 1)] for i, line in enumerate(numeric)}


def _bare(cells: list[Cell]) -> list[Cell]:
    return [cell.lstrip("#") if type(cell) is str else cell for cell in cells]


def _block(table: list[Row], headings: dict[int, Column], left: int, options: Options) -> Block:
    lines = tuple(line for line, _ in table)
    columns = tuple(headings[line] for line in lines)
    values = (_bare(cells) if options.header else cells[1:] for _, cells in table)
    records = [list(cells) for cells in zip_longest(*values, fillvalue="")]
    first = left if options.header else left + 1
    if len(records) > 1 and filled(records[0]) and (joined := with_row(columns, records[0], options)):
        columns, records, first = joined, records[1:], first + 1
    return Block(
        lines[0], columns, (), 0, left, rows=list(enumerate(records, 1)), column_lines=lines, first_record=first
    )
