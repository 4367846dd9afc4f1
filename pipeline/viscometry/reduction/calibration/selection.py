"""Which calibrations apply to a run, and with what weights.

An entry without `temperature` and `pressure` replaces all earlier ones; an entry with them replaces only that state.
Between calibrated states the results are interpolated linearly, and outside them the nearest state is used.
"""

from bisect import bisect_right
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from viscometry.fluids.physics import P_MARGIN, T_MARGIN
from viscometry.lab.problems import InputError, listed
from viscometry.numerics.arrays import Array, levels
from viscometry.reduction.calibration.constants import Calibration


class _Margins(NamedTuple):
    """How near to a calibrated state, in K and Pa, a run takes that state's constants alone."""

    T: float
    p: float


_AS_LOGGED = _Margins(0.051, 0.051e6)
_WITH_SCATTER = _Margins(T_MARGIN, P_MARGIN)
_SAME_P = 1e6  # between two calibrated states: half the step of 2 MPa that never merges


@dataclass(frozen=True)
class CalibrationChoice:
    """The calibrations that a run takes."""

    used: tuple[int, ...]  # positions among the instrument's calibrations
    weights: tuple[float, ...]
    inside: bool  # whether they cover the run's state


def epochs_of(calibrations: tuple[Calibration, ...], dates: Array) -> Array:
    """Return for each date the latest valid_from that is not after it. Runs of one epoch have the same calibrations.

    A date with no such valid_from stands for itself.
    """
    starts = sorted({calibration.entry.valid_from for calibration in calibrations} - {""})
    epoch_of = {}
    for date in set(dates):
        n_begun = bisect_right(starts, date)
        epoch_of[date] = starts[n_begun - 1] if n_begun else date
    return np.array([epoch_of[date] for date in dates], dtype=object)


def choose_calibration(calibrations: tuple[Calibration, ...], date: str, T: float, p: float) -> CalibrationChoice:
    """Return the calibrations for a run, or raise an InputError if none, or several that conflict, apply.

    They are chosen at the logged state. Scatter about one calibrated state must not bring in the faults or limits of
    the next.
    """
    with suppress(InputError):
        choice = _choose_on_date(calibrations, date, T, p, _AS_LOGGED)
        if choice.inside:
            return choice
    return _choose_on_date(calibrations, date, T, p, _WITH_SCATTER)


def _choose_on_date(
    calibrations: tuple[Calibration, ...], date: str, T: float, p: float, margins: _Margins
) -> CalibrationChoice:
    """Return the calibrations that a run takes on its date.

    For a run without a date, every valid_from must give the same choice, or an InputError is raised.
    """
    starts = sorted({calibration.entry.valid_from for calibration in calibrations})
    if date and date < starts[0]:
        message = (
            f"The run's date, {date}, is before the first calibration, {starts[0]}. Correct the date or valid_from."
        )
        raise InputError(message, "no-calibration")
    possible_dates = [date] if date else starts
    choices = {_choose_among(calibrations, _in_force(calibrations, day), T, p, margins) for day in possible_dates}
    # An entry for a further temperature does not make an undated run at that temperature unclear.
    if all(calibration.entry.T or calibration.entry.p for calibration in calibrations):
        choices = {choice for choice in choices if choice.inside} or choices
    if len(choices) > 1:
        dates = listed(start or "the beginning" for start in starts)
        message = (
            f"The run has no date, and there are calibrations from {dates}. "
            'Add a line "# date: 2026-03-02" with its date.'
        )
        raise InputError(message, "ambiguous-calibration")
    [choice] = choices
    for i in choice.used:
        if calibrations[i].fault:
            raise InputError(f"Its calibration cannot be used. {calibrations[i].fault}", "no-calibration")
    return choice


