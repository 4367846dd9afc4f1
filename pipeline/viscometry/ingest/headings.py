"""What one column heading, or the key of a `key: value` line, means."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from viscometry.lab.units import normalised, parse_unit, unit_like

# Each quantity, with a unit of its dimension.
UNITS = {"T": "K", "p": "MPa", "t": "s", "rho": "kg/m^3", "eta": "mPa*s", "nu": "mm^2/s", "m": "g"}
UNITS |= {"T_set": "K", "p_set": "MPa"}
MEASURED = ("t", "eta", "nu")
AMOUNTS = ("x", "w", "m")
CLOCK_FORMS = ("h:mm:ss", "min:s:cs")
WORDS = {
    **{"T": "temperature", "p": "pressure", "t": "time", "rho": "density", "eta": "viscosity"},
    **{"nu": "kinematic viscosity", "x": "mole fraction", "w": "mass fraction", "m": "mass"},
    **{"T_set": "set temperature", "p_set": "set pressure"},
    **{"u_viscosity": "standard uncertainty of the viscosity", "ignore": "not a reading", "": "not understood"},
}

_TIME = r"(?:(?:flow|efflux|outflow|fall|falling|roll|rolling|run|drop|elapsed) ?)?(?:times?|timing)|t|τ|tau|δτ|dtau"
_TIME += r"|t (?:flow|efflux|fall|roll)|(?:durchlauf|fall|auslauf)?zeit|temps|tiempo"
_REPEAT = r"run|rep|repeat|replicate|trial|reading|measurement"
_FORWARD, _RETURN = r"d|down|f|fwd|forward", r"u|up|r|ret|return|back|reverse"
_SET = r"set|set ?point|nominal|nom|target|soll"
_NAMES = {
    "T_set": rf"(?:t|temp|temperature) ?(?:{_SET})|(?:{_SET}) ?(?:t|temp|temperature|temperatur)",
    "p_set": rf"(?:p|pressure) ?(?:{_SET})|(?:{_SET}) ?(?:p|pressure|druck)",
    "T": r"(?:bath |sample |cell |test )?(?:temp|temperature|temperatur|temperatura|température)|t bath|θ|theta",
    "p": r"(?:abs(?:olute)? )?(?:p|pres|press|pressure|druck|pression)(?: abs(?:olute)?)?",
    "rho": r"(?:sample |liquid |fluid |measured )?(?:density|dens|dichte|densité)|ρ|rho",
    "nu": r"kin(?:ematic)? ?visc(?:osity)?|ν|nu",
    "eta": r"(?:(?:dyn(?:amic)?|absolute) ?)?visc(?:osity)?|η|eta|μ|mu",
    "u_viscosity": r"u ?\(?(?:(?:kinematic |dynamic )?viscosity|η|eta|ν|nu)\)?",
    "instrument": r"instrument(?: id| name)?|visc(?:o|osi)meter",
    "components": r"components?|compounds?|system|mixture|liquids?|fluids?|substance",
    "sample": r"sample(?: id| name| label| no)?|label",
    "date": r"(?:run |measurement )?date|datum|date ?time|timestamp",
    "operator": r"operator|analyst|measured by",
    "note": r"notes?|comments?|remarks?",
    "origin": r"origin",
    "direction": r"direction|dir",
    "ignore": (
        rf"ignore|#|n|no|nr|num|number|index|idx|id|row|point|count|unnamed: \d+|(?:{_REPEAT})(?: " r"no| #| number)?"
    ),
}
_BASIS = {
    "x": r"x|χ|mole? ?frac(?:tion)?|molar fraction|mole?(?= ?%)",
    "w": r"w|(?:mass|weight|wt) ?frac(?:tion)?|(?:wt|mass|weight)(?= ?%)",
    "m": r"m|mass|weight",
}
_MEAN = re.compile(r"\b(?:mean|avg|average|ave|av|mittel(?:wert)?|median)\b|t̄|<t>|^t ?(?:m|bar|avg|mean)\b")
_SUMMARY = re.compile(r"\b(?:s ?d|std|stdev|stddev|dev|deviation|rsd|cv|sem?|err|error|uncertainty|total|sum|σ|sigma"
                      r"|spread|range|max|maximum|minimum)\b|±|^[us]\b[ (]")  # fmt: skip
# A column in one of these is not the sample's, whatever its dimension.
_NOT_THE_SAMPLE = re.compile(
    r"room|ambient|baro|atm|air|\blab|ball|body|sinker|sphere|calib|ref|lit|set|limit|tol|stab|accura|resol|corr|hagenb"
    r"|δ|delta|diff|excess|calc|fit|wait|equil|start|end|stop|clock"
    r"|solvent|water|pure|boil|melt|crit|vapo|\bmin\b|^d ?t$"
)


@dataclass(frozen=True)
class Column:
    heading: str
    field: str = ""  # a key of WORDS or _NAMES; empty if not understood
    unit: str = ""
    which: str = ""  # the number of a repeat, or the number or name of a component
    direction: int = 0  # +1 forward, −1 return
    gauge: bool = False
    name: str = ""
    last_resort: bool = False  # counts only if nothing else gives this field

    @cached_property
    def meaning(self) -> str:
        words = [WORDS.get(self.field, self.field), f"of {self.which}" if self.field in AMOUNTS else self.which]
        words += [{1: "(forward)", -1: "(return)", 0: ""}[self.direction], "(gauge)" * self.gauge]
        unit = self.unit or "s" * (self.field == "t")
        return " ".join(filter(None, words)) + (f", in {unit}" if unit and self.field not in ("", "ignore") else "")


def direction_of(word: str) -> int:
    return 1 if re.fullmatch(_FORWARD, word.lower()) else -1 if re.fullmatch(_RETURN, word.lower()) else 0


@lru_cache(maxsize=4096)
def is_summary(label: str) -> bool:
    """Whether the label of a row stands for a mean, a standard deviation or the like, and for nothing else."""
    name = _plain(label)
    rest = _SUMMARY.sub("", _MEAN.sub("", name))
    return name == "min" or (
        rest != name and bool(re.fullmatch(r"(\W|standard|st|value|time|[ts]|of|all|runs)*", rest))
    )


def is_unit(text: str) -> bool:
    return bool(parse_unit(text)) or bool(
        re.fullmatch(r"(mole?|wt|mass|weight)?\.? ?%|(h+:)?m+(in)?:s+\S*", text.lower())
    )


def _plain(text: str) -> str:
    return " ".join(re.sub(r"(?<=\D)\.\d+$|[_.:]", " ", text.lower()).split())


def _splits(text: str) -> Iterator[tuple[str, str, bool]]:
    """Each way to cut a heading into name and unit, and whether the cut is unmistakable."""
    yield text, "", True
    for cut in re.finditer(r"\s*[\[(/,]\s*|\s+in\s+|[\s_]+|(?=[°%])", text):
        name, unit = text[: cut.start()], text[cut.end() :]
        if cut[0].strip() in ("[", "("):
            unit = unit.removesuffix("]" if "[" in cut[0] else ")")
        if name and unit:
            yield name, unit.strip().removeprefix("in "), bool(cut[0].strip(" _"))


def _named(heading: str, typed: str, unit: str) -> Column | None:
    name = _plain(typed)
    column = Column(heading, unit=unit, name=name)
    time = re.fullmatch(rf"(?:{_TIME}|(?:{_REPEAT})(?= ?#?\d))(?:[ -]?({_FORWARD}|{_RETURN}))?[ #(-]*(\d+)?\)?", name)
    if way := time or re.fullmatch(r"(forward|return|up|down)(?: time)? ?(\d+)?", name):
        # t and T are told apart by their unit, and only without one by their case.
        if name == "t" and (unit_like(unit, "K") if unit else typed.strip() == "T"):
            return replace(column, field="T")
        if way[2] and unit_like(unit, "K"):
            return replace(column, field="T", which=way[2], last_resort=True)
        return replace(column, field="t", which=way[2] or "", direction=direction_of(way[1] or ""))
    if re.fullmatch(r"(?:gauge|gage) (?:p|pressure)|(?:p|pressure) \(?(?:g|gauge|gage)\)?", name):
        return replace(column, field="p", gauge=True)
    if numbered := re.fullmatch(r"(?:component|compound) ?(\d+)", name):
        return replace(column, field="components", which=numbered[1])
    for field, pattern in _NAMES.items():
        if re.fullmatch(pattern, name):
            return replace(column, field="nu" if field == "eta" and unit_like(unit, UNITS["nu"]) else field)
    for field, pattern in _BASIS.items():
        if amount := re.fullmatch(rf"(?:{pattern})( ?%)?(?: ?(\d+)| ?[(\[](.+)[)\]]| (?:of )?(.+))?", name):
            which = amount[2] or amount[3] or amount[4] or "1" * (field != "m")
            unit = unit or (amount[1] or "").strip()
            if which and not (not amount[2] and ((is_unit(which) and not which.isdigit()) or "%" in which)):
                basis = "x" if "mol" in unit.lower() else "w" if re.match("wt|mass|weight", unit.lower()) else field
                return replace(column, field=basis, which=which, unit=unit)
    if per_cent := re.fullmatch(r"(.*?) ?(mole?|wt|mass|weight) ?%", f"{name} {_plain(unit)}".strip()):
        return replace(column, field="x" if "mol" in per_cent[2] else "w", which=per_cent[1] or "1", unit="%")
    return None


@lru_cache(maxsize=8192)
def interpret(heading: str) -> Column:
    """
    >>> [interpret(text).meaning for text in ("t/°C", "T/s", "Efflux time 2 (min)", "t_mean")]
    ['temperature, in °C', 'time, in s', 'time 2, in min', 'time, in s']
    """
    text = normalised(heading).lstrip("#").strip() or heading.strip()
    if len(text) > 80 or re.search(r"[:=] ?[-+]?\d", text):  # "T: 25" is a field with its value, not repeat 25
        return Column(heading)
    splits = list(_splits(text))
    known = [(name, unit, clear) for name, unit, clear in splits[1:] if is_unit(unit)]
    for name, unit, clear in [*known, splits[0]]:
        if column := _named(heading, name, "" if unit in ("1", "-") else unit):
            if unit == "1" and not clear:  # "t 1" is a repeat, not a time without dimension
                continue
            # "t_min" may be minutes, or the shortest time.
            return replace(column, last_resort=True) if (unit, clear, column.which) == ("min", False, "") else column

    name, unit, _ = known[0] if known else splits[0]
    plain = _plain(name)
    if _SUMMARY.search(_plain(text)):
        return Column(heading, "ignore")
    if _MEAN.search(_plain(text)):
        of = _named(heading, re.sub(r"[()\[\]]", "", _MEAN.sub("", plain)).strip() or "t", unit)
        usable = of and of.field in UNITS and (of.field != "t" or not unit or unit_like(unit, "s"))
        return replace(of, last_resort=True, name="mean") if of and usable else Column(heading, "ignore")
    if not _NOT_THE_SAMPLE.search(plain):
        for field, example in UNITS.items():
            if unit and field != "m" and unit_like(unit, example) and (known[0][2] or len(unit) > 1):
                # Journals disagree on which way a factor such as 10^3 goes, so it counts as an unknown unit.
                unit = text if re.search(r"10|\b(ln|lg|log)\b", plain) else unit
                return Column(heading, field, unit, gauge="gauge" in plain, name=plain, last_resort=True)
        # A known quantity in an unknown unit must stop the file, not fall back on a default.
        for name, unit, clear in splits[1:]:
            if (
                clear
                and not re.search(r"[],;|]", unit)
                and (column := _named(heading, name, unit))
                and column.field in (*UNITS, *AMOUNTS)
            ):
                return column
    return Column(heading, name=plain)
