"""How steeply the measured quantities of each point of a system depend on T, p and composition.

The slope of the liquid's own series comes first, then that of its compounds' reference data, then that of the other
liquids at its state.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from viscometry.fluids import properties
from viscometry.lab.quantities import BESIDE_VISCOSITY, DENSITY
from viscometry.lab.schema import Columns, Table, Text, arrays, column, groups, table_of_numbers
from viscometry.numerics.arrays import Array, distinct_counts, extremes_by_group, group_index, nan_to_zero
from viscometry.numerics.least_squares import fit_linear
from viscometry.reduction.density.kinds import is_measured
from viscometry.reduction.liquids.same_liquid import is_same_solvent
from viscometry.reduction.liquids.samples import Compounds
from viscometry.reduction.slopes import NEGLIGIBLE, U_OTHER_LIQUID, mixed_reference_slope, series_slope

OWN_SERIES, REFERENCE_DATA, OTHER_LIQUIDS = "its own series", "reference data", "the other liquids at that state"
# Relative standard uncertainties of a slope. They are this package's allowances.
_U_CHORD, _U_PURE_LIQUID = 0.15, 0.05
_ROUNDS = 3  # the slopes need the values at their nominal states, and those need the slopes; so many settle both


def _slope_columns() -> dict[str, Any]:
    """Declare the slopes of each quantity beside the viscosity, such as rho_slope_T, and their uncertainties."""
    columns = {}
    for key, quantity in BESIDE_VISCOSITY.items():
        for variable, unit in (("T", "1/K"), ("p", "1/Pa")):
            name = f"{key}_slope_{variable}"
            columns[name] = column(f"Of the {quantity.name}, along {variable}", unit, blank=np.nan)
            columns[f"u_{name}"] = column(f"The standard uncertainty of {name}", unit, blank=np.nan)
    return columns


SlopesBesideViscosity: Any = table_of_numbers("SlopesBesideViscosity", _slope_columns())


class Slopes(SlopesBesideViscosity, Table):
    """The slopes of the logarithms of the viscosity that was measured and of the other quantities, where needed."""

    slope_T: float = column("Of the viscosity, along the temperature", "1/K", blank=np.nan)
    slope_p: float = column("Of the viscosity, along the pressure", "1/Pa", blank=np.nan)
    slope_x: float = column("Along x or ln c, without its sign; 0 for a pure liquid", blank=np.nan)
    u_slope_T: float = column("The standard uncertainty of slope_T", "1/K", blank=np.nan)
    u_slope_p: float = column("The standard uncertainty of slope_p", "1/Pa", blank=np.nan)
    slope_T_source: Text = column("Where slope_T comes from", blank="")
    slope_p_source: Text = column("Where slope_p comes from", blank="")


def offsets_of(columns: Columns) -> dict[str, Array]:
    """Return how far each point was logged from its nominal state, in "T" and "p"; 0 where that cannot matter."""
    offsets = {}
    for variable in ("T", "p"):
        offset = columns[variable] - columns[f"{variable}_nominal"]
        offsets[variable] = np.where(np.abs(offset) > NEGLIGIBLE[variable], offset, 0.0)
    return offsets


def tubes_of(columns: Columns) -> Array:
    """Return the instrument of each point that has only a time, which compares with no other tube's; else empty."""
    return np.where(np.isnan(columns["nu"]) & np.isnan(columns["eta"]), columns["instrument"], "")


class _Slope(NamedTuple):
    """The slope of ln y along T or p at each point."""

    value: Array  # 1/K or 1/Pa; NaN where it is not known
    u: Array  # the standard uncertainty, in the same unit
    source: Array  # OWN_SERIES, REFERENCE_DATA or OTHER_LIQUIDS; empty where there is no slope


