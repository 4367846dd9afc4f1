"""The uncertainty budget of each point of a system (GUM, first order). All is relative to the value."""

from itertools import chain, compress
from math import nan

import numpy as np

from viscometry.lab.quantities import VISCOSITIES
from viscometry.lab.schema import Columns, Table, Text, arrays, column, row_count
from viscometry.numerics.arrays import Array, nan_to_zero
from viscometry.numerics.uncertainty import Uncertainty, combine, effective_dof, student_t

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
    """The lines of a budget that need the whole system. Each is 0 where it does not apply, and NaN if unknown."""

    c_T: float = column("From the temperature", blank=nan)
    c_p: float = column("From the pressure", blank=nan)
    c_x: float = column("From the composition", blank=nan)
    c_density_nu: float = column("From the density, in ν", blank=nan)
    c_density_eta: float = column("From the density, in η", blank=nan)
    u_missing: Text = column("The inputs left out for want of a value")


class Combined(Table):
    """The sums of the budgets."""

    u_nu: float = column("Standard uncertainty of ν as it was measured", blank=nan)
    u_eta: float = column("Standard uncertainty of η as it was measured", blank=nan)
    u_nu_nominal: float = column("Standard uncertainty of ν at the nominal state", blank=nan)
    u_eta_nominal: float = column("Standard uncertainty of η at the nominal state", blank=nan)
    dof_nu: float = column("Effective degrees of freedom, for ν", blank=nan)
    dof_eta: float = column("Effective degrees of freedom, for η", blank=nan)
    k_nu: float = column("Coverage factor for 95 %, for ν", blank=nan)
    k_eta: float = column("Coverage factor for 95 %, for η", blank=nan)


def lines_of(quantity: str) -> dict[str, str]:
    """Return the name of each line in the budget of "nu" or "eta", and its column."""
    return _LINES | {"density": f"c_density_{quantity}", "disagreement": "c_disagreement"}


def contributions_of(columns: Columns) -> Columns:
    """Return the `Contributions` of `Points` that have their `Slopes`.

    The viscosity is the one at the stated T, p and x, so an error in those counts. One that was reduced elsewhere has
    its stated uncertainty as the whole of it.
    """

    def line(slope: Array, u: Array) -> Array:
        return np.where(columns["timed"] & (u != 0), slope * u, 0.0)

    # An equation that holds T or p itself makes up for part of an error in them.
    lines = {
        "c_T": line(columns["slope_T"] - columns["equation_T"], columns["u_T"]),
        "c_p": line(columns["slope_p"] - columns["equation_p"], columns["u_p"]),
        "c_x": line(columns["slope_x"], np.fmax(columns["u_x"], columns["u_c"])),  # a point has one or the other
    }
    lines["c_x"][columns["slope_x"] == 0] = 0.0  # a pure liquid has no error of composition
    lines["c_p"][np.isnan(lines["c_p"]) & (columns["u_p"] <= _NEGLIGIBLE_PRESSURE)] = 0.0
    for quantity, sign in (("nu", -1), ("eta", 1)):
        # The other viscosity has one more power of the density than the one that is measured.
        power = columns["equation_rho"] + np.where(columns["measures"] == quantity, 0, sign)
        needs_no_density = (power == 0) | np.isnan(columns["rho"])
        lines[f"c_density_{quantity}"] = np.where(needs_no_density, 0.0, power * columns["u_rho"])
    return Contributions.arrays_of(row_count(columns), **lines, u_missing=_missing_inputs(columns | lines))


def _missing_inputs(columns: Columns) -> list[str]:
    """Return, for each point, the names of the inputs that its budget lacks."""
    lacks = {name: np.isnan(columns[key]) for name, key in _LINES.items()}
    lacks["density"] = np.isnan(columns["c_density_nu"] + columns["c_density_eta"]) | columns["table_unstated"]
    lacks["excess volume"] = columns["ideal_mixing"]
    patterns = list(zip(columns["unstated"].tolist(), *(lacking.tolist() for lacking in lacks.values()), strict=True))
    text_of = {}
    for pattern in set(patterns):
        unstated, *is_lacking = pattern
        text_of[pattern] = "; ".join([*unstated, *compress(lacks, is_lacking)])
    return [text_of[pattern] for pattern in patterns]


def repeats_of(columns: Columns) -> Uncertainty:
    """Return the error of each point's mean that its repeated timings show; 0 where it is not known."""
    return Uncertainty.of(nan_to_zero(columns["c_repeats"]), np.maximum(columns["n"] - 1, 1))


def own_uncertainty(columns: Columns, quantity: str) -> Array:
    """Return the uncertainty of each point by itself.

    Whatever else is known, a value typed in without any uncertainty has none.
    """
    is_unknown = (np.isnan(columns["c_stated"]) & (columns["n"] < 2)) | np.isnan(columns[quantity])
    if is_unknown.all():
        return np.full(len(is_unknown), nan)
    return np.where(is_unknown, nan, combine(arrays(columns, *_LINES.values(), f"c_density_{quantity}")))


def combine_budgets(columns: Columns) -> Columns:
    """Return the `Combined` columns of points that have all the lines of their budgets."""
    disagreement = columns["c_disagreement"]
    sums: Columns = {}
    for quantity in VISCOSITIES:
        u = own_uncertainty(columns, quantity)
        if disagreement.any():
            u = np.where((disagreement > 0) & (columns[quantity] > 0), combine([u, disagreement]), u)
        if np.isnan(u).all():
            continue
        repeats = (columns["c_repeats"], np.maximum(columns["n"] - 1, 1))
        dof = effective_dof(u, [repeats, (columns["c_calibration"], columns["dof_calibration"])])
        of_density_move = np.where(columns["measures"] == quantity, 0.0, columns["c_move_rho"])
        sums[f"u_{quantity}"] = u
        sums[f"u_{quantity}_nominal"] = np.hypot(u, np.hypot(columns["c_move"], of_density_move))
        sums[f"dof_{quantity}"] = dof
        sums[f"k_{quantity}"] = student_t(dof)
    return Combined.arrays_of(row_count(columns), **sums)


def loadings_of(columns: Columns) -> Array:
    """Return each point's signed, relative response to each shared source of error: point × source."""
    rows_by_sources: dict[tuple[str, ...], list[int]] = {}
    for row, sources in enumerate(columns["shared"].tolist()):
        if sources:
            rows_by_sources.setdefault(sources, []).append(row)
    place_of = {source: i for i, source in enumerate(dict.fromkeys(chain.from_iterable(rows_by_sources)))}
    loadings = np.zeros((row_count(columns), len(place_of)))
    for sources, rows in rows_by_sources.items():
        loadings[np.ix_(rows, [place_of[source] for source in sources])] = columns["loadings"][rows].tolist()
    return loadings
