"""Which version of a run counts, and the warning that says so."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from viscometry.lab.frames import Frame, take
from viscometry.lab.layout import EXCLUSIONS
from viscometry.lab.problems import Problem
from viscometry.numerics.arrays import Array
from viscometry.reduction.copies.differences import differences, lines
from viscometry.reduction.copies.evidence import Likeness, compare
from viscometry.reduction.copies.names import Mark
from viscometry.reduction.copies.search import candidates
from viscometry.reduction.copies.versions import Row, Twins, Version, side_by_side, versions_of

# A point's file and fingerprint.
Point: TypeAlias = tuple[str, bytes]
# Reasons for an exclusion that are about the file and not the measurement. "Duplicates disagree" is not one.
_SURPLUS = re.compile(
    r"\W*(is |an? |exact |accidental |sync )*"
    r"(duplicated?|copy|conflict(ed copy)?|superseded|replaced|obsolete|old(er)? version|(saved|entered) twice|same as)"
    r"(\s*$|\s*[,.;:(]| (of|by|with|file|run|entry)\b| \S+\.\w+)",
    re.IGNORECASE,
)
_SLIP = re.compile(r"typo|mistyp|wrong|slip|mistake|correct", re.IGNORECASE)


@dataclass(frozen=True)
class _Loss:
    """Why a point does not count."""

    to: str  # the file in which it counts, or in which readings of it are withdrawn
    withdrawn: bool


def duplicates(points: Frame, prints: Frame) -> tuple[Array, list[Problem]]:
    """Which points are left out because they stand in another file, or are withdrawn there."""
    left_out = np.zeros(len(points), dtype=bool)
    if not (pairs := candidates(prints)):
        return left_out, []
    versions = versions_of(prints, {file for pair in pairs for file in pair})
    rows = np.flatnonzero(points["file"].isin(versions))
    involved = take(points[["file", "fingerprint"]], rows)
    keys: list[Point] = list(zip(involved["file"].tolist(), involved["fingerprint"].tolist(), strict=True))

    copies, replaced, problems = [], [], []
    for likeness in filter(None, (compare(versions[a], versions[b]) for a, b in sorted(pairs))):
        gone, standing = sorted((likeness.smaller, likeness.larger), key=lambda version: not version.is_withdrawn)
        if standing.is_withdrawn:
            continue
        if gone.is_withdrawn and _is_surplus(gone, standing):
            replaced.append(likeness)
        elif gone.is_withdrawn and (not likeness.certain or _outlives(standing, gone, likeness)):
            problems.append(_published_all_the_same(standing, gone, likeness))
            replaced += [likeness] * likeness.certain
        elif likeness.certain:
            copies.append(likeness)
        else:
            problems.append(_suspicion(likeness))

    losses = _losses(copies, replaced, versions, set(keys))
    left_out[rows] = [key in losses for key in keys]
    return left_out, problems + list(_warnings(losses, versions))


def _seen_from(version: Version, likeness: Likeness) -> list[Twins]:
    return likeness.twins if version is likeness.smaller else [Twins(other, own) for own, other in likeness.twins]


def _is_surplus(gone: Version, standing: Version) -> bool:
    reason = gone.rows[0].reason
    name = re.escape(standing.file.rpartition("/")[2])
    points_to_it = re.search(rf"\b(see|use|by|of|as|in) (\S*[/\\])?{name}", reason, re.IGNORECASE)
    return bool(_SURPLUS.match(reason) or points_to_it)


def _outlives(standing: Version, gone: Version, likeness: Likeness) -> bool:
    """Withdrawing a copy leaves its original, and withdrawing a slip leaves its correction."""
    if gone.name.preference[0] > Mark.NONE >= standing.name.preference[0]:
        return True
    corrects = Mark.CORRECTED in standing.name.marks - gone.name.marks and bool(_SLIP.search(gone.rows[0].reason))
    return corrects and bool(differences(likeness.twins))


def _how_they_differ(twins: Sequence[Twins]) -> str:
    return f"They differ: {found}." if (found := differences(twins)) else "Their readings are the same."


def _published_all_the_same(standing: Version, gone: Version, likeness: Likeness) -> Problem:
    message = (
        f"It is published, although it looks like a version of {gone.file}, which is withdrawn. "
        f"{_how_they_differ(_seen_from(standing, likeness))} If the run itself is bad, list this file in {EXCLUSIONS} "
        'too; if not, begin the reason there with "superseded".'
    )
    return Problem(standing.file, 0, "possible-copy", message)


def _suspicion(likeness: Likeness) -> Problem:
    first, second = sorted((likeness.smaller, likeness.larger), key=lambda version: version.precedence)
    twins = _seen_from(second, likeness)
    message = (
        f"It may be a copy of {first.file}, in {lines([each.own for each in twins])}, or a repeat of that run, so both "
        f"count. {_how_they_differ(twins)} If it is a copy, remove one of the two."
    )
    return Problem(second.file, 0, "possible-copy", message)


def _families(copies: Sequence[Likeness]) -> Iterator[set[Point]]:
    """The points that are versions of one another."""
    linked: dict[Point, set[Point]] = defaultdict(set)
    for own, other in (twins for likeness in copies for twins in likeness.twins):
        linked[own.file, own.fingerprint].add((other.file, other.fingerprint))
        linked[other.file, other.fingerprint].add((own.file, own.fingerprint))
    while linked:
        point, neighbours = linked.popitem()
        family, waiting = {point}, list(neighbours)
        while waiting:
            family.add(point := waiting.pop())
            waiting += linked.pop(point, ())
        yield family


def _losses(
    copies: Sequence[Likeness], replaced: Sequence[Likeness], versions: dict[str, Version], usable: set[Point]
) -> dict[Point, _Loss]:
    """In each of the `replaced`, one file is withdrawn in favour of the other. What it withdrew singly still binds."""

    def withdrawn_in(pairs: Sequence[Likeness]) -> set[str]:
        return {version.file for each in pairs for version in (each.smaller, each.larger) if version.is_withdrawn}

    superseded = withdrawn_in(replaced) - withdrawn_in(copies)
    binding = {file for file in superseded if any(min(row.singly) < 0 for row in versions[file].rows)}
    rows: dict[Point, list[Row]] = defaultdict(list)
    for row in (row for version in versions.values() for row in version.rows):
        rows[row.file, row.fingerprint].append(row._replace(signed=row.singly) if row.file in superseded else row)
    losses: dict[Point, _Loss] = {}
    for family in _families([*copies, *(each for each in replaced if withdrawn_in([each]) & binding)]):
        by_file: dict[str, list[Row]] = defaultdict(list)
        for point in sorted(family, key=lambda point: versions[point[0]].precedence):
            by_file[point[0]] += rows[point]
        present = family & usable
        parts = [Version(file, each) for file, each in by_file.items()]
        used, withdrawing = _choose(parts, {file for file, _ in present}, superseded)
        for point in (each for each in present if each[0] != used):
            to = used or next((file for file in withdrawing if file != point[0]), point[0])
            losses[point] = _Loss(to, withdrawn=not used)
    return losses


def _choose(parts: Sequence[Version], usable: set[str], superseded: set[str]) -> tuple[str, list[str]]:
    """Of the versions of one point, the first that brings back no value which another has withdrawn, if there is one;
    and those that withdraw some. A point that is withdrawn whole stays so, unless its file was superseded.
    """
    counts = {part.file: Counter(value for row in part.rows for value in row.signed) for part in parts}
    withdrawing = [file for file, count in counts.items() if min(count) < 0]
    if whole := [file for file in withdrawing if max(counts[file]) <= 0 and file not in superseded]:
        return "", whole
    allowed: dict[float, int] = {}
    for count in map(counts.__getitem__, withdrawing):
        allowed |= {-value: min(count[-value], allowed.get(-value, count[-value])) for value in count if value < 0}
    in_use = [part for part in parts if part.file in usable]
    for part in in_use:
        if all(counts[part.file][value] <= most for value, most in allowed.items()):
            corrected = in_use[0].name.preference < part.name.preference and in_use[0].name.preference[0] < Mark.NONE
            stale = corrected and differences(side_by_side(part, in_use[0]))
            return "" if stale else part.file, withdrawing
    return "", withdrawing


def _warnings(losses: dict[Point, _Loss], versions: dict[str, Version]) -> Iterator[Problem]:
    for file in sorted({file for file, _ in losses}):
        version = versions[file]
        lost: dict[_Loss, list[Row]] = defaultdict(list)
        for row in version.rows:
            # A point that is held back by its own file's exclusions is told of in the version that it stands against.
            if (loss := losses.get((file, row.fingerprint))) and loss.to != file:
                lost[loss].append(row)
        rest = [row for row in version.rows if (file, row.fingerprint) not in losses and max(row.signed) > 0]
        for loss, rows in lost.items():
            whole = len(rows) == len(version.rows)
            twins = side_by_side(Version(file, rows), versions[loss.to])
            what = "The whole file repeats" if whole else f"In {lines(rows)} it repeats"
            if loss.withdrawn and any(min(other.singly) < 0 for _, other in twins):
                outcome = f"{what} readings that are withdrawn in {loss.to}, so such a point stays withdrawn."
                advice = f"To settle it, list the same readings for both files in {EXCLUSIONS}."
            elif loss.withdrawn:
                outcome = f"{what} what is withdrawn in {loss.to}, and stays withdrawn."
                advice = f'Remove it. If it replaces that file, withdraw that whole in {EXCLUSIONS} as "superseded".'
            else:
                outcome = f"{what} {loss.to}, which was used."
                advice = f'Remove the wrong one, or list it in {EXCLUSIONS} as "duplicate".'
            others = f" This file is used for {lines(rest)}." if rest else ""
            message = f"{outcome} {_how_they_differ(twins)}{others} {advice}"
            yield Problem(file, 0 if whole else rows[0].line, "duplicate-run", message)
