"""The results of each oil, one for each state. Lots and dates that share a label are kept apart."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import ROUND_HALF_EVEN, Decimal
from functools import cached_property

import numpy as np

from viscometry.analysis.derived.oils.selection import are_oils
from viscometry.analysis.derived.result_budget import own_errors, own_part, shared_part, unstated_parts
from viscometry.analysis.derived.values import DerivedValue, Quantity
from viscometry.analysis.points.disagreement import unexplained_scatter
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.lab.layout import RAW_DATA
from viscometry.lab.oils import CELSIUS
from viscometry.lab.schema import groups
from viscometry.numerics.arrays import Array

VISCOSITIES = {
    "nu": Quantity("nu", "kinematic viscosity", "ν", "mm^2/s", 1e6),
    "eta": Quantity("eta", "dynamic viscosity", "η", "mPa s", 1e3),
}
AMBIENT = 2e5  # Pa; the highest pressure at which an index, a grade or a specification holds
_TIMING_LIMITS = {"determinability": "determinability", "spread": "repeatability"}  # by their flags
_SAME_T = 0.02  # K; the bath's tolerance in ASTM D445
_TYPED_SCATTER = 0.005  # relative; values that were typed for one point and scatter more may be of several lots


def four_figures(value: float) -> str:
    """With a tie going to the even digit, as in ASTM E29 (recalled).

    >>> [four_figures(each) for each in (46.0, 46.005, 46.015, 0.63504, 99.996, 12345.0)]
    ['46.00', '46.00', '46.02', '0.6350', '100.0', '12340']
    """
    number = Decimal(f"{value:.12g}")
    for _ in range(2):  # rounding up may add a digit
        number = number.quantize(Decimal(1).scaleb(number.adjusted() - 3), ROUND_HALF_EVEN)
    return f"{number:f}"


def celsius(T: float) -> str:
    return f"{round(T - CELSIUS, 2) + 0.0:g} °C"


def timing_fault(series: SystemPoints, rows: Array) -> str:
    """Empty if the timings of all these points agree."""
    flags = " ".join(series["flags"][rows]).split()
    return next((f"its timings fail {limit}" for flag, limit in _TIMING_LIMITS.items() if flag in flags), "")


@dataclass(frozen=True)
class Result:
    """The points of one oil at one state; nearly always one."""

    series: SystemPoints
    rows: Array

    @property
    def T(self) -> float:
        return float(self.series.T[self.rows[0]])

    @property
    def p(self) -> float:
        return float(self.series.p[self.rows[0]])

    def having(self, quantity: str) -> Array:
        return self.rows[self.series.value(quantity)[self.rows] > 0]

    def value(self, quantity: str) -> DerivedValue | None:
        """The mean of "nu" or "eta". Runs that disagree add their scatter."""
        if not len(rows := self.having(quantity)):
            return None
        series, y = self.series, self.series.value(quantity)[rows]
        points = own_part("points", series, quantity, rows, y / len(y))
        if len(y) > 1 and self.disagrees:
            points = points._replace(u=float(np.fmax(points.u, y.std(ddof=1) / len(y) ** 0.5)), dof=len(y) - 1)
        parts = (points, shared_part(series, quantity, rows, y / len(y)))
        return DerivedValue(
            VISCOSITIES[quantity], "", float(y.mean()), parts + unstated_parts(series["u_missing"][rows].tolist())
        )

    @cached_property
    def disagrees(self) -> bool:
        """Whether it is a mean of runs, or of typed values, that may be of different lots."""
        series, quantity = self.series, self.series.quantity
        typed = self.rows[~series["timed"][self.rows]]
        if (series["c_repeats"][typed] * np.sqrt(series["n"][typed]) > _TYPED_SCATTER).any():
            return True
        if len(rows := self.having(quantity)) < 2:
            return False
        return unexplained_scatter(np.log(series.value(quantity)[rows]), own_errors(series, quantity, rows)) > 0


@dataclass(frozen=True)
class Oil:
    """One sample as it was measured on one occasion."""

    series: SystemPoints
    rows: Array
    occasion: str  # what tells it from others of its label; empty if there are none

    @cached_property
    def results(self) -> list[Result]:
        return [Result(self.series, rows) for rows in groups(self.series.isotherm, among=self.rows)]

    @property
    def names(self) -> list[str]:
        """Its labels, and the name of its compound."""
        series = self.series
        present = [each.name for each, x in zip(series.compounds, series.x[self.rows[0]], strict=True) if x == 1]
        return list(dict.fromkeys(filter(None, [*series["sample"][self.rows], *present])))

    @property
    def dates(self) -> list[str]:
        return sorted(set(self.series["date"][self.rows]) - {""})

    def at(self, T: float, quantity: str = "nu") -> Result | None:
        """At ambient pressure."""
        near = (each for each in self.results if abs(each.T - T) <= _SAME_T + 1e-9 and each.p <= AMBIENT)
        return next((each for each in near if len(each.having(quantity))), None)


def oils_of(series: SystemPoints) -> list[Oil]:
    """Without the points that have only a time, from a tube with no constant."""
    if not (among := are_oils(series) & ((series["nu"] > 0) | (series["eta"] > 0))).any():
        return []
    return [oil for rows in groups(series["liquid"], among=among) for oil in _by_occasion(series, rows)]


def _by_occasion(series: SystemPoints, rows: Array) -> Iterator[Oil]:
    """Dates are kept apart as soon as one state was measured on two. So are files, if each has several states."""
    state, date = series.isotherm, series["date"]

    def repeat_a_state(parts: list[Array]) -> bool:
        return sum(len(set(state[part])) for part in parts) > len(set(state[np.concatenate(parts)]))

    days = sorted(groups(date, among=rows), key=lambda part: date[part[0]])
    for day in days if (by_date := repeat_a_state(days)) else [rows]:
        when = [date[day[0]] or "undated"] * by_date
        files = groups(series["file"], series["sheet"], among=day)
        if repeat_a_state(files) and all(len(set(state[part])) > 1 for part in files):
            for part in files:
                where = [series["file"][part[0]].removeprefix(f"{RAW_DATA}/"), series["sheet"][part[0]]]
                yield Oil(series, part, ", ".join(filter(None, when + where)))
        else:
            yield Oil(series, day, "".join(when))
