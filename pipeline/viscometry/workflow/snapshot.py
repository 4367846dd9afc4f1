"""Taking a lab's files as they are at one moment. Stages read these snapshots, never the folders."""

import os
import stat
import time
import unicodedata
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from viscometry.lab import layout
from viscometry.lab.layout import MAX_FILE_BYTES, refused

SETTLE_SECONDS = 1.0  # a file must rest this long to count as fully copied
_SHARD_FILES, _SHARD_BYTES, _SMALL_FOLDER = 700, 32_000_000, 100


class FileState(NamedTuple):
    size: int
    content_changed: int  # ns
    attributes_changed: int


@dataclass(frozen=True)
class Found:
    path: str
    state: FileState | None  # None if it cannot be seen


@dataclass(frozen=True)
class Shard:
    """Some run files, with the defaults.toml files that cover them."""

    names: list[str]
    files: layout.Files


def name_of(part: str) -> str:
    """A file's name as reports can show it, whatever bytes it holds."""
    if part.isascii() and part.isprintable():
        return part
    text = unicodedata.normalize("NFC", os.fsencode(part).decode(errors="backslashreplace"))
    return "".join(c if unicodedata.category(c) not in ("Cc", "Cs", "Zl", "Zp") else f"\\x{ord(c):02x}" for c in text)


def look_at(path: str | Path) -> Found:
    try:
        about = os.stat(path)  # noqa: PTH116
    except OSError:
        return Found(str(path), None)
    return Found(
        str(path),
        FileState(about.st_size, about.st_mtime_ns, about.st_ctime_ns) if stat.S_ISREG(about.st_mode) else None,
    )


def _walk(folder: str, name: str, above: frozenset[str]) -> Iterator[tuple[str, Found]]:
    if (real := os.path.realpath(folder)) in above:  # a link back up
        return
    try:
        entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
    except OSError:
        yield f"{name}/*.csv", Found(folder, None)
        return
    for entry in entries:
        if not layout.is_passed_over(entry.name):
            own = name_of(entry.name)
            own = own.lower() if own.lower() in (layout.DEFAULTS, "exclusions.csv", "compounds.toml") else own
            if entry.is_dir():
                yield from _walk(entry.path, f"{name}/{own}", above | {real})
            else:
                yield f"{name}/{own}", look_at(entry.path)


def scan(lab: Path, folders: tuple[str, ...] = (layout.RAW_DATA, layout.CALIBRATION)) -> dict[str, Found]:
    found = {name: look_at(lab / name) for name in (layout.SETTINGS, layout.EXCLUSIONS) if (lab / name).exists()}
    for folder in folders:
        if (lab / folder).is_dir():
            for name, file in _walk(str(lab / folder), folder, frozenset()):
                found[f"{name} (2)" if name in found and found[name].path != file.path else name] = file
    return found


def let_settle(found: dict[str, Found]) -> None:
    """Wait until the newest file has had time to change again, if it is going to."""
    now, states = time.time(), (file.state for file in found.values() if file.state)
    moments = (moment / 1e9 for state in states for moment in (state.content_changed, state.attributes_changed))
    newest = max((moment for moment in moments if moment < now + SETTLE_SECONDS), default=0.0)
    time.sleep(min(max(newest + SETTLE_SECONDS - now, 0.0), SETTLE_SECONDS))


def content_of(file: Found) -> bytes:
    if file.state and file.state.size > MAX_FILE_BYTES:
        size = (
            f"It is {file.state.size / 1e6:,.0f} MB; the limit is {MAX_FILE_BYTES / 1e6:.0f} MB. Split it, "
            "or move it away."
        )
        return refused("unreadable-file", size)
    try:
        if not file.state:
            raise OSError(0, "it is no ordinary file, or its folder is closed")
        with open(file.path, "rb") as stream:  # noqa: PTH123
            content = stream.read(file.state.size + 1)
    except OSError as error:
        return refused("unreadable-file", f"It cannot be read ({error.strerror}). Close it, or check its permissions.")
    if look_at(file.path).state != file.state or len(content) != file.state.size:
        return refused("file-changing", "It was still being written, so it was left out. The next run reads it.")
    return content


def is_setup(name: str) -> bool:
    return not name.startswith(f"{layout.RAW_DATA}/") or name == layout.EXCLUSIONS


def run_files(found: Iterable[str]) -> list[str]:
    return [name for name in found if not is_setup(name) and not name.endswith(f"/{layout.DEFAULTS}")]


def setup_files(found: dict[str, Found]) -> dict[str, bytes]:
    return {name: content_of(file) for name, file in found.items() if is_setup(name)}


def shards(found: dict[str, Found], at_least: int = 1) -> Iterator[Shard]:
    """The run files in groups. A new file disturbs only one group."""
    names = run_files(found)
    size = sum(min(state.size, MAX_FILE_BYTES) for name in names if (state := found[name].state))
    # Small labs are not split at all: a job costs more to start than a hundred files take to read.
    wanted = max(len(names) // _SHARD_FILES + 1, size // _SHARD_BYTES + 1, min(at_least, len(names) // 100 + 1))
    groups: list[list[str]] = [[] for _ in range(1 << (wanted - 1).bit_length())]
    folders = Counter(name.rpartition("/")[0] for name in names)
    for name in sorted(names):
        # A small folder stays together: it tends to hold few systems, and each system in a group has its overhead.
        folder = name.rpartition("/")[0]
        groups[zlib.crc32((folder if folders[folder] <= _SMALL_FOLDER else name).encode()) % len(groups)].append(name)
    defaults = {name: content_of(file) for name, file in found.items() if name.endswith(f"/{layout.DEFAULTS}")}
    for group in groups:
        covering = {each: defaults[each] for name in group for each in layout.defaults_for(name) if each in defaults}
        yield Shard(group, covering | {name: content_of(found[name]) for name in group})
