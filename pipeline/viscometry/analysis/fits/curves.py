"""What a fit, or the measured points themselves, give at one composition on each isotherm."""

from dataclasses import dataclass, replace

import numpy as np

from viscometry.analysis.analyse import Analysis
from viscometry.analysis.fits.fit_set import FitSet
from viscometry.fluids import properties
from viscometry.fluids.physics import R
from viscometry.models import REGISTRY
from viscometry.models.mixing import redlich_kister, sums
from viscometry.models.model import States
from viscometry.numerics.arrays import Array, first_rows, mole_average
from viscometry.numerics.propagation import contribution, independent_shifts


@dataclass(frozen=True)
class Along:
    """The viscosities at one composition, at the states of some rows of the series."""

    quantity: str  # the one that is known at all of them; empty if neither is known anywhere
    rows: Array
    values: dict[str, Array]
    u: Array  # relative, from a fit's parameters

    @classmethod
    def known(cls, rows: Array, eta: Array, nu: Array, u: Array) -> "Along":
        values = {"eta": eta, "nu": nu}
        quantity = max(values, key=lambda name: (values[name] > 0).sum())
        kept = values[quantity] > 0
        return cls(
            quantity if kept.any() else "", rows[kept], {name: each[kept] for name, each in values.items()}, u[kept]
        )


def from_points(analysis: Analysis, x: Array) -> Along:
    series = analysis.series
    # A polymer's solution has all but the mole fractions of its solvent, and quite another viscosity.
    same = (np.abs(series.x - x).max(axis=1) < 1e-4) & ~(series.is_solution & (x.max() == 1))
    rows = series.one_liquid(np.flatnonzero(same & ~series.distrusted))
    if len(rows) or x.max() < 1:
        return Along.known(rows, series.value("eta")[rows], series.value("nu")[rows], np.zeros(len(rows)))
    rows = np.flatnonzero(series.own)[first_rows(series.isotherm[series.own])]
    eta, nu = (analysis.ends[quantity].of_points[rows, x.argmax()] for quantity in ("eta", "nu"))
    ends = analysis.ends[series.quantity]
    return Along.known(rows, eta, nu, ends.allowance[ends.setting[rows], x.argmax()])


def from_model(analysis: Analysis, fit: FitSet, x: Array) -> Along:
    series = analysis.series
    sound = np.flatnonzero(fit.usable[fit.group])
    first = sound[first_rows(series.isotherm[fit.rows[sound]])]
    rows = fit.rows[first]
    y, u, rho = np.full((3, len(rows)), np.nan)
    for i, (row, group) in enumerate(zip(rows, fit.group[first], strict=True)):
        state = state_at(analysis, row, x)
        values, covariance = np.nan_to_num(fit.values[group]), np.nan_to_num(fit.covariance[group])
        y[i], rho[i] = evaluate(fit, state, values)[0], state.rho[0]
        effects = [_effect(fit, state, values, shift) for shift in independent_shifts(covariance)]
        u[i] = np.sqrt(np.sum(np.square(effects))) / y[i]
    if fit.quantity in ("nu", "delta_nu", "dGE"):
        return Along.known(rows, y * rho, y, u)
    return Along.known(rows, y, y / rho, u)


def state_at(analysis: Analysis, row: int, x: Array) -> States:
    """The isotherm's own densities say how far from ideal the mixing is."""
    series, states, M = analysis.series, analysis.states, properties.molar_masses(analysis.series.compounds)
    state = replace(states.take(np.array([row])), x=x[None])
    near = np.flatnonzero((series.isotherm == series.isotherm[row]) & series.mixed & (states.rho > 0))
    excess = np.log(states.rho[near] / properties.ideal_density(series.x[near], M, states.pure_rho[near]))
    mixedness = 1 - (series.x[near] ** 2).sum(axis=1)
    # The nearest compositions count most, since an excess volume is seldom symmetric.
    weights = mixedness / (((series.x[near] - x) ** 2).sum(axis=1) + 1e-6) ** 2
    factor = np.exp(np.nan_to_num(excess @ weights / (mixedness @ weights)) * (1 - x @ x))
    return replace(state, rho=properties.ideal_density(state.x, M, state.pure_rho) * factor)


def _effect(fit: FitSet, state: States, values: Array, shift: Array) -> Array:
    return contribution(lambda s: evaluate(fit, state, values + s * shift))


def redlich_kister_curve(fit: FitSet, x: Array, values: Array) -> Array:
    total = np.zeros(len(x))
    for parameter, value in zip(fit.parameters, np.nan_to_num(values), strict=True):
        term, _, pair = parameter.name.partition("_")
        k, (i, j) = int(term[1:]), (int(digit) - 1 for digit in pair or "12")
        columns = (
            redlich_kister.ternary_terms(x) if term[0] == "B" else redlich_kister.binary_terms(x[:, i], x[:, j], k + 1)
        )
        total += value * columns[:, k]
    return total


def evaluate(fit: FitSet, s: States, values: Array) -> Array:
    """The viscosity that a fit gives: kinematic for a fit of ν, Δν or ΔG*E, else dynamic."""
    if fit.model != redlich_kister.NAME:
        equation = REGISTRY[fit.model].build(s)
        position = {parameter.name: i for i, parameter in enumerate(fit.parameters)}
        return equation(values[[position[parameter.name] for parameter in equation.parameters]])
    delta = redlich_kister_curve(fit, s.x, values)
    if fit.quantity == "delta_ln_eta":
        return np.exp(sums.arrhenius(s) + delta)
    if fit.quantity == "dGE":
        return np.exp(sums.eyring(s) + delta / (R * s.T))
    return mole_average(s.x, s.pure_nu if fit.quantity == "delta_nu" else s.pure_eta) + delta
