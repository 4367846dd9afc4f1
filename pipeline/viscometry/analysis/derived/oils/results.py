"""The results of each oil, one for each state. Lots and dates that share a label are kept apart."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import ROUND_HALF_EVEN, Decimal
from functools import cached_property

import numpy as np

from viscometry.analysis.derived.oils.selection import are_oils
from viscometry.analysis.derived.result_budget import POINTS, own_errors, shared_part, unstated_parts
from viscometry.analysis.derived.values import BudgetLine, DerivedQuantity, DerivedValue
from viscometry.analysis.points.disagreement import unexplained_scatter
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.lab.layout import RAW_DATA
from viscometry.lab.oils import CELSIUS
from viscometry.lab.quantities import VISCOSITIES
from viscometry.lab.schema import groups
from viscometry.numerics.arrays import Array

OIL_VISCOSITIES = {
    key: DerivedQuantity(key, quantity.name, quantity.symbol, quantity.plain_unit, quantity.scale)
    for key, quantity in VISCOSITIES.items()
}
AMBIENT = 2e5  # Pa; the highest pressure at which an index, a grade or a specification holds
_TIMING_LIMITS = {"determinability": "determinability", "spread": "repeatability"}  # by their flags
_SAME_T = 0.02 + 1e-9  # K; the bath's tolerance in ASTM D445, and a margin for rounding
_TYPED_SCATTER = 0.005  # relative; values that were typed for one point and scatter more may be of several lots


def four_figures(value: float) -> str:
    """Return a value to four significant figures, with a tie going to the even digit, as in ASTM E29 (recalled).

    >>> [four_figures(value) for value in (46.0, 46.005, 46.015, 0.63504, 99.996, 12345.0)]
    ['46.00', '46.00', '46.02', '0.6350', '100.0', '12340']
    """
    number = Decimal(f"{value:.12g}")
    for _ in range(2):  # rounding up may add a digit
        last_place = Decimal(1).scaleb(number.adjusted() - 3)
        number = number.quantize(last_place, ROUND_HALF_EVEN)
    return f"{number:f}"


def celsius(T: float) -> str:
    """Return a temperature in kelvin as text in °C.

    >>> celsius(313.15), celsius(273.149)
    ('40 °C', '0 °C')
    """
    return f"{round(T - CELSIUS, 2):zg} °C"


def timing_fault(points: SystemPoints, rows: Array) -> str:
    """Return which limit the timings of some points fail, or nothing if they all agree."""
    flags = " ".join(points["flags"][rows]).split()
    for flag, limit in _TIMING_LIMITS.items():
        if flag in flags:
            return f"its timings fail {limit}"
    return ""


@dataclass(frozen=True)
class Result:
    """The points of one oil at one state; nearly always one."""

    points: SystemPoints
    rows: Array  # among the system's points
    T: float  # K
    p: float  # Pa

    def rows_with(self, quantity: str) -> Array:
        """Return the rows of this result that have a value of `quantity`, which is "nu" or "eta"."""
        return self.rows[self.points.value(quantity)[self.rows] > 0]

    def value(self, quantity: str) -> DerivedValue | None:
        """Return the mean of "nu" or "eta", or None if no point has it. Runs that disagree add their scatter."""
        points = self.points
        rows = self.rows_with(quantity)
        n = len(rows)
        if n == 0:
            return None
        viscosities = points.value(quantity)[rows]
        gains = viscosities / n
        errors = own_errors(points, quantity, rows).independent.weighted_sum(gains)
        if n > 1 and self.disagrees:
            u_scatter = viscosities.std(ddof=1) / n**0.5
            own_part = BudgetLine(POINTS, float(np.fmax(errors.u, u_scatter)), n - 1)
        else:
            own_part = BudgetLine(POINTS, float(errors.u), float(errors.dof))
        parts = (own_part, shared_part(points, quantity, rows, gains), *unstated_parts(points["u_missing"][rows]))
        return DerivedValue(OIL_VISCOSITIES[quantity], "", float(viscosities.mean()), parts)

    @cached_property
    def disagrees(self) -> bool:
        """Whether the runs or typed values of this result scatter so much that they may be of different lots."""
        points = self.points
        for row in self.rows.tolist():
            is_typed = not points["timed"][row]
            if is_typed and points["c_repeats"][row] * points["n"][row] ** 0.5 > _TYPED_SCATTER:
                return True
        if len(self.rows) < 2:
            return False
        quantity = points.quantity
        rows = self.rows_with(quantity)
        if len(rows) < 2:
            return False
        return unexplained_scatter(np.log(points.value(quantity)[rows]), own_errors(points, quantity, rows)) > 0


@dataclass(frozen=True)
class Oil:
    """One sample as it was measured on one occasion."""

    points: SystemPoints
    rows: Array  # among the system's points
    occasion: str  # what tells it from others of its label; empty if there are none

    @cached_property
    def results(self) -> list[Result]:
        """One result for each state, in the order of the points."""
        points = self.points
        rows_by_state: dict[tuple[float, float], list[int]] = {}
        for row in self.rows.tolist():
            rows_by_state.setdefault((float(points.T[row]), float(points.p[row])), []).append(row)
        return [Result(points, np.array(rows), T, p) for (T, p), rows in rows_by_state.items()]

    @cached_property
    def names(self) -> list[str]:
        """The oil's sample labels, and the name of its compound if it is a single one."""
        points = self.points
        names = points["sample"][self.rows].tolist()
        for compound, x in zip(points.compounds, points.x[self.rows[0]], strict=True):
            if x == 1:
                names.append(compound.name)
        return [name for name in dict.fromkeys(names) if name]

    @property
    def dates(self) -> list[str]:
        """The days on which the oil was measured, in order."""
        return dates_of(self.points, self.rows)

    def at(self, T: float, quantity: str = "nu") -> Result | None:
        """Return the oil's result at T and ambient pressure that has a value of `quantity`, or None."""
        for result in self.results:
            if abs(result.T - T) <= _SAME_T and result.p <= AMBIENT and len(result.rows_with(quantity)):
                return result
        return None


