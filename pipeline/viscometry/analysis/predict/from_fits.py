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
from viscometry.analysis.fits.curves import Along, from_model, from_points
from viscometry.analysis.fits.ranking import ModelRank
from viscometry.analysis.points.curvature import bend_between
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.fluids import properties
from viscometry.lab.problems import InputError, listed
from viscometry.lab.settings import Tolerance
from viscometry.lab.toml_input import nearest
from viscometry.models.mixing import redlich_kister
from viscometry.models.one_liquid import walther
from viscometry.numerics.arrays import Array, mole_average
from viscometry.numerics.smoothing import surface_weights
from viscometry.reduction.same_state import same_within

_MEASURED = "the measured points at this composition"
# These are this package's allowances and limits.
_U_REFERENCE_SLOPE = 0.3  # relative, for a mixture that does not follow its pure liquids
_WIDEST_GAP = 0.25  # in mole fraction
_RIVALS = 4  # so many next-best correlations show what the choice of one is worth
_WORST_MISS = 0.02  # relative; a liquid that is further from Walther's line does not follow it


@dataclass(frozen=True)
class Predicted:
    model: str
    nu: float
    eta: float
    parts: dict[str, float]  # relative standard uncertainties
    warnings: tuple[str, ...]

    @property
    def extrapolated(self) -> bool:
        return any("extrapolation" in warning for warning in self.warnings)

    @property
    def u(self) -> float:
        return float(np.sqrt(np.nansum(np.square(list(self.parts.values())))))


@np.errstate(all="ignore")
def predict(analysis: Analysis, x: Array, T: float, p: float, tolerance: Tolerance, model: str = "") -> Predicted:
    if analysis.system.unnamed and analysis.series.is_solution.any():
        raise InputError(f"{analysis.system.name} is a series in concentration, which predict does not cover.")
    ranked = [standing for standing in analysis.standings if standing.rank]
    line, remarks = _walther_line(analysis, x, p, tolerance, model)
    if not (chosen := [standing for standing in ranked if model in ("", standing.fit.model)]) and model and not line:
        known = nearest(model, [standing.fit.model for standing in ranked])
        raise InputError(f'"{model}" is not among the correlations fitted to {analysis.system.name}. {known}')
    if line:
        found = _with(_by_walther(line, T, tolerance), warnings=_which_sample(analysis.series, line.rows))
    elif chosen and x.max() < 1:
        found = _by_correlation(analysis, chosen[0], ranked, x, T, p, tolerance)
    else:
        along = from_points(analysis, x)
        found = _at_state(analysis, _MEASURED, along, x, T, p, tolerance)
        found = _with(found, warnings=_which_sample(analysis.series, along.rows))
        if along.u.any():  # only an end point from reference data has one
            warning = "Reference data stand in for a pure liquid that was not measured there."
            found = _with(replace(found, model="the end points of this system"), warnings=[warning])
    found = _with(found, warnings=remarks)
    if analysis.system.source:
        found = _as_published(found, analysis.system.source)
    if not found.u < 1 or not (0 < np.fmax(found.nu, found.eta) < np.inf):
        cause = max(found.parts, key=lambda name: np.nan_to_num(found.parts[name], nan=np.inf))
        raise InputError(
            f"The measurements of {analysis.system.name} do not tell its viscosity there: the uncertainty would exceed "
            f"the value (mostly from: {cause}). {' '.join(found.warnings)} Measure nearer to that state."
        )
    return found


def _with(found: Predicted, parts: dict[str, float] | None = None, warnings: list[str] | None = None) -> Predicted:
    return replace(found, parts=found.parts | (parts or {}), warnings=(*found.warnings, *(warnings or [])))


def _as_published(found: Predicted, source: str) -> Predicted:
    warning = f"This value rests on the published data of {source}, not on the lab's measurements."
    others = (each.replace("measured range", "published range") for each in found.warnings)
    model = found.model.replace("measured points", "published points")
    return replace(found, model=f"{model}, from {source}", warnings=(warning, *others))


def _which_sample(series: SystemPoints, rows: Array) -> list[str]:
    label = series["sample"][rows[0]] or "(no label)"
    return [f'This system has several samples; the value is that of "{label}".'] * series.has_several_samples


def _walther_line(
    analysis: Analysis, x: Array, p: float, tolerance: Tolerance, model: str
) -> tuple[WaltherLine | None, list[str]]:
    """The line, if it is asked for or is an oil's own; and warnings."""
    series = analysis.series
    fitted = any(fit.model == walther.NAME for fit in analysis.fits)
    if model != walther.NAME and (model or not fitted):
        return None, []
    here = (np.abs(series.x - x).max(axis=1) < 1e-4) & (np.abs(series.p - p) <= same_within(tolerance)[1])
    line = line_through(series, series.one_liquid(np.flatnonzero(here & (series.own if model else are_oils(series)))))
    if not line and model:
        raise InputError(
            f"Walther's equation needs kinematic viscosities of {walther.LOWEST * 1e6:g} mm^2/s or more at two "
            f"temperatures, and {analysis.system.name} has none such at this composition and {p / 1e6:g} MPa."
        )
    if not line:
        return None, []
    # Runs that disagree at one temperature say nothing against the line.
    level = np.unique(series.T[line.rows], return_inverse=True)[1]
    if (miss := np.abs(np.bincount(level, line.misses) / np.bincount(level)).max()) <= _WORST_MISS:
        return line, []
    warning = f"Walther's line misses the measurements by up to {miss:.1%}"
    return (line, [f"{warning}."]) if model else (None, [f"{warning}, so it was not used."])


