import contextlib
import errno
import json
import os
import shutil
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil
import pytest

from tests.helpers import PLAIN, QUICK, binary_run, command, viscometry, write
from tests.workflow.test_rebuild import START, rebuilt, reports, run_stages
from viscometry.lab.layout import whole
from viscometry.lab.problems import InputError
from viscometry.workflow import cache, locks, plan, snapshot, stages, workers
from viscometry.workflow.publishing import manifest
from viscometry.workflow.tasks import SystemTask


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """A lab whose stages run in this process, where faults can be put in their way."""
    monkeypatch.chdir(write(tmp_path / "lab", START))
    run_stages()
    return Path.cwd()


def everything(lab):
    return {
        path: path.read_bytes() for path in (lab / "reports").rglob("*") if path.is_file() and path.name != "status.js"
    }


def history(lab):
    return (lab / "reports" / "history.csv").read_text()


def test_killed_at_any_moment_the_reports_stay_whole_and_the_next_run_recovers(lab):
    write(lab, {"raw_data/a.csv": binary_run(scale=1.01)})
    for stage, with_jobs in (("ingest-0", True), ("analyse-0", False), ("publish", True)):
        (log := lab / ".viscometry" / "logs" / f"{stage}.log").unlink(missing_ok=True)
        process = psutil.Popen([sys.executable, "-m", "viscometry", "run", lab], stderr=subprocess.DEVNULL)
        while not log.exists() and process.poll() is None:
            time.sleep(0.01)
        for each in [process, *(process.children(recursive=True) if with_jobs else [])]:
            with contextlib.suppress(psutil.NoSuchProcess):
                each.kill()
        assert process.wait() != 0 and manifest.damage(lab) == []
    viscometry("run", lab)
    assert reports(lab) == rebuilt(lab)


