"""The viscosity at an unmeasured state, from a system's best correlation.

The model gives the composition on each measured isotherm. Those values are then interpolated in ln(viscosity), along p
and along 1/T.
"""

from dataclasses import dataclass, replace

import numpy as np

from viscometry.analysis.analyse import Analysis
from viscometry.analysis.fit_set import NOT_CONVERGED, FitSet
from viscometry.fluids import properties
from viscometry.fluids.physics import R
from viscometry.lab.problems import InputError
from viscometry.lab.settings import Tolerance
from viscometry.lab.toml_input import nearest
from viscometry.models import REGISTRY, mixing, redlich_kister
from viscometry.models.model import States
from viscometry.numerics.arrays import Array, first_rows, mole_average
from viscometry.numerics.propagation import contribution, independent_shifts
from viscometry.numerics.smoothing import surface_weights

_MEASURED = "the measured points at this composition"
_U_REFERENCE_SLOPE = 0.3  # relative; this package's allowance for a mixture that does not follow its pure liquids


@dataclass(frozen=True)
class Predicted:
    model: str
    nu: float
    eta: float
    u: float  # relative standard uncertainty
    parts: dict[str, float]
    warnings: tuple[str, ...]


def predict(analysis: Analysis, x: Array, T: float, p: float, tolerance: Tolerance, model: str = "") -> Predicted:
    series = analysis.series
    candidates = [standing for standing in analysis.standings if standing.rank]
    if model and not (candidates := [s for s in candidates if s.fit.model == model]):
        names = [s.fit.model for s in analysis.standings if s.rank]
        raise InputError(
            f'"{model}" is not among the correlations fitted to {analysis.system.name}. {nearest(model, names)}'
        )
    warnings = []
    with np.errstate(all="ignore"):
        if candidates and x.max() < 1:
            best = candidates[0]
            name = best.fit.model + (f" ({best.fit.quantity})" if best.fit.model == redlich_kister.NAME else "")
            rows, values, u_parameters = _from_model(analysis, best.fit, x)
            by_row = {"model": np.full(len(rows), best.loo_pct / 100), "parameters": u_parameters}
            fitted = series.x[series.own & (series.mixed | (len(x) == 2))]
            if ((x < fitted.min(axis=0) - 1e-4) | (x > fitted.max(axis=0) + 1e-4)).any():
                warnings.append("The composition is outside the measured range: this is an extrapolation.")
        else:
            name, rows, values, by_row = _MEASURED, *_from_points(analysis, x), {}
            if series.has_several_samples and len(rows):
                label = series["sample"][rows[0]] or "(no label)"
                warnings.append(f'This system has several samples; the value is that of "{label}".')
    quantity = max(("eta", "nu"), key=lambda q: np.isfinite(values[q]).sum())
    known = np.isfinite(values[quantity])
    if not known.any():
        raise InputError(f"{analysis.system.name} has no fitted model and no measured points at this composition.")

    T_known, p_known, ln_y = series.T[rows][known], series.p[rows][known], np.log(values[quantity][known])
    weights, inside = surface_weights(T_known, p_known, (T, p), tolerance)
    # Two ways to draw the curve disagree by about what either is worth.
    other = surface_weights(T_known, p_known, (T, p), tolerance, alternative=True)[0]
    parts = {key: float(np.abs(weights) @ u[known]) for key, u in by_row.items()}
    parts["interpolation"] = abs(float((weights - other) @ ln_y))
    if np.isfinite(measured := series[f"u_{quantity}"][series.own]).any():
        parts["measurement"] = float(np.nanmedian(measured)) * max(1.0, float(np.sqrt(weights @ weights)))
    else:
        warnings.append("The measurements state no uncertainty, so theirs is not included.")
    reached = np.array([1 / (weights @ (1 / T_known)), weights @ p_known])
    shift = _beyond_reach(analysis, quantity, x, np.array([T, p]), reached, np.array(tolerance))
    parts |= {"reference slope": _U_REFERENCE_SLOPE * abs(shift)} if shift else {}
    if not inside:
        span = f"{T_known.min():g} to {T_known.max():g} K and {p_known.min() / 1e6:g} to {p_known.max() / 1e6:g} MPa"
        warnings.append(f"The state is outside the measured range ({span}): this is an extrapolation.")

    value = float(np.exp(weights @ ln_y + shift))
    rho = float(np.exp(weights[weights != 0] @ np.log(values["eta"] / values["nu"])[known][weights != 0]))
    nu, eta = (value / rho, value) if quantity == "eta" else (value, value * rho)
    return Predicted(name, nu, eta, float(np.sqrt(np.nansum(np.square(list(parts.values()))))), parts, tuple(warnings))


