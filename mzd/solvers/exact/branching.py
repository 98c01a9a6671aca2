"""Branch and bound on first-order relaxations. Nodes that suit a simplex method go to SCIP."""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from mzd.network.arrays import Flags, Floats
from mzd.solvers.exact.master import Master
from mzd.solvers.exact.relaxation import Relaxation
from mzd.solvers.exact.searches import FullSearch
from mzd.solvers.exact.tree import Tree

_MOST_ROUNDS = 8
# If the first nodes close less than this share of the gap, the tree will be large. The search then starts
# again, and probes: it tries several columns at each node.
_FIRST_NODES, _PROMISING_SHARE, _MOST_PROBES = 30, 0.45, 20
# A column is probed if its expected score, times this factor, beats the best so far. The first nodes matter
# most, so they add the second number, divided by their count.
_OPTIMISM, _EARLY_OPTIMISM = 0.3, 30
# The entries that open nodes may hold, at some 20 bytes each, before the search turns depth first.
_MOST_ENTRIES = 4e7
# Up to this size SCIP's strong branching saves more time than its slower nodes cost. It saves most under
# capacities, and where only the hubs are branched on.
_SIMPLEX_ENTRIES, _SIMPLEX_ENTRIES_IF_SUITED = 3000, 60_000
# A value this close to 0 or 1 counts as whole.
_WHOLE = 1e-2
_NODES_A_SEARCH, _QUICK_SIMPLEX_NODES = 30, 100

_HUB, _ZONE, _PAIR = range(3)


class _Node(NamedTuple):
    bound: float
    number: int
    relaxation: Relaxation


