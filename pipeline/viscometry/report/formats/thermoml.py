"""A system as ThermoML 4.0: a block of each viscosity as it was measured, and one of measured densities."""

from collections.abc import Iterator
from xml.sax.saxutils import escape

import numpy as np

from viscometry.analysis.points.system_points import SystemPoints
from viscometry.collation.systems import System
from viscometry.fluids import concentration
from viscometry.fluids.compound import Compound
from viscometry.lab.schema import groups
from viscometry.numerics.arrays import Array
from viscometry.reduction.density.kinds import DensityKind
from viscometry.reduction.liquids.solutions import measure_names
from viscometry.report.tables.journal import provenance
from viscometry.report.typed_text import typed

_PROPERTIES = {
    "eta": ("TransportProp", "Viscosity, Pa*s"),
    "nu": ("TransportProp", "Kinematic viscosity, m2/s"),
    "rho": ("VolumetricProp", "Mass density, kg/m3"),
}
# Each with the factor from SI.
_CONCENTRATIONS = {
    concentration.MOLALITY: ("Molality, mol/kg", 1.0),
    concentration.MASS_FRACTION: ("Mass fraction", 1.0),
    concentration.MOLE_FRACTION: ("Mole fraction", 1.0),
    concentration.MASS_PER_VOLUME: ("Ratio of mass of solute to volume of solution, kg/m3", 1.0),
    concentration.MOLARITY: ("Amount concentration (molarity), mol/dm3", 1e-3),
}
_UNNAMED_SOLVENT = Compound("unnamed solvent")

_Variable = tuple[str, Array]  # its declaration and its values


def _tag(name: str, text: object) -> str:
    return f"<{name}>{escape(typed(text))}</{name}>" if text != "" else ""


def _number(i: int) -> str:
    return f"<RegNum><nOrgNum>{i + 1}</nOrgNum></RegNum>"


def _digits(text: str) -> int:
    return max(len(text.partition("e")[0].replace(".", "").lstrip("0")), 1)


def _variable(number: int, values: Array) -> list[str]:
    written = {value: f"{value:.13g}" for value in set(values.tolist())}
    elements = {
        value: f"<VariableValue><nVarNumber>{number}</nVarNumber><nVarValue>{text}</nVarValue>"
        f"<nVarDigits>{_digits(text)}</nVarDigits></VariableValue>"
        for value, text in written.items()
    }
    return [elements[value] for value in values.tolist()]


def _declared(tag: str, kind: str, of: str = "", solvent: str = "") -> str:
    named = f"<Solvent>{solvent}</Solvent>" if solvent else ""
    return f"<VariableID><VariableType><{tag}>{kind}</{tag}></VariableType>{of}</VariableID>{named}"


def _composition(series: SystemPoints, rows: Array, n: int) -> list[_Variable]:
    """Mole fractions or, for solutions, the concentration as it was given and the mole fractions of the solvent."""
    if not series.is_solution[rows].any() and n == series.x.shape[1]:
        return [
            (_declared("eComponentComposition", "Mole fraction", _number(i)), series.x[rows, i]) for i in range(n - 1)
        ]
    solute = [each.key for each in series.compounds].index(series["solute"][rows[0]])
    others = [i for i in range(n) if i != solute]
    solvent = "".join(map(_number, others))
    kind, factor = _CONCENTRATIONS[max(measure_names(series["measure"][rows])) or concentration.MASS_PER_VOLUME]
    return [
        (_declared("eComponentComposition", kind, _number(solute), solvent), series["concentration"][rows] * factor),
        *(
            (_declared("eSolventComposition", "Solvent: Mole fraction", _number(i), solvent), series.solvent_x[rows, i])
            for i in others[:-1]
        ),
    ]


def _alike(series: SystemPoints, among: Array) -> Iterator[Array]:
    """The points that can share a block: those with one solute and measure. A blank joins its solutions."""
    for rows in groups(series["solute"], among=among):
        measure = series["measure"][rows]
        measure = np.where(measure > 0, measure, measure.max())
        yield from (rows[each] for each in groups(measure))


