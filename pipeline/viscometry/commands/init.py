"""`viscometry init`: a new lab with commented templates, or a copy of the example lab."""

import io
import shutil
from pathlib import Path
from typing import NamedTuple

from viscometry.instruments import KINDS
from viscometry.instruments.kind import Kind
from viscometry.lab import layout
from viscometry.lab.problems import InputError
from viscometry.report.formats.xlsx import new_book

_SETTINGS = """\
# Settings of this lab. Each has a default; remove a line's # to change it.

[lab]
# name = "Viscosity lab"

[uncertainty]   # standard uncertainties; an instrument's file can state its own
# u_x = 0.0001
# u_m = "0.2 mg"                       # of a pycnometer's weighing
# u_concentration = "0.2 %"
# u_T = "0.02 K"
# u_p = "0.001 MPa"
# u_density = "0.1 kg/m^3"             # of measured densities
# u_calculated_density = "0.2 %"       # of all others, the excess volume included

[systems]
# temperature_tolerance = "0.05 K"     # points this close form one isotherm; default: found from the data
# pressure_tolerance = "0.05 MPa"
# component_order = ["ethanol + water"]

[fit]
# models = ["redlich-kister", "mcallister-3", "andrade"]   # default: every model that applies
# redlich_kister_terms = 4                                 # default: chosen from the data

[report]
# figures = false
"""
_COMPOUNDS = """\
# The lab's own compounds, abbreviations, bottles and certificates.

# ["diisopropyl ether"]
# aliases = ["DIPE"]
# source = "your supplier"
# purity = "0.996 (mass fraction)"
# purification = "dried over 4A molecular sieves"
# analysis = "gas chromatography"
# water_content = "120 ppm (Karl Fischer)"

# ["my ionic liquid"]
# molar_mass = "284.18 g/mol"

# ["my polymer"]
# mark_houwink = [{ solvent = "toluene", T = "25 °C", K = "NUMBER mL/g", a = 0.7 }]

# ["standard oil S3"]
# u_viscosity = "0.2 % (k=2)"
# certificate = [
#     { T = "20 °C", kinematic_viscosity = "4.6 mm^2/s", density = "0.84 g/cm^3" },
#     { T = "25 °C", kinematic_viscosity = "4.0 mm^2/s", density = "0.837 g/cm^3" },
# ]
"""
_DEFAULTS = """\
# What holds for every run file in this folder and below, unless the file says otherwise.
# instrument = "UB-1"
# units.T = "°C"
# date_order = "day-first"
"""


_RELATIVE = """\
# A tube with no constant. Copy this file to calibration/, and name it after the tube.
# It gives ratios to the blank, and viscosities where that of the blank is known.
kind = "capillary"
relative = true
# u_t = "0.05 s"
# u_T = "0.02 K"
"""


class _RunSheet(NamedTuple):
    """A template for a run file: a hint, the keys above its table, and the table's headings."""

    hint: str
    keys: tuple[str, ...]
    columns: tuple[str, ...]


_MIXTURE = "Join the components with + and write the date as 2026-03-02."
_WHO = ("date", "operator")
_TIMES = ("t1 [s]", "t2 [s]", "t3 [s]", "t4 [s]", "t5 [s]", "note")
_COLUMN_WIDTH = 16  # characters
_OF_A_SOLUTION = ("instrument", "solute", "solvent", *_WHO)
_OTHER_RUNS = {
    "polymer": _RunSheet(
        "Enter the solvent itself as a row with the concentration zero. Spare times may stay empty.",
        _OF_A_SOLUTION,
        ("c [g/dL]", "T [°C]", *_TIMES),
    ),
    "solution": _RunSheet(
        "Enter the solvent itself as a row with the molality zero. Each row needs its density.",
        _OF_A_SOLUTION,
        ("molality [mol/kg]", "T [°C]", "density [g/cm3]", *_TIMES),
    ),
    "oil": _RunSheet(
        "The viscosity index needs two rows for each sample. The product type and the density may stay empty.",
        ("instrument", "product type", *_WHO),
        ("sample", "T [°C]", "density [g/cm3]", "t1 [s]", "t2 [s]", "note"),
    ),
    "densities": _RunSheet(
        f"{_MIXTURE} These serve the runs of the same liquid and state.",
        ("components", *_WHO),
        ("x1", "T [K]", "density [g/cm3]", "note"),
    ),
    "pycnometer": _RunSheet(
        f"{_MIXTURE} Enter the readings of the balance, with the pycnometer in each.",
        ("components", *_WHO),
        ("x1", "T [K]", "m empty [g]", "m water [g]", "m sample [g]", "note"),
    ),
}


