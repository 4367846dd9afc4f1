"""The front page and the history stay true through mishaps."""

import contextlib
import csv
import io
import json
import shutil
import zipfile
from pathlib import Path
from unittest import mock

import pytest

from tests.helpers import OIL, PLAIN, ROOT, binary_run, command, write
from tests.workflow.test_archive import START, night
from tests.workflow.test_rebuild import reports
from viscometry.commands import run
from viscometry.lab.problems import InputError
from viscometry.report.history import changes
from viscometry.report.history.store import History, LedgerEntry, PublishedState, ledger_of
from viscometry.workflow.publishing import manifest

OIL_RUN = f"{OIL}T [°C],t1,t2\n20,900.1,900.2\n30,700.1,700.2\n"
HIGHER = {"raw_data/share/oil.csv": OIL_RUN.replace("900.1,900.2", "990.11,990.22")}
EXCLUSIONS = "file,line,timing,who,when,why\na.csv,5,,QA,today,dust\n"


@pytest.fixture(scope="module")
def first_night(tmp_path_factory):
    files = {"raw_data/share/oil.csv": OIL_RUN, "raw_data/exclusions.csv": EXCLUSIONS}
    files["raw_data/Öl/b.csv"] = binary_run(308.15, "toluene + heptane", head="# instrument: Second\n")
    lab = write(tmp_path_factory.mktemp("history"), START | files | {"calibration/Second.toml": PLAIN})
    with contextlib.chdir(lab):
        assert night(1)["points"] == 13
    return lab


@pytest.fixture
def lab(first_night, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(first_night, tmp_path / "lab"))
    return tmp_path / "lab"


def recorded(day, change=None):
    rows = csv.DictReader(io.StringIO(Path("reports/history.csv").read_text("utf-8")))
    return [row for row in rows if row["when"].startswith(f"2026-03-{day:02d}") and change in (None, row["change"])]


def page():
    return Path("reports/index.html").read_text("utf-8")


def counts(summary):
    return {kind: summary[kind] for kind in ("new", "changed", "removed", "returned") if summary[kind]}


@pytest.mark.parametrize("damage", [None, b"", b"PK\x03\x04 cut short"])
def test_a_lost_history_is_rebuilt_from_the_reports(lab, damage):
    Path("reports/history.zip").unlink()
    if damage is not None:
        write(lab, {"reports/history.zip": damage})
    write(lab, HIGHER)
    summary = night(2)
    row, derived = recorded(2)
    assert derived["quantity"] == "activation_enthalpy"
    assert (row["change_pct"], row["reason"], len(recorded(1))) == ("10", "file edited", 3)
    assert summary["alerts"] == [] and "was rebuilt" in summary["remarks"][0] and "was rebuilt" in page()
    assert [path.read_bytes() for path in lab.glob("reports/*damaged*")] == ([] if damage is None else [damage])


def test_a_record_that_excel_has_saved_goes_on_and_is_kept(lab):
    Path("reports/history.zip").unlink()
    saved = b"\xef\xbb\xbf" + Path("reports/history.csv").read_bytes().replace(b"\n", b"\r\n")
    write(lab, {"reports/history.csv": saved})
    assert counts(night(2)) == {} and len(recorded(1)) == 3
    assert [path.read_bytes() for path in lab.glob("reports/history-damaged-*.csv")] == [saved]


def test_a_history_from_an_old_backup_costs_no_record(lab):
    old = Path("reports/history.zip").read_bytes()
    write(lab, HIGHER)
    night(2)
    write(lab, {"reports/history.zip": old})
    assert counts(night(3)) == {} and [row["change"] for row in recorded(2)] == ["changed", "derived"]


def test_a_history_that_cannot_be_rebuilt_is_said_to_be_lost_and_nothing_is_overwritten(lab, capsys):
    spoilt = {"reports/history.zip": b"1", "reports/history.csv": b"when;change", "reports/results.csv": b"rounded"}
    write(lab, spoilt | HIGHER)
    assert counts(night(2)) == {}
    assert "cannot be told" in page() and "No values changed" not in page()
    assert {path.read_bytes() for path in lab.glob("reports/*damaged*")} == set(spoilt.values())
    assert run._summarise(lab, changed=True, strict=True) == 1
    assert "ATTENTION: The history was found lost" in capsys.readouterr().out


