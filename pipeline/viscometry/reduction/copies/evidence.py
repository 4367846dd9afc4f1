"""Telling a copy from a true repeat, by the chance that measuring again would give so many of the same digits."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import floor, gcd, isclose, lgamma, log, log10, pi, sqrt

from viscometry.reduction.copies.names import Mark
from viscometry.reduction.copies.versions import Row, Twins, Version, side_by_side

# The relative scatter between two runs: no bath allows less than the first; a single value is given the second.
_LEAST_SCATTER, _USUAL_SCATTER = 1e-4, 3e-4
_MOST_LIKELY = 0.9  # of one value recurring, however coarse the timer
# Files are copies if the chance is below these: with nothing else to go by; with a copy's name but another date; with
# a copy's name or all the same values. The last is also where a warning begins.
_BY_VALUES, _REDATED, _SUSPECT = log(1e-4), log(1e-3), log(0.02)
_TELLING = 3  # fewer equal values say nothing about a row that two different files share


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


def compare(a: Version, b: Version) -> Likeness | None:
    smaller, larger = sorted((a, b), key=lambda version: (len(version.rows), version.size, version.file))
    if not (twins := side_by_side(smaller, larger)):
        return None
    related = a.name.is_version_of(b.name)
    at_one_state = [each for each in twins if each.own.state == each.other.state]
    same = [
        each
        for each in at_one_state
        if (each.own.date, each.own.all_values) == (each.other.date, each.other.all_values)
    ]
    identical = len(same) == len(a.rows) == len(b.rows)

    def found(twins: list[Twins], certain: bool = True) -> Likeness:
        return Likeness(smaller, larger, twins, certain)

    if twins[0].own.published and not related:
        # Papers may share their pure liquids' values, but not most of their points.
        republished = len(same) == len(smaller.rows) or (len(same) >= _TELLING and 2 * len(same) > len(smaller.rows))
        return found(same) if republished else None
    marks = a.name.marks ^ b.name.marks if related else frozenset()
    if identical and (marks - {Mark.LATER, Mark.NUMBERED} or a.is_withdrawn or b.is_withdrawn):
        return found(twins)

    if not related and 2 * len(at_one_state) < len(smaller.rows):
        twins = at_one_state
    step = _step([value for each in twins for row in each for value in row.values])
    agreement = _agreement(twins, step)
    # Among the many runs of a daily check, some two will agree.
    rivals = 1 if related else min((max(row.rivals for row in each) for each in twins), default=1)
    ln_pairs = log(max(rivals * (rivals - 1) / 2, 1))
    ln_chance = agreement.ln_chance + ln_pairs
    redated = any(each.own.date and each.other.date and each.own.date != each.other.date for each in twins)
    # Nobody calls a repeat "corrected", and a sync conflict is never one.
    revision = bool(marks & {Mark.CORRECTED, Mark.CONFLICT})

    if 2 * agreement.equal >= min(a.size, b.size):
        if related:
            return found(twins, revision or ln_chance < (_REDATED if redated else _SUSPECT))
        if not redated and ln_chance < (_SUSPECT if identical else _BY_VALUES):
            return found(twins)
        if ln_chance < (_BY_VALUES if redated else _REDATED) or (identical and rivals == 1):
            return found(twins, certain=False)
        if not redated and ln_chance < _SUSPECT and 4 * agreement.equal > 3 * max(a.size, b.size):
            return found(twins, certain=False)
    if revision and not redated and 2 * len(at_one_state) >= len(smaller.rows):
        return found(twins, certain=False)

    # Rows that were pasted from one file into another. If other rows at common states differ, it was measured again.
    if pasted := [each for each in same if len(each.own.signed) >= _TELLING]:
        measured_again = len(same) < len(at_one_state)
        ln_chance = _agreement(pasted, step).ln_chance + ln_pairs + _ln_choices(len(at_one_state), len(pasted))
        if ln_chance < (2 * _BY_VALUES if measured_again else _REDATED):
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
    if len(values) > 1:
        scatter = max(sqrt(sum((value - mean) ** 2 for value in values) / (len(values) - 1)), _LEAST_SCATTER * mean)
        # One mistyped value must not pass for scatter.
        scatter = min(scatter, 10 * _USUAL_SCATTER * mean)
    else:
        scatter = _USUAL_SCATTER * mean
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
