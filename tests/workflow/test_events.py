"""Each event on its own: it changes the reports that it should and no others, and ends as a clean rebuild."""

import contextlib
import io
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.helpers import ROOT, binary_run, write
from tests.workflow.test_rebuild import rebuilt, reports, run_stages

SETTINGS = """\
[lab]
name = "First lab"
[systems]
temperature_tolerance = "0.05 K"
pressure_tolerance = "0.05 MPa"
[fit]
models = ["redlich-kister"]
redlich_kister_terms = 2
[report]
figures = false
[workflow]
batches = 2
[uncertainty]
u_t = "0.1 s"
[limits]
repeatability = "0.5 %"
"""
CAPILLARY = 'kind = "capillary"\n[limits]\nshortest_time = "0 s"\n[[calibration]]\n'
COLUMNS = "x1,T [K],p [MPa],t1 [s],t2 [s]\n"


def mixtures(components, instrument, *rows):
    return f"# instrument: {instrument}\n# components: {components}\n{COLUMNS}" + "".join(f"{row}\n" for row in rows)


def density_table(at_290_K):
    rows = "".join(f"{T},{at_290_K - (T - 290)}\n" for T in (290, 295, 300, 305, 310))
    return f"# components: alphol\nT [K],density [kg/m3]\n{rows}"


# Five systems. "alphol + betol" has no pure betol of its own, and takes that end point from "betol + gammol".
START = {
    "lab.toml": SETTINGS,
    "calibration/UB.toml": CAPILLARY + 'k1 = "0.005 mm^2/s^2"\n',
    "calibration/Fitted.toml": CAPILLARY + 'runs = ["runs/*.csv"]\n',
    "calibration/runs/standard.csv": "# sample: standard\nT [K],kinematic viscosity [mm2/s],t\n298.15,2,400\n",
    "calibration/densities/alphol.csv": density_table(800),
    "calibration/compounds.toml": "".join(
        f'[{name}]\nmolar_mass = "{M} g/mol"\n'
        for name, M in (("alphol", 60), ("betol", 90), ("gammol", 120), ("standard", 200))
    ),
    "raw_data/aqueous.csv": binary_run(),
    "raw_data/ab.csv": mixtures(
        "alphol + betol",
        "UB",
        *("0.2,298.15,0.1,330.0,330.2", "0.4,298.15,0.1,301.0,301.2", "0.6,298.15,0.1,266.0,266.2"),
        *("0.8,298.18,0.13,235.0,235.2", "1,298.15,0.1,200.0,200.2"),
    ),
    "raw_data/ag.csv": binary_run(308.15, "alphol + gammol", scale=1.1),
    "raw_data/bg.csv": mixtures(
        "betol + gammol", "UB", "0,298.15,0.1,500.0,500.2", "0.5,298.15,0.1,410.0,410.2", "1,298.15,0.1,350.0,350.2"
    ),
    "raw_data/oils/oil.csv": "# sample: oil\nT [K],t1 [s],t2 [s]\n298.15,600.0,602.0\n",
    "raw_data/oils/defaults.toml": 'instrument = "Fitted"\n',
}
AQUEOUS, AB, AG, BG, OIL = "ethanol-water", "alphol-betol", "alphol-gammol", "betol-gammol", "oil"
EVERY_SYSTEM = {AQUEOUS, AB, AG, BG, OIL}
EXCLUSIONS = "file,line,timing,who,when,why\n"


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    lab = write(tmp_path_factory.mktemp("events"), START)
    with contextlib.chdir(lab):
        run_stages()
    return lab


@pytest.fixture
def lab(first_run, tmp_path, monkeypatch):
    """The working directory: a lab that has been run once, with its scratch files."""
    monkeypatch.chdir(shutil.copytree(first_run, tmp_path / "lab"))
    return tmp_path / "lab"


class Change:
    """Runs the lab, requires the reports of a clean rebuild, and keeps them beside the earlier ones."""

    def __init__(self, lab):
        self.before = reports(lab)
        run_stages()
        self.after = reports(lab)
        clean = rebuilt(lab)
        assert differing(self.after, clean) == set()
        self.files = differing(self.before, self.after)

    def systems(self, file="*"):
        """Those in which such a file changed, came or went."""
        return {path.parent.name.rpartition("-")[0] for path in self.files if path.match(f"systems/*/{file}")}

    def old(self, name):
        return pd.read_csv(io.BytesIO(self.before[Path("reports", name)]))

    def new(self, name):
        return pd.read_csv(io.BytesIO(self.after[Path("reports", name)]))

    def ratio(self, column, where):
        """New over old, for these rows of results.csv."""
        new, old = (table("results.csv").query(where)[column].to_numpy() for table in (self.new, self.old))
        assert len(new) == len(old) > 0
        return new / old

    def text(self, system, file):
        [content] = (content for path, content in self.after.items() if path.match(f"systems/{system}-*/{file}"))
        return content.decode()


