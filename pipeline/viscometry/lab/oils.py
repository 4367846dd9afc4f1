"""The section [oils] of lab.toml: product types, determinability and the lab's own specifications."""

import re
from collections.abc import Callable
from functools import partial
from math import inf, nan
from typing import Any, NamedTuple

from viscometry.lab import toml_input as toml
from viscometry.lab.determinability import EDITIONS, Limit, product_type
from viscometry.lab.problems import InputError
from viscometry.lab.units import fraction, quantity

CELSIUS = 273.15  # K
SIMPLE, GUARDED = "simple", "guarded"
INDEX = "index"


class Specification(NamedTuple):
    sample: str  # a pattern
    of: str  # "nu", "eta" or INDEX
    T: float  # K; NaN for the index
    low: float  # the lower limit, in SI; −inf if there is none
    high: float  # the upper limit; inf if there is none


def matches(pattern: str, label: str) -> bool:
    """Return whether a label fits a pattern, in any letter case. Only * and ? are special, since labels hold brackets.

    >>> matches("HLP 46*", "hlp 46 [lot 3]"), matches("HLP 4?", "HLP 460")
    (True, False)
    """
    expression = re.escape(pattern.casefold()).replace(r"\*", ".*").replace(r"\?", ".")
    return bool(label and re.fullmatch(expression, label.casefold()))


def _line(value: Any, needed: tuple[str, ...], further: tuple[str, ...] = ()) -> toml.Table:
    """Return one entry of a list. Raises InputError unless it has the needed keys, and no unknown ones."""
    toml.check_keys(toml.subtable(value), needed + further)
    if lacking := [key for key in needed if key not in value]:
        raise InputError(f"it needs {' and '.join(lacking)}")
    return dict(value)


def _product_type(value: Any) -> tuple[str, str]:
    """Return a pattern of samples, and their product type."""
    line = _line(value, ("sample", "type"))
    return toml.read(line, "sample", toml.text, ""), toml.read(line, "type", toml.text, "")


def _determinability_limit(value: Any) -> Limit:
    line = _line(value, ("type", "T", "limit"))
    name = toml.read(line, "type", toml.text, "")
    T = toml.read(line, "T", toml.positive("K"), nan)
    return Limit(product_type(name), round(T - CELSIUS, 6), toml.read(line, "limit", fraction, nan))


def _viscosity(value: Any) -> tuple[str, float]:
    """Return "eta" or "nu", as the unit shows, and the value in SI."""
    try:
        return "eta", toml.positive("mPa*s")(value)
    except InputError:
        return "nu", toml.positive("mm^2/s")(value)


def _specification(value: Any) -> Specification:
    """Read the limits of a sample's viscosity index, or those of its viscosity at one temperature."""
    line = _line(value, ("sample",), ("T", "min", "max", "min_index", "max_index"))
    sample = toml.read(line, "sample", toml.text, "")
    given = line.keys() - {"sample"}
    if given and given <= {"min_index", "max_index"}:
        low = toml.read(line, "min_index", partial(quantity, example=""), -inf)
        high = toml.read(line, "max_index", partial(quantity, example=""), inf)
        specification = Specification(sample, INDEX, nan, low, high)
    elif given in ({"T", "min"}, {"T", "max"}, {"T", "min", "max"}):
        low_quantity, low = toml.read(line, "min", _viscosity, ("", -inf))
        high_quantity, high = toml.read(line, "max", _viscosity, ("", inf))
        if low_quantity and high_quantity and low_quantity != high_quantity:
            raise InputError("min and max must both be kinematic, or both dynamic")
        T = toml.read(line, "T", toml.positive("K"), nan)
        specification = Specification(sample, low_quantity or high_quantity, T, low, high)
    else:
        raise InputError("give either T with min or max, or else min_index or max_index")
    if low > high:
        raise InputError("its lower limit is above its upper one")
    return specification


# Lists, in which one wrong entry must not cost the others.
LISTS: dict[str, Callable[[Any], Any]] = {
    "product_types": _product_type,
    "determinability_limits": _determinability_limit,
    "specifications": _specification,
}
KEYS: dict[str, Callable[[Any], Any]] = {
    "determinability": toml.one_of(*EDITIONS),
    "decision_rule": toml.one_of(SIMPLE, GUARDED),
    **LISTS,
}
