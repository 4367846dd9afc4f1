"""Physical constants (SI 2019) and the package's data files."""

import tomllib
from functools import cache
from importlib import resources
from typing import Any

R = 8.314462618  # J/(mol K)
N_A = 6.02214076e23  # 1/mol
ATMOSPHERE = 101325.0  # Pa
# Up to here a liquid's properties are those at saturation, within about 0.1 % in density.
LOW_PRESSURE = 1.0e6  # Pa
# K, Pa: how far past its last state a calibration, a table or an equation still holds. Our choice: five standard
# deviations of the scatter with which labs log a state, 0.1 K and 0.3 MPa, and short of a step of 1 K or 2 MPa.
T_MARGIN, P_MARGIN = 0.5, 1.5e6


@cache
def data(name: str) -> dict[str, Any]:
    """Return the content of one of the package's TOML files, by its name without the ending."""
    return tomllib.loads((resources.files("viscometry.fluids") / "data" / f"{name}.toml").read_text("utf-8"))
