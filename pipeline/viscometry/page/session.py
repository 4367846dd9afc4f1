"""What the running page keeps of its lab. All of it can be made again from the files."""

import contextlib
import threading
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import NamedTuple, TypeVar

from flask import current_app

from viscometry.commands import lab_files
from viscometry.commands.check import KeptLab, check_files
from viscometry.lab import layout
from viscometry.lab.problems import InputError
from viscometry.page.known_runs import KnownRuns
from viscometry.page.live_index import LiveIndex
from viscometry.page.watcher import Watcher
from viscometry.reduction.calibration.calibrate import Setup
from viscometry.workflow import snapshot
from viscometry.workflow.cache import MemoryCache
from viscometry.workflow.runner import runner_at_the_bench
from viscometry.workflow.snapshot import Shard

T = TypeVar("T")
_MOST_RESULTS = 60  # that are kept of the stages: enough for a file and all the shards of a large lab
_WARM_UP_NAME = f"{layout.OUTSIDE}/a.csv"
_WARM_UP_RUN = b"components,x1,T [K],viscosity [mPa s]\nethanol + water,0,298.15,0.89\nethanol + water,1,298.15,1.08\n"


class KeptSetup(NamedTuple):
    key: str  # of the content of the files that it was read from
    setup: Setup


class LabSession:
    """The state of the running page, which all its requests share."""

    def __init__(self, lab: Path) -> None:
        self.lab = lab
        self.calculating = threading.Lock()
        self.known_runs = KnownRuns(lab)
        self.watcher = Watcher(lab, after_run=self.known_runs.refresh)
        self.kept = KeptLab(MemoryCache(lab, _MOST_RESULTS), LiveIndex(lab, self.watcher).lab_files)

    def calibrated(self) -> KeptSetup:
        """Return the set-up. Its files are read at each call, and it is calibrated again if any byte differs."""
        files = lab_files.setup_files_of(self.lab)
        return KeptSetup(snapshot.setup_key(files), runner_at_the_bench(files, [], self.kept.cache).setup)

    def excluded_files(self) -> set[str]:
        """Return the keys of the files that exclusions.csv names."""
        return {exclusion.file for exclusion in self.calibrated().setup.exclusions}

    def instrument_names(self) -> list[str]:
        return [calibrated.instrument.name for calibrated in self.calibrated().setup.instruments.values()]

    def warm_up(self) -> None:
        """Load the libraries of property data while the browser opens."""
        self.known_runs.refresh()
        with self.calculating, contextlib.suppress(InputError):  # whoever uses the page is told of that
            check_files(self.lab, Shard([_WARM_UP_NAME], {_WARM_UP_NAME: _WARM_UP_RUN}), self.kept)


def current_session() -> LabSession:
    """Return the session of the application that is answering this request."""
    session: LabSession = current_app.extensions["lab_session"]
    return session


def in_turn(view: Callable[[], T]) -> Callable[[], T]:
    """Make a view that reads or calculates wait for the others. CoolProp keeps its last state, so threads clash."""

    @wraps(view)
    def waiting_its_turn() -> T:
        with current_session().calculating:
            return view()

    return waiting_its_turn
