"""Many small nonlinear least-squares problems at once, by a damped Newton search.

One call of the function evaluates all of them, and second derivatives end the search quickly even in a flat valley.
"""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from viscometry.numerics.arrays import Array

_MOST_STEPS = 150
# Steps, in units of the parameters' scale.
_DIFFERENCE = 1e-4  # for derivatives
_SETTLED = 1e-7  # a shorter one ends the search
_FIRST_REACH, _LONGEST = 0.1, 0.5
_NO_GAIN = 1e-10  # of the sum of squares


class Minima(NamedTuple):
    """Where each search ended."""

    values: Array  # search × group × parameter
    cost: Array  # search × group: the sum of squares
    converged: Array  # search × group
    residuals: Array  # search × point
    jacobian: Array  # search × point × parameter


class _Surroundings(NamedTuple):
    """The sum of squares near one set of parameters, for each search and group."""

    cost: Array  # Σ residuals², search × group
    gradient: Array  # half of it
    hessian: Array  # half of it
    residuals: Array  # search × point
    slopes: Array  # of the residuals


def minimise(residuals: Callable[[Array], Array], start: Array, group: Array, scale: Array) -> Minima:
    """Minimise Σ residuals² of each group of points, from each start (search × group × parameter).

    `group` is in order. `residuals` takes parameter × … × search × point. `scale` is a large change of each parameter.

    >>> x, y = np.array([1.0, 2, 1, 2]), np.array([2.0, 4, 3, 9])
    >>> minima = minimise(lambda v: v[0] ** x - y, np.ones((1, 2, 1)), np.array([0, 0, 1, 1]), np.ones(1))
    >>> minima.values.round(6).ravel().tolist()
    [2.0, 3.0]
    """
    k = len(scale)
    first_of_group = np.flatnonzero(np.diff(group, prepend=-1))
    unit = np.eye(k)
    pairs = list(combinations(range(k), 2))
    # The point itself, a step up and a step down in each parameter, and a step up in each pair.
    stencil = _DIFFERENCE * np.array([np.zeros(k), *unit, *-unit, *(unit[i] + unit[j] for i, j in pairs)])

    def group_sums(values: Array) -> Array:
        return np.add.reduceat(values, first_of_group, axis=1)

    def surroundings(z: Array) -> _Surroundings:
        trial_values = (z[:, group] + stencil[:, None, None]) * scale
        on_stencil = residuals(trial_values.transpose(3, 0, 1, 2)).transpose(1, 2, 0)  # search × point × stencil
        r = on_stencil[..., 0]
        up = on_stencil[..., 1 : k + 1]
        down = on_stencil[..., k + 1 : 2 * k + 1]
        slope = (up - down) / (2 * _DIFFERENCE)
        bend = (up + down - 2 * r[..., None])[..., None] * unit
        for n, (i, j) in enumerate(pairs, 2 * k + 1):
            bend[..., i, j] = bend[..., j, i] = on_stencil[..., n] - up[..., i] - up[..., j] + r
        cost = group_sums(r**2)
        gradient = group_sums(r[..., None] * slope)
        hessian = group_sums(slope[..., None] * slope[..., None, :] + r[..., None, None] * bend / _DIFFERENCE**2)
        unsound = ~np.isfinite(hessian).all(axis=(2, 3))
        hessian[unsound] = unit
        gradient[unsound] = 0.0
        cost[unsound] = np.inf
        return _Surroundings(cost, gradient, hessian, r, slope)

    z = start / scale
    cost, gradient, hessian, *_ = surroundings(z)
    reach = np.full(cost.shape, _FIRST_REACH)
    done = np.isinf(cost)
    for _ in range(_MOST_STEPS):
        curvature, axes = np.linalg.eigh(hessian)
        downhill = -np.einsum("sgij,sgi->sgj", axes, gradient)
        # Along each principal axis: Newton's step, but no further than the reach, and never toward a maximum.
        along = (downhill / (np.abs(curvature) + 1e-300)).clip(-reach[..., None], reach[..., None])
        step = np.einsum("sgij,sgj->sgi", axes, along) * ~done[..., None]
        length = np.abs(along).max(axis=2)
        trial = surroundings(z + step)
        better = trial.cost < cost
        done |= (length < _SETTLED) | ((downhill * along).sum(axis=2) < _NO_GAIN * cost)
        reach = np.where(better, np.minimum(np.maximum(reach, 2 * length), _LONGEST), length / 4)
        z[better] += step[better]
        cost[better] = trial.cost[better]
        gradient[better] = trial.gradient[better]
        hessian[better] = trial.hessian[better]
        if done.all():
            break
    final = surroundings(z)
    return Minima(z * scale, cost, done & np.isfinite(cost), final.residuals, final.slopes / scale)
