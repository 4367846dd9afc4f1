"""The front page, the history page, and the few lines that the terminal shows."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from viscometry.lab.layout import REPORTS
from viscometry.lab.problems import Problem
from viscometry.report import questions
from viscometry.report.history.store import COLUMNS, History
from viscometry.report.pages.rendering import Bundle, render

_MOST_ROWS = 2000
MODELS_NOT_RUN = ("missing-constant", "too-few-points")  # such notes stand on their system's page only
_AFTER_POINTS = len(COLUMNS) - COLUMNS.index("points")


@dataclass(frozen=True)
class Overview:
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
    counts = Counter(problem.severity for problem in overview.problems)
    changes: Counter[str] = Counter()
    for line in overview.news.split("\n")[:-1]:
        kind = line.split(",", 2)[1]
        changes[kind] += 1 if kind == "derived" else int(line.rsplit(",", _AFTER_POINTS)[1])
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
    rows, problems = overview.history.latest(_MOST_ROWS), overview.problems
    latest = [row for row in rows if row["when"] == rows[0]["when"]]
    return render(
        "index.html",
        lab=overview.lab,
        when=overview.when,
        totals=totals,
        systems=[bundle.card for bundle in overview.systems],
        instruments=[bundle.card for bundle in overview.instruments],
        problems={
            name: [p for p in problems if p.severity == name and p.code not in ("excluded", *MODELS_NOT_RUN)]
            for name in ("error", "warning", "note")
        },
        open_questions=questions.open_questions(problems),
        questions=questions,
        exclusions=[problem for problem in problems if problem.code == "excluded"],
        not_run=sum(problem.code in MODELS_NOT_RUN for problem in problems),
        arrivals=[row for row in latest if row["change"] in ("new", "returned", "renamed", "relabelled")],
        amendments=[row for row in latest if row["change"] in ("changed", "uncertainty", "removed")],
        derived=[row for row in latest if row["change"] == "derived"],
        recorded=rows[0]["when"] if rows else overview.when,
        stuck=stuck,
    )


def history_page(overview: Overview) -> bytes:
    return render("history.html", lab=overview.lab, rows=overview.history.latest(_MOST_ROWS), most=_MOST_ROWS)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def terminal_lines(totals: dict[str, Any], changed: bool) -> list[str]:
    if not changed:
        news = "nothing has changed"
    elif not totals["compared"]:
        news = "what has changed cannot be told"
    else:
        kinds = ["new", "changed", "removed", *(["returned"] if totals["returned"] else [])]
        news = ", ".join(f"{totals[kind]:,} {kind}" for kind in kinds)
        news += f"; {_count(totals['derived'], 'derived value')} changed" if totals.get("derived") else ""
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
