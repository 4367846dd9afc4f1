"""One PureOrMixtureData block of a ThermoML file: its viscosities and densities, each with its state."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from math import isfinite, nan
from statistics import NormalDist
from xml.etree.ElementTree import Element

from viscometry.fluids.compound import Compound
from viscometry.ingest.formats.thermoml.composition import Amount, ReportedLiquid
from viscometry.ingest.formats.thermoml.compounds import Unusable, compound_of, pointers
from viscometry.ingest.formats.thermoml.xml_tree import line_of, text_of
from viscometry.ingest.grid import MAX_COMPONENTS, quoted

# The names are those of the ThermoML schema, version 4.0.
_QUANTITIES = {"Viscosity, Pa*s": "eta", "Kinematic viscosity, m2/s": "nu", "Mass density, kg/m3": "rho"}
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
    line: int
    quantity: str  # eta, nu or rho
    amounts: Mapping[Amount, float]
    T: float
    p: float  # kPa; NaN where the block states none
    value: float
    u: float | None
    liquid: ReportedLiquid = _UNTOLD  # what the amounts come to, once the file's densities are known


@dataclass(frozen=True)
class DataBlock:
    line: int
    compounds: list[Compound]
    values: list[ReportedValue]
    saturated: bool  # whether the liquid stands under its own vapour
    under_air: bool


# "T", "p", or a measure of the liquid's composition; None for the composition of another phase.
_Meaning = str | Amount | None


def _phases(block: Element) -> list[str]:
    return [text_of(each, "ePhase") for each in block.iterfind("PhaseID")]


def _name(declared: Element) -> str:
    return text_of(declared, ".//ePropName")


def _objection(declared: Element, block: Element) -> str:
    """Why a property is not read; empty if it is."""
    phase = text_of(declared, ".//ePropPhase") or " or ".join(each for each in _phases(block) if each != _AIR)
    if phase not in _LIQUID:
        return f"phase: {phase}"
    if _name(declared) not in _QUANTITIES:
        return _name(declared)
    if (form := text_of(declared, "ePresentation")) not in _DIRECT:
        return f"{_name(declared)}; {form}"
    return "a prediction" if declared.find(".//Prediction") is not None else ""


def passed_over(block: Element) -> Iterator[str]:
    """What the block holds of viscosities that are not read."""
    for declared in block.iterfind("Property"):
        if "iscosity" not in _name(declared) and "Fluidity" not in _name(declared):
            continue
        number = text_of(declared, "nPropNumber")
        values = [each for each in block.iterfind("NumValues/PropertyValue") if text_of(each, "nPropNumber") == number]
        if objection := _objection(declared, block):
            yield f"Only plain liquid viscosities are read; this block is not ({objection})."
        elif not values:
            yield "This block gives no values of its viscosity, and an equation is not read."
        elif limits := sum(not text_of(each, "nPropValue") for each in values):
            yield f"{limits} of this block's viscosities are only upper or lower limits, which are not read."


def read_block(block: Element, listed: Mapping[str, Element]) -> DataBlock | None:
    """`listed` holds the file's compounds by each way of pointing at them. None if there is nothing to read."""
    properties = {text_of(each, "nPropNumber"): each for each in block.iterfind("Property")}
    wanted = {number: each for number, each in properties.items() if not _objection(each, block)}
    if not wanted:
        return None
    members = [_pointed_at(each, listed) for each in block.iterfind("Component")]
    if not 0 < len(members) <= MAX_COMPONENTS:
        raise Unusable(f"it has {len(members)} components, where 1 to {MAX_COMPONENTS} are read")
    compounds = [compound_of(each) for each in members]
    places = {pointer: i for i, member in enumerate(members) for pointer in pointers(member)}

    def meaning(kind: str, element: Element, identifier: str, phase: str) -> _Meaning:
        return _meaning(kind, element.find(identifier), text_of(element, phase), element.find("Solvent"), places)

    fixed = [
        (
            meaning(text_of(each, "ConstraintID/ConstraintType/*"), each, "ConstraintID", ".//eConstraintPhase"),
            _number(each, "nConstraintValue"),
        )
        for each in block.iterfind("Constraint")
    ]
    variables = {
        text_of(each, "nVarNumber"): meaning(
            text_of(each, "VariableID/VariableType/*"), each, "VariableID", ".//eVarPhase"
        )
        for each in block.iterfind("Variable")
    }
    # What was measured along with the viscosity, such as a solubility, stands among the properties.
    measured = {
        number: meaning(_name(each), each, "Property-MethodID", ".//ePropPhase")
        for number, each in properties.items()
        if _name(each) in _CONDITIONS or _is_composition(_name(each))
        if text_of(each, "ePresentation") in _DIRECT
    }

    def state(row: Element) -> list[tuple[_Meaning, float]]:
        given = {text_of(each, "nVarNumber"): each for each in row.iterfind("VariableValue")}
        if given.keys() != variables.keys():
            raise Unusable(f"the values on line {line_of(row)} do not match its list of variables")
        found = [
            (measured[number], _number(each, "nPropValue"))
            for each in row.iterfind("PropertyValue")
            if (number := text_of(each, "nPropNumber")) in measured and text_of(each, "nPropValue")
        ]
        return [*found, *fixed, *((variables[number], _number(each, "nVarValue")) for number, each in given.items())]

    values = [value for row in block.iterfind("NumValues") for value in _values(row, wanted, state, compounds)]
    return DataBlock(line_of(block), compounds, values, "Gas" in _phases(block), _AIR in _phases(block))


