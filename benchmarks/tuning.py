"""Sets `mzd tune`'s race beside a random search, and beside Optuna's TPE with its Wilcoxon pruner.

Each method tunes with ten seeds. A winner is then judged on tasks that no method saw. Optuna is left out
unless it is installed.
"""

import argparse
import functools
import importlib.util
import warnings
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

import mzd
from mzd.study.grid.sampling import Choices, Dimension, Interval, Sample
from mzd.tuning.goal import Goal, Outcome
from mzd.tuning.proposals import Point, Proposer
from mzd.tuning.race import Race
from mzd.tuning.scores import Scores
from mzd.tuning.setup import comparison_pairs

SEEDS, TASKS_A_POINT, PARALLEL = 10, 20, 12
# Far apart, so that each seed has tasks of its own.
TASKS_A_SEED, FIRST_UNSEEN = 1000, 10**6


class Target(NamedTuple):
    dimensions: Mapping[str, Dimension]
    defaults: Point
    cost: Callable[[Point, int], float]
    unseen_tasks: int


def planted_cost(point: Point, task: int) -> float:
    """Five of twelve settings matter, two of them together, and a run's noise is as large as a fair gain."""
    x = np.array([point[f"x{number}"] for number in range(10)])
    loss = (x[0] - 0.3) ** 2 + 2 * (x[1] - x[0] - 0.4) ** 2 + 0.3 * abs(x[2] - 0.8) + 0.1 * x[3]
    loss += 0.1 * (point["kind"] != "b")
    noise = np.random.default_rng([task, *(x * 1e9).astype(int)]).exponential(0.05)
    return float((1 + task % 7) * (1 + 0.1 * (loss * (0.5 + task % 3 / 2) + noise)))


@functools.cache
def small_problem(task: int) -> mzd.Problem:
    instance = mzd.carrier_instance(60, seed=task, hub_cost=2000)
    return mzd.Problem(instance, mzd.Model(max_local=200, max_lane=450, direct_penalty=2))


def tabu_cost(point: Point, task: int) -> float:
    return mzd.solve(small_problem(task), mzd.Tabu(seed=task, effort=0.01, **point)).objective or np.nan


SWITCHES = ("add_drop", "swap", "dynamic_tenure", "aspiration", "intensification", "diversification")
TABU: dict[str, Dimension] = {
    "tenure": Interval(0, 30, whole=True),
    "patience": Interval(1, 100, log=True, whole=True),
    "nearest_hubs": Interval(1, 20, whole=True),
    "start": Choices(["construction", "all_hubs"]),
    **{name: Choices([True, False]) for name in SWITCHES},
}
PLANTED: dict[str, Dimension] = {f"x{number}": Interval(0, 1) for number in range(10)}
PLANTED |= {"kind": Choices("abc"), "idle": Choices([True, False])}
TARGETS = {
    "planted": Target(PLANTED, {key: one.at(0.1) for key, one in PLANTED.items()}, planted_cost, 2000),
    "tabu": Target(TABU, {key: getattr(mzd.Tabu(), key) for key in TABU}, tabu_cost, 100),
}


def by_race(target: Target, budget: int, seed: int) -> Point:
    """Its share of the budget for the final comparison is not spent."""
    proposer = Proposer(target.dimensions, seed)
    proposer.add(target.defaults)
    race = Race(proposer, Scores(Goal()), TASKS_A_SEED, budget - 2 * comparison_pairs(budget))
    pending: list[tuple[int, int]] = []
    while True:
        while len(pending) < PARALLEL and (asked := race.ask()):
            pending.append(asked)
        if not pending:
            return proposer.points[race.leader]
        candidate, task = pending.pop(0)
        cost = target.cost(proposer.points[candidate], seed * TASKS_A_SEED + task)
        race.tell(candidate, task, Outcome(cost, cost))


def mean_log_cost(target: Target, point: Point, first_task: int, count: int) -> float:
    return float(np.mean([np.log(target.cost(point, first_task + task)) for task in range(count)]))


def by_random_search(target: Target, budget: int, seed: int) -> Point:
    drawn = Sample(size=budget // TASKS_A_POINT - 1, method="random", seed=seed).points(target.dimensions)
    return min(
        [target.defaults, *drawn],
        key=lambda one: mean_log_cost(target, one, seed * TASKS_A_SEED, TASKS_A_POINT),
    )


def by_optuna(target: Target, budget: int, seed: int) -> Point:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore")
    study = optuna.create_study(
        sampler=optuna.samplers.TPESampler(seed=seed), pruner=optuna.pruners.WilcoxonPruner()
    )
    study.enqueue_trial(target.defaults)
    random = np.random.default_rng(seed)
    while budget > 0:
        trial, costs = study.ask(), list[float]()
        for key, one in target.dimensions.items():
            if isinstance(one, Choices):
                trial.suggest_categorical(key, list(one))
            else:
                (trial.suggest_int if one.whole else trial.suggest_float)(key, one.low, one.high, log=one.log)
        for task in random.permutation(TASKS_A_POINT)[:budget].tolist():
            costs.append(np.log(target.cost(trial.params, seed * TASKS_A_SEED + task)))
            trial.report(costs[-1], task)
            if trial.should_prune():
                break
        budget -= len(costs)
        if len(costs) == TASKS_A_POINT:
            study.tell(trial, float(np.mean(costs)))
        else:
            study.tell(trial, state=optuna.trial.TrialState.PRUNED)
    return dict(study.best_params)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("--budget", type=int, default=500)
    arguments = parser.parse_args()
    target, budget = TARGETS[arguments.target], arguments.budget
    methods = [(by_race, budget), (by_random_search, budget), (by_random_search, 5 * budget)]
    methods += [(by_optuna, budget)] if importlib.util.find_spec("optuna") else []
    usual, changes = mean_log_cost(target, target.defaults, FIRST_UNSEEN, target.unseen_tasks), {}
    for method, runs in methods:
        winners = (method(target, runs, seed) for seed in range(SEEDS))
        costs = np.array([mean_log_cost(target, one, FIRST_UNSEEN, target.unseen_tasks) for one in winners])
        changes[f"{method.__name__}, {runs} runs"] = 100 * np.expm1(costs - usual)
    print("The winners' cost against that of the defaults, in percent:")
    print(pd.DataFrame(changes).agg(["mean", "sem", "min", "max"]).T.round(3))


if __name__ == "__main__":
    main()
