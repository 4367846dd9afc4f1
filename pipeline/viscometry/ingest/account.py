"""The account of a sheet: what became of each of its cells, and of its name."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from viscometry.ingest.grid import Cell, Row, Spot


class CellUse(StrEnum):
    USED = "used"
    SET_ASIDE = "set aside"  # recognised, and not needed
    REPORTED = "reported"  # a problem tells of it


class CellMark(NamedTuple):
    use: CellUse
    meaning: str


class MarkedCell(NamedTuple):
    spot: Spot
    cell: Cell
    mark: CellMark


class _Strip(NamedTuple):
    left: int
    marks: tuple[CellMark | None, ...]


@dataclass
class Account:
    """The rows of a table share the marks of its columns, so an account costs little more than its exceptions."""

    file: str
    sheet: str
    rows: list[Row]
    names: dict[str, CellMark] = field(default_factory=dict)  # of the file and the sheet
    headings: dict[str, str] = field(default_factory=dict)  # heading → meaning
    _strips: dict[int, tuple[_Strip, ...]] = field(default_factory=dict)  # by line, the latest first
    _single: dict[Spot, CellMark] = field(default_factory=dict)

    def mark(self, spot: Spot, mark: CellMark) -> None:
        """It overrides the mark of its column."""
        self._single[spot] = mark

    def mark_columns(self, lines: Iterable[int], left: int, marks: tuple[CellMark | None, ...]) -> None:
        strips, strip = self._strips, (_Strip(left, marks),)
        for line in lines:
            strips[line] = strip + strips[line] if line in strips else strip

    def mark_at(self, spot: Spot) -> CellMark | None:
        if mark := self._single.get(spot):
            return mark
        for left, marks in self._strips.get(spot.line, ()):
            if 0 <= spot.column - left < len(marks) and (mark := marks[spot.column - left]):
                return mark
        return None

    def unmarked(self) -> Iterator[Spot]:
        """The filled cells that no step has answered for."""
        whole: tuple[CellMark | None, ...] = ()
        for line, cells in self.rows:
            if (strips := self._strips.get(line)) and not strips[0].left:
                whole = strips[0].marks if strips[0].marks is whole or all(strips[0].marks) else ()
                if len(cells) <= len(whole):
                    continue
            spots = (Spot(line, i) for i, cell in enumerate(cells) if cell != "")
            yield from (spot for spot in spots if not self.mark_at(spot))

    def cells(self) -> Iterator[MarkedCell]:
        """Every filled cell, row by row."""
        for line, cells in self.rows:
            for i, cell in enumerate(cells):
                if cell != "" and (mark := self.mark_at(Spot(line, i))):
                    yield MarkedCell(Spot(line, i), cell, mark)

    def mark_the_rest(self, mark: CellMark) -> None:
        marks = (mark,) * max((len(cells) for _, cells in self.rows), default=0)
        last = (_Strip(0, marks),)
        for line, _ in self.rows:
            self._strips[line] = self._strips.get(line, ()) + last
