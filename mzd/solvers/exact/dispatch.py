"""Chooses the direct pairs for given zones where pairs are coupled, which rounding a point does badly."""

import numpy as np
import scipy  # Its submodules load on first use.

from mzd.network.arrays import Ints
from mzd.network.design import Design
from mzd.network.problem import Problem
from mzd.network.routing import Routing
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
    unit, rows = cost_unit(ceiling, np.abs(program.costs)), tuple(program.plain_rows)
    options = {"node_limit": _MOST_NODES, "time_limit": min(seconds, 1e20), "mip_rel_gap": 1e-5}
    for whole in (False, program.binary):  # The relaxation rules out most zones at once.
        result = scipy.optimize.milp(
            program.costs / unit,
            integrality=whole,
            bounds=(0, program.upper),
            constraints=[rows],
            options=options,
        )
        if result.x is None or all_direct + unit * result.fun >= ceiling:
            return None
    return Design(hub_of, np.setdiff1d(np.arange(problem.instance.n_pairs), pairs[result.x[relays] > 0.5]))
