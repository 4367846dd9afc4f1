import pytest

from scripts.validation import SECTIONS, section
from scripts.validation.__main__ import page
from tests.helpers import ROOT, needs_shared

pytestmark = needs_shared


@pytest.mark.parametrize("name", SECTIONS)
def test_every_published_figure_holds_to_its_tolerance(name):
    rows = section(name)[2]
    assert rows
    assert [row.markdown() for row in rows if not row.holds] == []


def test_the_page_lists_every_comparison():
    def quantities(text):
        return [line.split("|")[1] for line in text.splitlines() if line.startswith("|")]

    assert quantities((ROOT / "docs" / "validation.md").read_text("utf-8")) == quantities(page())
