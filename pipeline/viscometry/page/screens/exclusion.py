"""Excluding a timing, a line or a file: one more row in exclusions.csv. The run file stays as it is."""

import csv
import datetime as dt
import io
from dataclasses import replace

from flask import Blueprint, Response, render_template, request, url_for

from viscometry.ingest.exclusions import COLUMNS, Exclusion, file_key, header_of, read_exclusions
from viscometry.lab import layout
from viscometry.lab.problems import InputError
from viscometry.page import editing, forms
from viscometry.page.preview import Preview, make_preview
from viscometry.page.screens.run_file import file_in_the_lab
from viscometry.page.session import current_session, in_turn
from viscometry.reduction.exclusions.apply import apply_exclusions, what_is_excluded
from viscometry.report.typed_text import inert
from viscometry.workflow.storage import key_of

routes = Blueprint("exclusion", __name__)
_LARGEST_NUMBER = 999_999_999  # of a line or a timing


@routes.post("/withdraw")
@in_turn
def answer() -> str | Response:
    """Show what the form would exclude, or record the exclusion if that is asked for."""
    session = current_session()
    with forms.turn_to_save():
        file = file_in_the_lab(session, request.form.get("in_lab", ""))
        exclusion = _exclusion_in_the_form(file.name)
        if not exclusion:
            if forms.wants_saving():
                raise InputError("Nothing was withdrawn. Give the line, and the timing's number in that line.")
            return render_template("exclusion_parts.html")
        preview = make_preview(session, file)
        is_recorded = any(_place(other) == _place(exclusion) for other in preview.checked.run.setup.exclusions)
        description = _describe(preview, exclusion)
        seen = key_of(preview.seen, _place(exclusion))
        if forms.wants_saving() and (is_recorded or request.form.get("seen") == seen):
            if not is_recorded:
                _record(preview, exclusion)
            return forms.saved(url_for("run_files.page", name=file.name, done="withdrawn"))
    return render_template(
        "exclusion_parts.html",
        description=description,
        is_recorded=is_recorded,
        seen=seen,
        notice=forms.notice_if_not_saved(),
    )


def _place(exclusion: Exclusion) -> tuple[object, ...]:
    """Return what tells one exclusion from another, whoever made it and why."""
    return exclusion.file, exclusion.sheet.casefold(), exclusion.lines, exclusion.timing


def _first_line(exclusion: Exclusion) -> int:
    """Return the first line that is excluded; 0 for a whole file."""
    first, _ = exclusion.lines or (0, 0)
    return first


def _exclusion_in_the_form(name: str) -> Exclusion | None:
    """Return the exclusion that the form asks for; None while it does not say enough."""
    scope = forms.text("scope")
    typed = {}
    if scope != "file":
        typed["line"] = forms.text("line")
    if scope not in ("file", "line"):
        typed["timing"] = forms.text("timing")
    if not all(typed.values()):
        return None
    for key, text in typed.items():
        if not text.isdecimal() or int(text) < 1 or int(text) > _LARGEST_NUMBER:
            raise InputError(f"The {key} should be a whole number from 1.")
    line = int(typed.get("line", 0))
    return Exclusion(
        file=file_key(name),
        sheet=request.form.get("sheet", "") if line else "",
        lines=(line, line) if line else None,
        timing=int(typed.get("timing", 0)),
        who=inert(forms.text("who")),
        when=dt.date.today().isoformat(),
        why=inert(forms.text("why")),
        row=0,
    )


def _describe(preview: Preview, exclusion: Exclusion) -> str:
    """Return what the exclusion leaves out, in the words of the reports and with the times that it hits."""
    applied = apply_exclusions(preview.runs, [exclusion])
    if not any(problem.code == "excluded" for problem in applied.problems):
        raise InputError("The file has no such reading. Look at the numbers of the lines beside its cells.")
    if not exclusion.lines:
        return "The whole file"
    times = preview.runs.readings["t"].to_numpy()[applied.readings]
    excluded = what_is_excluded(exclusion, times)
    of_sheet = f' of sheet "{exclusion.sheet}"' if exclusion.sheet else ""
    return f"Line {_first_line(exclusion)}{of_sheet}: {excluded[0].lower()}{excluded[1:]}"


def _record(preview: Preview, exclusion: Exclusion) -> None:
    """Add the exclusion to the lab's exclusions.csv."""
    session = current_session()
    if not (exclusion.who and exclusion.why):
        raise InputError("Nothing was withdrawn. Say who withdraws it, and why.")
    with editing.errors_naming(layout.EXCLUSIONS):
        for problem in preview.checked.run.setup.problems:
            if problem.file == layout.EXCLUSIONS and problem.severity == "error":
                raise InputError(f"It has a fault that must be mended first. {problem.message}")
        content = _with_row(editing.read(session.lab, layout.EXCLUSIONS), preview.file.name, exclusion)
    editing.write(session.lab, layout.EXCLUSIONS, content)
    session.watcher.scan()


def _with_row(old: bytes, name: str, exclusion: Exclusion) -> bytes:
    """Return exclusions.csv with one more row, in its own columns, delimiter and encoding.

    A column that it lacks is added at the right.
    """
    if inert(exclusion.sheet) != exclusion.sheet:
        raise InputError(f'Excel would take the sheet\'s name "{exclusion.sheet}" for a formula. Rename the sheet.')
    cells = {
        "file": name,
        "line": str(_first_line(exclusion) or ""),
        "timing": str(exclusion.timing or ""),
        "who": exclusion.who,
        "when": exclusion.when,
        "why": exclusion.why,
        "sheet": exclusion.sheet,
    }
    text = editing.text_of(old)
    lines = text.removesuffix("\n").split("\n") if text else []
    header_index, delimiter, header = header_of(lines)
    if not header:
        header = list(COLUMNS)
        lines.append(",".join(COLUMNS))
    new_columns = [column for column, cell in cells.items() if cell and column not in header]
    if new_columns:
        lines[header_index] = delimiter.join([lines[header_index], *new_columns])
    row = io.StringIO()
    writer = csv.writer(row, delimiter=delimiter, lineterminator="\n")
    writer.writerow(cells.get(column, "") for column in header + new_columns)
    content = editing.encoded_like(old, "\n".join([*lines, row.getvalue()]), marked=True)
    if _without_row_numbers(content) != [*_without_row_numbers(old), exclusion]:
        raise InputError(
            "A further row would not be read as it is meant, so nothing was withdrawn. Open the file in Excel, give "
            f"it the headings {', '.join(COLUMNS)}, and try again."
        )
    return content


def _without_row_numbers(content: bytes) -> list[Exclusion]:
    """Return the exclusions in an exclusions.csv, each with the row 0."""
    exclusions, _ = read_exclusions(content)
    return [replace(exclusion, row=0) for exclusion in exclusions]
