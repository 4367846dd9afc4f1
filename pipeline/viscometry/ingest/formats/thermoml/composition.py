"""What ThermoML's ways of stating a composition come to: a mixture, or a solute in its solvent."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from viscometry.fluids.compound import Compound
from viscometry.fluids.concentration import MASS_FRACTION, MASS_PER_VOLUME, MOLALITY, MOLARITY, MOLE_FRACTION
from viscometry.ingest.formats.thermoml.compounds import Unusable

_ROUNDING = 0.01  # fractions that are all given may miss 1 by this much
_AMOUNT = "amount"
_MASS = "mass"
_VOLUME = "volume"


class _Kind(NamedTuple):
    """The amount or mass of one component, per amount, mass or volume of the whole or of its solvent."""

    of: str
    per: str
    whole: bool
    factor: float = 1.0  # to SI


_X = _Kind(_AMOUNT, per=_AMOUNT, whole=True)
_W = _Kind(_MASS, per=_MASS, whole=True)
_MOLALITY = _Kind(_AMOUNT, per=_MASS, whole=False)
_PER_MASS = _Kind(_AMOUNT, per=_MASS, whole=True)
_MOLARITY = _Kind(_AMOUNT, per=_VOLUME, whole=True, factor=1e3)
_MASS_PER_VOLUME = _Kind(_MASS, per=_VOLUME, whole=True)
_AMOUNT_RATIO = _Kind(_AMOUNT, per=_AMOUNT, whole=False)
_MASS_RATIO = _Kind(_MASS, per=_MASS, whole=False)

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
    """A value's composition cannot be told without a density. Other values of the block may have theirs."""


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
    """A mixture or a solution. The fractions run over all the block's components."""

    x: tuple[float, ...]  # empty where they cannot be told
    solute: int | None = None
    solvent_x: tuple[float, ...] = ()
    measure: str = ""
    concentration: float = 0.0  # in SI


GivenAmounts = Mapping[Amount, float]


def _kind(amount: Amount) -> _Kind:
    if amount.kind not in KINDS:
        raise Unusable(f'its composition is given as "{amount.kind}", which is not read')
    return KINDS[amount.kind]


def solute_of(rows: Sequence[GivenAmounts]) -> int | None:
    """Return the one component that a block dissolves in the rest, or None if it is simply a mixture.

    Of several with molalities, it is the one that changes while the others stay, and these join the solvent.
    """
    stated = list(dict.fromkeys(amount for row in rows for amount in row))
    dissolved = [amount for amount in stated if not amount.is_of_the_solvent]
    if len(dissolved) == 1:
        [only] = dissolved
        is_a_plain_fraction = _kind(only) in (_X, _W) and not only.solvent and len(stated) == 1
        return None if is_a_plain_fraction else only.of
    if any(_kind(amount).whole for amount in dissolved):
        return None

    def count_compositions(without: Amount | None) -> int:
        """Return how many different compositions the rows have, if one of the amounts is left out."""
        return len({tuple(row.get(amount) for amount in stated if amount != without) for row in rows})

    in_a_solvent = {place for amount in stated for place in amount.solvent}
    outermost = [amount for amount in dissolved if amount.of not in in_a_solvent]
    if not outermost:
        return None
    chosen = min(outermost, key=count_compositions)
    is_clear = len(outermost) == 1 or count_compositions(chosen) < count_compositions(None)
    return chosen.of if is_clear else None


