"""What the running page keeps of its lab. All of it can be made again from the files."""

import contextlib
import threading
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import NamedTuple, TypeVar

from flask import current_app

from viscometry.commands import bench
from viscometry.lab.problems import InputError
from viscometry.page.known_runs import KnownRuns
from viscometry.page.lenders import Lenders
from viscometry.page.watcher import Watcher
from viscometry.reduction.calibration.calibrate import Setup, read_setup
from viscometry.workflow.plan import setup_key
from viscometry.workflow.snapshot import Shard

T = TypeVar("T")
_ANY_RUN = b"components,x1,T [K],viscosity [mPa s]\nethanol + water,0,298.15,0.89\nethanol + water,1,298.15,1.08\n"


class KeptSetup(NamedTuple):
    key: str  # of the content of the files that it was read from
    setup: Setup


class LabSession:
    def __init__(self, lab: Path) -> None:
        self.lab = lab
        self.calculating = threading.Lock()
        self.known_runs = KnownRuns(lab)
        self.watcher = Watcher(lab, after_run=self.known_runs.refresh)
        self._calibrated: KeptSetup | None = None
        self.lenders = Lenders(lab, self.watcher)

    def calibrated(self) -> KeptSetup:
        """The set-up's files are read at each call, and the instruments calibrated again if any byte differs."""
        files = bench.setup_files_of(self.lab)
        key = setup_key(files)
        if not (self._calibrated and self._calibrated.key == key):
            self._calibrated = KeptSetup(key, read_setup(files))
        return self._calibrated

    def excluded_files(self) -> set[str]:
        return {each.file for each in self.calibrated().setup.exclusions}

    def instrument_names(self) -> list[str]:
        return [each.instrument.name for each in self.calibrated().setup.instruments.values()]

    def warm_up(self) -> None:
        """Load the libraries of property data while the browser opens."""
        self.known_runs.refresh()
        with self.calculating, contextlib.suppress(InputError):  # whoever uses the page is told of that
            bench.check(None, Shard(["raw_data/a.csv"], {"raw_data/a.csv": _ANY_RUN}), self.calibrated().setup)


def current_desk() -> LabSession:
    desk: LabSession = current_app.extensions["desk"]
    return desk


def in_turn(view: Callable[[], T]) -> Callable[[], T]:
    """For every view that reads or calculates. The stages are not made for threads: CoolProp keeps its last state."""

    @wraps(view)
    def waiting_its_turn() -> T:
        with current_desk().calculating:
            return view()

    return waiting_its_turn
