"""Running all the chosen models on one system, and collecting why some gave nothing or little."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from viscometry.analysis.fits.fit_set import FITTED, POOR, FitSet
from viscometry.analysis.fits.model_inputs import ModelInputs
from viscometry.analysis.fits.run_model import run_model
from viscometry.analysis.mixtures.deviations import Deviation
from viscometry.analysis.mixtures.end_points import EndPoints
from viscometry.analysis.mixtures.redlich_kister import fit_deviation
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.collation.systems import System
from viscometry.fluids.compound import MissingConstant
from viscometry.lab.layout import COMPOUNDS
from viscometry.lab.problems import Problem, internal_error
from viscometry.lab.quantities import measured_quantity_of
from viscometry.lab.settings import Settings
from viscometry.models import REGISTRY
from viscometry.models.mixing import redlich_kister
from viscometry.models.model import Model, States

# Average absolute deviations, in per cent, past which a model is marked as no description of the data.
_POOR_FIT, _POOR_PREDICTION = 20.0, 50.0
_MESSAGES = {
    "too-few-points": "too few points for {}.",
    "missing-constant": f"skipped {{}}. Constants can be given in {COMPOUNDS}.",
    "poor-fit": "{}.",
}


class ModelProblem(NamedTuple):
    """A problem, and the models that it is about."""

    problem: Problem
    models: list[str]


class ModelResults(NamedTuple):
    fits: list[FitSet]
    faults: list[ModelProblem]  # of this program
    notes: list[ModelProblem]  # on the data


@dataclass(frozen=True)
class _Notes:
    """Why models gave nothing, or something poor."""

    mixing: bool  # whether mixing laws apply; else only poor fits are worth a note
    by_name: bool  # whether the models were asked for
    models: dict[str, dict[str, list[str]]] = field(default_factory=dict)  # by code and reason

    def add(self, code: str, model: str, reason: str) -> None:
        is_quiet = model in REGISTRY and REGISTRY[model].quiet and not self.by_name
        if is_quiet or not (self.mixing or code == "poor-fit"):
            return
        models = self.models.setdefault(code, {}).setdefault(reason, [])
        if model not in models:
            models.append(model)

    def problems(self, system: System) -> Iterator[ModelProblem]:
        """Yield one problem for each code."""
        for code, by_reason in self.models.items():
            reasons = "; ".join(f"{', '.join(models)} ({reason})" for reason, models in by_reason.items())
            problem = Problem(min(system.points["file"]), 0, code, f"{system.name}: {_MESSAGES[code].format(reasons)}")
            yield ModelProblem(problem, [model for models in by_reason.values() for model in models])


def chosen_models(settings: Settings, components: int) -> list[Model]:
    """Return the registered models that the settings allow, and that take so many compounds."""
    chosen = []
    for name, model in REGISTRY.items():
        fewest, most = model.components
        if (settings.models is None or name in settings.models) and fewest <= components <= most:
            chosen.append(model)
    return chosen


def fit_all(
    system: System,
    points: SystemPoints,
    states: States,
    ends: Mapping[str, EndPoints],
    deviations: Mapping[str, Deviation],
    settings: Settings,
    mixing: bool,
) -> ModelResults:
    """Run Redlich–Kister and the chosen models. Without `mixing`, only the equations of one liquid are run."""
    notes = _Notes(mixing, by_name=settings.models is not None)

    def fit_deviations() -> Iterator[FitSet]:
        terms = settings.redlich_kister_terms
        for name, deviation in deviations.items():
            if fit := fit_deviation(points, name, deviation, ends[deviation.quantity], terms, notes.add):
                yield fit

    runs: dict[str, Iterator[FitSet]] = {}  # none does any work until it is read below
    if mixing and points.mixed.any() and (settings.models is None or redlich_kister.NAME in settings.models):
        runs[redlich_kister.NAME] = fit_deviations()
    for model in chosen_models(settings, len(points.compounds)):
        if mixing or model.scopes[0].of_one_liquid:
            runs[model.name] = run_model(ModelInputs(model, points, states, ends, notes.add, notes.by_name))

    fits, faults = [], []
    for name, run in runs.items():
        try:
            fits += list(run)
        except MissingConstant as missing:
            if not system.unnamed:  # an unnamed sample has no constants to supply
                notes.add("missing-constant", name, f"needs {missing}")
        except Exception as error:
            fault = internal_error(min(system.points["file"]), f"{system.name}: the model {name}", error)
            faults.append(ModelProblem(fault, [name]))
    fits = [_with_caveats(fit, points, ends) for fit in fits]
    for fit in fits:
        for status in sorted(set(fit.status) - {""}):
            notes.add("poor-fit", fit.model, f"marked as {status} in the column `status`")
    return ModelResults(fits, faults, list(notes.problems(system)))


def _with_caveats(fit: FitSet, points: SystemPoints, ends: Mapping[str, EndPoints]) -> FitSet:
    """Return the fit with a status where it is far off, and with what its numbers rest on."""
    far_off = fit.aad_pct > (_POOR_FIT if fit.role == FITTED else _POOR_PREDICTION)
    if far_off.any():
        fit = replace(fit, status=np.where((fit.status == "") & far_off, POOR, fit.status))
    quantity = measured_quantity_of(fit.quantity).key
    if points.rests_on_ideal_mixing(quantity)[fit.rows].any():
        fit = fit.with_notes("rests on densities without their excess volume")
    # The note of a fit of constants says already what it rests on.
    is_of_constants = fit.of_pure_liquids and REGISTRY[fit.model].fit_constants is not None
    if fit.role != FITTED or fit.scope.of_one_liquid or is_of_constants:
        return fit
    setting = ends[quantity].setting[fit.rows]
    present = points.x[fit.rows] > 0
    if (ends[quantity].allowance[setting][present] > 0).any():
        fit = replace(fit, rests_on_reference=True).with_notes("rests on reference data for a pure liquid")
    if (ends[quantity].doubt != "")[setting][present].any():
        fit = replace(fit, rests_on_doubtful_value=True).with_notes("rests on a doubtful value of a pure liquid")
    return fit
