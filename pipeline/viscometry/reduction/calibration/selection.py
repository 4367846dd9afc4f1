"""Which calibrations apply to a run, and with what weights.

An entry without `temperature` and `pressure` replaces all earlier ones; an entry with them replaces only that state.
Between calibrated states the results are interpolated linearly, and outside them the nearest state is used.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from viscometry.fluids.physics import P_MARGIN, T_MARGIN
from viscometry.lab.problems import InputError, listed
from viscometry.numerics.arrays import levels
from viscometry.reduction.calibration.constants import Calibration

# How near to a calibrated state, in K and Pa, a run takes that state's constants alone.
_Snap = tuple[float, float]
_AS_LOGGED, _WITH_SCATTER = (0.051, 0.051e6), (T_MARGIN, P_MARGIN)
_SAME_P = 1e6  # between two calibrated states: half the step of 2 MPa that never merges


@dataclass(frozen=True)
class CalibrationChoice:
    used: tuple[int, ...]  # positions among the instrument's calibrations
    weights: tuple[float, ...]
    inside: bool


def _same_state(a: Calibration, b: Calibration) -> bool:
    return abs((a.T or 0) - (b.T or 0)) <= T_MARGIN and abs((a.p or 0) - (b.p or 0)) < _SAME_P


def _in_force(calibrations: tuple[Calibration, ...], date: str) -> list[int]:
    valid = [c for c in calibrations if c.entry.valid_from <= date]
    whole = max((c.entry.valid_from for c in valid if not (c.entry.T or c.entry.p)), default="")
    return [
        i
        for i, c in enumerate(calibrations)
        if whole <= c.entry.valid_from <= date
        and not any(later.entry.valid_from > c.entry.valid_from and _same_state(later, c) for later in valid)
    ]


def _linear(nodes: list[float], at: float, snap: float) -> dict[float, float]:
    nearest = min(nodes, key=lambda node: abs(node - at))
    if abs(nearest - at) <= snap or not min(nodes) < at < max(nodes):
        return {nearest: 1.0}
    low, high = max(node for node in nodes if node < at), min(node for node in nodes if node > at)
    return {low: (high - at) / (high - low), high: (at - low) / (high - low)}


def _conflict(calibrations: tuple[Calibration, ...], found: list[int]) -> InputError:
    numbers = listed(calibrations[i].entry.number for i in found)
    message = f"[[calibration]] entries {numbers} all apply. Give each its own valid_from or temperature."
    return InputError(message, "no-calibration")


def _choose_among(
    calibrations: tuple[Calibration, ...], active: list[int], T: float, p: float, snap: _Snap
) -> CalibrationChoice:
    general = [i for i in active if not (calibrations[i].T or calibrations[i].p)]
    gridded = [i for i in active if i not in general]
    if gridded:
        level_of = dict(
            zip(gridded, levels(np.array([calibrations[i].T or T for i in gridded]), T_MARGIN).tolist(), strict=True)
        )
        weights, inside = {}, True
        across = _linear(list(level_of.values()), T, snap[0])
        for level, T_weight in across.items():
            pressures = {i: calibrations[i].p or p for i in gridded if level_of[i] == level}
            along = _linear(list(pressures.values()), p, snap[1])
            for pressure, p_weight in along.items():
                found = [i for i in pressures if pressures[i] == pressure]
                if len({calibrations[i].entry.number for i in found}) > 1:
                    raise _conflict(calibrations, found)
                found.sort(key=lambda i: abs((calibrations[i].T or T) - T))
                weights[found[0]] = T_weight * p_weight
                inside &= calibrations[found[0]].covers(
                    level if len(across) > 1 else T, pressure if len(along) > 1 else p
                )
        if inside or not general:
            return CalibrationChoice(tuple(weights), tuple(weights.values()), inside)
    covering = [i for i in general if calibrations[i].covers(T, p)]
    if len(covering or general) > 1:
        raise _conflict(calibrations, covering or general)
    return CalibrationChoice(tuple(covering or general), (1.0,), bool(covering))


def epoch_of(calibrations: tuple[Calibration, ...], date: str) -> str | None:
    """The latest valid_from that is not after the date; runs of one epoch have the same calibrations."""
    return max((c.entry.valid_from for c in calibrations if c.entry.valid_from <= date), default=None)


def choose(calibrations: tuple[Calibration, ...], date: str, T: float, p: float) -> CalibrationChoice:
    """At the logged state. Scatter about one calibrated state must not bring in the faults or limits of the next."""
    with suppress(InputError):
        if (choice := _choose(calibrations, date, T, p, _AS_LOGGED)).inside:
            return choice
    return _choose(calibrations, date, T, p, _WITH_SCATTER)


def _choose(calibrations: tuple[Calibration, ...], date: str, T: float, p: float, snap: _Snap) -> CalibrationChoice:
    starts = sorted({calibration.entry.valid_from for calibration in calibrations})
    if date and date < starts[0]:
        message = (
            f"The run's date, {date}, is before the first calibration, {starts[0]}. Correct the date or valid_from."
        )
        raise InputError(message, "no-calibration")
    choices = {
        _choose_among(calibrations, _in_force(calibrations, each), T, p, snap) for each in ([date] if date else starts)
    }
    # An entry for a further temperature does not make an undated run at that temperature unclear.
    only_added = all(calibration.entry.T or calibration.entry.p for calibration in calibrations)
    choices = {choice for choice in choices if choice.inside and only_added} or choices
    if len(choices) > 1:
        dates = listed(start or "the beginning" for start in starts)
        message = (
            f"The run has no date, and there are calibrations from {dates}. "
            'Add a line "# date: 2026-03-02" with its date.'
        )
        raise InputError(message, "ambiguous-calibration")
    [choice] = choices
    if fault := next((calibrations[i].fault for i in choice.used if calibrations[i].fault), ""):
        raise InputError(f"Its calibration cannot be used. {fault}", "no-calibration")
    return choice
