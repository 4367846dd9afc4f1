"""One PureOrMixtureData block of a ThermoML file: its values of measured quantities, each with its state."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import isfinite, nan
from statistics import NormalDist
from xml.etree.ElementTree import Element

from viscometry.fluids.compound import Compound
from viscometry.ingest.formats.thermoml.composition import Amount, ReportedLiquid
from viscometry.ingest.formats.thermoml.compounds import Unusable, compound_of, pointers
from viscometry.ingest.formats.thermoml.xml_tree import line_of, text_of
from viscometry.ingest.grid import MAX_COMPONENTS, quoted
from viscometry.lab.quantities import MEASURED_QUANTITIES

_KEY_OF_PROPERTY = {quantity.thermoml_name: key for key, quantity in MEASURED_QUANTITIES.items()}
# The names are those of the ThermoML schema, version 4.0.
_CONDITIONS = {
    "Temperature, K": "T",
    "Boiling temperature at pressure P, K": "T",
    "Pressure, kPa": "p",
    "Vapor or sublimation pressure, kPa": "p",
}
_COMPOSITIONS = (
    *("Mole fraction", "Mass fraction", "Volume fraction", "Molality", "Amount", "Mass concentration"),
    *("Ratio of", "Mass ratio", "Volume ratio", "Solvent:"),
)
_LIQUID = ("", "Liquid", "Metastable liquid")
_DIRECT = ("", "Direct value, X")
_AIR = "Air at 1 atmosphere"
_UNTOLD = ReportedLiquid(())


class OtherPhase(Unusable):
    """The block is sound, but does not say what the liquid is made of."""


@dataclass(frozen=True)
class ReportedValue:
    """One value of a measured quantity, with its state and its standard uncertainty."""

    line: int
    quantity: str  # a key of MEASURED_QUANTITIES
    amounts: Mapping[Amount, float]
    T: float  # K
    p: float  # kPa; NaN where the block states none
    value: float  # in ThermoML's unit for the property
    u: float | None  # in the same unit; None if the file gives no standard uncertainty
    liquid: ReportedLiquid = _UNTOLD  # what the amounts come to, once the file's densities are known


@dataclass(frozen=True)
class DataBlock:
    """The values of one block, and what its phases show of their pressure."""

    line: int
    compounds: list[Compound]
    values: list[ReportedValue]
    saturated: bool  # whether the liquid stands under its own vapour
    under_air: bool


# "T", "p", or a measure of the liquid's composition; None for the composition of another phase.
_Meaning = str | Amount | None


def _phases(block: Element) -> list[str]:
    return [text_of(phase, "ePhase") for phase in block.iterfind("PhaseID")]


def _name(declared: Element) -> str:
    """Return the name of a declared property."""
    return text_of(declared, ".//ePropName")


def _objection(declared: Element, block: Element) -> str:
    """Return why a property is not read, or "" if it is."""
    phase = text_of(declared, ".//ePropPhase") or " or ".join(name for name in _phases(block) if name != _AIR)
    if phase not in _LIQUID:
        return f"phase: {phase}"
    if _name(declared) not in _KEY_OF_PROPERTY:
        return _name(declared)
    form = text_of(declared, "ePresentation")
    if form not in _DIRECT:
        return f"{_name(declared)}; {form}"
    return "a prediction" if declared.find(".//Prediction") is not None else ""


def passed_over(block: Element) -> Iterator[str]:
    """Yield a message for each of a block's viscosities that is not read."""
    for declared in block.iterfind("Property"):
        if "iscosity" not in _name(declared) and "Fluidity" not in _name(declared):
            continue
        number = text_of(declared, "nPropNumber")
        values = [
            value for value in block.iterfind("NumValues/PropertyValue") if text_of(value, "nPropNumber") == number
        ]
        if objection := _objection(declared, block):
            yield f"Only plain liquid viscosities are read; this block is not ({objection})."
        elif not values:
            yield "This block gives no values of its viscosity, and an equation is not read."
        elif n_limits := sum(not text_of(value, "nPropValue") for value in values):
            yield f"{n_limits} of this block's viscosities are only upper or lower limits, which are not read."


