import pytest

from tests.helpers import Lab
from viscometry.fluids.names.lookup import identify
from viscometry.fluids.physics import data

COMPOUNDS = "calibration/compounds.toml"


def aqueous(name, compounds=""):
    return Lab(f'components,w1,T [K],viscosity [mPa s]\n"{name} + water",0.3,298.15,2.2\n', {COMPOUNDS: compounds})


@pytest.mark.parametrize(
    ("name", "cas"),
    [
        ("MDEA", "105-59-9"),
        ("dmso", "67-68-5"),
        ("γ-butyrolactone", "96-48-0"),
        (".alpha.-Pinene", "80-56-8"),
        ("cis-decalin", "493-01-6"),
        ("trans-decalin", "493-02-7"),
        ("2-butanol, dl-", "78-92-2"),
        ("(±)-2-butanol", "78-92-2"),
        ("ethylene glycol, monomethyl ether", "109-86-4"),
        ("benzenamine, N,N-dimethyl-", "121-69-7"),
        ("acetic acid, butyl ester", "123-86-4"),
        ("methyl ethyl ketone", "78-93-3"),
        ("butyl methyl ether", "628-28-4"),
        ("o-difluorobenzene", "367-11-3"),
        ("butanone", "78-93-3"),
        ("n-hexanol", "111-27-3"),
        ("ortho-xylene", "95-47-6"),
        ("alanine", "56-41-7"),
        ("tin", "7440-31-5"),
    ],
)
def test_a_name_with_one_meaning_is_known(name, cas):
    assert identify(name)[0].cas == cas


@pytest.mark.parametrize(
    "names",
    [
        ("DEA", "TEA", "MDMA", "tempo", "CoCl2", "C2H6O", "MgSO4·7H2O"),
        ("tween 80", "triton x-100", "dextran", "9004-54-0", "silicone", "xanthan", "carbowax", "brij 35"),
        ("isododecane", "decahydronaphthalene", "formalin", "tricresyl phosphate"),
        ("chlorotoluene", "picoline", "trichloroethane", "pentanone", "2-pentene", "dimethylcyclohexane"),
    ],
    ids=["abbreviations", "polymers", "mixtures", "isomers"],
)
def test_a_name_with_several_meanings_is_not(names):
    assert [name for name in names if identify(name)] == []


@pytest.mark.parametrize(
    ("meant", "names"),
    [
        ("water", ("distilled water", "DI water", "Milli-Q water", "MilliQ water", "deionised water", "water (HPLC)")),
        ("ethanol", ("ethanol absolute", "absolute ethanol", "ethanol, abs.", "EtOH ≥99.8 %", "99,9% ethanol")),
        ("methanol", ("anhydrous methanol", "Methanol for HPLC")),
        ("toluene", ("toluene (HPLC grade)", "HPLC-grade toluene")),
        ("decane", ("n-decane (Sigma, 99%)", "decane (Sigma-Aldrich; >99 %)")),
        ("heptane", ("heptane p.a.", "normal heptane", "n heptane")),
        ("acetic acid", ("glacial acetic acid", "acetic acid, glacial")),
        ("1-nonanol", ("nonanol",)),
        ("1-decanol", ("decanol", "Decanol (Aldrich, 98%)", "decanol-1")),
        ("1-dodecanol", ("dodecanol",)),
        ("1-dodecene", ("dodecene",)),
        ("2-propanol", ("propanol-2",)),
        ("17455-13-9", ("18-crown-6",)),
    ],
)
def test_a_customary_name_or_one_with_a_grade_is_the_compound(meant, names):
    assert {name: identify(name)[0] for name in names} == dict.fromkeys(names, identify(meant)[0])


@pytest.mark.parametrize(
    "names",
    [
        ("ethanol 96%", "96 % ethanol", "ethanol (Merck, 96%)", "ethanol 0,99%", "sulfuric acid 98%", "glycerol 85%"),
        ("sea water", "tap water", "fresh water", "denatured ethanol", "ethanol (5% water)", "toluene (wet, Merck)"),
        ("propanol", "butanol", "pentanol", "hexanol", "heptanol", "octanol", "butanol p.a.", "xylene (Merck, 99%)"),
        ("pure", "99%", "HPLC grade", "dry ice", "reagent alcohol", "di butanol"),
    ],
    ids=["strengths", "mixtures", "isomers", "no compound"],
)
def test_a_strength_or_another_substance_is_no_grade(names):
    assert [name for name in names if identify(name)] == []


