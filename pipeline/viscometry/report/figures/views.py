"""The variables that a system's points are sorted by, and sorting them into the panels and curves of a chart."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from viscometry.analysis.analyse import Analysis
from viscometry.analysis.points.blank_problems import solvent_name
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.lab.quantities import QUANTITIES
from viscometry.numerics.arrays import Array, first_rows
from viscometry.report import notation
from viscometry.report.figures.chart import (
    Chart,
    ChartPanel,
    ColourScale,
    Trace,
    TraceKind,
    Wording,
    omission,
    stamp_of,
    thinned,
)
from viscometry.report.figures.styles import PRINT, SCREEN, FigureStyle
from viscometry.report.manuscript.study import subject_of
from viscometry.report.notation import symbol, tidy_fractions
from viscometry.report.tables import wording
from viscometry.report.tables.composition import (
    as_given,
    concentration_letter_and_unit,
    concentration_symbol,
    measures_of,
    solution_texts,
)
from viscometry.report.typed_text import typed

X1 = symbol("x1")
LineMaker = Callable[[str, Array], Iterable[Trace]]  # from the label and the rows of one curve's markers


class PointVariable(NamedTuple):
    """Something that each of a system's points has a value of."""

    label: str  # of an axis; empty where the values only number things
    values: Array  # one for each of the system's points
    names: dict[float, str] | None = None  # of the things that the values number
    symbol: str = ""  # with `unit`, the parts of the label, if it has a unit
    unit: str = ""

    def stated(self, value: float) -> str:
        """Return one value in words, such as "T = 298.15 K"."""
        if self.names:
            return self.names[value]
        if self.label == X1:
            value = float(tidy_fractions(np.array(value)))
        return f"{self.symbol or self.label} = {value:.6g} {self.unit}".strip()

    def count(self, rows: Array) -> int:
        """Return how many different values these rows have."""
        return len(set(self.values[rows]))

    def only_where(self, wanted: Array) -> "PointVariable":
        return self._replace(values=np.where(wanted, self.values, np.nan))


@dataclass(frozen=True)
class SystemView:
    """A system as its charts show it, in print or on its page."""

    analysis: Analysis
    style: FigureStyle = PRINT

    @property
    def points(self) -> SystemPoints:
        return self.analysis.points

    @cached_property
    def own_rows(self) -> Array:
        return np.flatnonzero(self.points.own)

    @cached_property
    def subject(self) -> str:
        return subject_of(self.analysis)

    @cached_property
    def stamp(self) -> str:
        """The words that mark back-calculated data in the figure, if it has any.

        On a page only the system's own points count; in a manuscript, also the points used from other systems.
        """
        origins = self.points["origin"]
        return stamp_of(origins[self.own_rows] if self.style is SCREEN else origins)

    @property
    def is_binary(self) -> bool:
        return len(self.points.compounds) == 2

    @cached_property
    def T(self) -> PointVariable:
        return PointVariable(wording.T, self.points.T, symbol=symbol("T"), unit="K")

    @cached_property
    def p(self) -> PointVariable:
        return PointVariable(wording.P, self.points.p / 1e6, symbol=symbol("p"), unit="MPa")

    @cached_property
    def x1(self) -> PointVariable:
        return PointVariable(X1, self.points.x[:, 0])

    @cached_property
    def concentration(self) -> PointVariable | None:
        """The concentration as it was given, if all the points are solutions and blanks, given in one measure."""
        measures = measures_of(self.points)
        if len(measures) != 1 or (self.points["solute"][self.own_rows] == "").any():
            return None
        label = concentration_symbol(measures[0])
        letter, unit = concentration_letter_and_unit(measures[0])
        return PointVariable(label, as_given(self.points, measures[0]), symbol=letter, unit=notation.unit(unit))

    @cached_property
    def composition(self) -> PointVariable | None:
        """The one number that says what each liquid is made of, if there is such a number and it varies."""
        if not self.concentration and not self.is_binary:
            return None
        amount = self.concentration or self.x1
        is_known = np.isfinite(amount.values[self.own_rows]).all()
        return amount if is_known and amount.count(self.own_rows) > 1 else None

    @cached_property
    def liquid(self) -> PointVariable:
        """The variable that tells the system's liquids apart: the composition if that is enough, else their names."""
        liquids = self.points["liquid"]
        rows = self.own_rows[first_rows(liquids[self.own_rows])]
        if self.composition and self.composition.count(self.own_rows) == len(rows):
            return self.composition
        solutions = solution_texts(self.points)
        names = {float(liquids[row]): _liquid_name(self.points, row, solutions[row]) for row in rows}
        return PointVariable("", liquids.astype(float), names)

    def measured(self, quantity: str) -> PointVariable:
        """Return a measured quantity in its printed unit."""
        return PointVariable(wording.heading(quantity), self.points.value(quantity) * QUANTITIES[quantity].scale)

    def with_solvent(self, variable: PointVariable) -> PointVariable:
        """Return the variable split by solvent: solutions in different solvents are different curves at one state."""
        points, rows = self.points, self.own_rows
        solvents = [solvent_name(points, row) if points["solute"][row] else "" for row in rows.tolist()]
        if len(set(solvents)) == 1:
            return variable
        keys = list(zip(variable.values[rows].tolist(), solvents, strict=True))
        numbers = {key: float(i) for i, key in enumerate(sorted(set(keys)))}
        values = np.full(len(points.x), np.nan)
        values[rows] = [numbers[key] for key in keys]
        names = {i: f"{variable.stated(value)}, {typed(solvent)}" for (value, solvent), i in numbers.items()}
        return PointVariable("", values, names)

    def subject_with(self, details: list[str]) -> str:
        """Return the subject with some details in brackets. A pure liquid's name is not given twice."""
        if len(self.points.compounds) == 1:
            details = [detail for detail in details if detail != typed(self.points.compounds[0].name)]
        return f"{self.subject} ({'; '.join(details)})" if details else self.subject

    def markers(self, label: str, rows: Array, x: Array, y: Array, errors: Array | None = None) -> Trace:
        """Return the markers of some of the system's points. `x`, `y` and `errors` have a value for every point."""
        bars = None if errors is None else errors[rows]
        return Trace(label, x[rows], y[rows], error=bars, flags=self.points["flags"][rows], table_rows=rows)


