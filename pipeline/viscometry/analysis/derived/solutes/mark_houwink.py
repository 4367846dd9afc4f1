"""The molar mass from an intrinsic viscosity, with the lab's own constants for that solvent and temperature."""

from collections.abc import Iterable
from math import log

from viscometry.analysis.derived.solutes.dilution_series import solute_of, solvent_of
from viscometry.analysis.derived.values import BudgetLine, Context, DerivedQuantity, DerivedValue, Outcome
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.fluids.compound import MarkHouwink
from viscometry.lab.layout import COMPOUNDS
from viscometry.models.dilute_polymers import mark_houwink_mass

MOLAR_MASS = DerivedQuantity("molar_mass", "viscosity-average molar mass", "M_v", "g/mol", 1e3)
_NEAREST_T = 1.0  # K; our choice
# The method of an intrinsic viscosity → that of the molar mass from it.
_MASS_METHODS = {
    "huggins": "mark-houwink",
    "kraemer": "mark-houwink (kraemer)",
    "solomon-ciuta": "mark-houwink (solomon-ciuta)",
    "billmeyer": "mark-houwink (billmeyer)",
}
METHODS = dict.fromkeys(_MASS_METHODS.values(), "Mark–Houwink: $[η] = K·M_v^a$.")


def _applies(line: MarkHouwink, points: SystemPoints, row: int) -> bool:
    """Return whether a line of constants is for a point's solvent and temperature."""
    if not abs(line.T - points.T[row]) <= _NEAREST_T:
        return False
    if points["unnamed"][row]:  # the solvent of a sample that has only a label is not known
        return True
    solvent = solvent_of(points, row)
    all_are_named = all(
        compound.key in line.solvent or compound.name.casefold() in line.solvent for compound, _ in solvent
    )
    return all_are_named and len(solvent) == len(line.solvent)


def with_molar_masses(context: Context, outcome: Outcome, intrinsic_viscosities: Iterable[DerivedValue]) -> Outcome:
    """Return the outcome with a molar mass for each of its intrinsic viscosities, if the lab gives the constants."""
    points = context.points
    row = int(outcome.rows[0])
    solute = solute_of(points, row)
    if not solute.mark_houwink:
        return outcome
    lines = [line for line in solute.mark_houwink if _applies(line, points, row)]
    if len(lines) != 1:
        message = (
            f"there is no molar mass, since {COMPOUNDS} has {len(lines) or 'no'} lines of mark_houwink for this "
            f"solvent at {points.T[row]:g} K. Give one."
        )
        context.report(row, "not-derived", message)
        return outcome
    [line] = lines
    masses = [_molar_mass(intrinsic, line) for intrinsic in intrinsic_viscosities if intrinsic.value > 0]
    constants = f"K = {line.K * 1e3:.6g} mL/g and a = {line.a:g}"
    source = f" ({line.source})" if line.source else ""
    return outcome._replace(
        values=(*outcome.values, *masses),
        steps=[*outcome.steps, f"M = ([eta]/K)^(1/a) g/mol, with {constants} from {COMPOUNDS}"],
        notes=[f"The Mark–Houwink constants are {constants}{source}."],
    )


def _molar_mass(intrinsic: DerivedValue, line: MarkHouwink) -> DerivedValue:
    """Return M = ([η]/K)^(1/a), with the errors of [η] and of both constants."""
    grams_per_mole = mark_houwink_mass(intrinsic.value, line.K, line.a)
    M = grams_per_mole / 1e3
    parts = (
        *(part._replace(u=part.u / intrinsic.value * M / line.a) for part in intrinsic.parts),
        BudgetLine("Mark-Houwink K", line.u_K * M / line.a),
        BudgetLine("Mark-Houwink a", line.u_a * M * abs(log(grams_per_mole)) / line.a),
    )
    return DerivedValue(MOLAR_MASS, _MASS_METHODS[intrinsic.method], M, parts, intrinsic.caveats)
