"""Gathering rows as they are read. Rows of one sheet with one identity become one point."""

from array import array
from collections import Counter
from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass, field
from itertools import chain
from math import nan
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from viscometry.ingest.account import Account
from viscometry.ingest.composition import Restated
from viscometry.ingest.solutions import Concentrations
from viscometry.ingest.tables import Finding, RawPoints, Readings, Runs, Weighing
from viscometry.lab.problems import Problem
from viscometry.lab.quantities import CARRIED
from viscometry.lab.schema import Frame

_MOST_ALIKE = 50  # problems of one code in one file
_LITERATURE = "literature:"  # an origin that starts so is a citation
_MOST_REMARKS = 50  # different ones on one point


# The fields of these records are named as the columns that they fill.
class RowPlace(NamedTuple):
    """The file and sheet of a row, and its citation if it is published."""

    file: str
    sheet: str
    source: str


class Identity(NamedTuple):
    """What tells one point from another. Rows that differ in any of these are never repeats of each other."""

    typed_instrument: str
    sample: str
    components: tuple[str, ...]
    basis: str
    fractions: tuple[float, ...]
    T: float  # K
    p: float  # Pa
    T_set: float  # the set point, K; 0 if it is not stated
    p_set: float  # the set point, Pa; 0 if it is not stated
    date: str
    stated_constant: float  # the instrument constant that the file gives, m²/s²; 0 if it gives none
    restated: Restated = ()
    concentrations: Concentrations = ()  # empty unless it is a solution or its blank
    lot: str = ""  # only for a solution, or a sample without components
    solute_place: int = 0
    angle: float = 0.0  # degrees from the horizontal; 0 if it is not stated


class Remarks(NamedTuple):
    """What a row says that changes no number."""

    operator: str
    note: str
    origin: str
    product: str


class Values(NamedTuple):
    """The density, viscosities and relative standard uncertainty that are written in a row; NaN if they are not."""

    rho: float  # kg/m³
    nu: float  # m²/s
    eta: float  # Pa s
    u_stated: float


class RowTimings(NamedTuple):
    """The times of one row, each with its line, its place in that line and its direction."""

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
    carried: tuple[float, ...] = ()  # the value of each of the CARRIED, or NaN; empty if its table has none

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
    """Return the different remarks as one text.

    >>> all_of(["Anna", "", "Ann", "Anna"])
    'Anna; Ann'
    """
    return "; ".join(list(dict.fromkeys(filter(None, remarks)))[:_MOST_REMARKS])


def _cited_source(origin: str) -> str:
    """Return the citation in an origin such as "literature: Smith 1990", or "" for any other origin."""
    return origin[len(_LITERATURE) :].strip() if origin.lower().startswith(_LITERATURE) else ""


def _by_field(records: Sequence[tuple[Any, ...]], fields: tuple[str, ...]) -> dict[str, list[Any]]:
    """Return records as one list for each of their fields."""
    return {name: list(map(itemgetter(i), records)) for i, name in enumerate(fields)}


