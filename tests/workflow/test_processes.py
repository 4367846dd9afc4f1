"""However a run ends, it says so plainly and leaves no process behind."""

import errno
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from tests.helpers import command, write
from tests.workflow.test_rebuild import START

# Python runs this as it starts. It gives a worker one job that never ends, without the cost of loading the libraries.
ENDLESS_JOB = """
import sys, time, types, pathlib
def serve():
    sys.stdin.readline()
    pathlib.Path("working").touch()
    time.sleep(600)
sys.modules["viscometry.workflow.stages"] = types.SimpleNamespace(serve=serve)
"""


@pytest.fixture
def busy(tmp_path):
    """A lab, its run, and the run's other processes, in the middle of a job."""
    lab = write(tmp_path / "lab", START | {"lab.toml": "[workflow]\nbatches = 1"})
    site = write(tmp_path / "site", {"sitecustomize.py": ENDLESS_JOB})
    run = psutil.Popen(
        [sys.executable, "-m", "viscometry", "run", lab],
        env=os.environ | {"PYTHONPATH": os.pathsep.join([str(site), *filter(None, [os.environ.get("PYTHONPATH")])])},
        stderr=subprocess.PIPE,
        text=True,
    )
    while not (lab / "working").exists():
        assert run.poll() is None, run.stderr.read()
        time.sleep(0.05)
    others = [each for each in run.children(recursive=True) if "viscometry.workflow.workers" in each.cmdline()]
    assert others
    yield lab, run, others
    for each in still_running([run, *others], seconds=0):
        each.kill()


def still_running(processes, seconds=10):
    def running(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    deadline = time.monotonic() + seconds
    while (found := list(filter(running, processes))) and time.monotonic() < deadline:
        time.sleep(0.05)
    return found


def test_a_killed_run_takes_its_workers_with_it(busy):
    lab, run, workers = busy
    run.kill()
    run.wait()
    assert still_running(workers) == []
    assert '"running"' in (lab / "reports" / "status.js").read_text()


def test_a_worker_that_dies_fails_the_run_with_a_plain_message(busy):
    lab, run, workers = busy
    workers[-1].kill()
    while run.poll() is None:  # a job that was waiting its turn is given a new worker
        for each in run.children(recursive=True):
            each.kill()
        time.sleep(0.2)
    printed = run.stderr.read()
    assert run.wait() == 2 and "job could not finish: its process ended with code" in printed
    assert "Traceback" not in printed and "out of memory" in (lab / "reports" / "status.js").read_text()


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C would reach every process of the console, and pytest too")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_stops_at_once_and_keeps_its_work(busy, number):
    lab, run, workers = busy
    run.send_signal(number)
    printed = run.communicate(timeout=30)[1]
    assert run.returncode == 130 and "was stopped" in printed and "Traceback" not in printed
    assert still_running(workers) == [] and any((lab / ".viscometry" / "cache").iterdir())
    assert "was stopped" in (lab / "reports" / "status.js").read_text()


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK])
def test_a_share_without_locks_is_refused_with_a_remedy(tmp_path, monkeypatch, capsys, number):
    def flock(descriptor, operation):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    printed = command(capsys, "run", write(tmp_path, START), code=2).err
    assert "does not lock files" in printed and "local disk" in printed
    assert [path.name for path in (tmp_path / "reports").iterdir()] == ["status.js"]