def test_where_only_the_archive_is_left_no_point_is_called_new(lab):
    for path in lab.glob("reports/*.*"):
        path.unlink()
    write(lab, HIGHER)
    summary = night(2)
    assert (counts(summary), summary["compared"]) == ({}, False)


def test_changes_that_a_killed_run_recorded_are_shown_by_the_next(lab):
    write(lab, HIGHER)
    replace = Path.replace

    def dying(source, target):
        if target.name == "results.csv":
            raise KeyboardInterrupt
        return replace(source, target)

    with mock.patch.object(Path, "replace", dying), pytest.raises(KeyboardInterrupt):
        night(2)
    assert counts(night(3)) == {"changed": 1}


@pytest.mark.parametrize("name", ["share/oil.csv", "elsewhere/renamed.csv"])
def test_a_point_that_comes_back_is_compared_with_its_last_value(lab, name):
    Path("raw_data/share/oil.csv").unlink()
    night(2)
    write(lab, {f"raw_data/{name}": HIGHER["raw_data/share/oil.csv"]})
    assert counts(night(3)) == {"changed": 1, "returned": 2}
    [row] = recorded(3, "changed")
    assert row["change_pct"] == "10" and row["reason"].startswith("back after being gone since 2026-03-02; ")


def test_a_lab_of_format_1_remembers_the_points_that_had_gone_and_starts_its_archive(lab, capsys):
    Path("raw_data/share/oil.csv").unlink()
    night(2)
    history = History.from_bytes(Path("reports/history.zip").read_bytes())
    with zipfile.ZipFile("reports/history.zip", "w") as old:
        state = {name: getattr(history.current, name) for name in ("inputs", "code", "withdrawals")}
        old.writestr("state.json", json.dumps(state | {"format": 1}))
        old.writestr("ledger.tsv", history.current.ledger)
        old.writestr("history.csv", history.record)
    shutil.rmtree("reports/archive")
    about = {key: value for key, value in manifest.read(lab).items() if key not in ("archive", "record_length")}
    write(lab, HIGHER | {"reports/manifest.json": json.dumps(about | {"format": 1})})
    summary = night(3)
    assert (counts(summary), summary["alerts"]) == ({"changed": 1, "returned": 2}, [])
    command(capsys, "restore", "--at", "2026-03-03", "--to", "../new")


def test_the_ledger_of_format_1_is_rebuilt_from_its_results(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "tests/compatibility/format-1", tmp_path / "lab"))
    Path("reports/history.zip").unlink()
    summary = night(2)
    assert (counts(summary), summary["alerts"]) == ({}, [])


def test_a_correction_in_a_new_file_is_a_changed_value(lab):
    write(lab, {"raw_data/share/oil_corrected.csv": OIL_RUN.replace("900.1", "901.9")})
    assert counts(night(2)) == {"changed": 1}
    assert recorded(2, "changed")[0]["reason"] == "takes the place of raw_data/share/oil.csv"
    Path("raw_data/share/oil_corrected.csv").unlink()
    assert counts(night(3)) == {"changed": 1}


def test_a_vanished_folder_leads_the_front_page_until_it_is_back(lab):
    Path("raw_data/share").rename("away")
    write(lab, {"raw_data/share/NOT_MOUNTED": ""})
    night(2)
    write(lab, {"raw_data/c.csv": binary_run(318.15, scale=0.7), "reports/history.zip": "damaged too"})
    [alert] = night(3)["alerts"]
    assert "vanished from raw_data/share/" in alert and "since 2026-03-02" in alert
    assert page().index("vanished") < page().index('id="status"')
    assert run._summarise(lab, changed=False, strict=True) == 1
    Path("away/oil.csv").rename("raw_data/share/oil.csv")
    summary = night(4)
    assert (summary["alerts"], counts(summary)) == ([], {"returned": 2})
    assert not Path("reports/attention.txt").exists()


def test_a_loss_can_be_accepted(lab):
    shutil.rmtree("raw_data/share")
    night(2)
    Path("reports/attention.txt").unlink()
    assert manifest.damage(lab) and night(3)["alerts"] == []