def _in_force(calibrations: tuple[Calibration, ...], date: str) -> list[int]:
    """Return the positions of the calibrations that have begun by a date and that no later one has replaced."""
    begun = {i: calibration for i, calibration in enumerate(calibrations) if calibration.entry.valid_from <= date}
    entries = [calibration.entry for calibration in begun.values()]
    all_replaced_on = max((entry.valid_from for entry in entries if not (entry.T or entry.p)), default="")
    remaining = {i: calibration for i, calibration in begun.items() if calibration.entry.valid_from >= all_replaced_on}
    # With the newest first, the search for a replacement ends early.
    newest_first = sorted(remaining.values(), key=lambda calibration: calibration.entry.valid_from, reverse=True)
    return [
        i for i, calibration in remaining.items() if not any(_replaces(later, calibration) for later in newest_first)
    ]


def _replaces(later: Calibration, earlier: Calibration) -> bool:
    """Return whether a calibration is later than another, and for the same state."""
    return (
        later.entry.valid_from > earlier.entry.valid_from
        and abs((later.T or 0) - (earlier.T or 0)) <= T_MARGIN
        and abs((later.p or 0) - (earlier.p or 0)) < _SAME_P
    )


def _choose_among(
    calibrations: tuple[Calibration, ...], in_force: list[int], T: float, p: float, margins: _Margins
) -> CalibrationChoice:
    """Return the choice among the calibrations in force. Those for single states win where they cover the run."""
    for_one_state = [i for i in in_force if calibrations[i].T or calibrations[i].p]
    general = [i for i in in_force if not (calibrations[i].T or calibrations[i].p)]
    if for_one_state:
        choice = _interpolate(calibrations, for_one_state, T, p, margins)
        if choice.inside or not general:
            return choice
    covering = [i for i in general if calibrations[i].covers(T, p)]
    used = covering or general
    if len(used) > 1:
        raise _conflict(calibrations, used)
    return CalibrationChoice(tuple(used), (1.0,), inside=bool(covering))


def _interpolate(
    calibrations: tuple[Calibration, ...], positions: list[int], T: float, p: float, margins: _Margins
) -> CalibrationChoice:
    """Return the choice between the isotherms on either side of a run, and on each between the pressures."""
    temperatures = np.array([calibrations[i].T or T for i in positions])
    isotherm_of = dict(zip(positions, levels(temperatures, T_MARGIN).tolist(), strict=True))
    weights = {}
    inside = True
    T_weights = _linear_weights(list(isotherm_of.values()), T, margins.T)
    for isotherm, T_weight in T_weights.items():
        pressure_of = {i: calibrations[i].p or p for i in positions if isotherm_of[i] == isotherm}
        p_weights = _linear_weights(list(pressure_of.values()), p, margins.p)
        for pressure, p_weight in p_weights.items():
            at_state = [i for i in pressure_of if pressure_of[i] == pressure]
            if len({calibrations[i].entry.number for i in at_state}) > 1:
                raise _conflict(calibrations, at_state)
            nearest = min(at_state, key=lambda i: abs((calibrations[i].T or T) - T))
            weights[nearest] = T_weight * p_weight
            # Between two calibrated values, each calibration needs to cover only its own.
            T_to_cover = isotherm if len(T_weights) > 1 else T
            p_to_cover = pressure if len(p_weights) > 1 else p
            inside &= calibrations[nearest].covers(T_to_cover, p_to_cover)
    return CalibrationChoice(tuple(weights), tuple(weights.values()), inside)


def _linear_weights(nodes: list[float], value: float, margin: float) -> dict[float, float]:
    """Return the weights for linear interpolation between the nodes on either side of a value.

    The nearest node alone is used if it is within `margin`, or if the value lies outside all the nodes.
    """
    nearest = min(nodes, key=lambda node: abs(node - value))
    below = [node for node in nodes if node < value]
    above = [node for node in nodes if node > value]
    if abs(nearest - value) <= margin or not below or not above:
        return {nearest: 1.0}
    low, high = max(below), min(above)
    return {low: (high - value) / (high - low), high: (value - low) / (high - low)}


def _conflict(calibrations: tuple[Calibration, ...], positions: list[int]) -> InputError:
    numbers = listed(calibrations[i].entry.number for i in positions)
    message = f"[[calibration]] entries {numbers} all apply. Give each its own valid_from or temperature."
    return InputError(message, "no-calibration")
