"""McAllister's three- and four-body equations, and the three-body form for a ternary.

ln(νM) = Σ P(group)·ln(ν_group·M_group) over every group of three (or four) molecules, where P is the chance of the
group and M_group its mean molar mass.
"""

from functools import partial

import numpy as np

from viscometry.fluids.values import PerCompound, Values, by_compound
from viscometry.models.model import LogLinear, Model, Parameter, Scope, States
from viscometry.numerics.arrays import mole_average


def mcallister_three_body(x: PerCompound, nu: PerCompound, M: PerCompound, nu12: float, nu21: float) -> Values:
    """ln(νM) = x1³ ln(ν1 M1) + 3x1²x2 ln[ν12 (2M1 + M2)/3] + 3x1x2² ln[ν21 (M1 + 2M2)/3] + x2³ ln(ν2 M2).

    Rani, Maken & Park (2019), eq 5, which misprints the mass in the term in x1²x2 as (1 + 2·M2/M1)/3.
    Diisopropyl ether and heptane at 298.15 K, from their Table 4. A separate calculation gives 0.49455 mm²/s, and
    they measured 0.4954:

    >>> x, nu, M = [0.4842, 0.5158], [0.4358e-6, 0.5712e-6], [0.10218, 0.10020]
    >>> print(f"{mcallister_three_body(x, nu, M, nu12=0.4657e-6, nu21=0.5160e-6):.4e}")
    4.9455e-07
    """
    x, nu, M = np.asarray(x), np.asarray(nu), np.asarray(M)
    x1, x2 = by_compound(x)
    M1, M2 = M
    ln_nu_M = (
        mole_average(x**3, np.log(nu * M))
        + 3 * x1**2 * x2 * np.log(nu12 * (2 * M1 + M2) / 3)
        + 3 * x1 * x2**2 * np.log(nu21 * (M1 + 2 * M2) / 3)
    )
    return np.exp(ln_nu_M) / mole_average(x, M)


def mcallister_four_body(
    x: PerCompound, nu: PerCompound, M: PerCompound, nu1112: float, nu1122: float, nu2221: float
) -> Values:
    """Return the sum of `mcallister_three_body` over groups of four (McAllister 1960).

    Rani et al. (2019) only mention it.

    A separate calculation gives 0.90451 mm²/s:

    >>> x, nu, M = [0.25, 0.75], [0.4e-6, 1.2e-6], [0.10, 0.14]
    >>> print(f"{mcallister_four_body(x, nu, M, nu1112=0.5e-6, nu1122=0.7e-6, nu2221=0.9e-6):.4e}")
    9.0451e-07
    """
    x, nu, M = np.asarray(x), np.asarray(nu), np.asarray(M)
    x1, x2 = by_compound(x)
    M1, M2 = M
    ln_nu_M = (
        mole_average(x**4, np.log(nu * M))
        + 4 * x1**3 * x2 * np.log(nu1112 * (3 * M1 + M2) / 4)
        + 6 * x1**2 * x2**2 * np.log(nu1122 * (M1 + M2) / 2)
        + 4 * x1 * x2**3 * np.log(nu2221 * (M1 + 3 * M2) / 4)
    )
    return np.exp(ln_nu_M) / mole_average(x, M)


def mcallister_ternary(
    x: PerCompound,
    nu: PerCompound,
    M: PerCompound,
    nu12: float,
    nu13: float,
    nu21: float,
    nu123: float,
    nu31: float,
    nu23: float,
    nu32: float,
) -> Values:
    """Return the sum of `mcallister_three_body` (Rani, Maken & Park 2019, eq 5) extended to three compounds.

    A separate sum over all 27 ordered groups gives 0.78435 mm²/s:

    >>> x, nu, M = [0.2, 0.3, 0.5], [0.57e-6, 0.73e-6, 0.92e-6], [0.100, 0.114, 0.128]
    >>> binaries = dict(nu12=0.62e-6, nu21=0.67e-6, nu13=0.68e-6, nu31=0.80e-6, nu23=0.79e-6, nu32=0.85e-6)
    >>> print(f"{mcallister_ternary(x, nu, M, nu123=0.74e-6, **binaries):.4e}")
    7.8435e-07
    """
    x, nu, M = np.asarray(x), np.asarray(nu), np.asarray(M)
    x1, x2, x3 = by_compound(x)
    M1, M2, M3 = M
    ln_nu_M = (
        mole_average(x**3, np.log(nu * M))
        + 3 * x1**2 * x2 * np.log(nu12 * (2 * M1 + M2) / 3)
        + 3 * x1**2 * x3 * np.log(nu13 * (2 * M1 + M3) / 3)
        + 3 * x2**2 * x1 * np.log(nu21 * (2 * M2 + M1) / 3)
        + 3 * x2**2 * x3 * np.log(nu23 * (2 * M2 + M3) / 3)
        + 3 * x3**2 * x1 * np.log(nu31 * (2 * M3 + M1) / 3)
        + 3 * x3**2 * x2 * np.log(nu32 * (2 * M3 + M2) / 3)
        + 6 * x1 * x2 * x3 * np.log(nu123 * (M1 + M2 + M3) / 3)
    )
    return np.exp(ln_nu_M) / mole_average(x, M)


def _parameter(name: str, from_binaries: bool = False) -> Parameter:
    return Parameter(name, "mm^2/s", 1e6, logarithmic=True, from_binaries=from_binaries)


def _three_body(states: States) -> LogLinear:
    if len(states.compounds) == 2:
        parameters = [_parameter("nu12"), _parameter("nu21")]
        return LogLinear.of(partial(mcallister_three_body, states.x, states.pure_nu, states.M), parameters)
    names = ("nu12", "nu13", "nu21", "nu123", "nu31", "nu23", "nu32")
    parameters = [_parameter(name, from_binaries=name != "nu123") for name in names]
    return LogLinear.of(partial(mcallister_ternary, states.x, states.pure_nu, states.M), parameters)


def _four_body(states: States) -> LogLinear:
    parameters = [_parameter("nu1112"), _parameter("nu1122"), _parameter("nu2221")]
    return LogLinear.of(partial(mcallister_four_body, states.x, states.pure_nu, states.M), parameters)


MODELS = (
    Model(
        "mcallister-3",
        "McAllister three-body",
        "ln(νM) = x1³ ln(ν1 M1) + 3x1²x2 ln[ν12 (2M1 + M2)/3] + 3x1x2² ln[ν21 (M1 + 2M2)/3] + x2³ ln(ν2 M2)",
        "nu",
        (Scope.ISOTHERM,),
        _three_body,
        components=(2, 3),
    ),
    Model(
        "mcallister-4",
        "McAllister four-body",
        "As the three-body equation, over groups of four: 4x1³x2 (ν1112), 6x1²x2² (ν1122), 4x1x2³ (ν2221)",
        "nu",
        (Scope.ISOTHERM,),
        _four_body,
        components=(2, 2),
    ),
)
