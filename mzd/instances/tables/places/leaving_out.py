"""Decides which places stay in the network, and gives an account of those that do not."""

from collections import defaultdict

import numpy as np

from mzd.errors import InputError, counted, listing
from mzd.instances.gazetteer.address import Address, same_state, split
from mzd.instances.gazetteer.lookup import WORLD_ADVICE, has_world
from mzd.instances.gazetteer.regions import PROVINCES, state_code
from mzd.instances.tables.messages import Messages
from mzd.instances.tables.options import Options
from mzd.instances.tables.places.corrections import UnknownPlacesError, describe_unknown
from mzd.instances.tables.places.from_gazetteer import Locator
from mzd.instances.tables.places.matching import UNKNOWN, Places
from mzd.instances.tables.rows.entries import Entries
from mzd.network.arrays import Flags, Ints
from mzd.network.provenance import Provenance, UnknownPlace

# Searching for similar names is slow, and the lightest places matter least.
_MOST_WITH_MATCHES = 100


def excluded(
    places: Places, loads: Entries, numbers: Ints, options: Options, messages: Messages
) -> tuple[Flags, Flags]:
    """The nodes, and the unknown addresses, that `exclude` names by themselves or by their state."""
    texts = [options.exclude] if isinstance(options.exclude, str) else options.exclude or []
    nodes, addresses = np.zeros(len(places.nodes), dtype=bool), np.zeros(len(numbers), dtype=bool)
    unknown = np.flatnonzero(numbers == UNKNOWN).tolist()
    for text, number in zip(
        texts, places.find([Address(text) for text in texts], "instance.exclude"), strict=True
    ):
        if number != UNKNOWN:
            nodes[number] = True
            continue
        state, key = text if state_code(text) else None, Address(text).key
        own = [at for at, node in enumerate(places.nodes) if state and same_state(node.state, state)]
        others = [
            at
            for at, address in ((at, loads.addresses[at]) for at in unknown)
            if Address(address.label).key == key or (state and same_state(split(address).state, state))
        ]
        if not own and not others:
            messages.fault(f"instance.exclude: {text!r} is not one place in {places.source}.")
        nodes[own], addresses[others] = True, True
    return nodes, addresses


def refuse_unmatched(entries: Entries, unmatched: list[int], places: Places, lenient: bool) -> None:
    """Even `lenient` does not drop an address that may be one of the places."""
    faulty = [at for at in unmatched if not lenient or places.has(entries.addresses[at])]
    faults = (f"{entries.where(at)}: {places.advice(entries.addresses[at])}" for at in faulty)
    entries.table.messages.faults(faults, len(faulty))


def unknown_places(
    weighed: list[tuple[Address, float]], locator: Locator, listed: Places | None
) -> list[UnknownPlace]:
    """One for all spellings, the heaviest first. Near matches come from `listed`, or else the gazetteer."""
    loads: dict[tuple[str, str, str], float] = defaultdict(float)
    firsts: dict[tuple[str, str, str], Address] = {}
    for address, weight in weighed:
        loads[key := address.key] += weight
        firsts.setdefault(key, address)
    places = []
    for rank, key in enumerate(sorted(loads, key=lambda key: -loads[key])):
        address, with_matches = firsts[key], rank < _MOST_WITH_MATCHES
        if listed is None and address.text:
            places.append(locator.unknown(address, loads[key], with_matches))
        else:
            near = listed.near_matches(address.label) if listed and with_matches else ()
            places.append(UnknownPlace(address.label or "(empty)", loads[key], tuple(near)))
    return places


def refuse_unknown(
    provenance: Provenance, addresses: list[Address], found: int, source: str, has_nodes: bool
) -> InputError:
    advice = [
        "Give each another name or a position in instance.corrections, or leave them out with "
        "instance.drop_unknown=true."
    ]
    if found < len(provenance.unknown_places):
        advice.append(
            f"If these are not names of towns, {source} has no coordinates (lat and lon, or x and y). Add "
            "them, name them with instance.columns, or give instance.distances."
            + " A table of places goes in instance.nodes."
            * (not has_nodes)
        )
    states = [state_code(split(address).state) for address in addresses]
    if any(state is None or state in PROVINCES for state in states):
        advice.append(
            "Outside the US, give a column country or set instance.country." if has_world() else WORLD_ADVICE
        )
    return UnknownPlacesError("\n".join([describe_unknown(provenance.unknown_places), *advice]), provenance)


def note_dropped(loads: Entries, dropped: Flags, places: list[UnknownPlace], scale: float) -> None:
    """`dropped` flags the entries."""
    rows, amount = np.unique(loads.rows[dropped]), np.nansum(loads.values[dropped]) * scale
    names = (f"{place.name} ({place.loads:,.6g})" for place in places)
    loads.table.messages.omission(
        f"drop_unknown left out {amount:,.6g} truckloads in {counted(len(rows), 'row')}, of "
        f"{np.nansum(loads.values) * scale:,.10g} in all, with {counted(len(places), 'unknown place')}: "
        f"{listing(names, 5, '; ')}."
    )
