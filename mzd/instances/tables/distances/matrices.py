"""Makes the matrix of distances, from coordinates or from a table."""

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

from mzd.errors import counted, listing
from mzd.instances.geometry import KM_PER_MILE, euclidean_distances, great_circle_miles
from mzd.instances.tables.distances import mileage
from mzd.instances.tables.options import Options
from mzd.instances.tables.places.matching import UNKNOWN
from mzd.instances.tables.rows.entries import Entries
from mzd.instances.units import unit_in
from mzd.network.arrays import Flags, Floats, Ints

# Two rows for one pair may differ by this factor, since they may start at different docks of a town.
_SAME_ROAD = 1.1
# Two places are surely at different spots if they are more than this share of the median distance apart.
_APART = 0.02
# Roads are less than this many times as long as straight lines. A larger factor includes km per mile.
_MOST_DETOUR = 1.55


def straight_distances(points: Floats, geographic: bool) -> Floats:
    return (great_circle_miles if geographic else euclidean_distances)(points)


def from_points(
    points: Floats, geographic: bool, loads: Entries, ends: tuple[Ints, Ints], options: Options
) -> tuple[Floats, str | None]:
    """The distances and their unit, from straight lines times the road factor.

    `ends` are the origin node and the destination node of each of the loads' entries.
    """
    distances, unit = straight_distances(points, geographic), "miles" if geographic else None
    wanted = None if isinstance(options.road_factor, str) else options.road_factor
    if geographic and unit_in(options.units or "") == "km":
        unit = "km"
        if wanted is not None and wanted >= _MOST_DETOUR:
            loads.messages.note(
                f"road_factor={wanted:g} was taken to include the {KM_PER_MILE:.3f} km of a mile."
            )
            return distances * wanted, unit
        distances *= KM_PER_MILE
    known = (ends[0] != UNKNOWN) & (ends[1] != UNKNOWN)
    straight = np.where(known, distances[ends], np.nan)
    distances *= mileage.road_factor(loads, straight, unit, wanted)
    return distances, unit