def differing(first, second):
    return {path for path in first.keys() | second.keys() if first.get(path) != second.get(path)}


def edit(name, old, new):
    content = Path(name).read_bytes()
    assert content.count(old.encode()) == 1
    Path(name).write_bytes(content.replace(old.encode(), new.encode()))


def test_with_no_event_nothing_changes(lab):
    change = Change(lab)
    assert change.files == set()
    assert change.new("results.csv").system.nunique() == len(EVERY_SYSTEM)
    assert "error" not in set(change.new("problems.csv").severity)


def test_an_added_file_joins_its_system(lab):
    write(lab, {"raw_data/warm.csv": binary_run(318.15, scale=0.7)})
    change = Change(lab)
    assert change.systems() == {AQUEOUS}
    assert change.new("results.csv").query("T_K == 318.15").system.tolist() == ["ethanol + water"] * 6


def test_an_edit_that_keeps_the_size_and_the_time_of_a_file_is_seen(lab):
    before = Path("raw_data/oils/oil.csv").stat()
    edit("raw_data/oils/oil.csv", "602.0", "601.0")
    os.utime("raw_data/oils/oil.csv", ns=(before.st_atime_ns, before.st_mtime_ns))
    change = Change(lab)
    assert change.systems() == {OIL}
    assert change.ratio("nu_mm2_s", "system == 'oil'") == pytest.approx(600.5 / 601)


def test_a_file_that_is_replaced_by_an_older_one_is_read_again(lab):
    write(lab, {"raw_data/aqueous.csv": binary_run(scale=2)})
    os.utime("raw_data/aqueous.csv", (1e9, 1e9))
    change = Change(lab)
    assert change.systems() == {AQUEOUS}
    assert change.ratio("nu_mm2_s", "system == 'ethanol + water'") == pytest.approx(2)


def test_a_renamed_file_changes_the_trace_and_no_journal_table(lab):
    Path("raw_data/aqueous.csv").rename("raw_data/renamed.csv")
    change = Change(lab)
    assert (change.systems(), change.systems("tables.*")) == ({AQUEOUS}, set())
    assert set(change.new("results.csv").query("system == 'ethanol + water'").file) == {"raw_data/renamed.csv"}


def test_a_deleted_file_takes_its_system_with_it(lab):
    Path("raw_data/aqueous.csv").unlink()
    change = Change(lab)
    assert change.systems() == {AQUEOUS}
    assert list(lab.glob(f"reports/systems/{AQUEOUS}-*")) == []
    assert "ethanol + water" not in set(change.new("results.csv").system)


def test_a_new_constant_changes_every_point_of_its_instrument(lab):
    edit("calibration/UB.toml", "0.005", "0.006")
    change = Change(lab)
    assert change.systems() == EVERY_SYSTEM - {OIL}
    assert change.ratio("nu_mm2_s", "instrument == 'UB'") == pytest.approx(1.2)


def test_a_new_uncertainty_of_a_constant_reaches_the_journal_tables(lab):
    edit("calibration/UB.toml", "k1 =", 'u_k1 = "5 %"\nk1 =')
    change = Change(lab)
    assert change.systems("tables.tex") == EVERY_SYSTEM - {OIL}
    points = change.new("results.csv").query("instrument == 'UB'")
    assert (points.u_nu_mm2_s / points.nu_mm2_s).to_numpy() == pytest.approx(0.05, rel=0.001)


def test_an_edited_calibration_run_changes_the_points_that_rest_on_it(lab):
    edit("calibration/runs/standard.csv", "400", "500")
    change = Change(lab)
    assert change.systems() == {OIL}
    assert change.ratio("nu_mm2_s", "system == 'oil'") == pytest.approx(400 / 500)


def test_an_edited_density_table_changes_the_dynamic_viscosity_of_its_liquid(lab):
    write(lab, {"calibration/densities/alphol.csv": density_table(900)})
    change = Change(lab)
    assert change.systems() == {AB, AG}
    assert change.ratio("eta_mPa_s", "system == 'alphol + betol' and x1 == 1") == pytest.approx(891.85 / 791.85, 1e-4)


def test_a_molar_mass_in_compounds_toml_changes_the_systems_of_that_compound(lab):
    edit("calibration/compounds.toml", "120 g/mol", "125 g/mol")
    change = Change(lab)
    assert change.systems() == {AG, BG}
    assert "125.000" in change.text(BG, "tables.tex")


def test_a_purity_in_compounds_toml_reaches_the_tables_though_no_number_changes(lab):
    edit("calibration/compounds.toml", "[betol]", '[betol]\npurity = "0.9971"')
    change = Change(lab)
    assert change.systems() == {AB, BG}
    assert "0.9971" in change.text(AB, "tables.tex")


