"""Sorting a system's points into the panels and curves of a chart."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from viscometry.analysis.points.blank_problems import solvent_name
from viscometry.numerics.arrays import Array, first_rows
from viscometry.report.figures.chart import MOST_LABELS, MOST_PANELS, Chart, ChartPanel, Trace
from viscometry.report.figures.drawing import thinned
from viscometry.report.figures.system_figures import stamp_of
from viscometry.report.manuscript.study import StudySystem
from viscometry.report.notation import symbol, tidy_fractions
from viscometry.report.tables import journal
from viscometry.report.tables.composition import as_given, concentration_symbol, measures_of, solution_texts
from viscometry.report.typed_text import typed

Lines = Callable[[str, Array], Iterable[Trace]]  # from the label and the rows of some markers


class PointVariable(NamedTuple):
    """Something that each point of the series has a value of."""

    label: str  # empty where the values only number things
    values: Array
    names: dict[float, str] | None = None

    def stated(self, value: float) -> str:
        """Such as T = 298.15 K."""
        name, _, unit = self.label.partition("/")
        if self.label == symbol("x1"):
            value = float(tidy_fractions(np.array(value)))
        return self.names[value] if self.names else f"{name} = {value:.6g} {unit.strip('()')}".strip()

    def count(self, rows: Array) -> int:
        return len(set(self.values[rows]))


class Axes(NamedTuple):
    T: PointVariable
    p: PointVariable
    liquid: PointVariable  # tells all the system's liquids apart
    composition: PointVariable | None  # a scale, if one number says what a liquid is made of


def axes_of(part: StudySystem) -> Axes:
    series, own, measures, scale = part.series, part.own, measures_of(part.series), None
    if len(measures) == 1 and (series["solute"][own] != "").all():
        scale = PointVariable(concentration_symbol(measures[0]), as_given(series, measures[0]))
    elif series.x.shape[1] == 2:
        scale = PointVariable(symbol("x1"), series.x[:, 0])
    liquids = len(set(series["liquid"][own]))
    if scale and (not np.isfinite(scale.values[own]).all() or scale.count(own) < 2):
        scale = None
    liquid = scale if scale and scale.count(own) == liquids else _named_liquids(part)
    return Axes(PointVariable(journal.T, series.T), PointVariable(journal.P, series.p / 1e6), liquid, scale)


def _named_liquids(part: StudySystem) -> PointVariable:
    series, solutions, names = part.series, solution_texts(part.series), {}
    for row in part.own[first_rows(series["liquid"][part.own])]:
        x = series.x[row]
        made_of = ", ".join(f"{symbol(f'x{i}')} = {each:.4g}" for i, each in enumerate(x[:-1], 1))
        made_of = typed(solvent_name(series, row)) if series["solute"][row] else made_of  # a blank
        made_of = solutions[row] or (made_of if series.mixed[row] else typed(series.compounds[x.argmax()].name))
        names[float(series["liquid"][row])] = made_of + f", {typed(series['sample'][row])}" * bool(
            series.has_several_samples and series["sample"][row]
        )
    return PointVariable("", series["liquid"].astype(float), names)


def with_solvent(part: StudySystem, axis: PointVariable) -> PointVariable:
    """Solutions in different solvents are different curves, though they share a state."""
    series, own = part.series, part.own
    solvents = [solvent_name(series, row) if series["solute"][row] else "" for row in own.tolist()]
    if len(set(solvents)) == 1:
        return axis
    keys = list(zip(axis.values[own].tolist(), solvents, strict=True))
    number, values = {key: float(i) for i, key in enumerate(sorted(set(keys)))}, np.full(len(series.x), np.nan)
    values[own] = [number[key] for key in keys]
    return PointVariable(
        "", values, {i: f"{axis.stated(value)}, {typed(solvent)}" for (value, solvent), i in number.items()}
    )


def joining(x: PointVariable, y: Array, kind: str = "guide") -> Lines:
    """Straight lines through some values at the points."""

    def lines(label: str, rows: Array) -> list[Trace]:
        rows = rows[np.isfinite(y[rows])]
        return [Trace(label, x.values[rows], y[rows], kind)] * (
            len(rows) > 2 * (kind == "guide")
        )  # two points show no shape

    return lines


def family(
    part: StudySystem,
    name: str,
    caption: str,
    x: PointVariable,
    y: PointVariable,
    curves: PointVariable,
    panels: PointVariable,
    lines: Lines | None = None,
    errors: Array | None = None,
    zero: bool = False,
) -> list[Chart]:
    """y against x, with a curve for each value of `curves` and a panel for each of `panels`; none without points.

    The caption is given without its full stop. It may have further sentences after a "|".
    """
    rows = part.own[np.isfinite(y.values[part.own] + x.values[part.own])]
    if not len(rows):
        return []
    shown = thinned(every := np.unique(panels.values[rows]), MOST_PANELS)
    rows = rows[np.isin(panels.values[rows], shown)]
    levels = thinned(all_levels := np.unique(curves.values[rows]), MOST_LABELS)
    labels = {level: curves.stated(level) * (len(levels) > 1) for level in levels}
    found = []
    for panel in shown:
        traces = []
        for level, label in labels.items():
            here = rows[(panels.values[rows] == panel) & (curves.values[rows] == level)]
            if len(here := here[np.argsort(x.values[here], kind="stable")]):
                bars = None if errors is None else errors[here]
                traces.append(Trace(label, x.values[here], y.values[here], "points", bars, part.series["flags"][here]))
                traces += lines(label, here) if lines else []
        found.append(ChartPanel(panels.stated(panel) * (len(shown) > 1), traces))
    alone = [
        (axis.label, axis.stated(values[0])) for axis, values in ((panels, shown), (curves, levels)) if len(values) == 1
    ]
    fixed = sorted(text for label, text in alone if label)
    details = [text for label, text in alone if not label and (part.series.x.shape[1] > 1 or text not in part.subject)]
    left_out = [f"{len(shown)} of {len(every)} panels"] * (len(shown) < len(every))
    left_out += [f"{len(levels)} of {len(all_levels)} curves"] * (len(levels) < len(all_levels))
    first, _, rest = caption.partition("|")
    sentences = [first + f" at {' and '.join(fixed)}" * bool(fixed) + ".", rest, only(left_out)]
    chart = Chart(
        name,
        " ".join(filter(None, sentences)),
        x.label,
        y.label,
        found,
        subjects=(part.subject + f" ({'; '.join(details)})" * bool(details),),
        order=tuple(labels.values()),
        zero=zero,
        stamp=stamp(part),
    )
    return [chart]


def only(shown: list[str]) -> str:
    return f"Only {' and '.join(shown)} are shown; the tables hold all." * bool(shown)


def stamp(*parts: StudySystem) -> str:
    return max(stamp_of(part.series["origin"]) for part in parts)
