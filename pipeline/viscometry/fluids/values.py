"""What the equations take: plain numbers for one state, or arrays for many."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from viscometry.numerics.arrays import Array

# A number, or an array with one for each state.
Values: TypeAlias = float | Array
# A list with one number for each compound, or an array with a row for each state and a column for each compound.
PerCompound: TypeAlias = Sequence[float] | Array


def for_each_compound(values: Values) -> Array:
    """Return a property of the state, such as T, as a column that combines with the values of the compounds."""
    return np.asarray(values)[..., None]


def by_compound(values: PerCompound) -> Array:
    """Return the compounds' values one after another, as in `x1, x2 = by_compound(x)`."""
    return np.asarray(values).T
