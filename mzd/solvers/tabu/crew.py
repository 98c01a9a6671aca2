"""Lets several walkers improve one base state at once, each in its own part of the map."""

from collections.abc import Callable

import numpy as np

from mzd.network.arrays import Flags, Ints
from mzd.network.design import Design
from mzd.solvers.solution import Progress
from mzd.solvers.tabu.regions import with_changes
from mzd.solvers.tabu.settings import TabuSettings
from mzd.solvers.tabu.state import State
from mzd.solvers.tabu.tables import rules_of, tables_of
from mzd.solvers.tabu.walker import Rank, Walker
from mzd.solvers.threads import Team
from mzd.system.clock import clock

# Makes one walk from a state, around a site that is flagged. Returns whether there was such a site.
OneWalk = Callable[[Walker, State, Flags], bool]
# In a smaller network, the walks of different threads would overlap too much.
_LEAST_NODES = 100
# A walker's steps in a round, in average walks. With fewer, threads would often wait for the slowest one.
_WALKS_A_ROUND = 8


class Crew:
    """A walker for each thread. Rounds are counted in steps, so the threads' timing changes nothing."""

    def __init__(self, settings: TabuSettings, progress: Progress, team: Team) -> None:
        problem = self._problem = progress.problem
        self._progress, self._team = progress, team
        rules, tables = rules_of(problem, settings.nearest_hubs), tables_of(problem)
        self.leader = Walker(settings, progress, rules, tables)
        is_shared = team.size > 1 and problem.instance.n_nodes >= _LEAST_NODES and settings.iterations is None
        # Each walker records its own progress, so that it does not matter which thread finishes first.
        self._records = [progress.private_copy() for _ in range(team.size if is_shared else 0)]
        self._helpers = [
            Walker(settings, own, rules, tables, number) for number, own in enumerate(self._records, 1)
        ]
        self._states = [helper.empty_state() for helper in self._helpers]
        self._walkers = [self.leader, *self._helpers]
        self._everywhere = np.ones(problem.instance.n_nodes, dtype=bool)

    @property
    def steps(self) -> float:
        return sum(walker.steps for walker in self._walkers)

    @property
    def iterations(self) -> int:
        return sum(walker.memory.iteration for walker in self._walkers)

    @property
    def walks(self) -> int:
        return sum(walker.walks for walker in self._walkers)

    def set_deadline(self, deadline: float) -> None:
        for walker in self._walkers:
            walker.memory.deadline = deadline

    def advance(self, base: State, walk: OneWalk, sites: Flags, slack: float) -> None:
        """Improve the base by one walk, or by a round of walks that share the flagged sites among them."""
        if not self._helpers or not self.walks:
            walk(self.leader, base, self._everywhere)
            return
        parts, steps = self._parts(sites), _WALKS_A_ROUND * self.steps / self.walks
        before = self.leader.design_in(base)

        def take_turn(number: int) -> Design:
            helper, state = self._helpers[number], self._states[number]
            helper.take_over(base, state, self._progress)
            last_step = helper.steps + steps
            while helper.steps < last_step and clock() < helper.memory.deadline:
                if not walk(helper, state, parts[number]):
                    break
            return helper.design_in(state)

        designs = self._team.each(take_turn)
        for record in self._records:
            if record.design is not None:
                self._progress.improve(record.design, record.cost)
        self._join(base, before, designs, slack)

    def _parts(self, sites: Flags) -> list[Flags]:
        """Split the flagged sites into a compact part for each thread, of equal size and drawn at random."""
        distances, draws = self._problem.instance.distances, self.leader.draws

        def split(nodes: Ints, count: int) -> list[Ints]:
            if count == 1 or len(nodes) < 2:
                return [nodes, *[nodes[:0]] * (count - 1)]
            one = nodes[draws.below(len(nodes))]
            other = nodes[draws.positions(distances[one, nodes] ** 2 + 1e-300, 1)[0]]
            order = nodes[
                np.argsort(distances[one, nodes] ** 2 - distances[other, nodes] ** 2, kind="stable")
            ]
            middle = len(nodes) * (count // 2) // count
            return split(order[:middle], count // 2) + split(order[middle:], count - count // 2)

        parts = np.zeros((len(self._helpers), len(sites)), dtype=bool)
        for flags, nodes in zip(parts, split(np.flatnonzero(sites), len(parts)), strict=True):
            flags[nodes] = True
        return list(parts)

    def _join(self, base: State, before: Design, designs: list[Design], slack: float) -> None:
        """Make the best walker's state the base, then add each other walker's changes if they still pay."""
        leader, start = self.leader, self.leader.rank(base)
        ranks = [leader.rank(state) for state in self._states]
        changed = [number for number, design in enumerate(designs) if design != before]
        best, *others = sorted(changed or [0], key=ranks.__getitem__)
        leader.copy(self._states[best], base)
        for number in others:
            now, change = leader.rank(base), ranks[number].cost - start.cost
            # The changes may overlap, so half of a gain is enough.
            limit = Rank(now.infeasibility, now.cost + max(change, change / 2) + slack / 4)
            both = with_changes(self._problem, leader.design_in(base), before, designs[number])
            leader.adopt(base, both, limit)
