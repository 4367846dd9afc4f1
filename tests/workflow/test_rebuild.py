"""After any events, the reports are those of a clean rebuild."""

import contextlib
import os
import random
import shutil
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import pytest

from tests.helpers import PLAIN, QUICK, ROOT, binary_run, viscometry, write
from viscometry.lab.layout import KEPT_EXCLUSIONS
from viscometry.workflow import locks, plan, snapshot, stages

TABLES = ("results.csv", "deviations.csv", "fits.csv", "ranking.csv", "problems.csv", "questions.csv")
SYSTEMS = ("ethanol + water", "water + ethanol", "heptane + octane", "toluene + heptane")
START = {
    "lab.toml": QUICK,
    "calibration/UB.toml": PLAIN,
    "raw_data/a.csv": binary_run(),
    "raw_data/b.csv": binary_run(308.15, SYSTEMS[2]),
}


def reports(lab):
    files = [*(lab / "reports" / name for name in TABLES), *(lab / "reports").glob("*/*/*")]
    return {path.relative_to(lab): path.read_bytes() for path in files}


def run_stages(until="publish"):
    """The workflow's stages on the working directory, in this process."""
    with mock.patch.object(snapshot, "SETTLE_SECONDS", 0.0):
        made = plan.prepare(Path())
    locks.release_lab()
    for name, stage in stages.STAGES.items():
        for batch in range(made.batches if name in ("analyse", "report") else 1):
            stage(made, batch)
        if name == until:
            return made


def rebuilt(lab):
    clean = lab.with_name("clean")
    shutil.rmtree(clean, ignore_errors=True)
    shutil.copytree(lab, clean, symlinks=True, ignore=shutil.ignore_patterns(".*", "reports"))
    # While exclusions.csv cannot be read, what it last withdrew is an input.
    write(clean, {KEPT_EXCLUSIONS: (lab / KEPT_EXCLUSIONS).read_bytes()})
    with contextlib.chdir(clean):
        run_stages()
    return reports(clean)


def events(lab, rng):
    def some_run():
        return rng.choice(sorted(set((lab / "raw_data").glob("*.csv")) - {lab / "raw_data" / "exclusions.csv"}))

    def add():
        write(
            lab,
            {
                f"raw_data/{{x}} {rng.random():.4f}.csv": binary_run(
                    rng.choice([288.15, 298.15, 318.15]), rng.choice(SYSTEMS), 1 + rng.random() / 9
                )
            },
        )

    def edit_unnoticeably():
        path = some_run()
        before = path.stat()
        path.write_bytes(path.read_bytes()[:-2] + str(rng.randrange(10)).encode() + b"\n")
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))

    def replace_and_misdate():
        (path := some_run()).write_text(binary_run(303.15, rng.choice(SYSTEMS), 1 + rng.random() / 9))
        os.utime(path, (when := time.time() + rng.choice([-1e8, 1e6]), when))

    def copy_nearly():
        path = some_run()
        name = rng.choice([f"Copy of {path.name}", f"{path.stem}_corrected.csv"])
        path.with_name(name).write_bytes(path.read_bytes()[:-2] + b"7\n")

    def copy_and_withdraw():
        add()
        shutil.copy(path := some_run(), lab / "raw_data" / "kept aside.csv")
        write(lab, {"raw_data/exclusions.csv": f"file,who,when,why\n{path.name},QA,today,contaminated"})

    def move_the_share():
        inside, outside = lab / "raw_data" / "share", lab.with_name("unmounted")
        inside.rename(outside) if inside.exists() else outside.rename(inside)

    def spoil_exclusions():
        with (lab / "raw_data" / "exclusions.csv").open("a") as stream:
            stream.write("\n,a row without a file" if stream.tell() else "file,line\na.csv,?")

    def link_badly():
        with contextlib.suppress(OSError):  # Windows allows links only to some users
            (lab / "raw_data" / "link").symlink_to(rng.choice(["link", "..", "nowhere", "../reports"]))

    write(lab, {"raw_data/share/c.csv": binary_run(328.15, scale=0.6)})
    write(
        lab, {"calibration/Other.toml": PLAIN, "raw_data/other/d.csv": binary_run(338.15, head="# instrument: Other\n")}
    )
    return [
        copy_nearly,
        copy_and_withdraw,
        move_the_share,
        move_the_share,
        link_badly,
        lambda: write(lab, {"raw_data/other/D.csv": binary_run(278.15)}),
        lambda: write(lab, {"calibration/Other.toml": "kind = capillary"}),
        spoil_exclusions,
        lambda: write(lab, {"reports/history.zip": "damaged"}),
        lambda: shutil.rmtree(lab / "reports" / "archive"),
        add,
        edit_unnoticeably,
        replace_and_misdate,
        lambda: some_run().rename(lab / "raw_data" / f"renamed {rng.random():.4f}.csv"),
        lambda: (add(), some_run().unlink()),
        lambda: write(lab, {"calibration/UB.toml": PLAIN.replace("0.005", f"0.00{rng.randrange(500, 510)}")}),
        lambda: write(
            lab, {"lab.toml": QUICK.replace("[report]", f"redlich_kister_terms = {rng.randrange(1, 4)}\n[report]")}
        ),
        lambda: write(
            lab, {"raw_data/exclusions.csv": f"file,line,timing,who,when,why\n{some_run().name},5,,QA,today,test"}
        ),
        lambda: write(lab, {"raw_data/defaults.toml": f'operator = "{rng.random()}"'}),
        lambda: shutil.rmtree(lab / rng.choice([".viscometry", ".snakemake"]), ignore_errors=True),
    ]


def plain_snakemake(lab):
    done = subprocess.run(
        [sys.executable, "-m", "snakemake", "-c2", "-s", ROOT / "Snakefile", "-d", lab], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stderr


@pytest.mark.parametrize(
    ("seed", "run"), [(1, lambda lab: viscometry("run", lab)), (2, plain_snakemake)], ids=["viscometry", "snakemake"]
)
def test_a_random_sequence_of_events_ends_as_a_clean_rebuild(tmp_path, seed, run):
    lab, rng = write(tmp_path / "lab", START), random.Random(seed + int(os.environ.get("EVENT_SEED", 0)))
    rng.shuffle(sequence := events(lab, rng))
    run(lab)
    for part in (sequence[:4], sequence[4:12], sequence[12:]):
        for event in part:
            event()
        run(lab)
        assert reports(lab) == rebuilt(lab)
    assert "Nothing to be done" in plain_snakemake(lab)


def test_a_change_of_code_or_of_a_librarys_version_is_a_new_run(tmp_path):
    lab, site = write(tmp_path / "lab", START), tmp_path / "site" / "pipeline"
    shutil.copytree(ROOT / "pipeline", site, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(ROOT / "profiles", site.parent / "profiles")
    shutil.copy(ROOT / "Snakefile", site.parent)
    changed = {"env": os.environ | {"PYTHONPATH": str(site)}}
    viscometry("run", lab, **changed)
    equation = site / "viscometry" / "instruments" / "capillary.py"
    equation.write_text(
        equation.read_text("utf-8").replace('k1 = constants["k1"]', 'k1 = 2 * constants["k1"]'), "utf-8"
    )
    assert "12 changed" in viscometry("run", lab, **changed).stdout
    assert "new version" in (lab / "reports" / "history.csv").read_text()
    write(site, {"pint-99.dist-info/METADATA": "Metadata-Version: 2.1\nName: pint\nVersion: 99\n"})
    assert "rule reduce" in viscometry("run", lab, "--", "-n", **changed).stdout
