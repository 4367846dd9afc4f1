"""A system as ThermoML 4.0: a block of each viscosity as it was measured, and one of each other quantity."""

from collections.abc import Iterator
from typing import NamedTuple
from xml.sax.saxutils import escape

import numpy as np

from viscometry.analysis.points.system_points import SystemPoints
from viscometry.collation.systems import System
from viscometry.fluids import concentration
from viscometry.fluids.compound import Compound
from viscometry.lab.quantities import MEASURED_QUANTITIES, MeasuredQuantity
from viscometry.lab.schema import groups
from viscometry.numerics.arrays import Array
from viscometry.reduction.liquids.solutions import measure_names
from viscometry.report.notation import once_each
from viscometry.report.tables.wording import provenance
from viscometry.report.typed_text import typed

# Each with the factor from SI.
_CONCENTRATIONS = {
    concentration.MOLALITY: ("Molality, mol/kg", 1.0),
    concentration.MASS_FRACTION: ("Mass fraction", 1.0),
    concentration.MOLE_FRACTION: ("Mole fraction", 1.0),
    concentration.MASS_PER_VOLUME: ("Ratio of mass of solute to volume of solution, kg/m3", 1.0),
    concentration.MOLARITY: ("Amount concentration (molarity), mol/dm3", 1e-3),
}
_UNNAMED_SOLVENT = Compound("unnamed solvent")
_DIGITS_WITHOUT_UNCERTAINTY = 4
_MOST_DIGITS = 15
_PROPERTY_DETAILS = (
    "<PropPhaseID><ePropPhase>Liquid</ePropPhase></PropPhaseID><ePresentation>Direct value, X</ePresentation>"
    "<CombinedUncertainty><nCombUncertAssessNum>1</nCombUncertAssessNum>"
    "<eCombUncertEvalMethod>Propagation of evaluated standard uncertainties</eCombUncertEvalMethod>"
    "</CombinedUncertainty>"
)


class _Variable(NamedTuple):
    declaration: str
    values: Array  # one for each point of the block, in the unit that the declaration names


def document(system: System, points: SystemPoints, lab_name: str) -> str:
    """Return the system's own points as a ThermoML file."""
    first_author, _, _ = system.source.partition(",")
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<DataReport xmlns="http://www.iupac.org/namespaces/ThermoML">',
        "<Version><nVersionMajor>4</nVersionMajor><nVersionMinor>0</nVersionMinor></Version>",
        f"<Citation><eType>unspecified</eType>{_element('sAuthor', first_author or lab_name)}"
        f"{_element('sTitle', f'Viscosity of {system.name}')}{_element('sAbstract', provenance(system))}</Citation>",
    ]
    compounds = list(system.compounds)
    if system.unnamed and any(points["solute"]):
        # A sample's label stands for solute and solvent together, and ThermoML needs both.
        compounds.append(_UNNAMED_SOLVENT)
    lines += [_compound(compound, number) for number, compound in enumerate(compounds, 1)]

    blocks = [
        (quantity, rows)
        for key, quantity in MEASURED_QUANTITIES.items()
        for rows in _rows_of_each_block(points, points.was_measured(key) & points.own & (points[key] > 0))
    ]
    for number, (quantity, rows) in enumerate(blocks, 1):
        n_components = len(compounds) if points["solute"][rows[0]] else points.x.shape[1]
        lines += _block(points, quantity, rows, number, n_components)
    return "\n".join([*lines, "</DataReport>\n"])


def _element(name: str, text: str) -> str:
    """Return an element with this text, or nothing if the text is empty."""
    return f"<{name}>{escape(typed(text))}</{name}>" if text else ""


def _compound(compound: Compound, number: int) -> str:
    digits = compound.cas.replace("-", "")
    cas = _element("nCASRNum", digits) if digits.isdigit() else ""
    names = _element("sCommonName", compound.name) + _element("sFormulaMolec", compound.formula)
    return f"<Compound><RegNum>{cas}<nOrgNum>{number}</nOrgNum></RegNum>{names}</Compound>"


def _reference_to(component: int) -> str:
    return f"<RegNum><nOrgNum>{component + 1}</nOrgNum></RegNum>"


def _rows_of_each_block(points: SystemPoints, among: Array) -> Iterator[Array]:
    """Yield the points that can share a block: those with one solute and measure. A blank joins its solutions."""
    if not any(points["solute"][among]):
        if among.any():
            yield np.flatnonzero(among)
        return
    for rows in groups(points["solute"], among=among):
        measure = points["measure"][rows]
        measure = np.where(measure > 0, measure, measure.max())
        yield from (rows[of_one_measure] for of_one_measure in groups(measure))


