"""The web application: its parts, and the plain message that each kind of failure gets."""

import mimetypes
from http import HTTPStatus

from flask import Flask, Response, jsonify, make_response, render_template, request
from jinja2 import ChoiceLoader, PackageLoader
from werkzeug.exceptions import HTTPException, InternalServerError, NotFound, RequestEntityTooLarge

from viscometry.lab.layout import MAX_FILE_BYTES
from viscometry.lab.problems import InputError
from viscometry.page import guards
from viscometry.page.screens import api, certificate, entry, exclusion, export, home, reports, run_file
from viscometry.page.session import LabSession
from viscometry.report import notation

_ROOM_FOR_THE_FORM = 1_000_000  # bytes
_TOO_LARGE = f"The file is over the limit of {MAX_FILE_BYTES / 1e6:.0f} MB. Split it."


def create_app(session: LabSession, port: int) -> Flask:
    """Return the application for one lab, which answers only requests to that port of this computer."""
    for ending, media_type in ((".js", "text/javascript"), (".css", "text/css")):
        mimetypes.add_type(media_type, ending)  # Windows takes these from its registry, where they are often wrong
    app = Flask(__name__)
    app.config["MAX_CONTENT_LENGTH"] = MAX_FILE_BYTES + _ROOM_FOR_THE_FORM
    app.extensions["lab_session"] = session
    app.jinja_env.loader = ChoiceLoader([PackageLoader("viscometry.page"), PackageLoader("viscometry.report")])
    app.jinja_env.trim_blocks = True
    app.jinja_env.lstrip_blocks = True
    # In a template, `session` is Flask's own.
    app.jinja_env.globals |= {"lab_session": session, "most_bytes": MAX_FILE_BYTES, "too_large": _TOO_LARGE}
    app.jinja_env.filters |= {"notation": notation.html, "unit": notation.unit}
    guards.install(app, port)
    for screen in (home, run_file, entry, certificate, exclusion, reports, export, api):
        app.register_blueprint(screen.routes)
    app.register_error_handler(InputError, _input_error_response)
    app.register_error_handler(OSError, _file_error_response)
    app.register_error_handler(HTTPException, _http_error_response)
    return app


def _message_response(text: str, status: int) -> Response:
    """Return a message as JSON for a program, as a page for a link, or as plain text for a form."""
    if not text.endswith((".", "?")):
        text += "."
    if request.path.startswith("/api/"):
        return make_response(jsonify(error=text), status)
    # A page holds the token, which a stranger must not get.
    if request.method == "GET" and status != HTTPStatus.FORBIDDEN:
        return make_response(render_template("message.html", message=text), status)
    return Response(text, status, mimetype="text/plain")


def _input_error_response(error: InputError) -> Response:
    return _message_response(str(error), HTTPStatus.UNPROCESSABLE_ENTITY.value)


def _file_error_response(error: OSError) -> Response:
    file = error.filename2 or error.filename or "A file"
    text = f"{file} could not be used ({error.strerror or error}). If it is open in Excel, close it. Then try again."
    return _message_response(text, HTTPStatus.CONFLICT.value)


def _http_error_response(error: HTTPException) -> Response:
    text = error.description or ""
    if isinstance(error, InternalServerError):
        text = "This failed in the program itself. The window of `viscometry serve` has the details; please report it."
    elif isinstance(error, RequestEntityTooLarge):
        text = _TOO_LARGE
    elif text == NotFound.description:  # Werkzeug's default, so no screen has said more
        text = "There is no such page or report."
    return _message_response(text, error.code or HTTPStatus.INTERNAL_SERVER_ERROR.value)
