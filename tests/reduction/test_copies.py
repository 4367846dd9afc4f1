"""A copy counts once and says how it differs; a true repeat is never taken for one."""

import random

import pandas as pd
import pytest

from tests.helpers import NO_MODELS, OIL, PLAIN, Lab, viscometry, write
from viscometry.lab.problems import UNANSWERED, Answer
from viscometry.workflow.runner import run_in_memory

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


def questions(lab):
    return [problem for problem in lab.problems if problem.answers]


def unanswered(lab):
    return [UNANSWERED in flags for flags in lab.results["flags"]]


def answered(files, question, answer):
    """Return the files with a block that gives the answer."""
    defaults, name = answer.put_in.removeprefix("raw_data/"), question.file.rpartition("/")[2]
    return files | {defaults: f'{files.get(defaults, "")}[[files]]\nnames = ["{name}"]\n{answer.setting}\n'}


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
def test_a_corrected_file_stands_in_until_a_person_answers(old, new, said):
    lab = lab_of({"oil.csv": RUN, "oil_corrected.csv": RUN.replace(old, new)})
    assert lab.results.file.tolist() == ["raw_data/oil_corrected.csv"] * 4
    assert said in lab.problem("duplicate-run").message and unanswered(lab) == [True] * 4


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


def test_a_name_does_not_make_a_copy_of_another_days_run():
    run = f"{OIL}# date: 2026-03-02\nT [°C],t1 [s],t2 [s]\n40,512,513\n"
    for name in ("oil_corr.csv", "oil-LAPTOP-7.csv", "Copy of oil.csv"):
        lab = lab_of({"oil.csv": run, name: run.replace("03-02", "04-09").replace("513", "512")})
        assert (len(lab.results), copy_codes(lab)) == (2, [])


@pytest.mark.parametrize("name", ["backup/oil.csv", "x.csv"])
def test_an_exact_copy_of_two_timings_counts_once_unless_both_are_said_to_be_real(name):
    files = dict.fromkeys(("oil.csv", name), f"{HEAD}40,0.86,412.13,412.25,")
    lab = lab_of(files)
    assert (unanswered(lab), questions(lab)) == ([False], [])
    problem = lab.problem("duplicate-run")
    both = Answer("", problem.message.split("`")[1], problem.file.rpartition("/")[0] + "/defaults.toml")
    lab = lab_of(answered(files, problem, both))
    assert (len(lab.results), copy_codes(lab)) == (2, [])


@pytest.mark.parametrize(("name", "points"), [("backup/oil.csv", 1), ("x.csv", 2)])
def test_equal_timings_from_a_coarse_timer_are_asked_about(name, points):
    files = dict.fromkeys(("oil.csv", name), f"{HEAD}40,0.86,412,413,")
    lab = lab_of(files)
    [question] = questions(lab)
    assert unanswered(lab) == [True] * points
    once, both = (lab_of(answered(files, question, answer)) for answer in question.answers)
    assert (unanswered(once), unanswered(both), copy_codes(once), copy_codes(both)) == ([False], [False] * 2, [], [])


@pytest.mark.parametrize(
    "names", [("march/f.csv", "old/f.csv"), ("g_correct.csv", "g_wrong.csv"), ("h.csv", "h_v1.csv")]
)
def test_each_answer_on_two_versions_gives_its_numbers(names):
    files = dict(zip(names, (RUN, RUN.replace("900.1", "900.4")), strict=True))
    nu = {f"raw_data/{names[0]}": 0.005 * 900.2, f"raw_data/{names[1]}": 0.005 * 900.3}
    lab = lab_of(files)
    [question] = questions(lab)
    assert unanswered(lab) == [True] * 4 and "line 5, timing 1 is 900." in question.message
    for answer in question.answers:
        lab = lab_of(answered(files, question, answer))
        expected = [value for file, value in nu.items() if file in answer.text or "Both" in answer.text]
        assert sorted(lab.results.query("T_K == 293.15").nu_mm2_s) == pytest.approx(expected)
        assert (unanswered(lab), copy_codes(lab)) == ([False] * 4 * len(expected), [])
        assert f"`{answer.setting}`" in question.message


@pytest.mark.parametrize(("name", "points"), [("march/oil_corrected.csv", 4), ("oil rev2.csv", 4), ("x.csv", 8)])
@pytest.mark.parametrize(
    "corrected",
    [
        RUN.replace("sample: oil", "sample: HLP 46"),
        RUN.replace("sample: oil", "sample: HLP 46").replace("560.2", "560.4"),
        RUN.replace("sample: oil", "sample: HLP 46").replace("03-03", "03-04"),
        RUN.replace("0,0.8", "5,0.8"),
    ],
)
def test_a_run_whose_label_or_state_was_corrected_is_asked_about_in_any_folder(name, points, corrected):
    corrected, run = (text.replace(".1,", ".13,") for text in (corrected, RUN))
    files = {"oil.csv": run, name: corrected}
    lab = lab_of(files)
    [question] = questions(lab)
    assert unanswered(lab) == [True] * points
    [answer] = [answer for answer in question.answers if answer.text == f"raw_data/{name} is right"]
    lab = lab_of(answered(files, question, answer))
    assert (lab.results.file.tolist(), unanswered(lab)) == ([f"raw_data/{name}"] * 4, [False] * 4)


def test_like_samples_of_one_day_get_no_question():
    rng = random.Random(3)
    head = "# instrument: UB\n# date: 2026-03-03\n"
    lab = lab_of({f"{lot}.csv": f"{head}# sample: lot {lot}\n{measured(rng, 0.01, 2e-4, 1, 2)}" for lot in range(60)})
    assert (len(lab.results), copy_codes(lab)) == (60, [])