def _block(points: SystemPoints, quantity: MeasuredQuantity, rows: Array, number: int, n_components: int) -> list[str]:
    """Return the lines of one PureOrMixtureData element."""
    group, name = quantity.thermoml_group, quantity.thermoml_name
    variables = [
        _Variable(_declaration("eTemperature", "Temperature, K"), points["T"][rows]),
        _Variable(_declaration("ePressure", "Pressure, kPa"), points["p"][rows] / 1e3),
        *_composition(points, rows, n_components),
    ]
    instruments = ", ".join(sorted(set(points["instrument"][rows]) - {""})) if quantity.is_viscosity else ""
    lines = [
        f"<PureOrMixtureData><nPureOrMixtureDataNumber>{number}</nPureOrMixtureDataNumber>",
        *(f"<Component>{_reference_to(i)}</Component>" for i in range(n_components)),
        f"<Property><nPropNumber>1</nPropNumber><Property-MethodID><PropertyGroup><{group}><ePropName>{name}</ePropName>"
        f"{_element('sMethodName', instruments or 'not stated')}</{group}></PropertyGroup></Property-MethodID>"
        f"{_PROPERTY_DETAILS}</Property>",
        "<PhaseID><ePhase>Liquid</ePhase></PhaseID>",
    ]
    columns = []
    for i, variable in enumerate(variables, 1):
        lines.append(f"<Variable><nVarNumber>{i}</nVarNumber>{variable.declaration}</Variable>")
        columns.append(_variable_values(i, variable.values))
    values = points[quantity.key][rows]
    columns.append(_property_values(values, values * points[f"u_{quantity.key}"][rows]))
    lines += [f"<NumValues>{''.join(row)}</NumValues>" for row in zip(*columns, strict=True)]
    return [*lines, "</PureOrMixtureData>"]


def _declaration(tag: str, kind: str, component: str = "", solvent: str = "") -> str:
    identity = f"<VariableID><VariableType><{tag}>{kind}</{tag}></VariableType>{component}</VariableID>"
    return f"{identity}<Solvent>{solvent}</Solvent>" if solvent else identity


def _composition(points: SystemPoints, rows: Array, n_components: int) -> list[_Variable]:
    """Return mole fractions or, for solutions, the concentration as it was given and the solvent's mole fractions."""
    if not points.is_solution[rows].any() and n_components == points.x.shape[1]:
        return [
            _Variable(_declaration("eComponentComposition", "Mole fraction", _reference_to(i)), points.x[rows, i])
            for i in range(n_components - 1)
        ]
    solute = [compound.key for compound in points.compounds].index(points["solute"][rows[0]])
    in_solvent = [i for i in range(n_components) if i != solute]
    solvent = "".join(map(_reference_to, in_solvent))
    measure = max(measure_names(points["measure"][rows])) or concentration.MASS_PER_VOLUME  # blanks have none
    kind, factor = _CONCENTRATIONS[measure]
    declaration = _declaration("eComponentComposition", kind, _reference_to(solute), solvent)
    variables = [_Variable(declaration, points["concentration"][rows] * factor)]
    for i in in_solvent[:-1]:
        declaration = _declaration("eSolventComposition", "Solvent: Mole fraction", _reference_to(i), solvent)
        variables.append(_Variable(declaration, points.solvent_x[rows, i]))
    return variables


def _variable_values(number: int, values: Array) -> list[str]:
    def element(value: float) -> str:
        text = f"{value:.13g}"
        mantissa, _, _ = text.partition("e")
        digits = max(len(mantissa.replace(".", "").lstrip("0")), 1)
        return (
            f"<VariableValue><nVarNumber>{number}</nVarNumber><nVarValue>{text}</nVarValue>"
            f"<nVarDigits>{digits}</nVarDigits></VariableValue>"
        )

    return once_each(element, values.tolist())


def _property_values(values: Array, u: Array) -> list[str]:
    """Return an element for each value. Its significant digits reach to the second of its uncertainty."""
    to_second_digit = np.floor(np.log10(values)) - np.floor(np.log10(np.where(u > 0, u, np.nan))) + 2
    digits = np.where(np.isnan(to_second_digit), _DIGITS_WITHOUT_UNCERTAINTY, to_second_digit).clip(1, _MOST_DIGITS)
    elements = []
    for value, uncertainty, n_digits in zip(values.tolist(), u.tolist(), digits.astype(int).tolist(), strict=True):
        combined = ""
        if uncertainty > 0:
            combined = (
                "<CombinedUncertainty><nCombUncertAssessNum>1</nCombUncertAssessNum>"
                f"<nCombStdUncertValue>{uncertainty:.15g}</nCombStdUncertValue></CombinedUncertainty>"
            )
        elements.append(
            f"<PropertyValue><nPropNumber>1</nPropNumber><nPropValue>{value:.15g}</nPropValue>"
            f"<nPropDigits>{n_digits}</nPropDigits>{combined}</PropertyValue>"
        )
    return elements
