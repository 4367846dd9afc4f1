"""An oil's results against the lab's own limits."""

from collections.abc import Iterator
from math import inf, isnan
from typing import NamedTuple

import numpy as np

from viscometry.analysis.derived.oils.results import VISCOSITIES, Oil, celsius, four_figures, timing_fault
from viscometry.analysis.derived.oils.viscosity_index import MEASURED, NoIndex
from viscometry.analysis.derived.values import DerivedValue, Outcome
from viscometry.lab.oils import GUARDED, INDEX, SIMPLE, Specification, matches
from viscometry.lab.settings import Settings
from viscometry.models.viscosity_index import whole
from viscometry.numerics.propagation import coverage_factor

WITHIN, OUTSIDE, UNDECIDED, NOT_MEASURED = "within", "outside", "undecided", "not measured"
RULES = {
    SIMPLE: "simple acceptance. The result, rounded as it is reported, is within if it is on or between the limits. "
    "Its uncertainty is not taken into account.",
    GUARDED: "guarded acceptance. The result, rounded as it is reported, is within if it is inside the limits by at "
    "least its expanded uncertainty U, and outside if it is beyond a limit. Otherwise it is undecided.",
}


class Verdict(NamedTuple):
    what: str
    limits: str
    result: str  # empty if there is none
    verdict: str
    remark: str
    row: int  # of the series


def expanded(value: DerivedValue) -> float:
    """For 95 %, in its printed unit."""
    return value.u * value.quantity.scale * float(coverage_factor(np.array([value.dof]))[0])


def verdicts(oil: Oil, index: Outcome | NoIndex, settings: Settings) -> Iterator[Verdict]:
    """Of every specification that fits the oil. The lab's limits do not hold for published data."""
    for limit in settings.specifications if not oil.series["source"][oil.rows[0]] else ():
        if any(matches(limit.sample, name) for name in oil.names):
            yield _verdict(oil, index, limit, settings.decision_rule)


def _verdict(oil: Oil, index: Outcome | NoIndex, limit: Specification, rule: str) -> Verdict:
    value, rows, remark, doubt = None, oil.rows, "", ""
    if limit.of == INDEX:
        what, unit, scale = "viscosity index", "", 1.0
        if isinstance(index, Outcome) and index.values[0].method == MEASURED:
            value, rows = index.values[0], index.rows
        elif isinstance(index, Outcome):
            remark = "an estimate is not judged"
    else:
        quantity = VISCOSITIES[limit.of]
        what, unit, scale = f"{quantity.label} at {celsius(limit.T)}", f" {quantity.unit}", quantity.scale
        if result := oil.at(limit.T, limit.of):
            value, rows = result.value(limit.of), result.rows
            doubt = "it is a mean of values that disagree" * result.disagrees
    low, high = (float(f"{each * scale:.12g}") for each in (limit.low, limit.high))
    span = f"at most {high:g}" if low == -inf else f"at least {low:g}" if high == inf else f"{low:g} to {high:g}"
    if not value:
        return Verdict(what, span + unit, "", NOT_MEASURED, remark, int(rows[0]))
    doubt = timing_fault(oil.series, rows) or doubt
    shown = str(whole(value.value)) if limit.of == INDEX else four_figures(value.value * scale)
    verdict, remark = _decided(min(float(shown) - low, high - float(shown)), expanded(value), rule, doubt)
    return Verdict(what, span + unit, shown + unit, verdict, remark, int(rows[0]))


def _decided(margin: float, U: float, rule: str, doubt: str) -> tuple[str, str]:
    """`margin` is how far the result is inside the nearer limit. A doubtful result is never passed."""
    close = "it is nearer to a limit than U" * (abs(margin) < U)
    if margin < 0:
        return OUTSIDE, doubt or close
    if doubt:
        return UNDECIDED, doubt
    if rule == GUARDED and (close or isnan(U)):
        return UNDECIDED, close or "its uncertainty is not known"
    return WITHIN, close
