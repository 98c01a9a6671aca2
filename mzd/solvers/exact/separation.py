"""Finds the cuts that a point of the master violates."""

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from mzd.network.arrays import Flags, Floats, Ints, row_starts
from mzd.network.problem import Problem
from mzd.network.reach import ROUNDING, Reach
from mzd.solvers.exact.cuts import FAINT, FEASIBILITY, UNLIMITED, Network, Sheet, Trips, separate
from mzd.solvers.exact.flow import Lanes, new_flow
from mzd.solvers.exact.potentials import Neighbours, Potentials
from mzd.solvers.program import Rows
from mzd.solvers.reduction import trips
from mzd.solvers.solution import Progress
from mzd.solvers.zoning import Zoning

# A column for each trip gives the deepest cuts. Trips share columns if a round of those would pass this size.
_MOST_ENTRIES = 1.5e6
_GROUPS = 400
# A rough point is one of a first-order method, with traces of many hubs that would make flows slow.
_TRACE, _MOST_ROUGH_PATHS = 0.02, 25
_LANES_A_HUB, _LANES_A_ROUND = 20, 1.2e7


class Separator:
    """Adds a lane-distance column for each group of trips to the program, and finds their cuts."""

    def __init__(self, zoning: Zoning, reach: Reach, progress: Progress) -> None:
        self._zoning, self._reach, self._progress = zoning, reach, progress
        problem, program = zoning.problem, zoning.program
        instance, n = problem.instance, problem.instance.n_nodes
        pairs, loads = trips(problem)
        groups = _groups(problem, pairs, _most_groups(zoning, pairs))
        order = np.argsort(groups, kind="stable")
        pairs, loads, groups = pairs[order], loads[order], groups[order]
        group_loads = np.bincount(groups, loads).astype(float)
        unit = float(np.average(instance.pair_distances[pairs], weights=loads)) if pairs.size else 0.0
        unit = unit or float(instance.distances.max()) or 1.0
        self._trips = Trips(
            row_starts(groups, len(group_loads)),
            pairs,
            instance.origins[pairs],
            instance.destinations[pairs],
            weights=loads / group_loads[groups] / unit,
            longest=np.minimum(problem.longest_routes[pairs] * ROUNDING, UNLIMITED),
        )
        self._width = program.n_columns
        _charge_ends(zoning, reach, pairs, problem.model.lane_rate * loads)
        longest_path = np.where(np.isfinite(reach.lanes), reach.lanes, 0).max(axis=1).sum()
        self.columns = program.add_columns(
            problem.model.lane_rate * unit * group_loads, upper=2 * longest_path / unit + 1
        )
        self._lanes_in = np.ascontiguousarray(reach.lanes.T)
        self._sheet = _new_sheet(n, self._width)
        self._flow = new_flow(n, int(np.isfinite(reach.lanes).sum()))
        self.restrict(np.ones(self._width, dtype=bool))

    def restrict(self, alive: Flags) -> None:
        """From now on, cuts need only hold where the other columns are 0."""
        zoning, reach = self._zoning, self._reach
        self._is_site = is_site = (zoning.hub_columns >= 0) & np.append(alive, False)[zoning.hub_columns]
        leaving = Lanes.among(reach.lanes, is_site)
        sites = np.flatnonzero(is_site)
        self._network = Network(
            first=zoning.first,
            last=zoning.last,
            hub_columns=zoning.hub_columns,
            alive=alive.copy(),
            sites=sites,
            distances=zoning.problem.instance.distances,
            outbound=reach.outbound,
            inbound=reach.inbound,
            leaving=Neighbours(leaving, reach.lanes),
            arriving=Neighbours(Lanes.among(self._lanes_in, is_site), self._lanes_in),
            open_hubs=sites,
            open_lanes=leaving,
        )

    def cuts(
        self, target: Floats, point: Floats | None = None, slack: float = 1e-7, rough: bool = False
    ) -> Rows:
        """Rows that are tight at `point` (by default the target) and that the target violates."""
        point = target if point is None else point
        flow = self._flow._replace(most_paths=_MOST_ROUGH_PATHS) if rough else self._flow
        point = self._without_traces(point) if rough else point
        is_open = self._is_site & (np.append(point, 0)[self._zoning.hub_columns] > FAINT)
        network = self._network._replace(
            open_hubs=np.flatnonzero(is_open), open_lanes=Lanes.among(self._reach.lanes, is_open)
        )
        levels, sheet = target[self.columns] + slack, self._sheet
        blocks, group = [csr_array((0, self._width))], 0
        groups: list[Ints] = [np.arange(0)]
        while group < len(levels) and not self._progress.expired:
            group = separate(network, self._trips, flow, sheet, (point, target, levels), group)
            count = sheet.n_rows[0]
            starts = sheet.row_starts[: count + 1]
            entries = (sheet.values[: starts[-1]], sheet.columns[: starts[-1]], starts)
            blocks.append(csr_array(entries, shape=(count, self._width), copy=True))
            groups.append(sheet.row_groups[:count].copy())
        return self._rows(vstack(blocks, format="csr"), np.concatenate(groups), target)

    def _without_traces(self, point: Floats) -> Floats:
        """Also closes the least open hubs, until the others have few enough lanes for quick flows."""
        point, sites = np.where(point > _TRACE, point, 0), np.flatnonzero(self._is_site)
        sites = sites[np.argsort(-point[self._zoning.hub_columns[sites]], kind="stable")]
        lanes = 2 * np.tril(np.isfinite(self._reach.lanes[np.ix_(sites, sites)])).sum(axis=1).cumsum()
        allowed = np.maximum(
            _LANES_A_HUB * np.arange(len(sites)), _LANES_A_ROUND / max(len(self._trips.pairs), 1)
        )
        hubs = self._zoning.hub_columns[sites]
        point[hubs[(lanes > allowed) & (point[hubs] < 0.2)]] = 0
        return point

    def _rows(self, matrix: csr_array, groups: Ints, target: Floats) -> Rows:
        """Many trips cross the same gap, so only the deepest distinct feasibility cuts are kept."""
        keep = groups != FEASIBILITY
        if (feasibility := np.flatnonzero(~keep)).size:
            depths = matrix[feasibility] @ target[: self._width]
            _, distinct = np.unique(matrix[feasibility] @ np.sin(np.arange(self._width)), return_index=True)
            deepest = distinct[np.argsort(-depths[distinct], kind="stable")]
            keep[feasibility[deepest[: 4 * len(self._is_site)]]] = True
            matrix, groups = matrix[keep], groups[keep]
        rows = np.flatnonzero(groups != FEASIBILITY)
        own = csr_array((-np.ones(len(rows)), (rows, groups[rows])), shape=(len(groups), len(self.columns)))
        return Rows(hstack([matrix, own], format="csr"), np.full(len(groups), -np.inf), np.zeros(len(groups)))


