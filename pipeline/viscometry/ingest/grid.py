"""What every file format is read into: rows of cells, each with its line number."""

import unicodedata
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from viscometry.lab.problems import InputError

MAX_ROWS, MAX_COLUMNS, MAX_CELLS = 1_000_000, 16_384, 20_000_000
MAX_UNPACKED_BYTES = 500_000_000
MAX_COMPONENTS = 20

# Stripped text, or a workbook's number, date or time. An empty cell is "".
Cell: TypeAlias = Any
Row: TypeAlias = tuple[int, list[Cell]]


class Spot(NamedTuple):
    line: int
    column: int  # from 0

    def __str__(self) -> str:
        """
        >>> print(Spot(3, 26))
        AA3
        """
        letters, rest = "", self.column + 1
        while rest:
            rest, letter = divmod(rest - 1, 26)
            letters = chr(65 + letter) + letters
        return f"{letters}{self.line}"


class Area(NamedTuple):
    """Lines from 1 and columns from 0, with both ends included."""

    top: int
    bottom: int
    left: int
    right: int


@dataclass(frozen=True)
class Grid:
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
    limits = {"rows": (rows, MAX_ROWS), "columns": (columns, MAX_COLUMNS), "cells": (cells, MAX_CELLS)}
    for what, (found, limit) in limits.items():
        if found > limit:
            message = (
                f"It spans {found:,} {what}; the limit is {limit:,}. Split it, or clear stray cells far from the table."
            )
            raise InputError(message, "unreadable-file")


def column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**i for i, letter in enumerate(reversed(letters)))


def with_narrow_marks(text: str) -> str:
    """Chinese and Japanese keyboards type these marks full-width.

    >>> with_narrow_marks("样品：油")
    '样品:油'
    """
    return text if text.isascii() else text.replace("：", ":").replace("＝", "=").replace("＋", "+").replace("＃", "#")


def filled(cells: list[Cell]) -> list[int]:
    return [i for i, cell in enumerate(cells) if cell != ""]


def cell_at(cells: list[Cell], i: int) -> Cell:
    return cells[i] if 0 <= i < len(cells) else ""


def shown(cell: Cell) -> str:
    """A cell as a person would type it, on one line."""
    if isinstance(cell, float):
        return f"{cell:.12g}"
    text = unicodedata.normalize("NFC", str(cell))  # an accent typed on a Mac must not make another sample
    return text if text.isprintable() else " ".join("".join(c if c.isprintable() else " " for c in text).split())


def quoted(cell: Cell) -> str:
    text = shown(cell)
    return f'"{text[:60]}..."' if len(text) > 60 else f'"{text}"'
