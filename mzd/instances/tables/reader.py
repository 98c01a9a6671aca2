"""Takes the tables of an instance through the steps of reading, and puts the instance together."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from mzd.errors import InputError, counted, listing
from mzd.instances.gazetteer.address import Address
from mzd.instances.gazetteer.lookup import Gazetteer
from mzd.instances.tables.distances.matrices import GivenDistances, from_points
from mzd.instances.tables.layout.recognition import Sources
from mzd.instances.tables.load_matrix import load_matrix, pickups_of
from mzd.instances.tables.messages import Messages
from mzd.instances.tables.opening.opener import Source
from mzd.instances.tables.options import Options
from mzd.instances.tables.places.corrections import BLANK, read_corrections
from mzd.instances.tables.places.from_gazetteer import Locator
from mzd.instances.tables.places.from_loads import keys_kept_apart
from mzd.instances.tables.places.given_hubs import apply_hub_costs, read_hubs
from mzd.instances.tables.places.leaving_out import Selection, point_out_overseas
from mzd.instances.tables.places.matching import UNKNOWN, Node, Places
from mzd.instances.tables.places.namesakes import with_namesakes_apart
from mzd.instances.tables.places.node_table import read_nodes
from mzd.instances.tables.places.numbering import Numbering
from mzd.instances.tables.roles import titled
from mzd.instances.tables.rows.entries import Entries
from mzd.instances.variations import resampled, with_only_hubs
from mzd.network.arrays import Flags, Ints, read_only
from mzd.network.instance import MAX_NODES, Instance
from mzd.network.provenance import Provenance


def read_tables(
    nodes: Source | None = None,
    loads: Source | Sequence[Source] | None = None,
    distances: Source | None = None,
    **options: Any,
) -> Instance:
    """Read an instance from files or DataFrames.

    Args:
        nodes: The table of places, if any.
        loads: The table or matrix of loads. A list of them, or a pattern such as `2025-*.csv`, is added up.
        distances: The table or matrix of distances, if any.
        **options: The other settings of `instance=tables`, which `mzd settings instance=tables` lists.
    """
    return Tables(nodes, loads, distances, **options)()


class Tables(Options):
    """Reads the tables when called."""

    def __call__(self) -> Instance:
        messages = Messages()
        try:
            return _Reading(self, messages).instance()
        except InputError:
            if messages.questions:  # The reading went on with a guess, which may be the cause.
                messages.stop_on_faults()
            raise


class _Reading:
    """One reading of the tables. The constructor opens them, and gives each address a node or UNKNOWN."""

    def __init__(self, options: Options, messages: Messages) -> None:
        self._options, self._messages = options, messages
        self._gazetteer = Gazetteer(options.country)
        self._sources = sources = Sources(options, self._messages, self._gazetteer)
        listed, geographic, self._locator = self._read_places()
        self._loads = loads = sources.loads(listed)
        if self._locator.is_corrected(Address(BLANK)):
            loads.addresses[:] = [address if address.text else Address(BLANK) for address in loads.addresses]
        self._given = None if options.distances is None else sources.distances(options.distances, listed)
        sources.filters.refuse_unused()
        if self._given is None and not (listed and geographic is False):
            self._loads = with_namesakes_apart(self._loads, listed)
        self._numbering = numbering = Numbering(listed, geographic, options, self._locator, self._messages)
        kept_apart: set[Hashable] = keys_kept_apart(self._given) if self._given and not listed else set()
        self._load_nodes = numbering.of_loads(self._loads, kept_apart)
        self._given_nodes = numbering.of_distances(self._given, kept_apart) if self._given else None
        needs_positions = options.fill_distances or options.site_spacing or options.find_places
        if not self._given or needs_positions or any(node.point for node in numbering.nodes):
            numbering.locate_nodes()
        if not self._given:
            numbering.drop_contradicted_zip_codes(self._loads, self._load_nodes)
        title = options.typed_columns("hubs").get("hub_cost")
        self._hubs, self._sites = (self._read_hubs(kind, title) for kind in ("hubs", "sites"))
        if title and not any(titled(one.header, title) for one in sources.tables):
            self._messages.note(f"No table has the column {title} that instance.columns.hub_cost names.")

    def instance(self) -> Instance:
        options, loads, numbering = self._options, self._loads, self._numbering
        geographic = bool(numbering.geographic)
        selection = Selection(numbering, loads, self._load_nodes, [*self._hubs, *self._sites], options)
        if self._given and self._given_nodes is not None:
            selection.refuse_strangers(self._given, self._given_nodes)
        selection.settle_unknown(self._provenance(0, {}))
        nodes = [node for node, stays in zip(numbering.nodes, selection.kept, strict=True) if stays]
        n_places = len(nodes) - int(selection.kept[numbering.first_site :].sum())
        self._locator.report(self._messages, dict(zip(loads.addresses, loads.totals(), strict=True)))
        if options.hubs is None:
            nodes += numbering.spaced_sites(nodes)
        self._check_nodes(nodes)
        # The new number of each node. The extra entry at the end maps UNKNOWN to itself.
        numbers = np.append(np.where(selection.kept, np.cumsum(selection.kept) - 1, UNKNOWN), UNKNOWN)
        ends = _ends(loads, numbers[self._load_nodes])
        points = np.array([node.point or (np.nan, np.nan) for node in nodes])
        if self._given and self._given_nodes is not None:
            given = GivenDistances(self._given, [node.id for node in nodes], points, geographic, options)
            distances, unit = given.matrix(_ends(self._given, numbers[self._given_nodes]))
        else:
            distances, unit = from_points(points, geographic, loads, ends, options)
        self._messages.stop_on_faults()
        selection.note_excluded()
        lost = {
            "with an unknown place": selection.unknown_entries(),
            "in exclude": np.minimum(*ends) == UNKNOWN,
        }
        matrix = load_matrix(loads, ends, distances, options, lost)
        if geographic and not self._given:
            point_out_overseas(nodes, matrix, options, self._messages)
        pickups = pickups_of(loads, ends, matrix, options.load_scale)
        has_points = not np.isnan(points).any()
        provenance = self._provenance(max(loads.values.sum() * options.load_scale - matrix.sum(), 0), lost)
        instance = Instance(
            read_only(distances),
            matrix,
            [node.hub_cost for node in nodes],
            required=[node.rule == "required" for node in nodes],
            barred=[node.rule == "never" for node in nodes],
            zone_capacities=[node.zone_capacity for node in nodes],
            ids=[node.id for node in nodes],
            names=[node.name for node in nodes],
            points=points if has_points else None,
            geographic=geographic and has_points,
            units=options.units or unit or "distance units",
            notes=[*self._messages.notes, *(pickups.notes() if pickups else ())],
            provenance=provenance._replace(
                unknown_places=tuple(selection.unknown), added_sites=len(nodes) - n_places
            ),
            pickups=pickups,
        )
        if options.hubs is not None:
            instance = with_only_hubs(instance, numbers[np.array(self._hubs, dtype=int)])
        return instance if options.resample is None else resampled(instance, options.resample)

    def _read_places(self) -> tuple[Places | None, bool | None, Locator]:
        """Read the node table and the corrections. A filled-in list of unknown places may be either."""
        options, listed, geographic, corrections = self._options, None, None, {}
        if options.nodes is not None:
            table = self._sources.place_table("nodes", options.nodes)
            if "same_as" in table.roles:
                corrections = read_corrections(table)
            else:
                is_typed = "hub_cost" in options.typed_columns("nodes")
                nodes, geographic = read_nodes(table, options.hub_cost, is_typed, self._gazetteer)
                listed = Places(table.name, nodes, self._messages, self._gazetteer if geographic else None)
        if options.corrections is not None:
            corrections |= read_corrections(self._sources.place_table("corrections", options.corrections))
        return listed, geographic, Locator(self._gazetteer, corrections)

    def _read_hubs(self, kind: str, cost_title: str | None) -> list[int]:
        """The nodes of `instance.hubs` or `instance.sites`, which are added if the other tables lack them."""
        given, numbers = getattr(self._options, kind), []
        if given is None:
            return []
        for source in given if isinstance(given, list) else [given]:
            table = self._sources.place_table(kind, source)
            own = self._numbering.of_sites(table.name, *read_hubs(table, self._gazetteer))
            apply_hub_costs(table, [self._numbering.nodes[number] for number in own], cost_title)
            numbers += own
        return numbers

    def _check_nodes(self, nodes: list[Node]) -> None:
        options, listed = self._options, self._numbering.listed
        source, listed_ids = (listed.source, set(listed.ids)) if listed else (self._loads.name, set())
        added = [node.id for node in nodes if node.id not in listed_ids]
        if listed and added and not options.site_spacing:
            self._messages.note(
                f"Added {counted(len(added), 'place')} that {source} lacks: {listing(added, 3, '; ')}."
            )
        if added and options.hub_cost is None:
            self._messages.fault(
                f"There is no hub cost for {listing(added, 3, '; ')}. Set instance.hub_cost, or give a node "
                "table with a hub_cost column for every place."
            )
        if not nodes:
            self._messages.fault(f"{source} leaves no places.")
        if len(nodes) > MAX_NODES:
            advice = "Use three-digit ZIP codes, filter the rows"
            if listed and not options.drop_unused:
                advice = "Set instance.drop_unused=true to keep those that have loads"
            self._messages.fault(
                f"{source} has {len(nodes):,} places, and the limit is {MAX_NODES:,}. {advice}, or merge "
                "places that lie close together."
            )
        if not 0 < len(nodes) <= MAX_NODES or any(node.point is None and not self._given for node in nodes):
            self._messages.stop_on_faults()

    def _provenance(self, loads_left_out: float, lost: dict[str, Flags]) -> Provenance:
        """`lost` flags the entries of the loads that were left out, by the reason."""
        parts, tables = self._loads.parts, self._sources.tables
        lost_rows = self._loads.lost_rows(lost)
        return Provenance(
            tables=tuple(table.account(lost_rows.get(table, {})) for table in tables),
            unread=tuple(
                dict.fromkeys(one for one in self._messages.unread if all(one != own.name for own in tables))
            ),
            load_scale=self._options.load_scale,
            gazetteer=self._gazetteer.credit,
            loads_left_out=float(loads_left_out) if self._messages.omissions else 0.0,
            omissions=tuple(self._messages.omissions),
            corrections=tuple(self._locator.corrections.values()),
            why_undated=next((part.dates.fault for part in parts if part.dates.fault), ""),
        )


def _ends(entries: Entries, nodes: Ints) -> tuple[Ints, Ints]:
    return nodes[entries.origins], nodes[entries.destinations]
