"""Where a point's density comes from. `density_source` says so to the reader; the code asks `density_kind`."""

from enum import IntEnum

from viscometry.numerics.arrays import Array


class DensityKind(IntEnum):
    UNKNOWN = 0
    MEASURED = 1  # at that state: written or weighed beside the times, or in a file of densities
    LAB_TABLE = 2  # from the fit to the lab's table for that very liquid
    INTERPOLATED = 3  # between the lab's tables of other compositions
    EXTRAPOLATED = 4  # beyond them
    FROM_VISCOSITIES = 5  # the ratio of the two viscosities that were given
    REFERENCE = 6  # a pure liquid's certificate or reference data
    IDEAL_MIXING = 7  # of the pure liquids' densities, which leaves out the excess volume


def is_measured(kind: Array) -> Array:
    """Return which densities rest on measurements of that very liquid, and so can give an excess volume."""
    return (kind == DensityKind.MEASURED.value) | (kind == DensityKind.LAB_TABLE.value)


def is_between_tables(kind: Array) -> Array:
    """Return which densities hold an excess volume from the lab's tables of other compositions, but measure none."""
    return (kind == DensityKind.INTERPOLATED.value) | (kind == DensityKind.EXTRAPOLATED.value)
