"""Puts an instance together from its tables."""

from typing import Any

import numpy as np

from mzd.errors import InputError, listing
from mzd.instances.geometry import euclidean_distances, great_circle_miles
from mzd.instances.tables.findings import Findings, counted
from mzd.instances.tables.grid import Source
from mzd.instances.tables.nodes import Nodes, nodes_from_lanes, read_nodes
from mzd.instances.tables.options import Options
from mzd.instances.tables.pairs import Entries
from mzd.instances.tables.places import UNKNOWN
from mzd.instances.tables.sources import Sources
from mzd.instances.tables.table import Table
from mzd.network.arrays import Flags, Floats
from mzd.network.instance import Instance


def read_tables(
    nodes: Source | None = None, loads: Source | None = None, distances: Source | None = None, **options: Any
) -> Instance:
    """An instance from files or DataFrames. `options` are the settings of `instance=tables`."""
    return Tables(nodes, loads, distances, **options)()


class Tables(Options):
    """Reads the tables when called."""

    def __call__(self) -> Instance:
        findings = Findings()
        sources = Sources(self, findings)
        nodes = None if self.nodes is None else read_nodes(sources.node_table(), self.hub_cost)
        places = nodes.places if nodes else None
        load_table = sources.pair_table("loads", places)
        distance_table = None if self.distances is None else sources.pair_table("distances", places)
        if nodes is None:
            if load_table[1] is not None:
                raise InputError(
                    f"{load_table[0].name} is a matrix, so instance.nodes must name a table of places."
                )
            nodes = nodes_from_lanes(
                load_table[0], self.hub_cost, _labels(*distance_table) if distance_table else []
            )
        sources.check_filters()
        kept = self._kept_places(nodes, findings)
        entries = sources.entries("loads", *load_table, nodes.places)
        if distance_table is None:
            distances = self._between_points(nodes)
        else:
            given = sources.entries("distance", *distance_table, nodes.places)
            distances = self._given_distances(distance_table[0], given, nodes, kept)
        findings.stop_on_faults()
        loads = self._loads(entries, distances, kept, findings)
        square, chosen = np.ix_(kept, kept), np.flatnonzero(kept)
        return Instance(
            distances[square],
            loads[square],
            nodes.hub_costs[kept],
            required=nodes.required[kept],
            barred=nodes.barred[kept],
            ids=[nodes.places.ids[node] for node in chosen],
            names=[nodes.places.names[node] for node in chosen],
            points=None if nodes.points is None else nodes.points[kept],
            geographic=nodes.geographic,
            units=self.units
            or ("miles" if nodes.geographic and distance_table is None else "distance units"),
            notes=findings.notes,
        )

    def _kept_places(self, nodes: Nodes, findings: Findings) -> Flags:
        kept = np.ones(len(nodes.places.ids), dtype=bool)
        unwanted = [self.exclude] if isinstance(self.exclude, str) else self.exclude or []
        for text, node in nodes.places.find(unwanted, "instance.exclude").items():
            if node == UNKNOWN:
                findings.fault(f"instance.exclude: {text!r} is not one place in {nodes.places.source}.")
            else:
                kept[node] = False
        if not kept.any():
            findings.fault(f"{nodes.places.source} leaves no places.")
        return kept

    def _between_points(self, nodes: Nodes) -> Floats:
        if nodes.points is None:
            raise InputError(
                f"{nodes.places.source} has no coordinates (lat and lon, or x and y). Add them, name them "
                "with instance.columns, or give instance.distances."
                + (" A table of places goes in instance.nodes." if self.nodes is None else "")
            )
        return self.road_factor * (great_circle_miles if nodes.geographic else euclidean_distances)(
            nodes.points
        )

    def _given_distances(self, table: Table, entries: Entries, nodes: Nodes, kept: Flags) -> Floats:
        findings, ids = table.findings, nodes.places.ids
        known = (entries.origins != UNKNOWN) & (entries.destinations != UNKNOWN)
        origins, destinations, rows = entries.origins[known], entries.destinations[known], entries.rows[known]
        values = np.nan_to_num(entries.values[known])  # Unreadable ones are faults already.
        distances = np.full((len(ids), len(ids)), np.nan)
        distances[origins, destinations] = values
        clashes = np.flatnonzero(distances[origins, destinations] != values)
        advice = "has another distance in a later row. Keep one."
        findings.faults(
            (
                f"{table.where(rows[at], entries.column)}: "
                f"{ids[origins[at]]} to {ids[destinations[at]]} {advice}"
                for at in clashes
            ),
            len(clashes),
        )
        if (distances.diagonal() > 0).any():
            findings.note(f"{table.name}: distances from a place to itself were taken as 0.")
        np.fill_diagonal(distances, 0)
        if one_way := (np.isnan(distances) & ~np.isnan(distances.T)).sum():
            findings.note(
                f"{table.name}: {counted(one_way, 'distance')} given in one direction only served for both."
            )
            distances = np.where(np.isnan(distances), distances.T, distances)
        missing = np.argwhere(np.triu(np.isnan(distances)) & kept & kept[:, None])
        if self.fill_distances and missing.size:
            findings.note(f"{counted(len(missing), 'missing distance')} came from the coordinates.")
            return np.where(np.isnan(distances), self._between_points(nodes), distances)
        if self.road_factor != 1:
            findings.note(f"road_factor has no effect, since {table.name} gives the distances.")
        mend = "Add it" + (
            "." if nodes.points is None else ", or set instance.fill_distances=true to use the coordinates."
        )
        findings.faults(
            (
                f"{table.name} has no distance between {ids[one]} and {ids[other]}. {mend}"
                for one, other in missing
            ),
            len(missing),
        )
        return distances

    def _loads(self, entries: Entries, distances: Floats, kept: Flags, findings: Findings) -> Floats:
        n, values = len(kept), entries.values * self.load_scale
        known = (entries.origins != UNKNOWN) & (entries.destinations != UNKNOWN)
        if not known.all():
            rows = np.unique(entries.rows[~known])
            findings.note(
                f"drop_unknown left out {values[~known].sum():,.6g} truckloads in "
                f"{counted(len(rows), 'row')} ({listing(map(str, rows), 3)})."
            )
        cells = entries.origins[known] * n + entries.destinations[known]
        loads = np.bincount(cells, values[known], n * n).astype(float).reshape(n, n)
        for reason, applies, dropped in (
            (
                f"exclude left out {counted((~kept).sum(), 'place')},",
                not kept.all(),
                lambda: ~(kept & kept[:, None]),
            ),
            (f"min_haul={self.min_haul:g} left out", self.min_haul > 0, lambda: distances < self.min_haul),
            (f"min_loads={self.min_loads:g} left out", self.min_loads > 0, lambda: loads < self.min_loads),
        ):
            if applies:
                gone = dropped() & (loads > 0)
                findings.note(
                    f"{reason} {counted(gone.sum(), 'pair')} with {loads[gone].sum():,.10g} truckloads."
                )
                loads[gone] = 0
        if not loads.any():
            findings.note("There are no loads at all.")
        return loads


def _labels(table: Table, label_column: int | None) -> list[str]:
    columns = [table.roles["origin"], table.roles["destination"]] if label_column is None else [label_column]
    return [text for column in columns for text in table.text(column).unique().tolist()]
