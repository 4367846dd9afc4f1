"""The web application: its parts, and the plain message that each kind of failure gets."""

import mimetypes

from flask import Flask, Response, jsonify, make_response, render_template, request
from jinja2 import ChoiceLoader, PackageLoader
from werkzeug.exceptions import HTTPException, InternalServerError, NotFound, RequestEntityTooLarge

from viscometry.lab.layout import MAX_FILE_BYTES
from viscometry.lab.problems import InputError
from viscometry.page import guards
from viscometry.page.screens import api, certificate, entry, exclusion, export, home, reports, run_file
from viscometry.page.session import LabSession
from viscometry.report import notation

_ROOM_FOR_THE_FORM = 1_000_000
_TOO_LARGE = f"The file is over the limit of {MAX_FILE_BYTES / 1e6:.0f} MB. Split it."


def create_app(desk: LabSession, port: int) -> Flask:
    for ending, kind in ((".js", "text/javascript"), (".css", "text/css")):
        mimetypes.add_type(kind, ending)  # Windows takes these from its registry, where they are often wrong
    app = Flask(__name__)
    app.config["MAX_CONTENT_LENGTH"] = MAX_FILE_BYTES + _ROOM_FOR_THE_FORM
    app.extensions["desk"] = desk
    app.jinja_env.loader = ChoiceLoader([PackageLoader("viscometry.page"), PackageLoader("viscometry.report")])
    app.jinja_env.trim_blocks = app.jinja_env.lstrip_blocks = True
    app.jinja_env.globals |= {"desk": desk, "most_bytes": MAX_FILE_BYTES, "too_large": _TOO_LARGE}
    app.jinja_env.filters |= {"notation": notation.html, "unit": notation.unit}
    guards.install(app, port)
    for part in (home, run_file, entry, certificate, exclusion, reports, export, api):
        app.register_blueprint(part.routes)
    app.register_error_handler(InputError, lambda error: _message(str(error), 422))
    app.register_error_handler(OSError, _file_fault)
    app.register_error_handler(HTTPException, _refusal)
    return app


def _message(text: str, status: int) -> Response:
    text += "" if text.endswith((".", "?")) else "."
    if request.path.startswith("/api/"):
        return make_response(jsonify(error=text), status)
    if request.method == "GET" and status != 403:  # a page holds the token, which a stranger must not get
        return make_response(render_template("message.html", message=text), status)
    return Response(text, status, mimetype="text/plain")


def _file_fault(error: OSError) -> Response:
    where = error.filename2 or error.filename or "A file"
    return _message(
        f"{where} could not be used ({error.strerror or error}). If it is open in Excel, close it. Then try again.", 409
    )


def _refusal(error: HTTPException) -> Response:
    text = error.description or ""
    if isinstance(error, InternalServerError):
        text = "This failed in the program itself. The window of `viscometry serve` has the details; please report it."
    elif isinstance(error, RequestEntityTooLarge):
        text = _TOO_LARGE
    elif text == NotFound.description:
        text = "There is no such page or report."
    return _message(text, error.code or 500)