class GivenDistances:
    """Makes the matrix from the user's table of distances. `points` are NaN for a node that has none."""

    def __init__(
        self, entries: Entries, ids: list[str], points: Floats, geographic: bool, options: Options
    ) -> None:
        self._entries, self._part, self._messages = entries, entries.parts[0], entries.messages
        self._table = self._part.table
        self._ids, self._geographic, self._options = ids, geographic, options
        self._points = points

    def matrix(self, ends: tuple[Ints, Ints]) -> tuple[Floats, str | None]:
        """The matrix of distances, and its unit if the table names one. `ends` are the entries' nodes."""
        name = self._table.name
        values, unit = mileage.in_one_unit(self._table, self._part.column, self._entries.values)
        distances = self._as_matrix(ends, values)
        if (distances.diagonal() > 0).any():
            self._messages.note(f"{name}: distances from a place to itself were taken as 0.")
        np.fill_diagonal(distances, 0)
        self._drop_placeholder_zeros(distances)
        if one_way := (np.isnan(distances) & ~np.isnan(distances.T)).sum():
            self._messages.note(
                f"{name}: {counted(one_way, 'distance')} given in one direction only served for both."
            )
            distances = np.where(np.isnan(distances), distances.T, distances)
        given = distances
        if self._options.shortest_paths and np.isnan(distances).any():
            paths = shortest_path(csgraph_from_dense(np.nan_to_num(distances, nan=np.inf), null_value=np.inf))
            distances = self._filled(
                distances, np.where(np.isinf(paths), np.nan, paths), "paths over the given ones"
            )
        if self._options.fill_distances and np.isnan(distances).any():
            scaled = self._scaled_straight(given, unit or unit_in(self._options.units or ""))
            distances = self._filled(distances, scaled, "the coordinates")
        elif self._options.road_factor != 1:
            self._messages.note(f"road_factor has no effect, since {name} gives the distances.")
        self._refuse_missing(distances)
        return distances, unit

    def _as_matrix(self, ends: tuple[Ints, Ints], values: Floats) -> Floats:
        """The values as a matrix, with NaN for a missing pair and the median for a repeated one."""
        n, part = len(self._ids), self._part
        usable = np.flatnonzero((ends[0] != UNKNOWN) & (ends[1] != UNKNOWN) & ~np.isnan(values))
        cells, values = (ends[0] * n + ends[1])[usable], values[usable]
        distances = np.full(n * n, np.nan)
        distances[cells] = values
        if (distances[cells] != values).any():
            positive = pd.Series(values).where(values > 0).groupby(cells)
            medians = positive.transform("median").fillna(0).to_numpy()
            clashes = usable[
                (values > 0) & (np.maximum(values, medians) > np.minimum(values, medians) * _SAME_ROAD)
            ]
            self._messages.faults(
                (
                    f"{self._table.where(part.rows[at], part.column)}: {self._ids[ends[0][at]]} to "
                    f"{self._ids[ends[1][at]]} has another distance in another row. Keep one."
                    for at in clashes
                ),
                len(clashes),
            )
            self._messages.note(f"{self._table.name}: where rows for one pair differ, the median was used.")
            distances[cells] = medians
        return distances.reshape(n, n)

    def _drop_placeholder_zeros(self, distances: Floats) -> None:
        """Replace a distance of 0 with NaN, unless the two places may be at the same spot."""
        zero = (distances == 0) & ~np.eye(len(distances), dtype=bool)
        if not zero.any() or not (distances > 0).any():
            return
        placeholders = zero & (distances.T > 0)
        if (doubtful := zero & ~placeholders).any():
            placeholders |= doubtful & self._are_apart(distances, doubtful)
        if placeholders.any():
            self._messages.note(
                f"{self._table.name}: 0 was taken for a missing distance between places that lie apart, in "
                f"{counted(placeholders.sum(), 'cell')}."
            )
            distances[placeholders] = np.nan

    def _are_apart(self, distances: Floats, doubtful: Flags) -> Flags:
        """Flag the pairs that are surely at different spots.

        They are judged by their coordinates, or else by their distances to other places.
        """
        if not np.isnan(self._points).any():
            straight = straight_distances(self._points, self._geographic)
            return straight > _APART * np.median(straight[distances > 0])
        known = np.fmax(distances, distances.T)
        known[known == 0] = np.nan
        apart, least = np.zeros_like(doubtful), 2 * _APART * np.nanmedian(known)
        for node in np.flatnonzero(doubtful.any(axis=1)):
            others = np.flatnonzero(doubtful[node])
            differences = np.abs(known[others] - known[node])
            # Two places at one spot would both have a distance to some other place, and the same one.
            apart[node, others] = (differences > least).any(axis=1) | np.isnan(differences).all(axis=1)
        return apart

    def _scaled_straight(self, given: Floats, unit: str | None) -> Floats:
        """Straight distances times the road factor, in the table's unit.

        The factor that fits the given distances is used if `road_factor` is "fit" or is far from that factor.
        """
        straight = straight_distances(self._points, self._geographic)
        fit = mileage.typical_ratio(given.ravel(), straight.ravel(), np.ones(given.size))
        factor = self._options.road_factor
        is_km = self._geographic and unit == "km"
        if isinstance(factor, float):
            factor *= KM_PER_MILE if is_km and factor < _MOST_DETOUR else 1
            if fit is None or 1 / _MOST_DETOUR < fit[0] / factor < _MOST_DETOUR:
                return straight * factor
        if fit is None:
            return straight * np.nan
        in_miles = " in miles" if self._geographic else ""
        self._messages.note(
            f"The distances of {self._table.name} are {fit[0]:.3g} times the straight ones"
            f"{in_miles}, and so are those that were filled in."
        )
        return straight * fit[0]

    def _filled(self, distances: Floats, others: Floats, source: str) -> Floats:
        """The distances with the missing ones taken from `others`. A note names `source`."""
        if count := np.triu(np.isnan(distances) & ~np.isnan(others)).sum():
            self._messages.note(f"{counted(count, 'missing distance')} came from {source}.")
        return np.where(np.isnan(distances), others, distances)

    def _refuse_missing(self, distances: Floats) -> None:
        missing = np.argwhere(np.triu(np.isnan(distances)))
        if not missing.size:
            return
        remedies = []
        if not self._options.shortest_paths:
            remedies.append("instance.shortest_paths=true to go by the given ones")
        if not self._options.fill_distances:
            remedies.append("instance.fill_distances=true to use positions")
        pairs = (f"{self._ids[one]} and {self._ids[other]}" for one, other in missing[:5])
        message = f"{self._table.name} has no distance between {listing(pairs, 5, '; ')}"
        if len(missing) > 5:
            message += f", nor for {counted(len(missing) - 5, 'other pair')}"
        message += f". Add {'them' if len(missing) > 1 else 'it'}"
        if remedies:
            message += f", or set {' or '.join(remedies)}"
        self._messages.fault(f"{message}.")
