"""Where things are in a lab folder. Files are named by their path from the lab, with forward slashes."""

from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

from viscometry.lab.problems import CODES, InputError

SETTINGS = "lab.toml"
RAW_DATA = "raw_data"
CALIBRATION = "calibration"
REPORTS = "reports"
SCRATCH = ".viscometry"
DEFAULTS = "defaults.toml"
EXCLUSIONS = f"{RAW_DATA}/exclusions.csv"
OUTSIDE = f"{RAW_DATA}/(not yet in the lab)"  # a file from elsewhere is read as if it had been dropped here
REPORT_STAMP = "A report of viscometry"  # among the properties of its workbooks, so that they are not read as data
KEPT_EXCLUSIONS = f"{REPORTS}/exclusions-in-force.json"
COMPOUNDS = f"{CALIBRATION}/compounds.toml"
DENSITIES = f"{CALIBRATION}/densities"
MAX_FILE_BYTES = 50_000_000
_REFUSED = b"\0refused\0"  # begins what stands for a refused file
_WHATEVER_ITS_TYPE = b"\0"  # ends it, if the file is barred

# The content of files, by name. Every stage works on such a snapshot, never on the folder itself.
Files: TypeAlias = Mapping[str, bytes]

PACKAGE = Path(__file__).resolve().parents[1]
# The Snakefile and the example lab: inside an installed wheel, or at the root of a checkout.
BUNDLED = PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parents[1]


def refused(code: str, message: str) -> bytes:
    """Return what stands in a snapshot for a file that could not be taken whole.

    It must not pass for an absent file.
    """
    return _REFUSED + f"{code} {message}".encode()


def barred(code: str, message: str) -> bytes:
    """Return what `refused` does, marked to be an error even if the name is not a run file's (a broken folder link)."""
    return refused(code, message) + _WHATEVER_ITS_TYPE


def is_refusal(content: bytes) -> bool:
    return content.startswith(_REFUSED)


def is_barred(content: bytes) -> bool:
    return is_refusal(content) and content.endswith(_WHATEVER_ITS_TYPE)


def whole(content: bytes) -> bytes:
    """Return a file's content from a snapshot. Raises InputError, with the reason, if the file was refused."""
    if is_refusal(content):
        reason = content.removeprefix(_REFUSED).removesuffix(_WHATEVER_ITS_TYPE)
        code, _, message = reason.decode(errors="replace").partition(" ")
        raise InputError(message, code if code in CODES else "unreadable-file")
    return content


def is_lab(folder: Path) -> bool:
    return any((folder / name).exists() for name in (SETTINGS, RAW_DATA, CALIBRATION))


def find_lab(start: Path) -> Path | None:
    """Return the nearest folder at or above `start` that is a lab."""
    above = [start.absolute(), *start.absolute().parents]
    for folder in above:
        if folder.name == RAW_DATA:
            return folder.parent
    return next((folder for folder in above if is_lab(folder)), None)


def is_passed_over(name: str) -> bool:
    """Return whether a file is a hidden, lock or temporary one, which nobody needs to hear about."""
    lower = name.lower()
    return (
        lower.startswith((".", "~$"))
        or lower.endswith(("~", ".tmp", ".temp", ".bak", ".swp", ".part", ".partial", ".crdownload", ".filepart"))
        or (lower.startswith("#") and lower.endswith("#"))
        or lower in ("thumbs.db", "desktop.ini", "__macosx", "$recycle.bin", "@eadir")
    )


def defaults_for(name: str) -> list[str]:
    """Return the defaults.toml files that would cover a file, the nearest last."""
    folders = name.split("/")[:-1]
    return ["/".join([*folders[: depth + 1], DEFAULTS]) for depth in range(len(folders))]


def names_the_labs_things(name: str) -> bool:
    """Tell whether a file is an instrument's or compounds.toml. How a run file is read depends on these."""
    folder, _, file = name.rpartition("/")
    return folder == CALIBRATION and file.lower().endswith(".toml") and file != DEFAULTS
