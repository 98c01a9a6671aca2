"""Gives each address of the tables its node: one of the node table, or a new one."""

from collections import Counter
from collections.abc import Collection, Hashable

import numpy as np

from mzd.errors import InputError, counted, listing
from mzd.instances.gazetteer.address import Address, split
from mzd.instances.gazetteer.entry import Entry
from mzd.instances.gazetteer.sites import spaced_sites
from mzd.instances.geometry import KM_PER_MILE, miles_between
from mzd.instances.tables.distances.mileage import contradicted
from mzd.instances.tables.messages import Messages
from mzd.instances.tables.options import Options
from mzd.instances.tables.places.corrections import describe_unknown
from mzd.instances.tables.places.from_gazetteer import Locator
from mzd.instances.tables.places.from_loads import nodes_for
from mzd.instances.tables.places.matching import UNKNOWN, Node, Places, name_with_position
from mzd.instances.tables.rows.entries import Entries
from mzd.instances.tables.values import samples
from mzd.instances.units import unit_in
from mzd.network.arrays import Ints
from mzd.network.instance import MAX_NODES


class Numbering:
    """Builds the list of nodes, and gives each address the number of its node.

    `listed` are the places of the node table. `geographic` says whether coordinates are degrees, and is None
    until some are known. `sought` has the indices of the loads' addresses that were looked up in the
    gazetteer. The nodes from `first_site` on were added only as hubs or sites.
    """

    def __init__(
        self,
        listed: Places | None,
        geographic: bool | None,
        options: Options,
        locator: Locator,
        messages: Messages,
    ) -> None:
        self.nodes = list(listed.nodes) if listed else []
        self.geographic = geographic
        self.sought: set[int] = set()
        self.first_site = MAX_NODES + 1
        self.listed, self._options, self.locator, self._messages = listed, options, locator, messages
        self._is_complete = bool(listed) and all(node.point for node in self.nodes)
        self._numbers = {node.id: number for number, node in enumerate(self.nodes)}

    def of_loads(self, loads: Entries, kept_apart: Collection[Hashable]) -> Ints:
        """The node of each address in the loads, or UNKNOWN. Nodes are added where that is allowed."""
        addresses = [self._renamed(address) for address in loads.addresses]
        numbers = np.full(len(addresses), UNKNOWN)
        if self.listed:
            numbers = self.listed.find(addresses, loads.name)
        wanted = np.array(
            [at for at in np.flatnonzero(numbers == UNKNOWN) if self._may_add(addresses[at])], dtype=int
        )
        if not wanted.size:
            return numbers
        points, geographic = loads.coordinates
        if points is not None and self.geographic in (None, geographic):
            self.geographic = geographic
        else:
            points = None
        nodes, groups = nodes_for(loads, wanted, points, geographic, kept_apart)
        for at, group in zip(wanted.tolist(), groups.tolist(), strict=True):
            node = nodes[group]
            if node.point or self._options.distances is not None:
                numbers[at] = self._add(node)
            else:
                self.sought.add(at)
                numbers[at] = self._add_entry(self.locate(loads.addresses[at]))
        return numbers

    def of_distances(self, distances: Entries, kept_apart: Collection[Hashable]) -> Ints:
        """The node of each address in the distances, or UNKNOWN.

        Without a node table, a place that has distances and no loads becomes a node too.
        """
        places = self.listed or self.places(distances.name)
        numbers = places.find(distances.addresses, distances.name)
        if not self.listed:
            for at, address in enumerate(distances.addresses):
                if address.key in kept_apart and address.label not in self._numbers:
                    numbers[at] = UNKNOWN
            # In a table of rows, the origins are numbered before the places that are only destinations.
            order = dict.fromkeys(
                [*distances.origins.tolist(), *range(len(numbers))]
                if distances.parts[0].column is not None
                else range(len(numbers))
            )
            wanted = np.array(
                [at for at in order if numbers[at] == UNKNOWN and _is_name(distances.addresses[at])],
                dtype=int,
            )
            nodes, groups = nodes_for(distances, wanted, None, False, kept_apart)
            numbers[wanted] = [self._add(nodes[group]) for group in groups.tolist()]
        return numbers

    def of_sites(self, source: str, sites: list[Node], geographic: bool | None) -> list[int]:
        """The node of each given hub or site. One that the other tables lack is added."""
        self.first_site = min(self.first_site, len(self.nodes))
        if None not in (geographic, self.geographic) and geographic != self.geographic:
            raise InputError(
                f"Of {source} and the other tables, one has latitudes and longitudes and one x and y."
            )
        places, count = self.places(source), len(self.nodes)
        numbers = places.match(sites, bool(self.geographic)).tolist()
        for at, site in enumerate(sites):
            if numbers[at] == UNKNOWN:
                numbers[at] = self._add_site(site)
        if missing := [site for site, number in zip(sites, numbers, strict=True) if number == UNKNOWN]:
            self._messages.stop_on_faults()
            unknown = [self.locator.unknown(site.addresses[0], 0, True) for site in missing if site.addresses]
            raise InputError(
                f"{source}: {describe_unknown(unknown)}\nCorrect the names, or give the table the columns "
                "lat and lon."
            )
        if added := [node.id for node in self.nodes[count:]]:
            self._messages.note(
                f"Added {counted(len(added), 'site')} of {source} that the loads do not name: "
                f"{listing(added, 3, '; ')}."
            )
        if shared := [self.nodes[number].id for number, times in Counter(numbers).items() if times > 1]:
            self._messages.note(
                f"{source} has several rows for {listing(shared, 3, '; ')}. A place has one hub at most."
            )
        return numbers

    def spaced_sites(self, nodes: list[Node]) -> list[Node]:
        """The towns that `site_spacing` adds to these nodes."""
        if (spacing := self._options.site_spacing) is None or not nodes:
            return []
        if not self.geographic or not all(node.point for node in nodes):
            raise InputError("site_spacing needs the latitude and longitude, or the town, of every place.")
        gazetteer, ids = self.locator.gazetteer, {node.id for node in nodes}
        miles = spacing / KM_PER_MILE if unit_in(self._options.units or "") == "km" else spacing
        towns = [
            town
            for code in sorted({gazetteer.home, *self.locator.countries()})
            for town in gazetteer.towns(code)
        ]
        points = np.array([node.point for node in nodes])
        allows_hub = np.array([node.rule != "never" for node in nodes])
        sites = [site for site in spaced_sites(towns, points, allows_hub, miles) if site.id not in ids]
        for site in sites:
            gazetteer.cite(site)
        credit = f" from {gazetteer.credit}" if sites else ""
        self._messages.note(f"site_spacing={spacing:g} added {counted(len(sites), 'hub site')}{credit}.")
        return [
            Node(site.id, site.name, (site.address,), site.point, self._options.hub_cost or 0.0)
            for site in sites
        ]

    def drop_contradicted_zip_codes(self, loads: Entries, numbers: Ints) -> None:
        """Mark a bare ZIP code as unknown if the mileage in its rows does not fit its position.

        It may be another country's code. Its node loses its position, and `numbers` is changed in place.
        """
        is_bare = np.zeros(len(self.nodes) + 1, dtype=bool)
        for at in self.sought:
            is_bare[numbers[at]] |= self.locator.is_bare_zip_code(loads.addresses[at])
        if not is_bare[:-1].any():
            return
        points = np.array([*(node.point or (np.nan, np.nan) for node in self.nodes), (np.nan, np.nan)])
        ends = numbers[loads.origins], numbers[loads.destinations]
        straight = miles_between(points[ends[0]], points[ends[1]])
        for number in np.flatnonzero(contradicted(loads, ends, straight, is_bare[:-1])):
            self.locator.reject(self.nodes[number].id)
            self.nodes[number].point, self.nodes[number].addresses = None, ()
            numbers[numbers == number] = UNKNOWN

    def locate_nodes(self) -> None:
        """Look up the position of each node that has none."""
        for node in self.nodes:
            if node.point is None and (entry := next(filter(None, map(self.locate, node.addresses)), None)):
                node.point = entry.point

    def locate(self, address: Address) -> Entry | None:
        """Look up an address. None if it is not found, or if the settings or x and y rule out a search."""
        if self.geographic is False or (
            self._options.find_places is False and not self.locator.is_corrected(address)
        ):
            return None
        if entry := self.locator.locate(address):
            self.geographic = True
        return entry

    def places(self, source: str) -> Places:
        """The nodes so far as `Places`. Messages name them after the node table, or else `source`."""
        return Places(self.listed.source if self.listed else source, self.nodes, self._messages)

    def _renamed(self, address: Address) -> Address:
        return self.locator.corrected(address) if self.listed else address

    def _may_add(self, address: Address) -> bool:
        """Whether an address that matched no node may become a new node."""
        options = self._options
        if not _is_name(address) or not self.listed:
            return _is_name(address)
        if (
            self.listed.has(self._renamed(address))
            or options.distances is not None
            or self.geographic is False
        ):
            return False
        if options.find_places is not None or self.locator.is_corrected(address):
            return options.find_places or self.locator.is_corrected(address)
        # If every listed node has a position, drop_unknown means that the node table chooses the region.
        # A name without a state or ZIP code is then likely a typo, even without drop_unknown.
        parts = split(address)
        return not self._is_complete or (not options.drop_unknown and bool(parts.state or parts.zips))

    def _add_entry(self, entry: Entry | None) -> int:
        if entry is None:
            return UNKNOWN
        if entry.id not in self._numbers and self.listed:
            meanings, _ = self.listed.meanings(entry.address)
            if meanings:
                return meanings[0] if len(meanings) == 1 else UNKNOWN
        return self._add(Node(entry.id, entry.name, (entry.address,), entry.point))

    def _add_site(self, site: Node) -> int:
        if site.point is None and self._options.distances is None:
            return self._add_entry(next(filter(None, map(self.locate, site.addresses)), None))
        if site.point and site.id in self._numbers:  # Another place already has this name.
            site.id = name_with_position(site.id, site.point, bool(self.geographic))
        return self._add(site)

    def _add(self, node: Node) -> int:
        if node.id not in self._numbers:
            self._numbers[node.id], node.hub_cost = len(self.nodes), self._options.hub_cost or 0.0
            self.nodes.append(node)
        return self._numbers[node.id]


def _is_name(address: Address) -> bool:
    return bool(address.text) and not samples.is_error(address.text)
