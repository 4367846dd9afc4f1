"""Charts of models over the points, and of their deviations."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from viscometry.analysis.fits.calculated import Calculated, along_composition
from viscometry.analysis.mixtures.deviations import PROPERTIES
from viscometry.numerics.arrays import Array
from viscometry.report.figures.chart import MOST_LABELS, MOST_PANELS, Chart, ChartPanel, Trace
from viscometry.report.figures.measured_charts import viscosity
from viscometry.report.figures.views import Lines, PointVariable, axes_of, family, joining, only, stamp, with_solvent
from viscometry.report.manuscript.study import Key, Study, StudySystem
from viscometry.report.notation import marked, symbol
from viscometry.report.tables import journal
from viscometry.report.tables.combine import SUBJECT
from viscometry.report.typed_text import typed

_JOINED = "join its values at the measured states"
_EXACT = 1e-6  # per cent: a line through two points has no deviations to show
_MOST_LINES = 8  # there are so many dashes


def _deviation(quantity: str) -> str:
    letter = PROPERTIES[quantity].symbol
    return marked(f"100 ({letter}_calc/{letter}_exp − 1)")


def _file_name(study: Study, key: Key) -> str:
    """The model's name, and what tells it from the other ways in which it is shown."""
    model, deviation, scope = key
    several = len({each[2] for each in study.models if each[0] == model}) > 1
    return "-".join(filter(None, [model, deviation, scope * several])).replace("_", "-").replace(" ", "-").lower()


def _across(part: StudySystem, model: Calculated, x: PointVariable, joined: list[bool]) -> Lines:
    scale, binary = PROPERTIES[model.quantity].scale, x.label == symbol("x1")

    def lines(label: str, rows: Array) -> list[Trace]:
        if binary and (curve := along_composition(part.analysis, model, rows)):
            return [Trace(label, curve[0], curve[1] * scale, "model")]
        found = list(joining(x, model.value * scale, "model")(label, rows))
        joined.extend([True] * len(found))
        return found

    return lines


def curve_charts(study: Study, part: StudySystem) -> Iterator[Chart]:
    """One model through all the curves, as Figs 1 to 4 of Tochigi et al. 2007 and Fig. 8 of Hernández-Galván et al."""
    T, p, liquid, x = axes_of(part)
    under_pressure = len(set(part.series.isotherm[part.own])) > T.count(part.own)
    for key in (key for key in study.drawn if key in part.calculated):
        model, title, name = part.calculated[key], study.models[key], f"model-{_file_name(study, key)}"
        y, what = (
            viscosity(part, model.quantity),
            f"Measured and calculated {journal.named(model.quantity)} of {SUBJECT}",
        )
        calculated = model.value * PROPERTIES[model.quantity].scale
        if x and np.isnan(model.fits[0].fixed.x).all():  # it spans the compositions
            curves, panels = (p, T) if p.count(part.own) > 1 else (T, p)
            joined: list[bool] = []
            lines, caption = _across(part, model, x, joined), f"{what}|Lines are the model {title}."
            for chart in family(part, f"{name}-composition", caption, x, y, with_solvent(part, curves), panels, lines):
                yield replace(chart, caption=chart.caption + f" Some {_JOINED}." * bool(joined))
        if under_pressure:
            covered = np.isin(liquid.values, liquid.values[np.isfinite(calculated)])
            y = y._replace(values=np.where(covered, y.values, np.nan))
            caption = f"{what}|Lines are the model {title}, and {_JOINED}."
            yield from family(part, f"{name}-pressure", caption, p, y, T, liquid, joining(p, calculated, "model"))


