"""The screen of one run file, whether it has just been dropped or is in the lab."""

from typing import Any

from flask import Blueprint, Response, abort, render_template, request, url_for

from viscometry.lab import layout
from viscometry.lab.problems import InputError
from viscometry.page import editing, forms, names
from viscometry.page.answers import buttons, form
from viscometry.page.answers import remembered as offers
from viscometry.page.answers.saving import CHANGED, save
from viscometry.page.answers.standing_exclusions import moved_by
from viscometry.page.answers.store import LIQUID, Answers, in_force, is_named
from viscometry.page.copies import same_bytes
from viscometry.page.preview import Preview, RunFile, as_taken, preview
from viscometry.page.screens import result_view, sheet_view
from viscometry.page.session import LabSession, current_desk, in_turn
from viscometry.workflow import snapshot
from viscometry.workflow.storage import key_of, sha256

routes = Blueprint("run_files", __name__)
_OVERTAKEN = (
    "The answers for this file have changed since this page was opened, perhaps in another tab, and saving would erase "
    "that change. Reload the page to see them, and then answer again."
)
_UNCONFIRMED = "Nothing was saved. The liquid was filled in from an earlier file: tick that it is right, or change it."


def in_the_lab(desk: LabSession, name: str) -> RunFile:
    """Only what a run would read can be opened."""
    found = desk.watcher.last_look.found.get(name) or desk.watcher.look().found.get(name)
    if not found or not snapshot.run_files([name]):
        abort(404, f"The lab has no run file {name}. Was it moved or renamed?")
    return RunFile(name, found.refusal or snapshot.content_of(snapshot.look_at(found.path)), is_new=False)


def uploaded(desk: LabSession) -> RunFile:
    if "file" not in request.files:
        abort(400, 'No file was sent. It belongs in the multipart field "file".')
    upload, folder = request.files["file"], names.run_folder(desk.lab, request.form.get("folder", ""))
    name = names.checked(request.form.get("name") or names.offered(upload.filename or ""))
    return RunFile(
        f"{folder}/{names.free(desk.lab, folder, name, desk.excluded_files())}", as_taken(upload.read()), is_new=True
    )


def shown(shown_as: Preview) -> dict[str, Any]:
    """What the templates need to draw a result."""
    return {
        "preview": shown_as,
        "systems": result_view.systems(shown_as),
        "sheets": sheet_view.sheets(shown_as),
        "buttons": buttons.buttons,
        "most_points": result_view.MOST_POINTS,
    }


@routes.get("/file")
@in_turn
def page() -> str:
    desk = current_desk()
    file = in_the_lab(desk, request.args.get("name", ""))
    return render_template("file.html", file=file, **_screen(desk, file, None))


@routes.post("/file")
@in_turn
def answer() -> str | Response:
    desk = current_desk()
    with forms.turn_to_save():
        file = in_the_lab(desk, request.form["in_lab"]) if "in_lab" in request.form else uploaded(desk)
        look = desk.watcher.look() if forms.wants_saving() else desk.watcher.last_look
        twin = same_bytes(look, file.content) if file.is_new and not layout.is_refusal(file.content) else ""
        if twin and forms.wants_saving():
            return forms.saved(url_for(".page", name=twin, done="there"))
        given, fault = _answers_in_the_form()
        screen = _screen(desk, file, given)
        notice = fault or screen["obstacle"]
        if forms.wants_saving() and not notice:
            if request.form.get("seen") != screen["preview"].seen:
                notice = CHANGED
            elif screen["to_confirm"] and request.form.get("confirmed") != screen["to_confirm"]:
                notice = _UNCONFIRMED
            else:
                save(desk, screen["preview"])
                return forms.saved(url_for(".page", name=file.name, done="saved" if file.is_new else "answered"))
    return render_template("file_parts.html", twin=twin, notice=notice, **screen)


def _answers_in_the_form() -> tuple[Answers | None, str]:
    """Return the answers, and why a clicked one is not among them. Its question then stays on the screen."""
    if "answered" not in request.form:
        return None, ""
    given = form.answers_in(request.form)
    try:
        return buttons.after_a_click(given, request.form), ""
    except InputError as error:
        return given, str(error)


def _screen(desk: LabSession, file: RunFile, given: Answers | None) -> dict[str, Any]:
    """With nothing `given` yet, the form starts from what the lab knows of the file or of its layout."""
    over = {name: editing.read(desk.lab, name) for name in layout.defaults_for(file.name)}
    standing = in_force(over[file.defaults], file.own_name, file.headings)
    answers, offer = _with_an_offer(desk, file, over, given, standing)
    shown_as = preview(desk, file, answers if file.is_new or answers != standing else None)
    columns, remembered = form.column_questions(shown_as, answers), offer.taken(answers)
    now = key_of(repr(standing))
    opened_with = request.form.get("opened_with", now)
    is_overtaken = not file.is_new and opened_with != now and answers != standing
    return shown(shown_as) | {
        "answers": answers,
        "offer": offer,
        "remembered": [offers.in_words(*each) for each in remembered.items()],
        "to_confirm": ", ".join(f"{key} {remembered[key]}" for key in LIQUID if key in remembered),
        "opened_with": opened_with,
        "obstacle": _OVERTAKEN if is_overtaken else moved_by(desk, shown_as),
        "columns": columns,
        "other_lines": list(form.other_lines(answers)),
        "form_key": key_of([each.heading for each in columns], offer.made_for),
        "instruments": desk.instrument_names(),
        "liquid": LIQUID,
        "questions": form,
        "disputed": map(offers.named, offer.disputed),
        "overruled": map(offers.named, offer.overruled),
    }


def _with_an_offer(
    desk: LabSession, file: RunFile, over: dict[str, bytes], given: Answers | None, standing: Answers
) -> tuple[Answers, offers.Suggestion]:
    """The offer is made anew when the file's folder, its name or a defaults.toml `over` it changes."""
    made_for = key_of(file.name, [sha256(each) for each in over.values()])
    old = offers.Suggestion() if given is None else offers.carried(request.form.get("offer", ""))
    if given is not None and old.made_for in ("", made_for):
        return given, old
    # A file that is in the lab is shown as the reports have it, unless they refuse it.
    if not file.is_new and is_named(over[file.defaults], file.own_name):
        return (standing if given is None else given), old
    found = desk.watcher.last_look.found
    others = (name for name in found if name.endswith(f"/{layout.DEFAULTS}") and not snapshot.is_setup(name))
    every = {name: snapshot.content_of(snapshot.look_at(found[name].path)) for name in others}
    new = offers.offer_for(file, every | over, made_for)
    if not file.is_new and given is None and (not new.source or preview(desk, file).checked.systems):
        return standing, old
    return offers.exchanged(given or {}, old, new)
