"""The lab's index, kept up to date without a search of the whole lab for each answer."""

import os
import time
from pathlib import Path

from viscometry.lab import layout
from viscometry.page.inputs import COARSEST_CLOCK, LabState
from viscometry.page.watcher import Watcher
from viscometry.workflow import index, snapshot
from viscometry.workflow.related_files import LabFiles

_SMALL_LAB = 1000  # files


class LiveIndex:
    def __init__(self, lab: Path, watcher: Watcher) -> None:
        self._lab = lab
        self._watcher = watcher
        self._stamps: dict[str, int] = {}  # of the folders and their defaults.toml, from before the last search
        self._index = index.LabIndex({}, {})
        self._state_key = ""  # of the lab's state that the index was made for

    def lab_files(self) -> LabFiles:
        """Return the lab's files with their index. Their contents are read when they are used."""
        lab_state = self._recent_state()

        def differences(candidate: index.LabIndex) -> int:
            return len(candidate.hashes.items() ^ lab_state.hashes.items())

        if self._state_key != lab_state.key:
            # After a large change the last nightly run's index may be the nearer one.
            nearest = min(self._index, index.stored(self._lab), key=differences)
            self._index = index.brought_up_to_date(nearest, lab_state.files, lab_state.hashes)
            self._state_key = lab_state.key
        return LabFiles(lab_state.files, self._index)

    def _recent_state(self) -> LabState:
        """Scan the lab. In a large one the watcher's last scan will do while no folder shows a change."""
        last_state = self._watcher.last_state
        if len(last_state.files) < _SMALL_LAB:
            return self._watcher.scan()
        if self._stamps and all(_stamp(path) == stamp for path, stamp in self._stamps.items()):
            return last_state
        folders = {
            str(Path(file.path).parent) for name, file in last_state.files.items() if not snapshot.is_setup(name)
        }
        folders |= {folder for folder, _, _ in os.walk(self._lab / layout.RAW_DATA)}
        defaults_files = [str(Path(folder, layout.DEFAULTS)) for folder in folders]
        stamps = {path: _stamp(path) for path in (*folders, *defaults_files)}
        at_rest = all(abs(time.time() - stamp / 1e9) > COARSEST_CLOCK for stamp in stamps.values())
        self._stamps = stamps if at_rest else {}
        return self._watcher.scan()


def _stamp(path: str) -> int:
    """Return when a file or folder was last changed, in ns; 0 if it is not there."""
    try:
        return os.stat(path).st_mtime_ns  # noqa: PTH116
    except OSError:
        return 0
