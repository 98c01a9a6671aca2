"""Races candidates over one sequence of tasks. New candidates join as losers drop out."""

import numpy as np
import scipy  # Its submodules load on first use.

from mzd.tuning.goal import Outcome
from mzd.tuning.proposals import Proposer
from mzd.tuning.scores import Scores

DEFAULTS = 0
_FIRST_TEST, _ELITES = 3, 3
# The test for dropping a candidate is loose while proposing lasts, since a good one is then cheap to replace.
_LEVEL, _FINAL_LEVEL = 0.25, 0.05
_PROPOSING_SHARE, _RUNS_PER_TASK = 0.88, 25
# A candidate that ties with the leader on all of this many tasks differs in nothing that matters.
_TIES = 8


class Race:
    """Decides which candidate runs which task next, and drops the candidates that lose.

    Candidate 0 is the defaults. Each runs the tasks in order, so any two can be paired. The `leader` is
    replaced only by a candidate that has done better over at least 90% as many tasks. Fewer failures are
    better, whatever the scores.
    """

    def __init__(self, proposer: Proposer, scores: Scores, n_tasks: int, budget: int) -> None:
        self._proposer, self.scores, self._n_tasks, self._budget = proposer, scores, n_tasks, budget
        self.leader, self.used = DEFAULTS, 0
        self.done, self._asked = [0], [0]
        self._alive = {DEFAULTS}
        self._has_proposals = True

    def ask(self) -> tuple[int, int] | None:
        """A candidate and a task to run. None if the race is over, or must wait for results."""
        if self.used >= self._budget:
            return None
        if (candidate := self._next_runner()) is None and self._is_proposing:
            self._has_proposals = self._proposer.propose(self.results)
            if self._has_proposals:
                self._alive.add(len(self.done))
                self.done.append(0)
                self._asked.append(0)
            candidate = self._next_runner()
        if candidate is None:
            return None
        self.used += 1
        self._asked[candidate] += 1
        return candidate, self._asked[candidate] - 1

    def tell(self, candidate: int, task: int, outcome: Outcome) -> None:
        """Record the outcome of a run. Outcomes must come in the order in which `ask` gave the runs."""
        self.scores.add(candidate, task, outcome)
        self.done[candidate] += 1
        if candidate in self._alive and candidate != self.leader:
            self._challenge(candidate)

    def results(self) -> dict[int, tuple[float, int]]:
        """For each tested candidate, its mean score less that of the survivors, and its number of runs."""
        totals, counts = np.zeros((2, max(self.done)))
        for runner in self._alive:
            totals[: self.done[runner]] += self.scores.of(runner, self.done[runner])
            counts[: self.done[runner]] += 1
        usual = totals[counts > 0] / counts[counts > 0]
        lengths = {one: min(done, len(usual)) for one, done in enumerate(self.done)}
        return {
            one: (float(np.mean(self.scores.of(one, length) - usual[:length])), self.done[one])
            for one, length in lengths.items()
            if length >= min(_FIRST_TEST, self._n_tasks)
        }

    @property
    def _is_proposing(self) -> bool:
        return self._has_proposals and self.used < _PROPOSING_SHARE * self._budget

    @property
    def _depth(self) -> int:
        """How many tasks the survivors should have run by now."""
        wanted = _FIRST_TEST + 2 + self.used // _RUNS_PER_TASK
        return min(wanted, self._n_tasks) if self._is_proposing else self._n_tasks

    def _next_runner(self) -> int | None:
        """The candidate with the fewest runs among those that may run another task, or None."""
        if len(self._alive) == 1 and not self._is_proposing:
            return None
        depth = self._depth
        # A fast run counts only if its design is as good as that of the defaults.
        runners = self._alive | {DEFAULTS} if self.scores.goal.is_usage else self._alive
        ready = [
            one
            for one in runners
            if self._asked[one] < min(depth, max(_FIRST_TEST, self.done[one] + 1 + self.done[one] // 3))
            and (self._is_proposing or one != self.leader or self._asked[one] <= self._furthest_rival())
        ]
        return min(ready, key=lambda one: (self._asked[one], one), default=None)

    def _furthest_rival(self) -> int:
        """The most tasks that any survivor other than the leader has been asked to run."""
        return max(self._asked[one] for one in self._alive - {self.leader})

    def _challenge(self, candidate: int) -> None:
        """Compare a candidate with the leader. It becomes the leader, stays in the race, or is dropped."""
        common = min(self.done[candidate], self.done[self.leader])
        if common < min(_FIRST_TEST, self._n_tasks):
            return
        excess = self.scores.of(candidate, common) - self.scores.of(self.leader, common)
        failures = self.scores.failures(candidate, common) - self.scores.failures(self.leader, common)
        if (failures, excess.mean()) < (0, 0) and common >= 0.9 * self.done[self.leader]:
            self.leader = candidate
        elif failures >= 0 and _p_value_of_excess(excess) < (_LEVEL if self._is_proposing else _FINAL_LEVEL):
            self._alive.remove(candidate)
        self._keep_elites()

    def _keep_elites(self) -> None:
        """Of the candidates that have run nearly as many tasks as the leader, keep only the best few."""
        far = max(int(0.9 * self.done[self.leader]), 1)
        level = sorted(one for one in self._alive - {self.leader} if self.done[one] >= far)
        level.sort(key=lambda one: (self.scores.failures(one, far), self.scores.of(one, far).mean()))
        self._alive -= set(level[_ELITES:])


def _p_value_of_excess(excess: np.ndarray) -> float:
    """The p-value for a mean `excess` above 0, by the one-sided paired t-test, as irace offers it."""
    if len(excess) < 2 or np.ptp(excess) == 0:
        return float(excess[0] < 0 or (excess[0] == 0 and len(excess) < _TIES))
    statistic = excess.mean() / excess.std(ddof=1) * np.sqrt(len(excess))
    return float(scipy.special.stdtr(len(excess) - 1, -statistic))
