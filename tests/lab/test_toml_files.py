import pytest

from tests.helpers import OIL, PLAIN, Lab
from viscometry.lab.problems import InputError
from viscometry.lab.units import quantity

RUN = f"{OIL}T [K],t\n298.15,200\n"


@pytest.mark.parametrize(
    ("text", "like", "si"),
    [
        *[(f"2 {unit}", "Pa*s", 2e-3) for unit in ("mPas", "mPa·s", "cP", "cps", "MPA S", "mPa.s")],
        *[(f"2 {unit}", "m^2/s", 2e-6) for unit in ("cSt", "cs", "mm2/s", "mm²·s⁻¹")],
        *[(f"25 {unit}", "K", 298.15) for unit in ("C", "°C", "℃", "degC", "ºC")],
        ("77 °F", "K", 298.15),
        ("0.8 g/cm3", "kg/m^3", 800),
        ("1 barg", "Pa", 201325),
        ("100 psi", "Pa", 689475.73),
    ],
)
def test_units_as_chemists_write_them(text, like, si):
    assert quantity(text, like) == pytest.approx(si)


@pytest.mark.parametrize("text", ["25", "25 furlong", "25 MPa", "nan K", "9**9**9 K"])
def test_a_quantity_needs_a_unit_of_its_kind(text):
    with pytest.raises(InputError):
        quantity(text, "K")


@pytest.mark.parametrize(
    ("file", "text", "suggestion", "reduced"),
    [
        ("lab.toml", "[report]\nfigurs = false", "figures", 1),
        ("lab.toml", '[fit]\nmodels = ["andrede"]', "andrade", 1),
        ("lab.toml", "[uncertanty]\nu_x = 0.1", "uncertainty", 1),
        ("calibration/compounds.toml", '[foo]\nmolar_mas = "1 g/mol"', "molar_mass", 1),
        ("calibration/UB.toml", PLAIN + 'k_2 = "2 mm^2"', "k2", 0),
        ("calibration/UB.toml", PLAIN + "valid_form = 2026-01-01", "valid_from", 0),
        ("raw_data/defaults.toml", 'presure = "10 MPa"', "pressure", 0),
        ("raw_data/defaults.toml", '[[files]]\npattern = "*"\nshet = "a"', "sheet", 0),
    ],
)
def test_a_misspelt_key_gets_the_nearest_right_one(file, text, suggestion, reduced):
    lab = Lab(RUN, {file: text})
    assert f'Did you mean "{suggestion}"?' in lab.problem("bad-settings").message
    assert len(lab.results) == reduced


@pytest.mark.parametrize(
    "entry",
    [
        "k2 = 2.5",
        'k2 = "2 mm^2"\nE = "2 mm^2*s"',
        'runs = ["a"]',
        'u_k2 = "1 %"',
        'gravity = "9.8 m/s^2"',
        "time_range = 3",
        "hagenbach = 3",
        "hagenbach = [1, 2]",
        'correlation = {"k1 k1" = 1}',
    ],
)
def test_a_calibration_that_could_be_misread_is_not_used(entry):
    lab = Lab(RUN, {"calibration/UB.toml": PLAIN + entry})
    assert lab.results.empty and lab.codes == ["bad-settings", "unknown-instrument"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_toml_saved_by_a_windows_editor_is_read(encoding):
    text = (PLAIN + 'temperature = "25 °C"\n').replace("\n", "\r\n")
    assert Lab(RUN, {"calibration/UB.toml": text.encode(encoding)}).point.calibration == "UB (298.15 K)"


def test_a_lab_can_define_compounds_and_aliases():
    own = '[DES]\nmolar_mass = "100 g/mol"\n["diisopropyl ether"]\naliases = ["DIPE"]'
    lab = Lab(
        "# instrument: UB\n# components: DES + dipe\nw1,T [K],t\n0.5,298.15,200", {"calibration/compounds.toml": own}
    )
    assert (lab.point.system, lab.point.x1, lab.codes) == (
        "DES + diisopropyl ether",
        pytest.approx(102.17476 / 202.17476),
        [],
    )


def test_an_unknown_abbreviation_still_gives_the_kinematic_viscosity():
    lab = Lab("# instrument: UB\n# components: PEG + water\nx1,T [K],t\n0.1,298.15,200")
    assert (lab.point.system, lab.point.nu_mm2_s, lab.codes) == ("PEG + water", 1.0, ["unknown-compound"])
    assert lab.results.eta_mPa_s.isna().all()
