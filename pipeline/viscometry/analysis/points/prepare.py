"""Making a system's points ready for analysis: in report order, at their nominal states, with budgets and flags."""

import numpy as np

from viscometry.analysis.points.blank_problems import check_blanks
from viscometry.analysis.points.budget import combine_budgets, contributions_of
from viscometry.analysis.points.disagreement import find_disagreements
from viscometry.analysis.points.nominal_values import move_to_nominal_states
from viscometry.analysis.points.slopes import slopes_of
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.analysis.points.trend import FEWEST_FOR_A_TREND, find_off_trend
from viscometry.collation.systems import System, fractions_of
from viscometry.lab.layout import EXCLUSIONS, SETTINGS
from viscometry.lab.problems import Problem
from viscometry.lab.schema import Columns, groups, joined_columns, row_count, take_rows
from viscometry.lab.settings import Tolerance
from viscometry.numerics.arrays import group_index, label_index
from viscometry.reduction.findings import Findings
from viscometry.reduction.liquids.same_liquid import composition_index, liquids_of
from viscometry.reduction.same_state import drawn_to, nominal_states, reach_of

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
_REPEATS_OFF_TREND = 4  # a point is never off the trend by fewer standard errors of its repeats


def once_a_publication(system: System, problems: list[Problem]) -> list[Problem]:
    """Give the warnings on published data one wording for all the systems of a file, so that each is listed once."""
    return [
        Problem(problem.file, 0, problem.code, _OF_A_PUBLICATION[problem.code])
        if system.source and problem.code in _OF_A_PUBLICATION
        else problem
        for problem in problems
    ]


@np.errstate(all="ignore")  # what is unknown travels as NaN
def prepare(system: System, tolerance: Tolerance) -> tuple[SystemPoints, list[Problem]]:
    """Return a system's points with their nominal values, budgets and flags, and what is wrong with them."""
    columns = _in_report_order(system, tolerance)
    x = fractions_of(columns, len(system.compounds))
    isotherm = group_index(columns["T_nominal"], columns["p_nominal"])
    findings = Findings(columns)
    columns = joined_columns(columns, liquids_of(columns, isotherm))
    columns = joined_columns(columns, slopes_of(columns, system.compounds, x, isotherm))
    columns = joined_columns(columns, move_to_nominal_states(columns), contributions_of(columns))
    columns = joined_columns(columns, find_disagreements(columns, isotherm, findings))
    columns = joined_columns(columns, combine_budgets(columns))
    points = SystemPoints(system.compounds, columns, x)
    _check_trends(points, findings)
    if not system.source:  # published data need keep to no set points
        _check_states(points, findings)
    _check_moves(points, findings)
    if points.is_solution.any() and not system.source:
        check_blanks(points, findings)
    if (findings.flags != points["flags"]).any():
        points = SystemPoints(system.compounds, columns | {"flags": findings.flags}, x)
    return points, once_a_publication(system, findings.problems)


def _with_states(columns: Columns, tolerance: Tolerance, is_own: bool) -> Columns:
    """Return the columns with the `Nominal` states and the column `own` beside them."""
    liquid = group_index(label_index(columns["sample"]), composition_index(columns))
    return joined_columns(columns, nominal_states(columns, liquid, tolerance), {"own": np.full(len(liquid), is_own)})


def _in_report_order(system: System, tolerance: Tolerance) -> Columns:
    """Return the system's own points and then those of other systems, each by nominal T, p and composition."""
    columns = _with_states(system.points, tolerance, is_own=True)
    if row_count(system.others):
        others = _with_states(system.others, tolerance, is_own=False)
        # The points of other systems join the system's isotherms; they never move them.
        for name, reach in zip(("T_nominal", "p_nominal"), reach_of(tolerance), strict=True):
            others[name] = drawn_to(others[name], columns[name], reach)
        columns = {name: np.concatenate([values, others[name]]) for name, values in columns.items()}
    order = np.lexsort((composition_index(columns), columns["p_nominal"], columns["T_nominal"], ~columns["own"]))
    is_in_order = (order == np.arange(len(order))).all()
    return columns if is_in_order else take_rows(columns, order)


def _check_states(points: SystemPoints, findings: Findings) -> None:
    """Report logged values that contradict their stated set point, or show none."""
    for name, word, unit, scale in (("T", "temperature", "K", 1.0), ("p", "pressure", "MPa", 1e-6)):
        unclear = points.own & points[f"{name}_unclear"]
        if not unclear.any():
            continue
        logged = points[name] * scale
        stated = points[f"{name}_set"] * scale
        for rows in groups(points["file"], among=unclear & (stated > 0)):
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


def _check_moves(points: SystemPoints, findings: Findings) -> None:
    """Report the points that were moved noticeably along an assumed slope."""
    findings.report_once_a_file(
        points.own & (points["move_assumed"] > _WORTH_A_WARNING),
        "assumed-slope",
        lambda row: (
            f"The viscosity was moved by {np.expm1(points['move'][row]):+.2%} to {points.T[row]:g} K and "
            f"{points.p[row] / 1e6:g} MPa along the slope of a usual liquid, because its own is not known. Half of "
            "that is in its uncertainty. Measure it at a second state."
        ),
    )


def _check_trends(points: SystemPoints, findings: Findings) -> None:
    """Flag the points that are off the trend of their series.

    Those of other systems are flagged too, so that they become no end points; their own systems report them.
    """
    if len(points.x) < FEWEST_FOR_A_TREND:
        return
    limit = np.fmax(points["trend_limit"], _REPEATS_OFF_TREND * points["c_repeats"])
    # A series stays within its system, and on one instrument.
    apart = group_index(points.own, label_index(points["system"]), points.instrument)
    y = points.value(points.quantity)
    for direction, rows, misses in find_off_trend(y, points.x, points["liquid"], points.T, points.p, apart, limit):
        for row, miss in zip(rows, misses, strict=True):
            if points.own[row] and "off-trend" not in findings.flags[row].split():
                message = f"This point is {miss:+.1%} off the {direction} trend of its series. Check it, or repeat it."
                findings.report(row, "off-trend", message)
            findings.mark(np.array([row]), "off-trend")
