"""`mzd.simulate`: draws the loads, has them dispatched, and has the schedule audited."""

import functools
from collections.abc import Iterator

import numpy as np
import pandas as pd

from mzd.compiled import compile_lock
from mzd.errors import InputError, counted, listing
from mzd.network.design import Design
from mzd.network.instance import Instance
from mzd.network.measures import Measures
from mzd.network.model import Model
from mzd.network.problem import Problem
from mzd.simulation.arrivals import Demand, demand_of, loads_of, notes_on_dates
from mzd.simulation.assignment import Assignment, too_far
from mzd.simulation.audit import audit
from mzd.simulation.direct_dispatcher import dispatch_direct
from mzd.simulation.hours import rules_of
from mzd.simulation.measures import measure
from mzd.simulation.relay_dispatcher import dispatch_relays
from mzd.simulation.routes import Routes, routes_of
from mzd.simulation.schedule import ACTIVITIES, EMPTY, Loads, Schedule
from mzd.simulation.settings import Simulation
from mzd.simulation.steps import schedule_of

# This limits memory: a leg takes about 200 bytes at the peak, and each further stretch of a long drive 50.
MOST_STRETCHES = 20_000_000
MOST_DAYS = 40_000
# The least and the greatest value other than 0, by the last word of a setting's name.
_MAGNITUDES = {
    "hours": (1e-4, 24 * MOST_DAYS),
    "days": (1e-4, 1e12),
    "cost": (0, 1e15),
    "speed": (1e-12, 1e9),
    "volume": (0, 1e12),
}


class SimulationResult:
    """The measures of one simulation, and its tables `loads`, `drivers` and `moves`.

    `measures` cover the measured window, and the tables the whole run. `notes` say what was left out or
    missed. `window` has the start and the end in hours, and counts as `days` days. Costs are for
    `period_days`.
    """

    def __init__(
        self,
        instance: Instance,
        demand: Demand,
        schedule: Schedule,
        delivered: np.ndarray,
        measures: Measures,
        notes: list[str],
    ) -> None:
        self._instance, self._schedule, self._delivered = instance, schedule, delivered
        self.measures, self.notes, self.window = measures, notes, (demand.start, demand.end)
        self.days, self.period_days = demand.days, demand.period_days

    @functools.cached_property
    def loads(self) -> pd.DataFrame:
        loads, instance = self._schedule.loads, self._instance
        ends = {"origin": instance.origins[loads.pairs], "destination": instance.destinations[loads.pairs]}
        return pd.DataFrame(
            {
                "load": loads.numbers,
                **ends,
                "ready": loads.ready,
                "due": loads.due,
                "delivered": self._delivered,
            }
        )

    @functools.cached_property
    def drivers(self) -> pd.DataFrame:
        return pd.DataFrame({"driver": np.arange(len(self._schedule.homes)), "home": self._schedule.homes})

    @functools.cached_property
    def moves(self) -> pd.DataFrame:
        loads, _, moves = self._schedule
        numbers = np.append(loads.numbers, 0).astype(np.int32)[moves.load]
        columns = moves._asdict() | {
            "activity": pd.Categorical.from_codes(moves.activity, pd.Index(ACTIVITIES)),
            "load": pd.arrays.IntegerArray(numbers, moves.load == EMPTY),
        }
        return pd.DataFrame(columns, copy=False)

    def __repr__(self) -> str:
        return f"<SimulationResult: {self.measures['loads']} loads, {self.measures['drivers']} drivers>"


def simulate(problem: Problem, design: Design | None, simulation: Simulation) -> SimulationResult:
    """Dispatch loads through a design, and return the audited `measures`, `loads`, `drivers` and `moves`.

    Args:
        problem: The network and its model, which needs a `speed`.
        design: The hubs and zones. None: every load goes point to point.
        simulation: The settings.
    """
    for given, kind in ((problem, Problem), (design, Design), (simulation, Simulation)):
        if not isinstance(given, kind) and not (kind is Design and given is None):
            raise InputError(f"simulate takes an mzd.{kind.__name__}, not a {type(given).__name__}.")
    routes, demand = routes_of(problem, design), check_simulation(problem, simulation)
    _check_size(problem, simulation, routes, demand)
    every = loads_of(problem, simulation, demand)
    loads = every.only(routes.n_legs[every.pairs] > 0)
    schedule = dispatch(problem, simulation, routes, demand, loads)
    audited = audit(problem, simulation, routes, schedule)
    if audited.broken:
        rules = listing(f"{rule.lower()} ({case})" for rule, case in audited.broken.items())
        raise RuntimeError(f"The schedule fails its audit, which is a fault in mzd. It breaks: {rules}.")
    measures = measure(simulation, demand, float(problem.hub_costs[routes.hubs].sum()), schedule, audited)
    notes = list(_notes(problem, simulation, routes, measures))
    return SimulationResult(problem.instance, demand, schedule, audited.delivered, measures, notes)


