"""The account of a sheet: what became of each of its cells, and of its name."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from viscometry.ingest.grid import Cell, Row, Spot
from viscometry.lab.quantities import VISCOSITIES


class CellUse(StrEnum):
    """Whether a cell went into the results."""

    USED = "used"
    SET_ASIDE = "set aside"  # recognised, and not needed
    REPORTED = "reported"  # a problem tells of it


class CellRole(StrEnum):
    """What a cell is to its table."""

    HEADING = "heading"
    TIME = "time"  # of a run or of a blank, or the stop reading that gives one
    VISCOSITY = "viscosity"
    OTHER = "other"


_ROLES = {
    **dict.fromkeys(("t", "t_blank", "stop"), CellRole.TIME),
    **dict.fromkeys(VISCOSITIES, CellRole.VISCOSITY),
}


def role_of(field: str) -> CellRole:
    """Return the role of a cell that is used for one of the reader's fields."""
    return _ROLES.get(field, CellRole.OTHER)


class CellMark(NamedTuple):
    """What became of a cell."""

    use: CellUse
    meaning: str  # in words, for people
    role: CellRole = CellRole.OTHER


class MarkedCell(NamedTuple):
    """A filled cell, where it stands, and what became of it."""

    spot: Spot
    cell: Cell
    mark: CellMark


class _Strip(NamedTuple):
    """The marks of adjacent cells of a line, from column `left` on."""

    left: int
    marks: tuple[CellMark | None, ...]


@dataclass
class Account:
    """What became of each cell of a sheet.

    The rows of a table share the marks of its columns, so an account costs little more than its exceptions.
    """

    file: str
    sheet: str
    rows: list[Row]
    names: dict[str, CellMark] = field(default_factory=dict)  # of the file and the sheet
    headings: dict[str, str] = field(default_factory=dict)  # heading → meaning
    _strips: dict[int, tuple[_Strip, ...]] = field(default_factory=dict)  # by line, the latest first
    _single: dict[Spot, CellMark] = field(default_factory=dict)

    def mark(self, spot: Spot, mark: CellMark) -> None:
        """Mark one cell. That overrides the mark of its column."""
        self._single[spot] = mark

    def mark_columns(self, lines: Iterable[int], left: int, marks: tuple[CellMark | None, ...]) -> None:
        """Mark the cells of some lines from column `left` on, over any earlier marks of their columns."""
        strip = (_Strip(left, marks),)
        for line in lines:
            self._strips[line] = strip + self._strips.get(line, ())

    def mark_at(self, spot: Spot) -> CellMark | None:
        """Return the mark of a cell, or None if no step has answered for it."""
        if mark := self._single.get(spot):
            return mark
        for left, marks in self._strips.get(spot.line, ()):
            i = spot.column - left
            if 0 <= i < len(marks) and marks[i]:
                return marks[i]
        return None

    def unmarked(self) -> Iterator[Spot]:
        """Yield the filled cells that no step has answered for."""
        for line, cells in self.rows:
            if strips := self._strips.get(line):
                left, marks = strips[0]
                if left == 0 and len(cells) <= len(marks) and all(marks):
                    continue  # the usual case, kept quick
            for i, cell in enumerate(cells):
                if cell != "" and not self.mark_at(Spot(line, i)):
                    yield Spot(line, i)

    def cells(self) -> Iterator[MarkedCell]:
        """Yield every filled cell that has a mark, row by row."""
        for line, cells in self.rows:
            for i, cell in enumerate(cells):
                if cell != "" and (mark := self.mark_at(Spot(line, i))):
                    yield MarkedCell(Spot(line, i), cell, mark)

    def mark_the_rest(self, mark: CellMark) -> None:
        """Give a mark to every cell that has none."""
        marks = (mark,) * max((len(cells) for _, cells in self.rows), default=0)
        last = (_Strip(0, marks),)
        for line, _ in self.rows:
            self._strips[line] = self._strips.get(line, ()) + last
