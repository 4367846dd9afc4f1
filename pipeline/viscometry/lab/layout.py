"""Where things are in a lab folder. Files are named by their path from the lab, with forward slashes."""

from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

from viscometry.lab.problems import CODES, InputError

SETTINGS = "lab.toml"
RAW_DATA, CALIBRATION, REPORTS, SCRATCH = "raw_data", "calibration", "reports", ".viscometry"
DEFAULTS = "defaults.toml"
EXCLUSIONS = f"{RAW_DATA}/exclusions.csv"
COMPOUNDS = f"{CALIBRATION}/compounds.toml"
DENSITIES = f"{CALIBRATION}/densities"
MAX_FILE_BYTES = 50_000_000
_REFUSED = b"\0refused\0"

# The content of files, by name. Every stage works on such a snapshot, never on the folder itself.
Files: TypeAlias = Mapping[str, bytes]

PACKAGE = Path(__file__).resolve().parents[1]
# The Snakefile and the example lab: inside an installed wheel, or at the root of a checkout.
BUNDLED = PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parents[1]


def refused(code: str, message: str) -> bytes:
    """What stands in a snapshot for a file that could not be taken whole. It must not pass for an absent file."""
    return _REFUSED + f"{code} {message}".encode()


def whole(content: bytes) -> bytes:
    if content.startswith(_REFUSED):
        code, _, message = content[len(_REFUSED) :].decode(errors="replace").partition(" ")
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
