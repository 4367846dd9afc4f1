"""calibration/<instrument>.toml: an instrument and its calibration entries, as they are written."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from math import nan
from typing import Any

import numpy as np

from viscometry.instruments import KINDS
from viscometry.instruments.kind import Kind, family, members
from viscometry.lab import settings
from viscometry.lab import toml_input as toml
from viscometry.lab.problems import InputError, Problem, listed
from viscometry.lab.units import NUMBER, StatedUncertainty, fraction, normalised, quantity, uncertainty
from viscometry.numerics.arrays import Array
from viscometry.numerics.uncertainty import independent_shifts

Range = tuple[float, float]
ANGLE_DECIMALS = 1  # angles that round to the same tenth of a degree are one; 0.05° is 0.2 % of sin 23°
_INSTRUMENT_KEYS = ("kind", "calibration", "aliases", "description", "gravity", "limits", "relative", *settings.STATED)
_BODY_KEYS = ("body_density", "u_body_density")
_ENTRY_KEYS = (
    *("valid_from", "valid_until", "temperature", "pressure", "note", "gravity", "u_calibration"),
    *("time_range", "temperature_range", "pressure_range"),
)
_RELATIVE_KEYS = ("hagenbach", "valid_from", "note")
_RUN_KEYS = ("runs", "fit", "method", "u_reference")


@dataclass(frozen=True)
class CalibrationEntry:
    """One [[calibration]]. It has typed constants, or runs to fit them to, or a fault."""

    number: int
    valid_from: str = ""
    valid_until: str = ""
    T: float | None = None
    p: float | None = None
    angle: float | None = None  # degrees from the horizontal
    time_range: Range | None = None
    T_range: Range | None = None
    p_range: Range | None = None
    gravity_ratio: float = 1.0
    u_calibration: float | None = None  # relative standard uncertainty of a factor on the calculated viscosity
    note: str = ""
    constants: Mapping[str, float] = field(default_factory=dict)
    shifts: Mapping[str, Array] = field(default_factory=dict)  # independent one-sigma shifts of the constants
    unstated: tuple[str, ...] = ()  # constants with no uncertainty
    runs: tuple[str, ...] = ()
    fit: tuple[str, ...] = ()
    method: str = ""  # one of its kind's
    u_reference: float | None = None
    why_faulty: str = ""

    @property
    def fault(self) -> str:
        """What is wrong with it, with its number; empty if nothing is."""
        return f"[[calibration]] {self.number}: {self.why_faulty}" if self.why_faulty else ""


@dataclass(frozen=True)
class Instrument:
    name: str
    file: str
    kind_name: str
    description: str
    body_density: float  # of the ball or sinker, kg/m³
    u_body_density: float  # its standard uncertainty, kg/m³; NaN if not stated
    uncertainties: Mapping[str, StatedUncertainty]
    limits: Mapping[str, float]
    entries: tuple[CalibrationEntry, ...]
    states_repeatability: bool = False  # rather than taking that of its kind
    relative: bool = False  # a capillary with no constant. Its k1 is 1, so that its equation gives the corrected time
    aliases: tuple[str, ...] = ()  # other names that sheets use for it

    @property
    def kind(self) -> Kind:
        return KINDS[self.kind_name]


def instrument_key(name: str) -> str:
    """Return what an instrument's name, alias or file name is compared by."""
    return name.casefold().removesuffix(".toml")