def _by_walther(line: WaltherLine, T: float, tolerance: Tolerance) -> Predicted:
    series, rows, warnings = line.series, line.rows, []
    T_known, reach = series.T[rows], same_within(tolerance)[0]
    if line.parameters[1] <= 0:
        raise InputError("The measured viscosity does not fall as the temperature rises. Check the temperatures.")
    if not walther.LOWEST <= (reading := line.at(T)).nu <= walther.HIGHEST:
        raise InputError(
            f"At {T:g} K the viscosity is beyond the range of Walther's equation. Measure nearer to there."
        )
    variance = series.errors("nu").variance[rows]
    own = float(np.sqrt(reading.gains**2 @ np.nan_to_num(variance)))
    scatter = line.scatter * float(np.linalg.norm(reading.gains))
    parts = {"measurement": own} if own >= scatter else {"scatter": scatter}
    parts |= {"calibration": shared_part(series, "nu", rows, reading.gains).u, "curvature": abs(reading.curvature)}
    if np.isnan(variance).any():
        warnings.append("The measurements state no uncertainty, so theirs is not included.")
    if not T_known.min() - reach <= T <= T_known.max() + reach:
        warnings.append(
            f"The temperature is outside the measured range ({T_known.min():g} to {T_known.max():g} K): this is an "
            "extrapolation." + " It fails where wax separates from the oil." * bool(T_known.min() > T)
        )
    if len(rows) > len(set(T_known)) and len(dates := sorted(set(series["date"][rows]) - {""})) > 1:
        warnings.append(
            f"The runs of {listed(dates)} were taken as one oil. If they are lots, give each its own label."
        )
    if flags := sorted({*" ".join(series["flags"][rows]).split()}):
        warnings.append(f"Some of the points that it rests on are flagged: {listed(flags)}.")
    eta = reading.nu * _density_at(T, T_known, series.value("rho")[rows], reach)
    return Predicted(walther.NAME, reading.nu, eta, {key: u for key, u in parts.items() if u > 1e-9}, tuple(warnings))


def _density_at(T: float, T_known: Array, rho: Array, reach: float) -> float:
    """On a straight line. One density serves only its own temperature."""
    T_known, rho = T_known[rho > 0], rho[rho > 0]
    if len(set(T_known)) > 1:
        return float(np.polyfit(T_known - T, rho, 1)[1])
    return float(rho.mean()) if len(rho) and abs(T_known[0] - T) <= reach else np.nan


def _by_correlation(
    analysis: Analysis, best: ModelRank, ranked: list[ModelRank], x: Array, T: float, p: float, tolerance: Tolerance
) -> Predicted:
    fit, series = best.fit, analysis.series
    name = f"{fit.model} ({fit.quantity})" if fit.model == redlich_kister.NAME else fit.model
    along = from_model(analysis, fit, x)
    found, warnings = _at_state(analysis, name, along, x, T, p, tolerance), []
    parts = {"model": best.loo_pct / 100}
    weights = _weights(analysis, along, T, p, tolerance)[0]
    used, ends = along.rows[weights != 0], analysis.ends[along.quantity]
    # Near a pure liquid the curve follows its end point, whatever the parameters are.
    borrowed = np.sqrt(ends.allowance**2 + ends.interpolation)[ends.setting[along.rows]]
    parts["end points"] = float(np.abs(weights) @ borrowed @ x**3)
    if doubts := set(fit.status[fit.group[np.isin(fit.rows, used)]]) - {""}:
        warnings.append(f"The fits that it rests on are marked as {listed(sorted(doubts))}.")
    if "reference data" in fit.note:
        warnings.append("Reference data stand in for a pure liquid that the lab has not measured there.")
    if "doubtful" in fit.note:
        warnings.append("A pure liquid's value is in doubt; see the system's problems.")

    # The model is only tested where there are mixtures. Elsewhere its rivals show how much its form matters.
    measured = [series.x[series.own & (series.isotherm == isotherm)] for isotherm in series.isotherm[used]]
    gap = max(_gap(each, x) for each in measured)
    inside = series.x[series.own & (series.mixed | (len(x) == 2))]
    if outside := ((x < inside.min(axis=0) - 1e-4) | (x > inside.max(axis=0) + 1e-4)).any():
        warnings.append("The composition is outside the measured range: this is an extrapolation.")
    elif gap > _WIDEST_GAP:
        warnings.append(f"The composition lies in a gap of {gap:.2f} in mole fraction between measured ones.")
    if outside or gap > _WIDEST_GAP:
        rivals = [each for each in ranked if each is not best][:_RIVALS]
        others = [
            _at_state(analysis, "", along, x, T, p, tolerance)
            for each in rivals
            if (along := from_model(analysis, each.fit, x)).quantity
        ]
        ratios = np.log([np.fmax(each.nu / found.nu, each.eta / found.eta) for each in others])
        if np.isfinite(ratios).any():
            parts["choice of model"] = float(np.sqrt(np.nanmean(ratios**2)))
    return _with(found, {key: part for key, part in parts.items() if part}, warnings)


