"""The molar mass from an intrinsic viscosity, with the lab's own constants for that solvent and temperature."""

from math import log

from viscometry.analysis.derived.solutes.dilution_series import solute_of
from viscometry.analysis.derived.values import BudgetLine, Context, DerivedValue, Outcome, Quantity
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.fluids.compound import MarkHouwink
from viscometry.lab.layout import COMPOUNDS
from viscometry.models.dilute_polymers import mark_houwink_mass

MOLAR_MASS = Quantity("molar_mass", "viscosity-average molar mass", "M_v", "g/mol", 1e3)
_NEAREST_T = 1.0  # K; our choice
_PLAIN = "mark-houwink"  # from Huggins's extrapolation
METHODS = dict.fromkeys(
    [_PLAIN, *(f"{_PLAIN} ({each})" for each in ("kraemer", "solomon-ciuta", "billmeyer"))],
    "Mark–Houwink: $[η] = K·M_v^a$.",
)


def _applies(line: MarkHouwink, series: SystemPoints, row: int) -> bool:
    """The solvent of a sample that has only a label is not known."""
    present = [each for each, x in zip(series.compounds, series.solvent_x[row], strict=True) if x > 0]
    named = all({each.key, each.name.casefold()} & set(line.solvent) for each in present)
    in_solvent = series["unnamed"][row] or (named and len(present) == len(line.solvent))
    return bool(in_solvent and abs(line.T - series.T[row]) <= _NEAREST_T)


def with_molar_mass(context: Context, outcome: Outcome) -> Outcome:
    """One for each of its intrinsic viscosities."""
    series, row = context.series, int(outcome.rows[0])
    solute = solute_of(series, row)
    if len(lines := [line for line in solute.mark_houwink if _applies(line, series, row)]) != 1:
        if solute.mark_houwink:
            message = (
                f"there is no molar mass, since {COMPOUNDS} has {len(lines) or 'no'} lines of mark_houwink for this "
                f"solvent at {series.T[row]:g} K. Give one."
            )
            context.report(row, "not-derived", message)
        return outcome
    [line] = lines
    found = [each for each in outcome.values if each.quantity.name == "intrinsic_viscosity" and each.value > 0]
    constants = f"K = {line.K * 1e3:.6g} mL/g and a = {line.a:g}"
    return outcome._replace(
        values=(*outcome.values, *(_mass(each, line) for each in found)),
        steps=[*outcome.steps, f"M = ([eta]/K)^(1/a) g/mol, with {constants} from {COMPOUNDS}"],
        note=f"The Mark–Houwink constants are {constants}{f' ({line.source})' * bool(line.source)}.",
    )


def _mass(intrinsic: DerivedValue, line: MarkHouwink) -> DerivedValue:
    in_grams = mark_houwink_mass(intrinsic.value, line.K, line.a)
    M = in_grams / 1e3
    parts = (
        *(part._replace(u=part.u / intrinsic.value * M / line.a) for part in intrinsic.parts),
        BudgetLine("Mark-Houwink K", line.u_K * M / line.a),
        BudgetLine("Mark-Houwink a", line.u_a * M * abs(log(in_grams)) / line.a),
    )
    method = _PLAIN if intrinsic.method == "huggins" else f"{_PLAIN} ({intrinsic.method})"
    return DerivedValue(MOLAR_MASS, method, M, parts, intrinsic.status)
