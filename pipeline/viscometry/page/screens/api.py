"""Answers for programs."""

import math

from flask import Blueprint, Response, jsonify

from viscometry.lab.schema import Frame
from viscometry.page.preview import preview
from viscometry.page.screens.run_file import uploaded
from viscometry.page.session import current_desk, in_turn
from viscometry.report.csv import rows

routes = Blueprint("api", __name__, url_prefix="/api")


@routes.post("/check")
@in_turn
def check() -> Response:
    """The file is read as if it had been copied into raw_data/."""
    desk = current_desk()
    shown = preview(desk, uploaded(desk))
    return jsonify(
        results=_records(shown.checked.results),
        problems=_with_whole_lines(rows.problems(shown.problems)),
        questions=_with_whole_lines(rows.questions(shown.problems)),
    )


@routes.get("/status")
def status() -> Response:
    return jsonify(current_desk().watcher.status()._asdict())


@routes.post("/run")
def run_again() -> Response:
    current_desk().watcher.run_again()
    return Response(status=202)


def _with_whole_lines(table: Frame) -> list[dict[str, float | str | None]]:
    """Return the records of a table whose `line` may be empty, and is therefore no integer."""
    return [row | {"line": row["line"] and int(row["line"])} for row in _records(table)]


def _records(table: Frame) -> list[dict[str, float | str | None]]:
    """JSON has no infinity and no NaN, so those are null."""
    return [
        {name: None if isinstance(value, float) and not math.isfinite(value) else value for name, value in row.items()}
        for row in table.to_dict("records")
    ]
