"""Runs that rest on other files: the night, the next night and the bench must agree. The readings are invented."""

import contextlib
from unittest import mock

import pandas as pd
import pytest

from tests.collation.test_density_files import BALL, RUN, TOP
from tests.collation.test_reference_runs import POLYMER, SAMPLE, TUBE, WATER
from tests.helpers import NO_MODELS, PLAIN, write
from tests.workflow.test_rebuild import rebuilt, reports, run_stages
from viscometry.commands import lab_files
from viscometry.commands.check import check_files
from viscometry.commands.explain import explain_points
from viscometry.workflow import related_files, snapshot

SOLUTION = "# instrument: UB\n# T: 25 °C\n# solute: polystyrene\n# solvent: heptane\nc [g/dL],t1,t2\n0.5,150,150.2\n"
FILES = {
    "lab.toml": NO_MODELS + "[report]\nfigures = false\n",
    "calibration/UB.toml": PLAIN,
    "calibration/OW.toml": TUBE,
    "calibration/FB.toml": BALL,
    "raw_data/a.csv": RUN,
    "raw_data/ball.csv": RUN.replace("UB", "FB").replace("502.1,502.3", "20.58,20.60"),
    "raw_data/d.csv": TOP.replace("density [kg/m3]", "m empty [g],m water [g],m sample [g]")
    + "0.2,25.1,20,45,43.417\n",
    "raw_data/spirit.csv": SAMPLE,
    "raw_data/water.csv": WATER,
    "raw_data/ratios.csv": POLYMER.format("solvent Q").replace("20 °C", "30 °C"),
    "raw_data/solution.csv": SOLUTION,
    "raw_data/heptane.csv": "# instrument: UB\n# T: 25 °C\n# components: heptane\nt1,t2\n114,114.2\n",
}


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    lab = write(tmp_path_factory.mktemp("related") / "lab", FILES)
    with contextlib.chdir(lab):
        run_stages()
    return lab


def checked(lab, name):
    return check_files(lab, lab_files.given_files(lab, [lab / "raw_data" / name]))


@pytest.mark.parametrize("name", ["a.csv", "ball.csv", "spirit.csv", "solution.csv", "ratios.csv"])
@pytest.mark.parametrize("most_read_afresh", [200, 0], ids=["few related files", "many"])
def test_check_gives_the_numbers_of_the_night(published, name, most_read_afresh, monkeypatch):
    monkeypatch.setattr(related_files, "_MOST_READ_AFRESH", most_read_afresh)
    night, found = pd.read_csv(published / "reports/results.csv"), checked(published, name)
    night = night[night["file"] == f"raw_data/{name}"]
    assert night[["eta_mPa_s", "eta_rel"]].notna().any(axis=1).all()
    for column in ("rho_kg_m3", "eta_mPa_s", "u_eta_mPa_s", "eta_rel", "u_eta_rel"):
        assert found.results[column].tolist() == pytest.approx(night[column].tolist(), rel=1e-6, nan_ok=True)
    assert not {"no-blank", "unused-density"} & {each.code for each in found.problems}


def test_check_reads_no_other_run_to_find_the_densities(published):
    with mock.patch.object(snapshot, "shard_of", wraps=snapshot.shard_of) as read:
        checked(published, "a.csv")
    assert {name for call in read.call_args_list for name in call.args[0]} == {"raw_data/d.csv"}


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (
            {"raw_data/water.csv": WATER.replace("OW", "No. 7")},
            {"calibration/OW.toml": f'aliases = ["No. 7"]\n{TUBE}'},
        ),
        (
            {"raw_data/water.csv": WATER.replace("water", "tap A")},
            {"calibration/compounds.toml": '[water]\naliases = ["tap A"]\n'},
        ),
        (
            {"raw_data/water.csv": WATER.replace("# instrument: OW\n", "")},
            {"raw_data/defaults.toml": 'instrument = "OW"\n'},
        ),
        ({"raw_data/water.csv": WATER.replace("20 °C", "60 °C")}, {"raw_data/water.csv": WATER}),
    ],
    ids=["an instrument's alias", "a compound's alias", "defaults", "the file"],
)
def test_check_finds_a_reference_run_that_became_one_after_the_last_night(tmp_path, published, before, after):
    names = ("lab.toml", "calibration/OW.toml", "raw_data/spirit.csv")
    lab = write(tmp_path / "lab", {name: FILES[name] for name in names} | before)
    with contextlib.chdir(lab):
        run_stages()
    assert checked(lab, "spirit.csv").results["eta_mPa_s"].isna().all()
    write(lab, after)
    expected = checked(published, "spirit.csv").results["eta_mPa_s"]
    assert checked(lab, "spirit.csv").results["eta_mPa_s"].tolist() == pytest.approx(expected.tolist())