class Branching:
    """The branch-and-bound search below the master's root, lowest bound first.

    Each node owns its relaxation, with the cuts that hold in it, so that any node has a warm start.

    `search_fully` is called once the proof turns out not to be quick.
    """

    def __init__(self, master: Master, search_fully: FullSearch) -> None:
        self._search_fully = search_fully
        self._master, self._progress = master, master.progress
        self._pseudocosts = Pseudocosts(master)
        self._numbers = itertools.count()
        self._root = _Node(master.progress.bound, next(self._numbers), master.root)
        self._start(most_probes=1)

    def _start(self, most_probes: int) -> None:
        """Begin a tree at the root. The pseudocosts are kept."""
        self._most_probes, self._explored = most_probes, 0
        self._open, self._entries = [self._root], self._root.relaxation.size
        # The nodes being searched depth first.
        self._stack: list[_Node] = []

    def search(self) -> None:
        """Explore nodes until none is left, the gap is closed or the time is up."""
        while (self._open or self._stack) and not self._master.finished:
            if self._explored == _FIRST_NODES and self._most_probes == 1 and self._is_slow:
                self._start(_MOST_PROBES)
            node = self._stack.pop() if self._stack else heapq.heappop(self._open)
            self._entries -= node.relaxation.size
            if node.bound < self._master.cutoff:
                self._explore(node)
            self._report(math.inf)

    @property
    def _is_slow(self) -> bool:
        first = self._root.bound
        return self._progress.bound - first < _PROMISING_SHARE * (self._master.cutoff - first) < math.inf

    def _report(self, current: float) -> None:
        """Raise the overall bound to the lowest of `current`, the cutoff and the waiting nodes' bounds."""
        waiting = [node.bound for node in (*self._open[:1], *self._stack)]
        self._progress.raise_bound(min([current, self._master.cutoff, *waiting]))

    def _explore(self, node: _Node) -> None:
        """Hand the node to SCIP, or split it on one column and keep the children below the cutoff."""
        master, relaxation = self._master, node.relaxation
        master.offer_nearest(relaxation.values)
        self._explored += 1
        self._progress.count_nodes(1)
        if self._explored % _NODES_A_SEARCH == 0:
            self._search_fully()
            master.search_near(relaxation.values)
        undecided = master.binary & (np.abs(relaxation.values - 0.5) < 0.5 - _WHOLE) & relaxation.alive
        if not undecided.any() or self._suits_simplex(relaxation):
            tree = Tree(master, relaxation, lambda bound: self._report(max(bound, node.bound)))
            if not tree.search(None if self._search_fully.is_done else _QUICK_SIMPLEX_NODES):
                self._keep(node)
                self._search_fully()
            return
        for child in self._best_split(node, undecided):
            if child.bound < master.cutoff:
                self._keep(child)

    def _best_split(self, node: _Node, undecided: Flags) -> list[_Node]:
        """The children of the best of several columns. A poor split would double the work below it.

        Columns are tried in the order of their expected scores, until none is expected to do better.
        """
        best: list[_Node] = []
        best_score, bound, cutoff = -math.inf, node.bound, self._master.cutoff
        optimism = _OPTIMISM + _EARLY_OPTIMISM / self._explored
        for column, expected in self._pseudocosts.ranked(
            node.relaxation.values, undecided, self._most_probes
        ):
            if best and (optimism * expected <= best_score or bound >= cutoff or self._progress.expired):
                break
            children = [self._child(node, column, value) for value in (0, 1)]
            bound = max(bound, min(child.bound for child in children))
            # A little is added, so that a gain on one side still counts where the other has none.
            gains = [
                min(child.bound, cutoff) - node.bound + 1e-3 * (cutoff - node.bound) for child in children
            ]
            if (score := math.prod(gains)) > best_score or not best:
                best, best_score = children, score
        return [child._replace(bound=max(child.bound, bound)) for child in best]

    def _child(self, node: _Node, column: int, value: int) -> _Node:
        """The node with the column fixed to the value, and with its bound."""
        child, bound = node.relaxation.copy(), math.inf
        to_zero, to_one = self._consequences(column, value)
        if not (to_zero & (child.lower > 0)).any():
            child.fix(to_zero, to_one)
            bound = self._tightened(child, node.bound)
        gain = min(bound, self._master.cutoff) - node.bound
        self._pseudocosts.learn(column, value, node.relaxation.values[column], gain)
        return _Node(bound, next(self._numbers), child)

    def _suits_simplex(self, relaxation: Relaxation) -> bool:
        """Whether SCIP should take the node: if it is small, or if there is no design yet to prune by."""
        problem = self._progress.problem
        is_suited = self._master.zoning.hubs_only or (
            problem.has_capacities and not problem.model.has_route_choice
        )
        limit = _SIMPLEX_ENTRIES_IF_SUITED if is_suited else _SIMPLEX_ENTRIES
        return self._progress.design is None or relaxation.size < limit

    def _keep(self, node: _Node) -> None:
        """Queue the node: by its bound, or depth first once the waiting nodes take too much memory."""
        self._entries += node.relaxation.size
        if self._entries > _MOST_ENTRIES or self._stack:
            self._stack.append(node)
        else:
            heapq.heappush(self._open, node)

    def _consequences(self, column: int, value: int) -> tuple[Flags, Flags]:
        """The columns that must be 0, and those that must be 1, if `column` is fixed to `value`."""
        zoning, implications = self._master.zoning, self._master.root.implications
        to_zero, to_one = np.zeros((2, len(self._master.binary)), dtype=bool)
        (to_one if value else to_zero)[column] = True
        for columns, needed in reversed(implications):
            to_one[needed[to_one[columns]]] = True
        chosen = to_one[zoning.zone_columns]
        to_zero[zoning.zone_columns] |= np.isin(zoning.nodes, zoning.nodes[chosen]) & ~chosen
        for columns, needed in implications:
            to_zero[columns] |= to_zero[needed]
        return to_zero, to_one

    def _tightened(self, relaxation: Relaxation, bound: float) -> float:
        """Solve and add cuts while the bound still rises towards the cutoff. Returns the bound."""
        master, last = self._master, -math.inf
        for _ in range(_MOST_ROUNDS):
            latest = master.solve(relaxation, master.restarts(relaxation) // 2, ceiling=master.cutoff)
            bound = max(bound, latest)
            gap = master.cutoff - bound
            stalled = latest - last < 0.2 * gap and relaxation.objective - bound < 0.5 * gap
            if gap <= 0 or stalled or self._progress.expired:
                break
            last = latest
            master.cut(relaxation, bound)
        return bound


class Pseudocosts:
    """Estimates from earlier branchings how much branching on each column will raise the bound.

    A column that has not been tried is assumed to gain like others of its kind (hub, zone or pair), in
    proportion to its cost scale.
    """

    def __init__(self, master: Master) -> None:
        zoning = master.zoning
        self._kinds = np.full(len(master.binary), _PAIR)
        self._kinds[zoning.zone_columns] = np.where(zoning.nodes == zoning.hubs, _HUB, _ZONE)
        self._cost_scales = master.cost_scales
        # For each value: the gains in the bound, and the moves of the column that brought them.
        self._gains, self._moves = np.zeros((2, 2, len(self._kinds)))
        self._kind_gains, self._kind_cost_scales = np.zeros((2, 2, 3))

    def ranked(self, values: Floats, undecided: Flags, count: int) -> list[tuple[int, float]]:
        """The best undecided columns, with their scores: the products of their children's expected gains."""
        columns = np.flatnonzero(undecided)
        kinds = self._kinds[columns]
        tried = self._kind_cost_scales > 0
        rates = np.divide(self._kind_gains, self._kind_cost_scales, out=np.full((2, 3), 0.1), where=tried)
        guesses = np.maximum(rates[:, kinds], 1e-4) * self._cost_scales[columns]
        slopes = (self._gains[:, columns] + guesses) / (self._moves[:, columns] + 1)
        scores = slopes.prod(axis=0) * values[columns] * (1 - values[columns])
        best = np.argsort(-scores, kind="stable")[:count]
        return list(zip(columns[best].tolist(), scores[best].tolist(), strict=True))

    def learn(self, column: int, value: int, before: float, gain: float) -> None:
        """Record that moving `column` from `before` to `value` raised the bound by `gain`."""
        move, kind = max(abs(value - before), 0.05), self._kinds[column]
        self._gains[value, column] += gain
        self._moves[value, column] += move
        self._kind_gains[value, kind] += gain
        self._kind_cost_scales[value, kind] += move * self._cost_scales[column]
