"""The front page, the history page, and the few lines that the terminal shows."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from viscometry.lab.layout import REPORTS
from viscometry.lab.problems import Problem
from viscometry.report import questions
from viscometry.report.history.store import History, count_changes
from viscometry.report.pages.rendering import Bundle, render

_MOST_ROWS = 2000
MODELS_NOT_RUN = ("missing-constant", "too-few-points")  # such notes stand on their system's page only


@dataclass(frozen=True)
class Overview:
    """What the front page and the history page are made from."""

    lab: str
    when: str
    systems: Sequence[Bundle]
    instruments: Sequence[Bundle]
    problems: Sequence[Problem]
    history: History
    news: str  # the lines of the record that no earlier front page has shown
    alerts: Sequence[str]
    remarks: Sequence[str]  # on the history, where nothing was lost


def summary(overview: Overview) -> dict[str, Any]:
    """Return the totals of a nightly run, for the front page, the manifest and the terminal."""
    counts = Counter(problem.severity for problem in overview.problems)
    changes = count_changes(overview.news)
    return {
        "points": sum(bundle.card["points"] for bundle in overview.systems),
        "systems": len(overview.systems),
        "rejected_files": len({problem.file for problem in overview.problems if problem.severity == "error"}),
        **{f"{severity}s": counts[severity] for severity in ("error", "warning", "note")},
        "questions": len(questions.open_questions(overview.problems)),
        **{kind: changes[kind] for kind in ("new", "changed", "removed", "returned", "derived")},
        "compared": "lost" not in changes,
        "alerts": list(overview.alerts),
        "remarks": list(overview.remarks),
    }


def front_page(overview: Overview, totals: dict[str, Any], stuck: Sequence[str] = ()) -> bytes:
    """Return index.html. `stuck` are the files that could not be replaced."""
    problems = overview.problems
    latest = overview.history.latest_run(_MOST_ROWS)
    listed = [problem for problem in problems if problem.code not in ("excluded", *MODELS_NOT_RUN)]
    return render(
        "index.html",
        lab=overview.lab,
        when=overview.when,
        totals=totals,
        systems=[bundle.card for bundle in overview.systems],
        instruments=[bundle.card for bundle in overview.instruments],
        problems={
            severity: [problem for problem in listed if problem.severity == severity]
            for severity in ("error", "warning", "note")
        },
        open_questions=questions.open_questions(problems),
        questions=questions,
        exclusions=[problem for problem in problems if problem.code == "excluded"],
        not_run=sum(problem.code in MODELS_NOT_RUN for problem in problems),
        arrivals=[row for row in latest if row["change"] in ("new", "returned", "renamed", "relabelled")],
        amendments=[row for row in latest if row["change"] in ("changed", "uncertainty", "removed")],
        derived=[row for row in latest if row["change"] == "derived"],
        recorded=latest[0]["when"] if latest else overview.when,
        stuck=stuck,
    )


def history_page(overview: Overview) -> bytes:
    """Return history.html, with the latest rows of the record."""
    return render("history.html", lab=overview.lab, rows=overview.history.latest(_MOST_ROWS), most=_MOST_ROWS)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def terminal_lines(totals: dict[str, Any], changed: bool) -> list[str]:
    """Return what `viscometry run` prints at its end, from the `summary`."""
    if not changed:
        news = "nothing has changed"
    elif not totals["compared"]:
        news = "what has changed cannot be told"
    else:
        kinds = ["new", "changed", "removed"]
        if totals["returned"]:
            kinds.append("returned")
        news = ", ".join(f"{totals[kind]:,} {kind}" for kind in kinds)
        if totals.get("derived"):
            news += f"; {_count(totals['derived'], 'derived value')} changed"
    rejected = f" in {_count(totals['rejected_files'], 'file')}" if totals["errors"] else ""
    lines = [
        *(f"ATTENTION: {alert}" for alert in totals["alerts"]),
        *(f"warning: {remark}" for remark in totals["remarks"]),
        f"{_count(totals['points'], 'point')} in {_count(totals['systems'], 'system')}; {news}.",
        (
            f"{_count(totals['errors'], 'error')}{rejected}, {_count(totals['warnings'], 'warning')}, "
            f"{_count(totals['notes'], 'note')}."
        ),
    ]
    if n_questions := totals.get("questions"):  # an earlier release did not count them
        lines.append(
            f"{_count(n_questions, 'open question')}: see the report or {REPORTS}/{questions.FILE}, "
            "or answer with `viscometry serve`."
        )
    return lines
