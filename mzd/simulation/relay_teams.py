"""Divides the drivers of a busy hub into teams, so that planning a leg takes the same time at any volume."""

from typing import NamedTuple

import numpy as np

from mzd.network.arrays import Flags, Floats, Ints, ranks_within
from mzd.simulation.schedule import EMPTY

# `_TEAM_WORK` is the most hours of work an hour for a team, if it took all the legs that are open to it.
# It falls as the hub's work rises through `_HUB_WORK`: at a very busy hub each team's loads come evenly,
# so smaller teams do nearly as well.
_HUB_WORK, _TEAM_WORK = (100, 400), (24, 12)
_GOLDEN_RATIO = 0.6180339887498949


class Teams(NamedTuple):
    """Each team's home and the work of that hub; and for each leg, the teams at its tail and its head."""

    homes: Ints
    hub_work: Floats
    of_legs: Ints


def form_teams(ends: Ints, is_home: Flags, work: Floats, kind_of_leg: Ints) -> Teams:
    """Split each hub's drivers into teams, and give each leg a team at its tail and one at its head.

    `ends` has the tail and the head of each kind of leg, and `is_home` whether drivers there may take it.

    The links of a hub lie side by side on a line, each as long as its `work`, and the teams divide that line
    evenly. So a quiet link has one team, whose drivers see all its loads, and a busy link has several.
    """
    size = ends.max() + 1
    links, link_of = np.unique((ends * size + ends[::-1]).ravel(), return_inverse=True)
    lengths = np.bincount(link_of, (is_home * (work + 1e-9)).ravel())
    places, place_of = np.unique(links // size, return_inverse=True)
    hub_work = np.bincount(place_of, lengths)
    n_teams = np.ceil(hub_work / np.interp(hub_work, _HUB_WORK, _TEAM_WORK)).astype(np.int64)
    widths = lengths * (n_teams / np.maximum(hub_work, 1e-100))[place_of]
    starts, last_teams = np.cumsum(widths) - widths, np.cumsum(n_teams)[place_of] - 1
    first_teams = last_teams + 1 - n_teams[place_of]
    link_of = link_of.reshape(2, -1)
    # Legs that follow each other go to distant points of their link, which evens out each team's arrivals.
    shares = ranks_within(link_of[0, kind_of_leg]) * _GOLDEN_RATIO % 1
    of_legs = np.empty((2, len(kind_of_leg)), np.int32)
    for teams, own, allowed in zip(of_legs, link_of, is_home, strict=True):
        link = own[kind_of_leg]
        teams[:] = np.clip(starts[link] + shares * widths[link], first_teams[link], last_teams[link])
        teams[~allowed[kind_of_leg]] = EMPTY
    return Teams(np.repeat(places, n_teams), np.repeat(hub_work, n_teams), of_legs)
