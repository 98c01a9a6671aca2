"""The evaluator, which alone decides a design's cost and validity."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mzd.network.arrays import Ints
from mzd.network.design import Design
from mzd.network.measures import MEASURES, Measures, costs, measure
from mzd.network.model import Model, ceiling
from mzd.network.problem import Problem
from mzd.network.routing import Routing, imbalances
from mzd.network.terms import Flows, Terms


@dataclass(frozen=True)
class Violation:
    """One broken rule, and the nodes, pairs or zones at which it is broken."""

    rule: str
    description: str
    where: Ints
    label: Callable[[Any], str]

    def cases(self, most: int | None = None) -> list[str]:
        """Describe the first `most` cases, or all. If some are left out, a last entry says how many."""
        shown = [self.label(place) for place in self.where[:most]]
        if len(shown) < len(self.where):
            shown.append(f"and {len(self.where) - len(shown):,} more")
        return shown

    def __str__(self) -> str:
        return f"{self.description}: {', '.join(self.cases(3))}"


class Evaluation:
    """A design routed, priced and checked. `objective` is `None` if some load has no route."""

    def __init__(self, problem: Problem, design: Design) -> None:
        self.problem = problem
        self._design = design
        self.routing = Routing(problem, design)
        self.objective: float | None = None
        if self.routing.complete:
            self.objective = sum(costs(problem, design, self.routing).values())
            if problem.model.has_terms:
                self.objective += sum(self.terms.costs.values())

    @cached_property
    def flows(self) -> Flows:
        """The arrays that a model's own methods read. A pair without a route is in none of them."""
        return Flows.of(self.problem, _DesignFlows(self.problem, self._design, self.routing))

    @cached_property
    def terms(self) -> Terms:
        return Terms(self.flows)

    @cached_property
    def design(self) -> Design:
        """The design with `hub_of` filled in, even if it was given as routed."""
        return self._design.with_zones(self.problem)

    @cached_property
    def violations(self) -> tuple[Violation, ...]:
        checks = (*self._hub_rules(), *self._zone_rules(), *self._route_rules(), *self._limits())
        if self.problem.model.has_terms and self.routing.complete:
            checks += tuple(
                Violation(rule, f"{rule} is broken", np.array([amount]), "by {:.6g}".format)
                for rule, amount in self.terms.violations.items()
            )
        return tuple(check for check in checks if check.where.size)

    @property
    def valid(self) -> bool:
        return not self.violations

    @property
    def valid_cost(self) -> float:
        """The objective of a valid design; infinite for any other."""
        return self.objective if self.objective is not None and self.valid else np.inf

    @cached_property
    def measures(self) -> Measures:
        if not self.routing.complete:
            return dict.fromkeys(MEASURES) | {"n_hubs": len(self.design.hubs)}
        own = measure(self.problem, self.design, self.routing)
        return own if type(self.problem.model) is Model else own | self.terms.columns

    @cached_property
    def memberships(self) -> tuple[Ints, Ints]:
        """Which nodes use which hubs, as two arrays of equal length, sorted by node and then by hub."""
        instance, design = self.problem.instance, self._design
        if design.first_hubs is None:
            nodes = np.flatnonzero(design.hub_of >= 0)
            return nodes, design.hub_of[nodes]
        uses, relayed = np.zeros(instance.distances.shape, dtype=bool), self.routing.relayed
        uses[design.hubs, design.hubs] = True
        first, last = design.ends(self.problem)
        uses[instance.origins[relayed], first[relayed]] = True
        uses[instance.destinations[relayed], last[relayed]] = True
        nodes, hubs = np.nonzero(uses)
        return nodes, hubs

    def _hub_rules(self) -> Iterator[Violation]:
        instance, design, n_hubs = self.problem.instance, self._design, self.problem.model.n_hubs
        is_hub, (members, zones) = np.zeros(instance.n_nodes, dtype=bool), self.memberships
        is_hub[design.hubs] = True
        in_hubless_zone = np.bincount(members[~is_hub[zones]], minlength=instance.n_nodes)
        for rule, description, nodes in (
            ("zone", "in the zone of a node that is not a hub", in_hubless_zone),
            ("required", "a required hub is missing", instance.required & ~is_hub),
            ("barred", "a hub stands where it is barred", instance.barred & is_hub),
        ):
            yield Violation(rule, description, np.flatnonzero(nodes), instance.label)
        if n_hubs is not None and n_hubs != len(design.hubs):
            yield Violation(
                "n_hubs", f"n_hubs={n_hubs} is not met", np.array([len(design.hubs)]), "{} hubs".format
            )

    def _zone_rules(self) -> Iterator[Violation]:
        if self._design.first_hubs is not None and not self.problem.model.multiple_allocation:
            several = np.flatnonzero(np.bincount(self.memberships[0]) > 1)
            yield Violation(
                "allocation",
                "in several zones without allocation=multiple",
                several,
                self.problem.instance.label,
            )

    def _route_rules(self) -> Iterator[Violation]:
        routing, label = self.routing, self.problem.instance.pair_label
        yield Violation("unzoned", "relayed loads have an end in no zone", routing.unzoned_pairs, label)
        if self._design.stops is None:
            yield Violation("max_lane", "no lanes within max_lane connect", routing.unconnected_pairs, label)
        else:
            yield from self._rules_of_stated_routes()
        if not self.problem.model.allows_direct:
            yield Violation(
                "direct",
                "loads are not relayed, and there is no direct_penalty",
                self._design.direct_pairs,
                label,
            )

    def _rules_of_stated_routes(self) -> Iterator[Violation]:
        routing, label = self.routing, self.problem.instance.pair_label
        yield Violation("route", "a route visits a node that is not a hub", routing.unconnected_pairs, label)
        repeats = [len(set(route)) < len(route) for route in routing.routes]
        yield Violation("route", "a route visits a hub twice", routing.pairs[np.flatnonzero(repeats)], label)
        too_long = (
            routing.path_sums(np.where(routing.lanes > ceiling(self.problem.model.max_lane), 1.0, 0)) > 0
        )
        yield Violation("max_lane", "a route has a lane beyond max_lane", routing.pairs[too_long], label)

    def _limits(self) -> Iterator[Violation]:
        instance, model, routing = self.problem.instance, self.problem.model, self.routing
        if model.max_local is not None:
            nodes, hubs = self.memberships
            legs = np.maximum(instance.distances[nodes, hubs], instance.distances[hubs, nodes])

            def longest_leg(node: int) -> str:
                at = np.where(nodes == node, legs, -1).argmax()
                return f"{instance.label(node)} is {legs[at]:.6g} from {instance.label(hubs[at])}"

            too_far = np.unique(nodes[legs > ceiling(model.max_local)])
            yield Violation("max_local", f"max_local={model.max_local:g} is passed", too_far, longest_leg)
        if model.max_circuity is not None:
            pairs = routing.pairs
            yield Violation(
                "max_circuity",
                f"max_circuity={model.max_circuity:g} is passed",
                np.flatnonzero(routing.lengths > self.problem.longest_routes[pairs]),
                lambda at: (
                    f"{instance.pair_label(pairs[at])} has "
                    f"{routing.lengths[at] / instance.pair_distances[pairs[at]] - 1:.4g}"
                ),
            )
        if model.limits_imbalance:
            values = imbalances(routing.zone_loads)
            yield Violation(
                "max_imbalance",
                f"max_imbalance={model.max_imbalance:g} is passed",
                np.flatnonzero(values > model.imbalance_ceiling),
                lambda zone: f"the zone of {instance.label(routing.hubs[zone])} has {values[zone]:.4g}",
            )
        if self.problem.has_capacities:
            sent, capacities = routing.zone_loads.sum(axis=1), self.problem.capacities[routing.hubs]
            yield Violation(
                "zone_capacity",
                "a zone's capacity is passed",
                np.flatnonzero(sent > capacities),
                lambda zone: (
                    f"the zone of {instance.label(routing.hubs[zone])} sends {sent[zone]:.6g} "
                    f"where {capacities[zone]:.6g} fit"
                ),
            )