def read_block(block: Element, listed: Mapping[str, Element]) -> DataBlock | None:
    """Return a block's values of measured quantities, or None if it has none to read.

    `listed` holds the file's compounds by each way of pointing at them.
    """
    properties = {text_of(declared, "nPropNumber"): declared for declared in block.iterfind("Property")}
    wanted = {number: declared for number, declared in properties.items() if not _objection(declared, block)}
    if not wanted:
        return None
    members = [_pointed_at(component, listed) for component in block.iterfind("Component")]
    if not members or len(members) > MAX_COMPONENTS:
        raise Unusable(f"it has {len(members)} components, where 1 to {MAX_COMPONENTS} are read")
    compounds = [compound_of(member) for member in members]
    places = {pointer: i for i, member in enumerate(members) for pointer in pointers(member)}
    states = _declared_states(block, properties, places)
    values = [value for row in block.iterfind("NumValues") for value in _values(row, wanted, states, compounds)]
    phases = _phases(block)
    return DataBlock(line_of(block), compounds, values, saturated="Gas" in phases, under_air=_AIR in phases)


@dataclass(frozen=True)
class _DeclaredStates:
    """What a block declares about the state of its rows."""

    fixed: list[tuple[_Meaning, float]]  # its constraints
    variables: dict[str, _Meaning]  # by their number
    measured: dict[str, _Meaning]  # by the number of the property

    def of(self, row: Element) -> dict[_Meaning, float]:
        """Return the state of one row. A variable counts before a constraint, and that before a property."""
        given = {text_of(value, "nVarNumber"): value for value in row.iterfind("VariableValue")}
        if given.keys() != self.variables.keys():
            raise Unusable(f"the values on line {line_of(row)} do not match its list of variables")
        state = {}
        for number, value in _property_values(row):
            if number in self.measured:
                state[self.measured[number]] = _number(value, "nPropValue")
        state.update(self.fixed)
        for number, value in given.items():
            state[self.variables[number]] = _number(value, "nVarValue")
        return state


def _declared_states(block: Element, properties: Mapping[str, Element], places: Mapping[str, int]) -> _DeclaredStates:
    """Return what a block's constraints, variables and properties mean. `places` has each component by its pointers."""

    def meaning(kind: str, element: Element, identifier: str, phase: str) -> _Meaning:
        return _meaning(kind, element.find(identifier), text_of(element, phase), element.find("Solvent"), places)

    fixed = []
    for constraint in block.iterfind("Constraint"):
        kind = text_of(constraint, "ConstraintID/ConstraintType/*")
        constrained = meaning(kind, constraint, "ConstraintID", ".//eConstraintPhase")
        fixed.append((constrained, _number(constraint, "nConstraintValue")))
    variables = {}
    for variable in block.iterfind("Variable"):
        kind = text_of(variable, "VariableID/VariableType/*")
        variables[text_of(variable, "nVarNumber")] = meaning(kind, variable, "VariableID", ".//eVarPhase")
    # What was measured along with the viscosity, such as a solubility, stands among the properties.
    measured = {}
    for number, declared in properties.items():
        kind = _name(declared)
        if (kind in _CONDITIONS or _is_composition(kind)) and text_of(declared, "ePresentation") in _DIRECT:
            measured[number] = meaning(kind, declared, "Property-MethodID", ".//ePropPhase")
    return _DeclaredStates(fixed, variables, measured)


def _property_values(row: Element) -> list[tuple[str, Element]]:
    """Return each value of a row that is more than a limit, with the number of its property."""
    values = row.iterfind("PropertyValue")
    return [(text_of(value, "nPropNumber"), value) for value in values if text_of(value, "nPropValue")]


def _pointed_at(element: Element, listed: Mapping[str, Element]) -> Element:
    """Return the listed compound that an element points at."""
    for pointer in pointers(element):
        if pointer in listed:
            return listed[pointer]
    raise Unusable("it points at a compound that is not listed")


