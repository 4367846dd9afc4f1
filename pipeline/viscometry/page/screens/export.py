"""Choosing systems, and getting their tables and figures as a zip file. Nothing is written in the lab."""

import io
import threading
import zipfile
from urllib.parse import quote

from flask import Blueprint, Response, render_template, request, send_file

from viscometry.commands import lab_files
from viscometry.lab.problems import InputError
from viscometry.models import TITLES
from viscometry.page.session import current_desk, in_turn

routes = Blueprint("export", __name__)
_DRAWING = threading.Lock()  # matplotlib's settings are the whole process's


@routes.get("/export")
@in_turn
def form() -> str:
    return render_template(
        "export.html",
        systems=lab_files.whole_lab(current_desk().lab).collation.systems,
        models=TITLES,
    )


@routes.post("/export")
def download() -> Response:
    from viscometry.commands import export, export_folder

    desk = current_desk()
    if not (names := request.form.getlist("system")):
        raise InputError("Tick at least one system.")
    with desk.calculating:
        made = export.manuscript(lab_files.whole_lab(desk.lab), names, request.form.getlist("model"))
    with _DRAWING:  # the other forms answer meanwhile
        files, remark = export.files(desk.lab, made)
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (files | {export_folder.RECORD: export_folder.record_of(files)}).items():
            archive.writestr(name, content)
    stream.seek(0)
    response = send_file(stream, "application/zip", as_attachment=True, download_name="manuscript.zip")
    response.headers["X-Remark"] = quote(remark)
    return response
