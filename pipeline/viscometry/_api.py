"""The functions for notebooks. Quantities go in as pint quantities or as text with a unit, such as "25 °C"."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pint

from viscometry.analysis.analyse import analyse
from viscometry.commands import lab_files
from viscometry.commands.check import Checked, check_files
from viscometry.commands.predict import predict_viscosity
from viscometry.fluids.mixture_tables import MixtureTable, calculated_density
from viscometry.fluids.physics import ATMOSPHERE
from viscometry.ingest.composition import fractions, split_components
from viscometry.lab import layout, toml_input, units
from viscometry.lab.problems import InputError, Problem
from viscometry.models import FORMULAS
from viscometry.numerics.arrays import Array
from viscometry.reduction.liquids.samples import system_key
from viscometry.report.csv import rows
from viscometry.report.csv.columns import DerivedValues, Fits
from viscometry.report.csv.derived_rows import derived_rows
from viscometry.workflow.snapshot import Shard

__all__ = ["InputError", "Prediction", "Quantity", "Reduction", "density", "fit", "predict", "reduce"]

Quantity = pint.Quantity
_Folder: TypeAlias = str | os.PathLike[str] | None
_Data: TypeAlias = str | os.PathLike[str] | pd.DataFrame
_SI_UNITS = ("K", "s", "Pa", "kg", "kg/m^3", "Pa*s", "m^2/s", "")
_MOST_REASONS = 5  # that are given when a model has no result


@dataclass(frozen=True)
class Reduction:
    """Tables with the columns of results.csv, problems.csv, derived.csv and questions.csv."""

    results: pd.DataFrame
    problems: pd.DataFrame
    derived: pd.DataFrame = field(default_factory=pd.DataFrame)
    questions: pd.DataFrame = field(default_factory=pd.DataFrame)


@dataclass(frozen=True)
class Prediction:
    """Viscosities with their standard uncertainties. One that needs an unknown density is NaN."""

    eta: Any
    u_eta: Any
    nu: Any
    u_nu: Any
    model: str
    warnings: tuple[str, ...]


def _in_unit(value: Any, unit: str, name: str) -> Array:
    """Return the magnitude of a pint quantity, or of text with a unit, in an SI `unit`."""
    if isinstance(value, str):
        return np.asarray(units.quantity(value, unit))
    if not hasattr(value, "m_as") or not value.check(unit):
        raise InputError(f'{name} needs a unit like {unit}: pass a pint quantity, or text such as "1.5 {unit}".')
    return np.asarray(value.m_as(unit), dtype=float)


def _as_list(x: float | Sequence[float] | None) -> list[float]:
    """Return the mole fractions, whether none, one or several were given."""
    return [] if x is None else list(np.atleast_1d(x).tolist())


def _lab_folder(lab: _Folder, near: Path | None = None) -> Path | None:
    """Return the given lab, or else the one that holds the file `near`, or else the one that we are in, if any."""
    if lab is None:
        of_the_file = layout.find_lab(near) if near else None
        return of_the_file or layout.find_lab(Path())
    if not layout.is_lab(Path(lab)):
        raise InputError(f"{lab} is not a lab: it has no raw_data/ or calibration/.")
    return Path(lab)


def _as_read_from_csv(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a table as pandas would read its CSV file: an empty text is missing, and a count without gaps is whole."""
    columns = {name: frame[name].astype(str).mask(frame[name] == "") for name in frame if frame[name].dtype == object}
    if "line" in frame and frame["line"].notna().all():
        columns["line"] = frame["line"].astype(int)
    return frame.assign(**columns)


def _as_cell(value: Any) -> Any:
    """Return a value as a run file would hold it.

    A pint quantity becomes text in SI units, since the reader knows only the units that chemists write.
    """
    if isinstance(value, list | tuple):
        return " + ".join(value)
    if not hasattr(value, "m_as"):
        return value
    for unit in _SI_UNITS:
        if value.check(unit):
            return f"{value.m_as(unit):.15g} {unit}"
    return str(value)


def _check(data: _Data, lab: _Folder, fields: dict[str, Any]) -> Checked:
    """Reduce a run file, or a DataFrame as if it were one."""
    if isinstance(data, pd.DataFrame):
        table = data.assign(**{name: _as_cell(value) for name, value in fields.items()}).map(_as_cell)
        name = f"{layout.RAW_DATA}/(DataFrame).csv"
        return check_files(_lab_folder(lab), Shard([name], {name: table.to_csv(index=False).encode()}))
    if fields:
        raise InputError("Fields can be given only with a DataFrame.")
    path = Path(data)
    if not path.is_file():
        raise InputError(f"There is no file {data}.")
    folder = _lab_folder(lab, near=path)
    return check_files(folder, lab_files.given_files(folder, [path]))


def _warn(problems: Sequence[Problem]) -> None:
    """Issue the errors and warnings as Python warnings, at the line that called the public function."""
    for problem in problems:
        if problem.severity != "note":
            warnings.warn(str(problem), stacklevel=3)


