"""An exact step for small networks where one pair's loads can exceed the imbalance allowed in a zone.

Choosing the direct pairs is then a subset-sum problem. Prices cannot settle that, and a first-order method
branches too slowly for it, so the compact model goes to HiGHS.
"""

import numpy as np

from mzd.network.arrays import Ints
from mzd.network.instance import Instance
from mzd.network.problem import Problem
from mzd.solvers.formulation import compact, highs
from mzd.solvers.formulation.integer_program import cost_unit
from mzd.solvers.solution import Progress

# Beyond these sizes, HiGHS takes many seconds before it even branches.
_MOST_NODES, MOST_COLUMNS = 60, 16_000
# Under a looser limit, the other methods find the same designs several times sooner.
_LOOSEST_LIMIT = 0.2
# So few pairs leave few ways to balance a zone, even if none is heavy.
_FEW_PAIRS = 30


def is_tight(progress: Progress) -> bool:
    """Whether this step applies: a small network with direct dispatch and a low imbalance limit.

    It also needs a known design, and either few pairs or one that outweighs a mean zone's allowed imbalance.
    """
    problem, design = progress.problem, progress.design
    instance, model = problem.instance, problem.model
    if design is None or not model.allows_direct or instance.n_nodes > _MOST_NODES:
        return False
    if model.max_imbalance is None or model.max_imbalance > _LOOSEST_LIMIT:
        return False
    allowance = model.imbalance_ceiling * instance.pair_loads.sum() / max(len(design.hubs), 1)
    return bool(instance.n_pairs <= _FEW_PAIRS or instance.pair_loads.max() > allowance)


def with_sites(problem: Problem, sites: Ints) -> Problem:
    """A copy of the problem in which hubs may open only at `sites`."""
    instance = problem.instance
    barred = ~np.isin(np.arange(instance.n_nodes), sites)
    flags = {"required": instance.required, "barred": barred, "zone_capacities": instance.zone_capacities}
    return Problem(Instance(instance.distances, instance.loads, instance.hub_costs, **flags), problem.model)  # type: ignore[arg-type]


def search(progress: Progress, problem: Problem, tolerance: float, nodes: int | None = None) -> float:
    """Solve the compact model of `problem`, and offer any better design. Returns a bound on its optimum.

    `problem` may have fewer sites than that of `progress`.
    """
    zoning = compact.build(problem)
    program = zoning.program
    unit = cost_unit(progress.cost, program.costs)
    while True:
        start = zoning.point(progress.design) if progress.design else None
        outcome = highs.solve(
            program, unit, gap=tolerance, seconds=progress.remaining, start=start, nodes=nodes
        )
        progress.count_nodes(outcome.nodes)
        if (
            outcome.values is None
            or progress.offer(zoning.design(outcome.values)) < np.inf
            or progress.expired
        ):
            return outcome.bound
        # HiGHS allows a row more slack than the evaluator allows a limit.
        program.include(zoning.exclusion(outcome.values))
