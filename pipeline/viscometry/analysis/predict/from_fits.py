"""The viscosity at an unmeasured state, from a system's best correlation.

The model gives the composition on each measured isotherm. Those values are then interpolated in ln(viscosity), along p
and along 1/T. An oil follows Walther's line instead.
"""

from dataclasses import dataclass, replace

import numpy as np

from viscometry.analysis.analyse import Analysis
from viscometry.analysis.derived.oils.selection import are_oils
from viscometry.analysis.derived.oils.walther_line import WaltherLine, line_through
from viscometry.analysis.derived.result_budget import shared_part
from viscometry.analysis.fits.curves import SAME_X, AtComposition, from_model, from_points
from viscometry.analysis.fits.ranking import ModelRank
from viscometry.analysis.points.curvature import bend_between
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.fluids import properties
from viscometry.lab.problems import InputError, listed
from viscometry.lab.settings import Tolerance
from viscometry.lab.toml_input import nearest
from viscometry.models.mixing import redlich_kister
from viscometry.models.one_liquid import walther
from viscometry.numerics.arrays import Array, group_index, mole_average
from viscometry.numerics.smoothing import surface_weights
from viscometry.reduction.same_state import same_within

# These are this package's allowances and limits.
_U_REFERENCE_SLOPE = 0.3  # relative, for a mixture that does not follow its pure liquids
_WIDEST_GAP = 0.25  # in mole fraction
_RIVALS = 4  # so many next-best correlations show what the choice of one is worth
_WORST_MISS = 0.02  # relative; a liquid that is further from Walther's line does not follow it
_NEXT_TO_MEASURED = 0.02  # in mole fraction
_NOTICEABLE_CURVATURE = 0.005  # relative
_NO_UNCERTAINTY = "The measurements state no uncertainty, so theirs is not included."


@dataclass(frozen=True)
class Predicted:
    """A viscosity at one state, in SI, and how far it can be trusted."""

    model: str
    nu: float  # m²/s
    eta: float  # Pa·s
    parts: dict[str, float]  # relative standard uncertainties
    warnings: tuple[str, ...]
    extrapolated: bool = False  # whether its state or composition is outside the measured range

    @property
    def u(self) -> float:
        """The combined standard uncertainty, relative."""
        return float(np.sqrt(np.nansum(np.square(list(self.parts.values())))))

    def with_warnings(self, *warnings: str) -> "Predicted":
        return replace(self, warnings=(*self.warnings, *warnings))


@dataclass(frozen=True)
class _Request:
    """The system, composition and state whose viscosity is wanted."""

    analysis: Analysis
    x: Array  # the mole fraction of each compound
    T: float  # K
    p: float  # Pa
    same_T: float  # K; a measured state that is this near is taken as it is
    same_p: float  # Pa; likewise

    @property
    def points(self) -> SystemPoints:
        return self.analysis.points

    @property
    def origin(self) -> str:
        """The word for the system's points in messages."""
        return "published" if self.analysis.system.source else "measured"


@np.errstate(all="ignore")
def predict(analysis: Analysis, x: Array, T: float, p: float, tolerance: Tolerance, model: str = "") -> Predicted:
    """Return the viscosity of a system at one composition and state, by the named model or else by the best one."""
    system = analysis.system
    if system.unnamed and analysis.points.is_solution.any():
        raise InputError(f"{system.name} is a series in concentration, which predict does not cover.")
    predicted = _by_best_method(_Request(analysis, x, T, p, *same_within(tolerance)), model)
    if system.source:
        warning = f"This value rests on the published data of {system.source}, not on the lab's measurements."
        predicted = replace(
            predicted, model=f"{predicted.model}, from {system.source}", warnings=(warning, *predicted.warnings)
        )
    if not predicted.u < 1 or not 0 < np.fmax(predicted.nu, predicted.eta) < np.inf:
        cause = max(predicted.parts, key=lambda name: np.nan_to_num(predicted.parts[name], nan=np.inf))
        raise InputError(
            f"The measurements of {system.name} do not tell its viscosity there: the uncertainty would exceed "
            f"the value (mostly from: {cause}). {' '.join(predicted.warnings)} Measure nearer to that state."
        )
    return predicted


