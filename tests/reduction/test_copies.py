"""A copy counts once and says how it differs; a true repeat is never taken for one."""

import random

import pytest

from tests.helpers import OIL, PLAIN, Lab
from viscometry.workflow.in_process import run_in_memory

HEAD = f"{OIL}# date: 2026-03-03\nT [°C],density [g/cm3],t1 [s],t2 [s],t3 [s]\n"
RUN = HEAD + "".join(
    f"{T},{rho},{t}.1,{t}.2,{t}.3\n"
    for T, rho, t in ((20, 0.86, 900), (30, 0.85, 700), (40, 0.84, 560), (50, 0.83, 460))
)
TWO_TIMINGS = "".join(line.rpartition(",")[0] + "\n" if "," in line else line for line in RUN.splitlines(True))
LOGGED = f"{OIL}T [°C],t [s]\n25.01,200.13\n24.99,200.21\n25.02,200.07\n35.01,150.32\n34.98,150.41\n35.00,150.36\n"


def lab_of(files, *exclusions):
    files = {f"raw_data/{name}": content for name, content in files.items()}
    return Lab(files=files | {"raw_data/exclusions.csv": "\n".join(["file,line,timing,why,who,when", *exclusions])})


def copy_codes(lab):
    return [code for code in lab.codes if code in ("duplicate-run", "possible-copy")]


@pytest.mark.parametrize(
    "name",
    [
        *("Copy of oil.csv", "oil - Copy (2).csv", "oil (1).csv", "oil-DESKTOP-4F2.csv", "Kopie von oil.csv"),
        *("oil (Ann's conflicted copy 2026-03-04).csv", "oil.sync-conflict-20260304-101500-ABC.csv", "old/oil_old.csv"),
    ],
)
def test_a_copy_by_name_with_one_other_timing_counts_once(name):
    lab = lab_of({"oil.csv": TWO_TIMINGS, name: TWO_TIMINGS.replace("900.1", "900.4")})
    problem = lab.problem("duplicate-run")
    assert (lab.results.file.tolist(), problem.file) == (["raw_data/oil.csv"] * 4, f"raw_data/{name}")
    assert "raw_data/oil.csv, which was used" in problem.message
    assert "line 5, timing 1 is 900.4 s here and 900.1 s there" in problem.message


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("0.86", "0.88", "line 5, the density is 860 kg/m3 here and 880 kg/m3 there"),
        ("2026", "2025", "lines 5, 6, 7, 8, the date is 2026-03-03 here and 2025-03-03 there"),
        ("\n30,", "\n35,", "line 6, the T is 303.15 K here and 308.15 K there"),
        ("sample: oil", "sample: oil B", "the sample is oil here and oil B there"),
        ("700.1,700.2,700.3", "710.1,710.2,710.3", "line 6, timing 1 is 700.1 s here and 710.1 s there"),
        ("700.1,", ",", "line 6, the timings are 700.1, 700.2, 700.3 s here and 700.2, 700.3 s there"),
    ],
)
def test_a_corrected_file_is_the_one_that_counts(old, new, said):
    lab = lab_of({"oil.csv": RUN, "oil_corrected.csv": RUN.replace(old, new)})
    assert lab.results.file.tolist() == ["raw_data/oil_corrected.csv"] * 4
    assert said in lab.problem("duplicate-run").message


def test_enough_equal_digits_show_a_copy_under_any_name():
    lab = lab_of({"oil.csv": RUN, "for Ann/x.csv": RUN.replace("560.2", "560.4"), "y.csv": RUN + "60,0.82,390.1,,\n"})
    assert lab.results.file.tolist() == ["raw_data/y.csv"] * 5


def test_a_row_that_only_the_copy_has_counts():
    lab = lab_of({"oil.csv": RUN, "Copy of oil.csv": RUN + "60,0.82,390.1,390.2,390.4\n"})
    assert len(lab.results) == 5 and "used for line 9" in lab.problem("duplicate-run").message


@pytest.mark.parametrize(
    "files",
    [
        {"monday.csv": RUN, "tuesday.csv": RUN.replace("03-03", "03-04")},
        dict.fromkeys(("first.csv", "second.csv"), f"{HEAD}20,0.86,200.1,,"),
        {
            "oil.csv": RUN,
            "oil_corrected.csv": RUN.replace("0.1,", "1.1,").replace("0.2,", "1.2,").replace("0.3\n", "1.3\n"),
        },
    ],
)
def test_where_it_cannot_be_told_both_count_with_a_warning(files):
    lab = lab_of(files)
    assert (lab.results.file.nunique(), copy_codes(lab)) == (2, ["possible-copy"])


def measured(rng, step, scatter, rows, timings):
    def row(T):
        times = (round(rng.gauss(1, scatter) * (700 - 10 * T) / step) * step for _ in range(timings))
        return f"{T}," + ",".join(f"{t:.2f}" for t in times)

    return (
        "T [°C]," + ",".join(f"t{i + 1}" for i in range(timings)) + "\n" + "\n".join(map(row, range(20, 60, 10)[:rows]))
    )


def test_true_repeats_of_one_day_are_not_copies():
    rng, files, points = random.Random(1), {}, 0
    for step in (0.01, 0.1, 1):
        for rows, timings in ((1, 1), (1, 3), (1, 5), (4, 1), (4, 2), (4, 3)):
            for _ in range(10):
                head = f"# instrument: UB\n# sample: oil {len(files)}\n# date: 2026-03-03\n"
                for name in (f"{len(files)} (1).csv", f"{len(files)} (2).csv"):
                    files[f"raw_data/{name}"] = head + measured(rng, step, 3e-4, rows, timings)
                points += 2 * rows
    collation = run_in_memory(files | {"calibration/UB.toml": PLAIN}).collation
    assert len(collation.points) == points


