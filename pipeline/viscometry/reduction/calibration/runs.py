"""The runs that a calibration entry is fitted to, each with its reference value."""

import numpy as np

from viscometry.fluids import properties
from viscometry.ingest.defaults import matches
from viscometry.ingest.tables import Labels, Logged
from viscometry.lab.instruments import CalibrationEntry, Instrument, instrument_key
from viscometry.lab.layout import CALIBRATION, COMPOUNDS, SETTINGS
from viscometry.lab.problems import Problem
from viscometry.lab.schema import Frame, Text, arrays, column, joined, take
from viscometry.lab.settings import Tolerance
from viscometry.numerics.arrays import Array, first_rows, group_index
from viscometry.reduction.calibration.angles import listed_angles, stated_angles
from viscometry.reduction.copies.choice import find_copies
from viscometry.reduction.copies.decisions import Decisions
from viscometry.reduction.density.sources import MixtureTables, densities_of
from viscometry.reduction.findings import Findings, state_of
from viscometry.reduction.gather import Gathered
from viscometry.reduction.limits import StatedLimits, limits_of
from viscometry.reduction.liquids.samples import by_pure_liquid
from viscometry.reduction.repeats import average_timings, find_outliers, without_outliers
from viscometry.reduction.same_state import Nominal, nominal_states, reach_of
from viscometry.reduction.slopes import reference_slope, state_scale
from viscometry.reduction.tables import Densities, Lines, References, Timings

_LONGEST_CAMPAIGN = np.timedelta64(120, "D")


class Calibrants(References):
    calibrant: Text = column("The name of the reference liquid")
    slope_T: float = column("∂ ln(reference value)/∂T; 0 if it is not known", "1/K")
    slope_p: float = column("∂ ln(reference value)/∂p; 0 if it is not known", "1/Pa")
    reference_rho: float = column("∂ ln(reference value)/∂ ln ρ, where the run gives the other viscosity")


class CalibrationRuns(Labels, Logged, Nominal, Lines, Timings, Densities, Calibrants):
    """The runs that an entry is fitted to."""

    angle: float = column("The tube's tilt from the horizontal, if the file states it; else 0", "deg")


def names_run(entry: CalibrationEntry, file: str) -> bool:
    return any(matches(file, f"{CALIBRATION}/{pattern.replace('**/', '*')}") for pattern in entry.runs)


def usable_runs(
    instrument: Instrument,
    entry: CalibrationEntry,
    gathered: Gathered,
    tables: MixtureTables,
    tolerance: Tolerance,
    decisions: Decisions,
) -> tuple[Frame, list[Problem]]:
    """The `CalibrationRuns` of an entry, and all that was found wrong with its files."""
    points, findings = gathered.points, gathered.findings
    copies = find_copies(points, gathered.prints, decisions)
    findings.usable &= ~copies.left_out
    own = ("", instrument_key(instrument.name))
    others = np.array([instrument_key(name) not in own for name in points["typed_instrument"]], dtype=bool)
    message = f"This run names another instrument, so it was not used for {instrument.name}. Narrow its runs pattern."
    findings.reject(others, "calibration-fit", message)
    _keep_to_its_angle(points, instrument, entry, findings)
    points = joined(points, _states(points, findings.usable, tolerance))
    findings.usable &= _at_state(entry, points)
    _keep_to_its_time(points, instrument, entry, findings)
    _refuse_several_angles(points, instrument, entry, findings)
    _report_unclear_states(points, findings)
    problems = findings.problems + copies.problems

    points, readings = _split(points, gathered.readings, findings.usable, instrument.kind.splits_directions(entry.fit))
    findings, scale = Findings(points), state_scale(points, readings)
    statement = StatedLimits(np.arange(len(points)), instrument.limits, instrument.uncertainties)
    points = joined(points, limits_of(len(points), [statement]))
    left_out = find_outliers(points, readings, scale, findings)
    points = without_outliers(points, readings, left_out)
    points = joined(points, average_timings(points, readings, scale, left_out, findings))
    points = joined(points, densities_of(points, tables, findings))
    points = joined(points, _calibrants(points, instrument.kind.measures))
    _refuse_incomplete(points, instrument, findings)
    return CalibrationRuns.checked(take(points, findings.usable)), problems + findings.problems


