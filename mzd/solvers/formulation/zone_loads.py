"""The rows that limit, and charge for, the loads that start and end in each zone."""

from typing import NamedTuple

import numpy as np

from mzd.network.arrays import Floats, Ints
from mzd.network.problem import Problem
from mzd.solvers.formulation.integer_program import IntegerProgram, Terms


class ZoneLoads(NamedTuple):
    """The loads that may start (or end) in zones: if `columns[i]` is 1, `hubs[i]` gets `loads[i]`."""

    hubs: Ints
    columns: Ints
    loads: Floats

    def terms(self, factor: float | Floats) -> Terms:
        """Terms that add `factor` times the loads to the row of each hub."""
        return self.hubs, self.columns, factor * self.loads


def add_zone_load_rows(
    program: IntegerProgram,
    problem: Problem,
    loads: tuple[ZoneLoads, ZoneLoads],
    hub_columns: Ints,
    unit: float,
) -> None:
    """Add the rows for the imbalance limit, the capacities and the imbalance weight, where they are set.

    `loads` are the outgoing and the incoming. Rows count them in `unit`s, to keep coefficients near 1.
    """
    model, n, total = problem.model, problem.instance.n_nodes, problem.instance.pair_loads.sum()
    outgoing, incoming = (side._replace(loads=side.loads / unit) for side in loads)
    sites = np.flatnonzero(hub_columns >= 0)
    if model.limits_imbalance:  # (3.45) and (3.46)
        share = 1 - model.imbalance_ceiling
        for out_factor, in_factor in ((share, -1), (-1, share)):
            program.add_rows(n, outgoing.terms(out_factor), incoming.terms(in_factor), upper=0)
    if problem.has_capacities:
        capacities = np.minimum(problem.capacities[sites], total) / unit
        is_limited = problem.capacities < total
        room = sites, hub_columns[sites], -capacities * is_limited[sites]
        program.add_rows(n, outgoing.terms(1.0 * is_limited[outgoing.hubs]), room, upper=0)
        if not model.allows_direct:
            # The open hubs must hold all loads. The rows above imply it, but solvers derive cuts from it.
            program.add_rows(1, (0, hub_columns[sites], capacities * unit / total), lower=1)
    if model.imbalance_weight:
        costs = np.full(len(sites), model.imbalance_weight * unit)
        differences = sites, program.add_columns(costs, upper=total / unit + 1), -1
        for sign in (1, -1):
            program.add_rows(n, outgoing.terms(sign), incoming.terms(-sign), differences, upper=0)
