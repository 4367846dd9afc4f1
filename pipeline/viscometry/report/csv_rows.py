"""One system's rows of the lab-wide CSV files, at full precision, in the columns of csv_text.HEADERS."""

from collections.abc import Iterable
from itertools import repeat

import numpy as np

from viscometry.analysis.analyse import Analysis
from viscometry.analysis.deviations import DEVIATIONS, PROPERTIES
from viscometry.analysis.fit_set import FitSet
from viscometry.analysis.series import Series
from viscometry.analysis.systems import System
from viscometry.numerics.arrays import Array
from viscometry.numerics.table import take
from viscometry.report.csv_text import MORE_FRACTIONS, cell, joined
from viscometry.report.notation import in_full, once_each, typed


def _set_values(values: Array) -> list[str]:
    """For a column that repeats a few values. Whole numbers are written as such."""
    distinct, index = np.unique(values, return_inverse=True)
    return np.array([f"{value:.15g}" if value == value else "" for value in distinct.tolist()], dtype=object)[
        index
    ].tolist()


def _texts(values: Array) -> list[str]:
    return once_each(cell, values.tolist())


def _fractions(x: Array) -> list[list[str]]:
    columns = [_set_values(column) for column in x.T]
    return [*columns[:-1], [text + MORE_FRACTIONS for text in columns[-1]]]


def _lines(*columns: Iterable[str] | str) -> str:
    rows = zip(*(repeat(column) if isinstance(column, str) else column for column in columns), strict=False)
    return "".join([",".join(row) + "\n" for row in rows])


def results(system: System, series: Series) -> str:
    own, budget = series.own, series.budget
    points = take(series.points, own)
    value = {q: points[q] * PROPERTIES[q].scale for q in ("nu", "eta")}
    u = {q: budget.u[q][own] * value[q] for q in value}
    return _lines(
        *(cell(system.name), _texts(points["sample"]), *_fractions(series.x[own])),
        *(
            _set_values(points["T"]),
            _set_values(points["p"] / 1e6),
            _texts(points["instrument"]),
            _set_values(points["n"]),
        ),
        *(in_full(points["t"]), in_full(points["rho"]), _texts(points["density_source"])),
        *(in_full(column) for q in value for column in (value[q], u[q])),
        *(_texts(points["flags"]), _texts(points["file"]), _set_values(points["line"]), _texts(points["sheet"])),
        *(column for q in value for column in (in_full(u[q] * budget.k[q][own]), in_full(budget.dof[q][own].round(2)))),
        *(
            _texts(budget.missing[own]),
            in_full(points["s_t"]),
            _texts(points["calibration"]),
            cell(system.compounds[0].name),
        ),
        *(_texts(points[name]) for name in ("date", "operator", "note", "origin", "source")),
    )


def results_csv(systems: Iterable[tuple[System, Series]]) -> str:
    return joined("results.csv", [(len(system.compounds), results(system, series)) for system, series in systems])


def deviation_rows(analysis: Analysis) -> Array:
    """The system's own mixture points that have any deviation."""
    return np.flatnonzero(
        analysis.series.own & np.any([np.isfinite(d.value) for d in analysis.deviations.values()], axis=0)
    )


def end_point_sources(analysis: Analysis, quantity: str, rows: Array) -> Array:
    ends, names = analysis.ends[quantity], [compound.name for compound in analysis.system.compounds]
    texts = [
        "; ".join(f"{name}: {source}" for name, source in zip(names, each, strict=True) if source)
        for each in ends.source
    ]
    return np.array(texts, dtype=object)[ends.setting[rows]]


