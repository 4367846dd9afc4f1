"""Walking down a panel to find its tables: their headers, their rows, and what is stated between them."""

from dataclasses import dataclass, field, replace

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
from viscometry.ingest.layout.lines import COMMENT, header_and_margin, is_band_over, is_comment, is_other_header, is_row
from viscometry.ingest.layout.parts import Block, Layout, Note, Panel
from viscometry.ingest.layout.standing import Standing
from viscometry.ingest.meaning.cells import looks_numeric
from viscometry.ingest.meaning.fields import READINGS, Column, Statement, Weight
from viscometry.ingest.meaning.headings import interpret
from viscometry.ingest.meaning.statements import Remark, Said, said_in
from viscometry.ingest.remedies import CORRECT_OR_EXCLUDE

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
        if table and not starts_as_numbers(cells[0]) and is_other_header(table.columns, cells, self._below(index)):
            self.table = None
        if self.table and is_row(self.table.columns, cells, self.delimiter, self.options):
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
        cells, margin = header_and_margin(written, self.delimiter, self.options)
        above = self.panel.rows[index - 1][1] if self.text and self.text[-1][0] == line - 1 else []
        columns = header_in(cells, self._below(index), self.options) or self._under_label(cells, above)
        if not columns:
            return False
        if self.table and is_band_over(self.table.columns, columns):
            return False
        # A remark such as "# t, time" must not replace the header of a table under way.
        if self.table and is_comment(cells) and _known(columns) < _known(self.table.columns):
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
        numbers = self.table and len(values) > 1 and is_comment(cells) and all(map(looks_numeric, values[1:]))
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
        if not is_comment(cells) or self.layout.blocks:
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
        comments = {line for line, cells in self.text if is_comment(cells)}
        for line, text in {each.line: each.text for each in self.titles[::-1] if each.line not in comments}.items():
            message = f"{quoted(text)} inside the table was not used. {CORRECT_OR_EXCLUDE}"
            self.layout.notes.append(Note(line, "passed-over-line", message))


_IN_MARGIN = {Weight.FIELD: Weight.ASIDE, Weight.TITLE: Weight.GUESS}


def _known(columns: Columns) -> int:
    return sum(bool(column.field) for column in columns)


def _headings(columns: Columns) -> list[str]:
    return [column.heading for column in columns]
