"""A manuscript's charts of models over the points, and of their deviations."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from viscometry.analysis.fits.calculated import Calculated, along_composition
from viscometry.lab.quantities import QUANTITIES
from viscometry.numerics.arrays import Array
from viscometry.report.figures.chart import Chart, ChartPanel, Trace, TraceKind, Wording, omission
from viscometry.report.figures.measured_charts import has_pressure_series, in_batches
from viscometry.report.figures.styles import PRINT
from viscometry.report.figures.views import (
    X1,
    PointVariable,
    SystemView,
    family_of_curves,
    stamp_of_all,
    straight_lines,
)
from viscometry.report.manuscript.study import Key, Study, StudySystem
from viscometry.report.notation import marked
from viscometry.report.tables import wording
from viscometry.report.typed_text import typed

_JOINED = "join its values at the measured states"
_EXACT = 1e-6  # per cent: a line through two points has no deviations to show
_FEWEST_TEMPERATURES = 3  # at which the models' lines can differ in shape


def _deviation_label(quantity: str) -> str:
    letter = QUANTITIES[quantity].symbol
    return marked(f"100 ({letter}_calc/{letter}_exp − 1)")


def _file_name(study: Study, key: Key) -> str:
    """Return the model's name, and what tells it from the other ways in which it is shown."""
    model, deviation, scope = key
    scopes = {other_scope for other_model, _, other_scope in study.models if other_model == model}
    parts = [model, deviation, scope if len(scopes) > 1 else ""]
    return "-".join(filter(None, parts)).replace("_", "-").replace(" ", "-").lower()


def _of_liquids_with(values: Array, view: SystemView) -> Array:
    """Return whether each point is of a liquid for which `values` is finite at some state."""
    return np.isin(view.liquid.values, view.liquid.values[np.isfinite(values)])


def curve_charts(study: Study, part: StudySystem) -> Iterator[Chart]:
    """Yield one model through all the curves (Tochigi et al. 2007, Figs 1 to 4; Hernández-Galván et al., Fig. 8)."""
    view = SystemView(part.analysis)
    for key in study.drawn:
        if key not in part.calculated:
            continue
        model, title, name = part.calculated[key], study.models[key], f"model-{_file_name(study, key)}"
        lead = f"Measured and calculated {wording.named(model.quantity)} of "
        spans_compositions = np.isnan(model.fits[0].fixed.x).all()
        if view.composition and spans_compositions:
            caption = Wording(lead, notes=(f"Lines are the model {title}.",))
            yield from _across_compositions(view, f"{name}-composition", caption, view.composition, model)
        if has_pressure_series(view, view.own_rows):
            caption = Wording(lead, notes=(f"Lines are the model {title}, and {_JOINED}.",))
            y = view.measured(model.quantity).only_where(_of_liquids_with(model.value, view))
            lines = straight_lines(view.p, model.value * QUANTITIES[model.quantity].scale, TraceKind.MODEL)
            yield from family_of_curves(view, f"{name}-pressure", caption, view.p, y, view.T, view.liquid, lines)


def _across_compositions(
    view: SystemView, name: str, caption: Wording, x: PointVariable, model: Calculated
) -> Iterator[Chart]:
    """Yield the chart of a model's curves. Where it has no smooth one, its values at the points are joined."""
    scale = QUANTITIES[model.quantity].scale
    joined_lines: list[Trace] = []

    def lines(label: str, rows: Array) -> list[Trace]:
        curve = along_composition(view.analysis, model, rows) if x.label == X1 else None
        if curve:
            x1, viscosity = curve
            return [Trace(label, x1, viscosity * scale, TraceKind.MODEL)]
        joined = list(straight_lines(x, model.value * scale, TraceKind.MODEL)(label, rows))
        joined_lines.extend(joined)
        return joined

    curves, panels = (view.p, view.T) if view.p.count(view.own_rows) > 1 else (view.T, view.p)
    y = view.measured(model.quantity)
    for chart in family_of_curves(view, name, caption, x, y, view.with_solvent(curves), panels, lines):
        notes = (f"Some {_JOINED}.",) if joined_lines else ()
        yield replace(chart, wording=replace(chart.wording, closing_notes=notes))


