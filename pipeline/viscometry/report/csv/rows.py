"""One system's rows of the published tables."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from viscometry.analysis.analyse import Analysis
from viscometry.analysis.fits.fit_set import FitSet
from viscometry.analysis.mixtures.deviations import DEVIATIONS, PROPERTIES
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.collation.systems import System
from viscometry.lab.problems import Problem, in_order
from viscometry.lab.schema import Frame
from viscometry.numerics.arrays import Array
from viscometry.report.csv.columns import Deviations, Fits, Problems, Questions, Ranking, Results
from viscometry.report.csv.derived_rows import derived_rows
from viscometry.report.questions import open_questions
from viscometry.report.tables.composition import CONCENTRATIONS, has_solutions, in_common, solution_texts

_TRACE = ("sample", "instrument", "flags", "file", "line", "sheet", "calibration", "date", "operator", "note", "origin")
_LOT_WORD = re.compile(r"\b(?:lot|batch)\b[ .:#-]*(?:(?:no|nr|number)\b[ .:#]*)?", re.IGNORECASE)


def _about(system: System) -> dict[str, Any]:
    return {"system": system.name, "component_1": system.compounds[0].name, "source": system.source}


def nominal_column(quantity: str) -> str:
    """
    >>> nominal_column("eta")
    'eta_nominal_mPa_s'
    """
    return PROPERTIES[quantity].column.replace("_", "_nominal_", 1)


def _bare_lot(lot: str) -> str:
    """Return a lot without the word that introduces it.

    >>> _bare_lot("lot 4711"), _bare_lot("Batch no. 007-B"), _bare_lot("lot NO42")
    ('4711', '007-B', 'NO42')
    """
    word = _LOT_WORD.match(lot)
    return lot[word.end() :] if word else lot


def results(system: System, series: SystemPoints) -> Frame:
    columns = {name: series[name] for name in (*_TRACE, "n", "density_source", "u_missing")}
    columns |= {"x": series.x, "T_K": series["T"], "p_MPa": series["p"], "rho_kg_m3": series["rho"]}
    columns |= {"t_s": series["t"], "s_t_s": series["s_t"], "angle_deg": series["angle_used"]}
    columns["lot"] = np.array([_bare_lot(lot) for lot in series["lot"]], dtype=object)
    for quantity in ("nu", "eta"):
        name, u = PROPERTIES[quantity].column, series[quantity] * series[f"u_{quantity}"]
        columns |= {name: series[quantity], f"u_{name}": u, f"U_{name}": u * series[f"k_{quantity}"]}
        columns[f"dof_{quantity}"] = series[f"dof_{quantity}"].round(2)
        name, value = nominal_column(quantity), series.value(quantity)
        columns |= {name: value, f"U_{name}": value * series[f"u_{quantity}_nominal"] * series[f"k_{quantity}"]}
    columns |= {"T_nominal_K": series.T, "p_nominal_MPa": series.p, "rho_nominal_kg_m3": series.value("rho")}
    if has_solutions(series):
        columns |= {name: series[column] for name, column in CONCENTRATIONS.items()}
        eta_rel = series.ratios.value
        columns |= {"eta_rel": eta_rel, "u_eta_rel": eta_rel * series.ratios.u, "solution": solution_texts(series)}
    own = {name: values[series.own] for name, values in columns.items()}
    return Results.from_si(int(series.own.sum()), **_about(system), **own)


def deviation_rows(analysis: Analysis) -> Array:
    """The system's own mixture points that have any deviation."""
    known = np.any([np.isfinite(each.value) for each in analysis.deviations.values()], axis=0)
    return np.flatnonzero(analysis.series.own & known)


def end_point_sources(analysis: Analysis, quantity: str) -> Array:
    ends, names = analysis.ends[quantity], [compound.name for compound in analysis.system.compounds]
    texts = [
        "; ".join(f"{name}: {source}" for name, source in zip(names, each, strict=True) if source)
        for each in np.where(ends.doubt != "", ends.source + " (" + ends.doubt + ")", ends.source)
    ]
    return np.array(texts, dtype=object)[ends.setting]


def deviations(analysis: Analysis) -> Frame:
    series, found, rows = analysis.series, analysis.deviations, deviation_rows(analysis)
    columns = {name: series[name] for name in ("file", "line", "sample", "u_missing")}
    columns |= {"x": series.x, "T_K": series.T, "p_MPa": series.p}
    for name in DEVIATIONS:
        column = PROPERTIES[name].column
        columns |= {column: found[name].value, f"u_{column}": found[name].u, f"U_{column}": found[name].U}
    sources = {quantity: end_point_sources(analysis, quantity) for quantity in analysis.ends}
    columns["end_points"] = np.where(np.isfinite(found["delta_eta"].value), sources["eta"], sources["nu"])
    columns["density_end_points"] = np.where(np.isfinite(found["VE"].value), sources["rho"], "")
    return Deviations.from_si(len(rows), **_about(analysis.system), **{n: each[rows] for n, each in columns.items()})


