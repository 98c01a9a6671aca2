"""Divides the drivers of a busy hub into teams, so that planning a leg takes the same time at any volume."""

from typing import NamedTuple

import numpy as np

from mzd.network.arrays import Flags, Floats, Ints, ranks_within
from mzd.simulation.schedule import EMPTY

# The most hours of work an hour for a team, if it took all the legs that are open to it.
# Teams of twice the size would save under 1% of the cost.
_TEAM_WORK = 60
_GOLDEN_RATIO = 0.6180339887498949


class Teams(NamedTuple):
    """Each team's home and the work of that hub; and for each leg, the teams at its tail and its head."""

    homes: Ints
    hub_work: Floats
    of_legs: Ints


def form_teams(ends: Ints, is_home: Flags, work: Floats, kind_of_leg: Ints) -> Teams:
    """Split each hub's drivers into teams, and give each leg a team at its tail and one at its head.

    `ends` has the tail and the head of each kind of leg, and `is_home` whether drivers there may take it.
    Each link's legs are dealt out among all the teams, so that every team has the hub's own mix of loads.
    """
    hub_work = np.bincount(ends.ravel(), (is_home * (work + 1e-9)).ravel())
    n_teams = np.ceil(hub_work / _TEAM_WORK).astype(np.int64)
    first_teams = np.cumsum(n_teams) - n_teams
    link_of = np.unique(ends, axis=1, return_inverse=True)[1].ravel()
    shares = ranks_within(link_of[kind_of_leg]) * _GOLDEN_RATIO % 1
    of_legs = np.empty((2, len(kind_of_leg)), np.int32)
    for teams, places, allowed in zip(of_legs, ends, is_home, strict=True):
        teams[:] = first_teams[places][kind_of_leg] + shares * n_teams[places][kind_of_leg]
        teams[~allowed[kind_of_leg]] = EMPTY
    return Teams(np.repeat(np.arange(len(n_teams)), n_teams), np.repeat(hub_work, n_teams), of_legs)