def temperature_charts(study: Study, part: StudySystem) -> Iterator[Chart]:
    """Yield all the models over each liquid's points at the lowest pressure (Wang, Wang & Fan 2007, Figs 1 and 2)."""
    view = SystemView(part.analysis)
    points = view.points
    models = {title: part.calculated[key] for key, title in study.models.items() if key in part.calculated}
    if view.composition or not models:  # along a composition, see `curve_charts`
        return
    at_lowest_pressure = points.p == points.p[view.own_rows].min()
    if view.T.count(np.flatnonzero(points.own & at_lowest_pressure)) < _FEWEST_TEMPERATURES:
        return
    measured, shown = view.measured(points.quantity), list(models)[: len(PRINT.dashes)]
    # A deviation in one viscosity is the same in the other, since both share the density.
    calculated = {title: measured.values * (1 + models[title].deviation_pct / 100) for title in shown}
    has_model = np.any([_of_liquids_with(values, view) for values in calculated.values()], axis=0)

    def lines(_: str, rows: Array) -> Iterator[Trace]:
        for title, values in calculated.items():
            yield from straight_lines(view.T, values, TraceKind.MODEL)(title, rows)

    caption = Wording(
        f"Measured (symbols) and calculated {wording.named(points.quantity)} of ",
        notes=("Lines join each model's values at the measured states.",),
        omissions=omission(models=(len(shown), len(models))),
    )
    y = measured.only_where(at_lowest_pressure & has_model)
    for chart in family_of_curves(view, "models-temperature", caption, view.T, y, view.p, view.liquid, lines):
        yield replace(chart, label_order=("", *study.models.values()))


def residual_charts(study: Study) -> Iterator[Chart]:
    """Yield a panel for each model, with a marker for each system (Zéberg-Mikkelsen et al. 2006, Figs 6 to 8)."""
    parts = [part for part in study.parts if part.calculated.keys() & study.models.keys()]
    if not parts:
        return
    quantity = parts[0].points.quantity
    abscissae: dict[str, Callable[[SystemView], PointVariable]] = {
        "temperature": lambda view: view.T,
        "pressure": lambda view: view.p,
        "composition": lambda view: view.x1.only_where(np.array(view.is_binary)),
        "viscosity": lambda view: view.measured(quantity),
    }
    for against, x_of in abscissae.items():
        panels, views = _residual_panels(study, parts, x_of, _deviation_label(quantity))
        traces = [trace for panel in panels for trace in panel.traces]
        x_varies = len({x for trace in traces for x in trace.x.tolist()}) > 1
        if not x_varies or all(np.abs(trace.y).max() <= _EXACT for trace in traces):
            continue
        caption = Wording(
            "Relative deviations of the models from the viscosity of ",
            f", against {against}",
            omissions=omission(systems=(PRINT.most_curves, len(parts))),
        )
        subjects = tuple(dict.fromkeys(view.subject for view in views))
        for batch in in_batches(panels, PRINT.most_panels):
            yield Chart(f"residuals-{against}", caption, batch, subjects, stamp_of_all(views), zero_line=True)


def _residual_panels(
    study: Study, parts: list[StudySystem], x_of: Callable[[SystemView], PointVariable], y_label: str
) -> tuple[list[ChartPanel], list[SystemView]]:
    """Return a panel for each model that has points, and the systems that those are of."""
    panels, views = [], []
    for key, title in study.models.items():
        traces = []
        for part in parts[: PRINT.most_curves]:
            if key not in part.calculated:
                continue
            view = SystemView(part.analysis)
            x, y = x_of(view), part.calculated[key].deviation_pct
            rows = np.flatnonzero(np.isfinite(x.values + y))
            if len(rows):
                views.append(view)
                traces.append(view.markers(part.subject if len(parts) > 1 else "", rows, x.values, y))
        if traces:
            panels.append(ChartPanel(title, x.label, y_label, traces))
    return panels, views


def pure_liquid_charts(study: Study, part: StudySystem) -> Iterator[Chart]:
    """Yield each model's deviations from the compressed pure liquids (Hernández-Galván et al. 2007, Figs 6 and 7)."""
    view = SystemView(part.analysis)
    points = view.points
    names = {float(i): typed(compound.name) for i, compound in enumerate(points.compounds)}
    compound = PointVariable("", points.x.argmax(axis=1).astype(float), names)
    for key, title in study.models.items():
        if key not in part.calculated:
            continue
        deviation = PointVariable(_deviation_label(points.quantity), part.calculated[key].deviation_pct)
        y = deviation.only_where(points.x.max(axis=1) == 1)
        if has_pressure_series(view, np.flatnonzero(np.isfinite(y.values))):
            name = f"residuals-pure-{_file_name(study, key)}"
            caption = Wording(f"Relative deviations of the model {title} for the pure liquids of ")
            yield from family_of_curves(view, name, caption, view.p, y, view.T, compound, zero_line=True)
