"""Taking a lab's files as they are at one moment. Stages read these snapshots, never the folders."""

import json
import os
import re
import stat
import time
import unicodedata
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from viscometry.lab import layout
from viscometry.lab.layout import MAX_FILE_BYTES, refused
from viscometry.workflow.storage import key_of, sha256, write

SETTLE_SECONDS = 1.0  # a file must rest this long to count as fully copied
_SHARD_FILES, _SHARD_BYTES, _SMALL_FOLDER = 700, 32_000_000, 100
# The headings of results.csv and deviations.csv, also as Excel saves them.
_A_REPORT = re.compile(rb"(\xef\xbb\xbf)?system[,;][^\n]{0,400}[,;]T_K[,;]p_MPa[,;][^\n]{0,800}[,;]component_1[,;]")
_NOTED_HASHES = Path(layout.SCRATCH, "states.json")
_NOT_DATA = "which are not read as data. Move it out of the lab's inputs."


class FileState(NamedTuple):
    size: int
    content_changed: int  # ns
    attributes_changed: int


@dataclass(frozen=True)
class ScannedFile:
    """A file as a scan of the lab saw it, before it is read."""

    path: str
    state: FileState | None  # None if it cannot be seen
    refusal: bytes = b""  # what stands for it, if it must not be read


@dataclass(frozen=True)
class Shard:
    """Some run files, with the other files that decide how they are read: defaults, instruments and compounds."""

    names: list[str]  # of the run files
    files: layout.Files
    keeps_accounts: bool = False  # whether reading it keeps what became of each cell

    @cached_property
    def hashes(self) -> dict[str, str]:
        return hashes_of(self.files)

    @cached_property
    def key(self) -> str:
        """A fingerprint of all that reading it depends on, but for the code."""
        return key_of(self.names, self.hashes, self.keeps_accounts)


def name_of(part: str) -> str:
    """Return a file's name as reports can show it, whatever bytes it holds."""
    if part.isascii() and part.isprintable():
        return part
    text = unicodedata.normalize("NFC", os.fsencode(part).decode(errors="backslashreplace"))
    return "".join(c if unicodedata.category(c) not in ("Cc", "Cs", "Zl", "Zp") else f"\\x{ord(c):02x}" for c in text)


def look_at(path: str | Path) -> ScannedFile:
    """Return a file with its size and timestamps as they are at this moment."""
    try:
        status = os.stat(path)  # noqa: PTH116
    except OSError:
        return ScannedFile(str(path), None)
    if not stat.S_ISREG(status.st_mode):
        return ScannedFile(str(path), None)
    return ScannedFile(str(path), FileState(status.st_size, status.st_mtime_ns, status.st_ctime_ns))


def _barred(path: str, message: str, code: str = "unreadable-file") -> ScannedFile:
    return ScannedFile(path, None, layout.barred(code, message))


def _why_not_followed(real: Path, lab: Path, above: Sequence[Path]) -> str:
    """Return why a link to that place is not followed; empty if it is."""
    if any(folder.is_relative_to(real) for folder in (lab, *above)):
        return "It is a link to a folder that holds it, so it was not followed. Remove the link."
    if any(real.is_relative_to(os.path.realpath(lab / output)) for output in (layout.REPORTS, layout.SCRATCH)):
        return "It is a link to the lab's own reports, which are not read as data. Remove the link."
    return ""


def _walk(folder: str, name: str, lab: Path, above: Sequence[Path]) -> Iterator[tuple[str, ScannedFile]]:
    """Yield every file below a folder, with its name in the lab. `lab` and the folders `above` are real paths."""
    real = Path(os.path.realpath(folder))
    if above and real.parent != above[-1] and (reason := _why_not_followed(real, lab, above)):
        yield name, _barred(folder, reason)
        return
    try:
        entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
    except OSError as error:
        yield name, _barred(folder, f"The folder cannot be opened ({error.strerror}). Check its permissions.")
        return
    names = {entry.name for entry in entries}
    if above and (real == lab / layout.REPORTS or {"manifest.json", "results.csv", "index.html"} <= names):
        yield name, _barred(folder, f"It holds reports of viscometry, {_NOT_DATA}")
        return
    for entry in entries:
        if layout.is_passed_over(entry.name):
            continue
        last_part = name_of(entry.name)
        if last_part.lower() in (layout.DEFAULTS, "exclusions.csv", "compounds.toml"):
            last_part = last_part.lower()
        scanned = look_at(entry.path)
        if not scanned.state and os.path.isdir(entry.path):  # noqa: PTH112
            yield from _walk(entry.path, f"{name}/{last_part}", lab, [*above, real])
        elif not scanned.state and not os.path.exists(entry.path) and os.path.lexists(entry.path):  # noqa: PTH110
            message = "It is a link that leads nowhere, or to itself. Is the share mounted? If so, remove the link."
            yield f"{name}/{last_part}", _barred(entry.path, message)
        elif entry.is_symlink() and (reason := _why_not_followed(Path(os.path.realpath(entry.path)), lab, [])):
            yield f"{name}/{last_part}", _barred(entry.path, reason)
        else:
            yield f"{name}/{last_part}", scanned


