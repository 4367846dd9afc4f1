"""Snakemake's flags do what its users expect, and those that only look change nothing."""

import contextlib
import pickle
import shutil
import subprocess
import sys

import pytest

from tests.helpers import ROOT, binary_run, command, viscometry, write
from tests.workflow.test_rebuild import START, reports, run_stages
from viscometry.workflow import flags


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


@pytest.mark.parametrize(
    "force",
    [lambda lab: viscometry("run", lab, "--", "--forceall"), lambda lab: plain_snakemake(lab, "-R", "report")],
    ids=["viscometry", "snakemake"],
)
def test_forcing_trusts_nothing_in_the_cache(lab, force):
    before = reports(lab)
    for path in (lab / ".viscometry" / "cache").glob("*.files"):
        path.write_bytes(pickle.dumps(dict.fromkeys(pickle.loads(path.read_bytes()), b"spoilt")))
    shutil.rmtree(lab / "reports" / "systems")
    force(lab)
    assert reports(lab) == before


def test_jobs_that_read_the_snakefile_again_work_and_a_partial_run_leaves_the_front_page(lab):
    """Without the default profile each job has a Snakemake of its own, as on a cluster."""
    status = (lab / "reports" / "status.js").read_bytes()
    write(lab, {"raw_data/a.csv": binary_run(scale=1.01)})
    done = viscometry("run", lab, "--", "--workflow-profile", "none", "--until", "ingest")
    assert "stopped short of publishing" in done.stderr
    assert len(list((lab / ".viscometry" / "cache").glob("*.ingested"))) == 2
    assert (lab / "reports" / "status.js").read_bytes() == status
