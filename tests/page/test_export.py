"""A manuscript's files from the bench page."""

import io
import zipfile

from tests.helpers import OIL
from tests.page.bench_page import Page
from viscometry.commands import export_folder


def test_the_ticked_system_comes_as_a_zip_and_the_lab_stays_as_it_was(tmp_path):
    runs = {
        "raw_data/a.csv": f"{OIL}T [K],t1,t2\n300,290,310\n",
        "raw_data/b.csv": "# sample: wax\nT [K],nu [mm2/s]\n300,7\n",
    }
    page = Page(lab := tmp_path / "lab", runs)
    before = set(lab.rglob("*"))
    oil, _ = page.get("/export").xpath("//input[@name='system']/@value")
    response = page.post("/export", {"system": oil})
    assert "1%20flagged%20point" in response.headers["X-Remark"]
    with zipfile.ZipFile(io.BytesIO(response.data)) as archive:
        archive.extractall(tmp_path / "paper")
    tables = (tmp_path / "paper/tables.tex").read_text("utf-8")
    assert "1.5" in tables and "wax" not in tables
    assert "tables.docx" in export_folder.check(tmp_path / "paper")  # the command can bring that folder up to date
    assert set(lab.rglob("*")) == before
    assert [page.post("/export", fields).status_code for fields in ({}, {"system": "../lab.toml"})] == [422, 422]
