"""The tables that are published, in the units of the reports: the CSV files and what the Python interface returns.

Their columns are kept for good. docs/columns.md is written from these declarations.
"""

import re
from collections.abc import Iterable, Sequence
from functools import cache
from math import nan
from typing import Any

import numpy as np

from viscometry.lab.quantities import QUANTITIES
from viscometry.lab.schema import Columns, Frame, Table, Text, column, row_count, stacked
from viscometry.report.notation import marked, over, symbol, to_15_digits

FILE_JOINT = " | "
_FRACTION = re.compile(r"x\d+")


def fraction_names(names: Iterable[str]) -> list[str]:
    """Return the names of the mole fractions, x1, x2…, among those of a table's columns."""
    return [name for name in names if _FRACTION.fullmatch(name)]


def flags_of(cells: Iterable[str]) -> list[str]:
    """Return the distinct codes in some cells of the column `flags`, sorted."""
    return sorted(set(" ".join(cells).split()))


class Published(Table):
    """A published table. One system's rows are `Columns`, and only the Python interface needs a DataFrame of them."""

    @classmethod
    def from_si(cls, size: int, /, **columns: Any) -> Columns:
        """Return the rows in the declared units. Arrays of floats are given in SI."""
        declared = cls.declared()
        names = [name for name, values in columns.items() if _is_floats(values) and values.ndim == 1]
        scaled = np.array([columns[name] * declared[name].scale for name in names])
        columns.update(zip(names, to_15_digits(scaled), strict=True))
        if "x" in columns:
            columns["x"] = to_15_digits(columns["x"])
        return cls.arrays_of(size, **columns)

    @classmethod
    def no_rows(cls, components: int) -> Columns:
        """Return the columns of a system that has no rows in this table."""
        return dict(_no_rows(cls, components))

    @classmethod
    def as_frame(cls, rows: Columns) -> Frame:
        """Return one system's rows as a DataFrame."""
        columns = dict(rows)
        if fractions := [columns.pop(name) for name in fraction_names(rows)]:
            columns["x"] = np.column_stack(fractions)
        return cls.of(row_count(rows), **columns)

    @classmethod
    def together(cls, parts: Sequence[Frame]) -> Frame:
        """Return the rows of several systems, with the mole fractions of the largest."""
        frame = stacked([part for part in parts if len(part)] or [cls.empty_table()])
        return cls.validate(frame.reindex(columns=cls.names(len(fraction_names(frame.columns)))))

    @classmethod
    def heading(cls, name: str) -> str:
        """Return a column's heading in a printed table, such as η/(mPa·s)."""
        declared = cls.declared()[name]
        return over(declared.symbol, declared.unit)


def _is_floats(values: object) -> bool:
    return isinstance(values, np.ndarray) and values.dtype.kind == "f"


@cache
def _no_rows(table: type[Published], components: int) -> Columns:
    empty: dict[str, Any] = {
        name: np.empty((0, components)) if about.numbered else [] for name, about in table.declared().items()
    }
    return table.arrays_of(0, **empty)


def _number(meaning: str, heading: str = "", unit: str = "", scale: float = 1.0) -> Any:
    return column(meaning, unit, symbol=heading, scale=scale, blank=nan)


def _property(name: str, meaning: str, of: str = "") -> Any:
    """Declare a column of one of the `QUANTITIES`, or with `of` that of its u or U."""
    about = QUANTITIES[name]
    heading = f"{symbol(of)}({symbol(about.symbol)})" if of else symbol(about.symbol)
    return _number(meaning, heading, about.unit, about.scale)


def _text(meaning: str, heading: str = "") -> Any:
    return column(meaning, symbol=heading, blank="")


def _system() -> Any:
    return _text("The components joined by ` + `, in the order of the fractions")


def _fractions(meaning: str = "The mole fractions") -> Any:
    return column(meaning, numbered="x", blank=nan)


def _temperature(meaning: str) -> Any:
    return _number(meaning, symbol("T"), "K")


def _pressure(meaning: str) -> Any:
    return _number(meaning, symbol("p"), "MPa", 1e-6)


def _component_1() -> Any:
    return _text("The compound that `x1` belongs to")


