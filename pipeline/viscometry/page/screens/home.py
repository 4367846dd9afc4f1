"""The first screen: where a file is dropped, and which of the lab's files need attention."""

import contextlib
import csv
from itertools import takewhile
from pathlib import Path

from flask import Blueprint, render_template, request

from viscometry.lab import layout
from viscometry.page.session import current_desk
from viscometry.workflow import snapshot

routes = Blueprint("home", __name__)
_MOST_FILES = 15


@routes.get("/")
def front() -> str:
    desk, wanted = current_desk(), request.args.get("find", "").casefold()
    look = desk.watcher.look()
    found = [name for name in snapshot.run_files(look.found) if wanted in name.casefold()]
    refused = {name: message for name, message in _errors(desk.lab).items() if name not in look.changed}
    return render_template(
        "home.html",
        latest=look.latest(found)[:_MOST_FILES],
        count=len(found),
        refused={name: refused[name] for name in look.latest(list(refused))[:_MOST_FILES]},
        refused_count=len(refused),
        is_setup=snapshot.is_setup,
        has_instruments=any(_is_instrument(name) for name in look.found),
    )


def _errors(lab: Path) -> dict[str, str]:
    """The first of each file, at the last run. They lead problems.csv."""
    errors: dict[str, str] = {}
    path = lab / layout.REPORTS / "problems.csv"
    with contextlib.suppress(OSError, KeyError, csv.Error), path.open(encoding="utf-8", errors="replace") as stream:
        for row in takewhile(lambda row: row["severity"] == "error", csv.DictReader(stream)):
            errors.setdefault(row["file"], row["message"])
    return errors


def _is_instrument(name: str) -> bool:
    return name.rpartition("/")[0] == layout.CALIBRATION and name.lower().endswith(".toml") and name != layout.COMPOUNDS
