"""Salts and other small solutes: the Jones–Dole coefficients, and how B changes with the temperature."""

from collections.abc import Iterator

import numpy as np

from viscometry.analysis.derived.solutes import jones_dole_forms as forms
from viscometry.analysis.derived.solutes.dilution_series import (
    blank_steps,
    pooled,
    solute_of,
    state_of,
    weights,
    with_scatter,
)
from viscometry.analysis.derived.solutes.fixed_a import lab_a, lines_for_the_solvent
from viscometry.analysis.derived.solutes.jones_dole_forms import A, B, D, Form, FormChoice, choices, coefficients
from viscometry.analysis.derived.values import (
    BudgetLine,
    Context,
    Curve,
    Derivation,
    DerivedValue,
    Outcome,
    Plot,
    Quantity,
)
from viscometry.analysis.points.system_points import SystemPoints
from viscometry.lab.layout import COMPOUNDS, DENSITIES
from viscometry.lab.problems import listed
from viscometry.models.jones_dole import jones_dole
from viscometry.numerics.arrays import Array
from viscometry.reduction.density.kinds import is_measured
from viscometry.reduction.liquids.same_liquid import solvent_index

DB_DT = Quantity("dB_dT", "temperature coefficient", "dB/dT", "L/(mol K)", 1e3)
MOLARITY = Quantity("c", "concentration", "c", "mol/L", 1e-3)
ROOT_OF_C = Quantity("", "", "√c", "mol^0.5/L^0.5", 1e-3**0.5)
_RELATIVE = Quantity("", "", "η_r")
_REDUCED = A._replace(symbol="((η_r − 1)/√c)")
_TEMPERATURE = Quantity("T", "temperature", "T", "K")
_NARROWEST_T = 2.0  # K; our choice
_SHARED_BY_ISOTHERMS = ("calibration", "concentration", "A")

_FITS = {
    Form("", False): ("$η_r = 1 + B·c$", "eta_r - 1 on c"),
    Form("", True): ("$η_r = 1 + B·c + D·c²$", "eta_r - 1 on c and c^2"),
    Form("fixed", False): ("$η_r = 1 + A·c^0.5 + B·c$ with $A$ fixed", "eta_r - 1 - A sqrt(c) on c"),
    Form("fixed", True): ("$η_r = 1 + A·c^0.5 + B·c + D·c²$ with $A$ fixed", "eta_r - 1 - A sqrt(c) on c and c^2"),
    Form("fitted", False): ("$(η_r − 1)/c^0.5 = A + B·c^0.5$", "(eta_r - 1)/sqrt(c) on 1 and sqrt(c)"),
    Form("fitted", True): ("$(η_r − 1)/c^0.5 = A + B·c^0.5 + D·c^1.5$", "(eta_r - 1)/sqrt(c) on 1, sqrt(c) and c^1.5"),
}
_METHODS = {
    form.method: f'The form "{form.method}" is an unweighted fit of {equation}.'
    for form, (equation, _) in _FITS.items()
}


def _has_small_solutes(series: SystemPoints) -> bool:
    return bool(series.is_solution.any() and forms.small_solutes(series).any())


def jones_dole_fits(context: Context) -> Iterator[Outcome]:
    series = context.series
    if not _has_small_solutes(series):
        return
    _check_molarities(context)
    found = [(rows, choices(series, rows)) for rows in forms.jones_dole_series(series)]
    _check_ranges(context, found)
    _note_what_is_lacking(context, found)
    for rows, chosen in found:
        for choice in chosen:
            values = coefficients(series, choice)
            plot = _plot(series, choice, values) if choice is chosen[0] else None
            yield Outcome(
                choice.rows, tuple(values.values()), _steps(series, choice), plot, _note(series, rows, choice)
            )


def _steps(series: SystemPoints, choice: FormChoice) -> list[str]:
    rows, fixed = choice.rows, choice.fixed
    pairs = zip(series["molarity"][rows], series.ratios.value[rows], strict=True)
    return [
        *blank_steps(series, rows),
        *(f"c = {c / 1e3:.6g} mol/L: eta_r = {ratio:.7g}" for c, ratio in pairs),
        *([f"A = {fixed.value * A.scale:.5g} (L/mol)^0.5 is {fixed.origin}"] if fixed else []),
        f"unweighted fit of {_FITS[choice.form][1]}, with no other term",
    ]


