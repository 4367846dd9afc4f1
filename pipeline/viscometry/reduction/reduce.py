"""The reduce stage: from the readings of a batch of files to one viscosity for each point."""

import marshal
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from hashlib import blake2b
from typing import TypeVar

import numpy as np

from viscometry.ingest.tables import Runs
from viscometry.lab.instruments import instrument_key
from viscometry.lab.layout import CALIBRATION, DENSITIES
from viscometry.lab.problems import Problem, internal_error
from viscometry.lab.schema import Frame, arrays, groups, joined, stacked, take
from viscometry.lab.toml_input import nearest
from viscometry.numerics.arrays import Array
from viscometry.reduction.calibration.calibrate import Setup
from viscometry.reduction.calibration.constants import Calibrated
from viscometry.reduction.checks import compounds as checks
from viscometry.reduction.checks import determinability
from viscometry.reduction.checks.mixture_densities import check_mixture_densities
from viscometry.reduction.checks.stated_constants import check_stated_constants
from viscometry.reduction.density.files import DensityRow, DensityUse, density_rows_of, set_aside_densities
from viscometry.reduction.density.lab_densities import DensityFiles
from viscometry.reduction.density.measured import measured_densities
from viscometry.reduction.density.sources import densities_of
from viscometry.reduction.findings import Findings, state_of
from viscometry.reduction.gather import Gathered, gather
from viscometry.reduction.limits import PUBLISHED_LIMITS, StatedLimits, limits_of, uncertainties_of
from viscometry.reduction.liquids.samples import ask_if_labels_are_compounds
from viscometry.reduction.liquids.solutions import with_concentrations
from viscometry.reduction.measurement import Batch, check_ranges, choose_calibrations, direction_scale, measure
from viscometry.reduction.repeats import average_timings, find_outliers, without_outliers
from viscometry.reduction.slopes import state_scale
from viscometry.reduction.tables import Flags, Instruments, Points, Viscosities

Result = TypeVar("Result")


@dataclass(frozen=True)
class Reduced:
    points: Frame  # Points
    problems: list[Problem]
    prints: Frame  # Prints
    matched: set[int]  # rows of exclusions.csv
    uses: set[DensityUse]  # which runs took which rows of the files of densities

    @classmethod
    def together(cls, batches: Sequence["Reduced"]) -> "Reduced":
        """Return the reductions of several batches of files as one."""
        return cls(
            points=stacked([batch.points for batch in batches]),
            problems=[problem for batch in batches for problem in batch.problems],
            prints=stacked([batch.prints for batch in batches]),
            matched={row for batch in batches for row in batch.matched},
            uses={use for batch in batches for use in batch.uses},
        )


@dataclass(frozen=True)
class Working:
    """A reduction with its intermediate steps, over all points, usable or not."""

    gathered: Gathered
    points: Frame
    timings: Frame  # the Readings that are times of usable points
    left_out: Array  # of those
    batches: list[Batch]
    statements: list[StatedLimits]
    uses: set[DensityUse]


@dataclass(frozen=True)
class _Timed:
    """The timed points of one instrument."""

    calibrated: Calibrated
    rows: Array


def _with_densities(
    gathered: Gathered, setup: Setup, density_rows: Sequence[DensityRow]
) -> tuple[Frame, set[DensityUse]]:
    """Return the points with their densities and concentrations, and which rows of files of densities they took."""
    measured, density_uses = measured_densities(gathered, density_rows, setup.settings.tolerance)
    points = joined(gathered.points, *measured)
    points = joined(points, densities_of(points, setup.mixture_tables, gathered.findings))
    return with_concentrations(points, gathered.findings), density_uses


def read_density_files(runs: Runs, setup: Setup) -> DensityFiles:
    """Return the rows of densities alone among some runs. Their problems are left for `reduce_runs` to report."""

    def read(part: Runs) -> DensityFiles:
        gathered = gather(part, setup.catalogue, setup.exclusions, setup.settings.tolerance)
        points, _ = _with_densities(gathered, setup, ())
        fingerprints = take(gathered.prints, gathered.prints["of_densities"].to_numpy())
        return DensityFiles(density_rows_of(points, gathered), fingerprints)

    parts = file_by_file_on_failure(runs, read) or [read(runs.of([]))]
    return DensityFiles([row for part in parts for row in part.rows], stacked([part.fingerprints for part in parts]))


