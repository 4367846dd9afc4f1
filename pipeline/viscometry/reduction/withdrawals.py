"""Applying exclusions, and finding runs that stand in two files."""

import marshal
from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import blake2b

import numpy as np

from viscometry.ingest.exclusions import Exclusion, file_key
from viscometry.ingest.tables import Runs
from viscometry.lab.frames import Frame, arrays, groups
from viscometry.lab.layout import EXCLUSIONS
from viscometry.lab.problems import Problem, listed
from viscometry.numerics.arrays import Array
from viscometry.reduction.liquids import SAME_LIQUID
from viscometry.reduction.tables import Fingerprints, Prints

# With this many equal timings at one state and date, a repeat of the measurement is no explanation.
_TELLING = 3


@dataclass(frozen=True)
class Withdrawn:
    readings: Array  # whether each reading is withdrawn
    problems: list[Problem]  # those of reading that still stand, and a note for each exclusion
    matched: set[int]  # rows of exclusions.csv


def withdraw(runs: Runs, exclusions: Sequence[Exclusion]) -> Withdrawn:
    point, line, position, t = arrays(runs.readings, "point", "line", "position", "t")
    file, sheet = (each[point] for each in arrays(runs.points, "file", "sheet"))
    names = {file_key(name): name for name in runs.names}
    relevant = [exclusion for exclusion in exclusions if exclusion.file in names]
    by_file = {file[rows[0]]: rows for rows in groups(file)} if relevant else {}
    withdrawn, found, notes, matched = np.zeros(len(t), dtype=bool), runs.findings, [], set()
    for exclusion in relevant:
        name = names[exclusion.file]
        hit = [row for row in by_file.get(name, []) if exclusion.covers(sheet[row], line[row], position[row])]
        withdrawn[hit] = True
        silenced = {
            f for f in found if f.problem.file == name and exclusion.covers(f.sheet, f.problem.line, f.position)
        }
        found = [finding for finding in found if finding not in silenced]
        if not hit and not silenced and (exclusion.lines or exclusion.sheet):
            continue
        matched.add(exclusion.row)
        notes.append(_note(exclusion, name, t[hit]))
        if exclusion.lines and len(sheets := set(sheet[hit])) > 1:
            message = f"That line was withdrawn on {len(sheets)} sheets. To mean only one, name it in a column `sheet`."
            notes.append(Problem(EXCLUSIONS, exclusion.row, "check-exclusion", message))
    return Withdrawn(withdrawn, [finding.problem for finding in found] + notes, matched)


def _note(exclusion: Exclusion, file: str, times: Array) -> Problem:
    first, last = exclusion.lines or (0, 0)
    if exclusion.timing:
        what = f"Timing {exclusion.timing}"
    elif exclusion.lines:
        what = f"Lines {first} to {last}" if last > first else "The line"
    else:
        what = f'Sheet "{exclusion.sheet}"' if exclusion.sheet else "The file"
    if exclusion.lines and (times > 0).any():
        what += f" ({listed(f'{t:g}' for t in times[times > 0])} s)"
    return Problem(file, first, "excluded", f"{what}: withdrawn {exclusion.signature}")


def unmatched(exclusions: Sequence[Exclusion], matched: set[int]) -> list[Problem]:
    message = "This matches no file, line or timing, so nothing was withdrawn. Was the file renamed or edited?"
    return [Problem(EXCLUSIONS, each.row, "check-exclusion", message) for each in exclusions if each.row not in matched]


def fingerprints(points: Frame, readings: Frame) -> Frame:
    point = readings["point"].to_numpy()
    values = np.nan_to_num(readings[["t", "nu", "eta"]].to_numpy())[np.argsort(point, kind="stable")]
    ends = np.cumsum(np.bincount(point, minlength=len(points))).tolist()
    columns = [points[name].tolist() for name in (*SAME_LIQUID, "typed_instrument", "T", "p", "date")]
    columns.append((points["source"] != "").tolist())  # the same values may be published under two citations
    hashes = [
        blake2b(marshal.dumps(state, 2) + values[start:end].tobytes(), digest_size=12).digest()
        for state, start, end in zip(zip(*columns, strict=True), [0, *ends], ends, strict=False)
    ]
    return Fingerprints.of(len(points), fingerprint=hashes)


def prints_of(points: Frame, readings: Frame, withdrawn: Array) -> Frame:
    return Prints.of(
        len(points),
        fingerprint=points["fingerprint"],
        file=points["file"],
        line=points["line"],
        readings=np.bincount(readings["point"], minlength=len(points)),
        published=points["source"] != "",
        amended=np.bincount(readings["point"], withdrawn, len(points)) > 0,
    )


def duplicates(points: Frame, prints: Frame) -> tuple[Array, list[Problem]]:
    """Which points repeat another file's. The fuller file counts, or the one with exclusions."""
    if prints["fingerprint"].is_unique:
        return np.zeros(len(points), dtype=bool), []
    file, line, mark, readings, amended = arrays(prints, "file", "line", "fingerprint", "readings", "amended")
    published = prints["published"].to_numpy()

    def precedence(rows: Array) -> tuple[bool, int, int, str]:
        return not amended[rows].any(), -len(rows), len(file[rows[0]]), file[rows[0]]

    owner: dict[bytes, str] = {}
    copies, problems = set(), []
    for rows in sorted(groups(file), key=precedence):
        name, seen = file[rows[0]], np.array([each in owner for each in mark[rows]])
        # Papers may share their pure liquids' values, but not most of their points.
        republished = published[rows[0]] and seen.sum() >= _TELLING and seen.mean() > 0.5
        copied = rows[seen & (seen.all() | republished | (readings[rows] >= _TELLING))]
        if len(copied):
            copies |= {(name, each) for each in mark[copied]}
            what = "The whole file" if seen.all() else f"Line {listed(line[copied])}"
            others = listed(owner[each] for each in mark[copied])
            message = f"{what} repeats {others}, and counts only there. Remove one, or list it in {EXCLUSIONS}."
            problems.append(Problem(name, 0 if seen.all() else int(line[copied[0]]), "duplicate-run", message))
        owner |= {each: owner.get(each, name) for each in mark[rows]}
    keys = zip(points["file"], points["fingerprint"], strict=True)
    return np.fromiter((key in copies for key in keys), bool), problems