def test_a_new_name_of_the_lab_is_on_every_page(lab):
    edit("lab.toml", "First lab", "Second lab")
    change = Change(lab)
    assert (change.systems("index.html"), change.systems("tables.*")) == (EVERY_SYSTEM, set())
    pages = [path.read_text("utf-8") for path in lab.glob("reports/**/index.html")]
    assert all("Second lab" in page and "First lab" not in page for page in pages)


def test_a_model_that_is_added_to_the_settings_is_fitted(lab):
    edit("lab.toml", '"redlich-kister"', '"redlich-kister", "mcallister-3"')
    change = Change(lab)
    assert change.systems("tables.tex") == {AQUEOUS, AB, AG}
    assert set(change.new("fits.csv").model) == {"redlich-kister", "mcallister-3"}


def test_a_new_number_of_terms_is_fitted(lab):
    edit("lab.toml", "terms = 2", "terms = 3")
    change = Change(lab)
    assert change.systems("tables.tex") == {AQUEOUS, AB, AG}
    assert set(change.new("fits.csv").parameter) == {"A0", "A1", "A2"}


def test_figures_come_when_they_are_switched_on_and_go_when_they_are_switched_off(lab):
    for name in ("ab", "ag", "bg"):  # drawing is slow
        Path(f"raw_data/{name}.csv").unlink()
    run_stages()
    edit("lab.toml", "figures = false", "figures = true")
    drawn = Change(lab)
    assert AQUEOUS in drawn.systems("*.svg")
    edit("lab.toml", "figures = true", "figures = false")
    assert Change(lab).after == drawn.before


@pytest.mark.parametrize(("wide", "narrow"), [("0.05 K", "0.01 K"), ("0.05 MPa", "0.01 MPa")], ids=["T", "p"])
def test_a_narrower_tolerance_takes_a_point_off_its_isotherm(lab, wide, narrow):
    edit("lab.toml", wide, narrow)
    change = Change(lab)
    assert change.systems() == {AB}
    old, new = (table("fits.csv").query("system == 'alphol + betol'").n for table in (change.old, change.new))
    assert (set(old), set(new)) == ({4}, {3})


def test_a_component_order_turns_its_system_round(lab):
    edit("lab.toml", "[systems]", '[systems]\ncomponent_order = ["water + ethanol"]')
    change = Change(lab)
    assert change.systems() == {AQUEOUS, "water-ethanol"}
    assert change.new("results.csv").query("system == 'water + ethanol' and x1 == 1").t_s.tolist() == [180]


def test_an_uncertainty_in_the_settings_reaches_every_journal_table(lab):
    edit("lab.toml", '"0.1 s"', '"5 s"')
    change = Change(lab)
    assert change.systems("tables.tex") == EVERY_SYSTEM
    points = change.new("results.csv").query("instrument == 'UB'")
    assert points.u_nu_mm2_s.to_numpy() == pytest.approx(0.005 * 5, rel=0.001)


def test_a_tighter_limit_flags_the_point_that_is_over_it(lab):
    edit("lab.toml", '"0.5 %"', '"0.2 %"')
    change = Change(lab)
    assert change.systems() == {OIL}
    assert change.new("problems.csv").query("code == 'spread'").file.tolist() == ["raw_data/oils/oil.csv"]


def test_the_number_of_batches_changes_no_report(lab):
    edit("lab.toml", "batches = 2", "batches = 3")
    assert Change(lab).files == set()


def test_an_exclusion_withdraws_its_point_until_it_is_lifted(lab):
    write(lab, {"raw_data/exclusions.csv": f"{EXCLUSIONS}aqueous.csv,5,,QA,2026-03-01,a bubble\n"})
    withdrawn = Change(lab)
    assert withdrawn.systems() == {AQUEOUS}
    assert withdrawn.new("results.csv").query("system == 'ethanol + water'").x1.tolist() == [0, 0.4, 0.6, 0.8, 1]
    write(lab, {"raw_data/exclusions.csv": EXCLUSIONS})
    assert Change(lab).after == withdrawn.before


def test_a_new_reason_for_an_exclusion_reaches_the_page_though_no_point_changes(lab):
    write(lab, {"raw_data/exclusions.csv": f"{EXCLUSIONS}aqueous.csv,5,,QA,2026-03-01,a bubble\n"})
    run_stages()
    edit("raw_data/exclusions.csv", "a bubble", "a fibre")
    change = Change(lab)
    assert change.systems() == {AQUEOUS}
    assert "a fibre" in change.text(AQUEOUS, "index.html")


def test_an_edited_defaults_toml_changes_the_files_below_it(lab):
    edit("raw_data/oils/defaults.toml", "\n", "\ntime_factor = 2\n")
    change = Change(lab)
    assert change.systems() == {OIL}
    assert change.ratio("nu_mm2_s", "system == 'oil'") == pytest.approx(2)


