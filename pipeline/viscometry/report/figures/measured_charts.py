"""A manuscript's charts of what was measured, of its deviations from ideal mixing, and of derived values."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from viscometry.lab.quantities import BESIDE_VISCOSITY, DEVIATIONS
from viscometry.lab.schema import groups
from viscometry.models.one_liquid import walther
from viscometry.numerics.arrays import Array
from viscometry.report.figures import shared_charts
from viscometry.report.figures.chart import Chart, ChartPanel, Trace, TraceKind, Wording, omission, thinned
from viscometry.report.figures.shared_charts import capitalised_name, rows_with_deviation
from viscometry.report.figures.styles import PRINT
from viscometry.report.figures.views import (
    X1,
    LineMaker,
    PointVariable,
    SystemView,
    sorted_by,
    stamp_of_all,
    straight_lines,
)
from viscometry.report.manuscript.study import Study, StudySystem, quantities
from viscometry.report.notation import marked, symbol, unit
from viscometry.report.tables import literature, wording
from viscometry.report.tables.composition import has_solutions

_Item = TypeVar("_Item")


def in_batches(items: Sequence[_Item], size: int) -> list[list[_Item]]:
    return [list(items[start : start + size]) for start in range(0, len(items), size)]


def has_pressure_series(view: SystemView, rows: Array) -> bool:
    """Return whether these rows have several pressures at some temperature."""
    return len(set(view.points.isotherm[rows])) > view.T.count(rows)


class _Arrangement(NamedTuple):
    name: str  # the end of the chart's
    against: str  # x in words
    x: PointVariable
    curves: PointVariable
    panels: PointVariable


def _arrangements(view: SystemView, is_main_quantity: bool) -> Iterator[_Arrangement]:
    """Yield the ways in which a measured quantity is shown."""
    T, p, liquid, composition = view.T, view.p, view.liquid, view.composition
    temperatures = T.count(view.own_rows)
    against_temperature = temperatures > 1
    if composition:  # the chart against composition has the same points, so this one must add a shape
        against_temperature = temperatures > 2 and is_main_quantity
    if has_pressure_series(view, view.own_rows):
        if composition:
            yield _Arrangement("composition", "composition", composition, view.with_solvent(p), T)
        if composition and temperatures > 1:
            yield _Arrangement("composition-isobars", "composition", composition, view.with_solvent(T), p)
        yield _Arrangement("pressure", "pressure", p, T, liquid)
        if against_temperature:
            yield _Arrangement("temperature", "temperature", T, p, liquid)
        return
    if p.count(view.own_rows) > 1:  # each temperature has its own pressure
        p = PointVariable("", np.zeros(len(p.values)), {0.0: "each point at its own pressure"})
    if composition:
        yield _Arrangement("composition", "composition", composition, view.with_solvent(T), p)
    if against_temperature:
        yield _Arrangement("temperature", "temperature", T, liquid, p)


def measured_charts(part: StudySystem) -> Iterator[Chart]:
    """Yield the charts of the viscosities and of what was measured beside them, and the Arrhenius plot."""
    view = SystemView(part.analysis)
    points = view.points
    shown = {quantity: view.measured(quantity) for quantity in quantities(points)}
    for quantity in BESIDE_VISCOSITY:
        shown[quantity] = view.measured(quantity).only_where(points.was_measured(quantity))
    for quantity, y in shown.items():
        what = capitalised_name(quantity)
        for name, against, x, curves, panels in _arrangements(view, quantity in (points.quantity, *BESIDE_VISCOSITY)):
            yield from shared_charts.measured_chart(view, f"{quantity}-{name}", what, against, x, y, curves, panels)
    if andrade := shared_charts.find_andrade(part.calculated):
        if has_pressure_series(view, view.own_rows):
            yield from shared_charts.arrhenius_chart(view, andrade, view.p, view.liquid)
        elif view.p.count(view.own_rows) == 1:
            yield from shared_charts.arrhenius_chart(view, andrade, view.liquid, view.p)


def deviation_charts(part: StudySystem) -> Iterator[Chart]:
    """Yield a chart of each deviation that has enough points to show a shape."""
    view = SystemView(part.analysis)
    for deviation in DEVIATIONS:
        rows = rows_with_deviation(view, deviation)
        if view.is_binary:
            is_shown = len(rows) > 1
        else:
            few_liquids = view.liquid.count(rows) <= PRINT.most_curves
            is_shown = view.T.count(rows) > 1 and few_liquids and not has_solutions(view.points)
        if is_shown:
            yield from shared_charts.deviation_chart(view, deviation)


class _Isotherm(NamedTuple):
    view: SystemView
    rows: Array  # among the points of that view's system


def _shared_isotherms(views: list[SystemView], deviation: str) -> list[list[_Isotherm]]:
    """Return the isotherms of each state at which several systems have the deviation, by pressure and temperature."""
    by_state = defaultdict(list)
    for view in views:
        rows = rows_with_deviation(view, deviation)
        for number in np.unique(view.points.isotherm[rows]):
            isotherm_rows = rows[view.points.isotherm[rows] == number]
            first = isotherm_rows[0]
            state = round(view.p.values[first], 2), round(view.T.values[first], 2)
            by_state[state].append(_Isotherm(view, isotherm_rows))
    return [by_state[state] for state in sorted(by_state) if len(by_state[state]) > 1]


def _shared_isotherm_panel(isotherms: list[_Isotherm], deviation: str) -> ChartPanel:
    traces = []
    for view, rows in isotherms:
        y, u = shared_charts.printed_deviation(view, deviation)
        traces.append(view.markers(view.subject, rows, view.x1.values, y.values, u))
        traces += shared_charts.redlich_kister_lines(view.analysis, deviation)(view.subject, rows)
    view, rows = isotherms[0]
    title = ", ".join(variable.stated(variable.values[rows[0]]) for variable in (view.T, view.p))
    return ChartPanel(title, X1, wording.heading(deviation), traces)


def systems_together(study: Study) -> Iterator[Chart]:
    """Yield the deviations of several binaries on each isotherm that they share (Rani et al. 2019, Figs 9 to 11)."""
    binaries = [view for part in study.parts if (view := SystemView(part.analysis)).is_binary]
    for deviation in DEVIATIONS:
        all_states = _shared_isotherms(binaries[: PRINT.most_curves], deviation)
        if not all_states:
            continue
        states = [all_states[i] for i in thinned(np.arange(len(all_states)), PRINT.most_panels)]
        views = [isotherm.view for isotherms in states for isotherm in isotherms]
        left_out = omission(states=(len(states), len(all_states)), systems=(PRINT.most_curves, len(binaries)))
        chart = Chart(
            f"{shared_charts.deviation_file_name(deviation)}-systems",
            Wording(f"{capitalised_name(deviation)} of ", omissions=left_out),
            [_shared_isotherm_panel(isotherms, deviation) for isotherms in states],
            tuple(dict.fromkeys(view.subject for view in views)),
            stamp_of_all(views),
            zero_line=True,
        )
        yield shared_charts.with_bars_and_lines_explained(chart)


def _is_one_isobar(view: SystemView) -> bool:
    """Return whether the system is the viscosity of one liquid at one pressure and several temperatures."""
    points, rows = view.points, view.own_rows
    has_viscosity = np.isfinite(points.value(points.quantity)[rows]).any()
    is_one_liquid = len(set(points["liquid"][rows])) == 1
    return bool(has_viscosity and is_one_liquid and view.p.count(rows) == 1 and view.T.count(rows) > 1)


def liquids_together(study: Study) -> Iterator[Chart]:
    """Yield the viscosities of several systems of one liquid each, at one pressure, in one panel."""
    by_quantity_and_pressure = defaultdict(list)
    for part in study.parts:
        if _is_one_isobar(view := SystemView(part.analysis)):
            by_quantity_and_pressure[view.points.quantity, view.p.values[0]].append(view)
    for (quantity, p), alike in by_quantity_and_pressure.items():
        if len(alike) == 1:
            continue
        at_pressure = f" at {wording.at('p', p, 'MPa')}"
        caption = Wording(f"{capitalised_name(quantity)} of ", at_pressure, notes=(shared_charts.GUIDES_NOTE,))
        for views in in_batches(alike, PRINT.most_curves):
            traces = []
            for view in views:
                y = view.measured(quantity).values
                traces += _one_liquid(view, view.own_rows, view.T, y, straight_lines(view.T, y))
            panel = ChartPanel("", wording.T, wording.heading(quantity), traces)
            subjects = tuple(view.subject for view in views)
            yield Chart("liquids-temperature", caption, [panel], subjects, stamp_of_all(views))


def walther_charts(study: Study) -> Iterator[Chart]:
    """Yield the oils together, in the coordinates in which Walther's equation is a straight line."""
    oils = []
    for part in study.parts:
        models = (model for model in part.calculated.values() if model.fits[0].model == "walther")
        oils += [(SystemView(part.analysis), model) for model in models]
    notes = (
        "Lines are the Walther equation.",
        f"{symbol('Z')} is {wording.heading('nu')} + 0.7, with a small correction below 2 {unit('mm^2/s')}.",
    )
    caption, x_label = Wording("Walther plot of the kinematic viscosity of ", notes=notes), f"log({symbol('T')}/K)"
    for batch in in_batches(oils, PRINT.most_curves):
        traces = []
        for view, model in batch:
            x = PointVariable(x_label, np.log10(view.points.T))
            y = np.asarray(walther.double_logarithm(view.points.value("nu")))
            lines = straight_lines(x, np.asarray(walther.double_logarithm(model.value)), TraceKind.MODEL)
            for rows in groups(view.points.isobar, among=np.isfinite(model.value)):
                traces += _one_liquid(view, rows, x, y, lines)
        views = [view for view, _ in batch]
        panel = ChartPanel("", x_label, f"log log {symbol('Z')}", traces)
        yield Chart("walther", caption, [panel], tuple(view.subject for view in views), stamp_of_all(views))


