"""`python -m scripts.benchmark [lab] [example] [propagation] [limits] [oils] [daily] [pairs] [page]`."""

import gc
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from scipy.optimize import curve_fit

from scripts import benchmark_lab, benchmark_page
from scripts.papers import ROOT, SHARED
from viscometry.analysis.mixtures.redlich_kister import fit_polynomials
from viscometry.analysis.points.prepare import prepare
from viscometry.commands.init import create
from viscometry.lab.schema import groups
from viscometry.models.mixing.redlich_kister import binary_terms
from viscometry.reduction import measurement
from viscometry.reduction.reduce import work_out
from viscometry.report.pages.system import system_report
from viscometry.workflow.runner import run_in_memory
from viscometry.workflow.snapshot import SETTLE_SECONDS

VISCOMETRY = [sys.executable, "-m", "viscometry"]


def timed(function, repeats=1):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def command(*arguments, cwd=None, repeats=1):
    return timed(lambda: subprocess.run(list(map(str, arguments)), cwd=cwd, check=True, capture_output=True), repeats)


def peak_memory(*arguments):
    """The largest sum of resident memory over the whole process tree, in GB. Not timed: sampling is slow."""
    process, peak = psutil.Popen(list(map(str, arguments)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL), 0
    while process.poll() is None:
        try:
            peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children(recursive=True)]))
        except psutil.Error:
            continue
        time.sleep(0.05)
    return peak / 1e9


def show(case, seconds, baseline, name):
    print(f"| {case} | {seconds:.2f} s | {seconds / baseline:.2f} {name} |", flush=True)


def empty_run(folder, repeats=5):
    (folder / "Snakefile").write_text("rule all:\n    input: []\n")
    return command(sys.executable, "-m", "snakemake", "-c2", cwd=folder, repeats=repeats)


def cold(lab):
    for name in (".viscometry", ".snakemake", "reports"):
        shutil.rmtree(lab / name, ignore_errors=True)
    time.sleep(SETTLE_SECONDS)
    return command(*VISCOMETRY, "run", lab, "--strict")


def check_in_turn(folder, file):
    """In turn with E, since the two differ by less than the machine's speed drifts."""
    turns = [(command(*VISCOMETRY, "check", file), empty_run(folder, repeats=1)) for _ in range(15)]
    seconds, E = (statistics.median(times) for times in zip(*turns, strict=True))
    show("`viscometry check` on one file", seconds, E, "E")


def large_lab(folder, E):
    lab, small, rng = folder / "large", folder / "small", np.random.default_rng(2)
    benchmark_lab.build(lab, 10_000)
    benchmark_lab.build(small, 1_000)
    files = sorted((lab / "raw_data").rglob("*.csv"))
    plain = (sys.executable, "-m", "scripts.plain_script", lab, folder / "plain")
    turns = [(command(*plain, cwd=ROOT), cold(lab)) for _ in range(3)]  # in turn, because a machine's speed drifts
    for P, from_cold in turns:
        show(f"From cold, beside P, a lab's own script, at {P:.1f} s", from_cold, P, "P")
    show("Nothing changed", command(*VISCOMETRY, "run", lab, repeats=3), E, "E")

    def with_new_file(i):
        (lab / "raw_data" / f"new {i}.csv").write_text(
            benchmark_lab.run_text(benchmark_lab.LIQUIDS[:2], 330.15 + i, rng)
        )
        time.sleep(SETTLE_SECONDS)
        return command(*VISCOMETRY, "run", lab)

    show("One new file", statistics.median(map(with_new_file, range(3))), E, "E")
    check_in_turn(folder, files[0])
    show("Ten times the files", from_cold, cold(small), "times the time")
    for name in (".viscometry", "reports"):
        shutil.rmtree(lab / name)
    print(f"| Peak memory, all processes | | {peak_memory(*VISCOMETRY, 'run', lab):.2f} GB |")


def example(folder, E):
    create(lab := folder / "example", example=True)
    show("Example lab, all models, with figures", statistics.median(cold(lab) for _ in range(3)), E, "E")
    (lab / "lab.toml").write_text((lab / "lab.toml").read_text("utf-8") + "[report]\nfigures = false\n", "utf-8")
    show("Example lab, all models, no figures", cold(lab), E, "E")


def propagation(folder, E):
    """The whole budget, on arrays: the equation's sensitivities, the sample's slopes, and the coverage factors."""
    rng, T = np.random.default_rng(3), 288.15 + np.arange(10_000) * 0.004
    head, *_ = benchmark_lab.run_text(benchmark_lab.LIQUIDS[:2], 298.15, rng).partition("t5 [s]\n")
    rows = (f"{x / 9:.4f},{each:.3f},{200 + x},{200.05 + x},{199.97 + x}" for each in T for x in range(10))
    files = {"raw_data/a.csv": f"{head}t5 [s]\n" + "\n".join(rows), "calibration/UB-1.toml": benchmark_lab.INSTRUMENT}
    files = {name: text.encode() for name, text in files.items()}
    run = run_in_memory(files)
    working, [system] = work_out(run.read[0], run.setup), run.systems

    def propagate():
        measurement.measure(working.points, working.batches)
        prepare(system, run.setup.settings.tolerance)

    show(f"Uncertainty and trend checks of {len(system.points['T']):,} points", timed(propagate, 5), E, "E")


