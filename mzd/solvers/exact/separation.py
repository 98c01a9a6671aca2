"""Finds the cuts that a point of the master violates."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from mzd.network.arrays import Flags, Floats, Ints, row_starts
from mzd.network.problem import Problem
from mzd.network.reach import ROUNDING, Reach, rated
from mzd.solvers.exact.cut_buffer import FAINT, FEASIBILITY, UNLIMITED, Network, Trips, new_buffer
from mzd.solvers.exact.cuts import separate
from mzd.solvers.exact.flow import Lanes, new_flow
from mzd.solvers.exact.free_ends import with_end_lanes
from mzd.solvers.exact.potentials import Bands, Neighbours
from mzd.solvers.formulation.integer_program import Rows
from mzd.solvers.formulation.reduction import trips
from mzd.solvers.formulation.zoning import Zoning
from mzd.solvers.solution import Progress
from mzd.solvers.threads import Team

# A column for each trip gives the deepest cuts. Trips share columns if a round of those would pass this size.
_MOST_ENTRIES = 1.5e6
_GROUPS = 400
# A rough point comes from the first-order method. Its tiny values for many hubs would make flows slow.
_TINY_VALUE, _MOST_ROUGH_PATHS = 0.02, 25
_LANES_A_HUB, _LANES_A_ROUND = 20, 1.2e7
# The trips between two readings of the clock, and the trips times nodes that justify a further thread.
_TRIPS_A_CALL, _TRIPS_AND_NODES_A_PART = 200, 20_000


class _Block(NamedTuple):
    """Some rows, with the group and the constant of each."""

    matrix: csr_array
    groups: Ints
    constants: Floats


class Separator:
    """Adds a length column for each group of trips to the program, and finds the cuts on those columns.

    A length column holds the costs that the zoning's columns do not, as a mean distance.
    """

    def __init__(self, zoning: Zoning, reach: Reach, progress: Progress, team: Team) -> None:
        self._zoning, self._reach, self._progress, self._team = zoning, reach, progress, team
        problem, program = zoning.problem, zoning.program
        instance, model, n = problem.instance, problem.model, problem.instance.n_nodes
        pairs, loads = trips(problem)
        groups = _groups(problem, pairs, _most_groups(zoning, pairs))
        order = np.argsort(groups, kind="stable")
        pairs, loads, groups = pairs[order], loads[order], groups[order]
        group_loads = np.bincount(groups, loads).astype(float)
        unit = float(np.average(instance.pair_distances[pairs], weights=loads)) if pairs.size else 0.0
        unit = unit or float(instance.distances.max()) or 1.0
        rate = model.lane_rate + model.circuity_weight / unit
        if zoning.hubs_only:
            rate = (
                (model.pickup_rate + model.lane_rate + model.delivery_rate) / 3 or model.direct_penalty or 1.0
            )
        shares = loads / group_loads[groups] / unit
        self._trips = Trips(
            row_starts(groups, len(group_loads)),
            pairs,
            instance.origins[pairs],
            instance.destinations[pairs],
            weights=shares * ((1 if zoning.hubs_only else model.lane_rate) / rate if rate else 1),
            circuity_weights=shares * (problem.detour_rates * instance.pair_distances)[pairs] / (rate or 1),
            longest=np.minimum(problem.longest_routes[pairs] * ROUNDING, UNLIMITED),
            direct_rates=(problem.direct_costs / instance.pair_loads)[pairs],
        )
        self._width = program.n_columns
        if not zoning.hubs_only:
            _charge_ends(zoning, reach, pairs, model.lane_rate * loads)
        most = np.bincount(groups, self._longest_lengths()).astype(float) + 1
        self.columns = program.add_columns(rate * unit * group_loads, upper=most)
        self._lanes = rated(reach.lanes, model.lane_rate) if zoning.hubs_only else reach.lanes
        self._bands = Bands.of(self._lanes, instance.distances)
        self._bands_in = self._bands if instance.symmetric else Bands.of(self._lanes.T, instance.distances)
        self._flow_lanes = with_end_lanes(self._lanes) if zoning.hubs_only else self._lanes
        self._pickups, self._deliveries = (
            np.where(reach.may_join, rate * legs, np.inf) if zoning.hubs_only else np.empty((0, 0))
            for legs, rate in (
                (instance.distances, model.pickup_rate),
                (instance.distances.T, model.delivery_rate),
            )
        )
        n_lanes = int(np.isfinite(self._flow_lanes).sum())
        parts = min(team.size, 1 + len(pairs) * n // _TRIPS_AND_NODES_A_PART)
        self._workspaces = [
            (new_flow(len(self._flow_lanes), n_lanes), new_buffer(n, self._width)) for _ in range(parts)
        ]
        self.restrict(np.ones(self._width, dtype=bool))

    def restrict(self, alive: Flags) -> None:
        """Make later cuts leave out the columns that are not `alive`. They hold only where those are 0."""
        zoning, reach = self._zoning, self._reach
        self._is_site = is_site = (zoning.hub_columns >= 0) & np.append(alive, False)[zoning.hub_columns]
        leaving = Lanes.among(self._lanes, is_site)
        arriving = leaving if self._bands_in is self._bands else Lanes.among(self._lanes.T, is_site)
        sites = np.flatnonzero(is_site)
        self._network = Network(
            free_ends=zoning.hubs_only,
            pickups=self._pickups,
            deliveries=np.ascontiguousarray(self._deliveries),
            first=zoning.first,
            last=zoning.last,
            hub_columns=zoning.hub_columns,
            alive=alive.copy(),
            sites=sites,
            distances=zoning.problem.instance.distances,
            outbound=reach.outbound_rates if zoning.hubs_only else reach.outbound,
            inbound=reach.inbound_rates if zoning.hubs_only else reach.inbound,
            leaving=Neighbours(leaving, self._bands),
            arriving=Neighbours(arriving, self._bands_in),
            open_hubs=sites,
            open_lanes=leaving,
        )

    def cuts(
        self, target: Floats, point: Floats | None = None, slack: float = 1e-7, rough: bool = False
    ) -> Rows:
        """The cuts that `target` violates, from flows found at `point` (by default the target).

        A group's cut must be violated by more than `slack`. `rough` is for a point of the first-order method:
        its tiny values are ignored, and each flow takes fewer paths.
        """
        point = target if point is None else point
        point = self._without_tiny_values(point) if rough else point
        is_open = self._is_site & (np.append(point, 0)[self._zoning.hub_columns] > FAINT)
        is_open = np.pad(is_open, (0, len(self._flow_lanes) - len(is_open)), constant_values=True)
        network = self._network._replace(
            open_hubs=np.flatnonzero(is_open), open_lanes=Lanes.among(self._flow_lanes, is_open)
        )
        if network.free_ends:
            # The hubs that are placed first get the smallest terms.
            likeliest = np.argsort(-target[network.hub_columns[network.sites]], kind="stable")
            network = network._replace(sites=network.sites[likeliest])
        points, starts = (point, target, target[self.columns] + slack), self._trips.group_starts
        # Threads take short stretches of groups in turn, since some regions need far more work than others.
        parts = len(self._workspaces)
        length = _TRIPS_A_CALL if parts == 1 else min(_TRIPS_A_CALL, 1 + starts[-1] // (8 * parts))
        firsts = np.unique(
            np.append(np.searchsorted(starts, np.arange(0, starts[-1], length)), len(starts) - 1)
        )
        stretches = list(itertools.pairwise(firsts.tolist()))
        found = self._team.each(
            lambda part: self._separate(network, points, stretches[part::parts], part, rough), parts
        )
        blocks = [_Block(csr_array((0, self._width)), np.arange(0), np.zeros(0)), *itertools.chain(*found)]
        matrices, groups, constants = zip(*blocks, strict=True)
        return self._rows(
            vstack(matrices, format="csr"), np.concatenate(groups), np.concatenate(constants), target
        )

    def _separate(
        self,
        network: Network,
        points: tuple[Floats, Floats, Floats],
        stretches: list[tuple[int, int]],
        part: int,
        rough: bool,
    ) -> list[_Block]:
        """The rows of some stretches of groups, found in the working arrays of one thread."""
        (flow, buffer), blocks = self._workspaces[part], []
        if rough:
            flow = flow._replace(most_paths=_MOST_ROUGH_PATHS)
        if network.free_ends:
            flow.room[:] = 0  # A hub whose room stays 0 counts as closed.
            lanes = network.open_lanes  # Each trip writes the lengths of its own ends.
            network = network._replace(open_lanes=lanes._replace(lengths=lanes.lengths.copy()))
        for group, end in stretches:
            while group < end and not self._progress.expired:
                group = separate(network, self._trips, flow, buffer, points, group, end)
                count = buffer.n_rows[0]
                starts = buffer.row_starts[: count + 1]
                entries = (buffer.values[: starts[-1]], buffer.columns[: starts[-1]], starts)
                matrix = csr_array(entries, shape=(count, self._width), copy=True)
                blocks.append(
                    _Block(matrix, buffer.row_groups[:count].copy(), buffer.row_constants[:count].copy())
                )
        return blocks

    def _longest_lengths(self) -> Floats:
        """For each trip, an upper limit on what it could add to its group's column."""
        trips, lanes, problem = self._trips, self._reach.lanes, self._zoning.problem
        model, farthest = problem.model, problem.instance.distances.max()
        path = np.where(np.isfinite(lanes), lanes, 0).max(axis=1).sum()
        if self._zoning.hubs_only:
            rates = model.pickup_rate + model.delivery_rate + (model.direct_penalty or 0)
            return trips.weights * (model.lane_rate * path + rates * farthest)
        straight = problem.instance.pair_distances[trips.pairs]
        circuities = (path + 2 * farthest) / np.where(straight > 0, straight, np.inf)
        lengths: Floats = trips.weights * 2 * path + trips.circuity_weights * circuities
        return lengths

    def _without_tiny_values(self, point: Floats) -> Floats:
        """The point with its tiny values set to 0.

        The least open hubs are closed too, until the others have few enough lanes for quick flows.
        """
        point, sites = np.where(point > _TINY_VALUE, point, 0), np.flatnonzero(self._is_site)
        sites = sites[np.argsort(-point[self._zoning.hub_columns[sites]], kind="stable")]
        lanes = 2 * np.tril(np.isfinite(self._reach.lanes[np.ix_(sites, sites)])).sum(axis=1).cumsum()
        allowed = np.maximum(
            _LANES_A_HUB * np.arange(len(sites)), _LANES_A_ROUND / max(len(self._trips.pairs), 1)
        )
        hubs = self._zoning.hub_columns[sites]
        point[hubs[(lanes > allowed) & (point[hubs] < 0.2)]] = 0
        return point

    def _rows(self, matrix: csr_array, groups: Ints, constants: Floats, target: Floats) -> Rows:
        """Turn the cuts that were found into rows of the master, with their groups' columns.

        Many trips give the same feasibility cut, so only the most violated distinct ones are kept.
        """
        keep = groups != FEASIBILITY
        if (feasibility := np.flatnonzero(~keep)).size:
            depths = matrix[feasibility] @ target[: self._width] + constants[feasibility]
            _, distinct = np.unique(matrix[feasibility] @ np.sin(np.arange(self._width)), return_index=True)
            deepest = distinct[np.argsort(-depths[distinct], kind="stable")]
            keep[feasibility[deepest[: 4 * len(self._is_site)]]] = True
            matrix, groups, constants = matrix[keep], groups[keep], constants[keep]
        rows = np.flatnonzero(groups != FEASIBILITY)
        own = csr_array((-np.ones(len(rows)), (rows, groups[rows])), shape=(len(groups), len(self.columns)))
        return Rows(hstack([matrix, own], format="csr"), np.full(len(groups), -np.inf), 0 - constants)


