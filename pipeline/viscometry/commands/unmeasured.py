"""`predict` for liquids that are none of the lab's systems: finding their pure liquids among those that are."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from viscometry.analysis.analyse import analyse
from viscometry.analysis.predict import from_fits, from_pure_liquids
from viscometry.analysis.predict.from_fits import Predicted
from viscometry.collation.systems import System, fractions_of
from viscometry.fluids.compound import Compound
from viscometry.ingest.composition import split_components
from viscometry.lab.problems import InputError
from viscometry.numerics.arrays import Array
from viscometry.workflow.runner import ReducedLab


class _PureValues(NamedTuple):
    """A pure liquid's viscosity at one state, from each of the lab's systems that tells it."""

    in_range: list[Predicted]  # from the lab's points around that state
    extrapolated: list[Predicted]  # from the lab's points elsewhere
    published: list[Predicted]


def compounds_named(run: ReducedLab, text: str) -> list[Compound]:
    """Return the compounds in the text, if they are one or two different ones and known for certain; else none."""
    resolved = [run.setup.catalogue.resolve(name) for name in split_components(text)]
    known_keys = {compound.key for compound, trust in resolved if trust != "unknown"}
    if len(resolved) > 2 or len(known_keys) != len(resolved):
        return []
    return [compound for compound, _ in resolved]


def lacks_mixtures(system: System) -> bool:
    """Return whether a binary's files hold only its pure liquids so far."""
    return len(system.compounds) == 2 and bool((fractions_of(system.points, 2).max(axis=1) == 1).all())


def predict(run: ReducedLab, compounds: list[Compound], x: Array, T: float, p: float, model: str) -> Predicted:
    """Return the viscosity of a pure liquid, or that of a pair as estimated from its pure liquids."""
    name = " + ".join(compound.name for compound in compounds)
    if model not in ("", from_pure_liquids.MODEL):
        raise InputError(f'The lab has not measured {name}, so "{model}" is not fitted to it. Leave out the model.')
    if x.max() == 1:
        compound = compounds[x.argmax()]
        return from_pure_liquids.pure_liquid(compound, _best_pure_value(run, compound, T, p, needs_dynamic=False))
    larger_system = next(_systems_with(run, compounds), None)
    if larger_system is not None:
        subject = f"published data on {name}" if larger_system.source else name
        raise InputError(
            f'The lab has {subject} as part of "{larger_system.title}". '
            "Name that system, with a mole fraction of 0 for the rest."
        )
    pure_values = [_best_pure_value(run, compound, T, p, needs_dynamic=True) for compound in compounds]
    return from_pure_liquids.pair(compounds, pure_values, x, T, p)


def from_the_labs_own(
    run: ReducedLab, compounds: list[Compound], x: Array, T: float, p: float, model: str
) -> Predicted | None:
    """Return the viscosity from any system in which the lab has measured just the compounds present; else None."""
    x_of_key = {compound.key: fraction for compound, fraction in zip(compounds, x, strict=True) if fraction > 0}
    present = [compound for compound in compounds if compound.key in x_of_key]
    system = next(_systems_with(run, present), None)
    if system is None or system.source:
        return None
    if len(x_of_key) == 1 and not model:
        return predict(run, compounds, x, T, p, model)
    settings = run.setup.settings
    x_in_system = np.array([x_of_key.get(compound.key, 0.0) for compound in system.compounds])
    predicted = from_fits.predict(analyse(system, settings), x_in_system, T, p, settings.tolerance, model)
    return replace(predicted, model=f'{predicted.model}, from the lab\'s system "{system.title}"')


def _systems_with(run: ReducedLab, compounds: list[Compound]) -> Iterator[System]:
    """Yield the systems that have points of just these compounds, the lab's own before published ones."""
    wanted = {compound.key for compound in compounds}
    for members in sorted(run.collation.systems, key=lambda members: bool(members.subject.source)):
        keys = [compound.key for compound in members.subject.compounds]
        if members.subject.unnamed or not wanted.issubset(keys):
            continue
        system = run.collation.system(members)
        is_present = fractions_of(system.points, len(keys)) > 0
        is_wanted = [key in wanted for key in keys]
        if (is_present == is_wanted).all(axis=1).any():
            yield system


def _from_points(run: ReducedLab, system: System, compound: Compound, T: float, p: float) -> Predicted:
    """Return a pure compound's viscosity from a system's points of it, with no model fitted."""
    settings = replace(run.setup.settings, models=())
    x = np.array([1.0 if component.key == compound.key else 0.0 for component in system.compounds])
    predicted = from_fits.predict(analyse(system, settings), x, T, p, settings.tolerance)
    whose = "the published" if system.source else "the lab's"
    return replace(predicted, model=f'{whose} points in "{system.title}"')


def _pure_values(run: ReducedLab, compound: Compound, T: float, p: float, needs_dynamic: bool) -> _PureValues:
    values = _PureValues([], [], [])
    for system in _systems_with(run, [compound]):
        try:
            predicted = _from_points(run, system, compound, T, p)
        except InputError:  # its points do not tell the viscosity there
            continue
        if not _is_usable(predicted, needs_dynamic):
            continue
        if system.source:
            values.published.append(predicted)
        elif predicted.extrapolated:
            values.extrapolated.append(predicted)
        else:
            values.in_range.append(predicted)
    return values


def _is_usable(predicted: Predicted, needs_dynamic: bool) -> bool:
    """Return whether a prediction has the viscosity that is needed. η is NaN where the density is unknown."""
    return predicted.eta > 0 or not needs_dynamic


def _lacks_measurement_uncertainty(predicted: Predicted) -> bool:
    return bool(np.isnan(predicted.parts.get("measurement", np.nan)))


def _best_pure_value(run: ReducedLab, compound: Compound, T: float, p: float, needs_dynamic: bool) -> Predicted:
    """Return the lab's own value where it has measured around that state, and else the most certain of all."""
    values = _pure_values(run, compound, T, p, needs_dynamic)
    if values.in_range:
        return min(values.in_range, key=lambda value: (_lacks_measurement_uncertainty(value), value.u))

    state = f"{T:g} K and {p / 1e6:g} MPa"
    if reason := from_pure_liquids.why_no_liquid(compound, T, p):
        raise InputError(f"Nothing can be predicted from pure {compound.name} at {state}: {reason}.")
    candidates = values.extrapolated + values.published
    reference = from_pure_liquids.from_reference(compound, T, p)
    if reference and _is_usable(reference, needs_dynamic):
        # An uncertainty that lacks the measurements' own cannot be set against that of the reference data.
        candidates = [reference, *(value for value in candidates if "measurement" in value.parts)]
    best = min(candidates, key=lambda value: value.u, default=None)
    if best is None or best.u > from_pure_liquids.LARGEST_U:
        viscosity = "dynamic viscosity" if needs_dynamic else "viscosity"
        advice = "Measure it there, with its density." if needs_dynamic else "Measure it there."
        raise InputError(
            f"Neither the lab's points nor reference data give the {viscosity} of pure {compound.name} at {state}. "
            f"{advice}"
        )
    if values.extrapolated and best not in values.extrapolated:
        warning = f"The state is outside the range of {values.extrapolated[0].model}, so they were not used."
        return replace(best, warnings=(*best.warnings, warning))
    return best