def _split(points: Frame, readings: Frame, usable: Array, by_direction: bool) -> tuple[Frame, Frame]:
    """The usable points with their readings. To calibrate both directions, a point becomes one for each."""
    readings = take(readings, usable[readings["point"]])
    point, direction = arrays(readings, "point", "direction")
    part = group_index(point, (direction < 0) & by_direction)
    return take(points, point[first_rows(part)]), readings.assign(point=part)


def _states(points: Frame, usable: Array, tolerance: Tolerance) -> Frame:
    """Found from the usable runs. A narrow tolerance of the lab's decides only what those leave unclear.

    Constants hardly change over such a tolerance, and to part two liquids by it would cost their state its fit.
    """
    runs = take(points, usable)
    liquid = group_index(runs["system"].factorize()[0], runs["x"].factorize()[0])
    found = nominal_states(runs, liquid, Tolerance())
    own = [
        stated if stated is not None and (stated > reach or found[f"{name}_unclear"].any()) else None
        for name, stated, reach in zip("Tp", tolerance, reach_of(Tolerance()), strict=True)
    ]
    if own != [None, None]:
        found = nominal_states(runs, liquid, Tolerance(*own))
    columns = {f"{name}_nominal": points[name].to_numpy(copy=True) for name in "Tp"}
    columns |= {f"{name}_unclear": np.zeros(len(points), dtype=bool) for name in "Tp"}
    for name, values in columns.items():
        values[usable] = found[name]
    return Nominal.of(len(points), **columns)


def _report_unclear_states(points: Frame, findings: Findings) -> None:
    for name, word in (("T", "temperature"), ("p", "pressure")):
        unclear, stated = findings.usable & points[f"{name}_unclear"].to_numpy(), points[f"{name}_set"].to_numpy() > 0
        message = f"The {word} of this calibration run is too far from {name}_set, which was not used. Correct either."
        findings.report_once_a_file(unclear & stated, "unclear-state", message)
        message = (
            f"The {word}s of these calibration runs run into each other and show no set points, so each was kept as it "
            f"was logged. State them in a column {name}_set, or put {word}_tolerance under [systems] in {SETTINGS}."
        )
        findings.report_once_a_file(unclear & ~stated, "unclear-state", message)


def _at_state(entry: CalibrationEntry, points: Frame) -> Array:
    (T, p), (T_reach, p_reach) = arrays(points, "T_nominal", "p_nominal"), reach_of(Tolerance())
    return (np.abs(T - (entry.T or T)) <= T_reach) & (np.abs(p - (entry.p or p)) <= p_reach)


def _keep_to_its_angle(points: Frame, instrument: Instrument, entry: CalibrationEntry, findings: Findings) -> None:
    """Leave an entry with an angle only the runs at that angle, or all its runs if none of them states an angle."""
    if not entry.angle:
        return
    angles = stated_angles(points, instrument)
    if angles[findings.usable].any():
        findings.usable &= (angles == entry.angle) | (angles == 0)
        message = (
            f"This run has no angle, while other runs of [[calibration]] {entry.number} of {instrument.name} have one, "
            "so it was not used there. Write its angle."
        )
        findings.reject(angles == 0, "calibration-fit", message)
        return
    at_other_angles = [other for other in instrument.entries if other.angle not in (entry.angle, None)]
    shared = [any(names_run(other, file) for other in at_other_angles) for file in points["file"]]
    message = (
        f"This run has no angle, and calibrations of {instrument.name} at several angles name it, so none uses it. "
        "Write its angle."
    )
    findings.reject(np.array(shared, dtype=bool), "calibration-fit", message)


def _refuse_several_angles(points: Frame, instrument: Instrument, entry: CalibrationEntry, findings: Findings) -> None:
    """Reject all the runs of an entry without an angle if they are at several, since no constants fit them all."""
    angles = set(stated_angles(points, instrument)[findings.usable].tolist()) - {0.0}
    if len(angles) > 1:
        message = (
            f"[[calibration]] {entry.number} of {instrument.name} names runs at {listed_angles(angles)}, so none was "
            f'used. Give each angle an entry, with the same runs and a line such as angle = "{min(angles):g} deg".'
        )
        findings.reject(findings.usable, "calibration-fit", message)


