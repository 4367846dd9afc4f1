"""Density, reference viscosity and phase of a liquid, each from the first source that covers the state."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from viscometry.fluids import coolprop, correlations, phase, tait
from viscometry.fluids.compound import WATER, Compound
from viscometry.fluids.physics import LOW_PRESSURE, P_MARGIN, T_MARGIN
from viscometry.fluids.values import PerCompound
from viscometry.numerics.arrays import Array, mole_average
from viscometry.numerics.smoothing import surface_weights

LAB_TABLE, CERTIFICATE, TAIT = "lab table (Tait)", "certificate", "built-in Tait"
COOLPROP, CORRELATION = "CoolProp", "chemicals correlation"
_U_WATER_VISCOSITY = (
    0.0017  # ISO/TR 3666:1998 at 20 °C, recalled; taken as a standard uncertainty, at low pressure only
)
_U_WATER_DENSITY = 1e-5  # IAPWS-95 is ten times better than this at ambient pressure, recalled
# K, Pa: a state this close to a line of a certificate is that line's, and needs no slope.
_SAME_T, _SAME_P = 0.05, 0.05e6


@dataclass(frozen=True)
class Estimate:
    """A property at each of several states, with where it came from."""

    value: Array  # in SI; NaN where no source covers the state
    u: Array  # relative standard uncertainty; NaN where the source states none
    source: Array  # the name of each value's source

    @classmethod
    def unknown(cls, n_states: int) -> "Estimate":
        """Return an estimate that covers none of so many states, to be filled in."""
        return cls(np.full(n_states, np.nan), np.full(n_states, np.nan), np.full(n_states, "", dtype=object))


_Source = Callable[[Array, Array], tuple[Array, Array | float]]


def _from_first_source(sources: dict[str, _Source], T: Array, p: Array) -> Estimate:
    """Return, for each state, the value of the first source that covers it."""
    estimate = Estimate.unknown(len(T))
    open_rows = np.arange(len(T))
    for name, source in sources.items():
        if not len(open_rows):
            break
        value, u = source(T[open_rows], p[open_rows])
        covered = value > 0
        rows = open_rows[covered]
        estimate.value[rows] = value[covered]
        estimate.u[rows] = u[covered] if isinstance(u, np.ndarray) else u
        estimate.source[rows] = name
        open_rows = open_rows[~covered]
    return estimate


def _certified(compound: Compound, quantity: str, T: Array, p: Array) -> Array:
    """Return a certificate's value, interpolated in ln y against 1/T.

    It is extrapolated only as far as a logged state scatters about its set point, and is NaN beyond that.
    """
    lines = np.array([(line.T, line.p, getattr(line, quantity)) for line in compound.certificate]).reshape(-1, 3)
    line_T, line_p, y = lines[np.isfinite(lines[:, 2])].T
    result = np.full(len(T), np.nan)
    if not len(y):
        return result
    n_isotherms = len(set(line_T))
    has_slope_in_p = len(set(line_p)) > 1 and len(y) > n_isotherms
    reach = (T_MARGIN if n_isotherms > 1 else _SAME_T, P_MARGIN if has_slope_in_p else _SAME_P)
    for i, state in enumerate(zip(T, p, strict=True)):
        weights, is_inside = surface_weights(line_T, line_p, state, (1e-6, _SAME_P))
        if not is_inside:
            _, is_within_reach = surface_weights(line_T, line_p, state, reach)
            if not is_within_reach:
                continue
        result[i] = np.exp((weights * np.log(y)).sum())
    return result


def _u_if_water(compound: Compound, u: float, p: Array) -> Array:
    """Return the uncertainty `u` for water at low pressure, and NaN for any other liquid or state."""
    return np.where((compound.cas == WATER) & (p <= LOW_PRESSURE), u, np.nan)


def density(compound: Compound, T: Array, p: Array) -> Estimate:
    """Return a pure liquid's density: from the lab's table, a certificate, Tait, CoolProp or a correlation."""
    sources: dict[str, _Source] = {}
    if table := compound.tait:
        sources[LAB_TABLE] = lambda T, p: (table.density(T, p), table.uncertainty(T, p))
    if compound.certificate:
        sources[CERTIFICATE] = lambda T, p: (_certified(compound, "rho", T, p), np.nan)
    if compound.cas:
        sources[TAIT] = lambda T, p: tait.built_in(compound.cas, T, p)
        sources[COOLPROP] = lambda T, p: (
            coolprop.liquid(compound.cas, T, p)[0],
            _u_if_water(compound, _U_WATER_DENSITY, p),
        )
        sources[CORRELATION] = lambda T, p: (correlations.density(compound, T, p), np.nan)
    return _from_first_source(sources, T, p)


def viscosity(compound: Compound, quantity: str, T: Array, p: Array) -> Estimate:
    """Return a pure liquid's reference value of "eta" or "nu": from a certificate, CoolProp or a correlation."""
    if quantity not in ("eta", "nu"):
        raise ValueError(f"{quantity} is not a viscosity")

    def converted(eta: Array, rho: Array) -> Array:
        return eta if quantity == "eta" else eta / rho

    def certificate(T: Array, p: Array) -> tuple[Array, float]:
        nu, eta = (_certified(compound, name, T, p) for name in ("nu", "eta"))
        rho = density(compound, T, p).value
        direct, other = (eta, nu * rho) if quantity == "eta" else (nu, eta / rho)
        return np.where(np.isnan(direct), other, direct), np.nan

    def reference_equation(T: Array, p: Array) -> tuple[Array, Array]:
        good = coolprop.has_good_viscosity(compound.cas, T, p)
        # With the liquid phase imposed, CoolProp answers for a solid too. Its density is left so, as a mixture that is
        # liquid there needs it. At low pressure the listed range ends at the melting point.
        compressed = good & (p > LOW_PRESSURE)
        if compressed.any():
            frozen = phase.melting_temperature(compound, p[compressed]) - T_MARGIN > T[compressed]
            good[compressed] = ~frozen
        rho, eta = np.full((2, len(T)), np.nan)
        rho[good], eta[good] = coolprop.liquid(compound.cas, T[good], p[good])
        return converted(eta, rho), _u_if_water(compound, _U_WATER_VISCOSITY, p)

    def correlation(T: Array, p: Array) -> tuple[Array, float]:
        eta = correlations.viscosity(compound, T, p)
        if quantity == "eta":  # spares loading the sources of the density
            return eta, np.nan
        return converted(eta, density(compound, T, p).value), np.nan

    sources: dict[str, _Source] = {CERTIFICATE: certificate} if compound.certificate else {}
    if compound.cas:
        sources |= {COOLPROP: reference_equation, CORRELATION: correlation}
    estimate = _from_first_source(sources, T, p)
    if compound.u_viscosity is not None:
        estimate.u[(estimate.source == CERTIFICATE) | (not compound.certificate)] = compound.u_viscosity
    return estimate


