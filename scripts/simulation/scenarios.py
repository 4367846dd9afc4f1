"""The kinds of lab that are simulated."""

from scripts.simulation.lab_files import Scenario
from scripts.simulation.liquids import AWKWARD
from scripts.simulation.viscometers import CAPILLARY, FALLING_BODY, ROLLING_BALL

SEED = 1
SCENARIOS = (
    Scenario("Capillary", CAPILLARY),
    Scenario("Capillary, T of each repeat", CAPILLARY, logs_each_repeat=True, labs=60),
    Scenario("Falling body", FALLING_BODY),
    Scenario("Rolling ball", ROLLING_BALL),
    Scenario("Capillary, awkward mixture", CAPILLARY, AWKWARD, labs=30),
)
