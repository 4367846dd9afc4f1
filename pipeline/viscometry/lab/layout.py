"""Where things are in a lab folder. Files are named by their path from the lab, with forward slashes."""

from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

from viscometry.lab.problems import CODES, InputError

SETTINGS = "lab.toml"
RAW_DATA, CALIBRATION, REPORTS, SCRATCH = "raw_data", "calibration", "reports", ".viscometry"
DEFAULTS = "defaults.toml"
EXCLUSIONS = f"{RAW_DATA}/exclusions.csv"
OUTSIDE = f"{RAW_DATA}/(not yet in the lab)"  # a file from elsewhere is read as if it had been dropped here
REPORT_STAMP = "A report of viscometry"  # among the properties of its workbooks, so that they are not read as data
KEPT_EXCLUSIONS = f"{REPORTS}/exclusions-in-force.json"
COMPOUNDS = f"{CALIBRATION}/compounds.toml"
DENSITIES = f"{CALIBRATION}/densities"
MAX_FILE_BYTES = 50_000_000
_REFUSED, _WHATEVER_ITS_TYPE = b"\0refused\0", b"\0"

# The content of files, by name. Every stage works on such a snapshot, never on the folder itself.
Files: TypeAlias = Mapping[str, bytes]

PACKAGE = Path(__file__).resolve().parents[1]
# The Snakefile and the example lab: inside an installed wheel, or at the root of a checkout.
BUNDLED = PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parents[1]


def refused(code: str, message: str) -> bytes:
    """What stands in a snapshot for a file that could not be taken whole. It must not pass for an absent file."""
    return _REFUSED + f"{code} {message}".encode()


def barred(code: str, message: str) -> bytes:
    """A refusal that is an error even where the name is not a run file's, as for a broken link to a folder."""
    return refused(code, message) + _WHATEVER_ITS_TYPE


def is_refusal(content: bytes) -> bool:
    return content.startswith(_REFUSED)


def is_barred(content: bytes) -> bool:
    return is_refusal(content) and content.endswith(_WHATEVER_ITS_TYPE)


def whole(content: bytes) -> bytes:
    if is_refusal(content):
        said = content.removeprefix(_REFUSED).removesuffix(_WHATEVER_ITS_TYPE)
        code, _, message = said.decode(errors="replace").partition(" ")
        raise InputError(message, code if code in CODES else "unreadable-file")
    return content


def is_lab(folder: Path) -> bool:
    return any((folder / name).exists() for name in (SETTINGS, RAW_DATA, CALIBRATION))


def find_lab(start: Path) -> Path | None:
    """The nearest folder at or above `start` that is a lab."""
    above = [start.absolute(), *start.absolute().parents]
    holding = (folder.parent for folder in above if folder.name == RAW_DATA)
    return next(holding, None) or next((folder for folder in above if is_lab(folder)), None)


def is_passed_over(name: str) -> bool:
    """Hidden, lock and temporary files, which nobody needs to hear about."""
    lower = name.lower()
    return (
        lower.startswith((".", "~$"))
        or lower.endswith(("~", ".tmp", ".temp", ".bak", ".swp", ".part", ".partial", ".crdownload", ".filepart"))
        or (lower.startswith("#") and lower.endswith("#"))
        or lower in ("thumbs.db", "desktop.ini", "__macosx", "$recycle.bin", "@eadir")
    )


def defaults_for(name: str) -> list[str]:
    """The defaults.toml files that would cover a file, the nearest last."""
    folders = name.split("/")[:-1]
    return ["/".join([*folders[: depth + 1], DEFAULTS]) for depth in range(len(folders))]


def names_the_labs_things(name: str) -> bool:
    """Tell whether a file is an instrument's or compounds.toml. How a run file is read depends on these."""
    folder, _, file = name.rpartition("/")
    return folder == CALIBRATION and file.lower().endswith(".toml") and file != DEFAULTS
