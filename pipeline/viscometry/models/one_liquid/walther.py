"""Walther's equation for oils, in the form of ASTM D341 (as quoted by others; the standard itself was not read)."""

import numpy as np

from viscometry.fluids.values import Values
from viscometry.models.model import Linearised, Model, Parameter, Scope, States

NAME = "walther"
LOWEST, HIGHEST = 0.21e-6, 20.0  # m²/s; the equation's range, recalled


def double_logarithm(nu: Values) -> Values:
    """log log Z, with Z = ν + 0.7 + exp(−1.47 − 1.84ν − 0.51ν²) for ν in mm²/s.

    It takes m²/s, and is NaN below the range.

    >>> print(f"{double_logarithm(9.3e-6):.6f}")  # Z = 10
    0.000000
    """
    v = np.where(nu >= LOWEST, nu, np.nan) * 1e6
    return np.log10(np.log10(v + 0.7 + np.exp(-1.47 - 1.84 * v - 0.51 * v**2)))


def viscosity_from(log_log_Z: Values) -> Values:
    """Return ν in m²/s by the standard's way back, which undoes `double_logarithm` only to 0.0002 mm²/s."""
    y = 10 ** (10**log_log_Z) - 0.7
    return 1e-6 * (y - np.exp(-0.7487 - 3.295 * y + 0.6119 * y**2 - 0.3193 * y**3))


def walther(T: Values, A: float, B: float) -> Values:
    """log log Z = A − B·log(T/K). The result is the kinematic viscosity in m²/s.

    An oil with 73.30 mm²/s at 40 °C and 8.86 at 100 °C, worked separately, has 30.083 at 60 °C:

    >>> print(f"{walther(T=333.15, A=9.458393, B=3.680946):.3e}")
    3.008e-05
    """
    return viscosity_from(A - B * np.log10(T))


def build(states: States) -> Linearised:
    terms = {Parameter("A"): np.ones(len(states.T)), Parameter("B"): -np.log10(states.T)}
    return Linearised(terms, double_logarithm, viscosity_from)


MODELS = (
    Model(
        NAME,
        "Walther",
        "log log Z = A − B·log(T/K), where Z = ν + 0.7 + exp(−1.47 − 1.84ν − 0.51ν²) for ν in mm²/s",
        "nu",
        (Scope.COMPOSITION,),
        build,
        components=(1, 20),
        for_oils=True,
    ),
)