def scan(lab: Path, folders: tuple[str, ...] = (layout.RAW_DATA, layout.CALIBRATION)) -> dict[str, ScannedFile]:
    """Return the lab's input files by their names, without reading them. Only these `folders` are searched."""
    single = (layout.SETTINGS, layout.EXCLUSIONS, layout.KEPT_EXCLUSIONS)
    scanned = {name: look_at(lab / name) for name in single if os.path.lexists(lab / name)}
    if layout.SETTINGS not in scanned and lab.is_dir():  # Windows finds lab.TOML under that name, so all must
        for path in sorted(lab.glob("[lL][aA][bB].[tT][oO][mM][lL]"))[:1]:
            scanned[layout.SETTINGS] = look_at(path)
    # Windows would take names that differ only in case for one file, and so do exclusions and instrument names.
    alike: dict[str, list[tuple[str, ScannedFile]]] = defaultdict(list)
    for folder in folders:
        if (lab / folder).is_dir():
            for name, file in _walk(str(lab / folder), folder, Path(os.path.realpath(lab)), []):
                alike[name.casefold()].append((name, file))
    for files in alike.values():
        scanned |= dict(files) if len(files) == 1 else _clashing(lab, files)
    return scanned


def _clashing(lab: Path, files: list[tuple[str, ScannedFile]]) -> dict[str, ScannedFile]:
    """Return files whose names differ only in case, each barred with a message that says so."""
    names = " and ".join("/".join(map(name_of, Path(file.path).relative_to(lab).parts)) for _, file in files)
    message = f"{names} differ only in case or in how an accent is stored, so neither is used. Rename or remove one."
    return {name: _barred(file.path, message, "name-clash") for name, file in files}


def let_settle(scanned: dict[str, ScannedFile]) -> None:
    """Wait until the newest file has had time to change again, if it is going to."""
    now = time.time()
    states = (file.state for name, file in scanned.items() if file.state and name != layout.KEPT_EXCLUSIONS)
    moments = (moment / 1e9 for state in states for moment in (state.content_changed, state.attributes_changed))
    newest = max((moment for moment in moments if moment < now + SETTLE_SECONDS), default=0.0)
    time.sleep(min(max(newest + SETTLE_SECONDS - now, 0.0), SETTLE_SECONDS))


def content_of(file: ScannedFile) -> bytes:
    """Return a file's bytes, or the bytes that say why it was refused: too large, unreadable, or still changing."""
    if file.refusal:
        return file.refusal
    if file.state and file.state.size > MAX_FILE_BYTES:
        size = (
            f"It is {file.state.size / 1e6:,.0f} MB; the limit is {MAX_FILE_BYTES / 1e6:.0f} MB. Split it, "
            "or move it away."
        )
        return refused("unreadable-file", size)
    try:
        if not file.state:
            raise OSError(0, "it is no ordinary file")
        with open(file.path, "rb") as stream:  # noqa: PTH123
            content = stream.read(file.state.size + 1)
    except OSError as error:
        return refused("unreadable-file", f"It cannot be read ({error.strerror}). Close it, or check its permissions.")
    if look_at(file.path).state != file.state or len(content) != file.state.size:
        return refused("file-changing", "It was still being written, so it was left out. The next run reads it.")
    if _A_REPORT.match(content):
        return refused("unreadable-file", f"It is one of viscometry's reports, {_NOT_DATA}")
    return content


def is_setup(name: str) -> bool:
    """Return whether a file is part of the set-up: lab.toml, the exclusions, or anything in calibration/."""
    return not name.startswith(f"{layout.RAW_DATA}/") or name == layout.EXCLUSIONS


def run_files(scanned: Iterable[str]) -> list[str]:
    return [name for name in scanned if not is_setup(name) and not name.endswith(f"/{layout.DEFAULTS}")]


