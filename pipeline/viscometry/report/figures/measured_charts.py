"""Charts of what was measured, of its deviations from ideal mixing, and of the values derived from it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from viscometry.analysis.derived import DERIVATIONS
from viscometry.analysis.fits.curves import redlich_kister_curve
from viscometry.analysis.mixtures.deviations import DEVIATIONS, PROPERTIES
from viscometry.lab.schema import groups
from viscometry.models.mixing import redlich_kister
from viscometry.models.one_liquid import walther
from viscometry.numerics.arrays import Array
from viscometry.reduction.density.kinds import DensityKind
from viscometry.report.figures.chart import MOST_LABELS, MOST_PANELS, Chart, ChartPanel, Trace
from viscometry.report.figures.derived_figures import panel_titles
from viscometry.report.figures.drawing import thinned
from viscometry.report.figures.views import Lines, PointVariable, axes_of, family, joining, only, stamp, with_solvent
from viscometry.report.manuscript.study import Study, StudySystem, quantities
from viscometry.report.notation import marked, over, symbol, unit
from viscometry.report.tables import journal, literature
from viscometry.report.tables.combine import SUBJECT
from viscometry.report.tables.composition import has_solutions
from viscometry.report.tables.derived import heading

_Curve = TypeVar("_Curve")
_GUIDES = "|Any lines only join the points."


def viscosity(part: StudySystem, quantity: str) -> PointVariable:
    return PointVariable(journal.heading(quantity), part.series.value(quantity) * PROPERTIES[quantity].scale)


def measured_charts(part: StudySystem) -> Iterator[Chart]:
    (T, p, liquid, x), own, series = axes_of(part), part.own, part.series
    under_pressure = p.count(own) > 1 and len(set(series.isotherm[own])) > T.count(own)
    shown = [(q, journal.sentence([journal.named(q)]), viscosity(part, q)) for q in quantities(series)]
    density = np.where(series["density_kind"] == DensityKind.MEASURED, series.value("rho"), np.nan)
    shown.append(("rho", f"Density {symbol('ρ')}", PointVariable(over(symbol("ρ"), "kg/m^3"), density)))
    for name, words, y in shown:
        views = []
        if x:
            views += [("composition", x, with_solvent(part, p), T)] * under_pressure
            views += [("composition" + "-isobars" * under_pressure, x, with_solvent(part, T), p)] * (
                T.count(own) > 1 or not under_pressure
            )
        views += [("pressure", p, T, liquid)] * under_pressure
        if T.count(own) > (2 if x else 1) and (name in (series.quantity, "rho") or not x):
            views.append(("temperature", T, p, liquid) if under_pressure else ("temperature", T, liquid, p))
        for along, abscissa, curves, panels in views:
            if panels is p and not under_pressure and p.count(own) > 1:  # each temperature has its own pressure
                panels = PointVariable("", np.zeros(len(series.x)), {0.0: "each point at its own pressure"})
            caption = f"{words} of {SUBJECT} against {along.partition('-')[0]}{_GUIDES}"
            yield from family(
                part, f"{name}-{along}", caption, abscissa, y, curves, panels, joining(abscissa, y.values)
            )
    andrade = next((each for key, each in part.calculated.items() if key[0] == "andrade"), None)
    if andrade and (under_pressure or p.count(own) == 1):
        about, reciprocal = PROPERTIES[andrade.quantity], PointVariable(f"1000 K/{symbol('T')}", 1000 / series.T)
        y = PointVariable(f"ln[{journal.heading(andrade.quantity)}]", np.log(viscosity(part, andrade.quantity).values))
        caption = (
            f"Arrhenius plot of the {journal.named(andrade.quantity)} of {SUBJECT}|Lines are the Andrade equation."
        )
        lines = joining(reciprocal, np.log(andrade.value * about.scale), "model")
        yield from family(
            part, "arrhenius", caption, reciprocal, y, *((p, liquid) if under_pressure else (liquid, p)), lines
        )


def _redlich_kister(part: StudySystem, name: str) -> Lines:
    def lines(label: str, rows: Array) -> Iterator[Trace]:
        x = np.linspace(0, 1, 51)
        for fit in (f for f in part.analysis.fits if f.model == redlich_kister.NAME and f.quantity == name):
            for group in fit.group[np.isin(fit.rows, rows) & fit.usable[fit.group]][:1]:
                y = redlich_kister_curve(fit, np.column_stack([x, 1 - x]), fit.values[group])
                yield Trace(label, x, y * PROPERTIES[name].scale, "model")

    return lines


def _file_name(deviation: str) -> str:
    return deviation.replace("_", "-").lower()


def _explained(chart: Chart) -> Chart:
    """The caption speaks only of what the chart has."""
    traces = [trace for panel in chart.panels for trace in panel.traces]
    has = {
        "Bars are standard uncertainties.": any(each.error is not None and (each.error > 0).any() for each in traces),
        "Lines are the Redlich–Kister equation.": any(each.kind == "model" for each in traces),
        "Lines join the points.": any(each.kind == "guide" for each in traces),
    }
    return replace(chart, caption=" ".join([chart.caption, *(text for text, true in has.items() if true)]))


def deviation_charts(part: StudySystem) -> Iterator[Chart]:
    """Against the mole fraction in a binary, and else against temperature."""
    T, p, liquid, _ = axes_of(part)
    for name in DEVIATIONS:
        found, scale = part.analysis.deviations[name], PROPERTIES[name].scale
        y, rows = (
            PointVariable(journal.heading(name), found.value * scale),
            part.own[np.isfinite(found.value[part.own])],
        )
        if part.series.x.shape[1] == 2 and len(rows) > 1:
            x, lines = PointVariable(symbol("x1"), part.series.x[:, 0]), _redlich_kister(part, name)
            curves, panels = (p, T) if p.count(rows) > 1 else (T, p)
        elif T.count(rows) > 1 and liquid.count(rows) <= MOST_LABELS and not has_solutions(part.series):
            x, lines, curves, panels = T, joining(T, y.values), liquid, p
        else:
            continue
        caption = f"{journal.sentence([journal.named(name)])} of {SUBJECT}"
        charts = family(part, _file_name(name), caption, x, y, curves, panels, lines, found.u * scale, zero=True)
        yield from map(_explained, charts)


def systems_together(study: Study) -> Iterator[Chart]:
    """The deviations of several binaries on each isotherm that they share, as Figs 9 to 11 of Rani et al. 2019."""
    binaries = [part for part in study.parts if part.series.x.shape[1] == 2]
    for name in DEVIATIONS:
        scale, states = PROPERTIES[name].scale, dict[tuple[float, float], list[tuple[StudySystem, Array]]]()
        for part in binaries[:MOST_LABELS]:
            series = part.series
            rows = part.own[np.isfinite(part.analysis.deviations[name].value[part.own])]
            for isotherm in np.unique(series.isotherm[rows]):
                here = rows[series.isotherm[rows] == isotherm]
                states.setdefault((round(series.p[here[0]] / 1e6, 2), round(series.T[here[0]], 2)), []).append(
                    (part, here)
                )
        if not (shared := sorted(state for state, each in states.items() if len(each) > 1)):
            continue
        panels, used = [], {}
        for i in thinned(np.arange(len(shared)), MOST_PANELS):
            traces = []
            for part, rows in states[shared[i]]:
                found, used[part.subject] = part.analysis.deviations[name], part
                points = part.series.x[rows, 0], found.value[rows] * scale
                traces.append(Trace(part.subject, *points, "points", found.u[rows] * scale, part.series["flags"][rows]))
                traces += _redlich_kister(part, name)(part.subject, rows)
            first, rows = states[shared[i]][0]
            T, p = first.series.T[rows[0]], first.series.p[rows[0]] / 1e6
            panels.append(ChartPanel(f"{journal.at('T', T, 'K')}, {journal.at('p', p, 'MPa')}", traces))
        left_out = [f"{len(panels)} of {len(shared)} states"] * (len(panels) < len(shared))
        left_out += [f"{MOST_LABELS} of {len(binaries)} systems"] * (len(binaries) > MOST_LABELS)
        caption = f"{journal.sentence([journal.named(name)])} of {SUBJECT}. {only(left_out)}".strip()
        chart = Chart(
            f"{_file_name(name)}-systems",
            caption,
            symbol("x1"),
            journal.heading(name),
            panels,
            tuple(used),
            zero=True,
            stamp=stamp(*used.values()),
        )
        yield _explained(chart)


def liquids_together(study: Study) -> Iterator[Chart]:
    """Systems of one liquid each, at one pressure, in one panel."""
    single = [
        part
        for part in study.parts
        if len(set(part.series["liquid"][part.own])) == len(set(part.series.p[part.own])) == 1
        and len(set(part.series.T[part.own])) > 1
        and np.isfinite(part.series.value(part.series.quantity)[part.own]).any()
    ]
    for quantity, p in dict.fromkeys((part.series.quantity, part.series.p[0]) for part in single):
        alike = [part for part in single if (part.series.quantity, part.series.p[0]) == (quantity, p)]
        for parts in _in_figures(alike if len(alike) > 1 else []):
            traces = []
            for part in parts:
                T, y = PointVariable(journal.T, part.series.T), viscosity(part, quantity).values
                traces += _with_line(part, part.own, T, y, joining(T, y))
            caption = (
                f"{journal.sentence([journal.named(quantity)])} of {SUBJECT} at {journal.at('p', p / 1e6, 'MPa')}."
            )
            yield _one_panel(
                "liquids-temperature", f"{caption} {_GUIDES[1:]}", journal.T, journal.heading(quantity), traces, parts
            )


def walther_charts(study: Study) -> Iterator[Chart]:
    """In the coordinates in which Walther's equation is a straight line."""
    oils = [(part, each) for part in study.parts for key, each in part.calculated.items() if key[0] == "walther"]
    for some in _in_figures(oils):
        traces, x_label = [], f"log({symbol('T')}/K)"
        for part, model in some:
            x, y = (
                PointVariable(x_label, np.log10(part.series.T)),
                np.asarray(walther.double_logarithm(part.series.value("nu"))),
            )
            line = joining(x, np.asarray(walther.double_logarithm(model.value)), "model")
            for rows in groups(part.series.isobar, among=np.isfinite(model.value)):
                traces += _with_line(part, rows, x, y, line)
        caption = (
            f"Walther plot of the kinematic viscosity of {SUBJECT}. Lines are the Walther equation. {symbol('Z')} is "
            f"{journal.heading('nu')} + 0.7, with a small correction below 2 {unit('mm^2/s')}."
        )
        yield _one_panel("walther", caption, x_label, f"log log {symbol('Z')}", traces, [part for part, _ in some])


