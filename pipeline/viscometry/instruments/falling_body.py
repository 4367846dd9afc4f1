"""Falling-body viscometers. K_b alone is a Hoeppler ball, and K_b_return its constant for the run back."""

from collections.abc import Sequence

import numpy as np

from viscometry.fluids.values import Values
from viscometry.instruments.kind import Constants, Kind, Observation, gravity_factor_text, linear_method, spans
from viscometry.numerics.arrays import Array


def dynamic_viscosity(t: Values, rho: Values, rho_body: Values, K_a: float, K_b: Values, K_c: float = 0.0) -> Values:
    """η = K_a + K_b·(ρ_body − ρ)·t (Zéberg-Mikkelsen et al. 2006, eq 1). NaN if the body floats.

    K_c adds the second-order term that the paper mentions for three calibrants.

    The example in Haake's manual, 5.60 mPa s, with K_b = 0.09 mPa cm³/g:

    >>> print(f"{dynamic_viscosity(t=61.0, rho=1180.0, rho_body=2200.0, K_a=0.0, K_b=0.09e-6):.2e}")
    5.60e-03
    """
    D = np.where(rho_body > rho, rho_body - rho, np.nan) * t
    return K_a + K_b * D + K_c * D**2


def viscosity(constants: Constants, observed: Observation) -> Array:
    """Return the dynamic viscosity of each point."""
    K_a = constants.get("K_a", 0.0)
    K_b: Values = constants["K_b"]
    K_c = constants.get("K_c", 0.0)
    if "K_b_return" in constants:
        K_b = (1 - observed.return_share) * K_b + observed.return_share * constants["K_b_return"]
    return np.asarray(
        dynamic_viscosity(observed.t * observed.gravity_ratio, observed.rho, observed.body_density, K_a, K_b, K_c)
    )


def worked(constants: Constants, observed: Observation) -> list[str]:
    """Return the equation with the first point's numbers, in mPa, g, cm and s."""
    t = observed.t[0]
    rho = observed.rho[0]
    rho_body = observed.body_density[0]
    D = (rho_body - rho) / 1e3 * t * observed.gravity_ratio[0]
    lines = [
        f"D = (rho_body - rho) t = ({rho_body / 1e3:.7g} - {rho / 1e3:.7g}) * {t:.8g}{gravity_factor_text(observed)}"
        f" = {D:.8g} g s/cm^3"
    ]
    K_b = constants["K_b"] * 1e6
    if "K_b_return" in constants:
        share = observed.return_share[0]
        K_b_forward = K_b
        K_b = (1 - share) * K_b_forward + share * constants["K_b_return"] * 1e6
        lines.append(
            f"K_b, by each direction's share of the time = {1 - share:.6f} * {K_b_forward:.8g} + {share:.6f} * "
            f"{constants['K_b_return'] * 1e6:.8g} = {K_b:.8g}"
        )
    symbols = "K_a + K_b D"
    numbers = f"{constants.get('K_a', 0) * 1e3:.8g} + {K_b:.8g} * {D:.8g}"
    if "K_c" in constants:
        symbols += " + K_c D^2"
        numbers += f" + {constants['K_c'] * 1e9:.8g} * {D:.8g}^2"
    return [*lines, f"eta = {symbols} = {numbers}"]


def check(names: Sequence[str]) -> None:
    """Raise ValueError unless these constants make an equation."""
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
    default_fit=lambda observed, liquids: ["K_a", "K_b"] if liquids > 1 and spans(observed.t) else ["K_b"],
    methods={"joint": linear_method(viscosity)},
    repeatability=0.02,  # the range of six timings with the paper's standard deviation, 0.5 %
    splits_directions=lambda names: "K_b_return" in names,
    fitted_at_each_state=True,
    has_body=True,
    tilts=True,
    template="""\
# angle = "80 deg"           # from the horizontal; if you tilt the tube, give each angle an entry
# Either type the certificate's constants (K_b alone for a Hoeppler ball) ...
K_b = "NUMBER mPa*cm^3/g"
# u_K_b = "0.5 %"
# K_a = "0.01 mPa*s"
# K_b_return = "0.0766 mPa*cm^3/g"
# ... or delete them and name runs of two reference liquids at each T and p, relative to calibration/:
# runs = ["runs/FB-1/*.csv"]
""",
)