def molar_masses(compounds: Sequence[Compound]) -> Array:
    """Return each compound's molar mass in kg/mol; NaN where it is not known."""
    return np.array([compound.M or np.nan for compound in compounds])


def ideal_density(x: PerCompound, M: PerCompound, pure: PerCompound) -> Array:
    """1/ρ = Σ w_i/ρ_i (Hernández-Galván et al. 2007, eq 8). A pure liquid needs no molar mass.

    Equimolar ethanol and heptane have w1 = 0.314965, and 1/(0.314965/789 + 0.685035/684) = 713.92:

    >>> print(f"{ideal_density(x=[0.5, 0.5], M=[0.04607, 0.1002], pure=[789.0, 684.0]):.2f}")
    713.92
    """
    x, M, pure = np.asarray(x), np.asarray(M), np.asarray(pure)
    return np.where(x.max(axis=-1) == 1, mole_average(x, pure), mole_average(x, M) / mole_average(x, M / pure))


def mixture_density(compounds: Sequence[Compound], x: Array, T: Array, p: Array) -> Estimate:
    """Return the density by ideal mixing of the pure densities. The uncertainty leaves out the excess volume."""
    pure_liquids = [density(compound, T, p) for compound in compounds]
    pure_rho = np.column_stack([liquid.value for liquid in pure_liquids])
    pure_u = np.column_stack([liquid.u for liquid in pure_liquids])
    pure_source = np.column_stack([liquid.source for liquid in pure_liquids])
    rho = ideal_density(x, molar_masses(compounds), pure_rho)
    sources_used = np.where(x > 0, pure_source, "").tolist()
    source = np.array([_source_of_mixture(*row) for row in sources_used], dtype=object)
    source[np.isnan(rho)] = ""
    return Estimate(rho, mole_average(x, pure_u), source)


@cache
def _source_of_mixture(*pure_sources: str) -> str:
    """Return the printed source of a density from those of the compounds. That of an absent compound is empty."""
    names = [name for name in pure_sources if name]
    if len(names) > 1:
        return f"ideal mixing ({', '.join(sorted(set(names)))})"
    return names[0] if names else ""
