"""The places of a network, and how other tables refer to them."""

import difflib
import functools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mzd.errors import counted
from mzd.instances.gazetteer.address import Address, same_state, split
from mzd.instances.gazetteer.entry import Point
from mzd.instances.gazetteer.lookup import Gazetteer
from mzd.instances.gazetteer.regions import state_code
from mzd.instances.geometry import miles_between
from mzd.instances.tables.messages import Messages
from mzd.instances.tables.places.same_place import ONE_PLACE_MILES
from mzd.instances.tables.table import Table, error_advice
from mzd.network.arrays import Floats, Ints
from mzd.network.instance import Instance

UNKNOWN = -1
_MEND = "Correct it, add it there, or set instance.drop_unknown=true."
_SAME_TOWN_MILES = 60


@dataclass
class Node:
    """A place in the network.

    `addresses` are the ways in which its table describes it, with the best for a gazetteer first. `rule` says
    whether it must be a hub: "required", "never" or "".
    """

    id: str
    name: str
    addresses: tuple[Address, ...]
    point: Point | None = None
    hub_cost: float = 0.0
    rule: str = ""
    zone_capacity: float = float("inf")

    @functools.cached_property
    def state(self) -> str:
        return next(filter(None, (split(address).state for address in self.addresses)), "")


def name_with_position(name: str, point: Sequence[float] | Floats, geographic: bool) -> str:
    """Add the position to a name, as in "Depot (36.15N 95.99W)", to tell apart places of one name."""
    across, up = point
    if not geographic:
        return f"{name} ({across:.6g} {up:.6g})"
    return f"{name} ({abs(up):.2f}{'S' if up < 0 else 'N'} {abs(across):.2f}{'W' if across < 0 else 'E'})"


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).casefold().split())


def _without_zeros(text: str) -> str:
    digits = re.fullmatch(r"0*(\d+?)(?:\.0+)?", text)
    return digits[1] if digits else text


# A way to match has a description, the keys of a node, and the key of an address. The surest come first.
_Way = tuple[str, Callable[[Node], Iterable[Hashable]], Callable[[Address], Hashable]]
_WHOLE: tuple[_Way, ...] = (
    ("", lambda node: [node.id], lambda address: address.label),
    ("ignoring case and spaces", lambda node: [_folded(node.id)], lambda address: _folded(address.label)),
    (
        "ignoring leading zeros",
        lambda node: [_without_zeros(node.id)],
        lambda address: _without_zeros(address.label),
    ),
    ("by name", lambda node: [_folded(node.name)], lambda address: _folded(address.label)),
    ("in another spelling", lambda node: {own.key for own in node.addresses}, lambda address: address.key),
)
_BY_TOWN: _Way = (
    "by town",
    lambda node: {own.key[0] for own in node.addresses},
    lambda address: address.key[0],
)
_BY_ZIP: _Way = (
    "by ZIP code",
    lambda node: {own.zips for own in node.addresses},
    lambda address: address.zips,
)