@dataclass
class Collector:
    """The points, readings and problems of the files that have been read so far."""

    findings: dict[Finding, None] = field(default_factory=dict)  # a set that keeps its order
    accounts: list[Account] = field(default_factory=list)
    _problem_counts: Counter[tuple[str, str]] = field(default_factory=Counter)  # by file and code
    # One for each point:
    _places: list[RowPlace] = field(default_factory=list)
    _identities: list[Identity] = field(default_factory=list)
    _remarks: list[Remarks] = field(default_factory=list)  # those of its first row
    _unanswered: list[bool] = field(default_factory=list)
    _more_remarks: dict[int, dict[Remarks, None]] = field(default_factory=dict)  # for the few whose rows differ in them
    # One for each entry:
    _point_numbers: list[int] = field(default_factory=list)
    _sizes: list[int] = field(default_factory=list)  # how many readings it has
    _values: list[Values] = field(default_factory=list)
    _weighings: dict[int, Weighing] = field(default_factory=dict)  # for the few that have one
    _carried: dict[int, tuple[float, ...]] = field(default_factory=dict)  # likewise
    # One for each reading:
    _t: "array[float]" = field(default_factory=lambda: array("d"))
    _lines: list[int] = field(default_factory=list)
    _positions: list[int] = field(default_factory=list)
    _directions: list[int] = field(default_factory=list)

    def add(self, place: RowPlace, entries: Iterable[RowEntry], unanswered: Set[Identity]) -> None:
        """Add all the entries of one sheet. `unanswered` are the points that rest on an open question."""
        first_point = len(self._identities)
        point_numbers: dict[Identity, int] = {}
        for line, state, timings, _ in entries:
            self._point_numbers.append(self._enter_point(place, state, point_numbers))
            if state.weighing:
                self._weighings[len(self._sizes)] = state.weighing
            if state.carried:
                self._carried[len(self._sizes)] = state.carried
            # A row of values without times is one reading.
            t, lines, positions, directions = timings if timings.t else RowTimings((nan,), (line,), (0,), (0,))
            self._values.append(state.values)
            self._sizes.append(len(t))
            self._t.extend(t)
            self._lines += lines
            self._positions += positions
            self._directions += directions
        self._unanswered += [bool(unanswered) and point in unanswered for point in self._identities[first_point:]]

    def _enter_point(self, place: RowPlace, state: RowState, point_numbers: dict[Identity, int]) -> int:
        """Return the number of a row's point, which is new unless the sheet's `point_numbers` has it."""
        new_number = number = len(self._identities)
        identity = state.identity
        remarks = state.remarks
        if remarks.origin and (cited := _cited_source(remarks.origin)):
            place = place._replace(source=cited)
        if not place.source:  # each published value is a point of its own
            number = point_numbers.setdefault(identity, new_number)
        if number == new_number:
            self._places.append(place)
            self._identities.append(identity)
            self._remarks.append(remarks)
        elif remarks != self._remarks[number]:
            self._more_remarks.setdefault(number, {})[remarks] = None
        return number

    def report(self, problem: Problem, sheet: str = "") -> None:
        """Add a problem, unless it is there already or its file has too many of its kind."""
        file = problem.file
        code = problem.code
        finding = Finding(problem.on_sheet(sheet), sheet, problem.timing)
        if finding in self.findings:
            return
        self._problem_counts[file, code] += 1
        if self._problem_counts[file, code] > _MOST_ALIKE:
            finding = Finding(Problem(file, 0, code, f"Only the first {_MOST_ALIKE} problems of this kind are listed."))
        self.findings[finding] = None

    def finish(self, names: Sequence[str]) -> Runs:
        """Return all that was collected from the named files, as validated tables."""
        points = RawPoints.checked(self._table_of_points())
        readings = Readings.checked(self._table_of_readings())
        return Runs(names, points, readings, list(self.findings), self.accounts, list(self._weighings.values()))

    def _table_of_points(self) -> Frame:
        remarks = list(self._remarks)
        for number, more in self._more_remarks.items():
            remarks[number] = Remarks(*map(all_of, zip(remarks[number], *more, strict=True)))
        return RawPoints.of(
            len(self._identities),
            **_by_field(self._places, RowPlace._fields),
            **_by_field(self._identities, Identity._fields),
            **_by_field(remarks, Remarks._fields),
            unanswered=self._unanswered,
        )

    def _table_of_readings(self) -> Frame:
        sizes = np.array(self._sizes, dtype=int)
        values_by_entry = np.fromiter(chain.from_iterable(self._values), float).reshape(-1, len(Values._fields))
        values = np.repeat(values_by_entry, sizes, axis=0)
        weighing = np.full(len(sizes), -1)
        weighing[list(self._weighings)] = range(len(self._weighings))
        carried = np.full((len(sizes), len(CARRIED)), nan)
        if self._carried:
            carried[list(self._carried)] = list(self._carried.values())
        return Readings.of(
            len(self._t),
            point=np.repeat(np.array(self._point_numbers, dtype=int), sizes),
            weighing=np.repeat(weighing, sizes),
            t=np.array(self._t),
            line=self._lines,
            position=self._positions,
            direction=self._directions,
            **dict(zip(Values._fields, values.T, strict=True)),
            **dict(zip(CARRIED, np.repeat(carried, sizes, axis=0).T, strict=True)),
        )
