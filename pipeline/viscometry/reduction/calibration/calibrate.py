"""The calibrate stage: everything outside the run files that reducing them depends on."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from viscometry.ingest.exclusions import Exclusion
from viscometry.ingest.lab_names import NO_LAB
from viscometry.ingest.read import read_files
from viscometry.lab import layout
from viscometry.lab.compounds import Catalogue, read_compounds
from viscometry.lab.instruments import Instrument, alias_problems, instrument_key, read_instrument
from viscometry.lab.layout import Files
from viscometry.lab.problems import InputError, Problem, internal_error
from viscometry.lab.settings import Settings, Tolerance, read_settings
from viscometry.lab.toml_input import encoding_problems
from viscometry.reduction.calibration.constants import Calibrated, Calibration, from_certificate
from viscometry.reduction.calibration.fit import fit_entry
from viscometry.reduction.calibration.runs import names_run, usable_runs
from viscometry.reduction.copies.decisions import read_decisions
from viscometry.reduction.density.sources import MixtureTables, fit_tables
from viscometry.reduction.exclusions.in_force import in_force
from viscometry.reduction.gather import gather

_AS_LOGGED = Tolerance(0.0, 0.0)  # a Tait fit takes each density at its own state


@dataclass(frozen=True)
class Setup:
    settings: Settings
    catalogue: Catalogue
    mixture_tables: MixtureTables
    exclusions: list[Exclusion]
    instruments: Mapping[str, Calibrated]  # by instrument_key
    unusable: Mapping[str, str]  # instrument_key → its file
    problems: list[Problem]
    matched: set[int]  # rows of exclusions.csv that hit calibration runs
    unanswered_calibrations: set[str] = field(default_factory=set)  # the labels of those fitted to such runs


def read_setup(files: Files, only: set[str] | None = None) -> Setup:
    """From lab.toml, exclusions.csv and calibration/. `only` spares the work of calibrating other instruments."""
    try:
        settings, problems = read_settings(files.get(layout.SETTINGS, b""))
    except InputError as error:
        raise InputError(f"{layout.SETTINGS}: {error}") from None
    catalogue, compound_problems = read_compounds(files.get(layout.COMPOUNDS, b""))
    exclusions, exclusion_problems = in_force(files)
    problems += compound_problems + exclusion_problems + encoding_problems(files, files)
    data = sorted(
        name for name in files if name.startswith(f"{layout.CALIBRATION}/") and not name.lower().endswith(".toml")
    )

    tables: MixtureTables = {}
    matched: set[int] = set()
    if names := [name for name in data if name.startswith(f"{layout.DENSITIES}/")]:
        gathered = gather(read_files(names, files, densities_only=True, lab=NO_LAB), catalogue, exclusions, _AS_LOGGED)
        catalogue, tables = fit_tables(gathered.points, catalogue, gathered.findings)
        problems, matched = problems + gathered.findings.problems, gathered.matched

    instruments: dict[str, Calibrated] = {}
    unusable: dict[str, str] = {}
    setup = Setup(settings, catalogue, tables, exclusions, instruments, unusable, problems, matched)
    for file in sorted(files):
        folder, _, name = file.rpartition("/")
        if (
            folder != layout.CALIBRATION
            or not name.lower().endswith(".toml")
            or name in ("compounds.toml", layout.DEFAULTS)
        ):
            continue
        if only is not None and instrument_key(name) not in only:
            unusable[instrument_key(name)] = file
            continue
        try:
            instrument, faults = read_instrument(file, files[file], settings)
            instruments[instrument_key(name)] = Calibrated(instrument, _calibrate(instrument, data, files, setup))
            setup.problems.extend(faults)
        except Exception as error:
            unusable[instrument_key(name)] = file
            setup.problems.append(
                error.at(file) if isinstance(error, InputError) else internal_error(file, "Calibrating", error)
            )
    setup.problems.extend(alias_problems([known.instrument for known in instruments.values()], unusable.values()))
    setup.problems.extend(_barred(files, setup.problems))
    return setup


def _barred(files: Files, reported: list[Problem]) -> list[Problem]:
    """A broken link in calibration/ is an error even if no entry names it."""
    found = []
    for name in files.keys() - {problem.file for problem in reported}:
        try:
            if layout.is_barred(files[name]):
                layout.whole(files[name])
        except InputError as error:
            found.append(error.at(name))
    return found


def _calibrate(instrument: Instrument, data: list[str], files: Files, setup: Setup) -> tuple[Calibration, ...]:
    calibrations = []
    for entry in instrument.entries:
        if not entry.runs:
            calibrations.append(from_certificate(instrument, entry))
            continue
        names = [name for name in data if names_run(entry, name)]
        gathered = gather(
            read_files(names, files, lab=NO_LAB),
            setup.catalogue,
            setup.exclusions,
            setup.settings.tolerance,
            calibrants=True,
        )
        tolerance, decisions = setup.settings.tolerance, read_decisions(names, files)
        runs, unusable = usable_runs(instrument, entry, gathered, setup.mixture_tables, tolerance, decisions)
        fitted, problems = fit_entry(instrument, entry, runs)
        calibrations += fitted
        if any(problem.answers for problem in unusable):
            setup.unanswered_calibrations.update(calibration.label for calibration in fitted)
        setup.problems.extend(unusable + problems)
        setup.matched.update(gathered.matched)
    return tuple(calibrations)
