"""What the reader remembers of one file must never change what it makes of another."""

import random
import sys
from itertools import product
from pathlib import Path

import pytest

from tests.ingest.reading import DEFAULTS, Read
from tests.ingest.saving import xlsx
from tests.ingest.test_layouts import LAYOUTS
from viscometry.ingest.resolving import resolver

TUBE = 'kind = "capillary"\n[[calibration]]\nk1 = "{} mm^2/s^2"'
LAB = {"UB": TUBE.format(0.005), "UB-2": TUBE.format(0.01)}
OTHER_LAB = {"UB-1": 'aliases = ["UB"]\n' + TUBE.format(0.005)}
CASES = Path(__file__).parent / "cases"
PYCNOMETER = DEFAULTS + 'm_empty = "20 g"\n"m water" = "45 g"\n'

# Files that share their headings, and differ in all else.
HEADS = ["", "# date: 2026-03-02\n", "# date: 2026-03-03\n# operator: Ann\n", "# instrument: UB-2\n"]
TABLES = [
    "x1,T [K],t1,t2\n0.2,298.15,502.1,502.3\n0.6,298.15,440.3,440.5\n",
    "x1,T [K],t1,t2\n0.2,308.15,00:41:27,00:41:31\n",
    "x1,T [K],t1,t2\n0.2,298.15,502.1,5o2.3\n20,298.15,440.3,440.5\n",
    "x1,T [K],t1,t2\n0.2,298.15,25 °C,502.3\n",
    "x1,T [°C],t1,t2\n0.2,298.15,502.1,502.3\n0.6,25,440.3,440.5\n",
    "x1;T [K];t1;t2\n0,2;298,15;502,1;502,3\n",
]
SETTINGS = [
    DEFAULTS,
    DEFAULTS + 'units.T = "K"\n',
    DEFAULTS + 'units.t = "min"\n',
    DEFAULTS + '[[files]]\nnames = ["b.csv"]\ntime_factor = 2\n',
]
ONE_MIXTURE = "x1,T [K],t1,t2\n0.2,298.15,502.1,502.3\n"
AT_25 = "T [°C],t1,t2\n25,502.1,502.3\n"


def sheets():
    """Yield the arguments of `Read` for each of many files."""
    for head, table, defaults in product(HEADS, TABLES, SETTINGS):
        yield head + table, defaults, "a.csv", LAB
    for table in TABLES:
        yield table, SETTINGS[-1], "b.csv", LAB
        yield table, DEFAULTS, "a.csv", OTHER_LAB
    for T in (298.15, 298, "298.15"):
        yield xlsx({"S": [["x1", "T [K]", "t1"], [0.2, T, 502.1], [1, T, 440]]}), DEFAULTS, "a.xlsx", LAB
    # The name of the file gives the solvent.
    for name in ("a.csv", "b.csv", "PEG in brine.csv", "PEG in buffer.csv"):
        yield "# sample: PEG\n# c: 0.5 g/dL\n" + AT_25, 'instrument = "UB"', name, LAB
    # A weighing in the file changes what a key of defaults.toml means.
    for day in (2, 3, 4):
        yield f"# date: 2026-03-0{day}\n# m sample: 42 g\n{ONE_MIXTURE}", PYCNOMETER, "a.csv", LAB
    # Only the line of the date shows the scale of the temperature.
    for date in ("2026-03-02", "2026-03-03", "2026-03-03 (room 21 °C)"):
        yield f"# date: {date}\n# sample: oil\n# T: 25\nt1,t2\n502.1,502.3\n", 'instrument = "UB"', "a.csv", LAB
    for text in LAYOUTS.values():
        yield text, DEFAULTS, "a.csv", LAB
    for path in sorted(CASES.glob("*/*.csv")):
        defaults = path.with_name("defaults.toml")
        yield path.read_bytes(), defaults.read_bytes() if defaults.exists() else "", path.name, LAB


def outcome(sheet):
    """Return all that reading a file gives, as text, so that NaN equals NaN."""
    read = Read(*sheet)
    cells = [cell for account in read.runs.accounts for cell in account.cells()]
    tables = read.runs.points.to_numpy().tolist(), read.runs.readings.to_numpy().tolist()
    return repr((tables, read.runs.weighings, read.problems, cells))


def forget():
    """Empty every memory of the reader. Those without a limit hold only the package's own lists of words."""
    resolver._LEFT_AS_THEY_ARE.clear()
    for name, module in list(sys.modules.items()):
        if name.startswith("viscometry.ingest."):
            for function in vars(module).values():
                is_a_memory = hasattr(function, "cache_info") and function.cache_info().maxsize
                if is_a_memory and function.__module__ == name:
                    function.cache_clear()


@pytest.fixture(scope="module")
def read_afresh():
    """Each file, with its outcome when nothing is remembered."""
    pairs = []
    for sheet in sheets():
        forget()
        pairs.append((sheet, outcome(sheet)))
    return pairs


@pytest.mark.parametrize("seed", [1, 2])
def test_a_file_reads_the_same_whatever_was_read_before_it(read_afresh, seed):
    forget()
    shuffled = random.Random(seed).sample(read_afresh, len(read_afresh))
    assert [sheet[:3] for sheet, afresh in shuffled if outcome(sheet) != afresh] == []


def test_the_steps_are_taken_once_for_files_that_differ_only_in_date_operator_and_numbers(monkeypatch):
    forget()
    resolved = []
    take_the_steps = resolver._take_the_steps
    monkeypatch.setattr(resolver, "_take_the_steps", lambda table: resolved.append(take_the_steps(table)))
    for day in range(1, 5):
        read = Read(
            f"# date: 2026-03-0{day}\n# operator: No. {day}\nx1,T [K],t1\n0.{day},298.15,50{day}", instruments=LAB
        )
        assert read.points == {("ethanol + water", day / 10, 25): [500 + day]}
    assert len(resolved) == 1


def test_a_pycnometer_in_defaults_is_used_for_every_file_of_one_form():
    forget()
    for _ in range(2):
        read = Read(f"# m sample: 42 g\n{ONE_MIXTURE}", PYCNOMETER, instruments=LAB)
        assert set(read.runs.weighings) == {((0.02,), (0.045,), (0.042,), 0.0)}
