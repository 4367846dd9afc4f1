"""Each quantity that is measured, and each deviation from ideal mixing, declared once.

The two viscosities come from times and have a full budget. The density may be measured, weighed or calculated, and
enters the viscosities. Any other quantity is *carried*: it is written beside a run, and every stage takes it along by
looping over `CARRIED`. To add one, declare it and its deviations here, list the words of its headings under its key in
ingest/meaning/vocabulary.toml, and declare its published columns in report/csv/columns.py.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import nan
from typing import TypeVar

from viscometry.fluids import ideal_mixing, properties
from viscometry.fluids.compound import Compound
from viscometry.fluids.tait import DENSITY_CURVATURE
from viscometry.numerics.arrays import Array


@dataclass(frozen=True, kw_only=True)
class PrintedQuantity:
    """How the reports name and print a measured quantity or a deviation."""

    key: str  # its name in the code, and in the tables between the stages
    name: str  # in words
    symbol: str  # "_" starts a subscript
    unit: str  # as it is printed; empty for a plain number
    scale: float  # printed value = scale × SI value
    column: str  # of results.csv or deviations.csv, and kept for good

    @property
    def plain_unit(self) -> str:
        """Its unit in plain text, such as "mPa s"."""
        return self.unit.replace("*", " ")


@dataclass(frozen=True, kw_only=True)
class Interpolation:
    """What is allowed for the curvature of ln y, which two states do not show. All are this package's allowances."""

    # Between the lab's own states:
    bend_in_T: float = nan  # the uncertainty over (T − T_low)(T_high − T), in 1/K²; a viscosity follows Vogel's curve
    bend_in_p: float  # the uncertainty over share × (1 − share) × (Δ ln y)²
    # Between published states:
    published_bend: Mapping[str, float]  # half the second derivative of ln y along "x", "p" and "T", in SI
    published_limit: float  # relative; a value whose interpolation may be further off is left out


@dataclass(frozen=True, kw_only=True)
class MeasuredQuantity(PrintedQuantity):
    """A property of a liquid that a run can give. It is always positive."""

    si_unit: str
    possible: tuple[float, float]  # in SI; a cell outside this range is refused
    usual_units: tuple[str, ...]  # offered where a column lacks its unit
    is_viscosity: bool = False
    reference: Callable[[Compound, Array, Array], properties.Estimate] | None  # a pure liquid's values at T and p
    interpolation: Interpolation
    # ∂ ln y/∂T and ∂ ln y/∂p in SI, for a liquid of which nothing is known: round figures for organic liquids.
    usual_slopes: Mapping[str, float]
    thermoml_group: str  # this and the next as in the ThermoML schema, version 4.0
    thermoml_name: str
    # A viscosity has a budget and allowances for each source of reference data in the place of these:
    u_setting: str = ""  # the key that states its standard uncertainty, in lab.toml or an instrument's file
    u_for_rounding: float = nan  # in SI; a value with no uncertainty of its own is rounded as if it had this one
    u_reference: float = nan  # relative; this package's allowance for a reference value that states no uncertainty

    @property
    def word(self) -> str:
        """What a message calls it, where it does not matter which viscosity is meant."""
        return "viscosity" if self.is_viscosity else self.name

    @property
    def nominal_column(self) -> str:
        """The column of results.csv with this quantity at the nominal state, such as eta_nominal_mPa_s."""
        return self.column.replace(self.key, f"{self.key}_nominal", 1)


@dataclass(frozen=True, kw_only=True)
class DeviationQuantity(PrintedQuantity):
    """How far a measured quantity of a mixture is from what a mixing rule makes of its pure liquids."""

    of: MeasuredQuantity
    rule: Callable[[ideal_mixing.Mixtures], ideal_mixing.Departure]
    relative_to: str = ""  # what the errors of a fit are relative to, if not to the measured quantity


_Quantity = TypeVar("_Quantity", bound=PrintedQuantity)


def _by_key(*quantities: _Quantity) -> dict[str, _Quantity]:
    return {quantity.key: quantity for quantity in quantities}


# In p, a viscosity is uncertain by the difference between a line in y and one in ln y. The published bends are about
# those of an aqueous alcohol (in x), a light alkane (in p) and water (in T).
_OF_A_VISCOSITY = Interpolation(bend_in_p=0.5, published_bend={"x": 20.0, "p": 3e-17, "T": 1e-5}, published_limit=0.005)
_USUAL_VISCOSITY_SLOPES = {"p": 1e-8}  # that along T follows from the viscosity itself