def reduce(data: _Data, *, lab: _Folder = None, **fields: Any) -> Reduction:
    """Reduce a run file, or a DataFrame with the columns of one, with a lab's calibrations. Nothing is written.

    `fields` give what a DataFrame has no column for: instrument="UB-1", components="water", T=Quantity(25, "degC").
    Rows that cannot be used are listed in `problems`; errors and warnings are also issued as Python warnings.
    """
    checked = _check(data, lab, fields)
    _warn(checked.problems)
    derived_tables = [
        derived_rows(system, points, derived)
        for (system, points), derived in zip(checked.systems, checked.derived, strict=True)
    ]
    return Reduction(
        results=_as_read_from_csv(checked.results),
        problems=_as_read_from_csv(rows.problems(checked.problems)),
        derived=_as_read_from_csv(DerivedValues.together(derived_tables)),
        questions=_as_read_from_csv(rows.questions(checked.problems)),
    )


def fit(data: _Data, model: str, *, terms: int | None = None, lab: _Folder = None, **fields: Any) -> pd.DataFrame:
    """Fit or evaluate one model on the points of a run file or DataFrame, and return rows like those of fits.csv.

    `terms` fixes the number of Redlich–Kister terms. Raises InputError, with the reason, if nothing can be fitted.
    """
    toml_input.one_of(*FORMULAS)(model)  # raises InputError for any other name
    checked = _check(data, lab, fields)
    settings = checked.run.setup.settings
    terms = settings.redlich_kister_terms if terms is None else toml_input.whole_number(1, 10)(terms)
    settings = replace(settings, models=(model,), redlich_kister_terms=terms)
    analyses = [analyse(system, settings) for system, _ in checked.systems]
    problems = [*checked.problems, *(problem for analysis in analyses for problem in analysis.problems)]
    if not any(analysis.fits for analysis in analyses):
        reasons = [problem.message for problem in problems[:_MOST_REASONS]]
        raise InputError(" ".join([f"{model} gives no result for these points.", *reasons]))
    _warn(sorted(set(problems)))
    return _as_read_from_csv(Fits.together([rows.fits(analysis) for analysis in analyses]))


def density(components: str, T: Any, p: Any = None, *, x: float | Sequence[float] = (), lab: _Folder = None) -> Any:
    """Return the density that the pipeline uses when none is measured.

    T and p may be arrays; p defaults to 101.325 kPa.
    `x` are mole fractions in the order of `components`; the last may be left out.
    Raises InputError where no source covers the state.
    """
    names = split_components(components)
    setup = lab_files.lab_setup(_lab_folder(lab), only=set())
    amounts = tuple(("x", str(number), float(fraction)) for number, fraction in enumerate(_as_list(x), 1))
    _, all_x = fractions(names, amounts)
    as_typed = [compound for compound, _ in map(setup.catalogue.resolve, names)]
    order = np.argsort([compound.key for compound in as_typed])
    compounds = tuple(as_typed[i] for i in order)

    temperature, pressure = np.broadcast_arrays(
        _in_unit(T, "K", "T"), ATMOSPHERE if p is None else _in_unit(p, "Pa", "p")
    )
    x_rows = np.tile(np.array(all_x)[order], (temperature.size, 1))
    tables = [table for table in setup.mixture_tables.get(system_key(compounds), []) if isinstance(table, MixtureTable)]
    rho = calculated_density(compounds, x_rows, temperature.ravel(), pressure.ravel(), tables).value
    if np.isnan(rho).any():
        i = int(np.isnan(rho).argmax())
        raise InputError(
            f"No density of {components} is known at {temperature.flat[i]:g} K and {pressure.flat[i] / 1e6:g} MPa."
        )
    return Quantity(rho.reshape(temperature.shape)[()], "kg/m^3")  # [()] gives a plain number for one state


def predict(
    system: str, T: Any, p: Any = None, *, x: float | Sequence[float] = (), model: str = "", lab: _Folder = None
) -> Prediction:
    """Return the viscosity of one of a lab's systems at one state, from its best correlation or from `model`.

    A pure liquid or a pair that the lab has not measured is estimated from the pure liquids, with a warning.
    """
    folder = _lab_folder(lab)
    if folder is None:
        raise InputError("Name the lab whose measurements the prediction is to rest on: lab=...")
    pressure = ATMOSPHERE if p is None else float(_in_unit(p, "Pa", "p"))
    temperature = float(_in_unit(T, "K", "T"))
    predicted = predict_viscosity(folder, system, _as_list(x), temperature, pressure, model)
    for warning in predicted.warnings:
        warnings.warn(warning, stacklevel=2)
    eta = Quantity(predicted.eta * 1e3, "mPa*s")
    nu = Quantity(predicted.nu * 1e6, "mm^2/s")
    return Prediction(eta, eta * predicted.u, nu, nu * predicted.u, predicted.model, predicted.warnings)
