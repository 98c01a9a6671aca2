"""The strongest compact model: a unit flow for each trip, which only open hubs let through."""

import numpy as np

from mzd.network.problem import Problem
from mzd.solvers.formulation.integer_program import IntegerProgram
from mzd.solvers.formulation.reduction import UsefulLanes, end_hubs, narrowed_reach, trips
from mzd.solvers.formulation.routes import add_route
from mzd.solvers.formulation.zoning import Zoning


def size(problem: Problem) -> tuple[int, int]:
    """The numbers of columns and rows, estimated from a sample of the trips."""
    pairs = trips(problem).pairs
    if not pairs.size:
        return 0, 0
    useful = UsefulLanes(problem, narrowed_reach(problem))
    lanes_a_trip = np.mean([len(useful.of(pair)[0]) for pair in pairs[:: len(pairs) // 20 + 1]])
    return int(len(pairs) * lanes_a_trip), 2 * len(pairs) * problem.instance.n_nodes


def build(problem: Problem) -> Zoning:
    """Build the model. The returned zoning holds it as `program`."""
    reach = narrowed_reach(problem)
    program = IntegerProgram()
    zoning = Zoning(program, problem, reach.may_join, end_hubs(problem, reach))
    useful = UsefulLanes(problem, reach)
    sites = np.flatnonzero(zoning.hub_columns >= 0)
    for pair, load in zip(*trips(problem), strict=True):
        tails, heads = useful.of(pair)
        # Once the zones are whole, the cheapest flow is a shortest path, so lanes need not be binary.
        lanes = add_route(zoning, pair, load, tails, heads, binary=False)
        first_hubs, first = zoning.first.of(pair)
        program.add_rows(
            problem.instance.n_nodes,
            *((heads, lanes, 1), (first_hubs, first, 1), (sites, zoning.hub_columns[sites], -1)),
            upper=0,
        )
    return zoning