def test_a_file_of_densities_is_told_what_it_serves(published):
    [problem] = checked(published, "d.csv").problems
    assert problem.message == "Its densities serve raw_data/a.csv, raw_data/ball.csv."


def test_explain_traces_the_density_and_the_reference_run(published):
    def text(name):
        return "\n".join(explain_points(published, published / "raw_data" / name, None)[0])

    assert all(part in text("ball.csv") for part in ("raw_data/d.csv:3", "(43.417 - 20)/(45 - 20)", "moved by -0.1 K"))
    assert "raw_data/water.csv:5: t_ref = 120 s" in text("spirit.csv")
    assert "eta_r = t/t_0 = 1.2497502" in (ratios := text("ratios.csv")) and "nan" not in ratios


def test_a_reference_run_enters_no_control_chart(published):
    [page] = published.glob("reports/instruments/ow-*/index.html")
    assert "Pure liquids against" not in page.read_text("utf-8")
    assert "internal-error" not in (published / "reports/problems.csv").read_text("utf-8")


def test_editing_or_removing_a_file_of_densities_changes_the_results_and_says_why(tmp_path):
    kept = {name: text for name, text in FILES.items() if name in ("lab.toml", "calibration/UB.toml", "raw_data/a.csv")}
    lab = write(tmp_path / "lab", kept)
    for density, event in ((None, ""), (934.0, "added"), (935.0, "edited"), (None, "removed")):
        (lab / "raw_data/d.csv").unlink(missing_ok=True)
        write(lab, {"raw_data/d.csv": f"{TOP}0.2,25,{density}\n"} if density else {})
        at_the_bench = checked(lab, "a.csv").results["rho_kg_m3"][0]
        with contextlib.chdir(lab):
            run_stages()
        rho = pd.read_csv(lab / "reports/results.csv")["rho_kg_m3"][0]
        assert rho == pytest.approx(at_the_bench) and rho == pytest.approx(density or 902.1, abs=0.1)
        if event:
            assert pd.read_csv(lab / "reports/history.csv")["reason"].iloc[-1] == f"raw_data/d.csv {event}"
    assert reports(lab) == rebuilt(lab)


def test_a_lab_with_only_ratios_has_its_pages_and_its_history(tmp_path):
    run = POLYMER.format("solvent Q")
    lab = write(tmp_path, {"lab.toml": "", "calibration/OW.toml": TUBE})
    for text in (run, run.replace("154,154.2", "155,155.2")):
        write(lab, {"raw_data/a.csv": text + "0.6,139,139.2\n"})
        with contextlib.chdir(lab):
            run_stages()
    assert "internal-error" not in (lab / "reports/problems.csv").read_text("utf-8")
    assert list(lab.glob("reports/systems/*/figure-intrinsic-viscosity.svg"))
    history = pd.read_csv(lab / "reports/history.csv")
    assert set(history["reason"][history["change"] == "derived"]) == {"file edited"}


def test_a_file_of_densities_finds_its_run_though_the_label_holds_a_plus(tmp_path):
    head = "# sample: oil + additive\n# T: 40 °C\n"
    files = {
        "raw_data/a.csv": f"# instrument: UB\n{head}t1,t2\n400,400.2\n",
        "raw_data/d.csv": f"{head}density [kg/m3]\n870\n",
    }
    lab = write(tmp_path, files | {"calibration/UB.toml": PLAIN})
    [problem] = checked(lab, "d.csv").problems
    assert problem.message == "Its densities serve raw_data/a.csv."
