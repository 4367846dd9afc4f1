"""Solutions as labs write them down."""

import pytest

from tests.helpers import Lab

AT_25 = "# instrument: UB\n# T: 25 °C\n"
IN_TOLUENE = AT_25 + "# solute: polystyrene\n# solvent: toluene\n"
IN_WATER = AT_25 + "# solute: glycine\n# solvent: water\n"


def errors(lab):
    return [problem.code for problem in lab.problems if problem.severity == "error"]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *((heading, "0.5") for heading in ("c [g/dL]", "c (g/100 mL)", "c/(g·dL⁻¹)", "Conc. [% w/v]", "C in g/dl")),
        *(
            (heading, "5")
            for heading in ("concentration, g/L", "c [mg/mL]", "polystyrene [g/L]", "Konzentration [g/l]")
        ),
        ("c [g/cm3]", "0.005"),
        ("polymer concentration (g/mL)", "0.005"),
        ("c", "0.5 g/dL"),
        ("c [g/L]", "0.5 g/dL"),
    ],
)
def test_the_unit_tells_a_mass_per_volume(heading, cell):
    lab = Lab(IN_TOLUENE + f'"{heading}",t [s]\n0,200\n{cell},300\n')
    assert lab.results.c_g_dL.tolist() == [0, 0.5] and lab.results.eta_rel.tolist() == [1, 1.5] and not errors(lab)
    assert "unknown-compound" not in lab.codes and lab.results.x1.isna().tolist() == [False, True]


@pytest.mark.parametrize(
    "table",
    [
        "molality,rho [g/cm3],t\n0.5,1.0125,220",
        "m [mol/kg],rho [g/cm3],t\n0.5,1.0125,220",
        "c [mmol/kg],rho [g/cm3],t\n500,1.0125,220",
        "c [M],rho [g/cm3],t\n0.487936,1.0125,220",
        "c [mmol/L],rho [g/cm3],t\n487.936,1.0125,220",
        "c [g/L],rho [g/cm3],t\n36.6277,1.0125,220",
        "c [wt%],rho [g/cm3],t\n3.61755,1.0125,220",
        "w1,rho [g/cm3],t\n0.0361755,1.0125,220",
        "m1 [g],m2 [g],rho [g/cm3],t\n3.75333,100,1.0125,220",
        "x1,rho [g/cm3],t\n0.00892723,1.0125,220",
        "molality,c [mol/L],rho [g/cm3],t\n0.5,0.49,1.0125,220",
        "# molality: 0.5\nrho [g/cm3],t\n1.0125,220",
    ],
)
def test_every_measure_gives_the_others(table):
    """By hand: 0.5 mol is 37.5333 g, so the solution weighs 1037.5333 g and fills 1.024724 L. 1 kg is 55.5084 mol."""
    point = Lab(IN_WATER + table).point
    found = [point.molality_mol_kg, point.c_mol_L, point.c_g_dL, point.x1]
    assert found == pytest.approx([0.5, 0.487936, 3.66277, 0.00892723], rel=1e-5)


def test_what_cannot_be_converted_keeps_its_basis():
    by_molality, by_molarity = Lab(IN_WATER + "molality,t\n0.05,220").point, Lab(IN_WATER + "c [M],t\n0.05,220").point
    assert by_molality.x1 == pytest.approx(0.05 / (0.05 + 55.508), rel=1e-4)
    assert by_molality[["c_mol_L", "c_g_dL", "rho_kg_m3", "eta_mPa_s"]].isna().all()
    assert (by_molarity.c_mol_L, by_molarity.c_g_dL) == pytest.approx((0.05, 0.375333))
    assert by_molarity[["x1", "molality_mol_kg"]].isna().all() and by_molarity.solution == "0.05 mol/L glycine in water"


@pytest.mark.parametrize(
    "head",
    [
        "# solute: glycine\n# solvent: sucrose + water\n# molality(sucrose): 0.5\n",
        "# solute: glycine\n# solvent: water + sucrose\n# m(sucrose) [mol/kg]: 0.5\n",
        "# solute: glycine\n# solvent: sucrose + water\n# w1: 0.146137\n",
        "# components: glycine + sucrose + water\n# w(sucrose): 0.146137\n",
    ],
)
def test_a_molality_is_per_kilogram_of_the_mixed_solvent(head):
    """Glycine 0.1 mol, sucrose 0.5/1.17115 mol and water 55.508/1.17115 mol."""
    assert Lab(AT_25 + head + "molality,t\n0.1,220").point.x1 == pytest.approx(0.0020867, rel=1e-4)