def test_a_moved_folder_and_one_deleted_file_raise_no_alert(lab):
    Path("raw_data/share").rename("raw_data/2026")
    Path("raw_data/a.csv").unlink()
    summary = night(2)
    assert (summary["alerts"], counts(summary)) == ([], {"removed": 5})


@pytest.mark.parametrize("content", [PLAIN.replace('^2"', "^2"), None])
def test_a_calibration_that_broke_leads_the_front_page_until_it_is_mended(lab, content):
    Path("calibration/Second.toml").unlink()
    write(lab, {"calibration/Second.toml": content} if content else {})
    [alert] = night(2)["alerts"]
    assert "calibration/Second.toml" in alert and "until it is mended: 6" in alert
    assert not any("recalibration" in row["reason"] for row in recorded(2, "removed"))
    write(lab, {"calibration/Second.toml": PLAIN})
    summary = night(3)
    assert (summary["alerts"], counts(summary)) == ([], {"returned": 6})


@pytest.mark.parametrize("stray", ["NOT_MOUNTED", "readme.txt", "empty.csv"])
def test_a_run_without_points_keeps_the_last_reports(lab, stray):
    before = reports(lab), page()
    shutil.rmtree("raw_data")
    write(lab, {f"raw_data/{stray}": ""})
    with pytest.raises(InputError, match="where there were 13"):
        night(2)
    assert (reports(lab), page()) == before


@pytest.mark.parametrize(
    "spoilt", [b"", b"PK\x03\x04\0\0\xff", b"a.csv,5,,QA,today,dust", EXCLUSIONS.replace("5", "5x")]
)
def test_an_unreadable_list_of_exclusions_republishes_nothing(lab, capsys, spoilt):
    write(lab, {"raw_data/exclusions.csv": spoilt})
    summary = night(2)
    assert (summary["points"], recorded(2)) == (13, []) and "stays withdrawn" in summary["alerts"][0]
    command(capsys, "verify")
    write(lab, {"raw_data/exclusions.csv": EXCLUSIONS.partition("\n")[0]})
    assert counts(night(3)) == {"new": 1}


def test_a_row_that_was_added_beside_a_bad_one_is_kept_too(lab):
    write(lab, {"raw_data/exclusions.csv": f"{EXCLUSIONS}a.csv,6,,QA,today,dust\na.csv,x,,QA,today,dust\n"})
    night(2)
    write(lab, {"raw_data/exclusions.csv": b"\0\0\0\0\xff"})
    assert night(3)["points"] == 12


@pytest.mark.parametrize("lost", ["reports/exclusions-in-force.json", "reports"])
def test_unreadable_exclusions_that_no_run_has_kept_stop_the_run(lab, lost):
    Path(lost).rename("away")
    write(lab, {"raw_data/exclusions.csv": "a.csv,5,,QA,today,dust"})
    with pytest.raises(InputError, match="withdrawn points would be published"):
        night(2)


def test_a_vanished_list_of_exclusions_leads_the_front_page(lab):
    Path("raw_data/exclusions.csv").unlink()
    assert "all that it withdrew is published again" in night(2)["alerts"][0]


def test_repeats_that_a_new_release_makes_one_point_are_recorded_as_that():
    def state(code, *points):
        labels = {"file": "raw_data/a.csv", "sheet": "", "instrument": "UB", "sample": "", "date": "", "liquid": "oil"}
        entries = (LedgerEntry(**labels, T=T, p="0.1", line=line, nu=nu, eta="", u_pct="") for T, line, nu in points)
        return PublishedState(ledger_of(entries), {"raw_data/a.csv": "same"}, code)

    old = state("old", ("298.14", "4", "1.002"), ("298.15", "5", "1"), ("298.16", "6", "1.001"), ("308.15", "7", "0.8"))
    new = state("new", ("298.15", "4", "1.001"), ("308.15", "7", "0.8"))
    rows = changes.updated(History(old), new, [], "today").latest(10)
    reason = "repeats at nearly one state are now one point, at 298.15 K and 0.1 MPa; new version of viscometry"
    assert [(row["change"], row["nu_mm2_s"], row["reason"].startswith(reason)) for row in rows] == [
        ("changed", "1.001", True)
    ] * 3


