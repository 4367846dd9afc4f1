import numpy as np
import pytest

from tests.helpers import OIL, PLAIN, Lab, binary_run
from tests.ingest.saving import xlsx

EXCLUSIONS = "file,line,timing,who,when,why\n"


def timed(*times, files=()):
    return Lab(f"{OIL}# T: 300 K\nt\n" + "\n".join(map(str, times)), files)


@pytest.mark.parametrize(
    ("times", "n", "flags"),
    [
        ((200.0, 200.1, 199.9, 200.05), 4, ""),
        ((200.0, 200.1, 210.0, 199.9, 200.0), 4, "outlier"),
        ((200.0, 200.0, 200.3, 200.0, 200.0), 5, ""),  # fails Grubbs's test, but is within the repeatability
        ((200.0, 203.0, 198.5, 201.0), 4, "spread"),  # beyond the repeatability, but passes Grubbs's test
        ((200.0, 210.0), 2, "spread"),
        ((182, 181, 181), 3, "spread"),  # one step of the timer is no outlier
        ((181.0, 181.0, 181.0, 182.0, 181.0), 5, "spread"),
        ((218, 181, 181), 2, "outlier"),
        ((200.6, 200.45, 200.3, 200.16, 200.0), 5, "drift"),
        ((200.04, 200.03, 200.02, 200.01, 200.0), 5, ""),
    ],
)
def test_repeats_are_flagged_and_only_a_gross_outlier_is_left_out(times, n, flags):
    point = timed(*times).point
    assert (point.n, point["flags"]) == (n, flags)


def test_limits_can_be_set_per_instrument():
    assert (
        timed(
            200, 203, files={"calibration/UB.toml": PLAIN.replace("[limits]", '[limits]\nrepeatability = "2 %"')}
        ).codes
        == []
    )


def test_a_short_flow_is_flagged_only_without_a_correction():
    plain = PLAIN.replace('shortest_time = "0 s"', "")
    assert [timed(150, files={"calibration/UB.toml": plain + more}).codes for more in ("", 'E = "9 mm^2*s"')] == [
        ["short-time"],
        [],
    ]


@pytest.mark.parametrize(
    ("liquid", "T", "t", "flags"),
    [
        ("water", "25 °C", 178.6, ""),
        ("water", "25 °C", 182, "far-from-reference"),
        ("tetradecane", "25 °C", 566, ""),  # 4 % from a handbook correlation is no alarm
        ("water", "25 K", 178.6, "frozen"),
        ("benzene", "0 °C", 200, "frozen"),
        ("hexane", "80 °C", 61, "boiling"),
    ],
)
def test_a_pure_liquid_is_checked_against_what_is_known_of_it(liquid, T, t, flags):
    assert Lab(f"# instrument: UB\n# components: {liquid}\n# T: {T}\nt\n{t}").point["flags"] == flags


def test_a_point_off_its_series_is_flagged_and_kept():
    rows = [f"{T},{200 * 2.718 ** (2000 / T - 6.6) * (1.03 if T == 310 else 1):.2f}" for T in range(290, 330, 5)]
    assert Lab(f"{OIL}T [K],t\n" + "\n".join(rows)).results["flags"].tolist() == [""] * 4 + ["off-trend"] + [""] * 3


def test_a_run_dropped_twice_counts_once_even_in_another_format():
    run = binary_run()
    lab = Lab(run, {"raw_data/a - Copy.xlsx": xlsx({"Run": [line.split(",") for line in run.splitlines()]})})
    assert (set(lab.results.file), lab.problem("duplicate-run").file) == ({"raw_data/a.csv"}, "raw_data/a - Copy.xlsx")


def test_the_same_times_on_another_day_are_another_run():
    files = {f"raw_data/{day}.csv": f"# date: 2026-03-0{day}\n{binary_run()}" for day in (1, 2)}
    assert len(Lab(files=files).results) == 12


@pytest.mark.parametrize(
    ("place", "n"),
    [("a.csv,,", []), ("raw_data/a.csv,4,", [3] * 5), ("A.CSV,5,2", [3, 2, 3, 3, 3, 3]), ("a.csv,4-7,", [3, 3])],
)
def test_an_exclusion_withdraws_a_file_line_or_timing_and_is_listed(place, n):
    lab = Lab(binary_run(), {"raw_data/exclusions.csv": f"{EXCLUSIONS}{place},QA,2026-03-04,a bubble, again"})
    assert lab.results.n.tolist() == n and "by QA on 2026-03-04: a bubble, again" in lab.problem("excluded").message


def test_an_exclusion_silences_the_typo_that_it_withdraws():
    assert (
        Lab(
            f"{OIL}T [K],t1,t2\n300,152..63,152.2", {"raw_data/exclusions.csv": f"{EXCLUSIONS}a.csv,4,1,QA,today,typo"}
        ).codes
        == []
    )


def test_a_copy_does_not_bring_a_withdrawn_line_back():
    lab = Lab(
        binary_run(), {"raw_data/b.csv": binary_run(), "raw_data/exclusions.csv": f"{EXCLUSIONS}b.csv,4,,QA,today,why"}
    )
    assert len(lab.results) == 5


@pytest.mark.parametrize(
    ("row", "code"),
    [
        ("gone.csv,,,QA,today,why", "check-exclusion"),
        ("a.csv,99,,QA,today,why", "check-exclusion"),
        ("a.csv,x,,QA,today,why", "bad-exclusion"),
    ],
)
def test_an_exclusion_that_withdraws_nothing_is_reported(row, code):
    lab = Lab(binary_run(), {"raw_data/exclusions.csv": EXCLUSIONS + row})
    assert (len(lab.results), lab.problem(code).line) == (6, 2)


def test_a_fault_in_the_program_costs_only_the_file_that_meets_it(monkeypatch):
    from viscometry.ingest.read import read_files
    from viscometry.reduction import reduce
    from viscometry.reduction.calibration.calibrate import read_setup
    from viscometry.reduction.checks import compounds

    def faulty(points, findings):
        assert "raw_data/2.csv" not in set(points["file"])

    monkeypatch.setattr(compounds, "check_phase", faulty)
    files = {f"raw_data/{i}.csv": binary_run(290 + i).encode() for i in range(5)}
    reduced = reduce.reduce_runs(read_files(files, files), read_setup({"calibration/UB.toml": PLAIN.encode()}))
    assert len(reduced.points["T"]) == 24 and [p.file for p in reduced.problems if p.severity == "error"] == [
        "raw_data/2.csv"
    ]


def test_noise_in_a_large_file_is_not_drift_but_a_settling_bath_is():
    times = 300 * (1 + 1e-3 * np.random.default_rng(1).normal(size=(300, 5)))
    times[7] = [301.2, 300.9, 300.61, 300.3, 300.0]
    lines = (f"S{i},300," + ",".join(f"{t:.2f}" for t in each) for i, each in enumerate(times))
    results = Lab("# instrument: UB\n# components: A\nsample,T [K],t1,t2,t3,t4,t5\n" + "\n".join(lines)).results
    assert results["sample"][results["flags"].str.contains("drift")].tolist() == ["S7"]
