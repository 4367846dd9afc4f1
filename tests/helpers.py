import os
import shutil
import subprocess
import sys

import pytest

from scripts.papers import ROOT as ROOT
from scripts.papers import SHARED
from viscometry import cli
from viscometry.report.csv import rows
from viscometry.report.csv.columns import DerivedValues, Deviations, Fits, Results
from viscometry.report.csv.derived_rows import derived_rows
from viscometry.workflow.runner import run_in_memory

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the reference material in ../shared is absent")
NO_MODELS = "[fit]\nmodels = []\n"
# nu = 0.005 t, so that expected values can be had in the head.
PLAIN = 'kind = "capillary"\n[limits]\nshortest_time = "0 s"\n[[calibration]]\nk1 = "0.005 mm^2/s^2"\n'
HEAD = "# instrument: UB\n# components: ethanol + water\n"
OIL = "# instrument: UB\n# sample: oil\n"
QUICK = '[fit]\nmodels = ["redlich-kister", "mcallister-3", "andrade"]\n[report]\nfigures = false\n'


def needs_program(name):
    """CI installs these, so there a missing one is a failure."""
    return pytest.mark.skipif(not shutil.which(name) and not os.environ.get("CI"), reason=f"{name} is not installed")


class Lab:
    """A lab in memory, with one plain capillary UB unless the files say otherwise."""

    def __init__(self, run=None, files=(), name="a.csv"):
        given = {"lab.toml": NO_MODELS, "calibration/UB.toml": PLAIN, **dict(files)}
        run = run_in_memory(given | ({f"raw_data/{name}": run} if run is not None else {}))
        self.analyses, self.problems = run.analyses, run.problems

    @property
    def results(self):
        return Results.together([rows.results(each.system, each.points) for each in self.analyses.values()])

    @property
    def point(self):
        [(_, row)] = self.results.iterrows()
        return row

    @property
    def deviations(self):
        return Deviations.together([rows.deviations(each) for each in self.analyses.values()])

    @property
    def fits(self):
        return Fits.together([rows.fits(each) for each in self.analyses.values()])

    @property
    def derived(self):
        return DerivedValues.together([derived_rows(a.system, a.points, a.derived) for a in self.analyses.values()])

    def value(self, quantity, method, **columns):
        """The one row of derived.csv that has these values."""
        derived, wanted = self.derived, {"quantity": quantity, "method": method, **columns}
        [row] = derived[(derived[list(wanted)] == list(wanted.values())).all(axis=1)].itertuples()
        return row

    @property
    def codes(self):
        """Of the errors and warnings, but for those that any two lines of an aqueous mixture get."""
        found = {problem.code for problem in self.problems if problem.severity != "note"}
        return sorted(found - {"reference-end-point", "ideal-mixing"})

    def problem(self, code):
        [found] = {problem for problem in self.problems if problem.code == code}
        return found


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def viscometry(*arguments, code=0, **options):
    """The command, in a process of its own."""
    done = subprocess.run(
        [sys.executable, "-m", "viscometry", *map(str, arguments)], capture_output=True, text=True, **options
    )
    assert done.returncode == code, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def command(capsys, *arguments, code=0):
    """The command in this process, which is quicker. Not for `run`."""
    status = cli.main(list(map(str, arguments)))
    printed = capsys.readouterr()
    assert status == code, printed
    return printed


def binary_run(T=298.15, components="ethanol + water", scale=1.0, head="# instrument: UB\n"):
    lines = [
        f"{x},{T}," + ",".join(f"{scale * (180 + 100 * x + 400 * x * (1 - x)) + d:.2f}" for d in (0, 0.05, -0.05))
        for x in (0, 0.2, 0.4, 0.6, 0.8, 1)
    ]
    return f"{head}# components: {components}\nx1,T [K],t1 [s],t2 [s],t3 [s]\n" + "\n".join(lines) + "\n"