def read_instrument(file: str, content: bytes, lab: settings.Settings) -> tuple[Instrument, list[Problem]]:
    """Read an instrument's file.

    Raises InputError unless every fault is confined to a dated entry, which then spoils only its own period.
    """
    table = toml.load(content)
    kind = _read_kind(table)
    relative = toml.read(table, "relative", toml.switch, False)
    if relative and kind.has_body:
        raise InputError(
            "Only a capillary can be relative. Remove that line, and calibrate with runs of a known liquid."
        )
    if not (relative or table.get("calibration")):
        without = "" if kind.has_body else " For a tube with no constant, write relative = true."
        raise InputError(f"Add a [[calibration]] entry with the constants, or with the runs to fit them to.{without}")

    entries, problems = _read_entries(file, table, kind, relative)
    body_density = toml.read(table, "body_density", toml.positive("kg/m^3"), nan)
    u_body = toml.read(table, "u_body_density", partial(uncertainty, example="kg/m^3"), StatedUncertainty(nan))
    limits = {**lab.limits, **settings.limits(toml.read(table, "limits", toml.subtable, {}))}
    instrument = Instrument(
        name=file.rsplit("/", 1)[-1][: -len(".toml")],
        file=file,
        kind_name=kind.name,
        description=toml.read(table, "description", toml.text, ""),
        body_density=body_density,
        u_body_density=u_body.of(body_density),
        uncertainties={**lab.uncertainties, **settings.stated_uncertainties(table)},
        limits={"repeatability": kind.repeatability, "shortest_time": kind.shortest_time} | limits,
        states_repeatability="repeatability" in limits,
        entries=tuple(entries),
        relative=relative,
        aliases=toml.read(table, "aliases", toml.list_of(_alias), ()),
    )
    return instrument, problems


def _read_kind(table: toml.Table) -> Kind:
    """Return the kind of instrument. Raises InputError unless the keys at the top of the file suit it."""
    if "kind" not in table:
        toml.check_keys(table, _INSTRUMENT_KEYS + _BODY_KEYS)
        raise InputError(f'Add a line kind = "..." with one of: {", ".join(KINDS)}.')
    kind = KINDS[toml.read(table, "kind", toml.one_of(*KINDS), "")]
    entry_keys = (*_RUN_KEYS, "angle") if kind.tilts else _RUN_KEYS
    if misplaced := [key for key in table if key.removeprefix("u_") in kind.units or key in entry_keys]:
        raise InputError(f'"{misplaced[0]}" belongs below a line [[calibration]].')
    body_keys = _BODY_KEYS if kind.has_body else ()
    toml.check_keys(table, _INSTRUMENT_KEYS + body_keys)
    if kind.has_body and "body_density" not in table:
        raise InputError('Add the density of the ball or sinker above [[calibration]]: body_density = "7720 kg/m^3".')
    return kind


def _read_entries(
    file: str, table: toml.Table, kind: Kind, relative: bool
) -> tuple[list[CalibrationEntry], list[Problem]]:
    """Read every [[calibration]]. A fault in a dated one is a problem, and in any other raises InputError."""
    gravity = toml.read(table, "gravity", toml.positive("m/s^2"), None)
    entries = []
    problems = []
    entry_tables: Sequence[toml.Table] = toml.read(table, "calibration", toml.list_of(toml.subtable), ()) or ({},)
    for number, entry_table in enumerate(entry_tables, 1):
        try:
            if kind.tilts:
                _check_angle_is_given(entry_table, entry_tables)
            if relative:
                entries.append(_read_relative_entry(number, entry_table, kind))
            else:
                entries.append(_read_entry(number, entry_table, kind, gravity))
        except InputError as error:
            fault = f"[[calibration]] {number}: {error}"
            if "valid_from" not in entry_table:
                raise InputError(fault) from None
            entries.append(_faulty_entry(number, entry_table, kind, str(error)))
            problems.append(Problem(file, 0, error.code, fault))
    return entries, problems


def alias_problems(instruments: Sequence[Instrument], other_files: Iterable[str]) -> list[Problem]:
    """Return an error for every alias that is also another instrument's alias or name, in any letter case.

    `other_files` are the files of instruments that were not read, of which only the names are known.
    """
    files_called: dict[str, set[str]] = {}
    for file in (*other_files, *(instrument.file for instrument in instruments)):
        files_called.setdefault(instrument_key(file.rpartition("/")[2]), set()).add(file)
    for instrument in instruments:
        for alias in instrument.aliases:
            files_called.setdefault(instrument_key(alias), set()).add(instrument.file)
    problems = []
    for instrument in instruments:
        for alias in instrument.aliases:
            if rivals := sorted(files_called[instrument_key(alias)] - {instrument.file}):
                message = (
                    f'aliases: "{alias}" also names the instrument of {listed(rivals)}, so it cannot tell them apart. '
                    "Remove it from the aliases of the one that it does not mean."
                )
                problems.append(Problem(instrument.file, 0, "bad-settings", message))
    return problems