@dataclass(frozen=True)
class _Survey:
    """The points of one system, at their nominal states."""

    compounds: Compounds
    x: Array  # mole fractions, point × compound
    nominal: dict[str, Array]  # T and p
    offsets: dict[str, Array]  # how far each point was logged from its nominal "T" and "p"
    isotherm: Array  # the number of each point's nominal T and p

    def slopes(self, quantity: str, y: Array, liquid: Array, wanted: dict[str, Array]) -> dict[str, _Slope]:
        """Return the slopes along T and p, leaving out a variable that no point wants.

        A series is the points of one liquid that share the other variable.
        """
        series = {}
        for variable, other_variable in (("T", "p"), ("p", "T")):
            if wanted[variable].any():
                series[variable] = group_index(liquid, self.nominal[other_variable])
        slopes: dict[str, _Slope] = {}
        any_offset = self.offsets["T"].any() or self.offsets["p"].any()
        for _ in range(_ROUNDS if any_offset else 1):
            ln_y = np.log(y) - sum(nan_to_zero(slope.value) * self.offsets[name] for name, slope in slopes.items())
            slopes = {name: self._slope(name, quantity, ln_y, series[name], wanted[name]) for name in series}
        return slopes

    def _slope(self, variable: str, quantity: str, ln_y: Array, series: Array, wanted: Array) -> _Slope:
        """Return the slopes along one variable, each from the best source that has one."""
        at, offset = self.nominal[variable], self.offsets[variable]
        value = series_slope(variable, at, ln_y, series, max_degree=2)
        source = np.where(np.isnan(value), "", OWN_SERIES).astype(object)
        u = np.full(len(value), np.nan)
        if offset.any() and not np.isnan(value).all():
            # A curve with one more term shows what the slope is worth. Two states allow none.
            u = self._u_of_chord(variable, value, series) * np.abs(value)
            if (is_curve := distinct_counts(series, at)[series] > 2).any():
                with_one_more = series_slope(variable, at, ln_y, series, max_degree=3, spare=0)
                u = np.where(is_curve, np.abs(value - with_one_more), u)
        if (rows := wanted & np.isnan(value)).any():
            x, T, p = self.x[rows], self.nominal["T"][rows], self.nominal["p"][rows]
            value[rows] = mixed_reference_slope(self.compounds, quantity, variable, x, T, p)
            u[rows] = np.where(x.max(axis=1) == 1, _U_PURE_LIQUID, U_OTHER_LIQUID) * np.abs(value[rows])
            source[rows & np.isfinite(value)] = REFERENCE_DATA
        if (rows := wanted & np.isnan(value) & (offset != 0)).any():
            value[rows] = _median_by_group(self.isotherm, value)[self.isotherm[rows]]
            u[rows] = U_OTHER_LIQUID * np.abs(value[rows])
            source[rows & np.isfinite(value)] = OTHER_LIQUIDS
        return _Slope(value, u, source)

    def _u_of_chord(self, variable: str, slope: Array, series: Array) -> Array:
        """Return the relative uncertainty of a slope from two states, which grows with their distance."""
        lowest, highest = extremes_by_group(series, self.nominal[variable])
        span = (highest - lowest)[series]
        if variable == "T":
            return np.fmax(_U_CHORD, 1.2 * span / highest[series])
        return np.fmax(_U_CHORD, np.abs(slope) * span / 4)


def _median_by_group(group: Array, values: Array) -> Array:
    """Return the median of the known values of each group, or NaN if it has none."""
    medians = np.full(group.max() + 1, np.nan)
    for rows in groups(group, among=~np.isnan(values)):
        medians[group[rows[0]]] = np.median(values[rows])
    return medians


def slopes_of(columns: Columns, compounds: Compounds, x: Array, isotherm: Array) -> Columns:
    """Return the `Slopes` of the `Points` of one system, which have their `Nominal` states and `Liquids`."""
    slopes = Slopes.arrays_of(len(x))
    mixed, is_solution = x.max(axis=1) < 1, columns["concentration"] > 0
    slopes["slope_x"][~mixed & ~is_solution] = 0.0
    if is_solution.any():
        _enter_concentration_slopes(slopes, columns, x, isotherm)
    offsets = offsets_of(columns)
    any_offset = offsets["T"].any() or offsets["p"].any()
    if not any_offset and not columns["timed"].any():  # no value is moved, and no budget has a line for T, p or x
        return slopes
    survey = _Survey(compounds, x, {"T": columns["T_nominal"], "p": columns["p_nominal"]}, offsets, isotherm)
    # The points of other systems must not change the budget of the system's own.
    liquid = group_index(columns["liquid"], ~columns["own"])
    _enter_viscosity_slopes(slopes, columns, survey, liquid)
    if any_offset:
        for quantity in BESIDE_VISCOSITY:
            _enter_slopes_of(quantity, slopes, columns, survey, liquid)
    return slopes


