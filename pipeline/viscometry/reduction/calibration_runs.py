"""The runs that a calibration entry is fitted to, each with its reference value."""

import numpy as np

from viscometry.fluids import properties
from viscometry.ingest.defaults import matches
from viscometry.instruments.kind import P_MARGIN, T_MARGIN
from viscometry.lab.instruments import Entry, Instrument, instrument_key
from viscometry.lab.layout import CALIBRATION, COMPOUNDS
from viscometry.lab.problems import Problem
from viscometry.numerics.arrays import Array
from viscometry.numerics.table import Table, objects, take
from viscometry.reduction.densities import MixtureTables, assign_densities
from viscometry.reduction.findings import Findings, state_of
from viscometry.reduction.gather import Gathered
from viscometry.reduction.repeats import average_timings, drift_limit, split_by_direction
from viscometry.reduction.samples import by_pure_liquid
from viscometry.reduction.sensitivity import reference_slope
from viscometry.reduction.withdrawals import are_copies, duplicates

_LONGEST_CAMPAIGN = np.timedelta64(120, "D")


def names_run(entry: Entry, file: str) -> bool:
    return any(matches(file, f"{CALIBRATION}/{pattern.replace('**/', '*')}") for pattern in entry.runs)


def usable_runs(instrument: Instrument, entry: Entry, gathered: Gathered, tables: MixtureTables) -> Table:
    findings, points = gathered.findings, gathered.findings.points
    copies, repeated = duplicates(gathered.prints)
    findings.problems.extend(repeated)
    points["usable"] &= ~are_copies(points, copies) & _at_state(entry, points)
    others = [instrument_key(name) not in ("", instrument_key(instrument.name)) for name in points["instrument"]]
    message = f"This run names another instrument, so it was not used for {instrument.name}. Narrow its runs pattern."
    findings.reject(np.array(others, dtype=bool), "calibration-fit", message)
    _keep_to_its_time(findings, instrument, entry)

    readings = take(gathered.readings, points["usable"][gathered.readings["point"]])
    if any(name.endswith("_return") for name in entry.fit):
        readings = split_by_direction(findings, readings)
    limits = np.outer([instrument.limits["repeatability"], drift_limit(instrument.limits)], np.ones(len(points["T"])))
    average_timings(findings, readings, np.ones(len(readings["t"])), limits[0], limits[1])
    assign_densities(findings, tables)
    _add_references(findings, instrument)
    return take(points, points["usable"])


def _at_state(entry: Entry, points: Table) -> Array:
    T, p = points["T"], points["p"]
    return (np.abs(T - (entry.T or T)) <= T_MARGIN) & (np.abs(p - (entry.p or p)) <= P_MARGIN)


def _keep_to_its_time(findings: Findings, instrument: Instrument, entry: Entry) -> None:
    """A recalibration's runs must not leak into the entry before it, and change older results, through a shared folder.

    A run that the patterns of several dates name belongs to the nearest of those dates.
    """
    points = findings.points
    dates = points["date"].astype("datetime64[D]")
    earliest = min(dates[points["date"] != ""], default=np.datetime64("NaT", "D"))

    def distance(of: Entry) -> Array:
        return np.abs(dates - (np.datetime64(of.valid_from) if of.valid_from else earliest))

    for other in (each for each in instrument.entries if each.valid_from != entry.valid_from):
        shared = _at_state(other, points) & np.array([names_run(other, file) for file in points["file"]], dtype=bool)
        points["usable"] &= ~(shared & (distance(other) < distance(entry)))
        message = (
            f"This run has no date, and two calibrations of {instrument.name} name it, so neither uses it. Date it."
        )
        findings.reject(shared & (points["date"] == ""), "calibration-fit", message)
    used = dates[points["usable"] & (points["date"] != "")]
    if len(used) and used.max() - used.min() > _LONGEST_CAMPAIGN:
        message = (
            f"[[calibration]] {entry.number} is fitted to runs from {used.min()} to {used.max()}, "
            "and each new run changes "
            "its older results. Give a recalibration an entry of its own, with valid_from."
        )
        findings.problems.append(Problem(instrument.file, 0, "calibration-fit", message))


def _add_references(findings: Findings, instrument: Instrument) -> None:
    """A viscosity written beside the times is the certified one. Handbook correlations are too rough for this."""
    points, measures = findings.points, instrument.kind.measures
    other = points["nu"] * points["rho"] if measures == "eta" else points["eta"] / points["rho"]
    value = np.where(points[measures] > 0, points[measures], other)
    points |= {"reference": value, "u_reference": points["u_stated"].copy()}
    points["reference_source"] = np.where(value > 0, "run file", "").astype(object)
    points["liquid"] = objects(" + ".join(c.name for c in compounds) for compounds in points["compounds"])
    points["slope_T"], points["slope_p"] = np.zeros(len(value)), np.zeros(len(value))
    for compound, rows in by_pure_liquid(points, np.flatnonzero(points["usable"])):
        T, p = points["T"][rows], points["p"][rows]
        found = properties.viscosity(compound, measures, T, p)
        used = np.isnan(value[rows]) & (found.source != properties.CORRELATION)
        for name, values in (("reference", found.value), ("u_reference", found.u), ("reference_source", found.source)):
            points[name][rows[used]] = values[used]
        points["liquid"][rows] = compound.name
        for name in "Tp":
            points[f"slope_{name}"][rows] = np.nan_to_num(reference_slope(compound, measures, name, T, p))
    lacking = ~(points["reference"] > 0) | ~(points["t"] > 0) | (instrument.kind.has_body & ~(points["rho"] > 0))
    findings.reject(
        lacking,
        "calibration-fit",
        lambda row: (
            "This run was not used: it needs a time, "
            f"and a reference viscosity and density for {points['liquid'][row]} "
            f"at {state_of(points, row)}. Enter the liquid's certificate in {COMPOUNDS}."
        ),
    )