def _charge_ends(zoning: Zoning, reach: Reach, pairs: Ints, rates: Floats) -> None:
    """Add to the costs of the ends' columns a part of the lane cost that any design must pay.

    A trip's path is at least its last hub's midpoint less its first hub's, so the ends pay that much.
    """
    instance = zoning.problem.instance
    out, back = (np.where(np.isfinite(ways), ways, 0) for ways in (reach.outbound, reach.inbound))
    for ends, sign in ((zoning.first, -0.5), (zoning.last, 0.5)):
        shape, blocks = (len(ends.starts) - 1, instance.n_nodes), ends.block_of[pairs]
        origins, destinations = (
            csr_array((rates, (blocks, nodes[pairs])), shape=shape)
            for nodes in (instance.origins, instance.destinations)
        )
        midpoints = origins @ out - destinations @ back
        zoning.program.add_costs(ends.columns, sign * midpoints[ends.blocks, ends.hubs])


def _most_groups(zoning: Zoning, pairs: Ints) -> int:
    """The number of length columns to aim for: one for each trip, unless the cuts would be too large."""
    if zoning.hubs_only:
        return _GROUPS
    entries = sum(np.diff(ends.starts)[ends.block_of[pairs]].sum() for ends in (zoning.first, zoning.last))
    # Where each pair has ends of its own, sharing would save nothing.
    return len(pairs) if entries <= _MOST_ENTRIES or zoning.problem.model.has_route_choice else _GROUPS


def _groups(problem: Problem, pairs: Ints, most_groups: int) -> Ints:
    """The group of each trip. With too many trips for one each, those between two districts share a group."""
    instance = problem.instance
    if len(pairs) <= most_groups:
        return np.arange(len(pairs))
    merged = instance.symmetric and not problem.model.has_route_choice
    count = min(int(np.sqrt(most_groups * (2 if merged else 1))), instance.n_nodes)
    spans = instance.distances + instance.distances.T
    centres = [int(instance.traffic.argmax())]
    while len(centres) < count:
        centres.append(int((spans[centres].min(axis=0) ** 2 * instance.traffic).argmax()))
    ends = spans[centres].argmin(axis=0)[np.stack([instance.origins[pairs], instance.destinations[pairs]])]
    if merged:
        ends.sort(axis=0)
    return np.unique(ends[0] * count + ends[1], return_inverse=True)[1]
