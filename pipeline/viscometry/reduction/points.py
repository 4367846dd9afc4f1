"""The reduce stage: from the readings of a batch of files to one viscosity for each point."""

import marshal
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from hashlib import blake2b

import numpy as np

from viscometry.ingest.tables import Runs, guard
from viscometry.lab.instruments import instrument_key
from viscometry.lab.layout import CALIBRATION, DENSITIES
from viscometry.lab.problems import Problem, internal_error
from viscometry.lab.settings import Settings
from viscometry.lab.toml_input import nearest
from viscometry.lab.units import Uncertainty
from viscometry.numerics.arrays import Array, rows_by_key
from viscometry.numerics.table import Table, objects, stack, take
from viscometry.reduction import checks, measurement
from viscometry.reduction.densities import FROM_VISCOSITIES, assign_densities, is_measured
from viscometry.reduction.findings import Findings, state_of
from viscometry.reduction.gather import gather
from viscometry.reduction.measurement import Batch, stated
from viscometry.reduction.repeats import average_timings, drift_limit, moments
from viscometry.reduction.setup import Setup
from viscometry.reduction.trend import TREND_LIMIT

# Columns that the steps below fill, with the value for a point to which they do not apply. A contribution c_… is
# relative to the measured viscosity: 0 if it does not apply, NaN if its input was never stated.
_BLANK = {
    **dict.fromkeys(("c_timer", "c_calibration", "c_reference", "c_body", "c_stated"), 0.0),
    **dict.fromkeys(("equation_rho", "equation_T", "equation_p", "return_share"), 0.0),
    **dict.fromkeys(("c_repeats", "reference", "u_T", "u_p", "u_x", "trend_limit"), np.nan),
    **dict.fromkeys(("measures", "calibration", "reference_source"), ""),
    **dict.fromkeys(("shared", "loadings", "unstated"), ()),
    "dof_calibration": np.inf,
    "ideal_mixing": False,
}
_SCRATCH = ("components", "basis", "fractions", "usable", "u_stated", "n_nu", "n_eta", "s_nu", "s_eta")


@dataclass(frozen=True)
class Reduced:
    points: Table
    problems: list[Problem]
    prints: Table  # for finding duplicates among all files
    matched: set[int]  # rows of exclusions.csv


@dataclass(frozen=True)
class Working:
    """A reduction with its intermediate steps, over all points, usable or not."""

    findings: Findings
    readings: Table
    left_out: Array
    batches: list[Batch]
    prints: Table
    matched: set[int]