def test_heavy_water_with_a_grade_is_not_water():
    assert identify("heavy water (99.9%)")[0].cas == "7789-20-0"


@pytest.mark.parametrize(
    ("name", "M"), [("decanol", 158.28), ("ethanol absolute", 46.07), ("methanol (Merck, 99.8%)", 32.04)]
)
def test_a_customary_name_gives_its_molar_mass_with_a_note(name, M):
    lab = aqueous(name)
    assert lab.point.x1 == pytest.approx((0.3 / M) / (0.3 / M + 0.7 / 18.015), rel=1e-4)
    assert lab.codes == [] and name in lab.problem("assumed").message


def test_every_listed_name_has_its_record():
    listed = data("names")["abbreviations"] | data("names")["formulas"] | data("names")["customary"]
    listed |= data("names")["handbook"]
    assert {name: identify(name)[0].cas for name in listed} == listed


@pytest.mark.parametrize("name", ["N-methylacetamide", "N,N-dimethylformamide", "cis-decalin", "butylamine"])
def test_the_printed_name_keeps_its_prefix(name):
    assert identify(name.lower())[0].name == name


def test_an_abbreviation_is_converted_with_its_solvents_molar_mass_and_noted():
    lab = aqueous("MDEA")
    assert lab.point.x1 == pytest.approx((0.3 / 119.16) / (0.3 / 119.16 + 0.7 / 18.015), rel=1e-4)
    assert "105-59-9" in lab.problem("assumed").message


def test_the_lines_offered_for_a_doubtful_name_identify_it():
    assert '["chlorobutane"] and cas = "109-69-3"' in aqueous("chlorobutane").problem("unknown-compound").message
    assert aqueous("chlorobutane", '["chlorobutane"]\ncas = "109-69-3"').codes == []


def test_a_name_is_warned_of_once_a_file():
    lab = Lab("components,x1,T [K],viscosity [mPa s]\nDES + water,0.5,298.15,9\nDES + ethanol,0.5,298.15,8\n")
    assert lab.problem("unknown-compound").line == 2


@pytest.mark.parametrize(
    ("name", "entry", "warned"),
    [
        ("ethanol", 'molar_mass = "46.07 kg/mol"', True),
        ("ethanol", 'molar_mass = "64.07 g/mol"', True),
        ("ethanol", 'molar_mass = "46 g/mol"', False),
        ("DMSO", 'molar_mass = "78.13 kg/mol"', True),
        ("IL", 'molar_mass = "248.18 g/mol"\nformula = "C8H15F6N2P"', True),
        ("IL", 'molar_mass = "284.18 g/mol"\nformula = "C8H15F6N2P"', False),
        ("IL", 'molar_mass = "0.284 g/mol"', True),
        ("dextran", 'molar_mass = "70 kg/mol"', False),
        ("PEG", 'cas = "25322-68-3"\nmolar_mass = "400 g/mol"', False),
    ],
)
def test_a_typed_molar_mass_is_compared_with_the_known_one(name, entry, warned):
    assert aqueous(name, f"[{name}]\n{entry}").codes == (["implausible-molar-mass"] if warned else [])


@pytest.mark.parametrize(("name", "M"), [("chlorobutane", 92.57), ("isododecane", 170.33)])
def test_an_entry_under_a_doubtful_name_keeps_working_with_a_warning(name, M):
    lab = aqueous(name, f'[{name}]\nsource = "Fluka"')
    assert lab.point.x1 == pytest.approx((0.3 / M) / (0.3 / M + 0.7 / 18.015), rel=1e-4)
    assert lab.problem("unknown-compound").file == COMPOUNDS


def test_an_entry_under_an_abbreviation_does_not_displace_that_of_the_full_name():
    lab = aqueous("dimethyl sulfoxide", '[DMSO]\nsource = "A"\n["dimethyl sulfoxide"]\nsource = "B"')
    assert lab.codes == ["unknown-compound"]
    assert [compound.supplier for compound in lab.analyses["dimethyl sulfoxide + water"].system.compounds] == ["B", ""]


def test_a_phosphite_has_the_hydrogen_that_its_record_lacks():
    compound = identify("dimethyl phosphite")[0]
    assert (compound.formula, compound.M) == ("C2H7O3P", pytest.approx(0.11005, rel=1e-4))
