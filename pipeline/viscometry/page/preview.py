"""A run file as the nightly run will read it once it is saved: under its name, with its folder's defaults.toml."""

import json
import tempfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from viscometry.commands.check import Checked, check_files
from viscometry.ingest.grid import Grid
from viscometry.ingest.layout.signature import Headings, headings_of, plain_grids
from viscometry.ingest.tables import Runs
from viscometry.lab import layout, toml_input
from viscometry.lab.problems import InputError, Problem, in_order
from viscometry.lab.schema import row_count
from viscometry.page import editing
from viscometry.page.answers.store import Answers, with_answers
from viscometry.page.copies import copy_problems
from viscometry.page.session import LabSession
from viscometry.reduction.calibration.calibrate import Setup
from viscometry.workflow import snapshot
from viscometry.workflow.snapshot import Shard
from viscometry.workflow.storage import key_of, sha256


@dataclass(frozen=True)
class RunFile:
    name: str  # from the top of the lab
    content: bytes
    is_new: bool

    @property
    def folder(self) -> str:
        return self.name.rpartition("/")[0]

    @property
    def own_name(self) -> str:
        return self.name.rpartition("/")[2]

    @property
    def defaults(self) -> str:
        return layout.defaults_for(self.name)[-1]

    @cached_property
    def grids(self) -> list[Grid]:
        return plain_grids(self.content)

    @cached_property
    def headings(self) -> Headings:
        return headings_of(self.grids)


@dataclass(frozen=True)
class Preview:
    file: RunFile
    old_defaults: bytes  # of its folder
    files: layout.Files  # all that it was read with
    checked: Checked
    problems: list[Problem]
    seen: str  # a fingerprint of all that the result depends on, so that only what was shown is saved

    @property
    def runs(self) -> Runs:
        return self.checked.runs

    @property
    def new_defaults(self) -> bytes:
        return self.files.get(self.file.defaults, b"")

    @property
    def points(self) -> int:
        return sum(row_count(system.points) for system, _ in self.checked.systems)


def as_taken(upload: bytes) -> bytes:
    """What a run would take of a file with this content. It refuses one that is too large, or is a report."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "upload")).write_bytes(upload)
        return snapshot.content_of(snapshot.look_at(path))


def preview(desk: LabSession, file: RunFile, answers: Answers | None = None) -> Preview:
    """Without `answers`, defaults.toml is taken as it stands."""
    files = {name: content for name in layout.defaults_for(file.name) if (content := editing.read(desk.lab, name))}
    old = files.get(file.defaults, b"")
    if answers is not None:
        with editing.about(file.defaults):
            files[file.defaults] = with_answers(old, file.own_name, answers, file.headings)
    shard, (key, setup) = Shard([file.name], files | {file.name: file.content}), desk.calibrated()
    checked = check_files(desk.lab, shard, desk.kept)
    problems = _concerning(checked, setup) + copy_problems(
        desk, file.name, checked.reduced, checked.run.runner.decisions
    )
    points = b"".join(checked.run.collation.points["digest"])  # they may rest on other files' densities and blanks
    meant = Shard(shard.names, {**shard.files, file.defaults: _in_sorted_order(files.get(file.defaults, b""))})
    return Preview(file, old, shard.files, checked, in_order(problems), key_of(meant.key, key, sha256(points)))


def _in_sorted_order(defaults: bytes) -> bytes:
    """Return what a defaults.toml says, whatever the order of its keys. The form sends a clicked answer last."""
    try:
        return json.dumps(toml_input.load(defaults), sort_keys=True, default=str).encode()
    except InputError:
        return defaults


def _concerning(checked: Checked, setup: Setup) -> list[Problem]:
    """Without those of the instruments that the file does not name."""
    named = {name.casefold() for name in checked.runs.points["typed_instrument"]}
    others = {file for key, file in setup.unusable.items() if key not in named}
    for key, each in setup.instruments.items():
        if key not in named:
            others |= {each.instrument.file, *(r.file for c in each.calibrations for r in c.residuals)}
    return [each for each in checked.problems if each.file not in others]