def dispatch(
    problem: Problem, simulation: Simulation, routes: Routes, demand: Demand, loads: Loads
) -> Schedule:
    """Make the schedule for the loads. Relayed and direct loads have separate fleets."""
    rules, fleets = rules_of(problem, simulation), []
    for dispatcher, is_own in ((dispatch_relays, routes.is_relayed), (dispatch_direct, ~routes.is_relayed)):
        if len(positions := np.flatnonzero(is_own[loads.pairs])):
            rates = demand.rates * (is_own & (routes.n_legs > 0))
            fleets.append(
                dispatcher(
                    Assignment(
                        problem.instance, rules, simulation, routes, rates, loads.only(positions), positions
                    )
                )
            )
    return schedule_of(rules, loads, fleets)


def check_simulation(problem: Problem, simulation: Simulation) -> Demand:
    """Refuse settings that no design of the problem could be simulated with, and return the demand."""
    if problem.model.speed is None:
        period = (
            " Also add simulation.period_days, the days that the loads cover."
            if simulation.period_days is None and problem.instance.pickups is None
            else ""
        )
        raise InputError(
            "A simulation needs the distance that a truck covers in an hour: add model.speed, such as 50 "
            f"for miles.{period}"
        )
    if problem.model.rest_hours == 0:
        raise InputError("A simulation needs model.rest_hours above 0, since a rest is what ends a shift.")
    _check_magnitudes(problem.model, simulation)
    work = max(simulation.dock_hours, problem.model.relay_hours)
    if work > min(simulation.shift_span_hours or np.inf, simulation.restart_after_hours or np.inf):
        raise InputError(
            "simulation.dock_hours and model.relay_hours must each fit in simulation.shift_span_hours and "
            "simulation.restart_after_hours."
        )
    return demand_of(problem, simulation)


def _check_magnitudes(model: Model, simulation: Simulation) -> None:
    """Refuse numbers with which costs would overflow, or hours would lose their precision."""
    values = {f"simulation.{name}": value for name, value in vars(simulation).items()}
    values |= {
        f"model.{name}": getattr(model, name)
        for name in ("speed", "shift_hours", "rest_hours", "relay_hours")
    }
    for name, value in values.items():
        unit = name.rpartition("_")[2].rpartition(".")[2]
        if value and unit in _MAGNITUDES and not _MAGNITUDES[unit][0] <= value <= _MAGNITUDES[unit][1]:
            raise InputError(
                "{} is {:g}, and a simulation takes values from {:g} to {:g}.".format(
                    name, value, *_MAGNITUDES[unit]
                )
            )


@functools.cache
def warm_up_simulation() -> None:
    """Compile or load every kernel, by running a tiny simulation that uses both dispatchers."""
    instance = Instance([[0, 1], [1, 0]], [[0, 1], [1, 0]], 1)
    with compile_lock("simulation"):
        simulate(
            Problem(instance, Model(speed=1)),
            Design([0, 1], [0]),
            Simulation(period_days=1, warm_up_days=0, days=1),
        )


def _check_size(problem: Problem, simulation: Simulation, routes: Routes, demand: Demand) -> None:
    """Refuse a simulation that is too large or too long, or has a leg longer than a tour."""
    model = problem.model
    assert model.speed is not None
    hours = problem.instance.distances[routes.tails, routes.heads] / model.speed
    if hours.max(initial=0) > 24 * simulation.tour_days:
        raise too_far(
            problem.instance, simulation, routes.tails[hours.argmax()], routes.heads[hours.argmax()]
        )
    longest_stretch = min(
        model.shift_hours, simulation.window_hours, simulation.break_after_hours, simulation.week_hours
    )
    stretches = np.ceil(hours / longest_stretch)
    size = max(
        demand.horizon * (routes.per_leg(demand.rates) @ stretches),
        demand.horizon * demand.rates.sum(),
        stretches.sum(),
    )
    if size > MOST_STRETCHES:
        raise InputError(
            f"This simulation would have about {size:.2g} loaded stretches of driving, and may have "
            f"{MOST_STRETCHES:,}. Lower simulation.days or simulation.volume, and check "
            "simulation.period_days."
        )
    if max(demand.horizon, 24 * simulation.tour_days) > 24 * MOST_DAYS:
        raise InputError(f"A simulation and its tours may each last {MOST_DAYS:,} days at most.")


def _notes(problem: Problem, simulation: Simulation, routes: Routes, measures: Measures) -> Iterator[str]:
    yield from notes_on_dates(problem.instance, simulation)
    loads = problem.instance.pair_loads
    if idle := loads[routes.n_legs == 0].sum():
        yield (
            f"{counted(round(idle, 2), 'load')} of the period's {loads.sum():,.10g} have no distance to "
            "cover, and are left out."
        )
    if not measures["loads"]:
        yield "No load was ready in the window. Raise simulation.days or simulation.volume."
    elif (share := measures["on_time_share"] or 0) < simulation.on_time:
        yield (
            f"Only {share:.1%} of the loads were on time, and {simulation.on_time:.1%} were promised. Some "
            "routes are too slow for simulation.slack_hours, or the window is too short to even out the "
            "late loads."
        )
