from .comparison import MEASURES as MEASURES, REVISION as REVISION, night_prices as night_prices
from .settings import Simulation as Simulation
from .simulating import (
    SimulationResult as SimulationResult,
    check_simulation as check_simulation,
    simulate as simulate,
    warm_up_simulation as warm_up_simulation,
)
