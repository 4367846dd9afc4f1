"""Falling body: η = K_a + K_b·(ρ_body − ρ)·t (Zéberg-Mikkelsen et al. 2006, eq 1).

K_c adds the second-order term that the paper mentions for three calibrants. K_b alone is a Hoeppler ball, and
K_b_return its constant for the run back.
"""

from collections.abc import Sequence

import numpy as np

from viscometry.instruments.kind import Constants, Kind, Observation, fit_terms, spans
from viscometry.numerics.arrays import Array


def _terms(names: Sequence[str], o: Observation) -> dict[str, Array]:
    drive = np.where(o.body_density > o.rho, o.body_density - o.rho, np.nan) * o.t * o.gravity_ratio
    back = o.return_share if "K_b_return" in names else 0.0
    terms = {"K_a": np.ones_like(drive), "K_b": drive * (1 - back), "K_b_return": drive * back, "K_c": drive**2}
    return {name: terms[name] for name in names}


def viscosity(constants: Constants, o: Observation) -> Array:
    return np.sum([constants[name] * term for name, term in _terms(list(constants), o).items()], axis=0)


def worked(c: Constants, o: Observation) -> list[str]:
    gravity = f" * {o.gravity_ratio[0]:.7f}" if o.gravity_ratio[0] != 1 else ""
    drive = (o.body_density[0] - o.rho[0]) / 1e3 * o.t[0] * o.gravity_ratio[0]
    lines = [f"D = (rho_body - rho) t = ({o.body_density[0] / 1e3:.7g} - {o.rho[0] / 1e3:.7g}) * {o.t[0]:.8g}{gravity}"]
    lines[0] += f" = {drive:.8g} g s/cm^3"
    K_b = c["K_b"] * 1e6
    if "K_b_return" in c:
        back, forward = o.return_share[0], K_b
        K_b = (1 - back) * forward + back * c["K_b_return"] * 1e6
        lines.append(
            f"K_b, by each direction's share of the time = {1 - back:.6f} * {forward:.8g} + {back:.6f} * "
            f"{c['K_b_return'] * 1e6:.8g} = {K_b:.8g}"
        )
    symbols, numbers = "K_a + K_b D", f"{c.get('K_a', 0) * 1e3:.8g} + {K_b:.8g} * {drive:.8g}"
    if "K_c" in c:
        symbols, numbers = f"{symbols} + K_c D^2", f"{numbers} + {c['K_c'] * 1e9:.8g} * {drive:.8g}^2"
    return [*lines, f"eta = {symbols} = {numbers}"]


def check(names: Sequence[str]) -> None:
    if "K_b" not in names:
        raise ValueError("K_b is missing")


KIND = Kind(
    name="falling-body",
    measures="eta",
    formula="η = K_a + K_b·(ρ_body − ρ)·t",
    units={"K_a": "mPa*s", "K_b": "mPa*cm^3/g", "K_b_return": "mPa*cm^3/g", "K_c": "mPa*cm^6/g^2/s"},
    viscosity=viscosity,
    worked=worked,
    check=check,
    default_fit=lambda o, liquids: ["K_a", "K_b"] if liquids > 1 and spans(o.t) else ["K_b"],
    fit=lambda names, o, eta: fit_terms(_terms(names, o), eta),
    repeatability=0.02,  # the range of six timings with the paper's standard deviation, 0.5 %
    splits_directions=lambda names: "K_b_return" in names,
    fitted_at_each_state=True,
    has_body=True,
    template="""\
# Either type the certificate's constants (K_b alone for a Hoeppler ball) ...
K_b = "NUMBER mPa*cm^3/g"
# u_K_b = "0.5 %"
# K_a = "0.01 mPa*s"
# K_b_return = "0.0766 mPa*cm^3/g"
# ... or delete them and name runs of two reference liquids at each T and p, relative to calibration/:
# runs = ["runs/FB-1/*.csv"]
""",
)
