"""Applying exclusions, and finding runs that stand in two files."""

import marshal
from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import blake2b

import numpy as np

from viscometry.ingest.exclusions import Exclusion, file_key
from viscometry.ingest.tables import Finding
from viscometry.lab.layout import EXCLUSIONS
from viscometry.lab.problems import Problem, listed
from viscometry.numerics.arrays import Array, rows_by_key
from viscometry.numerics.table import Table, objects

# With this many equal timings at one state and date, a repeat of the measurement is no explanation.
_TELLING = 3


@dataclass(frozen=True)
class Withdrawn:
    readings: Array  # whether each reading is withdrawn
    problems: list[Problem]  # those of reading that still stand, and a note for each exclusion
    matched: set[int]  # rows of exclusions.csv


def withdraw(
    points: Table, readings: Table, found: list[Finding], names: Sequence[str], exclusions: Sequence[Exclusion]
) -> Withdrawn:
    withdrawn = np.zeros(len(readings["t"]), dtype=bool)
    files = {file_key(name): name for name in names}
    relevant = [exclusion for exclusion in exclusions if exclusion.file in files]
    by_file = rows_by_key(points["file"][readings["point"]]) if relevant else {}
    notes, matched = [], set()
    for exclusion in relevant:
        name = files[exclusion.file]
        rows = by_file.get(name, np.array([], dtype=int))
        places = zip(
            points["sheet"][readings["point"][rows]], readings["line"][rows], readings["position"][rows], strict=True
        )
        hit = rows[[exclusion.covers(*place) for place in places]] if len(rows) else rows
        withdrawn[hit] = True
        silenced = {
            f for f in found if f.problem.file == name and exclusion.covers(f.sheet, f.problem.line, f.position)
        }
        found = [finding for finding in found if finding not in silenced]
        if not (len(hit) or silenced or not (exclusion.lines or exclusion.sheet)):
            continue
        matched.add(exclusion.row)
        times = [f"{t:g}" for t in readings["t"][hit] if t > 0 and exclusion.lines]
        first, last = exclusion.lines or (0, 0)
        what = (
            f"Timing {exclusion.timing}"
            if exclusion.timing
            else f"Lines {first} to {last}"
            if last > first
            else "The line"
        )
        what = what if exclusion.lines else f'Sheet "{exclusion.sheet}"' if exclusion.sheet else "The file"
        message = f"{what}{f' ({listed(times)} s)' if times else ''}: withdrawn {exclusion.signature}"
        notes.append(Problem(name, first, "excluded", message))
        if exclusion.lines and len(sheets := set(points["sheet"][readings["point"][hit]])) > 1:
            message = f"That line was withdrawn on {len(sheets)} sheets. To mean only one, name it in a column `sheet`."
            notes.append(Problem(EXCLUSIONS, exclusion.row, "check-exclusion", message))
    return Withdrawn(withdrawn, [finding.problem for finding in found] + notes, matched)


def unmatched(exclusions: Sequence[Exclusion], matched: set[int]) -> list[Problem]:
    message = "This matches no file, line or timing, so nothing was withdrawn. Was the file renamed or edited?"
    return [Problem(EXCLUSIONS, each.row, "check-exclusion", message) for each in exclusions if each.row not in matched]


def fingerprints(points: Table, readings: Table) -> Array:
    """What makes a run itself, whatever its file's name, format or component order."""
    order = np.argsort(readings["point"], kind="stable")
    values = np.nan_to_num(np.column_stack([readings[name] for name in ("t", "nu", "eta")]))[order]
    ends = np.cumsum(np.bincount(readings["point"], minlength=len(points["T"]))).tolist()
    columns = (points[name].tolist() for name in ("system", "x", "instrument", "sample", "T", "p", "date", "source"))
    return objects(
        blake2b(marshal.dumps(state, 2) + values[start:end].tobytes(), digest_size=12).digest()
        for state, start, end in zip(zip(*columns, strict=True), [0, *ends], ends, strict=False)
    )


def duplicates(prints: Table) -> tuple[set[tuple[str, bytes]], list[Problem]]:
    """The (file, fingerprint) pairs that repeat another file's. The fuller file counts, or the one with exclusions."""
    if len(set(prints["fingerprint"])) == len(prints["fingerprint"]):
        return set(), []
    files = rows_by_key(prints["file"])
    owner: dict[bytes, str] = {}
    copies, problems = set(), []
    for name in sorted(
        files, key=lambda name: (not prints["amended"][files[name]].any(), -len(files[name]), len(name), name)
    ):
        rows = files[name]
        seen = np.array([mark in owner for mark in prints["fingerprint"][rows]])
        copied = rows[seen & (seen.all() | (prints["readings"][rows] >= _TELLING))]
        if len(copied):
            copies |= {(name, mark) for mark in prints["fingerprint"][copied]}
            what = "The whole file" if seen.all() else f"Line {listed(prints['line'][copied])}"
            others = listed(owner[mark] for mark in prints["fingerprint"][copied])
            message = f"{what} repeats {others}, and counts only there. Remove one, or list it in {EXCLUSIONS}."
            problems.append(
                Problem(name, 0 if seen.all() else int(prints["line"][copied[0]]), "duplicate-run", message)
            )
        owner |= {mark: owner.get(mark, name) for mark in prints["fingerprint"][rows]}
    return copies, problems


def are_copies(points: Table, copies: set[tuple[str, bytes]]) -> Array:
    return np.fromiter((key in copies for key in zip(points["file"], points["fingerprint"], strict=True)), bool)
