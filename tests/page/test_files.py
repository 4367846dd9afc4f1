"""Dropping a file, settling how it is read, and saving it."""

import csv
import io
import os
import tomllib

import pytest

from tests.helpers import OIL, PLAIN, binary_run, command, write
from tests.page.bench_page import Page
from viscometry.lab import layout

GERMAN = "Probe;Badewanne;Messwert\nOil A;40;400,0\nOil A;40;400,2\n"
NEXT = "Probe;Badewanne;Messwert\nOil B;60;200,0\nOil B;60;200,4\n"
BARE = "T [K],t1 [s],t2 [s]\n298.15,300.0,300.2\n"
RUN = f"{OIL}T [K],t1 [s],t2 [s]\n298.15,300.0,300.2\n"


@pytest.fixture
def page(tmp_path):
    return Page(tmp_path)


def settled(page, name="a.csv", content=GERMAN, **fields):
    form = page.drop(name, content).column("Badewanne", "temperature", "°C").column("Messwert", "time")
    return form.set(instrument="UB", **fields)


def test_the_api_gives_the_rows_of_check_and_stores_nothing(page, capsys, tmp_path_factory):
    before = sorted(page.lab.rglob("*"))
    answer = page.check("a.csv", binary_run())
    assert sorted(page.lab.rglob("*")) == before
    write(page.lab, {"raw_data/a.csv": binary_run()})
    rows = list(csv.DictReader(io.StringIO(command(capsys, "check", "--csv", page.lab / "raw_data/a.csv").out)))
    assert [set(row) for row in answer["results"]] == [set(row) for row in rows]
    assert [row["eta_mPa_s"] for row in answer["results"]] == [float(row["eta_mPa_s"]) for row in rows]
    assert answer["results"][0]["nu_mm2_s"] == pytest.approx(0.005 * 180)
    assert ("raw_data/a.csv", "ideal-mixing") in [(problem["file"], problem["code"]) for problem in answer["problems"]]


def test_each_cell_shows_its_fate_and_a_problem_stands_at_its_cell(page):
    form = page.drop(
        "a.csv", f"{OIL}T [K],t1,t2,t3,t4,t5,1000/T,colour\n298.15,300.0,3OO.1,300.2,300.1,330.1,3.35,red\n"
    )
    assert form.cells("reading") == ["300.0", "300.2", "300.1", "330.1"]
    assert (form.cells("aside"), form.cells("reported")) == (["3.35"], ["3OO.1", "red"])
    assert form.cells("problem") == ["3OO.1", "330.1"]
    assert form.html.xpath("//td[contains(@class, 'problem')]/@data-timing") == ["2", "5"]
    assert "⚠ outlier" in form.shown


def test_answers_update_the_result_and_are_saved_with_the_unchanged_file(page):
    assert "No points" in page.drop("a.csv", GERMAN).shown
    form = settled(page)
    assert "1 point, no errors" in form.shown and "2.000" in form.shown
    assert not list((page.lab / "raw_data").iterdir())
    form.save()
    assert (page.lab / "raw_data/a.csv").read_bytes() == GERMAN.encode()
    assert page.results() == {"a.csv": [("UB", 313.15, 2.0005)]}


def test_a_chosen_unit_beats_the_one_in_the_heading(page):
    page.drop("a.csv", f"{OIL}T [K],t1 [s]\n25,300\n").column("T [K]", unit="°C").save()
    assert page.results() == {"a.csv": [("UB", 298.15, 1.5)]}


def test_the_next_file_of_the_layout_needs_no_questions_and_is_told_whose_answers_it_has(page):
    settled(page, folder="March").save()
    form = page.drop("b.csv", NEXT)
    assert "1 point, no errors" in form.shown
    assert "for this run: “Badewanne”: temperature, in °C; “Messwert”: time; instrument UB." in form.shown
    form.set(folder="march").save()
    assert page.results() == {"March/a.csv": [("UB", 313.15, 2.0005)], "March/b.csv": [("UB", 333.15, 1.001)]}
    [block] = tomllib.loads(page.text("raw_data/March/defaults.toml"))["files"]
    assert block["names"] == ["a.csv", "b.csv"]


def test_a_file_copied_in_by_hand_is_lent_the_columns_but_the_instrument_only_if_that_was_said(tmp_path):
    for lab, ticks, expected in (("x", {}, None), ("y", {"instrument_for_all": "on"}, [("UB", 333.15, 1.001)])):
        page = Page(tmp_path / lab)
        settled(page, **ticks).save()
        others = {"raw_data/b.csv": NEXT, "raw_data/c.csv": f"# instrument: UB\n{NEXT.replace('200,', '100,')}"}
        write(page.lab, others | {"raw_data/other.csv": f"# sample: oil\n{BARE}", "raw_data/below/a.csv": GERMAN})
        results = page.results()
        assert (results.pop("b.csv", None), results.pop("c.csv")) == (expected, [("UB", 333.15, 0.501)])
        assert list(results) == ["a.csv"]


