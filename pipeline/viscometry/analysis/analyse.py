"""The analyse stage, for one system."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from viscometry.analysis.derived import DERIVATIONS
from viscometry.analysis.derived.values import Context, Derived
from viscometry.analysis.fits.fit_set import FITTED, POOR, FitSet
from viscometry.analysis.fits.ranking import ModelRank, compare
from viscometry.analysis.fits.run_model import ModelRun
from viscometry.analysis.literature import comparison
from viscometry.analysis.mixtures.deviations import SOURCE_OF, Deviation, deviations
from viscometry.analysis.mixtures.end_point_problems import end_point_problems
from viscometry.analysis.mixtures.end_points import EndPoints, end_points
from viscometry.analysis.mixtures.redlich_kister import fit_deviation
from viscometry.analysis.points.prepare import once_a_publication, prepare
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.collation.systems import System
from viscometry.fluids.compound import MissingConstant
from viscometry.lab.layout import COMPOUNDS
from viscometry.lab.problems import Problem, internal_error
from viscometry.lab.settings import Settings
from viscometry.models import REGISTRY
from viscometry.models.mixing import redlich_kister
from viscometry.models.model import States

# Average absolute deviations, in per cent, past which a model is marked as no description of the data.
_POOR_FIT, _POOR_PREDICTION = 20.0, 50.0


@dataclass(frozen=True)
class Analysis:
    system: System
    series: SystemPoints
    states: States
    ends: Mapping[str, EndPoints]
    deviations: Mapping[str, Deviation]
    fits: list[FitSet]
    standings: list[ModelRank]
    comparisons: list[comparison.Comparison]
    derived: list[Derived]
    problems: list[Problem]


def analyse(system: System, settings: Settings) -> Analysis:
    # A value that is missing, or out of a model's range, travels as NaN and is left out where it arrives.
    with np.errstate(all="ignore"):
        series, problems = prepare(system, settings.tolerance)
        file = min(system.points["file"])
        ends = {quantity: end_points(series, quantity, settings.tolerance) for quantity in ("eta", "nu", "rho")}
        pure = {f"pure_{quantity}": each.of_points for quantity, each in ends.items()}
        states = States(system.compounds, series.x, series.T, series.p, series.value("rho"), **pure)
        found = deviations(series, ends)
        mixing = _has_mixing_laws(series, ends[series.quantity])
        fits, notes, faults = _fit_all(system, series, states, ends, found, settings, mixing)
        comparisons = comparison.with_references(series) + comparison.with_literature(
            system, series, settings.tolerance
        )
        standings = compare(series, fits)
        remarks = list(end_point_problems(series, ends, found)) if mixing else []
        derived = derive_all(system, series, settings, problems)
    problems += [internal_error(file, f"{system.name}: the model {name}", error) for name, error in faults]
    problems += [Problem(file, 0, code, f"{system.name}: {text}") for code, text in [*remarks, *notes]]
    return Analysis(
        system, series, states, ends, found, fits, standings, comparisons, derived, once_a_publication(system, problems)
    )


def derive_all(system: System, series: SystemPoints, settings: Settings, problems: list[Problem]) -> list[Derived]:
    """What it finds wrong is added to `problems`."""
    found = []
    for derivation in DERIVATIONS.values():
        context = Context(system, series, settings)
        try:
            with np.errstate(all="ignore"):
                if outcomes := list(derivation.derive(context)):
                    found.append(Derived(derivation.name, outcomes))
        except Exception as error:
            problems.append(internal_error(min(system.points["file"]), f"{system.name}: {derivation.name}", error))
        problems += context.problems
    return found


def _has_mixing_laws(series: SystemPoints, ends: EndPoints) -> bool:
    """Solutions of what is no liquid have no end point, and nobody misses their deviations and mixing laws."""
    solutions, mixtures = series.own & series.is_solution, series.own & series.mixed
    complete = np.isfinite(ends.of_points).all(axis=1)
    return bool(not solutions.any() or (mixtures & (complete | (series["solute"] == ""))).any())


def _fit_all(
    system: System,
    series: SystemPoints,
    states: States,
    ends: Mapping[str, EndPoints],
    found: Mapping[str, Deviation],
    settings: Settings,
    mixing: bool,
) -> tuple[list[FitSet], list[tuple[str, str]], list[tuple[str, Exception]]]:
    fits: list[FitSet] = []
    faults = []
    reasons: dict[str, dict[str, dict[str, None]]] = {}  # code → reason → models

    def note(code: str, model: str, reason: str) -> None:
        quiet = model in REGISTRY and REGISTRY[model].quiet and settings.models is None
        if (mixing or code == "poor-fit") and not quiet:
            reasons.setdefault(code, {}).setdefault(reason, {})[model] = None

    for name in (redlich_kister.NAME, *REGISTRY):
        if settings.models is not None and name not in settings.models:
            continue
        if not mixing and (name not in REGISTRY or not REGISTRY[name].scopes[0].of_one_liquid):
            continue
        try:
            if name in REGISTRY:
                fits += list(ModelRun(REGISTRY[name], series, states, ends, note, settings.models is not None).fits())
            else:
                terms = settings.redlich_kister_terms
                polynomials = (
                    fit_deviation(series, of, each, ends[each.quantity], terms, note) for of, each in found.items()
                )
                fits += [fit for fit in polynomials if fit]
        except MissingConstant as missing:
            # An unnamed sample has no constants to supply.
            if not system.unnamed:
                note("missing-constant", name, f"needs {missing}")
        except Exception as error:
            faults.append((name, error))
    fits = [_with_caveats(fit, series, ends) for fit in fits]
    for fit in fits:
        for status in sorted(set(fit.status) - {""}):
            note("poor-fit", fit.model, f"marked as {status} in the column `status`")
    leads = {"too-few-points": "too few points for ", "missing-constant": "skipped ", "poor-fit": ""}
    tails = {"missing-constant": f" Constants can be given in {COMPOUNDS}."}
    notes = [
        (
            code,
            leads[code]
            + "; ".join(f"{', '.join(models)} ({reason})" for reason, models in each.items())
            + "."
            + tails.get(code, ""),
        )
        for code, each in reasons.items()
    ]
    return fits, notes, faults


def _is_of_constants(fit: FitSet) -> bool:
    """The note of such a fit says already what it rests on."""
    return fit.of_pure_liquids and REGISTRY[fit.model].fit_constants is not None


def _with_caveats(fit: FitSet, series: SystemPoints, ends: Mapping[str, EndPoints]) -> FitSet:
    """A status for a fit that is far off, and a note on what its numbers rest on."""
    far_off = fit.statistics.aad_pct > (_POOR_FIT if fit.role == FITTED else _POOR_PREDICTION)
    status = np.where((fit.status == "") & far_off, POOR, fit.status)
    quantity, notes = SOURCE_OF.get(fit.quantity, fit.quantity), [fit.note]
    if series.rests_on_ideal_mixing(quantity)[fit.rows].any():
        notes.append("rests on densities without their excess volume")
    if fit.role == FITTED and not fit.scope.of_one_liquid and not _is_of_constants(fit):
        at, present = ends[quantity].setting[fit.rows], series.x[fit.rows] > 0
        if (ends[quantity].allowance[at][present] > 0).any():
            notes.append("rests on reference data for a pure liquid")
        if (ends[quantity].doubt != "")[at][present].any():
            notes.append("rests on a doubtful value of a pure liquid")
    return replace(fit, status=status, note="; ".join(filter(None, notes)))