def _block(series: SystemPoints, quantity: str, rows: Array, number: int, n: int) -> str:
    group, name = _PROPERTIES[quantity]
    n = n if series["solute"][rows[0]] else series.x.shape[1]
    variables = [
        (_declared("eTemperature", "Temperature, K"), series["T"][rows]),
        (_declared("ePressure", "Pressure, kPa"), series["p"][rows] / 1e3),
        *_composition(series, rows, n),
    ]
    values = series[quantity][rows]
    u = values * series[f"u_{quantity}"][rows]
    method = ", ".join(sorted(set(series["instrument"][rows]) - {""})) if quantity != "rho" else ""
    lines = [
        f"<PureOrMixtureData><nPureOrMixtureDataNumber>{number}</nPureOrMixtureDataNumber>",
        *(f"<Component>{_number(i)}</Component>" for i in range(n)),
        f"<Property><nPropNumber>1</nPropNumber><Property-MethodID><PropertyGroup><{group}><ePropName>{name}</ePropName>"
        f"{_tag('sMethodName', method or 'not stated')}</{group}></PropertyGroup></Property-MethodID>"
        "<PropPhaseID><ePropPhase>Liquid</ePropPhase></PropPhaseID><ePresentation>Direct value, X</ePresentation>"
        "<CombinedUncertainty><nCombUncertAssessNum>1</nCombUncertAssessNum>"
        "<eCombUncertEvalMethod>Propagation of evaluated standard "
        "uncertainties</eCombUncertEvalMethod></CombinedUncertainty></Property>",
        "<PhaseID><ePhase>Liquid</ePhase></PhaseID>",
        *(
            f"<Variable><nVarNumber>{i}</nVarNumber>{declared}</Variable>"
            for i, (declared, _) in enumerate(variables, 1)
        ),
    ]
    states = zip(*(_variable(i, column) for i, (_, column) in enumerate(variables, 1)), strict=True)
    digits = np.nan_to_num(np.floor(np.log10(values)) - np.floor(np.log10(np.where(u > 0, u, np.nan))) + 2, nan=4).clip(
        1, 15
    )
    for state, value, uncertain, significant in zip(
        states, values.tolist(), u.tolist(), digits.astype(int).tolist(), strict=True
    ):
        stated = (
            "<CombinedUncertainty><nCombUncertAssessNum>1</nCombUncertAssessNum>"
            f"<nCombStdUncertValue>{uncertain:.15g}</nCombStdUncertValue></CombinedUncertainty>"
        )
        lines.append(
            f"<NumValues>{''.join(state)}<PropertyValue><nPropNumber>1</nPropNumber><nPropValue>{value:.15g}</nPropValue>"
            f"<nPropDigits>{significant}</nPropDigits>{stated if uncertain > 0 else ''}</PropertyValue></NumValues>"
        )
    return "\n".join([*lines, "</PureOrMixtureData>"])


def document(system: System, series: SystemPoints, lab_name: str) -> str:
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<DataReport xmlns="http://www.iupac.org/namespaces/ThermoML">',
        "<Version><nVersionMajor>4</nVersionMajor><nVersionMinor>0</nVersionMinor></Version>",
        f"<Citation><eType>unspecified</eType>{_tag('sAuthor', system.source.split(',')[0] or lab_name)}"
        f"{_tag('sTitle', f'Viscosity of {system.name}')}{_tag('sAbstract', provenance(system))}</Citation>",
    ]
    # A sample's label stands for solute and solvent together, and ThermoML needs both.
    in_a_solvent = system.unnamed and (series["solute"] != "").any()
    compounds = (*system.compounds, *[_UNNAMED_SOLVENT] * bool(in_a_solvent))
    for i, compound in enumerate(compounds):
        cas = _tag("nCASRNum", digits if (digits := compound.cas.replace("-", "")).isdigit() else "")
        names = _tag("sCommonName", compound.name) + _tag("sFormulaMolec", compound.formula)
        lines.append(f"<Compound><RegNum>{cas}<nOrgNum>{i + 1}</nOrgNum></RegNum>{names}</Compound>")
    chosen = {q: series["measures"] == q for q in ("eta", "nu")} | {
        "rho": series["density_kind"] == DensityKind.MEASURED
    }
    blocks = [
        (quantity, rows)
        for quantity, wanted in chosen.items()
        for rows in _alike(series, wanted & series.own & (series[quantity] > 0))
    ]
    lines += [
        _block(series, quantity, rows, number, len(compounds)) for number, (quantity, rows) in enumerate(blocks, 1)
    ]
    return "\n".join([*lines, "</DataReport>\n"])
