"""Finds the regions in which two designs differ, and joins parts of two designs."""

import numpy as np
import scipy  # Its submodules load on first use.

from mzd.network.arrays import Flags, Ints
from mzd.network.design import NO_HUB, Design
from mzd.network.problem import Problem
from mzd.solvers.tabu.start import mended


def differing_groups(problem: Problem, design: Design, other: Design) -> list[Ints]:
    """Groups of sites that lie together and have a hub in only one design. Later groups hold earlier ones."""
    sites = np.setxor1d(design.hubs, other.hubs)
    groups = list(sites[:, None])
    if len(sites) > 1:
        distances = problem.instance.distances[np.ix_(sites, sites)]
        spans = (distances + distances.T)[np.triu_indices(len(sites), 1)]
        for first, second in scipy.cluster.hierarchy.linkage(spans, "average")[:, :2].astype(int):
            groups.append(np.append(groups[first], groups[second]))
    return groups[len(sites) : -1]


def with_hubs_of(problem: Problem, design: Design, other: Design, sites: Ints) -> Design:
    """The design, with the other's hubs at these sites, and with its zones and routes around them."""
    instance = problem.instance
    hubs = np.setxor1d(design.hubs, sites)
    if problem.model.multiple_allocation:
        own, others = (np.stack(one.ends(problem)) for one in (design, other))
        is_near = np.isin([*own, *others], sites).any(axis=0)
        return mended(problem, Design.routed(hubs, *np.where(is_near, others, own)))
    is_near = np.isin(design.hub_of, sites) | np.isin(other.hub_of, sites)
    hub_of = np.where(is_near, other.hub_of, design.hub_of)
    is_near = is_near[instance.origins] | is_near[instance.destinations]
    relayed = np.where(is_near, other.relayed(problem), design.relayed(problem))
    return _joined(problem, hubs, hub_of, relayed)


def with_changes(problem: Problem, design: Design, before: Design, after: Design) -> Design:
    """Apply the changes from `before` to `after` to a design, except where it has changes of its own."""

    def changed(own: Ints | Flags, old: Ints | Flags, new: Ints | Flags) -> np.ndarray:
        return np.where(own == old, new, own)

    designs, nodes = (design, before, after), np.arange(problem.instance.n_nodes)
    hubs = np.flatnonzero(changed(*(np.isin(nodes, one.hubs) for one in designs)))
    if problem.model.multiple_allocation:
        own, old, new = (np.stack(one.ends(problem)) for one in designs)
        return mended(problem, Design.routed(hubs, *np.where((own == old).all(axis=0), new, own)))
    hub_of = changed(*(one.hub_of for one in designs))
    return _joined(problem, hubs, hub_of, changed(*(one.relayed(problem) for one in designs)))


def _joined(problem: Problem, hubs: Ints, hub_of: Ints, relayed: Flags) -> Design:
    """A `mended` design with just these hubs, from zones and modes that were taken from several designs."""
    hub_of = np.where(hub_of == np.arange(len(hub_of)), NO_HUB, hub_of)
    hub_of[hubs] = hubs
    return mended(problem, Design(hub_of, np.flatnonzero(~relayed)))