def _pointed_at(element: Element, listed: Mapping[str, Element]) -> Element:
    for pointer in pointers(element):
        if pointer in listed:
            return listed[pointer]
    raise Unusable("it points at a compound that is not listed")


def _is_composition(kind: str) -> bool:
    return kind.startswith(_COMPOSITIONS) and "density" not in kind


def _meaning(
    kind: str, identifier: Element | None, phase: str, solvent: Element | None, places: Mapping[str, int]
) -> _Meaning:
    if kind in _CONDITIONS:
        return _CONDITIONS[kind]  # phases in equilibrium share them
    if not _is_composition(kind):
        raise Unusable(f"its state depends on {quoted(kind)}, which is not read")
    if phase not in _LIQUID:
        return None
    of, among = ({places[each] for each in pointers(element) if each in places} for element in (identifier, solvent))
    named = 0 if solvent is None else max(len(solvent.findall(tag)) for tag in ("RegNum", "nCompIndex"))
    if len(of) != 1 or len(among) < named:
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
    state_of: Callable[[Element], list[tuple[_Meaning, float]]],
    compounds: list[Compound],
) -> Iterator[ReportedValue]:
    found = [
        (value, wanted[number])
        for value in row.iterfind("PropertyValue")
        if (number := text_of(value, "nPropNumber")) in wanted and text_of(value, "nPropValue")
    ]
    if not found:
        return
    state = dict(state_of(row))
    if "T" not in state:
        raise Unusable("it gives no temperature")
    amounts = {meaning: number for meaning, number in state.items() if isinstance(meaning, Amount)}
    if None in state and len(amounts) < len(compounds) - 1:
        raise OtherPhase("it gives the composition of another phase, such as the gas, and not that of the liquid")
    for value, declared in found:
        yield ReportedValue(
            line=line_of(row),
            quantity=_QUANTITIES[_name(declared)],
            amounts=amounts,
            T=state["T"],
            p=state.get("p", nan),
            value=_number(value, "nPropValue"),
            u=_standard_uncertainty(value, declared),
        )


def _standard_uncertainty(value: Element, declared: Element) -> float | None:
    """The combined one if there is any. An expanded one counts only if its own assessment states its coverage."""
    for tag, n in (("CombinedUncertainty", "nComb"), ("PropUncertainty", "n")):
        stated = value.findall(tag)
        for each in stated:
            if text_of(each, f"{n}StdUncertValue"):
                return _number(each, f"{n}StdUncertValue")
        for each in stated:
            number = text_of(each, f"{n}UncertAssessNum")
            own = [one for one in declared.iterfind(tag) if number in ("", text_of(one, f"{n}UncertAssessNum"))]
            if len(own) == 1 and text_of(each, f"{n}ExpandUncertValue") and (k := _coverage_factor(own[0], n)):
                return _number(each, f"{n}ExpandUncertValue") / k
    return None


def _coverage_factor(assessment: Element, n: str) -> float | None:
    """A level of 95 % stands for k = 2, as is the custom; any other is taken from the normal distribution."""
    if text_of(assessment, f"{n}CoverageFactor"):
        return _number(assessment, f"{n}CoverageFactor")
    if not text_of(assessment, f"{n}UncertLevOfConfid"):
        return None
    level = _number(assessment, f"{n}UncertLevOfConfid")
    if 95 <= level < 96:
        return 2.0
    return NormalDist().inv_cdf(0.5 + level / 200) if 50 <= level < 100 else None
