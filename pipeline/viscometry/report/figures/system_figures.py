"""A system's figures."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from viscometry.analysis.analyse import Analysis
from viscometry.analysis.fits.curves import redlich_kister_curve
from viscometry.analysis.fits.fit_set import FitSet
from viscometry.analysis.mixtures.deviations import DEVIATIONS, PROPERTIES
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.lab.schema import row_count
from viscometry.models.mixing import redlich_kister
from viscometry.numerics.arrays import Array, first_rows
from viscometry.reduction.liquids.same_liquid import solvent_index
from viscometry.report.figures.drawing import (
    COLOURS,
    MOST_POINTS,
    Picture,
    Variable,
    draw,
    family,
    label,
    thinned,
    traced,
)
from viscometry.report.notation import over, plain, symbol
from viscometry.report.tables import journal
from viscometry.report.tables.composition import as_given, concentration_symbol, measures_of
from viscometry.report.tables.fit_tables import model_name

_CORNERS = np.array([[0.5, np.sqrt(0.75)], [0.0, 0.0], [1.0, 0.0]])


def stamp_of(origins: Array) -> str:
    """Back-calculated data is marked in the figure itself, which may travel without its page."""
    return "back-calculated example data" if any("back-calculated" in origin for origin in set(origins)) else ""


def system_figures(analysis: Analysis) -> Iterator[Picture]:
    series, quantity = analysis.series, analysis.series.quantity
    own, n, stamp = series.own, series.x.shape[1], stamp_of(series["origin"][series.own])
    value = np.where(own, series.value(quantity) * PROPERTIES[quantity].scale, np.nan)
    y, name = Variable(journal.heading(quantity), value), plain(symbol(PROPERTIES[quantity].symbol))
    T, p, x1 = (
        Variable(journal.T, series.T),
        Variable(journal.P, series.p / 1e6),
        Variable(symbol("x1"), series.x[:, 0]),
    )
    measures = measures_of(series)
    if len(measures) == 1 and (series["solute"][own] != "").all():
        x1 = Variable(concentration_symbol(measures[0]), as_given(series, measures[0]))
    plain_series = bool(np.isfinite(x1.values[own]).all() and (n <= 2 or (measures and _has_one_solvent(series))))
    mixtures = x1 if plain_series and not series.has_several_samples else _liquids(series)
    several = {key: len(set(each.values[own])) > 1 for key, each in (("T", T), ("p", p), ("x", mixtures))}
    curves, panels = (p, T) if several["p"] else (T, p)

    def picture(file: str, caption: str, *variables: Any, **options: Any) -> Picture:
        svg, left_out = family(*variables, stamp=stamp, result_rows=np.arange(len(own)), **options)  # type: ignore[misc]
        return Picture(file, caption + left_out, svg)

    if not np.isfinite(value).any():  # a tube with no constant, and a solvent that is not known
        return
    if plain_series and len(set(series["composition"][own])) > 1:
        yield picture("composition", f"{name} against composition. Lines join the points.", x1, y, curves, panels)
    if several["p"]:
        yield picture("pressure", f"{name} against pressure. Lines join the points.", p, y, T, mixtures)
    if several["T"]:
        by = (p, mixtures) if several["p"] or (not several["x"] and n == 1) else (mixtures, p)
        yield picture("temperature", f"{name} against temperature. Lines join the points.", T, y, *by)
        reciprocal = Variable(f"1000 K/{symbol('T')}", 1000 / series.T)
        logarithm = Variable(f"ln[{over(name, PROPERTIES[quantity].unit)}]", np.log(value))
        calculated = np.full(len(value), np.nan)
        for fit in (fit for fit in analysis.fits if fit.model == "andrade"):
            calculated[fit.rows] = np.log(value[fit.rows] * (1 + fit.relative))
        caption = f"ln {name} against 1/T. Lines are the Andrade fits."
        yield picture(
            "arrhenius",
            caption,
            reciprocal,
            logarithm,
            *by,
            line=lambda rows: (reciprocal.values[rows], calculated[rows]),
        )

    for deviation in DEVIATIONS if n == 2 else ():
        found, scale = analysis.deviations[deviation], PROPERTIES[deviation].scale
        if np.isfinite(found.value[own]).any():
            fits = [fit for fit in analysis.fits if fit.model == redlich_kister.NAME and fit.quantity == deviation]
            values = Variable(journal.heading(deviation), np.where(own, found.value * scale, np.nan))
            caption = (
                f"{label(symbol(PROPERTIES[deviation].symbol))}, "
                "with standard uncertainties and the Redlich–Kister curves."
            )
            line = partial(_curve, fits, scale)
            yield picture(
                deviation.replace("_", "-").lower(),
                caption,
                x1,
                values,
                curves,
                panels,
                errors=found.u * scale,
                line=line,
                zero=True,
            )
    if n == 3 and not measures:
        yield _triangle(analysis, y, stamp)
    if literature := _literature(analysis, x1 if plain_series and n == 2 else T, T, p, stamp):
        yield literature
    if residuals := _residuals(analysis, stamp):
        yield residuals


def _literature(analysis: Analysis, x1: Variable, T: Variable, p: Variable, stamp: str) -> Picture | None:
    """Against whichever variable takes most values. Reference values alone are on the instruments' control charts."""
    if not row_count(analysis.system.literature):
        return None
    series, found = analysis.series, analysis.comparisons
    if not {each.source for each in found} & set(analysis.system.literature["source"]):
        return None
    rows = np.concatenate([each.rows for each in found])
    deviation = np.concatenate([100 * (series.value(each.quantity)[each.rows] / each.other - 1) for each in found])
    sources, which = np.unique([each.label for each in found for _ in each.rows], return_inverse=True)
    short = {each.label: each.source[:28] + each.label.removeprefix(each.source) for each in found}
    x = max((T, p, x1), key=lambda each: len(set(each.values[rows])))
    svg, left_out = family(
        Variable(x.label, x.values[rows]),
        Variable("100 (this lab/source − 1)", deviation),
        Variable("source", which.astype(float), {float(i): short[name] for i, name in enumerate(sources)}),
        Variable("", np.zeros(len(rows))),
        stamp,
        line=lambda _: None,
        result_rows=rows,
        zero=True,
    )
    return Picture("literature", f"Deviation of the viscosity from literature and reference values.{left_out}", svg)