def _liquid_name(points: SystemPoints, row: int, solution: str) -> str:
    if solution:
        name = solution
    elif not points.mixed[row]:
        name = typed(points.compounds[points.x[row].argmax()].name)
    elif points["solute"][row]:  # a blank
        name = typed(solvent_name(points, row))
    else:
        name = ", ".join(f"{symbol(f'x{i}')} = {x:.4g}" for i, x in enumerate(points.x[row, :-1], 1))
    if points.has_several_samples and points["sample"][row]:
        return f"{name}, {typed(points['sample'][row])}"
    return name


def stamp_of_all(views: Iterable[SystemView]) -> str:
    return max(view.stamp for view in views)


def sorted_by(variable: PointVariable, rows: Array) -> Array:
    return rows[np.argsort(variable.values[rows], kind="stable")]


def straight_lines(x: PointVariable, y: Array, kind: TraceKind = TraceKind.GUIDE) -> LineMaker:
    """Return what draws straight lines through some values at the points."""
    fewest_points = 3 if kind is TraceKind.GUIDE else 1  # a guide through two points shows no shape

    def lines(label: str, rows: Array) -> list[Trace]:
        rows = rows[np.isfinite(y[rows])]
        if len(rows) < fewest_points:
            return []
        return [Trace(label, x.values[rows], y[rows], kind)]

    return lines


def family_of_curves(
    view: SystemView,
    name: str,
    caption: Wording,
    x: PointVariable,
    y: PointVariable,
    curves: PointVariable,
    panels: PointVariable,
    lines: LineMaker | None = None,
    errors: Array | None = None,
    zero_line: bool = False,
) -> list[Chart]:
    """Return the chart of y against x, with a curve for each value of `curves` and a panel for each of `panels`.

    The list is empty if there are no points. The caption gains what all the points share, and what is left out.
    """
    style = view.style
    rows = view.own_rows[np.isfinite(y.values[view.own_rows] + x.values[view.own_rows])]
    if not len(rows):
        return []
    all_panel_values = np.unique(panels.values[rows])
    panel_values = thinned(all_panel_values, style.most_panels)
    rows = sorted_by(x, rows[np.isin(panels.values[rows], panel_values)])
    all_curve_values = np.unique(curves.values[rows])
    curve_values = thinned(all_curve_values, style.most_curves)
    labels = {value: curves.stated(value) if len(curve_values) > 1 else "" for value in curve_values}

    conditions, details = list[str](), list[str]()  # that all the points share: states, and names of things
    for variable, values in ((panels, panel_values), (curves, curve_values)):
        if len(values) == 1:
            (conditions if variable.label else details).append(variable.stated(values[0]))
    conditions.sort()

    chart_panels, longest_curve = [], 0
    for panel_value in panel_values:
        traces = []
        panel_rows = rows[panels.values[rows] == panel_value]
        for curve_value, label in labels.items():
            curve_rows = panel_rows[curves.values[panel_rows] == curve_value]
            if not len(curve_rows):
                continue
            longest_curve = max(longest_curve, len(curve_rows))
            curve_rows = thinned(curve_rows, style.most_points)
            traces.append(view.markers(label, curve_rows, x.values, y.values, errors))
            if lines:
                traces += lines(label, curve_rows)
        title = [panels.stated(panel_value)] if len(panel_values) > 1 else []
        if style is SCREEN:  # the file may travel without its caption
            title += conditions
        chart_panels.append(ChartPanel(", ".join(title), x.label, y.label, traces))

    if conditions:
        caption = replace(caption, after_subjects=f"{caption.after_subjects} at {' and '.join(conditions)}")
    left_out = omission(
        panels=(len(panel_values), len(all_panel_values)),
        curves=(len(curve_values), len(all_curve_values)),
        **{"points of a curve": (style.most_points, longest_curve)},
    )
    chart = Chart(
        name,
        replace(caption, omissions=caption.omissions + left_out),
        chart_panels,
        subjects=(view.subject_with(details),),
        stamp=view.stamp,
        label_order=tuple(labels.values()),
        colour_scale=_colour_scale(curves, labels) if len(labels) > len(style.markers) else None,
        zero_line=zero_line,
    )
    return [chart]


def _colour_scale(curves: PointVariable, labels: dict[float, str]) -> ColourScale:
    if curves.names:
        numbers = {value: i for i, value in enumerate(sorted(curves.names), 1)}
        return ColourScale("mixture no.", {label: numbers[value] for value, label in labels.items()})
    return ColourScale(curves.label, {label: value for value, label in labels.items()})
