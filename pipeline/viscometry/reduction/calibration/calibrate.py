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
from viscometry.lab.schema import columns_of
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
    """The lab's settings, compounds, density tables, exclusions and calibrated instruments."""

    settings: Settings
    catalogue: Catalogue
    mixture_tables: MixtureTables
    exclusions: list[Exclusion]
    instruments: Mapping[str, Calibrated]  # by instrument_key
    unusable: Mapping[str, str]  # instrument_key → its file
    problems: list[Problem]
    matched_exclusions: set[int]  # rows of exclusions.csv that hit calibration runs
    unanswered_calibrations: set[str] = field(default_factory=set)  # the labels of those fitted to such runs


def read_setup(files: Files, only: set[str] | None = None) -> Setup:
    """Read lab.toml, exclusions.csv and calibration/. `only` spares the work of calibrating other instruments."""
    try:
        settings, problems = read_settings(files.get(layout.SETTINGS, b""))
    except InputError as error:
        raise InputError(f"{layout.SETTINGS}: {error}") from None
    catalogue, compound_problems = read_compounds(files.get(layout.COMPOUNDS, b""))
    exclusions, exclusion_problems = in_force(files)
    problems += compound_problems + exclusion_problems + encoding_problems(files, files)
    data_files = sorted(
        name for name in files if name.startswith(f"{layout.CALIBRATION}/") and not name.lower().endswith(".toml")
    )

    tables: MixtureTables = {}
    matched_exclusions: set[int] = set()
    if table_files := [name for name in data_files if name.startswith(f"{layout.DENSITIES}/")]:
        densities = read_files(table_files, files, densities_only=True, lab=NO_LAB)
        gathered = gather(densities, catalogue, exclusions, _AS_LOGGED)
        catalogue, tables = fit_tables(columns_of(gathered.points), catalogue, gathered.findings)
        problems += gathered.findings.problems
        matched_exclusions = gathered.matched_exclusions

    instruments: dict[str, Calibrated] = {}
    unusable: dict[str, str] = {}
    setup = Setup(settings, catalogue, tables, exclusions, instruments, unusable, problems, matched_exclusions)
    for file, key in _instrument_files(files).items():
        if only is not None and key not in only:
            unusable[key] = file
            continue
        try:
            instrument, faults = read_instrument(file, files[file], settings)
            instruments[key] = Calibrated(instrument, _calibrate(instrument, data_files, files, setup))
            problems.extend(faults)
        except InputError as error:
            unusable[key] = file
            problems.append(error.at(file))
        except Exception as error:
            unusable[key] = file
            problems.append(internal_error(file, "Calibrating", error))
    problems.extend(alias_problems([calibrated.instrument for calibrated in instruments.values()], unusable.values()))
    problems.extend(_problems_of_barred_files(files, problems))
    return setup


def _instrument_files(files: Files) -> dict[str, str]:
    """Return the `instrument_key` of each instrument's file, in the order of their names."""
    keys = {}
    for file in sorted(files):
        folder, _, name = file.rpartition("/")
        is_toml_in_calibration = folder == layout.CALIBRATION and name.lower().endswith(".toml")
        if is_toml_in_calibration and name not in ("compounds.toml", layout.DEFAULTS):
            keys[file] = instrument_key(name)
    return keys


def _problems_of_barred_files(files: Files, reported: list[Problem]) -> list[Problem]:
    """Return an error for each broken link in calibration/ that has none yet, even if no entry names it."""
    problems = []
    for name in files.keys() - {problem.file for problem in reported}:
        try:
            if layout.is_barred(files[name]):
                layout.whole(files[name])
        except InputError as error:
            problems.append(error.at(name))
    return problems


def _calibrate(instrument: Instrument, data_files: list[str], files: Files, setup: Setup) -> tuple[Calibration, ...]:
    """Return the calibrations of all an instrument's entries. What is found on the way is added to `setup`."""
    tolerance = setup.settings.tolerance
    calibrations = []
    for entry in instrument.entries:
        if not entry.runs:
            calibrations.append(from_certificate(instrument, entry))
            continue
        run_files = [name for name in data_files if names_run(entry, name)]
        as_read = read_files(run_files, files, lab=NO_LAB)
        gathered = gather(as_read, setup.catalogue, setup.exclusions, tolerance, calibrants=True)
        decisions = read_decisions(run_files, files)
        runs, run_problems = usable_runs(instrument, entry, gathered, setup.mixture_tables, tolerance, decisions)
        fitted, fit_problems = fit_entry(instrument, entry, runs)
        calibrations += fitted
        if any(problem.answers for problem in run_problems):
            setup.unanswered_calibrations.update(calibration.label for calibration in fitted)
        setup.problems.extend(run_problems + fit_problems)
        setup.matched_exclusions.update(gathered.matched_exclusions)
    return tuple(calibrations)
