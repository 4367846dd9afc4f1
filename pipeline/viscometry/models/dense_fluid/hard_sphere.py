"""The Assael–Dymond hard-sphere scheme (Hernández-Galván et al. 2007, eqs 9 to 13).

V0 mixes linearly (Wang, Wang & Fan 2007, eq 21) or by its cube root (Zéberg-Mikkelsen et al. 2006, eq 11).
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
from numpy.polynomial.polynomial import polyval

from viscometry.fluids import coolprop, properties
from viscometry.fluids.compound import Compound, MissingConstant
from viscometry.fluids.physics import ATMOSPHERE, R
from viscometry.fluids.values import PerCompound, Values
from viscometry.models import fitting
from viscometry.models.model import LogLinear, Model, Nonlinear, Parameter, PureFit, PureLiquid, Scope, States
from viscometry.models.pure_constants import remembered
from viscometry.numerics.arrays import Array, mole_average

_CURVE = (1.0945, -9.26324, 71.0385, -301.9012, 797.690, -1221.977, 987.5574, -319.4636)
_REDUCING = 6.035e8  # Wang et al. print 6.053e8, a transposition
# Beyond this V0/V the polynomial turns over and viscosity would fall with density.
_DENSEST = 0.9
_V0 = Parameter("V0", "cm^3/mol", 1e6)
_V0_SLOPE = Parameter("dV0_dT", "cm^3/mol/K", 1e6, may_vanish=True)
_R_ETA = Parameter("R_eta")
_R_ETA_SLOPE = Parameter("dlnR_eta_dT", "1/K", may_vanish=True)
# Our limits for a fit of those.
_LEAST_P_SPAN = 15e6  # Pa, to tell V0 from R_η
_LEAST_T_SPAN = 5.0  # K, to give them slopes
_LARGEST_RELATIVE_ERROR = 0.2  # of V0 and R_η
_LARGEST_MEAN_DEVIATION = 0.05
_REFERENCE_PRESSURES = (ATMOSPHERE, 10e6, 20e6, 30e6, 40e6, 50e6)


def assael_dymond(T: Values, V: Values, M: Values, V0: Values, R_eta: Values) -> Values:
    """η = R_η·η*·√(MRT)/(6.035e8·V^(2/3)), log η* = Σ a_k (V0/V)^k (Zéberg-Mikkelsen et al. 2006, eqs 9 and 10).

    The a_k are those of Wang, Wang & Fan (2007), eq 20.
    Heptane at 679.6 kg/m³. A separate calculation gives 0.393 mPa s, and Wang et al. measured 0.3928:

    >>> print(f"{assael_dymond(T=298.15, V=0.100204 / 679.6, M=0.100204, V0=93.294e-6, R_eta=1.25466):.2e}")
    3.93e-04
    """
    eta_star = 10 ** polyval(np.where(V0 / V <= _DENSEST, V0 / V, np.nan), _CURVE)
    return R_eta * eta_star * np.sqrt(M * R * T) / (_REDUCING * V ** (2 / 3))


def alkane_roughness(C: int) -> float:
    """R_η = 0.995 − 8.944e-4·C + 5.427e-3·C², for C carbon atoms (Hernández-Galván et al. 2007, eq 11).

    Their value for tetradecane:

    >>> print(f"{alkane_roughness(C=14):.3f}")
    2.046
    """
    return 0.995 - 8.944e-4 * C + 5.427e-3 * C**2


def alkane_V0(T: Values, C: int) -> Values:
    """Return V0 of the n-alkanes with C = 5 to 16 (Hernández-Galván et al. 2007, eq 12).

    Heptane, for which a separate calculation gives 93.294 cm³/mol:

    >>> print(f"{alkane_V0(T=298.15, C=7):.4e}")
    9.3294e-05
    """
    in_T = 117.874 + 0.15 * (-1) ** C - 0.25275 * T + 5.48e-4 * T**2 - 4.246e-7 * T**3
    return 1e-6 * (in_T + (C - 6) * (1.27 - 9e-4 * T) * (13.27 + 0.025 * C))


def aromatic_V0(T: Values, C: int) -> Values:
    """Return V0 of benzene and the alkylbenzenes (Hernández-Galván et al. 2007, eq 13).

    The printed equation lacks 12.163·C (recalled), and benzene's V0 is negative without it.
    Benzene, for which a separate calculation gives 60.237 cm³/mol:

    >>> print(f"{aromatic_V0(T=298.15, C=6):.4e}")
    6.0237e-05
    """
    constant = -3324.7 / C**2 + 529.47 / C + 12.163 * C
    linear = 9.48786 / C**2 - 8.55176e-2 * C + 6.03463e-3 * C**2
    quadratic = -1.5797e-3 + 3.9901e-4 * C - 2.2309e-5 * C**2
    return 1e-6 * (constant + linear * T + quadratic * T**2)


def cube_root_average(x: PerCompound, V0: PerCompound) -> Values:
    """V0 = (Σ x_i V0_i^(1/3))³ (Zéberg-Mikkelsen et al. 2006, eq 11).

    In cm³/mol, the mean of the roots 3 and 5 is 4:

    >>> print(f"{cube_root_average(x=[0.5, 0.5], V0=[27e-6, 125e-6]):.3e}")
    6.400e-05
    """
    return mole_average(np.asarray(x), np.power(V0, 1 / 3)) ** 3


def close_packed_volume(compound: Compound, T: Array) -> Array:
    """Return V0: as listed at 298.15 K with its slope, else from the equation of the compound's family."""
    listed = not np.isnan(compound.constant("V0", np.nan))
    if not listed and 5 <= compound.alkane_carbons <= 16:
        return np.asarray(alkane_V0(T, compound.alkane_carbons))
    if not listed and 6 <= compound.alkylbenzene_carbons <= 12:
        return np.asarray(aromatic_V0(T, compound.alkylbenzene_carbons))
    return compound.constant("V0") + compound.constant("dV0_dT", 0.0) * (T - 298.15)


