"""A system's points made ready for analysis: in report order, on isotherms, with budgets and trend flags."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from viscometry.analysis.systems import System
from viscometry.fluids.compound import Compound
from viscometry.lab.problems import Problem
from viscometry.numerics.arrays import Array, group_index, levels
from viscometry.numerics.table import Table, length, stack, take
from viscometry.reduction.budget import Budget, budget
from viscometry.reduction.findings import Findings
from viscometry.reduction.samples import composition_index
from viscometry.reduction.trend import off_trend


@dataclass(frozen=True)
class Series:
    """The system's own points come first, then those that other systems lend it."""

    compounds: tuple[Compound, ...]
    points: Table
    own: Array
    x: Array
    T: Array  # the isotherm's
    p: Array
    isotherm: Array
    budget: Budget

    @cached_property
    def mixed(self) -> Array:
        return self.x.max(axis=1) < 1

    @cached_property
    def instrument(self) -> Array:
        return np.unique(self.points["instrument"].astype(str), return_inverse=True)[1]

    @cached_property
    def composition(self) -> Array:
        return composition_index(self.x)

    @cached_property
    def quantity(self) -> str:
        """The viscosity that most points have; dynamic if they have both."""
        known = {name: np.isfinite(self.points[name][self.own]).sum() for name in ("eta", "nu")}
        return max(known, key=known.__getitem__)


@np.errstate(all="ignore")  # what is unknown travels as NaN
def prepare(system: System, tolerance: tuple[float, float]) -> tuple[Series, list[Problem]]:
    parts = [_ordered(system, table, tolerance) for table in (system.points, system.others) if length(table)]
    points, x = stack([part[0] for part in parts]), np.concatenate([part[1] for part in parts])
    size = length(system.points)
    T, p = (np.concatenate([part[i] for part in parts]) for i in (2, 3))
    # Borrowed points join the system's isotherms; they never move them.
    for level, name, reach in ((T, "T", tolerance[0]), (p, "p", tolerance[1])):
        known, at = np.unique(level[:size]), points[name][size:]
        nearest = known[np.abs(at[:, None] - known).argmin(axis=1)]
        level[size:] = np.where(np.abs(nearest - at) <= reach * (1 + 1e-9), nearest, level[size:])
    budgets = [budget(table, system.compounds, *state) for table, *state in parts]
    tables = {name: stack([getattr(b, name) for b in budgets]) for name in ("lines", "density", "u", "dof", "k")}
    joined = Budget(**tables, missing=np.concatenate([each.missing for each in budgets]))
    series = Series(system.compounds, points, np.arange(len(x)) < size, x, T, p, group_index(T, p), joined)

    findings = Findings(points)
    limit = np.fmax(points["trend_limit"], 4 * points["c_repeats"])[:size]
    for direction, rows, misses in off_trend(
        points[series.quantity][:size], x[:size], T[:size], p[:size], series.instrument[:size], limit
    ):
        for row, miss in zip(rows, misses, strict=True):
            if "off-trend" not in points["flags"][row]:
                message = f"This point is {miss:+.1%} off the {direction} trend of its series. Check it, or repeat it."
                findings.flag(np.array([row]), "off-trend", message)
    return series, findings.problems


def _ordered(system: System, table: Table, tolerance: tuple[float, float]) -> tuple[Table, Array, Array, Array]:
    x, T, p = system.fractions(table), levels(table["T"], tolerance[0]), levels(table["p"], tolerance[1])
    order = np.lexsort((*x.T[::-1], p, T))
    return take(table, order), x[order], T[order], p[order]
