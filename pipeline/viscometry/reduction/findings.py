"""Flags on points, and the problems that go with them."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from viscometry.lab.problems import Problem, listed
from viscometry.numerics.arrays import Array, rows_by_key
from viscometry.numerics.table import Table

# The text, or how to make it for one row.
Message = str | Callable[[int], str]


def _text(message: Message, row: int) -> str:
    return message if isinstance(message, str) else message(row)


@dataclass
class Findings:
    """Collects problems about the rows of one table of points."""

    points: Table
    problems: list[Problem] = field(default_factory=list)

    def report(self, row: int, code: str, message: str, line: int = 0) -> None:
        sheet = self.points["sheet"][row]
        message = f'Sheet "{sheet}": {message}' if sheet else message
        self.problems.append(Problem(self.points["file"][row], int(line or self.points["line"][row]), code, message))

    def report_once_a_file(self, rows: Array, code: str, message: Message) -> None:
        """For what tends to hit a whole file: one problem, at its first line, that lists the others."""
        for found in rows_by_key(zip(self.points["file"][rows], self.points["sheet"][rows], strict=True)).values():
            lines = self.points["line"][rows[found]]
            others = f" The same goes for line{'s' * (len(set(lines)) > 2)} {listed(lines[1:])}." * (
                len(set(lines)) > 1
            )
            self.report(rows[found[0]], code, _text(message, rows[found[0]]) + others)

    def flag(self, rows: Array, code: str, message: Message, once_a_file: bool = False) -> None:
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        self.points["flags"][rows] = [f"{flags} {code}".strip() for flags in self.points["flags"][rows]]
        if once_a_file:
            self.report_once_a_file(rows, code, message)
        else:
            for row in rows.tolist():
                self.report(row, code, _text(message, row))

    def reject(self, rows: Array, code: str, message: Message) -> None:
        """These points get no number."""
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        rows = rows[self.points["usable"][rows]]
        self.points["usable"][rows] = False
        self.report_once_a_file(rows, code, message)


def state_of(points: Table, row: int) -> str:
    return f"{points['T'][row]:.6g} K and {points['p'][row] / 1e6:.6g} MPa"