def dates_of(points: SystemPoints, rows: Array) -> list[str]:
    """Return the days on which some points were measured, in order."""
    return sorted(set(points["date"][rows]) - {""})


def oils_of(points: SystemPoints) -> list[Oil]:
    """Return a system's oils, without the points that have only a time, from a tube with no constant."""
    is_oil = are_oils(points)
    if not is_oil.any():
        return []
    has_viscosity = (points["nu"] > 0) | (points["eta"] > 0)
    oils: list[Oil] = []
    for rows in groups(points["liquid"], among=is_oil & has_viscosity):
        oils += _split_by_date(points, rows)
    return oils


def _split_by_date(points: SystemPoints, rows: Array) -> Iterator[Oil]:
    """Yield the occasions of one liquid. Dates are kept apart as soon as one state was measured on two."""
    if _count_states(points, rows) == len(rows):
        yield Oil(points, rows, "")
        return
    date = points["date"]
    days = groups(date, among=rows)
    if not _repeat_a_state(points, days):
        yield from _split_by_file(points, rows, "")
        return
    for day_rows in sorted(days, key=lambda day_rows: date[day_rows[0]]):
        yield from _split_by_file(points, day_rows, date[day_rows[0]] or "undated")


def _split_by_file(points: SystemPoints, rows: Array, day: str) -> Iterator[Oil]:
    """Yield the occasions of one day. Files are kept apart if they repeat a state, and each has several."""
    if _count_states(points, rows) == len(rows):
        yield Oil(points, rows, day)
        return
    files = groups(points["file"], points["sheet"], among=rows)
    if not (_repeat_a_state(points, files) and all(_count_states(points, file_rows) > 1 for file_rows in files)):
        yield Oil(points, rows, day)
        return
    for file_rows in files:
        file = points["file"][file_rows[0]].removeprefix(f"{RAW_DATA}/")
        sheet = points["sheet"][file_rows[0]]
        yield Oil(points, file_rows, ", ".join(text for text in (day, file, sheet) if text))


def _count_states(points: SystemPoints, rows: Array) -> int:
    return len(set(points.isotherm[rows].tolist()))


def _repeat_a_state(points: SystemPoints, parts: list[Array]) -> bool:
    """Return whether some state occurs in more than one of these sets of rows."""
    return sum(_count_states(points, rows) for rows in parts) > _count_states(points, np.concatenate(parts))
