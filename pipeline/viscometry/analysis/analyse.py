"""The analyse stage, for one system."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from viscometry.analysis.derived import DERIVATIONS
from viscometry.analysis.derived.values import Context, Derived
from viscometry.analysis.fits.all_models import chosen_models, fit_all
from viscometry.analysis.fits.fit_set import FitSet
from viscometry.analysis.fits.ranking import ModelRank, rank_models
from viscometry.analysis.literature import comparison
from viscometry.analysis.mixtures.deviations import Deviation, deviations_of
from viscometry.analysis.mixtures.end_point_problems import end_point_problems
from viscometry.analysis.mixtures.end_points import EndPoints, find_end_points, no_end_points
from viscometry.analysis.points.prepare import once_a_publication, prepare
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.collation.systems import System
from viscometry.lab.problems import Problem, internal_error
from viscometry.lab.quantities import DENSITY, VISCOSITIES
from viscometry.lab.settings import Settings
from viscometry.models.model import States


@dataclass(frozen=True)
class Analysis:
    """All that was found from the points of one system."""

    system: System
    points: SystemPoints
    states: States
    ends: Mapping[str, EndPoints]  # all unknown for one compound, unless a chosen model takes them
    deviations: Mapping[str, Deviation]
    fits: list[FitSet]
    standings: list[ModelRank]
    comparisons: list[comparison.Comparison]
    derived: list[Derived]
    problems: list[Problem]
    reasons_by_model: Mapping[str, list[str]]  # the messages of the problems that say why it gave nothing, or little


@np.errstate(all="ignore")  # what is missing, or out of a model's range, travels as NaN and is left out at the end
def analyse(system: System, settings: Settings) -> Analysis:
    """Return a system's points with their deviations, fits, comparisons and derived values."""
    points, problems = prepare(system, settings.tolerance)
    ends = find_end_points(points, settings.tolerance) if _needs_end_points(points, settings) else no_end_points(points)
    pure = {f"pure_{quantity}": ends[quantity].of_points for quantity in (*VISCOSITIES, DENSITY.key)}
    states = States(system.compounds, points.x, points.T, points.p, points.value("rho"), **pure)
    deviations = deviations_of(points, ends)
    mixing = _has_mixing_laws(points, ends[points.quantity])
    models = fit_all(system, points, states, ends, deviations, settings, mixing)
    comparisons = comparison.with_references(points) + comparison.with_literature(system, points, settings.tolerance)
    derived = derive_all(system, points, settings, problems)

    problems += [fault.problem for fault in models.faults]
    if mixing and points.mixed.any():
        for code, text in end_point_problems(points, ends, deviations):
            problems.append(Problem(min(system.points["file"]), 0, code, f"{system.name}: {text}"))
    problems += [note.problem for note in models.notes]
    reasons_by_model: dict[str, list[str]] = {}
    for problem, names in models.faults + models.notes:
        for name in dict.fromkeys(names):
            reasons_by_model.setdefault(name, []).append(problem.message)
    return Analysis(
        system=system,
        points=points,
        states=states,
        ends=ends,
        deviations=deviations,
        fits=models.fits,
        standings=rank_models(points, models.fits),
        comparisons=comparisons,
        derived=derived,
        problems=once_a_publication(system, problems),
        reasons_by_model=reasons_by_model,
    )


@np.errstate(all="ignore")
def derive_all(system: System, points: SystemPoints, settings: Settings, problems: list[Problem]) -> list[Derived]:
    """Return the results of each derivation. The problems that the derivations find are added to `problems`."""
    derived = []
    for derivation in DERIVATIONS.values():
        context = Context(system, points, settings)
        try:
            if outcomes := list(derivation.derive(context)):
                derived.append(Derived(derivation.name, outcomes))
        except Exception as error:
            problems.append(internal_error(min(system.points["file"]), f"{system.name}: {derivation.name}", error))
        problems += context.problems
    return derived


def _needs_end_points(points: SystemPoints, settings: Settings) -> bool:
    """Return whether anything rests on the pure liquids. With one compound, only a model of dense fluids does."""
    if len(points.compounds) > 1:
        return True
    return any(not model.scopes[0].of_one_liquid for model in chosen_models(settings, components=1))


def _has_mixing_laws(points: SystemPoints, ends: EndPoints) -> bool:
    """Return whether mixing laws apply to the system.

    They do not if its only mixtures are solutions that lack an end point, as those of a solid solute do.
    """
    if not (points.own & points.is_solution).any():
        return True
    has_end_points = np.isfinite(ends.of_points).all(axis=1)
    return bool((points.own & points.mixed & (has_end_points | (points["solute"] == ""))).any())
