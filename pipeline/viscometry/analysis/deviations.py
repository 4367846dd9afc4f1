"""Deviations from ideal mixing, for any number of components, with their uncertainties.

Δν and Δη: Rani, Maken & Park 2019, eq 2. V^E: Wang, Wang & Fan 2007, eq 4. The excess activation energy of flow:
Zéberg-Mikkelsen et al. 2006, eq 2, in which ηV = νM, so that it needs no density.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from viscometry.analysis.end_points import EndPoints
from viscometry.analysis.series import Series
from viscometry.fluids.physics import R
from viscometry.fluids.properties import molar_masses
from viscometry.lab.frames import groups
from viscometry.numerics.arrays import Array, mole_average
from viscometry.reduction.densities import is_measured


@dataclass(frozen=True)
class Property:
    """A quantity of the reports."""

    column: str
    symbol: str
    unit: str
    scale: float  # printed value = scale × SI value


PROPERTIES = {
    "nu": Property("nu_mm2_s", "ν", "mm^2/s", 1e6),
    "eta": Property("eta_mPa_s", "η", "mPa*s", 1e3),
    "delta_nu": Property("delta_nu_mm2_s", "Δν", "mm^2/s", 1e6),
    "delta_eta": Property("delta_eta_mPa_s", "Δη", "mPa*s", 1e3),
    "delta_ln_eta": Property("delta_ln_eta", "Δln η", "", 1.0),
    "VE": Property("VE_cm3_mol", "V^E", "cm^3/mol", 1e6),
    "dGE": Property("dGE_J_mol", "ΔG*^E", "J/mol", 1.0),
}
DEVIATIONS = ("delta_nu", "delta_eta", "delta_ln_eta", "VE", "dGE")


@dataclass(frozen=True)
class Deviation:
    value: Array  # NaN for pure liquids, and where an end point is missing
    u: Array
    per_relative: Array  # its change for a relative change of 1 in the quantity measured


def deviations(series: Series, ends: Mapping[str, EndPoints]) -> dict[str, Deviation]:
    x, M = series.x, molar_masses(series.compounds)
    nu, eta, rho = series["nu"], series["eta"], np.where(is_measured(series["density_source"]), series["rho"], np.nan)
    pure = {name: each.of_points for name, each in ends.items()}
    RT, mean_M, ones = R * series.T, mole_average(x, M), np.ones(len(x))
    # The quantity measured, the deviation, and its derivatives by the logarithms of the point's and the pure values.
    definitions = {
        "delta_nu": ("nu", nu - mole_average(x, pure["nu"]), nu, x * pure["nu"]),
        "delta_eta": ("eta", eta - mole_average(x, pure["eta"]), eta, x * pure["eta"]),
        "delta_ln_eta": ("eta", np.log(eta) - mole_average(x, np.log(pure["eta"])), ones, x),
        "VE": ("rho", mean_M / rho - mole_average(x, M / pure["rho"]), mean_M / rho, x * M / pure["rho"]),
        "dGE": ("nu", RT * (np.log(nu * mean_M) - mole_average(x, np.log(pure["nu"] * M))), RT, x * RT[:, None]),
    }
    errors = {quantity: _errors(series, ends[quantity], quantity) for quantity in ends}
    result = {}
    for name, (quantity, value, own, of_pure) in definitions.items():
        value = np.where(series.mixed, value, np.nan)
        u = _uncertainty(own, np.where(x > 0, of_pure, 0.0), *errors[quantity])
        result[name] = Deviation(value, np.where(np.isfinite(value), u, np.nan), own)
    return result


def _loadings(series: Series) -> Array:
    """Point × shared source of error: each point's signed, relative answer to it."""
    alike = {series["shared"][rows[0]]: rows for rows in groups(series["shared"])}
    names = {name: i for i, name in enumerate(dict.fromkeys(name for names in alike for name in names))}
    loadings = np.zeros((len(series.x), len(names)))
    for shared, rows in alike.items():
        if shared:
            loadings[rows[:, None], [names[name] for name in shared]] = series["loadings"][rows].tolist()
    return loadings


def _errors(series: Series, ends: EndPoints, quantity: str) -> tuple[Array, Array, Array, Array]:
    """Relative errors of the points and of their end points, each as an independent variance and shared loadings."""
    if quantity == "rho":
        loadings, variance = np.zeros((len(series.x), 0)), series["u_rho"] ** 2
    else:
        loadings = _loadings(series)
        variance = np.maximum(series[f"u_{quantity}"] ** 2 - (loadings**2).sum(axis=1), 0.0)
    end_variance, end_loadings = ends.u_reference**2, np.zeros((*ends.value.shape, loadings.shape[1]))
    for s, each in enumerate(ends.weights):
        for i, used in enumerate(each):
            if used:
                rows, weights = used
                end_variance[s, i], end_loadings[s, i] = weights**2 @ variance[rows], weights @ loadings[rows]
    return variance, loadings, end_variance[ends.setting], end_loadings[ends.setting]


def _uncertainty(
    own: Array, of_pure: Array, variance: Array, loadings: Array, end_variance: Array, end_loadings: Array
) -> Array:
    """An error that a mixture shares with its end points, such as the calibration's, largely cancels."""
    independent = own**2 * variance + np.where(of_pure != 0, of_pure**2 * end_variance, 0.0).sum(axis=1)
    shared = own[:, None] * loadings - np.einsum("pc,pcs->ps", of_pure, end_loadings)
    return np.sqrt(independent + (shared**2).sum(axis=1))
