"""The charts that a system's page and a manuscript both have."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from viscometry.analysis.analyse import Analysis
from viscometry.analysis.derived import DERIVATIONS
from viscometry.analysis.derived.values import Outcome, Plot
from viscometry.analysis.fits.calculated import Calculated
from viscometry.analysis.fits.curves import redlich_kister_curve
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.lab.quantities import QUANTITIES
from viscometry.models.mixing import redlich_kister
from viscometry.numerics.arrays import Array
from viscometry.report.csv.derived_rows import Shared
from viscometry.report.figures.chart import Chart, ChartPanel, Trace, TraceKind, Wording
from viscometry.report.figures.styles import as_unicode
from viscometry.report.figures.views import LineMaker, PointVariable, SystemView, family_of_curves, straight_lines
from viscometry.report.manuscript.study import Key
from viscometry.report.notation import symbol
from viscometry.report.tables import wording
from viscometry.report.tables.derived import heading

GUIDES_NOTE = "Any lines only join the points."
_CURVE_VERTICES = 51
_LONGEST_TITLE = 48  # letters


def capitalised_name(quantity: str) -> str:
    """Return the words that begin a caption, such as "Dynamic viscosity η"."""
    return wording.sentence([wording.named(quantity)])


def measured_chart(
    view: SystemView,
    name: str,
    what: str,
    against: str,
    x: PointVariable,
    y: PointVariable,
    curves: PointVariable,
    panels: PointVariable,
) -> list[Chart]:
    """Return the chart of a measured quantity, with its points joined. `what` and `against` are y and x in words."""
    caption = Wording(f"{what} of ", f" against {against}", notes=(GUIDES_NOTE,))
    return family_of_curves(view, name, caption, x, y, curves, panels, straight_lines(x, y.values))


def find_andrade(models: Mapping[Key, Calculated]) -> Calculated | None:
    return next((model for model in models.values() if model.fits[0].model == "andrade"), None)


def arrhenius_chart(
    view: SystemView, andrade: Calculated | None, curves: PointVariable, panels: PointVariable
) -> list[Chart]:
    """Return the chart of the logarithm of the viscosity against 1/T, with Andrade's lines if they were fitted."""
    quantity = andrade.quantity if andrade else view.points.quantity
    viscosity = view.measured(quantity)
    x = PointVariable(f"1000 K/{symbol('T')}", 1000 / view.points.T)
    y = PointVariable(f"ln[{viscosity.label}]", np.log(viscosity.values))
    caption, lines = Wording(f"Arrhenius plot of the {wording.named(quantity)} of "), None
    if andrade:
        caption = replace(caption, notes=("Lines are the Andrade equation.",))
        lines = straight_lines(x, np.log(andrade.value * QUANTITIES[quantity].scale), TraceKind.MODEL)
    return family_of_curves(view, "arrhenius", caption, x, y, curves, panels, lines)


# Deviations from ideal mixing


def deviation_file_name(deviation: str) -> str:
    return deviation.replace("_", "-").lower()


def rows_with_deviation(view: SystemView, deviation: str) -> Array:
    return view.own_rows[np.isfinite(view.analysis.deviations[deviation].value[view.own_rows])]


def printed_deviation(view: SystemView, deviation: str) -> tuple[PointVariable, Array]:
    """Return a deviation and its standard uncertainty, in their printed unit."""
    result, scale = view.analysis.deviations[deviation], QUANTITIES[deviation].scale
    return PointVariable(wording.heading(deviation), result.value * scale), result.u * scale


def redlich_kister_lines(analysis: Analysis, deviation: str) -> LineMaker:
    """Return what draws the Redlich–Kister curve that was fitted to some rows, from one pure liquid to the other."""
    fits = [fit for fit in analysis.fits if fit.model == redlich_kister.NAME and fit.quantity == deviation]
    x1 = np.linspace(0, 1, _CURVE_VERTICES)

    def lines(label: str, rows: Array) -> Iterator[Trace]:
        for fit in fits:
            groups = fit.group[np.isin(fit.rows, rows) & fit.usable[fit.group]]
            if len(groups):
                y = redlich_kister_curve(fit, np.column_stack([x1, 1 - x1]), fit.values[groups[0]])
                yield Trace(label, x1, y * QUANTITIES[deviation].scale, TraceKind.MODEL)

    return lines


def with_bars_and_lines_explained(chart: Chart) -> Chart:
    """Return a chart of deviations with a caption that speaks of the bars and lines that it has."""
    kinds, notes = {trace.kind for trace in chart.traces}, []
    if any(trace.error is not None and (trace.error > 0).any() for trace in chart.traces):
        notes.append("Bars are standard uncertainties.")
    if TraceKind.MODEL in kinds:
        notes.append("Lines are the Redlich–Kister equation.")
    if TraceKind.GUIDE in kinds:
        notes.append("Lines join the points.")
    return replace(chart, wording=replace(chart.wording, closing_notes=tuple(notes)))


def deviation_chart(view: SystemView, deviation: str) -> list[Chart]:
    """Return the chart of a deviation: against the mole fraction in a binary, and else against temperature."""
    y, u = printed_deviation(view, deviation)
    if view.is_binary:
        x, lines = view.x1, redlich_kister_lines(view.analysis, deviation)
        several_pressures = view.p.count(rows_with_deviation(view, deviation)) > 1
        curves, panels = (view.p, view.T) if several_pressures else (view.T, view.p)
    else:
        x, lines = view.T, straight_lines(view.T, y.values)
        curves, panels = view.liquid, view.p
    name, caption = deviation_file_name(deviation), Wording(f"{capitalised_name(deviation)} of ")
    charts = family_of_curves(view, name, caption, x, y, curves, panels, lines, errors=u, zero_line=True)
    return [with_bars_and_lines_explained(chart) for chart in charts]


# Derived values


def derived_panels(points: SystemPoints, outcomes: list[Outcome]) -> list[ChartPanel]:
    """Return a panel for each outcome that has a plot, titled with its temperature and what else sets it apart."""
    outcomes = [outcome for outcome in outcomes if outcome.plot]
    if not outcomes:
        return []
    shared = Shared.of(points, outcomes)
    temperatures = [f"{T:g} K" if T > 0 else "" for T in shared(points.T).tolist()]
    differences = [names for names in (shared(points["sample"]), shared.solvent) if len(set(names)) > 1]
    titles = [as_unicode(", ".join(filter(None, parts))) for parts in zip(temperatures, *differences, strict=True)]
    return [
        _plot_panel(title[:_LONGEST_TITLE], outcome.plot)
        for title, outcome in zip(titles, outcomes, strict=True)
        if outcome.plot
    ]


def _plot_panel(title: str, plot: Plot) -> ChartPanel:
    traces = []
    for curve in plot.curves:
        label = curve.name if len(plot.curves) > 1 else ""
        x, y, u = curve.x * plot.x.scale, curve.y * plot.y.scale, curve.u * plot.y.scale
        line_x, line_y = curve.line
        traces.append(Trace(label, x, y, error=u, table_rows=curve.rows))
        traces.append(Trace(label, line_x * plot.x.scale, line_y * plot.y.scale, TraceKind.MODEL))
    return ChartPanel(title, heading(plot.x), heading(plot.y), traces)


def derived_chart(view: SystemView, derivation: str, panels: list[ChartPanel]) -> Chart:
    name = "-".join(derivation.lower().replace("–", " ").split())
    caption = Wording(f"{derivation} of ", notes=(DERIVATIONS[derivation].plot_caption,))
    return Chart(name, caption, panels, (view.subject,), view.stamp)
