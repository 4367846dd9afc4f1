"""Which points are at the same state: the temperature and pressure that the lab meant to set."""

import numpy as np

from viscometry.fluids.physics import ATMOSPHERE, LOW_PRESSURE
from viscometry.lab.schema import Columns, Frame, Table, array, column
from viscometry.lab.settings import Tolerance
from viscometry.numerics.arrays import Array, distinct_counts, group_index, levels
from viscometry.numerics.set_points import FARTHEST, REACH, LoggedAxis, SetPoints, find_set_points

AXES = {
    "T": LoggedAxis(step=1.0, same=0.05, origins=(273.15, 0.0), whole=1.0),
    "p": LoggedAxis(step=2e6, same=0.05e6, origins=(0.0,), whole=1e6),
}
_BAROMETER = 0.015e6  # how far weather and altitude take the ambient pressure from an atmosphere
_BAR = 1e5  # Pa
_CREDIBLE = 2.0  # steps by which a logged value may miss its stated set point


class Nominal(Table):
    T_nominal: float = column("The temperature of its state", "K", positive=True)
    p_nominal: float = column("The pressure of its state", "Pa", positive=True)
    T_unclear: bool = column("Whether its temperature shows no set point, or contradicts the stated one", blank=False)
    p_unclear: bool = column("The same for its pressure", blank=False)


def reach_of(tolerance: Tolerance) -> tuple[float, float]:
    """Return how far from a state, in T and in p, a value may be logged and still belong to it."""
    return _reach(AXES["T"], tolerance.T), _reach(AXES["p"], tolerance.p)


def _reach(axis: LoggedAxis, tolerance: float | None) -> float:
    return REACH * axis.step if tolerance is None else tolerance


def same_within(tolerance: Tolerance) -> tuple[float, float]:
    """Return how close two nominal states, in T and in p, must be to count as one without any correction."""

    def same(axis: LoggedAxis, stated: float | None) -> float:
        return axis.same if stated is None else min(stated, axis.same)

    return same(AXES["T"], tolerance.T), same(AXES["p"], tolerance.p)


def neighbours(values: Array, within: Array, name: str, tolerance: float | None = None) -> Array:
    """Number the stretches of values, within each group, that have no gap wide enough to part two states for sure."""
    order = np.lexsort((values, within))
    widest = FARTHEST * AXES[name].step if tolerance is None else tolerance * (1 + 1e-9)
    cuts = (np.diff(within[order]) != 0) | (np.diff(values[order]) > widest)
    stretch = np.empty(len(values), dtype=int)
    stretch[order] = np.concatenate([[0], np.cumsum(cuts)])[: len(values)]
    return stretch


def find_states(logged: dict[str, Array], liquid: Array, tolerance: Tolerance) -> dict[str, SetPoints]:
    """Return the set points of each point, in "T" and in "p".

    `logged` has the columns T, p, T_set and p_set; `liquid` numbers the points of one liquid.
    """
    if len(set(logged["p"].tolist())) < 2:  # with one pressure, there are no series in pressure to tell apart
        T = _set_points("T", logged, liquid, tolerance.T)
        p = _set_points("p", logged, liquid, tolerance.p)
    else:
        rough_p = neighbours(logged["p"], np.zeros(len(liquid)), "p")
        T = _set_points("T", logged, group_index(liquid, rough_p), tolerance.T)
        p = _set_points("p", logged, group_index(liquid, T.nominal), tolerance.p)
    if tolerance.p is None:
        is_stated = logged["p_set"] == p.nominal
        p = p._replace(nominal=np.where(is_stated, p.nominal, _at_low_pressure(logged["p"], p.nominal, T.nominal)))
    return {"T": T, "p": p}


def logged_columns(points: Frame | Columns) -> dict[str, Array]:
    """Return the columns that `find_states` needs."""
    return {name: array(points, name) for name in ("T", "p", "T_set", "p_set")}


def nominal_states(points: Frame | Columns, liquid: Array, tolerance: Tolerance) -> Columns:
    """Return the `Nominal` columns of some points."""
    states = find_states(logged_columns(points), liquid, tolerance)
    T, p = states["T"], states["p"]
    return Nominal.arrays_of(
        len(liquid), T_nominal=T.nominal, p_nominal=p.nominal, T_unclear=T.unclear, p_unclear=p.unclear
    )


def state_index(logged: dict[str, Array], liquid: Array, tolerance: Tolerance) -> Array:
    """Number the nominal states of some points."""
    states = find_states(logged, liquid, tolerance)
    return group_index(states["T"].nominal, states["p"].nominal)


def _set_points(name: str, logged: dict[str, Array], series: Array, tolerance: float | None) -> SetPoints:
    """Return the set points in "T" or "p".

    A stated set point decides for its own points, and draws in the states of the others that lie near it.
    """
    axis = AXES[name]
    values, stated = logged[name], logged[f"{name}_set"]
    if not (stated > 0).any():
        return find_set_points(values, series, axis, tolerance)
    credible = (stated > 0) & (np.abs(values - stated) <= _CREDIBLE * axis.step)
    nominal = stated.copy()
    unclear = (stated > 0) & ~credible
    inferred = find_set_points(values[~credible], series[~credible], axis, tolerance)
    nominal[~credible] = inferred.nominal
    unclear[~credible] |= inferred.unclear
    if credible.any():
        nominal[~credible] = nearest_within(inferred.nominal, stated[credible], _reach(axis, tolerance))
    return SetPoints(nominal, unclear)


def drawn_to(nominal: Array, targets: Array, reach: float) -> Array:
    """Return the nominal states, each moved to the nearest target within reach unless another state is nearer to it."""
    states, index = np.unique(nominal, return_inverse=True)
    drawn = nearest_within(states, targets, reach)
    return np.where(nearest_within(drawn, states, np.inf) == states, drawn, states)[index]


def nearest_within(values: Array, targets: Array, reach: float) -> Array:
    """Return each value, or the nearest target if that is within reach."""
    targets = np.unique(targets)
    nearest = targets[np.searchsorted((targets[1:] + targets[:-1]) / 2, values)]
    return np.where(np.abs(nearest - values) <= reach * (1 + 1e-9), nearest, values)


def _at_low_pressure(p: Array, nominal: Array, T: Array) -> Array:
    """Return the nominal pressures, with the low ones looked at more closely.

    Scattered barometer readings all mean atmospheric pressure. A small overpressure that keeps a hot liquid from
    boiling is deliberate, and is kept.
    """
    low = nominal < LOW_PRESSURE
    if (p[low] == nominal[low]).all():
        return nominal
    nominal = nominal.copy()
    level = levels(p[low], AXES["p"].same)
    if distinct_counts(group_index(T[low], nominal[low]), level).max() == 1:
        nominal[low] = level
    ambient = np.abs(nominal - ATMOSPHERE) <= _BAROMETER
    if len(set(p[ambient])) > 1:
        mostly_one_bar = (p[ambient] == _BAR).mean() >= 0.5
        nominal[ambient] = _BAR if mostly_one_bar else ATMOSPHERE
    return nominal
