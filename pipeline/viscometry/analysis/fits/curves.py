"""What a fit, or the measured points themselves, give at one composition on each isotherm."""

from dataclasses import dataclass, replace

import numpy as np

from viscometry.analysis.analyse import Analysis
from viscometry.analysis.fits.fit_set import FitSet
from viscometry.fluids import properties
from viscometry.fluids.physics import R
from viscometry.lab.quantities import KINEMATIC_VISCOSITY, measured_quantity_of
from viscometry.models import REGISTRY
from viscometry.models.mixing import redlich_kister, sums
from viscometry.models.model import States
from viscometry.numerics.arrays import Array, first_rows, mole_average
from viscometry.numerics.uncertainty import contribution, independent_shifts

SAME_X = 1e-4  # mole fractions that differ by less are one composition


@dataclass(frozen=True)
class AtComposition:
    """The viscosities at one composition, at the states of some of the system's points."""

    quantity: str  # the one that is known at all of them; empty if neither is known anywhere
    rows: Array  # among the system's points
    values: dict[str, Array]  # "eta" in Pa·s and "nu" in m²/s, with a value for each of the rows
    u: Array  # relative, from a fit's parameters

    @classmethod
    def of(cls, rows: Array, eta: Array, nu: Array, u: Array) -> "AtComposition":
        """Return the values at the rows that have η, or at those that have ν if more rows have ν."""
        values = {"eta": eta, "nu": nu}
        quantity = max(values, key=lambda name: (values[name] > 0).sum())
        kept = values[quantity] > 0
        return cls(
            quantity if kept.any() else "", rows[kept], {name: value[kept] for name, value in values.items()}, u[kept]
        )


def from_points(analysis: Analysis, x: Array) -> AtComposition:
    """Return the measured points at a composition. A pure liquid that has none is given by its end points."""
    points = analysis.points
    # A polymer's solution has all but the mole fractions of its solvent, and quite another viscosity.
    same = (np.abs(points.x - x).max(axis=1) < SAME_X) & ~(points.is_solution & (x.max() == 1))
    rows = points.one_liquid(np.flatnonzero(same & ~points.distrusted))
    if len(rows) or x.max() < 1:
        return AtComposition.of(rows, points.value("eta")[rows], points.value("nu")[rows], np.zeros(len(rows)))
    rows = np.flatnonzero(points.own)[first_rows(points.isotherm[points.own])]
    eta, nu = (analysis.ends[quantity].of_points[rows, x.argmax()] for quantity in ("eta", "nu"))
    ends = analysis.ends[points.quantity]
    return AtComposition.of(rows, eta, nu, ends.allowance[ends.setting[rows], x.argmax()])


def from_model(analysis: Analysis, fit: FitSet, x: Array) -> AtComposition:
    """Return what a fit gives at a composition, on each isotherm on which it is usable."""
    points = analysis.points
    sound = np.flatnonzero(fit.usable[fit.group])
    first = sound[first_rows(points.isotherm[fit.rows[sound]])]
    rows = fit.rows[first]
    y, u, rho = np.full((3, len(rows)), np.nan)
    for i, (row, group) in enumerate(zip(rows, fit.group[first], strict=True)):
        state = state_at(analysis, row, x)
        values = np.nan_to_num(fit.values[group])
        covariance = np.nan_to_num(fit.covariance[group])
        y[i] = evaluate(fit, state, values)[0]
        rho[i] = state.rho[0]
        effects = [_effect(fit, state, values, shift) for shift in independent_shifts(covariance)]
        u[i] = np.sqrt(np.sum(np.square(effects))) / y[i]
    if measured_quantity_of(fit.quantity) is KINEMATIC_VISCOSITY:
        return AtComposition.of(rows, y * rho, y, u)
    return AtComposition.of(rows, y, y / rho, u)


def state_at(analysis: Analysis, row: int, x: Array) -> States:
    """Return the state of a point at another composition. Its isotherm's densities give the excess volume."""
    points, states = analysis.points, analysis.states
    M = properties.molar_masses(points.compounds)
    state = replace(states.take(np.array([row])), x=x[None])
    near = np.flatnonzero((points.isotherm == points.isotherm[row]) & points.mixed & (states.rho > 0))
    excess = np.log(states.rho[near] / properties.ideal_density(points.x[near], M, states.pure_rho[near]))
    mixedness = 1 - (points.x[near] ** 2).sum(axis=1)
    # The nearest compositions count most, since an excess volume is seldom symmetric.
    weights = mixedness / (((points.x[near] - x) ** 2).sum(axis=1) + 1e-6) ** 2
    factor = np.exp(np.nan_to_num(excess @ weights / (mixedness @ weights)) * (1 - x @ x))
    return replace(state, rho=properties.ideal_density(state.x, M, state.pure_rho) * factor)


def _effect(fit: FitSet, state: States, values: Array, shift: Array) -> Array:
    """Return the change in the viscosity for one standard shift of the parameters."""
    return contribution(lambda step: evaluate(fit, state, values + step * shift))


def redlich_kister_curve(fit: FitSet, x: Array, values: Array) -> Array:
    """Return the deviation at some compositions, from the values of one group of a Redlich–Kister fit.

    The parameters are named like A0 in a binary; in a ternary like A0_13 for its binaries, and B0 for its own terms.
    """
    total = np.zeros(len(x))
    for parameter, value in zip(fit.parameters, np.nan_to_num(values), strict=True):
        term, _, pair = parameter.name.partition("_")
        letter, k = term[0], int(term[1:])
        if letter == "B":
            columns = redlich_kister.ternary_terms(x)
        else:
            i, j = (int(digit) - 1 for digit in pair or "12")
            columns = redlich_kister.binary_terms(x[:, i], x[:, j], k + 1)
        total += value * columns[:, k]
    return total


def evaluate(fit: FitSet, states: States, values: Array) -> Array:
    """Return the viscosity that a fit gives: kinematic for a fit of ν, Δν or ΔG*E, dynamic for the others."""
    if fit.model != redlich_kister.NAME:
        equation = REGISTRY[fit.model].build(states)
        position = {parameter.name: i for i, parameter in enumerate(fit.parameters)}
        return equation(values[[position[parameter.name] for parameter in equation.parameters]])
    delta = redlich_kister_curve(fit, states.x, values)
    if fit.quantity == "delta_ln_eta":
        return np.exp(sums.arrhenius(states) + delta)
    if fit.quantity == "dGE":
        return np.exp(sums.eyring(states) + delta / (R * states.T))
    if fit.quantity == "delta_nu":
        return mole_average(states.x, states.pure_nu) + delta
    if fit.quantity == "delta_eta":
        return mole_average(states.x, states.pure_eta) + delta
    raise ValueError(f"a fit of {fit.quantity} gives no viscosity")
