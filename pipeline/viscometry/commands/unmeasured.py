"""`predict` for liquids that are none of the lab's systems: finding their pure liquids among those that are."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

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


def compounds_named(run: ReducedLab, text: str) -> list[Compound]:
    """One or two different compounds that are known for certain; else none."""
    found = [run.setup.catalogue.resolve(name) for name in split_components(text)]
    keys = {compound.key for compound, trust in found if trust != "unknown"}
    return [compound for compound, _ in found] if len(keys) == len(found) <= 2 else []


def lacks_mixtures(system: System) -> bool:
    """Whether a binary's files hold only its pure liquids so far."""
    return len(system.compounds) == 2 and bool((fractions_of(system.points, 2).max(axis=1) == 1).all())


def predict(run: ReducedLab, compounds: list[Compound], x: Array, T: float, p: float, model: str) -> Predicted:
    name = " + ".join(compound.name for compound in compounds)
    if model not in ("", from_pure_liquids.MODEL):
        raise InputError(f'The lab has not measured {name}, so "{model}" is not fitted to it. Leave out the model.')
    if x.max() == 1:
        compound = compounds[x.argmax()]
        return from_pure_liquids.pure_liquid(compound, _pure(run, compound, T, p, dynamic=False))
    for system in _systems_with(run, compounds):
        raise InputError(
            f'The lab has {"published data on " * bool(system.source)}{name} as part of "{system.title}". '
            "Name that system, with a mole fraction of 0 for the rest."
        )
    return from_pure_liquids.pair(compounds, [_pure(run, each, T, p, dynamic=True) for each in compounds], x, T, p)


def from_the_labs_own(
    run: ReducedLab, compounds: list[Compound], x: Array, T: float, p: float, model: str
) -> Predicted | None:
    """None unless the lab has measured just the compounds that are present, in whichever system."""
    shares = {compound.key: share for compound, share in zip(compounds, x, strict=True) if share > 0}
    for system in _systems_with(run, [each for each in compounds if each.key in shares]):
        if system.source:
            break
        if len(shares) == 1 and not model:
            return predict(run, compounds, x, T, p, model)
        settings, there = run.setup.settings, np.array([shares.get(each.key, 0.0) for each in system.compounds])
        found = from_fits.predict(analyse(system, settings), there, T, p, settings.tolerance, model)
        return replace(found, model=f'{found.model}, from the lab\'s system "{system.title}"')
    return None


def _systems_with(run: ReducedLab, compounds: list[Compound]) -> Iterator[System]:
    """Those with points of just these compounds, the lab's own first."""
    wanted = {compound.key for compound in compounds}
    for members in sorted(run.collation.systems, key=lambda each: bool(each.subject.source)):
        keys = [compound.key for compound in members.subject.compounds]
        if wanted <= set(keys) and not members.subject.unnamed:
            system = run.collation.system(members)
            if ((fractions_of(system.points, len(keys)) > 0) == [key in wanted for key in keys]).all(axis=1).any():
                yield system


def _measured(run: ReducedLab, system: System, compound: Compound, T: float, p: float) -> Predicted:
    settings, x = replace(run.setup.settings, models=()), [each.key == compound.key for each in system.compounds]
    found = from_fits.predict(analyse(system, settings), np.array(x, float), T, p, settings.tolerance)
    whose = "the published" if system.source else "the lab's"
    return replace(found, model=f'{whose} points in "{system.title}"')


def _pure(run: ReducedLab, compound: Compound, T: float, p: float, dynamic: bool) -> Predicted:
    """The lab's own value where it has measured around that state. Else the most certain of all that can be had."""
    own: list[Predicted] = []
    outside: list[Predicted] = []
    others: list[Predicted] = []
    for system in _systems_with(run, [compound]):
        with suppress(InputError):  # its points do not tell the viscosity there
            found = _measured(run, system, compound, T, p)
            if found.eta > 0 or not dynamic:
                (others if system.source else outside if found.extrapolated else own).append(found)
    if own:
        return min(own, key=lambda each: (np.isnan(each.parts.get("measurement", np.nan)), each.u))
    others = outside + others
    state = f"{T:g} K and {p / 1e6:g} MPa"
    if reason := from_pure_liquids.why_no_liquid(compound, T, p):
        raise InputError(f"Nothing can be predicted from pure {compound.name} at {state}: {reason}.")
    if (reference := from_pure_liquids.from_reference(compound, T, p)) and (reference.eta > 0 or not dynamic):
        # An uncertainty that lacks the measurements' own cannot be set against that of the reference data.
        others = [reference, *(each for each in others if "measurement" in each.parts)]
    if not others or (best := min(others, key=lambda each: each.u)).u > from_pure_liquids.LARGEST_U:
        raise InputError(
            f"Neither the lab's points nor reference data give the {'dynamic ' * dynamic}viscosity of pure "
            f"{compound.name} at {state}. Measure it there{', with its density' * dynamic}."
        )
    if outside and best not in outside:
        warning = f"The state is outside the range of {outside[0].model}, so they were not used."
        return replace(best, warnings=(*best.warnings, warning))
    return best