def limits(folder, E):
    """Refusals must be quick, and below a limit the cost must grow no faster than the input."""

    def reduced(files):
        return timed(lambda: run_in_memory({"calibration/UB-1.toml": benchmark_lab.INSTRUMENT, **files}).problems)

    def with_exclusions(size):
        lines = "".join(f"S{i % 50},{280 + i // 50},200\n" for i in range(size))
        withdrawn = "".join(f"a.csv,{i},QA,today,test\n" for i in range(4, 2 * size // 3))
        run = f"# instrument: UB-1\n# components: decane\nsample,T [K],t\n{lines}"
        return reduced(
            {
                "raw_data/a.csv": run,
                "raw_data/exclusions.csv": f"file,line,who,when,why\n{withdrawn}",
                "lab.toml": benchmark_lab.SETTINGS,
            }
        )

    def with_compositions(size):
        lines = "".join(
            f"{x:.6f},{T},{5e4 * (1 + x / 3) / T:.3f}\n" for x in np.linspace(0, 1, size) for T in (290, 300, 310)
        )
        return reduced({"raw_data/a.csv": f"# instrument: UB-1\n# components: octane + heptane\nx1,T [K],t\n{lines}"})

    with_compositions(10)  # loads the libraries
    show("Ten times the exclusions (3,300)", with_exclusions(5000), with_exclusions(500), "times the time")
    show(
        "Ten times the compositions of a system (3,000), all models",
        with_compositions(3000),
        with_compositions(300),
        "times the time",
    )
    show("Refusing 20,000,100 cells", reduced({"raw_data/a.csv": ("1," * 99 + "1\n") * 200_001}), E, "E")
    elements = "<DataReport>" + "<a/>" * 2_000_001 + "</DataReport>"
    show("Refusing 2,000,001 XML elements", reduced({"raw_data/a.xml": elements}), E, "E")


def oils(folder, E):
    benchmark_lab.build_oils(lab := folder / "oils", 2_000)
    show("2,000 oils at two temperatures", cold(lab), E, "E")


def daily(folder, E):
    """Ten times the days may take ten times as long. The stages run in this process, so that no start-up hides more."""

    def through_all_stages(build, days):
        build(lab := folder / f"{build.__name__} {days}", days)
        files = {path.relative_to(lab).as_posix(): path.read_bytes() for path in lab.rglob("*.*")}

        def run():
            reduced = run_in_memory(files)
            for analysis in reduced.analyses.values():
                system_report(analysis, reduced.setup.settings, [], 2)

        return timed(run, 3)

    for case, build in (
        ("A daily check oil", benchmark_lab.build_check_oil),
        ("A relative tube with daily water runs", benchmark_lab.build_relative_tube),
    ):
        few_days = through_all_stages(build, 250)
        show(f"{case}, 2,500 days against 250", through_all_stages(build, 2_500), few_days, "times the time")


def pairs(folder, E):
    if not SHARED.is_dir():
        print(f"Skipped the published pairs: {SHARED} is absent.")
        return
    benchmark_lab.build_published(lab := folder / "pairs")
    time.sleep(SETTLE_SECONDS)
    seconds = command(*VISCOMETRY, "run", lab)
    results, problems = (
        pd.read_csv(lab / "reports" / name, low_memory=False) for name in ("results.csv", "problems.csv")
    )
    systems, errors = results.system[results.x2.notna()].nunique(), (problems.severity == "error").sum()
    show(f"{systems:,} published pairs, {len(results):,} points, {errors} errors", seconds, E, "E")

    points = pd.read_csv(lab / "reports" / "deviations.csv").dropna(subset="delta_eta_mPa_s")
    points = points[points.groupby(["system", "T_K"]).x1.transform("nunique") > 3]
    x, y, group = (
        points.x1.to_numpy(),
        points.delta_eta_mPa_s.to_numpy(),
        points.groupby(["system", "T_K"]).ngroup().to_numpy(),
    )
    isotherms, of_system = groups(group), groups(points.system)

    def polynomial(x, a, b, c):
        return x * (1 - x) * (a + b * (2 * x - 1) + c * (2 * x - 1) ** 2)

    def ours(rows):
        numbered = np.unique(group[rows], return_inverse=True)[1]
        return fit_polynomials(binary_terms(x[rows], 1 - x[rows], 3), y[rows], numbered, np.bincount(numbered), 3)

    loop = timed(lambda: [curve_fit(polynomial, x[rows], y[rows]) for rows in isotherms], 3)
    show(f"curve_fit over their {len(isotherms):,} isotherms", loop, loop, "of that")
    show(
        "The same fits, a system at a time, as the workflow does",
        timed(lambda: list(map(ours, of_system)), 3),
        loop,
        "of that",
    )
    show("The same fits in one call", timed(lambda: ours(np.arange(len(x))), 3), loop, "of that")


def page(folder, E):
    """Beside C, `viscometry check` of the same file in the same lab."""
    for case, seconds, C in benchmark_page.measure(folder):
        print(f"| {case}, beside C at {C:.1f} s | {1e3 * seconds:.0f} ms | {seconds / C:.3f} C |", flush=True)


CASES = {
    "lab": large_lab,
    "example": example,
    "propagation": propagation,
    "limits": limits,
    "oils": oils,
    "daily": daily,
    "pairs": pairs,
    "page": page,
}

if __name__ == "__main__":
    gc.set_threshold(200_000)  # as in the workflow's workers
    with tempfile.TemporaryDirectory() as scratch:
        print("| Case | Time | Ratio |\n|---|---|---|")
        for case in sys.argv[1:] or CASES:
            show("E: an empty Snakemake run", E := empty_run(Path(scratch)), E, "E")  # for each case, as speed drifts
            CASES[case](Path(scratch), E)
