"""The words that make a temperature, a pressure or a compound belong to something other than the run."""

import re

from viscometry.lab.languages import in_english

_OTHER_THING = (
    r"(?<!\bat )\b(?:room|ambient|air|lab(?:oratory)? temp|outside)|\b(?:weather|humidity|storage|flash|pour"
    r"|cloud point|fire"
    r"|boil|melt|freez|fusion|critical|vapou?r press|ignition|transition|dew|calibrat(?:ed|ion temp)|certifi|literature"
    r"|reference (?:temp|press|value)|angle|tilt|inclin|expansion|water content|purity)"
    r"|\b(?:stored|kept|dried|aged|cured|annealed|degassed|distilled|filtered|cleaned|rinsed|washed|flushed|prepared"
    r"|dissolved|stirred|sonicated|centrifuged|weighed|baked|treated|incubated)(?: \w+)? (?:at|in|with|for|under|to)\b"
    r"|\b(?:aged|dried|cured|annealed|stored)$|\bt ?(?:[bcgm]|ref|amb|lab)\b|\b[bm]p\b"
)
_OUTDOORS = r"\b(?:baromet|atmospher)"
# What follows these is a difference, unless "at" says that it is a state.
_SPREAD = (
    r"\b(?:uncertaint|accura|precis|stab(?:le|ility)|toleran|resolution|within|deviation|error|repeatab|limit|rated"
    r"|drift|gradient|differen)|(?:±|\+/?-)$|(?:^| )(?:u|δ|delta|d) ?\(? ?[tp]\b"
)
_DENSITY = r"^(?!.*(?:visc|time|measure)).*(?:density|gravity|ρ|rho|refract)"


def names_something_else(heading: str) -> bool:
    """Of a heading in English, without its unit."""
    return bool(re.search(f"{_OTHER_THING}|{_OUTDOORS}|{_SPREAD}", heading))


def is_about_something_else(clause: str, span: tuple[int, int], field: str) -> bool:
    """Only the words that lead up to a value count, and a label in brackets right after it.

    >>> is_about_something_else("Calibrated at 20 °C", (14, 19), "T")
    True
    >>> is_about_something_else("Run at 20 °C and atmospheric pressure", (7, 12), "T")
    False
    """
    before, after = (in_english(part.replace("_", " ")) for part in (clause[: span[0]], clause[span[1] :]))
    before = re.split(r"\b(?:measured|performed|run|timed)(?= at\b)", re.sub(r"\([^()]{4,}\)", "", before))[-1].strip()
    if field == "constant":
        return bool(re.search(_SPREAD, before))
    if re.search(_OTHER_THING, before) or re.match(r"\(?(?:room|ambient|flash|pour)(?! press)", after):
        return True
    if re.match(r"(?:[:=]|is) ?\d", after):  # "Water at 20 °C: 1.002 mPa s" is a value from elsewhere
        return True
    if field == "p" and re.search(_OUTDOORS, before):
        return True
    if re.search(_DENSITY, before) and not re.search("visc", after) and field != "components":
        return True
    return bool(re.search(_SPREAD, before)) and not re.search(r"\bat(?: t ?=)?$", before)
