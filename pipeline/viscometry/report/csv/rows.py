"""One system's rows of the published tables.

The reports take them as plain `Columns`. `results`, `deviations`, `fits` and `ranking` give the same as DataFrames.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from viscometry.analysis.analyse import Analysis
from viscometry.analysis.fits.fit_set import FitSet
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.collation.systems import System
from viscometry.lab.problems import Problem, in_order
from viscometry.lab.quantities import (
    BESIDE_VISCOSITY,
    CARRIED,
    DEVIATIONS,
    QUANTITIES,
    VISCOSITIES,
    deviations_formed_from,
)
from viscometry.lab.schema import Columns, Frame, take_rows
from viscometry.numerics.arrays import Array
from viscometry.report.csv.columns import Deviations, Fits, Problems, Questions, Ranking, Results
from viscometry.report.csv.derived_rows import derived_columns
from viscometry.report.notation import once_each
from viscometry.report.questions import open_questions
from viscometry.report.tables.composition import CONCENTRATIONS, has_solutions, in_common, solution_texts

_TRACE = ("sample", "instrument", "flags", "file", "line", "sheet", "calibration", "date", "operator", "note", "origin")
_LOT_WORD = re.compile(r"\b(?:lot|batch)\b[ .:#-]*(?:(?:no|nr|number)\b[ .:#]*)?", re.IGNORECASE)


def _about(system: System) -> dict[str, Any]:
    return {"system": system.name, "component_1": system.compounds[0].name, "source": system.source}


def _bare_lot(lot: str) -> str:
    """Return a lot without the word that introduces it.

    >>> _bare_lot("lot 4711"), _bare_lot("Batch no. 007-B"), _bare_lot("lot NO42")
    ('4711', '007-B', 'NO42')
    """
    word = _LOT_WORD.match(lot)
    return lot[word.end() :] if word else lot


def result_columns(system: System, points: SystemPoints) -> Columns:
    """Return the system's rows of results.csv."""
    columns = {name: points[name] for name in (*_TRACE, "n", "density_source", "u_missing")}
    columns |= {"x": points.x, "T_K": points["T"], "p_MPa": points["p"]}
    columns |= {"t_s": points["t"], "s_t_s": points["s_t"], "angle_deg": points["angle_used"]}
    columns |= {"T_nominal_K": points.T, "p_nominal_MPa": points.p}
    columns["lot"] = np.array(once_each(_bare_lot, points["lot"].tolist()), dtype=object)
    for quantity, declared in BESIDE_VISCOSITY.items():
        columns |= {declared.column: points[quantity], declared.nominal_column: points.value(quantity)}
    for quantity, declared in CARRIED.items():
        columns[f"u_{declared.column}"] = points[quantity] * points[f"u_{quantity}"]
    for quantity, declared in VISCOSITIES.items():
        k = points[f"k_{quantity}"]
        name = declared.column
        u = points[quantity] * points[f"u_{quantity}"]
        columns |= {name: points[quantity], f"u_{name}": u, f"U_{name}": u * k}
        columns[f"dof_{quantity}"] = points[f"dof_{quantity}"].round(2)
        name = declared.nominal_column
        nominal = points.value(quantity)
        columns |= {name: nominal, f"U_{name}": nominal * points[f"u_{quantity}_nominal"] * k}
    if has_solutions(points):
        columns |= {name: points[column] for name, column in CONCENTRATIONS.items()}
        eta_rel = points.ratios.value
        columns |= {"eta_rel": eta_rel, "u_eta_rel": eta_rel * points.ratios.u, "solution": solution_texts(points)}
    own_rows = np.flatnonzero(points.own)
    return Results.from_si(len(own_rows), **_about(system), **take_rows(columns, own_rows))


def deviation_rows(analysis: Analysis) -> Array:
    """Return the system's own mixture points that have any deviation."""
    has_deviation = np.isfinite([deviation.value for deviation in analysis.deviations.values()]).any(axis=0)
    return np.flatnonzero(analysis.points.own & has_deviation)


def sources_by_setting(analysis: Analysis, quantity: str) -> list[list[str]]:
    """Return for each setting of the end points where each pure liquid's value is from, as "heptane: CoolProp"."""
    ends = analysis.ends[quantity]
    sources = np.where(ends.doubt != "", ends.source + " (" + ends.doubt + ")", ends.source)
    names = [compound.name for compound in analysis.system.compounds]
    return [
        [f"{name}: {source}" for name, source in zip(names, of_setting, strict=True) if source]
        for of_setting in sources.tolist()
    ]


def _end_point_sources(analysis: Analysis, quantity: str) -> Array:
    """Return for each point where its pure liquids' values are from."""
    texts = ["; ".join(sources) for sources in sources_by_setting(analysis, quantity)]
    return np.array(texts, dtype=object)[analysis.ends[quantity].setting]


def deviation_columns(analysis: Analysis) -> Columns:
    """Return the system's rows of deviations.csv."""
    points = analysis.points
    rows = deviation_rows(analysis)
    if not len(rows):
        return Deviations.no_rows(points.x.shape[1])
    columns = {name: points[name] for name in ("file", "line", "sample", "u_missing")}
    columns |= {"x": points.x, "T_K": points.T, "p_MPa": points.p}
    for name, declared in DEVIATIONS.items():
        column = declared.column
        deviation = analysis.deviations[name]
        columns |= {column: deviation.value, f"u_{column}": deviation.u, f"U_{column}": deviation.U}
    sources = {quantity: _end_point_sources(analysis, quantity) for quantity in analysis.ends}
    columns["end_points"] = np.where(np.isfinite(analysis.deviations["delta_eta"].value), sources["eta"], sources["nu"])
    for key, quantity in BESIDE_VISCOSITY.items():
        has_deviation = np.isfinite([analysis.deviations[name].value for name in deviations_formed_from(quantity)])
        heading = f"{quantity.name.replace(' ', '_')}_end_points"
        columns[heading] = np.where(has_deviation.any(axis=0), sources[key], "")
    return Deviations.from_si(len(rows), **_about(analysis.system), **take_rows(columns, rows))


