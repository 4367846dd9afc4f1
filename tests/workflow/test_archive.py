"""Any night's lab comes back from the archive, and gives that night's tables."""

import contextlib
import json
import shutil
import zipfile
from pathlib import Path
from unittest import mock

import pytest

from tests.helpers import NO_MODELS, PLAIN, binary_run, command, write
from tests.workflow.test_rebuild import reports, run_stages
from viscometry.lab.problems import InputError
from viscometry.workflow import snapshot
from viscometry.workflow.publishing import archive, manifest
from viscometry.workflow.storage import key_of, sha256

START = {
    "lab.toml": f"{NO_MODELS}[report]\nfigures = false\n",
    "calibration/UB.toml": PLAIN,
    "raw_data/a.csv": binary_run(),
    "raw_data/Öl/b.csv": binary_run(308.15, scale=0.8),
}


def night(day):
    """Run the working directory at half past two on that day of March."""
    with mock.patch.object(manifest, "now", lambda: f"2026-03-{day:02d}T02:30:15.250+01:00"):
        run_stages()
    return manifest.read(Path())["summary"]


def inputs(lab):
    return {name: Path(file.path).read_bytes() for name, file in snapshot.scan(lab).items() if "reports/" not in name}


@pytest.fixture(scope="module")
def three_nights(tmp_path_factory):
    lab, seen = write(tmp_path_factory.mktemp("archive"), START), {}
    with contextlib.chdir(lab):
        for day, files in {
            1: {},
            3: {"raw_data/a.csv": binary_run(scale=1.1)},
            5: {"raw_data/c.csv": binary_run()},
        }.items():
            write(lab, files)
            if day == 5:
                (lab / "raw_data/a.csv").unlink()
            night(day)
            seen[day] = inputs(lab), reports(lab)
    return lab, seen


@pytest.fixture
def lab(three_nights, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(three_nights[0], tmp_path / "lab"))
    return tmp_path / "lab"


def packs(lab):
    return sorted((lab / "reports" / "archive").iterdir())


def restore(capsys, lab, at, code=0):
    return command(capsys, "restore", "--lab", lab, "--at", at, "--to", lab.with_name("new"), code=code)


@pytest.mark.parametrize(
    ("at", "day"),
    [
        *(("2026-03-01", 1), ("2026-03-03T02:29", 1), ("2026-03-03 02:30", 3), ("2026-03-04", 3)),
        *(("2026-03-05T01:30:14Z", 3), ("2026-03-05T01:30:15Z", 5), ("2030-01-01", 5)),
    ],
)
def test_restore_gives_the_files_of_the_last_run_up_to_that_time(lab, three_nights, capsys, at, day):
    restore(capsys, lab, at)
    assert inputs(lab.with_name("new")) == three_nights[1][day][0]


def test_running_a_restored_lab_gives_that_nights_tables(lab, three_nights, capsys):
    shutil.rmtree(".viscometry")
    restore(capsys, lab, "2026-03-02")
    with contextlib.chdir(lab.with_name("new")):
        run_stages()
    assert reports(lab.with_name("new")) == three_nights[1][1][1]


def test_a_night_on_which_files_could_not_be_read_is_restored_as_it_was_read(lab, capsys):
    write(lab, {"raw_data/exclusions.csv": "file,line,who,when,why\nc.csv,5,QA,today,dust\n"})
    night(6)
    for name in ("exclusions.csv", "Öl/defaults.toml"):
        with (lab / "raw_data" / name).open("wb") as stream:
            stream.truncate(60_000_000)
    assert night(7)["points"] == 5
    assert "defaults.toml could not be read" in restore(capsys, lab, "2026-03-07").err
    with contextlib.chdir(lab.with_name("new")):
        run_stages()
    assert reports(lab.with_name("new")) == reports(lab)


def test_each_content_is_kept_once_and_an_unchanged_lab_adds_nothing(lab):
    Path("reports/results.csv").unlink()
    night(6)
    assert [len(pack.contents) for pack in archive.read(lab).packs.values()] == [4, 1, 0]


def test_a_run_that_published_nothing_has_kept_what_it_read(lab, capsys):
    write(lab, {"calibration/UB.toml": "kind = capillary", "raw_data/d.csv": binary_run(318.15)})
    with pytest.raises(InputError, match="No point would be published"):
        night(6)
    assert "--at 2026-03-05T02:30:15" in restore(capsys, lab, "2026-03-06").err
    assert inputs(lab.with_name("new")) == inputs(lab)


