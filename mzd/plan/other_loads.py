"""Applies a plan to loads that it was not made for."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mzd.errors import counted, listing
from mzd.instances import UNKNOWN, Messages, Places
from mzd.network.arrays import Flags, Ints
from mzd.network.completion import complete_routes, complete_zones
from mzd.network.design import NO_HUB, Design
from mzd.network.instance import Instance
from mzd.network.problem import Problem
from mzd.plan.reading import pair_numbers, read_routes, read_zones_alone

# Periods that differ by more than this factor need another hub cost.
_SAME_PERIOD = 1.1


class CarriedPlan:
    """A plan's zones and routes, matched to the places of another instance.

    `path` is the plan's folder, or its table of zones. Given only the table, the zones decide whether a known
    pair is relayed or direct, and routes.csv only tells which pairs are known.
    """

    def __init__(self, path: Path, instance: Instance) -> None:
        self._path, self._instance, self._messages = path, instance, Messages()
        self.zones_file = path / "zones.csv" if path.is_dir() else path
        self._places, self._hub_of = read_zones_alone(self.zones_file, self._messages)
        numbers = Places.of_instance(instance, self._messages).match(self._places.nodes)
        # NO_HUB is -1, so as an index it finds this last entry and maps to itself.
        self._numbers = np.append(numbers, NO_HUB)
        hubs = np.unique(self._hub_of[self._hub_of != NO_HUB])
        self.missing_hubs = [self._places.ids[hub] for hub in hubs if numbers[hub] == UNKNOWN]

    def design(self, problem: Problem) -> tuple[Design, list[str]]:
        """The design, and sentences on what is new to the plan. The instance must have all the hubs."""
        instance, known = self._instance, self._numbers[:-1] != UNKNOWN
        hub_of = np.full(instance.n_nodes, NO_HUB)
        hub_of[self._numbers[:-1][known]] = self._numbers[self._hub_of[known]]
        ends = hub_of[np.stack([instance.origins, instance.destinations])]
        routed = ends.copy()
        is_new, served = self._apply_routes(routed)
        # A place that had no loads and no zone in the plan counts as new, like one that it does not list.
        is_new_place = (
            ~np.isin(np.arange(instance.n_nodes), served) & (hub_of == NO_HUB) & (instance.traffic > 0)
        )
        is_new |= is_new_place[instance.origins] | is_new_place[instance.destinations]
        ends = routed if self._path.is_dir() else ends
        is_direct = (ends == NO_HUB).any(axis=0)
        if problem.model.multiple_allocation:
            hubs = np.flatnonzero(hub_of == np.arange(len(hub_of)))
            design = complete_routes(problem, hubs, np.where(is_direct, NO_HUB, ends), is_new)
        else:
            design = complete_zones(problem, hub_of, is_direct & ~is_new, is_new)
        return design, [*self._messages.notes, *self._describe_new(problem, is_new_place, is_new)]

    def _apply_routes(self, ends: Ints) -> tuple[Flags, Ints]:
        """Write the planned first and last hub of each known pair into `ends`.

        Returns flags for the pairs that are new to the plan, and the places that the plan serves.
        """
        if not (file := self.zones_file.with_name("routes.csv")).is_file():
            return np.zeros(self._instance.n_pairs, dtype=bool), self._numbers
        routes = read_routes(file, self._places, self._messages)
        served = self._numbers[np.stack([routes.origins, routes.destinations])]
        pairs = pair_numbers(self._instance, *served)
        known = pairs >= 0
        own = self._numbers[routes.ends[:, known]]
        ends[:, pairs[known]] = np.where(
            routes.is_direct[known], NO_HUB, np.where(own < 0, ends[:, pairs[known]], own)
        )
        return ~np.isin(np.arange(self._instance.n_pairs), pairs), served

    def _describe_new(self, problem: Problem, is_new_place: Flags, is_new: Flags) -> Iterator[str]:
        instance = self._instance
        if not is_new.any():
            yield "No place or pair is new to the plan."
            return
        loads, total = instance.pair_loads[is_new].sum(), instance.pair_loads.sum()
        yield (
            f"New to the plan: {is_new_place.sum():,} of {counted((instance.traffic > 0).sum(), 'place')} "
            f"with loads, and {is_new.sum():,} of {counted(instance.n_pairs, 'pair')}, with {loads:,.6g} of "
            f"{counted(round(total, 2), 'load')} ({loads / total:.1%})."
        )
        if (places := np.flatnonzero(is_new_place)).size:
            busiest_first = places[np.argsort(-instance.traffic[places], kind="stable")]
            yield (
                f"The new places, the busiest first: {listing(map(instance.label, busiest_first), 8, '; ')}."
            )
        coupled = ", whatever that does to a zone's balance or capacity" if problem.couples_pairs else ""
        yield (
            "The hubs stay, and known places and pairs go as planned. Each new one takes its cheapest "
            f"choice{coupled}."
        )


def planned_days(summary: Mapping[str, Any]) -> float | None:
    """The length of the period that a plan was made for: that of its dates, or else its `period_days`."""
    stated = summary.get("simulation_settings", {}).get("simulation.period_days", [None])
    days: float | None = summary.get("period_days") or stated[0]
    return days


def period_warning(summary: Mapping[str, Any], problem: Problem, design: Design) -> str:
    """A warning if the plan's loads and these cover periods of different length, or else an empty text."""
    pickups, then = problem.instance.pickups, planned_days(summary)
    if not (then and pickups) or 1 / _SAME_PERIOD <= pickups.days / then <= _SAME_PERIOD:
        return ""
    periods = f"The plan's loads covered {counted(then, 'day')}, and these cover {pickups.days:,}."
    if not np.isclose(problem.hub_costs[design.hubs].sum(), summary.get("hub_cost") or 0):
        return f"{periods} The hubs' costs differ from the plan's; check that they are for this period."
    scale = problem.model.hub_cost_scale * pickups.days / then
    return f"{periods} Hub costs are not scaled to the period; model.hub_cost_scale={scale:.3g} does that."
