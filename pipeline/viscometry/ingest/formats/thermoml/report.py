"""ThermoML files: the liquid viscosities, with the densities and carried values reported at the same states."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from xml.etree.ElementTree import Element

from viscometry.fluids.concentration import MASS_FRACTION, MASS_PER_VOLUME, MOLALITY, MOLARITY, MOLE_FRACTION
from viscometry.fluids.names.formula import with_formula
from viscometry.ingest.defaults import Options
from viscometry.ingest.formats.thermoml.blocks import DataBlock, OtherPhase, ReportedValue, passed_over, read_block
from viscometry.ingest.formats.thermoml.composition import NeedsDensity, ReportedLiquid, liquid_of, solute_of
from viscometry.ingest.formats.thermoml.compounds import Unusable, pointers
from viscometry.ingest.formats.thermoml.lookup import ValueLookup
from viscometry.ingest.formats.thermoml.pressure import with_pressures
from viscometry.ingest.formats.thermoml.xml_tree import line_of, parse, text_of
from viscometry.ingest.grid import Cell, Grid, Row, shown
from viscometry.lab.problems import InputError
from viscometry.lab.quantities import CARRIED, DENSITY

EXTENSIONS = (".xml",)
_HEADINGS = {"eta": ("viscosity [Pa*s]", "u_viscosity [Pa*s]"), "nu": ("nu [m2/s]", "u_viscosity [m2/s]")}
# Each with the factor from SI.
_CONCENTRATIONS = {
    MOLALITY: ("c [mol/kg]", 1),
    MOLARITY: ("c [mmol/L]", 1),
    MASS_PER_VOLUME: ("c [g/L]", 1),
    MASS_FRACTION: ("c [wt%]", 100),
}
_REMEDY = "Correct it, or retype it as a table."

_LONGEST_TITLE = 60  # characters, where it stands in for the authors
_Note = tuple[int, str, str]  # line, code and message


def read(content: bytes, options: Options) -> list[Grid]:
    """Return one grid that has the file's viscosities as a run file would have them."""
    root = parse(content, with_lines=("PureOrMixtureData", "NumValues"))
    if root.tag != "DataReport":
        raise InputError("This XML file is not ThermoML, so it was passed over.", "unknown-file")
    notes: list[_Note] = []
    blocks = list(_blocks(root, notes))
    as_stated = ValueLookup(blocks, DENSITY.key)
    blocks = [_completed(block, as_stated, notes) for block in blocks]
    beside = _lookups_by_heading(blocks)
    rows = [row for block in blocks for row in _rows(block, beside)]
    if not rows and not notes:
        notes.append((0, "passed-over", "It holds no viscosities."))
    return [Grid(rows, citation=_citation(root), notes=notes)]


def _blocks(root: Element, notes: list[_Note]) -> Iterator[DataBlock]:
    """Yield the blocks that have values to read, and add to `notes` what is passed over or cannot be used."""
    listed = {pointer: compound for compound in reversed(root.findall("Compound")) for pointer in pointers(compound)}
    for element in root.iterfind("PureOrMixtureData"):
        line = line_of(element)
        notes += [(line, "passed-over", message) for message in passed_over(element)]
        try:
            if block := read_block(element, listed):
                yield block
        except OtherPhase as reason:
            notes.append((line, "passed-over", f"This block was passed over: {reason}."))
        except Unusable as reason:
            notes.append((line, "bad-row", f"This block cannot be used: {reason}. {_REMEDY}"))


def _completed(block: DataBlock, densities: ValueLookup, notes: list[_Note]) -> DataBlock:
    """Return the block with the liquid and the pressure of each value that can be used."""
    values = []
    lacking = []
    try:
        solute = solute_of([value.amounts for value in block.values])
        for value in block.values:
            try:
                liquid = liquid_of(value.amounts, solute, block.compounds, partial(densities.as_stated, block, value))
                values.append(replace(value, liquid=liquid))
            except NeedsDensity as reason:
                lacking.append(str(reason))
    except Unusable as reason:
        notes.append((block.line, "bad-row", f"This block cannot be used: {reason}. {_REMEDY}"))
        return replace(block, values=[])
    if lacking:
        what = f"{len(lacking)} of this block's values" if values else "This block"
        notes.append((block.line, "bad-row", f"{what} cannot be used: {lacking[0]}. {_REMEDY}"))
    block, assumed = with_pressures(replace(block, values=values))
    notes += [(block.line, code, message) for code, message in assumed]
    return block


