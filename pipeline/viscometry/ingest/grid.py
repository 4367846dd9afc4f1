"""What every file format is read into: rows of cells, each with its line number."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from viscometry.lab.problems import InputError

MAX_ROWS = 1_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 20_000_000
MAX_UNPACKED_BYTES = 500_000_000
MAX_COMPONENTS = 20
_LONGEST_QUOTED = 60  # characters

# Stripped text, or a workbook's number, date or time. An empty cell is "".
Cell: TypeAlias = Any
Row: TypeAlias = tuple[int, list[Cell]]


class Spot(NamedTuple):
    """Where a cell stands in its sheet."""

    line: int
    column: int  # from 0

    def __str__(self) -> str:
        """Return its name in a spreadsheet.

        >>> print(Spot(3, 26))
        AA3
        """
        return f"{column_letters(self.column)}{self.line}"


class Area(NamedTuple):
    """Lines from 1 and columns from 0, with both ends included."""

    top: int
    bottom: int
    left: int
    right: int


@dataclass(frozen=True)
class Grid:
    """The cells of one sheet or text file, and what its format tells of them."""

    rows: list[Row]
    sheet: str = ""
    delimiter: str = ""  # empty for a workbook
    citation: str = ""  # set for literature data, where each row is a point of its own
    notes: list[tuple[int, str, str]] = field(default_factory=list)  # line, problem code, message
    merged: tuple[Area, ...] = ()
    hidden_lines: frozenset[int] = frozenset()
    hidden_columns: frozenset[int] = frozenset()
    struck: frozenset[Spot] = frozenset()  # through


def check_size(rows: int, columns: int, cells: int) -> None:
    """Refuse a sheet that is past a limit."""
    limits = {"rows": (rows, MAX_ROWS), "columns": (columns, MAX_COLUMNS), "cells": (cells, MAX_CELLS)}
    for what, (count, limit) in limits.items():
        if count > limit:
            message = (
                f"It spans {count:,} {what}; the limit is {limit:,}. Split it, or clear stray cells far from the table."
            )
            raise InputError(message, "unreadable-file")


def column_number(letters: str) -> int:
    """Return the number of a spreadsheet's column, from 1 for A."""
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def column_letters(column: int) -> str:
    """Return the name of a spreadsheet's column, from A for 0."""
    letters = ""
    rest = column + 1
    while rest:
        rest, letter = divmod(rest - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return letters


def with_narrow_marks(text: str) -> str:
    """Return a text with ASCII for the marks that Chinese and Japanese keyboards type full-width.

    >>> with_narrow_marks("样品：油")
    '样品:油'
    """
    return text if text.isascii() else text.replace("：", ":").replace("＝", "=").replace("＋", "+").replace("＃", "#")


def filled(cells: list[Cell]) -> list[int]:
    """Return the places of the cells that are not empty."""
    return [i for i, cell in enumerate(cells) if cell != ""]


def is_empty(cells: list[Cell]) -> bool:
    return cells.count("") == len(cells)


def are_plain_numbers(cells: Iterable[Cell]) -> bool:
    """Tell whether the cells are all text of nothing but digits and points. Some of them may be empty."""
    try:
        return "".join(cells).replace(".", "").isdecimal()
    except TypeError:
        return False


def cell_at(cells: list[Cell], i: int) -> Cell:
    """Return cell `i` of a row, which is empty beyond either end."""
    return cells[i] if 0 <= i < len(cells) else ""


def shown(cell: Cell) -> str:
    """Return a cell as a person would type it, on one line."""
    if isinstance(cell, float):
        return f"{cell:.12g}"
    text = unicodedata.normalize("NFC", str(cell))  # an accent typed on a Mac must not make another sample
    if text.isprintable():
        return text
    printable = "".join(character if character.isprintable() else " " for character in text)
    return " ".join(printable.split())


def quoted(cell: Cell) -> str:
    """Return a cell in quotation marks for a message, cut short if it is long."""
    text = shown(cell)
    return f'"{text[:_LONGEST_QUOTED]}..."' if len(text) > _LONGEST_QUOTED else f'"{text}"'
