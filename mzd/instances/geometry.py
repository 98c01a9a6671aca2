"""Distances between points."""

import numpy as np

from mzd.network.arrays import Floats

EARTH_RADIUS_MILES = 3958.8


def euclidean_distances(points: Floats) -> Floats:
    # Unlike hypot, these operations round the same way on every machine.
    across, up = (axis[:, None] - axis for axis in points.T)
    return np.sqrt(across * across + up * up)


def great_circle_miles(points: Floats) -> Floats:
    """Distances between (longitude, latitude) points, by the haversine formula."""
    longitudes, latitudes = np.radians(points).T
    east, north = (np.sin(np.abs(axis[:, None] - axis) / 2) ** 2 for axis in (longitudes, latitudes))
    haversines = north + np.outer(np.cos(latitudes), np.cos(latitudes)) * east
    return 2 * EARTH_RADIUS_MILES * np.arcsin(np.sqrt(np.minimum(haversines, 1)))
