"""Capillary viscometers (Ubbelohde, Ostwald).

The kinetic-energy correction is k2/t, E/t² or a maker's table of Hagenbach seconds. They are not interchangeable.
"""

from collections.abc import Sequence

import numpy as np

from viscometry.fluids.values import Values
from viscometry.instruments.kind import (
    Constants,
    Kind,
    Observation,
    family,
    gravity_factor_text,
    linear_method,
    members,
    spans,
)
from viscometry.numerics.arrays import Array

_CORRECTIONS = ("k2", "E", "hagenbach")


def kinematic_viscosity(t: Values, k1: Values, k2: float = 0.0, E: float = 0.0) -> Values:
    """ν = k1·t − k2/t (Wang, Wang & Fan 2007, eq 1; Rani, Maken & Park 2019, eq 1), or with E/t² for k2/t.

    The constants of Rani et al. at 298.15 K. In mm²/s, 0.65284 − 0.01288 = 0.63996:

    >>> print(f"{kinematic_viscosity(t=200.0, k1=3.2642e-9, k2=2.5755e-6):.4e}")
    6.3996e-07
    """
    return k1 * t - k2 / t - E / t**2


def hagenbach_seconds(constants: Constants, t: Array) -> Array:
    """Return the table's correction, interpolated against 1/t², which is how it falls."""
    table = sorted((float(time) ** -2, seconds) for time, seconds in members(constants, "hagenbach").items())
    if not table:
        return np.zeros_like(t)
    inverse_squares, seconds = np.array([(0.0, 0.0), *table]).T
    is_shorter_than_table = t**-2 > inverse_squares[-1]
    extrapolated = seconds[-1] * t**-2 / inverse_squares[-1]
    return np.where(is_shorter_than_table, extrapolated, np.interp(t**-2, inverse_squares, seconds))


def viscosity(constants: Constants, observed: Observation) -> Array:
    """Return the kinematic viscosity of each point."""
    t = observed.t - hagenbach_seconds(constants, observed.t)
    k1 = constants["k1"] * observed.gravity_ratio
    return np.asarray(kinematic_viscosity(t, k1, k2=constants.get("k2", 0.0), E=constants.get("E", 0.0)))


def worked(constants: Constants, observed: Observation) -> list[str]:
    """Return the equation with the first point's numbers, in mm and s."""
    t = observed.t[0]
    k1 = f"{constants['k1'] * 1e6:.8g}{gravity_factor_text(observed)}"
    if "k2" in constants:
        return [f"nu = k1 t - k2/t = {k1} * {t:.8g} - {constants['k2'] * 1e6:.8g}/{t:.8g}"]
    if "E" in constants:
        return [f"nu = k1 t - E/t^2 = {k1} * {t:.8g} - {constants['E'] * 1e6:.8g}/{t:.8g}^2"]
    if members(constants, "hagenbach"):
        seconds = hagenbach_seconds(constants, observed.t)[0]
        return [f"nu = k1 (t - Hagenbach seconds) = {k1} * ({t:.8g} - {seconds:.4g})"]
    return [f"nu = k1 t = {k1} * {t:.8g}"]


def check(names: Sequence[str]) -> None:
    """Raise ValueError unless these constants make an equation."""
    if "k1" not in names:
        raise ValueError("k1 is missing")
    if len({family(name) for name in names} & set(_CORRECTIONS)) > 1:
        raise ValueError("k2, E and hagenbach are three forms of one correction; give only one")
    times = list(members(dict.fromkeys(names, 0.0), "hagenbach"))
    if "hagenbach" in names or "0" in times:
        raise ValueError('hagenbach is a list of pairs, such as [["30 s", "0.32 s"], ["40 s", "0.18 s"]]')


def _time_range(constants: Constants) -> tuple[float, float] | None:
    """Return the flow times that the Hagenbach table covers, if there is one."""
    times = [float(time) for time in members(constants, "hagenbach")]
    return (min(times), np.inf) if times else None


KIND = Kind(
    name="capillary",
    measures="nu",
    formula="ν = k1·t − k2/t",
    units={"k1": "mm^2/s^2", "k2": "mm^2", "E": "mm^2*s", "hagenbach": "s"},
    bare_numbers=("hagenbach",),
    never_fitted=("hagenbach",),
    table_keys={"hagenbach": "s"},
    viscosity=viscosity,
    worked=worked,
    check=check,
    default_fit=lambda observed, liquids: ["k1", "k2"] if spans(observed.t) else ["k1"],
    methods={"joint": linear_method(viscosity)},
    repeatability=0.005,  # ISO 3104 has 0.2 to 0.37 % for two timings of base oils, and no class for solvents
    corrections=_CORRECTIONS,
    shortest_time=200.0,  # ASTM D445
    time_range=_time_range,
    template="""\
# Either type the certificate's constants ...
k1 = "NUMBER mm^2/s^2"
# u_k1 = "0.2 % (k=2)"
# k2 = "2.5 mm^2"            # or E = "40 mm^2*s", or hagenbach = [["30 s", "0.32 s"], ["40 s", "0.18 s"]]
# ... or delete them and name runs of water or other reference liquids, relative to calibration/:
# runs = ["runs/UB-1/*.csv"]
# A tube with no constant has no [[calibration]], and the line  relative = true  at the top of its file.
""",
)
