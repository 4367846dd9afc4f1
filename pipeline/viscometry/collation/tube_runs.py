"""The runs in tubes with no constant, and which of them is the reference run of which."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from math import floor, inf

import numpy as np

from viscometry.fluids import properties
from viscometry.fluids.compound import WATER, Compound
from viscometry.lab.schema import Frame, columns_of
from viscometry.lab.settings import Tolerance
from viscometry.reduction.density.files import Place
from viscometry.reduction.liquids.closeness import Liquid, gap_between, liquids_in
from viscometry.reduction.same_state import reach_of

_SAME_SOLVENT = 5.0  # times the gap of one mixture: about what `is_same_solvent` allows a blank


@dataclass(frozen=True, eq=False)
class TubeRun:
    row: int  # among the points of such tubes
    place: Place
    tube: str  # the label of its calibration, which tells the dated entries of one tube apart
    day: int | None  # counted from the start of the calendar
    T: float  # K; its set point, if it states one
    p: float  # Pa
    liquid: Liquid
    time: float  # s
    compound: Compound | None  # if it is a pure liquid whose viscosity is known well enough
    is_standard: bool  # water or a certified liquid, which can be the reference of any other


def solvent_of(liquid: Liquid) -> Liquid:
    """Return a solution without its solute. Any other liquid is its own solvent."""
    if not liquid.solute:
        return liquid
    held = [(key, x) for key, x in zip(liquid.present, liquid.solvent_x, strict=True) if x > 0]
    return Liquid(tuple(key for key, _ in held), tuple(x for _, x in held))


def tube_runs(points: Frame) -> list[TubeRun]:
    """Return each of the `Points` of tubes with no constant as a `TubeRun`."""
    columns = columns_of(points)
    T = np.where(columns["T_set"] > 0, columns["T_set"], columns["T"])
    runs = []
    for row, liquid in enumerate(liquids_in(points, np.arange(len(points)))):
        source = columns["reference_source"][row]
        compound = None
        if columns["reference"][row] > 0 and source != properties.CORRELATION:
            compound = columns["compounds"][row][columns["x"][row].index(1)]
        day = columns["date"][row][:10]
        run = TubeRun(
            row=row,
            place=Place(columns["file"][row], columns["sheet"][row], int(columns["line"][row])),
            tube=columns["calibration"][row],
            day=date.fromisoformat(day).toordinal() if day else None,
            T=float(T[row]),
            p=float(columns["p"][row]),
            liquid=liquid,
            time=float(columns["tube_time"][row]),
            compound=compound,
            is_standard=compound is not None and (compound.cas == WATER or source == properties.CERTIFICATE),
        )
        runs.append(run)
    return runs


class _Calendar:
    """Some runs by their file and day, so that those nearest to another run are found without going through all."""

    def __init__(self, runs: Iterable[TubeRun]) -> None:
        self._by_file: dict[str, list[TubeRun]] = defaultdict(list)
        self._by_day: dict[int | None, list[TubeRun]] = defaultdict(list)
        self._all = list(runs)
        for run in self._all:
            self._by_file[run.place.file].append(run)
            self._by_day[run.day].append(run)
        self._days = sorted(day for day in self._by_day if day is not None)

    def nearest_first(self, run: TubeRun) -> Iterator[list[TubeRun]]:
        """Yield lists of runs: those in the file of `run`, then those of ever more distant days, and last all."""
        yield self._by_file.get(run.place.file, [])
        if run.day is not None:
            later = bisect_left(self._days, run.day)
            earlier = later - 1
            while earlier >= 0 or later < len(self._days):
                days_back = run.day - self._days[earlier] if earlier >= 0 else inf
                days_on = self._days[later] - run.day if later < len(self._days) else inf
                equally_near = []
                if days_back <= days_on:
                    equally_near += self._by_day[self._days[earlier]]
                    earlier -= 1
                if days_on <= days_back:
                    equally_near += self._by_day[self._days[later]]
                    later += 1
                yield equally_near
        yield self._all


class _Search:
    """Finds, among some runs, the nearest in the same tube and at the same state as another run."""

    def __init__(self, runs: Iterable[TubeRun], tolerance: Tolerance, same_solvent: bool) -> None:
        self._T_reach, self._p_reach = reach_of(tolerance)
        self._same_solvent = same_solvent
        grouped: dict[tuple[object, ...], list[TubeRun]] = defaultdict(list)
        for run in runs:
            for step in (-1, 0, 1):  # a run at the same state may fall into the next band of temperature
                grouped[self._group_of(run, step)].append(run)
        self._calendars = {group: _Calendar(runs) for group, runs in grouped.items()}

    def _group_of(self, run: TubeRun, step: int = 0) -> tuple[object, ...]:
        band = floor(run.T / max(self._T_reach, 0.01)) + step
        return run.tube, band, solvent_of(run.liquid).present if self._same_solvent else ()

    def _matches(self, run: TubeRun, other: TubeRun) -> bool:
        if abs(other.T - run.T) > self._T_reach or abs(other.p - run.p) > self._p_reach:
            return False
        if not self._same_solvent:
            return True
        solution, solvent = (run, other) if run.liquid.solute else (other, run)
        return gap_between(solvent_of(solution.liquid), solvent.liquid).size <= _SAME_SOLVENT

    def nearest(self, run: TubeRun) -> list[TubeRun]:
        """Return the matching runs nearest to `run`: in its sheet or file if any, and then the nearest in date.

        An undated run counts as the farthest.
        """
        calendar = self._calendars.get(self._group_of(run))
        if calendar is None:
            return []
        for candidates in calendar.nearest_first(run):
            distances = {other: _distance(run, other) for other in candidates if self._matches(run, other)}
            if distances:
                least = min(distances.values())
                return sorted((other for other in distances if distances[other] == least), key=lambda run: run.place)
        return []


def _distance(run: TubeRun, other: TubeRun) -> tuple[bool, bool, float]:
    days = inf if run.day is None or other.day is None else abs(run.day - other.day)
    is_other_file = other.place.file != run.place.file
    return is_other_file, is_other_file or other.place.sheet != run.place.sheet, days


def find_reference_runs(runs: list[TubeRun], tolerance: Tolerance) -> dict[int, list[TubeRun]]:
    """Return the reference runs of each row that has any: its own solvent if that is known, else a standard."""
    standards = _Search((run for run in runs if run.is_standard), tolerance, same_solvent=False)
    known_solvents = (run for run in runs if run.compound and not run.liquid.solute)
    solvents = _Search(known_solvents, tolerance, same_solvent=True)
    references = {}
    for run in runs:
        nearest = solvents.nearest(run) if run.liquid.solute else []
        if not nearest and not run.is_standard:
            nearest = standards.nearest(run)
        if nearest:
            references[run.row] = nearest
    return references


def find_blanks(runs: list[TubeRun], tolerance: Tolerance) -> set[int]:
    """Return the rows that are the solvent of some solution in the same tube and at the same state."""
    solutions = _Search((run for run in runs if run.liquid.solute), tolerance, same_solvent=True)
    return {run.row for run in runs if not run.liquid.solute and solutions.nearest(run)}
