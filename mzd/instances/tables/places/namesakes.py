"""Tells apart the places that have one name, where the rows give them positions far apart."""

import numpy as np
import pandas as pd

from mzd.errors import counted, listing
from mzd.instances.gazetteer.address import Address
from mzd.instances.tables.places.matching import Places, name_with_position
from mzd.instances.tables.places.same_place import apart, reach_of_a_place
from mzd.instances.tables.rows.entries import Entries
from mzd.network.arrays import Floats, Ints


def with_namesakes_apart(loads: Entries, listed: Places | None) -> Entries:
    """The loads with a separate address for each of the distant places that share a name.

    Names that are in the node table stay as they are.
    """
    free = [not (listed and listed.has(address)) and bool(address.text) for address in loads.addresses]
    if not any(free) or (coordinates := loads.coordinates[0]) is None:
        return loads
    geographic, addresses = loads.coordinates[1], list(loads.addresses)
    ends, points = loads.ends.ravel(), coordinates.reshape(-1, 2)
    labels, names = pd.factorize(pd.Series([address.label for address in addresses], dtype=object))
    labels, has_point = labels[ends], ~np.isnan(points).any(axis=1)
    cells = np.flatnonzero(np.array(free)[ends] & has_point)
    reach = reach_of_a_place(points[cells], geographic)
    firsts = pd.DataFrame(points[cells]).groupby(labels[cells]).transform("first").to_numpy()
    shared = np.unique(labels[cells][apart(points[cells], firsts, geographic) > reach])
    if not shared.size:
        return loads
    in_doubt = np.isin(labels, shared)
    unplaced = np.flatnonzero(in_doubt & ~has_point)
    loads.messages.faults(
        (
            f"{loads.where(*divmod(cell, 2))}: several places are called {names[labels[cell]]!r}, and this "
            "row has no position to tell which. Fill it in."
            for cell in unplaced.tolist()
        ),
        len(unplaced),
    )
    cells = np.flatnonzero(in_doubt & has_point)
    for _, positions in pd.Series(cells).groupby(labels[cells]):
        own = positions.to_numpy()
        first, groups = addresses[ends[own[0]]], _groups(points[own], reach, geographic)
        ends[own] = len(addresses) + groups
        for cell in own[np.unique(groups, return_index=True)[1]]:
            addresses.append(Address(name_with_position(first.text, points[cell], geographic), first.state))
    loads.messages.note(
        f"{loads.name}: rows give one name to places far apart, so {counted(len(shared), 'name')} became "
        f"{len(addresses) - len(loads.addresses):,} places: "
        f"{listing((address.label for address in addresses[len(loads.addresses) :]), 4, '; ')}. If they are "
        "not different places, correct the positions."
    )
    return loads.with_ends(addresses, ends)


def _groups(points: Floats, reach: float, geographic: bool) -> Ints:
    """A group number for each point, such that each is within `reach` of the first point of its group."""
    groups, left = np.zeros(len(points), dtype=np.int64), np.arange(len(points))
    while left.size:
        left = left[apart(points[left], points[left[0]], geographic) > reach]
        groups[left] += 1
    return groups
