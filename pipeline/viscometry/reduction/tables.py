"""The columns that each step of the reduction gives a point, in SI, and `Points`, the table that the stage hands on.

A contribution c_… is a standard uncertainty relative to the measured viscosity: 0 where it does not apply, and NaN
where its input was never stated.
"""

from math import inf, nan
from typing import Any

from viscometry.ingest.tables import CarriedValues, Labels, Logged
from viscometry.lab.quantities import CARRIED
from viscometry.lab.schema import Table, Text, column, table_of_numbers


class Lines(Table):
    line: int = column("The first line with a reading that is not excluded")
    last_line: int = column("The last such line")


class Samples(Table):
    system: Text = column("The keys of the compounds, sorted and joined; or the label of an unnamed sample", blank="")
    unnamed: bool = column("Whether it is a sample without components, such as an oil", blank=False)
    compounds: object = column("The compounds", blank=())
    x: object = column("Their mole fractions; NaN for a solution whose concentration cannot be converted", blank=())
    typed_order: object = column("Their keys, in the order of the file", blank=())
    solute: Text = column("The key of the solute, for a solution or its blank", blank="")
    solvent_x: object = column("The mole fractions without the solute; the same as x where there is none", blank=())
    measure: int = column("How the concentration was given: its number in MEASURES, from 1; else 0", blank=0)
    concentration: float = column("The solute's, in that measure; else 0", blank=0.0)
    polymer: bool = column("Whether the solute is taken for a polymer", blank=False)


class Concentrations(Table):
    """The concentrations of a solution or its blank, where they are given or can be converted."""

    mass_per_volume: float = column("Mass of solute per volume of solution", "kg/m^3", blank=nan)
    molarity: float = column("Amount of solute per volume of solution", "mol/m^3", blank=nan)
    molality: float = column("Amount of solute per mass of solvent", "mol/kg", blank=nan)


class Given(Table):
    """Means of what was written beside the times, or in their place."""

    timed: bool = column("Whether its viscosity comes from times")
    given_rho: float = column("Density", "kg/m^3", blank=nan)
    given_nu: float = column("Kinematic viscosity", "m^2/s", blank=nan)
    given_eta: float = column("Dynamic viscosity", "Pa*s", blank=nan)
    given_u: float = column("Relative standard uncertainty of the viscosity", blank=nan)
    given_n: int = column("The number of viscosities given")
    given_s: float = column("Their relative standard deviation", blank=nan)


class Fingerprints(Table):
    fingerprint: object = column("What makes a run itself, whatever its file's name, format or component order")


class Densities(Table):
    rho: float = column("Density", "kg/m^3", positive=True, blank=nan)
    density_source: Text = column("Where it comes from, as the reports print it", blank="")
    density_kind: int = column("The same as a DensityKind", blank=0)
    u_rho_source: float = column("That source's own relative standard uncertainty", blank=nan)


class MeasuredDensities(Table):
    """The densities that were written or weighed beside the points, or come from a file of densities."""

    measured_rho: float = column("Density, at the point's state", "kg/m^3", blank=nan)
    measured_source: Text = column("Where it comes from", blank="")
    density_parts: object = column("The name and size of each relative error that needs nothing stated", blank=())
    per_mass: float = column("Its relative error for a unit error in each weighing; 0 if none", "1/kg", blank=0.0)
    per_kelvin: float = column("Likewise for the temperatures of the fillings", "1/K", blank=0.0)
    density_steps: object = column("How it was worked out, as lines of text", blank=())


class Dependencies(Table):
    depends_on: object = column("The other run files that its density or viscosity rests on", blank=())


class Instruments(Table):
    instrument: Text = column("The instrument's name, as its file spells it")


class Limits(Table):
    """The limits of the quality checks, from the instrument's file or lab.toml. All are relative."""

    repeatability: float = column("On the range of the timings", blank=inf)
    drift_limit: float = column("On their steady change", blank=inf)
    reference_limit: float = column("On the distance from a reference value", blank=inf)
    trend_limit: float = column("On the distance from the trend of its series", blank=inf)