def file_by_file_on_failure(runs: Runs, step: Callable[[Runs], Result]) -> list[Result]:
    """Return the result of a step on all the runs, or on the parts of them that the program does not fail on.

    It is for steps that `reduce_runs` takes too, which reports the failure against the file to blame.
    """
    try:
        return [step(runs)]
    except (MemoryError, ImportError, OSError):  # a fault of the machine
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

    uses = _find_instruments(points, setup, findings)
    statements = _statements(points, uses, setup)
    points = joined(
        points,
        _instrument_names(points, uses),
        limits_of(len(points), statements),
        uncertainties_of(points, statements),
    )
    batches = [
        batch
        for use in uses
        for batch in choose_calibrations(points, use.rows[findings.usable[use.rows]], use.calibrated, findings)
    ]
    check_stated_constants(points, batches, findings)

    timings = take(gathered.readings, (points["timed"].to_numpy() & findings.usable)[gathered.readings["point"]])
    scale = direction_scale(points, timings, batches) * state_scale(points, timings)
    left_out = find_outliers(points, timings, scale, findings)
    points = without_outliers(points, timings, left_out)
    rules = determinability.rules_of(points, batches, setup.settings, findings)
    held = determinability.without_replaced_limits(points, rules)
    points = joined(points, average_timings(held, timings, scale, left_out, findings))

    points = joined(points, measure(points, batches))
    check_ranges(points, batches, findings)
    points = joined(points, determinability.check_determinability(points, timings, left_out, rules, findings))
    points = joined(points, _both_viscosities(points, findings))

    check_mixture_densities(points, setup.mixture_tables, findings)
    checks.check_phase(points, findings)
    points = joined(points, checks.reference_values(points, findings))
    checks.check_references(points, findings)
    points = joined(points, Flags.of(len(points), flags=findings.flags))
    return Working(gathered, points, timings, left_out, batches, statements, density_uses)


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
    gathered = working.gathered
    points = take(working.points.filter(Points.declared()), gathered.findings.usable)
    points = Points.checked(points.assign(digest=digests_of(points))).copy()  # which has one block for each type
    return Reduced(points, gathered.findings.problems, gathered.prints, gathered.matched, working.uses)


def _find_instruments(points: Frame, setup: Setup, findings: Findings) -> list[_Timed]:
    typed, rho = arrays(points, "typed_instrument", "rho")
    keys = {name: instrument_key(name) for name in set(typed)}
    uses = []
    for rows in groups(points["typed_instrument"].map(keys), among=points["timed"].to_numpy() & findings.usable):
        if (calibrated := setup.instruments.get(keys[typed[rows[0]]])) is None:
            findings.reject(rows, "unknown-instrument", _no_such_instrument(typed[rows[0]], setup))
            continue
        if calibrated.instrument.kind.has_body:
            ask_if_labels_are_compounds(points, rows[np.isnan(rho[rows])], findings)
            findings.reject(
                rows[np.isnan(rho[rows])],
                "density-needed",
                lambda row: (
                    f"This instrument needs the sample's density, and none is known at {state_of(points, row)}. Check "
                    "that state and the components, or add a density column, a file of densities or a table in "
                    f"{DENSITIES}/."
                ),
            )
        uses.append(_Timed(calibrated, rows))
    return uses


def _known_instruments(setup: Setup) -> list[str]:
    known = [each.instrument.name for each in setup.instruments.values()]
    return known + [file.rpartition("/")[2][: -len(".toml")] for file in setup.unusable.values()]


def _no_such_instrument(name: str, setup: Setup) -> str:
    if file := setup.unusable.get(instrument_key(name)):
        return f"The run cannot be reduced until {file} is mended; see the problem listed for that file."
    return (
        f'There is no {CALIBRATION}/{name}.toml for the instrument "{name}". {nearest(name, _known_instruments(setup))}'
    )


def _instrument_names(points: Frame, uses: list[_Timed]) -> Frame:
    names = points["typed_instrument"].to_numpy(copy=True)
    for use in uses:
        names[use.rows] = use.calibrated.instrument.name
    return Instruments.of(len(points), instrument=names)


def _statements(points: Frame, uses: list[_Timed], setup: Setup) -> list[StatedLimits]:
    """Typed viscosities take what lab.toml states. Nothing that the lab states holds for published data."""
    typed, own = ~points["timed"].to_numpy(), points["source"].to_numpy() == ""
    return [
        *(
            StatedLimits(use.rows, use.calibrated.instrument.limits, use.calibrated.instrument.uncertainties)
            for use in uses
        ),
        StatedLimits(np.flatnonzero(typed & own), setup.settings.limits, setup.settings.uncertainties),
        StatedLimits(np.flatnonzero(typed & ~own), PUBLISHED_LIMITS, {}),
    ]


def _both_viscosities(points: Frame, findings: Findings) -> Frame:
    measures, measured, rho, given_nu = arrays(points, "measures", "measured", "rho", "given_nu")
    findings.report_once_a_file(
        findings.usable & (points["source"].to_numpy() == "") & np.isnan(rho) & ~points["polymer"].to_numpy(),
        "no-density",
        lambda row: (
            f"No density is known at {state_of(points, row)}, so only one kind of viscosity is reported. Add a "
            f"density column, a file of densities, or a table in {DENSITIES}/."
        ),
    )
    kinematic, measured = measures == "nu", np.where(points["tube_time"] > 0, np.nan, measured)
    nu = np.select([kinematic, given_nu > 0], [measured, given_nu], measured / rho)
    return Viscosities.of(len(points), nu=nu, eta=np.where(kinematic, measured * rho, measured))


def digests_of(points: Frame) -> Array:
    distinct = {id(compounds): compounds for compounds in points["compounds"]}
    described = {key: repr(compounds) for key, compounds in distinct.items()}
    columns = [points[name].tolist() for name in points if name != "compounds"]
    rows = zip(*columns, (described[id(compounds)] for compounds in points["compounds"]), strict=True)
    return np.fromiter((blake2b(marshal.dumps(row, 2), digest_size=12).digest() for row in rows), object, len(points))
