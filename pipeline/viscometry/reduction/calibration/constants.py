"""One set of an instrument's constants, with its uncertainty and the range in which it holds."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import inf, isnan
from typing import NamedTuple

import numpy as np

from viscometry.fluids.physics import ATMOSPHERE, P_MARGIN, T_MARGIN
from viscometry.instruments.kind import Kind, Observation
from viscometry.lab.instruments import CalibrationEntry, Instrument, Range
from viscometry.numerics.arrays import Array
from viscometry.numerics.uncertainty import contribution

# How far a time may lie outside a stated range, and outside the span of the calibration runs. Our choices. The second
# is five times what 0.1 K and 0.3 MPa of scatter, in both runs, make of a light hydrocarbon's time.
_TIME_MARGIN = 0.01
_RUN_TIME_MARGIN = 0.025
# At these two calibrations are compared, where they have no state or times of their own.
_USUAL_T = 298.15  # K
_USUAL_TIME = 50.0  # s
_USUAL_DENSITY = 800.0  # kg/m³


@dataclass(frozen=True)
class ErrorSource:
    """An independent cause of error, as the shifts that one standard uncertainty of it makes.

    Points whose sources have the same name share that error.
    """

    name: str
    group: str  # its line in the budget
    constants: Array  # the shift of each constant, in SI and in the order of `Calibration.constants`
    body_density: float = 0.0  # the shift of the body's density, kg/m³
    scale: float = 0.0  # the relative shift of the result, which is multiplied by cos(frequency·ln(t/s) + phase)
    frequency: float = 0.0  # radians per unit of ln(t/s)
    phase: float = 0.0  # radians


@dataclass(frozen=True)
class Residual:
    """A calibration run, and how far the fitted constants miss it."""

    file: str
    line: int
    calibrant: str
    T: float  # K
    p: float  # Pa
    angle: float  # in degrees; 0 if the run states none
    t: float  # the mean time, s
    reference: float  # the calibrant's viscosity: ν in m²/s or η in Pa s, whichever the instrument measures
    reference_source: str
    origin: str
    deviation: float  # calculated/reference − 1


@dataclass(frozen=True)
class Calibration:
    """The constants of an entry, or of one of its states."""

    entry: CalibrationEntry
    label: str
    T: float | None  # K; None unless the constants are for one temperature
    p: float | None  # Pa; None unless they are for one pressure
    constants: Mapping[str, float]
    sources: tuple[ErrorSource, ...] = ()
    dof: float = inf  # the degrees of freedom of its uncertainty
    missing: tuple[str, ...] = ()  # inputs of the budget that were never stated
    T_range: Range | None = None
    p_range: Range | None = None
    time_range: Range | None = None
    residuals: tuple[Residual, ...] = ()
    fault: str = ""  # why it cannot be used

    def covers(self, T: float, p: float) -> bool:
        """Return whether a state is within the calibrated ranges, give or take the scatter of a bath and a gauge."""
        return _is_within(T, self.T_range, T_MARGIN) and _is_within(p, self.p_range, P_MARGIN)

    @property
    def time_margin(self) -> float:
        """How far, relatively, a time may lie outside `time_range`."""
        return _RUN_TIME_MARGIN if self.entry.runs and not self.entry.time_range else _TIME_MARGIN

    @property
    def covariance(self) -> Array:
        """The covariance matrix of the constants."""
        shifts = np.array([source.constants for source in self.sources]).reshape(len(self.sources), len(self.constants))
        return shifts.T @ shifts

    def observed(self, observed: Observation) -> Observation:
        """Return an observation with the entry's correction for gravity."""
        return replace(observed, gravity_ratio=np.full(len(observed.t), self.entry.gravity_ratio))

    def viscosity(self, kind: Kind, observed: Observation) -> Array:
        return kind.viscosity(self.constants, self.observed(observed))

    def effect(self, kind: Kind, observed: Observation, source: ErrorSource) -> Array:
        """Return the change in each viscosity that one standard uncertainty of the source makes."""
        values = np.array(list(self.constants.values()))
        observed = self.observed(observed)
        scale = source.scale * np.cos(source.frequency * np.log(observed.t) + source.phase)

        def shifted_by(steps: float) -> Array:
            constants = dict(zip(self.constants, values + steps * source.constants, strict=True))
            moved = replace(observed, body_density=observed.body_density + steps * source.body_density)
            return kind.viscosity(constants, moved) * (1 + steps * scale)

        return contribution(shifted_by)


def _is_within(value: float, limits: Range | None, margin: float) -> bool:
    if not limits:
        return True
    low, high = limits
    return low - margin <= value <= high + margin


@dataclass(frozen=True)
class Calibrated:
    """An instrument with the calibrations of all its entries."""

    instrument: Instrument
    calibrations: tuple[Calibration, ...]


class Drift(NamedTuple):
    """The change from one calibration to the next."""

    earlier: Calibration
    t: float  # a time in its range
    change: float  # relative, of the result at that time