def _instrument_template(kind: Kind) -> str:
    body = 'body_density = "NUMBER kg/m^3"\n# u_body_density = "5 kg/m^3"\n' if kind.has_body else ""
    return (
        "# Copy this file to calibration/, name it after the instrument (say UB-1.toml), "
        "and put yours for each NUMBER.\n"
        f'# {kind.formula}\nkind = "{kind.name}"\n{body}'
        '# aliases = ["SN 1047"]   # other names that sheets use for it, such as its serial number\n'
        "# Standard uncertainties of the timer, the bath and the gauge:\n"
        '# u_t = "0.05 s"\n# u_T = "0.02 K"\n# u_p = "0.001 MPa"\n\n'
        "# Add one such entry for each recalibration, and keep the old ones.\n"
        f"[[calibration]]\n# valid_from = 2026-01-01\n# valid_until = 2026-12-31\n{kind.template}"
    )


def _run_sheet(kind: Kind) -> _RunSheet:
    state = ("T [K]", "p [MPa]") if kind.has_body else ("T [K]",)
    columns = ("x1", *state, "density [g/cm3]", *_TIMES)
    return _RunSheet(
        f"{_MIXTURE} Density and spare times may stay empty.", ("instrument", "components", *_WHO), columns
    )


def _csv(template: _RunSheet) -> bytes:
    """Return a template as a CSV file, with a byte-order mark where Excel needs one to show the degree sign."""
    text = "".join(
        [f"# {template.hint}\n", *(f"# {key}: \n" for key in template.keys), ",".join(template.columns), "\n"]
    )
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _workbook(template: _RunSheet) -> bytes:
    hint, keys, columns = template
    stream = io.BytesIO()
    with new_book(stream) as book:
        sheet = book.add_sheet("Run")
        sheet.set_column(0, len(columns) - 1, _COLUMN_WIDTH)
        book.text(sheet, 0, 0, hint, "italic")
        for row, key in enumerate(keys, 1):
            book.text(sheet, row, 0, f"{key}:", "bold")
        heading_row = len(keys) + 2  # below the hint, the keys and an empty row
        for column, heading in enumerate(columns):
            book.text(sheet, heading_row, column, heading, "heading")
    return stream.getvalue()


def _starting_files() -> dict[str, bytes]:
    """Return the files of a new lab by their names."""
    texts = {
        layout.SETTINGS: _SETTINGS,
        layout.COMPOUNDS: _COMPOUNDS,
        f"{layout.RAW_DATA}/{layout.DEFAULTS}": _DEFAULTS,
        layout.EXCLUSIONS: "file,line,timing,who,when,why\n",
        "templates/relative-capillary.toml": _RELATIVE,
    }
    texts |= {f"templates/{kind.name}.toml": _instrument_template(kind) for kind in KINDS.values()}
    files = {name: text.encode() for name, text in texts.items()}
    run_sheets = {kind.name: _run_sheet(kind) for kind in KINDS.values()} | _OTHER_RUNS
    for name, run_sheet in run_sheets.items():
        files[f"templates/{name}.csv"] = _csv(run_sheet)
        files[f"templates/{name}.xlsx"] = _workbook(run_sheet)
    return files


def _copy_example(lab: Path) -> None:
    if layout.is_lab(lab):
        raise InputError(f"{lab} is a lab already, and example data must not mix with yours. Name a new folder.")
    for folder in (layout.RAW_DATA, layout.CALIBRATION):
        shutil.copytree(layout.BUNDLED / folder, lab / folder, copy_function=shutil.copyfile)
    shutil.copyfile(layout.BUNDLED / layout.SETTINGS, lab / layout.SETTINGS)


def create(lab: Path, example: bool) -> None:
    """Make a lab's folders and its starting files. One that is there already is kept."""
    files = _starting_files()
    if example:
        _copy_example(lab)
    for folder in (f"{layout.CALIBRATION}/runs", layout.DENSITIES, layout.RAW_DATA, layout.REPORTS, "templates"):
        (lab / folder).mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        if not (lab / name).exists():
            (lab / name).write_bytes(content)
