"""reports/archive/: every version of every input that a run has read, once for each content.

A run whose inputs differ from the last one's adds a pack, which is never changed again. A pack is a zip file with two
members. `run.json` says how the lab differs from the pack before, and lists the hash and size of each content that no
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

from viscometry.lab.layout import REPORTS, Files
from viscometry.lab.problems import InputError
from viscometry.workflow.storage import DAMAGED_ZIP, key_of, sha256

FOLDER, FORMAT = "archive", 1
_PACK = re.compile(r"\d{6,}-[\dT-]+\.zip")
_LARGEST = 1_000_000_000  # bytes; no release reads a larger file
_RUN, _CONTENTS = "run.json", "contents"


@dataclass(frozen=True)
class Pack:
    when: str
    published: bool  # false for a run that kept the last reports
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
        """File → SHA-256, as the run of that pack read them."""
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
        """Of the expected packs, and of those that others build on."""
        needed = {*expected, *(pack.follows for pack in self.packs.values() if pack.follows)}
        return sorted(needed - self.packs.keys() - {*self.damaged})

    def contents(self, name: str) -> Iterator[tuple[str, bytes]]:
        """Hash and content of all that is sound in a pack."""
        with (
            contextlib.suppress(OSError, *DAMAGED_ZIP),
            zipfile.ZipFile(self.folder / name) as pack,
            pack.open(_CONTENTS) as stream,
        ):
            for digest, size in self.packs[name].contents.items():
                if sha256(content := stream.read(size)) == digest:
                    yield digest, content


def sizes(lab: Path) -> dict[str, int]:
    """Of the packs. This much is cheap enough to check on every run."""
    try:
        with os.scandir(lab / REPORTS / FOLDER) as entries:
            return {entry.name: entry.stat().st_size for entry in entries if _PACK.fullmatch(entry.name)}
    except FileNotFoundError:
        return {}


def read(lab: Path) -> Archive:
    folder, packs, damaged = lab / REPORTS / FOLDER, {}, []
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
        about = json.loads(file.read(_RUN))
    if about.pop("format") > FORMAT:
        raise InputError(f"{REPORTS}/{FOLDER}/{path.name} was written by a later release. Upgrade viscometry.")
    pack = Pack(**about)
    texts = (pack.when, pack.follows, *pack.changed.values(), *pack.removed)
    if not all(isinstance(text, str) for text in texts) or not all(0 <= n <= _LARGEST for n in pack.contents.values()):
        raise ValueError("not the description of a run")
    return pack


def unarchived(archive: Archive, inputs: Mapping[str, str]) -> set[str]:
    """The hashes of the contents that no pack holds."""
    return set(inputs.values()).difference(*(pack.contents.keys() for pack in archive.packs.values()))


def write_pack(
    path: Path, archive: Archive, inputs: Mapping[str, str], snapshots: Iterable[Files], when: str, published: bool
) -> str | None:
    """Write this run's pack at `path`, and return the name that it is to have; None if the archive needs none."""
    last, before = _last_whole(archive)
    wanted = unarchived(archive, inputs)
    if last and before == inputs and not wanted and archive.packs[last].published >= published:
        return None
    stored: dict[str, int] = {}
    with path.open("wb") as file:
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as zipped:
            with zipped.open(_CONTENTS, "w", force_zip64=True) as stream:
                for files in snapshots if wanted else ():
                    new = {inputs[name]: content for name, content in files.items() if inputs[name] in wanted}
                    stream.write(b"".join(new.values()))
                    stored |= {digest: len(content) for digest, content in new.items()}
                    wanted -= new.keys()
                    if not wanted:
                        break
            pack = Pack(
                when=when,
                published=published,
                follows=last,
                changed={name: digest for name, digest in inputs.items() if before.get(name) != digest},
                removed=sorted(before.keys() - inputs.keys()),
                listing=key_of(inputs),
                contents=stored,
            )
            zipped.writestr(_RUN, json.dumps({"format": FORMAT, **vars(pack)}, indent=0))
        file.flush()
        os.fsync(file.fileno())
    number = max((int(name.partition("-")[0]) for name in (*archive.packs, *archive.damaged)), default=0) + 1
    return f"{number:06d}-{when[:19].replace(':', '')}.zip"


def _last_whole(archive: Archive) -> tuple[str, dict[str, str]]:
    """The last pack and its files. If its chain is broken, the next pack starts a new one."""
    if last := next(reversed(archive.packs), ""):
        with contextlib.suppress(InputError):
            return last, archive.files_at(last)
    return "", {}


def faults(lab: Path, expected: Iterable[str]) -> list[str]:
    """Every content is read and hashed."""
    archive, place = read(lab), f"{REPORTS}/{FOLDER}"
    sound: set[str] = set()
    damaged = list(archive.damaged)
    for name, pack in archive.packs.items():
        sound |= (found := {digest for digest, _ in archive.contents(name)})
        if found != pack.contents.keys():
            damaged.append(name)
    missing = archive.missing(expected)
    found_faults = [f"{place}/{name} is damaged" for name in damaged] + [
        f"{place}/{name} is missing" for name in missing
    ]
    for name, pack in archive.packs.items():
        if name not in damaged and (lacking := [file for file, digest in pack.changed.items() if digest not in sound]):
            found_faults.append(f"{place}/{name} cannot be restored whole: no pack holds its {lacking[0]}")
    if archive.packs and not found_faults and not _last_whole(archive)[0]:
        found_faults.append(f"{place}/{next(reversed(archive.packs))} does not fit the packs before it")
    return found_faults
