"""Which of a system's points are oils."""

import numpy as np

from viscometry.analysis.points.system_points import SystemPoints
from viscometry.fluids.compound import Compound
from viscometry.numerics.arrays import Array


def _is_defined_by_lab(compounds: tuple[Compound, ...]) -> bool:
    """Return whether a system is one compound that the lab defined without a CAS number."""
    if len(compounds) != 1:
        return False
    [compound] = compounds
    # A name that was merely not recognised has nothing else to it.
    return not compound.cas and compound != Compound(compound.name)


def are_oils(points: SystemPoints) -> Array:
    """Return for each point whether it is one of the system's own, and of an oil.

    Oils are samples with no components and no concentration, liquids that the lab defined without a CAS number, and
    all that have a product type. As the end point of a series of mixtures, a liquid of the lab's own is just a
    component.
    """
    is_oil = points["product"] != ""
    if points["unnamed"][0] or (_is_defined_by_lab(points.compounds) and not points["source"][0]):
        is_oil |= points["solute"] == ""
    if not is_oil.any():
        return is_oil
    liquid = points["liquid"]
    liquid_is_oil = np.bincount(liquid, is_oil & points.own) > 0
    return points.own & liquid_is_oil[liquid]
