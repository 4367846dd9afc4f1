"""The reduce stage: from the readings of a batch of files to one viscosity for each point."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import PurePosixPath
from typing import NamedTuple, TypeVar

import numpy as np

from viscometry.ingest.tables import Runs
from viscometry.lab.instruments import instrument_key
from viscometry.lab.layout import CALIBRATION, DENSITIES
from viscometry.lab.problems import MACHINE_FAULTS, Problem, internal_error
from viscometry.lab.schema import (
    Columns,
    Frame,
    array,
    arrays,
    columns_of,
    frame_of,
    groups,
    joined_columns,
    row_count,
    stacked,
    take,
    take_rows,
)
from viscometry.lab.toml_input import nearest
from viscometry.numerics.arrays import Array
from viscometry.reduction.calibration.calibrate import Setup
from viscometry.reduction.calibration.constants import Calibrated
from viscometry.reduction.carried import carried_values
from viscometry.reduction.checks import compounds as checks
from viscometry.reduction.checks import determinability
from viscometry.reduction.checks.calibrated_ranges import check_ranges
from viscometry.reduction.checks.mixture_densities import check_mixture_densities
from viscometry.reduction.checks.stated_constants import check_stated_constants
from viscometry.reduction.density.files import DensityRow, DensityUse, density_rows_of, set_aside_densities
from viscometry.reduction.density.lab_densities import DensityFiles
from viscometry.reduction.density.measured import measured_densities
from viscometry.reduction.density.sources import densities_of
from viscometry.reduction.findings import Findings, state_of
from viscometry.reduction.gather import Gathered, gather
from viscometry.reduction.hashing import hash_objects, hash_rows
from viscometry.reduction.limits import PUBLISHED_LIMITS, StatedLimits, limits_of, uncertainties_of
from viscometry.reduction.liquids.samples import ask_if_labels_are_compounds
from viscometry.reduction.liquids.solutions import with_concentrations
from viscometry.reduction.measurement import CalibrationBatch, choose_calibrations, direction_scale, measure
from viscometry.reduction.repeats import average_timings, find_outliers, scale_to_mean_states, without_outliers
from viscometry.reduction.tables import Flags, Instruments, Points, Viscosities

Result = TypeVar("Result")


@dataclass(frozen=True)
class Reduced:
    """What the reduce stage hands on for a batch of files."""

    points: Frame  # Points
    problems: list[Problem]
    run_fingerprints: Frame  # RunFingerprints
    matched_exclusions: set[int]  # rows of exclusions.csv
    density_uses: set[DensityUse]  # which runs took which rows of the files of densities

    @classmethod
    def together(cls, batches: Sequence["Reduced"]) -> "Reduced":
        """Return the reductions of several batches of files as one."""
        return cls(
            points=stacked([batch.points for batch in batches]),
            problems=[problem for batch in batches for problem in batch.problems],
            run_fingerprints=stacked([batch.run_fingerprints for batch in batches]),
            matched_exclusions={row for batch in batches for row in batch.matched_exclusions},
            density_uses={use for batch in batches for use in batch.density_uses},
        )


@dataclass(frozen=True)
class Working:
    """A reduction with its intermediate steps, over all points, usable or not."""

    gathered: Gathered
    columns: Columns  # of the points
    timings: Frame  # the Readings that are times of usable points
    left_out: Array  # whether each of the timings is an outlier
    batches: list[CalibrationBatch]
    stated_limits: list[StatedLimits]  # the stated limits and uncertainties
    density_uses: set[DensityUse]

    @cached_property
    def points(self) -> Frame:
        return frame_of(self.columns)


class _InstrumentRows(NamedTuple):
    """The timed points of one instrument."""

    calibrated: Calibrated
    rows: Array  # positions in the table of points


def _with_densities(
    gathered: Gathered, setup: Setup, density_rows: Sequence[DensityRow]
) -> tuple[Columns, set[DensityUse]]:
    """Return the points with their densities and concentrations, and which rows of files of densities they took."""
    points = columns_of(gathered.points)
    measured, density_uses = measured_densities(points, gathered, density_rows, setup.settings.tolerance)
    points = joined_columns(points, measured)
    points = joined_columns(points, densities_of(points, setup.mixture_tables, gathered.findings))
    return with_concentrations(points, gathered.findings), density_uses


def read_density_files(runs: Runs, setup: Setup) -> DensityFiles:
    """Return the rows of densities alone among some runs. Their problems are left for `reduce_runs` to report."""

    def read(part: Runs) -> DensityFiles:
        gathered = gather(part, setup.catalogue, setup.exclusions, setup.settings.tolerance)
        points, _ = _with_densities(gathered, setup, ())
        fingerprints = take(gathered.run_fingerprints, array(gathered.run_fingerprints, "of_densities"))
        return DensityFiles(density_rows_of(points, gathered), fingerprints)

    parts = file_by_file_on_failure(runs, read) or [read(runs.of([]))]
    return DensityFiles([row for part in parts for row in part.rows], stacked([part.fingerprints for part in parts]))


def file_by_file_on_failure(runs: Runs, step: Callable[[Runs], Result]) -> list[Result]:
    """Return the result of a step on all the runs, or on the parts of them that the program does not fail on.

    It is for steps that `reduce_runs` takes too, which reports the failure against the file to blame.
    """
    try:
        return [step(runs)]
    except MACHINE_FAULTS:
        raise
    except Exception:
        if len(runs.names) < 2:
            return []
        return [result for half in _halves(runs) for result in file_by_file_on_failure(half, step)]


def _halves(runs: Runs) -> tuple[Runs, Runs]:
    middle = len(runs.names) // 2
    return runs.of(runs.names[:middle]), runs.of(runs.names[middle:])


def work_out(runs: Runs, setup: Setup, density_rows: Sequence[DensityRow] = ()) -> Working:
    """Take the runs through every step of the reduction. `density_rows` are those of the lab's files of densities."""
    gathered = gather(runs, setup.catalogue, setup.exclusions, setup.settings.tolerance)
    findings = gathered.findings
    points, density_uses = _with_densities(gathered, setup, density_rows)
    points = determinability.with_product_types(points, setup.settings)
    set_aside_densities(points, findings)

    instruments = _find_instruments(points, setup, findings)
    stated_limits = _stated_limits(points, instruments, setup)
    points = joined_columns(
        points,
        _instrument_names(points, instruments),
        limits_of(row_count(points), stated_limits),
        uncertainties_of(points, stated_limits),
    )
    batches = []
    for calibrated, rows in instruments:
        batches += choose_calibrations(points, rows[findings.usable[rows]], calibrated, findings)
    check_stated_constants(points, batches, findings)

    is_timed = points["timed"] & findings.usable
    timings = take(gathered.readings, is_timed[array(gathered.readings, "point")])
    scale = direction_scale(points, timings, batches) * scale_to_mean_states(points, timings)
    left_out = find_outliers(points, timings, scale, findings)
    points = without_outliers(points, timings, left_out)
    rules = determinability.rules_of(points, batches, setup.settings, findings)
    with_limits_in_force = determinability.without_replaced_limits(points, rules)
    points = joined_columns(points, average_timings(with_limits_in_force, timings, scale, left_out, findings))

    points = joined_columns(points, measure(points, batches))
    check_ranges(points, batches, findings)
    points = joined_columns(points, determinability.check_determinability(points, timings, left_out, rules, findings))
    points = joined_columns(points, _both_viscosities(points, findings))
    points = joined_columns(points, carried_values(points, gathered, stated_limits))

    check_mixture_densities(points, setup.mixture_tables, findings)
    checks.check_phase(points, findings)
    points = joined_columns(points, checks.reference_values(points, findings))
    checks.check_references(points, findings)
    points = joined_columns(points, Flags.arrays_of(row_count(points), flags=findings.flags))
    return Working(gathered, points, timings, left_out, batches, stated_limits, density_uses)


