"""Each solution against its solvent blank: the relative viscosity and its errors.

What a solution shares with its blank, such as the tube's constant, cancels. What is the blank's own is common to all
the solutions that are measured against it.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from viscometry.analysis.points.budget import loadings_of, repeats_of
from viscometry.fluids import properties
from viscometry.lab.problems import listed
from viscometry.lab.quantities import VISCOSITIES
from viscometry.lab.schema import Columns, arrays, groups
from viscometry.numerics.arrays import Array, nan_to_zero
from viscometry.numerics.uncertainty import Uncertainty, combine, effective_dof
from viscometry.reduction.liquids.same_liquid import is_same_solvent, solvent_index
from viscometry.reduction.liquids.samples import Compounds

_OWN_ERRORS = ("c_repeats", "c_timer", "c_T", "c_p", "c_stated", "c_move", "c_disagreement")
# What a blank should have in common with its solution, the most important first.
_PREFERENCES = ("instrument", "file", "sheet", "date", "sample", "own")
_NO_ROWS = np.array([], dtype=int)
_UNDATED = "0001"  # a year that is far from any run


@dataclass(frozen=True)
class Blank:
    """The solvent at one state. Its errors are relative, and NaN where they are not known."""

    rows: Array  # of the points that it is the mean of; none for reference data
    source: str
    value: dict[str, float]  # of "eta", "nu" and "rho"
    u: dict[str, float]  # of those, without the errors that it shares with other points
    dof: dict[str, float]
    loadings: Array  # its signed response to each shared source of error


@dataclass(frozen=True)
class Ratios:
    """The relative viscosity of each point of a system. Errors are relative, and NaN where they are not known."""

    value: Array  # NaN where there is none
    quantity: Array  # "eta" or "nu": which viscosities were divided
    blank: Array  # its place among the blanks, or −1
    blanks: list[Blank]
    u_own: Array  # from the solution's viscosity, without the shared errors
    dof_own: Array  # the degrees of freedom of `u_own`
    u_blank: Array  # from the blank's viscosity, without the shared errors
    dof_blank: Array  # the degrees of freedom of `u_blank`
    loadings: Array  # point × shared source of error: what is left of it in the ratio

    def blank_rows(self, rows: Array) -> Array:
        """Return the points that some points were divided by."""
        if not self.blanks:
            return _NO_ROWS
        used = sorted(set(self.blank[rows].tolist()) - {-1})
        return np.concatenate([_NO_ROWS, *(self.blanks[i].rows for i in used)])

    @cached_property
    def u(self) -> Array:
        """The combined standard uncertainty of each ratio."""
        total = combine([self.u_own, self.u_blank, np.sqrt((self.loadings**2).sum(axis=1))])
        return np.where(np.isnan(self.u_own) & np.isnan(self.u_blank), np.nan, total)

    @cached_property
    def dof(self) -> Array:
        """The effective degrees of freedom of `u`."""
        return effective_dof(self.u, [(self.u_own, self.dof_own), (self.u_blank, self.dof_blank)])


@dataclass(frozen=True)
class _Measured:
    """The points at their nominal states. One from a tube with no constant has its time in the place of ν."""

    value: dict[str, Array]
    u: dict[str, Array]
    dof: dict[str, Array]
    loadings: Array  # point × shared source of error: the signed, relative response
    tube: Array  # the instrument of such a point, which alone can give its blank; else empty


@dataclass(frozen=True)
class _Candidates:
    """Points that could be a blank. They are sorted by a column only once, however many solutions ask."""

    columns: Columns
    rows: Array  # among the system's points
    _sorted_by: dict[str, dict[object, "_Candidates"]] = field(default_factory=dict)

    def like(self, row: int, name: str) -> "_Candidates":
        """Return the candidates that have the same value as point `row` in column `name`, or all if none has."""
        column = self.columns[name]
        if name not in self._sorted_by:
            alike = groups(column, among=self.rows)
            self._sorted_by[name] = {column[rows[0]]: _Candidates(self.columns, rows) for rows in alike}
        return self._sorted_by[name].get(column[row], self)

    @cached_property
    def days(self) -> Array:
        return np.array([date or _UNDATED for date in self.columns["date"][self.rows]], "datetime64[D]")

    def nearest(self, row: int) -> Array:
        """Return the rows of the best blanks for the solution at `row`.

        The candidates are narrowed to those that match the solution in each column of `_PREFERENCES` in turn, skipping
        a step that would leave none. Of the rest, those nearest in date are returned.
        """
        candidates = self
        for name in _PREFERENCES:
            if len(candidates.rows) < 2:
                return candidates.rows
            candidates = candidates.like(row, name)
        if not (date := self.columns["date"][row]):
            return candidates.rows
        distance = np.abs(candidates.days - np.datetime64(date, "D"))
        return candidates.rows[distance == distance.min()]


def no_ratios(size: int) -> Ratios:
    """Return the ratios of a system that has no solutions."""
    unknown = np.full(size, np.nan)
    no_quantity = np.full(size, "", dtype=object)
    return Ratios(unknown, no_quantity, np.full(size, -1), [], unknown, unknown, unknown, unknown, np.zeros((size, 0)))


@np.errstate(all="ignore")
def ratios_of(columns: Columns, compounds: Compounds, x: Array, solvent_x: Array, isotherm: Array) -> Ratios:
    """Return the ratios of the `PreparedPoints` of one system."""
    measured, solvent = _measured(columns), solvent_index(solvent_x)
    blanks, blank_index = _find_blanks(columns, compounds, x, solvent_x, isotherm, solvent, measured)
    quantity = np.where(blank_index >= 0, "eta", "").astype(object)
    blank_eta = np.array([blank.value["eta"] for blank in blanks])
    for rows in groups(isotherm, solvent, among=(blank_index >= 0) & columns["polymer"]):
        # In dilute polymer solutions the ratio of the times stands for that of the viscosities (ASTM D2857).
        all_dynamic = (measured.value["eta"][rows] * blank_eta[blank_index[rows]] > 0).all()
        if not all_dynamic and not np.isnan(measured.value["nu"][rows]).all():
            quantity[rows] = "nu"
    return _divide(measured, blanks, blank_index, quantity, is_solvent=columns["concentration"] == 0)


def _measured(columns: Columns) -> _Measured:
    nu, eta, rho, time, move = arrays(columns, "nu_nominal", "eta_nominal", "rho_nominal", "tube_time", "move")
    only_time = time > 0
    nu = np.where(only_time, time * np.exp(move), nu)
    has_uncertainty = (columns["n"] > 1) | (columns["c_timer"] > 0) | (columns["c_stated"] > 0)
    u, dof = {"rho": columns["u_rho"]}, {}
    for quantity in VISCOSITIES:
        total = nan_to_zero(combine(arrays(columns, *_OWN_ERRORS, f"c_density_{quantity}")))
        u[quantity] = np.where(has_uncertainty, total, np.nan)
        dof[quantity] = repeats_of(columns).with_variance(u[quantity] ** 2).dof
    return _Measured(
        value={"eta": np.where(only_time, nu * rho, eta), "nu": nu, "rho": rho},
        u=u,
        dof=dof,
        loadings=np.where(only_time[:, None], 0.0, loadings_of(columns)),  # a time owes nothing to the reference run
        tube=np.where(only_time, columns["instrument"], ""),
    )


def _find_blanks(
    columns: Columns,
    compounds: Compounds,
    x: Array,
    solvent_x: Array,
    isotherm: Array,
    solvent: Array,
    measured: _Measured,
) -> tuple[list[Blank], Array]:
    """Return the blanks, and for each point the place of its blank among them, or −1."""
    blanks: list[Blank] = []
    place_of: dict[tuple[object, ...], int] = {}  # by the blank's rows; for reference data, by its state and solvent
    candidates: dict[tuple[object, ...], _Candidates] = {}
    blank_index = np.full(len(x), -1)
    solutions = columns["own"] & (columns["concentration"] > 0)
    for rows in groups(isotherm, solvent, *arrays(columns, *_PREFERENCES), measured.tube, among=solutions):
        row = rows[0]
        sought = (isotherm[row], measured.tube[row], *solvent_x[row])
        if sought not in candidates:
            comparable = (isotherm == isotherm[row]) & (measured.tube == measured.tube[row])
            candidates[sought] = _Candidates(columns, np.flatnonzero(comparable & is_same_solvent(x, solvent_x[row])))
        blank_rows = candidates[sought].nearest(row)
        if not len(blank_rows) and (measured.tube[row] or columns["polymer"][row]):
            continue
        key = tuple(blank_rows.tolist()) or (isotherm[row], solvent[row], "reference")
        if key not in place_of:
            if len(blank_rows):
                blanks.append(_blank_from_points(columns, measured, blank_rows))
            elif blank := _blank_from_reference(columns, compounds, solvent_x, row, measured):
                blanks.append(blank)
            else:
                continue
            place_of[key] = len(blanks) - 1
        blank_index[rows] = place_of[key]
    return blanks, blank_index


def _blank_from_points(columns: Columns, measured: _Measured, rows: Array) -> Blank:
    """Return the mean of some runs of the solvent."""
    value, u, dof = {}, {}, {}
    for quantity, values in measured.value.items():
        used = rows[values[rows] > 0] if (values[rows] > 0).any() else rows
        value[quantity] = float(values[used].mean())
        point_dof = measured.dof[quantity][used] if quantity in measured.dof else np.inf
        of_mean = Uncertainty.of(measured.u[quantity][used] / len(used), point_dof).sum()
        u[quantity], dof[quantity] = float(of_mean.u), float(of_mean.dof)
    source = listed((f"{columns['file'][row]}:{columns['line'][row]}" for row in rows), 3)
    return Blank(rows, source, value, u, dof, measured.loadings[rows].mean(axis=0))


def _blank_from_reference(
    columns: Columns, compounds: Compounds, solvent_x: Array, row: int, measured: _Measured
) -> Blank | None:
    """Return a pure solvent's reference values, if they state their uncertainty, as those of water do."""
    if solvent_x[row].max() < 1:
        return None
    solvent = compounds[solvent_x[row].argmax()]
    T, p = columns["T_nominal"][[row]], columns["p_nominal"][[row]]
    reference = {quantity: properties.viscosity(solvent, quantity, T, p) for quantity in VISCOSITIES}
    if not reference["eta"].u[0] > 0:
        return None
    reference["rho"] = properties.density(solvent, T, p)
    return Blank(
        rows=_NO_ROWS,
        source=f"reference data ({reference['eta'].source[0]})",
        value={quantity: float(estimate.value[0]) for quantity, estimate in reference.items()},
        u={quantity: float(estimate.u[0]) for quantity, estimate in reference.items()},
        dof=dict.fromkeys(reference, np.inf),
        loadings=np.zeros(measured.loadings.shape[1]),
    )


def _divide(measured: _Measured, blanks: list[Blank], blank_index: Array, quantity: Array, is_solvent: Array) -> Ratios:
    """Divide each solution by its blank, and each run of a blank by the mean of its runs."""
    value, u_own, dof_own, u_blank, dof_blank = np.full((5, len(blank_index)), np.nan)
    loadings = np.zeros(measured.loadings.shape)
    for rows in groups(blank_index, quantity, among=blank_index >= 0):
        blank = blanks[blank_index[rows[0]]]
        name = quantity[rows[0]]
        value[rows] = measured.value[name][rows] / blank.value[name]
        u_own[rows], dof_own[rows] = measured.u[name][rows], measured.dof[name][rows]
        u_blank[rows], dof_blank[rows] = blank.u[name], blank.dof[name]
        loadings[rows] = measured.loadings[rows] - blank.loadings
        solvent_rows = blank.rows[is_solvent[blank.rows]]
        value[solvent_rows] = measured.value[name][solvent_rows] / blank.value[name] if len(blank.rows) > 1 else 1.0
    return Ratios(value, quantity, blank_index, blanks, u_own, dof_own, u_blank, dof_blank, loadings)
