"""A published value at one of the lab's states, with the error of getting there. The allowances are this package's."""

from collections.abc import Sequence
from math import exp, log, prod
from statistics import fmean
from typing import NamedTuple

from viscometry.lab.quantities import MEASURED_QUANTITIES

_MOST_POINTS = 4


class InterpolatedValue(NamedTuple):
    value: float  # in the quantity's SI unit
    error: float = 0.0  # relative
    interpolated: bool = False


def interpolate_along(
    axis: str, quantity: str, published: Sequence[tuple[float, InterpolatedValue]], at: float, reach: float
) -> InterpolatedValue | None:
    """Return the value at a place on the axis "x", "p" or "T"; None outside the points, or if they cannot support one.

    A point within `reach` is taken as it is. Else ln y is a polynomial in x, p or 1/T through up to four points. Its
    error is the change without an outer one.

    >>> line = [(x, InterpolatedValue(y)) for x, y in ((0.0, 1.0), (0.5, 2.0), (1.0, 4.0))]
    >>> print(f"{interpolate_along('x', 'eta', line, 0.25, 1e-4).value:.4f}")
    1.4142
    >>> print(interpolate_along("x", "eta", line[::2], 0.25, 1e-4))
    None
    """
    if close := [value for place, value in published if abs(place - at) <= reach * (1 + 1e-9)]:
        return _mean(close)
    places = sorted({place for place, _ in published})
    if not places or not places[0] < at < places[-1]:
        return None
    low = max(place for place in places if place < at)
    high = min(place for place in places if place > at)
    neighbours_first = sorted(places, key=lambda place: (place not in (low, high), abs(place - at)))
    places = sorted(neighbours_first[:_MOST_POINTS])
    points = {place: _mean([value for where, value in published if where == place]) for place in places}

    def weights(used: list[float]) -> dict[float, float]:
        """Return Lagrange's weight for each of the places used."""
        target, *nodes = (1 / place if axis == "T" else place for place in (at, *used))
        return {
            place: prod((target - b) / (a - b) for b in nodes if b != a) for place, a in zip(used, nodes, strict=True)
        }

    def curve(used: list[float]) -> float:
        return sum(weight * log(points[place].value) for place, weight in weights(used).items())

    ln_y = curve(places)
    if len(places) > 2:
        error = max(abs(curve(fewer) - ln_y) for fewer in (places[1:], places[:-1]) if fewer[0] < at < fewer[-1])
    else:
        slope = log(points[high].value / points[low].value) / (high - low)
        error = _assumed_bend(axis, quantity, slope, at) * (at - low) * (high - at)
    error += sum(abs(weight) * points[place].error for place, weight in weights(places).items())
    limit = MEASURED_QUANTITIES[quantity].interpolation.published_limit
    return InterpolatedValue(exp(ln_y), error, True) if error <= limit else None


def _assumed_bend(axis: str, quantity: str, slope: float, at: float) -> float:
    """Return half the second derivative of ln y that is allowed for between two points."""
    declared = MEASURED_QUANTITIES[quantity]
    bend = declared.interpolation.published_bend[axis]
    if not declared.is_viscosity:
        return bend
    # A viscosity that changes faster bends more: as Vogel's curve with C = T/2, or as a line in η against p.
    from_slope = {"x": 0.0, "p": slope**2 / 2, "T": abs(slope) / at}
    return max(bend, from_slope[axis])


def _mean(repeats: list[InterpolatedValue]) -> InterpolatedValue:
    values, errors, interpolated = zip(*repeats, strict=True)
    return InterpolatedValue(fmean(values), fmean(errors), any(interpolated))
