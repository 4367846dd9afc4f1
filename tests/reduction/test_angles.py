"""A tube that tilts. The times are invented, and the ball is 6.7 g/cm³ denser than every liquid."""

import pytest

from tests.helpers import Lab, command, write
from viscometry.reduction.calibration.calibrate import read_setup
from viscometry.reduction.calibration.constants import drift
from viscometry.report.history import changes
from viscometry.report.history.store import History, LedgerEntry, PublishedState, ledger_of

BALL = 'kind = "rolling-ball"\nbody_density = "7.7 g/cm^3"\n'
HEAD = "# instrument: RB\n# sample: serum\n# T: 20 °C\n# density: 1 g/cm3\n"
# 0.005 × 40 × 6.7 = 0.01 × 20 × 6.7 = 1.34 mPa s
BOTH_ANGLES = f"{HEAD}angle,t\n30,40\n70,20\n"
FITTED = 'runs = ["runs/*"]\nfit = ["kappa[1]"]'
STANDARD = "# sample: standard\n# T: 20 °C\n# density: 1 g/cm3\n"


def entry(angle, slope=None, more=""):
    """Return a [[calibration]] with κ = slope·t."""
    lines = ["[[calibration]]", more]
    if angle:
        lines.append(f'angle = "{angle}"')
    if slope:
        lines.append(f"kappa = [0, {slope}]")
    return "\n".join(lines) + "\n"


AT_30, AT_70 = entry("30 deg", 0.005), entry("70 deg", 0.01)


def ball_lab(run, entries, files=()):
    standard = '[standard]\nmolar_mass = "300 g/mol"'
    return Lab(run, {"calibration/RB.toml": BALL + entries, "calibration/compounds.toml": standard, **dict(files)})


def viscosities(lab):
    return lab.results.sort_values(["file", "line"]).eta_mPa_s.tolist()


def calibrated(entries):
    return read_setup({"calibration/RB.toml": (BALL + entries).encode()}).instruments["rb"]


@pytest.mark.parametrize("typed", ["30 deg", "30°", "30 °"])
def test_a_run_takes_the_constants_of_its_angle(typed):
    lab = ball_lab(BOTH_ANGLES, entry(typed, 0.005) + AT_70)
    assert (viscosities(lab), lab.codes) == (pytest.approx([1.34, 1.34]), [])
    assert lab.results[["angle_deg", "n", "calibration"]].values.tolist() == [
        [30, 1, "RB (30 deg)"],
        [70, 1, "RB (70 deg)"],
    ]


@pytest.mark.parametrize("heading", ["angle", "Angle [°]", "angle [deg]", "Angle (°)"])
def test_the_headings_of_an_angle(heading):
    assert ball_lab(f"{HEAD}{heading},t\n70,20\n", AT_30 + AT_70).point.eta_mPa_s == pytest.approx(1.34)


def test_an_angle_above_the_table_or_in_the_defaults_holds_for_every_row():
    table = "T [°C],t1,t2\n20,20,20\n30,10,10\n"
    run = HEAD.replace("# T: 20 °C\n", "") + table
    above = ball_lab(f"# angle: 70°\n{run}", AT_30 + AT_70)
    by_default = ball_lab(run, AT_30 + AT_70, {"raw_data/defaults.toml": 'angle = "70 deg"'})
    assert viscosities(above) == viscosities(by_default) == pytest.approx([1.34, 0.67])


def test_a_falling_body_has_a_constant_for_each_angle():
    tube = BALL.replace("rolling-ball", "falling-body")
    tube += entry("30°", more='K_b = "0.05 mPa*cm^3/g"') + entry("70°", more='K_b = "0.1 mPa*cm^3/g"')
    assert viscosities(Lab(BOTH_ANGLES, {"calibration/RB.toml": tube})) == pytest.approx([13.4, 13.4])


def test_an_angle_is_never_interpolated():
    lab = ball_lab(f"{HEAD}angle,t\n45,30\n70,20\n", AT_30 + AT_70)
    assert lab.point.angle_deg == 70
    assert 'only at 30°, 70°. Correct its angle, or add a [[calibration]] with angle = "45 deg"' in str(
        lab.problem("no-calibration")
    )


