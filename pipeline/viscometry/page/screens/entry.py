"""A run that is typed at the bench. It becomes an ordinary run file, and is shown as that file is read."""

import csv
import datetime as dt
import io
from dataclasses import dataclass

from flask import Blueprint, Response, render_template, request, url_for

from viscometry.ingest.defaults import Options, options_for
from viscometry.ingest.meaning.headings import interpret
from viscometry.ingest.read import read_files
from viscometry.lab import layout
from viscometry.lab.instruments import instrument_key
from viscometry.lab.problems import InputError, listed
from viscometry.page import editing, forms, names
from viscometry.page.answers.saving import CHANGED, save
from viscometry.page.preview import Preview, RunFile, preview
from viscometry.page.screens.run_file import shown
from viscometry.page.session import LabSession, current_desk, in_turn
from viscometry.report.typed_text import inert

routes = Blueprint("entry", __name__)
_FOLDER = "entered"
_MOST_TIMES = 50
_OF_THE_REPEATS = ("spread", "drift", "outlier")


@dataclass(frozen=True)
class Box:
    heading: str  # of its column
    label: str
    units: tuple[str, ...] = ()
    is_number: bool = False
    example: str = ""


GROUPS = {
    "The sample": (
        Box("components", "Components", example="ethanol + water"),
        Box("x1", "Fraction of the first", ("mole fraction", "mass fraction"), is_number=True),
        Box("sample", "Or a label", example="Oil A"),
    ),
    "Or a solution": (
        Box("solute", "Solute"),
        Box("solvent", "Solvent"),
        Box("c", "Concentration", ("g/dL", "g/L", "mol/L", "mol/kg"), is_number=True),
    ),
    "The state": (
        Box("T", "Temperature", ("°C", "K"), is_number=True),
        Box("p", "Pressure, if not atmospheric", ("MPa", "bar", "kPa"), is_number=True),
        Box("density", "Density, if measured", ("g/cm3", "kg/m3"), is_number=True),
    ),
    "The record": (Box("date", "Date"), Box("operator", "Operator"), Box("note", "Note")),
}
_HEADINGS = {"x1 [mole fraction]": "x1", "x1 [mass fraction]": "w1", "c [mol/kg]": "molality [mol/kg]"}


@routes.get("/enter")
@in_turn
def page() -> str:
    now = dt.datetime.now()
    return render_template(
        "entry.html",
        groups=GROUPS,
        instruments=current_desk().instrument_names(),
        values={"date": f"{now:%Y-%m-%d}", **request.args},
        name=f"run {now:%Y-%m-%d %H%M%S}.csv",
        folder=request.args.get("folder", _FOLDER),
    )


@routes.post("/enter")
@in_turn
def answer() -> str | Response:
    desk, cells, times = current_desk(), _cells(), _times()
    if lacking := _lacking(cells, times):
        if forms.wants_saving():
            raise InputError(f"Nothing was saved. Give {lacking} first.")
        return render_template("entry_parts.html", lacking=lacking)
    with forms.turn_to_save():
        folder, name = names.run_folder(desk.lab, forms.text("folder")), _name()
        content = _run_file(cells | times, _options(desk, f"{folder}/{name}"))
        if forms.wants_saving() and editing.read(desk.lab, f"{folder}/{name}") == content:
            return _saved(f"{folder}/{name}")
        shown_as = preview(
            desk, RunFile(f"{folder}/{names.free(desk.lab, folder, name, desk.excluded_files())}", content, is_new=True)
        )
        complete = len(shown_as.runs.readings) == len(times) and len(shown_as.runs.points) == 1
        if forms.wants_saving() and request.form.get("seen") == shown_as.seen:
            if not complete:
                raise InputError("Nothing was saved, because not every time can be read. Correct what is listed.")
            save(desk, shown_as)
            return _saved(shown_as.file.name)
    return render_template(
        "entry_parts.html",
        notice=CHANGED * forms.wants_saving(),
        complete=complete,
        verdict=_verdict(shown_as, complete),
        from_defaults=_changed_by_defaults(shown_as),
        **shown(shown_as),
    )


def _saved(name: str) -> Response:
    """The next run is likely to be on the same instrument, in the same bath."""
    units = [f"{box.heading}_unit" for boxes in GROUPS.values() for box in boxes if box.units]
    kept = {key: forms.text(key) for key in ("instrument", "operator", "folder", "date", "both_ways", *units)}
    return forms.saved(url_for(".page", saved=name, **kept))  # type: ignore[arg-type]


