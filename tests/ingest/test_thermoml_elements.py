"""Invented ThermoML files, each with one element that changes what its numbers mean."""

import tracemalloc

import pytest

from tests.helpers import Lab
from viscometry.ingest.defaults import Options
from viscometry.ingest.formats.thermoml import report
from viscometry.lab.problems import InputError

WATER, ETHANOL, HEXANE = ("water", "H2O"), ("ethanol", "C2H6O"), ("hexane", "C6H14")
VISCOSITY = "Viscosity, Pa*s"


def number(*places):
    return "".join(f"<RegNum><nOrgNum>{place}</nOrgNum></RegNum>" for place in places)


def variable(kind, *of, phase="Liquid", solvent=()):
    text = f"<VariableID><VariableType><e>{kind}</e></VariableType>{number(*of)}</VariableID>"
    text += f"<VarPhaseID><eVarPhase>{phase}</eVarPhase></VarPhaseID>"
    return text + (f"<Solvent>{number(*solvent)}</Solvent>" if solvent else "")


def measured(name, *of, phase="Liquid", more=""):
    method = f"<Property-MethodID><ePropName>{name}</ePropName>{number(*of)}</Property-MethodID>"
    return f"{method}<PropPhaseID><ePropPhase>{phase}</ePropPhase></PropPhaseID>{more}"


T, P = variable("Temperature, K"), variable("Pressure, kPa")
X1 = variable("Mole fraction", 1)


def block(components, variables, rows, properties=(), phases=("Liquid",), uncertainty=""):
    """A row holds the variables, then the properties."""
    properties = properties or [measured(VISCOSITY)]
    lines = [
        *(f"<Component>{number(each)}</Component>" for each in components),
        *(f"<Property><nPropNumber>{i}</nPropNumber>{each}</Property>" for i, each in enumerate(properties)),
        *(f"<PhaseID><ePhase>{each}</ePhase></PhaseID>" for each in phases),
        *(f"<Variable><nVarNumber>{i}</nVarNumber>{each}</Variable>" for i, each in enumerate(variables)),
    ]
    for row in rows:
        cells = [
            f"<VariableValue><nVarNumber>{i}</nVarNumber><nVarValue>{value}</nVarValue></VariableValue>"
            for i, value in enumerate(row[: len(variables)])
            if value is not None
        ] + [
            f"<PropertyValue><nPropNumber>{i}</nPropNumber><nPropValue>{value}</nPropValue>{uncertainty}</PropertyValue>"
            for i, value in enumerate(row[len(variables) :])
        ]
        lines.append(f"<NumValues>{''.join(cells)}</NumValues>")
    return "<PureOrMixtureData>" + "\n".join(lines) + "</PureOrMixtureData>"


def document(compounds, *blocks, author="Invented"):
    listed = "".join(
        f"<Compound>{number(i)}<sCommonName>{name}</sCommonName><sFormulaMolec>{formula}</sFormulaMolec></Compound>"
        for i, (name, formula) in enumerate(compounds, 1)
    )
    return f"<DataReport><Citation><sAuthor>{author}</sAuthor></Citation>{listed}{''.join(blocks)}</DataReport>"


def lab_of(compounds, *arguments, **options):
    return Lab(document(compounds, block(range(1, len(compounds) + 1), *arguments, **options)), name="a.xml")


def test_a_saturated_liquid_gets_its_vapour_pressure():
    lab = lab_of([("isobutane", "C4H10")], [T], [(290, 165e-6), (345, 93e-6)], phases=("Liquid", "Gas"))
    assert lab.results.p_MPa.tolist() == pytest.approx([0.274, 1.13], rel=0.01)
    assert lab.codes == [] and "saturated" in lab.problem("assumed").message


@pytest.mark.parametrize(
    ("compounds", "variables", "row", "phases", "p"),
    [
        ([ETHANOL, WATER], [T, X1], (373.15, 0.5, 4e-4), ("Liquid", "Gas"), (0.224 + 0.1014) / 2),
        ([("silver", "Ag")], [T], (1300, 3e-3), ("Liquid", "Gas"), 0.101325),
        ([WATER], [T], (423.15, 1.82e-4), ("Liquid",), 0.476),
    ],
)
def test_a_pressure_that_is_only_an_estimate_is_a_warning(compounds, variables, row, phases, p):
    lab = lab_of(compounds, variables, [row], phases=phases)
    assert lab.point.p_MPa == pytest.approx(p, rel=0.01) and lab.codes == ["assumed-pressure"]


def test_a_measured_vapour_pressure_and_composition_are_taken_from_the_properties():
    properties = [measured(VISCOSITY), measured("Mole fraction", 2), measured("Vapor or sublimation pressure, kPa")]
    gas = variable("Mole fraction", 1, phase="Gas")
    lab = lab_of([ETHANOL, WATER], [T, gas], [(350, 0.66, 5e-4, 0.7, 85)], properties, ("Liquid", "Gas"))
    assert (lab.point.x1, lab.point.p_MPa) == pytest.approx((0.3, 0.085)) and lab.codes == []


def test_the_composition_of_the_gas_is_not_that_of_the_liquid():
    lab = lab_of([ETHANOL, WATER], [T, P, variable("Mole fraction", 1, phase="Gas")], [(350, 101, 0.66, 5e-4)])
    assert not lab.analyses and "another phase" in lab.problem("passed-over").message


def test_a_molality_is_per_kilogram_of_its_own_solvent():
    molalities = [variable("Molality, mol/kg", 1, solvent=(2, 3)), variable("Molality, mol/kg", 2, solvent=(3,))]
    lab = lab_of([("urea", "CH4N2O"), ("glycerol", "C3H8O3"), WATER], [T, *molalities], [(298.15, 1, 5, 2.5e-3)])
    urea = 1 + 5 * 0.092094
    assert lab.point.x1 == pytest.approx(urea / (urea + 5 + 55.508), rel=1e-4)


