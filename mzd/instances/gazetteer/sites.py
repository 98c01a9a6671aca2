"""Chooses towns as further hub sites."""

import numpy as np

from mzd.instances.gazetteer.entry import Entry
from mzd.instances.geometry import EARTH_RADIUS_MILES, miles_between, on_sphere
from mzd.network.arrays import Flags, Floats

_DIRECTIONS = 32


def spaced_sites(towns: list[Entry], places: Floats, allows_hub: Flags, miles: float) -> list[Entry]:
    """Choose towns in and around the region of `places` as sites, the largest first.

    Each lies at least `miles` from the other chosen towns and from every place that allows a hub.

    So no town of the region is farther than that from a site.
    """
    towns = sorted(towns, key=lambda town: (-town.size, town.id))
    points = np.array([town.point for town in towns]).reshape(-1, 2)
    free = np.flatnonzero(_in_region(points, places, miles))
    for place in places[allows_hub]:
        free = free[miles_between(points[free], place) >= miles]
    chosen = []
    while free.size:
        chosen.append(towns[free[0]])
        free = free[miles_between(points[free], points[free[0]]) >= miles]
    return chosen


def _in_region(points: Floats, places: Floats, margin: float) -> Flags:
    """Whether each point is within about `margin` miles of the places' convex hull.

    The hull is taken on the globe as seen from above the middle of the places.
    """
    own, others = on_sphere(places), on_sphere(points)
    up = own.sum(axis=0)
    east, north = np.linalg.svd(up[None])[2][1:]
    angles = np.linspace(0, 2 * np.pi, _DIRECTIONS, endpoint=False)
    directions = np.outer(east, np.cos(angles)) + np.outer(north, np.sin(angles))
    reach = (own @ directions).max(axis=0) + margin / EARTH_RADIUS_MILES
    return (others @ directions <= reach).all(axis=1) & (others @ up > 0)
