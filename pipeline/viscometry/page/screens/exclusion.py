"""Withdrawing a timing, a line or a file: one more row in exclusions.csv. The run file stays as it is."""

import csv
import datetime as dt
import io
from dataclasses import replace

from flask import Blueprint, Response, render_template, request, url_for

from viscometry.ingest.exclusions import COLUMNS, Exclusion, file_key, header_of, read_exclusions
from viscometry.lab import layout
from viscometry.lab.problems import InputError
from viscometry.page import editing, forms
from viscometry.page.answers.saving import CHANGED
from viscometry.page.preview import Preview, preview
from viscometry.page.screens.run_file import in_the_lab
from viscometry.page.session import current_desk, in_turn
from viscometry.reduction.exclusions.apply import apply_exclusions
from viscometry.report.typed_text import inert
from viscometry.workflow.storage import key_of

routes = Blueprint("withdrawal", __name__)


@routes.post("/withdraw")
@in_turn
def answer() -> str | Response:
    desk = current_desk()
    with forms.turn_to_save():
        file = in_the_lab(desk, request.form.get("in_lab", ""))
        if not (wanted := _wanted(file.name)):
            if forms.wants_saving():
                raise InputError("Nothing was withdrawn. Give the line, and the timing's number in that line.")
            return render_template("withdrawal_parts.html")
        shown_as = preview(desk, file)
        is_done = any(_place(each) == _place(wanted) for each in shown_as.checked.run.setup.exclusions)
        what, seen = _what(shown_as, wanted), key_of(shown_as.seen, _place(wanted))
        if forms.wants_saving() and (is_done or request.form.get("seen") == seen):
            if not is_done:
                _record(shown_as, wanted)
            return forms.saved(url_for("run_files.page", name=file.name, done="withdrawn"))
    notice = CHANGED * forms.wants_saving()
    return render_template("withdrawal_parts.html", what=what, is_done=is_done, seen=seen, notice=notice)


def _place(exclusion: Exclusion) -> tuple[object, ...]:
    return exclusion.file, exclusion.sheet.casefold(), exclusion.lines, exclusion.timing


def _wanted(name: str) -> Exclusion | None:
    """None while the form does not say enough."""
    scope = forms.text("scope")
    typed = {key: forms.text(key) for key in {"file": (), "line": ("line",)}.get(scope, ("line", "timing"))}
    if not all(typed.values()):
        return None
    if odd := [key for key, text in typed.items() if not (text.isdecimal() and 0 < int(text) < 10**9)]:
        raise InputError(f"The {odd[0]} should be a whole number from 1.")
    line, timing = int(typed.get("line", 0)), int(typed.get("timing", 0))
    return Exclusion(
        file=file_key(name),
        sheet=request.form.get("sheet", "") if line else "",
        lines=(line, line) if line else None,
        timing=timing,
        who=inert(forms.text("who")),
        when=dt.date.today().isoformat(),
        why=inert(forms.text("why")),
        row=0,
    )


def _what(shown_as: Preview, wanted: Exclusion) -> str:
    """In the words of the reports, with the times that it takes away."""
    notes = [each for each in apply_exclusions(shown_as.runs, [wanted]).problems if each.code == "excluded"]
    if not notes:
        raise InputError("The file has no such reading. Look at the numbers of the lines beside its cells.")
    what = notes[0].message.partition(": withdrawn")[0]
    sheet = f' of sheet "{wanted.sheet}"' if wanted.sheet else ""
    return f"Line {wanted.lines[0]}{sheet}: {what[0].lower()}{what[1:]}" if wanted.lines else "The whole file"


def _record(shown_as: Preview, wanted: Exclusion) -> None:
    desk = current_desk()
    if not (wanted.who and wanted.why):
        raise InputError("Nothing was withdrawn. Say who withdraws it, and why.")
    with editing.about(layout.EXCLUSIONS):
        for problem in shown_as.checked.run.setup.problems:
            if problem.file == layout.EXCLUSIONS and problem.severity == "error":
                raise InputError(f"It has a fault that must be mended first. {problem.message}")
        content = with_row(editing.read(desk.lab, layout.EXCLUSIONS), shown_as.file.name, wanted)
    editing.write(desk.lab, layout.EXCLUSIONS, content)
    desk.watcher.look()


def with_row(old: bytes, name: str, new: Exclusion) -> bytes:
    """In the file's own columns, delimiter and encoding. A column that it lacks is added at the right."""
    line = str(new.lines[0]) if new.lines else ""
    cells = dict(zip(COLUMNS, (name, line, str(new.timing or ""), new.who, new.when, new.why, new.sheet), strict=True))
    if inert(new.sheet) != new.sheet:
        raise InputError(f'Excel would take the sheet\'s name "{new.sheet}" for a formula. Rename the sheet.')
    text = editing.text_of(old)
    lines = text.removesuffix("\n").split("\n") if text else []
    index, delimiter, header = header_of(lines)
    if not header:
        lines, header = [*lines, ",".join(COLUMNS)], list(COLUMNS)
    if lacking := [column for column, cell in cells.items() if cell and column not in header]:
        lines[index] = delimiter.join([lines[index], *lacking])
    row = io.StringIO()
    csv.writer(row, delimiter=delimiter, lineterminator="\n").writerow(cells.get(c, "") for c in header + lacking)
    content = editing.encoded_like(old, "\n".join([*lines, row.getvalue()]), marked=True)
    before, after = ([replace(each, row=0) for each in read_exclusions(version)[0]] for version in (old, content))
    if after != [*before, new]:
        raise InputError(
            "A further row would not be read as it is meant, so nothing was withdrawn. Open the file in Excel, give "
            f"it the headings {', '.join(COLUMNS)}, and try again."
        )
    return content