@pytest.mark.parametrize(
    "text",
    [
        IN_TOLUENE + "c [g/dL],t\nsolvent,200\n0.5,300",
        IN_TOLUENE + "c [g/dL],t\n0.5,300\ntoluene,200",
        IN_TOLUENE + "sample,c [g/dL],t\nA,0.5,300\nblank,,200",
        IN_TOLUENE + "c [g/dL],t\n0,199\n,201\n0.5,299\n,301",
        IN_TOLUENE + "c = 0 g/dL\nt\n200\nc = 0.5 g/dL\n300",
        IN_TOLUENE + ",0 g/dL,0.5 g/dL\nno,t,t\n1,200,300",
        IN_TOLUENE + "c,t\ng/dL,s\n0,200\n0.5,300",
        IN_TOLUENE + "# stock: 2 g/dL\nc [g/dL],sqrt(c),u(c) [g/dL],t\n0,0,0,200\n0.5,0.707,0.001,300",
        AT_25 + "# solvent: toluene\nsample,c [g/dL],t\nblank,0,200\nlot 4,0.5,300",
        AT_25 + "solute,solvent,c [g/dL],t\n-,toluene,0,200\npolystyrene,toluene,0.5,300",
        AT_25 + "# components: polystyrene + toluene\nc [g/dL],t\n0,200\n0.5,300",
        AT_25 + "# sample: PS in toluene\nc [g/dL],t\n0,200\n0.5,300",
    ],
)
def test_the_layouts_of_a_series_and_its_blank(text):
    lab = Lab(text)
    [solution] = lab.results[lab.results.c_g_dL > 0].itertuples()
    assert (solution.c_g_dL, solution.eta_rel, len(lab.results), errors(lab)) == (0.5, 1.5, 2, [])


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (IN_TOLUENE + "c [%],t\n0,200\n0.5,300", "does not tell which kind"),
        (IN_TOLUENE + "c/c0,t\n1,200\n0.5,300", "concentration"),
        (IN_TOLUENE + "c,t\n0,200\n0.5,300", "no unit"),
        (IN_TOLUENE + "t\n300", "concentration is missing"),
        (IN_TOLUENE + "# c0: 1 g/dL\ndilution,t\n1,300\n2,250", "stock"),
        (IN_TOLUENE + "c [g/dL],t\n-0.5,300", "not a concentration"),
        (IN_WATER + "molality,NaCl [mol/L],t\n0.1,0.5,300", "second solute"),
        (IN_WATER + "molality,c [mol/L],rho [g/cm3],t\n0.5,0.4,1.0125,220", "disagree"),
        (IN_WATER + "c [g/mL],rho [g/cm3],t\n1.5,1.0125,220", "outweigh"),
        (AT_25 + "# solute: glycine\nmolality,t\n0.1,220", "No solvent"),
        (AT_25 + "# solvent: water\nmolality,t\n0.1,220", "No solute"),
        (AT_25 + "# components: glycine\nmolality,t\n0.1,220\n0.2,230", "of what in what"),
        (AT_25 + "# solute: PET\n# solvent: phenol + toluene\nc [g/dL],t\n0.5,220", "composition of the solvent"),
    ],
)
def test_an_unclear_solution_gives_no_number(text, said):
    lab = Lab(text)
    assert lab.results.empty and any(said in each.message for each in lab.problems if each.severity == "error")


def test_a_concentration_beside_whole_fractions_and_a_rinsing_solvent_change_nothing():
    text = AT_25 + "# components: water + ethanol\n# solvent: acetone\nx1,c [mol/L],t\n0.8,8,500\n"
    point = Lab(text).point
    assert (point.system, point.x1) == ("water + ethanol", 0.8) and point[["c_mol_L", "eta_rel"]].isna().all()


def test_the_file_names_its_liquid_whatever_form_the_defaults_have():
    files = {
        "raw_data/defaults.toml": 'components = "ethanol + water"\n',
        "raw_data/b/defaults.toml": 'solute = "PS"\n',
    }
    files["raw_data/b/a.csv"] = AT_25 + "# components: heptane\nt\n200\n"
    assert set(Lab(IN_WATER + "molality,t\n0.1,220", files).results.system) == {"glycine + water", "heptane"}