def _alias(value: Any) -> str:
    alias = " ".join(toml.text(value).split())
    if not any(map(str.isalnum, alias)):
        raise InputError(f'"{value}" should be a name with a letter or a digit, such as "SN 1047"')
    return alias


def _angle(value: Any) -> float:
    """Return an angle in degrees.

    >>> _angle("30 deg"), _angle("22.5°"), _angle("70 °")
    (30.0, 22.5, 70.0)
    """
    match = re.fullmatch(rf"({NUMBER}) ?(?:°|deg|degrees?)?", normalised(str(value)).lower())
    degrees = float(np.round(float(match[1]), ANGLE_DECIMALS)) if match else nan
    if not 0 < degrees <= 90:
        raise InputError(f'"{value}" should be the tilt from the horizontal, above 0 and up to 90, such as "30 deg"')
    return degrees


def _check_angle_is_given(table: toml.Table, entry_tables: Sequence[toml.Table]) -> None:
    """Raise InputError for an entry without an angle, unless it is older than all the entries that have one."""
    if "angle" in table:
        return
    starts = [toml.read(other, "valid_from", toml.date, "") for other in entry_tables if "angle" in other]
    if starts and toml.read(table, "valid_from", toml.date, "") >= min(starts):
        raise InputError('Another entry has an angle, so this one needs its angle too, as in angle = "30 deg".')


def _faulty_entry(number: int, table: toml.Table, kind: Kind, why_faulty: str) -> CalibrationEntry:
    """Return an entry that spoils its period: at its angle if that can be read, and else at every angle."""
    entry = CalibrationEntry(number, toml.read(table, "valid_from", toml.date, ""), why_faulty=why_faulty)
    try:
        return replace(entry, angle=toml.read(table, "angle", _angle, None)) if kind.tilts else entry
    except InputError:
        return entry


def _read_relative_entry(number: int, table: toml.Table, kind: Kind) -> CalibrationEntry:
    """Read an entry of a capillary that has no constant."""
    if stray := [key for key in table if key not in _RELATIVE_KEYS]:
        raise InputError(
            f'With relative = true an entry has only {", ".join(_RELATIVE_KEYS)}. Remove "{stray[0]}", or that line.'
        )
    return replace(_read_entry(number, {**table, "k1": "1 m^2/s^2"}, kind, None), unstated=())


def _read_entry(number: int, table: toml.Table, kind: Kind, gravity: float | None) -> CalibrationEntry:
    """Read one [[calibration]]. `gravity` is the lab's own, if the file gives it."""
    typed_keys = (*kind.units, *(f"u_{name}" for name in kind.units), "correlation")
    if misplaced := [key for key in table if key in (*settings.STATED, *_BODY_KEYS, "aliases")]:
        raise InputError(f'"{misplaced[0]}" belongs at the top of the file, above the first [[calibration]].')
    angle_keys = ("angle",) if kind.tilts else ()
    toml.check_keys(table, _ENTRY_KEYS + angle_keys + _RUN_KEYS + typed_keys)
    keys_of_the_other_way = typed_keys if "runs" in table else _RUN_KEYS
    if stray := [key for key in table if key in keys_of_the_other_way]:
        raise InputError(f'Give either constants or runs to fit them to; "{stray[0]}" belongs to the other way.')
    calibrated_at = toml.read(table, "gravity", toml.positive("m/s^2"), None)
    if calibrated_at and not gravity:
        raise InputError(
            'To correct for gravity, also give the lab\'s own at the top of the file: gravity = "9.81 m/s^2".'
        )

    constants = {name: value for key in kind.units for name, value in _read_constants(table, key, kind).items()}
    fit = toml.read(table, "fit", toml.list_of(toml.text), ())
    can_be_fitted = [name for name in kind.units if name not in kind.never_fitted]
    for name in fit:
        toml.read({"fit": family(name)}, "fit", toml.one_of(*can_be_fitted), "")
    try:
        if fit or "runs" not in table:
            kind.check(fit or list(constants))
    except ValueError as error:
        raise InputError(f"{error}.") from None
    shifts, unstated = _read_shifts(table, constants, kind)
    return CalibrationEntry(
        number,
        valid_from=toml.read(table, "valid_from", toml.date, ""),
        valid_until=toml.read(table, "valid_until", toml.date, ""),
        T=toml.read(table, "temperature", toml.positive("K"), None),
        p=toml.read(table, "pressure", toml.positive("MPa"), None),
        angle=toml.read(table, "angle", _angle, None),
        time_range=toml.read(table, "time_range", toml.span("s"), None),
        T_range=toml.read(table, "temperature_range", toml.span("K"), None),
        p_range=toml.read(table, "pressure_range", toml.span("MPa"), None),
        gravity_ratio=gravity / calibrated_at if gravity and calibrated_at else 1.0,
        u_calibration=toml.read(table, "u_calibration", fraction, None),
        note=toml.read(table, "note", toml.text, ""),
        constants=constants,
        shifts=shifts,
        unstated=() if "u_calibration" in table else unstated,
        runs=toml.read(table, "runs", toml.list_of(toml.text), ()),
        fit=fit,
        method=toml.read(table, "method", toml.one_of(*kind.methods), next(iter(kind.methods))),
        u_reference=toml.read(table, "u_reference", fraction, None),
    )


