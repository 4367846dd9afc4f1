"""What one column heading, or the key of a `key: value` line, means."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from viscometry.ingest.meaning.cells import is_unit
from viscometry.ingest.meaning.concentrations import concentration_column, scale_of
from viscometry.ingest.meaning.fields import (
    AMOUNTS,
    CLOCKS,
    HUNDREDTHS,
    MEASURED,
    READINGS,
    UNITS,
    Column,
    Statement,
    Weight,
)
from viscometry.ingest.meaning.liquids import NAME
from viscometry.ingest.meaning.mentions import cut_states, mentions
from viscometry.ingest.meaning.qualifiers import names_something_else
from viscometry.ingest.meaning.weighings import water_at, weighing_column
from viscometry.ingest.remedies import spelling
from viscometry.lab.languages import in_english
from viscometry.lab.units import normalised, unit_like

Mapping = tuple[tuple[str, str], ...]  # `columns` of defaults.toml

_TIME = r"(?:(?:flow|efflux|outflow|fall|falling|roll|rolling|run|drop|elapsed) ?)?(?:times?|timing)|t|τ|tau|δτ|dtau"
_TIME += r"|t (?:flow|efflux|fall|roll)"
_REPEAT = r"run|rep|repeat|replicate|trial|reading|measurement"
_FORWARD, _RETURN = r"d|down|f|fwd|forward", r"u|up|r|ret|return|back|reverse"
_SET = r"set|set ?point|nominal|nom|target|soll"
_ACTUAL = r"actual|act|measured|meas|real|true|ist|observed|obs|logged|read|reading|exp|experimental|sample|cell"
_NAMES = {
    "T_set": rf"(?:t|temp|temperature) ?(?:{_SET})|(?:{_SET}) ?(?:t|temp|temperature)",
    "p_set": rf"(?:p|pressure) ?(?:{_SET})|(?:{_SET}) ?(?:p|pressure)",
    "T": r"(?:(?:(?:water |oil )?bath|sample|cell|test|thermostat|measure(?:ment|d)) )?temp(?:erature)?"
    rf"|t bath|θ|theta|(?:t|temp|temperature) ?\(?(?:{_ACTUAL})\)?|(?:{_ACTUAL}) (?:t|temp|temperature)",
    "p": r"(?:abs(?:olute)? )?(?:p|pres|press|pressure)(?: abs(?:olute)?)?"
    rf"|(?:p|pressure) ?\(?(?:{_ACTUAL})\)?|(?:{_ACTUAL}) (?:p|pressure)",
    "rho": r"(?:sample |liquid |fluid |measured )?(?:density|dens)|ρ|rho",
    "nu": r"kin(?:ematic)? ?visc(?:osity)?|ν|nu|kv",
    "eta": r"(?:(?:dyn(?:amic)?|absolute) ?)?visc(?:osity)?|η|eta|μ|mu",
    "u_viscosity": r"u ?\(?(?:(?:kinematic |dynamic )?viscosity|η|eta|ν|nu)\)?",
    "constant": r"(?:tube|capillary|visc(?:o|osi)meter|instrument|calibration|ball) (?:constant|const)(?: [ck])?",
    "instrument": r"instrument(?: id| name)?|visc(?:o|osi)meter",
    "components": r"components?|compounds?|system|mixture|liquids?|fluids?|substance",
    "solute": r"solute(?: name)?",
    "solvent": r"solvent(?: name)?",
    "lot": r"(?:lot|batch)(?: no| nr| number| id| #)?",
    "product": r"product ?type",
    "sample": r"sample(?: id| name| label| no)?|label",
    "date": r"(?:run |measurement )?date|date ?time|timestamp",
    "operator": r"operator|analyst|measured by",
    "note": r"notes?|comments?|remarks?",
    "origin": r"origin",
    "direction": r"direction|dir",
}
_INDEX = rf"#|n|no|nr|n°|num|number|index|idx|id|row|point|count|unnamed \d+|(?:{_REPEAT})(?: no| #| number)?"
_BASIS = {
    "x": r"x|χ|mole? ?frac(?:tion)?|molar fraction|mole?(?= ?%)",
    "w": r"w|(?:mass|weight|wt) ?frac(?:tion)?|(?:wt|mass|weight)(?= ?%)",
    "m": r"m|mass|weight",
}
# Symbols that mean a quantity only with its unit.
_WITH_UNIT = {"d": "rho", "v": "nu", "n": "eta", "duration": "t", "bath": "T"}
_DERIVED = re.compile(
    r"^\(?(?:1|100+|10\^?\d|1e\d) ?/ ?\(?[tητν]|^(?:ln|lg|log)(?:10)?(?:eta|nu|visc\w*)?(?![a-z]{2})"
    r"|^[tητν] ?/ ?[tητν] ?\(?[0ow]"
    r"|^x ?1 ?[*·]? ?x ?2|^(?:sqrt|√) ?\(?[cm]\b|^[cm] ?\^ ?\(?(?:0[.,]5|1/2)|^(?:k value|viscosity number)"
    r"|\b(?:relative|specific|reduced|inherent|intrinsic|excess) (?:visc|molar|vol|gibbs)|^(?:η|eta) ?(?:r|rel|sp|red"
    r"|inh|e)\b"
    r"|^(?:δ|delta ?)(?:η|ν|eta|ln|g)|viscosity index|fluidity|molar volume|^t ?\^? ?-1\b|^[ρd] ?[*·] ?t\b"
)
_MEAN = re.compile(
    r"\b(?:mean|avg|average|ave|av|median)\b|[tx][\u0304\u0305]|<[tx]>|^[ø⌀]$|^x[ -]?bar$|^t ?(?:m|bar|avg|mean)\b"
)
_SUMMARY = re.compile(r"\b(?:s ?d|std|stdev|stddev|dev|deviation|rsd|cv|sem?|err|error|uncertainty|total|sum|σ|sigma"
                      r"|spread|range|max|maximum|minimum|ci|confidence"
                      r"|\d ?(?:σ|sd|sigma))\b|±|^[us]\b[ (]")  # fmt: skip
# A time, density or viscosity with one of these in its heading is not the sample's.
_NOT_THE_SAMPLE = re.compile(
    r"room|ambient|air|\blab|ball|body|sinker|sphere|calib|ref|lit|set|limit|tol|stab|accura|resol|corr|hagenb"
    r"|δ|delta|diff|excess|calc|fit|wait|equil|start|end|stop|clock|solvent|water|pure|\bmin\b|^d ?t$"
)
_MAY_BE_WEIGHED = re.compile("empty|sample|filled|p[iy][ck]|bottle")
_LONGEST = 80


class _Split(NamedTuple):
    name: str
    unit: str
    clear: bool  # whether the cut is unmistakable


def direction_of(word: str) -> int:
    return 1 if re.fullmatch(_FORWARD, word.lower()) else -1 if re.fullmatch(_RETURN, word.lower()) else 0


@lru_cache(maxsize=4096)
def is_summary(label: str) -> bool:
    """Whether the label of a row stands for a mean, a standard deviation or the like, and for nothing else."""
    name = "" if label.startswith("#") else _plain(normalised(label))  # "#ERROR!" is a spreadsheet's
    rest = _SUMMARY.sub("", _MEAN.sub("", name))
    return name == "min" or (
        rest != name and bool(re.fullmatch(r"(\W|standard|st|value|flow|time|[ts]|of|all|runs)*", rest))
    )


@lru_cache(maxsize=4096)
def summarised(label: str) -> str:
    """What a label such as "Oil A (mean)" is a statistic of, in plain letters and digits. Empty for any other."""
    name = _plain(normalised(label))
    rest = _SUMMARY.sub("", _MEAN.sub("", name))
    return "" if rest == name else bare_label(re.sub(r"\b(?:of|for|value|standard)\b", "", rest))


@lru_cache(maxsize=4096)
def bare_label(label: str) -> str:
    return re.sub(r"[\W_]", "", _plain(normalised(label)))


def is_guess(column: Column) -> bool:
    """Whether nothing but its unit speaks for its field."""
    return column.last_resort and column.name not in ("mean", *_WITH_UNIT)


def names_a_mean(label: str) -> bool:
    return bool(_MEAN.search(_plain(normalised(label))))


def fits(column: Column, unit: str) -> bool:
    """Whether a unit is one of the column's quantity."""
    if column.field in ("x", "w"):
        return "%" in unit or bool(unit_like(unit, ""))
    if column.field == "c":
        return bool(scale_of(unit))
    if column.field in ("t", *CLOCKS):
        return ":" in unit or bool(unit_like(unit, "s"))
    return bool(unit_like(unit, UNITS[column.field])) if column.field in UNITS else column.field == "u_viscosity"


