"""Each solution against its solvent blank: the relative viscosity and its errors.

What a solution shares with its blank, such as the tube's constant, cancels. What is the blank's own is common to all
the solutions that are measured against it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from viscometry.analysis.points.budget import loadings_of
from viscometry.fluids import properties
from viscometry.lab.problems import listed
from viscometry.lab.schema import Columns, arrays, groups, row_count
from viscometry.numerics.arrays import Array
from viscometry.numerics.propagation import Uncertainty, combine, effective_dof
from viscometry.reduction.liquids.same_liquid import is_same_solvent, solvent_index
from viscometry.reduction.liquids.samples import Compounds

_OWN_ERRORS = ("c_repeats", "c_timer", "c_T", "c_p", "c_stated", "c_move", "c_disagreement")
_NO_ROWS = np.array([], dtype=int)


@dataclass(frozen=True)
class Blank:
    """The solvent at one state. Its errors are relative, and NaN where they are not known."""

    rows: Array  # of the points that it is the mean of; none for reference data
    source: str
    value: dict[str, float]  # of "eta", "nu" and "rho"
    u: dict[str, float]  # of those, without the errors that it shares with other points
    dof: dict[str, float]
    loadings: Array


@dataclass(frozen=True)
class Ratios:
    """Arrays run over the points of a system. Errors are relative, and NaN where they are not known."""

    value: Array  # NaN where there is none
    quantity: Array  # "eta" or "nu": which viscosities were divided
    blank: Array  # its place among the blanks, or −1
    blanks: list[Blank]
    u_own: Array
    dof_own: Array
    u_blank: Array
    dof_blank: Array
    loadings: Array  # point × shared source of error: what is left of it in the ratio

    def blank_rows(self, rows: Array) -> Array:
        """The points that some points were divided by."""
        used = sorted(set(self.blank[rows].tolist()) - {-1}) if self.blanks else ()
        return np.concatenate([_NO_ROWS, *(self.blanks[i].rows for i in used)])

    @cached_property
    def u(self) -> Array:
        total = combine([self.u_own, self.u_blank, np.sqrt((self.loadings**2).sum(axis=1))])
        return np.where(np.isnan(self.u_own) & np.isnan(self.u_blank), np.nan, total)

    @cached_property
    def dof(self) -> Array:
        return effective_dof(self.u, [(self.u_own, self.dof_own), (self.u_blank, self.dof_blank)])


@dataclass(frozen=True)
class _Measured:
    """The points at their nominal states. One from a tube with no constant has its time in the place of ν."""

    value: dict[str, Array]
    u: dict[str, Array]
    dof: dict[str, Array]
    loadings: Array
    tube: Array  # the instrument of such a point, which alone can give its blank; else empty


def _measured(points: Columns) -> _Measured:
    nu, eta, rho, time, move = arrays(points, "nu_nominal", "eta_nominal", "rho_nominal", "tube_time", "move")
    relative = time > 0
    nu = np.where(relative, time * np.exp(move), nu)
    own, (n, repeats, timer, stated) = arrays(points, *_OWN_ERRORS), arrays(points, "n", *_OWN_ERRORS[:2], "c_stated")
    known = (n > 1) | (timer > 0) | (stated > 0)
    u = {q: np.where(known, np.nan_to_num(combine([*own, points[f"c_density_{q}"]])), np.nan) for q in ("eta", "nu")}
    return _Measured(
        value={"eta": np.where(relative, nu * rho, eta), "nu": nu, "rho": rho},
        u=u | {"rho": points["u_rho"]},
        dof={
            q: np.nan_to_num(effective_dof(u[q], [(repeats, np.maximum(n - 1, 1))]), nan=np.inf, posinf=np.inf)
            for q in u
        },
        loadings=loadings_of(points) * ~relative[:, None],  # a time owes nothing to the reference run
        tube=np.where(relative, points["instrument"], ""),
    )


def no_ratios(size: int) -> Ratios:
    unknown, nothing = np.full(size, np.nan), np.full(size, "", dtype=object)
    return Ratios(unknown, nothing, np.full(size, -1), [], unknown, unknown, unknown, unknown, np.zeros((size, 0)))


@np.errstate(all="ignore")
def ratios_of(points: Columns, compounds: Compounds, x: Array, solvent_x: Array, isotherm: Array) -> Ratios:
    """For the `SeriesPoints` of one system."""
    measured, size = _measured(points), row_count(points)
    wanted = points["own"] & (points["concentration"] > 0)
    solvent, polymer = solvent_index(solvent_x), points["polymer"]
    blanks: dict[object, Blank] = {}
    index = np.full(size, -1)
    labels = {name: points[name] for name in ("instrument", "file", "sheet", "date", "sample", "own")}
    for rows in groups(isotherm, solvent, *labels.values(), measured.tube, among=wanted):
        row = rows[0]
        alike = (isotherm == isotherm[row]) & (measured.tube == measured.tube[row]) & is_same_solvent(x, solvent_x[row])
        chosen = _nearest(np.flatnonzero(alike), row, labels)
        key = tuple(chosen.tolist()) or (isotherm[row], solvent[row], "reference")
        if len(chosen):
            blanks[key] = _from_points(points, measured, chosen)
        elif (
            measured.tube[row] or polymer[row] or not (known := _reference(points, compounds, solvent_x, row, measured))
        ):
            continue
        else:
            blanks[key] = known
        index[rows] = list(blanks).index(key)
    quantity = np.where(index >= 0, "eta", "").astype(object)
    for rows in groups(isotherm, solvent, among=(index >= 0) & polymer):
        # In dilute polymer solutions the ratio of the times stands for that of the viscosities (ASTM D2857).
        dynamic = (measured.value["eta"][rows] * [list(blanks.values())[i].value["eta"] for i in index[rows]]) > 0
        quantity[rows] = "eta" if dynamic.all() or np.isnan(measured.value["nu"][rows]).all() else "nu"
    return _divided(measured, list(blanks.values()), index, quantity, points["concentration"] == 0)


def _nearest(rows: Array, row: int, labels: dict[str, Array]) -> Array:
    """Those on the same instrument, then of the same file, day and sample, and of these the nearest in time."""
    for column in labels.values():
        rows = rows[same] if (same := column[rows] == column[row]).any() else rows
    dates = labels["date"][[row, *rows]]
    if dates[0] and dates[1:].any():
        days = np.abs(np.diff(np.array([[dates[0], each or "0001"] for each in dates[1:]], "datetime64[D]")))[:, 0]
        rows = rows[days == days.min()]
    return rows


def _from_points(points: Columns, measured: _Measured, rows: Array) -> Blank:
    file, line = (each[rows] for each in arrays(points, "file", "line"))
    value, u, dof = {}, {}, {}
    for name, values in measured.value.items():
        known = rows[values[rows] > 0] if (values[rows] > 0).any() else rows
        value[name] = float(values[known].mean())
        point_dof = measured.dof[name][known] if name in measured.dof else np.inf
        of_mean = Uncertainty.of(measured.u[name][known] / len(known), point_dof).sum()
        u[name], dof[name] = float(of_mean.u), float(of_mean.dof)
    source = listed(map("{}:{}".format, file, line), 3)
    return Blank(rows, source, value, u, dof, measured.loadings[rows].mean(axis=0))


def _reference(points: Columns, compounds: Compounds, solvent_x: Array, row: int, measured: _Measured) -> Blank | None:
    """Only a value that states its uncertainty will do, as that of water does."""
    if solvent_x[row].max() < 1:
        return None
    solvent, (T, p) = (
        compounds[solvent_x[row].argmax()],
        (each[[row]] for each in arrays(points, "T_nominal", "p_nominal")),
    )
    found = {name: properties.viscosity(solvent, name, T, p) for name in ("eta", "nu")}
    if not found["eta"].u[0] > 0:
        return None
    found["rho"] = properties.density(solvent, T, p)
    value, u = ({name: float(getattr(each, of)[0]) for name, each in found.items()} for of in ("value", "u"))
    source = f"reference data ({found['eta'].source[0]})"
    return Blank(_NO_ROWS, source, value, u, dict.fromkeys(found, np.inf), 0 * measured.loadings[row])


def _divided(measured: _Measured, blanks: list[Blank], index: Array, quantity: Array, is_solvent: Array) -> Ratios:
    value, u_own, dof_own, u_blank, dof_blank = np.full((5, len(index)), np.nan)
    loadings = np.zeros(measured.loadings.shape)
    for rows in groups(index, quantity, among=index >= 0):
        blank, name = blanks[index[rows[0]]], quantity[rows[0]]
        value[rows] = measured.value[name][rows] / blank.value[name]
        u_own[rows], dof_own[rows] = measured.u[name][rows], measured.dof[name][rows]
        u_blank[rows], dof_blank[rows] = blank.u[name], blank.dof[name]
        loadings[rows] = measured.loadings[rows] - blank.loadings
        own = blank.rows[is_solvent[blank.rows]]
        value[own] = measured.value[name][own] / blank.value[name] if len(blank.rows) > 1 else 1.0
    return Ratios(value, quantity, index, blanks, u_own, dof_own, u_blank, dof_blank, loadings)