def reduce_runs(runs: Runs, setup: Setup, density_rows: Sequence[DensityRow] = ()) -> Reduced:
    """Return the points of a batch of files.

    Should the program itself fail on the batch, the batch is halved until that costs only the file to blame.
    """
    try:
        return _reduced(work_out(runs, setup, density_rows))
    except Exception as error:
        if len(runs.names) < 2:
            nothing = _reduced(work_out(runs.of([]), setup))
            return replace(nothing, problems=[internal_error(runs.names[0], "Reducing it", error)])
        return Reduced.together([reduce_runs(half, setup, density_rows) for half in _halves(runs)])


def _reduced(working: Working) -> Reduced:
    """Return what is handed on: the declared columns of the usable points."""
    gathered = working.gathered
    declared = {name: working.columns[name] for name in Points.declared() if name != "digest"}
    usable = take_rows(declared, gathered.findings.usable)
    points = Points.checked(frame_of(usable | {"digest": digests_of(usable)}))
    return Reduced(
        points, gathered.findings.problems, gathered.run_fingerprints, gathered.matched_exclusions, working.density_uses
    )


def digests_of(points: Frame | Columns) -> Array:
    """Return some bytes for each point that change when any of its columns does, and are the same in every process."""
    columns = points if isinstance(points, dict) else columns_of(points)
    as_numbers = []
    for name, values in columns.items():
        if name == "compounds":
            as_numbers.append(hash_objects(values, lambda compounds: repr(compounds).encode()))
        elif values.dtype == object:
            as_numbers.append(hash_objects(values))
        else:
            as_numbers.append(values)
    hashes = hash_rows(*as_numbers)
    return hashes.view(f"V{hashes.itemsize}").astype(object)  # numpy's raw type, which becomes Python's bytes


