"""Running one model on one system: whether it applies, and in which way it is fitted or predicts."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from viscometry.analysis.fits.correlations import fit_correlation
from viscometry.analysis.fits.fit_set import FitSet
from viscometry.analysis.fits.model_inputs import ModelInputs
from viscometry.analysis.fits.pure_liquids import FittedConstants, fit_constants, fit_pure_liquids, fit_set_of_constants
from viscometry.analysis.fits.straight_lines import fit_lines
from viscometry.models.model import Linearised, LogLinear, Scope


def run_model(inputs: ModelInputs) -> Iterator[FitSet]:
    """Yield all the fits and predictions of a model that suits the number of compounds. May raise MissingConstant."""
    if not inputs.measured.any() or not inputs.meant.any():
        return
    if inputs.model.scopes == (Scope.PURE_LIQUIDS,):
        yield from fit_pure_liquids(inputs)
    elif constants := fit_constants(inputs):
        yield from _run_with_fitted_constants(inputs, constants)
    else:
        yield from _run_equation(inputs)


def _run_with_fitted_constants(inputs: ModelInputs, constants: list[FittedConstants]) -> Iterator[FitSet]:
    """Yield the fits of the constants, and then what the model gives with them."""
    compounds = list(inputs.states.compounds)
    for of_compound in constants:
        compounds[of_compound.component] = of_compound.fit.given_to(compounds[of_compound.component])
        if fit := fit_set_of_constants(inputs, of_compound):
            yield fit
    states = replace(inputs.states, compounds=tuple(compounds))
    fitted_compounds = tuple(of_compound.component for of_compound in constants)
    for fit in _run_equation(replace(inputs, states=states, fitted_compounds=fitted_compounds)):
        yield fit if fit.of_pure_liquids else fit.with_notes(*(of_compound.note for of_compound in constants))


def _run_equation(inputs: ModelInputs) -> Iterator[FitSet]:
    """Yield the fits of the model's equation in each of its scopes, or its predictions if it has no parameters."""
    model = inputs.model
    equation = model.build(inputs.states)
    if isinstance(equation, Linearised):
        if fit := fit_lines(inputs, equation):
            yield fit
        return
    usable = inputs.measured
    if isinstance(equation, LogLinear):
        usable = usable & np.isfinite(equation.offset)
    elif not model.scopes[0].of_one_liquid:
        usable = usable & np.isfinite(inputs.states.pure_eta).all(axis=1)
    if not equation.parameters:
        yield from inputs.predictions(equation(np.array([])), usable, Scope.SURFACE)
        return
    for scope in model.scopes:
        yield from fit_correlation(inputs, equation, usable, scope)