def _note(series: SystemPoints, rows: Array, choice: FormChoice) -> str:
    sentences = [f"The fixed A is {choice.fixed.origin}."] if choice.fixed else []
    if len(choice.rows) < len(rows):
        limit = forms.range_of(bool(forms.is_electrolyte(series, rows[0])), choice.form.d or bool(choice.status))
        sentences.append(f'The form "{choice.form.method}" takes only the solutions up to {limit}.')
    return " ".join(sentences)


def _plot(series: SystemPoints, choice: FormChoice, values: dict[Quantity, DerivedValue]) -> Plot:
    c, eta_rel = series["molarity"][choice.rows], series.ratios.value[choice.rows]
    u, along = series.ratios.u[choice.rows] * eta_rel, np.linspace(0, c.max() ** 0.5, 40) ** 2
    a, b, d = (values[each].value if each in values else 0.0 for each in (A, B, D))
    if not choice.form.a:
        line = along, np.asarray(jones_dole(along, a, b, d))
        return Plot(MOLARITY, _RELATIVE, (Curve("", c, eta_rel, u, line, choice.rows),))
    line = along**0.5, a + b * along**0.5 + d * along**1.5
    return Plot(ROOT_OF_C, _REDUCED, (Curve("", c**0.5, (eta_rel - 1) / c**0.5, u / c**0.5, line, choice.rows),))


def _check_molarities(context: Context) -> None:
    series = context.series
    if len(rows := np.flatnonzero(forms.small_solutes(series) & (series.ratios.value > 0) & ~(series["molarity"] > 0))):
        solute, no_density = solute_of(series, rows[0]), np.isnan(series["rho"][rows])
        wanted = {}
        if not solute.M:
            remedy = "Name the solute and the solvent" if series["unnamed"][0] else f"Give molar_mass in {COMPOUNDS}"
            wanted[f"the molar mass of {solute.name}"] = remedy
        if no_density.any():
            wanted["the density of the solution"] = (
                f"Add a density column, a file of densities or a table in {DENSITIES}/"
            )
        message = (
            f"{len(rows)} of its points enter no Jones–Dole fit, since their molarity cannot be told without "
            f"{' and '.join(wanted) or 'the molar mass of the solvent'}. "
            f"{'. '.join(wanted.values()) or f'Give it in {COMPOUNDS}'}, or give c in mol/L."
        )
        context.report(rows[0], "not-derived", message)


def _runs_beyond(series: SystemPoints, rows: Array) -> bool:
    limit = forms.range_of(bool(forms.is_electrolyte(series, rows[0])), with_d=True)
    return len(forms.within(series, rows, limit)) < len(rows) and forms.concentrations(series, rows) > 1


def _check_ranges(context: Context, found: list[tuple[Array, list[FormChoice]]]) -> None:
    series, concentrated, without_a = context.series, [], []
    for rows, chosen in found:
        if chosen[0].status if chosen else _runs_beyond(series, rows):
            concentrated.append(rows)
        if chosen and lines_for_the_solvent(series, rows[0]) and not lab_a(series, rows[0]):
            without_a.append(rows)
    if concentrated:
        salt = bool(forms.is_electrolyte(series, concentrated[0][0]))
        message = (
            f"at {listed(state_of(series, rows) for rows in concentrated)} too few solutions are dilute enough for a "
            f"sound Jones–Dole B. The equation is used up to {forms.range_of(salt, with_d=False)}, and with D up to "
            f"{forms.range_of(salt, with_d=True)}. Measure more dilute solutions."
        )
        context.report(concentrated[0][0], "outside-usable-range", message)
    if without_a:
        message = (
            f"{COMPOUNDS} has a jones_dole_A for this solvent, but none at "
            f"{listed(state_of(series, rows) for rows in without_a)}, so your own A was not used there. Add a line for "
            "that temperature, or leave T out of one."
        )
        context.report(without_a[0][0], "not-derived", message)


def _note_what_is_lacking(context: Context, found: list[tuple[Array, list[FormChoice]]]) -> None:
    """One note for the system, since a lab may well want none of these."""
    series, lacking = context.series, []
    fitted = [chosen[0].rows for _, chosen in found if chosen]
    solutions = np.flatnonzero(forms.small_solutes(series))
    # A lab is warned of its own missing blanks elsewhere.
    if context.system.source and (series.ratios.blank[solutions] < 0).any():
        lacking.append("Some of its solutions have no blank in the file, and so no relative viscosity.")
    if few := [rows for rows, chosen in found if not (chosen or _runs_beyond(series, rows))]:
        lacking.append(
            f"There is no Jones–Dole B at {listed(state_of(series, rows) for rows in few)}: it needs two dilute "
            "concentrations, or three where A is fitted."
        )
    if fitted and not any(_spans_temperatures(series, each) for each in _by_liquid(series, fitted)):
        lacking.append("There is no dB/dT without B at a second temperature.")
    if fitted and not is_measured(series["density_kind"][np.concatenate(fitted)]).any():
        lacking.append("There are no apparent molar volumes without measured densities.")
    if beyond := sum(len(rows) - max(len(each.rows) for each in chosen) for rows, chosen in found if chosen):
        lacking.append(f"Of its points, {beyond} are too concentrated for the Jones–Dole equation, and enter no fit.")
    if lacking:
        message = " ".join(lacking)
        context.report(solutions[0], "too-few-points", message[0].lower() + message[1:])


