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
from viscometry.numerics.propagation import contribution

# How far a time may lie outside a stated range, and outside the span of the calibration runs. Our choices. The second
# is five times what 0.1 K and 0.3 MPa of scatter, in both runs, make of a light hydrocarbon's time.
_TIME_MARGIN, _RUN_TIME_MARGIN = 0.01, 0.025


@dataclass(frozen=True)
class ErrorSource:
    """An independent cause of error, as the shift that its standard uncertainty makes. Points share it by name."""

    name: str
    group: str  # its line in the budget
    constants: Array
    body_density: float = 0.0
    scale: float = 0.0  # of the result, times cos(frequency·ln(t/s) + phase)
    frequency: float = 0.0
    phase: float = 0.0


@dataclass(frozen=True)
class Residual:
    file: str
    line: int
    calibrant: str
    T: float
    p: float
    angle: float  # in degrees; 0 if the run states none
    t: float
    reference: float
    reference_source: str
    origin: str
    deviation: float  # calculated/reference − 1


@dataclass(frozen=True)
class Calibration:
    entry: CalibrationEntry
    label: str
    T: float | None
    p: float | None
    constants: Mapping[str, float]
    sources: tuple[ErrorSource, ...] = ()
    dof: float = inf
    missing: tuple[str, ...] = ()  # inputs of the budget that were never stated
    T_range: Range | None = None
    p_range: Range | None = None
    time_range: Range | None = None
    residuals: tuple[Residual, ...] = ()
    fault: str = ""

    def covers(self, T: float, p: float) -> bool:
        ranges = ((T, self.T_range, T_MARGIN), (p, self.p_range, P_MARGIN))
        return all(not limits or limits[0] - margin <= at <= limits[1] + margin for at, limits, margin in ranges)

    @property
    def time_margin(self) -> float:
        return _RUN_TIME_MARGIN if self.entry.runs and not self.entry.time_range else _TIME_MARGIN

    @property
    def covariance(self) -> Array:
        shifts = np.array([source.constants for source in self.sources]).reshape(len(self.sources), len(self.constants))
        return shifts.T @ shifts

    def observed(self, o: Observation) -> Observation:
        return replace(o, gravity_ratio=np.full(len(o.t), self.entry.gravity_ratio))

    def viscosity(self, kind: Kind, o: Observation) -> Array:
        return kind.viscosity(self.constants, self.observed(o))

    def effect(self, kind: Kind, o: Observation, source: ErrorSource) -> Array:
        """The change in each viscosity that one standard uncertainty of the source makes."""
        values, o = np.array(list(self.constants.values())), self.observed(o)
        scale = source.scale * np.cos(source.frequency * np.log(o.t) + source.phase)

        def shifted(s: float) -> Array:
            constants = dict(zip(self.constants, values + s * source.constants, strict=True))
            moved = replace(o, body_density=o.body_density + s * source.body_density)
            return kind.viscosity(constants, moved) * (1 + s * scale)

        return contribution(shifted)


@dataclass(frozen=True)
class Calibrated:
    instrument: Instrument
    calibrations: tuple[Calibration, ...]


class Drift(NamedTuple):
    earlier: Calibration
    t: float  # a time in its range
    change: float  # relative, of the result at that time


def label(instrument: Instrument, entry: CalibrationEntry, T: float | None, p: float | None) -> str:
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
    """The sources that typed and fitted constants both have, and the names of those not stated."""
    sources, missing = [], []
    if entry.u_calibration is not None:
        name = f"{_certificate_name(instrument, entry)} as a whole"
        sources.append(ErrorSource(name, "calibration", 0 * body_shift, scale=entry.u_calibration))
    if instrument.kind.has_body and isnan(instrument.u_body_density):
        missing.append("body density")
    elif instrument.kind.has_body:
        sources.append(ErrorSource(f"{instrument.name} body", "body density", body_shift, instrument.u_body_density))
    return sources, missing


def from_certificate(instrument: Instrument, entry: CalibrationEntry) -> Calibration:
    """Typed constants of one date and angle share their errors across states, as those of one certificate do."""
    sources, missing = common_sources(instrument, entry, np.zeros(len(entry.constants)))
    certificate = _certificate_name(instrument, entry)
    sources += [ErrorSource(f"{certificate} {name}", "calibration", shift) for name, shift in entry.shifts.items()]
    if entry.unstated:
        missing.append(f"calibration ({' '.join(entry.unstated)})" if entry.shifts else "calibration")
    return Calibration(
        entry,
        label(instrument, entry, entry.T, entry.p),
        entry.T,
        entry.p,
        entry.constants,
        tuple(sources),
        missing=tuple(missing),
        T_range=entry.T_range or (entry.T, entry.T) if entry.T else entry.T_range,
        p_range=entry.p_range or (entry.p, entry.p) if entry.p else entry.p_range,
        time_range=entry.time_range or instrument.kind.time_range(entry.constants),
        fault=entry.fault,
    )


def drift(instrument: Instrument, calibrations: tuple[Calibration, ...], new: Calibration) -> Drift | None:
    """Return the change from the calibration that `new` follows at its angle, if there is one."""
    T = new.T or (sum(new.T_range) / 2 if new.T_range else 298.15)
    p = new.p or (sum(new.p_range) / 2 if new.p_range else ATMOSPHERE)
    at_its_angle = [c for c in calibrations if c.entry.angle == new.entry.angle]
    earlier = [c for c in at_its_angle if c.entry.valid_from < new.entry.valid_from and not c.fault]
    if new.fault or instrument.relative or not earlier:
        return None
    old = max(earlier, key=lambda c: (c.covers(T, p), c.entry.valid_from, -abs((c.T or T) - T), -abs((c.p or p) - p)))
    limits = next((r for r in (new.time_range, old.time_range) if r and r[1] < inf), None)
    usual = [r.t for r in new.residuals or old.residuals] or [instrument.kind.shortest_time or 50.0]
    t = float(np.sqrt(limits[0] * limits[1]) if limits and limits[0] > 0 else np.median(usual))
    one = np.ones(1)
    body = instrument.body_density * one
    o = Observation(
        t * one, T * one, p * one, rho=800 * one, body_density=body, return_share=0 * one, gravity_ratio=one
    )
    return Drift(old, t, float(new.viscosity(instrument.kind, o)[0] / old.viscosity(instrument.kind, o)[0] - 1))
