"""What a file states and only the lab's instruments and molar masses can check."""

import re

import pytest

from tests.ingest import saving
from viscometry.ingest.read import read_files
from viscometry.reduction.points import reduce_runs
from viscometry.reduction.setup import read_setup

OIL = 'instrument = "UB-1"\nsample = "oil"\nT = "25 °C"\n'
MIXTURE = OIL.replace('sample = "oil"', 'components = "ethanol + heptane"')
RUN = "t1,t2\n300,300.1"


@pytest.fixture(scope="module")
def reduce():
    """Gives the instrument of each point, and the errors."""
    tube = b'kind = "capillary"\n[[calibration]]\nk1 = "0.01 mm^2/s^2"'
    setup = read_setup({f"calibration/{name}.toml": tube for name in ("UB-1", "UB-2", "UB-20", "100", "B")})

    def reduced(content, name="a.csv", defaults=OIL):
        content = content.encode() if isinstance(content, str) else content
        files = {f"raw_data/{name}": content, "raw_data/defaults.toml": defaults.encode()}
        found = reduce_runs(read_files([f"raw_data/{name}"], files), setup)
        return found.points["instrument"].tolist(), [each for each in found.problems if each.severity == "error"]

    return reduced


@pytest.mark.parametrize(
    ("content", "name"),
    [
        *((f"{title}\n{RUN}", "a.csv") for title in ("Viscometer UB-2", "Kapillare:,UB 2", "ub2 at 25 °C", "Tube 100")),
        (f"{RUN}\n\nnote: on UB-2", "a.csv"),
        ("t [s],remark\n300,on UB-2", "a.csv"),
        ("t UB-2 [s]\n300", "a.csv"),
        (RUN, "oil_UB-2.csv"),
        (RUN, "UB-2/a.csv"),
        (saving.xlsx({"UB-2": [["t [s]"], [300]]}), "a.xlsx"),
        (saving.xlsx({"Cover": [["Tube", "UB-2"]], "Run": [["t [s]"], [300]]}), "a.xlsx"),
    ],
    ids=range(11),
)
def test_an_instrument_that_is_named_never_loses_to_the_default(reduce, content, name):
    points, [error] = reduce(content, name)
    assert not points and error.code == "conflicting-statement"
    assert reduce(content, name, OIL + re.findall("`(.+?)`", error.message)[-1]) == (["UB-1"], [])


def test_a_title_is_about_the_table_under_it(reduce):
    points, [error] = reduce("Tube UB-2\nt [s]\n300\n\ninstrument: UB-2\nt [s]\n100")
    assert (points, error.line) == (["UB-2"], 1)


def test_the_remedy_for_a_column_of_tubes_gives_each_row_its_own(reduce):
    content = "T [°C],t [s],Tube\n25,300,UB-1\n5,210,UB-2"
    points, [error] = reduce(content)
    assert points == ["UB-1"]
    assert reduce(content, defaults=OIL + re.findall("`(.+?)`", error.message)[0]) == (["UB-1", "UB-2"], [])


@pytest.mark.parametrize(
    ("title", "name"),
    [("Tube UB-1", "a.csv"), ("Oil B, 100 mL", "100.csv"), ("Club 2, UB-200", "UB-1 and UB-2/a.csv")],
)
def test_the_applied_instrument_or_a_chance_likeness_is_no_conflict(reduce, title, name):
    assert reduce(f"{title}\n{RUN}", name) == (["UB-1"], [])


@pytest.mark.parametrize(
    "form",
    [
        "x1,m1 [g],m2 [g],t\n{x},5,5,300",
        "x1,w1,t\n0,0,250\n{x},0.5,300",
        "w1: 0.5\nx1,t\n{x},300",
        "x1: {x}\nm1: 5 g\nm2: 5 g\nt\n300",
    ],
)
def test_two_statements_of_a_composition_must_agree(reduce, form):
    points, errors = reduce(form.format(x=0.685), defaults=MIXTURE)
    fewer, [error] = reduce(form.format(x=0.2), defaults=MIXTURE)
    assert not errors and len(fewer) == len(points) - 1 and "given twice" in error.message