class Stated(Table):
    """Standard uncertainties, from the instrument's file or lab.toml."""

    u_T: float = column("Of the temperature", "K", blank=nan)
    u_p: float = column("Of the pressure", "Pa", blank=nan)
    u_x: float = column("Of a mole fraction", blank=nan)
    u_c: float = column("Of a solute's concentration, relative", blank=nan)
    u_rho: float = column("Of the density, relative", blank=nan)
    ideal_mixing: bool = column("Whether u_rho leaves out an excess volume that the density lacks", blank=False)
    table_unstated: bool = column("Whether u_rho leaves out the error of a table or a balance", blank=False)


CarriedUncertainties: Any = table_of_numbers(
    "CarriedUncertainties", {f"u_{key}": column("Its relative standard uncertainty", blank=nan) for key in CARRIED}
)


class Timings(Table):
    n_timings: int = column("The number of timings kept")
    t: float = column("Their mean", "s", positive=True, blank=nan)
    s_t: float = column("Their standard deviation", "s", blank=nan)
    return_share: float = column("The part of their sum that was run in the return direction")


class Measurements(Table):
    measures: Text = column("Which viscosity was measured: nu or eta", blank="")
    measured: float = column("Its value", positive=True, blank=nan)
    tube_time: float = column("Its corrected time, if its tube has no constant", "s", positive=True, blank=nan)
    is_reference_run: bool = column("Whether it gives the constant of such a tube, and so no viscosity", blank=False)
    tube_steps: object = column("The reference runs that gave it a viscosity, as lines of text", blank=())
    n: int = column("The number of readings behind it", blank=0)
    calibration: Text = column("The calibration used, as the reports print it", blank="")
    calibrations: object = column("The label of each calibration that it is from or between", blank=())
    angle_used: float = column("The tube's tilt: the run's, else its calibration's", "deg", blank=nan)
    c_repeats: float = column("From the scatter of the readings", blank=nan)
    c_timer: float = column("From the timer", blank=nan)
    c_calibration: float = column("From the constants", blank=0.0)
    c_reference: float = column("From the liquids that they were fitted to", blank=0.0)
    c_body: float = column("From the density of the ball or sinker", blank=0.0)
    c_stated: float = column("Written beside a viscosity that was reduced elsewhere", blank=nan)
    dof_calibration: float = column("Degrees of freedom of c_calibration", blank=inf)
    equation_rho: float = column("∂ ln(viscosity)/∂ ln ρ of the working equation", blank=0.0)
    equation_T: float = column("∂ ln(viscosity)/∂T of the working equation", "1/K", blank=0.0)
    equation_p: float = column("∂ ln(viscosity)/∂p of the working equation", "1/Pa", blank=0.0)
    shared: object = column("The names of the errors that it shares with other points", blank=())
    loadings: object = column("Its signed, relative answer to each of them", blank=())
    unstated: object = column("Inputs of the calibration's uncertainty that were never stated", blank=())


class Determinability(Table):
    """How well the timings of an oil agree, if its product type and temperature have a limit."""

    difference: float = column("Between its highest and lowest determination, relative", blank=nan)
    determinability: float = column("The limit on that", blank=nan)
    determinability_source: Text = column("Where the limit comes from", blank="")


class Viscosities(Table):
    nu: float = column("Kinematic viscosity", "m^2/s", positive=True, blank=nan)
    eta: float = column("Dynamic viscosity", "Pa*s", positive=True, blank=nan)


class References(Table):
    reference: float = column("A pure liquid's reference value of the viscosity that was measured", blank=nan)
    reference_source: Text = column("Where that comes from", blank="")
    u_reference: float = column("Its relative standard uncertainty", blank=nan)


class Flags(Table):
    flags: Text = column("The codes of the checks that it failed, separated by spaces")


class Points(
    Labels, Logged, Lines, Samples, Fingerprints, Densities, Concentrations, Instruments, Limits, Stated, Timings,
    Measurements, Determinability, Viscosities, References, Flags, Dependencies, CarriedValues, CarriedUncertainties,
):  # fmt: skip
    """Each point that has a viscosity, or a time to be divided by that of its blank."""

    measured: float = column("The value of the viscosity that was measured", positive=True)
    timed: bool = column("Whether it comes from times")
    lot: Text = column("The lot of a solution's solute, or of a sample without components, as in `lot 4`")
    digest: object = column("A hash of all the other columns, by which a later stage tells what has changed")
