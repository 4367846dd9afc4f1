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
    """The same for the same exclusions, whichever of them were read today."""
    rows = sorted({json.dumps(vars(replace(each, row=0))) for each in exclusions})
    return (f'{{"format": {FORMAT}, "exclusions": [\n' + ",\n".join(rows) + "\n]}\n").encode()


def _from_bytes(content: bytes) -> list[Exclusion] | None:
    try:
        kept = json.loads(content)
        rows = [row | {"lines": row["lines"] and tuple(row["lines"])} for row in kept["exclusions"]]
        return [Exclusion(**row) for row in rows] if kept["format"] <= FORMAT else None
    except (ValueError, KeyError, TypeError):
        return None


def in_force(files: Files) -> tuple[list[Exclusion], list[Problem]]:
    content = files.get(EXCLUSIONS)
    exclusions, problems = read_exclusions(content or b"")
    kept = _from_bytes(files.get(KEPT_EXCLUSIONS, b"")) or []
    if kept and content is not None and not content.strip():
        problems.append(Problem(EXCLUSIONS, 0, "bad-exclusion", _EMPTY))
    if not any(problem.severity == "error" for problem in problems):
        return exclusions, problems
    read = {(each.file, each.sheet, each.lines, each.timing) for each in exclusions}
    exclusions += [each for each in kept if (each.file, each.sheet, each.lines, each.timing) not in read]
    meanwhile = f"{_UNREAD} {_KEPT}" if kept else _UNREAD
    return exclusions, [
        replace(p, message=f"{p.message} {meanwhile}") if p.severity == "error" else p for p in problems
    ]


def needed(files: Files) -> bytes | None:
    """What the kept file is to be as an input of this run; None if it is not needed, or is damaged."""
    exclusions, problems = in_force(files)
    faulty = any(problem.severity == "error" for problem in problems)
    return to_bytes(exclusions) if faulty and _from_bytes(files[KEPT_EXCLUSIONS]) is not None else None