def _plain(text: str) -> str:
    return in_english(" ".join(re.sub(r"(?<=\D)\.\d+$|[_.:${}\\]", " ", text).split())).removesuffix(" of")


def _splits(text: str) -> Iterator[_Split]:
    """Each way to cut a heading into name and unit."""
    for cut in re.finditer(r"\s*[\[(/,]\s*|\s+(?:in|en|em)\s+|[\s_]+|(?=[°%])", text):
        name, unit = text[: cut.start()], text[cut.end() :]
        if cut[0].strip() in ("[", "("):
            unit = unit.removesuffix("]" if "[" in cut[0] else ")")
        if name and unit:
            yield _Split(name, unit.strip().removeprefix("in "), bool(cut[0].strip(" _")))


def _time(column: Column, typed: str) -> Column | None:
    name, unit = column.name, column.unit
    if clock := re.fullmatch(r"(?:(?:time|t) ?(?:of )?)?(start|begin|stop|end|finish)(?: time| reading)? ?(\d*)", name):
        field = "start" if clock[1] in ("start", "begin") else "stop"
        return column._replace(field=field, which=clock[2]) if not unit or fits(Column("", field), unit) else None
    time = re.fullmatch(rf"(?:{_TIME}|(?:{_REPEAT})(?= ?#?\d))(?:[ -]?({_FORWARD}|{_RETURN}))?[ #(-]*(\d+)?\)?", name)
    time = time or re.fullmatch(rf"()(\d)(?:(?:st|nd|rd|th)? (?:{_REPEAT}|time)|st|nd|rd|th)", name)
    if not (way := time or re.fullmatch(r"(forward|return|up|down)(?: time)? ?(\d+)?", name)):
        return None
    if name == "t" and _is_temperature(typed, unit):
        return column._replace(field="T")
    if way[2] and unit_like(unit, "K"):
        return column._replace(field="T", which=way[2], last_resort=True)
    return column._replace(field="t", which=way[2] or "", direction=direction_of(way[1] or ""))


