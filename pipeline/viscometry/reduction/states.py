"""Which points are at the same state."""

from viscometry.lab.frames import Frame, Table, column
from viscometry.lab.settings import Tolerance
from viscometry.numerics.arrays import Array, group_index, levels


class Nominal(Table):
    T_nominal: float = column("The temperature of its isotherm", "K", positive=True)
    p_nominal: float = column("The pressure of its isotherm", "Pa", positive=True)


def state_index(T: Array, p: Array, tolerance: Tolerance) -> Array:
    return group_index(levels(T, tolerance.T), levels(p, tolerance.p))


def nominal_states(points: Frame, tolerance: Tolerance) -> Frame:
    T, p = levels(points["T"].to_numpy(), tolerance.T), levels(points["p"].to_numpy(), tolerance.p)
    return Nominal.of(len(points), T_nominal=T, p_nominal=p)