def _one_liquid(view: SystemView, rows: Array, x: PointVariable, y: Array, lines: LineMaker) -> list[Trace]:
    """Return the markers and the line of one liquid, labelled so that they can stand among other systems'."""
    rows = sorted_by(x, rows[np.isfinite(y[rows])])
    label = view.subject_with([view.liquid.stated(view.liquid.values[rows[0]])])
    return [view.markers(label, rows, x.values, y), *lines(label, rows)]


def comparison_charts(study: Study) -> Iterator[Chart]:
    """Yield the deviations from each source against each variable that varies, with a panel for each liquid."""
    all_pairs = literature.in_order(
        [pair for part in study.parts for pair in literature.pairs(part.system, part.points, part.comparisons)]
    )
    stamp = stamp_of_all(SystemView(part.analysis) for part in study.parts)
    for quantity in literature.COMPARED:
        pairs = [pair for pair in all_pairs if pair.quantity == quantity]
        of_mixtures = [pair for pair in pairs if pair.x]
        if len(pairs) > 1:
            yield from _comparisons_against("temperature", wording.T, lambda pair: pair.T, pairs, stamp)
        if len({pair.p for pair in pairs}) > 1:
            yield from _comparisons_against("pressure", wording.P, lambda pair: pair.p, pairs, stamp)
        if len({pair.x[0] for pair in of_mixtures}) > 1:
            yield from _comparisons_against("composition", X1, lambda pair: pair.x[0], of_mixtures, stamp)