DYNAMIC_VISCOSITY = MeasuredQuantity(
    key="eta",
    name="dynamic viscosity",
    symbol="η",
    unit="mPa*s",
    scale=1e3,
    column="eta_mPa_s",
    si_unit="Pa*s",
    possible=(1e-7, 1e9),
    usual_units=("mPa s", "mm2/s", "Pa s"),  # a plain "viscosity" may be a kinematic one
    is_viscosity=True,
    reference=lambda compound, T, p: properties.viscosity(compound, "eta", T, p),
    interpolation=_OF_A_VISCOSITY,
    usual_slopes=_USUAL_VISCOSITY_SLOPES,
    thermoml_group="TransportProp",
    thermoml_name="Viscosity, Pa*s",
)
KINEMATIC_VISCOSITY = MeasuredQuantity(
    key="nu",
    name="kinematic viscosity",
    symbol="ν",
    unit="mm^2/s",
    scale=1e6,
    column="nu_mm2_s",
    si_unit="m^2/s",
    possible=(1e-10, 1e6),
    usual_units=("mm2/s", "m2/s"),
    is_viscosity=True,
    reference=lambda compound, T, p: properties.viscosity(compound, "nu", T, p),
    interpolation=_OF_A_VISCOSITY,
    usual_slopes=_USUAL_VISCOSITY_SLOPES,
    thermoml_group="TransportProp",
    thermoml_name="Kinematic viscosity, m2/s",
)
DENSITY = MeasuredQuantity(
    key="rho",
    name="density",
    symbol="ρ",
    unit="kg/m^3",
    scale=1.0,
    column="rho_kg_m3",
    si_unit="kg/m^3",
    possible=(100, 25000),
    usual_units=("g/cm3", "kg/m3"),
    reference=properties.density,
    interpolation=Interpolation(
        bend_in_T=DENSITY_CURVATURE,
        bend_in_p=3.5,  # by Tait's equation, ln ρ bends about seven times as much as ln η
        published_bend={"x": 1.0, "p": 8e-18, "T": 6e-6},
        published_limit=0.0005,
    ),
    usual_slopes={"T": -1e-3, "p": 8e-10},
    thermoml_group="VolumetricProp",
    thermoml_name="Mass density, kg/m3",
    u_setting="u_density",
    u_for_rounding=2.0,
    u_reference=0.002,
)

CARRIED: dict[str, MeasuredQuantity] = _by_key()
MEASURED_QUANTITIES = _by_key(DYNAMIC_VISCOSITY, KINEMATIC_VISCOSITY, DENSITY, *CARRIED.values())
VISCOSITIES = _by_key(KINEMATIC_VISCOSITY, DYNAMIC_VISCOSITY)  # in the order of the reports
BESIDE_VISCOSITY = _by_key(DENSITY, *CARRIED.values())

# In the order of the reports.
DEVIATIONS = _by_key(
    DeviationQuantity(
        key="delta_nu",
        name="kinematic viscosity deviation",
        symbol="Δν",
        unit="mm^2/s",
        scale=1e6,
        column="delta_nu_mm2_s",
        of=KINEMATIC_VISCOSITY,
        rule=ideal_mixing.linear_in_mole_fractions,
    ),
    DeviationQuantity(
        key="delta_eta",
        name="viscosity deviation",
        symbol="Δη",
        unit="mPa*s",
        scale=1e3,
        column="delta_eta_mPa_s",
        of=DYNAMIC_VISCOSITY,
        rule=ideal_mixing.linear_in_mole_fractions,
    ),
    DeviationQuantity(
        key="delta_ln_eta",
        name="logarithmic viscosity deviation",
        symbol="Δln η",
        unit="",
        scale=1.0,
        column="delta_ln_eta",
        of=DYNAMIC_VISCOSITY,
        rule=ideal_mixing.logarithmic_in_mole_fractions,
    ),
    DeviationQuantity(
        key="VE",
        name="excess molar volume",
        symbol="V^E",
        unit="cm^3/mol",
        scale=1e6,
        column="VE_cm3_mol",
        of=DENSITY,
        rule=ideal_mixing.additive_volumes,
        relative_to="molar volume",
    ),
    DeviationQuantity(
        key="dGE",
        name="excess activation energy of flow",
        symbol="ΔG*^E",
        unit="J/mol",
        scale=1.0,
        column="dGE_J_mol",
        of=KINEMATIC_VISCOSITY,
        rule=ideal_mixing.additive_activation_energies,
    ),
)
QUANTITIES: dict[str, PrintedQuantity] = {**MEASURED_QUANTITIES, **DEVIATIONS}


def measured_quantity_of(key: str) -> MeasuredQuantity:
    """Return the measured quantity of this key, or the one that the deviation of this key is formed from.

    >>> measured_quantity_of("eta").name, measured_quantity_of("VE").name
    ('dynamic viscosity', 'density')
    """
    return DEVIATIONS[key].of if key in DEVIATIONS else MEASURED_QUANTITIES[key]


def deviations_formed_from(quantity: MeasuredQuantity) -> list[str]:
    """Return the keys of a measured quantity's deviations."""
    return [key for key, deviation in DEVIATIONS.items() if deviation.of is quantity]