def _keep_to_its_time(points: Frame, instrument: Instrument, entry: CalibrationEntry, findings: Findings) -> None:
    """A recalibration's runs must not leak into the entry before it, and change older results, through a shared folder.

    A run that the patterns of several dates name belongs to the nearest of those dates.
    """
    dates = points["date"].to_numpy().astype("datetime64[D]")
    dated = ~np.isnat(dates)
    earliest = min(dates[dated], default=np.datetime64("NaT", "D"))

    def distance(of: CalibrationEntry) -> Array:
        return np.abs(dates - (np.datetime64(of.valid_from) if of.valid_from else earliest))

    angles = stated_angles(points, instrument)
    for other in (each for each in instrument.entries if each.valid_from != entry.valid_from):
        shared = _at_state(other, points) & np.array([names_run(other, file) for file in points["file"]], dtype=bool)
        if other.angle:
            shared &= (angles == other.angle) | (angles == 0)
        findings.usable &= ~(shared & (distance(other) < distance(entry)))
        message = (
            f"This run has no date, and two calibrations of {instrument.name} name it, so neither uses it. Date it."
        )
        findings.reject(shared & ~dated, "calibration-fit", message)
    used = dates[findings.usable & dated]
    if len(used) and used.max() - used.min() > _LONGEST_CAMPAIGN:
        message = (
            f"[[calibration]] {entry.number} is fitted to runs from {used.min()} to {used.max()}, "
            "and each new run changes "
            "its older results. Give a recalibration an entry of its own, with valid_from."
        )
        findings.problems.append(Problem(instrument.file, 0, "calibration-fit", message))


def _calibrants(points: Frame, measures: str) -> Frame:
    """A viscosity written beside the times is the certified one. Handbook correlations are too rough for this."""
    T, p, rho, nu, eta = arrays(points, "T", "p", "rho", "given_nu", "given_eta")
    direct, other = (eta, nu * rho) if measures == "eta" else (nu, eta / rho)
    value, u = np.where(direct > 0, direct, other), points["given_u"].to_numpy(copy=True)
    source = np.where(value > 0, "run file", "").astype(object)
    names = np.array([" + ".join(c.name for c in compounds) for compounds in points["compounds"]], dtype=object)
    slopes = {name: np.zeros(len(T)) for name in "Tp"}
    for compound, rows in by_pure_liquid(points, np.arange(len(T))):
        found = properties.viscosity(compound, measures, T[rows], p[rows])
        used = np.isnan(value[rows]) & (found.source != properties.CORRELATION)
        value[rows[used]], u[rows[used]], source[rows[used]] = found.value[used], found.u[used], found.source[used]
        names[rows] = compound.name
        for name in "Tp":
            slopes[name][rows] = np.nan_to_num(reference_slope(compound, measures, name, T[rows], p[rows]))
    return Calibrants.of(
        len(T),
        calibrant=names,
        reference=value,
        reference_source=source,
        u_reference=u,
        slope_T=slopes["T"],
        slope_p=slopes["p"],
        reference_rho=np.where(~(direct > 0) & (other > 0), 1.0 if measures == "eta" else -1.0, 0.0),
    )


def _refuse_incomplete(points: Frame, instrument: Instrument, findings: Findings) -> None:
    reference, t, rho, calibrant = arrays(points, "reference", "t", "rho", "calibrant")
    findings.reject(
        ~(reference > 0) | ~(t > 0) | (instrument.kind.has_body & ~(rho > 0)),
        "calibration-fit",
        lambda row: (
            f"This run was not used: it needs a time, and a reference viscosity and density for {calibrant[row]} "
            f"at {state_of(points, row)}. Built-in viscosities calibrate only where they are known to be good. "
            f"Check the state, or give a viscosity column or the liquid's certificate in {COMPOUNDS}."
        ),
    )