@pytest.mark.parametrize("choice", range(3))
def test_answering_every_question_on_three_versions_leaves_none(choice):
    files = {f"{name}.csv": RUN.replace("900.1", t) for name, t in zip("abc", ("900.1", "900.4", "900.5"), strict=True)}
    for _ in range(3):
        for question in questions(lab_of(files))[:1]:
            files = answered(files, question, question.answers[choice])
    lab = lab_of(files)
    assert (unanswered(lab), copy_codes(lab)) == ([False] * (12 if choice == 2 else 4), [])


def test_a_rejected_version_does_not_stand_in_for_one_that_cannot_be_reduced():
    block = '[[files]]\nnames = ["a.csv"]\ncompared_with."b.csv" = "use this"\n'
    files = {"raw_data/a.csv": RUN.replace("UB", "UV"), "raw_data/b.csv": RUN, "raw_data/defaults.toml": block}
    assert len(Lab(files=files | {"calibration/UV.toml": 'kind = "capillary"'}).results) == 0


def test_answers_that_contradict_each_other_settle_nothing():
    blocks = '[[files]]\npattern = "*.csv"\ncompared_with = { "a.csv" = "use this", "b.csv" = "use this" }\n'
    lab = lab_of({"a.csv": RUN, "b.csv": RUN.replace("900.1", "900.4"), "defaults.toml": blocks})
    assert unanswered(lab) == [True] * 4


def test_versions_that_differ_only_in_a_remark_get_no_question():
    lab = lab_of({"a.csv": RUN, "b.csv": f"# operator: AB\n{RUN}"})
    assert (unanswered(lab), copy_codes(lab)) == ([False] * 4, ["duplicate-run"])


def test_a_point_whose_density_is_in_question_is_flagged():
    densities = "# sample: oil\nT [°C],density [kg/m3]\n20,{}\n30,853.13\n40,846.72\n50,840.35\n"
    files = {"run.csv": f"{OIL}T [°C],t\n20,900.1", "d.csv": densities.format(895.51)}
    files["d corrected.csv"] = densities.format(859.51)
    lab = lab_of(files)
    [question] = questions(lab)
    assert (lab.point.rho_kg_m3, unanswered(lab)) == (pytest.approx(859.51), [True])
    lab = lab_of(answered(files, question, question.answers[0]))
    assert (lab.point.rho_kg_m3, unanswered(lab)) == (pytest.approx(895.51), [False])


def test_a_point_whose_calibration_is_in_question_is_flagged():
    standard = "# sample: N35\nT [°C],kinematic viscosity [mm2/s],t1,t2,t3\n20,2,{},400.02,399.97\n"
    standard += "40,1.5,300.01,300.03,299.96\n"
    files = {
        "calibration/UB.toml": 'kind = "capillary"\n[[calibration]]\nruns = "runs/*.csv"\n',
        "calibration/runs/a.csv": standard.format(400.01),
        "calibration/runs/b.csv": standard.format(400.11),
        "raw_data/oil.csv": f"{OIL}T [°C],t\n30,350.1",
    }
    lab = Lab(files=files)
    [question] = questions(lab)
    assert unanswered(lab) == [True]
    answer = question.answers[1]
    lab = Lab(files=files | {answer.put_in: f'[[files]]\nnames = ["b.csv"]\n{answer.setting}'})
    assert (unanswered(lab), questions(lab)) == ([False], [])


def test_the_nightly_run_takes_an_answer(tmp_path):
    files = {"a.csv": RUN, "old/a.csv": RUN.replace("900.1", "900.4")}
    [question] = questions(lab_of(files))
    write(tmp_path, {"lab.toml": f"{NO_MODELS}[report]\nfigures = false\n", "calibration/UB.toml": PLAIN})
    for content, file, flags in (
        (files, "a.csv", UNANSWERED),
        (answered(files, question, question.answers[0]), "old/a.csv", ""),
    ):
        write(tmp_path / "raw_data", content)
        viscometry("run", tmp_path)
        results = pd.read_csv(tmp_path / "reports/results.csv", keep_default_na=False)
        assert (set(results["file"]), set(results["flags"])) == ({f"raw_data/{file}"}, {flags})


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


@pytest.mark.parametrize(("name", "is_published"), [("Copy of oil.csv", False), ("x.csv", True), ("oil_v2.csv", True)])
@pytest.mark.parametrize(
    ("run", "copy", "points"), [(RUN, RUN, 4), (RUN, RUN.replace("900.1", "900.4"), 4), (LOGGED, LOGGED, 2)]
)
@pytest.mark.parametrize("why", ["contaminated", "double entry"])
def test_the_twin_of_a_withdrawn_file_is_asked_about_whatever_the_reason(name, is_published, run, copy, points, why):
    files, row = {"oil.csv": run, name: copy}, f"oil.csv,,,{why},AB,today"
    lab = lab_of(files, row)
    [question] = questions(lab)
    assert why in question.message and unanswered(lab) == ([True] * points if is_published else [])
    good, bad = (lab_of(answered(files, question, answer), row) for answer in question.answers)
    assert (unanswered(good), copy_codes(good)) == ([False] * points, [])
    assert (len(bad.results), copy_codes(bad)) == (0, [])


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
        ("oil.csv", "duplicate timings disagree", "oil_corrected.csv", ["possible-copy"]),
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
def test_the_later_version_stands_in(earlier, later):
    lab = lab_of({f"oil_{earlier}.csv": RUN, f"oil_{later}.csv": RUN.replace("0.86", "0.88")})
    assert lab.results.file.tolist() == [f"raw_data/oil_{later}.csv"] * 4
