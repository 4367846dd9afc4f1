"""Answers for programs."""

import math
from http import HTTPStatus

from flask import Blueprint, Response, jsonify

from viscometry.lab.schema import Frame
from viscometry.page.preview import make_preview
from viscometry.page.screens.run_file import uploaded_file
from viscometry.page.session import current_session, in_turn
from viscometry.report.csv import rows

routes = Blueprint("api", __name__, url_prefix="/api")


@routes.post("/check")
@in_turn
def check() -> Response:
    """Return the results and problems of an uploaded file, read as if it had been copied into raw_data/."""
    session = current_session()
    preview = make_preview(session, uploaded_file(session))
    return jsonify(
        results=_records(preview.checked.results),
        problems=_with_whole_lines(rows.problems(preview.problems)),
        questions=_with_whole_lines(rows.questions(preview.problems)),
    )


@routes.get("/status")
def status() -> Response:
    return jsonify(current_session().watcher.status()._asdict())


@routes.post("/run")
def run_again() -> Response:
    current_session().watcher.run_again()
    return Response(status=HTTPStatus.ACCEPTED.value)


def _with_whole_lines(table: Frame) -> list[dict[str, float | str | None]]:
    """Return the records of a table whose `line` may be empty, and is therefore no integer."""
    return [row | {"line": row["line"] and int(row["line"])} for row in _records(table)]


def _records(table: Frame) -> list[dict[str, float | str | None]]:
    """Return a table's rows. JSON has no infinity and no NaN, so those are null."""
    return [
        {name: None if isinstance(value, float) and not math.isfinite(value) else value for name, value in row.items()}
        for row in table.to_dict("records")
    ]