def _amount(column: Column) -> Column | None:
    name, unit = column.name, column.unit
    for field, pattern in _BASIS.items():
        if amount := re.fullmatch(rf"(?:{pattern})( ?%)?(?: ?(\d+)| ?[(\[](.+)[)\]]| (?:of )?(.+))?", name):
            which = amount[2] or amount[3] or amount[4] or ("" if field == "m" else "1")
            unit = unit or (amount[1] or "").strip()
            if which and not (not amount[2] and ((is_unit(which) and not which.isdigit()) or "%" in which)):
                basis = "x" if "mol" in unit.lower() else "w" if re.match("wt|mass|weight", unit.lower()) else field
                return column._replace(field=basis, which=which, unit=unit)
    if per_cent := re.fullmatch(r"(.*?) ?(mole?|wt|mass|weight) ?%", f"{name} {_plain(unit)}".strip()):
        return column._replace(field="x" if "mol" in per_cent[2] else "w", which=per_cent[1] or "1", unit="%")
    return None


def _is_temperature(typed: str, unit: str) -> bool:
    """t and T are told apart by their unit, and only without one by their case."""
    return bool(unit_like(unit, "K") if unit else re.search(r"(?<![^\W_])[TТ]|bath", typed))


def _named(heading: str, typed: str, unit: str) -> Column | None:
    name = _plain(typed)
    if (twice := re.fullmatch(r"(.{4,}?),? ([tτρηνp]|x ?\d?)", name)) and not _MEAN.search(name):  # "Flow time, t"
        word, letter = _named(heading, twice[1], unit), _named(heading, twice[2], unit)
        if word and letter and word.field == letter.field:
            return letter._replace(name=word.name)
    column = Column(heading, unit=unit, name=name)
    if time := _time(column, typed):
        return time
    if re.fullmatch(
        r"(?:gauge|gage|relative|over) ?(?:p|pressure)|(?:p|pressure) \(?(?:g|gauge|gage|rel|e|u)\)?", name
    ):
        return column._replace(field="p", gauge=True)
    if numbered := re.fullmatch(r"(?:components?|compound) ?(\d+)", name):
        return column._replace(field="components", which=numbered[1])
    for field, pattern in _NAMES.items():
        if re.fullmatch(pattern, name):
            if field == "T" and re.search(r"\bt\b|^t(?!emp|he|est)", name) and not _is_temperature(typed, unit):
                continue  # "t measured [s]"
            return column._replace(field="nu" if field == "eta" and unit_like(unit, UNITS["nu"]) else field)
    if name in _WITH_UNIT and unit and fits(symbol := column._replace(field=_WITH_UNIT[name]), unit):
        return symbol._replace(last_resort=True)
    if name == "ignore" or re.fullmatch(_INDEX, name):
        return column._replace(field="ignore", why="ignored" if name == "ignore" else "an index")
    # KV40, d20: the trade's way of writing a temperature in °C.
    at = re.fullmatch(r"(kv|visc|viscosity|[νηρdv]|nu|eta|rho|density) ?(\d{1,2}[05])", name)
    of = _named(heading, at[1], unit) if at else None
    if at and of:
        state = Statement(Column(heading, "T", "°C", mapped=True), float(at[2]), Weight.TITLE, heading)
        return of._replace(states=(state,), last_resort=False)
    return _amount(column)