def test_killed_between_two_renames_each_file_is_whole_and_the_history_is_not_doubled(lab, monkeypatch):
    write(lab, {"raw_data/a.csv": binary_run(scale=1.01)})
    replace = Path.replace

    def dying(source, target):
        if target.name == "history.csv":
            raise KeyboardInterrupt
        return replace(source, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", dying)
        run_stages()
    assert manifest.damage(lab)
    run_stages()
    assert manifest.damage(lab) == [] and history(lab).count(",changed,") == 6


@pytest.mark.parametrize("room", [0, 3, 8])
def test_a_full_disk_leaves_the_last_reports_as_they_were(lab, monkeypatch, room):
    before, writes, write_bytes = everything(lab), iter(range(room)), Path.write_bytes
    write(lab, {"raw_data/a.csv": binary_run(scale=1.01)})
    made = run_stages(until="report")

    def filling(path, content):
        if next(writes, None) is None:
            write_bytes(path, content[:10])
            raise OSError(errno.ENOSPC, "No space left on device")
        return write_bytes(path, content)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(Path, "write_bytes", filling)
        stages.publish(made, 0)
    assert everything(lab) == before


def test_damaged_scratch_data_is_made_again(lab):
    for path in (lab / ".viscometry" / "cache").iterdir():
        path.write_bytes(b"")
    assert "12 points" in viscometry("run", lab).stdout


@pytest.mark.parametrize("kind", ["snapshot", "setup", "ingested", "index", "reduced", "contents", "bundle", "files"])
def test_one_changed_byte_in_the_cache_changes_no_report(lab, kind):
    before = reports(lab)
    paths = list((lab / ".viscometry" / "cache").glob(f"*.{kind}"))
    for path in paths:
        content = bytearray(path.read_bytes())
        content[len(content) // 2] ^= 1
        path.write_bytes(content)
    shutil.rmtree(lab / "reports" / "systems")
    run_stages()
    assert paths and reports(lab) == before


def test_a_damaged_plan_is_written_again(lab):
    [path] = lab.glob(".viscometry/runs/*/plan.json")
    path.write_text("{")
    run_stages(until="ingest")
    assert plan.read_plan(path).inputs == manifest.read(lab)["inputs"]


def test_a_failed_job_leaves_the_cache_and_says_so_on_the_front_page(lab):
    cached = set((lab / ".viscometry" / "cache").iterdir())
    write(lab, {"calibration/UB.toml": "not TOML"})  # so no point is left, and the publish job refuses
    assert "publish job could not finish" in viscometry("run", lab, code=2).stderr
    assert cached <= set((lab / ".viscometry" / "cache").iterdir())
    assert '"failed"' in (lab / "reports" / "status.js").read_text()


def test_a_job_that_waited_through_an_upgrade_does_nothing(lab, monkeypatch):
    write(lab, {"raw_data/a.csv": binary_run(scale=1.01)})
    queued = run_stages(until="collate")
    monkeypatch.setattr(stages, "code_digest", lambda: "of the next version")
    with pytest.raises(InputError, match="upgraded"):
        stages.do(workers.Job(f"{queued.folder}/plan.json", "analyse", 0, "analysed-0"))
    assert not list(lab.glob(".viscometry/cache/*.analysed")) and not (lab / "analysed-0").exists()


def test_an_upgrade_in_the_middle_of_a_run_publishes_nothing(lab, monkeypatch):
    before = everything(lab)
    write(lab, {"raw_data/a.csv": binary_run(scale=1.01)})
    monkeypatch.setattr(stages, "installed_code_digest", lambda: "of the next version")
    with pytest.raises(InputError, match="upgraded"):
        run_stages()
    assert everything(lab) == before


def test_a_full_disk_is_named_and_the_front_page_says_that_the_run_failed(lab, monkeypatch, capsys):
    def no_room(path, content):
        raise OSError(errno.ENOSPC, "No space left on device")

    manifest.write_status(lab, "ok")
    write(lab, {"raw_data/a.csv": binary_run(scale=1.01)})
    monkeypatch.setattr(Path, "write_bytes", no_room)
    try:
        assert "The disk that holds the lab is full" in command(capsys, "run", lab, code=2).err
    finally:
        locks.release_lab()
    status = json.loads((lab / "reports" / "status.js").read_text().removeprefix("var lastRun = ").rstrip(";\n"))
    assert status["state"] == "failed" and "disk that holds the lab is full" in status["message"]


def test_a_second_run_says_so_and_leaves(lab):
    locks.take_lab(lab)
    try:
        assert "already working" in viscometry("run", lab, code=3).stderr
    finally:
        locks.release_lab()


def test_a_job_that_outlived_its_run_publishes_nothing(lab):
    write(lab, {"raw_data/a.csv": binary_run(scale=1.01)})
    outlived = run_stages(until="report")
    write(lab, {"raw_data/a.csv": binary_run(scale=1.02)})
    run_stages(until="ingest")
    with pytest.raises(InputError, match="taken over"):
        stages.publish(outlived, 0)


def test_a_file_still_being_copied_is_not_half_read(tmp_path):
    path, done = write(tmp_path, {"raw_data/a.csv": binary_run()}) / "raw_data" / "a.csv", threading.Event()

    def copying():
        while not done.wait(0.1):
            with path.open("a") as stream:
                stream.write("0.5,298.15,2")

    (thread := threading.Thread(target=copying)).start()
    try:
        snapshot.let_settle(found := snapshot.scan(tmp_path))
        with pytest.raises(InputError, match="still being written"):
            whole(snapshot.content_of(found["raw_data/a.csv"]))
    finally:
        done.set()
        thread.join()


def test_a_report_held_open_costs_only_itself_and_is_said_to_be_stale(lab, monkeypatch):
    write(lab, {"raw_data/a.csv": binary_run(scale=1.01)})
    replace, before = Path.replace, everything(lab)

    def windows(source, target):
        if target.name == "results.csv":
            raise PermissionError(errno.EACCES, "used by another process")
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", windows)
        run_stages()
    assert manifest.damage(lab) == ["reports/results.csv is altered or out of date"]
    assert "open or locked: results.csv" in (lab / "reports" / "index.html").read_text("utf-8")
    fresh = (lab / "reports" / "results.new.csv").read_bytes()
    run_stages()
    assert (lab / "reports" / "results.csv").read_bytes() == fresh
    assert [path.parent.name for path in everything(lab).keys() ^ before.keys()] == ["archive"]


def test_bad_files_cost_only_themselves(lab):
    write(
        lab,
        {"raw_data/broken.xlsx": b"PK\x03\x04", "raw_data/~$lock.xlsx": b"", "raw_data/.hidden/c.csv": binary_run(280)},
    )
    with (lab / "raw_data" / "huge.csv").open("wb") as stream:
        stream.truncate(60_000_000)
    with contextlib.suppress(OSError):  # Windows allows links only to some users
        (lab / "raw_data" / "dangling.csv").symlink_to("nowhere")
    before = {path: path.stat().st_mtime_ns for path in (lab / "raw_data").iterdir() if path.exists()}
    assert "12 points" in viscometry("run", lab).stdout
    viscometry("run", lab, "--strict", code=1)
    problems = (lab / "reports" / "problems.csv").read_text()
    assert "broken.xlsx,,error" in problems and "limit is 50 MB" in problems and "$lock" not in problems
    assert before == {path: path.stat().st_mtime_ns for path in (lab / "raw_data").iterdir() if path.exists()}


@pytest.mark.parametrize("missing", [True, False])
def test_a_share_that_is_not_mounted_does_not_wipe_the_reports(lab, missing):
    before = everything(lab)
    (lab / "raw_data").rename(lab / "elsewhere")
    if not missing:
        (lab / "raw_data").mkdir()
    assert "mounted" in viscometry("run", lab, code=2).stderr
    assert everything(lab) == before and '"failed"' in (lab / "reports" / "status.js").read_text()


def test_only_changed_systems_are_analysed_again(lab):
    write(lab, {"raw_data/c.csv": binary_run(318.15)})
    run_stages(until="analyse")
    [parcel] = (lab / ".viscometry" / "cache").glob("*.analysed")
    assert [task.system.name for task in cache.load(parcel) if isinstance(task, SystemTask)] == ["ethanol + water"]


def test_orphan_pages_go_and_peoples_own_files_stay(lab):
    [page] = (lab / "reports" / "systems").glob("heptane*/index.html")
    own = [page.with_name("my notes.txt"), lab / "reports" / "thesis.csv"]
    for path in own:
        path.write_text("mine")
    (lab / "raw_data" / "b.csv").unlink()
    run_stages()
    assert not page.exists() and all(path.exists() for path in own)


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"raw_data/a.csv": binary_run(scale=1.01)}, ",changed,file edited,raw_data/a.csv,4,"),
        ({"calibration/UB.toml": PLAIN.replace("0.005", "0.0051")}, ",changed,recalibration (calibration/UB.toml),"),
        ({"raw_data/exclusions.csv": "file,line,who,when,why\na.csv,5,QA,today,dust"}, "by QA on today: dust"),
        ({"raw_data/c.csv": binary_run(318.15)}, ",new,new file,raw_data/c.csv,,,,,6,"),
        ({"lab.toml": QUICK + '[uncertainty]\nu_T = "1 K"'}, ",uncertainty,lab.toml changed,"),
    ],
)
def test_the_history_says_what_changed_and_why_even_after_the_scratch_is_lost(lab, files, expected):
    before = history(lab)
    shutil.rmtree(lab / ".viscometry")
    write(lab, files)
    run_stages()
    assert history(lab).startswith(before) and expected in history(lab)[len(before) :]


