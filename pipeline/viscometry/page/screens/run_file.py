"""The screen of one run file, whether it has just been dropped or is in the lab."""

from http import HTTPStatus
from typing import Any

from flask import Blueprint, Response, abort, render_template, request, url_for

from viscometry.ingest.remedies import spelling
from viscometry.lab import layout
from viscometry.lab.problems import InputError
from viscometry.page import forms, names
from viscometry.page.answers import buttons, form
from viscometry.page.answers.remembered import (
    Suggestion,
    answer_in_words,
    replace_suggestion,
    suggestion_for,
    topic_in_words,
)
from viscometry.page.answers.saving import save
from viscometry.page.answers.standing_exclusions import moved_by
from viscometry.page.answers.store import LIQUID, Answers, in_force, is_named
from viscometry.page.copies import file_with_same_bytes
from viscometry.page.preview import Preview, RunFile, content_as_read, defaults_over, make_preview
from viscometry.page.screens import result_view, sheet_view
from viscometry.page.session import LabSession, current_session, in_turn
from viscometry.workflow import snapshot
from viscometry.workflow.storage import key_of, sha256

routes = Blueprint("run_files", __name__)
_CHANGED_ELSEWHERE = (
    "The answers for this file have changed since this page was opened, perhaps in another tab, and saving would erase "
    "that change. Reload the page to see them, and then answer again."
)
_UNCONFIRMED = "Nothing was saved. The liquid was filled in from an earlier file: tick that it is right, or change it."


def file_in_the_lab(session: LabSession, name: str) -> RunFile:
    """Return the lab's run file of that name. Only what a run would read can be opened."""
    entry = session.watcher.last_state.files.get(name) or session.watcher.scan().files.get(name)
    if not entry or not snapshot.run_files([name]):
        abort(HTTPStatus.NOT_FOUND, f"The lab has no run file {name}. Was it moved or renamed?")
    return RunFile(name, entry.refusal or snapshot.content_of(snapshot.look_at(entry.path)), is_new=False)


def uploaded_file(session: LabSession) -> RunFile:
    """Return the file that came with the request, under the name that it would be saved as."""
    if "file" not in request.files:
        abort(HTTPStatus.BAD_REQUEST, 'No file was sent. It belongs in the multipart field "file".')
    upload = request.files["file"]
    folder = names.run_folder(session.lab, request.form.get("folder", ""))
    wanted_name = names.checked(request.form.get("name") or names.suggested(upload.filename or ""))
    name = names.unused_name(session.lab, folder, wanted_name, session.excluded_files())
    return RunFile(name, content_as_read(upload.read()), is_new=True)


def result_context(preview: Preview) -> dict[str, Any]:
    """Return what the templates need to draw a result."""
    return {
        "preview": preview,
        "systems": result_view.system_views(preview),
        "sheets": sheet_view.sheets(preview),
        "buttons": buttons.buttons_for,
        "most_points": result_view.MOST_POINTS,
    }


@routes.get("/file")
@in_turn
def page() -> str:
    session = current_session()
    file = file_in_the_lab(session, request.args.get("name", ""))
    return render_template("file.html", file=file, **_screen_context(session, file, None))


@routes.post("/file")
@in_turn
def answer() -> str | Response:
    """Show what the file gives with the form's answers, or save both if that is asked for and nothing is in the way."""
    session = current_session()
    with forms.turn_to_save():
        file = file_in_the_lab(session, request.form["in_lab"]) if "in_lab" in request.form else uploaded_file(session)
        lab_state = session.watcher.scan() if forms.wants_saving() else session.watcher.last_state
        identical_file = ""
        if file.is_new and not layout.is_refusal(file.content):
            identical_file = file_with_same_bytes(lab_state, file.content)
        if identical_file and forms.wants_saving():
            return forms.saved(url_for(".page", name=identical_file, done="there"))

        given, fault = _answers_in_the_form()
        context = _screen_context(session, file, given)
        notice = fault or context["obstacle"]
        if forms.wants_saving() and not notice:
            if request.form.get("seen") != context["preview"].seen:
                notice = forms.CHANGED
            elif context["to_confirm"] and request.form.get("confirmed") != context["to_confirm"]:
                notice = _UNCONFIRMED
            else:
                save(session, context["preview"])
                return forms.saved(url_for(".page", name=file.name, done="saved" if file.is_new else "answered"))
    return render_template("file_parts.html", identical_file=identical_file, notice=notice, **context)