def test_an_end_point_that_is_edited_in_another_system_moves_the_deviations(lab):
    edit("raw_data/bg.csv", "350.0,350.2", "360.0,360.2")
    change = Change(lab)
    assert change.systems() == {AB, BG}
    old, new = (table("deviations.csv").query("system == 'alphol + betol'") for table in (change.old, change.new))
    assert (new.delta_nu_mm2_s - old.delta_nu_mm2_s).tolist() == pytest.approx((-0.005 * 10 * new.x2).tolist())


def test_deviations_go_when_the_other_system_that_gave_their_end_point_is_deleted(lab):
    Path("raw_data/bg.csv").unlink()
    change = Change(lab)
    assert change.systems() == {AB, BG}
    assert change.new("deviations.csv").query("system == 'alphol + betol'").delta_nu_mm2_s.count() == 0


def test_a_literature_file_is_compared_with_the_labs_points_in_a_table_of_its_own(lab):
    shutil.copy(ROOT / "tests" / "ingest" / "thermoml.xml", "raw_data/study.xml")
    change = Change(lab)
    [study] = change.systems() - {AQUEOUS}
    [own] = (path for path in change.before if path.match(f"systems/{AQUEOUS}-*/tables.tex"))
    before, after = (each[own].split(b"\\begingroup") for each in (change.before, change.after))
    [added] = set(after) - set(before)
    assert b"An invented study" in added and set(before) < set(after) and study.endswith("study-2001")
    [own_page] = (path for path in change.before if path.match(f"systems/{AQUEOUS}-*/index.html"))
    assert b"An invented study" in change.after[own_page]


def test_a_first_ternary_adds_its_columns_to_the_rows_of_the_binaries(lab):
    ternary = "# instrument: UB\n# components: alphol + betol + gammol\nx1,x2,T [K],t\n0.2,0.3,298.15,380\n"
    write(lab, {"raw_data/abg.csv": ternary})
    change = Change(lab)
    assert change.systems() == {"alphol-betol-gammol"}
    old, new = change.old("results.csv"), change.new("results.csv")
    assert new.x3.dropna().tolist() == [0.5]
    pd.testing.assert_frame_equal(new[new.x3.isna()][old.columns].reset_index(drop=True), old, check_dtype=False)


def test_deleted_scratch_files_change_no_report(lab):
    shutil.rmtree(".viscometry")
    assert Change(lab).files == set()


def test_a_corrected_copy_takes_the_place_of_its_original_until_it_is_deleted(lab):
    shutil.copy("raw_data/oils/oil.csv", "raw_data/oils/oil_corrected.csv")
    edit("raw_data/oils/oil_corrected.csv", "602.0", "601.0")
    change = Change(lab)
    assert change.systems() == {OIL}
    assert change.ratio("nu_mm2_s", "system == 'oil'") == pytest.approx(600.5 / 601)
    Path("raw_data/oils/oil_corrected.csv").unlink()
    assert Change(lab).after == change.before


def test_a_copy_of_a_withdrawn_file_adds_only_a_warning(lab):
    write(lab, {"raw_data/exclusions.csv": f"{EXCLUSIONS}aqueous.csv,,,QA,2026-03-01,contaminated\n"})
    run_stages()
    shutil.copy("raw_data/aqueous.csv", "raw_data/Copy of aqueous.csv")
    assert Change(lab).files == {Path("reports/problems.csv"), Path("reports/questions.csv")}


def test_exclusions_that_become_unreadable_add_only_an_error(lab):
    write(lab, {"raw_data/exclusions.csv": f"{EXCLUSIONS}aqueous.csv,5,,QA,2026-03-01,a bubble\n"})
    run_stages()
    edit("raw_data/exclusions.csv", EXCLUSIONS, "")
    assert Change(lab).files == {Path("reports/problems.csv")}


def test_a_folder_that_vanishes_and_comes_back_leaves_the_tables_as_they_were(lab):
    Path("raw_data/oils").rename("../oils")
    gone = Change(lab)
    assert gone.systems() == {OIL}
    Path("../oils").rename("raw_data/oils")
    assert Change(lab).after == gone.before


def test_a_calibration_that_breaks_and_is_mended_leaves_the_tables_as_they_were(lab):
    edit("calibration/Fitted.toml", '"capillary"', '"capillary')
    broken = Change(lab)
    assert broken.systems() == {OIL}
    edit("calibration/Fitted.toml", '"capillary', '"capillary"')
    assert Change(lab).after == broken.before


def test_a_lost_history_and_archive_change_no_table(lab):
    Path("reports/history.zip").unlink()
    shutil.rmtree("reports/archive")
    assert Change(lab).files == set()