def test_a_renamed_file_is_one_record(lab):
    before = history(lab)
    (lab / "raw_data" / "a.csv").rename(lab / "raw_data" / "z.csv")
    run_stages()
    assert [line.split(",")[1:4] for line in history(lab)[len(before) :].splitlines()] == [
        ["renamed", "was raw_data/a.csv", "raw_data/z.csv"]
    ]


def test_a_damaged_history_archive_loses_no_record(lab):
    before = history(lab)
    write(lab, {"reports/history.zip": "damaged"})
    run_stages()
    assert history(lab).startswith(before)


def test_verify_finds_altered_reports_and_changed_inputs(lab, capsys):
    command(capsys, "verify", lab)
    assert {"python", "numpy", "CoolProp"} <= json.loads((lab / "reports" / "manifest.json").read_text())[
        "versions"
    ].keys()
    write(lab, {"reports/fits.csv": "edited", "raw_data/a.csv": binary_run(scale=1.01)})
    printed = command(capsys, "verify", lab, code=1).out
    assert "fits.csv is altered" in printed and "a.csv has changed" in printed


def test_the_number_of_batches_does_not_change_the_tables(tmp_path):
    files = START | {f"raw_data/{i}.csv": binary_run(280 + i / 4) for i in range(210)}
    found = []
    for batches in (1, 3):
        lab = write(tmp_path / str(batches), files | {"lab.toml": f"{QUICK}[workflow]\nbatches = {batches}"})
        viscometry("run", lab, env=os.environ | {"PYTHONHASHSEED": str(batches)})
        found.append(reports(lab))
    assert found[0] == found[1]
