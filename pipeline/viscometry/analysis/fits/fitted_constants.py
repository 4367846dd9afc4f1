"""The constants of a model that no table has, fitted to a system's pure liquids."""

from typing import NamedTuple

import numpy as np

from viscometry.analysis.mixtures.end_points import EndPoints
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.models.model import Model, PureFit, PureLiquid, States
from viscometry.numerics.arrays import Array, first_rows


class FittedConstants(NamedTuple):
    component: int
    fit: PureFit
    rows: Array  # of the series: those whose end points were fitted
    note: str


def fitted_constants(
    model: Model, series: SystemPoints, states: States, ends: EndPoints
) -> tuple[FittedConstants, ...]:
    """Each end point counts once, whether it is the lab's or reference data. May raise MissingConstant."""
    if not model.fit_constants:
        return ()
    found = []
    for i, compound in enumerate(series.compounds):
        rows = np.flatnonzero(series.own & (states.pure_eta[:, i] > 0))
        rows = rows[first_rows(series.isotherm[rows])]
        known = (each[rows] for each in (states.T, states.p, states.pure_rho[:, i], states.pure_eta[:, i]))
        if fit := model.fit_constants(PureLiquid(compound, *known)):
            rows = rows[:0] if fit.used is None else rows[fit.used]
            origin = fit.origin or _origin(ends.source[ends.setting[rows], i])
            values = (f"{p.name} = {value * p.scale:.5g} {p.unit}".strip() for p, value in fit.values.items())
            found.append(FittedConstants(i, fit, rows, f"uses {', '.join(values)} for {compound.name}, {origin}"))
    return tuple(found)


def _origin(sources: Array) -> str:
    kinds = sorted({"reference" if source.startswith("reference") else "measured" for source in sources})
    return f"fitted to its {' and '.join(kinds)} {'viscosities' if len(sources) > 1 else 'viscosity'}"