class Places:
    """A list of nodes in which addresses can be looked up: by id first, then by looser matches.

    `source` names the list in messages, and `mend` is the advice for an address that is not in it. If a
    `gazetteer` is given, the nodes' points must be longitudes and latitudes.
    """

    def __init__(
        self,
        source: str,
        nodes: list[Node],
        messages: Messages,
        gazetteer: Gazetteer | None = None,
        mend: str = _MEND,
    ) -> None:
        self.source, self.nodes, self.ids = source, nodes, [node.id for node in nodes]
        self._messages, self._gazetteer, self._mend = messages, gazetteer, mend
        self._indexes: dict[str, dict[Hashable, list[int]]] = {}

    @classmethod
    def of_instance(cls, instance: Instance, messages: Messages) -> "Places":
        points = instance.points if instance.geographic else None
        nodes = [
            Node(own, name, (Address(own),), None if points is None else tuple(points[at]))
            for at, (own, name) in enumerate(zip(instance.ids, instance.names, strict=True))
        ]
        return cls("the instance", nodes, messages, mend="Correct it.")

    def __contains__(self, text: object) -> bool:
        return bool(self._match_whole(Address(str(text)))[0])

    def has(self, address: Address) -> bool:
        """Whether the address matches at least one node."""
        return bool(self.meanings(address)[0])

    def find(self, addresses: Sequence[Address], source: str) -> Ints:
        """The node that each of one table's addresses stands for, or UNKNOWN."""
        meanings = [self.meanings(address) for address in addresses]
        nodes = np.array([found[0] if len(found) == 1 else UNKNOWN for found, _ in meanings], dtype=np.int64)
        codes: dict[int, set[str]] = defaultdict(set)
        states: dict[int, set[str | None]] = defaultdict(set)
        for address, node in zip(addresses, nodes.tolist(), strict=True):
            codes[node] |= {address.text} if address.text.isdigit() else set()
            states[node] |= {state_code(split(address).state)} - {None}
        by_way = defaultdict(list)
        for at, (address, (_, way)) in enumerate(zip(addresses, meanings, strict=True)):
            node = int(nodes[at])
            # A table that holds both 007 and 7 has not lost its zeros, so they are two places.
            is_other_code = way.startswith("ignoring") and address.text.isdigit() and len(codes[node]) > 1
            if (
                node == UNKNOWN
                or is_other_code
                or (len(states[node]) > 1 and not self._is_confirmed(node, address))
            ):
                nodes[at] = UNKNOWN
            elif way:
                by_way[way].append(at)
        for way, matched in by_way.items():
            example = f"{addresses[matched[0]].label!r} as {self.ids[nodes[matched[0]]]!r}"
            self._messages.note(
                f"{source}: matched {counted(len(matched), 'place')} {way}, such as {example}."
            )
        return nodes

    def match(self, others: Sequence[Node], in_degrees: bool = True) -> Ints:
        """The node for each place of another list, or UNKNOWN.

        A node of the same name does not match if its position is too far away.
        """
        numbers = np.full(len(others), UNKNOWN)

        def is_same(number: int, other: Node) -> bool:
            points = self.nodes[number].point, other.point
            return not (in_degrees and all(points) and miles_between(*np.array(points)) > ONE_PLACE_MILES)

        by_id = {own: number for number, own in enumerate(self.ids)}
        for at, other in enumerate(others):
            names = (
                [other.id, name_with_position(other.id, other.point, in_degrees)]
                if other.point
                else [other.id]
            )
            numbers[at] = next(
                (by_id[own] for own in names if own in by_id and is_same(by_id[own], other)), UNKNOWN
            )
        taken = set(numbers.tolist())
        for at in np.flatnonzero(numbers == UNKNOWN).tolist():
            meanings = (self.meanings(address)[0] for address in others[at].addresses)
            found = (own[0] for own in meanings if len(own) == 1 and own[0] not in taken)
            numbers[at] = next((number for number in found if is_same(number, others[at])), UNKNOWN)
        return numbers

    def nodes_of(self, table: Table, columns: list[int]) -> list[Ints]:
        """For each column, the node that each row names. An unknown place is a fault."""
        codes, texts = pd.factorize(pd.concat([table.text(column) for column in columns]))
        nodes = self.find([Address(text) for text in texts.tolist()], table.name)[codes]
        faulty = ((nodes == UNKNOWN) & ~pd.Series(codes).duplicated()).to_numpy()
        for column, own in zip(columns, np.split(faulty, len(columns)), strict=True):
            table.complain(own, column, lambda text: self.advice(Address(text)))
        return np.split(nodes, len(columns))

    def advice(self, address: Address) -> str:
        """The message for an address that could not be matched to exactly one node."""
        text = address.label
        if not text:
            return "the place is missing. Fill it in, or remove the row."
        if meanings := self.meanings(address)[0]:
            return (
                f"{text!r} may or may not be {' or '.join(repr(self.ids[node]) for node in meanings[:3])}. "
                f"Write the id as in {self.source}."
            )
        hint = f" (nearest: {', '.join(map(repr, nearest))})" if (nearest := self.near_matches(text)) else ""
        return error_advice(address.text) or f"{text!r} is not a place in {self.source}{hint}. {self._mend}"

    def near_matches(self, text: str) -> list[str]:
        names = sorted({*self.ids, *(node.name for node in self.nodes)})
        return difflib.get_close_matches(text, names, n=3, cutoff=0.5)

    def meanings(self, address: Address) -> tuple[list[int], str]:
        """The nodes that an address may stand for, and how they matched, such as "by town"."""
        if not address.text:
            return [], ""
        found, way = self._match_whole(address)
        if not found and address.label != address.text:
            found, way = self._match_whole(Address(address.text))
            found = [node for node in found if not self._contradicts(node, address)]
        if not found and (parts := split(address)).text:
            found, way = self._matching(_BY_TOWN, address), _BY_TOWN[0]
            found = [node for node in found if not (parts.state and self.nodes[node].state)]
            found = [node for node in found if not self._contradicts(node, address)]
        elif not found and address.zips:
            found, way = self._matching(_BY_ZIP, address), _BY_ZIP[0]
        return found, way

    def _match_whole(self, address: Address) -> tuple[list[int], str]:
        """The nodes that match the whole address in the surest way that finds any, and that way's name."""
        matches = ((self._matching(way, address), way[0]) for way in _WHOLE if address.text)
        return next((match for match in matches if match[0]), ([], ""))

    def _matching(self, way: _Way, address: Address) -> list[int]:
        name, keys_of, key_of = way
        if name not in self._indexes:
            index = self._indexes.setdefault(name, {})
            for number, node in enumerate(self.nodes):
                for key in keys_of(node):
                    index.setdefault(key, []).append(number)
        return self._indexes[name].get(key_of(address), [])

    def _contradicts(self, number: int, address: Address) -> bool:
        """Whether the node is a town of the same name as the address, but in another state."""
        node, parts = self.nodes[number], split(address)
        if not state_code(parts.state):
            return False
        if state_code(node.state):
            return not same_state(node.state, parts.state)
        return not self._lies_at(node, address) and self._lies_at(node, Address(parts.text))

    def _is_confirmed(self, number: int, address: Address) -> bool:
        """Whether the node's state or position confirms that the address means it."""
        node = self.nodes[number]
        return same_state(node.state, split(address).state) or self._lies_at(node, address)

    def _lies_at(self, node: Node, address: Address) -> bool:
        """Whether the node is near a place that the gazetteer finds for the address."""
        if self._gazetteer is None or node.point is None:
            return False
        points = [entry.point for entry in self._gazetteer.find(address).entries]
        return any(
            miles_between(np.array(point), np.array(node.point)) < _SAME_TOWN_MILES for point in points
        )
