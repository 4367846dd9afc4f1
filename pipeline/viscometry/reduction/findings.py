"""What the steps find wrong with the points: problems, flags, and which points are left without a number."""

from collections.abc import Callable

import numpy as np

from viscometry.lab.problems import Problem, listed
from viscometry.lab.schema import Columns, Frame, arrays, groups, row_count
from viscometry.numerics.arrays import Array

# The text, or how to make it for one row.
Message = str | Callable[[int], str]


def _text(message: Message, row: int) -> str:
    return message if isinstance(message, str) else message(row)


def _positions(rows: Array) -> Array:
    return np.flatnonzero(rows) if rows.dtype == bool else rows


class Findings:
    """The log of one table of points, which needs their file, sheet and line. Rows are positions or a mask."""

    def __init__(self, points: Frame | Columns, usable: Array | None = None) -> None:
        self._file, self._sheet, self._line = arrays(points, "file", "sheet", "line")
        self.usable = np.ones(row_count(points), dtype=bool) if usable is None else usable.copy()
        self.flags = np.array(points["flags"] if "flags" in points else [""] * row_count(points), dtype=object)
        self.problems: list[Problem] = []

    def report(self, row: int, code: str, message: str, line: int = 0, timing: int = 0) -> None:
        problem = Problem(self._file[row], int(line or self._line[row]), code, message, timing=timing)
        self.problems.append(problem.on_sheet(self._sheet[row]))

    def report_once_a_file(self, rows: Array, code: str, message: Message) -> None:
        """For what tends to hit a whole file: one problem, at its first line, that lists the others."""
        for found in groups(self._file, self._sheet, among=rows):
            text, lines = _text(message, found[0]), self._line[found]
            if len(set(lines)) > 1:
                text += f" The same goes for {'lines' if len(set(lines)) > 2 else 'line'} {listed(lines[1:])}."
            self.report(found[0], code, text)

    def mark(self, rows: Array, code: str) -> None:
        """Flag points whose problem is reported apart."""
        for row in _positions(rows).tolist():
            if code not in self.flags[row].split():
                self.flags[row] = f"{self.flags[row]} {code}".strip()

    def flag(self, rows: Array, code: str, message: Message, once_a_file: bool = False) -> None:
        self.mark(rows, code)
        if once_a_file:
            self.report_once_a_file(rows, code, message)
        else:
            for row in _positions(rows).tolist():
                self.report(row, code, _text(message, row))

    def reject(self, rows: Array, code: str, message: Message) -> None:
        """These points get no number."""
        rows = _positions(rows)
        rows = rows[self.usable[rows]]
        self.usable[rows] = False
        self.report_once_a_file(rows, code, message)


def state_of(points: Frame, row: int) -> str:
    return f"{points['T'].iat[row]:.6g} K and {points['p'].iat[row] / 1e6:.6g} MPa"
