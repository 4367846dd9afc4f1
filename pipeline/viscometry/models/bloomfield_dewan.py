"""Bloomfield–Dewan, with Flory's reduced properties (Rani, Maken & Park 2019, eqs 10 to 22)."""

import numpy as np

from viscometry.fluids import properties
from viscometry.fluids.compound import Compound, MissingConstant
from viscometry.fluids.physics import LOW_PRESSURE, R
from viscometry.models.mixing import arrhenius
from viscometry.models.model import LogLinear, Model, Parameter, Scope, States
from viscometry.numerics.arrays import Array, mole_average


def flory(V: Array, alpha: Array, kappa: Array, T: Array) -> tuple[Array, Array, Array]:
    """P*, V* and T* from the molar volume, expansivity and compressibility (eqs 15, 17 and 18)."""
    reduced = ((1 + 4 / 3 * alpha * T) / (1 + alpha * T)) ** 3
    return T * reduced**2 * alpha / kappa, V / reduced, T * reduced ** (4 / 3) / (np.cbrt(reduced) - 1)


def _coefficient(compound: Compound, name: str, T: Array, p: Array) -> Array:
    """Expansivity or compressibility: the listed value, else the slope of the compound's density equation."""
    value = compound.constant_at(name, T)
    if np.isnan(value).any():
        dT, dp = (-0.01, 0.0) if name == "expansivity" else (0.0, 2e6)
        here, there = properties.density(compound, T, p), properties.density(compound, T + dT, p + dp)
        slope = np.where(here.source == there.source, np.log(there.value / here.value) / abs(dT + dp), np.nan)
        value = np.where(np.isnan(value) & (slope > 0), slope, value)
    if np.isnan(value).all():
        raise MissingConstant(compound, name)
    return value


def build(s: States) -> LogLinear:
    x, T = s.x, s.T[:, None]
    alpha, kappa = (
        np.column_stack([_coefficient(compound, name, s.T, s.p) for compound in s.compounds])
        for name in ("expansivity", "compressibility")
    )
    P_star, V_star, T_star = flory(s.M / s.pure_rho, alpha, kappa, T)
    v_pure = s.M / s.pure_rho / V_star
    core = (x * V_star).sum(axis=1, keepdims=True)
    phi = x * V_star / core
    v = (phi * P_star * v_pure).sum(axis=1, keepdims=True) / (phi * P_star).sum(axis=1, keepdims=True)
    # Eq 21 as printed is not normalised, which makes θ2 negative near x1 = 1.
    surface = phi * V_star ** (-1 / 3)
    theta2 = surface[:, 1] / surface.sum(axis=1)

    bracket = 1 / v_pure - 1 / v + 3 * T / T_star * np.log((np.cbrt(v_pure) - 1) / (np.cbrt(v) - 1))
    residual_gibbs = mole_average(x, P_star * V_star * bracket) / (R * s.T) + mole_average(x, np.log(core / V_star))
    free_volume = 1 / (v[:, 0] - 1) - mole_average(x, 1 / (v_pure - 1))
    chi_term = -x[:, 0] * theta2 * V_star[:, 0] / v[:, 0] / (R * s.T)
    return LogLinear(arrhenius(s) - residual_gibbs + free_volume, {Parameter("chi12", "J/cm^3", 1e-6): chi_term})


MODELS = (
    Model(
        "bloomfield-dewan",
        "Δln η = −ΔG^R/RT + f(Ṽ), with Flory's χ12",
        "eta",
        (Scope.ISOTHERM,),
        build,
        components=(2, 2),
        max_pressure=LOW_PRESSURE,
        constants={"expansivity": "1/K", "compressibility": "1/Pa"},
    ),
)