def _answers_in_the_form() -> tuple[Answers | None, str]:
    """Return the answers, and why a clicked one is not among them. Its question then stays on the screen."""
    if "answered" not in request.form:
        return None, ""
    given = form.answers_in(request.form)
    try:
        return buttons.after_a_click(given, request.form), ""
    except InputError as error:
        return given, str(error)


def _screen_context(session: LabSession, file: RunFile, given: Answers | None) -> dict[str, Any]:
    """Return what the templates need to draw the form and its result.

    With nothing `given` yet, the form starts from what the lab knows of the file or of its layout.
    """
    defaults = defaults_over(session.lab, file.name)
    saved_answers = in_force(defaults[file.defaults], file.own_name, file.headings)
    answers, suggestion = _answers_with_a_suggestion(session, file, defaults, given, saved_answers)
    is_edited = answers != saved_answers
    preview = make_preview(session, file, answers if file.is_new or is_edited else None)
    columns = form.column_questions(preview, answers)
    remembered = suggestion.accepted_in(answers)
    saved_key = key_of(repr(saved_answers))
    opened_with = request.form.get("opened_with", saved_key)
    would_erase_a_change = not file.is_new and opened_with != saved_key and is_edited
    return result_context(preview) | {
        "answers": answers,
        "suggestion": suggestion,
        "remembered": [answer_in_words(topic, answer) for topic, answer in remembered.items()],
        "to_confirm": ", ".join(f"{key} {remembered[key]}" for key in LIQUID if key in remembered),
        "opened_with": opened_with,
        "obstacle": _CHANGED_ELSEWHERE if would_erase_a_change else moved_by(session, preview),
        "columns": columns,
        "other_lines": list(form.other_lines(answers)),
        "form_key": key_of([column.heading for column in columns], suggestion.made_for),
        "instruments": session.instrument_names(),
        "liquid_keys": LIQUID,
        "form": form,
        "spelling": spelling,
        "disputed": [topic_in_words(topic) for topic in suggestion.disputed],
        "overruled": [topic_in_words(topic) for topic in suggestion.overruled],
    }


def _answers_with_a_suggestion(
    session: LabSession, file: RunFile, defaults: dict[str, bytes], given: Answers | None, saved_answers: Answers
) -> tuple[Answers, Suggestion]:
    """Return the answers for the form, and the suggestion that some of them come from.

    The suggestion is made anew when the file's folder, its name or one of the `defaults` over it changes.
    """
    made_for = key_of(file.name, [sha256(content) for content in defaults.values()])
    old = Suggestion() if given is None else Suggestion.from_text(request.form.get("offer", ""))
    if given is not None and old.made_for in ("", made_for):
        return given, old
    # A file that is in the lab is shown as the reports have it, unless they refuse it.
    if not file.is_new and is_named(defaults[file.defaults], file.own_name):
        return (saved_answers if given is None else given), old
    new = suggestion_for(file, _all_defaults(session) | defaults, made_for)
    is_just_opened = not file.is_new and given is None
    if is_just_opened and (not new.source or make_preview(session, file).checked.systems):
        return saved_answers, old
    return replace_suggestion(given or {}, old, new)


def _all_defaults(session: LabSession) -> dict[str, bytes]:
    """Return the content of every defaults.toml that is not part of the set-up."""
    return {
        name: snapshot.content_of(snapshot.look_at(entry.path))
        for name, entry in session.watcher.last_state.files.items()
        if name.endswith(f"/{layout.DEFAULTS}") and not snapshot.is_setup(name)
    }