def _by_name(heading: str, text: str) -> Column | None:
    """Of the ways to cut it, the first whose unit suits its name."""
    misfit = None
    for name, unit, clear in [*(each for each in _splits(text) if is_unit(each.unit)), _Split(text, "", True)]:
        column = _named(heading, name, "" if unit in ("1", "-") else unit)
        if not column or (unit == "1" and not clear):  # "t 1" is a repeat, not a time without dimension
            continue
        if column.unit and not fits(column, column.unit):
            misfit = misfit or (column if column.field in (*UNITS, *AMOUNTS, "ignore") else None)
        elif (unit, clear, column.which) == ("min", False, ""):  # "t_min" may be minutes, or the shortest time
            return column._replace(last_resort=True)
        else:
            return column
    return misfit


def _by_unit(heading: str, text: str) -> Column:
    """A heading whose name is not that of a field."""
    known = [each for each in _splits(text) if is_unit(each.unit)]
    if is_unit(bare := text.strip("[]()/ ")) and (len(bare) > 1 or bare != text):
        known = [_Split("", bare, True)]
    name, unit, clear = known[0] if known else _Split(text, "", True)
    plain = _plain(name)
    if _SUMMARY.search(_plain(text)):
        return Column(heading, "ignore", why="a statistic")
    if _MEAN.search(_plain(text)):
        of = _named(heading, re.sub(r"[()\[\]]|\bvalue\b", "", _MEAN.sub("", plain)).strip() or "t", unit)
        if of and of.field in UNITS and (of.field != "t" or not unit or unit_like(unit, "s")):
            return of._replace(last_resort=True, name="mean")
        return Column(heading, "ignore", why="a mean")
    if unit and unit_like(unit, UNITS["constant"]):
        return Column(heading, "constant", unit, name=plain)
    if names_something_else(plain):
        return Column(heading, "ignore", why="not about the run")
    for field in ("T", "p", *(() if _NOT_THE_SAMPLE.search(plain) else ("rho", *MEASURED))):
        if unit and unit_like(unit, UNITS[field]) and (clear or len(unit) > 1):
            # Journals disagree on which way a factor such as 10^3 goes, so it counts as an unknown unit.
            unit = text if re.search(r"(?<![\d.])10(?:\^|\*\*|-?\d\b(?<!00)|00\b)", plain) else unit
            return Column(heading, field, unit, gauge="gauge" in plain, name=plain, last_resort=True)
    # A known quantity in an unknown unit must stop the file, not fall back on a default.
    for name, unit, clear in () if _NOT_THE_SAMPLE.search(plain) else _splits(text):
        column = _named(heading, name, unit) if clear and not re.search(r"[],;|]", unit) else None
        if column and column.field in (*UNITS, *AMOUNTS):
            return column
    return Column(heading, name=plain)


def _weighing(heading: str, text: str, among_weighings: bool = False) -> Column | None:
    if not (among_weighings or _MAY_BE_WEIGHED.search(in_english(text))):
        return None
    of_mass = (each for each in _splits(text) if is_unit(each.unit) and unit_like(each.unit, UNITS["m"]))
    name, unit, _ = next(of_mass, _Split(text, "", True))
    return weighing_column(heading, _plain(name), unit, among_weighings)


