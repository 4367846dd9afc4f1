"""The command, and the folder that it writes."""

import csv
import subprocess

import docx
import pytest
from PIL import Image

from tests.helpers import NO_MODELS, PLAIN, command, needs_program, write
from viscometry import cli
from viscometry.commands import export_folder
from viscometry.lab.problems import InputError
from viscometry.workflow import storage

NAME = r"=oil_1 $50% & {x}\frac"
RUN = f"""# instrument: UB
# sample: {NAME}
# origin: times back-calculated for a test
T [K],t1 [s],t2 [s]
300,400.0,400.0
310,290,310
320,240.0,240.0
"""


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    files = {"lab.toml": NO_MODELS, "calibration/UB.toml": PLAIN, "raw_data/a.csv": RUN, "raw_data/b.csv": "no table"}
    lab = write(tmp_path_factory.mktemp("export"), files)
    assert cli.main(["export", NAME, "--lab", str(lab), "--to", str(lab / "paper")]) == 0
    return lab


def test_a_figure_has_the_width_of_a_column_and_its_numbers_beside_it(lab):
    with Image.open(lab / "paper/figures/nu-temperature.png") as image:
        assert image.width == 3.25 * 600 and image.info["dpi"] == pytest.approx((600, 600), abs=0.1)
    assert b"/Type3" not in (lab / "paper/figures/nu-temperature.pdf").read_bytes()  # which publishers refuse
    rows = csv.DictReader((lab / "paper/figures/nu-temperature.csv").read_text("utf-8-sig").splitlines())
    points = [(row["T/K"], row["ν/(mm²·s⁻¹)"], row["flags"]) for row in rows if row["kind"] == "points"]
    assert points == [("300", "2", ""), ("310", "1.5", "spread"), ("320", "1.2", "")]
    assert "Figure 1 (figures/nu-temperature)" in (lab / "paper/captions.txt").read_text("utf-8")


def test_flags_errors_and_back_calculated_data_do_not_go_unseen(lab):
    statement = (lab / "paper/before-you-publish.txt").read_text("utf-8")
    assert "raw_data/a.csv, line 6" in statement and "raw_data/b.csv" in statement
    first = [docx.Document(lab / f"paper/{name}.docx").paragraphs[0].text for name in ("tables", "figures")]
    for text in (statement, *first, (lab / "paper/tables.tex").read_text("utf-8").partition(r"\begin{document}")[2]):
        assert "back-calculated, not measured; 1 flagged point; 1 error; 1 warning" in text
    assert not (lab / "reports").exists()


def test_what_a_figure_leaves_out_is_listed_for_the_authors(tmp_path):
    rows = "".join(f"{x1},{T},{1 + x1}\n" for x1 in (0, 1) for T in range(280, 293))
    run = f"# components: A oil + B oil\nx1,T [K],viscosity [mPa s]\n{rows}"
    write(tmp_path, {"lab.toml": NO_MODELS, "raw_data/a.csv": run})
    assert cli.main(["export", "A oil + B oil", "--lab", str(tmp_path), "--to", str(tmp_path / "paper")]) == 0
    statement = (tmp_path / "paper/before-you-publish.txt").read_text("utf-8")
    assert "  - figures/eta-composition: Only 12 of 13 curves are shown; the tables hold all.\n" in statement


@needs_program("pdflatex")
@pytest.mark.parametrize("name", ["tables.tex", "figures.tex"])
def test_the_latex_compiles(lab, name, tmp_path):
    arguments = ["pdflatex", "-halt-on-error", "-no-shell-escape", "-draftmode", f"-output-directory={tmp_path}", name]
    done = subprocess.run(arguments, cwd=lab / "paper", capture_output=True, stdin=subprocess.DEVNULL)
    assert done.returncode == 0 and b"Overfull" not in done.stdout, done.stdout[-800:]


@pytest.mark.parametrize(
    ("arguments", "target", "message"),
    [
        (["water"], "new", 'no system "water"'),
        ([NAME, "--model", "andrad"], "new", "andrade"),
        ([NAME, "--model", "mcallister-3"], "new", "gives no values"),
        ([NAME], "raw_data/new", "inside raw_data/"),
        ([NAME], "lab.toml", "not a folder"),
    ],
)
def test_what_cannot_be_exported_is_refused(lab, capsys, arguments, target, message):
    assert message in command(capsys, "export", *arguments, "--lab", lab, "--to", lab / target, code=2).err
    assert not (lab / target).is_dir()


FIRST = {"tables.tex": b"old", "figures/a.pdf": b"a"}


def contents(folder):
    paths = (path for path in folder.rglob("*") if path.is_file() and path.name != export_folder.RECORD)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def test_a_new_export_removes_the_old_ones_files_and_no_others(tmp_path):
    export_folder.write(write(tmp_path, {"figures/mine.pdf": "mine"}), FIRST)
    export_folder.write(tmp_path, {"tables.tex": b"new"})
    assert contents(tmp_path) == {"figures/mine.pdf": b"mine", "tables.tex": b"new"}


@pytest.mark.parametrize("name", ["tables.tex", "figures/a.pdf", "captions.txt", export_folder.RECORD])
def test_nothing_is_written_over_an_edited_or_foreign_file(tmp_path, name):
    export_folder.write(tmp_path, FIRST)
    before = contents(write(tmp_path, {name: "mine"}))
    with pytest.raises(InputError, match=name.rpartition("/")[2]):
        export_folder.write(tmp_path, {"tables.tex": b"new", "captions.txt": b"new"})
    assert contents(tmp_path) == before and (tmp_path / name).read_text() == "mine"


def test_a_record_cannot_name_a_file_outside_the_folder(tmp_path):
    write(tmp_path, {"a.txt": "mine", f"to/{export_folder.RECORD}": export_folder.record_of({"../a.txt": b"mine"})})
    with pytest.raises(InputError, match="damaged"):
        export_folder.write(tmp_path / "to", FIRST)
    assert (tmp_path / "a.txt").exists()


def test_an_export_that_is_cut_short_leaves_nothing_old_and_can_be_repeated(tmp_path, monkeypatch):
    def until_the_disk_is_full(path, content, write=storage.write):
        if path.suffix == ".pdf":
            raise OSError("full")
        write(path, content)

    export_folder.write(tmp_path, FIRST)
    with monkeypatch.context() as patch, pytest.raises(OSError, match="full"):
        patch.setattr(storage, "write", until_the_disk_is_full)
        export_folder.write(tmp_path, {"tables.tex": b"new", "figures/a.pdf": b"new"})
    assert contents(tmp_path) == {"tables.tex": b"new"}
    export_folder.write(tmp_path, FIRST)
    assert contents(tmp_path) == FIRST