def _members(name: str, value: Any, kind: Kind) -> dict[str, Any]:
    """Return a constant as it was written, or each member of a list or table, under its full name."""
    if name not in kind.bare_numbers:
        return {name: value}
    if name in kind.table_keys and isinstance(value, dict | list):
        written = members(toml.flattened(name, value), name)
        value = {f"{quantity(key, kind.table_keys[name], bare=True):g}": item for key, item in written.items()}
    return toml.flattened(name, value)


def _read_constants(table: toml.Table, name: str, kind: Kind) -> dict[str, float]:
    """Return a constant, or the members of a list or table, in SI. Empty if it is not given."""

    def convert(value: Any) -> dict[str, float]:
        bare = name in kind.bare_numbers
        return {key: quantity(item, kind.units[name], bare) for key, item in _members(name, value, kind).items()}

    return toml.read(table, name, convert, {})


def _read_shifts(
    table: toml.Table, constants: dict[str, float], kind: Kind
) -> tuple[dict[str, Array], tuple[str, ...]]:
    """Return the independent one-sigma shifts of the constants, and the constants that have no uncertainty.

    One u_ for a whole list or table moves all its members together.
    """
    values = np.array(list(constants.values()))
    shifts: dict[str, Array] = {}
    for name, unit in kind.units.items():
        key = f"u_{name}"
        read_uncertainty = partial(uncertainty, example=unit, bare=name in kind.bare_numbers)
        written = toml.read(table, key, partial(_members, name, kind=kind), {})
        for member, item in written.items():
            stated = toml.read({key: item}, key, read_uncertainty, None)
            moved = np.array([member in (constant, family(constant)) for constant in constants])
            if not stated or not moved.any():
                raise InputError(f"{key} is given, but {member} is not.")
            shifts[member] = np.where(moved, stated.amount * (values if stated.relative else 1.0), 0.0)
    unstated = [family(name) for name in constants if name not in shifts and family(name) not in shifts]
    if correlations := toml.read(table, "correlation", toml.subtable, {}):
        shifts = _decorrelate(shifts, correlations)
    return shifts, tuple(dict.fromkeys(unstated))


def _decorrelate(shifts: dict[str, Array], correlations: toml.Table) -> dict[str, Array]:
    """Return independent shifts that together have the stated correlations, which are keyed like "k1 k2"."""
    names = list(shifts)
    matrix = np.eye(len(shifts))
    for pair, value in correlations.items():
        both = pair.replace(",", " ").split()
        if len(set(both)) != 2 or not set(both) <= shifts.keys():
            raise InputError(f'correlation: "{pair}" should be two constants that each have a u_, as in "k1 k2".')
        i, j = map(names.index, both)
        coefficient = toml.read({"correlation": value}, "correlation", partial(quantity, example=""), 0.0)
        matrix[i, j] = matrix[j, i] = coefficient
    rows = np.array([np.abs(row) if np.count_nonzero(row) == 1 else row for row in shifts.values()])
    try:
        return {f"correlated {number}": row for number, row in enumerate(independent_shifts(matrix) @ rows, 1)}
    except ValueError as error:
        raise InputError(f"correlation: {error}.") from None
