"""Applying exclusions."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from viscometry.ingest.exclusions import Exclusion, file_key
from viscometry.ingest.tables import Finding, Runs
from viscometry.lab.layout import EXCLUSIONS
from viscometry.lab.problems import Problem, listed
from viscometry.lab.schema import arrays, groups
from viscometry.numerics.arrays import Array

_UNREAD = ("unreadable-file", "file-changing", "name-clash")


@dataclass(frozen=True)
class Withdrawn:
    readings: Array  # whether each reading is withdrawn
    singly: Array  # whether it is so by its line or sheet, and not only with its whole file
    reasons: dict[str, str]  # why, for each file that is withdrawn whole
    problems: list[Problem]  # those of reading that still stand, and a note for each exclusion
    matched: set[int]  # rows of exclusions.csv


class _ByLine:
    """Finds the items on an exclusion's lines without looking at the others."""

    def __init__(self, files: Array, lines: Array, wanted: set[str]) -> None:
        in_order = np.argsort(lines, kind="stable")
        among = in_order[np.array([file in wanted for file in files[in_order]], dtype=bool)]
        self._items = {files[items[0]]: items for items in groups(files, among=among)}
        self._lines = {file: lines[items] for file, items in self._items.items()}

    def on(self, file: str, lines: tuple[int, int] | None) -> list[int]:
        if file not in self._items:
            return []
        first, last = lines or (0, np.inf)
        start, stop = self._lines[file].searchsorted(first), self._lines[file].searchsorted(last, "right")
        return sorted(self._items[file][start:stop].tolist())


def apply_exclusions(runs: Runs, exclusions: Sequence[Exclusion]) -> Withdrawn:
    names = defaultdict(list)
    for name in runs.names:
        names[file_key(name)].append(name)
    relevant = [(exclusion, name) for exclusion in exclusions for name in names.get(exclusion.file, [])]
    withdrawn, singly = np.zeros((2, len(runs.readings)), dtype=bool)
    if not relevant:
        return Withdrawn(withdrawn, singly, {}, [finding.problem for finding in runs.findings], set())

    point, line, position, t = arrays(runs.readings, "point", "line", "position", "t")
    file, sheet = (each[point] for each in arrays(runs.points, "file", "sheet"))
    wanted, found = {name for _, name in relevant}, runs.findings
    readings = _ByLine(file, line, wanted)
    findings = _ByLine(
        np.array([each.problem.file for each in found], dtype=object),
        np.array([each.problem.line for each in found], dtype=int),
        wanted,
    )
    unread = {each.problem.file for each in found if each.problem.code in _UNREAD}
    silenced: set[Finding] = set()
    reasons, notes, matched = {}, [], set()
    for exclusion, name in relevant:
        hit = [i for i in readings.on(name, exclusion.lines) if exclusion.covers(sheet[i], line[i], position[i])]
        near = (found[i] for i in findings.on(name, exclusion.lines))
        faults = {each for each in near if exclusion.covers(each.sheet, each.problem.line, each.position)}
        if not hit and not faults and (exclusion.lines or exclusion.sheet):
            if name in unread:  # whether its lines are there cannot be told
                matched.add(exclusion.row)
            continue
        withdrawn[hit] = True
        silenced |= faults
        matched.add(exclusion.row)
        notes.append(_note(exclusion, name, t[hit]))
        if exclusion.lines or exclusion.sheet:
            singly[hit] = True
        else:
            reasons[name] = exclusion.why
        if exclusion.lines and len(sheets := set(sheet[hit])) > 1:
            message = f"That line was withdrawn on {len(sheets)} sheets. To mean only one, name it in a column `sheet`."
            notes.append(Problem(EXCLUSIONS, exclusion.row, "check-exclusion", message))
    problems = [each.problem for each in found if each not in silenced] + notes
    return Withdrawn(withdrawn, singly, reasons, problems, matched)


def _note(exclusion: Exclusion, file: str, times: Array) -> Problem:
    message = f"{what_is_excluded(exclusion, times)}: withdrawn {exclusion.signature}"
    line = exclusion.lines[0] if exclusion.lines else 0
    return Problem(file, line, "excluded", message, sheet=exclusion.sheet, timing=exclusion.timing)


def what_is_excluded(exclusion: Exclusion, times: Array) -> str:
    """Return what an exclusion leaves out, with the `times` that it hit, as in "Timing 2 (212.4 s)"."""
    first, last = exclusion.lines or (0, 0)
    if exclusion.timing:
        what = f"Timing {exclusion.timing}"
    elif exclusion.lines:
        what = f"Lines {first} to {last}" if last > first else "The line"
    else:
        what = f'Sheet "{exclusion.sheet}"' if exclusion.sheet else "The file"
    if exclusion.lines and (times > 0).any():
        what += f" ({listed(f'{t:g}' for t in times[times > 0])} s)"
    return what


def unmatched(exclusions: Sequence[Exclusion], matched: set[int]) -> list[Problem]:
    """An exclusion that is kept from an earlier run has no row to point to."""
    message = "This matches no file, line or timing, so nothing was withdrawn. Was the file renamed or edited?"
    rows = (each.row for each in exclusions if each.row and each.row not in matched)
    return [Problem(EXCLUSIONS, row, "check-exclusion", message) for row in rows]
