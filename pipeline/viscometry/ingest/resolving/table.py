"""A block of rows while the resolver works out what its columns and the texts around it are."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import isnan, nan
from typing import Any, Protocol

from viscometry.ingest.grid import Cell, Row, cell_at, shown
from viscometry.ingest.lab_names import KnownInstrument, LabNames, instruments_in
from viscometry.ingest.layout.parts import Block
from viscometry.ingest.meaning.cells import is_lost, looks_numeric
from viscometry.ingest.meaning.fields import Column, Standing, Statement
from viscometry.ingest.reading.sheet import Sheet
from viscometry.ingest.remedies import Question
from viscometry.lab.problems import InputError
from viscometry.lab.units import parse_unit

SAMPLED_ROWS = 200  # are enough to tell what a column is
SEARCHED_ROWS = 5000  # for the few rows that differ from the rest
SEARCHED_TEXTS = 2000  # of a sheet's statements or remarks, so that a very long sheet stays quick


class PlacedText(Protocol):
    """A statement or a title: a text, and where it stands."""

    @property
    def text(self) -> str: ...
    @property
    def line(self) -> int: ...
    @property
    def at(self) -> int: ...


def states_of(column: Column) -> frozenset[str]:
    """Return the states that hold for a column alone, such as "40 °C", in a form that can be compared."""
    return frozenset(state.value_text for state in column.states)


def positive_pairs(first: list[float], second: list[float]) -> list[tuple[float, float]]:
    """Return the numbers of two columns, for the rows in which both are above zero."""
    return [(left, right) for left, right in zip(first, second, strict=True) if left > 0 and right > 0]


@dataclass
class ResolvedTable:
    """A block with the resolver's decisions so far. In its methods, `i` is the place of a column, from 0."""

    sheet: Sheet
    sheets: Sequence[Sheet]  # all of its file
    block: Block  # as it was found
    columns: list[Column]
    rows: list[Row]
    statements: list[Statement]  # by names, above it, beside it, and those that the resolver infers
    questions: list[Question] = field(default_factory=list)  # that leave its points standing
    unclear_times: dict[Cell, Question] = field(default_factory=dict)  # cells that cannot be read until it is answered
    used_titles: set[str] = field(default_factory=set)

    @property
    def lab(self) -> LabNames:
        """The names of the lab's instruments."""
        return self.sheet.options.lab

    def places(self, *fields: str) -> list[int]:
        """Return the columns that have one of these fields."""
        return [i for i, column in enumerate(self.columns) if column.field in fields]

    def stated(self, *fields: str, at_least: Standing = Standing.INFERRED) -> list[Statement]:
        """Return the statements of these fields, those of defaults.toml first."""
        statements = (*self.sheet.options.fields, *self.statements)
        return [
            statement for statement in statements if statement.column.field in fields and statement.standing >= at_least
        ]

    def gives(self, *fields: str) -> bool:
        """Tell whether a column, a heading or a statement gives one of these fields."""
        for column in self.columns:
            if column.field in fields:
                return True
            # Beside times, the state of a density is only its own.
            states_count = column.states and (column.field != "rho" or self.sheet.densities_only)
            if states_count and any(state.column.field in fields for state in column.states):
                return True
        return bool(self.stated(*fields))

    def cells(self, i: int) -> list[Cell]:
        """Return the filled cells of a column, as far as they are sampled."""
        cells = (cell_at(cells, i) for _, cells in self.rows[:SAMPLED_ROWS])
        return [cell for cell in cells if cell != "" and not is_lost(cell)]

    def texts(self, i: int) -> set[str]:
        """Return the different texts in the sampled cells of a column."""
        return {shown(cell) for cell in self.cells(i)}

    def is_numeric(self, i: int) -> bool:
        """Tell whether most filled cells of a column look like numbers."""
        cells = self.cells(i)
        return sum(map(looks_numeric, cells)) > len(cells) / 2

    def numbers(self, i: int) -> list[float]:
        """Return the number in each sampled row of a column, or NaN."""
        return [self.sheet.numbers.plain(cell_at(cells, i)) for _, cells in self.rows[:SAMPLED_ROWS]]

    def first_number(self, i: int) -> Cell:
        """Return the first cell of a column that looks like a number, with any unit that it has, or an empty one."""
        return next((cell for cell in self.cells(i) if looks_numeric(cell)), "")

    def filled_numbers(self, i: int) -> list[float]:
        """Return the numbers of a column, without the rows that have none."""
        return [number for number in self.numbers(i) if not isnan(number)]

    def seconds(self, i: int) -> list[float]:
        """Return the time in each sampled row, were the column one of times, or NaN."""
        unit = parse_unit(self.columns[i].unit or "s") or parse_unit("s")
        times = []
        for _, cells in self.rows[:SAMPLED_ROWS]:
            try:
                times.append(self.sheet.numbers.seconds(cell_at(cells, i), unit, ""))
            except InputError:
                times.append(nan)
        return times

    def instruments(self) -> list[KnownInstrument]:
        """Return the lab's instruments that the table or the texts around it name."""
        texts = [statement.value for statement in self.stated("instrument")]
        texts += {cell for i in self.places("instrument") for cell in self.cells(i)}
        names = {name for text in texts for name in instruments_in(self.lab, str(text), labelled=True)}
        return [self.lab.instruments[name] for name in names]

    def change(self, i: int, **changes: Any) -> None:
        """Give some attributes of a column new values."""
        self.columns[i] = self.columns[i]._replace(**changes)

    def set_aside(self, i: int, why: str) -> None:
        """Mark a column as understood but not needed. `why` is one of `Aside`."""
        self.columns[i] = self.columns[i].set_aside(why)

    def leave_unused(self, i: int) -> None:
        """Mark a column as not understood."""
        self.columns[i] = self.columns[i].unused()

    def drop(self, statements: Sequence[Statement]) -> None:
        """Remove these statements. Those of defaults.toml stay."""
        self.statements = [statement for statement in self.statements if statement not in statements]

    def replace(self, old: Statement, new: Statement) -> None:
        """Put one statement in the place of another."""
        self.statements = [new if statement == old else statement for statement in self.statements]

    def infer(
        self, field: str, value: Cell, text: str, line: int = 0, at: int = 0, standing: Standing = Standing.INFERRED
    ) -> None:
        """Add a statement that the resolver has worked out from a text."""
        column = Column(text, field, mapped=True)
        self.statements.append(Statement(column, value, standing, text, at, line=line, section=self.block.section))
        self.used_titles.add(text)

    def infer_from(self, source: PlacedText, field: str, value: Cell, standing: Standing = Standing.INFERRED) -> None:
        """Add a statement that was worked out from a title or from another statement."""
        self.infer(field, value, source.text, source.line, source.at, standing)

    def infer_from_header(self, text: str, field: str, value: Cell) -> None:
        """Add a statement that was worked out from a text in the table itself, and place it at the header."""
        self.infer(field, value, text, self.block.line, self.block.left)
