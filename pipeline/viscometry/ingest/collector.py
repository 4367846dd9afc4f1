"""Gathering rows as they are read. Rows of one sheet with one identity become one point."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import nan
from typing import Any, NamedTuple

from viscometry.ingest.tables import Finding, RawPoints, Readings, Runs
from viscometry.lab.problems import Problem

_MOST_ALIKE = 50  # problems of one code in one file
_MOST_REMARKS = 50  # different ones on one point


# The fields of these records are named as the columns that they fill.
class Place(NamedTuple):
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


class Remarks(NamedTuple):
    operator: str
    note: str
    origin: str


class Values(NamedTuple):
    rho: float
    nu: float
    eta: float
    u_stated: float


class Timing(NamedTuple):
    line: int
    position: int
    t: float
    direction: int


class State(NamedTuple):
    """What a row says besides its times."""

    identity: Identity
    remarks: Remarks
    values: Values
    direction: int

    @property
    def has_viscosity(self) -> bool:
        return self.values.nu > 0 or self.values.eta > 0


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
    readings: list[tuple[Any, ...]] = field(default_factory=list)  # the point's number + Timing + Values
    findings: dict[Finding, None] = field(default_factory=dict)
    understood: dict[tuple[str, str, str], str] = field(default_factory=dict)
    _index: dict[tuple[Place, Identity], int] = field(default_factory=dict)
    _counts: dict[tuple[str, str], int] = field(default_factory=dict)

    def add(self, place: Place, line: int, state: State, timings: list[Timing]) -> None:
        number = len(self.points)
        if not place.source:  # each published value is a point of its own
            number = self._index.setdefault((place, state.identity), number)
        if number == len(self.points):
            self.points.append(place + state.identity)
            self.remarks.append({})
        self.remarks[number][state.remarks] = None
        self.readings += [(number, *timing, *state.values) for timing in timings or [Timing(line, 0, nan, 0)]]

    def has(self, place: Place, state: State) -> bool:
        return (place, state.identity) in self._index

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
        del self.points[points:], self.remarks[points:], self.readings[readings:]

    def finish(self, names: Sequence[str]) -> Runs:
        remarks = (
            next(iter(each)) if len(each) == 1 else map(all_of, zip(*each, strict=True)) for each in self.remarks
        )
        rows = [(*point, *said) for point, said in zip(self.points, remarks, strict=True)]
        points = RawPoints.from_records(rows, Place._fields + Identity._fields + Remarks._fields)
        readings = Readings.from_records(self.readings, ("point", *Timing._fields, *Values._fields))
        return Runs(names, RawPoints.checked(points), Readings.checked(readings), list(self.findings), self.understood)