def roughness(compound: Compound, T: Array) -> Array:
    """Return R_η: as listed at 298.15 K with its slope, else from the equation of the n-alkanes."""
    C = compound.alkane_carbons
    R_eta = compound.constant("R_eta", alkane_roughness(C) if 5 <= C <= 16 else None)
    return R_eta * np.exp(compound.constant("dlnR_eta_dT", 0.0) * (T - 298.15))


def build(states: States, average_V0: Callable[[Array, Array], Values]) -> LogLinear:
    V0 = average_V0(
        states.x, np.column_stack([close_packed_volume(compound, states.T) for compound in states.compounds])
    )
    R_eta = mole_average(states.x, np.column_stack([roughness(compound, states.T) for compound in states.compounds]))
    M = mole_average(states.x, states.M)
    return LogLinear(np.log(assael_dymond(states.T, M / states.rho, M, V0, R_eta)))


def _lacks(constant: Callable[[Compound, Array], Array], compound: Compound) -> bool:
    """Return whether a compound lacks what `close_packed_volume` or `roughness` needs."""
    try:
        constant(compound, np.empty(0))
    except MissingConstant:
        return True
    return False


def _parameters_to_fit(compound: Compound, T: Array, p: Array) -> list[Parameter]:
    """Return the parameters to fit; none if the states cannot determine what the compound lacks."""
    if not len(T):
        return []
    lacks_R_eta = _lacks(roughness, compound)
    if not _lacks(close_packed_volume, compound):
        return [_R_ETA] if lacks_R_eta else []
    # Along one isobar, a change of V0 with temperature and another R_η look alike. Only compression parts them.
    compressed_isotherms = [level for level in set(T.tolist()) if np.ptp(p[level == T]) >= _LEAST_P_SPAN]
    if lacks_R_eta and not compressed_isotherms:
        return []
    parameters = [_V0]
    if np.ptp(T) >= _LEAST_T_SPAN:
        parameters.append(_V0_SLOPE)
    if lacks_R_eta:
        parameters.append(_R_ETA)
        if np.ptp(compressed_isotherms) >= _LEAST_T_SPAN:
            parameters.append(_R_ETA_SLOPE)
    return [parameter for parameter in parameters if np.isnan(compound.constant(parameter.name, np.nan))]


