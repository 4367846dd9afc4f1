"""The layout of a sheet as data: its panels, their blocks of rows, and what is stated around them."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain

from viscometry.ingest.grid import Cell, Row, Spot, are_plain_numbers
from viscometry.ingest.meaning.fields import Column, Statement
from viscometry.ingest.meaning.prose.statements import Remark

MOST_TITLES = 50  # that are kept for a block


@dataclass(frozen=True)
class Panel:
    """A rectangle of a sheet in which tables stand only one below another."""

    rows: list[Row]
    left: int = 0
    stated: tuple[Statement, ...] = ()  # for it, outside it
    titles: tuple[Remark, ...] = ()  # over it, and not understood


@dataclass(frozen=True)
class Storey:
    """Panels side by side. What stands above all their headers is read once, and shared out."""

    panels: list[Panel]
    statements: tuple[Statement, ...] = ()
    remarks: tuple[Remark, ...] = ()


@dataclass(frozen=True)
class Block:
    """Rows that share a header and the statements in force."""

    line: int  # of the header
    columns: tuple[Column, ...]
    statements: tuple[Statement, ...]
    section: int  # how many blocks stand above it
    left: int = 0
    titles: tuple[Remark, ...] = ()  # text since the block before, that was not understood
    rows: list[Row] = field(default_factory=list)
    beside: list[Statement] = field(default_factory=list)  # in the margins of its table
    column_lines: tuple[int, ...] = ()  # in a transposed table, the line of each column; its rows are numbered from 1
    first_record: int = 0  # and the column of the sheet in which its first row stands

    def spot(self, row: int, column: int) -> Spot:
        """Return where a cell of the block stands in its sheet."""
        if self.column_lines:
            return Spot(self.column_lines[column], self.first_record + row - 1)
        return Spot(row, self.left + column)

    @property
    def lines(self) -> range:
        """The lines that its readings stand on."""
        if self.column_lines:
            return range(min(self.column_lines), max(self.column_lines) + 1)
        first_line, _ = self.rows[0]
        last_line, _ = self.rows[-1]
        return range(first_line, last_line + 1)

    @cached_property
    def is_all_plain_numbers(self) -> bool:
        """Whether its cells hold only digits and points, so that none need be searched for words or marks."""
        return are_plain_numbers(chain.from_iterable([cells for _, cells in self.rows]))

    def cells_of(self, column: int) -> list[Cell]:
        """Return the filled cells of a column."""
        return [cells[column] for _, cells in self.rows if column < len(cells) and cells[column] != ""]


@dataclass
class Layout:
    """The blocks of one panel, and all else that is written in it."""

    blocks: list[Block] = field(default_factory=list)
    statements: list[Statement] = field(default_factory=list)  # all, in force or not
    remarks: list[Remark] = field(default_factory=list)
    headers: list[Row] = field(default_factory=list)
    commented: list[Row] = field(default_factory=list)  # rows of numbers that are commented out
    orphans: list[int] = field(default_factory=list)  # lines of numbers under no header that is understood
    has_empty_table: bool = False
    in_force: tuple[Statement, ...] = ()  # at its end
