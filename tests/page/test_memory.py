"""What the page remembers, and what the lab holds from earlier, never changes a number in silence."""

import pytest

from tests.helpers import OIL, PLAIN, write
from tests.page.bench_page import Page
from tests.page.test_forms import certificate, entry, exclusion_form
from viscometry.page import live_index
from viscometry.workflow import snapshot

TWO = {"calibration/UB-2.toml": PLAIN}
FOUR = f"{OIL}T [K],t1,t2,t3,t4\n298.15,299.0,300.1,300.2,300.9\n"
LIST = "file,line,timing,who,when,why\n"


def bath(T):
    return f"Probe,Wanne,t1 [s]\nOil,{T},{200 + T}\n"


def remembering(folder="k", unit="°F", more=""):
    block = f'[[files]]\nnames = ["k.csv"]\nheadings = ["Probe", "Wanne", "t1 [s]"]\ninstrument = "UB"\n{more}'
    return {f"raw_data/{folder}/defaults.toml": f'{block}columns.Wanne = "temperature [{unit}]"\n'}


@pytest.mark.parametrize(
    ("where", "written", "later"),
    [
        ("ub/sub", 'instrument = "UB-2"\ncolumns.wanne = "T [°C]"', False),
        ("ub/sub", 'instrument = "UB-2"\ncolumns.Wanne = "T [°C]"', True),
        ("ub", 'instrument = "UB-2"\nunits.T = "°C"', True),
        ("ub", '[[files]]\npattern = "a*"\ninstrument = "UB-2"\ncolumns.Wanne = "T [°C]"', True),
    ],
)
def test_what_is_written_for_the_folder_wins_over_what_is_remembered(tmp_path, where, written, later):
    page = Page(tmp_path, TWO | remembering() | {f"raw_data/{where}/defaults.toml": written})
    form = page.drop("a.csv", bath(100), folder="" if later else "ub/sub")
    assert ("“Wanne”: temperature, in °F; instrument UB." in form.shown) == later
    assert "wins over what was answered for raw_data/k/k.csv" in form.set(folder="ub/sub").shown
    form.save()
    assert page.results() == {"ub/sub/a.csv": [("UB-2", 373.15, 1.5)]}


def test_what_was_typed_stays_when_the_folder_changes(tmp_path):
    page = Page(tmp_path, remembering() | remembering("c", "°C") | {"raw_data/ub/defaults.toml": 'units.T = "°C"'})
    form = page.drop("a.csv", bath(300), folder="k").column("Wanne", "temperature", "K")
    form.set(folder="c").set(folder="ub").save()
    assert page.results() == {"ub/a.csv": [("UB", 300, 2.5)]}


def test_nothing_is_filled_in_on_which_earlier_files_disagree(tmp_path):
    form = Page(tmp_path, remembering() | remembering("c", "°C")).drop("a.csv", bath(100))
    assert "disagree on “Wanne”" in form.shown and "No points" in form.shown
    assert "373.15" in form.set(folder="c").shown


def test_a_remembered_liquid_is_saved_only_once_it_is_confirmed(tmp_path):
    page = Page(tmp_path)
    page.drop("a.csv", "T [K],t1,t2\n300,300,300.1\n").set(instrument="UB", sample="Oil E").save()
    form = page.drop("b.csv", "T [K],t1,t2\n300,200,200.1\n")
    assert "tick that it is right" in form.refused() and "Yes, this run is of sample Oil E" in form.shown
    form.set(confirmed=form.html.get_element_by_id("confirmed").get("value")).save()
    page.drop("c.csv", "T [K],t1,t2\n300,100,100.1\n").set(sample="Oil Y").save()


def test_every_unit_and_the_date_are_kept_for_the_next_run(tmp_path):
    page, kept = Page(tmp_path), {"p_unit": "bar", "density_unit": "kg/m3", "T_unit": "K", "date": "2026-01-05"}
    form = entry(page, T="300", p="200", density="850", time=["300"], **kept).save()
    values = dict(page.get(form.response.headers["Location"]).get_element_by_id("entry").form_values())
    assert {key: values[key] for key in kept} == kept and values["p"] == ""


def test_a_run_with_a_time_that_cannot_be_read_has_no_verdict(tmp_path):
    shown = entry(Page(tmp_path), time=["5:00", "5:01", "-1", "300.5"]).shown
    assert "No verdict yet" in shown and "agree" not in shown


def test_a_label_with_a_sign_is_shown_as_it_was_typed(tmp_path):
    form = entry(Page(tmp_path), sample="-5W oil", time=["300"])
    assert "5W oil" in form.shown and "'" not in form.html.xpath("string(//h2)")
    assert ",'-5W oil," in form.save().page.text("raw_data/entered/run.csv")


