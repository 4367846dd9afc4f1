"""A system's points made ready for analysis: in report order, on isotherms, with budgets and trend flags."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from viscometry.analysis.systems import System, fractions_of
from viscometry.lab.frames import Frame, arrays, column, joined, stacked, take
from viscometry.lab.layout import EXCLUSIONS
from viscometry.lab.problems import Problem
from viscometry.lab.settings import Tolerance
from viscometry.numerics.arrays import Array, group_index
from viscometry.reduction.budget import Budget, budget
from viscometry.reduction.findings import Findings
from viscometry.reduction.liquids import Liquids, liquids_of
from viscometry.reduction.samples import Compounds
from viscometry.reduction.sensitivity import Slopes, slopes_of
from viscometry.reduction.states import Nominal, nominal_states
from viscometry.reduction.tables import Points
from viscometry.reduction.trend import off_trend

_PUBLISHED_OFF_TREND = (
    "Some of its points are off the trend of their series. In results.csv they have the flag off-trend, beside their "
    f"lines. Check them against the paper, and list any slip in {EXCLUSIONS}."
)


class SeriesPoints(Points, Nominal, Liquids, Slopes, Budget):
    """The system's own points come first, then those that other systems lend it."""

    own: bool = column("Whether it is one of the system's own")


@dataclass(frozen=True)
class Series:
    """`series["eta"]` is a column as an array, taken out of the table once."""

    compounds: Compounds
    points: Frame  # SeriesPoints
    x: Array
    _columns: dict[str, Array] = field(default_factory=dict, repr=False)

    def __getitem__(self, name: str) -> Array:
        if name not in self._columns:
            self._columns[name] = self.points[name].to_numpy()
        return self._columns[name]

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Series, (self.compounds, self.points, self.x)  # the rest is quicker to find again than to store

    @property
    def own(self) -> Array:
        return self["own"]

    @property
    def T(self) -> Array:
        return self["T_nominal"]

    @property
    def p(self) -> Array:
        return self["p_nominal"]

    @cached_property
    def isotherm(self) -> Array:
        return group_index(self.T, self.p)

    @cached_property
    def mixed(self) -> Array:
        return self.x.max(axis=1) < 1

    @cached_property
    def instrument(self) -> Array:
        return self.points["instrument"].factorize(sort=True)[0]

    @cached_property
    def quantity(self) -> str:
        """The viscosity that most points have; dynamic if they have both."""
        return max(("eta", "nu"), key=lambda name: np.isfinite(self[name][self.own]).sum())

    @cached_property
    def has_several_samples(self) -> bool:
        """Whether some composition of its own was measured on more than one sample."""
        return len(set(self["liquid"][self.own])) > len(set(self["composition"][self.own]))

    @cached_property
    def sample_name(self) -> str:
        """The name that all its mixtures have in common, if any."""
        names = set(self["sample_name"][self.own & self.mixed])
        return str(names.pop()) if len(names) == 1 else ""

    @cached_property
    def label(self) -> Array:
        """Of each point's liquid: as it was typed, and empty where it only counts the fillings."""
        typed = self["sample"]
        return np.where(np.array([text.casefold() for text in typed], dtype=object) == self["sample_name"], typed, "")

    def one_liquid(self, rows: Array) -> Array:
        """Of several samples of one composition: that of the system's mixtures, else the one measured most."""
        names = self["sample_name"][rows]
        best = max(sorted(set(names)), key=lambda name: (name == self.sample_name, (names == name).sum()), default="")
        return rows[names == best]


@np.errstate(all="ignore")  # what is unknown travels as NaN
def prepare(system: System, tolerance: Tolerance) -> tuple[Series, list[Problem]]:
    points, x = _in_report_order(system, tolerance)
    points = joined(points, liquids_of(points, group_index(*arrays(points, "T_nominal", "p_nominal"))))
    points = joined(points, slopes_of(points, system.compounds, x))
    points = joined(points, budget(points))
    findings = _check_trends(Series(system.compounds, points, x))
    if findings.problems:
        points = points.assign(flags=findings.flags)
    return Series(system.compounds, points, x), findings.problems


def _in_report_order(system: System, tolerance: Tolerance) -> tuple[Frame, Array]:
    states = nominal_states(system.points, tolerance)
    points = joined(system.points, states).assign(own=True)
    if len(system.others):
        lent = joined(system.others, _on_isotherms(system.others, states, tolerance)).assign(own=False)
        points = stacked([points, lent])
    x, (own, T, p) = fractions_of(points, len(system.compounds)), arrays(points, "own", "T_nominal", "p_nominal")
    order = np.lexsort((*x.T[::-1], p, T, ~own))
    return take(points, order), x[order]


def _on_isotherms(points: Frame, isotherms: Frame, tolerance: Tolerance) -> Frame:
    """Borrowed points join the system's isotherms; they never move them."""
    alone, found = nominal_states(points, tolerance), {}
    for name, reach in tolerance._asdict().items():
        known, at = np.unique(isotherms[f"{name}_nominal"]), points[name].to_numpy()
        nearest = known[np.abs(at[:, None] - known).argmin(axis=1)]
        found[f"{name}_nominal"] = np.where(
            np.abs(nearest - at) <= reach * (1 + 1e-9), nearest, alone[f"{name}_nominal"]
        )
    return Nominal.of(len(points), **found)


def _check_trends(series: Series) -> Findings:
    findings, own = Findings(series.points), series.own
    limit = np.fmax(series["trend_limit"], 4 * series["c_repeats"])
    columns = series[series.quantity], series.x, series["liquid"], series.T, series.p, series.instrument, limit
    for direction, rows, misses in off_trend(*(each[own] for each in columns)):
        for row, miss in zip(rows, misses, strict=True):
            if series["source"][row]:
                # One wording for all the systems of a published file, so that it is listed once.
                findings.mark(np.array([row]), "off-trend")
                findings.problems.append(Problem(series["file"][row], 0, "off-trend", _PUBLISHED_OFF_TREND))
            elif "off-trend" not in findings.flags[row]:
                message = f"This point is {miss:+.1%} off the {direction} trend of its series. Check it, or repeat it."
                findings.flag(np.array([row]), "off-trend", message)
    return findings