def _has_one_solvent(series: SystemPoints) -> bool:
    return not solvent_index(series.solvent_x[series.own]).any()


def _liquids(series: SystemPoints) -> Variable:
    """For where x1 does not tell them apart."""
    number = np.searchsorted(np.unique(series["liquid"][series.own]), series["liquid"]) + 1.0
    if not series.has_several_samples:
        return Variable("mixture no.", number)
    names = {}
    for row in first_rows(number[series.own]):
        amounts = [as_given(series, each)[row] for each in measures_of(series)] or series.x[row, :-1]
        fractions = (f"{x:.4g}" for x in amounts if x >= 0)
        names[number[row]] = ", ".join([series["sample"][row][:20] or "no label", *fractions])
    return Variable("sample", number, names)


def _curve(fits: list[FitSet], scale: float, rows: Array) -> tuple[Array, Array] | None:
    for fit in fits:
        for group in fit.group[np.isin(fit.rows, rows)][:1]:
            x = np.linspace(0, 1, 61)
            return x, scale * redlich_kister_curve(fit, np.column_stack([x, 1 - x]), fit.values[group])
    return None


def _triangle(analysis: Analysis, y: Variable, stamp: str) -> Picture:
    series = analysis.series
    fullest = np.bincount(series.isotherm[np.isfinite(y.values)]).argmax()
    rows = np.flatnonzero(np.isfinite(y.values) & (series.isotherm == fullest))

    def paint(figure: Any) -> None:
        axes = figure.subplots()
        for i, compound in enumerate(series.compounds):
            others = np.delete(_CORNERS, i, axis=0)
            for share in (0.0, 0.2, 0.4, 0.6, 0.8):
                ends = share * _CORNERS[i] + (1 - share) * others
                axes.plot(*ends.T, color="#dddddd" if share else "black", lw=0.6, zorder=1)
                if share:
                    end = ends[i % 2]
                    axes.text(
                        *(end + 0.14 * (end - ends.mean(axis=0)) / np.ptp(ends, axis=0).sum()),
                        f"{share:g}",
                        size=7,
                        ha="center",
                        va="center",
                        color="#666666",
                    )
            axes.text(
                *(_CORNERS[i] + [0, 0.05 if i == 0 else -0.1]), f"{label(compound.name)[:40]} ({i + 1})", ha="center"
            )
        place = series.x[rows] @ _CORNERS
        dots = axes.scatter(*place.T, c=y.values[rows], s=40, edgecolors="black", lw=0.4, zorder=3)
        traced(dots, rows)
        if len(first_rows(y.values[rows])) > 1:
            figure.colorbar(dots, label=label(y.label), shrink=0.7)
        else:
            axes.annotate(f"{label(y.label)} = {y.values[rows[0]]:.4g}", place[0], (6, 6), textcoords="offset points")
        axes.set(xlim=(-0.2, 1.2), ylim=(-0.15, 1), aspect="equal")
        axes.set_axis_off()

    caption = f"Compositions at {series.T[rows[0]]:g} K and {series.p[rows[0]] / 1e6:g} MPa, in mole fractions."
    return Picture("triangle", caption, draw((5.2, 3.8), paint, stamp))


