"""Low-pressure liquid density and viscosity, and vapour pressure, from the VDI PPDS and Perry tables in `chemicals`."""

from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np

from viscometry.fluids.compound import Compound
from viscometry.fluids.physics import LOW_PRESSURE
from viscometry.numerics.arrays import Array

_Correlation = tuple[Callable[[float], float], float, float]  # the equation in T, and its range
# Perry's equation gives 4.0 mPa s for 2-heptanol at 298.15 K, where 5.33 was measured (doi:10.1016/j.tca.2009.06.015).
_WRONG_VISCOSITY = ("543-49-7",)
_BELOW_RANGE = 1  # K by which an equation is used below its lowest temperature


def density(compound: Compound, T: Array, p: Array) -> Array:
    """Return the density; NaN for a compound or a state that the tables do not cover."""
    return _evaluate(_density_equation(compound), T, p)


def viscosity(compound: Compound, T: Array, p: Array) -> Array:
    """Return the dynamic viscosity; NaN for a compound or a state that the tables do not cover."""
    return _evaluate(_viscosity_equation(compound), T, p)


def vapour_pressure(compound: Compound, T: float) -> float:
    """Return the vapour pressure, good to about 1 %. NaN where the tables do not cover it."""
    for equation, low, high in _handbook_vapour_pressures(compound.cas):
        if low - _BELOW_RANGE <= T <= high:
            return equation(T)
    return np.nan


def vapour_pressure_equations(cas: str) -> Iterator[_Correlation]:
    """Yield every equation for the vapour pressure that `chemicals` has, the best first.

    Those of Landolt–Börnstein cover the most compounds.
    """
    from chemicals import vapor_pressure as tables

    yield from _handbook_vapour_pressures(cas)
    for table, equation, columns in (
        (tables.Psat_data_WagnerPoling, tables.Wagner, ["Tc", "Pc", "A", "B", "C", "D"]),
        (tables.Psat_data_AntoinePoling, tables.Antoine, ["A", "B", "C"]),
        (tables.Psat_data_Landolt_Antoine, partial(tables.Antoine, base=np.e), ["A", "B", "C"]),
    ):
        if cas in table.index:
            low, high, *constants = table.loc[cas, ["Tmin", "Tmax", *columns]].tolist()
            yield _with_constants(equation, constants), low, high


def _with_constants(equation: Callable[..., float], constants: list[float]) -> Callable[[float], float]:
    return lambda T: equation(T, *constants)


def _evaluate(correlation: _Correlation | None, T: Array, p: Array) -> Array:
    """Return a correlation's value at each state; NaN outside its range, and under pressure."""
    result = np.full(len(T), np.nan)
    if correlation:
        equation, low, high = correlation
        covered = (low - _BELOW_RANGE <= T) & (high >= T) & (p <= LOW_PRESSURE)
        distinct, index = np.unique(T[covered], return_inverse=True)
        result[covered] = np.array([equation(value) for value in distinct.tolist()])[index]
    return result


def _liquid_range(compound: Compound) -> tuple[float, float]:
    """Return the range for VDI's equations, which state none: from the melting point to 0.9 Tc."""
    return compound.constant("Tm", np.nan), 0.9 * compound.constant("Tc", np.nan)


@cache
def _density_equation(compound: Compound) -> _Correlation | None:
    from chemicals import dippr, volume

    if compound.cas in volume.rho_data_VDI_PPDS_2.index:
        vdi = volume.rho_data_VDI_PPDS_2.loc[compound.cas, ["Tc", "rhoc", "A", "B", "C", "D"]].tolist()
        return (lambda T: volume.volume_VDI_PPDS(T, *vdi), *_liquid_range(compound))
    if compound.cas in volume.rho_data_Perry_8E_105_l.index:
        *perry, low, high = volume.rho_data_Perry_8E_105_l.loc[compound.cas].tolist()[1:]
        return lambda T: dippr.EQ105(T, *perry) * compound.molar_mass, low, high
    return None


@cache
def _viscosity_equation(compound: Compound) -> _Correlation | None:
    from chemicals import dippr
    from chemicals import viscosity as tables

    if compound.cas in _WRONG_VISCOSITY:
        return None
    if compound.cas in tables.mu_data_VDI_PPDS_7.index:
        vdi = tables.mu_data_VDI_PPDS_7.loc[compound.cas, ["A", "B", "C", "D", "E"]].tolist()
        return (lambda T: tables.PPDS9(T, *vdi), *_liquid_range(compound))
    if compound.cas in tables.mu_data_Perrys_8E_2_313.index:
        *perry, low, high = tables.mu_data_Perrys_8E_2_313.loc[compound.cas].tolist()[1:]
        return lambda T: dippr.EQ101(T, *perry), low, high
    return None


@cache
def _handbook_vapour_pressures(cas: str) -> list[_Correlation]:
    from chemicals import dippr
    from chemicals import vapor_pressure as tables

    equations: list[_Correlation] = []
    if cas in tables.Psat_data_VDI_PPDS_3.index:
        Tm, Tc, *wagner = tables.Psat_data_VDI_PPDS_3.loc[cas, ["Tm", "Tc", "Pc", "A", "B", "C", "D"]].tolist()
        equations.append((lambda T: tables.Wagner(T, Tc, *wagner), Tm, Tc))
    if cas in tables.Psat_data_Perrys2_8.index:
        *perry, low, high = tables.Psat_data_Perrys2_8.loc[cas].tolist()[1:]
        equations.append((lambda T: dippr.EQ101(T, *perry), low, high))
    return equations