def _comparisons_against(
    against: str, x_label: str, x_of: Callable[[literature.Pair], float], pairs: list[literature.Pair], stamp: str
) -> Iterator[Chart]:
    """Yield the charts of some pairs of one quantity."""
    quantity = pairs[0].quantity
    letter = literature.COMPARED[quantity].symbol
    sources = list(dict.fromkeys(pair.source for pair in pairs))
    panels = []
    for liquid in dict.fromkeys(pair.liquid for pair in pairs):
        traces = []
        for source in sources[: PRINT.most_curves]:
            if shown := [pair for pair in pairs if pair.liquid == liquid and pair.source == source]:
                x = np.array([x_of(pair) for pair in shown])
                y = np.array([pair.deviation_pct for pair in shown])
                bars = np.array([100 * pair.U / pair.other if pair.U else np.nan for pair in shown])
                traces.append(Trace(source, x, y, error=bars, flags=np.array([pair.flags for pair in shown])))
        panels.append(ChartPanel(liquid, x_label, marked(f"100 ({letter}_exp/{letter}_lit − 1)"), traces))
    what = wording.named(quantity)
    caption = Wording(
        f"Relative deviation of the {what} of {literature.whose(pairs)} (exp) from literature and reference "
        f"values (lit), against {against}, for ",
        notes=(
            "Bars are the expanded uncertainties of the former, where known.",
            literature.about_interpolation(pairs),
        ),
        omissions=omission(sources=(PRINT.most_curves, len(sources))),
    )
    for batch in in_batches(panels, PRINT.most_panels):
        liquids = tuple(panel.title for panel in batch)
        yield Chart(f"comparison-{quantity}-{against}", caption, batch, liquids, stamp, zero_line=True)


def derived_charts(part: StudySystem) -> Iterator[Chart]:
    """Yield all the plots of each derivation. Those with the same axes are the panels of one chart."""
    view = SystemView(part.analysis)
    for derivation, outcomes in part.analysis.derived:
        by_axes = defaultdict(list)
        for panel in shared_charts.derived_panels(view.points, outcomes):
            by_axes[panel.x_label, panel.y_label].append(panel)
        for panels in by_axes.values():
            for batch in in_batches(panels, PRINT.most_panels):
                chart = shared_charts.derived_chart(view, derivation, batch)
                yield _with_title_in_caption(chart) if len(panels) == 1 else chart


def _with_title_in_caption(chart: Chart) -> Chart:
    [panel] = chart.panels
    if not panel.title:
        return chart
    caption = replace(chart.wording, after_subjects=f" ({panel.title})")
    return replace(chart, wording=caption, panels=[panel._replace(title="")])
