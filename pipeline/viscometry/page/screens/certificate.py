"""The form for an instrument's certificate, which adds an entry to its file in calibration/."""

import datetime as dt
import math
import re
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import tomlkit
from flask import Blueprint, Response, render_template, request, url_for

from viscometry.instruments import KINDS
from viscometry.instruments.kind import Kind
from viscometry.lab import layout, toml_input
from viscometry.lab.instruments import CalibrationEntry, instrument_key, read_instrument
from viscometry.lab.problems import InputError
from viscometry.lab.settings import Settings
from viscometry.lab.units import NUMBER
from viscometry.page import editing, forms, names
from viscometry.page.answers.saving import CHANGED
from viscometry.page.session import LabSession, current_desk, in_turn
from viscometry.reduction.calibration.constants import Calibrated, from_certificate
from viscometry.report.pages.instrument import Description, describe
from viscometry.workflow import snapshot
from viscometry.workflow.storage import key_of, sha256

routes = Blueprint("certificate", __name__)
_LIGHTEST, _DENSEST = 500, 23_000  # kg/m³
# What holds for the instrument whatever its calibration: label and unit.
OF_THE_BODY = {
    "body_density": ("Density of the ball or sinker", "g/cm^3"),
    "u_body_density": ("Its standard uncertainty", "g/cm^3"),
}
OF_THE_BENCH = {"u_t": ("Standard uncertainty of the timer", "s"), "u_T": ("Standard uncertainty of the bath", "K")}


@dataclass(frozen=True)
class Proposal:
    file: str
    old: bytes
    new: bytes
    name: str
    entry: CalibrationEntry
    description: Description
    replaces: bool  # an entry for the same date, state and angle


@routes.get("/certificate")
@in_turn
def page() -> str:
    setup = current_desk().calibrated().setup
    chosen = setup.instruments.get(instrument_key(request.args.get("instrument", "")))
    return render_template(
        "certificate.html",
        instruments=[each.instrument for each in setup.instruments.values()],
        chosen=chosen and chosen.instrument,
        history=_described(chosen) if chosen else [],
        kinds=KINDS,
        kind=chosen.instrument.kind if chosen else KINDS.get(request.args.get("kind", ""), next(iter(KINDS.values()))),
        of_the_body=OF_THE_BODY,
        of_the_bench=OF_THE_BENCH,
        faults=[each for each in setup.problems if each.file in setup.unusable.values()],
    )


def _described(calibrated: Calibrated) -> list[Description]:
    every = calibrated.calibrations
    return [describe(calibrated.instrument, every, each) for each in reversed(every)]


@routes.post("/certificate")
@in_turn
def answer() -> str | Response:
    desk = current_desk()
    kind = KINDS[toml_input.one_of(*KINDS)(forms.text("kind"))]
    if not (forms.text("name") and any(map(forms.text, (*kind.units, "relative")))):
        if forms.wants_saving():
            raise InputError("Nothing was saved. Give the instrument's name and its constant first.")
        return render_template("certificate_parts.html")
    with forms.turn_to_save():
        proposal = _proposal(desk, kind)
        seen, notice = key_of(proposal.file, sha256(proposal.old), sha256(proposal.new)), ""
        if forms.wants_saving():
            if proposal.new == proposal.old:
                return forms.saved(url_for(".page", instrument=proposal.name, saved=1))
            if proposal.replaces and "replace" not in request.form:
                notice = "Nothing was saved. Give another date, or tick the box to replace the entry."
            elif request.form.get("seen") != seen:
                notice = CHANGED
            else:
                editing.write(desk.lab, proposal.file, proposal.new, new=not proposal.old)
                desk.watcher.look()
                return forms.saved(url_for(".page", instrument=proposal.name, saved=1))
    return render_template(
        "certificate_parts.html", proposal=proposal, seen=seen, notice=notice, **_runs_concerned(desk, proposal)
    )


def _proposal(desk: LabSession, kind: Kind) -> Proposal:
    setup, entry, name = desk.calibrated().setup, _entry(kind), forms.text("name")
    known = setup.instruments.get(instrument_key(name))
    file = known.instrument.file if known else _new_file(name)
    old = editing.read(desk.lab, file)
    if "recalibration" in request.form and known:
        if "valid_from" not in entry and any(each.valid_from for each in known.instrument.entries):
            raise InputError("Give the date from which the certificate holds, so that earlier runs keep theirs.")
        new, number, replaces = _with_entry(file, old, entry, setup.settings)
    else:
        new, number, replaces = _whole_file(kind, entry), 1, False
        if names.on_disk(desk.lab, file).exists() and old != new:
            raise InputError(f"{file} exists already. Choose that instrument above to recalibrate it, or another name.")
    instrument, _ = read_instrument(file, new, setup.settings)
    added = instrument.entries[number - 1]
    if added.fault:
        raise InputError(added.fault.partition(": ")[2])
    if instrument.kind.has_body and not known and not _LIGHTEST < instrument.body_density < _DENSEST:
        raise InputError(f"No ball or sinker has a density of {instrument.body_density / 1e3:g} g/cm³. Check the unit.")
    if added.valid_until and added.valid_until < added.valid_from:
        raise InputError("The certificate would end before it begins. Check the two dates.")
    calibration = from_certificate(instrument, added)
    if not any(value > 0 for value in added.constants.values()):
        raise InputError("The instrument's constant must be above zero.")
    description = describe(instrument, known.calibrations if known else (), calibration)
    return Proposal(file, old, new, instrument.name, added, description, replaces)


