"""An oil's results against the lab's own limits."""

from collections.abc import Iterator
from math import inf, isnan
from typing import NamedTuple

import numpy as np

from viscometry.analysis.derived.oils.results import OIL_VISCOSITIES, Oil, celsius, four_figures, timing_fault
from viscometry.analysis.derived.oils.viscosity_index import MEASURED, NoIndex
from viscometry.analysis.derived.values import DerivedValue, Outcome
from viscometry.lab.oils import GUARDED, INDEX, SIMPLE, Specification, matches
from viscometry.lab.settings import Settings
from viscometry.models.viscosity_index import whole
from viscometry.numerics.uncertainty import coverage_factor

WITHIN = "within"
OUTSIDE = "outside"
UNDECIDED = "undecided"
NOT_MEASURED = "not measured"
RULES = {
    SIMPLE: "simple acceptance. The result, rounded as it is reported, is within if it is on or between the limits. "
    "Its uncertainty is not taken into account.",
    GUARDED: "guarded acceptance. The result, rounded as it is reported, is within if it is inside the limits by at "
    "least its expanded uncertainty U, and outside if it is beyond a limit. Otherwise it is undecided.",
}


class Verdict(NamedTuple):
    """How one oil stands against one specification, as it is printed."""

    what: str
    limits: str
    result: str  # empty if there is none
    verdict: str
    remark: str
    row: int  # of the system's points


class _Limits(NamedTuple):
    """The limits of a specification in their printed unit. One that is not given is infinite."""

    low: float
    high: float

    @classmethod
    def of(cls, specification: Specification, scale: float) -> "_Limits":
        """Return the limits as they were typed, without the rounding error of their conversion to SI and back."""
        return cls(float(f"{specification.low * scale:.12g}"), float(f"{specification.high * scale:.12g}"))

    def __str__(self) -> str:
        if self.low == -inf:
            return f"at most {self.high:g}"
        if self.high == inf:
            return f"at least {self.low:g}"
        return f"{self.low:g} to {self.high:g}"

    def margin(self, value: float) -> float:
        """Return how far a value is inside the nearer limit. It is negative outside."""
        return min(value - self.low, self.high - value)


def expanded(value: DerivedValue) -> float:
    """Return a value's expanded uncertainty for 95 %, in its printed unit."""
    [k] = coverage_factor(np.array([value.dof]))
    return value.u * value.quantity.scale * float(k)


def verdicts(oil: Oil, index: Outcome | NoIndex, settings: Settings) -> Iterator[Verdict]:
    """Yield the verdict of every specification that fits the oil. The lab's limits do not hold for published data."""
    if oil.points["source"][oil.rows[0]]:
        return
    for specification in settings.specifications:
        if not any(matches(specification.sample, name) for name in oil.names):
            continue
        if specification.of == INDEX:
            yield _judge_index(oil, index, specification, settings.decision_rule)
        else:
            yield _judge_viscosity(oil, specification, settings.decision_rule)


def _judge_index(oil: Oil, index: Outcome | NoIndex, specification: Specification, rule: str) -> Verdict:
    what = "viscosity index"
    limits = _Limits.of(specification, 1.0)
    if isinstance(index, NoIndex):
        return Verdict(what, str(limits), "", NOT_MEASURED, "", int(oil.rows[0]))
    [value] = index.values
    if value.method != MEASURED:
        return Verdict(what, str(limits), "", NOT_MEASURED, "an estimate is not judged", int(oil.rows[0]))
    reported = whole(value.value)
    verdict, remark = _decide(limits.margin(reported), expanded(value), rule, timing_fault(oil.points, index.rows))
    return Verdict(what, str(limits), str(reported), verdict, remark, int(index.rows[0]))


def _judge_viscosity(oil: Oil, specification: Specification, rule: str) -> Verdict:
    quantity = OIL_VISCOSITIES[specification.of]
    what = f"{quantity.label} at {celsius(specification.T)}"
    limits = _Limits.of(specification, quantity.scale)
    limits_text = f"{limits} {quantity.unit}"
    result = oil.at(specification.T, specification.of)
    value = result.value(specification.of) if result else None
    if result is None or value is None:
        return Verdict(what, limits_text, "", NOT_MEASURED, "", int(oil.rows[0]))
    fault = timing_fault(oil.points, result.rows)
    if not fault and result.disagrees:
        fault = "it is a mean of values that disagree"
    reported = four_figures(value.value * quantity.scale)
    verdict, remark = _decide(limits.margin(float(reported)), expanded(value), rule, fault)
    return Verdict(what, limits_text, f"{reported} {quantity.unit}", verdict, remark, int(result.rows[0]))


def _decide(margin: float, U: float, rule: str, fault: str) -> tuple[str, str]:
    """Return the verdict and a remark, for a result that is inside the nearer limit by `margin`.

    A result with a fault is never passed.
    """
    is_close = abs(margin) < U
    remark = "it is nearer to a limit than U" if is_close else ""
    if margin < 0:
        return OUTSIDE, fault or remark
    if fault:
        return UNDECIDED, fault
    if rule == GUARDED and is_close:
        return UNDECIDED, remark
    if rule == GUARDED and isnan(U):
        return UNDECIDED, "its uncertainty is not known"
    return WITHIN, remark
