"""The examples under --help."""

import re
import shlex

import pytest

from tests.helpers import command, write
from viscometry import cli

COMMANDS = re.findall(r"^    (\w+) ", cli._parser().format_help(), re.M)


def examples(capsys, name):
    with pytest.raises(SystemExit):
        cli.main([name, "--help"])
    return [shlex.split(line) for line in re.findall(r"^  viscometry (.+)", capsys.readouterr().out, re.M)]


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_shows_examples_that_it_accepts(name, capsys, monkeypatch):
    shown, called = examples(capsys, name), []
    monkeypatch.setattr(cli, f"_{name}", lambda args: called.append(args) or 0)
    assert [cli.main(arguments) for arguments in shown] == [0] * len(called)
    assert called


def test_the_examples_of_predict_have_units_that_it_reads(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(write(tmp_path, {"raw_data/a.csv": "# components: water\nT [K],eta [mPa s]\n298.15,0.89\n"}))
    mixture, pure = (command(capsys, *arguments).out for arguments in examples(capsys, "predict"))
    assert "303.15 K, 10 MPa" in mixture and "eta = 0.55" in pure  # Santos et al. (2006) give 0.554 for toluene
