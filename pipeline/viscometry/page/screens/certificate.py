"""The form for an instrument's certificate, which adds an entry to its file in calibration/."""

import datetime as dt
import math
import re
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, NamedTuple

import tomlkit
from flask import Blueprint, Response, render_template, request, url_for

from viscometry.instruments import KINDS
from viscometry.instruments.kind import Kind
from viscometry.lab import layout, toml_input
from viscometry.lab.instruments import CalibrationEntry, Instrument, instrument_key, read_instrument
from viscometry.lab.problems import InputError
from viscometry.lab.settings import Settings
from viscometry.lab.units import NUMBER
from viscometry.page import editing, forms, names
from viscometry.page.session import LabSession, current_session, in_turn
from viscometry.reduction.calibration.constants import Calibrated, from_certificate
from viscometry.report.pages.instrument import Description, describe
from viscometry.workflow import snapshot
from viscometry.workflow.storage import key_of, sha256

routes = Blueprint("certificate", __name__)
# No ball or sinker has a density outside these, in kg/m³.
_LIGHTEST = 500
_DENSEST = 23_000
# What holds for the instrument whatever its calibration: label and unit.
_OF_THE_BODY = {
    "body_density": ("Density of the ball or sinker", "g/cm^3"),
    "u_body_density": ("Its standard uncertainty", "g/cm^3"),
}
_OF_THE_BENCH = {"u_t": ("Standard uncertainty of the timer", "s"), "u_T": ("Standard uncertainty of the bath", "K")}


@dataclass(frozen=True)
class Proposal:
    """An instrument's file as it is, and as it would be with the form's certificate."""

    file: str
    old: bytes
    new: bytes
    name: str
    entry: CalibrationEntry
    description: Description
    replaces: bool  # an entry for the same date, state and angle


class _ChangedFile(NamedTuple):
    content: bytes
    entry_number: int  # of the form's entry, from 1
    replaces: bool  # whether it takes the place of another


@routes.get("/certificate")
@in_turn
def page() -> str:
    setup = current_session().calibrated().setup
    chosen = setup.instruments.get(instrument_key(request.args.get("instrument", "")))
    first_kind = next(iter(KINDS.values()))
    kind = chosen.instrument.kind if chosen else KINDS.get(request.args.get("kind", ""), first_kind)
    return render_template(
        "certificate.html",
        instruments=[calibrated.instrument for calibrated in setup.instruments.values()],
        chosen=chosen.instrument if chosen else None,
        history=_calibration_history(chosen) if chosen else [],
        kinds=KINDS,
        kind=kind,
        instrument_boxes=_instrument_boxes(kind),
        faults=[problem for problem in setup.problems if problem.file in setup.unusable.values()],
    )


def _instrument_boxes(kind: Kind) -> dict[str, tuple[str, str]]:
    """Return the label and the unit of each value that holds for such an instrument whatever its calibration."""
    return _OF_THE_BODY | _OF_THE_BENCH if kind.has_body else _OF_THE_BENCH


def _calibration_history(calibrated: Calibrated) -> list[Description]:
    """Return the descriptions of an instrument's calibrations, the latest first."""
    calibrations = calibrated.calibrations
    return [describe(calibrated.instrument, calibrations, calibration) for calibration in reversed(calibrations)]


@routes.post("/certificate")
@in_turn
def answer() -> str | Response:
    """Show the certificate as it is understood, or save it if that is asked for."""
    session = current_session()
    kind = KINDS[toml_input.one_of(*KINDS)(forms.text("kind"))]
    if not (forms.text("name") and any(forms.text(key) for key in (*kind.units, "relative"))):
        if forms.wants_saving():
            raise InputError("Nothing was saved. Give the instrument's name and its constant first.")
        return render_template("certificate_parts.html")
    with forms.turn_to_save():
        proposal = _proposal(session, kind)
        seen = key_of(proposal.file, sha256(proposal.old), sha256(proposal.new))
        notice = ""
        if forms.wants_saving():
            if proposal.new == proposal.old:
                return forms.saved(url_for(".page", instrument=proposal.name, saved=1))
            if proposal.replaces and "replace" not in request.form:
                notice = "Nothing was saved. Give another date, or tick the box to replace the entry."
            elif request.form.get("seen") != seen:
                notice = forms.CHANGED
            else:
                editing.write(session.lab, proposal.file, proposal.new, new=not proposal.old)
                session.watcher.scan()
                return forms.saved(url_for(".page", instrument=proposal.name, saved=1))
    return render_template(
        "certificate_parts.html", proposal=proposal, seen=seen, notice=notice, **_runs_concerned(session, proposal)
    )


