"""Other people's files, unedited, against their owners' answers."""

import pytest

from tests.helpers import QUICK, SHARED, Lab, needs_shared
from tests.ingest.reading import Read

pytestmark = needs_shared


def reduced(folder, defaults, **instruments):
    path = SHARED / "field" / "raw" / folder
    files = {f"raw_data/{each.name}": each.read_bytes() for each in (path.iterdir() if path.is_dir() else [path])}
    files |= {f"calibration/{name}.toml": text for name, text in instruments.items()}
    lab = Lab(files=files | {"raw_data/defaults.toml": defaults, "lab.toml": QUICK})
    assert [str(problem) for problem in lab.problems if problem.severity == "error"] == []
    return lab


def ball(density, K):
    return (
        f'kind = "falling-body"\nbody_density = "{density}"\n[limits]\nrepeatability = "10 '
        f'%"\n[[calibration]]\nK_b = "{K}"'
    )


def capillary(k1):
    return f'kind = "capillary"\n[[calibration]]\nk1 = "{k1} mm^2/s^2"'


def test_ubbelohde_in_water():
    lab = reduced("ubbelohde_water.csv", 'instrument = "UB"\ncomponents = "water"', UB=capillary(1.063e-3))
    assert lab.results.nu_mm2_s.round(3).tolist() == [1.008, 0.825, 0.668]


def test_hoeppler_a():
    defaults = """
    instrument = "large"
    components = "water"
    density = "998.2 kg/m^3"
    T = "292.15 K"
    units.T = "°C"
    columns.d = "direction"
    [[files]]
    pattern = "kleine*"
    instrument = "small"
    [[files]]
    pattern = "*temperatur*"
    components = "H2O + ethanol"
    x1 = 1
    """
    lab = reduced(
        "hoeppler_water_a",
        defaults,
        small=ball("2235.91 kg/m^3", "0.07640 mPa*cm^3/g"),
        large=ball("2407.31 kg/m^3", "1.77e-8 Pa*m^3/kg"),
    )
    results = lab.results.set_index("file")
    small, large = results.loc["raw_data/kleine_kugel.csv"], results.loc["raw_data/grosse_kugel.csv"]
    assert (small.n, round(small.t_s, 2), round(small.eta_mPa_s, 2), round(large.t_s, 2)) == (20, 12.80, 1.21, 48.45)
    assert lab.fits[lab.fits.parameter == "B"].value.round().tolist() == [1802]


def test_hoeppler_b():
    defaults = """
    components = "water"
    T = "294.15 K"
    density = "1 g/cm^3"
    instrument = "large"
    [[files]]
    pattern = "wertekugel.txt"
    skip = true
    [[files]]
    pattern = "temperatur.txt"
    transposed = true
    header = ["T [°C]", "t"]
    [[files]]
    pattern = "werte.txt"
    range = "A:A"
    header = ["t"]
    instrument = "small"
    [[files]]
    pattern = "werte.txt"
    range = "B:B"
    header = ["t"]
    time_factor = 2
    """
    results = reduced(
        "hoeppler_water_b",
        defaults,
        small=ball("2.305 g/cm^3", "0.07640 mPa*cm^3/g"),
        large=ball("2.492 g/cm^3", "0.0101 mPa*cm^3/g"),
    ).results
    # The owner's constant has three digits, and the densities of water used are not stated.
    assert results.eta_mPa_s.tolist() == pytest.approx(
        [1.26, 1.26, 1.07, 0.99, 0.93, 0.88, 0.81, 0.74, 0.67, 0.63, 0.60], abs=0.011
    )
    assert results.n.tolist() == [10, 10] + [2] * 9


def test_polymer_dilutions_with_a_typo_and_an_outlier():
    lab = reduced("ubbelohde_peg", 'instrument = "UB"\nT = "30 °C"', UB=capillary(0.007))
    times = lab.results.set_index(["file", "sample"]).t_s
    assert times["raw_data/min_sec.csv"].tolist() == pytest.approx([216.35, 183.19, 163.59, 145.42, 137.09], abs=0.005)
    assert times["raw_data/ragged_with_typo.csv", "c4"] == 152.33
    assert (lab.problem("outlier").line, lab.problem("bad-timing").line) == (2, 5)


def test_several_blocks_on_one_sheet():
    blocks = {"A9:F10": "water", "J4:O5": "10 %", "J9:O10": "20 %", "J13:O14": "30 %"}
    defaults = 'instrument = "UB"\nT = "20 °C"\n' + "".join(
        f'[[files]]\npattern = "*.xlsx"\nrange = "{cells}"\nsample = "{name}"\n' for cells, name in blocks.items()
    )
    lab = reduced("ostwald_glycerol", defaults, UB=capillary(0.08))
    assert lab.results.t_s.tolist() == pytest.approx([13.57, 18.024, 29.156, 11.7925])
    assert "42.67" in lab.problem("outlier").message


def after_answers(file, *answers, defaults=""):
    """Read a file with no defaults.toml but the answers that are offered. Each is its text, and any typed value."""
    path = SHARED / "field" / "raw" / file
    read = Read(path.read_bytes(), defaults, path.name, {"UB": capillary(0.007)})
    for answer in answers:
        read = read.answered(*answer)
    return read


AT_20, TUBE, WATER = ("At this temperature", "20 °C"), ("UB",), ("This compound", "water")


@pytest.mark.parametrize(
    ("file", "answers", "timings", "first"),
    [
        ("ubbelohde_water.csv", [TUBE], 3, 947.9),
        ("ubbelohde_peg/min_sec.csv", [AT_20, TUBE], 15, 226.4),
        ("ubbelohde_peg/ragged_with_typo.csv", [AT_20, TUBE], 20, 237.41),
        ("hoeppler_water_a/grosse_kugel.csv", [AT_20, TUBE, WATER, ("Forward and return",)], 10, 47.61),
        ("hoeppler_water_b/temperatur.txt", [("across the top",), TUBE, WATER], 18, 70.5),
        ("hoeppler_water_b/werte.txt", [("column A",), AT_20, TUBE, WATER], 10, 12.44),
    ],
)
def test_a_file_is_read_after_answers_alone(file, answers, timings, first):
    read = after_answers(file, *answers)
    assert (len(read.runs.readings), read.runs.readings["t"][0], read.questions) == (timings, first, [])


def test_what_cannot_be_read_says_why():
    [balls] = after_answers("stokes_glycerol.csv").errors
    [marks] = after_answers("stokes_split_times/d01.fdat", defaults='delimiter = " "').errors
    assert "Balls that fall freely" in balls.message and "row of marks" in marks.message
