"""Links and names that cannot be followed cost one row of problems.csv each."""

import shutil

import pytest

from tests.helpers import PLAIN, binary_run, write
from tests.workflow.test_archive import START
from viscometry.commands.lab_files import whole_lab

HEADINGS = "system,sample,x1,x2,T_K,p_MPa,nu_mm2_s,component_1,source\nwater,,1,,298.15,0.1,0.89,water,\n"


@pytest.fixture
def lab(tmp_path):
    reports = {"reports/results.csv": HEADINGS, "reports/manifest.json": "{}", "reports/index.html": ""}
    return write(tmp_path / "lab", START | reports | {"reports/systems/a.csv": binary_run(280)})


def outcome(lab):
    collation = whole_lab(lab).collation
    errors = sorted((problem.file, problem.code) for problem in collation.problems if problem.severity == "error")
    return len(collation.points), errors


def link(path, target):
    try:
        path.symlink_to(target, target_is_directory=(path.parent / target).is_dir())
    except OSError:
        pytest.skip("Windows allows links only to some users")
    if not path.is_symlink():
        pytest.skip("this system makes no links")


@pytest.mark.parametrize(
    ("name", "target"),
    [
        *(("raw_data/self.csv", "self.csv"), ("raw_data/share", "nowhere"), ("calibration/loop", "loop")),
        *(("raw_data/up", ".."), ("raw_data/top", "../.."), ("raw_data/Öl/back", ".."), ("raw_data/here", ".")),
        *(("raw_data/r", "../reports/systems"), ("raw_data/r.csv", "../reports/systems/a.csv")),
    ],
)
def test_a_bad_link_costs_one_row(lab, name, target):
    link(lab / name, target)
    assert outcome(lab) == (12, [(name, "unreadable-file")])


def test_a_link_to_a_share_is_followed(lab, tmp_path):
    link(lab / "raw_data/share", write(tmp_path / "share", {"c.csv": binary_run(318.15, scale=0.7)}))
    assert outcome(lab) == (18, [])


def test_reports_that_are_copied_among_the_runs_are_not_read(lab):
    shutil.copytree(lab / "reports", lab / "raw_data/last year")
    write(lab, {"raw_data/table.csv": HEADINGS})
    assert outcome(lab) == (12, [("raw_data/last year", "unreadable-file"), ("raw_data/table.csv", "unreadable-file")])


@pytest.mark.parametrize(
    ("name", "content", "points", "clashing"),
    [
        ("raw_data/A.csv", binary_run(280), 6, ["raw_data/A.csv", "raw_data/a.csv"]),
        ("raw_data/öl/b.csv", binary_run(280), 6, ["raw_data/Öl/b.csv", "raw_data/öl/b.csv"]),
        ("calibration/ub.toml", PLAIN, 0, ["calibration/UB.toml", "calibration/ub.toml"]),
    ],
)
def test_names_that_differ_only_in_case_are_an_error(lab, name, content, points, clashing):
    if (lab / name).exists():
        pytest.skip("this file system cannot hold both")
    found, errors = outcome(write(lab, {name: content}))
    assert (found, [file for file, code in errors if code == "name-clash"]) == (points, clashing)
