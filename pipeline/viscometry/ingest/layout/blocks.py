"""Walking down a panel to find its tables: their headers, their rows, and what is stated between them."""

from dataclasses import dataclass, field, replace

from viscometry.ingest.defaults import Options
from viscometry.ingest.grid import Cell, Row, cell_at, filled, shown
from viscometry.ingest.layout import lines
from viscometry.ingest.layout.bands import Band, Merges, across_merges, bands_in, with_band, with_titles
from viscometry.ingest.layout.header import completed, header_in, labelled, quantity_in, starts_as_numbers, with_row
from viscometry.ingest.layout.in_force import StatementsInForce
from viscometry.ingest.layout.parts import Block, Layout, Panel
from viscometry.ingest.meaning.cells import Numbers, looks_numeric
from viscometry.ingest.meaning.fields import DENSITIES, NUMERIC, READINGS, UNUSED, Column, Columns, Standing, Statement
from viscometry.ingest.meaning.headings import interpret
from viscometry.ingest.meaning.statements import Remark, Said, said_in

_MOST_TITLES = 50
_LIKE_A_REPEAT = 0.05
_IN_MARGIN = {Standing.STATED: Standing.INFERRED, Standing.TITLE: Standing.GUESS}


@dataclass
class _Table:
    line: int
    columns: Columns
    header: list[Row]
    beside: list[Statement] = field(default_factory=list)
    last_row: Row | None = None
    has_a_list_beside: bool = False  # of constants, which states nothing about its rows

    @property
    def start(self) -> int:
        return next((i for i, column in enumerate(self.columns) if column.heading), 0)

    @property
    def has_readings(self) -> bool:
        return any(column.field in (*READINGS, *DENSITIES) for column in self.columns)


def find_blocks(panel: Panel, delimiter: str, merges: Merges, options: Options) -> Layout:
    """Return the layout of a panel whose tables run downwards."""
    in_force = StatementsInForce.of(panel.stated)
    return _Walk(panel, delimiter, merges, options, in_force, titles=[*panel.titles]).layout_of_rows()


def _has_more_times(block: Block) -> bool:
    """Tell whether all that stands beyond the last heading is like the time under it."""
    if block.columns[-1].field != "t":
        return False
    for _, cells in block.rows:
        times = [Numbers(".,").plain(cell) for cell in cells[len(block.columns) - 1 :] if cell != ""]
        if len(times) > 1 and not all(abs(time - times[0]) < _LIKE_A_REPEAT * times[0] for time in times):
            return False
    return True


