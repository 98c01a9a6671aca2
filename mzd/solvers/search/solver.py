"""The `search` solver."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import ClassVar

from mzd.common.settings import Count, Positive, TimeLimit
from mzd.compiled import compile_lock
from mzd.network.design import Design
from mzd.network.evaluation import evaluate
from mzd.network.problem import Problem
from mzd.solvers.built_in import SINGLE_ALLOCATION_SETTINGS, BuiltInSolver
from mzd.solvers.preparation import warm_up_problem
from mzd.solvers.search.annealing import STEP, Annealing
from mzd.solvers.search.state import SOFT_LIMITS
from mzd.solvers.solution import Progress, Solution
from mzd.solvers.tabu.settings import Start
from mzd.solvers.tabu.solver import Tabu
from mzd.solvers.tabu.start import offer_plain_designs

# At an effort of 1, the moves for each pair, and the least and most in all.
_MOVES_A_PAIR, _LEAST_MOVES, _MOST_MOVES = 2500, 5_000, 100_000
# One cooling takes about so many moves for each pair, if there are as many.
_COOLING_MOVES_A_PAIR = 100
# The first temperature of each cooling in turn, and whether it starts from the best design or from the first.
_COOLINGS = ((0.5, False), (0.3, True), (1.0, True))
# The same for the last share of the moves, which polish the best design.
_POLISH, _POLISH_SHARE = (0.02, True), 0.06
# The most effort, and share of the time, for finding the first design.
_START_EFFORT, _START_SHARE = 0.3, 0.25
# If the clock is this far ahead of the moves, it sets the pace of the cooling.
_BEHIND = 0.1


@dataclass(frozen=True, kw_only=True)
class Search(BuiltInSolver):
    """Simulated annealing over hubs, zones, direct pairs and routes, for any model.

    Args:
        time_limit: Seconds after which the best design so far is returned. None: no limit.
        seed: Picks the random choices.
        effort: Multiplies the number of designs that are tried, which is up to 100,000.
        start: The first design. "construction" or "all_hubs": `tabu`'s from there, without the model's own
            terms. From Python also a Design.
    """

    time_limit: TimeLimit = None
    seed: Count = 0
    effort: Positive = 1.0
    start: Start = "construction"
    takes_terms: ClassVar[bool] = True

    @property
    def handled_settings(self) -> Collection[str]:
        return *SINGLE_ALLOCATION_SETTINGS, "allocation"

    def prepare(self) -> None:
        Tabu().prepare()
        with compile_lock():
            Search(effort=1e-9).solve(warm_up_problem(direct_penalty=2))

    def solve(self, problem: Problem) -> Solution:
        progress = Progress(problem, self.time_limit)
        run = _Run(self, progress, 1.0)
        message = ""
        if progress.design is None and run.designs:
            broken = "; ".join(map(str, evaluate(problem, run.designs[0]).violations))
            message = f"The search found no valid design. In its first, {broken}."
        stopped_by = "time_limit" if run.was_hurried else "iterations"
        metrics: dict[str, float] = {"evaluations": run.evaluations}
        if run.designs:
            metrics["first_cost"] = evaluate(problem, run.designs[0]).objective or 0.0
        return progress.solution(message=message, stopped_by=stopped_by, metrics=metrics)

    def search(self, progress: Progress, share_of_time: float) -> list[Design]:
        """Search, and report to `progress`. Returns the first design and the best, if there are any."""
        return _Run(self, progress, share_of_time).designs


class _Run:
    """One search, which its constructor carries out."""

    def __init__(self, settings: Search, progress: Progress, share_of_time: float) -> None:
        self._settings, self._progress = settings, progress
        self._deadline = progress.elapsed + share_of_time * progress.remaining
        self.designs: list[Design] = []
        self.evaluations, self.was_hurried = 0, False
        offer_plain_designs(progress)
        if (first := self._first_design()) is not None:
            progress.offer(first)
            annealing = Annealing(progress, first, settings.seed)
            self._anneal(annealing)
            annealing.confirm()
            self.designs, self.evaluations = [first, annealing.design], annealing.evaluations

    def _first_design(self) -> Design | None:
        """The given design, or else `tabu`'s without the terms, so long as it breaks only `SOFT_LIMITS`."""
        settings, problem = self._settings, self._progress.problem
        plain = Problem(problem.instance, problem.model.without_terms())

        def is_usable(design: object) -> bool:
            return isinstance(design, Design) and all(
                one.rule in SOFT_LIMITS for one in evaluate(plain, design).violations
            )

        if isinstance(settings.start, Design) and is_usable(settings.start):
            return settings.start
        seconds = _START_SHARE * (self._deadline - self._progress.elapsed)
        found = Progress(plain, max(seconds, 1e-3) if seconds < math.inf else None)
        tabu = Tabu(seed=settings.seed, effort=min(settings.effort, _START_EFFORT), start=settings.start)
        nearest = tabu.search(found).least_broken
        self.was_hurried = found.expired
        return next(filter(is_usable, (found.design, nearest)), None)

    def _anneal(self, annealing: Annealing) -> None:
        progress, n_pairs = self._progress, self._progress.problem.instance.n_pairs
        moves = self._settings.effort * min(max(_MOVES_A_PAIR * n_pairs, _LEAST_MOVES), _MOST_MOVES)
        n_coolings = max(round(moves / (_COOLING_MOVES_A_PAIR * max(n_pairs, 10))), 1)
        # With few moves for each pair, a hot start would spoil more than there is time to mend.
        most_heat = moves / n_coolings / (_COOLING_MOVES_A_PAIR * max(n_pairs, 1))
        began, cooling, done = progress.elapsed, -1, 0.0
        while done < 1 and not annealing.is_stuck:
            number, cooled = divmod(done / (1 - _POLISH_SHARE) * n_coolings, 1)
            heat, from_best = _COOLINGS[int(number) % len(_COOLINGS)] if number < n_coolings else _POLISH
            if number > cooling:
                cooling = int(number)
                annealing.go_to_best() if from_best else annealing.go_to_start()
            annealing.step(heat * min(most_heat, 1), cooled)
            done += STEP / moves
            by_clock = (progress.elapsed - began) / max(self._deadline - began, 1e-9)
            if done < 1 and by_clock > (done if self.was_hurried else min(done + _BEHIND, 1)):
                self.was_hurried, done = True, by_clock
