"""A problem laid out in the arrays that the kernels read."""

from typing import NamedTuple

import numpy as np

from mzd.network.arrays import Flags, Floats, Ints, row_starts
from mzd.network.model import ceiling
from mzd.network.problem import Problem


class Lists(NamedTuple):
    """For each node, a list of other nodes with a number each: entries `starts[i]` to `starts[i + 1]`."""

    starts: Ints
    nodes: Ints
    values: Floats


class Rules(NamedTuple):
    """The model in plain numbers; an absent limit or penalty is infinite."""

    pickup_rate: float
    lane_rate: float
    delivery_rate: float
    direct_penalty: float
    max_lane: float
    max_stretch: float
    max_imbalance: float
    typical_load: float
    nearest_hubs: int
    symmetric: bool
    # Every pair is relayed, at a cost linear in its path.
    linear: bool
    # Imbalance is limited and loads may go direct, so a pair's mode is a decision of its own.
    free_modes: bool


class Tables(NamedTuple):
    rules: Rules
    distances: Floats
    loads: Floats
    hub_costs: Floats
    sent: Floats
    received: Floats
    movable: Flags
    outgoing: Lists
    incoming: Lists
    lanes_in: Lists
    # The hubs that a node may join, nearest first, and the nodes that may join a hub.
    choices: Lists
    joiners: Lists


def tabulate(problem: Problem, nearest_hubs: int) -> Tables:
    instance, model = problem.instance, problem.model
    rules = Rules(
        pickup_rate=model.pickup_rate,
        lane_rate=model.lane_rate,
        delivery_rate=model.delivery_rate,
        direct_penalty=np.inf if model.direct_penalty is None else model.direct_penalty,
        max_lane=ceiling(model.max_lane),
        max_stretch=np.inf if model.max_circuity is None else ceiling(1 + model.max_circuity),
        max_imbalance=model.imbalance_ceiling if model.limits_imbalance else np.inf,
        typical_load=float(instance.sent.mean()) or 1.0,
        nearest_hubs=nearest_hubs,
        symmetric=instance.symmetric,
        linear=model.max_circuity is None and not model.allows_direct,
        free_modes=model.limits_imbalance and model.allows_direct,
    )
    lanes_in, local_costs = problem.site_lanes().T, problem.local_costs()
    joins = problem.may_join & (instance.traffic > 0)[:, None]
    np.fill_diagonal(joins, False)
    elsewhere = instance.loads.T > 0
    np.fill_diagonal(elsewhere, False)  # A node's loads to itself are listed once, as outgoing.
    return Tables(
        rules,
        instance.distances,
        instance.loads,
        problem.hub_costs,
        instance.sent,
        instance.received,
        movable=~(instance.required | instance.barred),
        outgoing=_lists(instance.loads > 0, instance.loads),
        incoming=_lists(elsewhere, instance.loads.T),
        lanes_in=_lists(np.isfinite(lanes_in), lanes_in),
        choices=_lists(joins, local_costs, order_by=instance.distances + instance.distances.T),
        joiners=_lists(joins.T, local_costs.T),
    )


def _lists(present: Flags, values: Floats, order_by: Floats | None = None) -> Lists:
    rows, nodes = np.nonzero(present)
    if order_by is not None:
        nodes = nodes[np.lexsort((order_by[rows, nodes], rows))]
    # Unsigned indexes spare the kernels Numba's test for negative ones.
    return Lists(
        row_starts(rows, len(present)).astype(np.uint32), nodes.astype(np.uint32), values[rows, nodes]
    )