def setup_files(scanned: dict[str, ScannedFile]) -> dict[str, bytes]:
    """Return the contents of the set-up's files. The last nightly run's exclusions count only while they are needed."""
    files = {name: content_of(file) for name, file in scanned.items() if is_setup(name)}
    if layout.KEPT_EXCLUSIONS in files and layout.EXCLUSIONS in files:
        from viscometry.reduction.exclusions import in_force

        if kept := in_force.kept_file_if_needed(files):
            return files | {layout.KEPT_EXCLUSIONS: kept}
    return {name: content for name, content in files.items() if name != layout.KEPT_EXCLUSIONS}


def hashes_of(files: layout.Files) -> dict[str, str]:
    return {name: sha256(content) for name, content in files.items()}


def setup_key(files: layout.Files) -> str:
    """Return the fingerprint of the set-up's files."""
    return key_of(hashes_of(files))


def shard_groups(scanned: Mapping[str, ScannedFile], at_least: int = 1) -> list[list[str]]:
    """Return the names of the run files in groups, such that a new file disturbs only one group."""
    names = run_files(scanned)
    size = sum(min(state.size, MAX_FILE_BYTES) for name in names if (state := scanned[name].state))
    # Small labs are not split at all: a job costs more to start than a hundred files take to read.
    wanted = max(len(names) // _SHARD_FILES + 1, size // _SHARD_BYTES + 1, min(at_least, len(names) // 100 + 1))
    power_of_two = 1 << (wanted - 1).bit_length()
    groups: list[list[str]] = [[] for _ in range(power_of_two)]
    files_in = Counter(name.rpartition("/")[0] for name in names)
    for name in sorted(names):
        # A small folder stays together: it tends to hold few systems, and each system in a group has its overhead.
        folder = name.rpartition("/")[0]
        kept_with = folder if files_in[folder] <= _SMALL_FOLDER else name
        groups[zlib.crc32(kept_with.encode()) % len(groups)].append(name)
    return groups


def shards(scanned: Mapping[str, ScannedFile], at_least: int = 1) -> Iterator[Shard]:
    """Yield all the run files in shards, as they were when they were `scanned`."""
    defaults = {name: content_of(file) for name, file in scanned.items() if name.endswith(f"/{layout.DEFAULTS}")}
    names_files = {name: content_of(file) for name, file in scanned.items() if layout.names_the_labs_things(name)}
    for group in shard_groups(scanned, at_least):
        covering = {name: defaults[name] for name in _defaults_covering(group) if name in defaults}
        yield Shard(group, names_files | covering | {name: content_of(scanned[name]) for name in group})


def shard_of(names: Iterable[str], scanned: Mapping[str, ScannedFile]) -> Shard:
    """Return a shard of some run files, as they are at this moment."""
    names = sorted(names)
    needed = {*names, *_defaults_covering(names), *filter(layout.names_the_labs_things, scanned)}
    files = (name for name in sorted(needed) if name in scanned)
    return Shard(names, {name: content_of(_looked_at_again(scanned[name])) for name in files})


def _looked_at_again(file: ScannedFile) -> ScannedFile:
    return file if file.refusal else look_at(file.path)


def _defaults_covering(names: Iterable[str]) -> list[str]:
    """Return the names of all the defaults.toml files that could cover these run files."""
    one_file_of = {name.rpartition("/")[0]: name for name in names}
    return sorted({defaults for name in one_file_of.values() for defaults in layout.defaults_for(name)})


def remember_hashes(lab: Path, scanned: Mapping[str, ScannedFile], hashes: Mapping[str, str]) -> None:
    """Note each file's hash beside its size and timestamps, for `current_hashes`. No nightly result depends on it."""
    noted = {name: [*(scanned[name].state or ()), digest] for name, digest in hashes.items()}
    write(lab / _NOTED_HASHES, json.dumps(noted).encode())


def current_hashes(lab: Path, scanned: Mapping[str, ScannedFile]) -> dict[str, str]:
    """Return the hash of each file, reading only those whose size or timestamps differ from the last nightly run's."""
    try:
        noted = dict(json.loads((lab / _NOTED_HASHES).read_bytes()))
    except (OSError, ValueError, TypeError):  # absent or damaged, it costs only time
        noted = {}
    hashes = {}
    for name, file in scanned.items():
        *state, digest = noted.get(name, [""])
        hashes[name] = digest if tuple(state) == file.state else sha256(content_of(file))
    return hashes
