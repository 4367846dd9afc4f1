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
_CREDIBLE = 2.0  # steps by which a logged value may miss its stated set point


class Nominal(Table):
    T_nominal: float = column("The temperature of its state", "K", positive=True)
    p_nominal: float = column("The pressure of its state", "Pa", positive=True)
    T_unclear: bool = column("Whether its temperature shows no set point, or contradicts the stated one", blank=False)
    p_unclear: bool = column("The same for its pressure", blank=False)


def reach_of(tolerance: Tolerance) -> tuple[float, float]:
    """How far from a state, in T and in p, a value may be logged and still belong to it."""
    T, p = (REACH * AXES[name].step if own is None else own for name, own in tolerance._asdict().items())
    return T, p


def same_within(tolerance: Tolerance) -> tuple[float, float]:
    """How close two nominal states, in T and in p, must be to count as one without any correction."""
    T, p = (AXES[name].same if own is None else min(own, AXES[name].same) for name, own in tolerance._asdict().items())
    return T, p


def neighbours(values: Array, within: Array, name: str, tolerance: float | None = None) -> Array:
    """Number the stretches of values, within each group, that have no gap wide enough to part two states for sure."""
    order = np.lexsort((values, within))
    widest = FARTHEST * AXES[name].step if tolerance is None else tolerance * (1 + 1e-9)
    cuts = (np.diff(within[order]) != 0) | (np.diff(values[order]) > widest)
    stretch = np.empty(len(values), dtype=int)
    stretch[order] = np.concatenate([[0], np.cumsum(cuts)])[: len(values)]
    return stretch


def find_states(logged: dict[str, Array], liquid: Array, tolerance: Tolerance) -> dict[str, SetPoints]:
    """`logged` has the columns T, p, T_set and p_set; `liquid` numbers the points of one liquid."""
    rough_p = neighbours(logged["p"], np.zeros(len(liquid)), "p")
    T = _along("T", logged, group_index(liquid, rough_p), tolerance.T)
    p = _along("p", logged, group_index(liquid, T.nominal), tolerance.p)
    if tolerance.p is None:
        p = p._replace(
            nominal=np.where(
                logged["p_set"] == p.nominal, p.nominal, _at_low_pressure(logged["p"], p.nominal, T.nominal)
            )
        )
    return {"T": T, "p": p}


def logged_columns(points: Frame | Columns) -> dict[str, Array]:
    return {name: array(points, name) for name in ("T", "p", "T_set", "p_set")}


def nominal_states(points: Frame | Columns, liquid: Array, tolerance: Tolerance) -> Columns:
    found = find_states(logged_columns(points), liquid, tolerance)
    T, p = found["T"], found["p"]
    return Nominal.arrays_of(
        len(liquid), T_nominal=T.nominal, p_nominal=p.nominal, T_unclear=T.unclear, p_unclear=p.unclear
    )


def state_index(logged: dict[str, Array], liquid: Array, tolerance: Tolerance) -> Array:
    found = find_states(logged, liquid, tolerance)
    return group_index(found["T"].nominal, found["p"].nominal)


def _along(name: str, logged: dict[str, Array], series: Array, tolerance: float | None) -> SetPoints:
    """A stated set point decides for its own points, and draws in the states of the others that lie near it."""
    axis, values, stated = AXES[name], logged[name], logged[f"{name}_set"]
    credible = (stated > 0) & (np.abs(values - stated) <= _CREDIBLE * axis.step)
    nominal, unclear = stated.copy(), (stated > 0) & ~credible
    found = find_set_points(values[~credible], series[~credible], axis, tolerance)
    if credible.any() and not credible.all():
        reach = REACH * axis.step if tolerance is None else tolerance
        found = found._replace(nominal=nearest_within(found.nominal, stated[credible], reach))
    nominal[~credible] = found.nominal
    unclear[~credible] |= found.unclear
    return SetPoints(nominal, unclear)


def drawn_to(nominal: Array, known: Array, reach: float) -> Array:
    """Each state, or the known one within reach to which no other state is nearer."""
    states, index = np.unique(nominal, return_inverse=True)
    drawn = nearest_within(states, known, reach)
    return np.where(nearest_within(drawn, states, np.inf) == states, drawn, states)[index]


def nearest_within(values: Array, known: Array, reach: float) -> Array:
    """Each value, or the nearest of the known ones if that is within reach."""
    known = np.unique(known)
    nearest = known[np.searchsorted((known[1:] + known[:-1]) / 2, values)]
    return np.where(np.abs(nearest - values) <= reach * (1 + 1e-9), nearest, values)


def _at_low_pressure(p: Array, nominal: Array, T: Array) -> Array:
    """A barometer's readings mean the atmosphere. A little pressure that keeps a hot liquid from boiling is meant."""
    low = nominal < LOW_PRESSURE
    if not low.any() or (p[low] == nominal[low]).all():
        return nominal
    nominal, level = nominal.copy(), levels(p[low], AXES["p"].same)
    if distinct_counts(group_index(T[low], nominal[low]), level, 0).max() == 1:
        nominal[low] = level
    ambient = np.abs(nominal - ATMOSPHERE) <= _BAROMETER
    if len(set(p[ambient])) > 1:
        nominal[ambient] = 1e5 if (p[ambient] == 1e5).mean() >= 0.5 else ATMOSPHERE
    return nominal
