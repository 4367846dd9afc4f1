"""Which of a system's points are oils."""

import numpy as np

from viscometry.analysis.points.system_points import SystemPoints
from viscometry.fluids.compound import Compound
from viscometry.numerics.arrays import Array


def _is_the_labs_own(compounds: tuple[Compound, ...]) -> bool:
    """A name that was merely not recognised has nothing else to it."""
    return len(compounds) == 1 and not compounds[0].cas and compounds[0] != Compound(compounds[0].name)


def are_oils(series: SystemPoints) -> Array:
    """Samples with no components and no concentration, liquids that the lab defined without a CAS number, and all that
    have a product type. As the end point of a series of mixtures, a liquid of the lab's own is just a component.
    """
    oils = series["product"] != ""
    if series["unnamed"][0] or (_is_the_labs_own(series.compounds) and not series["source"][0]):
        oils |= series["solute"] == ""
    return series.own & np.isin(series["liquid"], series["liquid"][oils & series.own]) if oils.any() else oils
