"""Reading the TOML files that people write, with a message for each slip."""

import codecs
import datetime as dt
import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from difflib import get_close_matches
from typing import Any, TypeVar

from viscometry.lab.layout import whole
from viscometry.lab.problems import InputError, listed
from viscometry.lab.units import quantity

Table = Mapping[str, Any]
T = TypeVar("T")


def load(content: bytes) -> dict[str, Any]:
    """Parse TOML as Windows editors save it, too."""
    whole(content)
    try:
        text = content.decode("utf-16" if content[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")
    try:
        return tomllib.loads(re.sub(r"\r\n?", "\n", text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        line = re.search(r"at line (\d+)", str(error))
        message = f"This is not valid TOML: {error}. Text and quantities need straight double quotes."
        raise InputError(message, line=int(line[1]) if line else 0) from None


def nearest(word: str, known: Iterable[str]) -> str:
    """A sentence that suggests what was meant.

    >>> nearest("figurs", ["figures", "models"])
    'Did you mean "figures"?'
    """
    options = {option.casefold(): option for option in reversed(list(known))}
    close = get_close_matches(word.casefold(), options, n=1, cutoff=0.55)
    if close:
        return f'Did you mean "{options[close[0]]}"?'
    return f"Known: {listed(sorted(options.values()), 12)}." if options else "There are none yet."


def check_keys(table: Table, known: Iterable[str]) -> None:
    known = list(known)
    for key in table:
        if key not in known:
            raise InputError(f'"{key}" is not a key here. {nearest(key, known)}')


def read(table: Table, key: str, convert: Callable[[Any], Any], default: Any) -> Any:
    """One converted value; a message about it names its key."""
    if key not in table:
        return default
    try:
        return convert(table[key])
    except InputError as error:
        raise InputError(f"{key}: {str(error).rstrip('.')}{'' if str(error).endswith('?') else '.'}") from None


def of_type(kind: type[T], wanted: str) -> Callable[[Any], T]:
    def convert(value: Any) -> T:
        if type(value) is not kind:
            raise InputError(f'"{value}" should be {wanted}')
        return value

    return convert


text, switch = of_type(str, "text in quotes"), of_type(bool, "true or false")
subtable = of_type(dict, "a table")


def one_of(*options: str) -> Callable[[Any], str]:
    def convert(value: Any) -> str:
        if value not in options:
            raise InputError(f'"{value}" is not known. {nearest(str(value), options)}')
        return str(value)

    return convert


def list_of(convert: Callable[[Any], T]) -> Callable[[Any], tuple[T, ...]]:
    return lambda value: tuple(convert(item) for item in (value if isinstance(value, list) else [value]))


def whole_number(low: int, high: int) -> Callable[[Any], int]:
    def convert(value: Any) -> int:
        if type(value) is not int or not low <= value <= high:
            raise InputError(f'"{value}" should be a whole number from {low} to {high}')
        return value

    return convert


def positive(unit: str, difference: bool = False) -> Callable[[Any], float]:
    def convert(value: Any) -> float:
        number = quantity(value, unit, difference=difference)
        if number < 0 or (number == 0 and not difference):
            raise InputError(f'"{value}" should be above zero')
        return number

    return convert


def span(unit: str) -> Callable[[Any], tuple[float, float]]:
    def convert(value: Any) -> tuple[float, float]:
        if not isinstance(value, list) or len(value) != 2:
            raise InputError(f'it should be two limits, such as ["10 {unit}", "60 {unit}"]')
        low, high = sorted(quantity(limit, unit) for limit in value)
        return low, high

    return convert


def date(value: Any) -> str:
    try:
        return dt.date.fromisoformat(str(value)[:10]).isoformat()
    except ValueError:
        raise InputError(f'"{value}" should be a date such as 2026-03-02') from None


def flattened(name: str, value: Any) -> dict[str, Any]:
    """A constant, or the members of a list, list of pairs or table, named like kappa[0] and X[T*p]."""
    if isinstance(value, list):
        pairs = all(isinstance(item, list) and len(item) == 2 for item in value)
        value = dict(map(tuple, value)) if pairs else dict(enumerate(value))
    if not isinstance(value, dict):
        return {name: value}
    return {f"{name}[{key}]": item for key, item in value.items()}
