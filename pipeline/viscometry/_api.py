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


def _si(value: Any, unit: str, name: str) -> Array:
    if isinstance(value, str):
        return np.asarray(units.quantity(value, unit))
    if not hasattr(value, "m_as") or not value.check(unit):
        raise InputError(f'{name} needs a unit like {unit}: pass a pint quantity, or text such as "1.5 {unit}".')
    return np.asarray(value.m_as(unit), dtype=float)


def _folder(lab: _Folder, near: Path | None = None) -> Path | None:
    if lab is not None and not layout.is_lab(Path(lab)):
        raise InputError(f"{lab} is not a lab: it has no raw_data/ or calibration/.")
    return Path(lab) if lab is not None else (near and layout.find_lab(near)) or layout.find_lab(Path())


def _public(frame: pd.DataFrame) -> pd.DataFrame:
    """As pandas would read it from the CSV file: an empty text is missing, and a count without gaps is whole."""
    texts = {name: frame[name].astype(str).mask(frame[name] == "") for name in frame if frame[name].dtype == object}
    lines = {"line": frame["line"].astype(int)} if "line" in frame and frame["line"].notna().all() else {}
    return frame.assign(**texts, **lines)


def _checked(data: _Data, lab: _Folder, fields: dict[str, Any]) -> Checked:
    if not isinstance(data, pd.DataFrame):
        if fields or not Path(data).is_file():
            raise InputError("Fields can be given only with a DataFrame." if fields else f"There is no file {data}.")
        folder = _folder(lab, Path(data))
        return check_files(folder, lab_files.given_files(folder, [Path(data)]))

    def written(value: Any) -> Any:
        """A pint quantity as SI text, since the reader knows only the units that chemists write."""
        if not hasattr(value, "m_as"):
            return " + ".join(value) if isinstance(value, list | tuple) else value
        known = next(
            (unit for unit in ("K", "s", "Pa", "kg", "kg/m^3", "Pa*s", "m^2/s", "") if value.check(unit)), None
        )
        return str(value) if known is None else f"{value.m_as(known):.15g} {known}"

    table = data.assign(**{name: written(value) for name, value in fields.items()}).map(written)
    name = f"{layout.RAW_DATA}/(DataFrame).csv"
    return check_files(_folder(lab), Shard([name], {name: table.to_csv(index=False).encode()}))


def _warn(problems: Sequence[Problem]) -> None:
    for problem in problems:
        if problem.severity != "note":
            warnings.warn(str(problem), stacklevel=3)


def reduce(data: _Data, *, lab: _Folder = None, **fields: Any) -> Reduction:
    """Reduce a run file, or a DataFrame with the columns of one, with a lab's calibrations. Nothing is written.

    `fields` give what a DataFrame has no column for: instrument="UB-1", components="water", T=Quantity(25, "degC").
    Rows that cannot be used are listed in `problems`; errors and warnings are also issued as Python warnings.
    """
    checked = _checked(data, lab, fields)
    _warn(checked.problems)
    parts = [derived_rows(*system, found) for system, found in zip(checked.systems, checked.derived, strict=True)]
    return Reduction(
        results=_public(checked.results),
        problems=_public(rows.problems(checked.problems)),
        derived=_public(DerivedValues.together(parts)),
        questions=_public(rows.questions(checked.problems)),
    )


def fit(data: _Data, model: str, *, terms: int | None = None, lab: _Folder = None, **fields: Any) -> pd.DataFrame:
    """Fit or evaluate one model on the points of a run file or DataFrame, and return rows like those of fits.csv.

    `terms` fixes the number of Redlich–Kister terms. Raises InputError, with the reason, if nothing can be fitted.
    """
    toml_input.one_of(*FORMULAS)(model)
    checked = _checked(data, lab, fields)
    settings = checked.run.setup.settings
    terms = settings.redlich_kister_terms if terms is None else toml_input.whole_number(1, 10)(terms)
    analyses = [
        analyse(system, replace(settings, models=(model,), redlich_kister_terms=terms)) for system, _ in checked.systems
    ]
    problems = [*checked.problems, *(problem for analysis in analyses for problem in analysis.problems)]
    if not any(analysis.fits for analysis in analyses):
        raise InputError(" ".join([f"{model} gives no result for these points.", *(p.message for p in problems[:5])]))
    _warn(sorted(set(problems)))
    return _public(Fits.together([rows.fits(analysis) for analysis in analyses]))


def density(components: str, T: Any, p: Any = None, *, x: float | Sequence[float] = (), lab: _Folder = None) -> Any:
    """The density that the pipeline uses when none is measured. T and p may be arrays; p defaults to 101.325 kPa.

    `x` are mole fractions in the order of `components`; the last may be left out.
    Raises InputError where no source covers the state.
    """
    names = split_components(components)
    setup = lab_files.lab_setup(_folder(lab), only=set())
    whole = fractions(
        names, tuple(("x", str(i), float(v)) for i, v in enumerate(np.atleast_1d(() if x is None else x), 1))
    )[1]
    typed = [setup.catalogue.resolve(name)[0] for name in names]
    order = np.argsort([compound.key for compound in typed])
    temperature, pressure = np.broadcast_arrays(_si(T, "K", "T"), ATMOSPHERE if p is None else _si(p, "Pa", "p"))
    compounds, x_rows = tuple(typed[i] for i in order), np.tile(np.array(whole)[order], (temperature.size, 1))
    tables = [each for each in setup.mixture_tables.get(system_key(compounds), []) if isinstance(each, MixtureTable)]
    found = calculated_density(compounds, x_rows, temperature.ravel(), pressure.ravel(), tables)
    if np.isnan(found.value).any():
        i = int(np.isnan(found.value).argmax())
        raise InputError(
            f"No density of {components} is known at {temperature.flat[i]:g} K and {pressure.flat[i] / 1e6:g} MPa."
        )
    return Quantity(found.value.reshape(temperature.shape)[()], "kg/m^3")


def predict(
    system: str, T: Any, p: Any = None, *, x: float | Sequence[float] = (), model: str = "", lab: _Folder = None
) -> Prediction:
    """The viscosity of one of a lab's systems at one state, from its best correlation or from `model`.

    A pure liquid or a pair that the lab has not measured is estimated from the pure liquids, with a warning.
    """
    if (folder := _folder(lab)) is None:
        raise InputError("Name the lab whose measurements the prediction is to rest on: lab=...")
    pressure = ATMOSPHERE if p is None else float(_si(p, "Pa", "p"))
    found = predict_viscosity(
        folder, system, np.atleast_1d(() if x is None else x).tolist(), float(_si(T, "K", "T")), pressure, model
    )
    for warning in found.warnings:
        warnings.warn(warning, stacklevel=2)
    eta, nu = Quantity(found.eta * 1e3, "mPa*s"), Quantity(found.nu * 1e6, "mm^2/s")
    return Prediction(eta, eta * found.u, nu, nu * found.u, found.model, found.warnings)
