"""The front page, the history page, and the few lines that the terminal shows."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from viscometry.lab.problems import Problem
from viscometry.report.history import History
from viscometry.report.pages import Bundle, render

_MOST_ROWS = 2000


def summary(systems: Sequence[Bundle], problems: Sequence[Problem], history: History, when: str) -> dict[str, Any]:
    counts = Counter(problem.severity for problem in problems)
    changes: Counter[str] = Counter()
    for line in history.record[history.record.find(f"\n{when},") :].split("\n")[1:-1]:
        kind = line.split(",", 2)[1]
        changes[kind] += int(line.rsplit(",", 8)[1])
    return {
        "points": sum(bundle.card["points"] for bundle in systems),
        "systems": len(systems),
        "rejected_files": len({problem.file for problem in problems if problem.severity == "error"}),
        **{f"{severity}s": counts[severity] for severity in ("error", "warning", "note")},
        **{kind: changes[kind] for kind in ("new", "changed", "removed")},
    }


def front_page(
    lab: str,
    systems: Sequence[Bundle],
    instruments: Sequence[Bundle],
    problems: Sequence[Problem],
    history: History,
    when: str,
    stuck: Sequence[str] = (),
) -> bytes:
    rows = history.latest(_MOST_ROWS)
    latest = [row for row in rows if row["when"] == rows[0]["when"]]
    return render(
        "index.html",
        lab=lab,
        when=when,
        totals=summary(systems, problems, history, when),
        systems=[bundle.card for bundle in systems],
        instruments=[bundle.card for bundle in instruments],
        problems={
            name: [p for p in problems if p.severity == name and p.code != "excluded"]
            for name in ("error", "warning", "note")
        },
        exclusions=[problem for problem in problems if problem.code == "excluded"],
        arrivals=[row for row in latest if row["change"] in ("new", "renamed")],
        amendments=[row for row in latest if row["change"] not in ("new", "renamed")],
        recorded=rows[0]["when"] if rows else when,
        stuck=stuck,
    )


def history_page(lab: str, history: History) -> bytes:
    return render("history.html", lab=lab, rows=history.latest(_MOST_ROWS), most=_MOST_ROWS)


def terminal_lines(totals: dict[str, Any], changed: bool) -> list[str]:
    def count(number: int, noun: str) -> str:
        return f"{number:,} {noun}{'s' * (number != 1)}"

    news = (
        f"{totals['new']:,} new, {totals['changed']:,} changed, {totals['removed']:,} removed"
        if changed
        else "nothing has changed"
    )
    rejected = f" in {count(totals['rejected_files'], 'file')}" * bool(totals["errors"])
    return [
        f"{count(totals['points'], 'point')} in {count(totals['systems'], 'system')}; {news}.",
        (
            f"{count(totals['errors'], 'error')}{rejected}, {count(totals['warnings'], 'warning')}, "
            f"{count(totals['notes'], 'note')}."
        ),
    ]