def deviations(analysis: Analysis) -> str:
    system, series, rows = analysis.system, analysis.series, deviation_rows(analysis)
    points, found = take(series.points, rows), analysis.deviations
    if not len(rows):
        return ""
    dynamic = np.isfinite(found["delta_eta"].value[rows])
    sources = np.where(dynamic, *(end_point_sources(analysis, quantity, rows) for quantity in ("eta", "nu")))
    densities = np.where(np.isfinite(found["VE"].value[rows]), end_point_sources(analysis, "rho", rows), "")
    return _lines(
        *(cell(system.name), *_fractions(series.x[rows]), _set_values(points["T"]), _set_values(points["p"] / 1e6)),
        *(in_full(found[name].value[rows] * PROPERTIES[name].scale) for name in DEVIATIONS),
        *(in_full(found[name].u[rows] * PROPERTIES[name].scale) for name in DEVIATIONS),
        *(_texts(sources), _texts(densities), cell(system.compounds[0].name)),
        *(_texts(points["file"]), _set_values(points["line"]), cell(system.source)),
    )


def sigma(fit: FitSet, statistics: dict[str, Array]) -> Array:
    """In the unit of the property; of its logarithm, for a fit to that."""
    return statistics["sigma"] * (1 if fit.sigma_of_logarithm else PROPERTIES[fit.quantity].scale)


def fits(analysis: Analysis) -> str:
    system, text = analysis.system, []
    for fit in analysis.fits:
        statistics, (values, errors) = fit.statistics(), fit.printed()
        state = zip(
            _set_values(fit.fixed[:, 0]), _set_values(fit.fixed[:, 1] / 1e6), *_fractions(fit.fixed[:, 2:]), strict=True
        )
        figures = [sigma(fit, statistics)]
        figures += [statistics[name] for name in ("aad_pct", "md_pct", "bias_pct", "sigma_pct", "loo_pct")]
        head = f"{cell(system.name)},{fit.model},{PROPERTIES[fit.quantity].column}"
        tail = f"{cell(fit.note)},{cell(system.compounds[0].name)},{cell(system.source)}\n"
        k, written = len(fit.parameters), list(zip(in_full(values.ravel()), in_full(errors.ravel()), strict=True))
        for g, (fixed, *numbers) in enumerate(
            zip(state, _set_values(statistics["n"]), *map(in_full, figures), strict=True)
        ):
            before, after = (
                f"{head},{','.join(fixed)}",
                f"{','.join(numbers)},{fit.role},{fit.scope},{fit.status[g]},{tail}",
            )
            found = zip(fit.parameters, written[g * k : (g + 1) * k], strict=True)
            text += [f"{before},{p.name},{v},{e},{p.unit},{after}" for p, (v, e) in found if v] or [
                f"{before},,,,,{after}"
            ]
    return "".join(text)


def ranking(analysis: Analysis) -> str:
    name, source = cell(analysis.system.name), cell(analysis.system.source)
    return "".join(
        f"{name},{s.rank or ''},{s.fit.model},{PROPERTIES[s.fit.quantity].column},{s.fit.role},"
        f"{s.fit.scope},{cell(s.points)},"
        f"{s.parameters},{s.n},{','.join(in_full(np.array([s.aad_pct, s.md_pct, s.bias_pct, s.loo_pct])))},{source}\n"
        for s in analysis.standings
    )


def ledger(series: Series) -> str:
    """The published values, for the history: tab-separated in the fields of history.Entry."""
    points = take(series.points, series.own)
    names = [typed(compound.name) for compound in points["compounds"][0]]
    mixtures = {
        x: " + ".join(f"{name} {value:.10g}" if len(x) > 1 else name for name, value in zip(names, x, strict=True))
        for x in set(points["x"])
    }
    u = np.where(np.isnan(points["eta"]), series.budget.u["nu"][series.own], series.budget.u["eta"][series.own])
    columns = [
        *(once_each(typed, points[name].tolist()) for name in ("file", "sheet", "instrument", "sample", "date")),
        [mixtures[x] for x in points["x"]],
        *(_set_values(points["T"]), _set_values(points["p"] / 1e6), _set_values(points["line"])),
        *(in_full(points["nu"] * 1e6), in_full(points["eta"] * 1e3), _set_values((100 * u).round(4))),
    ]
    return "".join(["\t".join(row) + "\n" for row in zip(*columns, strict=True)])