def _is_composition(kind: str) -> bool:
    return kind.startswith(_COMPOSITIONS) and "density" not in kind


def _meaning(
    kind: str, identifier: Element | None, phase: str, solvent: Element | None, places: Mapping[str, int]
) -> _Meaning:
    """Return what a constraint, a variable or a property says of the liquid's state."""
    if kind in _CONDITIONS:
        return _CONDITIONS[kind]  # phases in equilibrium share them
    if not _is_composition(kind):
        raise Unusable(f"its state depends on {quoted(kind)}, which is not read")
    if phase not in _LIQUID:
        return None
    of = {places[pointer] for pointer in pointers(identifier) if pointer in places}
    among = {places[pointer] for pointer in pointers(solvent) if pointer in places}
    n_named = 0 if solvent is None else max(len(solvent.findall(tag)) for tag in ("RegNum", "nCompIndex"))
    if len(of) != 1 or len(among) < n_named:
        raise Unusable(f"its {quoted(kind)} points at a compound that is not one of its components")
    return Amount(kind, of.pop(), frozenset(among))


def _number(element: Element, path: str) -> float:
    try:
        number = float(text_of(element, path))
    except ValueError:
        number = nan
    if not isfinite(number):
        raise Unusable(f"{quoted(text_of(element, path))} in {path} is not a number")
    return number


def _values(
    row: Element,
    wanted: Mapping[str, Element],
    states: _DeclaredStates,
    compounds: list[Compound],
) -> Iterator[ReportedValue]:
    """Yield the values that one row gives of the `wanted` properties."""
    values = [(value, wanted[number]) for number, value in _property_values(row) if number in wanted]
    if not values:
        return
    state = states.of(row)
    if "T" not in state:
        raise Unusable("it gives no temperature")
    amounts = {meaning: number for meaning, number in state.items() if isinstance(meaning, Amount)}
    if None in state and len(amounts) < len(compounds) - 1:
        raise OtherPhase("it gives the composition of another phase, such as the gas, and not that of the liquid")
    for value, declared in values:
        yield ReportedValue(
            line=line_of(row),
            quantity=_KEY_OF_PROPERTY[_name(declared)],
            amounts=amounts,
            T=state["T"],
            p=state.get("p", nan),
            value=_number(value, "nPropValue"),
            u=_standard_uncertainty(value, declared),
        )


def _standard_uncertainty(value: Element, declared: Element) -> float | None:
    """Return the standard uncertainty of a value: the combined one if there is any.

    An expanded one counts only if its own assessment states its coverage.
    """
    for tag, prefix in (("CombinedUncertainty", "nComb"), ("PropUncertainty", "n")):
        uncertainties = value.findall(tag)
        for uncertainty in uncertainties:
            if text_of(uncertainty, f"{prefix}StdUncertValue"):
                return _number(uncertainty, f"{prefix}StdUncertValue")
        for uncertainty in uncertainties:
            number = text_of(uncertainty, f"{prefix}UncertAssessNum")
            assessments = [
                assessment
                for assessment in declared.iterfind(tag)
                if number in ("", text_of(assessment, f"{prefix}UncertAssessNum"))
            ]
            if len(assessments) != 1 or not text_of(uncertainty, f"{prefix}ExpandUncertValue"):
                continue
            if k := _coverage_factor(assessments[0], prefix):
                return _number(uncertainty, f"{prefix}ExpandUncertValue") / k
    return None


def _coverage_factor(assessment: Element, prefix: str) -> float | None:
    """Return the coverage factor of an assessment, or None if it does not tell.

    A level of 95 % stands for k = 2, as is the custom; any other is taken from the normal distribution.
    """
    if text_of(assessment, f"{prefix}CoverageFactor"):
        return _number(assessment, f"{prefix}CoverageFactor")
    if not text_of(assessment, f"{prefix}UncertLevOfConfid"):
        return None
    level = _number(assessment, f"{prefix}UncertLevOfConfid")
    if 95 <= level < 96:
        return 2.0
    return NormalDist().inv_cdf(0.5 + level / 200) if 50 <= level < 100 else None
