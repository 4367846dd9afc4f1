"""Jouyban–Acree and the surface in temperature and pressure

None of the five papers uses these. "Expected" is a recomputation by a separate script of this project, on Table 1 of
Zéberg-Mikkelsen et al. (2006).
"""

import numpy as np

from scripts.labs import fit_of
from scripts.validation import inputs
from scripts.validation.row import PIN, near

_SURFACES = {  # x1: A, B, D, E0, E1, AAD; α
    "heptane": (0, [-4.2088, 972.93, 1.370, 122.1, 0.041, 0.41], 11.2),
    "ethanol": (1, [-5.5875, 1688.88, 0.885, 130.2, -0.187, 0.71], 6.8),
}


def rows():
    analysis = inputs.zeberg()
    fit = fit_of(analysis, "jouyban-acree")
    at = fit.fixed.p.argmin()
    ours = [*fit.printed.values[at], fit.statistics.aad_pct[at], fit.statistics.n[at]]
    expected = [-275.85, -14.17, -59.09, 0.48, 21]
    yield near(PIN, "Jouyban–Acree at 0.1 MPa: J0, J1, J2, AAD, points", expected, ours, 0.005, digits=5)

    fit, series = fit_of(analysis, "tait-andrade"), analysis.points
    [coefficients] = (each.outcomes for each in analysis.derived if each.name.startswith("Pressure"))
    last_digit = np.array([1e-4, 0.01, 1e-3, 0.1, 1e-3, 0.01]) / 2
    for name, (x1, expected, alpha) in _SURFACES.items():
        [at] = np.flatnonzero(fit.fixed.x[:, 0] == x1)
        ours = [*fit.printed.values[at], fit.statistics.aad_pct[at]]
        yield near(PIN, f"Tait–Andrade, {name}: A, B, D, E0, E1, AAD", expected, ours, last_digit, digits=6)
        on_surface = (c for c in coefficients if c.values[0].method == "tait-andrade")
        [found] = (c for c in on_surface if (series.x[c.rows[0], 0], series.T[c.rows[0]]) == (x1, 293.15))
        yield near(PIN, f"α of {name} at 293.15 K, in 1/GPa", alpha, 1e9 * found.values[0].value, 0.05)
