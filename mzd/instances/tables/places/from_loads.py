"""Makes nodes for the places that are named only in the loads or the distances.

Several spellings of one place become one node.
"""

from collections import Counter
from collections.abc import Collection, Hashable

import numpy as np
import pandas as pd

from mzd.errors import counted
from mzd.instances.tables.places.matching import Node
from mzd.instances.tables.places.node_table import as_points
from mzd.instances.tables.places.same_place import ROUNDING, apart, reach_of_a_place
from mzd.instances.tables.rows.entries import Entries
from mzd.network.arrays import Flags, Floats, Ints


def keys_kept_apart(distances: Entries) -> set[Hashable]:
    """The keys of addresses that look alike, such as A and a, but have a distance between them.

    Such addresses must not be merged into one node.
    """
    keys = [address.key for address in distances.addresses]
    numbers = pd.factorize(pd.Series(keys, dtype=object))[0]
    origins, destinations = distances.origins, distances.destinations
    apart = (numbers[origins] == numbers[destinations]) & (origins != destinations) & (distances.values > 0)
    return {keys[address] for address in np.unique(origins[apart]).tolist()}


def nodes_for(
    entries: Entries, wanted: Ints, points: Floats | None, geographic: bool, kept_apart: Collection[Hashable]
) -> tuple[list[Node], Ints]:
    """Make nodes for the `wanted` addresses. Returns them, and the index of each address's node.

    `points` has the positions of both ends of each entry, if the table gives any.
    """
    addresses = [entries.addresses[at] for at in wanted.tolist()]
    labels = [address.label for address in addresses]
    keys = [
        label if (key := one.key) in kept_apart else key for one, label in zip(addresses, labels, strict=True)
    ]
    groups, centres = _numbered(keys), None
    if points is not None:
        row_positions = _RowPositions(entries, wanted, points, geographic)
        # Spellings are not merged into one place if their positions are far apart.
        scattered = np.isin(groups, groups[row_positions.addresses[row_positions.far(groups)]])
        groups = _numbered(
            [label if own else key for key, label, own in zip(keys, labels, scattered, strict=True)]
        )
        centres = row_positions.centres(groups)
    firsts = [addresses[at] for at in np.unique(groups, return_index=True)[1]]
    if len(spellings := dict(zip(labels, groups.tolist(), strict=True))) > len(firsts):
        label = next(label for label, group in spellings.items() if label != firsts[group].label)
        entries.messages.note(
            f"{entries.name}: {counted(len(spellings) - len(firsts), 'other spelling')} of a place "
            f"joined the first, such as {label!r} and {firsts[spellings[label]].label!r}."
        )
    # The id includes the state if two places share a name, or if the places come from a column of towns.
    roles, texts = entries.parts[0].table.roles, Counter(address.text for address in firsts)
    end = "destination" if entries.parts[0].table.has_fixed_end and "origin_city" not in roles else "origin"
    are_towns = roles.get(f"{end}_city") == roles.get(end, -1)
    ids = [one.label if are_towns or texts[one.text] > 1 else one.text for one in firsts]
    nodes = zip(ids, firsts, as_points(centres, len(ids)), strict=True)
    return [Node(name, name, (address,), point) for name, address, point in nodes], groups


def _numbered(keys: list[Hashable]) -> Ints:
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.int64)


class _RowPositions:
    """Each position that a row gives to a wanted address."""

    def __init__(self, entries: Entries, wanted: Ints, points: Floats, geographic: bool) -> None:
        self._entries, self._geographic = entries, geographic
        numbers = np.full(len(entries.addresses), -1)
        numbers[wanted] = np.arange(len(wanted))
        mentions, points = numbers[entries.ends.ravel()], points.reshape(-1, 2)
        self._cells = np.flatnonzero((mentions >= 0) & ~np.isnan(points).any(axis=1))
        self.addresses, self._points = mentions[self._cells], points[self._cells]

    def far(self, groups: Ints) -> Flags:
        """Flag the positions that are too far from the first of their group to be the same place."""
        return self._shifts(groups) > reach_of_a_place(self._points, self._geographic)

    def centres(self, groups: Ints) -> Floats:
        """The position of each group of addresses: the median if its rows differ, or NaN if it has none.

        A position far from the first of its group is a fault.
        """
        entries, own, far = self._entries, groups[self.addresses], self.far(groups)
        firsts = pd.Series(self._cells).groupby(own).transform("first").to_numpy()
        faults = (
            f"{entries.where(*divmod(cell, 2))}: {entries.addresses[entries.ends.flat[cell]].text!r} has "
            f"other coordinates in {entries.where(*divmod(first, 2))}. Make them agree, or use two ids."
            for cell, first in zip(self._cells[far], firsts[far], strict=True)
        )
        entries.messages.faults(faults, int(far.sum()))
        points = pd.DataFrame(self._points).groupby(own)
        centres, varies = points.first(), (points.max() - points.min() > 2 * ROUNDING).any(axis=1)
        if varies.any():
            centres[varies] = points.median()[varies]
            unit = " miles" if self._geographic else ""
            entries.messages.note(
                f"{entries.name}: the positions of {counted(int(varies.sum()), 'place')} differ between "
                f"rows, by up to {self._shifts(groups).max():.2g}{unit}. The median was used."
            )
        return centres.reindex(range(groups.max(initial=-1) + 1)).to_numpy()

    def _shifts(self, groups: Ints) -> Floats:
        """The distance from each position to the first of its group."""
        first = pd.DataFrame(self._points).groupby(groups[self.addresses]).transform("first").to_numpy()
        return apart(self._points, first, self._geographic)
