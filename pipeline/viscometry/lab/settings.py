"""lab.toml. Everything has a default."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from viscometry.lab import oils
from viscometry.lab import toml_input as toml
from viscometry.lab.determinability import Limit
from viscometry.lab.layout import SETTINGS
from viscometry.lab.problems import InputError, Problem
from viscometry.lab.quantities import BESIDE_VISCOSITY, DENSITY
from viscometry.lab.units import StatedUncertainty, fraction, uncertainty

# Inputs of the uncertainty budget, in [uncertainty] of lab.toml or at the top of an instrument's file.
STATED: dict[str, Callable[[Any], StatedUncertainty]] = {
    "u_t": partial(uncertainty, example="s"),
    "u_T": partial(uncertainty, example="K"),
    "u_p": partial(uncertainty, example="MPa"),
    "u_x": partial(uncertainty, example=""),
    "u_concentration": lambda value: StatedUncertainty(fraction(value), relative=True),
    "u_m": partial(uncertainty, example="g"),
    **{quantity.u_setting: partial(uncertainty, example=quantity.unit) for quantity in BESIDE_VISCOSITY.values()},
    "u_calculated_density": partial(uncertainty, example=DENSITY.unit),
}
# Limits of the quality checks, in [limits] of either file.
LIMITS: dict[str, Callable[[Any], float]] = {
    "repeatability": fraction,
    "drift": fraction,
    "shortest_time": toml.positive("s", difference=True),
    "reference": fraction,
    "trend": fraction,
}


def stated_uncertainties(table: toml.Table) -> dict[str, StatedUncertainty]:
    """Return those inputs of the uncertainty budget that a table states."""
    stated = {
        key: toml.read(table, key, convert, StatedUncertainty(0)) for key, convert in STATED.items() if key in table
    }
    for key in ("u_T", "u_x"):
        if key in stated and stated[key].relative:
            raise InputError(f'{key}: per cent would be unclear here. Write u_T = "0.05 K" or u_x = 0.0001.')
    if "u_m" in stated and stated["u_m"].relative:
        raise InputError('u_m: per cent would be unclear here. Write u_m = "0.2 mg".')
    return stated


def limits(table: toml.Table) -> dict[str, float]:
    """Return the limits of the quality checks that a table sets."""
    toml.check_keys(table, LIMITS)
    return {key: toml.read(table, key, LIMITS[key], 0.0) for key in table}


class Tolerance(NamedTuple):
    """Values this close belong to one state. With None, the states are found from the data."""

    T: float | None = None
    p: float | None = None


@dataclass(frozen=True)
class Settings:
    name: str = "Viscosity lab"
    models: tuple[str, ...] | None = None  # None: all that apply
    redlich_kister_terms: int | None = None  # None: chosen from the data
    figures: bool = True
    temperature_tolerance: float | None = None
    pressure_tolerance: float | None = None
    component_order: tuple[str, ...] = ()
    batches: int = 2
    # What rounds to the usual 1.2 to 2.0, which is recalled.
    relative_viscosity_range: tuple[float, float] = (1.15, 2.05)
    huggins_kraemer_agreement: float = 0.03  # our choice
    determinability: str = "astm-d445-recent"
    determinability_limits: tuple[Limit, ...] = ()
    product_types: tuple[tuple[str, str], ...] = ()  # a pattern of samples, and their type
    specifications: tuple[oils.Specification, ...] = ()
    decision_rule: str = oils.SIMPLE
    uncertainties: Mapping[str, StatedUncertainty] = field(default_factory=dict)
    limits: Mapping[str, float] = field(default_factory=dict)

    @property
    def tolerance(self) -> Tolerance:
        return Tolerance(self.temperature_tolerance, self.pressure_tolerance)


def _model_names(value: Any) -> tuple[str, ...]:
    from viscometry.models import FORMULAS

    return toml.list_of(toml.one_of(*FORMULAS))(value)


_SECTIONS: dict[str, dict[str, Callable[[Any], Any]]] = {
    "lab": {"name": toml.text},
    "fit": {"models": _model_names, "redlich_kister_terms": toml.whole_number(1, 10)},
    "report": {"figures": toml.switch},
    "systems": {
        "temperature_tolerance": toml.positive("K", difference=True),
        "pressure_tolerance": toml.positive("MPa", difference=True),
        "component_order": toml.list_of(toml.text),
    },
    "polymers": {"relative_viscosity_range": toml.span(""), "huggins_kraemer_agreement": fraction},
    "oils": oils.KEYS,
    "workflow": {"batches": toml.whole_number(1, 1000)},
    "uncertainty": {},
    "limits": {},
}


def read_settings(content: bytes) -> tuple[Settings, list[Problem]]:
    """Read lab.toml.

    A wrong key or value is reported and keeps its default. A file that is not TOML raises InputError.
    """
    values: dict[str, Any] = {"uncertainties": {}, "limits": {}}
    problems: list[Problem] = []
    for section, table in toml.load(content).items():
        keys_and_values = table if isinstance(table, dict) else {"": table}  # a key above the first heading
        for key, value in keys_and_values.items():
            if section == "oils" and key in oils.LISTS:
                values[key] = tuple(_read_oil_entries(key, value, problems))
                continue
            try:
                _read_setting(section, key, value, values)
            except InputError as error:
                where = f"[{section}] " if key and section in _SECTIONS else ""
                problems.append(Problem(SETTINGS, 0, error.code, f"{where}{error} The default was used."))
    return Settings(**values), problems


def _read_oil_entries(key: str, value: Any, problems: list[Problem]) -> Iterator[Any]:
    """Yield the sound entries of a list in [oils], and add a problem for each of the others."""
    for number, entry in enumerate(value if isinstance(value, list) else [value], 1):
        name = f"{key}, entry {number}"
        try:
            yield toml.read({name: entry}, name, oils.LISTS[key], None)
        except InputError as error:
            problems.append(Problem(SETTINGS, 0, error.code, f"[oils] {error} The entry was not used."))


def _read_setting(section: str, key: str, value: Any, values: dict[str, Any]) -> None:
    """Put one setting into `values`. Raises InputError if its section, key or value is wrong."""
    keys_of = _SECTIONS | {"uncertainty": STATED, "limits": LIMITS}
    section_of = {name: heading for heading, names in keys_of.items() for name in names}
    if not key and section in section_of:
        raise InputError(f'"{section}" belongs under the heading [{section_of[section]}].')
    toml.check_keys({section: None}, _SECTIONS)
    if section == "limits":
        values["limits"] |= limits({key: value})
    elif section == "uncertainty":
        toml.check_keys({key: None}, STATED)
        values["uncertainties"] |= stated_uncertainties({key: value})
    else:
        toml.check_keys({key: None}, _SECTIONS[section])
        values[key] = toml.read({key: value}, key, _SECTIONS[section][key], None)


def read_batches(content: bytes) -> int:
    """Return the one setting that planning needs, without the cost of loading units and models."""
    try:
        workflow = toml.load(content).get("workflow", {})
    except InputError as error:
        raise InputError(f"{SETTINGS}: {error}") from None
    try:
        return toml.read(toml.subtable(workflow), "batches", _SECTIONS["workflow"]["batches"], Settings.batches)
    except InputError:  # read_settings reports it
        return Settings.batches