def _new_file(name: str) -> str:
    if name.startswith(tuple("=+-@#")):
        raise InputError(f'A name that starts with "{name[0]}" cannot stand in a run file. Choose another.')
    return f"{layout.CALIBRATION}/{names.checked(names.checked(name).removesuffix('.toml') + '.toml')}"


def _whole_file(kind: Kind, entry: dict[str, Any]) -> bytes:
    document = tomlkit.document()
    document["kind"] = kind.name
    if forms.text("relative"):
        document["relative"] = True
    if description := forms.text("description"):
        document["description"] = description
    for key, (_, unit) in ((OF_THE_BODY if kind.has_body else {}) | OF_THE_BENCH).items():
        if typed := forms.text(key):
            document[key] = _with_unit(typed, unit)
    if kind.has_body and "body_density" not in document:
        raise InputError("Give the density of the ball or sinker.")
    editing.add_table(document, "calibration", entry)
    return document.as_string().encode()


def _with_entry(file: str, old: bytes, entry: dict[str, Any], settings: Settings) -> tuple[bytes, int, bool]:
    """The new text, the number of the entry in it, and whether it takes the place of another."""
    with editing.about(file):
        document = editing.document(old)
        editing.add_table(document, "calibration", entry)
    *earlier, added = read_instrument(file, document.as_string().encode(), settings)[0].entries
    holds_for = attrgetter("valid_from", "T", "p", "angle")
    twins = [other for other in earlier if holds_for(other) == holds_for(added)]
    with editing.about(file):
        if twins and not added.fault:
            document = editing.document(old)
            editing.fill(document["calibration"][twins[-1].number - 1], entry)
            return editing.encoded_like(old, document.as_string()), twins[-1].number, True
        return editing.encoded_like(old, document.as_string()), added.number, False


def _entry(kind: Kind) -> dict[str, Any]:
    entry: dict[str, Any] = {}
    for key in ("valid_from", "valid_until"):
        if typed := forms.text(key):
            entry[key] = dt.date.fromisoformat(toml_input.date(typed))
    for key, unit in (("temperature", "°C"), ("pressure", "MPa"), ("angle", "deg")):
        if typed := forms.text(key):
            entry[key] = _with_unit(typed, unit)
    for name, unit in kind.units.items():
        if typed := forms.text(name):
            entry[name] = _members(name, typed) if name in kind.bare_numbers else _with_unit(typed, unit)
        if typed := forms.text(f"u_{name}"):
            coverage = forms.text("coverage")
            if not coverage:
                raise InputError("Say whether the certificate's uncertainties are standard or expanded ones.")
            stated = _with_unit(typed, unit if forms.text(f"u_{name}_unit") == "absolute" else "%")
            entry[f"u_{name}"] = stated if coverage == "1" or re.search(r"k ?=", stated) else f"{stated} (k={coverage})"
    return entry | ({"note": forms.text("note")} if forms.text("note") else {})


def _with_unit(typed: str, unit: str) -> str:
    """The unit beside the box holds unless another is typed."""
    text = forms.with_point(typed)
    return f"{text} {unit}" if re.fullmatch(NUMBER, text) else text


def _members(name: str, typed: str) -> list[float] | dict[str, float]:
    """
    >>> _members("kappa", "-0,027; 0.007"), _members("hagenbach", "150 = 0.43; 180 = 0.30")
    ([-0.027, 0.007], {'150': 0.43, '180': 0.3})
    """
    parts = [forms.with_point(part).replace("−", "-").rpartition("=") for part in typed.split(";") if part.strip()]
    try:
        values = [float(value) for *_, value in parts]
    except ValueError:
        values = [math.nan]
    keys = {key.strip() for key, *_ in parts}
    if not all(map(math.isfinite, values)) or (keys != {""} and len(keys - {""}) != len(values)):
        raise InputError(f'{name}: "{typed}" should be numbers, or pairs such as 150 = 0.43, parted by semicolons.')
    return values if keys == {""} else {key.strip(): value for (key, *_), value in zip(parts, values, strict=True)}


def _runs_concerned(desk: LabSession, proposal: Proposal) -> dict[str, int]:
    """How many files of the last reports were run on the instrument since that date, and how many have no date.

    The files that are new or changed since those reports are `uncounted`.
    """
    if not proposal.old:
        return {}
    look = desk.watcher.look()
    desk.known_runs.refresh()  # another process may have renewed the reports
    known, every = desk.known_runs.table, snapshot.run_files(look.found)
    if known is None:
        return {"uncounted": len(every)}
    changed = set(look.changed)
    uncounted = sum(not changed.isdisjoint((name, *layout.defaults_for(name))) for name in every) if changed else 0
    runs = known[(known["instrument"] == proposal.name.casefold()) & known["timed"]]
    later = (runs["date"] >= proposal.entry.valid_from) & ((runs["date"] != "") | (not proposal.entry.valid_from))
    undated = runs["file"][runs["date"] == ""].nunique() if not proposal.replaces else 0
    return {"later": runs["file"][later].nunique(), "undated": undated, "uncounted": uncounted}
