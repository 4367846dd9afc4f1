"""Whether a statement is true of a point."""

from viscometry.fluids.concentration import MASS_PER_VOLUME, MOLALITY
from viscometry.fluids.physics import ATMOSPHERE
from viscometry.ingest.collector import Identity
from viscometry.ingest.composition import split_components
from viscometry.ingest.defaults import Options
from viscometry.ingest.grid import shown
from viscometry.ingest.meaning.cells import Numbers
from viscometry.ingest.meaning.concentrations import STOCK
from viscometry.ingest.meaning.fields import Standing, Statement
from viscometry.ingest.meaning.liquids import same_compound
from viscometry.ingest.meaning.prose.mentions import ROOM_TEMPERATURE
from viscometry.ingest.meaning.quantities import concentration_in, value_of
from viscometry.ingest.meaning.words import concepts_in
from viscometry.lab.instruments import instrument_key
from viscometry.lab.problems import InputError

CHECKED = ("T", "p", "composition", "components", "instrument", "angle", "c")
# A title rounds. A column may hold what was logged, a little off the set point that the title names.
STATED_KELVIN = 0.5
LOGGED_KELVIN = 2.0
_PRESSURE = 0.02  # relative
_CONCENTRATION = 0.05  # relative
_FRACTION = 0.0051  # as when it is rounded to two decimals
_ANGLE = 0.1  # degrees
_HIGH_PRESSURE = 1e6  # Pa; above it, a title may leave out the atmosphere that a gauge does not show
_ROOM = (288.0, 303.2)  # K
_AMBIENT = (0.7 * ATMOSPHERE, 1.1 * ATMOSPHERE)


def agrees(statement: Statement, point: Identity, kelvin: float, numbers: Numbers, options: Options) -> bool:
    """Tell whether a statement is true of a point. A value that cannot be read agrees with nothing."""
    topic = statement.column.topic
    try:
        if topic == "components":
            return _names_agree(split_components(shown(statement.value)), point)
        if topic == "instrument":
            return instrument_key(shown(statement.value)) == instrument_key(point.typed_instrument)
        if topic == "c":
            return _concentration_agrees(statement, point, numbers)
        if statement.value == ROOM_TEMPERATURE:
            coldest, warmest = _ROOM
            return coldest <= point.T <= warmest
        if statement.column.field == "m":
            return False
        value = value_of(statement, numbers, options)
    except InputError:
        return False
    if topic == "T":
        return any(abs(value - T) <= kelvin for T in (point.T, point.T_set))
    if topic == "p":
        return _pressure_agrees(value, point)
    if topic == "angle":
        return abs(value - point.angle) < _ANGLE
    return _fraction_agrees(statement, value, point)


def _pressure_agrees(stated: float, point: Identity) -> bool:
    """Tell whether a pressure in Pa is a point's logged or set one. Any two ambient pressures agree."""
    low, high = _AMBIENT
    if low < stated < high and low < point.p < high:
        return True
    for p in (point.p, point.p_set):
        gauge_offset = ATMOSPHERE if p > _HIGH_PRESSURE else 0.0
        if abs(stated - p) <= _PRESSURE * stated + gauge_offset:
            return True
    return False


def _concentration_agrees(statement: Statement, point: Identity, numbers: Numbers) -> bool:
    """Tell whether a concentration is that of a point's solute, or of something dissolved in its solvent."""
    if not point.concentrations or "stock" in concepts_in(statement.text) or statement.column.which == STOCK:
        return True  # it says nothing that can be checked
    if any(statement.column.heading.casefold() in name.casefold() for name in point.components):
        return True  # the solvent is called "0.1 M NaCl"
    measure, value = concentration_in(statement.column, statement.value, numbers)
    molalities = [(MOLALITY, molality) for molality in point.fractions] if point.basis == "b" else []
    applied = (*point.concentrations, *molalities)
    return any(abs(value - c) <= _CONCENTRATION * value and (kind == measure or c == 0) for kind, c in applied)


def _names_agree(names: tuple[str, ...], point: Identity) -> bool:
    if not point.components:
        return all(name.casefold() in point.sample.casefold() or same_compound(name, point.sample) for name in names)
    if point.concentrations and all(name.casefold() in " ".join(point.components).casefold() for name in names):
        return True  # "sulfuric acid" of the solvent "96 % sulfuric acid"
    return all(any(same_compound(name, component) for component in point.components) for name in names)


def _fraction_agrees(statement: Statement, value: float, point: Identity) -> bool:
    """Tell whether a stated fraction, which comes to `value`, is one of a point's or stands in its label."""
    if not point.components:
        return isinstance(statement.value, float) and f"{statement.value:g}" in point.sample
    which = statement.column.which
    fractions = point.fractions
    if point.concentrations:
        # 1 % w/v is 10 kg/m³.
        of_solutes = [c / 1000 if kind == MASS_PER_VOLUME else c for kind, c in point.concentrations]
        shares = [*fractions[1:], *of_solutes]
        is_in_a_name = statement.column.heading.replace(" ", "") in "".join(point.components).replace(" ", "")
        return is_in_a_name or any(abs(value - share) <= _FRACTION for share in shares)
    if statement.standing > Standing.HINT and statement.column.field != point.basis and max(fractions) < 1:
        return False
    if which.isdigit():
        fractions = fractions[int(which) - 1 : int(which)]
    return any(abs(value - fraction) <= _FRACTION for fraction in fractions)