@pytest.mark.parametrize(
    "title", ["Glycine in 20 % ethanol", "in 10 wt% sucrose", "Runs in D2O", "In phosphate buffer", "In 0.2 M NaCl"]
)
def test_a_title_that_names_another_solvent_is_a_question(title):
    lab = Lab(f"{title}\n{IN_WATER}molality,t\n0,200\n0.1,220")
    assert lab.problem("contradicted").is_question and lab.results["flags"].str.contains("unanswered").all()


@pytest.mark.parametrize(
    "title",
    ["Glycine in water", "Run in triplicate in March", "Tube rinsed with acetone", "Made up in distilled water"],
)
def test_other_titles_are_not(title):
    lab = Lab(f"{title}\n{IN_WATER}molality,t\n0,200\n0.1,220")
    assert len(lab.results) == 2 and "contradicted" not in lab.codes


@pytest.mark.parametrize(
    "table",
    [
        "# t0: 200.0 s\nc [g/dL],t\n0.5,300",
        "# solvent flow time: 200.0 s\nc [g/dL],t\n0.5,300",
        "c [g/dL],t,t solvent [s]\n0.5,300,200",
    ],
)
def test_a_blank_s_time_that_is_not_a_row_gives_the_relative_viscosity(table):
    assert Lab(IN_TOLUENE + table).results.eta_rel.tolist() == pytest.approx([1, 1.5])


def test_a_blank_whose_density_is_not_water_s_gets_a_warning():
    assert "implausible-density" in Lab(IN_WATER + "molality,rho [g/cm3],t\n0,0.9664,200\n0.1,0.97,220").codes


def test_two_lots_of_an_oil_give_no_index_together():
    lab = Lab("# instrument: UB\n# sample: oil\nlot,T [°C],t\n4,40,14660\n5,100,1772\n6,40,14660\n,100,1772\n")
    assert set(lab.results.system) == {"oil"} and lab.value("viscosity_index", "astm-d2270").sample == "oil lot 6"


@pytest.mark.parametrize("label", ["solute", "lot", "Charge"])
@pytest.mark.parametrize("rows", [",0,200\nA,0.5,300\n,0,210\nB,0.5,294", "A,0.5,300\n,0,200\nB,0.5,294\n,0,210"])
def test_an_unlabelled_blank_goes_with_its_own_series_whether_it_opens_or_closes_it(label, rows):
    results = Lab(f"{IN_TOLUENE}{label},c [g/dL],t\n{rows}").results
    assert sorted(results.eta_rel[results.c_g_dL > 0]) == pytest.approx([1.4, 1.5])


def test_a_label_may_hold_a_concentration():
    lab = Lab(IN_TOLUENE + "sample,c [g/dL],t\nblank,0,200\nPS 4 g/L,0.4,250\nstock 1 g/dL,1.0,320")
    assert lab.results.eta_rel.tolist() == pytest.approx([1, 1.25, 1.6])


@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("a.csv", "c x 10^3 (g/mL),t\n0,200\n4,242.8"),
        ("a.csv", "10^2 concentration [g/dL],t\n0,200\n40,242.8"),
        ("a.csv", "solvent,0.4 g/dL,0.6 g/dL\n200,242.8,266.3"),
        ("a.csv", "Strength 1/2 M\nt\n200"),
        ("PS_05M.csv", "t\n200"),
    ],
)
def test_a_concentration_whose_scale_is_in_doubt_gives_no_number(name, table):
    lab = Lab(IN_TOLUENE + table, name=name)
    assert lab.results.empty and errors(lab) and "rho" not in " ".join(each.message for each in lab.problems)


@pytest.mark.parametrize(
    "table",
    [
        "c,t\ng/dL,s\nx 10^-1,\n0,200\n4,242.8",
        "c [g/dL],t\n0,200\n4,242.8\n\nAll concentrations x 10^-1",
        "c [g/dL],t\n0,200\n4,242.8\n\nc in mg/mL",
    ],
)
def test_a_remark_that_gives_a_concentration_another_scale_is_a_question(table):
    lab = Lab(IN_TOLUENE + table)
    assert lab.problem("contradicted").is_question and lab.results["flags"].str.contains("unanswered").all()


def test_polymers_that_only_their_molar_mass_tells_apart_get_a_warning():
    table = "Mw [kg/mol],c [g/dL],t\n100,0,200\n100,0.5,260\n{},0.7,300"
    found = [{each.code for each in Lab(IN_TOLUENE + table.format(M)).problems} for M in (100, 150)]
    assert ["passed-over-line" in each for each in found] == [False, True]
