"""The state of the fleet for direct loads.

A driver's last job is open, and can be exchanged for another, until the driver sets out for it or is given
a further one. So a driver has up to four slots, from which a job can start: after the last job or in its
place, and either from where the driver then is or after going home.
"""

import numpy as np

from mzd.compiled.structs import Struct
from mzd.network.arrays import Floats, Ints
from mzd.simulation.hours import CLOCK, Rules
from mzd.simulation.staffing import PAYROLL, Staffing
from mzd.simulation.steps import Steps

# Driver `d` has the slots `SLOTS * d + k`, where `k` is 0 or a sum of these.
VIA_HOME, IN_PLACE, SLOTS = 1, 2, 4
# From this slot the driver is at `place` at the clock's time. `cost` is what using the slot adds to a job's
# cost. To use one `VIA_HOME`, the driver starts home at `leave`. `key` is its entry in the index, or `EMPTY`.
SLOT = np.dtype(
    [
        ("clock", CLOCK),
        *((name, np.float64) for name in ("tour_start", "leave", "cost", "fully_free")),
        *((name, np.int64) for name in ("place", "home", "key")),
    ]
)
# The open job has this `load`, `start`, `pickup` and `cost`, and begins from this `slot`. Without one,
# `load` is `EMPTY`. `search` is the number of the last search that took the job away.
DRIVER = np.dtype(
    [
        *((name, np.float64) for name in ("start", "pickup", "cost")),
        *((name, np.int64) for name in ("load", "slot", "search")),
        *PAYROLL,
    ]
)
# A load must be delivered by `deadline`, which may be after `due`. A rested driver needs `hours` for it.
LOAD = np.dtype(
    [
        *((name, np.float64) for name in ("known", "ready", "due", "deadline", "hours")),
        *((name, np.int64) for name in ("position", "origin", "destination")),
    ]
)


class Prices(Struct, frozen=True):
    """What the dispatcher weighs, in units of distance.

    Attributes:
        night: A night away.
        delay_hour: An hour of a load's delay.
        lost_hour: An hour of a driver that is neither work on a load nor a rest that was due.
        wage_hour: Any hour of a driver.
        wait_hour: An hour in which a driver waits away from home for loads that are not yet known.
        being_away: What it costs to be away from home, beyond a share of the way back.
        exchange: The least saving for which the search exchanges a job.
        misjudgement: By how much the estimate of a job may well be too high.
        late: A late load.
        hire: A hire.
    """

    night: float
    delay_hour: float
    lost_hour: float
    wage_hour: float
    wait_hour: float
    being_away: float
    exchange: float
    misjudgement: float
    late: float
    hire: float


class Fleet(Struct):
    """The drivers for direct loads, their slots, and an index of those by place and time.

    `keys` is that index, and `counts` has the number of keys in each of its lists.
    """

    rules: Rules
    prices: Prices
    staffing: Staffing
    steps: Steps
    loads: np.ndarray
    drivers: np.ndarray
    slots: np.ndarray
    keys: Ints
    counts: Ints
    n_drivers: int = 0
    n_keys: int = 0
    now: float = 0.0


class Geography(Struct, frozen=True):
    """What is near each place.

    `nearest[rows[origin]]` lists the places by their distance to an origin. `departures[place, k]` is the
    mean number of loads an hour that start within `radii[k]` of a place. Loads are known `notice` hours
    before they are ready.
    """

    rows: Ints
    nearest: np.ndarray
    radii: Floats
    departures: Floats
    notice: float
