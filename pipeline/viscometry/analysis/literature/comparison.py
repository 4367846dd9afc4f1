"""The lab's points beside reference values and published data."""

from dataclasses import dataclass, replace

import numpy as np

from viscometry.analysis.literature.interpolation import InterpolatedValue, along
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
    source: str
    quantity: str
    rows: Array
    other: Array  # the source's values at the nominal states of those rows
    interpolated: bool = False  # between the source's states, so that it did not publish these values

    @property
    def label(self) -> str:
        return self.source + ", interpolated" * self.interpolated


def with_references(series: SystemPoints) -> list[Comparison]:
    value = series["reference"] * np.exp(series["move"])
    source, measures = series["reference_source"], series["measures"]
    found = groups(source, measures, among=series.own & (value > 0))
    return [Comparison(source[rows[0]], measures[rows[0]], rows, value[rows]) for rows in found]


def with_literature(system: System, series: SystemPoints, tolerance: Tolerance) -> list[Comparison]:
    """For each source, in the viscosity that it measured most, if the lab has that one."""
    if not row_count(system.literature):
        return []
    (source, measures), comparisons = arrays(system.literature, "source", "measures"), []
    for found in groups(source):
        shared = {q: np.isfinite(series[q][series.own]).any() * (measures[found] == q).sum() for q in ("eta", "nu")}
        quantity = max(shared, key=shared.__getitem__) if any(shared.values()) else series.quantity
        comparisons += _with_one_source(system, series, tolerance, quantity, series.own, found)
    return comparisons


def of_densities(system: System, series: SystemPoints, tolerance: Tolerance) -> list[Comparison]:
    """Only what was measured is compared, and not with a fit to the lab's own tables."""
    measured, comparisons = series.own & (series["density_kind"] == DensityKind.MEASURED), []
    for i, compound in enumerate(system.compounds):
        if len(rows := np.flatnonzero(measured & (series.x[:, i] == 1) & ~series.is_solution)):
            known = properties.density(replace(compound, tait=None), series.T[rows], series.p[rows])
            for at in groups(known.source, among=known.value > 0):
                comparisons.append(Comparison(known.source[at[0]], "rho", rows[at], known.value[at]))
    source, density_kind = arrays(system.literature, "source", "density_kind")
    for found in groups(source, among=density_kind == DensityKind.MEASURED):
        comparisons += _with_one_source(system, series, tolerance, "rho", measured, found)
    return comparisons


def _with_one_source(
    system: System, series: SystemPoints, tolerance: Tolerance, quantity: str, wanted: Array, found: Array
) -> list[Comparison]:
    """Published values are interpolated to the lab's x, p and T where they support that, and never extrapolated."""
    source, T, p, y = arrays(system.literature, "source", "T", "p", quantity)
    if not len(found := found[y[found] > 0]):
        return []
    x, same = fractions_of(system.literature, len(system.compounds))[found], same_within(tolerance)
    T, p = levels(T[found], same[0]), levels(p[found], same[1])
    rows = np.flatnonzero(wanted & (series[quantity] > 0) & np.isfinite(series.x[:, 0]))
    other, interpolated = np.full(len(rows), np.nan), np.zeros(len(rows), dtype=bool)
    for alike in groups(series["composition"][rows]):
        isotherms = _at_composition(quantity, x, T, p, y[found], series.x[rows[alike[0]]])
        for i in alike:
            at_p = (along("p", quantity, each, series.p[rows[i]], same[1]) for each in isotherms.values())
            isobar = [(level, each) for level, each in zip(isotherms, at_p, strict=True) if each]
            if estimate := along("T", quantity, isobar, series.T[rows[i]], same[0]):
                other[i], _, interpolated[i] = estimate
    return [
        Comparison(source[found[0]], quantity, rows[covered], other[covered], kind)
        for kind in (False, True)
        if (covered := (other > 0) & (interpolated == kind)).any()
    ]


def _at_composition(
    quantity: str, x: Array, T: Array, p: Array, y: Array, at: Array
) -> dict[float, list[tuple[float, InterpolatedValue]]]:
    """For each published temperature, the pressures and values that reach the composition."""
    present, found = np.flatnonzero(at > 0), dict[float, list[tuple[float, InterpolatedValue]]]()
    for rows in groups(group_index(T, p)):
        rows = rows[(x[rows][:, at == 0] == 0).all(axis=1)]
        if len(present) != 2:
            rows = rows[np.abs(x[rows] - at).max(axis=1) < _SAME_X]
        known = list(zip(x[rows, present[0]].tolist(), map(InterpolatedValue, y[rows].tolist()), strict=True))
        if estimate := along("x", quantity, known, at[present[0]], _SAME_X):
            found.setdefault(T[rows[0]], []).append((p[rows[0]], estimate))
    return found