def _gap(measured: Array, x: Array) -> float:
    """The width of the unmeasured stretch of composition that x lies in; 0 next to a measured one."""
    distance = np.abs(measured - x).max(axis=1).min()
    if distance < 0.02:
        return 0.0
    if len(x) > 2:
        return float(2 * distance)
    along = np.append(measured[:, 0], [0.0, 1.0])
    return float(along[along > x[0]].min() - along[along < x[0]].max())


def _weights(
    analysis: Analysis, along: Along, T: float, p: float, tolerance: Tolerance, alternative: bool = False
) -> tuple[Array, bool]:
    series = analysis.series
    return surface_weights(
        series.T[along.rows], series.p[along.rows], (T, p), (1e-6, same_within(tolerance)[1]), alternative
    )


def _at_state(
    analysis: Analysis, name: str, along: Along, x: Array, T: float, p: float, tolerance: Tolerance
) -> Predicted:
    series, quantity, warnings = analysis.series, along.quantity, []
    if not quantity:
        raise InputError(f"{analysis.system.name} has no fitted model and no measured points at this composition.")
    T_known, p_known, ln_y = series.T[along.rows], series.p[along.rows], np.log(along.values[quantity])
    weights, inside = _weights(analysis, along, T, p, tolerance)
    used = weights != 0
    parts = {"parameters": float(np.abs(weights[used]) @ along.u[used])} if along.u.any() else {}
    # Two ways to draw the curve disagree by about what either is worth.
    parts["interpolation"] = abs(float((weights - _weights(analysis, along, T, p, tolerance, True)[0]) @ ln_y))
    bend, parts["curvature"] = bend_between(quantity, weights, T_known, p_known, ln_y, T)
    if parts["curvature"] > 0.005:
        warnings.append("Two measured states cannot show how the curve bends, so a usual curvature was assumed.")
    if np.isfinite(measured := series[f"u_{quantity}_nominal"][series.own]).any():
        parts["measurement"] = float(np.nanmedian(measured)) * max(1.0, float(np.sqrt(weights @ weights)))
    else:
        warnings.append("The measurements state no uncertainty, so theirs is not included.")
    reached = np.array([1 / (weights @ (1 / T_known)), weights @ p_known])
    shift = _beyond_reach(analysis, quantity, x, np.array([T, p]), reached, np.array(same_within(tolerance)))
    parts["reference slope"] = _U_REFERENCE_SLOPE * abs(shift)
    if not inside and not surface_weights(T_known, p_known, (T, p), same_within(tolerance))[1]:
        span = f"{T_known.min():g} to {T_known.max():g} K and {p_known.min() / 1e6:g} to {p_known.max() / 1e6:g} MPa"
        warnings.append(f"The state is outside the measured range ({span}): this is an extrapolation.")
    for derived, word in (("eta", "dynamic"), ("nu", "kinematic")):
        if x.max() < 1 and series.rests_on_ideal_mixing(derived)[series.own].any():
            warnings.append(
                f"The {word} viscosity rests on ideally mixed densities. Its uncertainty lacks the excess volume."
            )

    value = float(np.exp(weights @ ln_y + bend + shift))
    rho = float(np.exp(weights[used] @ np.log(along.values["eta"] / along.values["nu"])[used]))
    nu, eta = (value / rho, value) if quantity == "eta" else (value, value * rho)
    return Predicted(name, nu, eta, {key: part for key, part in parts.items() if part}, tuple(warnings))


def _beyond_reach(analysis: Analysis, quantity: str, x: Array, wanted: Array, reached: Array, same: Array) -> float:
    """With one measured temperature or pressure the data give no slope; the pure liquids' reference data must."""
    stuck = np.abs(wanted - reached) > same + 1e-6 * wanted
    if not stuck.any():
        return 0.0
    at = np.array([np.where(stuck, reached, wanted), wanted]).T
    pure = np.array([properties.viscosity(compound, quantity, *at).value for compound in analysis.series.compounds])
    shift = float(mole_average(x, np.log(pure[:, 1] / pure[:, 0])))
    if np.isnan(shift):
        raise InputError(
            f"{analysis.system.name} was measured at one {'temperature' if stuck[0] else 'pressure'} only, and no "
            "reference data tell how its viscosity changes from there. Measure a second one."
        )
    return shift
