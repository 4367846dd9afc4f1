"""Walking down a panel to find its tables: their headers, their rows, and what is stated between them."""

from dataclasses import dataclass, field, replace

from viscometry.ingest.defaults import Options
from viscometry.ingest.grid import Cell, Row, cell_at, filled, is_empty, shown
from viscometry.ingest.layout import lines, margins
from viscometry.ingest.layout.bands import Band, Merges, across_merges, bands_in, with_band, with_titles
from viscometry.ingest.layout.header import (
    BLANK,
    completed,
    count_known,
    given_header,
    header_in,
    labelled,
    quantity_in,
    starts_as_numbers,
    values_of,
)
from viscometry.ingest.layout.in_force import StatementsInForce
from viscometry.ingest.layout.parts import MOST_TITLES, Block, Layout, Panel
from viscometry.ingest.layout.rows import has_readings, is_row
from viscometry.ingest.layout.stacked import with_row
from viscometry.ingest.meaning.cells import Numbers, looks_numeric
from viscometry.ingest.meaning.fields import LIKE_A_REPEAT, READINGS, Columns, Standing, Statement
from viscometry.ingest.meaning.headings import interpret
from viscometry.ingest.meaning.prose.statements import LineContent, Remark, content_of_line

_LINES_AHEAD = 4  # under a header, that show whether it is one
_TEXTS_KEPT = 6  # above a grid, that may name its quantity
_IN_MARGIN = {Standing.STATED: Standing.INFERRED, Standing.TITLE: Standing.GUESS}  # a margin is less sure


@dataclass
class _Table:
    """A header and what has been seen under it so far. Its rows may fall into several blocks."""

    line: int
    columns: Columns
    header: list[Row]
    beside: list[Statement] = field(default_factory=list)
    last_row: Row | None = None
    has_a_list_beside: bool = False  # of constants, which states nothing about its rows

    @property
    def indent(self) -> int:
        """The column of its first heading, if that leaves room on the left for a margin and a gap; else 0."""
        first = next((i for i, column in enumerate(self.columns) if column.heading), 0)
        return first if first > 1 else 0

    @property
    def has_readings(self) -> bool:
        return has_readings(self.columns)

    def extent_in(self, cells: list[Cell]) -> tuple[int, int]:
        """Return where the table starts and ends in a line. Cells that adjoin it with no gap are in it."""
        start = self.indent
        end = len(self.columns)
        if start and cell_at(cells, start - 1) != "":
            start = 0
        has_a_key_beside = end + 1 < len(cells) and not looks_numeric(cells[end])
        if cell_at(cells, end) != "" and not has_a_key_beside:
            end = len(cells)
        return start, end

    def has_gap_above(self, line: int) -> bool:
        """Tell whether something else stands between its last row and a line."""
        if not self.last_row:
            return False
        last_line, _ = self.last_row
        return last_line < line - 1

    def margin_goes_on_to(self, line: int) -> bool:
        """Tell whether a list in the margin goes on below the table's rows, as far as this line."""
        follows_a_statement = bool(self.beside) and self.beside[-1].line >= line - 1
        return bool(self.last_row) and (self.has_a_list_beside or follows_a_statement)


def find_blocks(panel: Panel, delimiter: str, merges: Merges, options: Options) -> Layout:
    """Return the layout of a panel whose tables run downwards."""
    in_force = StatementsInForce.of(panel.stated)
    return _Walk(panel, delimiter, merges, options, in_force, titles=[*panel.titles]).layout_of_rows()


def _placed(content: LineContent, line: int, left: int, section: int, in_margin: bool) -> LineContent:
    """Return what a line of a panel says, with its place in the sheet."""
    statements = []
    for column, value, standing, text, at, cells, _, _ in content.statements:
        if in_margin:
            standing = _IN_MARGIN.get(standing, standing)
        statements.append(Statement(column, value, standing, text, left + at, cells, line, section))
    remarks = [remark._replace(line=line, at=left + remark.at) for remark in content.remarks]
    return LineContent(tuple(statements), tuple(remarks))


def _has_more_times(block: Block) -> bool:
    """Tell whether all that stands beyond the last heading is like the time under it."""
    if block.columns[-1].field != "t":
        return False
    for _, cells in block.rows:
        times = [Numbers(".,").plain(cell) for cell in cells[len(block.columns) - 1 :] if cell != ""]
        if len(times) > 1 and not all(abs(time - times[0]) < LIKE_A_REPEAT * times[0] for time in times):
            return False
    return True


