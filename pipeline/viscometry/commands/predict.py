"""`viscometry predict`: the viscosity of a system at a state, from whatever the lab has that tells it best."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from viscometry.analysis.analyse import analyse
from viscometry.analysis.predict import from_fits
from viscometry.analysis.predict.from_fits import Predicted
from viscometry.commands import unmeasured
from viscometry.commands.lab_files import find_system, whole_lab
from viscometry.ingest.composition import fractions
from viscometry.lab.problems import InputError
from viscometry.numerics.arrays import Array

_COLDEST = 100.0  # K; a lower temperature was meant in °C


def predict_viscosity(lab: Path, name: str, x: Sequence[float], T: float, p: float, model: str = "") -> Predicted:
    """Return the viscosity of the system of that `name`. `x` is in the order in which `name` lists the components."""
    run = whole_lab(lab)
    try:
        (members, *other_series), order = find_system(run, name)
    except InputError:
        compounds = unmeasured.compounds_named(run, name)
        if not compounds:
            raise
        all_x = _all_mole_fractions([compound.name for compound in compounds], x, T, p)
        return unmeasured.predict(run, compounds, all_x, T, p, model)

    system = run.collation.system(members)
    compounds = list(system.compounds)
    names_as_typed = [compounds[order.index(place)].name for place in range(len(order))]
    all_x = _all_mole_fractions(names_as_typed, x, T, p)[order]
    is_named_by_title = name.casefold() in (system.title.casefold(), system.slug)
    if system.source and not is_named_by_title:  # the lab's own measurements come before published ones
        from_the_lab = unmeasured.from_the_labs_own(run, compounds, all_x, T, p, model)
        if from_the_lab:
            return from_the_lab
    if unmeasured.lacks_mixtures(system) and all_x.max() < 1:
        return unmeasured.predict(run, compounds, all_x, T, p, model)

    settings = run.setup.settings
    predicted = from_fits.predict(analyse(system, settings), all_x, T, p, settings.tolerance, model)
    if not other_series:
        return predicted
    warning = (
        f"{'That source' if system.source else 'The lab'} has several series of these compounds. "
        f'This is "{system.title}"; name another as "{other_series[0].subject.title}".'
    )
    return replace(predicted, warnings=(warning, *predicted.warnings))


def _all_mole_fractions(names: list[str], x: Sequence[float], T: float, p: float) -> Array:
    """Return the mole fraction of every component. Raises InputError if the state is no possible one."""
    if not x and len(names) > 1:
        raise InputError(f"Give the mole fraction of {names[0]}, such as --x 0.5.")
    if not (T > _COLDEST and p > 0):
        raise InputError(f'{T:g} K and {p / 1e6:g} MPa is no state of a liquid. For Celsius, write "{T:g} °C".')
    _, all_x = fractions(tuple(names), tuple(("x", str(number), value) for number, value in enumerate(x, 1)))
    return np.array(all_x)
