"""Finding the set points behind logged values, along one axis: temperature or pressure.

Values are joined, the nearest first, until what is left is about a step apart. Set points closer than that are
recognised if they are written as such, or if the same series was run at both.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from viscometry.numerics.arrays import Array, levels

# Distances between the centres of two groups of values, in steps.
REACH = 0.55  # closer groups are one state
FARTHEST = 0.75  # and so are these, if they have no series in common or one is a straggler of the other
LEAST = 0.2  # closer groups are one state, however they are written
_DELIBERATE = 0.45  # tight groups of the same series that are this far apart are two states


@dataclass(frozen=True)
class LoggedAxis:
    step: float  # set points this far apart never merge
    same: float  # values this close are never told apart
    origins: tuple[float, ...]  # of the scales on which people choose round numbers, the likeliest first
    whole: float  # the unit of those scales


class SetPoints(NamedTuple):
    nominal: Array
    unclear: Array  # whether each value might as well belong to another


@dataclass(frozen=True)
class _Group:
    values: Array
    series: frozenset[int]

    @property
    def centre(self) -> float:
        return float(self.values.mean())


def find_set_points(values: Array, series: Array, axis: LoggedAxis, tolerance: float | None = None) -> SetPoints:
    """`series` numbers the values that belong to one liquid. With a `tolerance`, that alone decides the grouping.

    >>> kelvin = LoggedAxis(step=1, same=0.05, origins=(273.15, 0), whole=1)
    >>> find_set_points(np.array([298.12, 298.21, 298.09, 299.11, 299.2]), np.arange(5), kelvin).nominal.tolist()
    [298.15, 298.15, 298.15, 299.15, 299.15]
    """
    unclear = np.zeros(len(values), dtype=bool)
    if not len(values) or (len(values) > 2 and values.min() == values.max()):
        return SetPoints(values.copy(), unclear)
    group = np.unique(levels(values, axis.same if tolerance is None else tolerance), return_inverse=True)[1]
    if tolerance is None and (np.diff(_centres(values, group)) < FARTHEST * axis.step).any():
        group, unclear = _grouped(values, series, group, axis)
    return SetPoints(_nominal(values, group, unclear, axis, tolerance)[group], unclear)


def _centres(values: Array, group: Array) -> Array:
    return np.bincount(group, values) / np.bincount(group)


def _off_grid(values: Array, origin: float, spacing: float) -> Array:
    return values - (origin + np.round((values - origin) / spacing) * spacing)


def _fine_steps(values: Array, series: Array, axis: LoggedAxis) -> Array | None:
    """Each value's group, if a series runs along a fine grid to which the values keep too well for chance."""
    distinct = np.unique(values[values > axis.whole / 4])  # the atmosphere's pressure is on no grid
    gaps = np.diff(distinct)
    usual = (
        [float(np.mean(wide))] if len(wide := gaps[(gaps > 3 * axis.same) & (gaps < FARTHEST * axis.step)]) > 2 else []
    )
    for spacing in (axis.whole, axis.whole / 2, axis.whole / 4, *usual):
        if not len(distinct) or spacing < LEAST * axis.step * (1 - 1e-9):
            continue
        origin = np.angle(np.exp(2j * np.pi * distinct / spacing).sum()) * spacing / (2 * np.pi)
        miss = np.abs(_off_grid(distinct, origin, spacing)).max()
        exact = any(np.abs(_off_grid(distinct, at, spacing)).max() < 1e-6 * spacing for at in axis.origins)
        # Readings to a tenth hit a grid by chance, however exactly they seem to.
        chance = 2 * max(miss, 0.03 * axis.whole) / spacing
        telling = 5e-3 if spacing >= _DELIBERATE * axis.step else 1e-4  # scatter hits a fine grid more easily
        if exact or (chance < 0.45 and chance ** (len(distinct) - 1) < telling):
            step = np.round((values - origin) / spacing)
            numbers = np.unique(step)
            close = numbers[np.flatnonzero(np.diff(numbers) * spacing < FARTHEST * axis.step)]
            following = numbers[np.searchsorted(numbers, close) + 1]
            if any(set(series[step == a]) & set(series[step == b]) for a, b in zip(close, following, strict=True)):
                return np.searchsorted(numbers, step)
    return None


def _belong_together(a: _Group, b: _Group, axis: LoggedAxis) -> bool:
    distance, (fewer, more) = (b.centre - a.centre) / axis.step, sorted((len(a.values), len(b.values)))
    if not a.series & b.series or 2 * fewer <= more:
        return distance < FARTHEST
    tight = fewer > 1 and max(np.ptp(a.values), np.ptp(b.values)) < distance * axis.step / 4
    return distance < (_DELIBERATE if tight else REACH)