def _by_best_method(request: _Request, model: str) -> Predicted:
    """Return the value from Walther's line, else from a correlation of the mixtures, else from the points."""
    line, line_warnings = _walther_line(request, model)
    if line:
        return _by_walther(request, line).with_warnings(*_which_sample(request.points, line.rows), *line_warnings)
    ranked = [standing for standing in request.analysis.standings if standing.rank]
    chosen = [standing for standing in ranked if model in ("", standing.fit.model)]
    if model and not chosen:
        hint = nearest(model, [standing.fit.model for standing in ranked])
        raise InputError(f'"{model}" is not among the correlations fitted to {request.analysis.system.name}. {hint}')
    if chosen and request.x.max() < 1:
        return _by_correlation(request, chosen[0], ranked).with_warnings(*line_warnings)
    return _by_points(request).with_warnings(*line_warnings)


def _by_points(request: _Request) -> Predicted:
    """Return the value from the points that were measured at the composition itself."""
    measured = from_points(request.analysis, request.x)
    predicted = _at_state(request, f"the {request.origin} points at this composition", measured)
    predicted = predicted.with_warnings(*_which_sample(request.points, measured.rows))
    if measured.u.any():  # only an end point from reference data has one
        warning = "Reference data stand in for a pure liquid that was not measured there."
        return replace(predicted, model="the end points of this system").with_warnings(warning)
    return predicted


def _which_sample(points: SystemPoints, rows: Array) -> list[str]:
    """Return a warning that names the sample of these rows, if the system has several."""
    if not points.has_several_samples:
        return []
    label = points["sample"][rows[0]] or "(no label)"
    return [f'This system has several samples; the value is that of "{label}".']


def _walther_line(request: _Request, model: str) -> tuple[WaltherLine | None, list[str]]:
    """Return Walther's line, if it is asked for or is an oil's own; and warnings."""
    points = request.points
    by_name = model == walther.NAME
    by_default = not model and any(fit.model == walther.NAME for fit in request.analysis.fits)
    if not (by_name or by_default):
        return None, []
    here = (np.abs(points.x - request.x).max(axis=1) < SAME_X) & (np.abs(points.p - request.p) <= request.same_p)
    here &= points.own if by_name else are_oils(points)
    line = line_through(points, points.one_liquid(np.flatnonzero(here)))
    if not line and by_name:
        raise InputError(
            f"Walther's equation needs kinematic viscosities of {walther.LOWEST * 1e6:g} mm^2/s or more at two "
            f"temperatures, and {request.analysis.system.name} has none such at this composition and "
            f"{request.p / 1e6:g} MPa."
        )
    if not line:
        return None, []
    # Runs that disagree at one temperature say nothing against the line.
    temperature = group_index(points.T[line.rows])
    miss = np.abs(np.bincount(temperature, line.misses) / np.bincount(temperature)).max()
    if miss <= _WORST_MISS:
        return line, []
    warning = f"Walther's line misses the measurements by up to {miss:.1%}"
    if by_name:
        return line, [f"{warning}."]
    return None, [f"{warning}, so it was not used."]


def _by_walther(request: _Request, line: WaltherLine) -> Predicted:
    """Return the value that is read off Walther's line."""
    points, rows, T = request.points, line.rows, request.T
    _, B = line.parameters
    if B <= 0:
        raise InputError("The measured viscosity does not fall as the temperature rises. Check the temperatures.")
    reading = line.at(T)
    if not walther.LOWEST <= reading.nu <= walther.HIGHEST:
        raise InputError(
            f"At {T:g} K the viscosity is beyond the range of Walther's equation. Measure nearer to there."
        )
    variance = points.errors("nu").variance[rows]
    stated = float(np.sqrt(reading.gains**2 @ np.nan_to_num(variance)))
    scatter = line.scatter * float(np.linalg.norm(reading.gains))
    parts = {"measurement": stated} if stated >= scatter else {"scatter": scatter}
    parts |= {"calibration": shared_part(points, "nu", rows, reading.gains).u, "curvature": abs(reading.curvature)}

    warnings = [_NO_UNCERTAINTY] if np.isnan(variance).any() else []
    coldest, warmest = points.T[rows].min(), points.T[rows].max()
    extrapolated = not coldest - request.same_T <= T <= warmest + request.same_T
    if extrapolated:
        wax = " It fails where wax separates from the oil." if coldest > T else ""
        warnings.append(
            f"The temperature is outside the {request.origin} range ({coldest:g} to {warmest:g} K): this is an "
            f"extrapolation.{wax}"
        )
    dates = sorted(set(points["date"][rows]) - {""})
    if len(dates) > 1 and len(rows) > len(set(points.T[rows])):
        warnings.append(
            f"The runs of {listed(dates)} were taken as one oil. If they are lots, give each its own label."
        )
    if flags := sorted(set(" ".join(points["flags"][rows]).split())):
        warnings.append(f"Some of the points that it rests on are flagged: {listed(flags)}.")
    eta = reading.nu * _density_at(T, points.T[rows], points.value("rho")[rows], request.same_T)
    parts = {name: u for name, u in parts.items() if u > 1e-9}  # what has cancelled leaves rounding error
    return Predicted(walther.NAME, reading.nu, eta, parts, tuple(warnings), extrapolated)


