"""The key `aliases` of an instrument's file."""

import pytest

from tests.helpers import PLAIN, Lab
from viscometry.reduction.calibration.calibrate import read_setup


def setup_of(**instruments):
    return read_setup({f"calibration/{name}.toml": text.encode() for name, text in instruments.items()})


def test_an_instrument_keeps_its_aliases_which_may_repeat_its_name():
    setup = setup_of(UB=f'aliases = [" SN  1047", "ub", "sn 1047"]\n{PLAIN}', OW=PLAIN)
    assert (setup.instruments["ub"].instrument.aliases, setup.problems) == (("SN 1047", "ub", "sn 1047"), [])


def test_an_alias_names_the_instrument_in_defaults_too():
    files = {"calibration/UB.toml": f'aliases = ["thin"]\n{PLAIN}', "raw_data/defaults.toml": 'instrument = "thin"'}
    point = Lab("# sample: oil\nT [K],t\n300,200\n", files).point
    assert (point.instrument, point.nu_mm2_s) == ("UB", pytest.approx(1.0))


def test_a_shared_alias_is_reported_in_both_files_which_stay_usable():
    setup = setup_of(OW=f'aliases = ["thin"]\n{PLAIN}', UB=f'aliases = ["Thin", "1047"]\n{PLAIN}')
    assert [(problem.file, problem.severity) for problem in setup.problems] == [
        ("calibration/OW.toml", "error"),
        ("calibration/UB.toml", "error"),
    ]
    assert '"thin" also names the instrument of calibration/UB.toml' in setup.problems[0].message
    assert set(setup.instruments) == {"ow", "ub"}


@pytest.mark.parametrize("other", [PLAIN, "not TOML"])
def test_an_alias_may_not_be_another_instruments_name(other):
    [problem] = [p for p in setup_of(OW=other, UB=f'aliases = ["ow"]\n{PLAIN}').problems if "aliases" in p.message]
    assert problem.file == "calibration/UB.toml" and "calibration/OW.toml" in problem.message


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (f"aliases = [1047]\n{PLAIN}", "should be text in quotes"),
        (f'aliases = [" "]\n{PLAIN}', "should be a name"),
        (f'{PLAIN}aliases = ["1047"]', "belongs at the top of the file"),
    ],
)
def test_a_faulty_alias_says_what_to_write(text, advice):
    [problem] = setup_of(UB=text).problems
    assert advice in problem.message
