"""Puts an instance together from its tables."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from mzd.errors import InputError, counted, listing
from mzd.instances.gazetteer.lookup import Gazetteer
from mzd.instances.gazetteer.sites import spaced_sites
from mzd.instances.geometry import KM_PER_MILE
from mzd.instances.tables.distances.matrices import GivenDistances, from_points
from mzd.instances.tables.distances.mileage import unit_in
from mzd.instances.tables.layout.recognition import Sources
from mzd.instances.tables.messages import Messages
from mzd.instances.tables.opening.opener import Source
from mzd.instances.tables.options import Options
from mzd.instances.tables.places import leaving_out
from mzd.instances.tables.places.corrections import read_corrections
from mzd.instances.tables.places.from_gazetteer import Locator
from mzd.instances.tables.places.from_loads import keys_kept_apart
from mzd.instances.tables.places.matching import UNKNOWN, Node, Places
from mzd.instances.tables.places.node_table import read_nodes
from mzd.instances.tables.places.numbering import Resolver
from mzd.instances.tables.rows.entries import Entries
from mzd.network.arrays import Flags, Floats, Ints
from mzd.network.instance import MAX_NODES, Instance
from mzd.network.provenance import Provenance, UnknownPlace


def read_tables(
    nodes: Source | None = None, loads: Source | None = None, distances: Source | None = None, **options: Any
) -> Instance:
    """An instance from files or DataFrames.

    Args:
        nodes: The table of places, if any.
        loads: The table or matrix of loads.
        distances: The table or matrix of distances, if any.
        **options: The other settings of `instance=tables`, which `mzd settings instance=tables` lists.
    """
    return Tables(nodes, loads, distances, **options)()


class Tables(Options):
    """Reads the tables when called."""

    def __call__(self) -> Instance:
        return _Reading(self).instance()


class _Reading:
    """Making it opens the tables, and gives each of their addresses a node or UNKNOWN."""

    def __init__(self, options: Options) -> None:
        self._options, self._messages = options, Messages()
        self._gazetteer = Gazetteer(options.country)
        self._sources = sources = Sources(options, self._messages, self._gazetteer)
        self._listed, geographic, self._locator = self._read_places()
        self._loads = sources.entries("loads", self._listed)
        self._given = None if options.distances is None else sources.entries("distances", self._listed)
        sources.check_filters()
        self._resolver = resolver = Resolver(self._listed, geographic, options, self._locator, self._messages)
        kept_apart: set[Hashable] = (
            keys_kept_apart(self._given) if self._given and not self._listed else set()
        )
        self._load_nodes = resolver.of_loads(self._loads, kept_apart)
        self._given_nodes = resolver.of_distances(self._given, kept_apart) if self._given else None
        has_some = any(node.point for node in resolver.nodes)
        if (
            not self._given
            or has_some
            or options.fill_distances
            or options.site_spacing
            or options.find_places
        ):
            resolver.locate_nodes()
        self._unknown: list[UnknownPlace] = []

    def instance(self) -> Instance:
        options, geographic = self._options, bool(self._resolver.geographic)
        kept, unknown_entries = self._choose_nodes()
        nodes = [node for node, stays in zip(self._resolver.nodes, kept, strict=True) if stays]
        self._locator.report(
            self._messages, dict(zip(self._loads.addresses, self._loads.totals(), strict=True))
        )
        nodes += (sites := self._sites(nodes))
        self._check_nodes(nodes)
        # The last is for UNKNOWN.
        numbers = np.append(np.where(kept, np.cumsum(kept) - 1, UNKNOWN), UNKNOWN)
        ends = _ends(self._loads, numbers[self._load_nodes])
        points = np.array([node.point or (np.nan, np.nan) for node in nodes])
        if self._given and self._given_nodes is not None:
            given = GivenDistances(self._given, [node.id for node in nodes], points, geographic, options)
            distances, unit = given.matrix(_ends(self._given, numbers[self._given_nodes]))
        else:
            distances, unit = from_points(points, geographic, self._loads, ends, options)
        self._messages.stop_on_faults()
        loads = self._load_matrix(ends, unknown_entries, distances, int((~kept).sum()))
        has_points = not np.isnan(points).any()
        return Instance(
            distances,
            loads,
            [node.hub_cost for node in nodes],
            required=[node.rule == "required" for node in nodes],
            barred=[node.rule == "never" for node in nodes],
            zone_capacities=[node.zone_capacity for node in nodes],
            ids=[node.id for node in nodes],
            names=[node.name for node in nodes],
            points=points if has_points else None,
            geographic=geographic and has_points,
            units=options.units or unit or "distance units",
            notes=self._messages.notes,
            provenance=self._provenance(
                max(self._loads.values.sum() * options.load_scale - loads.sum(), 0)
            )._replace(added_sites=len(sites)),
        )

    def _read_places(self) -> tuple[Places | None, bool | None, Locator]:
        """The list of unknown places may come back as the corrections, or as the node table."""
        options, listed, geographic, corrections = self._options, None, None, {}
        if options.nodes is not None:
            table = self._sources.place_table("nodes", options.nodes)
            if "same_as" in table.roles:
                corrections = read_corrections(table)
            else:
                is_typed = "hub_cost" in (options.columns or {}) | options.own_columns("nodes")
                nodes, geographic = read_nodes(table, options.hub_cost, is_typed, self._gazetteer)
                listed = Places(table.name, nodes, self._messages, self._gazetteer if geographic else None)
        if options.corrections is not None:
            corrections |= read_corrections(self._sources.place_table("corrections", options.corrections))
        return listed, geographic, Locator(self._gazetteer, corrections)

    def _choose_nodes(self) -> tuple[Flags, Flags]:
        """The nodes that stay, and the entries of the loads that have an unknown end."""
        options, loads, numbers, nodes = self._options, self._loads, self._load_nodes, self._resolver.nodes
        places = self._resolver.places(loads.table.name)
        unwanted, forgiven = leaving_out.excluded(places, loads, numbers, options, self._messages)
        totals = loads.totals() * options.load_scale
        traffic = np.bincount(numbers + 1, totals, len(nodes) + 1)[1:]
        if options.drop_unused:
            unused = (traffic == 0) & ~unwanted & [node.rule != "required" for node in nodes]
            self._messages.note(f"drop_unused left out {counted(unused.sum(), 'place')} without loads.")
            unwanted |= unused
        lost = ~unwanted & np.array([node.point is None and not self._given for node in nodes], dtype=bool)
        missing = np.flatnonzero((numbers == UNKNOWN) & ~forgiven).tolist()
        unmatched = [at for at in missing if at not in self._resolver.sought]
        leaving_out.refuse_unmatched(loads, unmatched, self._listed or places, options.drop_unknown)
        if self._given and self._given_nodes is not None:
            strangers = np.flatnonzero(self._given_nodes == UNKNOWN).tolist()
            leaving_out.refuse_unmatched(self._given, strangers, places, options.drop_unknown)
        sought = [(loads.addresses[at], totals[at]) for at in missing if at in self._resolver.sought]
        sought += [
            (nodes[at].addresses[0], traffic[at]) for at in np.flatnonzero(lost) if nodes[at].addresses
        ]
        self._unknown = leaving_out.unknown_places(sought, self._locator, None)
        found = int((~unwanted & ~lost).sum())
        if sought and not (options.drop_unknown and found):
            self._messages.stop_on_faults()
            addresses = [address for address, _ in sought]
            raise leaving_out.refuse_unknown(
                self._provenance(0), addresses, found, places.source, bool(self._listed)
            )
        if options.drop_unknown:
            weighed = [(loads.addresses[at], totals[at]) for at in unmatched]
            self._unknown += leaving_out.unknown_places(weighed, self._locator, self._listed or places)
            self._unknown.sort(key=lambda place: -place.loads)
        is_unknown = np.append(lost, True)[numbers] & ~forgiven
        dropped = is_unknown[loads.origins] | is_unknown[loads.destinations]
        if self._unknown:
            leaving_out.note_dropped(loads, dropped, self._unknown, options.load_scale)
        return ~unwanted & ~lost, dropped

    def _sites(self, nodes: list[Node]) -> list[Node]:
        if (spacing := self._options.site_spacing) is None or not nodes:
            return []
        if not self._resolver.geographic or not all(node.point for node in nodes):
            raise InputError("site_spacing needs the latitude and longitude, or the town, of every place.")
        miles = spacing / KM_PER_MILE if unit_in(self._options.units or "") == "km" else spacing
        countries = {self._gazetteer.home, *self._locator.countries()}
        towns = [town for country in sorted(countries) for town in self._gazetteer.towns(country)]
        points, allows_hub = (
            np.array([node.point for node in nodes]),
            np.array([node.rule != "never" for node in nodes]),
        )
        ids = {node.id for node in nodes}
        sites = [site for site in spaced_sites(towns, points, allows_hub, miles) if site.id not in ids]
        for site in sites:
            self._gazetteer.cite(site)
        credit = f" from {self._gazetteer.credit}" if sites else ""
        self._messages.note(f"site_spacing={spacing:g} added {counted(len(sites), 'hub site')}{credit}.")
        return [
            Node(site.id, site.name, (site.address,), site.point, self._options.hub_cost or 0.0)
            for site in sites
        ]

    def _check_nodes(self, nodes: list[Node]) -> None:
        source = self._listed.source if self._listed else self._loads.table.name
        listed = set(self._listed.ids) if self._listed else set()
        added = [node.id for node in nodes if node.id not in listed]
        if self._listed and added and not self._options.site_spacing:
            self._messages.note(
                f"Added {counted(len(added), 'place')} that {source} lacks: {listing(added, 3, '; ')}."
            )
        if added and self._options.hub_cost is None:
            self._messages.fault(
                f"There is no hub cost for {listing(added, 3, '; ')}. Set instance.hub_cost, or give a node "
                "table with a hub_cost column for every place."
            )
        if not nodes:
            self._messages.fault(f"{source} leaves no places.")
        if len(nodes) > MAX_NODES:
            can_drop = self._listed and not self._options.drop_unused
            self._messages.fault(
                f"{source} has {len(nodes):,} places, and the limit is {MAX_NODES:,}. "
                + "Set instance.drop_unused=true to keep those that have loads, or merge" * bool(can_drop)
                + "Use three-digit ZIP codes, filter the rows, or merge" * (not can_drop)
                + " places that lie close together."
            )
        if not 0 < len(nodes) <= MAX_NODES or any(node.point is None and not self._given for node in nodes):
            self._messages.stop_on_faults()

    def _load_matrix(self, ends: tuple[Ints, Ints], unknown: Flags, distances: Floats, gone: int) -> Floats:
        options, n = self._options, len(distances)
        values, stays = self._loads.values * options.load_scale, (ends[0] != UNKNOWN) & (ends[1] != UNKNOWN)
        if options.exclude:
            out = ~stays & ~unknown & (values > 0)
            nodes = _ends(self._loads, self._load_nodes)
            pairs = len(np.unique((nodes[0] * (len(self._resolver.nodes) + 1) + nodes[1])[out]))
            self._messages.omission(
                f"exclude left out {counted(gone, 'place')}, {counted(pairs, 'pair')} with "
                f"{values[out].sum():,.10g} truckloads."
            )
        loads = np.bincount((ends[0] * n + ends[1])[stays], values[stays], n * n).astype(float).reshape(n, n)
        for name, measure in (("min_haul", distances), ("min_loads", loads)):
            if least := getattr(options, name):
                out = (measure < least) & (loads > 0)
                self._messages.omission(
                    f"{name}={least:g} left out {counted(out.sum(), 'pair')} with {loads[out].sum():,.10g} "
                    "truckloads."
                )
                loads[out] = 0
        if not loads.any():
            if values.any():
                raise InputError(" ".join(["Every load was left out.", *self._messages.omissions]))
            self._messages.note("There are no loads at all.")
        return loads

    def _provenance(self, loads_left_out: float) -> Provenance:
        return Provenance(
            tuple(table.account() for table in self._sources.tables),
            self._gazetteer.credit,
            float(loads_left_out) if self._messages.omissions else 0.0,
            tuple(self._messages.omissions),
            tuple(self._unknown),
            tuple(self._locator.corrections.values()),
        )


def _ends(entries: Entries, nodes: Ints) -> tuple[Ints, Ints]:
    return nodes[entries.origins], nodes[entries.destinations]
