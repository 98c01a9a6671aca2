"""The final model of the thesis, (3.41) to (3.55), with the corrections listed in docs/model.md."""

import numpy as np

from mzd.network.arrays import Floats, Ints
from mzd.network.model import ceiling
from mzd.network.problem import Problem
from mzd.solvers.formulation.integer_program import IntegerProgram
from mzd.solvers.formulation.routes import add_route
from mzd.solvers.formulation.zoning import Zoning


def size(problem: Problem) -> tuple[int, int]:
    """The approximate numbers of columns and rows."""
    lanes = problem.instance.n_pairs * problem.instance.n_nodes**2
    return lanes, 3 * lanes


def build(problem: Problem) -> Zoning:
    """Build the model. The returned zoning holds it as `program`."""
    instance, model, n = problem.instance, problem.model, problem.instance.n_nodes
    program = IntegerProgram()
    zoning = Zoning(program, problem, np.ones((n, n), dtype=bool))
    tails, heads = np.divmod(np.arange(n * n), n)
    stays = tails == heads
    program.add_rows(1, (0, zoning.hub_columns[instance.barred], 1), upper=0)
    longer_way = np.maximum(instance.distances, instance.distances.T)
    _add_length_limit(program, zoning.zone_columns, longer_way.ravel(), model.max_local)  # (3.43)
    for pair in range(instance.n_pairs):
        lanes = add_route(zoning, pair, instance.pair_loads[pair], tails, heads, binary=True)
        _add_length_limit(program, lanes, instance.distances.ravel(), model.max_lane)  # (3.44)
        program.add_rows(1, (0, lanes, 1), (0, zoning.direct_columns[pair : pair + 1], 1), lower=1)  # (3.48)
        program.add_implications(lanes, zoning.hub_columns[tails])  # (3.50)
        program.add_implications(lanes, zoning.hub_columns[heads])  # (3.51)
        program.add_implications(lanes[stays], zoning.first.of(pair)[1])  # (3.52)
        program.add_implications(lanes[stays], zoning.last.of(pair)[1])  # (3.53)
    return zoning


def _add_length_limit(program: IntegerProgram, columns: Ints, lengths: Floats, limit: float | None) -> None:
    """Add the rows `length * column <= limit`, each divided by its length so that units do not matter."""
    if limit is not None:
        columns, lengths = columns[lengths > 0], lengths[lengths > 0]
        program.add_rows(len(columns), (np.arange(len(columns)), columns, 1), upper=ceiling(limit) / lengths)
