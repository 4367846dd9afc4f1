"""The runs that a calibration entry is fitted to, each with its reference value."""

import numpy as np
import pandas as pd

from viscometry.fluids import properties
from viscometry.ingest.defaults import matches
from viscometry.ingest.tables import Labels, Logged
from viscometry.lab.instruments import CalibrationEntry, Instrument, instrument_key
from viscometry.lab.layout import CALIBRATION, COMPOUNDS, SETTINGS
from viscometry.lab.problems import Problem
from viscometry.lab.schema import (
    Columns,
    Frame,
    Text,
    array,
    arrays,
    column,
    columns_of,
    frame_of,
    joined_columns,
    row_count,
    take,
    take_rows,
)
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
from viscometry.reduction.repeats import average_timings, find_outliers, scale_to_mean_states, without_outliers
from viscometry.reduction.same_state import Nominal, nominal_states, reach_of
from viscometry.reduction.slopes import reference_slope
from viscometry.reduction.tables import Densities, Lines, References, Timings

_LONGEST_CAMPAIGN = np.timedelta64(120, "D")


class Calibrants(References):
    """What is known of the reference liquid of each run."""

    calibrant: Text = column("The name of the reference liquid")
    slope_T: float = column("∂ ln(reference value)/∂T; 0 if it is not known", "1/K")
    slope_p: float = column("∂ ln(reference value)/∂p; 0 if it is not known", "1/Pa")
    reference_rho: float = column("∂ ln(reference value)/∂ ln ρ, where the run gives the other viscosity")


class CalibrationRuns(Labels, Logged, Nominal, Lines, Timings, Densities, Calibrants):
    """The runs that an entry is fitted to."""

    angle: float = column("The tube's tilt from the horizontal, if the file states it; else 0", "deg")


def names_run(entry: CalibrationEntry, file: str) -> bool:
    """Return whether one of an entry's patterns names a file."""
    return any(matches(file, f"{CALIBRATION}/{pattern.replace('**/', '*')}") for pattern in entry.runs)


def usable_runs(
    instrument: Instrument,
    entry: CalibrationEntry,
    gathered: Gathered,
    tables: MixtureTables,
    tolerance: Tolerance,
    decisions: Decisions,
) -> tuple[Columns, list[Problem]]:
    """Return the `CalibrationRuns` of an entry, and all that was found wrong with its files."""
    copies = find_copies(gathered.points, gathered.run_fingerprints, decisions)
    gathered.findings.usable &= ~copies.left_out
    points = _select_runs(columns_of(gathered.points), instrument, entry, tolerance, gathered.findings)
    by_direction = instrument.kind.splits_directions(entry.fit)
    points, readings = _split(points, gathered.readings, gathered.findings.usable, by_direction)

    findings = Findings(points)
    size = row_count(points)
    stated_limits = StatedLimits(np.arange(size), instrument.limits, instrument.uncertainties)
    points = joined_columns(points, limits_of(size, [stated_limits]))
    scale = scale_to_mean_states(points, readings)
    left_out = find_outliers(points, readings, scale, findings)
    points = without_outliers(points, readings, left_out)
    points = joined_columns(points, average_timings(points, readings, scale, left_out, findings))
    points = joined_columns(points, densities_of(points, tables, findings))
    points = joined_columns(points, _calibrants(points, instrument.kind.measures))
    _refuse_incomplete(points, instrument, findings)
    runs = take_rows({name: points[name] for name in CalibrationRuns.declared()}, findings.usable)
    CalibrationRuns.checked(frame_of(runs))
    return runs, gathered.findings.problems + copies.problems + findings.problems


