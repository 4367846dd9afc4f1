"""What each model gives at a system's points and between them, for setting beside the measured values."""

from dataclasses import dataclass, replace

import numpy as np

from viscometry.analysis.analyse import Analysis
from viscometry.analysis.fits.curves import evaluate, state_at
from viscometry.analysis.fits.fit_set import FITTED, FitSet
from viscometry.analysis.mixtures.deviations import SOURCE_OF
from viscometry.models import REGISTRY
from viscometry.models.model import Scope
from viscometry.numerics.arrays import Array

_STEPS = 41


@dataclass(frozen=True)
class Calculated:
    """One model, fitted in one way: its fits and predictions of mixtures and pure liquids together."""

    fits: list[FitSet]  # that of the mixtures first
    quantity: str  # "eta" or "nu"
    value: Array  # at each point of the series; NaN where the model says nothing, or nothing may rest on its fit
    deviation_pct: Array  # 100 (calculated/measured − 1)

    @property
    def key(self) -> tuple[str, ...]:
        """The same in every system."""
        return key_of(self.fits[0])


def key_of(fit: FitSet) -> tuple[str, ...]:
    way = (
        Scope.SURFACE if fit.scope is Scope.PURE_LIQUIDS else fit.scope
    )  # a prediction, wherever its constants are from
    return fit.model, fit.quantity if fit.quantity in SOURCE_OF else "", way


def calculated(analysis: Analysis) -> dict[tuple[str, ...], Calculated]:
    series, together = analysis.series, dict[tuple[str, ...], list[FitSet]]()
    for fit in sorted(analysis.fits, key=lambda fit: fit.of_pure_liquids):
        if fit.quantity != "VE":
            together.setdefault(key_of(fit), []).append(fit)
    found = {}
    for key, fits in together.items():
        quantity, value = SOURCE_OF.get(fits[0].quantity, fits[0].quantity), np.full(len(series.x), np.nan)
        for fit in fits:
            sound = fit.usable[fit.group]
            rows, ratio = fit.rows[sound], 1 + fit.relative[sound]
            if fit.of_pure_liquids and fit.role == FITTED:
                # It was fitted to the end point of each isotherm, for which any of the isotherm's rows stands.
                i = fit.fixed.x[0].argmax()
                on_isotherm = np.full(series.isotherm.max() + 1, np.nan)
                on_isotherm[series.isotherm[rows]] = analysis.ends[quantity].of_points[rows, i] * ratio
                value = np.where(series.x[:, i] == 1, on_isotherm[series.isotherm], value)
            else:
                value[rows] = series.value(quantity)[rows] * ratio
        value[~series.own] = np.nan
        if np.isfinite(value).any():
            found[key] = Calculated(fits, quantity, value, 100 * (value / series.value(quantity) - 1))
    return found


def along_composition(analysis: Analysis, model: Calculated, rows: Array) -> tuple[Array, Array] | None:
    """x1 and the model's viscosity across a binary, on the isotherm of these rows.

    None unless that curve passes through the model's values at the points. It does not where they rest on different
    end points, or on constants that were fitted along the way.
    """
    series = analysis.series
    rows = rows[series.mixed[rows] & np.isfinite(model.value[rows])]
    if not len(rows):
        return None
    x1 = np.linspace(0, 1, _STEPS)
    with np.errstate(all="ignore"):
        rho = [state_at(analysis, rows[0], np.array([x, 1 - x])).rho[0] for x in x1]
        states = analysis.states.take(np.full(_STEPS + len(rows), rows[0]))
        states = replace(
            states,
            x=np.vstack([np.column_stack([x1, 1 - x1]), series.x[rows]]),
            rho=np.concatenate([rho, analysis.states.rho[rows]]),
        )
        try:
            if (fit := model.fits[0]).scope is Scope.PURE_LIQUIDS:
                y = REGISTRY[fit.model].build(states)(np.concatenate([each.values[0] for each in model.fits]))
            else:
                y = evaluate(fit, states, _parameters(analysis, fit, rows[0]))
        except LookupError:  # a constant or a parameter that this fit does not hold
            return None
    return (x1, y[:_STEPS]) if np.allclose(y[_STEPS:], model.value[rows], rtol=1e-4, atol=0) else None


def _parameters(analysis: Analysis, fit: FitSet, row: int) -> Array:
    """Those that hold at a point. A higher pressure is predicted with those of the same temperature."""
    here = (
        fit.rows == row
        if fit.scope is not Scope.LOWEST_PRESSURE
        else analysis.series.T[fit.rows] == analysis.series.T[row]
    )
    return np.nan_to_num(fit.values[fit.group[here][0]])
