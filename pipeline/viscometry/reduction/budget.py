"""The uncertainty budget of each point of a system (GUM, first order)."""

from math import nan

import numpy as np

from viscometry.lab.frames import Frame, Table, Text, arrays, column
from viscometry.numerics.propagation import combine, effective_dof, student_t

# Below this u(p), about that of a barometer, no liquid's viscosity moves by more than 0.03 %.
_NEGLIGIBLE_PRESSURE = 1e4
# The lines that the two viscosities have in common, and their columns.
_LINES = {
    "repeats": "c_repeats",
    "timer": "c_timer",
    "calibration": "c_calibration",
    "reference liquid": "c_reference",
    "body density": "c_body",
    "temperature": "c_T",
    "pressure": "c_p",
    "composition": "c_x",
    "stated uncertainty": "c_stated",
}


class Budget(Table):
    """Relative to the value. A contribution c_… is 0 where it does not apply, and NaN where it is not known."""

    c_T: float = column("From the temperature", blank=nan)
    c_p: float = column("From the pressure", blank=nan)
    c_x: float = column("From the composition", blank=nan)
    c_density_nu: float = column("From the density, in ν", blank=nan)
    c_density_eta: float = column("From the density, in η", blank=nan)
    u_nu: float = column("Combined standard uncertainty of ν", blank=nan)
    u_eta: float = column("Combined standard uncertainty of η", blank=nan)
    dof_nu: float = column("Its effective degrees of freedom, for ν", blank=nan)
    dof_eta: float = column("Its effective degrees of freedom, for η", blank=nan)
    k_nu: float = column("Coverage factor for 95 %, for ν", blank=nan)
    k_eta: float = column("Coverage factor for 95 %, for η", blank=nan)
    u_missing: Text = column("The inputs left out for want of a value")


def lines_of(quantity: str) -> dict[str, str]:
    """The name of each line in the budget of "nu" or "eta", and its column."""
    return _LINES | {"density": f"c_density_{quantity}"}


def budget(points: Frame) -> Frame:
    """From `Points` with their `Slopes`.

    The viscosity is the one at the stated T, p and x, so an error in those counts. One that was reduced elsewhere has
    its stated uncertainty as the whole of it.
    """
    timed, measures, n, u_p = arrays(points, "timed", "measures", "n", "u_p")
    found = {}
    for name in "Tpx":
        u, slope = arrays(points, f"u_{name}", f"slope_{name}")
        # An equation that holds T or p itself makes up for part of an error in them.
        in_equation = points[f"equation_{name}"].to_numpy() if name != "x" else 0.0
        found[f"c_{name}"] = np.where(timed & (u != 0), (slope - in_equation) * u, 0.0)
    found["c_x"][points["slope_x"].to_numpy() == 0] = 0.0  # a pure liquid has no error of composition
    found["c_p"][np.isnan(found["c_p"]) & (u_p <= _NEGLIGIBLE_PRESSURE)] = 0.0
    lines = {name: found[key] if key in found else points[key].to_numpy() for name, key in _LINES.items()}

    rho, u_rho, equation_rho, dof_calibration = arrays(points, "rho", "u_rho", "equation_rho", "dof_calibration")
    # Whatever else is known, a value typed in without any uncertainty has none.
    unknown = np.isnan(lines["stated uncertainty"]) & (n < 2)
    finite = [(lines["repeats"], np.maximum(n - 1, 1)), (lines["calibration"], dof_calibration)]
    for quantity, sign in (("nu", -1), ("eta", 1)):
        # The other viscosity has one more power of the density than the one that is measured.
        power = equation_rho + np.where(measures == quantity, 0, sign)
        density = found[f"c_density_{quantity}"] = np.where((power == 0) | np.isnan(rho), 0.0, power * u_rho)
        u = np.where(unknown | np.isnan(points[quantity].to_numpy()), nan, combine([*lines.values(), density]))
        dof = effective_dof(u, finite)
        found |= {f"u_{quantity}": u, f"dof_{quantity}": dof, f"k_{quantity}": student_t(dof)}

    absent = {name: np.isnan(line) for name, line in lines.items()}
    absent["density"] = np.isnan(found["c_density_nu"] + found["c_density_eta"])
    absent["excess volume"] = points["ideal_mixing"].to_numpy()
    keys = list(zip(points["unstated"].tolist(), map(tuple, np.array(list(absent.values())).T.tolist()), strict=True))
    texts = {
        (unstated, gone): "; ".join([*unstated, *(name for name, lacking in zip(absent, gone, strict=True) if lacking)])
        for unstated, gone in set(keys)
    }
    return Budget.of(len(points), **found, u_missing=[texts[key] for key in keys])
