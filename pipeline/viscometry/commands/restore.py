"""`viscometry restore`: a lab's inputs as an earlier run read them."""

import datetime as dt
import os
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from viscometry.lab import layout
from viscometry.lab.problems import InputError
from viscometry.workflow.publishing import archive, manifest

# Windows takes these for a drive, a stream, a separator or a device, or drops them from the end of a name.
_NOT_ON_WINDOWS = re.compile(
    r'[<>:"\\|?*\x00-\x1f]|[ .]$|^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[\d¹²³]) *(\.|$)', re.I
)


@dataclass(frozen=True)
class Restored:
    when: str  # of the run
    files: int
    remarks: list[str]
    faults: list[str]  # each file that could not be restored


def end_of(text: str) -> dt.datetime:
    """The last moment of an ISO date or time. The reports show minutes, so a minute includes its seconds."""
    try:
        moment = dt.datetime.fromisoformat(text := text.strip())
        clock = re.search(r"[T ]([\d:]*)([.,]\d)?", text.upper())
        digits = len(clock[1].replace(":", "")) if clock else 0
        span = {0: 86400, 2: 3600, 4: 60}.get(digits, 1e-6 if clock and clock[2] else 1)
        moment += dt.timedelta(seconds=span) - dt.timedelta(microseconds=1)
    except (ValueError, OverflowError):
        raise InputError(f'"{text}" is not a date or time. Write it as 2026-03-02 or 2026-03-02T14:30.') from None
    return moment


def _chosen(found: archive.Archive, expected: Iterable[str], at: str) -> str:
    end = end_of(at)

    def moment(name: str) -> dt.datetime:
        """A time without a zone is compared with the clock of the lab as it stood at that run."""
        when = dt.datetime.fromisoformat(found.packs[name].when)
        return when if end.tzinfo else when.replace(tzinfo=None)

    try:
        earlier = [name for name in found.packs if moment(name) <= end]
    except (ValueError, TypeError):
        raise InputError("The archive is damaged; `viscometry verify` says where.") from None
    chosen = max(earlier, key=lambda name: (moment(name), name), default="")
    for name in (*found.damaged, *found.missing(expected)):
        if _order(chosen) < _order(name) and _order(name)[0] <= f"{end:%Y-%m-%dT%H%M%S}":
            raise InputError(
                f"That run is in {found.folder / name}, which is damaged or missing. Copy it back from a backup."
            )
    if not found.packs:
        raise InputError("This lab has no archive yet. It begins with the next `viscometry run`.")
    if not chosen:
        first = next(iter(found.packs.values())).when
        raise InputError(f"The archive holds no run up to {at}. Its first is of {shown(first)}.")
    return chosen


def _order(pack: str) -> tuple[str, str]:
    """Its time and its number. The number of a lost pack may have been given again."""
    number, _, time = pack.removesuffix(".zip").partition("-")
    return time, number


def shown(when: str) -> str:
    return when[:19].replace("T", " ")


def _is_safe(name: str) -> bool:
    """Whether the name is an input's, and leads nowhere but into the target."""
    parts = name.split("/")
    known = name in (layout.SETTINGS, layout.KEPT_EXCLUSIONS) or parts[0] in (layout.RAW_DATA, layout.CALIBRATION)
    plain = all(part not in ("", ".", "..") and "\0" not in part for part in parts)
    return known and plain and not (os.name == "nt" and any(map(_NOT_ON_WINDOWS.search, parts)))


def _check_target(lab: Path, target: Path) -> None:
    if target.exists() and not (target.is_dir() and next(target.iterdir(), None) is None):
        raise InputError(f"{target} is not an empty folder. Name a new one; restore overwrites nothing.")
    for folder in (layout.RAW_DATA, layout.CALIBRATION):
        if target.resolve().is_relative_to((lab / folder).resolve()):
            raise InputError(f"{target} is inside {folder}/, where the next run would read it. Name another folder.")


def restore(lab: Path, at: str, target: Path) -> Restored:
    found = archive.read(lab)
    chosen = _chosen(found, manifest.packs_ever(manifest.read(lab)), at)
    files, pack = found.files_at(chosen), found.packs[chosen]
    _check_target(lab, target)
    (target / layout.RAW_DATA).mkdir(parents=True)

    faults = [f"{name} is no name that can be written here." for name in files if not _is_safe(name)]
    remarks = [] if pack.published else [_unpublished(found, chosen)]
    waiting = defaultdict(list)
    for name in filter(_is_safe, files):
        waiting[files[name]].append(name)
    for source, holder in found.packs.items():
        for digest, content in found.contents(source) if waiting.keys() & holder.contents.keys() else ():
            for name in waiting.pop(digest, []):
                try:
                    _create(target.joinpath(*name.split("/")), content)
                except (OSError, ValueError) as error:
                    faults.append(f"{name} could not be written ({getattr(error, 'strerror', error)}).")
                if layout.is_refusal(content):
                    remarks.append(f"{name} could not be read by that run. What stands in its place says why.")
    faults += [f"{name} is in no sound pack of the archive." for names in waiting.values() for name in names]
    return Restored(pack.when, len(files) - len(faults), remarks, faults)


def _create(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("xb") as stream:
        stream.write(content)


def _unpublished(found: archive.Archive, chosen: str) -> str:
    before = [pack.when for name, pack in found.packs.items() if name < chosen and pack.published]
    hint = f" The reports that it kept were made from the files --at {before[-1][:19]}." if before else ""
    return f"That run published nothing.{hint}"