def _by_liquid(series: SystemPoints, every: list[Array]) -> list[list[Array]]:
    """The series that differ only in their temperature."""
    solvent, alike = solvent_index(series.solvent_x), dict[object, list[Array]]()
    for rows in every:
        names, row = set(series["sample_name"][rows]), rows[0]
        key = series["solute"][row], solvent[row], series.p[row], "" if len(names) > 1 else names.pop()
        alike.setdefault(key, []).append(rows)
    return list(alike.values())


def _spans_temperatures(series: SystemPoints, every: list[Array]) -> bool:
    return len(every) > 1 and bool(np.ptp([series.T[rows[0]] for rows in every]) >= _NARROWEST_T)


def temperature_coefficients(context: Context) -> Iterator[Outcome]:
    series = context.series
    for alike in _by_liquid(series, list(forms.jones_dole_series(series))) if _has_small_solutes(series) else ():
        by_form: dict[Form, list[FormChoice]] = {}
        for rows in alike if _spans_temperatures(series, alike) else ():
            for choice in choices(series, rows):
                by_form.setdefault(choice.form, []).append(choice)
        found = [
            _slope(series, each) for each in by_form.values() if _spans_temperatures(series, [c.rows for c in each])
        ]
        plot = Plot(_TEMPERATURE, B, tuple(curve for _, curve in found))
        yield from (outcome._replace(plot=None if i else plot) for i, (outcome, _) in enumerate(found))


def _slope(series: SystemPoints, chosen: list[FormChoice]) -> tuple[Outcome, Curve]:
    found, method = [coefficients(series, each)[B] for each in chosen], chosen[0].form.method
    T, b = np.array([series.T[each.rows[0]] for each in chosen]), np.array([each.value for each in found])
    terms = [np.ones(len(T)), T - T.mean()]
    (mean, slope), gains = weights(terms) @ b, weights(terms)[1]
    every = [(gain, part) for gain, each in zip(gains, found, strict=True) for part in each.parts]
    separate = [(g * part.u, part.dof) for g, part in every if part.u > 0 and part.name not in _SHARED_BY_ISOTHERMS]
    parts = [with_scatter(pooled("each B", *np.reshape(separate, (-1, 2)).T), terms, b, 1)]
    parts += [BudgetLine(name, np.nan) for name in dict.fromkeys(part.name for _, part in every if np.isnan(part.u))]
    for name in _SHARED_BY_ISOTHERMS:
        u = np.array([sum(part.u for part in each.parts if part.name == name) for each in found])
        if (u > 0).all():
            parts.append(BudgetLine(name, abs(gains @ (u * np.sign(b) if name == "concentration" else u))))
    status = "; ".join(dict.fromkeys(doubt for each in found for doubt in each.status.split("; ") if doubt))
    steps = [f"T = {at:g} K: B = {value * B.scale:.6g} L/mol" for at, value in zip(T, b, strict=True)]
    value, ends = DerivedValue(DB_DT, method, slope, tuple(parts), status), np.array([T.min(), T.max()])
    outcome = Outcome(np.concatenate([each.rows for each in chosen]), (value,), [*steps, "unweighted line of B on T"])
    return outcome, Curve(method, T, b, np.array([each.u for each in found]), (ends, mean + slope * (ends - T.mean())))


DERIVATIONS = (
    Derivation(
        "Jones–Dole coefficients",
        jones_dole_fits,
        _METHODS,
        "The Jones–Dole plot, with standard uncertainties. The line is the first form that the table gives.",
    ),
    Derivation(
        "Temperature coefficient of B",
        temperature_coefficients,
        {method: f"{text} Its $B$ is then fitted by an unweighted line in $T$." for method, text in _METHODS.items()},
        "The Jones–Dole B of each form against the temperature, with standard uncertainties.",
    ),
)