def _select_runs(
    points: Columns, instrument: Instrument, entry: CalibrationEntry, tolerance: Tolerance, findings: Findings
) -> Columns:
    """Leave usable only the runs of the entry's instrument, angle, state and period.

    Return all the points, usable or not, with their `Nominal` columns added.
    """
    own_keys = ("", instrument_key(instrument.name))
    names_another = np.array([instrument_key(name) not in own_keys for name in points["typed_instrument"]], dtype=bool)
    message = f"This run names another instrument, so it was not used for {instrument.name}. Narrow its runs pattern."
    findings.reject(names_another, "calibration-fit", message)
    _keep_to_its_angle(points, instrument, entry, findings)
    points = joined_columns(points, _nominal_states(points, findings.usable, tolerance))
    findings.usable &= _at_state(entry, points)
    _keep_to_its_time(points, instrument, entry, findings)
    _check_campaign_length(points, instrument, entry, findings)
    _refuse_several_angles(points, instrument, entry, findings)
    _report_unclear_states(points, findings)
    return points


def _split(points: Columns, readings: Frame, usable: Array, by_direction: bool) -> tuple[Columns, Frame]:
    """Return the usable points with their readings. To calibrate both directions, a point becomes one for each."""
    readings = take(readings, usable[array(readings, "point")])
    point, direction = arrays(readings, "point", "direction")
    new_point = group_index(point, (direction < 0) & by_direction)
    return take_rows(points, point[first_rows(new_point)]), readings.assign(point=new_point)


def _nominal_states(points: Columns, usable: Array, tolerance: Tolerance) -> Columns:
    """Return the `Nominal` states, found from the usable runs alone.

    A tolerance in lab.toml that is narrower than the usual one is applied only if the runs leave a state unclear.
    Constants hardly change over such a tolerance, and to put two calibrants at different states by it could leave too
    few at either state for a fit.
    """
    runs = take_rows(points, usable)
    liquid = group_index(pd.factorize(runs["system"])[0], pd.factorize(runs["x"])[0])
    of_runs = nominal_states(runs, liquid, Tolerance())
    deciding = {
        name: stated
        for name, stated, usual_reach in zip(("T", "p"), tolerance, reach_of(Tolerance()), strict=True)
        if stated is not None and (stated > usual_reach or of_runs[f"{name}_unclear"].any())
    }
    if deciding:
        of_runs = nominal_states(runs, liquid, Tolerance(**deciding))
    columns = Nominal.arrays_of(
        len(usable), T_nominal=points["T"].copy(), p_nominal=points["p"].copy(), T_unclear=False, p_unclear=False
    )
    for name, values in columns.items():
        values[usable] = of_runs[name]
    return columns


def _report_unclear_states(points: Columns, findings: Findings) -> None:
    for name, word in (("T", "temperature"), ("p", "pressure")):
        unclear = findings.usable & points[f"{name}_unclear"]
        stated = points[f"{name}_set"] > 0
        message = f"The {word} of this calibration run is too far from {name}_set, which was not used. Correct either."
        findings.report_once_a_file(unclear & stated, "unclear-state", message)
        message = (
            f"The {word}s of these calibration runs run into each other and show no set points, so each was kept as it "
            f"was logged. State them in a column {name}_set, or put {word}_tolerance under [systems] in {SETTINGS}."
        )
        findings.report_once_a_file(unclear & ~stated, "unclear-state", message)


def _at_state(entry: CalibrationEntry, points: Columns) -> Array:
    """Return which runs are at the entry's temperature and pressure, as far as it states them."""
    T, p = arrays(points, "T_nominal", "p_nominal")
    T_reach, p_reach = reach_of(Tolerance())
    return (np.abs(T - (entry.T or T)) <= T_reach) & (np.abs(p - (entry.p or p)) <= p_reach)


def _keep_to_its_angle(points: Columns, instrument: Instrument, entry: CalibrationEntry, findings: Findings) -> None:
    """For an entry with an angle, leave usable only the runs at that angle.

    If no run states an angle, all stay usable except those that an entry at another angle names too.
    """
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


def _refuse_several_angles(
    points: Columns, instrument: Instrument, entry: CalibrationEntry, findings: Findings
) -> None:
    """Reject all the runs of an entry without an angle if they are at several, since no constants fit them all."""
    angles = set(stated_angles(points, instrument)[findings.usable].tolist()) - {0.0}
    if len(angles) > 1:
        message = (
            f"[[calibration]] {entry.number} of {instrument.name} names runs at {listed_angles(angles)}, so none was "
            f'used. Give each angle an entry, with the same runs and a line such as angle = "{min(angles):g} deg".'
        )
        findings.reject(findings.usable, "calibration-fit", message)


