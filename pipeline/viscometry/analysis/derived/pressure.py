"""The pressure–viscosity coefficient on each isotherm, from its own points and from the liquid's surface."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from viscometry.analysis.derived.result_budget import POINTS, SCATTER
from viscometry.analysis.derived.values import BudgetLine, Context, Derivation, DerivedQuantity, DerivedValue, Outcome
from viscometry.analysis.fits.fit_set import POOR, UNDETERMINED
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.lab.schema import groups
from viscometry.models.one_liquid import tait_surface
from viscometry.models.one_liquid.tait_isotherm import Isotherm, fit_isotherm
from viscometry.models.one_liquid.tait_surface import P0, T0, Surface
from viscometry.numerics.arrays import Array
from viscometry.numerics.least_squares import LeastSquaresFit
from viscometry.numerics.uncertainty import coverage_factor

COEFFICIENT = DerivedQuantity("pressure_viscosity_coefficient", "pressure–viscosity coefficient", "α", "1/GPa", 1e9)
_ISOTHERM = "tait-isotherm"
_ANDRADE = "tait-andrade"
_VOGEL = "tait-vogel"
_GOOD_FIT = 0.01  # average deviation; our limit, past which Vogel's term is tried
_VOGEL_MUST_REACH = 2 / 3  # of the average deviation without that term
_POOR_FIT = 0.05  # average deviation; our limit, past which the surface's slopes are not the data's
_POOR_FORM = 0.1  # relative; our limit for the error of the form, where the points' own errors do not explain it
_NEAR_AMBIENT = 2e6  # Pa; our limit, over which the slope changes by a few per cent
_PARAMETERS = 3  # of the form of one isotherm
_FEWEST_PRESSURES = _PARAMETERS + 1  # one more tests the form
_NOTE = "It is the value at 0.1 MPa."


class _IsothermFit(NamedTuple):
    """The fit of ln η against pressure on one isotherm, made without the other isotherms."""

    rows: Array  # among the system's points
    fit: Isotherm
    low_alpha: float  # α from its lowest pressures alone
    form_error: float  # the error of α, in 1/Pa, because the fitted equation is not exact
    form_gains: Array  # the change in `form_error` for a relative error of 1 in each point


class _IsothermFits(NamedTuple):
    """The isotherms of one liquid. They share one estimate of the scatter."""

    by_temperature: dict[float, _IsothermFit]
    scatter: float  # the pooled standard deviation of ln η about the fits
    dof: int
    miss_alike: bool  # whether the equation misses all the isotherms in the same way


def pressure_coefficients(context: Context) -> Iterator[Outcome]:
    """Yield α on each isotherm of each liquid that was measured over a range of pressures."""
    points = context.points
    if len(set(points.p.tolist())) < _PARAMETERS:
        return
    rows = np.flatnonzero(points.own & (points.value("eta") > 0))
    rows = rows[tait_surface.spans_a_surface(points["liquid"][rows], points.T[rows], points.p[rows], 1)]
    for liquid_rows in groups(points["liquid"], among=rows):
        isotherms = _fit_isotherms(points, liquid_rows)
        for isotherm in isotherms.by_temperature.values():
            if len(set(points.p[isotherm.rows])) >= _FEWEST_PRESSURES:
                yield _isotherm_outcome(points, isotherm, isotherms)
        yield from _surface_outcomes(points, liquid_rows, isotherms)


def _fit_isotherms(points: SystemPoints, rows: Array) -> _IsothermFits:
    """Fit each of one liquid's isotherms that spans a range of pressures."""
    T = points.T[rows]
    _, isotherm_index = np.unique(T, return_inverse=True)
    is_wide = tait_surface.spans_a_surface(isotherm_index, T, points.p[rows], 1)
    fits = [_fit_one_isotherm(points, isotherm_rows) for isotherm_rows in groups(points.T, among=rows[is_wide])]
    residuals = np.concatenate([isotherm.fit.residuals for isotherm in fits])
    dof = len(residuals) - _PARAMETERS * len(fits)
    scatter = float(np.sqrt(residuals @ residuals / max(dof, 1)))
    by_temperature = {points.T[isotherm.rows[0]]: isotherm for isotherm in fits}
    return _IsothermFits(by_temperature, scatter, dof, _miss_alike(fits))