def _source() -> Any:
    return _text("Empty for the lab's own points, else a citation. **Filter on it**: literature has the same `system`")


def _per_volume() -> Any:
    return _number("The mass of solute per volume of solution, where it is given or can be converted", "", "g/dL", 0.1)


def _molarity() -> Any:
    return _number("Likewise the amount of solute per volume of solution", "", "mol/L", 1e-3)


def _molality() -> Any:
    return _number("Likewise the amount of solute per mass of solvent, mixed or not", "", "mol/kg")


def _solution() -> Any:
    return _text("The solution in words, with its concentration as it was given; empty for any other liquid")


class Results(Published):
    """A row for each point that has a number."""

    system: Text = _system()
    sample: Text = _text("The sample's label", "Sample")
    x: float = _fractions("The mole fractions; empty for a solution whose concentration cannot be converted")
    T_K: float = _temperature("The temperature, as logged")
    p_MPa: float = _pressure("The absolute pressure, as logged")
    instrument: Text = _text("The instrument", "Instrument")
    n: int = column("The number of timings kept, or of viscosities typed", symbol=symbol("n"))
    t_s: float = _number("The mean time", symbol("t"), "s")
    rho_kg_m3: float = _property("rho", "The density")
    density_source: Text = _text("Where the density comes from")
    nu_mm2_s: float = _property("nu", "The kinematic viscosity")
    u_nu_mm2_s: float = _property("nu", "Its standard uncertainty", "u")
    eta_mPa_s: float = _property("eta", "The dynamic viscosity")
    u_eta_mPa_s: float = _property("eta", "Its standard uncertainty", "u")
    flags: Text = _text(
        "The codes of the checks that it failed, separated by spaces; `unanswered` if it rests on an open question",
        "Flags",
    )
    file: Text = _text("The run file")
    line: int = column("The point's first line in that file")
    sheet: Text = _text("The sheet, if the file has several")
    U_nu_mm2_s: float = _property("nu", "The expanded uncertainty of the kinematic viscosity, for 95 %", "U")
    dof_nu: float = _number("Its effective degrees of freedom")
    U_eta_mPa_s: float = _property("eta", "The expanded uncertainty of the dynamic viscosity, for 95 %", "U")
    dof_eta: float = _number("Its effective degrees of freedom")
    u_missing: Text = _text("What the uncertainties leave out, because it was never stated")
    s_t_s: float = _number("The standard deviation of the timings kept", unit="s")
    calibration: Text = _text("The calibration that was used")
    component_1: Text = _component_1()
    date: Text = _text("The date of the run")
    operator: Text = _text("Who ran it")
    note: Text = _text("What was noted with it")
    origin: Text = _text("Where its numbers come from, if the file says so")
    source: Text = _source()
    T_nominal_K: float = _temperature("The temperature of its nominal state")
    p_nominal_MPa: float = _pressure("The pressure of its nominal state")
    rho_nominal_kg_m3: float = _property("rho", "The density, moved to that state")
    nu_nominal_mm2_s: float = _property("nu", "The kinematic viscosity, moved to that state")
    U_nu_nominal_mm2_s: float = _property("nu", "Its expanded uncertainty, with that of the move", "U")
    eta_nominal_mPa_s: float = _property("eta", "The dynamic viscosity, moved to that state")
    U_eta_nominal_mPa_s: float = _property("eta", "Its expanded uncertainty, with that of the move", "U")
    c_g_dL: float = _per_volume()
    c_mol_L: float = _molarity()
    molality_mol_kg: float = _molality()
    eta_rel: float = _number("The viscosity of a solution over that of its blank, at the nominal state", marked("η_r"))
    u_eta_rel: float = _number("Its standard uncertainty, in which the calibration cancels")
    solution: Text = _solution()
    angle_deg: float = _number("The tube's tilt from the horizontal: the run's, else its calibration's", unit="deg")
    lot: Text = _text("The lot of the sample or solute by itself, such as `4711`. `sample` has it too, as `lot 4711`")