def _charge_ends(zoning: Zoning, reach: Reach, pairs: Ints, rates: Floats) -> None:
    """A trip's path is at least its last hub's wish less its first hub's. The ends pay for that much."""
    instance = zoning.problem.instance
    out, back = (np.where(np.isfinite(ways), ways, 0) for ways in (reach.outbound, reach.inbound))
    for ends, sign in ((zoning.first, -0.5), (zoning.last, 0.5)):
        shape, blocks = (len(ends.starts) - 1, instance.n_nodes), ends.block_of[pairs]
        origins, destinations = (
            csr_array((rates, (blocks, nodes[pairs])), shape=shape)
            for nodes in (instance.origins, instance.destinations)
        )
        wishes = origins @ out - destinations @ back
        entries = np.repeat(np.arange(shape[0]), np.diff(ends.starts))
        zoning.program.add_costs(ends.columns, sign * wishes[entries, ends.hubs])


def _most_groups(zoning: Zoning, pairs: Ints) -> int:
    entries = sum(np.diff(ends.starts)[ends.block_of[pairs]].sum() for ends in (zoning.first, zoning.last))
    # Under direct dispatch each pair has ends of its own, so sharing would save nothing.
    return len(pairs) if entries <= _MOST_ENTRIES or zoning.problem.model.allows_direct else _GROUPS


def _groups(problem: Problem, pairs: Ints, most_groups: int) -> Ints:
    """Trips between the same two districts share a column, once there are too many for one each."""
    instance = problem.instance
    if len(pairs) <= most_groups:
        return np.arange(len(pairs))
    merged = instance.symmetric and not problem.model.allows_direct
    count = min(int(np.sqrt(most_groups * (2 if merged else 1))), instance.n_nodes)
    spans = instance.distances + instance.distances.T
    centres = [int(instance.traffic.argmax())]
    while len(centres) < count:
        centres.append(int((spans[centres].min(axis=0) ** 2 * instance.traffic).argmax()))
    ends = spans[centres].argmin(axis=0)[np.stack([instance.origins[pairs], instance.destinations[pairs]])]
    if merged:
        ends.sort(axis=0)
    return np.unique(ends[0] * count + ends[1], return_inverse=True)[1]


def _new_sheet(n_nodes: int, width: int) -> Sheet:
    entries, rows = 4 * width + 200 * n_nodes, 4000
    return Sheet(
        Potentials(np.zeros(n_nodes), np.zeros(n_nodes)),
        wishes=np.zeros(n_nodes),
        targets=np.zeros(n_nodes),
        order=np.zeros(n_nodes, np.int64),
        listed=np.zeros(n_nodes, bool),
        sums=np.full((2, width), np.inf),
        touched=np.zeros((2, width), np.int64),
        n_touched=np.zeros(2, np.int64),
        n_rows=np.zeros(1, np.int64),
        row_starts=np.zeros(rows + 1, np.int32),
        row_groups=np.zeros(rows, np.int64),
        columns=np.zeros(entries, np.int32),
        values=np.zeros(entries),
    )
