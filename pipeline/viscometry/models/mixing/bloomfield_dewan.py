"""Bloomfield–Dewan, with Flory's reduced properties (Rani, Maken & Park 2019, eqs 10 to 22)."""

import numpy as np

from viscometry.fluids import properties
from viscometry.fluids.compound import Compound, MissingConstant
from viscometry.fluids.physics import LOW_PRESSURE, R
from viscometry.fluids.values import PerCompound, Values, by_compound, for_each_compound
from viscometry.models.mixing.sums import ideal_ln_eta
from viscometry.models.model import LogLinear, Model, Parameter, Scope, States
from viscometry.numerics.arrays import Array, mole_average


def flory(V: Values, alpha: Values, kappa: Values, T: Values) -> tuple[Values, Values, Values]:
    """Return P*, V* and T* from the molar volume, expansivity and compressibility (Rani et al. 2019, eqs 15, 17, 18).

    Octane in their Table 7, which has 438.56 J/cm³, 127.70 cm³/mol and 4827 K:

    >>> P_star, V_star, T_star = flory(V=163.49e-6, alpha=1.164e-3, kappa=1297.3e-12, T=298.15)
    >>> print(f"{P_star:.2e} {V_star:.3e} {T_star:.0f}")
    4.39e+08 1.277e-04 4827
    """
    v = ((1 + 4 / 3 * alpha * T) / (1 + alpha * T)) ** 3  # the reduced volume
    return T * v**2 * alpha / kappa, V / v, T * v ** (4 / 3) / (np.cbrt(v) - 1)


def bloomfield_dewan(
    x: PerCompound, T: Values, eta: PerCompound, V: PerCompound, alpha: PerCompound, kappa: PerCompound, chi12: float
) -> Values:
    """ln η = Σ x_i ln η_i − ΔG^R/RT + f(Ṽ) (Rani, Maken & Park 2019, eqs 10 to 22). Below, v stands for Ṽ.

    Diisopropyl ether and heptane, from their Tables 7 and 9; Table 8 has 0.346 mPa s:

    >>> pure = dict(V=[141.89e-6, 147.46e-6], alpha=[1.435e-3, 1.253e-3], kappa=[1817.0e-12, 1459.2e-12])
    >>> print(f"{bloomfield_dewan([0.4842, 0.5158], 298.15, eta=[0.314e-3, 0.388e-3], chi12=0.995e6, **pure):.2e}")
    3.46e-04
    """
    x, V, alpha, kappa = np.asarray(x), np.asarray(V), np.asarray(alpha), np.asarray(kappa)
    P_star, V_star, T_star = flory(V, alpha, kappa, for_each_compound(T))
    v_pure = V / V_star
    T_reduced = for_each_compound(T) / T_star

    V_star_mixture = (x * V_star).sum(axis=-1, keepdims=True)
    phi = x * V_star / V_star_mixture  # eq 20
    psi = phi * P_star / (phi * P_star).sum(axis=-1, keepdims=True)  # eq 19
    v = (psi * v_pure).sum(axis=-1)  # eq 16
    # Eq 21 as printed is not normalised, which makes θ2 negative near x1 = 1.
    surface1, surface2 = by_compound(phi * V_star ** (-1 / 3))
    theta2 = surface2 / (surface1 + surface2)

    v_mixture = for_each_compound(v)
    bracket = 1 / v_pure - 1 / v_mixture + 3 * T_reduced * np.log((np.cbrt(v_pure) - 1) / (np.cbrt(v_mixture) - 1))
    x1_V1_star, _ = by_compound(x * V_star)
    G_excess = mole_average(x, P_star * V_star * bracket) + x1_V1_star * theta2 * chi12 / v  # eq 14
    G_residual = G_excess + R * T * mole_average(x, np.log(V_star_mixture / V_star))  # eq 13; the ratio is x_i/φ_i
    f = 1 / (v - 1) - mole_average(x, 1 / (v_pure - 1))  # eq 12
    return np.exp(ideal_ln_eta(x, eta) - G_residual / (R * T) + f)


def _coefficient(compound: Compound, name: str, T: Array, p: Array) -> Array:
    """Return the expansivity or compressibility: the listed value, else the slope of the density's equation."""
    value = compound.constant_at(name, T)
    if np.isnan(value).any():
        dT, dp = (-0.01, 0.0) if name == "expansivity" else (0.0, 2e6)
        here = properties.density(compound, T, p)
        there = properties.density(compound, T + dT, p + dp)
        slope = np.where(here.source == there.source, np.log(there.value / here.value) / abs(dT + dp), np.nan)
        value = np.where(np.isnan(value) & (slope > 0), slope, value)
    if np.isnan(value).all():
        raise MissingConstant(compound, name)
    return value


def pure_properties(states: States) -> tuple[Array, Array, Array]:
    """Return the molar volume, expansivity and compressibility of each compound."""
    alpha = np.column_stack(
        [_coefficient(compound, "expansivity", states.T, states.p) for compound in states.compounds]
    )
    kappa = np.column_stack(
        [_coefficient(compound, "compressibility", states.T, states.p) for compound in states.compounds]
    )
    return states.M / states.pure_rho, alpha, kappa


def build(states: States) -> LogLinear:
    V, alpha, kappa = pure_properties(states)
    return LogLinear.of(
        lambda chi12: bloomfield_dewan(states.x, states.T, states.pure_eta, V, alpha, kappa, chi12),
        [Parameter("chi12", "J/cm^3", 1e-6)],
    )


MODELS = (
    Model(
        "bloomfield-dewan",
        "Bloomfield–Dewan",
        "Δln η = −ΔG^R/RT + f(Ṽ), with Flory's χ12",
        "eta",
        (Scope.ISOTHERM,),
        build,
        components=(2, 2),
        max_pressure=LOW_PRESSURE,
        constants={"expansivity": "1/K", "compressibility": "1/Pa"},
    ),
)
