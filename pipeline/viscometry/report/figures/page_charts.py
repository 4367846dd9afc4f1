"""Which figures a system's page gets, and the charts that only a page has."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from viscometry.analysis.analyse import Analysis
from viscometry.analysis.fits.calculated import calculate_models
from viscometry.analysis.fits.fit_set import FITTED, PREDICTED, FitSet
from viscometry.lab.quantities import DEVIATIONS
from viscometry.lab.schema import row_count
from viscometry.reduction.liquids.same_liquid import solvent_index
from viscometry.report.figures import shared_charts
from viscometry.report.figures.chart import Chart, ChartPanel, ColourScale, Trace, Wording, omission, thinned
from viscometry.report.figures.styles import SCREEN
from viscometry.report.figures.views import PointVariable, SystemView
from viscometry.report.notation import plain
from viscometry.report.tables.composition import measures_of
from viscometry.report.tables.fit_tables import model_name
from viscometry.report.typed_text import typed

_MOST_RESIDUALS = 600  # of one model
_STRIP_SPREAD = 0.2  # a model's residuals are spread so far above and below its row, so that they hide each other less


@dataclass(frozen=True)
class Picture:
    """A figure of a page."""

    name: str
    caption: str
    svg: bytes

    @classmethod
    def of(cls, chart: Chart) -> "Picture":
        from viscometry.report.figures import render  # matplotlib is slow to load, and many runs draw nothing

        return cls(chart.name, plain(chart.caption), render.for_screen(chart))


def derived_charts(analysis: Analysis) -> Iterator[Chart]:
    """Yield a chart for each derivation that has plots, with a panel for each plot."""
    view = SystemView(analysis, SCREEN)
    for derivation, outcomes in analysis.derived:
        if all_panels := shared_charts.derived_panels(view.points, outcomes):
            panels = [all_panels[i] for i in thinned(np.arange(len(all_panels)), SCREEN.most_panels)]
            chart = shared_charts.derived_chart(view, derivation, panels)
            wording = replace(chart.wording, omissions=omission(series=(len(panels), len(all_panels))))
            yield replace(chart, wording=wording, x_from_zero=min(trace.x.min() for trace in chart.traces) == 0)


def system_charts(analysis: Analysis) -> Iterator[Chart]:
    """Yield the charts of the viscosity, of its deviations from ideal mixing, and of literature and models."""
    view = SystemView(analysis, SCREEN)
    viscosity = view.measured(view.points.quantity).only_where(view.points.own)
    if not np.isfinite(viscosity.values).any():  # a tube with no constant, and a solvent that is not known
        return
    yield from _viscosity_charts(view, viscosity)
    if view.is_binary:
        for deviation in DEVIATIONS:
            yield from shared_charts.deviation_chart(view, deviation)
    if len(view.points.compounds) == 3 and not measures_of(view.points):
        yield _triangle(view, viscosity)
    yield from _literature(view)
    yield from _residuals(view)


def _amount(view: SystemView) -> PointVariable | None:
    """Return the concentration or x1, if the system's liquids lie along that one line."""
    points, amount = view.points, view.concentration or view.x1
    if not np.isfinite(amount.values[view.own_rows]).all():
        return None
    if len(points.compounds) <= 2:
        return amount
    has_one_solvent = measures_of(points) and not solvent_index(points.solvent_x[points.own]).any()
    return amount if has_one_solvent else None


def _viscosity_charts(view: SystemView, viscosity: PointVariable) -> Iterator[Chart]:
    T, p, liquid, rows = view.T, view.p, view.liquid, view.own_rows
    several_pressures = p.count(rows) > 1

    def against(words: str, x: PointVariable, curves: PointVariable, panels: PointVariable) -> list[Chart]:
        what = shared_charts.capitalised_name(view.points.quantity)
        return shared_charts.measured_chart(view, words, what, words, x, viscosity, curves, panels)

    amount = _amount(view)
    if amount and len(set(view.points["composition"][rows])) > 1:
        curves, panels = (p, T) if several_pressures else (T, p)
        yield from against("composition", amount, curves, panels)
    if several_pressures:
        yield from against("pressure", p, T, liquid)
    if T.count(rows) > 1:
        curves, panels = (p, liquid) if several_pressures else (liquid, p)
        yield from against("temperature", T, curves, panels)
        andrade = shared_charts.find_andrade(calculate_models(view.analysis))
        yield from shared_charts.arrhenius_chart(view, andrade, curves, panels)


