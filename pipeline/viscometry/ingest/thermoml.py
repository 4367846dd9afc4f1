"""ThermoML files: the liquid viscosities, with the densities reported at the same states."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from viscometry.fluids.formula import with_formula
from viscometry.ingest.defaults import Options
from viscometry.ingest.grid import Grid, Row, shown
from viscometry.ingest.thermoml_blocks import Block, OtherPhase, Value, passed_over, read_block
from viscometry.ingest.thermoml_compounds import Unusable, pointers
from viscometry.ingest.thermoml_pressure import with_pressures
from viscometry.ingest.xml_tree import line_of, parse, text_of
from viscometry.lab.problems import InputError

EXTENSIONS = (".xml",)
_HEADINGS = {"eta": ("viscosity [Pa*s]", "u_viscosity [Pa*s]"), "nu": ("nu [m2/s]", "u_viscosity [m2/s]")}
_AMBIENT = 100.0  # kPa, rounded as in `_state`

_State = tuple[frozenset[tuple[str, float]], float, float]


def read(content: bytes, options: Options) -> list[Grid]:
    root = parse(content, with_lines=("PureOrMixtureData", "NumValues"))
    if root.tag != "DataReport":
        raise InputError("This XML file is not ThermoML, so it was passed over.", "unknown-file")
    blocks, notes = _blocks(root)
    densities = {_state(block, each): each.value for block in blocks for each in block.values if each.quantity == "rho"}
    # From the vapour pressure up to one atmosphere, a liquid's density changes by about 0.01 %.
    densities = {(liquid, T, max(p, _AMBIENT)): rho for (liquid, T, p), rho in densities.items()} | densities
    rows = [row for block in blocks for row in _rows(block, densities)]
    if not rows and not notes:
        notes.append((0, "passed-over", "It holds no viscosities."))
    return [Grid(rows, citation=_citation(root), notes=notes)]


def _blocks(root: Element) -> tuple[list[Block], list[tuple[int, str, str]]]:
    """The blocks that can be used, and the line, code and message of each problem."""
    listed = {pointer: each for each in reversed(root.findall("Compound")) for pointer in pointers(each)}
    blocks, notes = [], []
    for element in root.iterfind("PureOrMixtureData"):
        found = [("passed-over", message) for message in passed_over(element)]
        try:
            if block := read_block(element, listed):
                block, assumed = with_pressures(block)
                blocks.append(block)
                found += assumed
        except OtherPhase as reason:
            found.append(("passed-over", f"This block was passed over: {reason}."))
        except Unusable as reason:
            found.append(("bad-row", f"This block cannot be used: {reason}. Correct it, or retype it as a table."))
        notes += [(line_of(element), code, message) for code, message in found]
    return blocks, notes


def _state(block: Block, value: Value) -> _State:
    liquid = frozenset((each.key, round(x, 4)) for each, x in zip(block.compounds, value.x, strict=True) if x > 0)
    return liquid, round(value.T, 2), round(value.p, -1)


def _rows(block: Block, densities: dict[_State, float]) -> Iterator[Row]:
    """A table for each kind of viscosity. A row that gives both is one point."""
    names = " + ".join(each.cas or with_formula(each.name, each.formula) for each in block.compounds)
    header = ["components", *(f"x{i + 1}" for i in range(len(block.compounds))), "T [K]", "p [kPa]", "rho [kg/m3]"]
    dynamic = {(v.line, v.x, v.T, v.p) for v in block.values if v.quantity == "eta"}
    for quantity, headings in _HEADINGS.items():
        chosen = [v for v in block.values if v.quantity == quantity]
        chosen = [v for v in chosen if quantity == "eta" or (v.line, v.x, v.T, v.p) not in dynamic]
        if chosen:
            yield 0, [*header, *headings]
        for v in chosen:
            liquid, T, p = _state(block, v)
            rho = densities.get((liquid, T, p)) or densities.get((liquid, T, max(p, _AMBIENT)))
            yield v.line, [names, *v.x, v.T, v.p, rho or "", v.value, "" if v.u is None else v.u]


def _citation(root: Element) -> str:
    citation = root.find("Citation")
    authors = [(author.text or "").strip() for author in root.iterfind("Citation/sAuthor")]
    surnames = [
        name.split(",")[0] if "," in name or len(authors) == 1 else name.split()[-1] for name in authors if name
    ]
    who = f"{surnames[0]} et al." if len(surnames) > 2 else " & ".join(surnames) or text_of(citation, "sTitle")[:60]
    year, doi = text_of(citation, "yrPubYr"), text_of(citation, "sDOI")
    where = " ".join(filter(None, (text_of(citation, tag) for tag in ("sPubName", "sVol", "sPage"))))
    parts = [f"{who} ({year})" if year else who, where, f"doi:{doi}" if doi else ""]
    return shown(", ".join(filter(None, parts))) or "no citation"
