"""The viscosity of a pure liquid or a pair that the lab has not measured, from the pure liquids.

The uncertainties are those that such predictions showed on published data. `python -m scripts.prediction_errors`
finds them, checks them, and writes fluids/data/prediction_errors.toml.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from viscometry.analysis.mixtures.end_points import BOILING
from viscometry.analysis.predict.from_fits import Predicted
from viscometry.fluids import phase, properties
from viscometry.fluids.compound import Compound
from viscometry.fluids.names.families import family
from viscometry.fluids.physics import LOW_PRESSURE, T_MARGIN, data
from viscometry.fluids.values import Values
from viscometry.lab.problems import InputError
from viscometry.models.mixing.sums import ideal_ln_eta
from viscometry.numerics.arrays import Array
from viscometry.reduction.checks.compounds import uncertainty_of_reference

MODEL = "grunberg-nissan-ideal"
LARGEST_U = float(np.log(2) / 2)  # our limit: the 95 % interval then reaches from half the value to twice it
_COLDEST, _WARMEST = 293.0, 323.2  # K; the range of the published data, which are at ambient pressure


def class_of(first_smiles: str, second_smiles: str) -> str:
    """Return the families of two compounds as one name; empty if either has no family.

    >>> class_of("CCCCCCC", "CCO")
    'alcohol + hydrocarbon'
    """
    families = sorted([family(first_smiles), family(second_smiles)])
    return " + ".join(families) if all(families) else ""


def error_shape(x1: Values, ln_ratio: Values) -> Values:
    """Return how the ideal law's error grows toward mid-range, and with ln(η1/η2). The form is ours, and empirical.

    >>> print(f"{error_shape(0.5, 0.0):.2f} {error_shape(0.1, 2.0):.2f}")
    1.00 0.66
    """
    return (4 * x1 * (1 - x1)) ** 0.75 * np.hypot(1, ln_ratio / 2)


def _is_like_the_published(T: float, p: float) -> bool:
    return _COLDEST <= T <= _WARMEST and p <= LOW_PRESSURE


def from_reference(compound: Compound, T: float, p: float) -> Predicted | None:
    """Return a pure liquid's reference value; None where no source covers the state, or it is no liquid there."""
    at_T, at_p = np.array([T]), np.array([p])
    eta, nu = (properties.viscosity(compound, quantity, at_T, at_p) for quantity in ("eta", "nu"))
    reference = eta if eta.value[0] > 0 else nu
    if not reference.value[0] > 0 or why_no_liquid(compound, T, p):
        return None
    source = str(reference.source[0])
    u = float(reference.u[0])
    warnings = []
    if np.isnan(u) and source == properties.CERTIFICATE:
        warnings.append(f"The certificate of {compound.name} states no uncertainty, so its own is not included.")
    elif np.isnan(u):
        u = data("prediction_errors")["reference"][source]["u"]
        if not _is_like_the_published(T, p):
            u = max(u, float(uncertainty_of_reference(reference.source, reference.u, at_p)[0]))
    parts = {"reference data": u} if u > 0 else {}
    return Predicted(f"reference data ({source})", float(nu.value[0]), float(eta.value[0]), parts, tuple(warnings))


def why_no_liquid(compound: Compound, T: float, p: float) -> str:
    """Return why a compound is no liquid at a state; empty if it is one."""
    [melting] = phase.melting_temperature(compound, np.array([p]))
    if melting - T_MARGIN > T:
        return f"it melts at about {melting:.0f} K"
    return "it boils there" if phase.vapour_pressure(compound, np.array([T]))[0] > BOILING * p else ""


def pure_liquid(compound: Compound, predicted: Predicted) -> Predicted:
    """Return the value of a pure liquid with a warning that says where it comes from."""
    warning = f"The lab has no system of {compound.name} alone. This value comes from {predicted.model}."
    return replace(predicted, warnings=(warning, *predicted.warnings))


def _scale(compounds: Sequence[Compound]) -> tuple[str, float]:
    """Return the class of the pair, and the ideal law's standard uncertainty in it where `error_shape` is 1."""
    name = " + ".join(compound.name for compound in compounds)
    kind = class_of(*(compound.smiles for compound in compounds))
    errors = data("prediction_errors")["pairs"].get(kind)
    if errors and errors["u"] <= LARGEST_U:
        return kind, errors["u"]
    if errors:
        reason = f"published mixtures of its class ({kind}) are up to {np.exp(2 * errors['u']):.0f} times off"
    elif kind:
        reason = f"too few mixtures of its class ({kind}) are published to tell how far off that would be"
    else:
        reason = "the error of that is known only for water and organic compounds of known structure"
    raise InputError(
        f"The lab has not measured {name}, and it cannot be predicted from the pure liquids: {reason}. "
        "Measure a few mixtures."
    )


def pair(compounds: Sequence[Compound], pure: Sequence[Predicted], x: Array, T: float, p: float) -> Predicted:
    """Return the viscosity of a mixture of two liquids by the ideal law, ln η = Σ x_i ln η_i."""
    name = " + ".join(compound.name for compound in compounds)
    kind, scale = _scale(compounds)
    liquids = list(zip(compounds, pure, strict=True))
    pure_eta, pure_nu = np.array([(value.eta, value.nu) for value in pure]).T
    eta = float(np.exp(ideal_ln_eta(x, pure_eta)))
    rho = float(properties.ideal_density(x, properties.molar_masses(compounds), pure_eta / pure_nu))
    parts = {"ideal mixing": scale * float(error_shape(x[0], np.log(pure_eta[0] / pure_eta[1])))}
    for (compound, value), fraction in zip(liquids, x, strict=True):
        if value.u:
            parts[compound.name] = float(fraction * value.u)
    sources = "; ".join(f"{compound.name} from {value.model}" for compound, value in liquids)
    warnings = [
        f"The lab has not measured {name}. This is an estimate from the pure liquids ({sources}), which assumes that "
        f"they mix. Its uncertainty is that of such estimates for published pairs of its class ({kind})."
    ]
    if not _is_like_the_published(T, p):
        warnings.append("Those pairs are at 293 to 323 K and ambient pressure, so here the error may be larger.")
    for compound, value in liquids:
        warnings += [f"For {compound.name}: {warning}" for warning in value.warnings]
    predicted = Predicted(MODEL, eta / rho, eta, parts, tuple(warnings), any(value.extrapolated for value in pure))
    if not predicted.u <= LARGEST_U:
        raise InputError(
            f"The lab has not measured {name}, and an estimate from the pure liquids could be off by more than a "
            f"factor of two there (mostly from: {max(parts, key=parts.__getitem__)}). Measure a few mixtures."
        )
    return predicted
