"""A question is answered with one click, and the answer stays with its file."""

import tomllib
from dataclasses import replace

import pytest

from tests.helpers import OIL, write
from tests.page.bench_page import Page
from viscometry.lab.layout import EXCLUSIONS
from viscometry.lab.problems import Answer, Problem
from viscometry.page import preview

DEFAULTS = "raw_data/defaults.toml"
RUN = f"{OIL}T [°C],t1 [s],t2 [s]\n20,900.1,900.23\n30,700.17,700.26\n40,560.12,560.29\n50,460.14,460.21\n"
EDITED = RUN.replace("900.1", "900.4")
UNCLEAR = "# sample: oil\nBadewanne,Messwert\n40,400.0\n"


@pytest.fixture
def page(tmp_path):
    return Page(tmp_path)


@pytest.fixture
def ask(monkeypatch):
    """Return a function that makes the page ask a question with these answers about every file."""

    def with_answers(*answers):
        check = preview.check_files

        def asking(lab, given, *rest):
            checked = check(lab, given, *rest)
            question = Problem(given.names[0], 0, "guessed", "All of it.", "Well?", answers, finding="It is unclear.")
            return replace(checked, problems=[*checked.problems, question])

        monkeypatch.setattr(preview, "check_files", asking)

    return with_answers


def blocks(page):
    return tomllib.loads(page.text(DEFAULTS))["files"]


@pytest.mark.parametrize(("old", "new"), [("oil.csv", "oil (1).csv"), ("oil (1).csv", "oil.csv")])
def test_a_click_settles_which_copy_counts_whichever_file_is_asked_about(tmp_path, old, new):
    page = Page(tmp_path, {f"raw_data/{old}": RUN})
    questions = page.check(new, EDITED)["questions"]
    assert list(questions[0]) == ["answer", "code", "file", "line", "put_in", "question", "setting"]
    form = page.drop(new, EDITED)
    assert form.buttons() == [row["answer"] for row in questions] and "compared_with" not in form.shown
    assert form.press(f"raw_data/{new} is right").buttons() == []
    form.save()
    assert list(page.results()) == [new]
    assert blocks(page) == [{"names": [new], "compared_with": {old: "use this"}}]


def test_a_question_of_the_reader_is_a_button_whose_answer_is_saved(tmp_path):
    page = Page(tmp_path)
    form = page.drop("a.csv", "sample: oil\nT [°C],Tube,t [s]\n40,the old one,400\n60,the old one,300\n")
    assert "Which instrument is" in form.shown and form.buttons() == ["UB"]
    assert form.press("UB").buttons() == []
    form.save()
    assert page.results() == {"a.csv": [("UB", 313.15, 2.0), ("UB", 333.15, 1.5)]}


def test_the_lines_of_a_setting_join_the_answers_that_a_file_of_the_lab_has(page, ask):
    first, second = 'columns.Badewanne = "T [°C]"', 'columns.Messwert = "t [s]"\ninstrument = "UB"'
    write(page.lab, {"raw_data/a.csv": UNCLEAR, DEFAULTS: f'[[files]]\nnames = ["a.csv"]\n{first}\n'})
    ask(Answer("Times on UB", second.replace("\n", "\r\n"), DEFAULTS))  # as a browser sends them
    form = page.open("raw_data/a.csv")
    assert "It is unclear. Well?" in form.shown and "No points" in form.shown
    assert "1 point" in form.press("Times on UB").shown
    form.save()
    assert page.results() == {"a.csv": [("UB", 313.15, 2.0)]}


def test_answers_that_were_pasted_one_after_another_are_all_kept(page):
    pasted = ('columns.Badewanne = "T [°C]"', 'columns.Messwert = "t [s]"', "ignore.a = true", "ignore.b = true")
    defaults = "".join(f'[[files]]\nnames = ["a.csv"]\n{line}\n' for line in pasted)
    write(page.lab, {"raw_data/a.csv": UNCLEAR, DEFAULTS: defaults})
    page.open("raw_data/a.csv").set(instrument="UB").save()
    assert page.results() == {"a.csv": [("UB", 313.15, 2.0)]}
    assert blocks(page)[-1]["ignore"] == {"a": True, "b": True}


def test_a_typed_value_takes_the_place_of_the_question_mark(page, ask):
    ask(Answer("This sample", 'sample = "?"\nignore."?" = true', DEFAULTS), Answer("Unit", 'units.T = "?"', DEFAULTS))
    form = page.drop("a.csv", RUN.replace("# sample: oil\n", ""))
    assert "Type the answer in the box" in form.press("This sample").shown
    assert '"warm" is not a known unit' in form.press("Unit", "warm").shown
    form.press("This sample", 'Oil "A" \\ 2').save()
    assert [blocks(page)[0]["sample"], blocks(page)[1]["ignore"]] == ['Oil "A" \\ 2', {"?": True}]


def test_a_fact_of_one_run_never_passes_to_another_file_and_can_be_taken_back(page, ask):
    ask(Answer("It is not about this run", 'ignore."Jacket: 35 °C" = true', DEFAULTS))
    form = page.drop("a.csv", UNCLEAR).column("Badewanne", "temperature", "°C").column("Messwert", "time")
    form.set(instrument="UB").press("It is not about this run").save()
    of_the_layout, of_the_run = blocks(page)
    assert "headings" in of_the_layout and "ignore" not in of_the_layout
    assert of_the_run == {"names": ["a.csv"], "ignore": {"Jacket: 35 °C": True}}
    form = page.drop("b.csv", UNCLEAR.replace("400", "300"))
    assert "1 point" in form.shown and "Jacket" not in form.shown
    form = page.open("raw_data/a.csv")
    del form.parts["line"]
    form.send().save()
    assert blocks(page) == [of_the_layout]


def test_an_answer_that_withdraws_a_reading_leads_to_the_form_that_asks_who_and_why(page, ask):
    ask(Answer("It is a slip", 'raw_data/a.csv,4,2,"?","?",a slip', EXCLUSIONS))
    form = page.drop("a.csv", RUN)
    assert "It is a slip: Save the file first" in form.shown
    form.save()
    [link] = page.open("raw_data/a.csv").html.xpath("//a[text()='It is a slip']/@href")
    fields = dict(page.get(link).get_element_by_id("withdrawal").form_values())
    assert [fields[name] for name in ("scope", "line", "timing", "who", "why")] == ["timing", "4", "2", "", "a slip"]
