"""What each model gives at a system's points and between them, for setting beside the measured values."""

from dataclasses import dataclass, replace

import numpy as np

from viscometry.analysis.analyse import Analysis
from viscometry.analysis.fits.curves import evaluate, state_at
from viscometry.analysis.fits.fit_set import FITTED, FitSet
from viscometry.lab.quantities import DEVIATIONS, measured_quantity_of
from viscometry.models import REGISTRY
from viscometry.models.model import Scope
from viscometry.numerics.arrays import Array

_STEPS = 41  # compositions on a curve
_SAME_VALUE = 1e-4  # relative


@dataclass(frozen=True)
class Calculated:
    """One model, fitted in one way: its fits and predictions of mixtures and pure liquids together."""

    fits: list[FitSet]  # that of the mixtures first
    quantity: str  # "eta" or "nu"
    value: Array  # at each point of the system; NaN where the model says nothing, or nothing may rest on its fit
    deviation_pct: Array  # 100 (calculated/measured − 1)

    @property
    def key(self) -> tuple[str, ...]:
        """The `key_of` its fits: the model, the fitted deviation and the scope. It is the same in every system."""
        return key_of(self.fits[0])


def key_of(fit: FitSet) -> tuple[str, ...]:
    """Return the model, the deviation that was fitted (if any), and the scope."""
    # A prediction is one way of using a model, wherever its constants are from.
    scope = Scope.SURFACE if fit.scope is Scope.PURE_LIQUIDS else fit.scope
    return fit.model, fit.quantity if fit.quantity in DEVIATIONS else "", scope


def calculate_models(analysis: Analysis) -> dict[tuple[str, ...], Calculated]:
    """Return what each model gives at the system's own points, by `key_of`."""
    points = analysis.points
    fits_by_key: dict[tuple[str, ...], list[FitSet]] = {}
    for fit in sorted(analysis.fits, key=lambda fit: fit.of_pure_liquids):
        if measured_quantity_of(fit.quantity).is_viscosity:
            fits_by_key.setdefault(key_of(fit), []).append(fit)
    models = {}
    for key, fits in fits_by_key.items():
        quantity = measured_quantity_of(fits[0].quantity).key
        value = _values_at_points(analysis, fits, quantity)
        if np.isfinite(value).any():
            models[key] = Calculated(fits, quantity, value, 100 * (value / points.value(quantity) - 1))
    return models


def _values_at_points(analysis: Analysis, fits: list[FitSet], quantity: str) -> Array:
    """Return the viscosity that the usable ones of some fits give at each of the system's own points; else NaN."""
    points = analysis.points
    value = np.full(len(points.x), np.nan)
    for fit in fits:
        usable = fit.usable[fit.group]
        rows = fit.rows[usable]
        ratio = 1 + fit.relative[usable]
        if fit.of_pure_liquids and fit.role == FITTED:
            # It was fitted to the end point of each isotherm, for which any of the isotherm's rows stands.
            i = fit.fixed.x[0].argmax()
            on_isotherm = np.full(points.isotherm.max() + 1, np.nan)
            on_isotherm[points.isotherm[rows]] = analysis.ends[quantity].of_points[rows, i] * ratio
            value = np.where(points.x[:, i] == 1, on_isotherm[points.isotherm], value)
        else:
            value[rows] = points.value(quantity)[rows] * ratio
    value[~points.own] = np.nan
    return value


def along_composition(analysis: Analysis, model: Calculated, rows: Array) -> tuple[Array, Array] | None:
    """Return x1 and the model's viscosity across a binary, on the isotherm of these rows.

    It is None unless that curve passes through the model's values at the points. It does not where they rest on
    different end points, or on constants that were fitted along the way.
    """
    points = analysis.points
    rows = rows[points.mixed[rows] & np.isfinite(model.value[rows])]
    if not len(rows):
        return None
    x1 = np.linspace(0, 1, _STEPS)
    with np.errstate(all="ignore"):
        rho = [state_at(analysis, rows[0], np.array([x, 1 - x])).rho[0] for x in x1]
        states = analysis.states.take(np.full(_STEPS + len(rows), rows[0]))
        states = replace(
            states,
            x=np.vstack([np.column_stack([x1, 1 - x1]), points.x[rows]]),
            rho=np.concatenate([rho, analysis.states.rho[rows]]),
        )
        fit = model.fits[0]
        try:
            if fit.scope is Scope.PURE_LIQUIDS:
                y = REGISTRY[fit.model].build(states)(np.concatenate([of_pure.values[0] for of_pure in model.fits]))
            else:
                y = evaluate(fit, states, _parameters(analysis, fit, rows[0]))
        except LookupError:  # a constant or a parameter that this fit does not hold
            return None
    return (x1, y[:_STEPS]) if np.allclose(y[_STEPS:], model.value[rows], rtol=_SAME_VALUE, atol=0) else None


def _parameters(analysis: Analysis, fit: FitSet, row: int) -> Array:
    """Return the parameters that hold at a point. A higher pressure is predicted with those of its temperature."""
    T = analysis.points.T
    here = T[fit.rows] == T[row] if fit.scope is Scope.LOWEST_PRESSURE else fit.rows == row
    return np.nan_to_num(fit.values[fit.group[here][0]])
