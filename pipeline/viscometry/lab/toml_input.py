"""Reading the TOML files that people write, with a message for each slip."""

import datetime as dt
import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from difflib import get_close_matches
from typing import Any, TypeVar

from viscometry.lab.encoding import decode, not_utf8
from viscometry.lab.layout import Files, whole
from viscometry.lab.problems import InputError, Problem, listed
from viscometry.lab.units import quantity

Table = Mapping[str, Any]
T = TypeVar("T")
_ODD_SPACES = re.compile("[\xa0\u2000-\u200b\u202f\u3000\ufeff]")


def load(content: bytes) -> dict[str, Any]:
    """Parse TOML as Windows editors save it, too."""
    decoded = decode(whole(content))
    text = re.sub(r"\r\n?", "\n", decoded.text)
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError):
        text = _ODD_SPACES.sub(" ", text)  # text pasted from a web page or from Word has them
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = int(place[1]) if place else 0
        written = text.split("\n")[line - 1]
        if decoded.assumed and not written.isascii():
            advice = not_utf8(decoded)
        elif "\\" in written:
            advice = "Text with a backslash needs single quotes."
        elif re.search("overwrite|twice|mutate|redefine", str(error)):
            advice = "That key is given twice. Keep one, or join the two."
        else:
            advice = "Text and quantities need straight double quotes."
        raise InputError(f"This is not valid TOML: {error}. {advice}", line=line) from None


def encoding_problems(files: Files, names: Iterable[str]) -> list[Problem]:
    """Return a problem for each named TOML file whose text may be garbled outside its comments."""
    problems = []
    for name in names:
        if name.lower().endswith(".toml") and not files[name].isascii():
            with suppress(InputError):  # whoever reads the file reports that
                decoded = decode(files[name])
                if decoded.assumed and not repr(load(files[name])).isascii():
                    code = "guessed" if decoded.is_doubtful else "assumed"
                    problems.append(Problem(name, 0, code, not_utf8(decoded)))
    return problems


def nearest(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that suggests what was meant.

    >>> nearest("figurs", ["figures", "models"])
    'Did you mean "figures"?'
    """
    options = {option.casefold(): option for option in reversed(list(choices))}
    close = get_close_matches(word.casefold(), options, n=1, cutoff=0.55)
    if close:
        return f'Did you mean "{options[close[0]]}"?'
    return f"Known: {listed(sorted(options.values()), 12)}." if options else "There are none yet."


def check_keys(table: Table, allowed: Iterable[str]) -> None:
    """Raise InputError, with a suggestion, for the first key that is not allowed."""
    allowed = list(allowed)
    for key in table:
        if key not in allowed:
            raise InputError(f'"{key}" is not a key here. {nearest(key, allowed)}')


def read(table: Table, key: str, convert: Callable[[Any], Any], default: Any) -> Any:
    """Return one converted value, or the default if it is not given. A message about it names its key."""
    if key not in table:
        return default
    try:
        return convert(table[key])
    except InputError as error:
        full_stop = "" if str(error).endswith("?") else "."
        raise InputError(f"{key}: {str(error).rstrip('.')}{full_stop}") from None


def of_type(kind: type[T], wanted: str) -> Callable[[Any], T]:
    """Return a converter that accepts only this type. `wanted` describes it in the message."""

    def convert(value: Any) -> T:
        if type(value) is not kind:
            raise InputError(f'"{value}" should be {wanted}')
        return value

    return convert


text = of_type(str, "text in quotes")
switch = of_type(bool, "true or false")
subtable = of_type(dict, "a table")


def one_of(*options: str) -> Callable[[Any], str]:
    """Return a converter that accepts only these texts."""

    def convert(value: Any) -> str:
        if value not in options:
            raise InputError(f'"{value}" is not known. {nearest(str(value), options)}')
        return str(value)

    return convert


def list_of(convert: Callable[[Any], T]) -> Callable[[Any], tuple[T, ...]]:
    """Return a converter for a list of such values. A single value counts as a list of one."""
    return lambda value: tuple(convert(item) for item in (value if isinstance(value, list) else [value]))


def whole_number(low: int, high: int) -> Callable[[Any], int]:
    """Return a converter for a whole number from `low` to `high`."""

    def convert(value: Any) -> int:
        if type(value) is not int or not low <= value <= high:
            raise InputError(f'"{value}" should be a whole number from {low} to {high}')
        return value

    return convert


def positive(unit: str, difference: bool = False) -> Callable[[Any], float]:
    """Return a converter for a quantity above zero, into SI. A difference may be zero, and takes no offset."""

    def convert(value: Any) -> float:
        number = quantity(value, unit, difference=difference)
        if number < 0 or (number == 0 and not difference):
            raise InputError(f'"{value}" should be above zero')
        return number

    return convert


def span(unit: str) -> Callable[[Any], tuple[float, float]]:
    """Return a converter for a list of two quantities, into SI with the lower first."""

    def convert(value: Any) -> tuple[float, float]:
        if not isinstance(value, list) or len(value) != 2:
            raise InputError(f'it should be two limits, such as ["10 {unit}", "60 {unit}"]')
        low, high = sorted(quantity(limit, unit) for limit in value)
        return low, high

    return convert


def date(value: Any) -> str:
    """Return a date as text, such as 2026-03-02."""
    try:
        return dt.date.fromisoformat(str(value)[:10]).isoformat()
    except ValueError:
        raise InputError(f'"{value}" should be a date such as 2026-03-02') from None


def flattened(name: str, value: Any) -> dict[str, Any]:
    """Return a constant, or the members of a list, list of pairs or table, named like kappa[0] and X[T*p]."""
    if isinstance(value, list):
        pairs = all(isinstance(item, list) and len(item) == 2 for item in value)
        value = dict(map(tuple, value)) if pairs else dict(enumerate(value))
    if not isinstance(value, dict):
        return {name: value}
    return {f"{name}[{key}]": item for key, item in value.items()}
