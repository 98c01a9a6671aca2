"""The model in PuLP, with readable names, for a model's own terms and for users' own rows."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pulp

from mzd.errors import InputError
from mzd.network.design import Design
from mzd.network.evaluation import evaluate
from mzd.network.problem import Problem
from mzd.network.reach import ROUNDING, Reach
from mzd.network.terms import TermError

Lane = tuple[int, int]


def formulate(problem: Problem) -> "Formulation":
    """State a problem in PuLP, with its model's own terms. Solve its `.lp`, and then ask `.design()`.

    Args:
        problem: The network and its model.
    """
    program = Formulation(problem)
    program.exclude_loops()
    return program


class _OrZero(dict[Any, Any]):
    """Variables by their indices. One that is always 0 is not stored, and reads as `zero`."""

    def __init__(self, zero: Any) -> None:
        self._zero = zero

    def __missing__(self, _: Any) -> Any:
        return self._zero


class Formulation:
    """A problem as the variables and rows of a PuLP problem. `mzd.formulate` makes it.

    Nodes go by their numbers, and pairs by their positions. Each entry is a variable or an expression.

    Args:
        problem: The network and its model.

    Attributes:
        lp: The `pulp.LpProblem`. Add rows with `+=`, and variables with `add_variable`.
        lanes: Each `(k, l)` that a design could use as a lane.
        is_hub: `[k]` is 1 if node k is a hub.
        in_zone: `[i, k]` is 1 if node i is hub k, or has loads that begin or end their relay there.
        is_direct: `[p]` is 1 if pair p goes point to point.
        uses_lane: `[p, k, l]` is 1 if pair p goes from hub k straight to hub l.
        lane_loads: `[k, l]` is the loads on that lane.
        hub_loads: `[k]` is the loads that visit hub k.
        lengths: `[p]` is the length of the pair's whole relayed route, or 0 if it goes direct.
        relays: `[p]` is the number of hubs that the pair visits.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.lp = problem, pulp.LpProblem("mzd", pulp.LpMinimize)
        self._zero = self.lp.add_variable("zero", 0, 0)
        self._costs: list[Any] = [self._zero]
        self._is_building = True  # Until it is built, costs are only collected, which is quicker.
        self.lanes: list[Lane] = [(tail, head) for tail, head in np.argwhere(problem.has_lane).tolist()]
        self.in_zone, self.uses_lane, self.lane_loads = (_OrZero(self._zero) for _ in range(3))
        self.is_direct: list[Any] = []
        self.lengths: list[Any] = []
        self.relays: list[Any] = []
        # For each pair: its variables for a first hub, for a last hub and for a lane, and its visits to hubs.
        self._firsts: list[dict[int, Any]] = []
        self._lasts: list[dict[int, Any]] = []
        self._steps: list[dict[Lane, Any]] = []
        self._visits: list[dict[int, Any]] = []

        self._add_hubs()
        reach = Reach(problem)
        for pair in range(problem.instance.n_pairs):
            self._add_ends(pair)
            self._add_route(pair, _lanes_within_limit(reach, pair))
        self._add_zones()
        self._add_loads()
        self._add_zone_limits()
        self.lp.setObjective(pulp.lpSum(self._costs))
        self._add_own_terms()

    def add_cost(self, expression: Any) -> None:
        """Add an expression, a variable or a number to the objective."""
        self._costs.append(expression)
        if not self._is_building:
            self.lp.setObjective(self.lp.objective + expression)

    def design(self) -> Design:
        """The design that the variables hold, after `lp` has been solved."""
        if self.problem.instance.n_pairs and all(one.varValue is None for one in self.lp.variables()):
            raise InputError("The variables have no values. Solve `lp` first.")
        return self.design_of(lambda variable: variable.varValue or 0.0)

    def design_of(self, value: Callable[[Any], float]) -> Design:
        """The design in which each variable has its `value`."""
        hubs = [hub for hub, variable in enumerate(self.is_hub) if value(variable) > 0.5]
        routes = [self._walk(pair, value)[0] for pair in range(self.problem.instance.n_pairs)]
        return Design.with_routes(self.problem, np.array(hubs, int), routes)

    def has_loops(self, value: Callable[[Any], float]) -> bool:
        """Whether a pair also runs around a loop apart from its route, if each variable has its `value`."""
        return any(self._walk(pair, value)[1] for pair in range(self.problem.instance.n_pairs))

    def exclude_loops(self) -> None:
        """Add the rows that keep each pair on one route. `mzd.formulate` has done so."""
        for pair in range(self.problem.instance.n_pairs):
            self._add_order(pair)

    def _add_order(self, pair: int) -> None:
        """Make a pair number the hubs that it visits in rising order (Miller, Tucker and Zemlin)."""
        steps, count = self._steps[pair], len(self._visits[pair])
        order = {hub: self.lp.add_variable(f"order_{pair}_{hub}", 0, count - 1) for hub in self._visits[pair]}
        for (tail, head), step in steps.items():
            if (head, tail) in steps:  # This is implied, but makes the relaxation much tighter.
                self._row(step + steps[head, tail] <= self._visits[pair][tail], "one_way", pair, tail, head)
            back = (count - 2) * steps.get((head, tail), 0)
            self._row(
                order[tail] - order[head] + count * step + back <= count - 1, "no_loop", pair, tail, head
            )

    def exclude(self, design: Design) -> None:
        """Add a row that this design alone breaks."""
        variables, values = self.lp.variablesDict(), self.values_of(design) or {}
        changes = (1 - variables[name] if value else variables[name] for name, value in values.items())
        self.lp += self._sum(changes) >= 1

    def values_of(self, design: Design) -> dict[str, int] | None:
        """The value of each variable that a design decides, by name. None if it needs one that is lacking."""
        flows = evaluate(self.problem, design).flows
        choices: list[tuple[Mapping[Any, Any], set[Any]]] = [(self._sites, set(design.hubs.tolist()))]
        for pair in range(self.problem.instance.n_pairs):
            route = flows.route(pair)
            choices += [(self._firsts[pair], set(route[:1])), (self._lasts[pair], set(route[-1:]))]
            choices.append((self._steps[pair], set(itertools.pairwise(route))))
        if any(not chosen <= variables.keys() for variables, chosen in choices):
            return None
        return {
            one.name: int(key in chosen) for variables, chosen in choices for key, one in variables.items()
        }

    def _add_hubs(self) -> None:
        problem, instance = self.problem, self.problem.instance
        self._sites = {hub: self._binary("is_hub", hub) for hub in np.flatnonzero(~instance.barred).tolist()}
        self.is_hub = [self._sites.get(hub, self._zero) for hub in range(instance.n_nodes)]
        self._costs += [float(problem.hub_costs[hub]) * one for hub, one in self._sites.items()]
        for hub in np.flatnonzero(instance.required).tolist():
            self._row(self.is_hub[hub] >= 1, "required", hub)
        if problem.model.n_hubs is not None:
            self._row(self._sum(self._sites.values()) == problem.model.n_hubs, "n_hubs")

    def _add_ends(self, pair: int) -> None:
        """A pair has one first and one last hub, or else goes direct."""
        problem = self.problem
        direct = self._binary("is_direct", pair) if problem.model.allows_direct else self._zero
        self.is_direct.append(direct)
        if problem.model.allows_direct:
            self._costs.append(float(problem.direct_costs[pair]) * direct)
        for name, nodes, ends in self._sides():
            hubs = np.flatnonzero(problem.may_join[nodes[pair]]).tolist()
            ends.append({hub: self._binary(f"{name}_hub", pair, hub) for hub in hubs})
            self._row(self._sum(ends[pair].values()) + direct == 1, f"one_{name}_hub", pair)

    def _add_route(self, pair: int, lanes: Iterable[Lane]) -> None:
        """A pair goes over lanes from its first hub to its last, and visits each open hub once at most."""
        firsts, lasts = self._firsts[pair], self._lasts[pair]
        self._steps.append(steps := {lane: self._binary("uses_lane", pair, *lane) for lane in lanes})
        self.uses_lane.update({(pair, *lane): step for lane, step in steps.items()})
        hubs = sorted({*firsts, *lasts, *itertools.chain(*steps)})
        arrivals = {hub: [firsts.get(hub, self._zero)] for hub in hubs}
        departures = {hub: [lasts.get(hub, self._zero)] for hub in hubs}
        for (tail, head), step in steps.items():
            departures[tail].append(step)
            arrivals[head].append(step)
        self._visits.append(visits := {hub: pulp.lpSum(arrivals[hub]) for hub in hubs})
        for hub in hubs:
            self._row(visits[hub] == pulp.lpSum(departures[hub]), "goes_on", pair, hub)
            self._row(visits[hub] <= self.is_hub[hub], "visits_only_hubs", pair, hub)
        self.relays.append(self._sum([*firsts.values(), *steps.values()]))
        self._add_lengths(pair)

    def _add_lengths(self, pair: int) -> None:
        """Price a pair's legs, and limit and price its circuity."""
        problem, instance, model = self.problem, self.problem.instance, self.problem.model
        distances, load = instance.distances, float(instance.pair_loads[pair])
        pickup = self._weighted(distances[instance.origins[pair]], self._firsts[pair])
        delivery = self._weighted(distances[:, instance.destinations[pair]], self._lasts[pair])
        lanes = self._weighted(distances, self._steps[pair])
        self.lengths.append(length := pickup + lanes + delivery)
        rate = model.pickup_rate * pickup + model.lane_rate * lanes + model.delivery_rate * delivery
        self._costs.append(load * rate)
        is_relayed = 1 - self.is_direct[pair]
        if (longest := float(problem.longest_routes[pair])) < math.inf:
            self._row(length <= longest * is_relayed, "max_circuity", pair)
        if problem.detour_rates[pair]:
            detour = self.lp.add_variable(f"detour_{pair}", 0)
            self._row(length - float(instance.pair_distances[pair]) * is_relayed <= detour, "is_detour", pair)
            self._costs.append(load * float(problem.detour_rates[pair]) * detour)

    def _add_zones(self) -> None:
        """A node is in the zones that its loads use, and under single allocation in one at most."""
        uses: dict[tuple[int, int], list[Any]] = {}
        for _, nodes, ends in self._sides():
            for pair, choices in enumerate(ends):
                for hub, variable in choices.items():
                    uses.setdefault((int(nodes[pair]), hub), []).append(variable)
        self.in_zone.update({(hub, hub): variable for hub, variable in self._sites.items()})
        for (node, hub), variables in uses.items():
            if node != hub:
                self.in_zone[node, hub] = member = self._binary("in_zone", node, hub)
                self._row(member <= self.is_hub[hub], "zone_has_hub", node, hub)
                self._row(member <= pulp.lpSum(variables), "zone_is_used", node, hub)
                for number, variable in enumerate(variables):
                    self._row(variable <= member, "end_is_in_zone", node, hub, number)
        nodes = range(self.problem.instance.n_nodes)
        for node in () if self.problem.model.multiple_allocation else nodes:
            self._row(pulp.lpSum(self.in_zone[node, hub] for hub in nodes) <= 1, "one_zone", node)

    def _add_loads(self) -> None:
        on_lanes, at_hubs = self._loads_by_key(self._steps), self._loads_by_key(self._visits)
        for lane in self.lanes:
            self.lane_loads[lane] = self._defined(on_lanes.get(lane), "lane_loads", *lane)
        nodes = range(self.problem.instance.n_nodes)
        self.hub_loads = [self._defined(at_hubs.get(hub), "hub_loads", hub) for hub in nodes]

    def _add_zone_limits(self) -> None:
        """Limit and price the loads that start and end in each zone."""
        problem, model = self.problem, self.problem.model
        starting, ending = self._loads_by_key(self._firsts), self._loads_by_key(self._lasts)
        for hub in self._sites:
            sent, received = starting.get(hub, self._zero), ending.get(hub, self._zero)
            if problem.capacities[hub] < problem.instance.pair_loads.sum():
                self._row(sent <= float(problem.capacities[hub]) * self.is_hub[hub], "zone_capacity", hub)
            surplus = self.lp.add_variable(f"zone_surplus_{hub}", 0) if model.imbalance_weight else self._zero
            self._costs.append(model.imbalance_weight * surplus)
            for name, more, less in (("out", sent, received), ("in", received, sent)):
                if model.limits_imbalance:
                    self._row((1 - model.imbalance_ceiling) * more <= less, f"max_imbalance_{name}", hub)
                if model.imbalance_weight:
                    self._row(more - less <= surplus, f"surplus_{name}", hub)

    def _add_own_terms(self) -> None:
        model, n_costs = self.problem.model, len(self._costs)
        try:
            if model.defines("formulate"):
                model.formulate(self)
            self.lp.setObjective(self.lp.objective + pulp.lpSum(self._costs[n_costs:]))
        except Exception as error:
            raise TermError(
                f"{type(model).__name__}.formulate raised {type(error).__name__}: {error}"
            ) from error
        self._is_building = False

    def _sides(self) -> Iterator[tuple[str, Any, list[dict[int, Any]]]]:
        yield "first", self.problem.instance.origins, self._firsts
        yield "last", self.problem.instance.destinations, self._lasts

    def _walk(self, pair: int, value: Callable[[Any], float]) -> tuple[list[int], bool]:
        """A pair's route, and whether it uses further lanes."""
        onward = {tail: head for (tail, head), step in self._steps[pair].items() if value(step) > 0.5}
        route = [hub for hub, first in self._firsts[pair].items() if value(first) > 0.5][:1]
        while route and route[-1] in onward:
            route.append(onward.pop(route[-1]))
        return route, bool(onward)

    def _loads_by_key(self, by_pair: list[dict[Any, Any]]) -> dict[Any, Any]:
        """For each hub or lane, the loads of the pairs whose entry for it is 1."""
        terms: dict[Any, list[Any]] = {}
        for load, entries in zip(self.problem.instance.pair_loads.tolist(), by_pair, strict=True):
            for key, entry in entries.items():
                terms.setdefault(key, []).append(load * entry)
        return {key: pulp.lpSum(own) for key, own in terms.items()}

    def _defined(self, expression: Any, *name: object) -> Any:
        """A variable that equals a sum of loads, so that rows on it stay short."""
        if expression is None:
            return self._zero
        variable = self.lp.add_variable(_joined(name), 0, float(self.problem.instance.pair_loads.sum()))
        self._row(variable == expression, "sum_of", *name)
        return variable

    def _weighted(self, weights: Any, variables: Mapping[Any, Any]) -> Any:
        return self._sum(float(weights[key]) * variable for key, variable in variables.items())

    def _sum(self, terms: Iterable[Any]) -> Any:
        return pulp.lpSum([self._zero, *terms])

    def _binary(self, *name: object) -> Any:
        return self.lp.add_variable(_joined(name), 0, 1, "Integer")

    def _row(self, row: Any, *name: object) -> None:
        self.lp += row, _joined(name)


def _joined(name: Iterable[object]) -> str:
    return "_".join(map(str, name))


def _lanes_within_limit(reach: Reach, pair: int) -> list[Lane]:
    """The lanes on which a pair could travel within `max_circuity`."""
    instance = reach.problem.instance
    before, after = reach.outbound[instance.origins[pair]], reach.inbound[instance.destinations[pair]]
    lengths = before[:, None] + reach.lanes + after
    is_possible = np.isfinite(lengths) & (lengths <= reach.problem.longest_routes[pair] * ROUNDING)
    return [(tail, head) for tail, head in np.argwhere(is_possible).tolist()]


def size(problem: Problem) -> tuple[int, int]:
    """The most variables and rows that the formulation has, before a model's own terms."""
    instance, n_lanes = problem.instance, int(problem.has_lane.sum())
    return instance.n_pairs * n_lanes, instance.n_pairs * (n_lanes + 2 * instance.n_nodes)
