"""The pure liquids' values on each isotherm, and where they came from."""

from dataclasses import dataclass

import numpy as np

from viscometry.analysis.series import Series
from viscometry.fluids import properties
from viscometry.fluids.physics import ATMOSPHERE
from viscometry.numerics.arrays import Array, first_rows, group_index, rows_by_key
from viscometry.numerics.smoothing import surface_weights
from viscometry.reduction.densities import is_measured

SAME_SERIES, OTHER_RUNS, OWN_FIT = "same series", "other runs", "own fit"
Weights = list[list[tuple[Array, Array] | None]]  # by setting and compound: the rows and weights of the points used


@dataclass(frozen=True)
class EndPoints:
    """One quantity. A setting is an isotherm on one instrument; arrays are setting × compound."""

    setting: Array  # of each point
    value: Array
    u_reference: Array  # relative; 0 where the lab's own points give the value, NaN where a reference states none
    source: Array
    weights: Weights

    @property
    def of_points(self) -> Array:
        return self.value[self.setting]


def end_points(series: Series, quantity: str, tolerance: tuple[float, float]) -> EndPoints:
    """The same instrument is preferred, since its calibration then cancels. The lab's own fit never extrapolates."""
    points, instrument = series.points, series.instrument
    setting = group_index(series.isotherm, instrument)
    first = first_rows(setting)
    shape = (len(first), len(series.compounds))
    found = EndPoints(
        setting,
        np.full(shape, np.nan),
        np.zeros(shape),
        np.full(shape, "", dtype=object),
        [[None] * shape[1] for _ in first],
    )
    y = points[quantity]
    usable = (y > 0) & (is_measured(points) if quantity == "rho" else True)
    needed = np.zeros(shape, dtype=bool)
    np.logical_or.at(needed, setting, series.x > 0)
    needed[setting[series.own]] = True

    for i, compound in enumerate(series.compounds):
        pure = np.flatnonzero(usable & (series.x[:, i] == 1))
        on_isotherm = {key: pure[rows] for key, rows in rows_by_key(series.isotherm[pure].tolist()).items()}
        for s in np.flatnonzero(needed[:, i]).tolist():
            row = first[s]
            if (rows := on_isotherm.get(series.isotherm[row])) is not None:
                for preferred in (series.own, instrument == instrument[row]) if len(rows) > 1 else ():
                    rows = rows[preferred[rows]] if preferred[rows].any() else rows
                weights, source = np.full(len(rows), 1 / len(rows)), SAME_SERIES if series.own[rows[0]] else OTHER_RUNS
                value = y[rows].mean() if len(rows) > 1 else y[rows[0]]
            elif (
                len(pure) > 1
                and (fit := surface_weights(series.T[pure], series.p[pure], (series.T[row], series.p[row]), tolerance))[
                    1
                ]
            ):
                rows, weights, source = pure[fit[0] != 0], fit[0][fit[0] != 0], OWN_FIT
                value = np.exp((weights * np.log(y[rows])).sum())
            else:
                continue
            found.value[s, i], found.source[s, i], found.weights[s][i] = value, source, (rows, weights)

        if len(rest := np.flatnonzero(needed[:, i] & np.isnan(found.value[:, i]))):
            T, p = series.T[first[rest]], series.p[first[rest]]
            known = (
                properties.density(compound, T, p)
                if quantity == "rho"
                else properties.viscosity(compound, quantity, T, p)
            )
            # A compound that is a gas or a solid there has no liquid end point, whatever an equation returns.
            liquid = (
                (properties.vapour_pressure(compound, T) < 1.5 * np.maximum(p, ATMOSPHERE))
                if (known.value > 0).any()
                else True
            )
            found.value[rest, i], found.u_reference[rest, i] = np.where(liquid, known.value, np.nan), known.u
            found.source[rest, i] = [
                f"reference ({name})" if ok else ""
                for name, ok in zip(known.source, found.value[rest, i] > 0, strict=True)
            ]
    return found
