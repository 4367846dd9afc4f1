"""`viscometry restore`: a lab's inputs as an earlier nightly run read them."""

import datetime as dt
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from viscometry.lab import layout
from viscometry.lab.problems import InputError
from viscometry.workflow.publishing import archive, manifest

# Windows takes these for a drive, a stream, a separator or a device, or drops them from the end of a name.
_NOT_ON_WINDOWS = re.compile(
    r'[<>:"\\|?*\x00-\x1f]|[ .]$|^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[\d¹²³]) *(\.|$)', re.I
)
# How long a time lasts, by the number of digits in its hours, minutes and seconds.
_SPAN_OF_DIGITS = {0: dt.timedelta(days=1), 2: dt.timedelta(hours=1), 4: dt.timedelta(minutes=1)}
_MICROSECOND = dt.timedelta(microseconds=1)


@dataclass(frozen=True)
class Restored:
    when: str  # of the nightly run
    files: int
    remarks: list[str]
    faults: list[str]  # each file that could not be restored


class _PackOrder(NamedTuple):
    """Sorts packs by their time first, since the number of a lost pack may have been given again."""

    time: str
    number: str


def _last_moment_of(text: str) -> dt.datetime:
    """Return the last moment of an ISO date or time. The reports show minutes, so a minute includes its seconds."""
    text = text.strip()
    clock = re.search(r"[T ](?P<whole>[\d:]*)(?P<fraction>[.,]\d)?", text.upper())
    digits = len(clock["whole"].replace(":", "")) if clock else 0
    if digits in _SPAN_OF_DIGITS:
        span = _SPAN_OF_DIGITS[digits]
    elif clock and clock["fraction"]:
        span = _MICROSECOND
    else:
        span = dt.timedelta(seconds=1)
    try:
        return dt.datetime.fromisoformat(text) + (span - _MICROSECOND)
    except (ValueError, OverflowError):
        raise InputError(f'"{text}" is not a date or time. Write it as 2026-03-02 or 2026-03-02T14:30.') from None


def _choose_pack(stored: archive.Archive, expected: Iterable[str], at: str) -> str:
    """Return the name of the last pack up to that time. Raises InputError if there is none, or it is lost."""
    end = _last_moment_of(at)

    def time_of(name: str) -> dt.datetime:
        """Return when a pack was made. A time without a zone is compared with the lab's clock as it stood then."""
        when = dt.datetime.fromisoformat(stored.packs[name].when)
        return when if end.tzinfo else when.replace(tzinfo=None)

    try:
        earlier = [name for name in stored.packs if time_of(name) <= end]
    except (ValueError, TypeError):
        raise InputError("The archive is damaged; `viscometry verify` says where.") from None
    chosen = max(earlier, key=lambda name: (time_of(name), name), default="")
    for lost in (*stored.damaged, *stored.missing(expected)):
        if _order(lost) > _order(chosen) and _order(lost).time <= f"{end:%Y-%m-%dT%H%M%S}":
            raise InputError(
                f"That run is in {stored.folder / lost}, which is damaged or missing. Copy it back from a backup."
            )
    if not stored.packs:
        raise InputError("This lab has no archive yet. It begins with the next `viscometry run`.")
    if not chosen:
        first = next(iter(stored.packs.values())).when
        raise InputError(f"The archive holds no run up to {at}. Its first is of {printed_time(first)}.")
    return chosen


def _order(pack_name: str) -> _PackOrder:
    number, _, time = pack_name.removesuffix(".zip").partition("-")
    return _PackOrder(time, number)


def printed_time(when: str) -> str:
    """Return an ISO time to the second, with a space for its T."""
    return archive.to_the_second(when).replace("T", " ")


def _is_safe(name: str) -> bool:
    """Return whether the name is an input's, and leads nowhere but into the target."""
    parts = name.split("/")
    is_input = name in (layout.SETTINGS, layout.KEPT_EXCLUSIONS) or parts[0] in (layout.RAW_DATA, layout.CALIBRATION)
    is_plain = all(part not in ("", ".", "..") and "\0" not in part for part in parts)
    is_forbidden_here = os.name == "nt" and any(map(_NOT_ON_WINDOWS.search, parts))
    return is_input and is_plain and not is_forbidden_here


def _check_target(lab: Path, target: Path) -> None:
    if target.exists() and not (target.is_dir() and next(target.iterdir(), None) is None):
        raise InputError(f"{target} is not an empty folder. Name a new one; restore overwrites nothing.")
    for folder in (layout.RAW_DATA, layout.CALIBRATION):
        if target.resolve().is_relative_to((lab / folder).resolve()):
            raise InputError(f"{target} is inside {folder}/, where the next run would read it. Name another folder.")


def restore(lab: Path, at: str, target: Path) -> Restored:
    """Write the inputs of the last nightly run up to the time `at` into an empty folder."""
    stored = archive.read(lab)
    chosen = _choose_pack(stored, manifest.packs_ever(manifest.read(lab)), at)
    digests = stored.files_at(chosen)
    pack = stored.packs[chosen]
    _check_target(lab, target)
    (target / layout.RAW_DATA).mkdir(parents=True)

    safe = {name: digest for name, digest in digests.items() if _is_safe(name)}
    faults = [f"{name} is no name that can be written here." for name in digests if name not in safe]
    remarks = [] if pack.published else [_remark_on_unpublished(stored, chosen)]
    file_remarks, file_faults = _unpack(stored, safe, target)
    faults += file_faults
    return Restored(pack.when, len(digests) - len(faults), remarks + file_remarks, faults)


def _unpack(stored: archive.Archive, digests: Mapping[str, str], target: Path) -> tuple[list[str], list[str]]:
    """Write each file from the first pack that has its content whole, and return the remarks and the faults."""
    remarks = []
    faults = []
    waiting = defaultdict(list)  # the names that are still to be written, by their digest
    for name, digest in digests.items():
        waiting[digest].append(name)
    for pack_name, pack in stored.packs.items():
        if waiting.keys().isdisjoint(pack.contents):
            continue
        for digest, content in stored.contents(pack_name):
            for name in waiting.pop(digest, []):
                try:
                    _write_new_file(target.joinpath(*name.split("/")), content)
                except (OSError, ValueError) as error:
                    faults.append(f"{name} could not be written ({getattr(error, 'strerror', error)}).")
                if layout.is_refusal(content):
                    remarks.append(f"{name} could not be read by that run. What stands in its place says why.")
    faults += [f"{name} is in no sound pack of the archive." for names in waiting.values() for name in names]
    return remarks, faults


def _write_new_file(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("xb") as stream:
        stream.write(content)


def _remark_on_unpublished(stored: archive.Archive, chosen: str) -> str:
    published_before = [pack.when for name, pack in stored.packs.items() if name < chosen and pack.published]
    remark = "That run published nothing."
    if published_before:
        when = archive.to_the_second(published_before[-1])
        remark += f" The reports that it kept were made from the files --at {when}."
    return remark
