"""A run that is typed at the bench. It becomes an ordinary run file, and is shown as that file is read."""

import csv
import datetime as dt
import io
from dataclasses import dataclass
from typing import NamedTuple

from flask import Blueprint, Response, render_template, request, url_for

from viscometry.ingest.defaults import Options, options_for
from viscometry.ingest.meaning.headings import interpret
from viscometry.ingest.read import read_files
from viscometry.lab.instruments import instrument_key
from viscometry.lab.problems import InputError, listed
from viscometry.page import editing, forms, names
from viscometry.page.answers.saving import save
from viscometry.page.preview import Preview, RunFile, defaults_over, make_preview
from viscometry.page.screens.run_file import result_context
from viscometry.page.session import current_session, in_turn
from viscometry.report.typed_text import inert

routes = Blueprint("entry", __name__)
_FOLDER = "entered"
_MOST_TIMES = 50
_REPEAT_PROBLEMS = ("spread", "drift", "outlier")


@dataclass(frozen=True)
class EntryBox:
    """A box of the form, which becomes a column of the run file."""

    heading: str  # of its column
    label: str
    units: tuple[str, ...] = ()
    is_number: bool = False
    example: str = ""


class RepeatVerdict(NamedTuple):
    level: str  # ok, plain, warning or error
    sentence: str


GROUPS = {
    "The sample": (
        EntryBox("components", "Components", example="ethanol + water"),
        EntryBox("x1", "Fraction of the first", ("mole fraction", "mass fraction"), is_number=True),
        EntryBox("sample", "Or a label", example="Oil A"),
    ),
    "Or a solution": (
        EntryBox("solute", "Solute"),
        EntryBox("solvent", "Solvent"),
        EntryBox("c", "Concentration", ("g/dL", "g/L", "mol/L", "mol/kg"), is_number=True),
    ),
    "The state": (
        EntryBox("T", "Temperature", ("°C", "K"), is_number=True),
        EntryBox("p", "Pressure, if not atmospheric", ("MPa", "bar", "kPa"), is_number=True),
        EntryBox("density", "Density, if measured", ("g/cm3", "kg/m3"), is_number=True),
    ),
    "The record": (EntryBox("date", "Date"), EntryBox("operator", "Operator"), EntryBox("note", "Note")),
}
_BOXES = [box for boxes in GROUPS.values() for box in boxes]
# The reader's headings for the choices that are no units of their box's own heading.
_HEADINGS = {"x1 [mole fraction]": "x1", "x1 [mass fraction]": "w1", "c [mol/kg]": "molality [mol/kg]"}


@routes.get("/enter")
@in_turn
def page() -> str:
    now = dt.datetime.now()
    return render_template(
        "entry.html",
        groups=GROUPS,
        instruments=current_session().instrument_names(),
        values={"date": f"{now:%Y-%m-%d}", **request.args},
        name=f"run {now:%Y-%m-%d %H%M%S}.csv",
        folder=request.args.get("folder", _FOLDER),
    )


@routes.post("/enter")
@in_turn
def answer() -> str | Response:
    """Show what the typed run gives, or save it if that is asked for."""
    session = current_session()
    cells = _typed_cells()
    times = _typed_times()
    if lacking := _lacking(cells, times):
        if forms.wants_saving():
            raise InputError(f"Nothing was saved. Give {lacking} first.")
        return render_template("entry_parts.html", lacking=lacking)
    with forms.turn_to_save():
        folder = names.run_folder(session.lab, forms.text("folder"))
        own_name = _typed_name()
        wanted_name = f"{folder}/{own_name}"
        options = options_for(wanted_name, defaults_over(session.lab, wanted_name))[0]
        content = _run_file(cells | times, options)
        if forms.wants_saving() and editing.read(session.lab, wanted_name) == content:
            return _saved(wanted_name)
        name = names.unused_name(session.lab, folder, own_name, session.excluded_files())
        preview = make_preview(session, RunFile(name, content, is_new=True))
        is_complete = len(preview.runs.readings) == len(times) and len(preview.runs.points) == 1
        if forms.wants_saving() and request.form.get("seen") == preview.seen:
            if not is_complete:
                raise InputError("Nothing was saved, because not every time can be read. Correct what is listed.")
            save(session, preview)
            return _saved(name)
    return render_template(
        "entry_parts.html",
        notice=forms.notice_if_not_saved(),
        is_complete=is_complete,
        verdict=_verdict(preview, is_complete),
        from_defaults=_changed_by_defaults(preview),
        **result_context(preview),
    )


def _saved(name: str) -> Response:
    """Lead on to a form for the next run, which is likely to be on the same instrument and in the same bath."""
    units = [f"{box.heading}_unit" for box in _BOXES if box.units]
    kept = {key: forms.text(key) for key in ("instrument", "operator", "folder", "date", "both_ways", *units)}
    return forms.saved(url_for(".page", saved=name, **kept))  # type: ignore[arg-type]


