"""A published value at one of the lab's states, with the error of getting there. The allowances are this package's."""

from collections.abc import Sequence
from math import exp, log, prod
from statistics import fmean
from typing import NamedTuple

# Relative. A value whose interpolation may be further off is left out.
LIMITS = {"eta": 0.005, "nu": 0.005, "rho": 0.0005}
# Two points show no curvature, so about that of water (in T), a light alkane (in p) or an aqueous alcohol (in x) is
# allowed for. It is half the second derivative of ln y, in SI, for a viscosity and for a density.
_BEND = {"x": (20.0, 1.0), "p": (3e-17, 8e-18), "T": (1e-5, 6e-6)}


class InterpolatedValue(NamedTuple):
    value: float
    error: float = 0.0  # relative
    interpolated: bool = False


def along(
    axis: str, quantity: str, known: Sequence[tuple[float, InterpolatedValue]], at: float, reach: float
) -> InterpolatedValue | None:
    """None outside the points, or where they cannot support a value. One within `reach` is taken as it is.

    ln y is a polynomial in x, p or 1/T through up to four points. Its error is the change without an outer one.

    >>> known = [(x, InterpolatedValue(y)) for x, y in ((0.0, 1.0), (0.5, 2.0), (1.0, 4.0))]
    >>> print(f"{along('x', 'eta', known, 0.25, 1e-4).value:.4f}", along("x", "eta", known[::2], 0.25, 1e-4))
    1.4142 None
    """
    if close := [each for place, each in known if abs(place - at) <= reach * (1 + 1e-9)]:
        return _mean(close)
    places = sorted({place for place, _ in known})
    if not places or not places[0] < at < places[-1]:
        return None
    low, high = max(each for each in places if each < at), min(each for each in places if each > at)
    places = sorted(sorted(places, key=lambda each: (each not in (low, high), abs(each - at)))[:4])
    points = {place: _mean([each for where, each in known if where == place]) for place in places}

    def weights(used: list[float]) -> dict[float, float]:
        target, *nodes = (1 / each if axis == "T" else each for each in (at, *used))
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
        # A viscosity that changes faster bends more: as Vogel's curve with C = T/2, or as a line in η against p.
        steep = {"x": 0.0, "p": slope**2 / 2, "T": abs(slope) / at}[axis] * (quantity != "rho")
        error = max(_BEND[axis][quantity == "rho"], steep) * (at - low) * (high - at)
    error += sum(abs(weight) * points[place].error for place, weight in weights(places).items())
    return InterpolatedValue(exp(ln_y), error, True) if error <= LIMITS[quantity] else None


def _mean(found: list[InterpolatedValue]) -> InterpolatedValue:
    values, errors, interpolated = zip(*found, strict=True)
    return InterpolatedValue(fmean(values), fmean(errors), any(interpolated))