def _in_figures(curves: list[_Curve]) -> list[list[_Curve]]:
    return [curves[start : start + MOST_LABELS] for start in range(0, len(curves), MOST_LABELS)]


def _with_line(part: StudySystem, rows: Array, x: PointVariable, y: Array, lines: Lines) -> list[Trace]:
    rows = rows[np.isfinite(y[rows])]
    rows = rows[np.argsort(x.values[rows], kind="stable")]
    liquid = axes_of(part).liquid
    which = liquid.stated(liquid.values[rows[0]])
    label = part.subject + f" ({which})" * (part.series.x.shape[1] > 1 or which not in part.subject)
    return [Trace(label, x.values[rows], y[rows], flags=part.series["flags"][rows]), *lines(label, rows)]


def _one_panel(name: str, caption: str, x: str, y: str, traces: list[Trace], parts: list[StudySystem]) -> Chart:
    return Chart(
        name, caption, x, y, [ChartPanel("", traces)], tuple(part.subject for part in parts), stamp=stamp(*parts)
    )


def comparison_charts(study: Study) -> Iterator[Chart]:
    """The deviation from each source, with a panel for each liquid."""
    found = literature.in_order(
        [pair for part in study.parts for pair in literature.pairs(part.system, part.series, part.comparisons)]
    )
    for quantity, about in literature.COMPARED.items():
        pairs, letter = [each for each in found if each.quantity == quantity], symbol(about.symbol)
        abscissae = {
            "temperature": (journal.T, [(each.T, each) for each in pairs]),
            "pressure": (journal.P, [(each.p, each) for each in pairs]),
            "composition": (symbol("x1"), [(each.x[0], each) for each in pairs if each.x]),
        }
        for along, (label, placed) in abscissae.items():
            if len(placed) < 2 or (along != "temperature" and len({x for x, _ in placed}) == 1):
                continue
            sources = list(dict.fromkeys(each.source for _, each in placed))
            panels = [
                ChartPanel(
                    liquid,
                    [
                        _from_source(source, here)
                        for source in sources[:MOST_LABELS]
                        if (here := [(x, e) for x, e in placed if (e.liquid, e.source) == (liquid, source)])
                    ],
                )
                for liquid in dict.fromkeys(each.liquid for _, each in placed)
            ]
            what = f"density {letter}" if quantity == "rho" else journal.named(quantity)
            shown = [each for _, each in placed]
            sentences = [
                f"Relative deviation of the {what} of {literature.whose(shown)} (exp) from literature and reference "
                f"values (lit), against {along}, for {SUBJECT}.",
                "Bars are the expanded uncertainties of the former, where known.",
                literature.about_interpolation(shown),
                only([f"{MOST_LABELS} of {len(sources)} sources"] * (len(sources) > MOST_LABELS)),
            ]
            caption = " ".join(filter(None, sentences))
            y = marked(f"100 ({about.symbol}_exp/{about.symbol}_lit − 1)")
            chart = Chart(
                f"comparison-{quantity}-{along}", caption.strip(), label, y, [], zero=True, stamp=stamp(*study.parts)
            )
            for start in range(0, len(panels), MOST_PANELS):
                some = panels[start : start + MOST_PANELS]
                yield replace(chart, panels=some, subjects=tuple(panel.title for panel in some))


