"""The lab's points beside reference values and published data."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from viscometry.analysis.literature.interpolation import InterpolatedValue, interpolate_along
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.collation.systems import System, fractions_of
from viscometry.fluids import properties
from viscometry.lab.schema import arrays, groups, row_count
from viscometry.lab.settings import Tolerance
from viscometry.numerics.arrays import Array, group_index, levels
from viscometry.reduction.density.kinds import DensityKind
from viscometry.reduction.same_state import same_within

_SAME_X = 1e-4


@dataclass(frozen=True)
class Comparison:
    """The values that one source gives for some of a system's points."""

    source: str
    quantity: str
    rows: Array  # among the system's points
    other: Array  # the source's values at the nominal states of those rows
    interpolated: bool = False  # between the source's states, so that it did not publish these values

    @property
    def label(self) -> str:
        return f"{self.source}, interpolated" if self.interpolated else self.source


def with_references(points: SystemPoints) -> list[Comparison]:
    """Return the reference values of the system's own points, for each source and measured viscosity."""
    value = points["reference"] * np.exp(points["move"])
    source, measures = points["reference_source"], points["measures"]
    by_source = groups(source, measures, among=points.own & (value > 0))
    return [Comparison(source[rows[0]], measures[rows[0]], rows, value[rows]) for rows in by_source]


def with_literature(system: System, points: SystemPoints, tolerance: Tolerance) -> list[Comparison]:
    """Return the published values of each source, in the viscosity that it measured most, if the lab has that one."""
    if not row_count(system.literature):
        return []
    source, measures = arrays(system.literature, "source", "measures")
    labs_quantities = [quantity for quantity in ("eta", "nu") if np.isfinite(points[quantity][points.own]).any()]
    comparisons = []
    for published in groups(source):
        counts = Counter(measures[published])
        in_common = [quantity for quantity in labs_quantities if counts[quantity]]
        quantity = max(in_common, key=counts.__getitem__, default=points.quantity)
        comparisons += _with_one_source(system, points, tolerance, quantity, points.own, published)
    return comparisons


def of_densities(system: System, points: SystemPoints, tolerance: Tolerance) -> list[Comparison]:
    """Return reference and published values for the measured densities. A fit to the lab's own tables is not one."""
    measured = points.own & (points["density_kind"] == DensityKind.MEASURED)
    comparisons = []
    for i, compound in enumerate(system.compounds):
        if len(rows := np.flatnonzero(measured & (points.x[:, i] == 1) & ~points.is_solution)):
            reference = properties.density(replace(compound, tait=None), points.T[rows], points.p[rows])
            for at in groups(reference.source, among=reference.value > 0):
                comparisons.append(Comparison(reference.source[at[0]], "rho", rows[at], reference.value[at]))
    source, density_kind = arrays(system.literature, "source", "density_kind")
    for published in groups(source, among=density_kind == DensityKind.MEASURED):
        comparisons += _with_one_source(system, points, tolerance, "rho", measured, published)
    return comparisons


def _with_one_source(
    system: System, points: SystemPoints, tolerance: Tolerance, quantity: str, wanted: Array, published: Array
) -> list[Comparison]:
    """Return the values of some rows of the literature at the wanted points: as published, and interpolated.

    They are interpolated to the lab's x, p and T where they support that, and never extrapolated.
    """
    source, T, p, y = arrays(system.literature, "source", "T", "p", quantity)
    published = published[y[published] > 0]
    if not len(published):
        return []
    same_T, same_p = same_within(tolerance)
    x = fractions_of(system.literature, len(system.compounds))[published]
    T, p = levels(T[published], same_T), levels(p[published], same_p)
    rows = np.flatnonzero(wanted & (points[quantity] > 0) & np.isfinite(points.x[:, 0]))
    other = np.full(len(points.x), np.nan)
    interpolated = np.zeros(len(points.x), dtype=bool)
    for of_composition in groups(points["composition"], among=rows):
        isotherms = _at_composition(quantity, x, T, p, y[published], points.x[of_composition[0]])
        for at_state in groups(points.isotherm, among=of_composition):
            isobar = []
            for level, isotherm in isotherms.items():
                if at_p := interpolate_along("p", quantity, isotherm, points.p[at_state[0]], same_p):
                    isobar.append((level, at_p))
            if estimate := interpolate_along("T", quantity, isobar, points.T[at_state[0]], same_T):
                other[at_state] = estimate.value
                interpolated[at_state] = estimate.interpolated
    comparisons = []
    for is_interpolated in (False, True):
        if len(covered := np.flatnonzero((other > 0) & (interpolated == is_interpolated))):
            comparisons.append(Comparison(source[published[0]], quantity, covered, other[covered], is_interpolated))
    return comparisons


def _at_composition(
    quantity: str, x: Array, T: Array, p: Array, y: Array, at: Array
) -> dict[float, list[tuple[float, InterpolatedValue]]]:
    """Return, for each published temperature, the pressures and values that reach the composition `at`."""
    present = np.flatnonzero(at > 0)
    isotherms: dict[float, list[tuple[float, InterpolatedValue]]] = {}
    for rows in groups(group_index(T, p)):
        rows = rows[(x[rows][:, at == 0] == 0).all(axis=1)]
        if len(present) != 2:  # only a binary is interpolated in composition
            rows = rows[np.abs(x[rows] - at).max(axis=1) < _SAME_X]
        along_x = list(zip(x[rows, present[0]].tolist(), map(InterpolatedValue, y[rows].tolist()), strict=True))
        if estimate := interpolate_along("x", quantity, along_x, at[present[0]], _SAME_X):
            isotherms.setdefault(T[rows[0]], []).append((p[rows[0]], estimate))
    return isotherms
