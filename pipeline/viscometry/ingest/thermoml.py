"""ThermoML files: the liquid viscosities, with the densities reported at the same states."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from math import nan
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from viscometry.fluids.compound import Compound
from viscometry.fluids.names import identify
from viscometry.fluids.physics import ATMOSPHERE
from viscometry.ingest.defaults import Options
from viscometry.ingest.grid import Grid, Row, shown
from viscometry.lab.problems import InputError

EXTENSIONS = (".xml",)
_PROPERTIES = {"Viscosity, Pa*s": "eta", "Kinematic viscosity, m2/s": "nu", "Mass density, kg/m3": "rho"}
_HEADINGS = {"eta": ("viscosity [Pa*s]", "u_viscosity [Pa*s]"), "nu": ("nu [m2/s]", "u_viscosity [m2/s]")}
_LIQUID = ("", "Liquid", "Metastable liquid")
_ROUNDING = 0.01  # fractions that are all given may miss 1 by this much
_MAX_ELEMENTS = 2_000_000


@dataclass(frozen=True)
class _Value:
    line: int
    quantity: str
    x: tuple[float, ...]
    T: float
    p: float
    value: float
    u: float | None


def _parse(content: bytes) -> Element:
    """A tree without namespaces, in which each element knows its line. Entities are refused, never expanded."""
    builder, parser, count = TreeBuilder(), expat.ParserCreate(), iter(range(_MAX_ELEMENTS))

    def start(tag: str, attributes: dict[str, str]) -> None:
        if next(count, None) is None:
            raise InputError(f"It has over {_MAX_ELEMENTS:,} XML elements. Split it.", "unreadable-file")
        builder.start(tag.rpartition(":")[2], {"line": str(parser.CurrentLineNumber)})

    def refuse(*declaration: object) -> None:
        raise InputError("It declares XML entities, which are not expanded. Remove its DOCTYPE.", "unreadable-file")

    parser.StartElementHandler, parser.EntityDeclHandler, parser.buffer_text = start, refuse, True
    parser.EndElementHandler, parser.CharacterDataHandler = (
        lambda tag: builder.end(tag.rpartition(":")[2]),
        builder.data,
    )
    try:
        parser.Parse(content.lstrip(), True)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError(
            f"It is cut short or not well-formed XML ({error}). Fetch it again.", "unreadable-file"
        ) from None
    return builder.close()


def _text(element: Element | None, path: str) -> str:
    return (element.findtext(path) or "").strip() if element is not None else ""


def _identity(element: Element | None) -> set[str]:
    """The ways in which an element points at a compound."""
    paths = ("RegNum/nOrgNum", "RegNum/nCASRNum", "nCompIndex")
    return {f"{path}={text}" for path in paths if (text := _text(element, path))}


def _compound(element: Element) -> Compound:
    digits, formula = _text(element, "RegNum/nCASRNum").replace("-", ""), _text(element, "sFormulaMolec")
    cas = f"{digits[:-3]}-{digits[-3:-1]}-{digits[-1]}" if len(digits) > 4 else ""
    names = [shown((name.text or "").strip()) for tag in ("sCommonName", "sIUPACName") for name in element.iter(tag)]
    atoms = Compound("", formula=formula).atoms()
    for found in filter(None, map(identify, filter(None, [cas, *names]))):
        if not formula or found[0].atoms() == atoms:
            return found[0]
    from chemicals.elements import molecular_weight

    try:
        M = molecular_weight(atoms) / 1000 if re.fullmatch(r"([A-Z][a-z]?\d*)+", formula) else None
    except ValueError:
        M = None
    return Compound(next(filter(None, [*names, cas, formula]), "unnamed").replace(" + ", "+"), M=M)


def _citation(root: Element) -> str:
    citation = root.find("Citation")
    authors = [(author.text or "").strip() for author in root.iterfind("Citation/sAuthor")]
    surnames = [
        name.split(",")[0] if "," in name or len(authors) == 1 else name.split()[-1] for name in authors if name
    ]
    who = f"{surnames[0]} et al." if len(surnames) > 2 else " & ".join(surnames) or _text(citation, "sTitle")[:60]
    year, doi = _text(citation, "yrPubYr"), _text(citation, "sDOI")
    where = " ".join(filter(None, (_text(citation, tag) for tag in ("sPubName", "sVol", "sPage"))))
    return (
        shown(", ".join(filter(None, [who + f" ({year})" * bool(year), where, f"doi:{doi}" * bool(doi)])))
        or "no citation"
    )


def _mole_fractions(given: dict[tuple[str, int], float], compounds: list[Compound]) -> tuple[float, ...]:
    kinds = {kind for kind, _ in given}
    amounts = {i: value for (_, i), value in given.items()}
    rest = [i for i in range(len(compounds)) if i not in amounts]
    if len(kinds) > 1 or len(rest) > 1 or not kinds <= {"Mole fraction", "Mass fraction", "Molality, mol/kg"}:
        raise ValueError(f"its composition is given as {', '.join(sorted(kinds)) or 'nothing'}, which is not enough")
    M = [compound.M or nan for compound in compounds]
    if kinds == {"Molality, mol/kg"} and rest:
        amounts[rest[0]] = 1 / M[rest[0]]
    else:
        amounts |= {i: max(1 - sum(amounts.values()), 0.0) for i in rest}
        if abs(sum(amounts.values()) - 1) > _ROUNDING:
            raise ValueError("its fractions do not sum to 1")
        if kinds == {"Mass fraction"}:
            amounts = {i: w / M[i] for i, w in amounts.items()}
    if not (total := sum(amounts.values())) > 0:
        raise ValueError("a molar mass is not known")
    return tuple(amounts[i] / total for i in range(len(compounds)))


def _standard_uncertainty(value: Element, declared: Element) -> float | None:
    """An expanded uncertainty counts only if its coverage factor, or a level of 95 %, is stated."""
    for n in ("nComb", "n"):
        if standard := _text(value, f".//{n}StdUncertValue"):
            return float(standard)
        factor = _text(declared, f".//{n}CoverageFactor") or "2" * _text(
            declared, f".//{n}UncertLevOfConfid"
        ).startswith("95")
        if factor and (expanded := _text(value, f".//{n}ExpandUncertValue")):
            return float(expanded) / float(factor)
    return None


def _values(
    block: Element, wanted: dict[str, Element], places: list[set[str]], compounds: list[Compound]
) -> Iterator[_Value]:
    def meaning(identifier: Element | None) -> tuple[str, int]:
        kind = _text(identifier, "VariableType/*") or _text(identifier, "ConstraintType/*")
        return kind, next((i for i, names in enumerate(places) if names & _identity(identifier)), -1)

    fixed = {meaning(c.find("ConstraintID")): float(_text(c, "nConstraintValue")) for c in block.iterfind("Constraint")}
    variables = {_text(v, "nVarNumber"): meaning(v.find("VariableID")) for v in block.iterfind("Variable")}
    for row in block.iterfind("NumValues"):
        state = fixed | {
            variables[_text(v, "nVarNumber")]: float(_text(v, "nVarValue")) for v in row.iterfind("VariableValue")
        }
        scalars = {kind: number for (kind, _), number in state.items()}
        if "Temperature, K" not in scalars:
            raise ValueError("it gives no temperature")
        given = {key: number for key, number in state.items() if key[1] >= 0 and key[0][:4] not in ("Temp", "Pres")}
        x, p = _mole_fractions(given, compounds), scalars.get("Pressure, kPa", ATMOSPHERE / 1e3)
        for value in row.iterfind("PropertyValue"):
            declared = wanted.get(_text(value, "nPropNumber"))
            if declared is not None and (number := _text(value, "nPropValue")):
                quantity, u = _PROPERTIES[_text(declared, ".//ePropName")], _standard_uncertainty(value, declared)
                yield _Value(int(row.attrib["line"]), quantity, x, scalars["Temperature, K"], p, float(number), u)


def _state(compounds: list[Compound], value: _Value) -> tuple[object, ...]:
    mixture = frozenset((compound.key, round(x, 4)) for compound, x in zip(compounds, value.x, strict=True) if x > 0)
    return mixture, round(value.T, 2), round(value.p, -1)


def read(content: bytes, options: Options) -> list[Grid]:
    root = _parse(content)
    if root.tag != "DataReport":
        raise InputError("This XML file is not ThermoML, so it was passed over.", "unknown-file")
    listed = [(_identity(element), _compound(element)) for element in root.iterfind("Compound")]
    notes, series = [], []
    for block in root.iterfind("PureOrMixtureData"):
        line, wanted = int(block.attrib["line"]), {}
        for declared in block.iterfind("Property"):
            name, phase = _text(declared, ".//ePropName"), _text(declared, ".//ePropPhase") or _text(block, ".//ePhase")
            form = _text(declared, "ePresentation")
            if name in _PROPERTIES and phase in _LIQUID and form in ("", "Direct value, X"):
                wanted[_text(declared, "nPropNumber")] = declared
            elif "iscosity" in name:
                what = f"phase: {phase}" if phase not in _LIQUID else f"{name}; {form}"
                notes.append(
                    (line, "passed-over", f"Only plain liquid viscosities are read; this block is not ({what}).")
                )
        try:
            members = [next(e for e in listed if e[0] & _identity(c)) for c in block.iterfind("Component") if wanted]
            compounds = [compound for _, compound in members]
            series.append(
                (compounds, list(_values(block, wanted, [e[0] for e in members], compounds)) if wanted else [])
            )
        except (ValueError, KeyError, StopIteration, ZeroDivisionError) as error:
            reason = error if type(error) is ValueError else "it points at a compound or variable that is not listed"
            notes.append(
                (line, "bad-row", f"This block cannot be used: {reason}. Correct it, or retype it as a table.")
            )

    densities = {_state(compounds, v): v.value for compounds, values in series for v in values if v.quantity == "rho"}
    rows: list[Row] = []
    for compounds, values in series:
        # A row that gives both viscosities is one point.
        dynamic = {(v.line, v.x, v.T, v.p) for v in values if v.quantity == "eta"}
        for quantity, (heading, u_heading) in _HEADINGS.items():
            chosen = [v for v in values if v.quantity == quantity]
            chosen = [v for v in chosen if quantity == "eta" or (v.line, v.x, v.T, v.p) not in dynamic]
            header = ["components", *(f"x{i + 1}" for i in range(len(compounds))), "T [K]", "p [kPa]", "rho [kg/m3]"]
            rows += [(0, [*header, heading, u_heading])] * bool(chosen)
            names = " + ".join(compound.cas or compound.name for compound in compounds)
            for v in chosen:
                rho = densities.get(_state(compounds, v), "")
                rows.append((v.line, [names, *v.x, v.T, v.p, rho, v.value, "" if v.u is None else v.u]))
    if not rows and not notes:
        notes.append((0, "passed-over", "It holds no viscosities."))
    return [Grid(rows, citation=_citation(root), notes=notes)]