def _grouped(values: Array, series: Array, start: Array, axis: LoggedAxis) -> tuple[Array, Array]:
    """The group of each value, from the finest grouping `start`, and whether it is unclear."""
    if (fine := _fine_steps(values, series, axis)) is not None:
        return fine, np.zeros(len(values), dtype=bool)
    order = np.argsort(start, kind="stable")
    parts = np.split(order, np.flatnonzero(np.diff(start[order])) + 1)
    groups = [_Group(values[rows], frozenset(series[rows].tolist())) for rows in parts]

    def gap(i: int) -> float:
        a, b = groups[i : i + 2]
        return b.centre - a.centre if _belong_together(a, b, axis) else np.inf

    gaps = [gap(i) for i in range(len(groups) - 1)]
    while gaps and (nearest := min(gaps)) < np.inf:
        i = gaps.index(nearest)
        a, b = groups[i : i + 2]
        groups[i : i + 2] = [_Group(np.concatenate([a.values, b.values]), a.series | b.series)]
        del gaps[i]
        for j in {i - 1, i} & set(range(len(gaps))):
            gaps[j] = gap(j)
    centres = np.array([each.centre for each in groups])
    # A value that was joined early may be nearer to the centre of the next group.
    group = np.unique(np.searchsorted((centres[1:] + centres[:-1]) / 2, values), return_inverse=True)[1]
    unclear = _without_gaps(values, group, axis)
    centres = np.where(unclear, _centres(values, start)[start], _centres(values, group)[group])
    return np.unique(centres, return_inverse=True)[1], unclear


def _without_gaps(values: Array, group: Array, axis: LoggedAxis) -> Array:
    """The values in a stretch of groups that run into each other, as those of a drifting bath do."""
    centres, counts = _centres(values, group), np.bincount(group)
    squares = np.bincount(group, (values - centres[group]) ** 2)
    stretch = np.concatenate([[0], np.cumsum(np.diff(centres) > 1.5 * axis.step)])
    unclear = np.zeros(len(centres), dtype=bool)
    for inside in (stretch == number for number in np.flatnonzero(np.bincount(stretch) > 1)):
        spare, distance = (counts[inside] - 1).sum(), np.median(np.diff(centres[inside]))
        # Evenly spread values, cut into groups, have centres 3.5 standard deviations apart; states have 6 or more.
        if spare > 2 and (inside.sum() > 2 or distance < 0.85 * axis.step):
            unclear[inside] = distance < 4 * np.sqrt(squares[inside].sum() / spare)
    return unclear[group]


def _nominal(values: Array, group: Array, unclear: Array, axis: LoggedAxis, tolerance: float | None) -> Array:
    """For each group: the value that nearly all its members have, else the round number that they scatter about."""
    centres, counts = _centres(values, group), np.bincount(group)
    ordered, ends = np.sort(values), np.cumsum(counts)
    middle = ordered[ends - 1 - counts // 2]
    agreeing = np.bincount(group, values == middle[group])
    scattered = agreeing < 0.75 * counts
    # A later scale must be clearly nearer to win.
    misses = [np.average(np.abs(_off_grid(centres, at, axis.whole)), weights=counts) for at in axis.origins]
    origin = axis.origins[np.argmin(misses + axis.same * np.arange(len(misses)))]
    off = _off_grid(centres, origin, axis.whole)
    near = np.abs(off) <= np.minimum(axis.step / 4, centres / 10)
    # Single values are readings too, if each misses a round number by its own amount.
    readings = len(set(off.round(6))) > max(len(off) / 2, 1) and near.mean() >= 0.75
    rounded = scattered | ((counts < 3) & near & (readings or scattered.any()) & (tolerance is None))
    rounded |= (
        (np.abs(off) < 0.01 * axis.whole * (1 - 1e-6)) & (counts == 1) & (tolerance is None)
    )  # a mean of readings
    rounded &= np.bincount(group, unclear) == 0
    if not rounded.any():
        return middle

    spare = (counts - 1).sum()
    scatter = np.sqrt(((values - centres[group]) ** 2).sum() / spare) if spare else 0.0
    chance = np.minimum(3 * scatter / np.sqrt(counts) + axis.same, 0.35 * axis.step)
    choices = [
        (5 * axis.whole, np.minimum(chance, centres / 5)),
        (axis.whole, np.where(near, np.inf, np.minimum(chance, centres / 5))),
        (axis.whole / 2, np.minimum(chance, centres / 5)),
        (axis.whole / 10, centres / 5),
    ]
    offsets = [_off_grid(centres, origin, spacing) for spacing, _ in choices]
    limit = np.inf if tolerance is None else tolerance
    fits = [np.abs(each) <= np.minimum(allowed, limit) for each, (_, allowed) in zip(offsets, choices, strict=True)]
    nominal = np.select([~rounded, *fits], [middle, *((centres - each).round(6) for each in offsets)], middle)
    distinct, index, times = np.unique(nominal, return_inverse=True, return_counts=True)
    return np.where(times[index] > 1, middle, distinct[index])