def _name() -> str:
    name = forms.text("name")
    return names.checked(name if name.lower().endswith(".csv") else f"{name}.csv")


def _cells() -> dict[str, str]:
    """By heading. Every field is a column, because text in a cell of its own is never taken for another field."""
    cells = {"instrument": forms.text("instrument")}
    for box in (box for boxes in GROUPS.values() for box in boxes):
        unit = forms.text(f"{box.heading}_unit")
        heading = f"{box.heading} [{unit if unit in box.units else box.units[0]}]" if box.units else box.heading
        cells[_HEADINGS.get(heading, heading)] = forms.text(box.heading)
    # The date leads, since a row that starts with # is a comment.
    return {heading: cell for heading, cell in ({"date": ""} | cells).items() if cell}


def _times() -> dict[str, str]:
    typed = [" ".join(each.split()) for each in request.form.getlist("time")]
    if len(typed) > _MOST_TIMES + 1:
        raise InputError(f"A run can have {_MOST_TIMES} times here. Put a longer one in a file.")
    if "both_ways" in request.form:
        return {f"{'return' if i % 2 else 'forward'} {i // 2 + 1} [s]": t for i, t in enumerate(typed) if t}
    return {f"t{i} [s]": t for i, t in enumerate(typed, 1) if t}


def _lacking(cells: dict[str, str], times: dict[str, str]) -> str:
    fields = {interpret(heading).field for heading in cells}
    needed = {
        "the instrument": "instrument" in fields,
        "the sample": fields & {"components", "sample", "solute", "solvent"},
        "the temperature": "T" in fields,
        "the date": "date" in fields,
        "a time": times,
    }
    return listed(what for what, given in needed.items() if not given)


def _options(desk: LabSession, name: str) -> Options:
    files = {each: editing.read(desk.lab, each) for each in layout.defaults_for(name)}
    return options_for(name, files)[0]


def _run_file(cells: dict[str, str], options: Options) -> bytes:
    """With the marks that the folder's defaults.toml demands, if it demands any."""
    mark, stream = options.decimal or ".", io.StringIO()
    texts = {"instrument", *(box.heading for boxes in GROUPS.values() for box in boxes if not box.is_number)}
    row = [inert(cell) if heading in texts else _number(cell).replace(".", mark) for heading, cell in cells.items()]
    delimiter = options.delimiter.strip(" ") or (";" if mark == "," else ",")
    csv.writer(stream, delimiter=delimiter, lineterminator="\r\n").writerows([cells, row])
    return stream.getvalue().encode("utf-8-sig")  # Excel needs the mark to show °C


def _number(typed: str) -> str:
    """One that Excel would take for a formula is refused, not altered."""
    number = forms.with_point(typed)
    if not number.removeprefix("-").removeprefix(".")[:1].isdigit() or any(mark in number for mark in "=(|!@"):
        raise InputError(f'"{typed}" is not a number. Correct it.')
    return number


def _verdict(shown_as: Preview, complete: bool) -> tuple[str, str]:
    """On the repeats alone, as a level and a sentence."""
    systems = shown_as.checked.run.systems
    if not complete or shown_as.points != 1:
        return "error", "✗ No verdict yet: see below."
    if faults := [each.message for each in shown_as.problems if each.code in _OF_THE_REPEATS]:
        return "warning", f"⚠ {' '.join(faults)}"
    point = {name: values[0] for name, values in systems[0].points.items()}
    if point["n"] == 1:
        return "plain", "– One timing. The next one will show whether the repeats agree."
    limit = shown_as.checked.run.setup.instruments[instrument_key(point["instrument"])].instrument.limits
    return "ok", (
        f"✓ The {point['n']} timings agree within the limit of {100 * limit['repeatability']:g} %. "
        f"Their mean is {point['t']:.2f} s, and their standard deviation {point['s_t']:.2g} s."
    )


def _changed_by_defaults(shown_as: Preview) -> str:
    """What a defaults.toml adds to the typed run or alters in it, which its author cannot see in the form."""
    file, read = shown_as.file, shown_as.runs
    alone = read_files([file.name], {file.name: file.content})
    if len(alone.readings) != len(read.readings):
        return ""
    pairs = ((alone.points, read.points), (alone.readings, read.readings))
    differing = [name for own, other in pairs for name in own if not own[name].equals(other[name])]
    return listed(interpret(name).word if interpret(name).field else name for name in differing if name != "basis")
