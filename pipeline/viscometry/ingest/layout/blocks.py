"""Walking down a panel to find its tables: their headers, their rows, and what is stated between them."""

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise

from viscometry.ingest.defaults import Options
from viscometry.ingest.grid import Cell, Row, cell_at, filled, quoted, shown
from viscometry.ingest.layout.bands import Band, Merges, across_merges, bands_in, with_band, with_titles
from viscometry.ingest.layout.header import (
    Columns,
    completed,
    header_in,
    labelled,
    quantity_in,
    starts_as_numbers,
    with_row,
)
from viscometry.ingest.layout.parts import Block, Layout, Note, Panel
from viscometry.ingest.layout.standing import Standing
from viscometry.ingest.meaning.cells import is_ditto, is_lost, is_unit, looks_numeric
from viscometry.ingest.meaning.fields import CLOCKS, MEASURED, NUMERIC, READINGS, UNUSED, Column, Statement, Weight
from viscometry.ingest.meaning.headings import column_for, interpret
from viscometry.ingest.meaning.mentions import mentions
from viscometry.ingest.meaning.statements import PAIR, Remark, Said, said_in
from viscometry.ingest.remedies import CORRECT_OR_EXCLUDE

COMMENT = ("#", "//", "%")
_SPREADSHEET_ERROR = re.compile(r"#[A-ZА-ЯÜ¡¿/0_]+[!?]|#N/?[AV]|#{3,}")
_MOST_TITLES = 50


@dataclass
class _Table:
    line: int
    columns: Columns
    lines: list[int]  # of its header
    beside: list[Statement] = field(default_factory=list)
    has_rows: bool = False

    @property
    def start(self) -> int:
        return next((i for i, column in enumerate(self.columns) if column.heading), 0)


def find_blocks(panel: Panel, delimiter: str, merges: Merges, options: Options) -> Layout:
    return _Walk(panel, delimiter, merges, options, Standing.of(panel.stated), titles=[*panel.titles]).layout_of_rows()


