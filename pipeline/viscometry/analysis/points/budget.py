"""The uncertainty budget of each point of a system (GUM, first order). All is relative to the value."""

from math import nan

import numpy as np

from viscometry.lab.schema import (
    Columns,
    Table,
    Text,
    array,
    arrays,
    column,
    groups,
    row_count,
)
from viscometry.numerics.arrays import Array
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


class Contributions(Table):
    """Each is 0 where it does not apply, and NaN where it is not known."""

    c_T: float = column("From the temperature", blank=nan)
    c_p: float = column("From the pressure", blank=nan)
    c_x: float = column("From the composition", blank=nan)
    c_density_nu: float = column("From the density, in ν", blank=nan)
    c_density_eta: float = column("From the density, in η", blank=nan)
    u_missing: Text = column("The inputs left out for want of a value")


class Combined(Table):
    u_nu: float = column("Standard uncertainty of ν as it was measured", blank=nan)
    u_eta: float = column("Standard uncertainty of η as it was measured", blank=nan)
    u_nu_nominal: float = column("Standard uncertainty of ν at the nominal state", blank=nan)
    u_eta_nominal: float = column("Standard uncertainty of η at the nominal state", blank=nan)
    dof_nu: float = column("Effective degrees of freedom, for ν", blank=nan)
    dof_eta: float = column("Effective degrees of freedom, for η", blank=nan)
    k_nu: float = column("Coverage factor for 95 %, for ν", blank=nan)
    k_eta: float = column("Coverage factor for 95 %, for η", blank=nan)


def lines_of(quantity: str) -> dict[str, str]:
    """The name of each line in the budget of "nu" or "eta", and its column."""
    return _LINES | {"density": f"c_density_{quantity}", "disagreement": "c_disagreement"}


def contributions(points: Columns) -> Columns:
    """The lines that need the whole series, from `Points` with their `Slopes`.

    The viscosity is the one at the stated T, p and x, so an error in those counts. One that was reduced elsewhere has
    its stated uncertainty as the whole of it.
    """
    timed, measures, rho, u_rho, equation_rho = arrays(points, "timed", "measures", "rho", "u_rho", "equation_rho")
    found = {}
    for name in "Tpx":
        u, slope = arrays(points, f"u_{name}", f"slope_{name}")
        u = np.fmax(u, array(points, "u_c")) if name == "x" else u  # a point has one or the other
        # An equation that holds T or p itself makes up for part of an error in them.
        in_equation = array(points, f"equation_{name}") if name != "x" else 0.0
        found[f"c_{name}"] = np.where(timed & (u != 0), (slope - in_equation) * u, 0.0)
    found["c_x"][array(points, "slope_x") == 0] = 0.0  # a pure liquid has no error of composition
    found["c_p"][np.isnan(found["c_p"]) & (array(points, "u_p") <= _NEGLIGIBLE_PRESSURE)] = 0.0
    for quantity, sign in (("nu", -1), ("eta", 1)):
        # The other viscosity has one more power of the density than the one that is measured.
        power = equation_rho + np.where(measures == quantity, 0, sign)
        found[f"c_density_{quantity}"] = np.where((power == 0) | np.isnan(rho), 0.0, power * u_rho)

    absent = {name: np.isnan(found[key] if key in found else array(points, key)) for name, key in _LINES.items()}
    absent["density"] = np.isnan(found["c_density_nu"] + found["c_density_eta"]) | array(points, "table_unstated")
    absent["excess volume"] = array(points, "ideal_mixing")
    keys = list(
        zip(array(points, "unstated").tolist(), map(tuple, np.array(list(absent.values())).T.tolist()), strict=True)
    )
    texts = {
        (unstated, gone): "; ".join([*unstated, *(name for name, lacking in zip(absent, gone, strict=True) if lacking)])
        for unstated, gone in set(keys)
    }
    return Contributions.arrays_of(row_count(points), **found, u_missing=[texts[key] for key in keys])


def own_uncertainty(points: Columns, quantity: str) -> Array:
    """Of a point by itself. Whatever else is known, a value typed in without any uncertainty has none."""
    n, stated, value = arrays(points, "n", "c_stated", quantity)
    lines = arrays(points, *_LINES.values(), f"c_density_{quantity}")
    return np.where((np.isnan(stated) & (n < 2)) | np.isnan(value), nan, combine(lines))


def combined(points: Columns) -> Columns:
    n, repeats, calibration, dof_calibration = arrays(points, "n", "c_repeats", "c_calibration", "dof_calibration")
    measures, move, move_rho, disagreement = arrays(points, "measures", "c_move", "c_move_rho", "c_disagreement")
    found: dict[str, Array] = {}
    for quantity in ("nu", "eta"):
        u = own_uncertainty(points, quantity)
        u = np.where((disagreement > 0) & (array(points, quantity) > 0), combine([u, disagreement]), u)
        dof = effective_dof(u, [(repeats, np.maximum(n - 1, 1)), (calibration, dof_calibration)])
        moved = np.hypot(u, np.hypot(move, np.where(measures == quantity, 0.0, move_rho)))
        found |= {f"u_{quantity}": u, f"u_{quantity}_nominal": moved}
        found |= {f"dof_{quantity}": dof, f"k_{quantity}": student_t(dof)}
    return Combined.arrays_of(row_count(points), **found)


def loadings_of(points: Columns) -> Array:
    """Point × shared source of error: each point's signed, relative answer to it."""
    shared, own = arrays(points, "shared", "loadings")
    alike = {shared[rows[0]]: rows for rows in groups(shared)}
    place = {name: i for i, name in enumerate(dict.fromkeys(name for names in alike for name in names))}
    loadings = np.zeros((row_count(points), len(place)))
    for names, rows in alike.items():
        if names:
            loadings[rows[:, None], [place[name] for name in names]] = own[rows].tolist()
    return loadings