@pytest.mark.parametrize(("at", "said"), [("2026-02-28", "first is of 2026-03-01"), ("yesterday", "not a date")])
def test_a_time_without_a_run_is_refused(lab, capsys, at, said):
    assert said in restore(capsys, lab, at, code=2).err
    assert not lab.with_name("new").exists()


@pytest.mark.parametrize(
    ("target", "said"), [("calibration", "not an empty folder"), ("raw_data/old", "inside raw_data")]
)
def test_restore_overwrites_nothing_and_keeps_out_of_the_inputs(lab, capsys, target, said):
    assert said in command(capsys, "restore", "--at", "2026-03-01", "--to", target, code=2).err


def test_restore_writes_only_inside_its_target_whatever_the_archive_holds(lab, tmp_path, capsys):
    names = [
        "../out.csv",
        "raw_data/../../out.csv",
        (tmp_path / "out.csv").as_posix(),
        ".viscometry/cache/x",
        "Snakefile",
    ]
    names += ["raw_data/..\\..\\out.csv", "raw_data/a", "raw_data/a/b.csv"]
    files = dict.fromkeys(names, sha256(b"x"))
    run = {"when": "2026-03-09T00:00:00+01:00", "published": True, "follows": "", "changed": files, "removed": []}
    with zipfile.ZipFile(lab / "reports/archive/000009-2026-03-09T000000.zip", "w") as pack:
        pack.writestr(
            "run.json", json.dumps(run | {"format": 1, "listing": key_of(files), "contents": {sha256(b"x"): 1}})
        )
        pack.writestr("contents", "x")
    assert restore(capsys, lab, "2026-03-09", code=1).err.count("error: ") >= 6
    assert {path.name for path in tmp_path.iterdir()} == {"lab", "new"}
    assert [path.name for path in (tmp_path / "new").iterdir()] == ["raw_data"]


def test_verify_finds_one_changed_byte_and_restore_writes_no_wrong_file(lab, three_nights, capsys):
    command(capsys, "verify")
    content = bytearray(packs(lab)[1].read_bytes())
    content[100] ^= 1
    packs(lab)[1].write_bytes(content)
    assert f"{packs(lab)[1].name} is damaged" in command(capsys, "verify", code=1).out
    assert "raw_data/a.csv is in no sound pack" in restore(capsys, lab, "2026-03-03", code=1).err
    assert inputs(lab.with_name("new")).items() < three_nights[1][3][0].items()


def test_a_damaged_or_missing_pack_is_not_passed_over_for_an_earlier_night(lab, capsys):
    packs(lab)[1].write_bytes(b"")
    assert "damaged or missing" in restore(capsys, lab, "2026-03-04", code=2).err
    packs(lab)[1].unlink()
    assert "damaged or missing" in restore(capsys, lab, "2026-03-04", code=2).err


def test_a_lost_pack_is_announced_until_it_is_back_and_the_present_is_archived_again(lab, capsys):
    first = packs(lab)[0]
    first.rename("backup.zip")
    assert f"{first.name} is missing" in command(capsys, "verify", code=1).out
    assert first.name in night(6)["alerts"][0]
    restore(capsys, lab, "2026-03-06")
    assert inputs(lab.with_name("new")) == inputs(lab)
    Path("backup.zip").rename(first)
    assert night(7)["alerts"] == []
    command(capsys, "verify")


def test_a_pack_of_a_later_release_is_left_alone(lab):
    with zipfile.ZipFile(packs(lab)[-1], "w") as pack:
        pack.writestr("run.json", '{"format": 99}')
    with pytest.raises(InputError, match="later release"):
        night(6)


def test_a_lost_night_is_never_restored_as_an_earlier_one(lab, capsys):
    for lost in packs(lab)[1:]:
        lost.unlink()
    night(6)
    assert f"{lost.name} is missing" in command(capsys, "verify", code=1).out
    (lab / "reports/attention.txt").unlink()
    night(7)
    command(capsys, "verify")
    assert "damaged or missing" in restore(capsys, lab, "2026-03-05", code=2).err
    restore(capsys, lab, "2026-03-07")
    assert inputs(lab.with_name("new")) == inputs(lab)