@dataclass
class _Walk:
    panel: Panel
    delimiter: str
    merges: Merges
    options: Options
    standing: Standing
    layout: Layout = field(default_factory=Layout)
    table: _Table | None = None
    block: Block | None = None
    bands: dict[str, Band] = field(default_factory=dict)  # by slot
    widths: dict[int, int] = field(default_factory=dict)  # of each header as it was written, by its line
    titles: list[Remark] = field(default_factory=list)  # since the last block
    text: list[Row] = field(default_factory=list)  # the last lines that were not rows of a table

    def layout_of_rows(self) -> Layout:
        rows, width = self.panel.rows, 0
        if self.options.header:
            self.table = _Table(0, tuple(interpret(each)._replace(mapped=True) for each in self.options.header), [])
        for index, row in enumerate(rows):
            cells = row[1]
            if self.block and 1 < len(cells) <= width and cells[1] != "" and starts_as_numbers(cells[0]):
                self.block.rows.append(row)  # the usual case, kept quick
            elif any(cell != "" for cell in cells):
                self._take(row[0], cells, index)
                width = len(self.block.columns) if self.block and self.table and self.table.start < 2 else 0
        self.layout.standing = self.standing.in_force()
        self.layout.blocks = list(map(self._with_unheaded_columns, self.layout.blocks))
        return self.layout

    def _with_unheaded_columns(self, block: Block) -> Block:
        """In text, they end where the header does: a longer row may have slipped at a decimal comma."""
        width = max([len(cells) for _, cells in block.rows])
        if self.delimiter:
            width = min(width, self.widths.get(block.line, 0))
        blanks = (Column(""),) * (width - len(block.columns))
        return replace(block, columns=block.columns + blanks) if blanks else block

    def _take(self, line: int, written: list[Cell], index: int) -> None:
        table, cells = self.table, written
        if table and not table.has_rows and (joined := with_row(table.columns, written, self.options)):
            table.columns = joined
            table.lines.append(line)
            self.layout.headers.append((line, written))
            return
        if not self.options.header and self._starts_table(line, written, index):
            return
        if table and not str(written[0]).startswith(COMMENT):
            cells = self._without_margins(table, line, written)
        if not filled(cells):
            return
        if table and not starts_as_numbers(cells[0]) and _is_other_header(table.columns, cells, self._below(index)):
            self.table = None
        if self.table and _is_row(self.table.columns, cells, self.delimiter, self.options):
            self.block = self.block or self._new_block(self.table)
            self.block.rows.append((line, cells))
        else:
            self._take_text(line, cells)

    def _below(self, index: int) -> list[Cell]:
        return next((cells for _, cells in self.panel.rows[index + 1 : index + 4] if filled(cells)), [])

    def _starts_table(self, line: int, written: list[Cell], index: int) -> bool:
        if starts_as_numbers(written[0]) and not self.options.columns:
            return False
        if len(written) == 1 and ": " in str(written[0]):
            return False
        cells, margin = _header_and_margin(written, self.delimiter, self.options)
        above = self.panel.rows[index - 1][1] if self.text and self.text[-1][0] == line - 1 else []
        columns = header_in(cells, self._below(index), self.options) or self._under_label(cells, above)
        if not columns:
            return False
        if self.table and _is_band_over(self.table.columns, columns):
            return False
        # A remark such as "# t, time" must not replace the header of a table under way.
        if self.table and _is_comment(cells) and _known(columns) < _known(self.table.columns):
            return False
        if not self.table or _headings(self.table.columns) != _headings(columns):
            self.bands = {slot: band for slot, band in self.bands.items() if band[0].section == len(self.layout.blocks)}
        if self.table and not self.table.has_rows and self.layout.headers:  # it may have been a title
            self._take_as_title(*self.layout.headers[-1])
        self.table, self.block = _Table(line, completed(columns, above, self.options), [line]), None
        self.layout.headers.append((line, cells))
        self.widths[line] = len(written)
        self._take_margin(self.table, line, margin)
        return True

    def _take_as_title(self, line: int, cells: list[Cell]) -> None:
        """ "Viscosity at 40 °C" looks like the header of one column until another header follows it."""
        self.text.insert(0, (line, cells))
        if len(filled(cells)) == 1:
            for each in self._said(line, cells).statements:
                self.standing.add(each)

    def _under_label(self, cells: list[Cell], above: list[Cell]) -> Columns | None:
        """Bare numbers are headings if a label such as T [K] stands over the first of them."""
        places = filled(above)
        if not places or len(places) > 2 or not places[-1] or not looks_numeric(cell_at(cells, places[-1]) or "a"):
            return None
        columns = labelled(cells, shown(above[places[-1]]), self.options.columns)
        columns = columns and completed(columns, above, self.options)
        return columns if columns and columns[0].field not in ("", *READINGS) else None

    def _without_margins(self, table: _Table, line: int, cells: list[Cell]) -> list[Cell]:
        """What a blank column parts from the table is not in it."""
        start, end = table.start, len(table.columns)
        start = start if start > 1 and cell_at(cells, start - 1) == "" else 0
        end = end if cell_at(cells, end) == "" else len(cells)
        inside = [*[""] * start, *cells[start:end]]
        if not (start or filled(cells[end:])) or not (filled(inside) or table.has_rows):
            return cells[:end] if not filled(cells[end:]) else cells
        if not filled(inside) and not self._beside_rows(line):
            return cells
        self._take_margin(table, line, [*cells[:start], *[""] * (end - start), *cells[end:]])
        return inside

    def _beside_rows(self, line: int) -> bool:
        """Whether a list in the margin merely goes on below the last row."""
        return bool(self.table and self.table.beside and self.table.beside[-1].line >= line - 1)

    def _take_margin(self, table: _Table, line: int, cells: list[Cell]) -> None:
        if filled(cells):
            statements, _ = self._said(line, cells, margin=True)
            table.beside += statements

    def _said(self, line: int, cells: list[Cell], margin: bool = False) -> Said:
        said, left, section = said_in(cells, self.delimiter, self.options), self.panel.left, len(self.layout.blocks)
        statements = [each._replace(line=line, at=left + each.at, section=section) for each in said.statements]
        if margin:
            statements = [each._replace(weight=_IN_MARGIN.get(each.weight, each.weight)) for each in statements]
        remarks = [each._replace(line=line, at=left + each.at) for each in said.remarks]
        self.layout.statements += statements
        self.layout.remarks += remarks
        return Said(tuple(statements), tuple(remarks))

    def _take_text(self, line: int, cells: list[Cell]) -> None:
        values = [cells[i] for i in filled(cells)]
        numbers = self.table and len(values) > 1 and _is_comment(cells) and all(map(looks_numeric, values[1:]))
        if numbers and not said_in(cells, self.delimiter, self.options).statements:
            self.layout.commented.append((line, cells))
            return
        statements, remarks = self._said(line, cells)
        if not self.table and not statements and sum(map(looks_numeric, values)) > len(values) / 2:
            if not self.layout.orphans and self.text and len(filled(self.text[-1][1])) == len(values):
                self.layout.unknown_header = self.text[-1]
            self.layout.orphans.append(line)
            return
        bands = bands_in(statements) if len(statements) > 1 else []
        self.bands |= {band[0].column.slot: band for band in bands}
        for each in statements:
            if not any(each in band for band in bands):
                self.standing.add(each, under_header=self.table.line if self.table else None)
        if not _is_comment(cells) or self.layout.blocks:
            self.titles = [*self.titles, *(each for each in remarks if not each.understood)][-_MOST_TITLES:]
        self.text = [*self.text[-5:], (line, cells)]
        self.block = None

    def _new_block(self, table: _Table) -> Block:
        columns, left, section = table.columns, self.panel.left, len(self.layout.blocks)
        if self.merges:
            columns = across_merges(columns, table.lines, left, self.merges)
        unplaced: list[Statement] = []
        for band in self.bands.values():
            banded = with_band(columns, band, left, self.merges)
            unplaced += [] if banded else [each._replace(weight=Weight.HINT) for each in band]
            columns = banded or columns
        if self.titles or len({column.heading for column in columns}) < len(columns):
            columns = with_titles(columns, self.titles, left, self.merges)
        if any(column.field == "value" for column in columns):
            table.columns, columns = self._with_quantity(table.columns), self._with_quantity(columns)
        if table.has_rows:
            self._report_remarks_inside()
        titles = tuple(each for each in self.titles if each.text not in {column.title for column in columns})
        statements = (*self.standing.in_force(), *unplaced)
        block = Block(table.line, columns, statements, section, left, titles, beside=table.beside)
        self.layout.blocks.append(block)
        table.has_rows, self.titles, self.text = True, [], []
        return block

    def _with_quantity(self, columns: Columns) -> Columns:
        """The cells of a grid are what defaults.toml or a title says that they are."""
        titles = (quantity_in(" ".join(shown(cell) for cell in cells if cell != "")) for _, cells in self.text[::-1])
        quantity = interpret(self.options.values) if self.options.values else next(filter(None, titles), None)
        if not quantity:
            return columns
        return tuple(
            quantity._replace(heading=c.heading, which=c.which, states=c.states) if c.field == "value" else c
            for c in columns
        )

    def _report_remarks_inside(self) -> None:
        comments = {line for line, cells in self.text if _is_comment(cells)}
        for line, text in {each.line: each.text for each in self.titles[::-1] if each.line not in comments}.items():
            message = f"{quoted(text)} inside the table was not used. {CORRECT_OR_EXCLUDE}"
            self.layout.notes.append(Note(line, "passed-over-line", message))


