"""Which readings the rows of exclusions.csv leave out."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from viscometry.ingest.exclusions import Exclusion, file_key
from viscometry.ingest.tables import Finding, Runs
from viscometry.lab.layout import EXCLUSIONS
from viscometry.lab.problems import Problem, listed
from viscometry.lab.schema import array, arrays, arrays_at, groups
from viscometry.numerics.arrays import Array

_UNREAD = ("unreadable-file", "file-changing", "name-clash")  # the problem codes of a file that was not read


@dataclass(frozen=True)
class ExcludedReadings:
    """What the exclusions leave out of some runs."""

    readings: Array  # whether each reading is excluded
    singly: Array  # whether it is so by its line or sheet, and not only with its whole file
    reasons: dict[str, str]  # why, for each file that is excluded whole
    problems: list[Problem]  # those of reading that still stand, and a note for each exclusion
    matched: set[int]  # rows of exclusions.csv


class _ByLine:
    """Finds the items on an exclusion's lines without looking at the others."""

    def __init__(self, files: Array, lines: Array, wanted_files: set[str]) -> None:
        in_order = np.argsort(lines, kind="stable")
        among = in_order[np.array([file in wanted_files for file in files[in_order]], dtype=bool)]
        self._items = {files[items[0]]: items for items in groups(files, among=among)}
        self._lines = {file: lines[items] for file, items in self._items.items()}

    def on(self, file: str, lines: tuple[int, int] | None) -> list[int]:
        """Return the positions of the items from a first line to a last, or in the whole file."""
        if file not in self._items:
            return []
        first, last = lines or (0, np.inf)
        start = self._lines[file].searchsorted(first)
        stop = self._lines[file].searchsorted(last, "right")
        return sorted(self._items[file][start:stop].tolist())


class _Coverage:
    """Finds what an exclusion covers in one file of some runs."""

    def __init__(self, runs: Runs, wanted_files: set[str]) -> None:
        point, self._line, self._position = arrays(runs.readings, "point", "line", "position")
        file, self.sheet = arrays_at(runs.points, point, "file", "sheet")
        self._readings_by_line = _ByLine(file, self._line, wanted_files)
        self._findings = runs.findings
        self._findings_by_line = _ByLine(
            np.array([finding.problem.file for finding in runs.findings], dtype=object),
            np.array([finding.problem.line for finding in runs.findings], dtype=int),
            wanted_files,
        )

    def readings(self, exclusion: Exclusion, file: str) -> list[int]:
        on_its_lines = self._readings_by_line.on(file, exclusion.lines)
        return [i for i in on_its_lines if exclusion.covers(self.sheet[i], self._line[i], self._position[i])]

    def findings(self, exclusion: Exclusion, file: str) -> set[Finding]:
        on_its_lines = (self._findings[i] for i in self._findings_by_line.on(file, exclusion.lines))
        return {
            finding
            for finding in on_its_lines
            if exclusion.covers(finding.sheet, finding.problem.line, finding.position)
        }


def apply_exclusions(runs: Runs, exclusions: Sequence[Exclusion]) -> ExcludedReadings:
    """Return which readings are excluded. The problems of reading on excluded lines give way to a note."""
    files_by_key = defaultdict(list)
    for file in runs.names:
        files_by_key[file_key(file)].append(file)
    relevant = [(exclusion, file) for exclusion in exclusions for file in files_by_key.get(exclusion.file, [])]
    is_excluded, is_excluded_singly = np.zeros((2, len(runs.readings)), dtype=bool)
    if not relevant:
        problems = [finding.problem for finding in runs.findings]
        return ExcludedReadings(is_excluded, is_excluded_singly, {}, problems, set())

    coverage = _Coverage(runs, {file for _, file in relevant})
    t = array(runs.readings, "t")
    unread_files = {finding.problem.file for finding in runs.findings if finding.problem.code in _UNREAD}
    silenced: set[Finding] = set()
    reasons = {}
    notes = []
    matched = set()
    for exclusion, file in relevant:
        readings = coverage.readings(exclusion, file)
        findings = coverage.findings(exclusion, file)
        is_of_whole_file = not (exclusion.lines or exclusion.sheet)
        if not (readings or findings or is_of_whole_file):
            if file in unread_files:  # whether its lines are there cannot be told
                matched.add(exclusion.row)
            continue
        is_excluded[readings] = True
        silenced |= findings
        matched.add(exclusion.row)
        notes.append(_note(exclusion, file, t[readings]))
        if is_of_whole_file:
            reasons[file] = exclusion.why
        else:
            is_excluded_singly[readings] = True
        n_sheets = len(set(coverage.sheet[readings]))
        if exclusion.lines and n_sheets > 1:
            message = f"That line was withdrawn on {n_sheets} sheets. To mean only one, name it in a column `sheet`."
            notes.append(Problem(EXCLUSIONS, exclusion.row, "check-exclusion", message))
    problems = [finding.problem for finding in runs.findings if finding not in silenced] + notes
    return ExcludedReadings(is_excluded, is_excluded_singly, reasons, problems, matched)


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


def unmatched_exclusion_problems(exclusions: Sequence[Exclusion], matched: set[int]) -> list[Problem]:
    """Return a problem for each exclusion that matched nothing. One kept from an earlier run has no row, so none."""
    message = "This matches no file, line or timing, so nothing was withdrawn. Was the file renamed or edited?"
    rows = (exclusion.row for exclusion in exclusions if exclusion.row and exclusion.row not in matched)
    return [Problem(EXCLUSIONS, row, "check-exclusion", message) for row in rows]