@pytest.mark.parametrize(("name", "more"), [("renamed.csv", ""), ("share/a.csv", "\n")])
def test_an_exclusion_that_a_renamed_file_has_left_behind_leads_the_front_page(lab, name, more):
    write(lab, {f"raw_data/{name}": START["raw_data/a.csv"] + more})
    Path("raw_data/a.csv").unlink()
    assert f"may be published again from raw_data/{name}" in night(2)["alerts"][0]
    write(lab, {"raw_data/exclusions.csv": EXCLUSIONS.replace("a.csv", name)})
    assert night(3)["alerts"] == []


def test_deleting_a_withdrawn_duplicate_raises_no_alert(lab):
    surplus = f"{EXCLUSIONS}oil.csv,,,QA,today,duplicate\n"
    write(lab, {"raw_data/oil.csv": OIL_RUN, "raw_data/exclusions.csv": surplus})
    night(2)
    Path("raw_data/oil.csv").unlink()
    assert night(3)["alerts"] == []


def test_a_journal_workbook_among_the_runs_is_not_read(lab):
    shutil.copy(next(Path("reports/systems").glob("oil*/tables.xlsx")), "raw_data/for the paper.xlsx")
    assert night(2)["points"] == 13
    assert "one of viscometry's reports" in Path("reports/problems.csv").read_text("utf-8")


POLYMER = "# instrument: UB\n# T: 25 °C\n# solute: polystyrene\n# solvent: heptane\nc [g/dL],t\n0.25,244\n0.5,296\n"
BLANK = "# instrument: UB\n# T: 25 °C\n# solvent: heptane\nt\n200\n"


def huggins(day):
    return [
        row
        for row in recorded(day, "derived")
        if (row["quantity"], row["method"]) == ("intrinsic_viscosity", "huggins")
    ]


def test_a_derived_value_gets_a_line_when_it_changes_goes_and_comes_back(lab):
    """The reduced viscosities 0.88 and 0.96 dL/g give 80 mL/g. With a blank of 202 s they give 73.27."""
    write(lab, {"raw_data/ps.csv": POLYMER, "raw_data/blank.csv": BLANK})
    assert night(2)["derived"] == 0
    write(lab, {"raw_data/blank.csv": BLANK.replace("200", "202")})
    Path("reports/history.zip").unlink()
    assert night(3)["derived"] == len(recorded(3, "derived")) > 10
    [row] = huggins(3)
    assert (float(row["old_value"]), float(row["value"])) == pytest.approx((80, 73.267), abs=1e-3)
    assert (row["liquid"], row["reason"]) == ("polystyrene in heptane", "file edited (raw_data/blank.csv)")
    assert "intrinsic viscosity (huggins) 80 → 73.2673 mL/g" in page()
    write(lab, {"raw_data/ps.csv": POLYMER.replace("heptane", "octane")})
    night(4)
    write(lab, {"raw_data/ps.csv": POLYMER})
    night(5)
    assert [(row["old_value"][:4], row["value"][:4]) for day in (4, 5) for row in huggins(day)] == [
        ("73.2", ""),
        ("", "73.2"),
    ]
    Path("raw_data/ps.csv").rename("raw_data/renamed.csv")
    assert night(6)["derived"] == 0


@pytest.mark.parametrize("lost", [False, True])
def test_the_record_of_format_2_gains_its_columns_and_keeps_its_rows(tmp_path, monkeypatch, lost):
    monkeypatch.chdir(shutil.copytree(ROOT / "tests/compatibility/format-2", tmp_path / "lab"))
    before = list(csv.DictReader(io.StringIO(Path("reports/history.csv").read_text("utf-8"))))
    if lost:
        Path("reports/history.zip").unlink()
    summary = night(2)
    after = list(csv.DictReader(io.StringIO(Path("reports/history.csv").read_text("utf-8"))))
    assert after == [row | dict.fromkeys(["quantity", "method", "old_value", "value", "unit"], "") for row in before]
    assert (counts(summary), summary["alerts"], summary["derived"]) == ({}, [], 0)
