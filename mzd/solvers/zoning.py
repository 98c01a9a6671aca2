"""The part that all exact models share: hubs, zones, direct pairs and imbalance. Routes are left to each."""

from typing import NamedTuple

import numpy as np

from mzd.network.arrays import Flags, Floats, Ints, row_starts
from mzd.network.design import NO_HUB, Design
from mzd.network.problem import Problem
from mzd.solvers.program import Program, Rows


class Ends(NamedTuple):
    """For each pair, the hubs at which its relay may begin (or end), and the column that says so.

    Pairs share a block of entries when their end's zone alone decides.
    """

    block_of: Ints
    starts: Ints
    hubs: Ints
    columns: Ints

    def of(self, pair: int) -> tuple[Ints, Ints]:
        span = slice(self.starts[self.block_of[pair]], self.starts[self.block_of[pair] + 1])
        return self.hubs[span], self.columns[span]


class Zoning:
    """Adds to `program` a binary column for each allowed (node, hub), with the rows that tie them.

    Under direct dispatch each pair gets a direct column, and columns for the first and last hubs that
    `end_hubs` allow it. Columns carry the hub, local and direct costs.
    """

    def __init__(
        self, program: Program, problem: Problem, may_join: Flags, end_hubs: tuple[Flags, Flags] | None = None
    ) -> None:
        self.program, self.problem = program, problem
        instance, model = problem.instance, problem.model
        self.nodes, self.hubs = np.nonzero(may_join)
        own = self.nodes == self.hubs
        costs = own * problem.hub_costs[self.hubs]
        if not model.allows_direct:
            costs += problem.local_costs()[may_join]
        self.zone_columns = program.add_columns(costs, binary=True)
        self.column_of = np.full(may_join.shape, -1)
        self.column_of[may_join] = self.zone_columns
        self.hub_columns = self.column_of.diagonal().copy()
        self._add_zone_rows(own)

        self.direct_columns: Ints = np.arange(0)
        if model.allows_direct:
            self.direct_columns = program.add_columns(problem.direct_costs, binary=True)
            first, last = end_hubs or (may_join[instance.origins], may_join[instance.destinations])
            self.first = self._pair_ends(first, instance.origins, model.pickup_rate * instance.distances)
            self.last = self._pair_ends(
                last, instance.destinations, model.delivery_rate * instance.distances.T
            )
            sent = received = instance.pair_loads
        else:
            starts = row_starts(self.nodes, instance.n_nodes)
            self.first = Ends(instance.origins.copy(), starts, self.hubs.copy(), self.zone_columns)
            self.last = self.first._replace(block_of=instance.destinations.copy())
            sent, received = instance.sent, instance.received
        if model.limits_imbalance:
            self._add_imbalance_rows(sent, received)

    def design(self, values: Floats) -> Design:
        """The design of a whole-numbered solution."""
        chosen = values[self.zone_columns] > 0.5
        hub_of = np.full(self.problem.instance.n_nodes, NO_HUB)
        hub_of[self.nodes[chosen]] = self.hubs[chosen]
        return Design(hub_of, np.flatnonzero(values[self.direct_columns] > 0.5))

    def exclusion(self, values: Floats) -> Rows:
        """A row that only this whole-numbered solution breaks."""
        columns = np.concatenate([self.zone_columns, self.direct_columns])
        chosen = values[columns] > 0.5
        return Rows.of((1, len(values)), (0, columns, np.where(chosen, 1, -1)), upper=chosen.sum() - 1)

    def _add_zone_rows(self, own: Flags) -> None:
        program, instance, model = self.program, self.problem.instance, self.problem.model
        needs_zone = instance.required | ((instance.traffic > 0) & (not model.allows_direct))
        program.add_rows(instance.n_nodes, (self.nodes, self.zone_columns, 1), lower=needs_zone, upper=1)
        program.add_implications(self.zone_columns[~own], self.hub_columns[self.hubs[~own]])
        elsewhere = instance.required[self.nodes] & ~own
        if elsewhere.any():
            program.add_rows(1, (0, self.zone_columns[elsewhere], 1), upper=0)
        if model.n_hubs is not None:
            program.add_rows(1, (0, self.zone_columns[own], 1), lower=model.n_hubs, upper=model.n_hubs)

    def _pair_ends(self, allowed: Flags, end_nodes: Ints, leg_rates: Floats) -> Ends:
        program, instance = self.program, self.problem.instance
        pairs, hubs = np.nonzero(allowed)
        every_pair = np.arange(instance.n_pairs)
        columns = program.add_columns(instance.pair_loads[pairs] * leg_rates[end_nodes[pairs], hubs])
        program.add_implications(columns, self.column_of[end_nodes[pairs], hubs])
        program.add_rows(
            instance.n_pairs, (pairs, columns, 1), (every_pair, self.direct_columns, 1), lower=1, upper=1
        )
        return Ends(every_pair, row_starts(pairs, instance.n_pairs), hubs.copy(), columns)

    def _add_imbalance_rows(self, sent: Floats, received: Floats) -> None:
        """(3.45) and (3.46), with loads in units of the mean block's."""
        n = self.problem.instance.n_nodes
        unit = sent.mean() if sent.any() else 1.0
        outgoing = np.repeat(sent, np.diff(self.first.starts)) / unit
        incoming = np.repeat(received, np.diff(self.last.starts)) / unit
        share = 1 - self.problem.model.imbalance_ceiling
        for out_factor, in_factor in ((share, -1), (-1, share)):
            self.program.add_rows(
                n,
                (self.first.hubs, self.first.columns, out_factor * outgoing),
                (self.last.hubs, self.last.columns, in_factor * incoming),
                upper=0,
            )