class _DesignFlows:
    """The `FlowSource` of a design."""

    def __init__(self, problem: Problem, design: Design, routing: Routing) -> None:
        self._problem, self._design, self._routing = problem, design, routing

    def array(self, name: str) -> Any:
        routing, hubs, instance = self._routing, self._routing.hubs, self._problem.instance
        if name == "hub_of":
            return self._design.with_zones(self._problem).hub_of
        if name == "is_direct":
            return ~routing.relayed
        if name == "is_hub":
            return _spread(np.ones(len(hubs), bool), hubs, instance.n_nodes)
        if name == "hub_loads":
            return _spread(routing.handled_loads, hubs, instance.n_nodes)
        if name == "lane_loads":
            return _spread(routing.lane_loads, np.ix_(hubs, hubs), instance.distances.shape)
        if name == "lengths":
            return _spread(routing.lengths, routing.pairs, instance.n_pairs)
        relays = routing.path_sums(np.ones_like(routing.lanes)).astype(np.int64) + 1
        return _spread(relays, routing.pairs, instance.n_pairs)

    def route(self, pair: int) -> list[int]:
        position = self._positions[pair]
        return list(self._routing.routes[position - 1]) if position else []

    @cached_property
    def _positions(self) -> Ints:
        """For each pair, its position among the routed ones, counted from 1. 0 for the others."""
        pairs = self._routing.pairs
        return _spread(np.arange(len(pairs)) + 1, pairs, self._problem.instance.n_pairs)


def _spread(values: NDArray[Any], places: Any, shape: Any) -> NDArray[Any]:
    """An array of zeros, with the values at their places."""
    array = np.zeros(shape, values.dtype)
    array[places] = values
    return array


def evaluate(problem: Problem, design: Design) -> Evaluation:
    """Route, price and check a design: see `.objective`, `.valid`, `.violations`, `.measures`, `.flows`.

    Args:
        problem: The network and its model.
        design: Any design for it, valid or not.
    """
    return Evaluation(problem, design)
