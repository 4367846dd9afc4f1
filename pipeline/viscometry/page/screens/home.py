"""The first screen: where a file is dropped, and which of the lab's files need attention."""

import contextlib
import csv
from itertools import takewhile
from pathlib import Path

from flask import Blueprint, render_template, request

from viscometry.lab import layout
from viscometry.page.session import current_session
from viscometry.workflow import snapshot

routes = Blueprint("home", __name__)
_MOST_FILES = 15


@routes.get("/")
def front() -> str:
    session = current_session()
    searched_for = request.args.get("find", "").casefold()
    lab_state = session.watcher.scan()
    matching = [name for name in snapshot.run_files(lab_state.files) if searched_for in name.casefold()]
    refused = {name: message for name, message in _first_errors(session.lab).items() if name not in lab_state.changed}
    return render_template(
        "home.html",
        latest=lab_state.latest_first(matching)[:_MOST_FILES],
        count=len(matching),
        refused={name: refused[name] for name in lab_state.latest_first(list(refused))[:_MOST_FILES]},
        refused_count=len(refused),
        is_setup=snapshot.is_setup,
        has_instruments=any(_is_instrument(name) for name in lab_state.files),
    )


def _first_errors(lab: Path) -> dict[str, str]:
    """Return the message of each file's first error at the last nightly run. The errors lead problems.csv."""
    errors: dict[str, str] = {}
    path = lab / layout.REPORTS / "problems.csv"
    with contextlib.suppress(OSError, KeyError, csv.Error), path.open(encoding="utf-8", errors="replace") as stream:
        for row in takewhile(lambda row: row["severity"] == "error", csv.DictReader(stream)):
            errors.setdefault(row["file"], row["message"])
    return errors


def _is_instrument(name: str) -> bool:
    folder, _, _ = name.rpartition("/")
    return folder == layout.CALIBRATION and name.lower().endswith(".toml") and name != layout.COMPOUNDS
