"""Chooses the direct pairs for given zones under an imbalance limit, which rounding a point does badly."""

import numpy as np
from scipy.optimize import milp

from mzd.network.arrays import Ints
from mzd.network.design import Design
from mzd.network.problem import Problem
from mzd.network.routing import Routing
from mzd.solvers.program import Rows, cost_unit

# A count and not a time, so that every machine finds the same design.
_MOST_NODES = 100


def with_best_modes(problem: Problem, hub_of: Ints, ceiling: float, seconds: float) -> Design | None:
    """A design with these zones that costs less than `ceiling`, if a short search by HiGHS finds one."""
    model, routing = problem.model, Routing(problem, Design(hub_of))
    allowed = routing.lengths <= problem.longest_routes[routing.pairs]
    if not allowed.any():
        return None
    pairs, loads = routing.pairs[allowed], routing.loads[allowed]
    rates = model.pickup_rate * routing.pickups + model.lane_rate * routing.lane_distances
    rates += model.delivery_rate * routing.deliveries
    surcharges = loads * rates[allowed] - problem.direct_costs[pairs]
    all_direct = problem.direct_costs.sum() + problem.hub_costs[routing.hubs].sum()

    n_zones, columns, sizes = len(routing.hubs), np.arange(len(pairs)), loads / loads.mean()
    first, last, share = (
        routing.first_zones[allowed],
        routing.last_zones[allowed],
        1 - model.imbalance_ceiling,
    )
    balance = Rows.of(
        (2 * n_zones, len(pairs)),
        *((first, columns, share * sizes), (last, columns, -sizes)),
        *((n_zones + last, columns, share * sizes), (n_zones + first, columns, -sizes)),
        upper=0,
    )
    unit = cost_unit(ceiling, np.abs(surcharges))
    options = {"node_limit": _MOST_NODES, "time_limit": min(seconds, 1e20), "mip_rel_gap": 1e-5}
    for whole in (False, True):  # The relaxation rules out most zones at once.
        result = milp(
            surcharges / unit, integrality=whole, bounds=(0, 1), constraints=[tuple(balance)], options=options
        )
        if result.x is None or all_direct + unit * result.fun >= ceiling:
            return None
    return Design(hub_of, np.setdiff1d(np.arange(problem.instance.n_pairs), pairs[result.x > 0.5]))
