"""A solution from what a row gives: its solute, its solvent and the concentration."""

import re
from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from viscometry.fluids.concentration import MASS_FRACTION, MASS_PER_VOLUME, MEASURES, MOLALITY, MOLE_FRACTION
from viscometry.ingest.composition import Amounts, fractions, position, split_components
from viscometry.ingest.grid import quoted
from viscometry.ingest.meaning.concentrations import STOCK, names_a_blank
from viscometry.ingest.meaning.fields import Column
from viscometry.ingest.meaning.liquids import same_compound
from viscometry.ingest.remedies import Question, ignore_column, read_column_as
from viscometry.lab.problems import InputError

Concentrations = tuple[tuple[str, float], ...]  # measure and value in SI; the first is used, and the others must agree
BLANK: Concentrations = ((MASS_PER_VOLUME, 0.0),)


class Names(NamedTuple):
    """What a row calls its liquid. Any of them may be empty."""

    solute: str
    solvent: str
    components: tuple[str, ...]
    sample: str


class Written(NamedTuple):
    """A concentration as a row gives it, in SI."""

    column: Column
    measure: str
    value: float


class Solution(NamedTuple):
    """A solute in its solvent.

    The solute is the first component; its name is empty for a blank that names none. The fractions are those of the
    solvent alone, after a 0 for the solute. On the basis "b" they are molalities, with infinity for the main solvent.
    """

    components: tuple[str, ...]
    basis: str
    fractions: tuple[float, ...]
    concentrations: Concentrations


def _refuse(message: str) -> InputError:
    return InputError(message, "bad-composition")


def solution(names: Names, written: Sequence[Written], amounts: Amounts) -> Solution:
    """Return the solution that a row describes. One that has only a sample's label has no components."""
    solute, solvent = _solute_and_solvent(names, written)
    of_solute, cosolutes = _whose(written, solute, solvent, names)
    if not solvent:
        if not of_solute:
            raise _no_concentration()
        return Solution((), "x", (), _in_order(of_solute))
    # With a concentration, x1 and w1 count the liquids that are written under `solvent`.
    counts_the_solvent = of_solute and names.solvent and len(solvent) > 1
    all_components = names.components or (solute, *solvent)
    numbered = solvent if counts_the_solvent else all_components
    amounts = tuple([(basis, numbered[position(which, numbered)], value) for basis, which, value in amounts])
    if any(name == solute for _, name, _ in amounts) or (amounts and len(solvent) == 1):
        basis, of_solution = _fractions((solute, *solvent), amounts)
        if of_solution[0] == 1:
            return Solution((solute, *solvent), basis, of_solution, ())  # the pure solute is no solution
        of_solute = [*of_solute, (MASS_FRACTION if basis == "w" else MOLE_FRACTION, of_solution[0])]
        shares = tuple(round(share / (1 - of_solution[0]), 13) for share in of_solution[1:])
    elif cosolutes:
        basis = "b"
        shares = _molalities(solvent, cosolutes, amounts)
    elif len(solvent) > 1 and not amounts:
        raise _refuse(
            f"The composition of the solvent {' + '.join(solvent)} is missing. Add a column or a line such as "
            f'"w({solvent[0]}): 0.2", which counts the solvent without its solute.'
        )
    else:
        basis, shares = _fractions(solvent, amounts)
    if not of_solute and solute and not names_a_blank(names.sample):
        raise _no_concentration()
    concentrations = _in_order(of_solute)
    if not solute and concentrations != BLANK:
        raise InputError('No solute given. Add a column, or a line "# solute: ..." above the table.', "missing-field")
    return Solution((solute, *solvent), basis, (0.0, *shares), concentrations)


def _no_concentration() -> InputError:
    return _refuse('The concentration is missing. Add a column such as "c [g/dL]" or "molality", with 0 for the blank.')


def _fractions(components: tuple[str, ...], amounts: Amounts) -> tuple[str, tuple[float, ...]]:
    """Return the basis and the fractions, from amounts that have the very names of the components."""
    numbered = tuple((basis, str(components.index(name) + 1), value) for basis, name, value in amounts)
    return fractions(components, numbered)


def _is_one_of(name: str, compounds: tuple[str, ...]) -> bool:
    return any(same_compound(name, compound) for compound in compounds)


