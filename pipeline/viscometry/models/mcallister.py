"""McAllister's three- and four-body equations, and the three-body form for a ternary.

ln(νM) = Σ P(group)·ln(ν_group·M_group) over every group of three (or four) molecules, where P is the chance of the
group and M_group its mean molar mass. For x1²x2 this gives ln[(2 + M2/M1)/3], which Rani, Maken & Park (2019, eq 5)
misprint as ln[(1 + 2·M2/M1)/3].
"""

from collections import Counter
from functools import partial
from itertools import product

import numpy as np

from viscometry.models.model import LogLinear, Model, Parameter, Scope, States
from viscometry.numerics.arrays import mole_average


def _name(group: tuple[int, ...]) -> str:
    """nu12 for (1, 1, 2), nu21 for (1, 2, 2), nu123; nu1112, nu1122, nu2221."""
    by_count = sorted(group, key=lambda i: (-group.count(i), i))
    return "nu" + "".join(str(i + 1) for i in (dict.fromkeys(by_count) if len(group) == 3 else by_count))


def build(s: States, bodies: int) -> LogLinear:
    M = s.M
    offset = mole_average(s.x**bodies, np.log(s.pure_nu)) - np.log(mole_average(s.x, M))
    terms = {}
    for group, ways in Counter(tuple(sorted(g)) for g in product(range(len(M)), repeat=bodies)).items():
        chance = ways * s.x[:, group].prod(axis=1)
        offset = offset + chance * np.log(M[list(group)].mean())
        if len(set(group)) > 1:
            binary = len(set(group)) == 2 < len(M)
            terms[Parameter(_name(group), "mm^2/s", 1e6, logarithmic=True, from_binaries=binary)] = chance
    return LogLinear(offset, terms)


MODELS = (
    Model(
        "mcallister-3",
        "ln(νM) = x1³ ln(ν1 M1) + 3x1²x2 ln[ν12 (2M1 + M2)/3] + 3x1x2² ln[ν21 (M1 + 2M2)/3] + x2³ ln(ν2 M2)",
        "nu",
        (Scope.ISOTHERM,),
        partial(build, bodies=3),
        components=(2, 3),
    ),
    Model(
        "mcallister-4",
        "as mcallister-3, over groups of four: 4x1³x2 (ν1112), 6x1²x2² (ν1122), 4x1x2³ (ν2221)",
        "nu",
        (Scope.ISOTHERM,),
        partial(build, bodies=4),
        components=(2, 2),
    ),
)