def liquid_of(
    given: GivenAmounts, solute: int | None, compounds: Sequence[Compound], density: Callable[[GivenAmounts], float]
) -> ReportedLiquid:
    """Return the liquid that some amounts state. `density` gives that of the liquid of some of them, or NaN."""
    kinds = {_kind(amount) for amount in given}
    everything = frozenset(range(len(compounds)))
    stated = {amount.of for amount in given}
    if len(stated) < len(given):
        raise Unusable("it gives the amount of one component twice")
    if len(stated) < len(compounds) - 1:
        raise Unusable(f"it gives the amounts of only {len(stated)} of its {len(compounds)} components")
    if min(given.values(), default=0) < 0:
        raise Unusable("a fraction or concentration is negative")
    bases = {amount: _base(amount, given, everything, compounds) for amount in given}
    of_solute = next((amount for amount in given if amount.of == solute), None)
    if of_solute and not (_kind(of_solute) in (_X, _W) and given[of_solute] == 1):
        rest = {amount: value for amount, value in given.items() if amount != of_solute}
        solvent_x = _mole_fractions(rest, bases, everything - {of_solute.of}, compounds, density)
        return _solution(of_solute, given[of_solute], bases[of_solute], solvent_x, compounds)
    massless = [i for i, compound in enumerate(compounds) if not compound.M]
    if kinds == {_W} and len(massless) == 1 and set(bases.values()) == {everything}:
        return _by_mass(massless[0], _completed(given, everything, len(compounds)), compounds)
    return ReportedLiquid(_mole_fractions(given, bases, everything, compounds, density))


def _base(
    amount: Amount, given: GivenAmounts, everything: frozenset[int], compounds: Sequence[Compound]
) -> frozenset[int]:
    """Return the components in a measure's denominator: the mixture for a fraction, the solvent for a molality."""
    solutes = {other.of for other in given if not other.is_of_the_solvent}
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
        base = (amount.solvent or whole) - {other.of for other in given} or amount.solvent - {amount.of}
    else:
        base = amount.solvent or whole - solutes
    if amount.of in base:
        name = compounds[amount.of].name
        raise Unusable(f'it gives a "{amount.kind}" of "{name}" in a solvent that includes it')
    if not base:
        raise Unusable("it gives a concentration for every component, so none is the solvent")
    return base


def _weights(by: str, compounds: Sequence[Compound], members: frozenset[int]) -> list[float]:
    """Return each member's weight in a sum over moles: 1 for an amount, its molar mass for a mass. Others get 0."""
    weights = [0.0] * len(compounds)
    for i in sorted(members):
        if by != _AMOUNT and not compounds[i].M:
            raise Unusable(f'the file gives no formula from which to find the molar mass of "{compounds[i].name}"')
        weights[i] = 1.0 if by == _AMOUNT else compounds[i].molar_mass
    return weights


def _solution(
    of_solute: Amount, value: float, base: frozenset[int], solvent_x: tuple[float, ...], compounds: Sequence[Compound]
) -> ReportedLiquid:
    """Return the solution in which the solute has this `value`, per the components in `base`."""
    kind = _kind(of_solute)
    solvent = frozenset(range(len(compounds))) - {of_solute.of}
    value *= kind.factor
    if not kind.whole and base != solvent:
        part = float(np.dot(solvent_x, _weights(kind.per, compounds, base)))
        whole = float(np.dot(solvent_x, _weights(kind.per, compounds, solvent)))
        value *= part / whole
    if kind == _PER_MASS:
        kind = _W
        value *= _weights(_MASS, compounds, frozenset([of_solute.of]))[of_solute.of]
    elif kind in (_AMOUNT_RATIO, _MASS_RATIO):
        kind = kind._replace(whole=True)
        value /= 1 + value
    if kind in (_X, _W) and value >= 1:
        raise Unusable("its fractions do not sum to 1")
    return _dissolved(of_solute.of, solvent_x, _MEASURES[kind], value, compounds)


def _dissolved(
    solute: int, solvent_x: tuple[float, ...], measure: str, value: float, compounds: Sequence[Compound]
) -> ReportedLiquid:
    """Return a solution, with its mole fractions if they follow from the measure and the molar masses."""
    M = [compound.M or np.nan for compound in compounds]
    M_solvent = sum(x_i * M_i for x_i, M_i in zip(solvent_x, M, strict=True) if x_i)
    # The moles of solute to one mole of solvent:
    if not value:
        ratio = 0.0
    elif measure == MOLE_FRACTION:
        ratio = value / (1 - value)
    elif measure == MASS_FRACTION:
        ratio = value / (1 - value) * (M_solvent / M[solute])
    elif measure == MOLALITY:
        ratio = value * M_solvent
    else:
        ratio = np.nan  # it would take the density
    x = tuple((ratio if i == solute else x_i) / (1 + ratio) for i, x_i in enumerate(solvent_x))
    return ReportedLiquid(x if ratio >= 0 else (), solute, solvent_x, measure, value)