def calibration_label(instrument: Instrument, entry: CalibrationEntry, T: float | None, p: float | None) -> str:
    """Return the name of a calibration, as the reports print it."""
    parts = [
        f"from {entry.valid_from}" if entry.valid_from else "",
        f"{entry.angle:g} deg" if entry.angle else "",
        f"{T:g} K" if T else "",
        f"{p / 1e6:g} MPa" if p else "",
    ]
    return f"{instrument.name} ({', '.join(filter(None, parts))})" if any(parts) else instrument.name


def _certificate_name(instrument: Instrument, entry: CalibrationEntry) -> str:
    """Return the name under which entries share their stated errors.

    Every angle is set and calibrated by itself, so its errors must not cancel against those of another.
    """
    name = f"{instrument.name} {entry.valid_from}"
    return f"{name} at {entry.angle:g} deg" if entry.angle else name


def common_sources(
    instrument: Instrument, entry: CalibrationEntry, body_shift: Array
) -> tuple[list[ErrorSource], list[str]]:
    """Return the error sources common to typed and fitted constants, and the names of the uncertainties not stated.

    `body_shift` is the shift of each constant for one standard uncertainty of the body's density.
    """
    sources = []
    missing = []
    if entry.u_calibration is not None:
        name = f"{_certificate_name(instrument, entry)} as a whole"
        sources.append(ErrorSource(name, "calibration", np.zeros(len(body_shift)), scale=entry.u_calibration))
    if instrument.kind.has_body and isnan(instrument.u_body_density):
        missing.append("body density")
    elif instrument.kind.has_body:
        sources.append(ErrorSource(f"{instrument.name} body", "body density", body_shift, instrument.u_body_density))
    return sources, missing


def _range_of_one(value: float | None) -> Range | None:
    return (value, value) if value else None


def from_certificate(instrument: Instrument, entry: CalibrationEntry) -> Calibration:
    """Return the calibration of an entry whose constants are typed.

    Entries of one date and angle share their errors across states, as the constants of one certificate do.
    """
    sources, missing = common_sources(instrument, entry, np.zeros(len(entry.constants)))
    certificate = _certificate_name(instrument, entry)
    sources += [ErrorSource(f"{certificate} {name}", "calibration", shift) for name, shift in entry.shifts.items()]
    if entry.unstated:
        missing.append(f"calibration ({' '.join(entry.unstated)})" if entry.shifts else "calibration")
    return Calibration(
        entry,
        calibration_label(instrument, entry, entry.T, entry.p),
        entry.T,
        entry.p,
        entry.constants,
        tuple(sources),
        missing=tuple(missing),
        T_range=entry.T_range or _range_of_one(entry.T),
        p_range=entry.p_range or _range_of_one(entry.p),
        time_range=entry.time_range or instrument.kind.time_range(entry.constants),
        fault=entry.fault,
    )


def drift(instrument: Instrument, calibrations: tuple[Calibration, ...], new: Calibration) -> Drift | None:
    """Return the change from the calibration that `new` follows at its angle, if there is one."""
    earlier = [
        calibration
        for calibration in calibrations
        if calibration.entry.angle == new.entry.angle
        and calibration.entry.valid_from < new.entry.valid_from
        and not calibration.fault
    ]
    if new.fault or instrument.relative or not earlier:
        return None
    T = new.T or _middle(new.T_range, _USUAL_T)
    p = new.p or _middle(new.p_range, ATMOSPHERE)

    def preference(calibration: Calibration) -> tuple[bool, str, float, float]:
        T_gap = abs((calibration.T or T) - T)
        p_gap = abs((calibration.p or p) - p)
        return calibration.covers(T, p), calibration.entry.valid_from, -T_gap, -p_gap

    old = max(earlier, key=preference)
    t = _typical_time(instrument, new, old)
    observed = Observation(
        t=np.array([t]),
        T=np.array([T]),
        p=np.array([p]),
        rho=np.array([_USUAL_DENSITY]),
        body_density=np.array([instrument.body_density]),
        return_share=np.zeros(1),
        gravity_ratio=np.ones(1),
    )
    [ratio] = new.viscosity(instrument.kind, observed) / old.viscosity(instrument.kind, observed)
    return Drift(old, t, float(ratio - 1))


def _middle(limits: Range | None, default: float) -> float:
    return sum(limits) / 2 if limits else default


def _typical_time(instrument: Instrument, new: Calibration, old: Calibration) -> float:
    """Return the geometric middle of the first finite range of times, else the median time of the runs."""
    for shortest, longest in filter(None, (new.time_range, old.time_range)):
        if longest < inf:
            if shortest > 0:
                return float(np.sqrt(shortest * longest))
            break
    times = [residual.t for residual in new.residuals or old.residuals]
    return float(np.median(times or [instrument.kind.shortest_time or _USUAL_TIME]))
