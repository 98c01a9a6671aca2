"""Distances between points."""

import numpy as np

from mzd.network.arrays import Floats, row_blocks

EARTH_RADIUS_MILES = 3958.8
KM_PER_MILE = 1.609344


def euclidean_distances(points: Floats) -> Floats:
    distances = np.empty((len(points), len(points)))
    for rows in row_blocks(len(points)):
        # Unlike hypot, these operations round the same way on every machine.
        across, up = (axis[rows, None] - axis for axis in points.T)
        distances[rows] = np.sqrt(across * across + up * up)
    return distances


def great_circle_miles(points: Floats) -> Floats:
    """Distances between (longitude, latitude) points, by the haversine formula."""
    longitudes, latitudes = np.radians(points).T
    distances, cosines = np.empty((len(points), len(points))), np.cos(latitudes)
    for rows in row_blocks(len(points)):
        east, north = (np.sin(np.abs(axis[rows, None] - axis) / 2) ** 2 for axis in (longitudes, latitudes))
        haversines = north + np.outer(cosines[rows], cosines) * east
        distances[rows] = 2 * EARTH_RADIUS_MILES * np.arcsin(np.sqrt(np.minimum(haversines, 1)))
    return distances


def on_sphere(points: Floats) -> Floats:
    """Unit vectors for (longitude, latitude) points."""
    longitudes, latitudes = np.moveaxis(np.radians(points), -1, 0)
    across = np.cos(latitudes)
    return np.stack([across * np.cos(longitudes), across * np.sin(longitudes), np.sin(latitudes)], axis=-1)


def miles_between(points: Floats, others: Floats) -> Floats:
    """Great-circle miles from each point to the point in the same row of `others`, or to a single point."""
    chords = np.linalg.norm(on_sphere(points) - on_sphere(others), axis=-1)
    return 2 * EARTH_RADIUS_MILES * np.arcsin(np.minimum(chords / 2, 1))
