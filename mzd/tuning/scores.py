"""Turns the runs of candidates on the same tasks into scores that can be compared. Lower is better."""

import math
from typing import NamedTuple

import numpy as np

from mzd.network.arrays import Floats

GAP, SECONDS = "gap", "seconds"
_SHIFT_SECONDS = 1e-3


class Outcome(NamedTuple):
    """NaN where a run has none: `cost` is a valid design's, and `value` is the time or the metric."""

    cost: float = math.nan
    value: float = math.nan


class Scores:
    """Costs and times are on a log scale, so that large instances do not outvote small ones.

    A run without a result scores clearly worse than the worst of its task. Under `SECONDS`, so does one
    whose design is over `max_gap` above the best of its task.
    """

    def __init__(self, minimise: str, max_gap: float = 0.0) -> None:
        self.minimise, self._max_gap = minimise, max_gap
        self._outcomes: list[dict[int, Outcome]] = []
        self._scores: dict[int, dict[int, float]] = {}

    def add(self, candidate: int, task: int, outcome: Outcome) -> None:
        self._outcomes += [{} for _ in range(task + 1 - len(self._outcomes))]
        self._outcomes[task][candidate] = outcome
        self._scores.pop(task, None)

    def of(self, candidate: int, n_tasks: int) -> Floats:
        return np.array([self._of_task(task)[candidate] for task in range(n_tasks)])

    def failures(self, candidate: int) -> int:
        """The tasks on which it has no result, though another candidate has."""
        known = (dict(zip(own, np.isfinite(self._scored(own)[0]), strict=True)) for own in self._outcomes)
        return sum(any(flags.values()) and not flags[candidate] for flags in known)

    def _of_task(self, task: int) -> dict[int, float]:
        if task not in self._scores:
            outcomes = self._outcomes[task]
            scores, penalty = self._scored(outcomes)
            known = np.isfinite(scores)
            scores = np.where(known, scores, scores[known].max() + penalty if known.any() else 0)
            self._scores[task] = dict(zip(outcomes, scores.tolist(), strict=True))
        return self._scores[task]

    def _scored(self, outcomes: dict[int, Outcome]) -> tuple[Floats, float]:
        """The scores, which are not finite for failures, and what a failure adds to the worst."""
        costs, values = np.array(list(outcomes.values())).T
        best = np.fmin.reduce(costs, initial=np.inf)
        if self.minimise == GAP:
            with np.errstate(divide="ignore", invalid="ignore"):
                return np.where(costs == best, 0, np.log(costs / best)), math.log(2)
        if self.minimise == SECONDS:
            is_poor = costs > best * (1 + self._max_gap + 1e-9)
            return np.where(is_poor, np.nan, np.log(values + _SHIFT_SECONDS)), math.log(10)
        return values, np.fmax.reduce(np.abs(values), initial=0) or 1.0
