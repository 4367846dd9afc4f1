"""The work that follows collate: a report for each system and instrument that has none in the cache.

A report is kept under a fingerprint of all that it depends on. Those that are still to be made travel to the analyse
and report jobs in parcels, since a file for each of thousands of small systems would cost more than analysing them.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from viscometry.analysis.analyse import Analysis, analyse
from viscometry.collation.collate import Collation
from viscometry.collation.systems import Members, System
from viscometry.lab.problems import Problem, internal_error
from viscometry.lab.schema import take
from viscometry.lab.settings import Settings
from viscometry.reduction.calibration.calibrate import Setup
from viscometry.report.pages.instrument import InstrumentUse, instrument_report
from viscometry.report.pages.rendering import Bundle
from viscometry.report.pages.system import system_report
from viscometry.workflow.storage import key_of, sha256

# A parcel is held in memory whole. Small ones also share the work evenly among the jobs.
_MOST_POINTS, _MOST_TASKS = 2000, 40


@dataclass(frozen=True)
class SystemTask:
    key: str
    system: System
    noted: list[Problem]  # by earlier stages, in its files
    components: int  # of the lab's largest system
    settings: Settings
    analysis: Analysis | Problem | None = None  # a problem if the program failed on it

    def failure(self, doing: str, error: Exception) -> Problem:
        return internal_error(min(self.system.points["file"]), f"{doing} {self.system.name}", error)


@dataclass(frozen=True)
class InstrumentTask:
    key: str
    use: InstrumentUse
    settings: Settings

    def failure(self, doing: str, error: Exception) -> Problem:
        instrument = self.use.calibrated.instrument
        return internal_error(instrument.file, f"{doing} {instrument.name}", error)


Parcel = list[SystemTask | InstrumentTask]


def key_of_parcel(parcel: Parcel) -> str:
    return key_of([task.key for task in parcel])


class LabTasks:
    """The keys of all the reports of a lab, and the tasks that make them."""

    def __init__(self, collation: Collation, setup: Setup, setup_key: str) -> None:
        self._collation = collation
        self._settings = replace(setup.settings, batches=0)  # no report depends on how the work is shared out
        self.components = max((len(members.subject.compounds) for members in collation.systems), default=0)
        self._problems_by_file: dict[str, list[Problem]] = defaultdict(list)
        for problem in collation.problems:
            self._problems_by_file[problem.file].append(problem)
        settings_text = repr(self._settings)
        self.systems = {self._key_of(members, settings_text): members for members in collation.systems}
        self.instruments = {task.key: task for task in self._instrument_tasks(setup, setup_key)}

    def _noted(self, members: Members) -> list[Problem]:
        files = set(self._collation.columns["file"][members.own])
        return sorted(problem for file in files for problem in self._problems_by_file.get(file, []))

    def _key_of(self, members: Members, settings_text: str) -> str:
        points_digest = members.digest(self._collation.columns["digest"])
        return key_of(points_digest, repr(self._noted(members)), max(self.components, 2), settings_text)

    def _instrument_tasks(self, setup: Setup, setup_key: str) -> Iterator[InstrumentTask]:
        points = self._collation.columns
        for calibrated in setup.instruments.values():
            name = calibrated.instrument.name
            timed_on_it = (points["instrument"] == name) & points["timed"]
            controls = timed_on_it & (points["reference"] > 0)
            count = int(timed_on_it.sum())
            key = key_of(setup_key, name, count, sha256(b"".join(sorted(points["digest"][controls]))))
            use = InstrumentUse(calibrated, count, take(self._collation.points, controls))
            yield InstrumentTask(key, use, self._settings)

    def parcels(self, keys: Sequence[str], batches: int) -> Iterator[Parcel]:
        """Yield the tasks for these reports, in parcels that so many jobs can share.

        A few systems stay in one parcel, because starting a second worker takes longer than they do.
        """
        most_tasks = min(_MOST_TASKS, max(3, len(keys) // (4 * batches)))
        parcel: Parcel = []
        points = 0
        for key in keys:
            if len(parcel) >= most_tasks or points >= _MOST_POINTS:
                yield parcel
                parcel, points = [], 0
            if key in self.instruments:
                parcel.append(self.instruments[key])
            else:
                members = self.systems[key]
                system = self._collation.system(members)
                parcel.append(SystemTask(key, system, self._noted(members), self.components, self._settings))
                points += len(members.own)
        if parcel:
            yield parcel


def analysed(task: SystemTask | InstrumentTask) -> SystemTask | InstrumentTask:
    """Return the task with its system's analysis. A failure of the program costs only that system."""
    if isinstance(task, InstrumentTask):
        return task
    try:
        return replace(task, analysis=analyse(task.system, task.settings))
    except Exception as error:
        return replace(task, analysis=task.failure("Analysing", error))


def reported(task: SystemTask | InstrumentTask) -> tuple[Bundle, dict[str, bytes]]:
    """Return what an analysed task adds to the reports, and its files by their paths."""
    try:
        if isinstance(task, InstrumentTask):
            return instrument_report(task.use, task.settings)
        if isinstance(task.analysis, Analysis):
            return system_report(task.analysis, task.settings, task.noted, task.components)
        return Bundle({}, problems=[task.analysis] if task.analysis else []), {}
    except Exception as error:
        return Bundle({}, problems=[task.failure("Reporting on", error)]), {}