def _typed_name() -> str:
    name = forms.text("name")
    return names.checked(name if name.lower().endswith(".csv") else f"{name}.csv")


def _typed_cells() -> dict[str, str]:
    """Return what is typed in the boxes, by heading.

    Every field is a column, because text in a cell of its own is never taken for another field.
    """
    # The date leads, since a row that starts with # is a comment.
    cells = {"date": "", "instrument": forms.text("instrument")}
    for box in _BOXES:
        heading = box.heading
        unit = forms.text(f"{box.heading}_unit")
        if box.units:
            heading += f" [{unit if unit in box.units else box.units[0]}]"
        cells[_HEADINGS.get(heading, heading)] = forms.text(box.heading)
    return {heading: cell for heading, cell in cells.items() if cell}


def _typed_times() -> dict[str, str]:
    """Return the typed times, by heading."""
    typed = [" ".join(text.split()) for text in request.form.getlist("time")]
    if len(typed) > _MOST_TIMES + 1:  # the last box is always empty
        raise InputError(f"A run can have {_MOST_TIMES} times here. Put a longer one in a file.")
    times = {}
    for i, time in enumerate(typed):
        if "both_ways" in request.form:
            direction = "return" if i % 2 else "forward"
            heading = f"{direction} {i // 2 + 1} [s]"
        else:
            heading = f"t{i + 1} [s]"
        if time:
            times[heading] = time
    return times


def _lacking(cells: dict[str, str], times: dict[str, str]) -> str:
    """Return in words what must still be typed for a result; empty if nothing must."""
    fields = {interpret(heading).field for heading in cells}
    is_given = {
        "the instrument": "instrument" in fields,
        "the sample": not fields.isdisjoint({"components", "sample", "solute", "solvent"}),
        "the temperature": "T" in fields,
        "the date": "date" in fields,
        "a time": bool(times),
    }
    return listed(needed for needed in is_given if not is_given[needed])


def _run_file(cells: dict[str, str], options: Options) -> bytes:
    """Return the run as a CSV file, with any decimal mark and delimiter that the folder's defaults.toml demands."""
    decimal_mark = options.decimal or "."
    delimiter = options.delimiter.strip(" ") or (";" if decimal_mark == "," else ",")
    text_headings = {"instrument", *(box.heading for box in _BOXES if not box.is_number)}
    row = [
        inert(cell) if heading in text_headings else _checked_number(cell).replace(".", decimal_mark)
        for heading, cell in cells.items()
    ]
    stream = io.StringIO()
    csv.writer(stream, delimiter=delimiter, lineterminator="\r\n").writerows([cells, row])
    return stream.getvalue().encode("utf-8-sig")  # Excel needs the mark to show °C


def _checked_number(typed: str) -> str:
    """Return a number with a decimal point. One that Excel would take for a formula is refused, not altered."""
    number = forms.with_point(typed)
    starts_as_a_number = number.removeprefix("-").removeprefix(".")[:1].isdigit()
    if not starts_as_a_number or any(mark in number for mark in "=(|!@"):
        raise InputError(f'"{typed}" is not a number. Correct it.')
    return number


def _verdict(preview: Preview, is_complete: bool) -> RepeatVerdict:
    """Return the verdict on the repeats alone."""
    if not is_complete or preview.n_points != 1:
        return RepeatVerdict("error", "✗ No verdict yet: see below.")
    faults = [problem.message for problem in preview.problems if problem.code in _REPEAT_PROBLEMS]
    if faults:
        return RepeatVerdict("warning", f"⚠ {' '.join(faults)}")
    run = preview.checked.run
    point = {name: values[0] for name, values in run.systems[0].points.items()}
    if point["n"] == 1:
        return RepeatVerdict("plain", "– One timing. The next one will show whether the repeats agree.")
    limits = run.setup.instruments[instrument_key(point["instrument"])].instrument.limits
    return RepeatVerdict(
        "ok",
        f"✓ The {point['n']} timings agree within the limit of {100 * limits['repeatability']:g} %. "
        f"Their mean is {point['t']:.2f} s, and their standard deviation {point['s_t']:.2g} s.",
    )


def _changed_by_defaults(preview: Preview) -> str:
    """Return in words what a defaults.toml adds to the typed run or alters in it, which the form does not show."""
    file = preview.file
    with_defaults = preview.runs
    alone = read_files([file.name], {file.name: file.content})
    if len(alone.readings) != len(with_defaults.readings):
        return ""
    differing = [name for name in alone.points if not alone.points[name].equals(with_defaults.points[name])]
    differing += [name for name in alone.readings if not alone.readings[name].equals(with_defaults.readings[name])]
    return listed(interpret(name).word if interpret(name).field else name for name in differing if name != "basis")
