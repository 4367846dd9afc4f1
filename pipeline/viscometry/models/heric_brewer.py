"""Heric–Brewer, Krishnan–Laddha and Iulian (Rani, Maken & Park 2019, eqs 6 to 8).

All three add a Redlich–Kister polynomial to the ideal ln(νM). The last two are one function: C_i = 2.303·B_i.
"""

from viscometry.models.mixing import eyring
from viscometry.models.model import LogLinear, Model, Parameter, Scope, States
from viscometry.models.redlich_kister import binary_terms


def _model(name: str, symbol: str, terms: int, factor: float, printed: str) -> Model:
    def build(s: States) -> LogLinear:
        columns = factor * binary_terms(s.x[:, 0], s.x[:, 1], terms)
        return LogLinear(eyring(s), {Parameter(f"{symbol}{k + 1}"): columns[:, k] for k in range(terms)})

    formula = f"ln(νM) = Σ x_i ln(ν_i M_i) {printed}x1·x2·Σ {symbol}_k (x1 − x2)^(k−1), k = 1…{terms}"
    return Model(name, formula, "nu", (Scope.ISOTHERM,), build, components=(2, 2))


MODELS = (
    _model("heric-brewer", "A", 3, 1.0, "+ "),
    _model("krishnan-laddha", "B", 4, -2.303, "− 2.303·"),
    _model("iulian", "C", 4, -1.0, "− "),
)
