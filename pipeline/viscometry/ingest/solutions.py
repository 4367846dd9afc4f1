"""A solution from what a row gives: its solute, its solvent and the concentration."""

import re
from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from viscometry.fluids.concentration import MASS_FRACTION, MASS_PER_VOLUME, MEASURES, MOLALITY, MOLE_FRACTION
from viscometry.ingest.composition import fractions, position, split_components
from viscometry.ingest.grid import quoted
from viscometry.ingest.meaning.concentrations import STOCK, names_a_blank
from viscometry.ingest.meaning.fields import Column
from viscometry.ingest.meaning.liquids import same_compound
from viscometry.ingest.remedies import Question, ignore_column, read_column_as
from viscometry.lab.problems import InputError

Concentrations = tuple[tuple[str, float], ...]  # measure and value in SI; the first is used, and the others must agree
Amounts = tuple[tuple[str, str, float], ...]  # as `fractions` takes them
BLANK: Concentrations = ((MASS_PER_VOLUME, 0.0),)


class Names(NamedTuple):
    """What a row calls its liquid. Any of them may be empty."""

    solute: str
    solvent: str
    components: tuple[str, ...]
    sample: str


class Written(NamedTuple):
    column: Column
    measure: str
    value: float


class Solution(NamedTuple):
    """The solute is the first component; its name is empty for a blank that names none. The fractions are those of the
    solvent alone, after a 0 for the solute. On the basis "b" they are molalities, with infinity for the main solvent.
    """

    components: tuple[str, ...]
    basis: str
    fractions: tuple[float, ...]
    concentrations: Concentrations


def _refuse(message: str) -> InputError:
    return InputError(message, "bad-composition")


def solution(names: Names, written: Sequence[Written], amounts: Amounts) -> Solution:
    """One that has only a sample's label has no components."""
    solute, solvent = _solute_and_solvent(names, written)
    own, cosolutes = _whose(written, solute, solvent, names)
    if not solvent:
        if not own:
            raise _no_concentration()
        return Solution((), "x", (), _in_order(own))
    # With a concentration, x1 and w1 count the liquids that are written under `solvent`.
    numbered = solvent if own and names.solvent and len(solvent) > 1 else names.components or (solute, *solvent)
    amounts = tuple([(basis, numbered[position(which, numbered)], value) for basis, which, value in amounts])
    if any(name == solute for _, name, _ in amounts) or (amounts and len(solvent) == 1):
        basis, whole = _fractions((solute, *solvent), amounts)
        if whole[0] == 1:
            return Solution((solute, *solvent), basis, whole, ())  # the pure solute is no solution
        own = [*own, (MASS_FRACTION if basis == "w" else MOLE_FRACTION, whole[0])]
        shares = tuple(round(each / (1 - whole[0]), 13) for each in whole[1:])
    elif cosolutes:
        basis, shares = "b", _molalities(solvent, cosolutes, amounts)
    elif len(solvent) > 1 and not amounts:
        raise _refuse(
            f"The composition of the solvent {' + '.join(solvent)} is missing. Add a column or a line such as "
            f'"w({solvent[0]}): 0.2", which counts the solvent without its solute.'
        )
    else:
        basis, shares = _fractions(solvent, amounts)
    if not own and solute and not names_a_blank(names.sample):
        raise _no_concentration()
    concentrations = _in_order(own)
    if not solute and concentrations != BLANK:
        raise InputError('No solute given. Add a column, or a line "# solute: ..." above the table.', "missing-field")
    return Solution((solute, *solvent), basis, (0.0, *shares), concentrations)


def _no_concentration() -> InputError:
    return _refuse('The concentration is missing. Add a column such as "c [g/dL]" or "molality", with 0 for the blank.')


def _fractions(components: tuple[str, ...], amounts: Amounts) -> tuple[str, tuple[float, ...]]:
    return fractions(components, tuple([(basis, str(components.index(n) + 1), value) for basis, n, value in amounts]))


def _solute_and_solvent(names: Names, written: Sequence[Written]) -> tuple[str, tuple[str, ...]]:
    solute, solvent, components = names.solute, split_components(names.solvent), names.components
    if not solute:
        others = [each for each in components if not any(same_compound(each, name) for name in solvent)]
        headed = (each.column.which for each in written if not each.column.which.isdigit())
        headed = (which for which in headed if which != STOCK and not any(same_compound(which, n) for n in solvent))
        label = "" if names_a_blank(names.sample) else names.sample
        solute = others[0] if others else (label or next(filter(None, headed), "")) if solvent else ""
    rest = tuple([each for each in components if not same_compound(solute, each)])
    solvent = solvent or rest
    if stray := [each for each in rest if not any(same_compound(each, name) for name in solvent)]:
        message = (
            f"{quoted(stray[0])} is among the components, but is neither the solute nor the solvent. Correct either."
        )
        raise InputError(message, "conflicting-statement")
    if solute and not solvent:
        message = f'No solvent given for {solute}. Add a column, or a line "# solvent: water" above the table.'
        raise InputError(message, "missing-field")
    if names_a_blank(solute) or any(same_compound(solute, name) for name in solvent):
        return "", solvent
    return solute, solvent


def _whose(
    written: Sequence[Written], solute: str, solvent: tuple[str, ...], names: Names
) -> tuple[list[tuple[str, float]], dict[str, float]]:
    """The solute's concentrations, and the molalities of what is dissolved in the solvent already."""
    own, cosolutes = [], {}
    for column, measure, value in written:
        which = column.which
        other = next((name for name in solvent if which and same_compound(which, name)), None)
        # Papers call the solute of a binary solution 2.
        numbered = which == "1" or (which == "2" and len(solvent) < 2)
        alone = len(written) == 1 and which != STOCK and not other and (not solvent or solute == names.sample)
        if not which or numbered or alone or _is_name_of(which, solute):
            own.append((measure, value))
        elif other and measure == MOLALITY and len(solvent) > 1:
            cosolutes[other] = value
        elif which != STOCK or len(written) == 1:
            unit = f" [{column.unit}]" if column.unit else ""
            finding = (
                f"{quoted(column.heading)} is a concentration of {which}, and not plainly that of the solute. A second "
                'solute belongs to the solvent, as in "solvent: sucrose + water", with its molality or fraction.'
            )
            answers = [read_column_as(column.heading, f"c{unit}", "The solute's"), ignore_column(column.heading)]
            raise Question("bad-composition", finding, f"Whose concentration is {quoted(column.heading)}?", answers)
    if len({measure for measure, _ in own}) < len(own):
        raise _refuse('The concentration is given twice in one measure. Map one heading to "ignore" in defaults.toml.')
    return own, cosolutes


def _is_name_of(which: str, solute: str) -> bool:
    """As "c PEG" is of "PEG 20000"."""
    return bool(solute) and (same_compound(which, solute) or which in re.split(r"[\s()]+", solute.casefold()))


def _molalities(solvent: tuple[str, ...], cosolutes: dict[str, float], amounts: Amounts) -> tuple[float, ...]:
    if amounts or len(cosolutes) != len(solvent) - 1:
        raise _refuse("Give a molality for each part of the solvent but the main one, or fractions for all of them.")
    return tuple([cosolutes.get(name, inf) for name in solvent])


def _in_order(own: Sequence[tuple[str, float]]) -> Concentrations:
    if not any(value for _, value in own):
        return BLANK
    if not all(value for _, value in own):
        raise _refuse("The concentration is given twice, and only one of the two is 0. Correct either.")
    return tuple(sorted(own, key=lambda each: MEASURES.index(each[0])))
