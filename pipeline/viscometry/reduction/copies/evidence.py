"""Telling a copy from a true repeat, by the chance that measuring again would give so many of the same digits."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import floor, gcd, isclose, lgamma, log, log10, pi, sqrt

from viscometry.reduction.copies.names import Mark
from viscometry.reduction.copies.versions import Row, Twins, Version, side_by_side

# The relative scatter between two runs: no bath allows less than the first, and more than the second is a slip.
_LEAST_SCATTER, _MOST_SCATTER = 1e-4, 3e-3
_TYPED_SCATTER = 1e-3  # of a viscosity that was worked out elsewhere
_MOST_LIKELY = 0.9  # of one value recurring, however coarse the timer
_REMOTE, _UNLIKELY, _SUSPECT = log(1e-4), log(1e-3), log(0.02)
_TELLING = 3  # fewer equal values prove nothing
_MANY, _NEARLY_ALL = 6, 0.8  # equal values, and their share


@dataclass(frozen=True)
class Likeness:
    smaller: Version
    larger: Version
    twins: list[Twins]
    certain: bool  # otherwise both files count, and get a warning


@dataclass(frozen=True)
class _Agreement:
    equal: int  # values
    ln_chance: float


@dataclass(frozen=True)
class _Evidence:
    marks: frozenset[Mark]  # that one name has and the other lacks; empty if the names are unrelated
    related: bool
    identical: bool  # in every state, date and value
    redated: bool
    equal: int
    share: float  # of the values of the smaller file
    ln_chance: float
    alone: bool  # the lab has no other values at that state and date

    @property
    def is_revision(self) -> bool:
        """Nobody calls a repeat "corrected", and a sync conflict is never one."""
        return bool(self.marks & {Mark.CORRECTED, Mark.CONFLICT})

    @property
    def shows_a_copy(self) -> bool:
        if self.share < 0.5:
            return False
        if self.is_revision or (self.identical and Mark.COPY in self.marks):
            return True
        if self.equal < _TELLING or (self.redated and not self.related):
            return False
        if self.related and not self.redated and self.equal >= _MANY and self.share >= _NEARLY_ALL:
            return self.ln_chance < _SUSPECT
        return self.ln_chance < (_UNLIKELY if self.related or self.identical else _REMOTE)

    @property
    def suggests_a_copy(self) -> bool:
        if self.share < 0.5:
            return False
        if Mark.COPY in self.marks or (self.identical and (self.alone or self.related)):
            return True
        if self.redated and not self.related:
            return self.ln_chance < _REMOTE
        return self.ln_chance < (_SUSPECT if self.share >= _NEARLY_ALL and self.equal >= _TELLING else _UNLIKELY)


def compare(a: Version, b: Version) -> Likeness | None:
    smaller, larger = sorted((a, b), key=lambda version: (len(version.rows), version.size, version.file))
    if not (twins := side_by_side(smaller, larger)):
        return None
    related = a.name.is_version_of(b.name)
    at_one_state = [each for each in twins if each.own.state == each.other.state]
    same = [each for each in at_one_state if each.are_the_same]
    identical, mostly_alike = len(same) == len(a.rows) == len(b.rows), 2 * len(at_one_state) >= len(smaller.rows)

    def found(twins: list[Twins], certain: bool = True) -> Likeness:
        return Likeness(smaller, larger, twins, certain)

    if twins[0].own.published and not related:
        # Papers may share their pure liquids' values, but not most of their points.
        republished = len(same) == len(smaller.rows) or (len(same) >= _TELLING and 2 * len(same) > len(smaller.rows))
        return found(same) if republished else None
    a_typed_table = len(same) >= _TELLING and not any(row.timed for row in smaller.rows)
    if identical and (a_typed_table or a.is_withdrawn or b.is_withdrawn):
        return found(twins)

    twins = twins if related or mostly_alike else at_one_state
    step = _step([value for each in twins for row in each for value in row.values])
    agreement = _agreement(twins, step)
    # Among the many runs of a daily check, some two will agree.
    rivals = min((max(row.rivals for row in each) for each in twins), default=1)
    ln_pairs = 0.0 if related else log(max(rivals * (rivals - 1) / 2, 1))
    evidence = _Evidence(
        marks=a.name.marks ^ b.name.marks if related else frozenset(),
        related=related,
        identical=identical,
        redated=any(each.own.date and each.other.date and each.own.date != each.other.date for each in twins),
        equal=agreement.equal,
        share=agreement.equal / min(a.size, b.size),
        ln_chance=agreement.ln_chance + ln_pairs,
        alone=rivals == 1,
    )
    if evidence.shows_a_copy:
        return found(twins)
    if evidence.suggests_a_copy or (evidence.is_revision and mostly_alike and not evidence.redated):
        return found(twins, certain=False)

    # Rows that were pasted from one file into another. If other rows at common states differ, it was measured again.
    if pasted := [each for each in same if len(each.own.signed) >= _TELLING]:
        measured_again = len(same) < len(at_one_state)
        ln_chance = _agreement(pasted, step).ln_chance + ln_pairs + _ln_choices(len(at_one_state), len(pasted))
        if ln_chance < (2 * _REMOTE if measured_again else _UNLIKELY):
            return found(pasted)
        if ln_chance < _SUSPECT and not measured_again:
            return found(pasted, certain=False)
    return None


def _step(values: Sequence[float]) -> float:
    """The timer's step, as far as its readings show it.

    >>> round(_step([900.2, 900.4, 461.0]), 9), round(_step([200.0]), 9)
    (0.2, 1.0)
    """
    unit = 10.0 ** (floor(log10(min((value for value in values if value), default=1.0))) - 8)
    return gcd(10**6, *(round(value / unit) for value in values)) * unit


def _chance_of_one(row: Row, step: float) -> float:
    """That two normal readings fall within one step: step / (2 √π σ)."""
    values = row.values
    mean = sum(values) / len(values)
    seen = sqrt(sum((value - mean) ** 2 for value in values) / max(len(values) - 1, 1))
    scatter = min(max(seen, (_LEAST_SCATTER if row.timed else _TYPED_SCATTER) * mean), _MOST_SCATTER * mean)
    return min(step / (2 * sqrt(pi) * scatter), _MOST_LIKELY) if scatter else _MOST_LIKELY


def _ln_choices(n: int, k: int) -> float:
    return lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1)


def equal(a: float, b: float) -> bool:
    return isclose(a, b, rel_tol=1e-9)


def _agreement(twins: Sequence[Twins], step: float) -> _Agreement:
    compared, agreeing, ln_chance = 0, 0, 0.0
    for each in twins:
        fewer, more = sorted((row.values for row in each), key=len)
        count = sum(map(equal, fewer, more))
        rest = iter(more)
        if count < len(fewer) < len(more) and all(any(equal(value, other) for other in rest) for value in fewer):
            count = len(fewer)  # a value was deleted or inserted
            ln_chance += _ln_choices(len(more), count)
        compared, agreeing = compared + len(fewer), agreeing + count
        if count:
            ln_chance += count * log(max(_chance_of_one(row, step) for row in each))
    return _Agreement(agreeing, ln_chance + _ln_choices(compared, agreeing))
