"""A file's viscosities with their verdicts."""

from dataclasses import dataclass

from viscometry.analysis.derived.values import Derived
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.collation.systems import System
from viscometry.lab.problems import UNANSWERED
from viscometry.page.preview import Preview
from viscometry.report.csv import rows
from viscometry.report.csv.columns import Results
from viscometry.report.pages.system import results_table
from viscometry.report.tables import journal
from viscometry.report.tables.derived import derived_table
from viscometry.report.tables.table import PrintedColumn, as_html

MOST_POINTS, _MOST_SYSTEMS = 200, 30


@dataclass(frozen=True)
class PointView:
    sheet: str
    line: int
    level: str  # ok, warning or plain
    verdict: str


@dataclass(frozen=True)
class SystemView:
    title: str
    columns: list[PrintedColumn]
    points: list[PointView]
    footnote: str
    derived: list[str]  # tables, as HTML
    has_unanswered: bool


def systems(shown_as: Preview) -> list[SystemView]:
    each = zip(shown_as.checked.systems[:_MOST_SYSTEMS], shown_as.checked.derived, strict=False)
    return [_system(system, series, derived) for (system, series), derived in each]


def _system(system: System, series: SystemPoints, derived: list[Derived]) -> SystemView:
    results = rows.results(system, series)
    said_otherwise = (Results.heading("flags"), "File and line")
    columns = [each for each in results_table(series, results).columns if each.heading not in said_otherwise]
    points = [
        PointView(point.sheet, point.line, *verdict(point.flags, point.n, timed=point.t_s > 0))
        for point in results[["sheet", "line", "flags", "n", "t_s"]].itertuples()
    ]
    return SystemView(
        title=journal.subject(system, series),
        columns=columns,
        points=points,
        footnote=journal.footnote(system, series, as_measured=True),
        derived=[as_html(derived_table(system, series, each)) for each in derived],
        has_unanswered=any(UNANSWERED in flags.split() for flags in results["flags"]),
    )


def verdict(flags: str, n: int, timed: bool) -> tuple[str, str]:
    if flags:
        return "warning", f"⚠ {', '.join(flags.split())}"
    if timed and n == 1:
        return "plain", "– one timing"
    return "ok", "✓ repeats agree" if timed else "✓ no flags"
