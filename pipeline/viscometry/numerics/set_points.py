"""Finding the set points behind logged values, along one axis: temperature or pressure.

Values are joined, the nearest first, until what is left is about a step apart. Set points closer than that are
recognised if they are written as such, or if the same series was run at both.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from viscometry.numerics.arrays import Array, group_index, levels

# Distances between the centres of two groups of values, in steps.
REACH = 0.55  # closer groups are one state
FARTHEST = 0.75  # and so are these, if they have no series in common or one is a straggler of the other
LEAST = 0.2  # closer groups are one state, however they are written
_DELIBERATE = 0.45  # tight groups of the same series that are this far apart are two states
_MOST = 0.75  # the share of some values that counts as nearly all
_MEAN_OF_READINGS = 0.01 * (1 - 1e-6)  # in whole units; a lone value that misses a round number by less stands for it


@dataclass(frozen=True)
class LoggedAxis:
    """How people choose set points of one variable."""

    step: float  # set points this far apart never merge
    same: float  # values this close are never told apart
    origins: tuple[float, ...]  # of the scales on which people choose round numbers, the likeliest first
    whole: float  # the unit of those scales


class SetPoints(NamedTuple):
    """The set point of each logged value."""

    nominal: Array  # the set point of each value, in the unit of the values
    unclear: Array  # whether each value might as well belong to another


@dataclass(frozen=True)
class _Group:
    values: Array  # the logged values that are taken as one set point
    series: frozenset[int]

    @cached_property
    def centre(self) -> float:
        return float(self.values.mean())


def find_set_points(values: Array, series: Array, axis: LoggedAxis, tolerance: float | None = None) -> SetPoints:
    """Return the set point of each value. With a `tolerance`, that alone decides the grouping.

    `series` numbers the values that belong to one liquid.

    >>> kelvin = LoggedAxis(step=1, same=0.05, origins=(273.15, 0), whole=1)
    >>> find_set_points(np.array([298.12, 298.21, 298.09, 299.11, 299.2]), np.arange(5), kelvin).nominal.tolist()
    [298.15, 298.15, 298.15, 299.15, 299.15]
    """
    unclear = np.zeros(len(values), dtype=bool)
    distinct = sorted(set(values.tolist()))
    if len(distinct) < 2 and len(values) != 1:  # nothing, or one value that was written every time
        return SetPoints(values.copy(), unclear)
    if tolerance is None and _are_set_points(distinct, axis):
        return SetPoints(values.copy(), unclear)
    if len(values) == 1 and not _is_almost_round(values[0], axis):
        return SetPoints(values.copy(), unclear)
    group = group_index(levels(values, axis.same if tolerance is None else tolerance))
    if tolerance is None and (np.diff(_centres(values, group)) < FARTHEST * axis.step).any():
        group, unclear = _grouped(values, series, group, axis)
    return SetPoints(_nominal(values, group, unclear, axis, tolerance)[group], unclear)


def _are_set_points(distinct: list[float], axis: LoggedAxis) -> bool:
    """Return whether some values, in rising order, are well apart and written exactly as round numbers."""
    origin = axis.origins[0]
    are_round = all(value == round(origin + round((value - origin) / axis.whole) * axis.whole, 6) for value in distinct)
    return are_round and all(high - low > FARTHEST * axis.step for low, high in pairwise(distinct))


def _is_almost_round(value: Array, axis: LoggedAxis) -> bool:
    return any(abs(_off_grid(value, origin, axis.whole)) < _MEAN_OF_READINGS * axis.whole for origin in axis.origins)


def _centres(values: Array, group: Array) -> Array:
    return np.bincount(group, values) / np.bincount(group)


def _off_grid(values: Array, origin: float, spacing: float) -> Array:
    """Return how far each value lies above the nearest line of a grid."""
    return values - (origin + np.rint((values - origin) / spacing) * spacing)


def _fine_steps(values: Array, series: Array, axis: LoggedAxis) -> Array | None:
    """Return each value's group, if a series runs along a fine grid to which the values keep too well for chance."""
    distinct = np.unique(values[values > axis.whole / 4])  # the atmosphere's pressure is on no grid
    if not len(distinct):
        return None
    spacings = [axis.whole, axis.whole / 2, axis.whole / 4]
    gaps = np.diff(distinct)
    fine_gaps = gaps[(gaps > 3 * axis.same) & (gaps < FARTHEST * axis.step)]
    if len(fine_gaps) > 2:
        spacings.append(float(np.mean(fine_gaps)))
    for spacing in spacings:
        if spacing < LEAST * axis.step * (1 - 1e-9):
            continue
        origin = np.angle(np.exp(2j * np.pi * distinct / spacing).sum()) * spacing / (2 * np.pi)  # a circular mean
        if not _keep_to_grid(distinct, origin, spacing, axis):
            continue
        step = np.round((values - origin) / spacing)
        numbers = np.unique(step)
        for low, high in pairwise(numbers):
            are_close = (high - low) * spacing < FARTHEST * axis.step
            if are_close and set(series[step == low]) & set(series[step == high]):
                return np.searchsorted(numbers, step)
    return None


