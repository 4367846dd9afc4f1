"""A file's viscosities with their verdicts."""

from dataclasses import dataclass

from viscometry.analysis.derived.values import Derived
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.collation.systems import System
from viscometry.lab.problems import UNANSWERED
from viscometry.page.preview import Preview
from viscometry.report.csv import rows
from viscometry.report.tables import footnotes, wording
from viscometry.report.tables.as_measured import results_table
from viscometry.report.tables.derived import derived_table
from viscometry.report.tables.table import PrintedColumn, as_html

MOST_POINTS = 200  # that are shown of a system
_MOST_SYSTEMS = 30


@dataclass(frozen=True)
class PointView:
    sheet: str
    line: int
    level: str  # ok, warning or plain
    verdict: str


@dataclass(frozen=True)
class SystemResults:
    title: str
    columns: list[PrintedColumn]
    points: list[PointView]
    footnote: str
    derived: list[str]  # tables, as HTML
    has_unanswered: bool


def system_views(preview: Preview) -> list[SystemResults]:
    """Return the file's first systems as the screen shows them."""
    with_derived = zip(preview.checked.systems[:_MOST_SYSTEMS], preview.checked.derived, strict=False)
    return [_system_view(system, points, derived) for (system, points), derived in with_derived]


def _system_view(system: System, points: SystemPoints, derived: list[Derived]) -> SystemResults:
    results = rows.results(system, points)
    # The screen shows a point's flags and its place in cells of its own.
    columns = list(results_table(points, results, with_trace=False).columns)
    point_views = [
        PointView(point.sheet, point.line, *_level_and_verdict(point.flags, point.n, is_timed=point.t_s > 0))
        for point in results[["sheet", "line", "flags", "n", "t_s"]].itertuples()
    ]
    return SystemResults(
        title=wording.subject(system, points),
        columns=columns,
        points=point_views,
        footnote=footnotes.footnote(system, points, as_measured=True),
        derived=[as_html(derived_table(system, points, values)) for values in derived],
        has_unanswered=any(UNANSWERED in flags.split() for flags in results["flags"]),
    )


def _level_and_verdict(flags: str, n_timings: int, is_timed: bool) -> tuple[str, str]:
    if flags:
        return "warning", f"⚠ {', '.join(flags.split())}"
    if not is_timed:
        return "ok", "✓ no flags"
    if n_timings == 1:
        return "plain", "– one timing"
    return "ok", "✓ repeats agree"