def as_weighing(column: Column) -> Column | None:
    """What it means beside other weighings of a pycnometer."""
    text = f"m {column.which}" if column.field == "m" else normalised(column.heading)
    found = _weighing(column.heading, text, among_weighings=True)
    return found._replace(unit=column.unit or found.unit, mapped=column.mapped) if found else None


def _without_state(heading: str, text: str) -> Column:
    english = in_english(text)
    if _DERIVED.search(english.replace("_", " ")):
        return Column(heading, "ignore", why="a derived quantity")
    if re.fullmatch(r"angle[ _]?(?:[\[(/] ?)?(?:°|deg|degrees)?[])]?", english):
        return Column(heading, "angle", name="angle")
    if weighing := _weighing(heading, text):
        return weighing
    if concentration := concentration_column(heading, text):
        return concentration
    if re.fullmatch(r"1/100 ?(?:s|sec|\[s\]|\(s\))?|hundredths?|centiseconds?", english):
        return Column(heading, "seconds", HUNDREDTHS)
    if hundredfold := re.fullmatch(r"(?:100|10\^?2) ?[*·×]? ?([xw].*)|([xw].*?) ?[*·×] ?(?:100|10\^?2)", text):
        column = _by_name(heading, hundredfold[1] or hundredfold[2])
        if column and column.field in ("x", "w") and not column.unit:
            return column._replace(unit="%")
    return _by_name(heading, text) or _by_unit(heading, text)


def _of_a_compound(heading: str, text: str) -> Column | None:
    """Such as "ethanol", or "t water [s]"."""
    english = in_english(text.replace("_", " "))
    if not (names := list(NAME.finditer(english))):
        return None
    said = mentions(english[names[0].start() : names[-1].end()])
    rest = re.sub(r"\(\s*\)|\bof\b", "", english[: names[0].start()] + english[names[-1].end() :]).strip()
    column = _without_state(heading, " ".join(rest.split())) if rest else Column(heading, "value")
    if column.field not in READINGS or column.name == "mean" or not said.statements:
        return None
    return column._replace(states=said.statements, last_resort=False)


@lru_cache(maxsize=8192)
def interpret(heading: str) -> Column:
    """
    >>> [interpret(text).meaning for text in ("t/°C", "T/s", "Efflux time 2 (min)", "KV40 [cSt]")]
    ['temperature, in °C', 'time, in s', 'time 2, in min', 'kinematic viscosity, in cSt, for 40 °C']
    """
    text = normalised(heading).lstrip("#").strip() or heading.strip()
    if not text or len(text) > _LONGEST:
        return Column(heading)
    rest, states = cut_states(text)
    if re.search(r"[:=] ?[-+]?\d", rest):  # "T: 25" is a field with its value, not repeat 25
        return Column(heading)
    column = _without_state(heading, rest) if rest else Column(heading, "value")
    if not column.field or (column.last_resort and column.field in MEASURED):
        column = _of_a_compound(heading, rest) or column
    if not states or column.field == "ignore":
        return column
    if water := water_at(column, states):
        return water
    if column.field in (*READINGS, "rho"):
        sure = bool(column.field in MEASURED and not column.name)  # "25 °C [s]"
        return column._replace(states=column.states + states, last_resort=column.last_resort and not sure)
    return Column(heading, "value", states=states) if mentions(text).understood else Column(heading)


@lru_cache(maxsize=4096)
def column_for(heading: str, mapping: Mapping) -> Column:
    """A heading's meaning, under the lab's `columns`. One that is mapped without a unit keeps its own."""
    own, typed = interpret(heading), spelling(heading)
    targets = [to for key, to in mapping if key == typed] or [
        to for key, to in mapping if key.lower() == typed.lower() != "t"
    ]
    if not targets:
        return own
    mapped = interpret(targets[-1])
    bracketed = re.search(r"[\[(/]\s*(.+?)\s*[\])]?$", typed)
    unit = mapped.unit or own.unit or (bracketed[1] if bracketed and is_unit(bracketed[1]) else "")
    states = mapped.states or (own.states if mapped.field in MEASURED else ())
    return mapped._replace(
        heading=heading,
        gauge=mapped.gauge or (own.gauge and mapped.field == "p"),
        unit=unit,
        mapped=True,
        states=states,
    )