@pytest.mark.parametrize(
    ("timing", "message"), [(3, "300.2 in D4, and with them it would withdraw 300.9 in E4"), (4, "nothing")]
)
def test_answers_that_would_move_an_exclusion_are_not_saved(tmp_path, timing, message):
    page = Page(tmp_path, {"raw_data/a.csv": FOUR, "raw_data/exclusions.csv": f"{LIST}a.csv,4,{timing},A,now,x\n"})
    assert message in page.open("raw_data/a.csv").column("t1", "ignore").refused()
    assert not (tmp_path / "raw_data/defaults.toml").exists()


def test_answers_that_leave_an_exclusion_on_its_cell_are_saved(tmp_path):
    page = Page(tmp_path, {"raw_data/a.csv": FOUR, "raw_data/exclusions.csv": f"{LIST}a.csv,4,3,A,now,x\n"})
    form = page.open("raw_data/a.csv").column("t4", "ignore").column("t3", unit="min").save()
    assert form.cells("withdrawn") == ["300.2"] and page.results()["a.csv"][0][2] == 89.865  # 299.55 min


def test_a_name_that_the_exclusions_list_is_taken(tmp_path):
    rows = "A.csv,4,2,A,now,x\nraw_data\\a (2).csv,,,A,now,x\nentered/run.csv,,,A,now,x\n"
    page = Page(tmp_path, {"raw_data/exclusions.csv": LIST + rows})
    page.drop("a.csv", FOUR).save()
    entry(page, time=["400"]).save()
    assert page.results() == {"a (3).csv": [("UB", 298.15, 1.50025)], "entered/run (2).csv": [("UB", 298.15, 2.0)]}


def test_a_second_tab_does_not_erase_the_answers_of_the_first(tmp_path):
    page = Page(tmp_path, {"raw_data/a.csv": FOUR})
    first, second = page.open("raw_data/a.csv"), page.open("raw_data/a.csv")
    first.set(density="0.9 g/cm3").save().save()
    assert "changed since this page was opened" in second.send().shown
    assert "changed since this page was opened" in second.set(date="2026-02-02").refused()
    page.open("raw_data/a.csv").set(date="2026-02-02").save()
    assert "0.9 g/cm3" in page.text("raw_data/defaults.toml")


def test_a_recalibration_tells_of_the_files_that_it_has_not_counted(tmp_path):
    page = Page(tmp_path, {"raw_data/a.csv": FOUR, "raw_data/b.csv": FOUR})
    form = certificate(page, name="UB", recalibration="1", k1="0.0051", valid_from="2026-02-01")
    assert "2 of the lab's files are not in the reports yet" in form.shown


def test_each_time_of_a_transposed_sheet_has_its_own_number(tmp_path):
    sheet = "# instrument: UB\nsample,M,N\nT [°C],40,40\nt1 [s],610.1,710.1\nt2 [s],610.2,710.2\nt3 [s],610.8,710.8\n"
    page = Page(tmp_path, {"raw_data/a.csv": sheet})
    cells = page.open("raw_data/a.csv").html.xpath("//tr[@data-line='6']/td[@data-timing]")
    assert [(cell.findtext("span"), cell.get("data-timing")) for cell in cells] == [("610.8", "1"), ("710.8", "2")]
    assert "timing 2 (710.8 s) will be" in exclusion_form(page, line="6").shown


def test_a_large_lab_is_not_searched_for_each_answer_and_its_densities_are_fresh(tmp_path, monkeypatch):
    monkeypatch.setattr(live_index, "_SMALL_LAB", 0)
    monkeypatch.setattr(live_index, "COARSEST_CLOCK", -1)
    densities, run = "sample,T [K],density [g/cm3]\noil,{},{}\n".format, f"{OIL}T [K],t\n300,200\n310,200\n"
    page = Page(tmp_path, {"raw_data/d.csv": densities(300, 0.8), "raw_data/empty/.keep": ""})
    scan, searched = snapshot.scan, []

    def viscosities():
        return [row["eta_mPa_s"] for row in page.check("a.csv", run)["results"]]

    assert viscosities() == [0.8, None]
    monkeypatch.setattr(snapshot, "scan", lambda lab, *folders: searched.append(folders) or scan(lab, *folders))
    write(page.lab, {"raw_data/d.csv": densities(300, 0.85)})
    assert viscosities() == [0.85, None] and set(searched) == {(("calibration",),)}
    write(page.lab, {"raw_data/empty/e.csv": densities(310, 0.7)})
    assert viscosities() == [0.85, 0.7]
    (page.lab / "raw_data/d.csv").unlink()
    assert viscosities() == [None, 0.7]
