"""What a file states and only the lab's instruments and molar masses can check."""

import pytest

from tests.ingest import saving
from tests.ingest.reading import Read
from viscometry.ingest.read import read_files
from viscometry.reduction.calibration.calibrate import read_setup
from viscometry.reduction.reduce import reduce_runs

OIL = 'instrument = "UB-1"\nsample = "oil"\nT = "25 °C"\n'
MIXTURE = OIL.replace('sample = "oil"', 'components = "ethanol + heptane"')
TUBES = dict.fromkeys(
    ("UB-1", "UB-2", "UB-20", "100", "B"), 'kind = "capillary"\n[[calibration]]\nk1 = "0.01 mm^2/s^2"'
)
RUN = "t1,t2\n300,300.1"


@pytest.fixture(scope="module")
def reduce():
    """Gives the instrument of each point, and the errors."""
    setup = read_setup({f"calibration/{name}.toml": tube.encode() for name, tube in TUBES.items()})

    def reduced(content, name="a.csv", defaults=OIL):
        content = content.encode() if isinstance(content, str) else content
        files = {f"raw_data/{name}": content, "raw_data/defaults.toml": defaults.encode()}
        found = reduce_runs(read_files([f"raw_data/{name}"], files), setup)
        return found.points["instrument"].tolist(), [each for each in found.problems if each.severity == "error"]

    return reduced


@pytest.mark.parametrize(
    ("content", "name"),
    [
        *(
            (f"{title}\n{RUN}", "a.csv")
            for title in ("Viscometer UB-2", "Kapillare:,UB 2", "ub2 at 25 °C", "Tube UB-2")
        ),
        (f"{RUN}\n\nnote: on UB-2", "a.csv"),
        ("t [s],remark\n300,on UB-2", "a.csv"),
        ("T [°C],t UB-2 [s]\n25,300", "a.csv"),
        (RUN, "oil_UB-2.csv"),
        (RUN, "UB-2/a.csv"),
        (saving.xlsx({"UB-2": [["t [s]"], [300]]}), "a.xlsx"),
        (saving.xlsx({"Cover": [["Tube", "UB-2"]], "Run": [["t [s]"], [300]]}), "a.xlsx"),
    ],
    ids=range(11),
)
def test_an_instrument_that_is_named_never_loses_to_the_default_in_silence(content, name):
    read = Read(content, OIL, name, TUBES)
    if read.questions:
        assert all(read.unanswered)
        assert (read.answered("UB-1").instruments, read.answered("UB-1").codes) == (["UB-1"], [])
        read = read.answered("UB-2")
    assert (read.instruments, read.codes) == (["UB-2"], [])


def test_a_short_name_is_a_question_beside_the_default():
    assert Read(f"Tube 100\n{RUN}", OIL, instruments=TUBES).answers == ["UB-1", "100"]


def test_a_title_is_about_the_table_under_it():
    read = Read("Tube UB-2\nt [s]\n300\n\ninstrument: UB-20\nt [s]\n100", OIL, instruments=TUBES)
    assert (read.instruments, read.codes) == (["UB-2", "UB-20"], [])


def test_a_column_of_tubes_gives_each_row_its_own():
    read = Read("T [°C],t [s],Tube\n25,300,UB-1\n5,210,UB-2", OIL, instruments=TUBES)
    assert (read.instruments, read.codes) == (["UB-1", "UB-2"], [])


@pytest.mark.parametrize(
    ("title", "name"),
    [("Tube UB-1", "a.csv"), ("Oil B, 100 mL", "100.csv"), ("Club 2, UB-200", "UB-1 and UB-2/a.csv")],
)
def test_the_applied_instrument_or_a_chance_likeness_is_no_conflict(title, name):
    read = Read(f"{title}\n{RUN}", OIL, name, TUBES)
    assert (read.instruments, read.codes) == (["UB-1"], [])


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
