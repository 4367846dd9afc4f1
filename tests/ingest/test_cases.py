"""Small labs that were once misread. The instrument gives ν = 0.005 t, and the values were worked out from that."""

from pathlib import Path

import pytest

from tests.helpers import PLAIN, Lab

CASES = Path(__file__).parent / "cases"
COOL, WARM = [(298.15, 2, 2.511), (298.15, 2, 2.202)], [(308.15, 2, 1.806), (308.15, 2, 1.7275)]
OIL = [(298.15, 1, 2.5105), (303.15, 1, 2.0105)]
# The folder and file → each point's T, number of repeats and ν; and the errors and warnings.
EXPECTED = {
    "T-in-sheet-name/a.xlsx": (COOL + WARM, []),
    "any-temperature-label/flash.csv": ([(313.15, 2, 2.511)], []),
    "any-temperature-label/room.csv": ([(313.15, 2, 2.011)], []),
    "arrhenius-columns-no-rows/a.csv": (OIL, []),
    "bare-T-subheading/a.csv": (COOL + WARM, []),
    "bare-T-subheading/b.csv": (COOL[:1], []),
    "cst-not-a-unit/a.csv": ([(313.15, 1, 46.2), (373.15, 1, 6.85)], []),
    "cst-not-a-unit/b.csv": ([(373.15, 1, 8.7)], []),
    "density-at-15C/a.csv": ([(373.15, 2, 2.511)], []),
    "ditto-mark-drops-row/ditto.csv": (
        [(293.15, 2, 4.50075), (303.15, 2, 3.50075), (313.15, 2, 2.80075), (323.15, 2, 2.30075)],
        [],
    ),
    "excel-time-over-an-hour/a.xlsx": ([(303.15, 1, 18.625)], ["guessed"]),
    "foreign-mean-as-repeat/col.csv": ([(298.15, 2, 2.0125)], []),
    "foreign-mean-as-repeat/pt.csv": ([(298.15, 2, 1.5125)], []),
    "foreign-mean-as-repeat/row.csv": ([(298.15, 2, 2.5125)], []),
    "grid-last-T-wins/a.csv": ([(298.15, 1, 2.5105), (298.15, 1, 2.202)], []),
    "grid-temperatures-averaged/a.xlsx": ([(T, 3, nu) for T, _, nu in COOL + WARM], []),
    "hash-names/hash.csv": ([(293.15, 2, 4.50075), (293.15, 2, 3.50075), (293.15, 2, 2.80075)], []),
    "hash-names/#12 oil.csv": ([(303.15, 3, 3.501), (313.15, 3, 2.801), (323.15, 3, 2.301)], []),
    "minutes-and-seconds-averaged/a.xlsx": (COOL[:1], []),
    "minutes-and-seconds-columns/a.csv": ([(298.15, 2, 2.511), (298.15, 1, 2.202)], []),
    "no-rows-exit-0/clock.csv": ([(298.15, 1, 2.5105), (298.15, 1, 2.202)], []),
    "no-rows-exit-0/table.md": ([(298.15, 1, 1.329), (298.15, 1, 1.506)], ["far-from-reference", "not-derived"]),
    "oil-sheet-flash-point/a.csv": ([(313.15, 1, 46.2)], []),
    "one-over-T-column/a.csv": (OIL, []),
    "range-takes-T-from-other-block/a.csv": (COOL + WARM, []),
    "range-takes-mass-from-other-block/a.xlsx": (COOL[:1], []),
    "remedy-is-invalid-toml/a.txt": ([], ["missing-unit"]),
    "russian-units/a.csv": (COOL[:1], []),
    "second-table-title/a.csv": ([COOL[0], WARM[0]], []),
    "second-table-title/b.csv": ([(303.15, 2, 2.111), (303.15, 2, 1.506)], []),
    "sheet-without-block-dropped/a.xlsx": (COOL, ["passed-over-line"]),
    "subscript-slash-unit/a.txt": (COOL[:1], []),
    "subscript-slash-unit/b.txt": ([(298.15, 2, 2.011)], []),
    "tube-constant-column/a.csv": ([(313.15, 1, 2.2), (313.15, 1, 2.31)], ["contradicted"]),
    "two-letter-csv/a.csv": ([], ["no-table"]),
    "wide-grid/groups.xlsx": (COOL + WARM, []),
    "wide-grid/plain.csv": ([(T, 1, nu) for T, _, nu in COOL + WARM], ["guessed"]),
    "workbook-cells/err-attr-order.xlsx": ([(298.15, 2, 1.50075)], ["bad-row"]),
    "workbook-cells/err-calc-x.xlsx": ([(298.15, 2, 1.50075)], ["bad-row"]),
    "workbook-cells/err-spill.xlsx": ([(298.15, 2, 1.50075)], ["bad-row"]),
    "workbook-cells/err.xls": ([(298.15, 2, 1.50075)], ["bad-row"]),
    "workbook-cells/hidden-row.xlsx": ([(298.15, 2, 1.50075), (308.15, 2, 4.99525)], ["not-derived"]),  # it rises
}