def _keep_to_grid(distinct: Array, origin: float, spacing: float, axis: LoggedAxis) -> bool:
    """Return whether the values lie exactly on a grid of round numbers, or nearer to this one than chance allows."""
    if any(np.abs(_off_grid(distinct, at, spacing)).max() < 1e-6 * spacing for at in axis.origins):
        return True
    miss = np.abs(_off_grid(distinct, origin, spacing)).max()
    # Readings to a tenth hit a grid by chance, however exactly they seem to.
    chance_of_one = 2 * max(miss, 0.03 * axis.whole) / spacing
    significance = 5e-3 if spacing >= _DELIBERATE * axis.step else 1e-4  # scatter hits a fine grid more easily
    return bool(chance_of_one < 0.45 and chance_of_one ** (len(distinct) - 1) < significance)


def _belong_together(a: _Group, b: _Group, axis: LoggedAxis) -> bool:
    """Return whether a group and the next higher one are one state."""
    distance = (b.centre - a.centre) / axis.step
    fewer, more = sorted((len(a.values), len(b.values)))
    if not a.series & b.series or 2 * fewer <= more:
        return distance < FARTHEST
    tight = fewer > 1 and max(np.ptp(a.values), np.ptp(b.values)) < distance * axis.step / 4
    return distance < (_DELIBERATE if tight else REACH)


def _grouped(values: Array, series: Array, start: Array, axis: LoggedAxis) -> tuple[Array, Array]:
    """Return the group of each value, from the finest grouping `start`, and whether it is unclear."""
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
    centres = np.array([joined.centre for joined in groups])
    # A value that was joined early may be nearer to the centre of the next group.
    group = group_index(np.searchsorted((centres[1:] + centres[:-1]) / 2, values))
    unclear = _without_gaps(values, group, axis)
    centres = np.where(unclear, _centres(values, start)[start], _centres(values, group)[group])
    return group_index(centres), unclear


def _without_gaps(values: Array, group: Array, axis: LoggedAxis) -> Array:
    """Return which values are in a stretch of groups that run into each other, as those of a drifting bath do."""
    centres = _centres(values, group)
    counts = np.bincount(group)
    squares = np.bincount(group, (values - centres[group]) ** 2)
    stretch = np.concatenate([[0], np.cumsum(np.diff(centres) > 1.5 * axis.step)])
    unclear = np.zeros(len(centres), dtype=bool)
    for number in np.flatnonzero(np.bincount(stretch) > 1):
        inside = stretch == number
        spare = (counts[inside] - 1).sum()
        distance = np.median(np.diff(centres[inside]))
        # Evenly spread values, cut into groups, have centres 3.5 standard deviations apart; states have 6 or more.
        if spare > 2 and (inside.sum() > 2 or distance < 0.85 * axis.step):
            unclear[inside] = distance < 4 * np.sqrt(squares[inside].sum() / spare)
    return unclear[group]


def _nominal(values: Array, group: Array, unclear: Array, axis: LoggedAxis, tolerance: float | None) -> Array:
    """Return for each group the value that nearly all its members have, else the round number they scatter about."""
    centres = _centres(values, group)
    counts = np.bincount(group)
    median = np.sort(values)[counts.cumsum() - 1 - counts // 2]
    scattered = np.bincount(group, values == median[group]) < _MOST * counts
    origin = _likeliest_origin(centres, counts, axis)
    off = _off_grid(centres, origin, axis.whole)
    near = np.abs(off) <= np.minimum(axis.step / 4, centres / 10)
    to_round = scattered.copy()
    if tolerance is None:
        # Single values are readings too, if each misses a round number by its own amount.
        are_readings = len(set(off.round(6))) > max(len(off) / 2, 1) and near.mean() >= _MOST
        if are_readings or scattered.any():
            to_round |= (counts < 3) & near
        to_round |= (counts == 1) & (np.abs(off) < _MEAN_OF_READINGS * axis.whole)
    to_round &= np.bincount(group, unclear) == 0
    if not to_round.any():
        return median

    spare = (counts - 1).sum()
    scatter = np.sqrt(((values - centres[group]) ** 2).sum() / spare) if spare else 0.0
    # How far a centre may miss its set point by chance; never by more than a fifth of its value.
    by_chance = np.minimum(np.minimum(3 * scatter / np.sqrt(counts) + axis.same, 0.35 * axis.step), centres / 5)
    allowed_by_spacing = {
        5 * axis.whole: by_chance,
        axis.whole: np.where(near, np.inf, by_chance),
        axis.whole / 2: by_chance,
        axis.whole / 10: centres / 5,
    }
    limit = np.inf if tolerance is None else tolerance
    nominal = median.copy()
    for spacing, allowed in allowed_by_spacing.items():  # the roundest number that fits is taken
        offset = _off_grid(centres, origin, spacing)
        fits = to_round & (np.abs(offset) <= np.minimum(allowed, limit))
        nominal[fits] = (centres - offset).round(6)[fits]
        to_round &= ~fits
    state = group_index(nominal)
    return np.where(np.bincount(state)[state] > 1, median, nominal)  # rounding must not join two groups


def _likeliest_origin(centres: Array, counts: Array, axis: LoggedAxis) -> float:
    """Return the origin of the scale whose round numbers are nearest. A later scale must be clearly nearer to win."""
    misses = {}
    for place, origin in enumerate(axis.origins):
        mean_miss = (np.abs(_off_grid(centres, origin, axis.whole)) * counts).sum() / counts.sum()
        misses[origin] = mean_miss + place * axis.same
    return min(misses, key=misses.__getitem__)