def test_a_logged_angle_is_matched_to_a_tenth_of_a_degree():
    lab = ball_lab(f"{HEAD}angle,t\n70.02,20\n70.1,20\n", AT_70)
    assert (lab.point.angle_deg, lab.codes) == (70.02, ["no-calibration"])


def test_a_run_without_an_angle_is_refused_where_there_are_several():
    lab = ball_lab(f"{HEAD}t\n20\n", AT_30 + AT_70)
    assert lab.results.empty and '"# angle: 30 deg"' in lab.problem("ambiguous-calibration").message


def test_a_run_without_an_angle_takes_the_only_one():
    lab = ball_lab(f"{HEAD}t\n20\n", AT_70)
    assert (lab.point.eta_mPa_s, lab.point.angle_deg, lab.codes) == (pytest.approx(1.34), 70, [])


def test_a_second_angle_leaves_older_runs_their_numbers():
    entries = AT_70 + entry("30°", 0.005, "valid_from = 2026-06-01")
    lab = ball_lab(f"{HEAD}date,t\n2026-03-02,20\n2026-07-01,20\n", entries)
    assert (lab.point.date, lab.codes) == ("2026-03-02", ["ambiguous-calibration"])
    too_early = ball_lab(f"{HEAD}date,angle,t\n2026-03-02,30,40\n", entries)
    assert "older than the first calibration at 30°, 2026-06-01" in too_early.problem("no-calibration").message


def test_a_recalibration_replaces_only_its_angle():
    entries = AT_30 + AT_70 + entry("30°", 0.0051, "valid_from = 2026-06-01")
    assert viscosities(ball_lab(f"# date: 2026-07-01\n{BOTH_ANGLES}", entries)) == pytest.approx([1.3668, 1.34])
    undated = ball_lab(BOTH_ANGLES, entries)
    assert (undated.point.angle_deg, undated.codes) == (70, ["ambiguous-calibration"])


def test_drift_is_from_the_same_angle():
    later = "valid_from = 2026-06-01"
    ball = calibrated(AT_70 + AT_30 + entry("30°", 0.0051, later) + entry("45°", 0.007, later))
    at_30, at_45 = (drift(ball.instrument, ball.calibrations, new) for new in ball.calibrations[2:])
    assert (at_30.change, at_30.earlier.label, at_45) == (pytest.approx(0.02), "RB (30 deg)", None)


def test_temperatures_are_interpolated_within_an_angle():
    entries = entry("30°", 0.004, 'temperature = "10 °C"') + entry("30°", 0.006, 'temperature = "30 °C"')
    entries += entry("70°", 0.01, 'temperature = "20 °C"')
    assert viscosities(ball_lab(BOTH_ANGLES, entries)) == pytest.approx([1.34, 1.34])


def test_a_faulty_entry_spoils_only_its_angle():
    entries = AT_30 + AT_70 + entry("30°", 0.005, "valid_from = 2026-06-01\nkapa = 1")
    assert ball_lab(f"# date: 2026-07-01\n{BOTH_ANGLES}", entries).point.angle_deg == 70


@pytest.mark.parametrize("typed", ["30 °C", "0 deg", "120 deg", "steep"])
def test_an_entry_whose_angle_is_unreadable_spoils_every_angle(typed):
    lab = ball_lab(f"# date: 2026-07-01\n{BOTH_ANGLES}", AT_30 + AT_70 + entry(typed, 1, "valid_from = 2026-06-01"))
    assert lab.results.empty and "tilt from the horizontal" in lab.problem("bad-settings").message


@pytest.mark.parametrize("since", ["", "valid_from = 2026-06-01"])
def test_once_an_entry_has_an_angle_the_next_needs_one(since):
    lab = ball_lab(f"# date: 2026-07-01\n{HEAD}angle,t\n30,40\n", AT_30 + entry("", 0.01, since))
    assert lab.results.empty and "needs its angle too" in lab.problem("bad-settings").message


def test_an_older_entry_without_an_angle_keeps_its_period():
    entries = entry("", 0.01) + entry("30°", 0.005, "valid_from = 2026-06-01")
    lab = ball_lab(f"{HEAD}date,angle,t\n2026-03-02,70,20\n2026-07-01,30,40\n2026-07-01,70,20\n", entries)
    assert viscosities(lab) == pytest.approx([1.34, 1.34])
    assert "If entry 1 was made at that angle" in lab.problem("no-calibration").message