def _keep_to_its_time(points: Columns, instrument: Instrument, entry: CalibrationEntry, findings: Findings) -> None:
    """Where entries of different dates name the same run, leave it to the entry whose valid_from is nearest.

    A recalibration's runs must not leak into the entry before it, and change older results, through a shared folder.
    Such a run without a date is rejected.
    """
    dates = points["date"].astype("datetime64[D]")
    dated = ~np.isnat(dates)
    earliest = min(dates[dated], default=np.datetime64("NaT", "D"))

    def days_from(start: str) -> Array:
        return np.abs(dates - (np.datetime64(start) if start else earliest))

    angles = stated_angles(points, instrument)
    files = set(points["file"])
    message = f"This run has no date, and two calibrations of {instrument.name} name it, so neither uses it. Date it."
    for other in instrument.entries:
        if other.valid_from == entry.valid_from:
            continue
        shared_files = {file for file in files if names_run(other, file)}
        if not shared_files:
            continue
        shared = _at_state(other, points) & np.array([file in shared_files for file in points["file"]])
        if other.angle:
            shared &= (angles == other.angle) | (angles == 0)
        is_nearer_to_other = days_from(other.valid_from) < days_from(entry.valid_from)
        findings.usable &= ~(shared & is_nearer_to_other)
        findings.reject(shared & ~dated, "calibration-fit", message)


def _check_campaign_length(
    points: Columns, instrument: Instrument, entry: CalibrationEntry, findings: Findings
) -> None:
    """Warn if an entry's runs are so far apart in time that they are probably of two calibrations."""
    dates = points["date"][findings.usable & (points["date"] != "")].astype("datetime64[D]")
    if len(dates) and dates.max() - dates.min() > _LONGEST_CAMPAIGN:
        message = (
            f"[[calibration]] {entry.number} is fitted to runs from {dates.min()} to {dates.max()}, and each new run "
            "changes its older results. Give a recalibration an entry of its own, with valid_from."
        )
        findings.problems.append(Problem(instrument.file, 0, "calibration-fit", message))


def _calibrants(points: Columns, measures: str) -> Columns:
    """Return the `Calibrants` of the runs.

    A viscosity written beside the times is the certified one. Handbook correlations are too rough for this.
    """
    T, p, rho, nu, eta = arrays(points, "T", "p", "rho", "given_nu", "given_eta")
    written = eta if measures == "eta" else nu
    converted = nu * rho if measures == "eta" else eta / rho
    rho_power = 1.0 if measures == "eta" else -1.0
    reference = np.where(written > 0, written, converted)
    u_reference = points["given_u"].copy()
    source = np.where(reference > 0, "run file", "").astype(object)
    names = np.array([" + ".join(compound.name for compound in of_run) for of_run in points["compounds"]], dtype=object)
    slopes = {name: np.zeros(len(T)) for name in ("T", "p")}
    for compound, rows in by_pure_liquid(points, np.arange(len(T))):
        built_in = properties.viscosity(compound, measures, T[rows], p[rows])
        used = np.isnan(reference[rows]) & (built_in.source != properties.CORRELATION)
        reference[rows[used]] = built_in.value[used]
        u_reference[rows[used]] = built_in.u[used]
        source[rows[used]] = built_in.source[used]
        names[rows] = compound.name
        for name, slope in slopes.items():
            slope[rows] = np.nan_to_num(reference_slope(compound, measures, name, T[rows], p[rows]))
    return Calibrants.arrays_of(
        len(T),
        calibrant=names,
        reference=reference,
        reference_source=source,
        u_reference=u_reference,
        slope_T=slopes["T"],
        slope_p=slopes["p"],
        reference_rho=np.where(~(written > 0) & (converted > 0), rho_power, 0.0),
    )


def _refuse_incomplete(points: Columns, instrument: Instrument, findings: Findings) -> None:
    """Reject the runs that lack a time, a reference viscosity, or a density that the instrument needs."""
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