def _find_instruments(points: Columns, setup: Setup, findings: Findings) -> list[_InstrumentRows]:
    """Sort the timed points by instrument. Reject those whose instrument is unknown, or needs a density they lack."""
    typed_names = points["typed_instrument"]
    key_of = {name: instrument_key(name) for name in set(typed_names)}
    keys = np.array([key_of[name] for name in typed_names], dtype=object)
    instruments = []
    for rows in groups(keys, among=points["timed"] & findings.usable):
        calibrated = setup.instruments.get(keys[rows[0]])
        if calibrated is None:
            name = typed_names[rows[0]]
            findings.reject(rows, "unknown-instrument", _no_such_instrument(name, setup), cell_texts=(name,))
            continue
        if calibrated.instrument.kind.has_body:
            _reject_for_lack_of_density(points, rows[np.isnan(points["rho"][rows])], findings)
        instruments.append(_InstrumentRows(calibrated, rows))
    return instruments


def _reject_for_lack_of_density(points: Columns, rows: Array, findings: Findings) -> None:
    ask_if_labels_are_compounds(points, rows, findings)
    findings.reject(
        rows,
        "density-needed",
        lambda row: (
            f"This instrument needs the sample's density, and none is known at {state_of(points, row)}. Check "
            "that state and the components, or add a density column, a file of densities or a table in "
            f"{DENSITIES}/."
        ),
    )


def _no_such_instrument(name: str, setup: Setup) -> str:
    """Return the message for a run whose instrument has no file, or a faulty one."""
    if faulty_file := setup.unusable.get(instrument_key(name)):
        return f"The run cannot be reduced until {faulty_file} is mended; see the problem listed for that file."
    names = [calibrated.instrument.name for calibrated in setup.instruments.values()]
    names += [PurePosixPath(file).stem for file in setup.unusable.values()]
    return f'There is no {CALIBRATION}/{name}.toml for the instrument "{name}". {nearest(name, names)}'


def _instrument_names(points: Columns, instruments: list[_InstrumentRows]) -> Columns:
    """Return each instrument's name as its file spells it, or else as it was typed."""
    names = points["typed_instrument"].copy()
    for calibrated, rows in instruments:
        names[rows] = calibrated.instrument.name
    return Instruments.arrays_of(len(names), instrument=names)


def _stated_limits(points: Columns, instruments: list[_InstrumentRows], setup: Setup) -> list[StatedLimits]:
    """Return the limits and uncertainties that hold for each point.

    Typed viscosities take what lab.toml states. Nothing that the lab states holds for published data.
    """
    is_typed = ~points["timed"]
    is_published = points["source"] != ""
    stated_limits = [
        StatedLimits(rows, calibrated.instrument.limits, calibrated.instrument.uncertainties)
        for calibrated, rows in instruments
    ]
    settings = setup.settings
    stated_limits.append(
        StatedLimits(np.flatnonzero(is_typed & ~is_published), settings.limits, settings.uncertainties)
    )
    stated_limits.append(StatedLimits(np.flatnonzero(is_typed & is_published), PUBLISHED_LIMITS, {}))
    return stated_limits


def _both_viscosities(points: Columns, findings: Findings) -> Columns:
    """Return the `Viscosities`, and report the points that have only one for lack of a density."""
    rho, given_nu = arrays(points, "rho", "given_nu")
    findings.report_once_a_file(
        findings.usable & (points["source"] == "") & np.isnan(rho) & ~points["polymer"],
        "no-density",
        lambda row: (
            f"No density is known at {state_of(points, row)}, so only one kind of viscosity is reported. Add a "
            f"density column, a file of densities, or a table in {DENSITIES}/."
        ),
    )
    kinematic = points["measures"] == "nu"
    measured = np.where(points["tube_time"] > 0, np.nan, points["measured"])  # a bare time is no viscosity
    nu = np.select([kinematic, given_nu > 0], [measured, given_nu], measured / rho)
    return Viscosities.arrays_of(len(nu), nu=nu, eta=np.where(kinematic, measured * rho, measured))
