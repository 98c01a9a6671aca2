"""When loads are ready and due, and which of them are measured."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy  # Its submodules load on first use.

from mzd.common.draws import Draws
from mzd.errors import InputError, counted
from mzd.network.arrays import Floats, Ints
from mzd.network.driving import direct_hours
from mzd.network.instance import Instance
from mzd.network.pickups import Pickups
from mzd.network.problem import Problem
from mzd.simulation.schedule import Loads
from mzd.simulation.settings import COOL_DOWN_DAYS, WEEK, Simulation


class Demand(NamedTuple):
    """How fast loads arrive, and which hours are measured.

    `rates` has each pair's mean loads an hour, and loads arrive until the hour `horizon`. The hours from
    `start` up to `end` are measured, and count as `days` days. Costs are scaled to `period_days`.
    """

    rates: Floats
    period_days: float
    start: float
    end: float
    horizon: float
    days: float


def demand_of(problem: Problem, simulation: Simulation) -> Demand:
    """Work out the arrival rates and the measured window from the loads and the settings."""
    instance = problem.instance
    loads = instance.pair_loads * simulation.volume
    if simulation.arrivals == "dates":
        days = _pickups_to_replay(instance, simulation).days
        # No load is under way at hour 0. To make up for that, the driving after the last pickup counts.
        return Demand(loads / (24 * days), simulation.period_days or days, 0, np.inf, 24 * days, days)
    period = simulation.period_days or _period_of_dates(instance)
    start, end = 24 * simulation.warm_up_days, 24 * (simulation.warm_up_days + simulation.days)
    return Demand(loads / (24 * period), period, start, end, end + 24 * COOL_DOWN_DAYS, (end - start) / 24)


def loads_of(problem: Problem, simulation: Simulation, demand: Demand) -> Loads:
    """Draw the loads at random or replay their dates, and give each its due time."""
    if simulation.arrivals == "dates":
        pairs, ready = _own_pickups(_pickups_to_replay(problem.instance, simulation), simulation.volume)
    else:
        pairs, ready = _poisson_stream(demand, simulation.seed)
    promised = 2 * simulation.dock_hours + direct_hours(problem) + simulation.slack_hours
    return Loads(np.arange(len(pairs)), pairs, ready, ready + promised[pairs])


def hours_into_week(instance: Instance, simulation: Simulation) -> float:
    """How long after the start of a Monday hour 0 lies. Random arrivals begin on a Monday."""
    pickups = instance.pickups if simulation.arrivals == "dates" else None
    return 0.0 if pickups is None else 24.0 * pickups.first_day.weekday()


def notes_on_dates(instance: Instance, simulation: Simulation) -> Iterator[str]:
    """Notes for the user on how the loads' dates were used, and on what is odd about them."""
    if (pickups := instance.pickups) is None:
        return
    if simulation.period_days and not 0.9 < simulation.period_days / pickups.days < 1.1:
        effect = (
            "so the cost of driving was scaled to that"
            if simulation.uses_dates
            else "so the loads were spread over that"
        )
        yield (
            f"The loads' dates span {counted(pickups.days, 'day')}, but simulation.period_days is "
            f"{simulation.period_days:g}, {effect}."
        )
    if simulation.arrivals == "random":
        yield from _caution_on_peaks(pickups)
    if not simulation.uses_dates:
        return
    if simulation.period_days is None:
        yield (
            f"The loads and the hub costs were taken to cover the {counted(pickups.days, 'day')} from "
            f"{pickups.first_day} to {pickups.last_day}."
        )
    yield from map(str, pickups.gaps()[:1])
    if simulation.arrivals == "dates" and pickups.step == "day":
        yield "The dates have no time of day, so all loads of a day were ready at its start."


def _caution_on_peaks(pickups: Pickups) -> Iterator[str]:
    """Warn if the loads of the whole weeks vary more than a Poisson stream's would, by a chi-squared test."""
    if pickups.step not in ("time", "day", "week") or (n_weeks := pickups.days // 7) < 3:
        return
    counts = pickups.hours < WEEK * n_weeks
    weeks = np.bincount((pickups.hours[counts] // WEEK).astype(int), pickups.loads[counts], n_weeks)
    if weeks.any() and scipy.stats.chisquare(weeks).pvalue < 0.001:
        remedy = "" if pickups.has_totals else " simulation.arrivals=dates replays them."
        yield (
            f"Caution: the loads' weeks vary more than random arrivals do. The busiest has "
            f"{weeks.max():,.0f} loads, and the mean is {weeks.mean():,.0f}. So their real peaks need more "
            f"drivers than this shows, and the intervals leave that out.{remedy}"
        )


def _period_of_dates(instance: Instance) -> int:
    """The days that the loads' dates span. Without usable dates, ask for `simulation.period_days`."""
    question = (
        "Say how many days the loads and hub costs cover: add simulation.period_days, such as 365 for a year."
    )
    if instance.pickups is None:
        why = instance.provenance.why_undated if instance.provenance.has_unread_dates else ""
        raise InputError(f"{question} {why}".strip())
    _refuse_stray_dates(instance.pickups, f" Or else: {question}")
    return instance.pickups.days


def _refuse_stray_dates(pickups: Pickups, advice: str = "") -> None:
    """Raise an error if a few dates lie far from the rest, since they would stretch the period."""
    for gap in (gap for gap in pickups.gaps() if gap.has_strays):
        raise InputError(f"The dates do not tell the period of the loads. {gap}{advice}")


def _pickups_to_replay(instance: Instance, simulation: Simulation) -> Pickups:
    """The loads' pickups, after checking that `arrivals=dates` can replay them one by one."""
    needs = "simulation.arrivals=dates needs"
    if (pickups := instance.pickups) is None:
        raise InputError(
            f"{needs} loads with pickup dates. {instance.provenance.why_undated or 'These have none.'}"
        )
    if pickups.has_totals:
        raise InputError(f"{needs} the day of each load, and these are totals by {pickups.step}.")
    if pickups.undated_loads:
        raise InputError(
            f"{needs} a date for every load, and it is missing for {counted(pickups.undated_loads, 'load')}. "
            f"instance.since={pickups.first_day} leaves those out."
        )
    counts = pickups.loads * simulation.volume
    if not np.allclose(counts, counts.round()):
        raise InputError(
            f"{needs} a whole number of loads in each row. See simulation.volume and instance.load_scale."
        )
    _refuse_stray_dates(pickups)
    return pickups


def _own_pickups(pickups: Pickups, volume: float) -> tuple[Ints, Floats]:
    """The pair and the hour of each load, the earliest first."""
    order = np.lexsort((pickups.pairs, pickups.hours))
    rows = np.repeat(order, (pickups.loads[order] * volume).round().astype(int))
    return pickups.pairs[rows], pickups.hours[rows]


def _poisson_stream(demand: Demand, seed: int) -> tuple[Ints, Floats]:
    """Draw the pair and the hour of each load, as one Poisson stream for all pairs.

    A longer horizon gives the same loads, and more after them.
    """
    if not (rate := demand.rates.sum()):
        return np.empty(0, np.int64), np.empty(0)
    expected = rate * demand.horizon
    # The chance of more loads than this is below 1e-20.
    gaps, choices = Draws(seed).uniform(math.ceil(expected + 10 * math.sqrt(expected) + 50), 2).T
    ready = np.cumsum(-np.log1p(-gaps)) / rate
    count, shares = np.searchsorted(ready, demand.horizon), np.cumsum(demand.rates)
    return np.searchsorted(shares, choices[:count] * shares[-1], side="right"), ready[:count]