def test_a_refused_file_of_a_known_layout_is_settled_with_one_click(page):
    settled(page).save()
    write(page.lab, {"raw_data/b.csv": NEXT})
    form = page.open("raw_data/b.csv")
    assert "These answers are not saved yet" in form.shown
    form.save()
    assert page.results()["b.csv"] == [("UB", 333.15, 1.001)]


def test_files_that_are_in_the_lab_keep_their_results(tmp_path):
    old = f"{OIL}Temp,t1\n300,100\n"
    page = Page(tmp_path, {"raw_data/defaults.toml": 'units.T = "K"\n', "raw_data/old.csv": old})
    page.drop("a[1].csv", old.replace("300,100", "25,200")).column("Temp", unit="°C").save()
    write(page.lab, {"raw_data/a1.csv": old.replace("300,100", "35,300")})  # this one is lent the unit
    page.drop("b.csv", old.replace("300,100", "310,400")).column("Temp", unit="K").save()
    assert {name: points[0][1] for name, points in page.results().items()} == pytest.approx(
        {"old.csv": 300, "a[1].csv": 298.15, "a1.csv": 308.15, "b.csv": 310}
    )


def test_headings_that_a_whole_folder_shares_are_not_taken_for_a_layout(tmp_path):
    page = Page(tmp_path, {f"raw_data/{i}.csv": f"{RUN}308.15,{200 + i},{200 + i}\n" for i in range(101)})
    page.drop("a.csv", BARE).column("t2 [s]", "ignore").set(instrument="UB", sample="oil").save()
    [block] = tomllib.loads(page.text("raw_data/defaults.toml"))["files"]
    assert block == {"names": ["a.csv"], "instrument": "UB", "sample": "oil", "columns": {"t2 [s]": "ignore"}}


def test_a_temperature_is_never_suggested_and_a_liquid_not_once_it_has_varied(page):
    page.drop("a.csv", "t1,t2\n300,300.1\n").set(instrument="UB", components="water", T="25 °C").save()
    assert page.drop("heptane.csv", "t1,t2\n100,100.1\n").parts["components"] == ""
    form = page.drop("b.csv", "t1,t2\n200,200.1\n")
    assert (form.parts["components"], form.parts["T"]) == ("water", "")
    form.set(components="ethanol", T="25 °C").save()
    form = page.drop("c.csv", "t1,t2\n250,250.1\n")
    assert (form.parts["instrument"], form.parts["components"]) == ("UB", "")


def test_a_range_is_lent_only_where_the_table_stands_in_the_same_place(page):
    page.drop("a.csv", f"{RUN}5,6,7\n").set(range="A3:C4").save()
    assert page.results() == {"a.csv": [("UB", 298.15, 1.5005)]}
    assert page.drop("b.csv", RUN).parts["range"] == "A3:C4"
    assert page.drop("b.csv", f"# operator: Ann\n{RUN}").parts["range"] == ""


def test_correcting_one_file_of_a_block_leaves_the_others(page):
    settled(page).save()
    page.drop("b.csv", NEXT).save()
    page.open("raw_data/b.csv").column("Badewanne", "temperature", "°F").save()
    assert [points[0][1] for points in page.results().values()] == pytest.approx([313.15, 288.70556])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
def test_what_people_wrote_in_defaults_toml_stays_byte_for_byte(tmp_path, encoding):
    written = (
        "# Müller's notes\r\nunits.T   = '°C'  # as ever\r\n\r\n[[files]]\r\npattern = 'x*'\r\nskip = true\r\n# end"
    )
    page = Page(tmp_path, {"raw_data/defaults.toml": written.encode(encoding)})
    settled(page).save()
    assert (page.lab / "raw_data/defaults.toml").read_bytes().startswith(written.encode(encoding))
    assert page.results() == {"a.csv": [("UB", 313.15, 2.0005)]}


def test_a_faulty_defaults_toml_is_named_and_left_alone(tmp_path):
    page = Page(tmp_path, {"raw_data/defaults.toml": "instrument = UB\n"})
    form = page.drop("a.csv", BARE)
    assert "fault in raw_data/defaults.toml" in form.shown
    assert "raw_data/defaults.toml: This is not valid TOML" in form.set(instrument="UB").refused()
    assert page.text("raw_data/defaults.toml") == "instrument = UB\n"


def test_the_preview_has_the_name_and_folder_of_the_saved_file(tmp_path):
    page = Page(tmp_path, {"raw_data/hot/defaults.toml": 'instrument = "UB"\nsample = "oil"\n'})
    form = page.drop("35 °C.csv", "t1,t2\n300,300\n", folder="hot")
    assert "308.15" in form.shown and "1.500" in form.shown


