"""A design as tables of zones, routes, hubs and lanes."""

import functools
from typing import Any

import numpy as np
import pandas as pd

from mzd.network.arrays import Floats, Ints
from mzd.network.driving import flow_hours
from mzd.network.evaluation import Evaluation
from mzd.network.instance import Instance
from mzd.network.routing import imbalances
from mzd.plan.reading import VIA


def plan_tables(evaluation: Evaluation) -> dict[str, pd.DataFrame]:
    return {table.__name__: table(evaluation) for table in (hubs, zones, lanes, routes)}


def _texts(values: tuple[str, ...]) -> Any:
    """The texts as an array to index by node. NO_HUB, being -1, gets an empty text added at the end."""
    return np.array([*values, ""], dtype=object)


def _ends(instance: Instance, origins: Ints, destinations: Ints) -> dict[str, Any]:
    """The columns with the names and positions of the origins and destinations."""
    return {
        "origin_name": _texts(instance.names)[origins],
        "destination_name": _texts(instance.names)[destinations],
        **instance.positions(origins, "origin_"),
        **instance.positions(destinations, "destination_"),
    }


def zones(evaluation: Evaluation) -> pd.DataFrame:
    """A row for each place, with its hub, its local legs and its loads."""
    instance, hub_of = evaluation.problem.instance, evaluation.design.hub_of
    nodes = np.arange(instance.n_nodes)
    return pd.DataFrame(
        {
            "node": instance.ids,
            "hub": _texts(instance.ids)[hub_of],
            "node_name": instance.names,
            "hub_name": _texts(instance.names)[hub_of],
            "to_hub": np.where(hub_of >= 0, instance.distances[nodes, hub_of], np.nan),
            "from_hub": np.where(hub_of >= 0, instance.distances[hub_of, nodes], np.nan),
            "sent": instance.sent,
            "received": instance.received,
            **instance.positions(nodes),
        }
    )


def hubs(evaluation: Evaluation) -> pd.DataFrame:
    """A row for each hub, with its cost and the size and loads of its zone."""
    instance, routing = evaluation.problem.instance, evaluation.routing
    sent = routing.zone_loads.sum(axis=1)
    return pd.DataFrame(
        {
            "hub": _texts(instance.ids)[routing.hubs],
            "name": _texts(instance.names)[routing.hubs],
            "hub_cost": evaluation.problem.hub_costs[routing.hubs],
            "nodes": np.bincount(routing.zone_of[routing.zone_of >= 0], minlength=len(routing.hubs)),
            "sent": sent,
            "received": routing.zone_loads.sum(axis=0),
            "imbalance": imbalances(routing.zone_loads),
            "handled": routing.handled_loads,
            **instance.positions(routing.hubs),
            **_capacities(evaluation),
        }
    )


def _capacities(evaluation: Evaluation) -> dict[str, Floats]:
    """The column `zone_capacity`, or no column if no place has a capacity."""
    problem = evaluation.problem
    limit = np.inf if problem.model.zone_capacity is None else problem.model.zone_capacity
    capacities = np.minimum(problem.instance.zone_capacities, limit)
    if np.isinf(capacities).all():
        return {}
    return {"zone_capacity": np.where(np.isinf(capacities), np.nan, capacities)[evaluation.routing.hubs]}


def lanes(evaluation: Evaluation) -> pd.DataFrame:
    """A row for each direction of a lane that carries loads."""
    instance, routing = evaluation.problem.instance, evaluation.routing
    used = np.nonzero(routing.lane_loads)
    tails, heads = (routing.hubs[zone] for zone in used)
    return pd.DataFrame(
        {
            "origin": _texts(instance.ids)[tails],
            "destination": _texts(instance.ids)[heads],
            "loads": routing.lane_loads[used],
            "distance": routing.lanes[used],
            "loads_back": routing.lane_loads.T[used],
            **_ends(instance, tails, heads),
        }
    )


def routes(evaluation: Evaluation) -> pd.DataFrame:
    """A row for each pair, with its mode, the hubs that it passes, its distance and its cost."""
    problem, routing = evaluation.problem, evaluation.routing
    instance, model = problem.instance, problem.model
    straight = instance.pair_distances

    def per_pair(relayed: Any, direct: Any) -> Floats:
        values = np.where(routing.relayed, np.nan, direct)
        values[routing.pairs] = relayed
        return values

    @functools.cache
    def via(*visited: int) -> tuple[str, ...]:
        return tuple(VIA.join(texts[hub] for hub in visited) for texts in (instance.ids, instance.names))

    ways = np.full((instance.n_pairs, 2), "", dtype=object)
    relayed = [via(*route) for route in routing.routes]
    ways[routing.pairs] = np.array(relayed, dtype=object).reshape(-1, 2)
    lengths = per_pair(routing.lengths, straight)
    costs = problem.relay_costs(routing.pairs, routing.pickups, routing.lane_distances, routing.deliveries)
    first, last = (_texts(instance.ids)[hubs] for hubs in evaluation.design.ends(problem))
    penalty = 1.0 if model.direct_penalty is None else model.direct_penalty
    return pd.DataFrame(
        {
            "origin": _texts(instance.ids)[instance.origins],
            "destination": _texts(instance.ids)[instance.destinations],
            "loads": instance.pair_loads,
            "mode": np.where(routing.relayed, "relay", "direct"),
            "via": ways[:, 0],
            "point_to_point": straight,
            "distance": lengths,
            "circuity": lengths / np.where(routing.relayed & (straight > 0), straight, np.nan) - 1,
            "cost": per_pair(costs, instance.pair_loads * (penalty * straight)),
            **_ends(instance, instance.origins, instance.destinations),
            "via_names": ways[:, 1],
            "first_hub": first,
            "last_hub": last,
            **({} if model.speed is None else {"flow_hours": flow_hours(problem, routing)}),
        }
    )
