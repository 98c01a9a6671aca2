"""What a dispatcher is given."""

from typing import NamedTuple

import numpy as np

from mzd.errors import InputError
from mzd.network.arrays import Floats, Ints
from mzd.network.instance import Instance
from mzd.simulation.hours import Rules
from mzd.simulation.routes import Routes
from mzd.simulation.schedule import Loads
from mzd.simulation.settings import Simulation

_USEFUL_NOTICE_HOURS = 48.0


class Assignment(NamedTuple):
    """`loads` are the dispatcher's own, and `positions` their places among all the loads.

    `rates` are the mean loads an hour of each pair, and 0 for those of another dispatcher.
    """

    instance: Instance
    rules: Rules
    simulation: Simulation
    routes: Routes
    rates: Floats
    loads: Loads
    positions: Ints

    def known(self, longest_approach: float = 0.0) -> Floats:
        """When the dispatcher takes note of each load. Far longer notice would only make its plans longer."""
        notice = min(self.simulation.notice_hours, max(_USEFUL_NOTICE_HOURS, longest_approach))
        return np.maximum(self.loads.ready - notice, 0)


def too_far(instance: Instance, simulation: Simulation, tail: int, head: int) -> InputError:
    return InputError(
        f"No driver can take a load from {instance.label(tail)} to {instance.label(head)} and be home within "
        f"simulation.tour_days={simulation.tour_days:g}. Raise that, or check model.speed and the distances."
    )
