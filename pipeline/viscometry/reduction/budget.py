"""The uncertainty budget of each point of a system (GUM, first order)."""

from dataclasses import dataclass

import numpy as np

from viscometry.numerics.arrays import Array
from viscometry.numerics.propagation import combine, effective_dof, student_t
from viscometry.numerics.table import Table, objects
from viscometry.reduction.samples import Compounds
from viscometry.reduction.sensitivity import composition_slope, state_slope

# Below this u(p), about that of a barometer, no liquid's viscosity moves by more than 0.03 %.
_NEGLIGIBLE_PRESSURE = 1e4


@dataclass(frozen=True)
class Budget:
    """Standard uncertainties relative to the value. A line is 0 where it does not apply, NaN where it is not known."""

    lines: dict[str, Array]  # those that nu and eta have in common
    density: dict[str, Array]  # by quantity
    u: dict[str, Array]
    dof: dict[str, Array]
    k: dict[str, Array]  # coverage factor for 95 %
    missing: Array  # text: the inputs left out for want of a value

    def of(self, quantity: str) -> dict[str, Array]:
        return self.lines | {"density": self.density[quantity]}


def budget(points: Table, compounds: Compounds, x: Array, T: Array, p: Array) -> Budget:
    """T and p are levels. The viscosity is the one at the stated T, p and x, so an error in those counts."""
    mixed = x.max(axis=1) < 1
    state = {name: np.where(points[f"u_{name}"] == 0, 0.0, np.nan) for name in "Tpx"}
    state["x"][~mixed] = 0.0
    for quantity in sorted(set(points["measures"])):
        y, own = points[quantity], points["measures"] == quantity
        for name in "Tp":
            if (rows := own & (points[f"u_{name}"] > 0)).any():
                slope = state_slope(compounds, quantity, name, x, T, p, y, rows) - points[f"equation_{name}"]
                state[name][rows] = (slope * points[f"u_{name}"])[rows]
        if (rows := own & mixed & (points["u_x"] > 0)).any():
            state["x"][rows] = (composition_slope(compounds, quantity, x, T, p, y, rows) * points["u_x"])[rows]
    state["p"][np.isnan(state["p"]) & (points["u_p"] <= _NEGLIGIBLE_PRESSURE)] = 0.0

    lines = {
        "repeats": points["c_repeats"],
        "timer": points["c_timer"],
        "calibration": points["c_calibration"],
        "reference liquid": points["c_reference"],
        "body density": points["c_body"],
        "temperature": state["T"],
        "pressure": state["p"],
        "composition": state["x"],
        "stated uncertainty": points["c_stated"],
    }
    # The other viscosity has one more power of the density than the one that is measured.
    power = {q: points["equation_rho"] + (points["measures"] != q) * sign for q, sign in (("nu", -1), ("eta", 1))}
    density = {q: np.where((n == 0) | np.isnan(points["rho"]), 0.0, n * points["u_rho"]) for q, n in power.items()}
    # Whatever else is known, a value typed in without any uncertainty has none.
    unknown = np.isnan(points["c_stated"]) & (points["n"] < 2)
    u = {q: np.where(unknown | np.isnan(points[q]), np.nan, combine([*lines.values(), density[q]])) for q in power}
    finite = [
        (points["c_repeats"], np.maximum(points["n"] - 1, 1)),
        (points["c_calibration"], points["dof_calibration"]),
    ]
    dof = {quantity: effective_dof(u[quantity], finite) for quantity in u}

    absent = {name: np.isnan(line) for name, line in lines.items()}
    absent |= {"density": np.isnan(density["nu"] + density["eta"]), "excess volume": points["ideal_mixing"]}
    keys = list(zip(points["unstated"], *(column.tolist() for column in absent.values()), strict=True))
    texts = {
        key: "; ".join([*key[0], *(name for name, gone in zip(absent, key[1:], strict=True) if gone)])
        for key in set(keys)
    }
    return Budget(lines, density, u, dof, {q: student_t(dof[q]) for q in dof}, objects(texts[key] for key in keys))
