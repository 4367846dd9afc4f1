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
        """Its name without the folders."""
        return self.name.rpartition("/")[2]

    @property
    def defaults(self) -> str:
        """The name of the defaults.toml of its own folder."""
        return layout.defaults_for(self.name)[-1]

    @cached_property
    def grids(self) -> list[Grid]:
        return plain_grids(self.content)

    @cached_property
    def headings(self) -> Headings:
        return headings_of(self.grids)


@dataclass(frozen=True)
class Preview:
    """What a run file gives with some answers, before either is saved."""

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
    def n_points(self) -> int:
        return sum(row_count(system.points) for system, _ in self.checked.systems)


def content_as_read(upload: bytes) -> bytes:
    """Return what a nightly run would read from a file with this content.

    A nightly run refuses a file that is too large, or that is one of the reports.
    """
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "upload")
        path.write_bytes(upload)
        return snapshot.content_of(snapshot.look_at(path))


def defaults_over(lab: Path, name: str) -> dict[str, bytes]:
    """Return the content of each defaults.toml that would hold for a run file; empty for one that is not there."""
    return {source: editing.read(lab, source) for source in layout.defaults_for(name)}


def make_preview(session: LabSession, file: RunFile, answers: Answers | None = None) -> Preview:
    """Return what the file gives with these answers. Without `answers`, defaults.toml is taken as it stands."""
    defaults = {name: content for name, content in defaults_over(session.lab, file.name).items() if content}
    old_defaults = defaults.get(file.defaults, b"")
    if answers is not None:
        with editing.errors_naming(file.defaults):
            defaults[file.defaults] = with_answers(old_defaults, file.own_name, answers, file.headings)
    shard = Shard([file.name], defaults | {file.name: file.content})
    setup_key, setup = session.calibrated()
    checked = check_files(session.lab, shard, session.kept)
    problems = _relevant_problems(checked, setup)
    problems += copy_problems(session, file.name, checked.reduced, checked.run.runner.decisions)

    # The points are part of the fingerprint, since they may rest on other files' densities and blanks.
    point_digests = b"".join(checked.run.collation.points["digest"])
    sorted_defaults = _in_sorted_order(defaults.get(file.defaults, b""))
    files_key = Shard(shard.names, {**shard.files, file.defaults: sorted_defaults}).key
    seen = key_of(files_key, setup_key, sha256(point_digests))
    return Preview(file, old_defaults, shard.files, checked, in_order(problems), seen)


def _in_sorted_order(defaults: bytes) -> bytes:
    """Return what a defaults.toml says, whatever the order of its keys. The form sends a clicked answer last."""
    try:
        return json.dumps(toml_input.load(defaults), sort_keys=True, default=str).encode()
    except InputError:
        return defaults


def _relevant_problems(checked: Checked, setup: Setup) -> list[Problem]:
    """Return the problems, without those of the instruments that the file does not name."""
    named = {name.casefold() for name in checked.runs.points["typed_instrument"]}
    other_files = {file for key, file in setup.unusable.items() if key not in named}
    for key, calibrated in setup.instruments.items():
        if key in named:
            continue
        other_files.add(calibrated.instrument.file)
        for calibration in calibrated.calibrations:
            other_files.update(residual.file for residual in calibration.residuals)
    return [problem for problem in checked.problems if problem.file not in other_files]
