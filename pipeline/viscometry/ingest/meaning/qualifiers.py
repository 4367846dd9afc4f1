"""The words that make a temperature, a pressure or a compound belong to something other than the run."""

import re

from viscometry.lab.languages import in_english

INSTRUMENT_WORD = re.compile(r"tube|capillary|visc(?:o|osi)meter|instrument|ubbelohde|ostwald|fenske|ball")

# A word counts only where it governs the value: "air 22 °C" and "dried at 60 °C", not "air bath" or "dried oil at".
_GOVERNS = r"(?= ?(?:$|[^\w ]|\d)| (?:temp|press|cond|dens|humid|(?:[tp]|is|was|about|approx|ca|around|of)\b))"
_PLACE = rf"(?<!\bat )\b(?:room|ambient|air|outside)(?:{_GOVERNS}|(?= (?:air|at)\b))|\blab(?:oratory)? temp"
_PROPERTY = (
    r"\b(?:flash|pour|fire|boil(?:ing)?|melting|freezing|dew|fusion|critical|(?:auto)?ignition|transition)"
    rf"(?:[ -]?(?:points?|pt|range|at)\b|{_GOVERNS})|\b(?:boils|melts|freezes|melt(?: point|$)|cloud point)"
    r"|\b(?:weather|storage|vapou?r press|calibration temp|certificate|literature|reference (?:temp|press|value)"
    r"|expansion)|\bt ?(?:[bcgm]|ref|amb|lab)\b|\b(?:[bm]p|[bmf]\. ?p)\b"
)
# These are no temperatures or pressures, so they govern nothing that comes after an "at".
_OTHER_QUANTITY = r"\b(?:angle|tilt|inclin|humidity|r\.?h\b|water content|purity)(?!.*\bat\b)"
_TREATED = (
    r"\b(?:(?:re)?calibrated|certified|stored|kept|dried|aged|cured|annealed|degassed|distilled|filtered|cleaned|rinsed"
    r"|washed|flushed|prepared|dissolved|stirred|sonicated|centrifuged|weighed|baked|treated|incubated)"
    r"(?: (?:\w+ly|overnight|twice|once|again|first|beforehand|cold|hot|warm|dry|dark|sealed|yesterday|today))*"
    r"(?: (?:at|in|with|for|under|to|over|on|by|against|from|using|between|below|above)\b|:| \d)"
)
_LABEL_OF_A_NUMBER = r"\b(?:aged|dried|cured|annealed|stored|calibrated|certified)$"
_OTHER_THING = f"{_PLACE}|{_PROPERTY}|{_OTHER_QUANTITY}"
_OUTDOORS = r"\b(?:baromet|atmospher)"
# What follows these is a difference, unless "at" says that it is a state.
_SPREAD = (
    r"\b(?:uncertaint|accura|precis|stab(?:le|ility)|toleran|resolution|within|deviation|error|repeatab|limit|rated"
    r"|drift|gradient|differen)|(?:±|\+/?-)$|(?:^| )(?:u|δ|delta|d) ?\(? ?[tp]\b"
)
_DENSITY = r"^(?!.*(?:visc|time|measure)).*(?:density|gravity|ρ|rho|refract)"
# From these words on, a clause is about the run again.
_THE_RUN = (
    r"\b(?:measured|performed|run|timed)(?= at\b)"
    r"|\d ?(?:°|[ck]\b|%).*?\b(?=(?:bath|thermostat|sample|measure\w*|run|test|viscosity)\b)"
)
_OF_THE_SAMPLE = r"\b(?:viscosit(?:y|ies)|times?) of\b.*\bat$"


def names_something_else(heading: str) -> bool:
    """Of a heading in English, without its unit."""
    return bool(re.search(f"{_OTHER_THING}|{_TREATED}|{_LABEL_OF_A_NUMBER}|{_OUTDOORS}|{_SPREAD}", heading))


def is_about_something_else(clause: str, span: tuple[int, int], field: str) -> bool:
    """Only the words that lead up to a value count, and a label right after it that has no value of its own.

    >>> is_about_something_else("Calibrated at 20 °C", (14, 19), "T")
    True
    >>> is_about_something_else("Run at 20 °C (room 22 °C)", (7, 12), "T")
    False
    """
    before, after = (in_english(part.replace("_", " ")) for part in (clause[: span[0]], clause[span[1] :]))
    before = re.split(_THE_RUN, re.sub(r"\([^()]{4,}\)", "", before))[-1].strip()
    if field == "constant":
        return bool(re.search(_SPREAD, before))
    if field == "components":
        before = re.sub(r"\b(?:purity|boiling)$", "", before)  # "high purity ethanol"
    elif re.search(_LABEL_OF_A_NUMBER, before):
        return True
    if re.search(_OTHER_THING, before) or (re.search(_TREATED, before) and not re.search(_OF_THE_SAMPLE, before)):
        return True
    if re.match(r"\(?(?:room|ambient|flash|pour|angle|tilt|inclin)(?! press)[^\d)]*(?:\)|$)", after):
        return not re.search(r"\b(?:at|bath|t ?[=:])$", before) or bool(re.match(r"\(?(?:angle|tilt|inclin)", after))
    if re.match(r"(?:[:=]|is) ?\d", after):  # "Water at 20 °C: 1.002 mPa s" is a value from elsewhere
        return True
    if field == "p" and re.search(_OUTDOORS, before):
        return True
    if re.search(_DENSITY, before) and not re.search("visc", after) and field != "components":
        return True
    return bool(re.search(_SPREAD, before)) and not re.search(r"\bat(?: t ?=)?$", before)