def temperature_charts(study: Study, part: StudySystem) -> Iterator[Chart]:
    """All the models over each liquid's points at the lowest pressure, as Figs 1 and 2 of Wang, Wang & Fan 2007."""
    (T, p, liquid, x), series = axes_of(part), part.series
    models = {title: part.calculated[key] for key, title in study.models.items() if key in part.calculated}
    lowest = series.p == series.p[part.own].min()
    if x or not models or T.count(part.own[lowest[part.own]]) < 3:  # along a composition, see `curve_charts`
        return
    quantity, shown = series.quantity, list(models.items())[:_MOST_LINES]
    measured = viscosity(part, quantity)
    # A deviation in one viscosity is the same in the other, since both share the density.
    values = {title: measured.values * (1 + each.deviation_pct / 100) for title, each in shown}
    covered = lowest & np.isin(liquid.values, liquid.values[np.isfinite(list(values.values())).any(axis=0)])

    def lines(_: str, rows: Array) -> list[Trace]:
        return [line for title, each in values.items() for line in joining(T, each, "model")(title, rows)]

    caption = (
        f"Measured (symbols) and calculated {journal.named(quantity)} of {SUBJECT}|"
        f"Lines join each model's values at the measured states. "
    ) + only([f"{len(shown)} of {len(models)} models"] * (len(shown) < len(models)))
    y = measured._replace(values=np.where(covered, measured.values, np.nan))
    for chart in family(part, "models-temperature", caption.strip(), T, y, p, liquid, lines):
        yield replace(chart, order=("", *study.models.values()))


def residual_charts(study: Study) -> Iterator[Chart]:
    """A panel for each model and a marker for each system, as Figs 6 to 8 of Zéberg-Mikkelsen et al. 2006."""
    parts = [part for part in study.parts if part.calculated.keys() & study.models.keys()]
    quantity = parts[0].series.quantity if parts else "eta"
    abscissae = {
        "temperature": (journal.T, [part.series.T for part in parts]),
        "pressure": (journal.P, [part.series.p / 1e6 for part in parts]),
        "composition": (
            symbol("x1"),
            [np.where(part.series.x.shape[1] == 2, part.series.x[:, 0], np.nan) for part in parts],
        ),
        "viscosity": (journal.heading(quantity), [viscosity(part, quantity).values for part in parts]),
    }
    for along, (label, positions) in abscissae.items():
        panels, used = [], {}
        for key, title in study.models.items():
            traces = []
            for part, x in list(zip(parts, positions, strict=True))[:MOST_LABELS]:
                y = part.calculated[key].deviation_pct if key in part.calculated else np.nan * x
                if len(rows := np.flatnonzero(np.isfinite(x + y))):
                    used[part.subject] = part
                    traces.append(
                        Trace(part.subject * (len(parts) > 1), x[rows], y[rows], flags=part.series["flags"][rows])
                    )
            panels += [ChartPanel(title, traces)] * bool(traces)
        every = [trace for panel in panels for trace in panel.traces]
        if len({x for each in every for x in each.x.tolist()}) > 1 and any(
            np.abs(each.y).max() > _EXACT for each in every
        ):
            left_out = only([f"{MOST_LABELS} of {len(parts)} systems"] * (len(parts) > MOST_LABELS))
            caption = f"Relative deviations of the models from the viscosity of {SUBJECT}, against {along}. {left_out}"
            for start in range(0, len(panels), MOST_PANELS):
                some = panels[start : start + MOST_PANELS]
                yield Chart(
                    f"residuals-{along}",
                    caption.strip(),
                    label,
                    _deviation(quantity),
                    some,
                    tuple(used),
                    zero=True,
                    stamp=stamp(*used.values()),
                )


def pure_liquid_charts(study: Study, part: StudySystem) -> Iterator[Chart]:
    """A model's deviations from the compressed pure liquids, as Figs 6 and 7 of Hernández-Galván et al. 2007."""
    (T, p, *_), series = axes_of(part), part.series
    names = {float(i): typed(each.name) for i, each in enumerate(series.compounds)}
    compound = PointVariable("", series.x.argmax(axis=1).astype(float), names)
    for key in (key for key in study.models if key in part.calculated):
        y = np.where(series.x.max(axis=1) == 1, part.calculated[key].deviation_pct, np.nan)
        rows = np.flatnonzero(np.isfinite(y))
        if len(set(series.isotherm[rows])) > T.count(rows):
            caption = f"Relative deviations of the model {study.models[key]} for the pure liquids of {SUBJECT}"
            name = f"residuals-pure-{_file_name(study, key)}"
            yield from family(
                part, name, caption, p, PointVariable(_deviation(series.quantity), y), T, compound, zero=True
            )
