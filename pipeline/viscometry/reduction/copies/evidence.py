"""Telling a copy from a true repeat, by the chance that measuring again would give so many of the same digits."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from math import floor, gcd, isclose, lgamma, log, log10, pi, sqrt

from viscometry.reduction.copies.file_names import NameMark
from viscometry.reduction.copies.versions import BY_VALUES, Row, Twins, Version, side_by_side

# The relative scatter between two runs: no bath allows less than the first, and more than the second is a slip.
_LEAST_SCATTER, _MOST_SCATTER = 1e-4, 3e-3
_TYPED_SCATTER = 1e-3  # of a viscosity that was worked out elsewhere
_MOST_LIKELY = 0.9  # of one value recurring, however coarse the timer
_REMOTE, _UNLIKELY, _SUSPECT = log(1e-4), log(1e-3), log(0.02)
_TELLING = 3  # fewer equal values prove nothing, unless they are all that two files hold
_MANY, _NEARLY_ALL = 6, 0.8  # equal values, and their share


class Certainty(Enum):
    """How sure it is that two files hold one run."""

    PROVEN = auto()  # by the readings alone
    PROBABLE = auto()  # with the help of the names: the run counts once, until a person says otherwise
    POSSIBLE = auto()  # both count, until a person says otherwise


@dataclass(frozen=True)
class CopyMatch:
    twins: list[Twins]
    certainty: Certainty

    def seen_from(self, version: Version) -> list[Twins]:
        """Return the twins with the row of that version first."""
        return [pair if pair.here.file == version.file else Twins(pair.there, pair.here) for pair in self.twins]


@dataclass(frozen=True)
class _Agreement:
    equal: int  # values
    ln_chance: float  # that one more run would agree so well


def compare(a: Version, b: Version) -> CopyMatch | None:
    """Return the rows that two files may have from one run, or None if they are different runs."""
    smaller, larger = sorted((a, b), key=lambda version: (len(version.rows), version.size, version.file))
    if not (twins := side_by_side(smaller, larger)):
        return None
    related = a.name.is_version_of(b.name)
    at_one_state = [pair for pair in twins if pair.here.state == pair.there.state]
    same = [pair for pair in at_one_state if pair.are_the_same]
    if twins[0].here.published and not related:
        # Papers may share their pure liquids' values, but not most of their points.
        republished = len(same) == len(smaller.rows) or (len(same) >= _TELLING and 2 * len(same) > len(smaller.rows))
        return CopyMatch(same, Certainty.PROVEN) if republished else None

    mostly_alike = 2 * len(at_one_state) >= len(smaller.rows)
    if not (related or mostly_alike):
        twins = at_one_state
    if len(same) == len(a.rows) == len(b.rows):
        certainty = _of_identical_files(a, b, twins)
    else:
        certainty = _by_readings(a, b, twins)
    if related and certainty is not Certainty.PROVEN:
        certainty = _by_names(a, b, twins, mostly_alike) or certainty
    if certainty:
        return CopyMatch(twins, certainty)
    return _pasted_rows(same, at_one_state) or _relabelled(smaller, larger)


def _are_redated(twins: Sequence[Twins]) -> bool:
    return any(here.date and there.date and here.date != there.date for here, there in twins)


def _ln_pairs(runs: int) -> float:
    """Return ln of the number of pairs among so many runs.

    It allows for chance agreement: among the many runs of a daily check, some two will agree.
    """
    return log(max(runs * (runs - 1) / 2, 1))


def _rivals(twins: Sequence[Twins]) -> int:
    return min((max(here.rivals, there.rivals) for here, there in twins), default=1)


def _of_identical_files(a: Version, b: Version, twins: Sequence[Twins]) -> Certainty | None:
    """Judge two files that agree in every state, date and value. With a coarse timer, true repeats can do so."""
    is_a_typed_table = len(twins) >= _TELLING and not any(row.timed for row in a.rows)
    rivals = _rivals(twins)
    if is_a_typed_table or _agreement(twins).ln_chance + _ln_pairs(rivals) < _SUSPECT:
        return Certainty.PROVEN
    is_excluded = any(v.is_excluded or all(max(row.signed) <= 0 for row in v.rows) for v in (a, b))
    if is_excluded or (a.name.stem == b.name.stem and (a.rows[0].date or rivals == 1)):
        return Certainty.PROBABLE
    return Certainty.POSSIBLE if rivals == 1 or a.name.is_version_of(b.name) else None


def _by_readings(a: Version, b: Version, twins: Sequence[Twins]) -> Certainty | None:
    agreement = _agreement(twins)
    share, ln_chance = agreement.equal / min(a.size, b.size), agreement.ln_chance + _ln_pairs(_rivals(twins))
    if share < 0.5:
        return None
    if _are_redated(twins):
        return Certainty.POSSIBLE if ln_chance < _REMOTE else None
    if agreement.equal >= _TELLING and ln_chance < _REMOTE:
        return Certainty.PROVEN
    limit = _SUSPECT if share >= _NEARLY_ALL and agreement.equal >= _TELLING else _UNLIKELY
    return Certainty.POSSIBLE if ln_chance < limit else None


def _by_names(a: Version, b: Version, twins: Sequence[Twins], mostly_alike: bool) -> Certainty | None:
    """Return how sure it is that two files hold one run, when one is named as a version of the other.

    Such a name lowers the agreement that is needed. None means that they are different runs.
    """
    agreement, marks = _agreement(twins), a.name.marks ^ b.name.marks
    share = agreement.equal / min(a.size, b.size)
    # Nobody calls a repeat "corrected", and a sync conflict is never one.
    is_revision = bool(marks & {NameMark.CORRECTED, NameMark.CONFLICT})
    if share >= 0.5 and agreement.equal >= _TELLING and agreement.ln_chance < _UNLIKELY:
        return Certainty.PROBABLE
    if _are_redated(twins):
        if share >= 0.5 and agreement.ln_chance < _SUSPECT:
            return Certainty.PROBABLE if is_revision else Certainty.POSSIBLE
        return Certainty.POSSIBLE if share == 1 and (is_revision or NameMark.COPY in marks) else None
    if share < 0.5:
        return Certainty.POSSIBLE if is_revision and mostly_alike else None
    nearly_all = agreement.equal >= _MANY and share >= _NEARLY_ALL and agreement.ln_chance < _SUSPECT
    if is_revision or nearly_all or (NameMark.COPY in marks and all(pair.are_the_same for pair in twins)):
        return Certainty.PROBABLE
    return Certainty.POSSIBLE if NameMark.COPY in marks else None


def _pasted_rows(same: Sequence[Twins], at_one_state: Sequence[Twins]) -> CopyMatch | None:
    """Return the rows that were pasted from one file into another, or None.

    If other rows at common states differ, the sample was measured again, and stronger evidence is needed.
    """
    if not (pasted := [pair for pair in same if len(pair.here.signed) >= _TELLING]):
        return None
    measured_again = len(same) < len(at_one_state)
    ln_chance = _agreement(pasted, _step_of(at_one_state)).ln_chance + _ln_choices(len(at_one_state), len(pasted))
    ln_chance += _ln_pairs(_rivals(at_one_state))
    if ln_chance < (2 * _REMOTE if measured_again else _UNLIKELY):
        return CopyMatch(pasted, Certainty.PROVEN)
    return CopyMatch(pasted, Certainty.POSSIBLE) if ln_chance < _SUSPECT and not measured_again else None


def _relabelled(smaller: Version, larger: Version) -> CopyMatch | None:
    """Find a run whose readings stand in both files, under another sample, state or instrument."""
    twins = side_by_side(smaller, larger, BY_VALUES)
    agreement = _agreement(twins)
    if all(here.state == there.state for here, there in twins) or 2 * agreement.equal <= max(larger.size, 2):
        return None
    lookalikes = min(max(here.lookalikes, there.lookalikes) for here, there in twins)
    limit = 2 * _REMOTE if _are_redated(twins) else _SUSPECT
    return CopyMatch(twins, Certainty.POSSIBLE) if agreement.ln_chance + _ln_pairs(lookalikes) < limit else None


def _step_of(twins: Sequence[Twins]) -> float:
    return _step([value for pair in twins for row in pair for value in row.values])


def _step(values: Sequence[float]) -> float:
    """The timer's step, as far as its readings show it.

    >>> round(_step([900.2, 900.4, 461.0]), 9), round(_step([200.0]), 9)
    (0.2, 1.0)
    """
    unit = 10.0 ** (floor(log10(min((value for value in values if value), default=1.0))) - 8)
    return gcd(10**6, *(round(value / unit) for value in values)) * unit


def _chance_of_one(row: Row, step: float) -> float:
    """Return the chance that two normally distributed readings fall within one timer step: step / (2 √π σ)."""
    values = row.values
    mean = sum(values) / len(values)
    seen = sqrt(sum((value - mean) ** 2 for value in values) / max(len(values) - 1, 1))
    scatter = min(max(seen, (_LEAST_SCATTER if row.timed else _TYPED_SCATTER) * mean), _MOST_SCATTER * mean)
    return min(step / (2 * sqrt(pi) * scatter), _MOST_LIKELY) if scatter else _MOST_LIKELY


def _ln_choices(n: int, k: int) -> float:
    return lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1)


def equal(a: float, b: float) -> bool:
    return isclose(a, b, rel_tol=1e-9)


def _agreement(twins: Sequence[Twins], step: float | None = None) -> _Agreement:
    step = step or _step_of(twins)
    compared, agreeing, ln_chance = 0, 0, 0.0
    for pair in twins:
        fewer, more = sorted((row.values for row in pair), key=len)
        count = sum(map(equal, fewer, more))
        rest = iter(more)
        if count < len(fewer) < len(more) and all(any(equal(value, other) for other in rest) for value in fewer):
            count = len(fewer)  # a value was deleted or inserted
            ln_chance += _ln_choices(len(more), count)
        compared, agreeing = compared + len(fewer), agreeing + count
        if count:
            ln_chance += count * log(max(_chance_of_one(row, step) for row in pair))
    return _Agreement(agreeing, ln_chance + _ln_choices(compared, agreeing))