def sigma(fit: FitSet) -> Array:
    """In the printed unit of the property; of its logarithm, for a fit to that."""
    return fit.statistics.sigma * (1 if fit.sigma_of_logarithm else PROPERTIES[fit.quantity].scale)


def _rows_of(system: System, series: SystemPoints, fit: FitSet) -> dict[str, Array]:
    """A row for each parameter that a group has. A prediction has one row without a parameter."""
    none = np.full((len(fit.status), 1), np.nan)
    values, errors, U, dof = (*fit.printed, fit.dof) if fit.parameters else [none] * 4
    group, which = np.nonzero(~np.isnan(values) | (not fit.parameters))
    by_group = fit.statistics._asdict() | {"sigma": sigma(fit), "status": fit.status}
    by_group |= {"T_K": fit.fixed.T, "p_MPa": fit.fixed.p, "x": fit.fixed.x}
    by_group["sample"] = np.where(fit.fixed.sample != "", fit.fixed.sample, system.sample)
    if has_solutions(series):
        by_group |= {name: in_common(series[each][fit.rows], fit.group) for name, each in CONCENTRATIONS.items()}
        by_group["solution"] = in_common(solution_texts(series)[fit.rows], fit.group, "")
    whole = {"model": fit.model, "property": PROPERTIES[fit.quantity].column, "role": fit.role}
    whole |= {"scope": str(fit.scope), "note": fit.note}
    return {
        **{name: np.full(len(group), text, dtype=object) for name, text in whole.items()},
        **{name: each[group] for name, each in by_group.items()},
        "parameter": np.array([each.name for each in fit.parameters] or [""], dtype=object)[which],
        "unit": np.array([each.unit for each in fit.parameters] or [""], dtype=object)[which],
        "value": values[group, which],
        "std_error": errors[group, which],
        "U": U[group, which],
        "dof": dof[group, which].round(1),
    }


def fits(analysis: Analysis) -> Frame:
    if not (parts := [_rows_of(analysis.system, analysis.series, fit) for fit in analysis.fits]):
        return Fits.empty_table(len(analysis.system.compounds))
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return Fits.from_si(len(columns["value"]), **_about(analysis.system), **columns)


def ranking(analysis: Analysis) -> Frame:
    system, standings = analysis.system, analysis.standings
    figures = ("parameters", "n", "aad_pct", "md_pct", "bias_pct", "loo_pct", "shared_n", "shared_loo_pct")
    return Ranking.from_si(
        len(standings),
        system=system.name,
        source=system.source,
        sample=system.sample,
        rank=[each.rank or np.nan for each in standings],
        model=[each.fit.model for each in standings],
        property=[PROPERTIES[each.fit.quantity].column for each in standings],
        role=[each.fit.role for each in standings],
        scope=[str(each.fit.scope) for each in standings],
        points=[each.points for each in standings],
        **{name: np.array([getattr(each, name) for each in standings], float) for name in figures},
    )


def problems(found: Iterable[Problem]) -> Frame:
    ordered = in_order(found)
    texts = {name: [getattr(each, name) for each in ordered] for name in ("file", "severity", "code", "message")}
    return Problems.of(len(ordered), line=[each.line or np.nan for each in ordered], **texts)


def questions(problems: Iterable[Problem]) -> Frame:
    """Return a row for each answer to each open question among the problems."""
    offered = [(question, answer) for question in open_questions(problems) for answer in question.answers]
    return Questions.of(
        len(offered),
        file=[question.file for question, _ in offered],
        line=[question.line or np.nan for question, _ in offered],
        code=[question.code for question, _ in offered],
        question=[question.question for question, _ in offered],
        answer=[answer.text for _, answer in offered],
        setting=[answer.setting for _, answer in offered],
        put_in=[answer.put_in for _, answer in offered],
    )


@dataclass(frozen=True)
class SystemRows:
    results: Frame
    deviations: Frame
    fits: Frame
    ranking: Frame
    derived: Frame

    @classmethod
    def of(cls, analysis: Analysis) -> "SystemRows":
        system, series = analysis.system, analysis.series
        derived = derived_rows(system, series, analysis.derived)
        return cls(results(system, series), deviations(analysis), fits(analysis), ranking(analysis), derived)