@dataclass
class _Walk:
    panel: Panel
    delimiter: str
    merges: Merges
    options: Options
    in_force: StatementsInForce
    layout: Layout = field(default_factory=Layout)
    table: _Table | None = None
    block: Block | None = None
    bands: dict[str, Band] = field(default_factory=dict)  # by slot
    widths: dict[int, int] = field(default_factory=dict)  # of each header as it was written, by its line
    titles: list[Remark] = field(default_factory=list)  # since the last block
    text: list[Row] = field(default_factory=list)  # the last lines that were not rows of a table
    section: int = 0  # how many blocks of readings stand above

    def layout_of_rows(self) -> Layout:
        width = 0
        if self.options.header:
            given = (
                interpret(heading)._replace(mapped=True, standing=Standing.STATED) for heading in self.options.header
            )
            self.table = _Table(0, tuple(given), [])
        for index, row in enumerate(self.panel.rows):
            cells = row[1]
            if self.block and 1 < len(cells) <= width and cells[1] != "" and starts_as_numbers(cells[0]):
                self.block.rows.append(row)  # the usual case, kept quick
            elif any(cell != "" for cell in cells):
                self._take(row[0], cells, index)
                width = len(self.block.columns) if self.block and self.table and self.table.start < 2 else 0
        self._close_table()
        self.layout.in_force = self.in_force.all()
        self.layout.blocks = list(map(self._with_unheaded_columns, self.layout.blocks))
        return self.layout

    def _with_unheaded_columns(self, block: Block) -> Block:
        """In text, they end where the header does: a longer row may have slipped at a decimal comma."""
        width = max([len(cells) for _, cells in block.rows])
        header_width = self.widths.get(block.line, 0)
        if self.delimiter and width > header_width and (self.delimiter == "," or not _has_more_times(block)):
            width = header_width
        blanks = (Column(""),) * (width - len(block.columns))
        return replace(block, columns=block.columns + blanks) if blanks else block

    def _take(self, line: int, written: list[Cell], index: int) -> None:
        table, cells = self.table, written
        if table and self.block:
            table.last_row = self.block.rows[-1]
        if table and self._may_continue_header(table, line, written) and self._continues_header(table, line, written):
            return
        if not self.options.header and self._starts_table(line, written, index):
            return
        if table and not str(written[0]).startswith(lines.COMMENT):
            cells = self._without_margins(table, line, written)
        if not filled(cells):
            return
        is_parted = bool(table and table.last_row and table.last_row[0] < line - 1)
        if table and is_parted and not table.has_readings:
            self._close_table()
        last_row = table.last_row[1] if table and table.last_row and is_parted else None
        if self.table and lines.is_row(self.table.columns, cells, last_row, self.delimiter, self.options):
            self.block = self.block or self._new_block(self.table)
            self.block.rows.append((line, cells))
            self.table.last_row = line, cells
        else:
            self._take_text(line, cells)

    def _may_continue_header(self, table: _Table, line: int, written: list[Cell]) -> bool:
        """Tell whether a line is next to a header. After a gap, a line with more cells is a header of its own."""
        if table.last_row or (self.text and self.text[-1][0] > table.line):
            return False
        if table.header and table.header[-1][0] < line - 1:
            return len(filled(written)) <= len(table.columns) or not header_in(written, [], self.options)
        return True

    def _continues_header(self, table: _Table, line: int, written: list[Cell]) -> bool:
        cells, margin = (
            lines.header_and_margin(written, self.delimiter, self.options) if table.beside else (written, [])
        )
        if not (filled(cells) and (joined := with_row(table.columns, cells, self.options))):
            return False
        table.columns = joined
        table.header.append((line, cells))
        self._take_margin(table, line, margin)
        return True

    def _below(self, index: int) -> list[list[Cell]]:
        return [cells for _, cells in self.panel.rows[index + 1 : index + 5] if filled(cells)]

    def _starts_table(self, line: int, written: list[Cell], index: int) -> bool:
        if starts_as_numbers(written[0]) and not self.options.columns:
            return False
        if len(written) == 1 and ": " in str(written[0]):
            return False
        cells, margin = lines.header_and_margin(written, self.delimiter, self.options)
        if not margin:
            cells, margin = lines.header_and_title_of_margin(written, self._below(index))
        above = self.panel.rows[index - 1][1] if self.text and self.text[-1][0] == line - 1 else []
        columns = self._header(cells, above, self._below(index))
        if not columns:
            return False
        if not self.table or _headings(self.table.columns) != _headings(columns):
            self.bands = {slot: band for slot, band in self.bands.items() if band[0].section == self.section}
        self._close_table()
        self.table = _Table(line, completed(columns, above, self.options), [(line, cells)])
        self.widths[line] = len(written)
        self._take_margin(self.table, line, margin)
        return True

    def _header(self, cells: list[Cell], above: list[Cell], below: list[list[Cell]]) -> Columns | None:
        table, next_row = self.table, below[0] if below else []
        columns = header_in(cells, next_row, self.options) or self._under_label(cells, above)
        if columns:
            if table and lines.is_band_over(table.columns, columns):
                return None
            # A remark such as "# t, time" must not replace the header of a table under way.
            if table and lines.is_comment(cells) and _known(columns) < _known(table.columns):
                return None
            return columns if lines.stands_over_numbers(columns, below) else None
        columns = lines.other_header_in(cells, next_row, self.options)
        if columns and table and table.has_readings:
            # Only words in the place of the table's numbers start a table of something else.
            numeric = {i for i, column in enumerate(table.columns) if column.field in NUMERIC}
            is_named = any(column.field or column.unit for column in columns[1:])
            in_their_place = numeric <= set(filled(cells)) or (is_named and not numeric.isdisjoint(filled(cells)))
            return columns if in_their_place and not lines.is_comment(cells) else None
        return columns

    def _close_table(self) -> None:
        """A header without rows was a title after all, and a table of one row without readings is a list of fields."""
        table, block, self.table, self.block = self.table, self.block, None, None
        if not table:
            return
        if not table.last_row and len(table.header) == 1 and _known(table.columns) < 2:
            self.layout.has_empty_table = True
            self._take_text(*table.header[0])
            return
        self.layout.has_empty_table |= not table.last_row and table.has_readings
        self.layout.headers += table.header
        if not block or table.has_readings or len(block.rows) > 1:
            return
        [(line, cells)] = block.rows
        pairs = [(i, column) for i, column in enumerate(table.columns) if cell_at(cells, i) != ""]
        if any(column.field == "" and looks_numeric(cells[i]) for i, column in pairs) and not self._has_times_below(
            line
        ):
            return
        self.layout.blocks.pop()
        self.titles = [*block.titles, *self.titles]
        for i, column in pairs:
            said = self._said(line, [""] * i + [f"{column.heading}: {shown(cells[i])}"])
            for statement in said.statements:
                self.in_force.add(statement._replace(standing=min(statement.standing, Standing.INFERRED)))

    def _has_times_below(self, line: int) -> bool:
        return any(number > line and header_in(cells, [], self.options) for number, cells in self.panel.rows)

    def _under_label(self, cells: list[Cell], above: list[Cell]) -> Columns | None:
        """Bare numbers are headings if a label such as T [K] stands over the first of them."""
        places = filled(above)
        if str(cells[0]).endswith(":"):
            return None
        if not places or len(places) > 2 or not places[-1] or not looks_numeric(cell_at(cells, places[-1]) or "a"):
            return None
        columns = labelled(cells, shown(above[places[-1]]), self.options.columns)
        columns = columns and completed(columns, above, self.options)
        return columns if columns and columns[0].field not in ("", *READINGS) else None

    def _without_margins(self, table: _Table, line: int, cells: list[Cell]) -> list[Cell]:
        """What a blank column parts from the table is not in it."""
        start, end = table.start, len(table.columns)
        start = start if start > 1 and cell_at(cells, start - 1) == "" else 0
        is_parted = cell_at(cells, end) == "" or (end + 1 < len(cells) and not looks_numeric(cells[end]))
        end = end if is_parted else len(cells)
        inside = [*[""] * start, *cells[start:end]]
        if not (start or filled(cells[end:])) or not (filled(inside) or table.last_row):
            return cells[:end] if not filled(cells[end:]) else cells
        # A list in the margin may go on below the table.
        goes_on_below = table.has_a_list_beside or (table.beside and table.beside[-1].line >= line - 1)
        if not filled(inside) and not goes_on_below:
            return cells
        self._take_margin(table, line, [*cells[:start], *[""] * (end - start), *cells[end:]])
        return inside

    def _take_margin(self, table: _Table, line: int, cells: list[Cell]) -> None:
        if line == table.line and filled(cells)[1:]:
            table.has_a_list_beside = lines.is_a_list([interpret(shown(cells[i])) for i in filled(cells)])
        if table.has_a_list_beside:
            self.layout.remarks += [Remark("", self.panel.left + i, True, line) for i in filled(cells)]
        elif filled(cells):
            table.beside += self._said(line, cells, in_margin=True).statements

    def _said(self, line: int, cells: list[Cell], in_margin: bool = False) -> Said:
        said, left = said_in(cells, self.delimiter, self.options), self.panel.left
        statements = [s._replace(line=line, at=left + s.at, section=self.section) for s in said.statements]
        if in_margin:
            statements = [s._replace(standing=_IN_MARGIN.get(s.standing, s.standing)) for s in statements]
        remarks = [remark._replace(line=line, at=left + remark.at) for remark in said.remarks]
        self.layout.statements += statements
        self.layout.remarks += remarks
        return Said(tuple(statements), tuple(remarks))

    def _take_text(self, line: int, cells: list[Cell]) -> None:
        values = [cells[i] for i in filled(cells)]
        is_commented_out = (
            self.table and len(values) > 1 and lines.is_comment(cells) and all(map(looks_numeric, values[1:]))
        )
        if is_commented_out and not said_in(cells, self.delimiter, self.options).statements:
            self.layout.commented.append((line, cells))
            return
        statements, remarks = self._said(line, cells)
        if not self.table and not statements and sum(map(looks_numeric, values)) > len(values) / 2:
            self.layout.orphans.append(line)
            return
        bands = bands_in(statements) if len(statements) > 1 else []
        self.bands |= {band[0].column.slot: band for band in bands}
        for statement in statements:
            if not any(statement in band for band in bands):
                self.in_force.add(statement, under_header=bool(self.table))
        if not lines.is_comment(cells) or (self.section and not self.table):
            self.titles = [*self.titles, *(remark for remark in remarks if not remark.understood)][-_MOST_TITLES:]
        self.text = [*self.text[-5:], (line, cells)]
        if self.table and self.table.last_row and not self.table.has_readings:
            self._close_table()
        self.block = None

    def _new_block(self, table: _Table) -> Block:
        columns, left = table.columns, self.panel.left
        if self.merges:
            columns = across_merges(columns, [line for line, _ in table.header], left, self.merges)
        unplaced: list[Statement] = []
        for band in self.bands.values():
            banded = with_band(columns, band, left, self.merges)
            if not banded:
                unplaced += [statement._replace(standing=Standing.HINT) for statement in band]
            columns = banded or columns
        if self.titles or len({column.heading for column in columns}) < len(columns):
            columns = with_titles(columns, self.titles, left, self.merges)
        if any(column.field == "value" for column in columns):
            table.columns, columns = self._with_quantity(table.columns), self._with_quantity(columns)
        titles = tuple(title for title in self.titles if title.text not in {column.title for column in columns})
        statements = (*self.in_force.all(), *unplaced)
        block = Block(table.line, columns, statements, self.section, left, titles, beside=table.beside)
        self.layout.blocks.append(block)
        self.titles, self.text = [], []
        self.section += table.has_readings
        return block

    def _with_quantity(self, columns: Columns) -> Columns:
        """The cells of a grid are what defaults.toml or a title says that they are."""
        titles = (quantity_in(" ".join(shown(cell) for cell in cells if cell != "")) for _, cells in self.text[::-1])
        quantity = interpret(self.options.values) if self.options.values else next(filter(None, titles), None)
        if not quantity or (not self.options.values and any(column.field == "t" for column in columns)):
            return columns
        return tuple(
            quantity._replace(heading=column.heading, which=column.which, states=column.states)
            if column.field == "value"
            else column
            for column in columns
        )


def _known(columns: Columns) -> int:
    return sum(column.field not in UNUSED for column in columns)


def _headings(columns: Columns) -> list[str]:
    return [column.heading for column in columns]