@pytest.mark.parametrize("changed", ["calibration/UB.toml", "lab.toml", "raw_data/defaults.toml"])
def test_a_change_of_the_lab_is_noticed_and_a_stale_form_saves_nothing(page, changed):
    form, was = page.drop("a.csv", RUN), page.check("a.csv", RUN)["results"]
    edits = {"calibration/UB.toml": PLAIN.replace("0.005", "0.006"), "lab.toml": '[uncertainty]\nu_t = "1 s"\n'}
    stamp = (page.lab / "calibration/UB.toml").stat()
    write(page.lab, {changed: edits.get(changed, "time_factor = 2\n")})
    os.utime(page.lab / changed, ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    assert page.check("a.csv", RUN)["results"] != was
    assert "Nothing was saved" in form.refused() and not (page.lab / "raw_data/a.csv").exists()
    form.save()


def test_a_file_is_never_saved_over_another_nor_twice(page):
    form = page.drop("Run.csv", RUN).save().save()
    assert "in the lab already, as raw_data/Run.csv" in page.drop("other.csv", RUN).shown
    form = page.drop("RUN.CSV", RUN.replace("300.", "200."))
    assert "will be raw_data/RUN (2).CSV" in form.shown
    form.save()
    assert sorted(path.name for path in (page.lab / "raw_data").iterdir()) == ["RUN (2).CSV", "Run.csv"]
    assert page.text("raw_data/Run.csv") == RUN


def test_a_copy_in_another_form_is_told(page):
    page.drop("first.csv", binary_run()).save()
    assert "raw_data/first.csv" in page.drop("second.txt", binary_run().replace(",", "\t")).shown
    assert "raw_data/first.csv" not in page.drop("third.csv", binary_run(scale=1.01)).shown


@pytest.mark.parametrize(
    ("field", "typed"),
    [("name", name) for name in ("../a.csv", "NUL.csv", "a:b.csv", "a.", "Defaults.toml", "exclusions.csv", ".a.csv")]
    + [("folder", folder) for folder in ("..", "a/../..", "C:\\temp", "com1", "x" * 300)],
)
def test_names_that_windows_forbids_or_that_leave_the_lab_are_refused(page, field, typed):
    assert "Choose another" in page.drop("a.csv", RUN, **{field: typed}).refused()
    assert not list((page.lab / "raw_data").iterdir())


@pytest.mark.skipif(os.name == "nt", reason="links need privileges")
def test_nothing_is_written_through_a_link_out_of_the_lab(tmp_path):
    page = Page(tmp_path / "lab")
    (tmp_path / "outside").mkdir()
    (page.lab / "raw_data/link").symlink_to(tmp_path / "outside")
    assert "leads out of the lab" in page.drop("a.csv", RUN, folder="link").refused()
    assert not list((tmp_path / "outside").iterdir())


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [("a.xlsx", b"PK\x03\x04cut", "damaged"), ("a.pdf", b"%PDF\0", "run files end in"), ("a.csv", b"a\0b", "binary")],
)
def test_a_bad_file_gets_a_plain_message_and_is_not_saved(page, name, content, message):
    form = page.drop(name, content)
    assert message in form.shown and message in form.refused()


def test_the_limit_on_size_is_the_readers(page):
    [problem] = page.check("a.csv", b"1" * (layout.MAX_FILE_BYTES + 1))["problems"]
    assert "the limit is 50 MB" in problem["message"]
    assert page.check("a.csv", b"1" * 52_000_000) == {"error": "The file is over the limit of 50 MB. Split it."}


def test_answers_are_taken_back_if_the_file_cannot_be_written(page, monkeypatch):
    form = settled(page)

    def link(source, target):
        if target.name == "a.csv":
            target.write_text("somebody else's")
        raise FileExistsError

    monkeypatch.setattr(os, "link", link)
    assert "another file has just taken that name" in form.refused()
    assert (page.text("raw_data/a.csv"), page.text("raw_data/defaults.toml")) == ("somebody else's", "")
    assert not list(page.lab.rglob("*.tmp"))


def test_text_from_a_file_or_a_form_stays_text(page):
    hostile = "<script>alert(1)</script>\"'`x = 1`"
    form = page.drop("<b onload=x>.csv", f"# instrument: UB\n{BARE.replace('t2 [s]', hostile)}").set(
        sample=f"{hostile}\n[x]"
    )
    assert form.html.xpath("//script") == [] and "1 point" in form.shown
    form.save()
    assert tomllib.loads(page.text("raw_data/defaults.toml"))["files"][0]["sample"] == f"{hostile}\n[x]"


def test_a_dilution_series_shows_its_intrinsic_viscosity(page):
    rows = "".join(f"{c},{200 * (1 + 1.2 * c + 0.35 * (1.2 * c) ** 2):.4f}\n" for c in (0, 0.2, 0.3, 0.4, 0.5))
    form = page.drop("a.csv", f"Menge,t\n{rows}").column("Menge", "concentration", "g/dL")
    form.set(instrument="UB", solute="polystyrene lot 4", solvent="toluene", T="25 °C")
    assert "Huggins" in form.shown and "120.0" in form.shown  # mL/g


def test_a_density_from_another_file_is_used_as_soon_as_it_is_there(page):
    form = page.drop("a.csv", RUN)
    write(page.lab, {"raw_data/densities.csv": "sample,T [K],density [g/cm3]\noil,298.15,0.8\n"})
    assert "Nothing was saved" in form.refused()
    assert "1 point," in form.shown and "1.200" in form.shown
