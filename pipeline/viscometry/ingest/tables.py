"""The tables that ingest hands on: one row a point, and one row a reading. All in SI."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import nan
from typing import Any, NamedTuple

import numpy as np

from viscometry.lab.problems import Problem
from viscometry.numerics.table import Table, from_rows, take

POINT_COLUMNS = {
    **dict.fromkeys(("file", "sheet", "source", "instrument", "sample", "components", "basis", "fractions"), object),
    **{"T": float, "p": float, "date": object, "operator": object, "note": object, "origin": object},
}
# A reading is one timing, or one row of values that were reduced elsewhere.
READING_COLUMNS = {
    **{"point": int, "line": int, "position": int, "t": float, "direction": int},
    **dict.fromkeys(("rho", "nu", "eta", "u_stated"), float),
}
_MOST_ALIKE = 50  # problems of one code in one file


class State(NamedTuple):
    """What a row says besides its times."""

    identity: tuple[Any, ...]  # instrument, sample, components, basis, fractions, T, p, date
    remarks: tuple[str, str, str]  # operator, note, origin
    values: tuple[float, float, float, float]  # rho, nu, eta, u_stated
    direction: int

    @property
    def has_viscosity(self) -> bool:
        return self.values[1] > 0 or self.values[2] > 0


@dataclass(frozen=True)
class Finding:
    """A problem, with enough of its place for an exclusion to silence it."""

    problem: Problem
    sheet: str = ""
    position: int = 0


@dataclass(frozen=True)
class Runs:
    points: Table
    readings: Table
    findings: list[Finding]
    understood: dict[tuple[str, str, str], str]  # (file, sheet, heading) → meaning

    def of(self, names: Sequence[str]) -> "Runs":
        """The part that comes from some of the files."""
        wanted = set(names)
        kept = np.fromiter((name in wanted for name in self.points["file"]), bool)
        readings = take(self.readings, kept[self.readings["point"]])
        readings["point"] = (np.cumsum(kept) - 1)[readings["point"]]
        return Runs(
            take(self.points, kept), readings, [f for f in self.findings if f.problem.file in wanted], self.understood
        )


@dataclass
class Collector:
    """Gathers rows as they are read; rows of one file at one state become one point."""

    points: list[list[Any]] = field(default_factory=list)
    readings: list[tuple[Any, ...]] = field(default_factory=list)
    findings: dict[Finding, None] = field(default_factory=dict)
    understood: dict[tuple[str, str, str], str] = field(default_factory=dict)
    _index: dict[tuple[Any, ...], int] = field(default_factory=dict)
    _counts: dict[tuple[str, str], int] = field(default_factory=dict)

    def add(
        self, file: str, sheet: str, source: str, line: int, state: State, timings: list[tuple[int, int, float, int]]
    ) -> None:
        key = (file, sheet, len(self.points) if source else -1, state.identity)
        number = self._index.setdefault(key, len(self.points))
        if number == len(self.points):
            self.points.append([file, sheet, source, *state.identity, *state.remarks])
        elif any(state.remarks):
            point = self.points[number]
            for i, remark in enumerate(state.remarks, -len(state.remarks)):
                if remark not in point[i] and len(point[i]) < 1000:
                    point[i] = f"{point[i]}; {remark}" if point[i] else remark
        before, after = (number,), state.values
        self.readings += [before + timing + after for timing in timings or [(line, 0, nan, 0)]]

    def has(self, file: str, sheet: str, state: State) -> bool:
        return (file, sheet, -1, state.identity) in self._index

    def report(self, file: str, sheet: str, line: int, code: str, message: str, position: int = 0) -> None:
        finding = Finding(
            Problem(file, line, code, f'Sheet "{sheet}": {message}' if sheet else message), sheet, position
        )
        if finding in self.findings:
            return
        count = self._counts[file, code] = self._counts.get((file, code), 0) + 1
        if count > _MOST_ALIKE:
            finding = Finding(Problem(file, 0, code, f"Only the first {_MOST_ALIKE} problems of this kind are listed."))
        self.findings[finding] = None

    def drop_since(self, points: int, readings: int) -> None:
        """Forget a file that failed half-way."""
        del self.points[points:], self.readings[readings:]

    def finish(self) -> Runs:
        import pandera.pandas as pa

        points, readings = from_rows(self.points, POINT_COLUMNS), from_rows(self.readings, READING_COLUMNS)
        guard(points, dict.fromkeys(("T", "p"), pa.Column(float, pa.Check.gt(0))))
        optional = dict.fromkeys(("t", "rho", "nu", "eta"), pa.Column(float, pa.Check.gt(0), nullable=True))
        guard(readings, optional | {"point": pa.Column("int64", pa.Check.in_range(0, len(self.points)))})
        return Runs(points, readings, list(self.findings), self.understood)


def guard(table: Table, columns: dict[str, Any]) -> None:
    """Check a table between stages against pandera columns. A failure is a fault of the program, not of a file."""
    import pandas as pd
    import pandera.pandas as pa

    pa.DataFrameSchema(columns).validate(pd.DataFrame({name: table[name] for name in columns}), inplace=True)