def test_the_many_undated_runs_of_a_daily_check_get_no_warning():
    rng = random.Random(2)
    files = {f"raw_data/{day}/check.csv": OIL + measured(rng, 0.1, 2e-4, 1, 3) for day in range(300)}
    collation = run_in_memory(files | {"calibration/UB.toml": PLAIN}).collation
    assert len(collation.points) == 300
    assert not {"duplicate-run", "possible-copy"} & {problem.code for problem in collation.problems}


def test_a_repeat_with_one_row_the_same_by_chance_is_left_alone():
    again = HEAD + "20,0.86,900.1,900.2,900.3\n30,0.85,700.3,700.1,700.4\n40,0.84,560.2,560.0,560.1\n"
    lab = lab_of({"oil.csv": RUN, "Copy of oil.csv": again})
    assert (len(lab.results), copy_codes(lab)) == (7, [])


@pytest.mark.parametrize("name", ["Copy of oil.csv", "x.csv", "oil_corrected.csv"])
@pytest.mark.parametrize(("run", "copy"), [(RUN, RUN), (RUN, RUN.replace("900.1", "900.4")), (LOGGED, LOGGED)])
def test_a_copy_of_a_withdrawn_run_stays_withdrawn(name, run, copy):
    lab = lab_of({"oil.csv": run, name: copy}, "oil.csv,,,contaminated,AB,today")
    assert len(lab.results) == 0 and "stays withdrawn" in lab.problem("duplicate-run").message


@pytest.mark.parametrize(
    ("run", "exclusions", "n"),
    [
        (RUN, ["oil.csv,6,"], [3, 3, 3]),
        (RUN, ["oil.csv,6,2"], [3, 2, 3, 3]),
        (RUN, ["oil.csv,5,", "oil_corrected.csv,6,"], [3, 3]),
        (RUN, ["oil.csv,5,1", "oil_corrected.csv,5,2"], [3, 3, 3]),
        (LOGGED, ["oil.csv,5,"], [2, 3]),
    ],
)
def test_no_version_brings_back_what_is_withdrawn_in_another(run, exclusions, n):
    lab = lab_of({"oil.csv": run, "oil_corrected.csv": run}, *(f"{each},bubble,AB,today" for each in exclusions))
    assert lab.results.n.tolist() == n


@pytest.mark.parametrize(
    ("withdrawn", "why", "other", "codes"),
    [
        ("b.csv", "duplicate", "oil.csv", []),
        ("oil.csv", "superseded by the new file", "Copy of oil.csv", []),
        ("oil.csv", "see oil_corrected.csv", "oil_corrected.csv", []),
        ("oil.csv", "wrong density", "oil_corrected.csv", ["possible-copy"]),
        ("Copy of oil.csv", "not needed", "oil.csv", ["possible-copy"]),
    ],
)
def test_withdrawing_a_surplus_file_leaves_the_run(withdrawn, why, other, codes):
    lab = lab_of({withdrawn: RUN, other: RUN.replace("0.86", "0.88")}, f"{withdrawn},,,{why},AB,today")
    assert (lab.results.file.tolist(), copy_codes(lab)) == ([f"raw_data/{other}"] * 4, codes)


def test_a_version_that_cannot_be_reduced_gives_way():
    lab = lab_of({"oil.csv": RUN.replace("UB", "UV"), "Copy of oil.csv": RUN})
    assert lab.results.file.tolist() == ["raw_data/Copy of oil.csv"] * 4


@pytest.mark.parametrize(
    ("corrected", "exclusions", "n"),
    [
        (RUN, ["oil.csv,6,"], [3, 3, 3]),
        (RUN, ["oil.csv,6,2"], [3, 3, 3]),
        (RUN, ["oil.csv,6,2", "oil_corrected.csv,6,2"], [3, 2, 3, 3]),
        (RUN.replace("700.1,700.2,700.3", "710.1,710.2,710.3"), ["oil.csv,6,"], [3, 3, 3, 3]),
    ],
)
@pytest.mark.parametrize("why", ["superseded", "wrong density"])
def test_readings_withdrawn_in_a_superseded_file_stay_withdrawn(corrected, exclusions, n, why):
    files = {"oil.csv": RUN, "oil_corrected.csv": corrected.replace("0.86", "0.88")}
    lab = lab_of(files, f"oil.csv,,,{why},AB,today", *(f"{each},bubble,AB,today" for each in exclusions))
    assert lab.results.n.tolist() == n and ("duplicate-run" in lab.codes) == (len(n) < 4)


def test_a_withdrawn_timing_does_not_bring_back_what_was_corrected():
    files = {"oil.csv": RUN, "oil_corrected.csv": RUN.replace("\n30,", "\n35,")}
    rows = [f"{name},6,1,bubble,AB,today" for name in files]
    lab = lab_of(files, rows[0])
    assert lab.results.T_K.tolist() == [293.15, 313.15, 323.15]
    assert any("list the same readings for both files" in problem.message for problem in lab.problems)
    assert lab_of(files, *rows).results.query("T_K == 308.15").n.tolist() == [2]


@pytest.mark.parametrize(
    ("earlier", "later"),
    [("v2", "v3"), ("v9", "v10"), ("v3", "final"), ("corrected", "corrected2"), ("corrected", "corrected_final")],
)
def test_the_later_version_counts(earlier, later):
    lab = lab_of({f"oil_{earlier}.csv": RUN, f"oil_{later}.csv": RUN.replace("0.86", "0.88")})
    assert lab.results.file.tolist() == [f"raw_data/oil_{later}.csv"] * 4
