"""Snakemake's flags do what its users expect, and those that only look change nothing."""

import contextlib
import re
import shutil
import subprocess
import sys

import pytest

from tests.helpers import ROOT, binary_run, command, viscometry, write
from tests.workflow.test_rebuild import START, reports, run_stages
from viscometry.workflow import cache, flags


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    lab = write(tmp_path_factory.mktemp("flags") / "lab", START)
    with contextlib.chdir(lab):
        (lab / run_stages().folder / "published").touch()
    write(lab, {"reports/status.js": "as the last run left it", ".viscometry/logs/publish.log": "its log"})
    return lab


@pytest.fixture
def lab(published, tmp_path):
    return shutil.copytree(published, tmp_path / "lab")


def of_value(lab):
    folders = (lab / "reports", lab / ".viscometry" / "cache", lab / ".viscometry" / "logs")
    return {path: path.read_bytes() for folder in folders for path in folder.rglob("*") if path.is_file()}


def plain_snakemake(lab, *arguments):
    program = [sys.executable, "-m", "snakemake", "-c2", "-s", ROOT / "Snakefile", "-d", lab, *arguments]
    done = subprocess.run(program, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (["--forcall"], "unrecognized arguments: --forcall. `viscometry run -- --help`"),
        (["--cores", "many"], "must be integer"),
        (["--profile=absent"], "no profile.yaml"),
        (["-d", "elsewhere"], "Name the lab before the --"),
        (["--no-hooks"], "Leave it out"),
    ],
)
def test_a_wrong_flag_gets_one_line_and_changes_nothing(lab, capsys, given, expected):
    before = of_value(lab)
    [line] = command(capsys, "run", lab, "--", *given, code=2).err.splitlines()
    assert expected in line and of_value(lab) == before


def test_help_is_snakemakes(lab, capsys):
    assert "--forceall" in command(capsys, "run", lab, "--", "--help").out


@pytest.mark.parametrize("given", [["--profile=slurm"], ["--profile", "slurm"]])
def test_slurm_names_the_shipped_profile(lab, given):
    try:
        request = flags.for_lab(lab, given)
    except flags.InputError as error:  # the profile was read, and its executor is an extra
        assert "pip install snakemake-executor-plugin-slurm" in str(error)
    else:
        assert request.flags == ("--profile", str(ROOT / "profiles" / "slurm")) and request.sets_cores


def test_snakemake_has_every_option_that_is_said_to_do_no_job():
    from snakemake.cli import get_argument_parser

    assert set(flags.WITHOUT_JOBS.split()) - vars(get_argument_parser().parse_args([])).keys() == set()


@pytest.mark.parametrize(
    ("given", "code", "expected"),
    [
        (["--lint"], 0, "good condition"),
        (["-npF"], 0, "rule publish"),
        (["--forcerun", "anlyse"], 2, "anlyse"),
    ],
)
def test_looking_or_a_mistyped_rule_leaves_the_cache_and_the_front_page(lab, given, code, expected):
    before = {path: content for path, content in of_value(lab).items() if not code or path.suffix != ".log"}
    done = viscometry("run", lab, "--", *given, code=code)
    assert expected in done.stdout + done.stderr and of_value(lab) == before


def test_a_graph_can_be_piped(lab):
    graph = viscometry("run", lab, "--", "--rulegraph").stdout.strip()
    assert graph.startswith("digraph") and graph.endswith("}")


def spoil(lab, kind, change):
    """Change the cached results of one kind so that they still pass for whole."""
    for path in (lab / ".viscometry" / "cache").glob(f"*.{kind}"):
        cache.save(path, change(cache.load(path)))


@pytest.mark.parametrize(
    "force",
    [lambda lab: viscometry("run", lab, "--", "--forceall"), lambda lab: plain_snakemake(lab, "-R", "report")],
    ids=["viscometry", "snakemake"],
)
def test_a_forced_stage_reuses_none_of_its_results(lab, force):
    before = reports(lab)
    spoil(lab, "files", lambda files: dict.fromkeys(files, b"spoilt"))
    shutil.rmtree(lab / "reports" / "systems")
    force(lab)
    assert reports(lab) == before


def test_forcing_a_rule_runs_the_jobs_that_the_dry_run_promised(tmp_path):
    lab = write(tmp_path / "lab", START)
    viscometry("run", lab)
    earlier = [path for kind in ("ingested", "reduced") for path in (lab / ".viscometry/cache").glob(f"*.{kind}")]
    written = [path.stat().st_mtime_ns for path in earlier]
    for given in (["-n"], []):
        done = viscometry("run", lab, "--", "--forcerun", "report", *given)
        jobs = re.findall(r"^(?:local)?rule (\w+):", done.stdout + done.stderr, re.MULTILINE)
        assert sorted(jobs) == ["all", "publish", "report", "report"]
    assert earlier and [path.stat().st_mtime_ns for path in earlier] == written


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (["-R", "analyse"], "analyse report publish"),
        (["-R", "ingest"], "ingest reduce collate analyse report publish"),
        (["-R", "publish", "calibrate"], "calibrate reduce collate analyse report publish"),
        (["-R", ".viscometry/runs/0123/reported-1"], "report publish"),
        (["--force", "collate"], "collate analyse report publish"),
        (["collate"], ""),
        (["-n", "-F"], ""),
    ],
)
def test_forcing_reaches_the_named_stage_and_those_after_it(lab, given, expected):
    assert flags.for_lab(lab, given).forced_stages == tuple(expected.split())


def test_jobs_that_read_the_snakefile_again_work_and_a_partial_run_leaves_the_front_page(lab):
    """Without the default profile each job has a Snakemake of its own, as on a cluster."""
    status = (lab / "reports" / "status.js").read_bytes()
    write(lab, {"raw_data/a.csv": binary_run(scale=1.01)})
    done = viscometry("run", lab, "--", "--workflow-profile", "none", "--until", "ingest")
    assert "stopped short of publishing" in done.stderr
    assert len(list((lab / ".viscometry" / "cache").glob("*.ingested"))) == 2
    assert (lab / "reports" / "status.js").read_bytes() == status
