"""How far two determinations of an oil's kinematic viscosity may differ, by edition, product type and temperature.

Neither standard was read in full: ISO 3104:1994 was seen in excerpts, and the limits of ASTM D445 are those of a
testing chemist's calculator of 2023 (github.com/AdamBoley/Viscosity-Calculator-V2), which names no edition.
"""

import re
from typing import NamedTuple


class Limit(NamedTuple):
    """d = factor·(y + offset)^power on the difference, where y is the mean; both are in mm²/s."""

    product_type: str
    celsius: float  # the test temperature at which the limit holds, °C
    factor: float
    offset: float = 0.0
    power: float = 1.0

    def relative(self, nu: float) -> float:
        """Return d/y, for a mean in m²/s.

        >>> print(f"{Limit('residual fuel', 80, 0.011, offset=8).relative(32e-6):.5f}")  # 0.011 · 40/32
        0.01375
        """
        return float(self.factor * (nu * 1e6 + self.offset) ** self.power / (nu * 1e6))


class Edition(NamedTuple):
    title: str
    limits: tuple[Limit, ...]


EDITIONS = {
    "astm-d445-recent": Edition(
        "ASTM D445 (a recent edition, as quoted in 2023)",
        (
            Limit("base oil", 40, 0.0037),
            Limit("base oil", 100, 0.0036),
            Limit("formulated oil", 40, 0.0037),
            Limit("formulated oil", 100, 0.0036),
            Limit("formulated oil", 150, 0.015),
            Limit("wax", 100, 0.0080),
            Limit("residual fuel", 50, 0.0244),
            Limit("residual fuel", 100, 0.03),
            Limit("additive", 100, 0.00106, power=1.1),
            Limit("gas oil", 40, 0.0013, offset=1),
            Limit("jet fuel", -20, 0.007608),
            *(Limit(name, 40, 0.0037) for name in ("kerosene", "diesel", "biodiesel")),
        ),
    ),
    "iso-3104-1994": Edition(
        "ISO 3104:1994",
        (
            *(Limit("base oil", celsius, 0.0020) for celsius in (40, 100)),
            *(Limit("formulated oil", celsius, 0.0013) for celsius in (40, 100)),
            Limit("formulated oil", 150, 0.015),
            Limit("wax", 100, 0.0080),
            Limit("residual fuel", 50, 0.017),
            *(Limit("residual fuel", celsius, 0.011, offset=8) for celsius in (80, 100)),
        ),
    ),
}
# Used oil is a type of ASTM D445, which gives it no determinability.
PRODUCT_TYPES = frozenset(
    {"used oil", *(limit.product_type for edition in EDITIONS.values() for limit in edition.limits)}
)
_OTHER_NAMES = {
    "petroleum wax": "wax",
    "residual fuel oil": "residual fuel",
    "kerosine": "kerosene",
    "diesel fuel": "diesel",
    "gasoil": "gas oil",
}


def product_type(typed: str) -> str:
    """Return the standard's name for a product type as it was typed.

    >>> product_type("Base-Oils"), product_type("petroleum waxes")
    ('base oil', 'wax')
    """
    name = " ".join(re.split(r"[\s_-]+", typed.strip().casefold()))
    name = re.sub(r"(?<=oil)s$|(?<=fuel)s$|(?<=additive)s$|(?<=wax)es$", "", name)
    return _OTHER_NAMES.get(name, name)