def _with_extremes(values: Array) -> Array:
    """Which values are shown: in their order, and no more than can be seen."""
    return np.sort(thinned(np.argsort(values, kind="stable"), 2 * MOST_POINTS))


def _residuals(analysis: Analysis, stamp: str) -> Picture | None:
    whom = "mixtures" if analysis.series.mixed[analysis.series.own].any() else ""
    standings = [s for s in analysis.standings if s.points in (whom, "all") or not whom]
    standings = [s for s in standings if s.n > s.parameters]  # a line through two points has no residuals
    groups = [[s for s in standings if s.fit.role == role] for role in ("fitted", "predicted")]
    if not (groups := [group for group in groups if group]):
        return None

    def paint(figure: Any) -> None:
        grid = figure.subplots(len(groups), squeeze=False, height_ratios=[len(group) + 1 for group in groups])[:, 0]
        for number, (axes, group) in enumerate(zip(grid, groups, strict=True)):
            chosen = [(s.fit, _with_extremes(s.fit.relative)) for s in group]
            shown = [100 * fit.relative[which] for fit, which in chosen]
            at = np.concatenate([i + np.linspace(-0.2, 0.2, len(each)) for i, each in enumerate(shown)])
            [dots] = axes.plot(np.concatenate(shown), at, ".", ms=3, alpha=0.6, color=COLOURS[number])
            rows = np.concatenate([fit.rows[which] for fit, which in chosen])
            traced(dots, rows[np.isfinite(np.concatenate(shown))], number)
            axes.set_yticks(range(len(group)), [model_name(s.fit, with_scope=True) for s in group])
            axes.set(ylim=(len(group) - 0.4, -0.6), xlabel=f"100 ({group[0].fit.role}/measured − 1)")
            axes.axvline(0, color="#999999", lw=0.5)

    height = 0.75 * len(groups) + 0.19 * len(standings) + 0.3
    caption = "Deviation of each model from each point, in per cent."
    if max(len(s.fit.relative) for s in standings) > 2 * MOST_POINTS:
        caption += f" {2 * MOST_POINTS} points of a model are shown, with its extremes."
    return Picture("residuals", caption, draw((6.4, height), paint, stamp))
