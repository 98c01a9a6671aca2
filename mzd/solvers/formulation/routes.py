"""The rows that both formulations put on one pair's route."""

import numpy as np

from mzd.network.arrays import Ints
from mzd.solvers.formulation.integer_program import Terms
from mzd.solvers.formulation.zoning import Zoning


def add_route(zoning: Zoning, pair: int, load: float, tails: Ints, heads: Ints, binary: bool) -> Ints:
    """Add a column for each lane, flow conservation (3.47) and circuity (3.42). Returns the columns."""
    program, problem = zoning.program, zoning.problem
    instance = problem.instance
    (first_hubs, first), (last_hubs, last) = zoning.first.of(pair), zoning.last.of(pair)
    lengths = instance.distances[tails, heads]
    lanes = program.add_columns(problem.model.lane_rate * load * lengths, binary)
    program.add_rows(
        instance.n_nodes,
        *((heads, lanes, 1), (first_hubs, first, 1), (tails, lanes, -1), (last_hubs, last, -1)),
        lower=0,
        upper=0,
    )

    def beyond(limit: float) -> tuple[Terms, ...]:
        """The route's length over `limit`, less 1. For a direct pair all these columns are 0."""
        return (
            (0, first, instance.distances[instance.origins[pair], first_hubs] / limit - 1),
            (0, lanes, lengths / limit),
            (0, last, instance.distances[last_hubs, instance.destinations[pair]] / limit),
        )

    if (limit := problem.longest_routes[pair]) < np.inf:
        program.add_rows(1, *beyond(limit), upper=0)
    if problem.detour_rates[pair]:
        straight = instance.pair_distances[pair]
        most = (instance.n_nodes + 1) * instance.distances.max() / straight
        circuity = program.add_columns(np.array([problem.model.circuity_weight * load]), upper=most)
        program.add_rows(1, *beyond(straight), (0, circuity, -1), upper=0)
    return lanes