@dataclass
class _Walk:
    """The state of a walk down one panel."""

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
        """Walk down all the rows, and return what they hold."""
        if self.options.header:
            self.table = _Table(0, given_header(self.options), [])
        width = 0  # of the longest row that can have nothing in a margin
        for index, row in enumerate(self.panel.rows):
            line, cells = row
            if self.block and 1 < len(cells) <= width and cells[1] != "" and starts_as_numbers(cells[0]):
                self.block.rows.append(row)  # the usual case, kept quick
            elif not is_empty(cells):
                self._take_line(line, cells, index)
                width = len(self.block.columns) if self.block and self.table and not self.table.indent else 0
        self._close_table()
        self.layout.in_force = self.in_force.all()
        self.layout.blocks = list(map(self._with_unheaded_columns, self.layout.blocks))
        return self.layout

    def _with_unheaded_columns(self, block: Block) -> Block:
        """Return the block with a blank column for each cell beyond its last heading.

        In text, they end where the header does: a longer row may have slipped at a decimal comma.
        """
        width = max([len(cells) for _, cells in block.rows])
        header_width = self.widths.get(block.line, 0)
        overhangs = bool(self.delimiter) and width > header_width
        if overhangs and (self.delimiter == "," or not _has_more_times(block)):
            width = header_width
        blanks = (BLANK,) * (width - len(block.columns))
        return replace(block, columns=block.columns + blanks) if blanks else block

    def _take_line(self, line: int, cells: list[Cell], index: int) -> None:
        """Take a line as more of a header, a new header, a row or a text. `index` is its place in the panel's rows."""
        table = self.table
        if table and self.block:
            table.last_row = self.block.rows[-1]
        if table and self._may_continue_header(table, line, cells) and self._join_header(table, line, cells):
            return
        if not self.options.header and self._start_table(line, cells, index):
            return
        if not table:
            self._take_text(line, cells)
            return
        if not str(cells[0]).startswith(lines.COMMENT):
            cells = self._without_margins(table, line, cells)
        if not is_empty(cells):
            self._take_under_header(table, line, cells)

    def _take_under_header(self, table: _Table, line: int, cells: list[Cell]) -> None:
        """Take a line as a row of the table, or else as a text. A gap ends a table that has no readings."""
        row_before_gap = None
        if table.last_row and table.has_gap_above(line):
            _, row_before_gap = table.last_row
            if not table.has_readings:
                self._close_table()
        if self.table and is_row(table.columns, cells, row_before_gap, self.delimiter, self.options):
            self.block = self.block or self._new_block(table)
            self.block.rows.append((line, cells))
            table.last_row = line, cells
        else:
            self._take_text(line, cells)

    def _may_continue_header(self, table: _Table, line: int, written: list[Cell]) -> bool:
        """Tell whether a line is next to a header. After a gap, a line with more cells is a header of its own."""
        if table.last_row or _last_line(self.text) > table.line:
            return False
        if table.header and _last_line(table.header) < line - 1:
            return len(filled(written)) <= len(table.columns) or not header_in(written, [], self.options)
        return True

    def _join_header(self, table: _Table, line: int, written: list[Cell]) -> bool:
        """Join a line to the table's header if it goes on with it, and tell whether it did."""
        cells = written
        margin = list[Cell]()
        if table.beside:
            cells, margin = margins.header_and_margin(written, self.delimiter, self.options)
        joined = None if is_empty(cells) else with_row(table.columns, cells, self.options)
        if not joined:
            return False
        table.columns = joined
        table.header.append((line, cells))
        self._take_margin(table, line, margin)
        return True

    def _start_table(self, line: int, written: list[Cell], index: int) -> bool:
        """Start a new table if a line is a header, and tell whether it is."""
        if starts_as_numbers(written[0]) and not self.options.columns:
            return False
        if len(written) == 1 and ": " in str(written[0]):
            return False
        below = [cells for _, cells in self.panel.rows[index + 1 : index + 1 + _LINES_AHEAD] if not is_empty(cells)]
        is_under_text = bool(self.text) and _last_line(self.text) == line - 1
        above: list[Cell] = []
        if is_under_text:
            _, above = self.panel.rows[index - 1]
        cells, margin = margins.header_and_margin(written, self.delimiter, self.options)
        if not margin:
            cells, margin = margins.header_and_title_of_margin(written, below)
        columns = self._header(cells, above, below)
        if not columns:
            return False
        if not self.table or _headings(self.table.columns) != _headings(columns):
            # A band holds on over later rows only while their headings stay the same.
            self.bands = {slot: band for slot, band in self.bands.items() if band[0].section == self.section}
        self._close_table()
        self.table = _Table(line, completed(columns, above, self.options), [(line, cells)])
        self.widths[line] = len(written)
        self._take_margin(self.table, line, margin)
        return True

    def _header(self, cells: list[Cell], above: list[Cell], below: list[list[Cell]]) -> Columns | None:
        """Return the columns that a line heads, unless it belongs to the table under way."""
        table = self.table
        next_row = below[0] if below else []
        if columns := header_in(cells, next_row, self.options) or self._header_under_label(cells, above):
            if table and lines.is_band_over(table.columns, columns):
                return None
            if table and lines.is_remark_on(table.columns, columns, cells):
                return None
            return columns if lines.stands_over_numbers(columns, below) else None
        columns = lines.other_header_in(cells, next_row, self.options)
        if columns and table and table.has_readings:
            ends_the_table = lines.replaces_numbers(table.columns, columns, cells) and not lines.is_comment(cells)
            return columns if ends_the_table else None
        return columns

    def _header_under_label(self, cells: list[Cell], above: list[Cell]) -> Columns | None:
        """Return bare numbers as headings, if a label such as T [K] stands over the first of them."""
        places = filled(above)
        if len(places) not in (1, 2) or str(cells[0]).endswith(":"):
            return None
        label_place = places[-1]
        under_label = cell_at(cells, label_place)
        if label_place == 0 or not under_label or not looks_numeric(under_label):
            return None
        columns = labelled(cells, shown(above[label_place]), self.options.columns)
        if not columns:
            return None
        columns = completed(columns, above, self.options)
        return None if columns[0].field in ("", *READINGS) else columns

    def _close_table(self) -> None:
        """End the table under way, if there is one."""
        table = self.table
        block = self.block
        self.table = self.block = None
        if not table:
            return
        if not table.last_row and len(table.header) == 1 and count_known(table.columns) < 2:
            self.layout.has_empty_table = True
            self._take_text(*table.header[0])  # it was a title after all
            return
        if not table.last_row and table.has_readings:
            self.layout.has_empty_table = True
        self.layout.headers += table.header
        if block and len(block.rows) == 1 and not table.has_readings:
            self._take_as_fields(table, block)

    def _take_as_fields(self, table: _Table, block: Block) -> None:
        """Turn a table of one row without readings into statements, each of a heading and the cell under it."""
        [(line, cells)] = block.rows
        columns = {i: column for i, column in enumerate(table.columns) if cell_at(cells, i) != ""}
        has_unknown_numbers = any(not column.field and looks_numeric(cells[i]) for i, column in columns.items())
        if has_unknown_numbers and not self._has_header_below(line):
            return  # they may be the only readings
        self.layout.blocks.pop()
        self.titles = [*block.titles, *self.titles]
        for i, column in columns.items():
            content = self._record_content(line, [""] * i + [f"{column.heading}: {shown(cells[i])}"])
            for statement in content.statements:
                self.in_force.add(statement._replace(standing=min(statement.standing, Standing.INFERRED)))

    def _has_header_below(self, line: int) -> bool:
        return any(number > line and header_in(cells, [], self.options) for number, cells in self.panel.rows)

    def _without_margins(self, table: _Table, line: int, cells: list[Cell]) -> list[Cell]:
        """Return the cells that are in the table, and take what a blank column parts from it as its margin."""
        start, end = table.extent_in(cells)
        if start == 0 and is_empty(cells[end:]):
            return cells[:end]
        inside = [*[""] * start, *cells[start:end]]
        if not filled(inside) and not table.margin_goes_on_to(line):
            return cells if filled(cells[end:]) or table.last_row else cells[:end]
        self._take_margin(table, line, [*cells[:start], *[""] * (end - start), *cells[end:]])
        return inside

    def _take_margin(self, table: _Table, line: int, cells: list[Cell]) -> None:
        """Record what stands beside a table."""
        places = filled(cells)
        if line == table.line and len(places) > 1:
            table.has_a_list_beside = margins.is_a_list([interpret(shown(cells[i])) for i in places])
        if table.has_a_list_beside:
            self.layout.remarks += [Remark("", self.panel.left + i, understood=True, line=line) for i in places]
        elif places:
            table.beside += self._record_content(line, cells, in_margin=True).statements

    def _record_content(self, line: int, cells: list[Cell], in_margin: bool = False) -> LineContent:
        """Add what a line says to the layout, and return it with its place in the sheet."""
        content = content_of_line(cells, self.delimiter, self.options)
        content = _placed(content, line, self.panel.left, self.section, in_margin)
        self.layout.statements += content.statements
        self.layout.remarks += content.remarks
        return content

    def _take_text(self, line: int, cells: list[Cell]) -> None:
        """Take a line that is neither header nor row. If it has words, it ends the block under way."""
        values = values_of(cells)
        is_comment = lines.is_comment(cells)
        is_commented_out = is_comment and len(values) > 1 and all(map(looks_numeric, values[1:]))
        if self.table and is_commented_out and not content_of_line(cells, self.delimiter, self.options).statements:
            self.layout.commented.append((line, cells))
            return
        statements, remarks = self._record_content(line, cells)
        if not self.table and not statements and sum(map(looks_numeric, values)) > len(values) / 2:
            self.layout.orphans.append(line)
            return
        self._put_in_force(statements)
        is_between_tables = self.section > 0 and not self.table
        if not is_comment or is_between_tables:
            self.titles += [remark for remark in remarks if not remark.understood]
            self.titles = self.titles[-MOST_TITLES:]
        self.text = [*self.text, (line, cells)][-_TEXTS_KEPT:]
        if self.table and self.table.last_row and not self.table.has_readings:
            self._close_table()
        self.block = None

    def _put_in_force(self, statements: tuple[Statement, ...]) -> None:
        """Let the statements of a line hold for the rows below, or, if they form a band, for their own columns."""
        in_bands: list[Statement] = []
        if len(statements) > 1:
            for band in bands_in(statements):
                self.bands[band[0].column.slot] = band
                in_bands += band
        for statement in statements:
            if statement not in in_bands:
                self.in_force.add(statement, under_header=bool(self.table))

    def _new_block(self, table: _Table) -> Block:
        """Start a block of the table's rows, with the bands, titles and statements that stand above it."""
        columns = table.columns
        left = self.panel.left
        if self.merges:
            columns = across_merges(columns, [line for line, _ in table.header], left, self.merges)
        unplaced: list[Statement] = []
        for band in self.bands.values():
            if banded := with_band(columns, band, left, self.merges):
                columns = banded
            else:
                unplaced += [statement._replace(standing=Standing.HINT) for statement in band]
        if len({column.heading for column in columns}) < len(columns):
            columns = with_titles(columns, self.titles, left, self.merges)
        if any(column.field == "value" for column in columns):
            table.columns, columns = self._with_quantity(table.columns), self._with_quantity(columns)
        titles = tuple(title for title in self.titles if title.text not in {column.title for column in columns})
        statements = (*self.in_force.all(), *unplaced)
        block = Block(table.line, columns, statements, self.section, left, titles, beside=table.beside)
        self.layout.blocks.append(block)
        self.titles = []
        self.text = []
        if table.has_readings:
            self.section += 1
        return block

    def _with_quantity(self, columns: Columns) -> Columns:
        """Return the columns of a grid as the quantity that defaults.toml, or else the nearest title, names."""
        if self.options.values:
            quantity = interpret(self.options.values)
        else:
            titles = (" ".join(map(shown, values_of(cells))) for _, cells in reversed(self.text))
            named = next(filter(None, map(quantity_in, titles)), None)
            if not named or any(column.field == "t" for column in columns):
                return columns
            quantity = named
        return tuple(
            quantity._replace(heading=column.heading, which=column.which, states=column.states)
            if column.field == "value"
            else column
            for column in columns
        )


def _last_line(rows: list[Row]) -> int:
    """Return the line of the last of some rows, or 0 if there are none."""
    line, _ = rows[-1] if rows else (0, [])
    return line


def _headings(columns: Columns) -> list[str]:
    return [column.heading for column in columns]
