"""Telling the names of compounds from other words, and whether two names mean one compound."""

import re
from functools import lru_cache

from viscometry.fluids.names import identify, plain

# Looking each word of a title up would take seconds, so a name is first told by how it is built.
_PREFIX = r"(?:(?:[1-9](?:,[1-9])*|n,n|[nomp]|tert|sec|iso|cis|trans)-)"
_STEM = (
    r"(?:meth|eth|prop|but|pent|hex|hept|oct|non|dec|cos|tol|xyl|squal|tetr)(?=an|en|yl|ox|uen)"
    r"|benz|phen|glyc|acet|chlor|formam|formic|sulf|sulph|pyr|diox|anil|limon|cres|carbon|amin|morphol"
)
_ENDING = r"ane|ene|ol|one|ate|ide|ine|ile|ein|erin|form"
_WHOLE_WORDS = r"water|[hd]2o|ether|acid|alcohol|urea|[a-z]*furan|dmso|dmf|thf|nmp|mtbe|(?:me|et|i?pr|bu)oh"
NAME = re.compile(
    rf"(?<![a-z0-9])(?:{_PREFIX}*[a-z]+(?:yl|ylene|ic|ium)[ -]){{0,3}}{_PREFIX}*"
    rf"(?:(?=[a-z]*?(?:{_STEM}))[a-z]*(?:-[1-9](?:,[1-9])*-[a-z]*?)?(?:{_ENDING})|{_WHOLE_WORDS})(?![a-z])"
    r"(?! bath)"
)


def is_known(name: str) -> bool:
    return identify(name) is not None


@lru_cache(maxsize=4096)
def same_compound(mentioned: str, component: str) -> bool:
    """A name without its locant, as in the name of a file, fits any isomer.

    >>> same_compound("propanol", "2-propanol"), same_compound("ethanol", "methanol")
    (True, False)
    """
    if plain(mentioned) in (plain(component), plain(re.sub(rf"^{_PREFIX}+", "", component.lower()))):
        return True
    first, second = identify(mentioned), identify(component)
    return bool(first and second and first[0].key == second[0].key)