def _enter_viscosity_slopes(slopes: Columns, columns: Columns, survey: _Survey, liquid: Array) -> None:
    """Fill in the slopes of each kind of measurement: ν, η, or the times of one tube with no constant."""
    measures, timed, time = arrays(columns, "measures", "timed", "tube_time")
    tube = tubes_of(columns)
    if tube.any():  # a liquid that has a viscosity at only some states takes its slopes from its times
        tube = np.where((time > 0) & np.isin(liquid, liquid[tube != ""]), columns["instrument"], "")
    needs_slope = {name: (timed & (columns[f"u_{name}"] > 0)) | (survey.offsets[name] != 0) for name in ("T", "p")}
    needs_x_slope = timed & (survey.x.max(axis=1) < 1) & (columns["u_x"] > 0)
    for quantity, tube_name in sorted(set(zip(measures, tube, strict=True))):
        of_kind = (measures == quantity) & (tube == tube_name)
        y = np.where(of_kind, time, np.nan) if tube_name else np.where(of_kind, columns["measured"], columns[quantity])
        wanted = {variable: of_kind & needs for variable, needs in needs_slope.items()}
        for variable, slope in survey.slopes(quantity, y, liquid, wanted).items():
            slopes[f"slope_{variable}"][of_kind] = slope.value[of_kind]
            slopes[f"u_slope_{variable}"][of_kind] = slope.u[of_kind]
            slopes[f"slope_{variable}_source"][of_kind] = slope.source[of_kind]
        if (rows := of_kind & needs_x_slope).any():
            along_x = composition_slope(survey.x, group_index(survey.isotherm, ~columns["own"]), y)
            if (unknown := rows & np.isnan(along_x)).any():
                T, p = survey.nominal["T"][unknown], survey.nominal["p"][unknown]
                pure = [properties.viscosity(compound, quantity, T, p).value for compound in survey.compounds]
                along_x[unknown] = _steepness(np.log(pure).T)
            slopes["slope_x"][rows] = along_x[rows]


def _enter_slopes_of(quantity: str, slopes: Columns, columns: Columns, survey: _Survey, liquid: Array) -> None:
    """Fill in the slopes of a quantity beside the viscosity. Measured and calculated densities are separate series."""
    y = columns[quantity]
    wanted = {variable: (y > 0) & (offset != 0) for variable, offset in survey.offsets.items()}
    if quantity == DENSITY.key:
        liquid = group_index(liquid, is_measured(columns["density_kind"]))
    for variable, slope in survey.slopes(quantity, y, liquid, wanted).items():
        slopes[f"{quantity}_slope_{variable}"] = slope.value
        slopes[f"u_{quantity}_slope_{variable}"] = slope.u


def _enter_concentration_slopes(slopes: Columns, columns: Columns, x: Array, isotherm: Array) -> None:
    """Fill in ∂ ln y/∂ ln c as ln(y/y₀), as if ln y rose in a straight line from the solvent's. A blank has none."""
    c, solvent_x, instrument, time = arrays(columns, "concentration", "solvent_x", "instrument", "tube_time")
    y = np.where(time > 0, time, columns["measured"])
    slopes["slope_x"][(columns["solute"] != "") & (c == 0)] = 0.0
    for alike in groups(isotherm, instrument):
        for rows in groups(solvent_x, among=alike[c[alike] > 0]):
            blank_rows = alike[is_same_solvent(x[alike], np.array(solvent_x[rows[0]]))]
            if len(blank_rows):
                slopes["slope_x"][rows] = np.abs(np.log(y[rows] / y[blank_rows].mean()))


def composition_slope(x: Array, isotherm: Array, y: Array) -> Array:
    """Return |∂ ln y/∂x1| for a binary; for more components, the like measure that favours none of them."""
    y = np.where(np.isnan(x[:, 0]), np.nan, y)
    gradient = np.full(x.shape, np.nan)
    if x.shape[1] == 2:
        gradient[:, 0] = series_slope("x", x[:, 0], np.log(y), isotherm, max_degree=3)
        gradient[:, 1] = 0.0
    elif (rows := np.isfinite(y)).any():
        group = group_index(isotherm[rows])
        gradient[rows] = fit_linear(x[rows], np.log(y[rows]), group).values[group]
    return _steepness(gradient)


def _steepness(gradient: Array) -> Array:
    """Return the length of each gradient within the plane Σx = 1, scaled to be |∂/∂x1| for a binary."""
    n = gradient.shape[1]
    return np.sqrt(n / (n - 1) * ((gradient - gradient.mean(axis=1, keepdims=True)) ** 2).sum(axis=1))
