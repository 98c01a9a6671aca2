"""The columns that all exact models share: hubs, zones, and the pairs' ends and modes, but not routes."""

from typing import NamedTuple

import numpy as np

from mzd.network.arrays import Flags, Floats, Ints, row_starts
from mzd.network.completion import cheapest_routes
from mzd.network.design import NO_HUB, Design
from mzd.network.problem import Problem
from mzd.solvers.formulation.integer_program import IntegerProgram, Rows
from mzd.solvers.formulation.zone_loads import ZoneLoads, add_zone_load_rows


class Ends(NamedTuple):
    """For each pair, the hubs at which its relay may begin (or end), and the column that says so.

    Pairs share a block of entries when their end's zone alone decides.
    """

    block_of: Ints
    starts: Ints
    hubs: Ints
    columns: Ints

    def of(self, pair: int) -> tuple[Ints, Ints]:
        """The pair's possible hubs at this end, and their columns."""
        span = slice(self.starts[self.block_of[pair]], self.starts[self.block_of[pair] + 1])
        return self.hubs[span], self.columns[span]

    @property
    def blocks(self) -> Ints:
        """The block that each entry belongs to."""
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))


class Zoning:
    """Adds to `program` a binary column for each allowed (node, hub), with the rows that tie them.

    Under multiple allocation only the hubs have one. There, and under direct dispatch, each pair gets columns
    for the first and last hubs that `end_hubs` allow it, and one for going direct if it may. Columns carry
    the hub, local and direct costs. With `hubs_only`, pairs have none, and the caller adds their costs.
    """

    def __init__(
        self,
        program: IntegerProgram,
        problem: Problem,
        may_join: Flags,
        end_hubs: tuple[Flags, Flags] | None = None,
        hubs_only: bool = False,
    ) -> None:
        self.program, self.problem, self.hubs_only = program, problem, hubs_only
        instance, model = problem.instance, problem.model
        zones = np.diag(may_join.diagonal()) if model.multiple_allocation else may_join
        self.nodes, self.hubs = np.nonzero(zones)
        own = self.nodes == self.hubs
        costs = own * problem.hub_costs[self.hubs]
        if not model.has_route_choice:
            costs += problem.local_costs(self.nodes, self.hubs)
        self.zone_columns = program.add_columns(costs, binary=True)
        self.column_of = np.full(zones.shape, -1)
        self.column_of[zones] = self.zone_columns
        self.hub_columns = self.column_of.diagonal().copy()
        self._add_zone_rows(own)

        self.direct_columns: Ints = np.arange(0)
        sent = received = instance.pair_loads
        if hubs_only:
            none = np.arange(0)
            self.first = self.last = Ends(
                np.zeros(instance.n_pairs, np.int64), np.zeros(2, np.int64), none, none
            )
        elif model.has_route_choice:
            if model.allows_direct:
                self.direct_columns = program.add_columns(
                    problem.direct_costs, not problem.pairs_route_freely
                )
            first, last = end_hubs or (may_join[instance.origins], may_join[instance.destinations])
            self.first = self._pair_ends(first, instance.origins, model.pickup_rate * instance.distances)
            self.last = self._pair_ends(
                last, instance.destinations, model.delivery_rate * instance.distances.T
            )
        else:
            starts = row_starts(self.nodes, instance.n_nodes)
            self.first = Ends(instance.origins.copy(), starts, self.hubs.copy(), self.zone_columns)
            self.last = self.first._replace(block_of=instance.destinations.copy())
            sent, received = instance.sent, instance.received
        if problem.couples_pairs:
            outgoing, incoming = (
                ZoneLoads(ends.hubs, ends.columns, loads[ends.blocks])
                for ends, loads in ((self.first, sent), (self.last, received))
            )
            unit = sent.mean() if sent.any() else 1.0
            add_zone_load_rows(program, problem, (outgoing, incoming), self.hub_columns, unit)

    def design(self, values: Floats) -> Design:
        """The design of a whole-numbered solution, or one that is cheaper still. Other points are rounded."""
        problem, chosen = self.problem, values[self.zone_columns] > 0.5
        direct = np.flatnonzero(values[self.direct_columns] > 0.5)
        if not problem.model.multiple_allocation:
            hub_of = np.full(problem.instance.n_nodes, NO_HUB)
            hub_of[self.nodes[chosen]] = self.hubs[chosen]
            return Design(hub_of, direct)
        if not problem.couples_pairs:
            return cheapest_routes(problem, self.hubs[chosen])
        hubs = np.full((2, problem.instance.n_pairs), NO_HUB)
        for side, ends in zip(hubs, (self.first, self.last), strict=True):
            order = np.lexsort((-values[ends.columns], ends.blocks))
            has_ends = np.diff(ends.starts) > 0
            side[has_ends] = ends.hubs[order[ends.starts[:-1][has_ends]]]
        hubs[:, direct] = hubs[:, (hubs == NO_HUB).any(axis=0)] = NO_HUB
        return Design.routed(self.hubs[chosen], *hubs)

    def point(self, design: Design) -> Floats:
        """The design's values in the columns for zones, ends and direct pairs. All other columns are 0."""
        problem, values = self.problem, np.zeros(self.program.n_columns)
        is_hub = np.isin(self.hubs, design.hubs)
        is_joined = problem.model.multiple_allocation or design.hub_of[self.nodes] == self.hubs
        values[self.zone_columns] = is_hub & is_joined
        values[self.direct_columns] = ~design.relayed(problem)[: len(self.direct_columns)]
        if problem.model.has_route_choice:
            for ends, hubs in zip((self.first, self.last), design.ends(problem), strict=True):
                values[ends.columns] = ends.hubs == hubs[ends.blocks]
        return values

    def exclusion(self, values: Floats) -> Rows:
        """A row that cuts off this solution, and only solutions that give the same `design`."""
        problem = self.problem
        hubs_decide = problem.model.multiple_allocation and not problem.couples_pairs
        columns = self.zone_columns if hubs_decide else np.flatnonzero(self.program.binary)
        chosen = values[columns] > 0.5
        return Rows.of((1, len(values)), (0, columns, np.where(chosen, 1, -1)), upper=chosen.sum() - 1)

    def _add_zone_rows(self, own: Flags) -> None:
        program, instance, model = self.program, self.problem.instance, self.problem.model
        needs_zone = instance.required | ((instance.traffic > 0) & (not model.has_route_choice))
        program.add_rows(instance.n_nodes, (self.nodes, self.zone_columns, 1), lower=needs_zone, upper=1)
        program.add_implications(self.zone_columns[~own], self.hub_columns[self.hubs[~own]])
        elsewhere = instance.required[self.nodes] & ~own
        if elsewhere.any():
            program.add_rows(1, (0, self.zone_columns[elsewhere], 1), upper=0)
        if model.n_hubs is not None:
            program.add_rows(1, (0, self.zone_columns[own], 1), lower=model.n_hubs, upper=model.n_hubs)

    def _pair_ends(self, allowed: Flags, end_nodes: Ints, leg_rates: Floats) -> Ends:
        """Add a column for each pair and allowed hub at one end. A pair takes one of them or goes direct."""
        program, problem, instance = self.program, self.problem, self.problem.instance
        pairs, hubs = np.nonzero(allowed)
        is_multiple, nodes = problem.model.multiple_allocation, end_nodes[pairs]
        costs = instance.pair_loads[pairs] * leg_rates[nodes, hubs]
        columns = program.add_columns(costs, binary=is_multiple and not problem.pairs_route_freely)
        program.add_implications(columns, self.column_of[hubs if is_multiple else nodes, hubs])
        direct = np.arange(len(self.direct_columns)), self.direct_columns, 1
        program.add_rows(instance.n_pairs, (pairs, columns, 1), direct, lower=1, upper=1)
        return Ends(np.arange(instance.n_pairs), row_starts(pairs, instance.n_pairs), hubs.copy(), columns)
