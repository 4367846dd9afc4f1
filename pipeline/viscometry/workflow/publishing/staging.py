"""Putting files into reports/. Every changed file is written aside first, and only then are they renamed."""

import contextlib
import re
import shutil
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from viscometry.workflow.storage import beside, hash_on_disk, sha256

# Files of these names are the program's. Whatever else people put in reports/ is left alone.
_OURS = re.compile(
    r"(systems|instruments)/[a-z0-9-]+-[0-9a-f]{8}/(index|tables|thermoml|figure-[a-z-]+|sheet-[0-9a-f]{12})"
    r"(\.new)?\.(html|tex|xlsx|xml|svg)"
    r"|(results|deviations|fits|ranking|derived|problems|questions|history|index)\.new\.(csv|html|zip)|\.[0-9a-f]{12}\.tmp"
    r"|attention(\.new)?\.txt|exclusions-in-force\.new\.json"
)


@dataclass(frozen=True)
class Staging:
    """The files of one publication, while they wait to be renamed."""

    reports: Path
    waiting: dict[str, Path] = field(default_factory=dict)  # name below reports/ → where it waits, in renaming order
    outputs: dict[str, str] = field(default_factory=dict)  # name → SHA-256, changed or not

    @property
    def folder(self) -> Path:
        return self.reports / ".staging"

    def write_aside(self, name: str, content: bytes) -> None:
        self.waiting[name] = self.folder / str(len(self.waiting))
        self.waiting[name].write_bytes(content)

    def add(self, name: str, content: bytes) -> None:
        """Count a file among the outputs, and write it aside unless it is in place already."""
        self.outputs[name] = sha256(content)
        if hash_on_disk(self.reports / name) != self.outputs[name]:
            self.write_aside(name, content)

    def make_folders(self) -> None:
        """Make the folders that the waiting files go into. This is the last step that needs room on the disk."""
        for folder in {name.rpartition("/")[0] for name in self.waiting}:
            (self.reports / folder).mkdir(parents=True, exist_ok=True)

    def put_in_place(self) -> list[str]:
        """Rename the waiting files and remove outdated reports. Return the names that were open or locked."""
        locked = [name for name, source in self.waiting.items() if not _replace(source, self.reports / name)]
        current = {*self.outputs, *(beside(Path(name)).as_posix() for name in locked)}
        return locked + _remove_orphans(self.reports, current)


@contextlib.contextmanager
def staging_in(reports: Path) -> Iterator[Staging]:
    """Give an empty staging folder, and delete it afterwards."""
    staging = Staging(reports)
    shutil.rmtree(staging.folder, ignore_errors=True)
    staging.folder.mkdir(parents=True)
    try:
        yield staging
    finally:
        shutil.rmtree(staging.folder, ignore_errors=True)


def _replace(source: Path, target: Path) -> bool:
    """Return whether the target was replaced. If it is open in Excel, its new version is put beside it."""
    try:
        source.replace(target)
    except OSError:
        with contextlib.suppress(OSError):
            source.replace(beside(target))
        return False
    return True


def _remove_orphans(reports: Path, current: Collection[str]) -> list[str]:
    """Delete the program's files that are not among the `current` ones. Return those that could not be deleted."""
    locked = []
    folders = [*reports.glob("systems/*-????????"), *reports.glob("instruments/*-????????")]
    for folder in filter(Path.is_dir, (reports, *folders)):
        prefix = "" if folder == reports else f"{folder.parent.name}/{folder.name}/"
        for path in folder.iterdir():
            name = prefix + path.name
            if name not in current and _OURS.fullmatch(name):
                try:
                    path.unlink()
                except OSError:
                    locked.append(name)
    for folder in [*folders, reports / "systems", reports / "instruments"]:
        with contextlib.suppress(OSError):
            folder.rmdir()  # only if it is empty
    return locked