def test_a_capillary_has_no_angle():
    tube = 'kind = "capillary"\n[[calibration]]\nk1 = "0.005 mm^2/s^2"\nangle = "30 deg"'
    assert '"angle" is not a key' in Lab(files={"calibration/UB.toml": tube}).problem("bad-settings").message
    lab = Lab(f"{HEAD.replace('RB', 'UB')}angle,t\n90,200\n")
    assert (lab.point.nu_mm2_s, lab.codes) == (pytest.approx(1.0), [])


def test_one_angle_on_a_calibration_without_any_keeps_its_number_with_a_flag():
    lab = ball_lab(f"{HEAD}angle,t\n70,20\n", entry("", 0.01))
    assert (lab.point.eta_mPa_s, lab.point["flags"]) == (pytest.approx(1.34), "calibration-without-angle")
    assert 'add angle = "70 deg"' in lab.problem("calibration-without-angle").message


def test_a_pure_liquid_with_that_flag_is_still_an_end_point():
    head = "# instrument: RB\n# angle: 70\n# T: 20 °C\n# density: 1 g/cm3\n"
    files = {
        "raw_data/pure.csv": f"{head}components,t\nthick,18\n",
        "raw_data/other.csv": f"{head}components,t\nthin,15\n",
        "calibration/compounds.toml": '[thick]\nmolar_mass = "100 g/mol"\n[thin]\nmolar_mass = "80 g/mol"',
    }
    lab = ball_lab(f"{head}# components: thick + thin\nx1,t\n0.5,36.5\n", entry("", 0.01), files)
    assert lab.deviations.delta_eta_mPa_s.tolist() == pytest.approx([0.01 * 6.7 * (36.5 - 16.5)])


def test_several_angles_in_a_file_on_a_calibration_without_any_get_no_number():
    lab = ball_lab(BOTH_ANGLES, entry("", 0.01), {"raw_data/b.csv": f"{HEAD}t\n10\n"})
    assert lab.point.file == "raw_data/b.csv"
    assert "are at 30°, 70°, but their calibration has no angle" in lab.problem("ambiguous-calibration").message


def test_withdrawing_the_other_angle_leaves_one():
    withdrawn = {"raw_data/exclusions.csv": "file,line,timing,who,when,why\na.csv,6,,QA,today,wrong tilt\n"}
    assert ball_lab(BOTH_ANGLES, entry("", 0.01), withdrawn).point.eta_mPa_s == pytest.approx(1.34)


def standard_runs(rows, heading="angle,t"):
    """Return runs of a standard of 3.35 mPa s, which take 100 s at κ = 0.005 t."""
    lines = "".join(f"{row},3.35\n" for row in rows)
    return f"{STANDARD}{heading},viscosity [mPa s]\n{lines}"


@pytest.mark.parametrize("since", ["", "valid_from = 2026-03-01"])
def test_each_angle_is_fitted_to_its_runs_in_a_shared_folder(since):
    runs = {"calibration/runs/a.csv": "# date: 2026-03-01\n" + standard_runs(["30,100", "70,50"])}
    entries = entry("30°", more=FITTED) + entry("70°", more=f"{FITTED}\n{since}")
    lab = ball_lab(f"# date: 2026-07-01\n{BOTH_ANGLES}", entries, runs)
    assert (viscosities(lab), lab.codes) == (pytest.approx([1.34, 1.34]), [])


def test_runs_that_all_state_no_angle_are_at_their_entrys():
    runs = {"calibration/runs/a.csv": standard_runs(["100"], "t")}
    assert viscosities(ball_lab(BOTH_ANGLES, entry("30°", more=FITTED) + AT_70, runs)) == pytest.approx([1.34, 1.34])


def test_a_calibration_run_without_an_angle_among_runs_with_one_is_not_used():
    runs = {"calibration/runs/a.csv": standard_runs(["30,100"]), "calibration/runs/b.csv": standard_runs(["50"], "t")}
    lab = ball_lab(f"{HEAD}angle,t\n30,40\n", entry("30°", more=FITTED), runs)
    assert (lab.point.eta_mPa_s, lab.problem("calibration-fit").file) == (pytest.approx(1.34), "calibration/runs/b.csv")


