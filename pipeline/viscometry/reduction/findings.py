"""What the steps find wrong with the points: problems, flags, and which points are left without a number."""

from collections.abc import Callable

import numpy as np

from viscometry.lab.problems import Problem, listed
from viscometry.lab.schema import Columns, Frame, arrays, groups, positions, row_count
from viscometry.numerics.arrays import Array

# The text, or how to make it for one row.
Message = str | Callable[[int], str]


def _text(message: Message, row: int) -> str:
    return message if isinstance(message, str) else message(row)


class Findings:
    """The log of one table of points, which needs their file, sheet and line. Rows are positions or a mask."""

    def __init__(self, points: Frame | Columns, usable: Array | None = None) -> None:
        self._file, self._sheet, self._line = arrays(points, "file", "sheet", "line")
        self.usable = np.ones(row_count(points), dtype=bool) if usable is None else usable.copy()
        self.flags = np.array(points["flags"] if "flags" in points else [""] * row_count(points), dtype=object)
        self.problems: list[Problem] = []

    def report(
        self, row: int, code: str, message: str, line: int = 0, timing: int = 0, cell_texts: tuple[str, ...] = ()
    ) -> None:
        """Report a problem at a point's first line, or at the line that is given. The rest is as in `Problem`."""
        problem = Problem(
            self._file[row], int(line or self._line[row]), code, message, timing=timing, cell_texts=cell_texts
        )
        self.problems.append(problem.on_sheet(self._sheet[row]))

    def report_once_a_file(self, rows: Array, code: str, message: Message, cell_texts: tuple[str, ...] = ()) -> None:
        """Report one problem for each file, at its first line, and list the other lines in it."""
        for rows_of_file in groups(self._file, self._sheet, among=rows):
            text = _text(message, rows_of_file[0])
            lines = self._line[rows_of_file].tolist()
            n_lines = len(set(lines))
            if n_lines > 1:
                text += f" The same goes for {'lines' if n_lines > 2 else 'line'} {listed(lines[1:])}."
            self.report(rows_of_file[0], code, text, cell_texts=cell_texts)

    def mark(self, rows: Array, code: str) -> None:
        """Flag points whose problem is reported apart."""
        for row in positions(rows).tolist():
            if code not in self.flags[row].split():
                self.flags[row] = f"{self.flags[row]} {code}".strip()

    def flag(self, rows: Array, code: str, message: Message, once_a_file: bool = False) -> None:
        """Flag points, and report a problem for each of them or for each of their files."""
        self.mark(rows, code)
        if once_a_file:
            self.report_once_a_file(rows, code, message)
        else:
            for row in positions(rows).tolist():
                self.report(row, code, _text(message, row))

    def reject(self, rows: Array, code: str, message: Message, cell_texts: tuple[str, ...] = ()) -> None:
        """Leave points without a number, and report why, unless they have none already."""
        rows = positions(rows)
        rows = rows[self.usable[rows]]
        self.usable[rows] = False
        self.report_once_a_file(rows, code, message, cell_texts)


def state_of(points: Frame | Columns, row: int) -> str:
    """Return a point's temperature and pressure, as a message gives them."""
    T, p = arrays(points, "T", "p")
    return f"{T[row]:.6g} K and {p[row] / 1e6:.6g} MPa"
