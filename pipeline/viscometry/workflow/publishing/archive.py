"""reports/archive/: every version of every input that a nightly run has read, once for each content.

A nightly run whose inputs differ from the last one's adds a pack, which is never changed again.
A pack is a zip file with two members.
`run.json` says how the lab differs from the pack before, and lists the hash and size of each content that no
earlier pack holds. `contents` is those contents, one after another.
"""

import contextlib
import json
import os
import re
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from viscometry.lab.layout import REPORTS, Files
from viscometry.lab.problems import InputError
from viscometry.workflow.storage import DAMAGED_ZIP, key_of, sha256

FOLDER = "archive"
FORMAT = 1
_PACK_NAME = re.compile(r"\d{6,}-[\dT-]+\.zip")
_LARGEST = 1_000_000_000  # bytes; no release reads a larger file
_RUN = "run.json"
_CONTENTS = "contents"


@dataclass(frozen=True)
class Pack:
    """What a pack's run.json says."""

    when: str
    published: bool  # false for a nightly run that kept the last reports
    follows: str  # the pack that it builds on; empty if `changed` lists the whole lab
    changed: dict[str, str]  # file → SHA-256
    removed: list[str]
    listing: str  # a hash of the whole list of files
    contents: dict[str, int]  # SHA-256 → size, in the order in which they are stored


@dataclass(frozen=True)
class Archive:
    folder: Path
    packs: dict[str, Pack]  # by name, the oldest first
    damaged: list[str]

    def files_at(self, name: str) -> dict[str, str]:
        """Return the SHA-256 of each file, as the nightly run of that pack read them."""
        chain: dict[str, Pack] = {}
        link = name
        while link:
            if link not in self.packs or link in chain:
                raise InputError(f"{REPORTS}/{FOLDER}/{link} is missing or damaged, and {name} builds on it.")
            chain[link] = self.packs[link]
            link = chain[link].follows
        files: dict[str, str] = {}
        for pack in reversed(chain.values()):
            files |= pack.changed
            for file in pack.removed:
                files.pop(file, None)
        if key_of(files) != self.packs[name].listing:
            raise InputError(f"{REPORTS}/{FOLDER}/{name} does not fit the packs before it.")
        return files

    def missing(self, expected: Iterable[str]) -> list[str]:
        """Return the packs that are gone, among the expected ones and those that others build on."""
        needed = {*expected, *(pack.follows for pack in self.packs.values() if pack.follows)}
        return sorted(needed - self.packs.keys() - {*self.damaged})

    def contents(self, name: str) -> Iterator[tuple[str, bytes]]:
        """Yield the hash and the bytes of each content that is sound in a pack."""
        with (
            contextlib.suppress(OSError, *DAMAGED_ZIP),
            zipfile.ZipFile(self.folder / name) as pack,
            pack.open(_CONTENTS) as stream,
        ):
            for digest, size in self.packs[name].contents.items():
                content = stream.read(size)
                if sha256(content) == digest:
                    yield digest, content


def to_the_second(when: str) -> str:
    """Return a pack's time without its fraction of a second and its zone."""
    return when[: len("2026-03-02T14:30:00")]


def sizes(lab: Path) -> dict[str, int]:
    """Return the size of each pack. This much is cheap enough to check on every nightly run."""
    try:
        with os.scandir(lab / REPORTS / FOLDER) as entries:
            return {entry.name: entry.stat().st_size for entry in entries if _PACK_NAME.fullmatch(entry.name)}
    except FileNotFoundError:
        return {}


def read(lab: Path) -> Archive:
    """Return the lab's archive with the descriptions of its packs. Their contents are not read."""
    folder = lab / REPORTS / FOLDER
    packs = {}
    damaged = []
    for name in sorted(sizes(lab)):
        try:
            packs[name] = _read_pack(folder / name)
        except InputError:
            raise
        except (OSError, *DAMAGED_ZIP):
            damaged.append(name)
    return Archive(folder, packs, damaged)