_IN_MARGIN = {Weight.FIELD: Weight.ASIDE, Weight.TITLE: Weight.GUESS}


def _is_band_over(columns: Columns, states: Columns) -> bool:
    """Whether a row of states stands over the readings of a table that is under way."""
    under = [columns[i] if i < len(columns) else Column("") for i, each in enumerate(states) if each.heading]
    only_states = all(each.field == "value" for each in states if each.heading)
    return only_states and all(each.field in MEASURED and not each.states for each in under)


def _known(columns: Columns) -> int:
    return sum(bool(column.field) for column in columns)


def _headings(columns: Columns) -> list[str]:
    return [column.heading for column in columns]


def _is_comment(cells: list[Cell]) -> bool:
    lead = str(next(cell for cell in cells if cell != ""))
    return lead.startswith(COMMENT) and not _SPREADSHEET_ERROR.fullmatch(lead)


def _header_and_margin(cells: list[Cell], delimiter: str, options: Options) -> tuple[list[Cell], list[Cell]]:
    """A `key: value` pair may stand beside a header, beyond a blank cell."""
    if "" not in cells or len(filled(cells)) < 3:
        return cells, []
    margin: list[Cell] = [""] * len(cells)
    gaps = [-1, *(i for i, cell in enumerate(cells) if cell == ""), len(cells)]
    parts = [slice(gap + 1, end) for gap, end in pairwise(gaps) if end > gap + 1]
    for part in {0: parts[0], len(parts) - 1: parts[-1]}.values() if len(parts) > 1 else ():
        own = cells[part]
        headings = [column_for(shown(cell), options.columns) for cell in own]
        if len(own) > 3 or any(column.field in (*MEASURED, *CLOCKS) for column in headings):
            continue
        stated = [each for each in said_in(own, delimiter, options).statements if each.weight == Weight.FIELD]
        paired = not headings[0].field and looks_numeric(own[:2][-1])
        valued = any(map(looks_numeric, own[1:])) or not all(c.field not in ("", "value") for c in headings)
        if paired or (stated and valued):
            margin[part] = own
    return [cell if beside == "" else "" for cell, beside in zip(cells, margin, strict=True)], margin