def reduce_guarded(runs: Runs, names: Sequence[str], setup: Setup) -> Reduced:
    """Should the program itself fail on a batch, the batch is halved until that costs only the file to blame."""
    try:
        return reduce_runs(runs, names, setup)
    except Exception as error:
        if len(names) > 1:
            a, b = (
                reduce_guarded(runs.of(half), half, setup)
                for half in (names[: len(names) // 2], names[len(names) // 2 :])
            )
            return Reduced(
                stack([a.points, b.points]), a.problems + b.problems, stack([a.prints, b.prints]), a.matched | b.matched
            )
        nothing = reduce_runs(runs.of([]), [], setup)
        return replace(nothing, problems=[internal_error(names[0], "Reducing it", error)])


def reduce_runs(runs: Runs, names: Sequence[str], setup: Setup) -> Reduced:
    import pandera.pandas as pa

    working = work_out(runs, names, setup)
    everything = working.findings.points
    points = take({name: column for name, column in everything.items() if name not in _SCRATCH}, everything["usable"])
    positive = pa.Column(float, pa.Check.in_range(0, np.inf, include_min=False, include_max=False), nullable=True)
    answered = pa.Column(bool, pa.Check.eq(True))
    guard(
        points | {"answered": (points["nu"] > 0) | (points["eta"] > 0)},
        dict.fromkeys(("nu", "eta", "rho", "t"), positive)
        | {"n": pa.Column("int64", pa.Check.ge(1)), "answered": answered},
    )
    points["digest"] = _digests(points)
    return Reduced(points, working.findings.problems, working.prints, working.matched)


def work_out(runs: Runs, names: Sequence[str], setup: Setup) -> Working:
    gathered = gather(runs, names, setup.catalogue, setup.exclusions)
    findings, points = gathered.findings, gathered.findings.points
    size = len(points["T"])
    points |= {
        name: np.full(size, blank) if isinstance(blank, float | bool) else objects([blank] * size)
        for name, blank in _BLANK.items()
    }
    points["t"] = moments(gathered.readings["point"], gathered.readings["t"], size)[1]
    # Where there are times and an instrument, a viscosity beside them is the lab's own arithmetic and is redone.
    timed = (points["t"] > 0) & (points["instrument"] != "")
    findings.report_once_a_file(
        np.flatnonzero(timed & points["usable"] & ((points["nu"] > 0) | (points["eta"] > 0))),
        "unknown-column",
        "The viscosity written beside the times was not used; it is calculated from them.",
    )
    points["nu"][timed] = points["eta"][timed] = np.nan
    assign_densities(findings, setup.mixture_tables)

    limits = np.full((3, size), np.inf)  # repeatability, drift, reference
    batches = _instrument_batches(findings, timed, setup, limits)
    readings = take(gathered.readings, (timed & points["usable"])[gathered.readings["point"]])
    left_out = average_timings(findings, readings, _direction_scale(points, readings, batches), limits[0], limits[1])
    for batch in batches:
        measurement.measure(points, batch)
    measurement.check_ranges(findings, batches)
    _take_given_values(points, np.flatnonzero(~timed & points["usable"]), setup.settings, limits)

    points["eta"] = np.where(np.isnan(points["eta"]), points["nu"] * points["rho"], points["eta"])
    points["nu"] = np.where(np.isnan(points["nu"]), points["eta"] / points["rho"], points["nu"])
    own = points["usable"] & (points["source"] == "")
    findings.report_once_a_file(
        np.flatnonzero(own & np.isnan(points["rho"])),
        "no-density",
        lambda row: (
            f"No density is known at {state_of(points, row)}, so only one kind of viscosity is reported. Add a "
            f"density column, or a table in {DENSITIES}/."
        ),
    )
    checks.check_phase(
        findings, np.flatnonzero((points["source"] == "") & (points["usable"] | timed & (points["T"] < 150)))
    )
    checks.check_references(findings, np.flatnonzero(own), limits[2])
    return Working(findings, readings, left_out, batches, gathered.prints, gathered.matched)


def _instrument_batches(findings: Findings, timed: Array, setup: Setup, limits: Array) -> list[Batch]:
    points, batches = findings.points, []
    candidates = np.flatnonzero(timed & points["usable"])
    for key, found in rows_by_key(map(instrument_key, points["instrument"][candidates])).items():
        rows = candidates[found]
        if key not in setup.instruments:
            _refuse_instrument(findings, rows, key, setup)
            continue
        instrument, calibrations = setup.instruments[key]
        points["instrument"][rows] = instrument.name
        if instrument.kind.has_body:
            findings.reject(
                rows[np.isnan(points["rho"][rows])],
                "density-needed",
                lambda row: (
                    f"This instrument needs the sample's density, and none is known at {state_of(points, row)}. Check "
                    f"that state and the components, or add a density column or a table in {DENSITIES}/."
                ),
            )
        own = instrument.limits
        limits[:, rows] = [[own["repeatability"]], [drift_limit(own)], [own.get("reference", checks.REFERENCE_LIMIT)]]
        _state_uncertainties(points, rows, instrument.uncertainties, own)
        batches += measurement.batches(findings, rows[points["usable"][rows]], instrument, calibrations)
    return batches


def _refuse_instrument(findings: Findings, rows: Array, key: str, setup: Setup) -> None:
    name = findings.points["instrument"][rows[0]]
    known = [each.name for each, _ in setup.instruments.values()]
    known += [file.rpartition("/")[2][: -len(".toml")] for file in setup.unusable.values()]
    message = f'There is no {CALIBRATION}/{name}.toml for the instrument "{name}". {nearest(name, known)}'
    if key in setup.unusable:
        message = (
            f"The run cannot be reduced until {setup.unusable[key]} is mended; see the problem listed for that file."
        )
    findings.reject(rows, "unknown-instrument", message)


def _state_uncertainties(
    points: Table, rows: Array, uncertainties: Mapping[str, Uncertainty], limits: Mapping[str, float]
) -> None:
    for name in "Tp":
        points[f"u_{name}"][rows] = stated(uncertainties, f"u_{name}", points[name][rows])
    points["u_x"][rows] = stated(uncertainties, "u_x", np.ones(len(rows)))
    points["trend_limit"][rows] = limits.get("trend", TREND_LIMIT)
    rho, source, own = points["rho"][rows], points["density_source"][rows], points["u_rho"][rows]
    measured = np.hypot(stated(uncertainties, "u_density", rho) / rho, np.nan_to_num(own))
    calculated = (
        stated(uncertainties, "u_calculated_density", rho) / rho if "u_calculated_density" in uncertainties else own
    )
    points["u_rho"][rows] = np.where(
        is_measured(take(points, rows)), measured, np.where(source == FROM_VISCOSITIES, 0, calculated)
    )
    # Ideal mixing leaves out the excess volume, unless the lab has stated an uncertainty that covers it.
    points["ideal_mixing"][rows] = [
        s.startswith("ideal") and "u_calculated_density" not in uncertainties for s in source
    ]


def _direction_scale(points: Table, readings: Table, batches: list[Batch]) -> Array:
    back, ratio = readings["direction"] < 0, np.ones(len(points["T"]))
    for batch in batches if back.any() else []:
        o = measurement.observation(points, batch.rows, batch.instrument)
        ratio[batch.rows] = batch.viscosity(replace(o, return_share=o.return_share + 1)) / batch.viscosity(o)
    return np.where(back, np.nan_to_num(ratio, nan=1.0)[readings["point"]], 1.0)


def _take_given_values(points: Table, rows: Array, settings: Settings, limits: Array) -> None:
    """Values reduced elsewhere. A stated uncertainty is taken as the whole of it."""
    dynamic = points["eta"][rows] > 0
    points["measures"][rows] = np.where(dynamic, "eta", "nu")
    n, s, value = (
        np.where(dynamic, points[f"{part}eta"][rows], points[f"{part}nu"][rows]) for part in ("n_", "s_", "")
    )
    points["n"][rows], points["c_stated"][rows] = n, points["u_stated"][rows]
    points["c_repeats"][rows] = np.where(n > 1, s / np.sqrt(n) / value, 0.0)
    limits[2, rows] = settings.limits.get("reference", checks.REFERENCE_LIMIT)
    own = points["source"][rows] == ""
    _state_uncertainties(points, rows[own], settings.uncertainties, settings.limits)
    _state_uncertainties(points, rows[~own], {}, {"trend": np.inf})
    for name in ("u_T", "u_p", "u_x"):
        points[name][rows] = 0.0


def _digests(points: Table) -> Array:
    """A hash of all that each row holds, so that a later stage can tell which systems have changed."""
    distinct = {id(compounds): compounds for compounds in points["compounds"]}
    described = {key: repr(compounds) for key, compounds in distinct.items()}
    columns = [column.tolist() for name, column in points.items() if name != "compounds"]
    rows = zip(*columns, (described[id(compounds)] for compounds in points["compounds"]), strict=True)
    return objects(blake2b(marshal.dumps(row, 2), digest_size=12).digest() for row in rows)
