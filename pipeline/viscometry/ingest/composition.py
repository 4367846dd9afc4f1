"""Components and their fractions, from what a row gives."""

import re
from contextlib import suppress
from functools import lru_cache

from viscometry.fluids.names.lookup import plain
from viscometry.ingest.grid import MAX_COMPONENTS
from viscometry.ingest.meaning.liquids import same_compound
from viscometry.lab.problems import InputError

Restated = tuple[tuple[str, tuple[float, ...]], ...]  # the basis and the fractions of each
_ROUNDING = 0.002  # three fractions of 0.333 pass; 0.49 + 0.50 does not


def _refuse(message: str) -> InputError:
    return InputError(message, "bad-composition")


@lru_cache(maxsize=4096)
def split_components(text: str) -> tuple[str, ...]:
    """
    >>> split_components("(+)-limonene + ethanol"), split_components("benzene (1)+toluene (2)")
    (('(+)-limonene', 'ethanol'), ('benzene', 'toluene'))
    """
    parts = re.split(r"\s\+\s" if re.search(r"\s\+\s", text) else r"(?<!\()\+(?![)/]| ?%)", text) if text else []
    if len(parts) > MAX_COMPONENTS:
        raise _refuse(f"There are {len(parts)} components; the limit is {MAX_COMPONENTS}.")
    numbers = [re.search(r"\s*\((\d+)\)$", part.strip()) for part in parts]
    names = [
        part.strip().removesuffix(number[0] if number else "") for part, number in zip(parts, numbers, strict=True)
    ]
    if all(numbers):
        names = [name for _, name in sorted(zip((int(n[1]) for n in numbers if n), names, strict=True))]
    if not all(names):
        raise _refuse(f'"{text}" has an empty name. Join the components with " + ".')
    return tuple(names)


@lru_cache(maxsize=65536)
def fractions(
    components: tuple[str, ...], amounts: tuple[tuple[str, str, float], ...]
) -> tuple[str, tuple[float, ...]]:
    """The basis ("x" or "w") and all fractions, from (basis, component's number or name, value) for some."""
    n = len(components)
    if amounts and not n:
        raise _refuse('There are fractions but no components. Add a line "# components: A + B" above the table.')
    if not amounts:
        if n > 1:
            raise _refuse("The composition is missing. Add x1 (mole fraction), w1 (mass fraction), or m1 and m2 in g.")
        return "x", (1.0,) * n
    # Of several ways to give one composition, mole fractions are the most direct.
    basis = next(basis for basis in "xwm" if any(amount[0] == basis for amount in amounts))
    given = {position(which, components): value for kind, which, value in amounts if kind == basis}
    total, missing = sum(given.values()), [i for i in range(n) if i not in given]
    if min(given.values()) < 0:
        raise _refuse("A fraction or mass is negative. Correct it.")
    if basis == "m":
        if missing or not total:
            raise _refuse(f"The mass of {components[(missing or [0])[0]]} is missing. Give each mass, 0 g included.")
    elif len(missing) == 1 and total <= 1:
        given[missing[0]], total = 1 - total, 1.0
    elif abs(total - 1) > _ROUNDING:
        if missing and total < 1:
            raise _refuse(f"{n} components need at least {n - 1} fractions. Add the missing ones.")
        hint = f'If they are per cent, write "{basis}1 [%]" in the heading.' if total > 1.5 else "Correct them."
        raise _refuse(f"The fractions sum to {total:.6g}, not 1. {hint}")
    return "x" if basis == "x" else "w", tuple(round(given.get(i, 0.0) / total, 13) for i in range(n))


@lru_cache(maxsize=65536)
def restated(components: tuple[str, ...], amounts: tuple[tuple[str, str, float], ...], used: str) -> Restated:
    """The fractions by each whole statement of the composition other than the one `used`, which is x, w or m."""
    found = []
    for kind in sorted({amount[0] for amount in amounts} - {used}):
        own = tuple([amount for amount in amounts if amount[0] == kind])
        if len(own) >= len(components) - (kind != "m"):
            with suppress(InputError):  # such as the masses of a pycnometer
                found.append(fractions(components, own))
    return tuple(found)


def is_among(which: str, components: tuple[str, ...]) -> bool:
    """Tell whether a number or a name stands for one of the components."""
    try:
        position(which, components)
    except InputError:
        return which.isdigit()
    return True


def position(which: str, components: tuple[str, ...]) -> int:
    names = [plain(name).replace("_", "") for name in components]
    if which.isdigit() and 1 <= int(which) <= len(components):
        return int(which) - 1
    if (name := plain(which.removeprefix("n "))) in names:
        return names.index(name)
    if len(alike := [i for i, name in enumerate(components) if same_compound(which, name)]) == 1:
        return alike[0]
    initials = ["".join(word[0] for word in name.lower().split()) for name in components]
    if len(which) > 1 and initials.count(which.lower()) == 1:  # PC for propylene carbonate
        return initials.index(which.lower())
    raise _refuse(f'There is an amount for "{which}", but the components are {" + ".join(components)}. Correct either.')
