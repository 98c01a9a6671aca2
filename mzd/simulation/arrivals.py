"""When loads are ready and due, and which of them are measured."""

import math
from typing import NamedTuple

import numpy as np

from mzd.draws import Draws
from mzd.errors import InputError
from mzd.network.arrays import Floats, Ints
from mzd.network.driving import direct_hours
from mzd.network.problem import Problem
from mzd.simulation.schedule import Loads
from mzd.simulation.settings import COOL_DOWN_DAYS, Simulation


class Demand(NamedTuple):
    """`rates` are each pair's mean loads an hour. Hours from `start` up to `end` are measured."""

    rates: Floats
    period_days: float
    start: float
    end: float
    horizon: float

    @property
    def days(self) -> float:
        return (self.end - self.start) / 24


def demand_of(problem: Problem, simulation: Simulation) -> Demand:
    if simulation.arrivals == "dates":
        raise InputError("simulation.arrivals=dates needs loads with pickup dates, and these have none.")
    if (period := simulation.period_days) is None:
        raise InputError(
            "Say how many days the loads and hub costs cover: add simulation.period_days, such as 365 for "
            "a year."
        )
    start, end = 24 * simulation.warm_up_days, 24 * (simulation.warm_up_days + simulation.days)
    rates = problem.instance.pair_loads * simulation.volume / (24 * period)
    return Demand(rates, period, start, end, end + 24 * COOL_DOWN_DAYS)


def loads_of(problem: Problem, simulation: Simulation, demand: Demand) -> Loads:
    pairs, ready = _poisson_stream(demand, simulation.seed)
    promised = 2 * simulation.dock_hours + direct_hours(problem) + simulation.slack_hours
    return Loads(np.arange(len(pairs)), pairs, ready, ready + promised[pairs])


def _poisson_stream(demand: Demand, seed: int) -> tuple[Ints, Floats]:
    """One stream for all pairs, which a longer horizon only continues."""
    if not (rate := demand.rates.sum()):
        return np.empty(0, np.int64), np.empty(0)
    expected = rate * demand.horizon
    # The chance of more loads than this is below 1e-20.
    gaps, choices = Draws(seed).uniform(math.ceil(expected + 10 * math.sqrt(expected) + 50), 2).T
    ready = np.cumsum(-np.log1p(-gaps)) / rate
    count, shares = np.searchsorted(ready, demand.horizon), np.cumsum(demand.rates)
    return np.searchsorted(shares, choices[:count] * shares[-1], side="right"), ready[:count]
