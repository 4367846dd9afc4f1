"""Solutions in ThermoML, in and out. The files here are invented."""

import numpy as np
import pytest
from lxml import etree

from tests.helpers import SHARED, Lab, needs_shared
from tests.ingest.test_thermoml_elements import WATER, T, block, document, lab_of, measured, variable
from viscometry.report.formats import thermoml

GLYCINE, SUCROSE = ("glycine", "C2H5NO2"), ("sucrose", "C12H22O11")
MOLALITY, MOLARITY = "Molality, mol/kg", "Amount concentration (molarity), mol/dm3"
DENSITY = [measured("Mass density, kg/m3")]


def lab_with(compounds, *blocks):
    return Lab(document(compounds, *blocks), name="a.xml")


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        (MOLALITY, 0.5),
        (MOLARITY, 0.487936),
        ("Ratio of mass of solute to volume of solution, kg/m3", 36.6277),
        ("Ratio of amount of solute to mass of solution, mol/kg", 0.481912),
        ("Amount ratio of solute to solvent", 0.00900764),
        ("Mass ratio of solute to solvent", 0.0375333),
        ("Mass fraction", 0.0361755),
        ("Mole fraction", 0.00892723),
    ],
)
def test_every_measure_makes_a_solution_with_its_density_and_blank(kind, value):
    """By hand: 0.5 mol is 37.5333 g, so the solution weighs 1037.5333 g and fills 1.024724 L. 1 kg is 55.5084 mol."""
    variables = [T, variable(kind, 1, solvent=(2,))]
    lab = lab_with(
        [GLYCINE, WATER],
        block([1, 2], variables, [(298.15, value, 0.99e-3)]),
        block([2, 1], variables, [(298.15, value, 1012.5), (298.15, value / 2, 1005)], DENSITY),
        block([2], [T], [(298.15, 0.9e-3)]),
    )
    [point] = lab.results[lab.results.solution != ""].itertuples()
    found = [point.molality_mol_kg, point.c_mol_L, point.x1, point.rho_kg_m3, point.eta_rel]
    assert found == pytest.approx([0.5, 0.487936, 0.00892723, 1012.5, 1.1], rel=1e-5) and lab.codes == []


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        ("Molality, mol/kg", 0.5),
        ("Mass fraction", 0.146137),
        ("Mole fraction", 0.00892723),
        ("Amount ratio of component to other component of binary solvent", 0.00900764),
        ("Mass ratio of component to other component of binary solvent", 0.171148),
        ("Ratio of amount of component to mass of solvent, mol/kg", 0.426931),
        ("Amount concentration (molarity), mol/dm3", 0.426931 * 1.056),
        ("Ratio of component mass to volume of solvent, kg/m3", 146.137 * 1.056),
    ],
)
def test_every_measure_of_a_mixed_solvent(kind, value):
    """Glycine 0.1 mol, sucrose 0.5/1.171148 mol and water 55.508/1.171148 mol. The solvent has 1056 kg/m³."""
    variables = [T, variable(MOLALITY, 1, solvent=(2, 3)), variable(f"Solvent: {kind}", 2, solvent=(2, 3))]
    lab = lab_with(
        [GLYCINE, SUCROSE, WATER],
        block([1, 2, 3], variables, [(298.15, 0.1, value, 1.43e-3)]),
        block([1, 2, 3], variables, [(298.15, 0, value, 1056)], DENSITY),
        block([2, 3], [T, variable(MOLALITY, 2)], [(298.15, 0.5, 1.3e-3)]),
    )
    [point] = lab.results[lab.results.system.str.startswith("glycine")].itertuples()
    assert (point.molality_mol_kg, point.x1, point.eta_rel) == pytest.approx((0.1, 0.0020867, 1.1), rel=1e-4)


def test_of_two_molalities_in_water_the_one_that_changes_is_the_solutes():
    variables = [T, variable(MOLALITY, 2, solvent=(3,)), variable(MOLALITY, 1, solvent=(3,))]
    lab = lab_of([GLYCINE, SUCROSE, WATER], variables, [(298.15, 0.5, m, (1.3 + m) / 1e3) for m in (0, 0.13, 0.26)])
    assert lab.results.molality_mol_kg.tolist() == pytest.approx([0, 0.13 / 1.171148, 0.26 / 1.171148], rel=1e-5)
    assert lab.results.eta_rel.tolist() == pytest.approx([1, 1.1, 1.2])