def _is_other_header(columns: Columns, cells: list[Cell], below: list[Cell]) -> bool:
    """Words over numbers, in place of the table's numbers, start a table of something else."""
    numeric = [i for i, column in enumerate(columns) if column.field in NUMERIC]
    words = [i for i in filled(cells) if type(cell := cells[i]) is str and not (is_lost(cell) or is_ditto(cell))]
    if len(words) < 2 or len(words) < len(filled(cells)) or _is_comment(cells):
        return False
    if any(looks_numeric(cells[i]) or PAIR.fullmatch(cells[i]) or interpret(cells[i]).states for i in words):
        return False
    over_numbers = all(cell_at(below, i) != "" and looks_numeric(below[i]) for i in words[1:])
    with_units = any(interpret(cells[i]).field or is_unit(cells[i].split()[-1].strip("[]()")) for i in words[1:])
    return over_numbers and bool(set(numeric) & set(words)) and (with_units or set(numeric) <= set(words))


def _is_row(columns: Columns, cells: list[Cell], delimiter: str, options: Options) -> bool:
    """Whether a line under a header is one of the table's rows, and not a subheading or a remark."""
    places = filled(cells)
    fields = {i: columns[i].field if i < len(columns) else "" for i in places}
    lead, first = cells[places[0]], fields[places[0]]
    if starts_as_numbers(lead) and not (type(lead) is str and " " in lead):
        return len(places) > 1 or first not in ("x", "w") or not mentions(shown(lead)).statements
    titled = first != "sample" and not looks_numeric(lead)
    readings = [
        cell
        for i in places
        if fields[i] in (*READINGS, "rho") and (looks_numeric(cell := cells[i]) or (is_lost(cell) and not titled))
        if not (type(cell) is str and interpret(cell).states)
    ]
    if _is_comment(cells):
        label = r"#\w+|#\s?\d.*|#\w.*" if first == "sample" else r"#\w+" if first == "ignore" else r"(?!)"
        return bool(readings and re.fullmatch(label, lead))
    statements = said_in(cells, delimiter, options).statements
    if readings:
        keyed = next((each for each in statements if each.at == places[0] and each.weight == Weight.FIELD), None)
        if not keyed:
            return True
        if (pair := PAIR.fullmatch(lead)) and pair[2]:
            return keyed.column.field in NUMERIC and keyed.cells == 1
        spelled_out = lead.endswith((":", "=")) or keyed.column.unit or keyed.column.name in ("temperature", "pressure")
        return first not in NUMERIC and not spelled_out
    if any(not _in_own_column(each, fields.get(each.at, ""), cells) for each in statements):
        return False
    numeric = [cells[i] for i in places if fields[i] in NUMERIC]
    if numeric:
        return any(looks_numeric(cell) or is_lost(cell) or is_ditto(cell) for cell in numeric)
    return first not in UNUSED or all(looks_numeric(cells[i]) for i in places)


def _in_own_column(statement: Statement, under: str, cells: list[Cell]) -> bool:
    """As "25 °C" is under T, or "ethanol" under sample."""
    if statement.weight == Weight.FIELD:
        return False
    column = statement.column
    if under == "sample" and (statement.weight < Weight.TITLE or column.field == "components"):
        return " + " not in str(statement.value)
    return Column("", under).topic == column.topic and (under == "components" or looks_numeric(cells[statement.at]))
