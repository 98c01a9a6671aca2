"""A tiny problem whose solving loads every compiled kernel before a clock starts."""

import functools

from mzd.network.design import Design
from mzd.network.evaluation import evaluate
from mzd.network.instance import Instance
from mzd.network.model import Model
from mzd.network.problem import Problem
from mzd.network.reach import Reach


def warm_up_problem(direct_penalty: float | None = None) -> Problem:
    distances = [[0, 1, 2], [1, 0, 1], [2, 1, 0]]
    loads = [[0, 1, 2], [1, 0, 1], [2, 1, 0]]
    return Problem(
        Instance(distances, loads, 1), Model(max_local=1, max_lane=1, direct_penalty=direct_penalty)
    )


@functools.cache
def warm_up_evaluator() -> None:
    problem = warm_up_problem()
    _ = evaluate(problem, Design([0, 1, 2])).measures
    Reach(problem).cost_bound()
