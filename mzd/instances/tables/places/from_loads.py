"""Makes nodes of the places that only a table of pairs names. One place written several ways is one node."""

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
    """Those of addresses, such as A and a, that look alike and have a distance between them."""
    keys = [address.key for address in distances.addresses]
    numbers = pd.factorize(pd.Series(keys, dtype=object))[0]
    origins, destinations = distances.origins, distances.destinations
    apart = (numbers[origins] == numbers[destinations]) & (origins != destinations) & (distances.values > 0)
    return {keys[address] for address in np.unique(origins[apart]).tolist()}


def nodes_for(
    entries: Entries, wanted: Ints, points: Floats | None, geographic: bool, kept_apart: Collection[Hashable]
) -> tuple[list[Node], Ints]:
    """Nodes for the `wanted` addresses, and which one each has. `points` are the ends' in each row."""
    addresses = [entries.addresses[at] for at in wanted.tolist()]
    labels = [address.label for address in addresses]
    keys = [
        label if (key := one.key) in kept_apart else key for one, label in zip(addresses, labels, strict=True)
    ]
    groups, centres = _numbered(keys), None
    if points is not None:
        docks = _Docks(entries, wanted, points, geographic)
        # Spellings are not one place if their positions say otherwise.
        scattered = np.isin(groups, groups[docks.addresses[docks.far(groups)]])
        groups = _numbered(
            [label if own else key for key, label, own in zip(keys, labels, scattered, strict=True)]
        )
        centres = docks.centres(groups)
    firsts = [addresses[at] for at in np.unique(groups, return_index=True)[1]]
    if len(spellings := dict(zip(labels, groups.tolist(), strict=True))) > len(firsts):
        label = next(label for label, group in spellings.items() if label != firsts[group].label)
        entries.messages.note(
            f"{entries.name}: {counted(len(spellings) - len(firsts), 'other spelling')} of a place "
            f"joined the first, such as {label!r} and {firsts[spellings[label]].label!r}."
        )
    # A state is part of the id where it is needed, or the table has a column for the town.
    roles, texts = entries.parts[0].table.roles, Counter(address.text for address in firsts)
    end = "destination" if entries.parts[0].table.has_fixed_end and "origin_city" not in roles else "origin"
    are_towns = roles.get(f"{end}_city") == roles.get(end, -1)
    ids = [one.label if are_towns or texts[one.text] > 1 else one.text for one in firsts]
    nodes = zip(ids, firsts, as_points(centres, len(ids)), strict=True)
    return [Node(name, name, (address,), point) for name, address, point in nodes], groups


def _numbered(keys: list[Hashable]) -> Ints:
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.int64)


class _Docks:
    """Each position that a row gives to a wanted address."""

    def __init__(self, entries: Entries, wanted: Ints, points: Floats, geographic: bool) -> None:
        self._entries, self._geographic = entries, geographic
        numbers = np.full(len(entries.addresses), -1)
        numbers[wanted] = np.arange(len(wanted))
        mentions, points = numbers[entries.ends.ravel()], points.reshape(-1, 2)
        self._cells = np.flatnonzero((mentions >= 0) & ~np.isnan(points).any(axis=1))
        self.addresses, self._points = mentions[self._cells], points[self._cells]

    def far(self, groups: Ints) -> Flags:
        return self._shifts(groups) > reach_of_a_place(self._points, self._geographic)

    def centres(self, groups: Ints) -> Floats:
        """NaN for a group without a position. A position far from its group's is a fault."""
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
        first = pd.DataFrame(self._points).groupby(groups[self.addresses]).transform("first").to_numpy()
        return apart(self._points, first, self._geographic)