def test_two_molarities_need_the_density_and_only_the_rows_without_one_are_lost():
    """A litre of 1030 g holds 7.5067 g of glycine, 68.459 g of sucrose and 52.957 mol of water."""
    variables = [T, variable(MOLARITY, 1), variable(MOLARITY, 2)]
    lab = lab_with(
        [GLYCINE, SUCROSE, WATER],
        block([1, 2, 3], variables, [(298.15, 0.1, 0.2, 1.1e-3), (298.15, 0.2, 0.4, 1.4e-3)]),
        block([1, 2, 3], variables, [(298.15, 0.1, 0.2, 1030)], DENSITY),
    )
    assert (lab.point.x1, lab.point.x2) == pytest.approx((0.1 / 53.257, 0.2 / 53.257), rel=1e-4)
    assert "1 of this block's values" in lab.problem("bad-row").message


@pytest.mark.parametrize(("solute", "kind"), [(GLYCINE, MOLALITY), (("my protein", ""), MOLARITY)])
def test_dilute_solutions_keep_their_own_densities(solute, kind):
    variables, amounts = [T, variable(kind, 1)], (0.001, 0.002, 0.003)
    lab = lab_with(
        [solute, WATER],
        block([1, 2], variables, [(298.15, each, 0.9e-3 + each / 1e3) for each in amounts]),
        block([1, 2], variables, [(298.15, each, 997 + 100 * each) for each in amounts], DENSITY),
    )
    assert lab.results.rho_kg_m3.tolist() == pytest.approx([997.1, 997.2, 997.3])


SERIES = "{},rho [g/cm3],eta [mPa s]\n0,0.997,0.89\n{},1.001,0.92\n"
WRITTEN = [
    "# solute: glycine\n# solvent: water\n" + SERIES.format("molality", 0.1),
    "# solute: glycine\n# solvent: water\nc [mol/L],eta [mPa s]\n0,0.89\n0.1,0.92\n",
    "# solute: glycine\n# solvent: water\n" + SERIES.format("x1", 0.002),
    "# solute: glycine\n# solvent: water\nc,eta [mPa s]\n0 g/L,0.89\n0.1 mol/kg,0.92\n20 g/L,0.95\n",
    "# solute: dextran\n# solvent: water\n" + SERIES.format("c [g/dL]", 0.5),
    "# solute: dextran\n# solvent: urea + water\n# w(urea): 0.01\n" + SERIES.format("c [wt%]", 0.5),
    "# solute: urea\n# solvent: glycine + sucrose + water\n# w1: 0.001\n# w2: 0.002\n" + SERIES.format("molality", 0.1),
    "# sample: lot 4\n" + SERIES.format("c [g/dL]", 0.5),
]


def exported(text):
    lab = Lab("# T: 25 °C\n" + text)
    [analysis] = lab.analyses.values()
    return lab, thermoml.document(analysis.system, analysis.points, "A lab").encode()


@pytest.mark.parametrize("text", WRITTEN)
def test_solutions_are_written_as_given_and_read_back_the_same(text):
    lab, content = exported(text)
    ours, back = lab.results, Lab(content, name="a.xml").results
    columns = ["c_g_dL", "c_mol_L", "molality_mol_kg", "eta_mPa_s", "eta_rel", "rho_kg_m3"]
    np.testing.assert_allclose(back[columns], ours[columns], rtol=1e-11)
    assert back.solution.str.removesuffix(" in unnamed solvent").tolist() == ours.solution.tolist()


@needs_shared
def test_written_solutions_are_valid():
    schema = etree.XMLSchema(etree.parse(SHARED / "field" / "thermoml" / "ThermoML.xsd"))
    for text in WRITTEN:
        assert schema.validate(etree.fromstring(exported(text)[1])), schema.error_log


@needs_shared
def test_the_file_with_five_ways_to_state_a_mixed_solvent():
    path = SHARED / "cases" / "solutions" / "thermoml-mixed-solvent" / "raw_data" / "a.xml"
    lab = Lab(path.read_bytes(), name="a.xml")
    assert len(lab.results) == 6 and "bad-row" not in lab.codes
    assert lab.results.sort_values("line").x1.iloc[0] == pytest.approx(0.002087, abs=5e-7)
