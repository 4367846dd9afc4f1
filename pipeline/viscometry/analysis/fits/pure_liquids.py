"""Fits to a system's pure liquids: of the constants that no table has, or of all the parameters of a model."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from viscometry.analysis.fits.fit_set import Estimates, FitSet, Fixed
from viscometry.analysis.fits.model_inputs import FitGroups, ModelInputs
from viscometry.analysis.fits.status import status_of_nonlinear
from viscometry.models import fitting
from viscometry.models.model import Parameter, PureFit, PureLiquid, Scope
from viscometry.numerics.arrays import Array, first_rows
from viscometry.numerics.least_squares import LeastSquaresFit


class FittedConstants(NamedTuple):
    """The constants that were fitted for one compound."""

    component: int
    fit: PureFit
    rows: Array  # the points whose end points were fitted
    note: str


def fit_constants(inputs: ModelInputs) -> list[FittedConstants]:
    """Fit the constants that each compound lacks. May raise MissingConstant.

    Each end point counts once, whether it is the lab's or reference data.
    """
    if not inputs.model.fit_constants:
        return []
    points, states, ends = inputs.points, inputs.states, inputs.ends["eta"]
    constants = []
    for i, compound in enumerate(points.compounds):
        rows = np.flatnonzero(points.own & (states.pure_eta[:, i] > 0))
        rows = rows[first_rows(points.isotherm[rows])]
        liquid = PureLiquid(
            compound, states.T[rows], states.p[rows], states.pure_rho[rows, i], states.pure_eta[rows, i]
        )
        if fit := inputs.model.fit_constants(liquid):
            rows = rows[:0] if fit.used is None else rows[fit.used]
            origin = fit.origin or _origin(ends.reference[ends.setting[rows], i])
            values = ", ".join(
                f"{parameter.name} = {value * parameter.scale:.5g} {parameter.unit}".strip()
                for parameter, value in fit.values.items()
            )
            constants.append(FittedConstants(i, fit, rows, f"uses {values} for {compound.name}, {origin}"))
    return constants


def _origin(references: Array) -> str:
    """Return what constants were fitted to, from the `reference` of each end point."""
    kinds = sorted({"reference" if reference else "measured" for reference in references})
    return f"fitted to its {' and '.join(kinds)} {'viscosities' if len(references) > 1 else 'viscosity'}"


def fit_set_of_constants(inputs: ModelInputs, constants: FittedConstants) -> FitSet | None:
    """Return the fit behind a compound's constants, if it has more end points than constants."""
    parameters, solution = tuple(constants.fit.values), constants.fit.solution
    if solution and len(constants.rows) > len(parameters):
        fit = _fit_set(inputs, constants.component, parameters, solution, constants.rows)
        return replace(fit, note=constants.note) if fit else None
    if len(inputs.points.compounds) == 1:
        inputs.note_too_few("its constants are fitted to this liquid, and testing them needs more states")
    return None


def fit_pure_liquids(inputs: ModelInputs) -> Iterator[FitSet]:
    """Yield the fit of each compound, and then the prediction of the mixtures from those.

    A compound is fitted to its end points, whatever their source, once for each isotherm.
    """
    model, points = inputs.model, inputs.points
    sound_values = []
    for i in range(len(points.compounds)):
        pure = inputs.states.pure(i)
        rows = np.flatnonzero(points.own & np.isfinite(pure.pure_eta[:, 0] * pure.rho))
        rows = rows[first_rows(points.isotherm[rows])]
        parameters = model.build(pure.take(rows)).parameters
        group = np.zeros(len(rows), dtype=int)
        if not inputs.large_enough(Scope.PURE_LIQUIDS, rows, group, rows, fewest=len(parameters) + 1):
            continue
        solution = fitting.fit(model, pure.take(rows), pure.pure_eta[rows, 0], group)
        if fit := _fit_set(inputs, i, parameters, solution, rows):
            yield fit
            if not fit.status[0]:
                sound_values.append(fit.values[0])
    if len(points.compounds) > 1 and len(sound_values) == len(points.compounds):
        calculated = model.build(inputs.states)(np.concatenate(sound_values))
        yield from inputs.predictions(calculated, inputs.measured, Scope.PURE_LIQUIDS)


def _fit_set(
    inputs: ModelInputs, i: int, parameters: tuple[Parameter, ...], solution: LeastSquaresFit, rows: Array
) -> FitSet | None:
    """Return the fit of compound i. `rows` are the points whose end points were fitted."""
    points = inputs.points
    dof = np.full(solution.values.shape, len(rows) - len(parameters), dtype=float)
    return inputs.fit_set(
        groups=FitGroups(Scope.PURE_LIQUIDS, rows, np.zeros(len(rows), dtype=int)),
        y=inputs.states.pure_eta[rows, i],
        parameters=parameters,
        solution=solution,
        estimates=Estimates(solution.values, solution.covariance, dof),
        fixed=Fixed.at(points, rows[:1])._replace(x=np.eye(len(points.compounds))[[i]]),
        status=status_of_nonlinear(parameters, solution),
    )
