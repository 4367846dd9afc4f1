"""Which rows of the lab's files of densities a run takes.

A lab may measure a density every day for years. So the rows of some compounds are compared with a run as arrays, and
runs that differ only in their date share all of that work but the search for the nearest date.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from viscometry.lab.schema import Columns, row_count, take_rows
from viscometry.lab.settings import Tolerance
from viscometry.numerics.arrays import Array
from viscometry.reduction.density.files import DensityRow, LiquidAtState
from viscometry.reduction.liquids.closeness import Gap, Liquid, LiquidsOfSameCompounds
from viscometry.reduction.same_state import reach_of

# Our choices. Within so many times the tolerance, a composition was probably meant to be the same.
_NEAR = 10.0
_NEAR_KELVIN = 2.0
_SAME_GAP = 0.1  # of the tolerance: compositions that are only so much farther from a run's than the nearest count too
_SAME_STATE = 0.2  # of the reach: densities that are only so much farther from a run than the nearest are its repeats
_LEAST_SPAN = 2.0  # K, of a series that gives a slope
_U_OWN_SLOPE = 0.15  # relative
_REMEMBERED = 1024  # liquids or states; it bounds the memory where no two runs are alike
_UNDATED = 0
_UNLABELLED = 0


class MatchedRow(NamedTuple):
    """A row of densities that a run takes, and how far its composition is from the run's."""

    row: DensityRow
    gap: Gap


class DensityMatch(NamedTuple):
    """What the files of densities have for one run."""

    rows: list[MatchedRow]
    near_miss: str = ""  # if there are none: why one that is nearly right is not taken


class Slope(NamedTuple):
    """∂ ln ρ/∂T and its standard uncertainty, in 1/K."""

    value: float
    u: float


class DensityLookup:
    """The rows of the files of densities, ready to be searched."""

    def __init__(self, density_rows: Sequence[DensityRow], tolerance: Tolerance) -> None:
        by_compounds = defaultdict(list)
        for row in density_rows:
            by_compounds[row.liquid_at_state.liquid.present].append(row)
        self._by_compounds = {present: _RowsOfCompounds(rows, tolerance) for present, rows in by_compounds.items()}

    def match(self, run: LiquidAtState) -> DensityMatch:
        """Return the rows of the run's liquid and state that it takes.

        Rows with the run's label are preferred, then the nearest in composition, then in state, then in date.
        """
        if run.liquid.present not in self._by_compounds:
            return DensityMatch([])
        return self._by_compounds[run.liquid.present].match(run)

    def own_slope(self, run: LiquidAtState, label: str) -> Slope | None:
        """Return the slope at a matched run from the densities with a label, if they span enough temperatures."""
        return self._by_compounds[run.liquid.present].own_slope(run._replace(date="", label=label))


@dataclass(frozen=True)
class _Candidates:
    """The rows that a run may take whatever its date, in the order of their dates."""

    number: Array = field(default_factory=lambda: np.empty(0, dtype=int))
    day: Array = field(default_factory=lambda: np.empty(0, dtype=int))
    gap: Array = field(default_factory=lambda: np.empty(0))
    u_rho: Array = field(default_factory=lambda: np.empty(0))
    near_miss: str = ""

    def nearest_in_date(self, day: int) -> Array:
        """Return the positions of the rows whose date is nearest to a day, and of the rows without a date.

        For a run without a date, return all the positions.
        """
        first_dated = self.day.searchsorted(_UNDATED, "right")
        if day == _UNDATED or first_dated == len(self.day):
            return np.arange(len(self.day))
        place = self.day.searchsorted(day)
        days_on_either_side = self.day[max(place - 1, first_dated) : place + 1]
        days_apart = np.abs(days_on_either_side - day).min()
        start = max(self.day.searchsorted(day - days_apart), first_dated)
        stop = self.day.searchsorted(day + days_apart, "right")
        return np.concatenate([np.arange(first_dated), np.arange(start, stop)])


