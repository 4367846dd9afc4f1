"""What ThermoML's ways of stating a composition come to: a mixture, or a solute in its solvent."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from viscometry.fluids.compound import Compound
from viscometry.fluids.concentration import MASS_FRACTION, MASS_PER_VOLUME, MOLALITY, MOLARITY, MOLE_FRACTION
from viscometry.ingest.formats.thermoml.compounds import Unusable

_ROUNDING = 0.01  # fractions that are all given may miss 1 by this much
_AMOUNT, _MASS, _VOLUME = "amount", "mass", "volume"


class _Kind(NamedTuple):
    """Each is the amount or mass of one component, per amount, mass or volume of the whole or of its solvent."""

    of: str
    per: str
    whole: bool
    factor: float = 1.0  # to SI


_X, _W = _Kind(_AMOUNT, _AMOUNT, True), _Kind(_MASS, _MASS, True)
_MOLALITY, _PER_MASS = _Kind(_AMOUNT, _MASS, False), _Kind(_AMOUNT, _MASS, True)
_MOLARITY, _MASS_PER_VOLUME = _Kind(_AMOUNT, _VOLUME, True, 1e3), _Kind(_MASS, _VOLUME, True)
_AMOUNT_RATIO, _MASS_RATIO = _Kind(_AMOUNT, _AMOUNT, False), _Kind(_MASS, _MASS, False)
# The names are those of the ThermoML schema, version 4.0. In a "Solvent:" kind, the whole is the mixed solvent.
KINDS = {
    "Mole fraction": _X,
    "Mass fraction": _W,
    "Molality, mol/kg": _MOLALITY,
    "Amount concentration (molarity), mol/dm3": _MOLARITY,
    "Mass concentration, kg/m3": _MASS_PER_VOLUME,
    "Ratio of mass of solute to volume of solution, kg/m3": _MASS_PER_VOLUME,
    "Ratio of amount of solute to mass of solution, mol/kg": _PER_MASS,
    "Amount ratio of solute to solvent": _AMOUNT_RATIO,
    "Mass ratio of solute to solvent": _MASS_RATIO,
    "Solvent: Mole fraction": _X,
    "Solvent: Mass fraction": _W,
    "Solvent: Molality, mol/kg": _MOLALITY,
    "Solvent: Amount concentration (molarity), mol/dm3": _MOLARITY,
    "Solvent: Ratio of component mass to volume of solvent, kg/m3": _MASS_PER_VOLUME,
    "Solvent: Ratio of amount of component to mass of solvent, mol/kg": _PER_MASS,
    "Solvent: Amount ratio of component to other component of binary solvent": _AMOUNT_RATIO,
    "Solvent: Mass ratio of component to other component of binary solvent": _MASS_RATIO,
}
_MEASURES = {
    _X: MOLE_FRACTION,
    _W: MASS_FRACTION,
    _MOLALITY: MOLALITY,
    _MOLARITY: MOLARITY,
    _MASS_PER_VOLUME: MASS_PER_VOLUME,
}


class NeedsDensity(Unusable):
    """Other values of the block may have theirs."""


@dataclass(frozen=True)
class Amount:
    """One measure of a composition. The numbers are places among the block's components."""

    kind: str
    of: int
    solvent: frozenset[int]  # empty where the file names none

    @property
    def is_of_the_solvent(self) -> bool:
        return self.kind.startswith("Solvent:")


class ReportedLiquid(NamedTuple):
    """The fractions run over all the block's components."""

    x: tuple[float, ...]  # empty where they cannot be told
    solute: int | None = None
    solvent_x: tuple[float, ...] = ()
    measure: str = ""
    concentration: float = 0.0  # in SI


Given = Mapping[Amount, float]


def _kind(amount: Amount) -> _Kind:
    if amount.kind not in KINDS:
        raise Unusable(f'its composition is given as "{amount.kind}", which is not read')
    return KINDS[amount.kind]


def solute_of(rows: Sequence[Given]) -> int | None:
    """The one component that a block dissolves in the rest; None if it is simply a mixture.

    Of several with molalities, it is the one that changes while the others stay, and these join the solvent.
    """
    stated = list(dict.fromkeys(amount for row in rows for amount in row))
    dissolved = [each for each in stated if not each.is_of_the_solvent]
    if len(dissolved) == 1:
        [only] = dissolved
        return only.of if _kind(only) not in (_X, _W) or only.solvent or len(stated) > 1 else None
    if any(_kind(each).whole for each in dissolved):
        return None

    def distinct(without: Amount | None) -> int:
        return len({tuple(row.get(each) for each in stated if each != without) for row in rows})

    outermost = [each for each in dissolved if not any(each.of in other.solvent for other in stated)]
    chosen = min(outermost, key=distinct, default=None)
    return chosen.of if chosen and (len(outermost) == 1 or distinct(chosen) < distinct(None)) else None


