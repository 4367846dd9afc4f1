"""The exclusions in force. While exclusions.csv cannot be read whole, those of the last run stay in force with it.

Each publication keeps them in reports/. That file is an input only while it is needed.
"""

import json
from collections.abc import Sequence
from dataclasses import replace

from viscometry.ingest.exclusions import Exclusion, read_exclusions
from viscometry.lab.layout import EXCLUSIONS, KEPT_EXCLUSIONS, Files
from viscometry.lab.problems import Problem

FORMAT = 1
_EMPTY = "It is empty, as after a failed save. To lift every exclusion, leave its line of headings."
_UNREAD = "It withdraws nothing new until it is mended."
_KEPT = "What was withdrawn at the last run stays withdrawn."


def to_bytes(exclusions: Sequence[Exclusion]) -> bytes:
    """Return the file of kept exclusions. It is the same for the same exclusions, whichever were read today."""
    rows = sorted({json.dumps(vars(replace(exclusion, row=0))) for exclusion in exclusions})
    return (f'{{"format": {FORMAT}, "exclusions": [\n' + ",\n".join(rows) + "\n]}\n").encode()


def _from_bytes(content: bytes) -> list[Exclusion] | None:
    """Return the exclusions in a kept file; None if it is damaged or of a later format."""
    try:
        kept = json.loads(content)
        rows = [row | {"lines": row["lines"] and tuple(row["lines"])} for row in kept["exclusions"]]
        return [Exclusion(**row) for row in rows] if kept["format"] <= FORMAT else None
    except (ValueError, KeyError, TypeError):
        return None


def _target(exclusion: Exclusion) -> tuple[object, ...]:
    """Return what an exclusion leaves out, without who did so and why."""
    return exclusion.file, exclusion.sheet, exclusion.lines, exclusion.timing


def in_force(files: Files) -> tuple[list[Exclusion], list[Problem]]:
    """Return the exclusions in force, and the problems with exclusions.csv."""
    content = files.get(EXCLUSIONS)
    exclusions, problems = read_exclusions(content or b"")
    kept = _from_bytes(files.get(KEPT_EXCLUSIONS, b"")) or []
    if kept and content is not None and not content.strip():
        problems.append(Problem(EXCLUSIONS, 0, "bad-exclusion", _EMPTY))
    if not any(problem.severity == "error" for problem in problems):
        return exclusions, problems
    targets_read = {_target(exclusion) for exclusion in exclusions}
    exclusions += [exclusion for exclusion in kept if _target(exclusion) not in targets_read]
    meanwhile = f"{_UNREAD} {_KEPT}" if kept else _UNREAD
    return exclusions, [
        replace(problem, message=f"{problem.message} {meanwhile}") if problem.severity == "error" else problem
        for problem in problems
    ]


def kept_file_if_needed(files: Files) -> bytes | None:
    """Return the content that the file of kept exclusions is to have as an input of this run.

    `files` must hold both exclusions.csv and the kept file; the caller checks that. The result is None if
    exclusions.csv has no error, so that the kept file is not needed, or if the kept file is damaged.
    """
    exclusions, problems = in_force(files)
    faulty = any(problem.severity == "error" for problem in problems)
    return to_bytes(exclusions) if faulty and _from_bytes(files[KEPT_EXCLUSIONS]) is not None else None