def _density_at(T: float, T_known: Array, rho: Array, reach: float) -> float:
    """Return the density at T on a straight line. One density holds only at its own temperature."""
    T_known, rho = T_known[rho > 0], rho[rho > 0]
    if len(set(T_known)) > 1:
        _, at_T = np.polyfit(T_known - T, rho, 1)
        return float(at_T)
    return float(rho.mean()) if len(rho) and abs(T_known[0] - T) <= reach else np.nan


def _by_correlation(request: _Request, best: ModelRank, ranked: list[ModelRank]) -> Predicted:
    """Return the value from one correlation of the mixtures."""
    fit, points, x = best.fit, request.points, request.x
    name = f"{fit.model} ({fit.quantity})" if fit.model == redlich_kister.NAME else fit.model
    calculated = from_model(request.analysis, fit, x)
    predicted = _at_state(request, name, calculated)
    weights, _ = _weights(request, calculated)
    used = calculated.rows[weights != 0]
    # Near a pure liquid the curve follows its end point, whatever the parameters are.
    ends = request.analysis.ends[calculated.quantity]
    u_unmeasured = np.sqrt(ends.allowance**2 + ends.interpolation)[ends.setting[calculated.rows]]
    parts = {"model": best.loo_pct / 100, "end points": float(np.abs(weights) @ u_unmeasured @ x**3)}

    warnings = []
    if statuses := set(fit.status[fit.group[np.isin(fit.rows, used)]]) - {""}:
        warnings.append(f"The fits that it rests on are marked as {listed(sorted(statuses))}.")
    if fit.rests_on_reference:
        warnings.append("Reference data stand in for a pure liquid that the lab has not measured there.")
    if fit.rests_on_doubtful_value:
        warnings.append("A pure liquid's value is in doubt; see the system's problems.")

    # The model is only tested where there are mixtures. Elsewhere its rivals show how much its form matters.
    gap = max(_gap(points.x[points.own & (points.isotherm == isotherm)], x) for isotherm in points.isotherm[used])
    measured_x = points.x[points.own] if len(x) == 2 else points.x[points.own & points.mixed]
    outside = bool(((x < measured_x.min(axis=0) - SAME_X) | (x > measured_x.max(axis=0) + SAME_X)).any())
    if outside:
        warnings.append(f"The composition is outside the {request.origin} range: this is an extrapolation.")
    elif gap > _WIDEST_GAP:
        warnings.append(f"The composition lies in a gap of {gap:.2f} in mole fraction between measured ones.")
    if outside or gap > _WIDEST_GAP:
        rivals = [standing for standing in ranked if standing is not best][:_RIVALS]
        parts["choice of model"] = _spread_of_rivals(request, predicted, rivals)
    parts = predicted.parts | {name: u for name, u in parts.items() if u}
    return replace(predicted, parts=parts, extrapolated=predicted.extrapolated or outside).with_warnings(*warnings)


def _spread_of_rivals(request: _Request, predicted: Predicted, rivals: list[ModelRank]) -> float:
    """Return the root mean square of ln(a rival's value/the predicted one); 0 if no rival gives a value."""
    ratios = []
    for rival in rivals:
        calculated = from_model(request.analysis, rival.fit, request.x)
        if calculated.quantity:
            other = _at_state(request, "", calculated)
            ratios.append(np.fmax(other.nu / predicted.nu, other.eta / predicted.eta))
    ln_ratios = np.log(ratios)
    return float(np.sqrt(np.nanmean(ln_ratios**2))) if np.isfinite(ln_ratios).any() else 0.0


def _gap(measured: Array, x: Array) -> float:
    """Return the width of the unmeasured stretch of composition that x lies in; 0 next to a measured one."""
    distance = np.abs(measured - x).max(axis=1).min()
    if distance < _NEXT_TO_MEASURED:
        return 0.0
    if len(x) > 2:
        return float(2 * distance)
    x1 = np.append(measured[:, 0], [0.0, 1.0])
    return float(x1[x1 > x[0]].min() - x1[x1 < x[0]].max())


