"""Tables that run across, with their headings down the side. A form is such a table with one column of values."""

from dataclasses import dataclass, field
from itertools import zip_longest

from viscometry.ingest.defaults import Options
from viscometry.ingest.grid import Cell, Row, filled
from viscometry.ingest.layout.header import given_header
from viscometry.ingest.layout.in_force import StatementsInForce
from viscometry.ingest.layout.lines import COMMENT
from viscometry.ingest.layout.parts import MOST_TITLES, Block, Layout, Panel
from viscometry.ingest.layout.side_headings import TIMED, row_and_margin, side_heading, side_headings
from viscometry.ingest.layout.stacked import with_row
from viscometry.ingest.meaning.cells import looks_numeric
from viscometry.ingest.meaning.fields import CLOCKS, STATE_TOPICS, Column, Standing
from viscometry.ingest.meaning.prose.statements import LineContent, Remark, content_of_line

_MOST_ROWS_SEARCHED = 50  # for each line, so that a long table stays quick


def find_transposed(panel: Panel, delimiter: str, options: Options) -> Layout:
    """Return the layout of a panel whose tables run across. It has no blocks if no row is one of readings."""
    written = [(line, cells) for line, cells in panel.rows if filled(cells)]
    indent = _indent(written, options)
    rows = {}
    margins = {}
    for line, cells in written:
        rows[line], margins[line] = (cells[indent:], []) if options.header else row_and_margin(cells[indent:], options)
    headings = _given_headings(written, options) if options.header else side_headings(rows, options)
    timed = [line for line, column in headings.items() if column.field in TIMED]
    if not timed:
        return Layout()
    walk = _Walk(panel, options, headings, indent, max(timed), StatementsInForce.of(panel.stated), [*panel.titles])
    for line, cells in written:
        if line in headings:
            walk.take_row(line, rows[line])
            walk.record(line, content_of_line([""] * indent + margins[line], delimiter, options))
        else:
            walk.take_text(
                line, content_of_line(cells, delimiter, options), is_comment=str(cells[0]).startswith(COMMENT)
            )
    walk.close_block()
    walk.layout.in_force = walk.in_force.all()
    return walk.layout


def _indent(rows: list[Row], options: Options) -> int:
    """Return the column of the headings: the first in which a row of readings starts, or else any row."""
    starts = []
    starts_of_readings = []
    for _, cells in rows:
        start = filled(cells)[0]
        starts.append(start)
        row, _margin = row_and_margin(cells[start:], options)
        if (column := side_heading(row, options)) and column.field in TIMED:
            starts_of_readings.append(start)
    return min(starts_of_readings or starts, default=0)


def _given_headings(rows: list[Row], options: Options) -> dict[int, Column]:
    """Return the heading that defaults.toml gives each line of numbers. The last one goes on, for more repeats."""
    numeric = [line for line, cells in rows if sum(map(looks_numeric, _uncommented(cells))) > len(filled(cells)) / 2]
    headings = given_header(options)
    return {line: headings[min(i, len(headings) - 1)] for i, line in enumerate(numeric)}


def _uncommented(cells: list[Cell]) -> list[Cell]:
    return [cell.lstrip("#") if type(cell) is str else cell for cell in cells]


@dataclass
class _Walk:
    """The state of a walk down a panel whose tables run across."""

    panel: Panel
    options: Options
    headings: dict[int, Column]  # by line
    indent: int
    last_timed: int  # the line of the last readings
    in_force: StatementsInForce
    titles: list[Remark]  # since the last block
    layout: Layout = field(default_factory=Layout)
    rows: list[Row] = field(default_factory=list)  # since the last block
    shared: list[Row] = field(default_factory=list)  # conditions above the first subheading, which hold under them all

    def take_row(self, line: int, cells: list[Cell]) -> None:
        """Add a row. A heading that comes again starts a new block, unless it is that of unnumbered times."""
        column = self.headings[line]
        may_repeat = (column.field == "t" and not column.which) or not column.heading or self.options.header
        if not may_repeat and self._has_row_of(TIMED):
            earlier = [self.headings[number] for number, _ in self.rows[:_MOST_ROWS_SEARCHED]]
            if column in earlier:
                self.close_block()
        self.rows.append((line, cells))

    def take_text(self, line: int, content: LineContent, is_comment: bool) -> None:
        """Take a line that is no row. A subheading between readings starts a new block."""
        unread = (
            [] if is_comment else [remark._replace(line=line) for remark in content.remarks if not remark.understood]
        )
        names_a_state = any(statement.column.topic in (*STATE_TOPICS, "sample") for statement in content.statements)
        if (unread or names_a_state) and self._readings_follow(line):
            if self._has_row_of(TIMED):
                self.close_block()
            elif self.rows:
                self.shared = list(self.rows)
        self.record(line, content)
        if line < self.last_timed:
            self.titles += unread[: MOST_TITLES - len(self.titles)]

    def record(self, line: int, content: LineContent) -> None:
        """Add what a line says to the layout, and put it in force."""
        left = self.panel.left
        section = len(self.layout.blocks)
        for statement in content.statements:
            statement = statement._replace(line=line, at=left + statement.at, section=section)
            self.layout.statements.append(statement)
            # A lone table may have its conditions under it, as a form does.
            if line <= self.last_timed or (section == 0 and statement.standing == Standing.STATED):
                self.in_force.add(statement)
        self.layout.remarks += [remark._replace(line=line, at=left + remark.at) for remark in content.remarks]

    def close_block(self) -> None:
        """Make a block of the rows so far. Each of them becomes a column."""
        topics = {self.headings[line].topic for line, _ in self.rows}
        rows = [(line, cells) for line, cells in self.shared if self.headings[line].topic not in topics] + self.rows
        lines = tuple(line for line, _ in rows)
        columns = tuple(self.headings[line] for line in lines)
        left = self.panel.left + self.indent
        if self.options.header:
            values = [_uncommented(cells) for _, cells in rows]
            first_record = left
        else:
            values = [cells[1:] for _, cells in rows]
            first_record = left + 1
        records = [list(cells) for cells in zip_longest(*values, fillvalue="")]
        may_go_on_with_headings = len(records) > 1 and filled(records[0])
        joined = with_row(columns, records[0], self.options) if may_go_on_with_headings else None
        if joined:
            columns, records, first_record = joined, records[1:], first_record + 1
        block = Block(
            line=lines[0],
            columns=columns,
            statements=self.in_force.all(),
            section=len(self.layout.blocks),
            left=left,
            titles=tuple(self.titles),
            rows=list(enumerate(records, 1)),
            column_lines=lines,
            first_record=first_record,
        )
        self.layout.blocks.append(block)
        self.rows = []
        self.titles = []

    def _has_row_of(self, fields: tuple[str, ...]) -> bool:
        return any(self.headings[line].field in fields for line, _ in self.rows[-_MOST_ROWS_SEARCHED:])

    def _readings_follow(self, line: int) -> bool:
        """Tell whether more readings follow a line, other than the results of the times above it."""
        fields = ("t", *CLOCKS) if self._has_row_of(("t",)) else TIMED
        following = (column for number, column in self.headings.items() if number > line and not column.is_mean)
        return any(column.field in fields for column in following)
