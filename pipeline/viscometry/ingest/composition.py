"""Components and their fractions, from what a row gives."""

import re
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache

from viscometry.fluids.names.lookup import plain
from viscometry.ingest.grid import MAX_COMPONENTS
from viscometry.ingest.meaning.liquids import same_compound
from viscometry.lab.problems import InputError

Restated = tuple[tuple[str, tuple[float, ...]], ...]  # the basis and the fractions of each
Amounts = tuple[tuple[str, str, float], ...]  # each a basis (x, w or m), a component's number or name, and a value
_ROUNDING = 0.002  # three fractions of 0.333 pass; 0.49 + 0.50 does not
_LIKELY_PER_CENT = 1.5  # fractions with a larger sum may be per cent
_SPACED_PLUS = re.compile(r"\s\+\s")
_BARE_PLUS = re.compile(r"(?<!\()\+(?![)/]| ?%)")  # but not that of "(+)-limonene", "+/-" or "99+ %"
_NUMBER_AFTER_A_NAME = re.compile(r"\s*\((\d+)\)$")


def _refuse(message: str, about: Iterable[str] = ()) -> InputError:
    return InputError(message, "bad-composition", about=about)


@lru_cache(maxsize=4096)
def split_components(text: str) -> tuple[str, ...]:
    """Return the names in a text such as "A + B", in the order of their numbers if all have one.

    >>> split_components("(+)-limonene + ethanol"), split_components("benzene (1)+toluene (2)")
    (('(+)-limonene', 'ethanol'), ('benzene', 'toluene'))
    """
    if not text:
        return ()
    plus = _SPACED_PLUS if _SPACED_PLUS.search(text) else _BARE_PLUS
    parts = [part.strip() for part in plus.split(text)]
    if len(parts) > MAX_COMPONENTS:
        raise _refuse(f"There are {len(parts)} components; the limit is {MAX_COMPONENTS}.")
    names = [_NUMBER_AFTER_A_NAME.sub("", part) for part in parts]
    numbers = [int(match[1]) for match in map(_NUMBER_AFTER_A_NAME.search, parts) if match]
    if len(numbers) == len(names):
        names = [name for _, name in sorted(zip(numbers, names, strict=True))]
    if not all(names):
        raise _refuse(f'"{text}" has an empty name. Join the components with " + ".', about=[text])
    return tuple(names)


def basis_used(amounts: Amounts) -> str:
    """Return the basis that counts, of several ways to give one composition. Mole fractions are the most direct."""
    bases = {basis for basis, _, _ in amounts}
    return next(basis for basis in "xwm" if basis in bases)


@lru_cache(maxsize=65536)
def fractions(components: tuple[str, ...], amounts: Amounts) -> tuple[str, tuple[float, ...]]:
    """Return the basis ("x" or "w") and the fractions of all the components, from the amounts of some."""
    n = len(components)
    if amounts and not n:
        raise _refuse('There are fractions but no components. Add a line "# components: A + B" above the table.')
    if not amounts:
        if n > 1:
            raise _refuse("The composition is missing. Add x1 (mole fraction), w1 (mass fraction), or m1 and m2 in g.")
        return "x", (1.0,) * n
    basis = basis_used(amounts)
    given = {position(which, components): value for kind, which, value in amounts if kind == basis}
    total = sum(given.values())
    missing = [i for i in range(n) if i not in given]
    if min(given.values()) < 0:
        raise _refuse("A fraction or mass is negative. Correct it.")
    if basis == "m":
        if missing or not total:
            name = components[missing[0] if missing else 0]
            raise _refuse(f"The mass of {name} is missing. Give each mass, 0 g included.")
    elif len(missing) == 1 and total <= 1:
        given[missing[0]] = 1 - total
        total = 1.0
    elif abs(total - 1) > _ROUNDING:
        if missing and total < 1:
            raise _refuse(f"{n} components need at least {n - 1} fractions. Add the missing ones.")
        as_per_cent = f'If they are per cent, write "{basis}1 [%]" in the heading.'
        hint = as_per_cent if total > _LIKELY_PER_CENT else "Correct them."
        raise _refuse(f"The fractions sum to {total:.6g}, not 1. {hint}")
    return "x" if basis == "x" else "w", tuple(round(given.get(i, 0.0) / total, 13) for i in range(n))


@lru_cache(maxsize=65536)
def restated(components: tuple[str, ...], amounts: Amounts, used: str) -> Restated:
    """Return the composition as it is also given, completely, on each basis other than the one `used`."""
    compositions = []
    for basis in sorted({kind for kind, _, _ in amounts} - {used}):
        on_this_basis = tuple((kind, which, value) for kind, which, value in amounts if kind == basis)
        n_needed = len(components) if basis == "m" else len(components) - 1  # the last fraction is what is left
        if len(on_this_basis) >= n_needed:
            with suppress(InputError):  # such as the masses of a pycnometer
                compositions.append(fractions(components, on_this_basis))
    return tuple(compositions)


def is_among(which: str, components: tuple[str, ...]) -> bool:
    """Tell whether a number or a name stands for one of the components."""
    try:
        position(which, components)
    except InputError:
        return which.isdigit()
    return True


def position(which: str, components: tuple[str, ...]) -> int:
    """Return the place, from 0, of the component that a number, a name or some initials stand for."""
    names = [plain(name).replace("_", "") for name in components]
    if which.isdigit() and 1 <= int(which) <= len(components):
        return int(which) - 1
    plain_name = plain(which.removeprefix("n "))
    if plain_name in names:
        return names.index(plain_name)
    alike = [i for i, name in enumerate(components) if same_compound(which, name)]
    if len(alike) == 1:
        return alike[0]
    initials = ["".join(word[0] for word in name.lower().split()) for name in components]
    if len(which) > 1 and initials.count(which.lower()) == 1:  # PC for propylene carbonate
        return initials.index(which.lower())
    raise _refuse(f'There is an amount for "{which}", but the components are {" + ".join(components)}. Correct either.')