@pytest.mark.parametrize(
    ("variables", "row", "named"),
    [
        ([T, variable("Volume fraction", 1)], (298.15, 0.5), "Volume fraction"),
        ([T, X1, variable("Frequency, MHz")], (298.15, 0.5, 30), "Frequency"),
        ([T, X1, variable("Mass density, kg/m3")], (298.15, 0.5, 950), "Mass density"),
        ([T, X1, variable("Partial pressure, kPa", 1)], (298.15, 0.5, 5), "Partial pressure"),
        ([T, variable("Mole fraction", 7)], (298.15, 0.5), "not one of its components"),
        ([T, X1, P], (298.15, 0.5, None), "list of variables"),
        ([T, X1], (298.15, "half"), "half"),
    ],
)
def test_what_is_not_handled_is_refused_by_name(variables, row, named):
    lab = lab_of([ETHANOL, WATER], variables, [(*row, 2e-3)])
    assert not lab.analyses and named in lab.problem("bad-row").message


@pytest.mark.parametrize(("assessment", "u"), [(1, 6e-3), (2, 2e-3), (3, 3e-3), (4, 6e-3 / 2.576)])
def test_an_expanded_uncertainty_is_divided_by_the_factor_of_its_own_assessment(assessment, u):
    def combined(n, tag, value):
        return (
            f"<CombinedUncertainty><nCombUncertAssessNum>{n}</nCombUncertAssessNum>"
            f"<nComb{tag}>{value}</nComb{tag}></CombinedUncertainty>"
        )

    stated = [("CoverageFactor", 1), ("CoverageFactor", 3), ("UncertLevOfConfid", 95), ("UncertLevOfConfid", 99)]
    declared = measured(VISCOSITY, more="".join(combined(n, *each) for n, each in enumerate(stated, 1)))
    expanded = combined(assessment, "ExpandUncertValue", 6e-6)
    lab = lab_of([WATER], [T, P], [(298.15, 101, 8.9e-4)], [declared], uncertainty=expanded)
    assert lab.point.u_eta_mPa_s == pytest.approx(u, rel=1e-3)


@pytest.mark.parametrize("name", ["my amine", "ethanol"])
def test_a_name_that_is_unknown_or_belied_by_its_formula_takes_the_formulas_molar_mass(name):
    lab = lab_of([(name, "CH3N(C2H4OH)2"), WATER], [T, variable("Mass fraction", 1)], [(298.15, 0.3, 3e-3)])
    [analysis] = lab.analyses.values()
    assert (analysis.system.compounds[0].cas, analysis.system.compounds[0].M) == ("", pytest.approx(0.11916, rel=1e-4))
    assert lab.point.x1 == pytest.approx(0.0609, abs=1e-4) and "C5H13NO2" in lab.problem("unknown-compound").message


def test_the_formula_of_a_polymers_unit_is_not_its_molar_mass():
    lab = lab_of([("poly(ethylene glycol)", "C2H4O"), WATER], [T, variable("Mass fraction", 1)], [(298.15, 0.3, 3e-3)])
    assert lab.point.solution == "0.3 g/g poly(ethylene glycol) in water" and lab.results.x1.isna().all()


def isotherm(components, slip=1.0):
    rows = [(298.15, x / 10, 1e-3 * (1 + x / 10) * (slip if x == 5 else 1)) for x in range(1, 10)]
    return block(components, [T, variable("Mole fraction", components[0])], rows)


def test_published_points_are_checked_and_each_check_warns_once_a_file():
    swapped = [block([1], [T], [(298.15, 0.3e-3)]), block([3], [T], [(298.15, 1.08e-3)])]
    lab = Lab(document([ETHANOL, WATER, HEXANE], isotherm([1, 2], 2), isotherm([1, 3], 2), *swapped), name="a.xml")
    assert sorted(each.code for each in lab.problems if each.severity != "note") == [
        "far-from-reference",
        "off-trend",
        "reference-end-point",
    ]
    assert sorted(filter(None, lab.results["flags"])) == ["far-from-reference"] * 2 + ["off-trend"] * 2


@pytest.mark.parametrize(("more", "points"), [((), 9), ((block([2], [T], [(298.15, 8.9e-4)]),), 11)])
def test_values_published_twice_count_once(more, points):
    again = document([ETHANOL, WATER], isotherm([1, 2]), *more, author="Another")
    twice = document([ETHANOL, WATER], isotherm([1, 2]), *(block([1], [T], [(298.15, 1.08e-3)]) for _ in more))
    lab = Lab(twice, {"raw_data/b.xml": again}, name="a.xml")
    assert lab.codes == ["duplicate-run"] and len(lab.results) == points


def test_two_papers_may_share_their_pure_liquids():
    pure = block([1], [T], [(288.15, 1.31e-3), (298.15, 1.08e-3), (308.15, 0.9e-3)])
    other = document([ETHANOL, HEXANE], isotherm([1, 2]), pure, author="Another")
    assert Lab(document([ETHANOL, WATER], isotherm([1, 2]), pure), {"raw_data/b.xml": other}, name="a.xml").codes == []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_too_many_elements_are_refused_before_any_is_built(encoding):
    content = ("<DataReport>" + "<a></a>" * 2_000_000 + "</DataReport>").encode(encoding)
    tracemalloc.start()
    with pytest.raises(InputError, match="XML elements"):
        report.read(content, Options())
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1e6