def _fit_one_isotherm(points: SystemPoints, rows: Array) -> _IsothermFit:
    """Fit one isotherm, and estimate the error in α that arises because the equation is not exact.

    That error grows as the square of the pressure range, so refitting the lower half of the pressures changes α by a
    known share of it.
    """
    p = points.p[rows]
    ln_eta = np.log(points.value("eta")[rows])
    fit = fit_isotherm(p, ln_eta)
    pressures = np.unique(p)
    if len(pressures) < _FEWEST_PRESSURES:
        return _IsothermFit(rows, fit, fit.alpha, 0.0, np.zeros(len(p)))
    n_low = max(_PARAMETERS, len(pressures) // 2)
    is_low = p <= pressures[n_low - 1]
    low_fit = fit_isotherm(p[is_low], ln_eta[is_low])
    gains = fit.gains.copy()
    gains[is_low] -= low_fit.gains
    share = 1 - ((p[is_low].max() - P0) / (p.max() - P0)) ** 2
    return _IsothermFit(rows, fit, low_fit.alpha, abs(fit.alpha - low_fit.alpha) / share, gains / share)


def _miss_alike(isotherms: list[_IsothermFit]) -> bool:
    """Return whether α from the lowest pressures departs from α of the whole fit systematically over the isotherms.

    A single isotherm cannot tell, so its difference is taken as real.
    """
    gaps = np.array([isotherm.low_alpha - isotherm.fit.alpha for isotherm in isotherms if isotherm.form_error])
    if len(gaps) < 2:
        return len(gaps) == 1
    [k] = coverage_factor(np.array([len(gaps) - 1.0]))
    return bool(abs(gaps.mean()) > k * gaps.std(ddof=1) / np.sqrt(len(gaps)))


def _isotherm_outcome(points: SystemPoints, isotherm: _IsothermFit, isotherms: _IsothermFits) -> Outcome:
    """Return α from the points of one isotherm."""
    rows = isotherm.rows
    fit = isotherm.fit
    aad = float(np.abs(fit.residuals).mean())
    is_tait = np.isfinite(fit.E)
    is_poor = aad > _POOR_FIT or not is_tait or _form_fails(points, isotherm, isotherms)
    parts = (
        *_parts_from_points(points, rows, fit.gains, isotherms.scatter, isotherms.dof),
        BudgetLine("form of the isotherm", isotherm.form_error),
    )
    value = _with_caveat(DerivedValue(COEFFICIENT, _ISOTHERM, fit.alpha, parts), is_poor, points.p[rows])
    if is_tait:
        D = fit.alpha * (P0 + fit.E)
        equation = f"ln eta = a + D ln[(p + E)/(0.1 MPa + E)], with D = {D:.6g} and E = {fit.E / 1e6:.6g} MPa"
        slope = "D/(0.1 MPa + E)"
        notes = [_NOTE]
    else:
        equation = "ln eta is a parabola in p, since the Tait-like form cannot bend as the points do"
        slope = "its slope at 0.1 MPa"
        notes = [_NOTE, "The form does not fit some isotherms, so a parabola stands in there."]
    steps = [
        equation,
        f"fitted to the {len(rows)} points at {points.T[rows[0]]:g} K, with an average deviation of {aad:.2%}",
        f"alpha = {slope}",
        f"the lowest pressures alone give {isotherm.low_alpha * 1e9:.4g} 1/GPa",
    ]
    return Outcome(rows, (value,), steps, notes=notes)


def _form_fails(points: SystemPoints, isotherm: _IsothermFit, isotherms: _IsothermFits) -> bool:
    """Return whether the equation's misfit to an isotherm gives a large error in α, beyond what noise explains."""
    variance = np.nan_to_num(points.errors("eta").variance[isotherm.rows])
    stated_noise = float(np.sqrt(isotherm.form_gains**2 @ variance))
    if stated_noise:
        is_real = isotherm.form_error > 2 * stated_noise
    else:
        # A form that fails makes scatter, so without stated errors the other isotherms help to tell it from noise.
        noise = isotherms.scatter * float(np.linalg.norm(isotherm.form_gains))
        is_real = isotherms.miss_alike or isotherm.form_error > 2 * noise
    return bool(is_real and isotherm.form_error > _POOR_FORM * abs(isotherm.fit.alpha))


def _with_caveat(value: DerivedValue, is_poor: bool, p: Array) -> DerivedValue:
    """Return the value with the gravest caveat that applies to it, if any does."""
    if is_poor:
        return value._replace(caveats=(POOR,))
    if value.u >= abs(value.value) / 2:
        return value._replace(caveats=(UNDETERMINED,))
    if p.min() > _NEAR_AMBIENT:
        return value._replace(caveats=("extrapolated",))
    return value


def _choose_surface(T: Array, p: Array, eta: Array) -> tuple[str, Surface] | None:
    """Return the simpler surface and its method, unless it misses the points and Vogel's term helps by a third."""
    best = None
    aad_to_beat = np.inf
    one_liquid = np.zeros(len(T), dtype=int)
    for method, fewest_isotherms in ((_ANDRADE, 2), (_VOGEL, tait_surface.FEWEST_FOR_VOGEL)):
        if not tait_surface.spans_a_surface(one_liquid, T, p, fewest_isotherms).all():
            continue
        surface = tait_surface.fit_surface(T, p, eta, with_vogel=method == _VOGEL)
        is_sound = surface.fit.converged[0] and np.isfinite(surface.fit.covariance).all()
        aad = np.abs(surface.fit.residuals).mean()
        if is_sound and aad < aad_to_beat:
            best = (method, surface)
            aad_to_beat = aad * _VOGEL_MUST_REACH
            if aad <= _GOOD_FIT:
                break
    return best


def _surface_outcomes(points: SystemPoints, rows: Array, isotherms: _IsothermFits) -> Iterator[Outcome]:
    """Yield α at each temperature from one surface through all the points of a liquid."""
    T = points.T[rows]
    p = points.p[rows]
    chosen = _choose_surface(T, p, points.value("eta")[rows])
    if chosen is None:
        return
    method, surface = chosen
    fit = surface.fit
    A, B, D, E0, E1, *vogel_term = surface.parameters
    C = vogel_term[0] if vogel_term else 0.0
    isotherm_places = [places for places in groups(T) if len(set(p[places])) > 1]
    typical_form_part = _missed_slope(fit, p, isotherm_places)
    aad = np.abs(fit.residuals).mean()
    dof = len(rows) - fit.values.shape[1]
    scatter = float(np.sqrt(fit.residuals @ fit.residuals / dof))
    least_scatter = min(scatter, isotherms.scatter) if isotherms.dof else scatter
    surface_steps = [
        "ln(eta/mPa s) = A + B/(T - C) + D ln[(p + E)/(0.1 MPa + E)], with E = E0 + E1 (T - 293.15 K)",
        f"A = {A:.6g}, B = {B:.6g} K, C = {C:.6g} K, D = {D:.6g}, E0 = {E0 / 1e6:.6g} MPa, E1 = {E1 / 1e6:.6g} MPa/K",
        f"fitted to {len(rows)} points, with an average deviation of {aad:.2%}",
    ]
    for places in isotherm_places:
        temperature = T[places[0]]
        alpha, gradient = surface.coefficient(temperature)
        form_part = typical_form_part
        is_poor = aad > _POOR_FIT
        if isotherm := isotherms.by_temperature.get(temperature):
            gap = alpha - isotherm.fit.alpha
            form_error = float(np.hypot(gap, isotherm.form_error))
            if form_error > form_part.u:
                form_part = BudgetLine(form_part.name, form_error)
            noise = least_scatter * float(np.linalg.norm(isotherm.fit.gains))
            is_real = isotherms.miss_alike or abs(gap) > 2 * noise
            if is_real and form_error > _POOR_FORM * abs(alpha):
                is_poor = True
        gains = fit.gain @ gradient * (1 + fit.residuals)
        parts = (*_parts_from_points(points, rows, gains, scatter, dof), form_part)
        value = _with_caveat(DerivedValue(COEFFICIENT, method, alpha, parts), is_poor, p[places])
        E = E0 + E1 * (temperature - T0)
        steps = [*surface_steps, f"alpha = D/(0.1 MPa + E), with E = {E / 1e6:.6g} MPa at {temperature:g} K"]
        yield Outcome(rows[places], (value,), steps, notes=[_NOTE])


def _parts_from_points(points: SystemPoints, rows: Array, gains: Array, scatter: float, dof: int) -> list[BudgetLine]:
    """Return the effects on α of the points' own errors and of those that they share.

    Their own errors count as stated, or as they scatter about the fit if that is more.
    """
    errors = points.errors("eta")[rows]
    errors = errors.with_variance(np.nan_to_num(errors.variance)).weighted_sum(gains)
    u_stated = float(errors.independent.u)
    u_scatter = scatter * float(np.linalg.norm(gains))
    own_part = BudgetLine(POINTS, u_stated) if u_stated > u_scatter else BudgetLine(SCATTER, u_scatter, dof)
    return [own_part, BudgetLine("errors that the points share", float(np.linalg.norm(errors.loadings)))]


def _missed_slope(fit: LeastSquaresFit, p: Array, isotherm_places: list[Array]) -> BudgetLine:
    """Return the slope at 0.1 MPa that is left in a typical isotherm's residuals, because the form is not exact."""
    slopes = []
    for places in isotherm_places:
        n_pressures = len(set(p[places]))
        if n_pressures > 2:
            degree = 2 if n_pressures > 3 else 1
            slopes.append(Polynomial.fit(p[places], fit.residuals[places], degree).deriv()(P0))
    return BudgetLine("form of the surface", float(np.sqrt(np.mean(np.square(slopes)))), len(slopes))


_ON_THE_SURFACE = "Tait–Andrade or Tait–Vogel is $α$ = $D/(p + E)$ on one Tait-like surface in $T$ and $p$."
DERIVATIONS = (
    Derivation(
        "Pressure–viscosity coefficient",
        pressure_coefficients,
        {
            _ISOTHERM: "Tait–Isotherm is the slope of $ln η$ against $p$ on a Tait-like fit of that isotherm.",
            _ANDRADE: _ON_THE_SURFACE,
            _VOGEL: _ON_THE_SURFACE,
        },
    ),
)
