"""The PRμ model (Wang, Wang & Fan 2007, eqs 6 to 16). It works in bar and in 1e-7 Pa s, as the paper does.

Misprints: μ² in eq 6 is η², and Tc in eq 8 is T'c.
"""

import numpy as np

from viscometry.fluids.cubic import extreme_roots
from viscometry.models.model import LogLinear, Model, Scope, States
from viscometry.numerics.arrays import Array, mole_average

_CONSTANTS = {f"pr_mu_{name}": "Pa*s" if name[0] == "e" else "" for name in ("e1", "e2", "e3", "m", "n", "delta")}


def viscosity(s: States, liquid: bool = True) -> tuple[Array, Array]:
    """η^PR, the root of the cubic, and the corrected η, both in Pa s."""
    e1, e2, e3, m, n, delta = (s.constants(name) for name in _CONSTANTS)
    Tc, Pc, P = s.constants("Tc"), s.constants("pc") / 1e5, s.p[:, None] / 1e5
    eta_c = 7.7 * Tc ** (-1 / 6) * np.sqrt(s.M * 1e3) * Pc ** (2 / 3)
    Td, Pr = delta * Tc, P / Pc
    rc = (Tc - Td) * eta_c / (0.3074 * Pc)
    a, b = 0.45724 * rc**2 * Pc**2 / (Tc - Td), 0.0778 * rc * Pc / (Tc - Td)
    beta = m * (1 - 1 / Pr) + n / Pr * (1 / (Pr + 0.25) - 0.8) + 1 / Pr

    def root(a: Array, b: Array, rc: Array, Td: Array, beta: Array) -> Array:
        T = np.where(s.T[:, None] > Td, s.T[:, None] - Td, np.nan)
        RP = beta * rc * P / T
        return extreme_roots(b - RP, a / T - 2 * RP * b - 3 * b**2, b**3 + RP * b**2 - a * b / T)[liquid]

    # Each compound's correction is taken at its own root; at the mixture's, Table 2 is missed by up to 11 points.
    eta_r = root(a, b, rc, Td, beta) / eta_c
    c = 1e7 * (e1 * np.log(eta_r) + e2 * (eta_r - 1) + e3 * (1 / eta_r - 1)) - 0.5 * (eta_r**2 - 1)
    c0 = 6.714 * (Pr - 1) - 127.8 * (1 / (Pr + 1) - 0.5)
    mixture = root(*(mole_average(s.x, z)[:, None] for z in (a, b, rc, Td, beta)))[:, 0]
    return 1e-7 * mixture, 1e-7 * (mixture + mole_average(s.x, c0 + c))


MODELS = (
    Model(
        "pr-mu",
        "T′ = R′p/(η − b) − a/(η² + 2ηb − b²), with the corrections c0 and c",
        "eta",
        (Scope.SURFACE,),
        lambda s: LogLinear(np.log(viscosity(s)[1])),
        components=(1, 20),
        predicts_pure_liquids=True,
        constants=_CONSTANTS,
    ),
)