def liquid_of(
    given: Given, solute: int | None, compounds: Sequence[Compound], density: Callable[[Given], float]
) -> ReportedLiquid:
    """`density` gives that of the liquid which some of the amounts state, or NaN."""
    kinds, everything = {_kind(amount) for amount in given}, frozenset(range(len(compounds)))
    if len(stated := {amount.of for amount in given}) < len(given):
        raise Unusable("it gives the amount of one component twice")
    if len(stated) < len(compounds) - 1:
        raise Unusable(f"it gives the amounts of only {len(stated)} of its {len(compounds)} components")
    if min(given.values(), default=0) < 0:
        raise Unusable("a fraction or concentration is negative")
    bases = {amount: _base(amount, given, everything, compounds) for amount in given}
    own = next((amount for amount in given if amount.of == solute), None)
    if own and not (_kind(own) in (_X, _W) and given[own] == 1):
        rest = {amount: value for amount, value in given.items() if amount != own}
        solvent_x = _mole_fractions(rest, bases, everything - {own.of}, compounds, density)
        return _solution(own, given[own], bases[own], solvent_x, compounds)
    massless = [i for i, each in enumerate(compounds) if not each.M]
    if kinds == {_W} and len(massless) == 1 and set(bases.values()) == {everything}:
        return _by_mass(massless[0], _completed(given, everything, len(compounds)), compounds)
    return ReportedLiquid(_mole_fractions(given, bases, everything, compounds, density))


def _base(amount: Amount, given: Given, everything: frozenset[int], compounds: Sequence[Compound]) -> frozenset[int]:
    """The components that a measure is per."""
    solutes = {each.of for each in given if not each.is_of_the_solvent}
    whole = everything - solutes if amount.is_of_the_solvent else everything
    if not amount.solvent <= whole:
        raise Unusable(f'the solvent of its "{amount.kind}" includes a solute')
    if _kind(amount).whole:
        if amount.solvent and _kind(amount).per != _VOLUME and amount.solvent | {amount.of} != whole:
            raise Unusable(
                f'it gives a "{amount.kind}" in a solvent that is only part of the mixture, which is not read'
            )
        return whole
    if amount.is_of_the_solvent:
        # The files list the whole mixed solvent here, and mean a kilogram of its main part.
        base = (amount.solvent or whole) - {each.of for each in given} or amount.solvent - {amount.of}
    else:
        base = amount.solvent or whole - solutes
    if amount.of in base:
        name = compounds[amount.of].name
        raise Unusable(f'it gives a "{amount.kind}" of "{name}" in a solvent that includes it')
    if not base:
        raise Unusable("it gives a concentration for every component, so none is the solvent")
    return base


def _weights(by: str, compounds: Sequence[Compound], members: frozenset[int]) -> list[float]:
    """What a mole of each component counts for, in the amount or mass of some of them."""
    for i in sorted(members) if by != _AMOUNT else ():
        if not compounds[i].M:
            raise Unusable(f'the file gives no formula from which to find the molar mass of "{compounds[i].name}"')
    return [(1.0 if by == _AMOUNT else each.molar_mass) if i in members else 0.0 for i, each in enumerate(compounds)]


def _solution(
    own: Amount, value: float, base: frozenset[int], solvent_x: tuple[float, ...], compounds: Sequence[Compound]
) -> ReportedLiquid:
    kind, solvent = _kind(own), frozenset(range(len(compounds))) - {own.of}
    value *= kind.factor
    if not kind.whole and base != solvent:
        part, whole = (float(np.dot(solvent_x, _weights(kind.per, compounds, each))) for each in (base, solvent))
        value *= part / whole
    if kind == _PER_MASS:
        kind, value = _W, value * _weights(_MASS, compounds, frozenset([own.of]))[own.of]
    elif kind in (_AMOUNT_RATIO, _MASS_RATIO):
        kind, value = kind._replace(whole=True), value / (1 + value)
    if kind in (_X, _W) and value >= 1:
        raise Unusable("its fractions do not sum to 1")
    return _dissolved(own.of, solvent_x, _MEASURES[kind], value, compounds)