class _RowsOfCompounds:
    """The rows whose liquids have the same compounds present."""

    def __init__(self, density_rows: Sequence[DensityRow], tolerance: Tolerance) -> None:
        by_liquid = defaultdict(list)
        for row in density_rows:
            by_liquid[row.liquid_at_state.liquid].append(row)
        self._rows = [row for rows in by_liquid.values() for row in rows]
        self._liquids = LiquidsOfSameCompounds(list(by_liquid))
        self._rows_per_liquid = np.array([len(rows) for rows in by_liquid.values()])
        self._label_numbers = {"": _UNLABELLED}
        for row in self._rows:
            self._label_numbers.setdefault(row.liquid_at_state.label, len(self._label_numbers))
        self._columns: Columns = {
            "number": np.arange(len(self._rows)),
            "label": np.array([self._label_numbers[row.liquid_at_state.label] for row in self._rows]),
            "day": np.array([_day_number(row.liquid_at_state.date) for row in self._rows]),
            "T": np.array([row.liquid_at_state.T for row in self._rows]),
            "T_set": np.array([row.liquid_at_state.T_set or row.liquid_at_state.T for row in self._rows]),
            "p": np.array([row.liquid_at_state.p for row in self._rows]),
            "rho": np.array([row.density.rho for row in self._rows]),
        }
        self._T_reach, self._p_reach = reach_of(tolerance)
        self._gaps_from = lru_cache(_REMEMBERED)(self._liquids.gaps_from)
        self._candidates = lru_cache(_REMEMBERED)(self._find_candidates)
        self.own_slope = lru_cache(_REMEMBERED)(self._fit_slope)

    def match(self, run: LiquidAtState) -> DensityMatch:
        candidates = self._candidates(run._replace(date=""))
        nearest = candidates.nearest_in_date(_day_number(run.date))
        matched = [
            MatchedRow(self._rows[candidates.number[i]], Gap(float(candidates.gap[i]), float(candidates.u_rho[i])))
            for i in sorted(nearest, key=lambda i: candidates.number[i])
        ]
        return DensityMatch(matched, candidates.near_miss)

    def _near(self, liquid: Liquid) -> Columns:
        """Return the rows whose composition is a liquid's or nearly so, with their `gap` and `u_rho`."""
        gap, u_rho = (np.repeat(of_liquids, self._rows_per_liquid) for of_liquids in self._gaps_from(liquid))
        return take_rows(self._columns | {"gap": gap, "u_rho": u_rho}, gap <= _NEAR)

    def _distance(self, run: LiquidAtState, rows: Columns) -> Array:
        """Return how far each row's state is from a run's; up to 1, it is the same. A stated set point may decide."""
        run_temperatures = (run.T, run.T_set or run.T)
        T_gap = np.min([np.abs(T - rows[name]) for T in run_temperatures for name in ("T", "T_set")], axis=0)
        T_gap[np.abs(run.T - rows["T"]) > max(_NEAR_KELVIN, self._T_reach)] = np.inf
        p_gap = np.abs(run.p - rows["p"])
        return np.maximum(T_gap / self._T_reach, p_gap / self._p_reach) * (1 - 1e-9)

    def _find_candidates(self, run: LiquidAtState) -> _Candidates:
        near = self._near(run.liquid)
        near["distance"] = self._distance(run, near)
        same = take_rows(near, (near["distance"] <= 1) & (near["gap"] <= 1))
        if not row_count(same):
            return _Candidates(near_miss=self._near_miss(run, near))

        has_its_label = same["label"] == self._label_numbers.get(run.label, -1)
        if has_its_label.any():
            rows = take_rows(same, has_its_label)
        elif run.label:
            rows = take_rows(same, same["label"] == _UNLABELLED)
        else:
            rows = same
        if not row_count(rows):
            first = self._rows[same["number"][0]]
            return _Candidates(
                near_miss=f'{first.place} is of the sample "{first.liquid_at_state.label}". Give both one label'
            )

        rows = take_rows(rows, rows["gap"] <= rows["gap"].min() + _SAME_GAP)
        if np.ptp(rows["label"]) > 0:
            labels = sorted({self._rows[number].liquid_at_state.label for number in rows["number"].tolist()})
            file = self._rows[rows["number"][0]].place.file
            return _Candidates(near_miss=f'{file} has it for "{labels[0]}" and "{labels[1]}". Label the run')
        rows = take_rows(rows, rows["distance"] <= rows["distance"].min() + _SAME_STATE)
        rows = take_rows(rows, np.argsort(rows["day"], kind="stable"))
        return _Candidates(rows["number"], rows["day"], rows["gap"], rows["u_rho"])

    def _near_miss(self, run: LiquidAtState, near: Columns) -> str:
        """Return why a row that has either the run's state or its composition is not taken; empty if none is near."""
        at_state = take_rows(near, near["distance"] <= 1)
        if row_count(at_state):
            by_gap = np.lexsort((at_state["u_rho"], at_state["gap"]))
            place = self._rows[at_state["number"][by_gap[0]]].place
            return f"{place} has a slightly different composition. If it is this liquid, give both the same numbers"
        of_liquid = take_rows(near, near["gap"] <= 1)
        if not row_count(of_liquid):
            return ""
        kelvin_and_megapascal = np.hypot(of_liquid["T"] - run.T, (of_liquid["p"] - run.p) / 1e6)
        nearest = self._rows[of_liquid["number"][kelvin_and_megapascal.argmin()]]
        # A pure liquid has reference data to fall back on.
        if len(run.liquid.present) == 1 and abs(nearest.liquid_at_state.T - run.T) > _NEAR_KELVIN:
            return ""
        state = f"{nearest.liquid_at_state.T:.6g} K and {nearest.liquid_at_state.p / 1e6:.6g} MPa"
        return f"{nearest.place} is at {state}. Measure it at this state, or fit a table in calibration/densities/"

    def _fit_slope(self, run: LiquidAtState) -> Slope | None:
        """Return the slope of the densities with the run's liquid, label and pressure, at its temperature."""
        near = self._near(run.liquid)
        has_its_label = near["label"] == self._label_numbers[run.label]
        in_series = (near["gap"] <= 1) & has_its_label & (np.abs(near["p"] - run.p) <= self._p_reach)
        T_from_run = near["T"][in_series] - run.T
        if np.ptp(T_from_run) < _LEAST_SPAN:
            return None
        n_states = 1 + int((np.diff(np.sort(T_from_run)) >= _LEAST_SPAN).sum())
        degree = 2 if n_states > 2 else 1
        slope = float(np.polynomial.polynomial.polyfit(T_from_run, np.log(near["rho"][in_series]), degree)[1])
        return Slope(slope, _U_OWN_SLOPE * abs(slope))


def _day_number(iso_date: str) -> int:
    return date.fromisoformat(iso_date[:10]).toordinal() if iso_date else _UNDATED