def _triangle(view: SystemView, viscosity: PointVariable) -> Chart:
    """Return the compositions of a ternary on the isotherm that has most of them, coloured by their viscosity."""
    points, known = view.points, np.isfinite(viscosity.values)
    fullest_isotherm = np.bincount(points.isotherm[known]).argmax()
    rows = np.flatnonzero(known & (points.isotherm == fullest_isotherm))
    traces, values = [], {}
    for row in rows:
        label = viscosity.stated(float(f"{viscosity.values[row]:.4g}"))
        values[label] = viscosity.values[row]
        traces.append(view.markers(label, np.array([row]), points.x[:, 0], points.x[:, 1]))
    state = [variable.stated(variable.values[rows[0]]) for variable in (view.T, view.p)]
    return Chart(
        "triangle",
        Wording("Compositions of ", f" at {' and '.join(state)}, in mole fractions"),
        [ChartPanel(", ".join(state), "", "", traces)],
        (view.subject,),
        view.stamp,
        colour_scale=ColourScale(viscosity.label, values) if len(values) > 1 else None,
        corners=tuple(typed(compound.name) for compound in points.compounds),
    )


def _literature(view: SystemView) -> Iterator[Chart]:
    """Yield the deviations from all sources in one panel, against whichever variable takes most values.

    There is none without published data: reference values alone are on the instruments' control charts.
    """
    comparisons, published = view.analysis.comparisons, view.analysis.system.literature
    if not row_count(published) or {comparison.source for comparison in comparisons}.isdisjoint(published["source"]):
        return
    rows = np.concatenate([comparison.rows for comparison in comparisons])
    ratios = np.concatenate([view.points.value(c.quantity)[c.rows] / c.other for c in comparisons])
    sources = np.concatenate([[typed(comparison.label)] * len(comparison.rows) for comparison in comparisons])
    amount = _amount(view) if view.is_binary else None
    x = max(view.T, view.p, amount or view.T, key=lambda variable: variable.count(rows))
    all_sources = np.unique(sources)
    traces = []
    for source in thinned(all_sources, SCREEN.most_curves).tolist():
        shown = np.flatnonzero((sources == source) & np.isfinite(ratios))
        shown = thinned(shown[np.argsort(x.values[rows[shown]], kind="stable")], SCREEN.most_points)
        traces.append(Trace(source, x.values[rows[shown]], 100 * (ratios[shown] - 1), table_rows=rows[shown]))
    left_out = omission(points=(sum(len(trace.x) for trace in traces), int(np.isfinite(ratios).sum())))
    wording = Wording("Deviation of the viscosity from literature and reference values", omissions=left_out)
    panel = ChartPanel("", x.label, "100 (this lab/source − 1)", traces)
    yield Chart("literature", wording, [panel], stamp=view.stamp, zero_line=True)


def _residuals(view: SystemView) -> Iterator[Chart]:
    """Yield a chart with a row of deviations for each model: a panel for the fits, and one for the predictions."""
    ranks = view.analysis.standings
    if view.points.mixed[view.own_rows].any():
        ranks = [rank for rank in ranks if rank.points in ("mixtures", "all")]
    fits = [rank.fit for rank in ranks if rank.n > rank.parameters]  # a line through two points has no residuals
    by_role = {role: [fit for fit in fits if fit.role == role] for role in (FITTED, PREDICTED)}
    panels = [_residual_panel(role, role_fits) for role, role_fits in by_role.items() if role_fits]
    if not panels:
        return
    wording = Wording("Deviation of each model from each point, in per cent")
    if max(len(fit.relative) for fit in fits) > _MOST_RESIDUALS:
        wording = replace(wording, omissions=(f"{_MOST_RESIDUALS} points of a model are shown, with its extremes.",))
    yield Chart("residuals", wording, panels, stamp=view.stamp, zero_line=True)


def _residual_panel(role: str, fits: list[FitSet]) -> ChartPanel:
    percents, heights, rows = [], [], []
    for number, fit in enumerate(fits):
        known = np.flatnonzero(np.isfinite(fit.relative))
        by_size = known[np.argsort(fit.relative[known], kind="stable")]
        shown = np.sort(thinned(by_size, _MOST_RESIDUALS))
        percents.append(100 * fit.relative[shown])
        heights.append(number + np.linspace(-_STRIP_SPREAD, _STRIP_SPREAD, len(shown)))
        rows.append(fit.rows[shown])
    trace = Trace(role, np.concatenate(percents), np.concatenate(heights), table_rows=np.concatenate(rows))
    names = tuple(model_name(fit, with_scope=True) for fit in fits)
    return ChartPanel("", f"100 ({role}/measured − 1)", "", [trace], names)