def _read_pack(path: Path) -> Pack:
    with zipfile.ZipFile(path) as file:
        description = json.loads(file.read(_RUN))
    if description.pop("format") > FORMAT:
        raise InputError(f"{REPORTS}/{FOLDER}/{path.name} was written by a later release. Upgrade viscometry.")
    pack = Pack(**description)
    texts = (pack.when, pack.follows, *pack.changed.values(), *pack.removed)
    sizes_are_possible = all(size >= 0 and size <= _LARGEST for size in pack.contents.values())
    if not sizes_are_possible or not all(isinstance(text, str) for text in texts):
        raise ValueError("not the description of a run")
    return pack


def unarchived(archive: Archive, inputs: Mapping[str, str]) -> set[str]:
    """Return the hashes of the inputs that no pack holds."""
    return set(inputs.values()).difference(*(pack.contents.keys() for pack in archive.packs.values()))


def write_pack(
    path: Path, archive: Archive, inputs: Mapping[str, str], snapshots: Iterable[Files], when: str, published: bool
) -> str | None:
    """Write this nightly run's pack at `path`, and return its future name; None if the archive needs no pack."""
    last, last_inputs = _last_whole(archive)
    wanted = unarchived(archive, inputs)
    if last and last_inputs == inputs and not wanted:
        is_first_to_publish_them = published and not archive.packs[last].published
        if not is_first_to_publish_them:
            return None
    with path.open("wb") as file:
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as zipped:
            with zipped.open(_CONTENTS, "w", force_zip64=True) as stream:
                content_sizes = _write_contents(stream, wanted, inputs, snapshots)
            pack = Pack(
                when=when,
                published=published,
                follows=last,
                changed={name: digest for name, digest in inputs.items() if last_inputs.get(name) != digest},
                removed=sorted(last_inputs.keys() - inputs.keys()),
                listing=key_of(inputs),
                contents=content_sizes,
            )
            zipped.writestr(_RUN, json.dumps({"format": FORMAT, **vars(pack)}, indent=0))
        file.flush()
        os.fsync(file.fileno())
    return _next_name(archive, when)


def _write_contents(
    stream: IO[bytes], wanted: set[str], inputs: Mapping[str, str], snapshots: Iterable[Files]
) -> dict[str, int]:
    """Write each content whose hash is `wanted` once, and return their sizes in that order.

    No more of the snapshots are loaded than it takes to find them all.
    """
    content_sizes: dict[str, int] = {}
    if not wanted:
        return content_sizes
    for files in snapshots:
        new = {inputs[name]: content for name, content in files.items() if inputs[name] in wanted}
        stream.write(b"".join(new.values()))
        content_sizes |= {digest: len(content) for digest, content in new.items()}
        wanted = wanted - new.keys()
        if not wanted:
            break
    return content_sizes


def _next_name(archive: Archive, when: str) -> str:
    """Return the name of a new pack: its number and its time."""
    numbers = [int(name.partition("-")[0]) for name in (*archive.packs, *archive.damaged)]
    return f"{max(numbers, default=0) + 1:06d}-{to_the_second(when).replace(':', '')}.zip"


def _last_whole(archive: Archive) -> tuple[str, dict[str, str]]:
    """Return the last pack's name and its files; empty if its chain is broken, so that the next starts a new one."""
    if last := next(reversed(archive.packs), ""):
        with contextlib.suppress(InputError):
            return last, archive.files_at(last)
    return "", {}


def faults(lab: Path, expected: Iterable[str]) -> list[str]:
    """Return a sentence on each pack that is damaged, missing or incomplete. Every content is read and hashed."""
    archive = read(lab)
    folder = f"{REPORTS}/{FOLDER}"
    sound: set[str] = set()
    damaged = list(archive.damaged)
    for name, pack in archive.packs.items():
        sound_in_pack = {digest for digest, _ in archive.contents(name)}
        sound |= sound_in_pack
        if sound_in_pack != pack.contents.keys():
            damaged.append(name)

    sentences = [f"{folder}/{name} is damaged" for name in damaged]
    sentences += [f"{folder}/{name} is missing" for name in archive.missing(expected)]
    for name, pack in archive.packs.items():
        lacking = [file for file, digest in pack.changed.items() if digest not in sound]
        if lacking and name not in damaged:
            sentences.append(f"{folder}/{name} cannot be restored whole: no pack holds its {lacking[0]}")
    if archive.packs and not sentences:
        last_whole, _ = _last_whole(archive)
        if not last_whole:
            sentences.append(f"{folder}/{next(reversed(archive.packs))} does not fit the packs before it")
    return sentences