def _from_source(source: str, placed: list[tuple[float, literature.Pair]]) -> Trace:
    x, y, bars = np.array([(x, each.deviation_pct, 100 * each.U / each.other or np.nan) for x, each in placed]).T
    return Trace(source, x, y, "points", bars, np.array([each.flags for _, each in placed]))


def derived_charts(part: StudySystem) -> Iterator[Chart]:
    for name, outcomes in part.analysis.derived:
        outcomes = [each for each in outcomes if each.plot]
        alike: dict[tuple[str, str], list[ChartPanel]] = {}  # by their axes
        for outcome, title in zip(outcomes, panel_titles(part.series, outcomes) if outcomes else (), strict=True):
            assert outcome.plot
            x, y, traces = outcome.plot.x, outcome.plot.y, []
            for curve in outcome.plot.curves:
                label = curve.name * (len(outcome.plot.curves) > 1)
                traces.append(Trace(label, curve.x * x.scale, curve.y * y.scale, "points", curve.u * y.scale))
                traces.append(Trace(label, curve.line[0] * x.scale, curve.line[1] * y.scale, "model"))
            alike.setdefault((heading(x), heading(y)), []).append(ChartPanel(title, traces))
        file = "-".join(name.lower().replace("–", " ").split())
        for labels, panels in alike.items():
            caption = f"{name} of {SUBJECT}"
            if len(panels) == 1:
                caption, panels = (
                    caption + f" ({panels[0].title})" * bool(panels[0].title),
                    [ChartPanel("", panels[0].traces)],
                )
            for start in range(0, len(panels), MOST_PANELS):
                some = panels[start : start + MOST_PANELS]
                yield Chart(
                    file,
                    f"{caption}. {DERIVATIONS[name].plot_caption}",
                    *labels,
                    some,
                    (part.subject,),
                    stamp=stamp(part),
                )
