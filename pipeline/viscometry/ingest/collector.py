"""Gathering rows as they are read. Rows of one sheet with one identity become one point."""

from array import array
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, field
from math import nan
from typing import Any, NamedTuple

import numpy as np

from viscometry.ingest.account import Account
from viscometry.ingest.composition import Restated
from viscometry.ingest.solutions import Concentrations
from viscometry.ingest.tables import Finding, RawPoints, Readings, Runs, Weighing
from viscometry.lab.problems import Problem

_MOST_ALIKE = 50  # problems of one code in one file
_LITERATURE = "literature:"  # an origin that starts so is a citation
_MOST_REMARKS = 50  # different ones on one point


# The fields of these records are named as the columns that they fill.
class RowPlace(NamedTuple):
    file: str
    sheet: str
    source: str


class Identity(NamedTuple):
    """Rows that differ in any of these are never repeats of each other."""

    typed_instrument: str
    sample: str
    components: tuple[str, ...]
    basis: str
    fractions: tuple[float, ...]
    T: float
    p: float
    T_set: float
    p_set: float
    date: str
    stated_constant: float
    restated: Restated = ()
    concentrations: Concentrations = ()  # empty unless it is a solution or its blank
    lot: str = ""  # only for a solution, or a sample without components
    solute_place: int = 0
    angle: float = 0.0  # degrees from the horizontal; 0 if it is not stated


class Remarks(NamedTuple):
    operator: str
    note: str
    origin: str
    product: str


class Values(NamedTuple):
    rho: float
    nu: float
    eta: float
    u_stated: float


class RowTimings(NamedTuple):
    """Those of one row."""

    t: Sequence[float]
    line: Sequence[int]
    position: Sequence[int]
    direction: Sequence[int]


class RowState(NamedTuple):
    """What a row says besides its times."""

    identity: Identity
    remarks: Remarks
    values: Values
    direction: int
    weighing: Weighing | None = None

    @property
    def has_density(self) -> bool:
        return self.values.rho > 0 or self.weighing is not None

    @property
    def has_viscosity(self) -> bool:
        return self.values.nu > 0 or self.values.eta > 0


class RowEntry(NamedTuple):
    """A row that gives readings."""

    line: int
    state: RowState
    timings: RowTimings
    row: int = 0  # its number in its block, unless all the block's columns are used


def all_of(remarks: Sequence[str]) -> str:
    """
    >>> all_of(["Anna", "", "Ann", "Anna"])
    'Anna; Ann'
    """
    return "; ".join(list(dict.fromkeys(filter(None, remarks)))[:_MOST_REMARKS])


@dataclass
class Collector:
    points: list[tuple[Any, ...]] = field(default_factory=list)  # Place + Identity
    remarks: list[dict[Remarks, None]] = field(default_factory=list)  # of each point
    findings: dict[Finding, None] = field(default_factory=dict)
    accounts: list[Account] = field(default_factory=list)
    unanswered: list[bool] = field(default_factory=list)  # of each point
    _timings: tuple["array[Any]", ...] = field(
        default_factory=lambda: (array("d"), array("q"), array("q"), array("q"))
    )  # as in Timings
    # One for each entry:
    _point_of: list[int] = field(default_factory=list)
    _sizes: list[int] = field(default_factory=list)
    _values: "array[float]" = field(default_factory=lambda: array("d"))
    _weighings: dict[int, Weighing] = field(default_factory=dict)  # for the few that have one
    _counts: dict[tuple[str, str], int] = field(default_factory=dict)

    def add(self, place: RowPlace, entries: Iterable[RowEntry], unanswered: Container[Identity]) -> None:
        """Add all the entries of one sheet. `unanswered` are the points that rest on an open question."""
        numbers: dict[Identity, int] = {}
        all_t, all_lines, all_positions, all_directions = self._timings
        for line, state, timings, _ in entries:
            number = len(self.points)
            origin = state.remarks.origin
            cited = origin.partition(":")[2].strip() if origin and origin.lower().startswith(_LITERATURE) else ""
            if not (place.source or cited):  # each published value is a point of its own
                number = numbers.setdefault(state.identity, number)
            if number == len(self.points):
                self.points.append((place._replace(source=cited) if cited else place) + state.identity)
                self.remarks.append({})
                self.unanswered.append(bool(unanswered) and state.identity in unanswered)
            self.remarks[number][state.remarks] = None
            t, lines, positions, directions = timings if timings.t else RowTimings((nan,), (line,), (0,), (0,))
            all_t.extend(t)
            all_lines.extend(lines)
            all_positions.extend(positions)
            all_directions.extend(directions)
            if state.weighing:
                self._weighings[len(self._sizes)] = state.weighing
            self._point_of.append(number)
            self._sizes.append(len(t))
            self._values.extend(state.values)

    def report(self, problem: Problem, sheet: str = "", position: int = 0) -> None:
        file, code = problem.file, problem.code
        finding = Finding(problem.on_sheet(sheet), sheet, position)
        if finding in self.findings:
            return
        count = self._counts[file, code] = self._counts.get((file, code), 0) + 1
        if count > _MOST_ALIKE:
            finding = Finding(Problem(file, 0, code, f"Only the first {_MOST_ALIKE} problems of this kind are listed."))
        self.findings[finding] = None

    def finish(self, names: Sequence[str]) -> Runs:
        remarks = (
            next(iter(each)) if len(each) == 1 else map(all_of, zip(*each, strict=True)) for each in self.remarks
        )
        rows = [
            (*point, *said, is_open) for point, said, is_open in zip(self.points, remarks, self.unanswered, strict=True)
        ]
        points = RawPoints.from_records(rows, RowPlace._fields + Identity._fields + Remarks._fields + ("unanswered",))
        sizes = np.array(self._sizes, dtype=int)
        values = np.repeat(np.array(self._values).reshape(-1, len(Values._fields)), sizes, axis=0)
        weighing = np.full(len(sizes), -1)
        weighing[list(self._weighings)] = range(len(self._weighings))
        readings = Readings.of(
            len(values),
            point=np.repeat(np.array(self._point_of, dtype=int), sizes),
            weighing=np.repeat(weighing, sizes),
            **dict(zip(RowTimings._fields, map(np.array, self._timings), strict=True)),
            **dict(zip(Values._fields, values.T, strict=True)),
        )
        points, readings = RawPoints.checked(points), Readings.checked(readings)
        weighings = list(self._weighings.values())
        return Runs(names, points, readings, list(self.findings), self.accounts, weighings)
