"""Names for what the page saves. A lab may move to Windows at any time, so its rules hold everywhere."""

import os
import re
import unicodedata
from itertools import count
from pathlib import Path

from viscometry.ingest.exclusions import file_key
from viscometry.lab import layout
from viscometry.lab.problems import InputError
from viscometry.workflow.snapshot import name_of

_FORBIDDEN = re.compile(r'[<>:"/\\|?*\x00-\x1f\x7f-\x9f\u2028\u2029]')
_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[\d¹²³]) *(\..*)?", re.IGNORECASE)
_RESERVED = (layout.DEFAULTS, "exclusions.csv", "compounds.toml")
_LONGEST = 100  # characters
_LONGEST_BYTES = 240
# The stem of a suggested name leaves room for an ending, for "run " and for a number.
_LONGEST_STEM = _LONGEST - 20
_LONGEST_STEM_BYTES = _LONGEST_BYTES - 40
_DEEPEST = 5  # folders below raw_data/


def checked(typed: str) -> str:
    """Return the name of one file or folder as it is to be saved. Raises InputError if it cannot be."""
    name = unicodedata.normalize("NFC", typed.strip())
    if not name:
        raise InputError("The name is empty. Give one.")
    if forbidden := _FORBIDDEN.search(name):
        character = forbidden.group()
        fault = f"holds {character if character.isprintable() else 'a control character'}, which Windows forbids"
    elif _DEVICE.fullmatch(name) or name.endswith("."):
        fault = "is not allowed on Windows"
    elif len(name) > _LONGEST or len(name.encode()) > _LONGEST_BYTES:
        fault = "is too long"
    elif layout.is_passed_over(name):
        fault = "marks a hidden or temporary file, which is never read"
    elif name.lower() in _RESERVED:
        fault = "is kept for one of the lab's own files"
    else:
        return name
    raise InputError(f'The name "{name[:_LONGEST]}" {fault}. Choose another.')


def suggested(uploaded: str) -> str:
    """Return a name that can be saved, as near as may be to that of an upload.

    >>> suggested("C:\\\\runs\\\\10:30 oil.csv"), suggested("aux.csv"), suggested("..")
    ('10-30 oil.csv', 'run aux.csv', 'run')
    """
    without_folders = re.split(r"[/\\]", uploaded)[-1]
    stem, ending = _stem_and_ending(_FORBIDDEN.sub("-", without_folders).strip(" ."))
    short_stem = stem[:_LONGEST_STEM].encode()[:_LONGEST_STEM_BYTES].decode(errors="ignore")
    name = short_stem.strip() + ending
    for candidate in (name, f"run {name}"):
        try:
            return checked(candidate)
        except InputError:
            continue
    return "run"


def _stem_and_ending(name: str) -> tuple[str, str]:
    ending = re.search(r"\.\w{1,6}$", name)
    return (name[: ending.start()], ending.group()) if ending else (name, "")


def _entries_of(folder: Path) -> list[str]:
    return os.listdir(folder) if folder.is_dir() else []  # noqa: PTH208


def on_disk(lab: Path, name: str) -> Path:
    """Return where a file of that name is or would be. Names that differ only in case are one name."""
    path = lab
    for part in name.split("/"):
        entries = _entries_of(path)
        alike = (entry for entry in entries if name_of(entry).casefold() == part.casefold())
        path /= part if part in entries else next(alike, part)
    return path


def run_folder(lab: Path, typed: str) -> str:
    """Return the name of a folder of raw_data/, spelt as it is on the disk if it exists."""
    parts = [checked(part) for part in re.split(r"[/\\]", typed) if part.strip()]
    if parts and parts[0].lower() == layout.RAW_DATA:
        parts = parts[1:]
    if len(parts) > _DEEPEST:
        raise InputError(f"The folder lies more than {_DEEPEST} levels deep. Choose one nearer to {layout.RAW_DATA}/.")
    path = on_disk(lab, "/".join([layout.RAW_DATA, *parts]))
    if any(folder.exists() and not folder.is_dir() for folder in (path, *path.parents[: len(parts)])):
        raise InputError(f'"{typed}" is a file, not a folder. Choose another.')
    return "/".join([layout.RAW_DATA, *map(name_of, path.relative_to(lab).parts[1:])])


def unused_name(lab: Path, folder: str, name: str, excluded: set[str]) -> str:
    """Return the name from the top of the lab, with a number as Windows gives it if the name is taken.

    A deleted file keeps its name while it is `excluded`, or its exclusions would fall on the new one.
    """
    taken = {name_of(entry).casefold() for entry in _entries_of(on_disk(lab, folder))}
    stem, ending = _stem_and_ending(name)
    numbers = count(2)
    while name.casefold() in taken or file_key(f"{folder}/{name}") in excluded:
        name = f"{stem} ({next(numbers)}){ending}"
    return f"{folder}/{name}"