def sigma(fit: FitSet) -> Array:
    """Return the fit's standard deviation in the property's printed unit; of its logarithm, for a fit to that."""
    return fit.statistics.sigma * (1 if fit.sigma_of_logarithm else QUANTITIES[fit.quantity].scale)


def _columns_of_one_fit(system: System, points: SystemPoints, fit: FitSet) -> Columns:
    """Return a row for each parameter that a group has. A prediction has one row without a parameter."""
    if fit.parameters:
        values, errors, U = fit.printed
        dof = fit.dof
        group, parameter = np.nonzero(~np.isnan(values))
    else:
        values = errors = U = dof = np.full((len(fit.status), 1), np.nan)
        group = np.arange(len(fit.status))
        parameter = np.zeros(len(group), dtype=int)
    by_group = fit.statistics._asdict() | {"sigma": sigma(fit), "status": fit.status}
    by_group |= {"T_K": fit.fixed.T, "p_MPa": fit.fixed.p, "x": fit.fixed.x}
    by_group["sample"] = np.where(fit.fixed.sample != "", fit.fixed.sample, system.sample)
    if has_solutions(points):
        by_group |= {name: in_common(points[column][fit.rows], fit.group) for name, column in CONCENTRATIONS.items()}
        by_group["solution"] = in_common(solution_texts(points)[fit.rows], fit.group, "")
    for_all_rows = {"model": fit.model, "property": QUANTITIES[fit.quantity].column, "role": fit.role}
    for_all_rows |= {"scope": str(fit.scope), "note": fit.note}
    return {
        **{name: np.array([text] * len(group), dtype=object) for name, text in for_all_rows.items()},
        **take_rows(by_group, group),
        "parameter": np.array([about.name for about in fit.parameters] or [""], dtype=object)[parameter],
        "unit": np.array([about.unit for about in fit.parameters] or [""], dtype=object)[parameter],
        "value": values[group, parameter],
        "std_error": errors[group, parameter],
        "U": U[group, parameter],
        "dof": dof[group, parameter].round(1),
    }


def fit_columns(analysis: Analysis) -> Columns:
    """Return the system's rows of fits.csv."""
    parts = [_columns_of_one_fit(analysis.system, analysis.points, fit) for fit in analysis.fits]
    if not parts:
        return Fits.no_rows(len(analysis.system.compounds))
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return Fits.from_si(len(columns["value"]), **_about(analysis.system), **columns)


def ranking_columns(analysis: Analysis) -> Columns:
    """Return the system's rows of ranking.csv."""
    system = analysis.system
    standings = analysis.standings
    if not standings:
        return Ranking.no_rows(len(system.compounds))
    numbers = ("parameters", "n", "aad_pct", "md_pct", "bias_pct", "loo_pct", "shared_n", "shared_loo_pct")
    return Ranking.from_si(
        len(standings),
        system=system.name,
        source=system.source,
        sample=system.sample,
        rank=[standing.rank or np.nan for standing in standings],
        model=[standing.fit.model for standing in standings],
        property=[QUANTITIES[standing.fit.quantity].column for standing in standings],
        role=[standing.fit.role for standing in standings],
        scope=[str(standing.fit.scope) for standing in standings],
        points=[standing.points for standing in standings],
        **{name: np.array([getattr(standing, name) for standing in standings], float) for name in numbers},
    )


def results(system: System, points: SystemPoints) -> Frame:
    return Results.as_frame(result_columns(system, points))


def deviations(analysis: Analysis) -> Frame:
    return Deviations.as_frame(deviation_columns(analysis))


def fits(analysis: Analysis) -> Frame:
    return Fits.as_frame(fit_columns(analysis))


def ranking(analysis: Analysis) -> Frame:
    return Ranking.as_frame(ranking_columns(analysis))


def problems(unordered: Iterable[Problem]) -> Frame:
    """Return a row for each problem, the gravest first."""
    ordered = in_order(unordered)
    texts = {name: [getattr(problem, name) for problem in ordered] for name in ("file", "severity", "code", "message")}
    return Problems.of(len(ordered), line=[problem.line or np.nan for problem in ordered], **texts)


def questions(problems: Iterable[Problem]) -> Frame:
    """Return a row for each answer to each open question among the problems."""
    choices = [(question, answer) for question in open_questions(problems) for answer in question.answers]
    return Questions.of(
        len(choices),
        file=[question.file for question, _ in choices],
        line=[question.line or np.nan for question, _ in choices],
        code=[question.code for question, _ in choices],
        question=[question.question for question, _ in choices],
        answer=[answer.text for _, answer in choices],
        setting=[answer.setting for _, answer in choices],
        put_in=[answer.put_in for _, answer in choices],
    )


@dataclass(frozen=True)
class SystemRows:
    """One system's rows of each lab-wide CSV file."""

    results: Columns
    deviations: Columns
    fits: Columns
    ranking: Columns
    derived: Columns

    @classmethod
    def of(cls, analysis: Analysis) -> "SystemRows":
        return cls(
            results=result_columns(analysis.system, analysis.points),
            deviations=deviation_columns(analysis),
            fits=fit_columns(analysis),
            ranking=ranking_columns(analysis),
            derived=derived_columns(analysis.system, analysis.points, analysis.derived),
        )
