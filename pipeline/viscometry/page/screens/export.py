"""Choosing systems, and getting their tables and figures as a zip file. Nothing is written in the lab."""

import io
import threading
import zipfile
from urllib.parse import quote

from flask import Blueprint, Response, render_template, request, send_file

from viscometry.commands import lab_files
from viscometry.lab.problems import InputError
from viscometry.models import TITLES
from viscometry.page.session import current_session, in_turn

routes = Blueprint("export", __name__)
_DRAWING = threading.Lock()  # matplotlib's settings are the whole process's


@routes.get("/export")
@in_turn
def form() -> str:
    return render_template(
        "export.html",
        systems=lab_files.whole_lab(current_session().lab).collation.systems,
        models=TITLES,
    )


@routes.post("/export")
def download() -> Response:
    """Return the zip file for the ticked systems, with any remark for the authors in the header X-Remark."""
    from viscometry.commands import export, export_folder

    session = current_session()
    names = request.form.getlist("system")
    if not names:
        raise InputError("Tick at least one system.")
    with session.calculating:
        manuscript = export.manuscript(lab_files.whole_lab(session.lab), names, request.form.getlist("model"))
    with _DRAWING:  # the other forms answer meanwhile
        files, remark = export.render_files(session.lab, manuscript)
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
        archive.writestr(export_folder.RECORD, export_folder.record_of(files))
    stream.seek(0)
    response = send_file(stream, "application/zip", as_attachment=True, download_name="manuscript.zip")
    response.headers["X-Remark"] = quote(remark)
    return response