def _proposal(session: LabSession, kind: Kind) -> Proposal:
    """Return what saving the form would write. Raises InputError if that would be no sound instrument."""
    setup = session.calibrated().setup
    entry = _typed_entry(kind)
    name = forms.text("name")
    existing = setup.instruments.get(instrument_key(name))
    file = existing.instrument.file if existing else _new_file_name(name)
    old = editing.read(session.lab, file)
    if "recalibration" in request.form and existing:
        if "valid_from" not in entry and any(earlier.valid_from for earlier in existing.instrument.entries):
            raise InputError("Give the date from which the certificate holds, so that earlier runs keep theirs.")
        new = _with_entry(file, old, entry, setup.settings)
    else:
        new = _ChangedFile(_whole_file(kind, entry), entry_number=1, replaces=False)
        if names.on_disk(session.lab, file).exists() and old != new.content:
            raise InputError(f"{file} exists already. Choose that instrument above to recalibrate it, or another name.")
    instrument, _ = read_instrument(file, new.content, setup.settings)
    added = instrument.entries[new.entry_number - 1]
    _check_entry(instrument, added, is_new_instrument=not existing)
    calibration = from_certificate(instrument, added)
    if not any(value > 0 for value in added.constants.values()):
        raise InputError("The instrument's constant must be above zero.")
    description = describe(instrument, existing.calibrations if existing else (), calibration)
    return Proposal(file, old, new.content, instrument.name, added, description, new.replaces)


def _check_entry(instrument: Instrument, entry: CalibrationEntry, is_new_instrument: bool) -> None:
    """Raise InputError if the entry is faulty, or if its dates or a new instrument's body are impossible."""
    if entry.fault:
        raise InputError(entry.why_faulty)
    density = instrument.body_density
    is_possible = density > _LIGHTEST and density < _DENSEST
    if instrument.kind.has_body and is_new_instrument and not is_possible:
        raise InputError(f"No ball or sinker has a density of {density / 1e3:g} g/cm³. Check the unit.")
    if entry.valid_until and entry.valid_until < entry.valid_from:
        raise InputError("The certificate would end before it begins. Check the two dates.")


def _new_file_name(name: str) -> str:
    if name.startswith(("=", "+", "-", "@", "#")):  # a formula to Excel, or a comment to the reader
        raise InputError(f'A name that starts with "{name[0]}" cannot stand in a run file. Choose another.')
    stem = names.checked(name).removesuffix(".toml")
    own_name = names.checked(f"{stem}.toml")
    return f"{layout.CALIBRATION}/{own_name}"


def _whole_file(kind: Kind, entry: dict[str, Any]) -> bytes:
    """Return the file of a new instrument with this one entry."""
    document = tomlkit.document()
    document["kind"] = kind.name
    if forms.text("relative"):
        document["relative"] = True
    if description := forms.text("description"):
        document["description"] = description
    for key, (_, unit) in _instrument_boxes(kind).items():
        if typed := forms.text(key):
            document[key] = _with_unit(typed, unit)
    if kind.has_body and "body_density" not in document:
        raise InputError("Give the density of the ball or sinker.")
    editing.add_table(document, "calibration", entry)
    return document.as_string().encode()


def _with_entry(file: str, old: bytes, entry: dict[str, Any], settings: Settings) -> _ChangedFile:
    """Return the file with the entry at its end, or in place of one for the same date, state and angle."""
    with editing.errors_naming(file):
        document = editing.toml_document(old)
        editing.add_table(document, "calibration", entry)
    instrument, _ = read_instrument(file, document.as_string().encode(), settings)
    *earlier, added = instrument.entries
    holds_for = attrgetter("valid_from", "T", "p", "angle")
    rivals = [other for other in earlier if holds_for(other) == holds_for(added)]
    replaces = bool(rivals) and not added.fault
    number = rivals[-1].number if replaces else added.number
    with editing.errors_naming(file):
        if replaces:
            document = editing.toml_document(old)
            editing.fill(document["calibration"][number - 1], entry)
        return _ChangedFile(editing.encoded_like(old, document.as_string()), number, replaces)