def _unnamed_solute(names: Names, solvent: tuple[str, ...], written: Sequence[Written]) -> str:
    """Return the solute of a row that has no field for it: from its components, its label or a heading."""
    for component in names.components:
        if not _is_one_of(component, solvent):
            return component
    if not solvent:
        return ""
    if names.sample and not names_a_blank(names.sample):
        return names.sample
    for column, _, _ in written:
        is_a_name = column.which not in ("", STOCK) and not column.which.isdigit()
        if is_a_name and not _is_one_of(column.which, solvent):
            return column.which
    return ""


def _solute_and_solvent(names: Names, written: Sequence[Written]) -> tuple[str, tuple[str, ...]]:
    """Return a row's solute, which is empty for a blank, and the components of its solvent."""
    solvent = split_components(names.solvent)
    solute = names.solute or _unnamed_solute(names, solvent, written)
    besides_solute = tuple(name for name in names.components if not same_compound(solute, name))
    solvent = solvent or besides_solute
    if stray := [name for name in besides_solute if not _is_one_of(name, solvent)]:
        message = (
            f"{quoted(stray[0])} is among the components, but is neither the solute nor the solvent. Correct either."
        )
        raise InputError(message, "conflicting-statement", about=[stray[0]])
    if solute and not solvent:
        message = f'No solvent given for {solute}. Add a column, or a line "# solvent: water" above the table.'
        raise InputError(message, "missing-field")
    if names_a_blank(solute) or _is_one_of(solute, solvent):
        return "", solvent
    return solute, solvent


def _whose(
    written: Sequence[Written], solute: str, solvent: tuple[str, ...], names: Names
) -> tuple[list[tuple[str, float]], dict[str, float]]:
    """Return the solute's concentrations, and the molality of each co-solute, which counts as part of the solvent."""
    of_solute = []
    cosolutes = {}
    for column, measure, value in written:
        which = column.which
        in_solvent = next((name for name in solvent if which and same_compound(which, name)), None)
        # Papers call the solute of a binary solution 2.
        is_numbered_as_solute = which == "1" or (which == "2" and len(solvent) < 2)
        is_the_only_one = (
            len(written) == 1 and which != STOCK and not in_solvent and (not solvent or solute == names.sample)
        )
        if not which or is_numbered_as_solute or is_the_only_one or _is_name_of(which, solute):
            of_solute.append((measure, value))
        elif in_solvent and measure == MOLALITY and len(solvent) > 1:
            cosolutes[in_solvent] = value
        elif which != STOCK or len(written) == 1:
            unit = f" [{column.unit}]" if column.unit else ""
            finding = (
                f"{quoted(column.heading)} is a concentration of {which}, and not plainly that of the solute. A second "
                'solute belongs to the solvent, as in "solvent: sucrose + water", with its molality or fraction.'
            )
            answers = [read_column_as(column.heading, f"c{unit}", "The solute's"), ignore_column(column.heading)]
            raise Question(
                "bad-composition",
                finding,
                f"Whose concentration is {quoted(column.heading)}?",
                answers,
                about=[column.heading],
            )
    if len({measure for measure, _ in of_solute}) < len(of_solute):
        raise _refuse('The concentration is given twice in one measure. Map one heading to "ignore" in defaults.toml.')
    return of_solute, cosolutes


def _is_name_of(which: str, solute: str) -> bool:
    """Tell whether a heading names the solute, as "c PEG" does "PEG 20000"."""
    return bool(solute) and (same_compound(which, solute) or which in re.split(r"[\s()]+", solute.casefold()))


def _molalities(solvent: tuple[str, ...], cosolutes: dict[str, float], amounts: Amounts) -> tuple[float, ...]:
    """Return the molality of each part of a solvent, with infinity for its main one."""
    if amounts or len(cosolutes) != len(solvent) - 1:
        raise _refuse("Give a molality for each part of the solvent but the main one, or fractions for all of them.")
    return tuple([cosolutes.get(name, inf) for name in solvent])


def _in_order(concentrations: Sequence[tuple[str, float]]) -> Concentrations:
    """Return the concentrations with the one that is to be used first, or `BLANK` if all are 0."""
    if not any(value for _, value in concentrations):
        return BLANK
    if not all(value for _, value in concentrations):
        raise _refuse("The concentration is given twice, and only one of the two is 0. Correct either.")
    return tuple(sorted(concentrations, key=lambda measure_and_value: MEASURES.index(measure_and_value[0])))