def _lookups_by_heading(blocks: Sequence[DataBlock]) -> dict[str, ValueLookup]:
    """Return the file's densities, and each carried quantity that it has, by the heading of its column."""
    lookups = {"rho [kg/m3]": ValueLookup(blocks, DENSITY.key)}
    for key, quantity in CARRIED.items():
        if lookup := ValueLookup(blocks, key):
            lookups[f"{key} [{quantity.si_unit}]" if quantity.si_unit else key] = lookup
    return lookups


def _rows(block: DataBlock, beside: dict[str, ValueLookup]) -> Iterator[Row]:
    """Yield a table for each kind of viscosity. A row that gives both is one point."""
    names = [compound.cas or with_formula(compound.name, compound.formula) for compound in block.compounds]
    dynamic = {(value.line, value.liquid, value.T, value.p) for value in block.values if value.quantity == "eta"}

    def cells(value: ReportedValue) -> dict[str, Cell]:
        state: dict[str, Cell] = {"T [K]": value.T, "p [kPa]": value.p}
        state |= {heading: lookup.of(block, value) or "" for heading, lookup in beside.items()}
        measured = zip(_HEADINGS[value.quantity], (value.value, "" if value.u is None else value.u), strict=True)
        return _liquid_cells(value.liquid, names) | state | dict(measured)

    chosen = [value for value in block.values if value.quantity == "eta"]
    chosen += [
        value
        for value in block.values
        if value.quantity == "nu" and (value.line, value.liquid, value.T, value.p) not in dynamic
    ]
    header: list[Cell] = []
    for value in chosen:
        row = cells(value)
        if list(row) != header:
            header = list(row)
            yield 0, header
        yield value.line, list(row.values())


def _liquid_cells(liquid: ReportedLiquid, names: list[str]) -> dict[str, Cell]:
    """Return the cells that describe a liquid, by the headings that a run file would have for them."""

    cells: dict[str, Cell] = {"components": " + ".join(names)}
    if liquid.solute is None:
        return cells | _fraction_cells(liquid.x)
    others = [i for i in range(len(names)) if i != liquid.solute]
    cells |= {"solute": names[liquid.solute], "solvent": " + ".join(names[i] for i in others)}
    if liquid.measure == MOLE_FRACTION:
        return cells | _fraction_cells(liquid.x)
    heading, factor = _CONCENTRATIONS[liquid.measure]
    # Beside a concentration, x1 and x2 count the liquids under `solvent`.
    cells |= _fraction_cells([liquid.solvent_x[i] for i in others] if len(others) > 1 else [])
    return cells | {heading: liquid.concentration * factor}


def _fraction_cells(x: Sequence[float]) -> dict[str, Cell]:
    return {f"x{i}": x_i for i, x_i in enumerate(x, 1)}


def _citation(root: Element) -> str:
    """Return the file's source in one line: its authors, year, journal and DOI."""
    citation = root.find("Citation")
    authors = [(author.text or "").strip() for author in root.iterfind("Citation/sAuthor")]
    surnames = [
        name.split(",")[0] if "," in name or len(authors) == 1 else name.split()[-1] for name in authors if name
    ]
    who = f"{surnames[0]} et al." if len(surnames) > 2 else " & ".join(surnames)
    who = who or text_of(citation, "sTitle")[:_LONGEST_TITLE]
    year = text_of(citation, "yrPubYr")
    doi = text_of(citation, "sDOI")
    where = " ".join(filter(None, (text_of(citation, tag) for tag in ("sPubName", "sVol", "sPage"))))
    parts = [f"{who} ({year})" if year else who, where, f"doi:{doi}" if doi else ""]
    return shown(", ".join(filter(None, parts))) or "no citation"