def _typed_entry(kind: Kind) -> dict[str, Any]:
    """Return the [[calibration]] that the form stands for."""
    entry: dict[str, Any] = {}
    for key in ("valid_from", "valid_until"):
        if typed := forms.text(key):
            entry[key] = dt.date.fromisoformat(toml_input.date(typed))
    for key, unit in (("temperature", "°C"), ("pressure", "MPa"), ("angle", "deg")):
        if typed := forms.text(key):
            entry[key] = _with_unit(typed, unit)
    for name, unit in kind.units.items():
        if typed := forms.text(name):
            entry[name] = _numbers(name, typed) if name in kind.bare_numbers else _with_unit(typed, unit)
        if typed := forms.text(f"u_{name}"):
            entry[f"u_{name}"] = _stated_uncertainty(name, typed, unit)
    if note := forms.text("note"):
        entry["note"] = note
    return entry


def _stated_uncertainty(name: str, typed: str, unit_of_constant: str) -> str:
    """Return a constant's uncertainty as its file states it, with its unit and any coverage factor."""
    coverage = forms.text("coverage")
    if not coverage:
        raise InputError("Say whether the certificate's uncertainties are standard or expanded ones.")
    stated = _with_unit(typed, unit_of_constant if forms.text(f"u_{name}_unit") == "absolute" else "%")
    has_its_own_coverage = re.search(r"k ?=", stated)
    return stated if coverage == "1" or has_its_own_coverage else f"{stated} (k={coverage})"


def _with_unit(typed: str, unit: str) -> str:
    """Return a typed quantity with its unit. The unit beside the box holds unless another is typed."""
    text = forms.with_point(typed)
    return f"{text} {unit}" if re.fullmatch(NUMBER, text) else text


def _numbers(name: str, typed: str) -> list[float] | dict[str, float]:
    """Return a constant that is a list or a table of plain numbers.

    >>> _numbers("kappa", "-0,027; 0.007"), _numbers("hagenbach", "150 = 0.43; 180 = 0.30")
    ([-0.027, 0.007], {'150': 0.43, '180': 0.3})
    """
    keys = []
    values = []
    for part in filter(str.strip, typed.split(";")):
        key, _, number = forms.with_point(part).replace("−", "-").rpartition("=")
        keys.append(key.strip())
        try:
            values.append(float(number))
        except ValueError:
            values.append(math.nan)
    is_list = set(keys) == {""}
    is_table = all(keys) and len(set(keys)) == len(keys)
    if not all(map(math.isfinite, values)) or not (is_list or is_table):
        raise InputError(f'{name}: "{typed}" should be numbers, or pairs such as 150 = 0.43, parted by semicolons.')
    return values if is_list else dict(zip(keys, values, strict=True))


def _runs_concerned(session: LabSession, proposal: Proposal) -> dict[str, int]:
    """Count the instrument's files in the last reports that are `later` than the entry's date, or `undated`.

    The files that are new or changed since those reports are `uncounted`.
    """
    if not proposal.old:
        return {}
    lab_state = session.watcher.scan()
    session.known_runs.refresh()  # another process may have renewed the reports
    known_runs = session.known_runs.table
    run_files = snapshot.run_files(lab_state.files)
    if known_runs is None:
        return {"uncounted": len(run_files)}
    changed = set(lab_state.changed)
    uncounted = 0
    if changed:
        uncounted = sum(not changed.isdisjoint((name, *layout.defaults_for(name))) for name in run_files)
    runs = known_runs[(known_runs["instrument"] == proposal.name.casefold()) & known_runs["timed"]]
    # A missing date is empty text, so a run without one is later only than an entry without one.
    later = runs["file"][runs["date"] >= proposal.entry.valid_from].nunique()
    undated = 0 if proposal.replaces else runs["file"][runs["date"] == ""].nunique()
    return {"later": later, "undated": undated, "uncounted": uncounted}
