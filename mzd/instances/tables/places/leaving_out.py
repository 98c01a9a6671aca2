"""Decides which places stay in the network, and tells the user about those that do not."""

from collections import defaultdict

import numpy as np

from mzd.errors import counted, listing
from mzd.instances.gazetteer.address import Address, same_state, split
from mzd.instances.gazetteer.land import overseas
from mzd.instances.gazetteer.lookup import WORLD_ADVICE, has_world
from mzd.instances.gazetteer.regions import PROVINCES, state_code
from mzd.instances.tables.messages import Messages, pasted
from mzd.instances.tables.options import Options
from mzd.instances.tables.places.corrections import BLANK, UnknownPlacesError, describe_unknown
from mzd.instances.tables.places.matching import UNKNOWN, Node, Places
from mzd.instances.tables.places.numbering import Numbering
from mzd.instances.tables.rows.entries import Entries
from mzd.network.arrays import Flags, Floats, Ints
from mzd.network.provenance import Provenance, UnknownPlace

# Searching for similar names is slow, and the places with the fewest loads matter least.
_MOST_WITH_MATCHES = 100


class Selection:
    """Chooses the nodes that stay in the network, and flags them in `kept`.

    `numbers` has the node of each of the loads' addresses. `sites` are the given hubs and sites, which must
    stay.
    """

    def __init__(
        self, numbering: Numbering, loads: Entries, numbers: Ints, sites: list[int], options: Options
    ) -> None:
        self._numbering, self._loads, self._numbers, self._options = numbering, loads, numbers, options
        self._places, self._messages = numbering.places(loads.name), loads.messages
        nodes = numbering.nodes
        unwanted, self._excluded_addresses = self._excluded()
        if clashes := [nodes[site].id for site in sites if unwanted[site]]:
            self._messages.fault(
                f"instance.exclude leaves out a given hub or site: {listing(clashes, 3, '; ')}."
            )
        self._totals = loads.totals() * options.load_scale
        self._traffic = np.bincount(numbers + 1, self._totals, len(nodes) + 1)[1:]
        self._is_excluded = unwanted.copy()
        if options.drop_unused:
            unused = (self._traffic == 0) & ~unwanted & [node.rule != "required" for node in nodes]
            unused[sites] = False
            self._messages.note(f"drop_unused left out {counted(unused.sum(), 'place')} without loads.")
            unwanted |= unused
        needs_points = options.distances is None
        self._unlocated = ~unwanted & np.array(
            [node.point is None and needs_points for node in nodes], dtype=bool
        )
        self.kept: Flags = ~unwanted & ~self._unlocated
        self.unknown: list[UnknownPlace] = []
        self._missing = np.flatnonzero((numbers == UNKNOWN) & ~self._excluded_addresses).tolist()
        self._unmatched = [at for at in self._missing if at not in numbering.sought]
        self._refuse_unmatched(loads, self._unmatched, numbering.listed or self._places)

    def refuse_strangers(self, distances: Entries, numbers: Ints) -> None:
        """Record a fault for each place of the distances that has no node."""
        self._refuse_unmatched(distances, np.flatnonzero(numbers == UNKNOWN).tolist(), self._places)

    def settle_unknown(self, provenance: Provenance) -> None:
        """List the places that were not found in `unknown`.

        Raises UnknownPlacesError for those that have no position, unless `drop_unknown` leaves their rows
        out.
        """
        loads, numbering, lenient = self._loads, self._numbering, self._options.drop_unknown
        sought = [(loads.addresses[at], self._totals[at]) for at in self._missing if at in numbering.sought]
        unlocated = [(numbering.nodes[at], self._traffic[at]) for at in np.flatnonzero(self._unlocated)]
        sought += [(node.addresses[0], traffic) for node, traffic in unlocated if node.addresses]
        self.unknown = self._described(sought, None)
        if sought and not (lenient and self.kept.any()):
            self._messages.stop_on_faults()
            advice = self._advice([address for address, _ in sought])
            raise UnknownPlacesError(
                "\n".join([describe_unknown(self.unknown), *advice]),
                provenance._replace(unknown_places=tuple(self.unknown)),
            )
        if lenient:
            with_loads = [(loads.addresses[at], self._totals[at]) for at in self._unmatched]
            self.unknown += self._described(with_loads, numbering.listed or self._places)
            self.unknown.sort(key=lambda place: -place.loads)
        if self.unknown:
            dropped, scale = self.unknown_entries(), self._options.load_scale
            names = (f"{place.name} ({place.loads:,.6g})" for place in self.unknown)
            self._messages.omission(
                f"drop_unknown left out {np.nansum(loads.values[dropped]) * scale:,.6g} truckloads in "
                f"{counted(loads.count_rows(dropped), 'row')}, of {np.nansum(loads.values) * scale:,.10g} "
                f"in all, with {counted(len(self.unknown), 'unknown place')}: {listing(names, 5, '; ')}."
            )

    def note_excluded(self) -> None:
        """Add a note on how many places, pairs and truckloads `exclude` left out."""
        if not self._options.exclude:
            return
        loads, is_gone = self._loads, ~np.append(self.kept, False)[self._numbers]
        out = is_gone[loads.ends].any(axis=1) & ~self.unknown_entries() & (loads.values > 0)
        pairs = len(np.unique(self._numbers[loads.ends[out]], axis=0))
        self._messages.omission(
            f"exclude left out {counted(self._is_excluded.sum(), 'place')}, {counted(pairs, 'pair')} with "
            f"{loads.values[out].sum() * self._options.load_scale:,.10g} truckloads."
        )

    def unknown_entries(self) -> Flags:
        """Flag the entries with an end that was not found."""
        is_unknown = np.append(self._unlocated, True)[self._numbers] & ~self._excluded_addresses
        return is_unknown[self._loads.origins] | is_unknown[self._loads.destinations]

    def _excluded(self) -> tuple[Flags, Flags]:
        """Flag the nodes, and the unknown addresses, that `exclude` names directly or by their state."""
        places, texts, gazetteer = self._places, self._options.excluded, self._numbering.locator.gazetteer
        nodes, addresses = np.zeros(len(places.nodes), dtype=bool), np.zeros(len(self._numbers), dtype=bool)
        unknown = [
            (at, self._loads.addresses[at]) for at in np.flatnonzero(self._numbers == UNKNOWN).tolist()
        ]
        for text, number in zip(
            texts, places.find(list(map(Address, texts)), "instance.exclude"), strict=True
        ):
            if number != UNKNOWN:
                nodes[number] = True
                continue
            state, key = text if state_code(text) else None, Address(text).key
            own = [at for at, node in enumerate(places.nodes) if state and same_state(node.state, state)]
            others = [
                at
                for at, address in unknown
                if Address(address.label).key == key or (state and same_state(split(address).state, state))
            ]
            # A real place may have no loads in this period.
            is_real = state or (not places.has(Address(text)) and gazetteer.find(Address(text)).entries)
            if not own and not others and is_real:
                self._messages.note(
                    f"instance.exclude: {places.source} has no place that is or lies in {text}."
                )
            elif not own and not others:
                self._messages.fault(f"instance.exclude: {text!r} is not one place in {places.source}.")
            nodes[own], addresses[others] = True, True
        return nodes, addresses

    def _refuse_unmatched(self, entries: Entries, unmatched: list[int], places: Places) -> None:
        """Record a fault for each address that matches no node.

        With `drop_unknown`, only an address that may be one of the places is a fault.
        """
        faulty = [
            at for at in unmatched if not self._options.drop_unknown or places.has(entries.addresses[at])
        ]
        faults = (f"{entries.first_mention(at)}: {places.advice(entries.addresses[at])}" for at in faulty)
        self._messages.faults(faults, len(faulty))

    def _described(
        self, with_loads: list[tuple[Address, float]], listed: Places | None
    ) -> list[UnknownPlace]:
        """An UnknownPlace for each place, however it is spelled, with the most loads first.

        Near matches come from `listed`, or from the gazetteer if `listed` is None.
        """
        loads: dict[tuple[str, str, str], float] = defaultdict(float)
        firsts: dict[tuple[str, str, str], Address] = {}
        for address, weight in with_loads:
            loads[key := address.key] += weight
            firsts.setdefault(key, address)
        places = []
        for rank, key in enumerate(sorted(loads, key=lambda key: -loads[key])):
            address, with_matches = firsts[key], rank < _MOST_WITH_MATCHES
            if listed is None and address.text:
                places.append(self._numbering.locator.unknown(address, loads[key], with_matches))
            else:
                near = listed.near_matches(address.label) if listed and with_matches else ()
                places.append(UnknownPlace(address.label or BLANK, loads[key], tuple(near)))
        return places

    def _advice(self, addresses: list[Address]) -> list[str]:
        """Sentences that tell the user what to do about addresses that were not found."""
        advice = [
            "Give each another name or a position in instance.corrections, or leave them out with "
            "instance.drop_unknown=true."
        ]
        nameless = [place for place in self.unknown if not place.is_ambiguous and not place.reason]
        if self.kept.sum() < len(nameless):
            nodes = "" if self._numbering.listed else " A table of places goes in instance.nodes."
            advice.append(
                f"If these are not names of towns, {self._places.source} has no coordinates (lat and lon, "
                f"or x and y). Add them, name them with instance.columns, or give instance.distances.{nodes}"
            )
        states = [state_code(split(address).state) for address in addresses]
        if any(state is None or state in PROVINCES for state in states):
            advice.append(
                "Outside the US, give a column country or set instance.country."
                if has_world()
                else WORLD_ADVICE
            )
        return advice


def point_out_overseas(nodes: list[Node], loads: Floats, options: Options, messages: Messages) -> None:
    """Add a note if loads cross the sea. It names the places, and the setting that leaves them out."""
    traffic = loads.sum(axis=0) + loads.sum(axis=1)
    is_far = overseas(np.array([node.point for node in nodes]), traffic)
    if not (crossing := loads[is_far][:, ~is_far].sum() + loads[~is_far][:, is_far].sum()):
        return
    far = [nodes[at] for at in np.argsort(-traffic, kind="stable") if is_far[at]]
    near_states = {state_code(node.state) for node, own in zip(nodes, is_far, strict=True) if not own} | {
        None
    }
    names = [node.id if state_code(node.state) in near_states else state_code(node.state) for node in far]
    setting = pasted({"exclude": list(dict.fromkeys([*options.excluded, *map(str, names)]))})
    messages.note(
        f"No truck can drive to {listing((node.name for node in far), 5, '; ')} from the other places, but "
        f"{counted(crossing, 'load')} across the sea count as driven. "
        f"{setting} leaves those places out."
    )