def lab_of(case):
    path = CASES / case
    beside = [each for name in ("defaults.toml", "exclusions.csv") if (each := path.with_name(name)).exists()]
    files = {f"raw_data/{each.name}": each.read_bytes() for each in (path, *beside)}
    return Lab(files=files | {"calibration/UB-1.toml": PLAIN})


@pytest.mark.parametrize("case", EXPECTED)
def test_a_case_gives_its_right_values(case):
    lab, (points, codes) = lab_of(case), EXPECTED[case]
    found = zip(lab.results.T_K, lab.results.n, lab.results.nu_mm2_s.round(9), strict=True)
    assert sorted(found) == sorted(points)
    assert [code for code in lab.codes if code != "check-exclusion"] == codes


def test_a_subheading_names_the_second_system():
    results = lab_of("second-system-heading/a.csv").results
    assert results.groupby("system").eta_mPa_s.agg(list).to_dict() == {
        "ethanol + water": [2.35, 1.85],
        "methanol + water": [1.58, 1.13],
    }
    assert lab_of("second-table-title/b.csv").results.system.tolist() == ["ethanol + water", "methanol + water"]


def test_a_grid_of_viscosities_is_read_as_typed():
    results = lab_of("wide-grid/eta.csv").results
    assert list(zip(results.T_K, results.x1, results.eta_mPa_s, strict=True)) == [
        (298.15, 0.2, 2.35),
        (298.15, 0.6, 1.85),
        (308.15, 0.2, 1.68),
        (308.15, 0.6, 1.43),
    ]


def test_a_density_serves_only_its_own_state_and_rows():
    assert lab_of("density-at-15C/a.csv").results.eta_mPa_s.isna().all()
    assert lab_of("wide-grid/groups.xlsx").results.rho_kg_m3.tolist() == [934, 841, 926, 832]
    assert lab_of("workbook-cells/merged-density.xlsx").results.rho_kg_m3.tolist() == [900, 900]


def test_cells_outside_a_range_never_override_its_composition():
    assert lab_of("range-takes-mass-from-other-block/a.xlsx").point.x1 == 0.5


def test_a_hidden_row_gets_a_note():
    assert "Hidden" in lab_of("workbook-cells/hidden-row.xlsx").problem("assumed").message


@pytest.mark.parametrize("table", ["K [mm2/s2],t\n0.00501,200", "Tube constant: 0.005\nt\n200"])
def test_a_stated_constant_that_is_the_instruments_passes(table):
    lab = Lab(f"instrument: UB\nsample: oil\nT: 25 °C\n{table}")
    assert (lab.point.nu_mm2_s, lab.codes) == (1, [])


def test_another_constant_flags_only_its_own_rows():
    lab = Lab("instrument,sample,T [K],C [cSt/s],t\nUB,a,300,0.005,200\nUB,b,300,0.0051,200")
    flagged = lab.results[lab.results["flags"].str.contains("unanswered")]
    assert (flagged["sample"].tolist(), lab.problem("contradicted").line) == (["b"], 3)
