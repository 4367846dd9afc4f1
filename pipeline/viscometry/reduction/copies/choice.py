"""Which version of a run counts.

A person's decision settles it, and so do readings that are the same beyond doubt. All else is a question, and the
files' names say only what is published until it is answered.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from viscometry.lab.problems import Problem
from viscometry.lab.schema import Frame, take
from viscometry.numerics.arrays import Array
from viscometry.reduction.copies import messages
from viscometry.reduction.copies.decisions import Decisions, WhichCounts, decided_pairs
from viscometry.reduction.copies.differences import change_a_result, lines
from viscometry.reduction.copies.evidence import Certainty, CopyMatch, compare
from viscometry.reduction.copies.search import candidates
from viscometry.reduction.copies.versions import Point, Row, Twins, Version, side_by_side, versions_of

# The two reasons that the manual sets apart for a surplus file. They spare a question and change no number.
_SURPLUS = re.compile(r"(duplicate|superseded)( (of|by) .+)?", re.IGNORECASE)


class Copies(NamedTuple):
    left_out: Array  # whether each point stands in another file, or is excluded there
    unanswered: Array  # whether it rests on an open question
    problems: list[Problem]


@dataclass(frozen=True)
class _Loss:
    """Why a point does not count."""

    to: str  # the file that it gives way to
    counts_there: bool
    decided: bool  # a person chose so


def find_copies(points: Frame, prints: Frame, decisions: Decisions) -> Copies:
    """Return what becomes of the points that stand in more than one file."""
    left_out, unanswered = np.zeros((2, len(points)), dtype=bool)
    decided = decided_pairs(decisions, prints["file"].unique())
    pairs = candidates(prints) | {(first, second) for first, second in decided if first < second}
    if not pairs:
        return Copies(left_out, unanswered, [])
    versions = versions_of(prints, {file for pair in pairs for file in pair})
    rows = np.flatnonzero(points["file"].isin(versions))
    involved = take(points[["file", "fingerprint"]], rows)
    keys: list[Point] = list(zip(involved["file"].tolist(), involved["fingerprint"].tolist(), strict=True))

    choice = _Choice(versions, decided, set(keys))
    choice.settle(sorted(pairs))
    left_out[rows] = [key in choice.losses for key in keys]
    unanswered[rows] = [key in choice.unanswered for key in keys]
    return Copies(left_out, unanswered & ~left_out, choice.problems)


class _Choice:
    """The fate of the points of files that resemble one another."""

    def __init__(
        self, versions: dict[str, Version], decided: dict[tuple[str, str], WhichCounts], usable: set[Point]
    ) -> None:
        self.versions, self.decided, self.usable = versions, decided, usable
        self.losses: dict[Point, _Loss] = {}
        self.unanswered: set[Point] = set()
        self.problems: list[Problem] = []
        self._alike: set[tuple[str, str]] = set()
        self._asked: set[frozenset[str]] = set()
        self._beaten_by: dict[str, set[str]] = defaultdict(set)
        for (file, other), use in decided.items():
            if use is WhichCounts.THIS and not versions[file].is_excluded:
                self._beaten_by[file].add(other)

    def settle(self, pairs: Sequence[tuple[str, str]]) -> None:
        linked: list[Twins] = []
        questions: list[tuple[Problem, list[Twins]]] = []
        for first, second in pairs:
            kept, other = sorted((self.versions[first], self.versions[second]), key=lambda version: version.precedence)
            use = self.decided.get((other.file, kept.file))
            if kept.is_excluded or use is WhichCounts.BOTH:
                continue
            match = compare(kept, other)
            if use:
                match = CopyMatch(match.twins if match else side_by_side(kept, other), Certainty.PROVEN)
            if not match:
                continue
            self._alike.add((first, second))
            if match.certainty is not Certainty.POSSIBLE:
                linked += match.twins
            if other.is_excluded:
                questions += self._beside_excluded(kept, other, match)
            elif match.certainty is Certainty.POSSIBLE:
                twins = match.seen_from(other)
                questions.append((messages.possible_copy(other.file, kept.file, twins), twins))

        families = list(_families(linked))
        for family in families:
            self._choose_among(family)
        for question, twins in questions:
            if self._still_matters(twins):
                self._ask(question, twins)
        for file in sorted({file for file, _ in self.losses}):
            self._report_losses(self.versions[file])
        for family in families:
            if family & self.unanswered:
                self.unanswered |= family

    def _beside_excluded(
        self, version: Version, excluded: Version, match: CopyMatch
    ) -> list[tuple[Problem, list[Twins]]]:
        """Hold back the points that repeat an excluded file, if the exclusion is taken to be meant for the run.

        That is so if the lab has said so, or if this file is named as a copy and is at least probably one. Return the
        question whether the file or the run was excluded, unless the lab's answer or its reason settles it.
        """
        use, twins = self.decided.get((version.file, excluded.file)), match.seen_from(version)
        if use is WhichCounts.THIS or (not use and _SURPLUS.fullmatch(excluded.reason)):
            return []
        named_as_its_copy = version.name.is_a_copy and not excluded.name.is_a_copy
        held_back = use is WhichCounts.THAT or (named_as_its_copy and match.certainty is not Certainty.POSSIBLE)
        if held_back:
            for point in self.usable.intersection(pair.here.point for pair in twins):
                self.losses[point] = _Loss(excluded.file, counts_there=False, decided=bool(use))
        if use:
            return []
        return [(messages.twin_of_excluded(version.file, excluded, twins, is_published=not held_back), twins)]

    def _still_matters(self, twins: Sequence[Twins]) -> bool:
        """Return whether it is still worth asking which of two files counts.

        It is not if either has no result, or gives way to a third file that is asked about instead.
        """
        files = {row.file for row in twins[0]}
        for rows in zip(*twins, strict=True):
            if not (rows[0].whole or self.usable.intersection(row.point for row in rows)):
                return False
            losses = [self.losses.get(row.point) for row in rows]
            if all(loss and loss.to not in files and loss.counts_there for loss in losses):
                third, other = self.losses[rows[0].point].to, (files - {rows[0].file}).pop()
                if (third, other) in self._alike or (other, third) in self._alike:
                    return False
        return True

    def _ask(self, question: Problem, twins: Sequence[Twins]) -> None:
        self.problems.append(question)
        self._asked.add(frozenset(row.file for row in twins[0]))
        self.unanswered.update(row.point for pair in twins for row in pair)

    def _choose_among(self, family: set[Point]) -> None:
        """Let one version of a point count, and record a loss for the others.

        Files that the lab has declared separate runs ("use both") get a choice among themselves.
        """
        while standing := {point for point in family & self.usable if point not in self.losses}:
            files = {file for file, _ in family}
            wins = [(file, other) for file in files for other in self._beaten_by[file] & files]
            winners, rejected = {winner for winner, _ in wins}, {loser for _, loser in wins}
            if winners <= rejected:  # the decisions go round in a circle
                winners, rejected = set(), set()
            order = sorted(files, key=lambda f: (f in rejected, f not in winners, self.versions[f].precedence))
            separate = {file for file in order if self.decided.get((file, order[0])) is WhichCounts.BOTH}
            parts = [self.versions[file].part(family) for file in order if file not in separate]
            used, binding = _choose(parts, {file for file, _ in standing}, rejected)
            for point in standing:
                file = point[0]
                if file != used and file not in separate:
                    to = used or next((other for other in binding if other != file), file)
                    self.losses[point] = _Loss(to, counts_there=bool(used), decided=file in rejected)
            family = {point for point in family if point[0] in separate}

    def _report_losses(self, version: Version) -> None:
        lost: dict[_Loss, list[Row]] = defaultdict(list)
        for row in version.rows:
            # A point that its own file's exclusions hold back is told of in the version that it stands against.
            if (loss := self.losses.get(row.point)) and loss.to != version.file:
                lost[loss].append(row)
        counted = [row for row in version.rows if row.point in self.usable and row.point not in self.losses]
        for loss, rows in lost.items():
            other = self.versions[loss.to]
            was_asked = frozenset((version.file, other.file)) in self._asked
            if was_asked and other.is_excluded and not any(row.has_exclusions for row in other.rows):
                continue
            match, points = compare(version, other), {row.point for row in rows}
            common = match.seen_from(version) if match else side_by_side(version, other)
            twins = [pair for pair in common if pair.here.point in points] or [Twins(row, row) for row in rows]
            warning = messages.gives_way(version, other.file, twins, loss.counts_there, lines(counted))
            is_plain_copy = match and match.certainty is Certainty.PROVEN and not change_a_result(common)
            if loss.decided:
                self.problems.append(replace(warning, harmless=True))
            elif was_asked or other.is_excluded or (version.file, other.file) in self.decided:
                self.problems.append(warning)
            elif is_plain_copy:
                self.problems.append(messages.with_advice(warning, other.file))
            else:
                self._ask(messages.which_counts(warning, other.file, common or twins), common or twins)


def _families(linked: Sequence[Twins]) -> Iterator[set[Point]]:
    """Yield the sets of points that are versions of one another."""
    neighbours: dict[Point, set[Point]] = defaultdict(set)
    for here, there in linked:
        neighbours[here.point].add(there.point)
        neighbours[there.point].add(here.point)
    while neighbours:
        point, nearest = neighbours.popitem()
        family, waiting = {point}, list(nearest)
        while waiting:
            family.add(point := waiting.pop())
            waiting += neighbours.pop(point, ())
        yield family


def _choose(parts: Sequence[Version], usable: set[str], rejected: set[str]) -> tuple[str, list[str]]:
    """Return the file whose version of a point counts, or else "" and the files that prevent it.

    `parts` are the versions, the preferred one first. None counts that brings back a reading excluded in another.
    """
    counts = {part.file: Counter(value for row in part.rows for value in row.signed) for part in parts}
    excluding = [part for part in parts if min(counts[part.file]) < 0]
    allowed: dict[float, int] = {}  # how often an excluded value may occur: a file may hold it twice and exclude one
    for part in excluding:
        count = counts[part.file]
        if max(count) <= 0 and part.file not in rejected and not part.is_excluded:
            return "", [part.file]
        allowed |= {-value: min(count[-value], allowed.get(-value, count[-value])) for value in count if value < 0}
    preferred = parts[0]
    for part in parts:
        if part.file in usable and all(counts[part.file][value] <= most for value, most in allowed.items()):
            superseded = part.file in rejected or (preferred.name.is_a_revision and preferred.file in usable)
            if not (superseded and change_a_result(side_by_side(part, preferred))):
                return part.file, []
    return "", [part.file for part in excluding or parts]
