"""Serving the reports, each with a word on whether it is up to date, and the explanation of any point in them."""

import io
import os
import re
from pathlib import Path

from flask import Blueprint, Response, abort, make_response, redirect, render_template, request, send_file
from werkzeug.wrappers import Response as Redirection

from viscometry.commands.explain import explain_points
from viscometry.lab import layout
from viscometry.page.screens.run_file import in_the_lab
from viscometry.page.session import current_desk, in_turn
from viscometry.workflow.publishing import manifest
from viscometry.workflow.storage import sha256

routes = Blueprint("reports", __name__)
# Stated here, since Windows takes them from its registry, where they may be wrong.
_SHOWN = {".html": "text/html", ".svg": "image/svg+xml", ".js": "text/javascript"}
_PLACE = re.compile(r"(?P<file>.+?\.\w+)(?: \[(?P<sheet>.*)\])?:(?P<line>\d{1,9})")


@routes.get("/reports/")
def front() -> Redirection:
    return redirect("/reports/index.html")


@routes.get("/reports/<path:name>")
def report(name: str) -> Response:
    desk, ending = current_desk(), Path(name).suffix
    look = desk.watcher.last_look if ending in (".svg", ".js") else desk.watcher.look()
    status, path = desk.watcher.status(look), desk.lab / layout.REPORTS / name
    if not look.manifest and name == "index.html":
        return make_response(render_template("message.html", message="There are no reports yet.", awaits_reports=True))
    outputs = look.manifest.get("outputs", {})
    if name not in {*outputs, manifest.NAME, manifest.STATUS} or not _is_report(path):
        abort(404)
    content = path.read_bytes()  # at once, because Windows cannot replace a file while it is being sent
    is_altered = name in outputs and sha256(content) != outputs[name]
    if is_altered and not look.is_stale and name not in look.manifest.get("not_replaced", ()):
        desk.watcher.run_again()
    # A page carries a line that says whether it is up to date, and a download cannot.
    if (is_altered or (look.is_stale and ending not in _SHOWN)) and "old" not in request.args:
        return make_response(render_template("stale.html", name=name, awaits_reports=True), 409)
    if ending == ".html":
        bar = render_template("bar.html", status=status, awaits_reports=True)
        return make_response(content.decode(errors="replace").replace("<body>", f"<body>\n{bar}", 1))
    kind = _SHOWN.get(ending, "application/octet-stream")
    return send_file(io.BytesIO(content), kind, as_attachment=ending not in _SHOWN, download_name=path.name)


def _is_report(path: Path) -> bool:
    reports = os.path.realpath(current_desk().lab / layout.REPORTS)
    return Path(os.path.realpath(path)).is_relative_to(reports) and path.is_file()


@routes.get("/explain")
@in_turn
def explain() -> str:
    """`point` is written as in the reports' column "File and line"."""
    desk, place = current_desk(), _PLACE.fullmatch(request.args.get("point", ""))
    if not place:
        abort(404, "That names no point. Click one in a table or a figure.")
    name = f"{layout.RAW_DATA}/{place['file']}"
    found = desk.watcher.look().found
    file = in_the_lab(desk, name if name in found else place["file"])
    path = Path(found[file.name].path)
    texts, problems = explain_points(desk.lab, path, int(place["line"]), place["sheet"] or "")
    return render_template(
        "explain.html", file=file, line=int(place["line"]), texts=texts, problems=problems, awaits_reports=True
    )
