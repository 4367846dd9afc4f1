"""The lines that messages offer for defaults.toml. Each stands between backticks and is valid TOML as it stands."""

import json
import re

from viscometry.lab.units import normalised

CORRECT_OR_EXCLUDE = "Correct it, or list the line in raw_data/exclusions.csv."


def spelling(heading: str) -> str:
    """How a heading or a cell is matched to its key in defaults.toml."""
    return normalised(heading).lstrip("# ")


def setting(key: str, value: str | bool | list[str], of: str | None = None) -> str:
    r"""
    >>> print(setting("columns", "T [°C]", of="T [$^\\circ$C]"))
    `columns."T [$^\\circ$C]" = "T [°C]"`
    """
    key = key if of is None else f"{key}.{_toml(spelling(of))}"
    return f"`{key} = {_toml(value)}`"


def _toml(value: str | bool | list[str]) -> str:
    return re.sub("[`\x7f]", lambda odd: f"\\u{ord(odd[0]):04x}", json.dumps(value, ensure_ascii=False))


def mapping(heading: str, *targets: str) -> str:
    """The lines that read a heading as each of the targets, one of which is to be chosen."""
    return " or ".join(setting("columns", target, of=heading) for target in targets)