def test_runs_without_an_angle_cannot_calibrate_two_angles():
    runs = {"calibration/runs/a.csv": standard_runs(["100"], "t")}
    lab = ball_lab(BOTH_ANGLES, entry("30°", more=FITTED) + entry("70°", more=FITTED), runs)
    assert lab.results.empty and "at several angles name it" in lab.problem("calibration-fit").message


def test_an_entry_without_an_angle_is_not_fitted_across_angles():
    runs = {"calibration/runs/a.csv": standard_runs(["30,100", "70,50"])}
    lab = ball_lab(f"{HEAD}t\n40\n", entry("", more=FITTED), runs)
    assert lab.results.empty and "names runs at 30°, 70°" in lab.problem("calibration-fit").message


def test_an_entry_without_an_angle_does_not_serve_another_angle_than_its_runs():
    files = {"calibration/runs/a.csv": standard_runs(["30,100"]), "raw_data/b.csv": f"{HEAD}angle,t\n70,20\n"}
    lab = ball_lab(f"{HEAD}angle,t\n30,40\n", entry("", more=FITTED), files)
    assert lab.point.eta_mPa_s == pytest.approx(1.34)
    assert "fitted to runs at 30°" in lab.problem("no-calibration").message


def test_angles_share_the_error_of_the_ball_but_not_of_their_constants():
    stated = 'u_kappa = "1 %"\nu_calibration = "1 %"'
    ball = calibrated('u_body_density = "0.01 g/cm^3"\n' + entry("30°", 0.005, stated) + entry("70°", 0.01, stated))
    at_30, at_70 = ({source.name for source in calibration.sources} for calibration in ball.calibrations)
    assert (len(at_30), at_30 & at_70) == (3, {"RB body"})


def test_repeats_with_logged_temperatures_merge_only_within_an_angle():
    head = HEAD.replace("# T: 20 °C\n", "")
    lab = ball_lab(f"{head}angle,T [°C],t\n30,20.01,40\n70,20.01,20\n30,19.99,40\n70,19.99,20\n", AT_30 + AT_70)
    assert (lab.results.n.tolist(), viscosities(lab)) == ([2, 2], pytest.approx([1.34, 1.34]))


def test_a_file_with_a_copys_name_at_another_angle_is_no_copy():
    head = f"# date: 2026-03-02\n{HEAD}angle,t1,t2\n"
    lab = ball_lab(f"{head}30,40.01,39.99\n", AT_30 + AT_70, {"raw_data/a (2).csv": f"{head}70,20.01,19.99\n"})
    assert (viscosities(lab), lab.codes) == (pytest.approx([1.34, 1.34]), [])


def test_the_history_tells_which_angles_row_was_deleted():
    def state(digest, *points):
        labels = {"file": "raw_data/a.csv", "sheet": "", "instrument": "RB", "sample": "", "date": "", "liquid": "oil"}
        entries = (
            LedgerEntry(**labels, T="293.15", p="0.1", line=line, nu="", eta=eta, u_pct="") for line, eta in points
        )
        return PublishedState(ledger_of(entries), {"raw_data/a.csv": digest})

    old, new = state("old", ("6", "1.34"), ("7", "1.35")), state("new", ("6", "1.35"))
    rows = changes.updated(History(old), new, [], "today").latest(10)
    assert [(row["change"], row["old_eta_mPa_s"]) for row in rows] == [("removed", "1.34")]


def test_explain_and_check_show_the_angle(tmp_path, capsys):
    write(tmp_path, {"lab.toml": "", "calibration/RB.toml": BALL + AT_70, "raw_data/a.csv": f"{HEAD}t\n20\n"})
    explained = command(capsys, "explain", f"{tmp_path}/raw_data/a.csv:6").out
    assert "angle = 70 deg from the horizontal: the run states none" in explained
    assert "Calibration RB (70 deg), entry 1" in explained
    assert "Angle: 70 deg" in command(capsys, "check", tmp_path / "calibration/RB.toml").out
