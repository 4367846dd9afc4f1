"""Values that are derived from whole series of points: the rows of derived.csv."""

from viscometry.analysis.derived import activation, pressure
from viscometry.analysis.derived.oils import derivation as oil_derivation
from viscometry.analysis.derived.solutes import jones_dole, molar_volumes, polymers
from viscometry.analysis.derived.values import Derivation

# A new kind is one module with DERIVATIONS, a tuple of Derivation, and one line here.
_IN_REPORT_ORDER = (
    *polymers.DERIVATIONS,
    *jones_dole.DERIVATIONS,
    *molar_volumes.DERIVATIONS,
    *oil_derivation.DERIVATIONS,
    *activation.DERIVATIONS,
    *pressure.DERIVATIONS,
)
DERIVATIONS: dict[str, Derivation] = {derivation.name: derivation for derivation in _IN_REPORT_ORDER}