def _weights(request: _Request, values: AtComposition, alternative: bool = False) -> tuple[Array, bool]:
    """Return the weights that carry the values to the wanted state, and whether that lies among theirs."""
    T, p = request.points.T[values.rows], request.points.p[values.rows]
    return surface_weights(T, p, (request.T, request.p), (1e-6, request.same_p), alternative)


def _at_state(request: _Request, name: str, values: AtComposition) -> Predicted:
    """Return the value at the wanted T and p, from those at the wanted composition on each isotherm."""
    points, quantity = request.points, values.quantity
    if not quantity:
        raise InputError(
            f"{request.analysis.system.name} has no fitted model and no measured points at this composition."
        )
    T_known, p_known = points.T[values.rows], points.p[values.rows]
    ln_y = np.log(values.values[quantity])
    weights, inside = _weights(request, values)
    other_weights, _ = _weights(request, values, alternative=True)
    used = weights != 0
    bend = bend_between(quantity, weights, T_known, p_known, ln_y, request.T)
    T_reached = float(1 / (weights @ (1 / T_known)))
    p_reached = float(weights @ p_known)
    shift = _shift_by_reference(request, quantity, T_reached, p_reached)

    parts = {"parameters": float(np.abs(weights[used]) @ values.u[used])} if values.u.any() else {}
    # Two ways to draw the curve disagree by about what either is worth.
    parts["interpolation"] = abs(float((weights - other_weights) @ ln_y))
    parts["curvature"] = bend.u
    warnings = []
    if bend.u > _NOTICEABLE_CURVATURE:
        warnings.append("Two measured states cannot show how the curve bends, so a usual curvature was assumed.")
    u_of_points = points[f"u_{quantity}_nominal"][points.own]
    if np.isfinite(u_of_points).any():
        parts["measurement"] = float(np.nanmedian(u_of_points)) * max(1.0, float(np.sqrt(weights @ weights)))
    else:
        warnings.append(_NO_UNCERTAINTY)
    parts["reference slope"] = _U_REFERENCE_SLOPE * abs(shift)
    if not inside:
        _, inside = surface_weights(T_known, p_known, (request.T, request.p), (request.same_T, request.same_p))
    if not inside:
        span = f"{T_known.min():g} to {T_known.max():g} K and {p_known.min() / 1e6:g} to {p_known.max() / 1e6:g} MPa"
        warnings.append(f"The state is outside the {request.origin} range ({span}): this is an extrapolation.")
    for viscosity, word in (("eta", "dynamic"), ("nu", "kinematic")):
        if request.x.max() < 1 and points.rests_on_ideal_mixing(viscosity)[points.own].any():
            warnings.append(
                f"The {word} viscosity rests on ideally mixed densities. Its uncertainty lacks the excess volume."
            )

    value = float(np.exp(weights @ ln_y + bend.correction + shift))
    rho = float(np.exp(weights[used] @ np.log(values.values["eta"] / values.values["nu"])[used]))
    nu, eta = (value / rho, value) if quantity == "eta" else (value, value * rho)
    return Predicted(name, nu, eta, {key: u for key, u in parts.items() if u}, tuple(warnings), extrapolated=not inside)


def _shift_by_reference(request: _Request, quantity: str, T_reached: float, p_reached: float) -> float:
    """Return the change in ln(viscosity) from the state that the data reach to the wanted one.

    With one measured temperature or pressure the data give no slope; the pure liquids' reference data must.
    """
    misses_T = abs(request.T - T_reached) > request.same_T + 1e-6 * request.T
    misses_p = abs(request.p - p_reached) > request.same_p + 1e-6 * request.p
    if not (misses_T or misses_p):
        return 0.0
    T = np.array([T_reached if misses_T else request.T, request.T], dtype=float)
    p = np.array([p_reached if misses_p else request.p, request.p], dtype=float)
    pure = [properties.viscosity(compound, quantity, T, p).value for compound in request.points.compounds]
    at_reached, at_wanted = np.transpose(pure)
    shift = float(mole_average(request.x, np.log(at_wanted / at_reached)))
    if np.isnan(shift):
        raise InputError(
            f"{request.analysis.system.name} was measured at one {'temperature' if misses_T else 'pressure'} only, and "
            "no reference data tell how its viscosity changes from there. Measure a second one."
        )
    return shift
