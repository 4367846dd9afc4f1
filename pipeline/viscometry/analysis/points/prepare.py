"""Making a system's points ready for analysis: in report order, at their nominal states, with budgets and flags."""

import numpy as np
import pandas as pd

from viscometry.analysis.points.blank_problems import check_blanks
from viscometry.analysis.points.budget import combined, contributions
from viscometry.analysis.points.disagreement import disagreements
from viscometry.analysis.points.nominal_values import moved_values
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.analysis.points.trend import off_trend
from viscometry.collation.systems import System, fractions_of
from viscometry.lab.layout import EXCLUSIONS, SETTINGS
from viscometry.lab.problems import Problem
from viscometry.lab.schema import (
    Columns,
    array,
    arrays,
    groups,
    joined_columns,
    row_count,
    take_rows,
)
from viscometry.lab.settings import Tolerance
from viscometry.numerics.arrays import Array, group_index
from viscometry.reduction.findings import Findings
from viscometry.reduction.liquids.same_liquid import composition_index, liquids_of
from viscometry.reduction.same_state import drawn_to, nominal_states, reach_of
from viscometry.reduction.slopes import slopes_of

_CHECK_THE_PAPER = f"Check them against the paper, and list any slip in {EXCLUSIONS}."
_OF_A_PUBLICATION = {
    "off-trend": "Some of its points are off the trend of their series. In results.csv they have the flag off-trend, "
    f"beside their lines. {_CHECK_THE_PAPER}",
    "repeats-disagree": "Some of its values for one liquid and state disagree. In results.csv they have the flag "
    f"repeats-disagree, beside their lines. {_CHECK_THE_PAPER}",
    "reference-end-point": "It lacks some pure liquids, and reference data stand in for them. Those may be several per "
    "cent off, and its deviations and fits with them. The column end_points of deviations.csv says where.",
    "doubtful-end-point": "Some of its deviations and fits rest on a doubtful value of a pure liquid. The column "
    "end_points of deviations.csv says where.",
    "assumed-slope": "Some of its values were moved to a common state along the slope of a usual liquid, because their "
    "own is not known. Half of each move is in their uncertainty.",
}
_WORTH_A_WARNING = 2e-4  # relative; a smaller move is below the last digit of any viscosity table


def once_a_publication(system: System, problems: list[Problem]) -> list[Problem]:
    """The warnings on published data get one wording for all the systems of their file, so that each is listed once."""
    return [
        Problem(each.file, 0, each.code, _OF_A_PUBLICATION[each.code])
        if system.source and each.code in _OF_A_PUBLICATION
        else each
        for each in problems
    ]


@np.errstate(all="ignore")  # what is unknown travels as NaN
def prepare(system: System, tolerance: Tolerance) -> tuple[SystemPoints, list[Problem]]:
    points, x = _in_report_order(system, tolerance)
    findings = Findings(points)
    points = joined_columns(points, liquids_of(points, group_index(*arrays(points, "T_nominal", "p_nominal"))))
    points = joined_columns(points, slopes_of(points, system.compounds, x))
    points = joined_columns(points, moved_values(points), contributions(points))
    points = joined_columns(points, disagreements(points, findings))
    points = joined_columns(points, combined(points))
    series = SystemPoints(system.compounds, points, x)
    _check_trends(series, findings)
    if not system.source:  # published data need keep to no set points
        _check_states(series, findings)
    _check_moves(series, findings)
    if series.is_solution.any() and not system.source:
        check_blanks(series, findings)
    if (findings.flags != series["flags"]).any():
        series = SystemPoints(system.compounds, points | {"flags": findings.flags}, x)
    return series, once_a_publication(system, findings.problems)


def _states(points: Columns, tolerance: Tolerance) -> Columns:
    liquid = group_index(pd.factorize(array(points, "sample"))[0], composition_index(points))
    return nominal_states(points, liquid, tolerance)


def _in_report_order(system: System, tolerance: Tolerance) -> tuple[Columns, Array]:
    components = len(system.compounds)
    points = joined_columns(system.points, _states(system.points, tolerance))
    points["own"] = np.ones(row_count(points), dtype=bool)
    if row_count(system.others):
        # Borrowed points join the system's isotherms; they never move them.
        states = _states(system.others, tolerance)
        for name, reach in zip(("T_nominal", "p_nominal"), reach_of(tolerance), strict=True):
            states[name] = drawn_to(array(states, name), array(points, name), reach)
        others = joined_columns(system.others, states, {"own": np.zeros(row_count(system.others), dtype=bool)})
        points = {name: np.concatenate([values, others[name]]) for name, values in points.items()}
    x, (own, T, p) = fractions_of(points, components), arrays(points, "own", "T_nominal", "p_nominal")
    order = np.lexsort((composition_index(points), p, T, ~own))
    return take_rows(points, order), x[order]


def _check_states(series: SystemPoints, findings: Findings) -> None:
    for name, word, unit, scale in (("T", "temperature", "K", 1.0), ("p", "pressure", "MPa", 1e-6)):
        unclear, logged, stated = (
            series.own & series[f"{name}_unclear"],
            series[name] * scale,
            series[f"{name}_set"] * scale,
        )
        for rows in groups(series["file"], among=unclear & (stated > 0)):
            message = (
                f"The {word} {logged[rows[0]]:g} {unit} is too far from its set point, {stated[rows[0]]:g} {unit}, so "
                f"{name}_set was not used. Correct either."
            )
            findings.report_once_a_file(rows, "unclear-state", message)
        if len(rows := np.flatnonzero(unclear & (stated == 0))):
            message = (
                f"The {word}s of this system from {logged[rows].min():g} to {logged[rows].max():g} {unit} run into "
                "each other and show no set points, so each was kept as it was logged. State them in a column "
                f"{name}_set, or put {word}_tolerance under [systems] in {SETTINGS}."
            )
            findings.report(rows[0], "unclear-state", message)


def _check_moves(series: SystemPoints, findings: Findings) -> None:
    findings.report_once_a_file(
        series.own & (series["move_assumed"] > _WORTH_A_WARNING),
        "assumed-slope",
        lambda row: (
            f"The viscosity was moved by {np.expm1(series['move'][row]):+.2%} to {series.T[row]:g} K and "
            f"{series.p[row] / 1e6:g} MPa along the slope of a usual liquid, because its own is not known. Half of "
            "that is in its uncertainty. Measure it at a second state."
        ),
    )


def _check_trends(series: SystemPoints, findings: Findings) -> None:
    """Borrowed points are marked too, so that they serve as no end points; their own systems report them."""
    limit = np.fmax(series["trend_limit"], 4 * series["c_repeats"])
    # A series stays within its system, and on one instrument.
    apart = group_index(series.own, pd.factorize(series["system"])[0], series.instrument)
    for direction, rows, misses in off_trend(
        series.value(series.quantity), series.x, series["liquid"], series.T, series.p, apart, limit
    ):
        for row, miss in zip(rows, misses, strict=True):
            if series.own[row] and "off-trend" not in findings.flags[row]:
                message = f"This point is {miss:+.1%} off the {direction} trend of its series. Check it, or repeat it."
                findings.report(row, "off-trend", message)
            findings.mark(np.array([row]), "off-trend")
