"""Files of densities alone: what their rows offer to the lab's runs, and which of them serve a run."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from math import hypot
from typing import NamedTuple

import numpy as np

from viscometry.ingest.tables import Runs
from viscometry.lab.layout import DENSITIES
from viscometry.lab.schema import Frame, arrays
from viscometry.lab.settings import Tolerance
from viscometry.numerics.arrays import Array
from viscometry.reduction.density.pycnometer import MeasuredDensity
from viscometry.reduction.findings import Findings
from viscometry.reduction.gather import Gathered
from viscometry.reduction.liquids.closeness import Gap, Liquid, gap_between, liquids_in
from viscometry.reduction.same_state import reach_of

# Our choices. Within so many times the tolerance, a composition was probably meant to be the same.
_NEAR, _NEAR_KELVIN = 10.0, 2.0
_SAME_STATE = 0.2  # of the reach: densities that are only so much farther from a run than the nearest are its repeats
_LEAST_SPAN = 2.0  # K, of a series that gives a slope
_U_OWN_SLOPE = 0.15  # relative


class Place(NamedTuple):
    file: str
    sheet: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}{f' [{self.sheet}]' if self.sheet else ''}:{self.line}"


class LiquidAtState(NamedTuple):
    """A liquid at a state."""

    liquid: Liquid
    label: str  # in lower case
    date: str
    T: float
    p: float
    T_set: float  # 0 unless it is stated


class DensityRow(NamedTuple):
    """One row of a file of densities."""

    place: Place
    fingerprint: bytes  # of its point
    of: LiquidAtState
    density: MeasuredDensity


class DensityUse(NamedTuple):
    place: Place  # of the offer
    T: float  # which tells apart the densities of one line
    run: str  # the file that it served; empty if the run had a density of its own


class DensityMatch(NamedTuple):
    offers: list[tuple[DensityRow, Gap]]
    miss: str = ""  # if there are none: why one that is nearly right does not serve


def sought_by(points: Frame, rows: Array, rho: Array | None = None) -> list[LiquidAtState]:
    columns = (each[rows].tolist() for each in arrays(points, "sample", "date", "T", "p", "T_set"))
    return [
        LiquidAtState(liquid, label.casefold(), *rest)
        for liquid, label, *rest in zip(liquids_in(points, rows, rho), *columns, strict=True)
    ]


def are_densities_alone(points: Frame) -> Array:
    timed, viscosities, rho = arrays(points, "timed", "given_n", "given_rho")
    return ~timed & (viscosities == 0) & (rho > 0)


def files_with_density_rows(runs: Runs) -> set[str]:
    """Return the files that have a reading which could give no viscosity, and so may be a density alone."""
    t, nu, eta, point = arrays(runs.readings, "t", "nu", "eta", "point")
    file, instrument = arrays(runs.points, "file", "typed_instrument")
    is_timed = (t > 0) & (instrument != "")[point]
    return set(file[point[~is_timed & np.isnan(nu) & np.isnan(eta)]])


def set_aside_densities(points: Frame, findings: Findings) -> None:
    """Take the points that are densities alone out of the rest of the reduction."""
    alone = are_densities_alone(points) & findings.usable
    findings.usable &= ~alone
    findings.report_once_a_file(
        alone & (points["source"].to_numpy() != ""),
        "unused-density",
        f"Published densities serve no run, as they would pass for the lab's own. Move them to {DENSITIES}/.",
    )


def density_rows_of(points: Frame, gathered: Gathered) -> list[DensityRow]:
    """Return a row for each reading of the lab's own that is a density alone."""
    alone = are_densities_alone(points) & gathered.findings.usable & (points["source"].to_numpy() == "")
    rows = np.flatnonzero(alone)
    sought = dict(zip(rows.tolist(), sought_by(points, rows, points["rho"].to_numpy()), strict=True))
    file, sheet, fingerprint = arrays(points, "file", "sheet", "fingerprint")
    readings = gathered.readings[alone[gathered.readings["point"]]]
    columns = (readings[name].tolist() for name in ("point", "line", "rho", "weighing", "T_offset", "p_offset"))
    return [
        DensityRow(
            Place(file[i], sheet[i], line),
            fingerprint[i],
            sought[i]._replace(T=sought[i].T + T_offset, p=sought[i].p + p_offset),
            gathered.weighed.get(weighing, MeasuredDensity((rho,))),
        )
        for i, line, rho, weighing, T_offset, p_offset in zip(*columns, strict=True)
    ]


def relevant_to(systems: set[str], offers: Sequence[DensityRow]) -> tuple[DensityRow, ...]:
    """Those whose compounds all belong to one of the systems."""
    members = [set(each.split(" + ")) for each in systems]
    held = {each.of.liquid.present for each in offers}
    wanted = {keys for keys in held if any(set(" + ".join(keys).split(" + ")) <= each for each in members)}
    return tuple(each for each in offers if each.of.liquid.present in wanted)


