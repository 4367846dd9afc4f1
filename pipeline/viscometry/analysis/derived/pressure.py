"""The pressure–viscosity coefficient on each isotherm, from its own points and from the liquid's surface."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from viscometry.analysis.derived.values import BudgetLine, Context, Derivation, DerivedValue, Outcome, Quantity
from viscometry.analysis.fits.fit_set import POOR, UNDETERMINED
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.lab.schema import groups
from viscometry.models.one_liquid import tait_surface
from viscometry.models.one_liquid.tait_isotherm import Isotherm, fit_isotherm
from viscometry.models.one_liquid.tait_surface import P0, T0, Surface
from viscometry.numerics.arrays import Array
from viscometry.numerics.least_squares import LeastSquaresFit
from viscometry.numerics.propagation import coverage_factor

COEFFICIENT = Quantity("pressure_viscosity_coefficient", "pressure–viscosity coefficient", "α", "1/GPa", 1e9)
_ISOTHERM, _ANDRADE, _VOGEL = "tait-isotherm", "tait-andrade", "tait-vogel"
_GOOD_FIT = 0.01  # average deviation; our limit, past which Vogel's term is tried
_POOR_FIT = 0.05  # average deviation; our limit, past which the surface's slopes are not the data's
_POOR_FORM = 0.1  # relative; our limit for the error of the form, where the points' own errors do not explain it
_NEAR_AMBIENT = 2e6  # Pa; our limit, over which the slope changes by a few per cent
_FEWEST = 4  # pressures: the form has three parameters, and one more tests it
_NOTE = "It is the value at 0.1 MPa."


class _Own(NamedTuple):
    """What one isotherm says by itself."""

    fit: Isotherm
    lowest: float  # α from its lowest pressures alone
    form: float  # the error of α from the form
    form_gains: Array


def _coefficients(context: Context) -> Iterator[Outcome]:
    series = context.series
    rows = np.flatnonzero(series.own & (series.value("eta") > 0))
    rows = rows[tait_surface.spans_a_surface(series["liquid"][rows], series.T[rows], series.p[rows], 1)]
    for liquid in groups(series["liquid"][rows]) if len(rows) else ():
        yield from _of_one_liquid(series, rows[liquid])


def _of_one_liquid(series: SystemPoints, rows: Array) -> Iterator[Outcome]:
    T, p, ln_eta = series.T[rows], series.p[rows], np.log(series.value("eta")[rows])
    wide = tait_surface.spans_a_surface(np.unique(T, return_inverse=True)[1], T, p, 1)
    own = {T[at[0]]: _by_itself(p[at], ln_eta[at]) for at in groups(T, among=wide)}
    residuals = np.concatenate([each.fit.residuals for each in own.values()])
    dof = len(residuals) - 3 * len(own)  # the isotherms share one estimate of the scatter
    scatter = float(np.sqrt(residuals @ residuals / max(dof, 1)))
    alike = _miss_alike(list(own.values()))
    for at in groups(T, among=wide):
        if len(set(p[at])) >= _FEWEST:
            yield _of_one_isotherm(series, rows[at], own[T[at[0]]], scatter, dof, alike)
    yield from _from_the_surface(series, rows, own, scatter if dof else np.inf, alike)


def _by_itself(p: Array, ln_eta: Array) -> _Own:
    """The slope's error grows as the square of the range, so a fit of the lower half shows a known share of it."""
    fit, pressures = fit_isotherm(p, ln_eta), np.unique(p)
    if len(pressures) < _FEWEST:
        return _Own(fit, fit.alpha, 0.0, np.zeros(len(p)))
    low = p <= pressures[max(3, len(pressures) // 2) - 1]
    lowest, gains = fit_isotherm(p[low], ln_eta[low]), fit.gains.copy()
    gains[low] -= lowest.gains
    share = 1 - ((p[low].max() - P0) / (p.max() - P0)) ** 2
    return _Own(fit, lowest.alpha, abs(fit.alpha - lowest.alpha) / share, gains / share)


def _miss_alike(own: list[_Own]) -> bool:
    """Whether the lowest pressures differ the same way on all isotherms, as scatter would not. One cannot tell."""
    gaps = np.array([each.lowest - each.fit.alpha for each in own if each.form])
    if len(gaps) < 2:
        return len(gaps) == 1
    k = coverage_factor(np.array([len(gaps) - 1.0]))[0]
    return bool(abs(gaps.mean()) > k * gaps.std(ddof=1) / np.sqrt(len(gaps)))


def _of_one_isotherm(series: SystemPoints, rows: Array, own: _Own, scatter: float, dof: int, alike: bool) -> Outcome:
    fit, aad = own.fit, float(np.abs(own.fit.residuals).mean())
    parts = (*_from_the_points(series, rows, fit.gains, scatter, dof), BudgetLine("form of the isotherm", own.form))
    value = DerivedValue(COEFFICIENT, _ISOTHERM, fit.alpha, parts)
    # A form that fails makes scatter, so without stated errors the other isotherms help to tell it from noise.
    noise = float(np.sqrt(own.form_gains**2 @ np.nan_to_num(series.errors("eta").variance[rows])))
    is_real = own.form > 2 * noise if noise else alike or own.form > 2 * scatter * np.linalg.norm(own.form_gains)
    fails = aad > _POOR_FIT or bool(is_real and own.form > _POOR_FORM * abs(fit.alpha))
    E, is_tait = fit.E, np.isfinite(fit.E)
    steps = [
        f"ln eta = a + D ln[(p + E)/(0.1 MPa + E)], with D = {fit.alpha * (P0 + E):.6g} and E = {E / 1e6:.6g} MPa"
        if is_tait
        else "ln eta is a parabola in p, since the Tait-like form cannot bend as the points do",
        f"fitted to the {len(rows)} points at {series.T[rows[0]]:g} K, with an average deviation of {aad:.2%}",
        f"alpha = {'D/(0.1 MPa + E)' if is_tait else 'its slope at 0.1 MPa'}",
        f"the lowest pressures alone give {own.lowest * 1e9:.4g} 1/GPa",
    ]
    note = _NOTE + " The form does not fit some isotherms, so a parabola stands in there." * (not is_tait)
    return Outcome(rows, (_with_status(value, fails or not is_tait, series.p[rows]),), steps, note=note)


def _with_status(value: DerivedValue, fails: bool, p: Array) -> DerivedValue:
    status = POOR if fails else UNDETERMINED if value.u >= abs(value.value) / 2 else ""
    return value._replace(status=status or "extrapolated" * bool(p.min() > _NEAR_AMBIENT))


def _surface(T: Array, p: Array, eta: Array) -> tuple[str, Surface] | None:
    """The simpler one, unless it misses the points and Vogel's term takes away a third of that."""
    best, to_beat = None, np.inf
    for method, fewest in ((_ANDRADE, 2), (_VOGEL, tait_surface.FEWEST_FOR_VOGEL)):
        if tait_surface.spans_a_surface(np.zeros(len(T), dtype=int), T, p, fewest).all():
            surface = tait_surface.fit_surface(T, p, eta, with_vogel=method == _VOGEL)
            sound = surface.fit.converged[0] and np.isfinite(surface.fit.covariance).all()
            if sound and (aad := np.abs(surface.fit.residuals).mean()) < to_beat:
                best, to_beat = (method, surface), aad * 2 / 3
                if aad <= _GOOD_FIT:
                    break
    return best


def _from_the_surface(
    series: SystemPoints, rows: Array, own: dict[float, _Own], own_scatter: float, alike: bool
) -> Iterator[Outcome]:
    T, p = series.T[rows], series.p[rows]
    if not (found := _surface(T, p, series.value("eta")[rows])):
        return
    method, surface = found
    fit, (A, B, D, E0, E1, C) = surface.fit, [*surface.parameters, 0.0][:6]
    isotherms = [at for at in groups(T) if len(set(p[at])) > 1]
    form, aad = _missed_slope(fit, p, isotherms), np.abs(fit.residuals).mean()
    dof = len(rows) - fit.values.shape[1]
    scatter = float(np.sqrt(fit.residuals @ fit.residuals / dof))
    fitted = [
        "ln(eta/mPa s) = A + B/(T - C) + D ln[(p + E)/(0.1 MPa + E)], with E = E0 + E1 (T - 293.15 K)",
        f"A = {A:.6g}, B = {B:.6g} K, C = {C:.6g} K, D = {D:.6g}, E0 = {E0 / 1e6:.6g} MPa, E1 = {E1 / 1e6:.6g} MPa/K",
        f"fitted to {len(rows)} points, with an average deviation of {aad:.2%}",
    ]
    for at in isotherms:
        here = T[at[0]]
        E, (alpha, gradient) = E0 + E1 * (here - T0), surface.coefficient(here)
        parts = _from_the_points(series, rows, fit.gain @ gradient * (1 + fit.residuals), scatter, dof)
        fails, missed = aad > _POOR_FIT, form
        if mine := own.get(here):
            if (apart := float(np.hypot(alpha - mine.fit.alpha, mine.form))) > form.u:
                missed = BudgetLine(form.name, apart)
            noise = min(scatter, own_scatter) * float(np.linalg.norm(mine.fit.gains))
            is_real = alike or abs(alpha - mine.fit.alpha) > 2 * noise
            fails |= is_real and apart > _POOR_FORM * abs(alpha)
        yield Outcome(
            rows[at],
            (_with_status(DerivedValue(COEFFICIENT, method, alpha, (*parts, missed)), fails, p[at]),),
            [*fitted, f"alpha = D/(0.1 MPa + E), with E = {E / 1e6:.6g} MPa at {here:g} K"],
            note=_NOTE,
        )


def _from_the_points(series: SystemPoints, rows: Array, weights: Array, scatter: float, dof: int) -> list[BudgetLine]:
    """Their own errors count as stated, or as they scatter about the fit if that is more."""
    errors = series.errors("eta")[rows]
    errors = errors.with_variance(np.nan_to_num(errors.variance)).weighted_sum(weights)
    stated, seen = float(errors.independent.u), scatter * float(np.linalg.norm(weights))
    own = BudgetLine("points", stated) if stated > seen else BudgetLine("scatter", seen, dof)
    return [own, BudgetLine("errors that the points share", float(np.linalg.norm(errors.loadings)))]


def _missed_slope(fit: LeastSquaresFit, p: Array, isotherms: list[Array]) -> BudgetLine:
    """The slope at 0.1 MPa that is left in the residuals of a typical isotherm, because the form is not exact."""
    slopes = [
        Polynomial.fit(p[at], fit.residuals[at], 1 + (count > 3)).deriv()(P0)
        for at in isotherms
        if (count := len(set(p[at]))) > 2
    ]
    return BudgetLine("form of the surface", float(np.sqrt(np.mean(np.square(slopes)))), len(slopes))


DERIVATIONS = (
    Derivation(
        "Pressure–viscosity coefficient",
        _coefficients,
        {_ISOTHERM: "Tait–Isotherm is the slope of $ln η$ against $p$ on a Tait-like fit of that isotherm."}
        | dict.fromkeys(
            (_ANDRADE, _VOGEL),
            "Tait–Andrade or Tait–Vogel is $α$ = $D/(p + E)$ on one Tait-like surface in $T$ and $p$.",
        ),
    ),
)
