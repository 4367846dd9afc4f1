"""Showing the reports, each with a word on whether it is up to date, and the explanation of any point in them."""

import io
import os
import re
from http import HTTPStatus
from pathlib import Path

from flask import Blueprint, Response, abort, make_response, redirect, render_template, request, send_file
from werkzeug.wrappers import Response as Redirection

from viscometry.commands.explain import explain_points
from viscometry.lab import layout
from viscometry.page.screens.run_file import file_in_the_lab
from viscometry.page.session import current_session, in_turn
from viscometry.workflow.publishing import manifest
from viscometry.workflow.storage import sha256

routes = Blueprint("reports", __name__)
# Of what the browser shows; all else is a download. Windows takes these from its registry, where they may be wrong.
_MEDIA_TYPES = {".html": "text/html", ".svg": "image/svg+xml", ".js": "text/javascript"}
_PLACE = re.compile(r"(?P<file>.+?\.\w+)(?: \[(?P<sheet>.*)\])?:(?P<line>\d{1,9})")


@routes.get("/reports/")
def front() -> Redirection:
    return redirect("/reports/index.html")


@routes.get("/reports/<path:name>")
def report(name: str) -> Response:
    """Return a report, or a page that says that it is out of date."""
    session = current_session()
    path = session.lab / layout.REPORTS / name
    is_part_of_a_page = path.suffix in (".svg", ".js")
    lab_state = session.watcher.last_state if is_part_of_a_page else session.watcher.scan()
    status = session.watcher.status(lab_state)
    if not lab_state.manifest and name == "index.html":
        return make_response(render_template("message.html", message="There are no reports yet.", awaits_reports=True))
    outputs = lab_state.manifest.get("outputs", {})
    if name not in {*outputs, manifest.NAME, manifest.STATUS} or not _is_file_in_reports(path):
        abort(HTTPStatus.NOT_FOUND)

    content = path.read_bytes()  # at once, because Windows cannot replace a file while it is being sent
    is_altered = name in outputs and sha256(content) != outputs[name]
    if is_altered and not lab_state.reports_are_stale and name not in lab_state.manifest.get("not_replaced", ()):
        session.watcher.run_again()
    # A page carries a line that says whether it is up to date, and a download cannot.
    is_download = path.suffix not in _MEDIA_TYPES
    is_misleading = is_altered or (lab_state.reports_are_stale and is_download)
    if is_misleading and "old" not in request.args:
        return make_response(render_template("stale.html", name=name, awaits_reports=True), HTTPStatus.CONFLICT.value)
    if path.suffix == ".html":
        bar = render_template("bar.html", status=status, awaits_reports=True)
        return make_response(content.decode(errors="replace").replace("<body>", f"<body>\n{bar}", 1))
    media_type = _MEDIA_TYPES.get(path.suffix, "application/octet-stream")
    return send_file(io.BytesIO(content), media_type, as_attachment=is_download, download_name=path.name)


def _is_file_in_reports(path: Path) -> bool:
    """Return whether this is a file that lies in reports/ even when links are followed."""
    reports = os.path.realpath(current_session().lab / layout.REPORTS)
    return Path(os.path.realpath(path)).is_relative_to(reports) and path.is_file()


@routes.get("/explain")
@in_turn
def explain() -> str:
    """Return the page that explains a `point`, which is written as in the reports' column "File and line"."""
    session = current_session()
    place = _PLACE.fullmatch(request.args.get("point", ""))
    if not place:
        abort(HTTPStatus.NOT_FOUND, "That names no point. Click one in a table or a figure.")
    line = int(place["line"])
    in_raw_data = f"{layout.RAW_DATA}/{place['file']}"
    files = session.watcher.scan().files
    file = file_in_the_lab(session, in_raw_data if in_raw_data in files else place["file"])
    texts, problems = explain_points(session.lab, Path(files[file.name].path), line, place["sheet"] or "")
    return render_template("explain.html", file=file, line=line, texts=texts, problems=problems, awaits_reports=True)