class Deviations(Published):
    """A row for each mixture point that has its end points."""

    system: Text = _system()
    x: float = _fractions()
    T_K: float = _temperature("The nominal temperature, to which the values were moved")
    p_MPa: float = _pressure("The nominal pressure")
    delta_nu_mm2_s: float = _property("delta_nu", "ν − Σ x_i·ν_i")
    delta_eta_mPa_s: float = _property("delta_eta", "η − Σ x_i·η_i")
    delta_ln_eta: float = _property("delta_ln_eta", "ln η − Σ x_i·ln η_i")
    VE_cm3_mol: float = _property("VE", "M/ρ − Σ x_i·M_i/ρ_i, only where the mixture's density was measured")
    dGE_J_mol: float = _property(
        "dGE", "RT·[ln(ηV) − Σ x_i·ln(η_i·V_i)], the excess activation energy of flow; ηV = νM"
    )
    u_delta_nu_mm2_s: float = _property("delta_nu", "The standard uncertainty of Δν", "u")
    u_delta_eta_mPa_s: float = _property("delta_eta", "The standard uncertainty of Δη", "u")
    u_delta_ln_eta: float = _property("delta_ln_eta", "The standard uncertainty of Δln η", "u")
    u_VE_cm3_mol: float = _property("VE", "The standard uncertainty of Vᴱ", "u")
    u_dGE_J_mol: float = _property("dGE", "The standard uncertainty of ΔG*ᴱ", "u")
    end_points: Text = _text("Where each pure liquid's viscosity came from")
    density_end_points: Text = _text("Where each pure liquid's density came from")
    component_1: Text = _component_1()
    file: Text = _text("The run file")
    line: int = column("The point's first line in that file")
    source: Text = _source()
    sample: Text = _text("The sample's label")
    U_delta_nu_mm2_s: float = _property("delta_nu", "The expanded uncertainty of Δν, for 95 %", "U")
    U_delta_eta_mPa_s: float = _property("delta_eta", "The expanded uncertainty of Δη, for 95 %", "U")
    U_delta_ln_eta: float = _property("delta_ln_eta", "The expanded uncertainty of Δln η, for 95 %", "U")
    U_VE_cm3_mol: float = _property("VE", "The expanded uncertainty of Vᴱ, for 95 %", "U")
    U_dGE_J_mol: float = _property("dGE", "The expanded uncertainty of ΔG*ᴱ, for 95 %", "U")
    u_missing: Text = _text("What the point's uncertainties leave out, such as the excess volume")


def _aad() -> Any:
    return _number("The mean of |d|, where d = 100·(calculated/measured − 1)", "AAD", "%")


def _md() -> Any:
    return _number("The largest |d|", "MD", "%")


def _bias() -> Any:
    return _number("The mean of d", "Bias", "%")


def _loo() -> Any:
    return _number("The root mean square of d when each point is left out of the fit", "LOO", "%")


class Fits(Published):
    """A row for each parameter of each fit, or one for a prediction."""

    system: Text = _system()
    model: Text = _text("The model's name")
    property: Text = _text("The column of results.csv or deviations.csv that it describes")
    T_K: float = _temperature("The nominal temperature of the fit; empty if it spans several")
    p_MPa: float = _pressure("The nominal pressure of the fit; empty if it spans several")
    x: float = _fractions("The mole fractions of the fit; empty if it spans several")
    parameter: Text = _text("The parameter's name")
    value: float = _number("Its value")
    std_error: float = _number("Its standard error, with the errors of the end points and the calibration")
    unit: Text = _text("The unit of both")
    n: int = column("The number of points fitted. For a mixing law these are the mixtures")
    sigma: float = _number("The standard deviation of the fit, in the property's unit; for Andrade, of ln η")
    aad_pct: float = _aad()
    md_pct: float = _md()
    bias_pct: float = _bias()
    sigma_pct: float = _number("The standard deviation of d", unit="%")
    loo_pct: float = _loo()
    role: Text = _text("`fitted` or `predicted`")
    scope: Text = _text("What one fit covers")
    status: Text = _text("Empty if it is sound; else `undetermined`, `not converged`, `unphysical` or `poor`")
    note: Text = _text("A caveat, such as stand-in constants, reference end points or ideally mixed densities")
    component_1: Text = _component_1()
    source: Text = _source()
    sample: Text = _text("The label of the liquid or the series that was fitted, if it has one")
    U: float = _number("The parameter's expanded uncertainty, for 95 %")
    dof: float = _number("Its effective degrees of freedom")
    c_g_dL: float = _per_volume()
    c_mol_L: float = _molarity()
    molality_mol_kg: float = _molality()
    solution: Text = _solution()


