import os
import sys
from pathlib import Path

import pytest

import tasks
from tests.helpers import write


@pytest.mark.parametrize(
    ("version", "platform", "expected"),
    [((3, 10), "linux", "needs 3.11"), ((3, 14), "win32", "py -3.13"), ((3, 13), "win32", ""), ((3, 14), "linux", "")],
)
def test_a_python_that_cannot_install_the_libraries_is_named_before_anything_is_tried(version, platform, expected):
    found = tasks.objection(version, platform)
    assert expected in found and bool(found) == bool(expected)


@pytest.fixture
def clone(tmp_path, monkeypatch):
    write(tmp_path, {"pyproject.toml": "", "requirements.lock": "", "ready": ""})
    for name, value in {"ROOT": tmp_path, "READY": tmp_path / "ready", "PYTHON": Path(sys.executable)}.items():
        monkeypatch.setattr(tasks, name, value)
    return tmp_path


def test_new_pins_are_installed_again(clone):
    assert tasks.is_ready()
    os.utime(clone / "ready", (1e9, 1e9))
    assert not tasks.is_ready()


def test_a_task_runs_in_the_clone_and_returns_its_exit_code(clone):
    assert tasks.main(["run"]) == 2  # this clone, unlike the real one, is no lab