def _dissolved(
    solute: int, solvent_x: tuple[float, ...], measure: str, value: float, compounds: Sequence[Compound]
) -> ReportedLiquid:
    M = [each.M or np.nan for each in compounds]
    M_solvent = sum(x * each for x, each in zip(solvent_x, M, strict=True) if x)
    if measure in (MOLE_FRACTION, MASS_FRACTION):
        ratio = value / (1 - value) * (M_solvent / M[solute] if measure == MASS_FRACTION and value else 1)
    else:
        ratio = value and value * (M_solvent if measure == MOLALITY else np.nan)
    x = tuple((ratio if i == solute else each) / (1 + ratio) for i, each in enumerate(solvent_x))
    return ReportedLiquid(x if ratio >= 0 else (), solute, solvent_x, measure, value)


def _by_mass(solute: int, w: list[float], compounds: Sequence[Compound]) -> ReportedLiquid:
    """Mass fractions with one component that has no molar mass, such as a polymer."""
    moles = [0.0 if i == solute else w[i] / each.molar_mass for i, each in enumerate(compounds)]
    if not any(moles):
        return ReportedLiquid(tuple(each / sum(w) for each in w))
    return _dissolved(solute, tuple(n / sum(moles) for n in moles), MASS_FRACTION, w[solute] / sum(w), compounds)


def _completed(given: Given, members: frozenset[int], size: int) -> list[float]:
    """Fractions, with that of the component which has none."""
    stated = {amount.of: value for amount, value in given.items()}
    fractions = [stated.get(i, max(1 - sum(stated.values()), 0.0) * (i in members)) for i in range(size)]
    if abs(sum(fractions) - 1) > _ROUNDING:
        raise Unusable("its fractions do not sum to 1")
    return fractions


def _mole_fractions(
    given: Given,
    bases: Mapping[Amount, frozenset[int]],
    members: frozenset[int],
    compounds: Sequence[Compound],
    density: Callable[[Given], float],
) -> tuple[float, ...]:
    """Of the members, without the other components."""
    kinds = {_kind(amount) for amount in given}
    if kinds in ({_X}, {_W}, set()) and all(bases[amount] == members for amount in given):
        moles = _completed(given, members, len(compounds))
        if kinds == {_W} and max(moles) < 1:
            moles = [w and w / M for w, M in zip(moles, _weights(_MASS, compounds, members), strict=True)]
    else:
        moles = _solved(given, bases, members, compounds, density)
    return tuple(each / sum(moles) for each in moles)


def _solved(
    given: Given,
    bases: Mapping[Amount, frozenset[int]],
    members: frozenset[int],
    compounds: Sequence[Compound],
    density: Callable[[Given], float],
) -> list[float]:
    """Each measure is a linear equation in the amounts, as n_i = b_i·Σ n_j·M_j is for a molality. The component that
    has none gets one mole.
    """
    if not (rest := members - {amount.of for amount in given}):
        raise Unusable("it gives an amount for every component, so none is the solvent")
    equations, right = np.eye(len(compounds)), np.zeros(len(compounds))
    right[list(rest)] = 1
    for amount, value in ((amount, value) for amount, value in given.items() if value):
        kind = _kind(amount)
        if kind.per == _VOLUME:
            value *= kind.factor / _density_for(amount, given, density)
        own = _weights(kind.of, compounds, frozenset([amount.of]))[amount.of]
        equations[amount.of] -= value / own * np.array(_weights(kind.per, compounds, bases[amount]))
    moles = np.linalg.solve(equations, right).round(15) if np.linalg.det(equations) > 0 else -right
    if moles.min() < 0:
        raise Unusable("its concentrations contradict each other")
    return [float(each) for each in moles]


def _density_for(amount: Amount, given: Given, density: Callable[[Given], float]) -> float:
    of_the_solvent = amount.is_of_the_solvent
    if (rho := density({each: n for each, n in given.items() if each.is_of_the_solvent or not of_the_solvent})) > 0:
        return rho
    fractions = [each.kind for each in given if _kind(each) in (_X, _W) and not each.is_of_the_solvent]
    hint = "".join(f'. If its "{kind}" counts the solvent alone, name it "Solvent: {kind}"' for kind in fractions[:1])
    raise NeedsDensity(
        f'its "{amount.kind}" gives the composition of the solvent only with the density of the '
        f"{'solvent' if of_the_solvent else 'solution'} at that state, and the file has none{hint}"
    )