def _beyond_reach(
    analysis: Analysis, quantity: str, x: Array, wanted: Array, reached: Array, tolerance: Array
) -> float:
    """With one measured temperature or pressure the data give no slope; the pure liquids' reference data must."""
    stuck = np.abs(wanted - reached) > 2 * tolerance + 1e-6 * wanted
    if not stuck.any():
        return 0.0
    at = np.array([np.where(stuck, reached, wanted), wanted]).T
    pure = np.array([properties.viscosity(compound, quantity, *at).value for compound in analysis.series.compounds])
    shift = float(mole_average(x, np.log(pure[:, 1] / pure[:, 0])))
    if np.isnan(shift):
        raise InputError(
            f"{analysis.system.name} was measured at one {'temperature' if stuck[0] else 'pressure'} "
            "only, and no reference "
            "data tell how its viscosity changes from there. Measure a second one."
        )
    return shift


def _from_points(analysis: Analysis, x: Array) -> tuple[Array, dict[str, Array]]:
    series = analysis.series
    rows = series.one_liquid(np.flatnonzero(np.abs(series.x - x).max(axis=1) < 1e-4))
    if len(rows) or x.max() < 1:
        return rows, {quantity: series[quantity][rows] for quantity in ("eta", "nu")}
    rows = np.flatnonzero(series.own)[first_rows(series.isotherm[series.own])]
    return rows, {quantity: analysis.ends[quantity].of_points[rows, x.argmax()] for quantity in ("eta", "nu")}


def _from_model(analysis: Analysis, fit: FitSet, x: Array) -> tuple[Array, dict[str, Array], Array]:
    """A row of each isotherm, the model's viscosities there at x, and their uncertainty from its parameters."""
    series = analysis.series
    sound = np.flatnonzero(fit.status[fit.group] != NOT_CONVERGED)
    first = sound[first_rows(series.isotherm[fit.rows[sound]])]
    rows, M = fit.rows[first], properties.molar_masses(series.compounds)
    y, u, rho = np.full((3, len(rows)), np.nan)
    for i, (row, group) in enumerate(zip(rows, fit.group[first], strict=True)):
        state = replace(analysis.states.take(np.array([row])), x=x[None])
        # The isotherm's own densities say how far from ideal the mixing is.
        near = np.flatnonzero((series.isotherm == series.isotherm[row]) & series.mixed & (analysis.states.rho > 0))
        excess = np.log(
            analysis.states.rho[near] / properties.ideal_density(series.x[near], M, analysis.states.pure_rho[near])
        )
        mixedness = 1 - (series.x[near] ** 2).sum(axis=1)
        factor = np.exp(np.nan_to_num(excess @ mixedness / (mixedness @ mixedness)) * (1 - x @ x))
        state = replace(state, rho=properties.ideal_density(state.x, M, state.pure_rho) * factor)
        values, covariance = np.nan_to_num(fit.values[group]), np.nan_to_num(fit.covariance[group])
        y[i], rho[i] = evaluate(fit, state, values)[0], state.rho[0]
        effects = [_effect(fit, state, values, shift) for shift in independent_shifts(covariance)]
        u[i] = np.sqrt(np.sum(np.square(effects))) / y[i]
    return (
        rows,
        {"nu": y, "eta": y * rho} if fit.quantity in ("nu", "delta_nu", "dGE") else {"eta": y, "nu": y / rho},
        u,
    )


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
        return np.exp(mixing.arrhenius(s) + delta)
    if fit.quantity == "dGE":
        return np.exp(mixing.eyring(s) + delta / (R * s.T))
    return mole_average(s.x, s.pure_nu if fit.quantity == "delta_nu" else s.pure_eta) + delta
