"""Gives each address of the tables its node: one of the node table, or a new one."""

from collections.abc import Collection, Hashable

import numpy as np

from mzd.instances.gazetteer.address import Address, split
from mzd.instances.gazetteer.entry import Entry
from mzd.instances.tables.messages import Messages
from mzd.instances.tables.options import Options
from mzd.instances.tables.places.from_gazetteer import Locator
from mzd.instances.tables.places.from_loads import nodes_for
from mzd.instances.tables.places.matching import UNKNOWN, Node, Places
from mzd.instances.tables.roles import ENDS
from mzd.instances.tables.rows.coordinates import read_points
from mzd.instances.tables.rows.entries import Entries
from mzd.instances.tables.values import samples
from mzd.network.arrays import Ints


class Resolver:
    """`listed` are the places of the node table. `geographic` is None until some table gives coordinates.

    `sought` are the positions, among the loads' addresses, of those that the gazetteer was asked for.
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
        self._listed, self._options, self._locator, self._messages = listed, options, locator, messages
        self._is_complete = bool(listed) and all(node.point for node in self.nodes)
        self._numbers = {node.id: number for number, node in enumerate(self.nodes)}

    def of_loads(self, loads: Entries, kept_apart: Collection[Hashable]) -> Ints:
        """The node of each address, or UNKNOWN."""
        addresses = [self._renamed(address) for address in loads.addresses]
        numbers = np.full(len(addresses), UNKNOWN)
        if self._listed:
            numbers = self._listed.find(addresses, loads.table.name)
        wanted = np.array(
            [at for at in np.flatnonzero(numbers == UNKNOWN) if self._may_add(addresses[at])], dtype=int
        )
        if not wanted.size:
            return numbers
        points, geographic = read_points(loads.table, [f"{end}_" for end in ENDS])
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
        """Without a node table, a place that has distances and no loads is a node too."""
        places = self._listed or self.places(distances.table.name)
        numbers = places.find(distances.addresses, distances.table.name)
        if not self._listed:
            for at, address in enumerate(distances.addresses):
                if address.key in kept_apart and address.label not in self._numbers:
                    numbers[at] = UNKNOWN
            # Those of the first column come first.
            order = dict.fromkeys(
                [*distances.origins.tolist(), *range(len(numbers))]
                if distances.column is not None
                else range(len(numbers))
            )
            wanted = np.array(
                [at for at in order if numbers[at] == UNKNOWN and _is_name(distances.addresses[at])],
                dtype=int,
            )
            nodes, groups = nodes_for(distances, wanted, None, False, kept_apart)
            numbers[wanted] = [self._add(nodes[group]) for group in groups.tolist()]
        return numbers

    def locate_nodes(self) -> None:
        """Those without a position."""
        for node in self.nodes:
            if node.point is None and (entry := next(filter(None, map(self.locate, node.addresses)), None)):
                node.point = entry.point

    def locate(self, address: Address) -> Entry | None:
        if self.geographic is False or (
            self._options.find_places is False and not self._locator.is_corrected(address)
        ):
            return None
        if entry := self._locator.locate(address):
            self.geographic = True
        return entry

    def places(self, source: str) -> Places:
        return Places(self._listed.source if self._listed else source, self.nodes, self._messages)

    def _renamed(self, address: Address) -> Address:
        return self._locator.corrected(address) if self._listed else address

    def _may_add(self, address: Address) -> bool:
        options = self._options
        if not _is_name(address) or not self._listed:
            return _is_name(address)
        if (
            self._listed.has(self._renamed(address))
            or options.distances is not None
            or self.geographic is False
        ):
            return False
        if options.find_places is not None or self._locator.is_corrected(address):
            return options.find_places or self._locator.is_corrected(address)
        # A complete node table chooses the region if drop_unknown is set, and a bare name is likely a typo.
        parts = split(address)
        return not self._is_complete or (not options.drop_unknown and bool(parts.state or parts.zips))

    def _add_entry(self, entry: Entry | None) -> int:
        if entry is None:
            return UNKNOWN
        if entry.id not in self._numbers and self._listed:
            meanings, _ = self._listed.meanings(entry.address)
            if meanings:
                return meanings[0] if len(meanings) == 1 else UNKNOWN
        return self._add(Node(entry.id, entry.name, (entry.address,), entry.point))

    def _add(self, node: Node) -> int:
        if node.id not in self._numbers:
            self._numbers[node.id], node.hub_cost = len(self.nodes), self._options.hub_cost or 0.0
            self.nodes.append(node)
        return self._numbers[node.id]


def _is_name(address: Address) -> bool:
    return bool(address.text) and not samples.is_error(address.text)
