"""Turns the runs of candidates on the same tasks into scores that can be compared. Lower is better."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from mzd.analysis.runs import contradicts
from mzd.network.arrays import Flags, Floats
from mzd.tuning.goal import Goal, Outcome

_SHIFT_SECONDS, _LEAST_COST = 1e-3, 1e-9


class Score(NamedTuple):
    """One run's score, where lower is better.

    `has_failed` means that the run was refuted, or lacks a valid design where another run has one.
    """

    value: float
    has_result: bool
    has_failed: bool


class Scores:
    """The score of each candidate on each task.

    A run without a result scores clearly worse than the worst result of its task. When time or memory is the
    goal, a design that is over `max_gap` above the best of its task does not count as a result.

    With `damps_short_times`, a millisecond is added to each time, so that a race does not follow their noise.
    """

    def __init__(self, goal: Goal, damps_short_times: bool = True) -> None:
        self.goal, self._damps_short_times = goal, damps_short_times
        self._outcomes: dict[int, dict[int, Outcome]] = defaultdict(dict)
        self._scores: dict[int, dict[int, Score]] = {}

    def add(self, candidate: int, task: int, outcome: Outcome) -> None:
        self._outcomes[task][candidate] = outcome
        self._scores.pop(task, None)

    def of(self, candidate: int, n_tasks: int) -> Floats:
        """A candidate's scores on the first `n_tasks` tasks."""
        return np.array([self._of_task(task)[candidate].value for task in range(n_tasks)])

    def has_result(self, candidate: int, n_tasks: int) -> Flags:
        return np.array([self._of_task(task)[candidate].has_result for task in range(n_tasks)])

    def failures(self, candidate: int, n_tasks: int) -> int:
        """On how many of the first `n_tasks` tasks a candidate failed."""
        return sum(self._of_task(task)[candidate].has_failed for task in range(n_tasks))

    def _of_task(self, task: int) -> dict[int, Score]:
        if task not in self._scores:
            costs, values, bounds, _ = np.array(list(self._outcomes[task].values())).T
            best = np.fmin.reduce(costs)
            has_failed = (np.isnan(costs) & ~np.isnan(best)) | contradicts(best, bounds)
            values, penalty = self._scaled(values, best)
            is_poor = self.goal.is_usage & (costs > best * (1 + self.goal.max_gap + 1e-9))
            has_result = np.isfinite(values) & ~has_failed & ~is_poor
            values = np.where(
                has_result, values, values[has_result].max() + penalty if has_result.any() else 0
            )
            scores = map(Score, values.tolist(), has_result.tolist(), has_failed.tolist())
            self._scores[task] = dict(zip(self._outcomes[task], scores, strict=True))
        return self._scores[task]

    def _scaled(self, values: Floats, best_cost: float) -> tuple[Floats, float]:
        """The values as scores, and the penalty added to the worst score for a run without a result."""
        sign = -1 if self.goal.maximise else 1
        if not self.goal.is_ratio:
            return sign * values, np.fmax.reduce(np.abs(values), initial=0) or 1.0
        if self.goal.is_usage:
            # A coarse clock can give a time of 0, which has no logarithm.
            shift = _SHIFT_SECONDS if self._damps_short_times or (values <= 0).any() else 0
            return sign * np.log(values + shift), math.log(10)
        return sign * np.log(np.maximum(values, _LEAST_COST) / max(best_cost, _LEAST_COST)), math.log(2)
