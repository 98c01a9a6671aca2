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
from mzd.simulation.staffing import SETTLING_HOURS

_USEFUL_NOTICE_HOURS, _SETTLING_SLACK_HOURS = 48.0, 24.0


class Assignment(NamedTuple):
    """The loads that one dispatcher must deliver, with the network and the rules.

    `positions` are the indices of its `loads` among all the loads. `rates` are the mean loads an hour of each
    pair, and 0 for the pairs of another dispatcher.
    """

    instance: Instance
    rules: Rules
    simulation: Simulation
    routes: Routes
    rates: Floats
    loads: Loads
    positions: Ints

    def notice(self, longest_approach: float = 0.0) -> float:
        """How long before a load is ready the dispatcher first considers it.

        The notice is capped at two days, or at `longest_approach` if that is more: the most hours that a
        driver needs to reach a load. Longer notice would only make the plans longer.
        """
        return min(self.simulation.notice_hours, max(_USEFUL_NOTICE_HOURS, longest_approach))

    def due(self) -> Floats:
        """The hour by which the dispatcher means to deliver each load.

        While a new operation settles, ample slack is not used up. It would hide that drivers are lacking,
        until far too many are hired at once.
        """
        unused = max(self.simulation.slack_hours - _SETTLING_SLACK_HOURS, 0)
        return self.loads.due - unused * (self.loads.ready < SETTLING_HOURS)

    def known(self, longest_approach: float = 0.0) -> Floats:
        """The hour at which the dispatcher first considers each load."""
        return np.maximum(self.loads.ready - self.notice(longest_approach), 0)


def too_far(instance: Instance, simulation: Simulation, tail: int, head: int) -> InputError:
    """The error for a leg that no driver can carry within one tour."""
    return InputError(
        f"No driver can take a load from {instance.label(tail)} to {instance.label(head)} and be home within "
        f"simulation.tour_days={simulation.tour_days:g}. Raise that, or check model.speed and the distances."
    )
