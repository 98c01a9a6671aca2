"""The design that the search starts from."""

import numpy as np

from mzd.network.arrays import Flags, Ints
from mzd.network.design import NO_HUB, Design
from mzd.network.problem import Problem
from mzd.solvers.solution import Progress
from mzd.solvers.thesis.construction import construct, cover


def offer_plain_designs(progress: Progress, given: Design | None = None) -> None:
    """Offer the designs that need no search: all loads direct, if that is allowed, and the given design.

    If one is valid, even the shortest time limit leaves a result.
    """
    problem = progress.problem
    if problem.model.allows_direct:
        progress.offer(
            mended(problem, Design([NO_HUB] * problem.instance.n_nodes, range(problem.instance.n_pairs)))
        )
    if given is not None:
        progress.offer(given)


def named_start(problem: Problem, name: str) -> Design:
    """The first design for a `start` setting: the thesis's construction, or a hub at every site.

    Hubs are then added or removed to meet `n_hubs`.
    """
    if name == "construction" and (design := construct(problem)):
        return mended(problem, design)
    is_hub = ~problem.instance.barred if name == "all_hubs" else cover(problem)
    return mended(problem, Design.nearest(problem, np.flatnonzero(is_hub)))


def mended(problem: Problem, design: Design) -> Design:
    """Repair a design to meet the rules that the search never breaks.

    These are the required and barred sites, `n_hubs` and `max_local`.
    """
    instance = problem.instance
    relayed = design.relayed(problem)  # Refuses a design made for another instance.
    design = design.with_zones(problem)
    is_hub = instance.required.copy()
    is_hub[design.hubs] = True
    is_hub &= ~instance.barred
    hubs = _with_count(problem, is_hub)

    def kept(nodes: Ints, own: Ints, otherwise: Ints) -> Ints:
        return np.where(np.isin(own, hubs) & problem.may_join[nodes, own], own, otherwise[nodes])

    hub_of = kept(np.arange(instance.n_nodes), design.hub_of, Design.nearest(problem, hubs).hub_of)
    hub_of[instance.traffic == 0] = NO_HUB
    hub_of[hubs] = hubs
    if design.first_hubs is None or not problem.model.multiple_allocation:
        return Design(hub_of, design.direct_pairs)
    first, last = design.ends(problem)
    ends = np.stack([kept(instance.origins, first, hub_of), kept(instance.destinations, last, hub_of)])
    return Design.routed(hubs, *np.where(relayed & (ends != NO_HUB).all(axis=0), ends, NO_HUB))


def _with_count(problem: Problem, is_hub: Flags) -> Ints:
    """The flagged hubs, with some added or removed to meet `n_hubs`.

    Hubs are chosen one by one where they shorten the local legs most, and flagged sites come first.
    """
    instance, count = problem.instance, problem.model.n_hubs
    if count is None or count == is_hub.sum():
        return np.flatnonzero(is_hub)
    chosen, sites = (instance.required.copy(), is_hub) if count < is_hub.sum() else (is_hub, ~instance.barred)
    costs = instance.traffic[:, None] * instance.distances
    costs[~problem.may_join] = worst = 2 * costs.max()
    least = costs[:, chosen].min(axis=1, initial=worst)
    while chosen.sum() < count and (free := np.flatnonzero(sites & ~chosen)).size:
        hub = free[np.minimum(costs[:, free], least[:, None]).sum(axis=0).argmin()]
        chosen[hub] = True
        least = np.minimum(least, costs[:, hub])
    return np.flatnonzero(chosen)