def days_between(a: str, b: str) -> int:
    return abs((date.fromisoformat(a[:10]) - date.fromisoformat(b[:10])).days)


class DensityLookup:
    """The offers, ready to be searched."""

    def __init__(self, offers: Sequence[DensityRow], tolerance: Tolerance) -> None:
        self._reach = reach_of(tolerance)
        self._offers: dict[tuple[str, ...], dict[Liquid, list[DensityRow]]] = defaultdict(lambda: defaultdict(list))
        for each in offers:
            self._offers[each.of.liquid.present][each.of.liquid].append(each)
        self._near = lru_cache(maxsize=None)(self._find_near)

    def _find_near(self, liquid: Liquid) -> list[tuple[DensityRow, Gap]]:
        gaps = ((gap_between(liquid, other), own) for other, own in self._offers.get(liquid.present, {}).items())
        return [(offer, gap) for gap, own in gaps if gap.size <= _NEAR for offer in own]

    def _distance(self, run: LiquidAtState, offer: DensityRow) -> float:
        """Between their states; up to 1, it is the same state. Where a set point is stated, it may decide."""
        T = min(abs(a - b) for a in (run.T, run.T_set or run.T) for b in (offer.of.T, offer.of.T_set or offer.of.T))
        T = T if abs(run.T - offer.of.T) <= max(_NEAR_KELVIN, self._reach[0]) else np.inf
        return max(T / self._reach[0], abs(run.p - offer.of.p) / self._reach[1]) * (1 - 1e-9)

    def match(self, run: LiquidAtState) -> DensityMatch:
        """Of the same liquid and state: those with its label, then the nearest in composition, state and date."""
        if not (near := self._near(run.liquid)):
            return DensityMatch([])
        here = [(offer, gap) for offer, gap in near if self._distance(run, offer) <= 1]
        if not (same := [(offer, gap) for offer, gap in here if gap.size <= 1]):
            return DensityMatch([], self._miss(run, near, here))
        found = [each for each in same if each[0].of.label == run.label]
        found = found or [each for each in same if not (run.label and each[0].of.label)]
        if not found:
            return DensityMatch([], f'{same[0][0].place} is of the sample "{same[0][0].of.label}". Give both one label')
        least = min(gap.size for _, gap in found)
        found = [(offer, gap) for offer, gap in found if gap.size <= least + 0.1]
        if len(labels := sorted({offer.of.label for offer, _ in found})) > 1:
            return DensityMatch(
                [], f'{found[0][0].place.file} has it for "{labels[0]}" and "{labels[1]}". Label the run'
            )
        least = min(self._distance(run, offer) for offer, _ in found)
        found = [each for each in found if self._distance(run, each[0]) <= least + _SAME_STATE]
        days = [days_between(run.date, offer.of.date) if run.date and offer.of.date else None for offer, _ in found]
        nearest = min((each for each in days if each is not None), default=None)
        return DensityMatch([each for each, apart in zip(found, days, strict=True) if apart in (None, nearest)])

    def _miss(self, run: LiquidAtState, near: list[tuple[DensityRow, Gap]], here: list[tuple[DensityRow, Gap]]) -> str:
        if here:
            place = min(here, key=lambda each: each[1])[0].place
            return f"{place} has a slightly different composition. If it is this liquid, give both the same numbers"
        same = [offer for offer, gap in near if gap.size <= 1]
        if not (
            nearest := min(same, key=lambda each: hypot(each.of.T - run.T, (each.of.p - run.p) / 1e6), default=None)
        ):
            return ""
        # A pure liquid has reference data to fall back on.
        if len(run.liquid.present) == 1 and abs(nearest.of.T - run.T) > _NEAR_KELVIN:
            return ""
        state = f"{nearest.of.T:.6g} K and {nearest.of.p / 1e6:.6g} MPa"
        return f"{nearest.place} is at {state}. Measure it at this state, or fit a table in calibration/densities/"

    def own_slope(self, run: LiquidAtState, label: str) -> tuple[float, float]:
        """∂ ln ρ/∂T from the liquid's densities at other temperatures, and its uncertainty; NaN without them."""
        series = [
            offer
            for offer, gap in self._near(run.liquid)
            if gap.size <= 1 and offer.of.label == label and abs(offer.of.p - run.p) <= self._reach[1]
        ]
        T, rho = np.array([(each.of.T - run.T, each.density.rho) for each in series]).T
        if np.ptp(T) < _LEAST_SPAN:
            return np.nan, np.nan
        states = 1 + int((np.diff(np.sort(T)) >= _LEAST_SPAN).sum())
        slope = float(np.polynomial.polynomial.polyfit(T, np.log(rho), 2 if states > 2 else 1)[1])
        return slope, _U_OWN_SLOPE * abs(slope)