def _fit_to_states(liquid: PureLiquid) -> PureFit | None:
    """Fit the constants that a compound lacks. None if it lacks none, or these states do not determine them."""
    compound = liquid.compound
    used = (liquid.rho > 0) & (liquid.eta > 0)
    T, p, rho, eta = (column[used] for column in (liquid.T, liquid.p, liquid.rho, liquid.eta))
    parameters = _parameters_to_fit(compound, T, p)
    has_too_few_states = len(parameters) > 1 and len(T) <= len(parameters)
    if not parameters or has_too_few_states:
        return None
    M = compound.molar_mass
    warmer = T - 298.15
    # What is known already, as a term of V0 and a factor of R_η.
    neutral = PureFit({parameter: 1.0 if parameter is _R_ETA else 0.0 for parameter in parameters}).given_to(compound)
    known_V0 = close_packed_volume(neutral, T)
    known_R_eta = roughness(neutral, T)

    def viscosity(*values: Values) -> Values:
        fitted = dict(zip(parameters, values, strict=True))
        V0 = known_V0 + fitted.get(_V0, 0.0) + fitted.get(_V0_SLOPE, 0.0) * warmer
        R_eta = known_R_eta * fitted.get(_R_ETA, 1.0) * np.exp(fitted.get(_R_ETA_SLOPE, 0.0) * warmer)
        return assael_dymond(T, M / rho, M, V0, R_eta)

    def starts(eta: Array) -> Array:
        V0 = np.linspace(0.4, 0.88, 25) * M / rho.max()
        columns = {_V0: V0, _V0_SLOPE: -3e-4 * V0, _R_ETA: np.ones(len(V0)), _R_ETA_SLOPE: np.full(len(V0), -1e-4)}
        if _R_ETA in parameters:
            columns[_R_ETA] = np.mean(
                eta / viscosity(*(columns[parameter][:, None] for parameter in parameters)), axis=1
            )
        return np.column_stack([columns[parameter] for parameter in parameters])

    fit = fitting.fit_one(Nonlinear(viscosity, tuple(parameters), starts), eta)
    is_loose = fit.std_errors[0] > _LARGEST_RELATIVE_ERROR * fit.values[0]
    must_be_determined = [not parameter.may_vanish for parameter in parameters]
    misfit = np.abs(fit.residuals).mean()
    if not fit.converged[0] or is_loose[must_be_determined].any() or misfit > _LARGEST_MEAN_DEVIATION:
        return None
    return PureFit(dict(zip(parameters, fit.values[0], strict=True)), solution=fit, used=used)


@lru_cache(maxsize=1024)
def _fit_to_reference_data(compound: Compound, coldest: float, warmest: float) -> PureFit | None:
    """Fit the constants to the reference equation's viscosities under pressure, where it is known to be good."""
    T, p = (grid.ravel() for grid in np.meshgrid(np.linspace(coldest, warmest, 3), _REFERENCE_PRESSURES))
    good = coolprop.has_good_viscosity(compound.cas, T, p)
    T, p = T[good], p[good]
    if not _parameters_to_fit(compound, T, p):
        return None
    rho = properties.density(compound, T, p).value
    eta = properties.viscosity(compound, "eta", T, p).value
    fitted = _fit_to_states(PureLiquid(compound, T, p, rho, eta))
    if not fitted:
        return None
    origin = f"fitted to its reference viscosities from {T.min():g} to {T.max():g} K and to {p.max() / 1e6:g} MPa"
    return replace(fitted, origin=origin, solution=None, used=None)


@remembered
def _fit_constants(liquid: PureLiquid) -> PureFit | None:
    """Fit to the given states, else to reference data under pressure, over whole tens of kelvin around them."""
    fitted = _fit_to_states(liquid)
    if fitted or not len(liquid.T):
        return fitted
    return _fit_to_reference_data(liquid.compound, 10 * (liquid.T.min() // 10), 10 * (liquid.T.max() // 10 + 1))


MODELS = tuple(
    Model(
        name,
        title,
        f"η = R_η·10^F(V0/V)·√(MRT)/(6.035e8·V^(2/3)), with {rule}",
        "eta",
        (Scope.SURFACE,),
        partial(build, average_V0=average),
        components=(fewest_components, 20),
        predicts_pure_liquids=True,
        constants={"V0": "m^3/mol", "dV0_dT": "m^3/mol/K", "R_eta": "", "dlnR_eta_dT": "1/K"},
        fit_constants=_fit_constants,
    )
    for name, title, average, rule, fewest_components in (
        ("hard-sphere", "Hard sphere", mole_average, "V0 = Σ x_i V0_i", 1),
        ("hard-sphere-cube-root", "Hard sphere (cube-root rule)", cube_root_average, "V0 = (Σ x_i V0_i^(1/3))³", 2),
    )
)