def _by_mass(solute: int, w: list[float], compounds: Sequence[Compound]) -> ReportedLiquid:
    """Return the liquid with the mass fractions `w`, whose solute has no molar mass, as a polymer has none."""
    moles = [0.0 if i == solute else w[i] / compound.molar_mass for i, compound in enumerate(compounds)]
    if not any(moles):
        return ReportedLiquid(tuple(w_i / sum(w) for w_i in w))
    return _dissolved(solute, tuple(n / sum(moles) for n in moles), MASS_FRACTION, w[solute] / sum(w), compounds)


def _completed(given: GivenAmounts, members: frozenset[int], size: int) -> list[float]:
    """Return the fractions of all the components. The member that is given none has what is left."""
    stated = {amount.of: value for amount, value in given.items()}
    remainder = max(1 - sum(stated.values()), 0.0)
    fractions = [stated.get(i, remainder if i in members else 0.0) for i in range(size)]
    if abs(sum(fractions) - 1) > _ROUNDING:
        raise Unusable("its fractions do not sum to 1")
    return fractions


def _mole_fractions(
    given: GivenAmounts,
    bases: Mapping[Amount, frozenset[int]],
    members: frozenset[int],
    compounds: Sequence[Compound],
    density: Callable[[GivenAmounts], float],
) -> tuple[float, ...]:
    """Return the mole fractions among the members, with 0 for the other components."""
    kinds = {_kind(amount) for amount in given}
    if kinds in ({_X}, {_W}, set()) and all(bases[amount] == members for amount in given):
        moles = _completed(given, members, len(compounds))
        if kinds == {_W} and max(moles) < 1:
            moles = [w / M if w else 0.0 for w, M in zip(moles, _weights(_MASS, compounds, members), strict=True)]
    else:
        moles = _solved(given, bases, members, compounds, density)
    return tuple(n / sum(moles) for n in moles)


def _solved(
    given: GivenAmounts,
    bases: Mapping[Amount, frozenset[int]],
    members: frozenset[int],
    compounds: Sequence[Compound],
    density: Callable[[GivenAmounts], float],
) -> list[float]:
    """Return the moles of each component, to one mole of that which is given no amount.

    Each measure is a linear equation in the moles, as n_i = b_i·Σ n_j·M_j is for a molality.
    """
    rest = members - {amount.of for amount in given}
    if not rest:
        raise Unusable("it gives an amount for every component, so none is the solvent")
    equations = np.eye(len(compounds))
    right = np.zeros(len(compounds))
    right[list(rest)] = 1
    for amount, value in given.items():
        if not value:
            continue
        kind = _kind(amount)
        if kind.per == _VOLUME:
            value *= kind.factor / _density_for(amount, given, density)
        weight = _weights(kind.of, compounds, frozenset([amount.of]))[amount.of]
        equations[amount.of] -= value / weight * np.array(_weights(kind.per, compounds, bases[amount]))
    if np.linalg.det(equations) > 0:
        moles = np.linalg.solve(equations, right).round(15)
        if not moles.min() < 0:
            return [float(n) for n in moles]
    raise Unusable("its concentrations contradict each other")


def _density_for(amount: Amount, given: GivenAmounts, density: Callable[[GivenAmounts], float]) -> float:
    """Return the density of the solvent or the solution whose volume an amount is per."""
    of_the_solvent = amount.is_of_the_solvent
    amounts = {other: value for other, value in given.items() if other.is_of_the_solvent or not of_the_solvent}
    rho = density(amounts)
    if rho > 0:
        return rho
    fractions = [other.kind for other in given if _kind(other) in (_X, _W) and not other.is_of_the_solvent]
    hint = ""
    if fractions:
        hint = f'. If its "{fractions[0]}" counts the solvent alone, name it "Solvent: {fractions[0]}"'
    raise NeedsDensity(
        f'its "{amount.kind}" gives the composition of the solvent only with the density of the '
        f"{'solvent' if of_the_solvent else 'solution'} at that state, and the file has none{hint}"
    )
