"""Chooses the direct pairs for fixed zones. Rounding a point does that badly when pairs are coupled."""

import numpy as np

from mzd.network.arrays import Ints
from mzd.network.design import Design
from mzd.network.problem import Problem
from mzd.network.routing import Routing
from mzd.solvers.formulation import highs
from mzd.solvers.formulation.integer_program import IntegerProgram, cost_unit
from mzd.solvers.formulation.zone_loads import ZoneLoads, add_zone_load_rows

# A count and not a time, so that every machine finds the same design.
_MOST_NODES = 100


def with_best_modes(problem: Problem, hub_of: Ints, ceiling: float, seconds: float) -> Design | None:
    """A design with these zones that costs less than `ceiling`, if a short search by HiGHS finds one."""
    routing = Routing(problem, Design(hub_of))
    allowed = routing.lengths <= problem.longest_routes[routing.pairs]
    if not allowed.any():
        return None
    pairs, loads = routing.pairs[allowed], routing.loads[allowed]
    relay_costs = problem.relay_costs(
        routing.pairs, routing.pickups, routing.lane_distances, routing.deliveries
    )
    all_direct = problem.direct_costs.sum() + problem.hub_costs[routing.hubs].sum()

    program, hub_columns = IntegerProgram(), np.full(len(hub_of), -1)
    relays = program.add_columns(relay_costs[allowed] - problem.direct_costs[pairs], binary=True)
    hub_columns[routing.hubs] = program.add_columns(np.zeros(len(routing.hubs)))
    outgoing, incoming = (
        ZoneLoads(routing.hubs[zones[allowed]], relays, loads)
        for zones in (routing.first_zones, routing.last_zones)
    )
    add_zone_load_rows(program, problem, (outgoing, incoming), hub_columns, loads.mean())
    unit = cost_unit(ceiling, np.abs(program.costs))
    for is_relaxed in (True, False):  # The relaxation rules out most zones at once.
        outcome = highs.solve(
            program, unit, gap=1e-5, seconds=seconds, nodes=_MOST_NODES, is_relaxed=is_relaxed
        )
        if (values := outcome.values) is None or all_direct + program.costs @ values >= ceiling:
            return None
    assert values is not None
    return Design(hub_of, np.setdiff1d(np.arange(problem.instance.n_pairs), pairs[values[relays] > 0.5]))