class DerivedValues(Published):
    """A row for each value that is derived from a series of points. What its points differ in is empty."""

    system: Text = _system()
    sample: Text = _text("The sample's label")
    T_K: float = _temperature("The nominal temperature")
    p_MPa: float = _pressure("The nominal pressure")
    quantity: Text = _text("What it is, such as `intrinsic_viscosity`")
    method: Text = _text("How it was found, such as `huggins`")
    value: float = _number("Its value")
    u: float = _number("Its standard uncertainty")
    unit: Text = _text("The unit of the value and its uncertainties")
    n: int = column("The number of points that it comes from, without their blank")
    status: Text = _text("Empty if it is sound; else why it is in doubt")
    U: float = _number("Its expanded uncertainty, for 95 %")
    dof: float = _number("Its effective degrees of freedom")
    u_missing: Text = _text("What the uncertainties leave out, because it was never stated")
    x: float = _fractions()
    c_g_dL: float = _per_volume()
    c_mol_L: float = _molarity()
    molality_mol_kg: float = _molality()
    solution: Text = _solution()
    solvent: Text = _text("The solvent of a solution, with its mole fractions if it is a mixture")
    flags: Text = _text("The codes of the checks that its points or their blank failed")
    note: Text = _text("What else it rests on, such as the lab's constants")
    file: Text = _text("The run file of its first point")
    line: int = column("That point's line, for `viscometry explain`")
    other_files: Text = _text(f"The files of its other points and of their blank, joined by `{FILE_JOINT}`")
    component_1: Text = _component_1()
    source: Text = _source()


class Ranking(Published):
    """A row for each model of each system."""

    system: Text = _system()
    rank: float = _number("Its place among the correlations of the mixtures", "Rank")
    model: Text = _text("The model's name")
    property: Text = _text("The column of results.csv or deviations.csv that it describes")
    role: Text = _text("`fitted` or `predicted`")
    scope: Text = _text("What one fit covers")
    points: Text = _text("`mixtures`, `all`, or the name of a pure liquid")
    parameters: int = column("The number of fitted parameters", symbol="Par.")
    n: int = column("The number of points", symbol="NP")
    aad_pct: float = _aad()
    md_pct: float = _md()
    bias_pct: float = _bias()
    loo_pct: float = _loo()
    source: Text = _source()
    sample: Text = _text("The label of the series, if the lab has several of these compounds")
    shared_n: float = _number("The number of points that it shares with the correlations that it is ranked among")
    shared_loo_pct: float = _number("`loo_pct` over those points, which decides the rank", "LOO, shared", "%")


class Problems(Published):
    """A row for each finding, the gravest first."""

    file: Text = _text("The file")
    line: float = _number("The line; empty for the file as a whole")
    severity: Text = _text("`error`, `warning` or `note`")
    code: Text = _text("The kind of problem")
    message: Text = _text("What was found, and what to do")


class Questions(Published):
    """A row for each answer that is offered to an open question. The question is also a row of problems.csv."""

    file: Text = _text("The file that is asked about")
    line: float = _number("The line; empty for the file as a whole")
    code: Text = _text("The kind of problem")
    question: Text = _text("What only a person can settle")
    answer: Text = _text("One answer to it")
    setting: Text = _text('The lines that give this answer, one or several. `"?"` stands for a value that you type')
    put_in: Text = _text("The file that takes them. In a `defaults.toml` they go in a `[[files]]` block for `file`")


# The lab-wide files to which each system adds its rows.
BY_SYSTEM: dict[str, type[Published]] = {
    "results.csv": Results,
    "deviations.csv": Deviations,
    "fits.csv": Fits,
    "ranking.csv": Ranking,
    "derived.csv": DerivedValues,
}
