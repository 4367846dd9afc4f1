"""Array types, and sorting points into groups and levels."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


def group_index(*columns: Array) -> Array:
    """Number the distinct rows of some columns 0, 1, 2… in sorted order.

    >>> group_index(np.array([5, 3, 5]), np.array([1, 1, 1])).tolist()
    [1, 0, 1]
    """
    if len(columns[0]) < 2:
        return np.zeros(len(columns[0]), dtype=int)
    order = np.lexsort(columns[::-1])
    steps = np.zeros(len(order), dtype=bool)
    for column in columns:
        ordered = column[order]
        steps[1:] |= ordered[1:] != ordered[:-1]
    index = np.empty(len(order), dtype=int)
    index[order] = steps.cumsum()
    return index


def label_index(labels: Array) -> Array:
    """Number the distinct texts of a column 0, 1, 2… in sorted order.

    >>> label_index(np.array(["b", "a", "b"], dtype=object)).tolist()
    [1, 0, 1]
    """
    texts = labels.tolist()
    number_of = {text: number for number, text in enumerate(sorted(set(texts)))}
    return np.array([number_of[text] for text in texts], dtype=int)


def first_rows(group: Array) -> Array:
    """Return the first row of each group that occurs."""
    if len(group) < 2:
        return np.arange(len(group))
    return np.unique(group, return_index=True)[1]


def distinct_counts(group: Array, values: Array, size: int = 0) -> Array:
    """Return how many different values each group holds, for at least `size` groups.

    >>> distinct_counts(np.array([0, 0, 0, 1]), np.array([5.0, 7.0, 5.0, 5.0])).tolist()
    [2, 1]
    """
    order = np.lexsort((values, group))
    group, values = group[order], values[order]
    is_new = np.ones(len(order), dtype=bool)
    is_new[1:] = (group[1:] != group[:-1]) | (values[1:] != values[:-1])
    return np.bincount(group[is_new], minlength=size)


def extremes_by_group(group: Array, values: Array) -> tuple[Array, Array]:
    """Return the lowest and the highest known value of each group, or NaN if it has none."""
    lowest, highest = np.full((2, group.max() + 1, *values.shape[1:]), np.nan)
    np.fmin.at(lowest, group, values)
    np.fmax.at(highest, group, values)
    return lowest, highest


def nan_to_zero(values: Array) -> Array:
    """Return the values with 0 for each that is unknown."""
    return np.where(np.isnan(values), 0.0, values)


def sum_by_group(group: Array, values: Array, size: int = 0) -> Array:
    """Return the sum of each group's rows, for values of any shape.

    >>> sum_by_group(np.array([1, 0, 1]), np.array([[1, 2], [3, 4], [5, 6]])).tolist()
    [[3.0, 4.0], [6.0, 8.0]]
    """
    size = max(size, group.max(initial=-1) + 1)
    width = math.prod(values.shape[1:])
    if not width:
        return np.zeros((size, *values.shape[1:]))
    cells = (group[:, None] * width + np.arange(width)).ravel()
    return np.bincount(cells, values.ravel(), size * width).reshape(size, *values.shape[1:])


def levels(values: Array, tolerance: float) -> Array:
    """Replace each value by the median of the set point that it belongs to.

    Neighbours within `tolerance` share a level, and no level is wider than twice that, so a slow ramp is not one level.

    >>> levels(np.array([298.14, 298.15, 298.17, 308.15]), 0.05).tolist()
    [298.15, 298.15, 298.15, 308.15]
    """
    if not len(values):
        return values
    order = np.argsort(values, kind="stable")
    ordered = values[order]
    reach = tolerance * (1 + 1e-9)
    starts = [ordered[0]]
    previous = ordered[0]
    for value in np.unique(ordered).tolist():
        if value - previous > reach or value - starts[-1] > 2 * reach:
            starts.append(value)
        previous = value
    edges = np.append(np.searchsorted(ordered, starts), len(values))
    result = np.empty(len(values))
    result[order] = np.repeat(ordered[(edges[:-1] + edges[1:] - 1) // 2], np.diff(edges))
    return result


def mole_average(x: Array, pure: Array) -> Array:
    """Return Σ x_i·pure_i, in which an absent component's missing value does no harm."""
    return np.where(x > 0, x * pure, 0.0).sum(axis=-1)
